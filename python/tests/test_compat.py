"""`rqrcp.compat` against its originals."""

import inspect

import numpy as np
import pytest
import scipy.linalg
import scipy.linalg.interpolative
from scipy.linalg.tests import test_basic, test_decomp
from sklearn.utils.extmath import randomized_svd
from support import DTYPES, distance, gaussian, with_spectrum

from rqrcp import compat


class TestSciPysQR(test_decomp.TestQR):
    test_lwork = None

    @pytest.fixture(autouse=True)
    def replace(self, monkeypatch):
        monkeypatch.setattr(test_decomp, "qr", compat.qr)


class TestSciPysSubspaces(test_decomp.TestNullSpace):
    test_orth = staticmethod(test_decomp.test_orth)
    test_orth_empty = staticmethod(test_decomp.test_orth_empty)

    @pytest.fixture(autouse=True)
    def replace(self, monkeypatch):
        monkeypatch.setattr(test_decomp, "null_space", compat.null_space)
        monkeypatch.setattr(test_decomp, "orth", compat.orth)


class TestSciPysPinv(test_basic.TestPinv):
    # It allows an error of 4ε‖A‖, which SciPy itself exceeds for some orders of the same rows. The next two tests replace it.
    test_atol_rtol = None

    @pytest.fixture(autouse=True)
    def replace(self, monkeypatch):
        monkeypatch.setattr(test_basic, "pinv", compat.pinv)


@pytest.mark.parametrize(
    ("limits", "rank"),
    [({"atol": 1e-5, "rtol": 0.0}, 3), ({"atol": 1e-2, "rtol": 0.0}, 2), ({"atol": 1e-5, "rtol": 0.05}, 1)],
)
def test_pinv_drops_the_values_below_its_limits(limits, rank):
    a = with_spectrum(7, 5, np.array([100, 4, 5e-4, 0, 0]))
    values = scipy.linalg.svdvals(a)
    inverse, found = compat.pinv(a, return_rank=True, **limits)
    rounding = 10 * np.finfo(float).eps * values[0] / values[rank - 1]
    assert found == rank and distance(inverse, scipy.linalg.pinv(a, **limits)) < rounding


def test_pinv_of_an_exactly_dependent_matrix_gives_it_back():
    a = np.arange(35.0).reshape(7, 5)
    assert distance(a @ compat.pinv(a, atol=1e-5, rtol=0.0) @ a, a) < 20 * np.finfo(float).eps


ORIGINALS = [getattr(scipy.linalg, name) for name in ("qr", "lstsq", "null_space", "orth", "pinv")]


@pytest.mark.parametrize("original", [*ORIGINALS, scipy.linalg.interpolative.interp_decomp, randomized_svd])
def test_the_signatures_are_the_same(original):
    def parameters(function):
        return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]

    assert parameters(getattr(compat, original.__name__)) == parameters(original)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(500, 300), (300, 500)])
@pytest.mark.parametrize("overwrite", [False, True])
def test_lapack_forms_q_from_the_raw_mode(dtype, shape, overwrite):
    a = gaussian(*shape, dtype)
    (packed, tau), r, p = compat.qr(a.copy(order="F"), overwrite, mode="raw", pivoting=True)
    form_q = scipy.linalg.get_lapack_funcs("orgqr", [packed])
    assert distance(form_q(packed[:, :300], tau)[0] @ r, a[:, p]) < 30 * np.finfo(dtype).eps


def test_qr_takes_a_batch():
    a = gaussian(24, 3).reshape(2, 3, 4, 3)
    q, r = compat.qr(a)
    assert q.shape == (2, 3, 4, 4) and np.allclose(q @ r, a)


@pytest.mark.parametrize("shape", [(20, 5), (5, 20), (5, 5)])
@pytest.mark.parametrize("sides", [0, slice(None)])
def test_lstsq_returns_what_scipy_does(shape, sides):
    a, b = gaussian(*shape), gaussian(shape[0], 2, seed=1)[:, sides]
    for ours, theirs in zip(compat.lstsq(a, b, lapack_driver="gelsd"), scipy.linalg.lstsq(a, b), strict=True):
        assert np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs)


def test_cond_applies_to_the_matrix_as_it_is():
    a = gaussian(20, 3) * [1, 1, 1e-9]
    assert compat.lstsq(a, np.ones(20), 1e-6)[2] == scipy.linalg.lstsq(a, np.ones(20), 1e-6)[2] == 2


@pytest.mark.parametrize("cond", [0, 1e-3, 0.01, 2])
@pytest.mark.parametrize("shape", [(400, 300), (300, 400), (3, 0)])
def test_cond_cuts_off_the_singular_values_that_scipy_does(cond, shape):
    a, b = 1 + 0.1 * gaussian(*shape, np.complex128), gaussian(shape[0], 2, seed=1)
    x, _, rank, _ = compat.lstsq(a, b, cond)
    assert np.allclose(x, np.linalg.pinv(a, cond) @ b)
    assert rank == np.sum(np.linalg.svdvals(a) > cond * np.linalg.svdvals(a).max(initial=0))


@pytest.mark.parametrize("shape", [(300, 200), (200, 300)])
@pytest.mark.parametrize("n_iter", ["auto", 4])
def test_randomized_svd_has_the_same_vectors_and_signs(shape, n_iter):
    a = with_spectrum(*shape, 0.5 ** np.arange(50))
    ours = compat.randomized_svd(a, 4, n_iter=n_iter, random_state=np.random.RandomState(1))
    assert all(distance(x, y) < 1e-3 for x, y in zip(ours, randomized_svd(a, 4, random_state=0), strict=True))


def test_a_triangular_matrix_keeps_its_signs():
    a = np.triu(gaussian(64, 64))
    for ours, theirs in zip(compat.qr(a), scipy.linalg.qr(a), strict=True):
        assert np.allclose(ours, theirs)


def test_a_batch_in_mode_r_is_one_array():
    assert compat.qr(gaussian(30, 4).reshape(2, 3, 5, 4), mode="r").shape == (2, 3, 5, 4)
