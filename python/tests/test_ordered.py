"""The order of the diagonal from `rqrcp.compat.qr`."""

import numpy as np
import pytest
import scipy.linalg
from support import DTYPES, distance, gaussian, with_spectrum

from rqrcp import compat


def kahan(order):
    upper = np.eye(order) - 0.28 * np.triu(np.ones((order, order)), 1)
    return upper * 0.96 ** np.arange(order)[:, None] * (1 - 1e-7) ** np.arange(order)


def near_ties(order):
    """After the first pivot, downdated norms cannot tell the other columns apart."""
    a = np.diag(1e-3 * (1 + 1e-12 * gaussian(order, 1)[:, 0]))
    a[0] = [2] + [1] * (order - 1)
    return a


MATRICES = {
    "tall": lambda dtype: with_spectrum(500, 300, 0.96 ** np.arange(300), dtype),
    "wide": lambda dtype: gaussian(200, 700, dtype),
    "deficient": lambda dtype: with_spectrum(400, 400, np.ones(130), dtype),
    "unitary": lambda dtype: with_spectrum(370, 370, np.ones(370), dtype),
    "small and unitary": lambda dtype: with_spectrum(9, 9, np.ones(9), dtype),
    "Kahan's": lambda dtype: kahan(150).astype(dtype),
    "near ties": lambda dtype: near_ties(120).astype(dtype),
}


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("overwrite", [False, True])
def test_every_mode_has_a_falling_diagonal(name, dtype, overwrite):
    a, limit = MATRICES[name](dtype), 50 * np.finfo(dtype).eps
    alone, order = compat.qr(a.copy(order="F"), overwrite, mode="r", pivoting=True)
    for mode in ("full", "economic", "raw"):
        q, r, p = compat.qr(a.copy(order="F"), overwrite, mode=mode, pivoting=True)
        if mode == "raw":
            packed, tau = q
            assert np.array_equal(np.triu(packed[: len(r)]), r)
            q = scipy.linalg.get_lapack_funcs("orgqr", [packed])(packed[:, : len(r)], tau)[0]
        else:
            assert np.array_equal(p, order) and np.array_equal(r, alone[: len(r)])
        assert (np.diff(abs(r.diagonal())) <= 0).all() and not np.tril(r, -1).any()
        assert distance(q @ r, a[:, p]) < limit and distance(q.conj().T @ q, np.eye(len(r))) < limit


@pytest.mark.parametrize("scale", [1e-310, 1, 1e300])
def test_a_stack_at_any_scale(scale):
    a = gaussian(600, 300).reshape(2, 300, 300)
    q, r, p = compat.qr(scale * a, pivoting=True)
    assert (np.diff(abs(r.diagonal(axis1=1, axis2=2))) <= 0).all()
    assert distance(q @ (r / scale), np.take_along_axis(a, p[:, None], axis=2)) < 1e-12
