"""Statistics of a fit, principal components, batches, and what a factorization can do."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.linalg.interpolative
import scipy.sparse
from support import DTYPES, distance, gaussian, with_spectrum

import rqrcp
from rqrcp import compat

pytestmark = pytest.mark.filterwarnings("error")


def test_a_weighted_fit_has_the_textbook_covariance():
    a, b, w = gaussian(50, 4), gaussian(50, 1, seed=1)[:, 0], np.linspace(0.1, 9, 50)
    fit = rqrcp.lstsq(pd.DataFrame(a, columns=list("wxyz")), b, weights=w)
    inverse = np.linalg.inv(a.T * w @ a)
    x = inverse @ (a.T * w @ b)
    covariance = inverse * (w @ (b - a @ x) ** 2) / 46
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert distance(each.x, x) < 1e-13 and distance(each.covariance, covariance) < 1e-13
        assert distance(each.standard_errors**2, covariance.diagonal()) < 1e-13
        assert list(each.column_names) == list("wxyz")


def test_a_solver_is_factored_once_for_any_sides():
    a, b = gaussian(50, 4), gaussian(50, 3, np.complex128, seed=1)
    assert distance(rqrcp.least_squares(a).solve(b).x, np.linalg.lstsq(a, b)[0]) < 1e-13


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
def test_principal_components(kind):
    a = with_spectrum(300, 40, 0.7 ** np.arange(40)) + 1e5
    f = rqrcp.svd(kind(a), 3, center=True)
    s = scipy.linalg.svdvals(a - a.mean(0))
    assert distance(f.mean, a.mean(0)) < 1e-14 and distance(f.s, s[:3]) < 1e-6
    assert distance(f.explained_variance_ratio, s[:3] ** 2 / (s @ s)) < 1e-6


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", [7, 150])
def test_a_factorization_works_before_and_after_pickling(dtype, order):
    a, c = gaussian(order, order, dtype), gaussian(3, order, np.result_type(dtype, np.complex64), seed=1)
    limit = 1e4 * np.finfo(dtype).eps
    made = rqrcp.qr(a)
    for f in (made, pickle.loads(pickle.dumps(made))):
        assert distance(f.q @ f.unpermuted_r, a) < limit and distance(a @ f.solve(c.T), c.T) < limit
        assert distance(f.apply_q(c, side="right"), c @ f.q) < limit
        assert distance(f.pseudo_inverse() @ a, np.eye(order)) < limit
        assert np.allclose(f.log_determinant(), tuple(np.linalg.slogdet(a)), atol=limit)


@pytest.mark.parametrize("call", ["qr", "id", "svd"])
def test_a_batch_gives_what_single_calls_do(call):
    blocks = [with_spectrum(n + 5, 2 * n, 0.3 ** np.arange(n), DTYPES[n % 4]) for n in range(1, 20)]
    blocks.append(scipy.sparse.csc_array(blocks[-1]))
    for f, a in zip(getattr(rqrcp.batch, call)(blocks, tol=1e-3), blocks, strict=True):
        single = getattr(rqrcp, call)(a, tol=1e-3)
        assert (f.error, f.rank) == (single.error, single.rank)
    blocks[6][0, 0] = np.nan
    with pytest.raises(ValueError, match="matrix 6 of the batch"):
        getattr(rqrcp.batch, call)(blocks, tol=1e-3)


def test_capped_ranks_give_one_warning_of_their_own_kind():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for seed in range(3):
            rqrcp.svd(gaussian(20, 20, seed=seed), 4, tol=1e-8)
    assert [each.category for each in caught] == [rqrcp.ToleranceBeyondRankWarning]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rcond", [None, 0.03])
def test_subspaces_are_scipys(dtype, rcond):
    a = with_spectrum(30, 20, 0.5 ** np.arange(8), dtype)
    limit = 1e4 * np.finfo(dtype).eps
    for name in ("orth", "null_space"):
        ours, theirs = (getattr(module, name)(a, rcond) for module in (compat, scipy.linalg))
        assert ours.shape == theirs.shape and distance(ours @ (ours.conj().T @ theirs), theirs) < limit
    assert distance(compat.pinv(a, rtol=rcond), scipy.linalg.pinv(a, rtol=rcond)) < limit


@pytest.mark.parametrize("order", [40, 400])
def test_interp_decomp_is_as_accurate_as_scipys(order):
    a = with_spectrum(order, order, 0.6 ** np.arange(order))
    errors = []
    for module in (compat, scipy.linalg.interpolative):
        k, idx, proj = module.interp_decomp(a.copy(), 1e-6, rand=False)
        errors.append(distance(a[:, idx[:k]] @ proj, a[:, idx[k:]]))
    assert errors[0] <= 1.5 * errors[1]
