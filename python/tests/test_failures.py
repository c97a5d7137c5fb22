"""Errors and warnings."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator
from support import gaussian

import rqrcp

A = gaussian(6, 4)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: rqrcp.qr([[1, 2], [np.nan, 3]]), ValueError, "row 1, column 0"),
        (lambda: rqrcp.lstsq(A, [1, 2, np.inf, 4, 5, 6]), ValueError, "b: .* row 2"),
        (lambda: rqrcp.qr([1, 2]), ValueError, "two dimensions"),
        (lambda: rqrcp.qr([["a"]]), TypeError, "numbers"),
        (lambda: rqrcp.qr([[1, None]]), ValueError, "row 0, column 1"),
        (lambda: rqrcp.qr(np.ma.masked_less(A, 0)), ValueError, "NaN"),
        (lambda: rqrcp.qr(np.full((9, 2), 1e308)), OverflowError, "overflows"),
        (lambda: rqrcp.qr(np.float32(A)).solve([1e-60] * 6), ValueError, "range of float32"),
        (lambda: rqrcp.qr(A, -1), ValueError, "rank must be"),
        (lambda: rqrcp.qr(A, 1e-3), TypeError, "rank must be"),
        (lambda: rqrcp.qr(A, tol=np.nan), ValueError, "tolerance"),
        (lambda: rqrcp.qr(A, method="lu"), ValueError, "rqrcp"),
        (lambda: rqrcp.qr(A, threads=0), ValueError, "threads"),
        (lambda: rqrcp.svd(A, k=2), TypeError, "'k'"),
        (lambda: rqrcp.qr(A, refine=True), TypeError, "refine"),
        (lambda: rqrcp.matrix_rank(A, tol=0.1), TypeError, "tol"),
        (lambda: rqrcp.svd(A), TypeError, "rank"),
        (lambda: rqrcp.svd(A, 2, iters=1, accuracy=0.1), ValueError, "accuracy"),
        (lambda: rqrcp.lstsq(A, np.ones(5)), ValueError, "6 rows"),
        (lambda: rqrcp.lstsq(A, np.full(6, np.nan), missing="drop"), ValueError, "nothing to fit"),
        (lambda: rqrcp.lstsq(scipy.sparse.csr_array(A), np.ones(6)), TypeError, "dense"),
        (lambda: rqrcp.qr(scipy.sparse.eye_array(10**7, format="csr")), MemoryError, "bytes|memory"),
    ],
)
def test_bad_input_names_its_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


def operator(product):
    return LinearOperator((200, 200), product, product, product, float, product)


def test_an_operators_own_exception_comes_back():
    with pytest.raises(ZeroDivisionError):
        rqrcp.svd(operator(lambda x: 1 / 0), 3)


@pytest.mark.parametrize("product", [lambda x: x[1:], lambda x: x * 1j, lambda x: x * np.nan])
def test_an_operators_bad_product_is_refused(product):
    with pytest.raises((ValueError, TypeError), match="product"):
        rqrcp.id(operator(product), 3)


def test_warnings_point_at_the_caller():
    kahan = (np.eye(200) - 0.28 * np.triu(np.ones((200, 200)), 1)) * 0.96 ** np.arange(200)[:, None]
    with pytest.warns(rqrcp.NumericalWarning, match="rank") as caught:
        f = rqrcp.qr(kahan * (1 - 1e-7) ** np.arange(200), method="qr")
    assert [str(warning.message) for warning in caught] == f.warnings and caught[0].filename == __file__
