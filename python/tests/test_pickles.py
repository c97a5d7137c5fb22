"""Results in the format of each earlier release still open. Each file in `pickles` is named by its release."""

import pickle
from pathlib import Path

import numpy as np
import pytest

A = np.array([[1.0, 0, 2], [1, 1, 0], [1, 2, 5], [1, 3, 1], [1, 4, 4]])
B = np.array([1.0, 3, 4, 8, 9])


def results(release):
    """Those of `qr`, `svd`, `id` and `cur` for A at its full rank, and of `lstsq` for A and B."""
    return pickle.loads((Path(__file__).parent / "pickles" / f"{release}.pickle").read_bytes())


@pytest.mark.parametrize("release", ["63276fb", "8ee5b27"])
def test_results_keep_their_values_and_can_be_pickled_again(release):
    for each in (results(release), pickle.loads(pickle.dumps(results(release)))):
        qr, svd, id, cur, fit = each
        assert np.allclose(qr.q @ qr.r, A[:, qr.perm]) and np.allclose(svd.u * svd.s @ svd.vt, A)
        assert np.allclose(A[:, id.columns] @ id.coefficients, A)
        assert np.allclose(A[:, cur.columns] @ cur.core @ A[cur.rows], A)
        assert np.allclose(fit.x, np.linalg.lstsq(A, B)[0]) and svd.mean is None
        for f in each:
            assert f.phases[0].workers and f.column_names is None and "warnings=[]" in repr(f)


def test_the_first_format_says_what_it_lacks():
    qr, *_, fit = results("63276fb")
    assert qr.block == 0 and fit.degrees_of_freedom is None
    for call in (lambda: qr.solve(B), lambda: fit.standard_errors):
        with pytest.raises(RuntimeError, match="earlier release"):
            call()


def test_the_second_format_solves_and_has_statistics():
    qr, *_, fit = results("8ee5b27")
    covariance = np.linalg.inv(A.T @ A) * np.sum((B - A @ fit.x) ** 2) / 2
    assert np.allclose(qr.solve(B), fit.x) and np.allclose(fit.covariance, covariance)
    assert np.allclose(fit.standard_errors**2, covariance.diagonal())
