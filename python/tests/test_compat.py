"""`rqrcp.compat` against its originals."""

import inspect
import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.linalg.interpolative
import scipy.optimize
import scipy.sparse
from scipy.linalg.tests import test_basic, test_decomp
from sklearn import datasets, linear_model
from sklearn.utils.extmath import randomized_svd
from support import DTYPES, distance, gaussian, with_spectrum

import rqrcp
from rqrcp import compat

IS_CURRENT = np.lib.NumpyVersion(scipy.__version__) >= "1.18.0"
current_scipy = pytest.mark.skipif(not IS_CURRENT, reason="compat follows SciPy 1.18")


class TestSciPysQR(test_decomp.TestQR):
    test_lwork = None

    @pytest.fixture(autouse=True)
    def replace(self, monkeypatch):
        monkeypatch.setattr(test_decomp, "qr", compat.qr)


@current_scipy
class TestSciPysLstsq(test_basic.TestLstsq):
    # These require that the input be destroyed, and SciPy's own words in an error.
    test_overwrite = test_errors = None

    @pytest.fixture(autouse=True)
    def replace(self, monkeypatch):
        monkeypatch.setattr(test_basic, "lstsq", compat.lstsq)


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
        found = inspect.signature(function).parameters.values()
        return [(p.name, p.kind, p.name == "lwork" or p.default) for p in found]

    assert parameters(getattr(compat, original.__name__)) == parameters(original)


def assert_alike(ours, theirs):
    """The same nesting, shapes, types, values and, where SciPy's arrays are contiguous, order in memory."""
    assert isinstance(ours, tuple) == isinstance(theirs, tuple) and (ours is None) == (theirs is None)
    if isinstance(theirs, tuple):
        for own, other in zip(ours, theirs, strict=True):
            assert_alike(own, other)
    elif theirs is not None:
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert all(ours.flags[order] >= theirs.flags[order] for order in "CF")
        assert np.allclose(ours, theirs, atol=1e-4, equal_nan=True)


def stack(shape, dtype=np.float64, seed=0):
    return gaussian(np.prod(shape), 1, dtype, seed).reshape(shape)


SHAPES = [(6, 4), (4, 6), (4, 4), (2, 3, 6, 4), (1, 4, 6), (0, 6, 4), (0, 3), (3, 0)]


@current_scipy
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [*SHAPES, (2, 3, 0)])
def test_qr_and_pinv_return_what_scipys_do(shape, dtype):
    a = stack(shape, dtype)
    for mode, pivoting in itertools.product(["full", "r", "economic", "raw"], [False, True]):
        assert_alike(*(module.qr(a, mode=mode, pivoting=pivoting) for module in (compat, scipy.linalg)))
    assert_alike(compat.pinv(a, return_rank=True), scipy.linalg.pinv(a, return_rank=True))


@current_scipy
@pytest.mark.parametrize("driver", [None, "gelsy", "gelss"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cond", [None, 1e-6])
@pytest.mark.parametrize("is_deficient", [False, True])
def test_lstsq_returns_what_scipys_does(shape, driver, cond, is_deficient):
    a = stack(shape)
    a[..., :is_deficient] = 0
    for sides in [(shape[-2], 2), (*shape[:-1], 3)] + [(shape[-2],)] * (0 not in shape[:-2]):
        b = stack(sides, seed=1)
        theirs = scipy.linalg.lstsq(a, b, cond or 1e-12, lapack_driver=driver)
        assert_alike(compat.lstsq(a, b, cond, lapack_driver=driver), theirs)


@pytest.mark.parametrize("driver", [None, "gelsy", "gelss"])
@pytest.mark.parametrize("cond", [0, 0.3, 1, 2])
def test_cond_means_what_it_does_to_each_driver(driver, cond):
    a, b = np.eye(5, 3) * [4, 2, 1], np.arange(1.0, 6)
    ours, theirs = (module.lstsq(a, b, cond, lapack_driver=driver) for module in (compat, scipy.linalg))
    assert ours[2] == theirs[2] and np.allclose(ours[0], theirs[0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: compat.qr(np.ones(3)), "two dimensions"),
        (lambda: compat.qr(np.eye(2), mode="thin"), "mode"),
        (lambda: compat.pinv(scipy.sparse.eye_array(2)), "dense"),
        (lambda: compat.lstsq(np.eye(2), np.ones(3)), "2 rows"),
        (lambda: compat.lstsq(np.ones((0, 2, 2)), np.ones(3)), "2 rows"),
        (lambda: compat.lstsq(np.eye(2), np.ones(2), np.nan), "cond"),
        (lambda: compat.lstsq(np.eye(2), np.ones(2), lapack_driver="gels"), "lapack_driver"),
        *[(lambda c=c: compat.lstsq(np.diag([1, 0.1]), [1, np.nan], c), "row 1") for c in (None, 0.01, 0.5)],
        (lambda: compat.lstsq(1e-320 * np.eye(2), np.ones(2)), "overflows"),
        (lambda: compat.orth(np.ones((0, 2, 2))), "no matrices"),
        (lambda: compat.null_space(np.eye(2), lapack_driver="gels"), "lapack_driver"),
        (lambda: compat.randomized_svd(np.eye(2), 0), "n_components"),
        (lambda: compat.randomized_svd(np.eye(2), 1, n_iter="many"), "n_iter"),
    ],
)
def test_bad_input_is_a_value_error(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_bounded_least_squares_runs_on_our_qr(monkeypatch):
    a, b = datasets.load_diabetes(return_X_y=True)
    theirs = scipy.optimize.lsq_linear(a, b, (0, np.inf)).cost
    monkeypatch.setattr(scipy.optimize._lsq.trf_linear, "qr", compat.qr)
    assert np.isclose(scipy.optimize.lsq_linear(a, b, (0, np.inf)).cost, theirs)


def test_linear_regression_runs_on_our_lstsq(monkeypatch):
    a, b = datasets.load_diabetes(return_X_y=True)
    theirs = linear_model.LinearRegression().fit(a, b)
    monkeypatch.setattr(scipy.linalg, "lstsq", compat.lstsq)
    ours = linear_model.LinearRegression().fit(a, b)
    assert all(
        np.allclose(getattr(ours, name), getattr(theirs, name)) for name in ("coef_", "singular_", "rank_")
    )


def test_cond_applies_to_the_matrix_as_it_is():
    a = gaussian(20, 3) * [1, 1, 1e-9]
    assert compat.lstsq(a, np.ones(20), 1e-6)[2] == scipy.linalg.lstsq(a, np.ones(20), 1e-6)[2] == 2


@pytest.mark.parametrize("cond", [0, 1e-3, 0.01])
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


def test_a_stack_in_mode_r_comes_in_a_tuple():
    (r,) = compat.qr(stack((2, 3, 5, 4)), mode="r")
    assert r.shape == (2, 3, 5, 4)


@pytest.mark.parametrize("source", [np.random.default_rng, np.random.RandomState, np.random.SeedSequence])
def test_a_seed_is_drawn_from_a_generator(source):
    a = gaussian(300, 200)
    first, again, other = (rqrcp.svd(a, 3, iters=1, seed=source(seed)) for seed in (1, 1, 2))
    assert first.seed == again.seed != other.seed
    assert np.array_equal(rqrcp.batch.svd([a], 3, iters=1, seed=source(1))[0].s, first.s)
    ours = compat.randomized_svd(a, 3, n_oversamples=0, n_iter=0, random_state=source(1))
    assert np.array_equal(ours[1], first.s)


@pytest.mark.parametrize("shape", [(4, 4), (5, 3), (3, 5)])
@pytest.mark.parametrize("mode", ["full", "economic", "r"])
def test_an_overwritten_array_gives_factors_in_cs_order(mode, shape):
    a = np.asfortranarray(gaussian(*shape))
    expected = compat.qr(a, mode=mode, pivoting=True)
    for part, right in zip(compat.qr(a, True, mode=mode, pivoting=True), expected, strict=True):
        assert part.flags.c_contiguous and np.allclose(part, right)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64, np.float64, np.complex128])
@pytest.mark.parametrize("shape", [(150, 150), (140, 400), (300, 160)])
def test_a_large_matrix_is_cut_at_a_threshold_among_its_values(shape, dtype):
    random, count = np.random.default_rng(1), min(shape)
    phase = 1j if np.issubdtype(dtype, np.complexfloating) else 0
    u, v = (np.linalg.qr(random.normal(size=(n, count, 2)) @ [1, phase])[0] for n in shape)
    values = np.where(np.arange(count) < 100, np.linspace(1, 0.02, count), 0.005)
    a, b = ((u * values) @ v.conj().T).astype(dtype), random.normal(size=shape[0]).astype(dtype)
    inverse, level = (v[:, :100] / values[:100]) @ u[:, :100].conj().T, 100 * np.finfo(dtype).eps
    x, _, rank, s = compat.lstsq(a, b, cond=0.01)
    assert (rank, x.dtype, s.dtype) == (100, dtype, a.real.dtype)
    np.testing.assert_allclose(s, values, atol=level)
    np.testing.assert_allclose(x, inverse @ b, atol=10 * level)
    np.testing.assert_allclose(compat.pinv(a, rtol=0.01), inverse, atol=level)
    np.testing.assert_allclose(compat.lstsq(a, b)[3], values, atol=level)
