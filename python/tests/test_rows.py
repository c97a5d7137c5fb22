"""Row labels, absent rows, and the entries that a database gives."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pytest
from support import gaussian

import rqrcp

A, B, W = gaussian(6, 2), gaussian(6, 1, seed=1)[:, 0], np.arange(1.0, 7)
INDEXES = [list("pqrstu"), range(6), pandas.MultiIndex.from_product([[1, 2], list("xyz")])]
INDEXES += [pandas.date_range("2020", periods=6), pandas.IntervalIndex.from_arrays(range(6), range(3, 9))]


def expected(weights):
    roots = np.sqrt(weights)
    return np.linalg.lstsq(roots[:, None] * A, roots * B, rcond=None)[0]


@pytest.mark.parametrize("index", INDEXES)
def test_rows_are_matched_by_their_labels(index):
    a = pandas.DataFrame(A, index)
    b, w = pandas.Series(B, index).iloc[::-1], pandas.Series(W, index).iloc[[2, 0, 1, 5, 3, 4]]
    assert np.allclose(rqrcp.lstsq(a, b, weights=w).x, expected(W))
    assert np.allclose(rqrcp.lstsq(a, B, weights=w).x, expected(W))
    assert np.allclose(rqrcp.least_squares(a, weights=w).solve(b.to_frame()).x[:, 0], expected(W))
    assert np.allclose(rqrcp.batch.lstsq([a], [b])[0].x, expected(np.ones(6)))
    assert np.allclose(pickle.loads(pickle.dumps(rqrcp.qr(a))).solve(b), expected(np.ones(6)))


@pytest.mark.parametrize(
    "labels", [("ppqqrr", "ppqqrr"), ("pqrstu", range(6)), (range(6), range(2020, 2026))]
)
def test_equal_labels_and_default_ones_pair_by_position(labels):
    a, b = pandas.DataFrame(A, list(labels[0])), pandas.Series(B, list(labels[1]))
    assert np.allclose(rqrcp.lstsq(a, b).x, expected(np.ones(6)))


@pytest.mark.parametrize(
    ("of_a", "of_b", "words"),
    [("pqrstu", "pqrstv", "lack 'u'"), ("ppqqrr", "rrqqpp", "repeated"), (range(6), range(1, 7), "lack 0")],
)
def test_labels_that_cannot_be_matched_are_refused(of_a, of_b, words):
    with pytest.raises(ValueError, match=f"row labels of b .*{words}"):
        rqrcp.lstsq(pandas.DataFrame(A, list(of_a)), pandas.Series(B, list(of_b)))


def test_a_plain_matrix_cannot_choose_between_two_orders():
    b, w = pandas.Series(B), pandas.Series(W).iloc[::-1]
    for call in (lambda: rqrcp.lstsq(A, b, weights=w), lambda: rqrcp.least_squares(A, weights=w).solve(b)):
        with pytest.raises(ValueError, match="those of weights"):
            call()


def with_gap(array, row, gap):
    marked = np.ma.array(array, dtype=object if gap is None else None, copy=True)
    marked[row] = gap
    return marked if gap is np.ma.masked else marked.data


@pytest.mark.parametrize("gap", [np.nan, np.inf, None, np.ma.masked])
def test_a_row_of_weight_zero_may_hold_anything(gap):
    a, b, w = with_gap(A, 1, gap), with_gap(B, 4, gap), W * [1, 0, 1, 1, 0, 1]
    for fit in (rqrcp.lstsq(a, b, weights=w), rqrcp.least_squares(a, weights=w).solve(b)):
        assert np.allclose(fit.x, expected(w)) and fit.degrees_of_freedom == 2
        assert np.allclose(fit.residuals**2, w @ (B - A @ fit.x) ** 2)
    with pytest.raises(ValueError, match="row 4"):
        rqrcp.lstsq(a, b, weights=W * [1, 0, 1, 1, 1, 1])


@pytest.mark.parametrize("gap", [np.nan, None, np.ma.masked])
def test_rows_with_a_gap_are_dropped(gap):
    fit = rqrcp.lstsq(with_gap(A, 1, gap), with_gap(B, 2, gap), weights=with_gap(W, 4, gap), missing="drop")
    assert fit.rows == 3 and np.allclose(fit.x, expected(W * [1, 0, 0, 1, 0, 1]))


def test_exact_numbers():
    a, b = [[Decimal(1), Fraction(k, 3)] for k in range(4)], [10**30 * (1 + 2 * k) for k in range(4)]
    assert np.allclose(rqrcp.lstsq(a, b, weights=[Decimal("0.5")] * 4).x, [1e30, 6e30])
    with pytest.raises(TypeError, match="numbers"):
        rqrcp.qr([[Decimal(1), "2"]])


def test_levels_are_matched_by_their_names():
    index = pandas.MultiIndex.from_product([[1, 2], [1, 2]], names=["firm", "year"])
    a = pandas.DataFrame({"x": [1.0, 2, 3, 4]}, index)
    y = 2 * a.x
    for b in (y.swaplevel(), y.swaplevel().sort_index(), y.rename_axis(["company", None])):
        assert np.allclose(rqrcp.lstsq(a, b).x, 2) and np.allclose(rqrcp.qr(a).solve(b), 2)
        assert np.allclose(rqrcp.lstsq(a, y, weights=b).x, 2)
    with pytest.raises(ValueError, match="levels"):
        rqrcp.lstsq(a, y.swaplevel().rename_axis(["year", "company"]))
    with pytest.raises(ValueError, match="those of weights"):
        rqrcp.lstsq(a.to_numpy(), y.swaplevel().sort_index(), weights=y)


def test_a_list_of_masked_rows_keeps_its_mask():
    a = list(np.ma.array([[1], [2], [9]], mask=[[0], [0], [1]]))
    assert np.allclose(rqrcp.lstsq(a, [2, 4, 1], missing="drop").x, 2)
    assert np.allclose(rqrcp.lstsq([[1], [2], [9]], [2, 4, np.ma.masked], missing="drop").x, 2)
    with pytest.raises(ValueError, match="row 2"):
        rqrcp.qr(a)


@pytest.mark.parametrize("gap", [np.inf, 1e300])
def test_a_row_of_weight_zero_need_not_fit_the_solvers_type(gap):
    solver = rqrcp.least_squares(np.float32([[1], [2], [3]]), weights=[1, 1, 0])
    assert np.allclose(solver.solve(np.array([2, 4, gap])).x, 2)
