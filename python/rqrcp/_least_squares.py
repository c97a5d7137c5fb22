"""Least squares, and the statistics of a fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _inputs, _native, _rows
from ._inputs import Array
from ._options import Options, keywords
from ._results import Result, result

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A least-squares solution.

    Attributes
    ----------
    x
        The solution, with a column for each column of `b`, or a vector if `b` was one.
    residuals
        The norm of ``b - a @ x`` for each column of `b`, with any weights.
    rank
        The numerical rank of `a`. If it is below the number of columns, other solutions fit as well.
    dependent_columns
        The columns that add nothing to the others, in ascending order.
    rows
        The rows that were fitted.
    degrees_of_freedom
        Those of them whose weight is not zero, less the rank.
    """

    x: Array
    residuals: NDArray[np.float64]
    rank: int
    dependent_columns: NDArray[np.intp]
    method: str
    rows: int
    degrees_of_freedom: int = field(repr=False)

    @cached_property
    def standard_errors(self) -> NDArray[np.float64]:
        """The standard deviation of each entry of `x`, if the errors in `b` are independent and of one size.

        A coefficient that is not identified gets NaN. In a basic solution those are the dependent columns', as in the
        language R. Otherwise so are those of the columns that the dependent ones are made of.
        """
        errors: NDArray[np.float64] = self._unscaled_errors * self._deviations()
        return errors.reshape(self.x.shape)

    @cached_property
    def covariance(self) -> Array:
        """The n×n covariance of `x`. If `b` was a matrix, there is one for each of its columns, along the first axis."""
        unscaled: Array = self.unscaled_covariance
        deviations: Array = self._deviations().astype(unscaled.real.dtype)[:, None, None]
        stack: Array = deviations * unscaled * deviations
        return stack[0] if self.x.ndim == 1 else stack

    @cached_property
    def unscaled_covariance(self) -> Array:
        """The covariance if the errors in `b` are known to have a variance of one, or of one over their weights."""
        return self._handle().unscaled_covariance()

    @cached_property
    def _unscaled_errors(self) -> Array:
        return self._handle().unscaled_errors()

    def _deviations(self) -> NDArray[np.float64]:
        """The estimated standard deviation of the errors in each column of `b`."""
        # A solution that an earlier release pickled has only the residuals.
        from_residuals: NDArray[np.float64] = self.residuals / np.sqrt(self.degrees_of_freedom or np.nan)
        deviations: NDArray[np.float64] = self.__dict__.get("_spreads", from_residuals)
        return deviations

    def _handle(self) -> _native.Statistics:
        if "_statistics" not in self.__dict__:
            raise RuntimeError("a solution that an earlier release pickled has no covariance")
        handle: _native.Statistics = self.__dict__["_statistics"]
        return handle

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__getstate__()
        if state.pop("_statistics", None) is not None:
            state.update(unscaled_covariance=self.unscaled_covariance, _unscaled_errors=self._unscaled_errors)
        return state


@dataclass(frozen=True, eq=False, repr=False)
class LeastSquares(Result):
    """A matrix that has been factored for any number of right-hand sides. Its fields are as in a `Solution`."""

    rank: int
    dependent_columns: NDArray[np.intp]
    method: str
    rows: int
    _handle: _native.Solver = field(repr=False)
    _scalar: np.dtype[Any] = field(repr=False)
    _weights: Array | None = field(repr=False)
    # Those of the matrix and of the weights.
    _labels: tuple[_rows.Labels, _rows.Labels] = field(repr=False)

    def solve(self, b: ArrayLike, *, basic: bool = False) -> Solution:
        """What `lstsq` gives, in the precision of the matrix. Its report leaves the factorization out."""
        sides, is_vector = _sides(_rows.matched(b, "b", *self._labels), self.rows)
        is_split: bool = sides.dtype.kind == "c" != self._scalar.kind
        if is_split:
            sides = np.concatenate([sides.real, sides.imag], axis=1)
        if sides.dtype != self._scalar:
            counted: Array = sides if self._weights is None else np.where(self._weights[:, None], sides, 0)
            sides = _inputs.narrowed(counted, self._scalar, "b")
        found: dict[str, Any] = self._handle.solve(_inputs.dense(sides), bool(basic), False)
        if is_split:
            found["x"] = _inputs.join_parts(found["x"])
            found.update({name: np.hypot(*found[name].reshape(2, -1)) for name in ("residuals", "_spreads")})
        fit: Solution = solution(sides, sides, found, is_vector)
        fit.__dict__.update(cols=self.cols, column_names=self.column_names)
        return fit

    def __getstate__(self) -> dict[str, Any]:
        raise TypeError("a solver cannot be pickled or copied; send the matrix, and call least_squares there")


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    basic: bool = False,
    keep: SupportsIndex = 0,
    scale: bool | Literal["on", "off"] = True,
    strong: bool = False,
    missing: Literal["drop"] | None = None,
    **options: Unpack[Options],
) -> Solution:
    """The shortest x that minimises the norm of ``a @ x - b``, for a dense matrix of any shape and rank.

    Parameters
    ----------
    a, b
        The matrix, and a vector or a matrix of right-hand sides. They are solved in the wider of their types.
        If they are pandas objects, their rows and those of `weights` are matched by their labels.
    weights
        A weight for each row, by which its squared residual is multiplied. It is usually one over the row's variance.
        A row of weight zero is ignored, whatever it holds.
    basic
        Give dependent columns a coefficient of zero, rather than make x as short as possible.
    keep
        Prefer this many leading columns, such as an intercept, when others must count as dependent.
    scale
        Scale the columns to a common size before the rank is decided, so that their units do not matter.
    strong
        Check that the pivots reveal the rank, and repair them if not.
    missing
        "drop" leaves out each row that has NaN or a masked entry in `a`, `b` or `weights`. Otherwise those are errors.
    **options
        The keywords that all calls take; see `Options`.

    Examples
    --------
    >>> import rqrcp
    >>> rqrcp.lstsq([[1, 0], [1, 1], [1, 2]], [1, 3, 5]).x.round(12)
    array([1., 2.])
    """
    if missing not in (None, "drop"):
        raise ValueError(f"missing must be 'drop' or None, not {missing!r}")
    weights = _rows.matched(weights, "weights", _rows.labels(a))
    b = _rows.matched(b, "b", _rows.labels(a), _rows.labels(weights))
    matrix, sides, is_vector = problem(a, b)
    row_weights: Array | None = None if weights is None else _weights(weights, len(matrix))
    if missing == "drop":
        is_complete: Any = _rows.complete(
            matrix, sides, *([] if row_weights is None else [row_weights[:, None]])
        )
        if not is_complete.all():
            matrix, sides = _inputs.dense(matrix[is_complete]), _inputs.dense(sides[is_complete])
            row_weights = None if row_weights is None else row_weights[is_complete]
    settings: dict[str, Any] = keywords(options, weights=row_weights, keep=keep, scale=scale, strong=strong)
    return solution(
        a, matrix, _native.least_squares(matrix, settings).solve(sides, bool(basic), True), is_vector
    )


def least_squares(
    a: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    keep: SupportsIndex = 0,
    scale: bool | Literal["on", "off"] = True,
    strong: bool = False,
    **options: Unpack[Options],
) -> LeastSquares:
    """Factors `a` once, for right-hand sides that come later. The parameters are those of `lstsq`.

    Examples
    --------
    >>> import rqrcp
    >>> line = rqrcp.least_squares([[1, 0], [1, 1], [1, 2]])
    >>> line.solve([1, 3, 5]).x.round(12), line.solve([3, 4, 5]).x.round(12)
    (array([1., 2.]), array([3., 1.]))
    """
    weights = _rows.matched(weights, "weights", _rows.labels(a))
    matrix: Array = _inputs.dense(a)
    row_weights: Array | None = None if weights is None else _weights(weights, len(matrix))
    handle: _native.Solver = _native.least_squares(
        matrix, keywords(options, weights=row_weights, keep=keep, scale=scale, strong=strong)
    )
    found: dict[str, Any] = {**handle.fields(), "_handle": handle, "_scalar": matrix.dtype}
    found.update(_weights=row_weights, _labels=(_rows.labels(a), _rows.labels(weights)))
    return result(LeastSquares, a, matrix, found)


def problem(a: ArrayLike, b: ArrayLike) -> tuple[Array, Array, bool]:
    """Both as contiguous matrices of the wider of their types, and whether `b` is a vector."""
    matrix: Array = _inputs.dense(a)
    sides, is_vector = _sides(_rows.matched(b, "b", _rows.labels(a)), len(matrix))
    if matrix.dtype != sides.dtype:
        dtype: np.dtype[Any] = np.result_type(matrix.dtype, sides.dtype)
        matrix, sides = _inputs.dense(matrix.astype(dtype, copy=False)), sides.astype(dtype, copy=False)
    return matrix, _inputs.dense(sides), is_vector


def solution(given: Any, a: Array, found: dict[str, Any], is_vector: bool) -> Solution:
    """As `result`, with a vector for `x` if `b` was one."""
    if is_vector:
        found["x"] = found["x"][:, 0]
    return result(Solution, given, a, found)


def _sides(b: ArrayLike, rows: int) -> tuple[Array, bool]:
    sides, is_vector = _inputs.columns(b, "b")
    if len(sides) != rows:
        raise ValueError(f"a has {rows} rows, but b has {len(sides)}")
    return sides, is_vector


def _weights(weights: ArrayLike, rows: int) -> Array:
    array: Array = _inputs.numbers(weights, "weights")
    if array.dtype.kind == "c":
        raise TypeError("weights must be real")
    if array.shape not in ((rows,), (rows, 1)):
        raise ValueError(f"a has {rows} rows, but weights has the shape {array.shape}")
    return array.astype(np.float64).ravel()
