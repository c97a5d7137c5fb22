"""Each call against NumPy, in every type and layout."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from support import DTYPES, distance, gaussian, with_spectrum

import rqrcp

pytestmark = pytest.mark.filterwarnings("error")


def unaligned(a):
    return np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)


LAYOUTS = [
    np.asfortranarray,
    np.ascontiguousarray,
    unaligned,
    lambda a: a[::-1].copy()[::-1],
    lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    lambda a: a.astype(a.dtype.newbyteorder()),
]
KINDS = [
    *LAYOUTS[:2],
    scipy.sparse.csr_array,
    scipy.sparse.csc_matrix,
    scipy.sparse.dok_array,
    aslinearoperator,
]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_qr_and_lstsq_take_any_layout_and_leave_it_alone(dtype, layout):
    a, b, eps = gaussian(170, 90, dtype), gaussian(170, 2, dtype, 1), np.finfo(dtype).eps
    given, sides = layout(a), layout(b)
    f, fit = rqrcp.qr(given), rqrcp.lstsq(given, sides)
    assert f.q.dtype == f.r.dtype == fit.x.dtype == dtype and f.rank == fit.rank == 90
    assert distance(f.q @ f.r, a[:, f.perm]) < 30 * eps
    assert distance(fit.x, np.linalg.lstsq(a, b, rcond=None)[0]) < 300 * eps
    assert np.allclose(fit.residuals, np.linalg.norm(a @ fit.x - b, axis=0), rtol=300 * eps)
    assert np.array_equal(given, a) and np.array_equal(sides, b)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("kind", KINDS)
def test_low_rank_calls_take_any_kind_of_matrix(dtype, kind):
    sigma = 0.8 ** np.arange(100)
    a = with_spectrum(150, 130, sigma, dtype)
    given = kind(a)
    svd, id, cur = rqrcp.svd(given, 10), rqrcp.id(given, tol=0.01), rqrcp.cur(given, 20)
    assert np.allclose(svd.s, sigma[:10], rtol=0.01) and svd.s.dtype == a.real.dtype
    assert distance((svd.u * svd.s) @ svd.vt, a) < 1.05 * 0.8**10
    assert distance(a[:, id.columns] @ id.coefficients, a) <= 0.01
    assert distance(a[:, cur.columns] @ cur.core @ a[cur.rows], a) == pytest.approx(cur.error, rel=0.5)


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_factorization_serves_again(dtype):
    a, b = with_spectrum(40, 30, np.logspace(0, -2, 12), dtype), gaussian(40, 1, dtype)[:, 0]
    f, null, close = rqrcp.qr(a), rqrcp.null_space(a), 1e4 * np.finfo(dtype).eps
    assert f.rank == rqrcp.matrix_rank(a) == 12 and f.rank_at(0.1) == rqrcp.matrix_rank(a, rcond=0.1) < 12
    assert null.shape == (30, 18) and np.abs(a @ null).max() < close
    assert distance(f.solve(b), np.linalg.pinv(a, 1e-4) @ b) < close
    assert distance(f.apply_q(b), f.full_q() @ b) < close
    assert distance(f.apply_q(b, adjoint=True), f.full_q().conj().T @ b) < close


def test_lists_integers_and_mixed_types():
    assert rqrcp.qr([[True, False]]).r.dtype == np.float64
    assert rqrcp.qr(np.array([[1, 2.5]], dtype=object)).perm[0] == 1
    assert np.allclose(rqrcp.lstsq(np.eye(2, dtype=np.float32), [1j, 2]).x, [1j, 2])
    assert rqrcp.svd(scipy.sparse.coo_array(([100, 100], ([0, 0], [0, 0])), dtype=np.int8), 1).s == 200


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_empty_matrices(shape):
    a = np.zeros(shape)
    assert rqrcp.qr(a).q.shape == (shape[0], 0) and rqrcp.null_space(a).shape == (shape[1], shape[1])
    assert rqrcp.svd(a, 2).vt.shape == rqrcp.id(a, 2).coefficients.shape == (0, shape[1])
    assert np.array_equal(rqrcp.lstsq(a, np.ones(shape[0])).x, np.zeros(shape[1]))


def test_regression_options():
    design = np.column_stack([np.ones(12), np.eye(3)[np.arange(12) % 3]])
    response = np.arange(12.0) % 3
    response[4] = np.nan
    fit = rqrcp.lstsq(design, response, keep=4, basic=True, missing="drop")
    assert fit.rows == 11 and list(fit.dependent_columns) == [3] and np.allclose(fit.x, [2, -2, -1, 0])
    tiny = gaussian(9, 2) * [1, 1e-30]
    assert [rqrcp.lstsq(tiny, np.ones(9), scale=scale).rank for scale in (False, "off")] == [1, 1]


def test_options_reach_the_library():
    a = gaussian(400, 300)
    f = rqrcp.qr(a, method="rqrcp", threads=3, pin="off", seed=5, block=16, pad=4, products="gemm", keep=2)
    assert (f.method, f.threads, f.pinning, f.seed, f.products) == ("rqrcp", 3, "off", 5, "gemm")
    assert list(f.perm[:2]) == [0, 1] and f.flops == sum(w.flops for phase in f.phases for w in phase.workers)
    omega = gaussian(12, 400)
    first = rqrcp.qr(a, as_published=True, omega=omega, block=4).perm[0]
    assert first == np.linalg.norm(omega @ a, axis=0).argmax()
    assert rqrcp.svd(a, 5, iters=2).accuracy is None and rqrcp.svd(a, 5, accuracy=1e-4).accuracy <= 1e-4
    assert rqrcp.id(a, 20, refine=True).error < rqrcp.id(a, 20).error
    assert np.array_equal(rqrcp.qr(a, threads=1).r, rqrcp.qr(a, threads=4).r)


def test_overwrite_a_keeps_the_factors_in_the_array():
    original = gaussian(60, 40)
    a = np.asfortranarray(original)
    f = rqrcp.qr(a, overwrite_a=True)
    assert (
        np.array_equal(np.triu(a[:40]), f.r) and distance(f.apply_q(np.triu(a)), original[:, f.perm]) < 1e-14
    )
    a[:] = original
    with pytest.raises(RuntimeError, match="overwrite_a"):
        _ = f.q
    a.flags.writeable = False
    assert rqrcp.qr(a, overwrite_a=True).rank == 40 and np.array_equal(a, original)


def test_results_own_their_memory_and_can_be_pickled():
    a = gaussian(30, 20)
    u = rqrcp.svd(a, 3).u
    assert not u.flags.owndata and u.flags.writeable and np.allclose(u.T @ u, np.eye(3))
    for f in (pickle.loads(pickle.dumps(rqrcp.qr(a))), copy.deepcopy(rqrcp.qr(a))):
        assert np.allclose(f.q @ f.r, a[:, f.perm]) and "rank=20" in repr(f)


def test_pandas_nullable_columns_have_missing_values():
    design = pd.DataFrame({"one": [1.0] * 4, "t": pd.array([0, 1, None, 3], dtype="Int64")})
    response = pd.array([1, 3, 100, 7], dtype="Float64")
    assert np.allclose(rqrcp.lstsq(design, response, missing="drop").x, [1, 2])


def test_a_pickled_factorization_still_has_its_light_rows():
    f = pickle.loads(pickle.dumps(rqrcp.qr([[1, 2], [1e16, 1e16]])))
    np.testing.assert_allclose(f.solve([5, 3e16]), [1, 2], rtol=1e-14)
