"""A pivoted QR, and what follows from it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _inputs, _native, _rows
from ._inputs import Array, Matrix
from ._results import Result, result
from ._warnings import warn

# The keywords that still matter once the matrix is factored.
_LASTING: tuple[str, ...] = ("rank", "tol", "atol", "cutoff", "rcond", "keep", "block")


@dataclass(frozen=True, eq=False, repr=False)
class QR(Result):
    """A pivoted QR of an m×n matrix after k columns: ``a[:, perm] ≈ q @ r``.

    Attributes
    ----------
    perm
        The order of the columns, the most important first.
    rank
        The numerical rank, as far as k columns show it.
    factored
        k, which is min(m, n) unless a limit stopped the factorization sooner.
    diagonal
        The absolute values on the diagonal of `r`.
    error
        The relative error in the Frobenius norm, with an allowance for rounding.
    method
        The algorithm that ran.
    """

    perm: NDArray[np.intp]
    rank: int
    factored: int
    diagonal: NDArray[np.float64]
    error: float
    method: str
    rows: int = field(repr=False)
    _handle: _native.Factors | None = field(repr=False)
    _scalar: np.dtype[Any] = field(repr=False)
    # If the factors lie in the caller's array: that array, and some of its entries as they were left.
    _borrowed: tuple[Array, Array] | None = field(repr=False)

    @cached_property
    def q(self) -> Array:
        """m×k, with orthonormal columns. It is formed on first use."""
        return self._factors().matrix("q")

    @cached_property
    def r(self) -> Array:
        """k×n, and upper triangular or trapezoidal."""
        return self._factors().matrix("r")

    @cached_property
    def unpermuted_r(self) -> Array:
        """`r` with its columns back in the order of those of `a`, so that ``a ≈ q @ unpermuted_r``."""
        return self._factors().matrix("unpermuted_r")

    def full_q(self) -> Array:
        """All m×m of the unitary Q, whose first k columns are `q`."""
        return self._factors().matrix("full_q")

    def apply_q(
        self, c: ArrayLike, *, adjoint: bool = False, side: Literal["left", "right"] = "left"
    ) -> Array:
        """``Q @ c``, or ``c @ Q`` on the right `side`, for the full Q or its `adjoint`. It does not form Q."""
        if side not in ("left", "right"):
            raise ValueError(f"side must be 'left' or 'right', not {side!r}")
        given, is_vector = _inputs.columns(c, "c")
        is_right: bool = side == "right"

        def multiply(columns: Array) -> Array:
            product: Array = (columns.T if is_right else columns).copy(order="F")
            self._factors().apply_q(product, bool(adjoint), is_right)
            return product.T if is_right else product

        is_by_rows: bool = is_right and not is_vector
        product: Array = _inputs.by_parts(given.T if is_by_rows else given, self._scalar, "c", multiply)
        return product[:, 0] if is_vector else product.T if is_by_rows else product

    def solve(self, b: ArrayLike) -> Array:
        """The shortest x that minimises the norm of ``a @ x - b``, with `a` cut off at its `rank`.

        For fitting data prefer `lstsq`, which scales the columns and refines x against `a` itself.

        >>> import rqrcp
        >>> rqrcp.qr([[2, 1], [1, 3]]).solve([4, 7]).round(12)
        array([1., 2.])
        """

        def solve_for(columns: Array) -> Array:
            x, found = self._factors().solve(columns)
            warn(found)
            return x

        given, is_vector = _inputs.columns(_rows.matched(b, "b", self.__dict__.get("_labels")), "b")
        x: Array = _inputs.by_parts(given, self._scalar, "b", solve_for)
        return x[:, 0] if is_vector else x

    def pseudo_inverse(self) -> Array:
        """The n×m matrix that maps b to `solve(b)`. For a square matrix of full rank, it is the inverse."""
        return self._factors().matrix("pseudo_inverse")

    def range_basis(self) -> Array:
        """`rank` orthonormal columns that span those of `a`."""
        return self._factors().matrix("range_basis")

    def null_basis(self) -> Array:
        """n − `rank` orthonormal columns that `a` maps to zero."""
        return self._factors().matrix("null_basis")

    def determinant(self) -> Any:
        """The determinant of a square matrix. A large matrix's is seldom in range, which is an error."""
        return self._factors().determinant()

    def log_determinant(self) -> tuple[Any, float]:
        """The sign of the determinant and the natural logarithm of its size, as `numpy.linalg.slogdet` gives them."""
        return self._factors().log_determinant()

    def rank_at(self, rcond: float) -> int:
        """What `rank` would be with another `rcond`."""
        return self._factors().rank_at(rcond)

    def _factors(self) -> _native.Factors:
        if self._handle is None:
            raise RuntimeError("a factorization that an earlier release pickled has only its arrays")
        if self._borrowed is not None and not np.array_equal(_outline(self._borrowed[0]), self._borrowed[1]):
            raise RuntimeError("the array that was factored with overwrite_a has been changed since")
        return self._handle

    def __copy__(self) -> "QR":
        copy: QR = object.__new__(type(self))
        copy.__dict__.update(self.__dict__)
        return copy

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = {**super().__getstate__(), "_handle": None, "_borrowed": None}
        if self._handle is not None:
            factors: _native.Factors = self._factors()
            given: dict[str, Any] = state.get("_settings", {})
            state["_settings"] = {name: given[name] for name in _LASTING if name in given}
            state["_parts"] = (
                [factors.matrix("reflectors"), factors.matrix("tau"), factors.matrix("r")],
                factors.perm(),
            )
            if (first_rows := factors.matrix("first_rows")).size:
                state["_first_rows"] = first_rows
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_parts" in state:
            arrays, perm = self.__dict__.pop("_parts")
            parts: list[Array] = [_inputs.dense(array) for array in arrays]
            settings: dict[str, Any] = {**state["_settings"], "method": self.method}
            rows: Array | None = self.__dict__.pop("_first_rows", None)
            rows = None if rows is None else _inputs.dense(rows)
            self.__dict__["_handle"] = _native.restore(parts, rows, perm.tolist(), self.error, settings)


def factorization(
    given: Any, a: Matrix, handle: _native.Factors, settings: dict[str, Any], in_place: bool = False
) -> QR:
    """The result that a `handle` stands for. The arguments are as for `result`."""
    found: dict[str, Any] = handle.fields()
    found["_handle"], found["_scalar"], found["_settings"] = handle, a.dtype, settings
    found["_borrowed"] = (a, _outline(a)) if in_place and isinstance(a, np.ndarray) else None
    found["_labels"] = _rows.labels(given)
    return result(QR, given, a, found)


def _outline(a: Array) -> Array:
    """A few entries from every row and column, by which to tell that an array has been used again."""
    return np.concatenate([a[:, :1].ravel(), a[-1:].ravel(), a.diagonal()])
