"""What the calls return. The attributes are named as the command's files and JSON fields are."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _inputs, _native
from ._inputs import Array, Matrix, Storage
from ._warnings import warn


@dataclass(frozen=True)
class Worker:
    """What one thread did in one phase."""

    flops: int
    words: int
    shared_words: int
    busy_seconds: float
    waiting_seconds: float


@dataclass(frozen=True)
class Phase:
    """What one kind of work cost, such as "sketch" or "update", over all its occurrences."""

    name: str
    seconds: float
    serial_seconds: float
    flops: int
    words: int
    shared_words: int
    barriers: int
    workers: list[Worker] = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What every result reports.

    Attributes
    ----------
    warnings
        Why the result may not be what was asked for. Each was also issued as a `NumericalWarning`.
    dtype, storage
        The scalar type ("f32", "f64", "c32" or "c64"), and how the matrix was held.
    seconds, flops, words
        The time of the library's call, its arithmetic, and the matrix elements that it moved between memory
        and a cache of `cache_bytes`.
    phases
        The same for each kind of work, and for each thread.
    threads, workers, pinning
        The threads that there were, those that were used, and how they were pinned to cores.
    block
        The most columns that were factored as one block. It is 0 in a result that an earlier release pickled.
    resketches
        How often the random sample had to be drawn again.
    seed, simd, products
        The settings that applied; see `Options`.
    """

    warnings: list[str]
    dtype: str
    storage: Storage
    cols: int
    seconds: float
    flops: int
    words: int
    cache_bytes: int
    phases: list[Phase]
    threads: int
    workers: int
    pinning: str
    resketches: int
    seed: int
    simd: str
    products: str
    block: int = field(default=0, kw_only=True)

    def __repr__(self) -> str:
        shown: list[str] = []
        for attribute in fields(self)[len(fields(Result)) :]:
            value: Any = getattr(self, attribute.name)
            if attribute.repr:
                text: str = f"<array {value.shape}>" if isinstance(value, np.ndarray) else repr(value)
                shown.append(f"{attribute.name}={text}")
        return f"{type(self).__name__}({', '.join(shown)}, warnings={self.warnings})"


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
        k, which is min(m, n) unless `rank` or `tol` stopped the factorization sooner.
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

    def full_q(self) -> Array:
        """All m×m of the unitary Q, whose first k columns are `q`."""
        return self._factors().matrix("full_q")

    def apply_q(self, c: ArrayLike, *, adjoint: bool = False) -> Array:
        """The product of the full Q, or its conjugate transpose, with `c`. It does not form Q."""
        given, is_vector = _inputs.columns(c, "c")
        product: Array = _inputs.narrowed(given, self._scalar, "c").copy(order="F")
        self._factors().apply_q(product, bool(adjoint))
        return product[:, 0] if is_vector else product

    def solve(self, b: ArrayLike) -> Array:
        """The shortest x that minimises the norm of ``a @ x - b``, with `a` cut off at its `rank`.

        For fitting data prefer `lstsq`, which scales the columns and refines x against `a` itself.

        >>> import rqrcp
        >>> rqrcp.qr([[2, 1], [1, 3]]).solve([4, 7]).round(12)
        array([1., 2.])
        """
        given, is_vector = _inputs.columns(b, "b")
        x, messages = self._factors().solve(_inputs.narrowed(given, self._scalar, "b"))
        warn(messages)
        return x[:, 0] if is_vector else x

    def rank_at(self, rcond: float) -> int:
        """What `rank` would be with another `rcond`."""
        return self._factors().rank_at(rcond)

    def _factors(self) -> _native.Factors:
        if self._handle is None:
            raise RuntimeError("a deeply copied or unpickled factorization has only its arrays")
        if self._borrowed is not None and not np.array_equal(outline(self._borrowed[0]), self._borrowed[1]):
            raise RuntimeError("the array that was factored with overwrite_a has been changed since")
        return self._handle

    def __copy__(self) -> "QR":
        return replace(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "q": self.q, "r": self.r, "_handle": None, "_borrowed": None}


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """A least-squares solution.

    Attributes
    ----------
    x
        The solution, with a column for each column of `b`, or a vector if `b` was one.
    residuals
        The norm of ``b - a @ x`` for each column of `b`.
    rank
        The numerical rank of `a`. If it is below the number of columns, other solutions fit as well.
    dependent_columns
        The columns that add nothing to the others, in ascending order.
    rows
        The rows that were fitted.
    """

    x: Array
    residuals: NDArray[np.float64]
    rank: int
    dependent_columns: NDArray[np.intp]
    method: str
    rows: int


@dataclass(frozen=True, eq=False, repr=False)
class SVD(Result):
    """A truncated singular value decomposition with k terms: ``a ≈ (u * s) @ vt``.

    Attributes
    ----------
    u, s, vt
        m×k, the k singular values in descending order, and k×n.
    rank, factored
        How many of the values are above `rcond` times the first, and k.
    error
        The relative error in the Frobenius norm.
    accuracy
        An estimate of how far any value is below the truth, relatively. None if `iters` was given.
    passes
        The products of `a` or its adjoint with a block of vectors.
    """

    u: Array
    s: Array
    vt: Array
    rank: int
    factored: int
    error: float
    accuracy: float | None
    passes: int
    method: str
    rows: int = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class ID(Result):
    """An interpolative decomposition: ``a ≈ a[:, columns] @ coefficients``.

    Attributes
    ----------
    columns, coefficients
        The k chosen columns, the most important first, and a k×n matrix.
    rank, factored
        The numerical rank as far as k columns show it, and k.
    error
        The relative error in the Frobenius norm.
    """

    columns: NDArray[np.intp]
    coefficients: Array
    rank: int
    factored: int
    error: float
    method: str
    rows: int = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class CUR(Result):
    """A CUR decomposition: ``a ≈ a[:, columns] @ core @ a[rows]``.

    Attributes
    ----------
    columns, core, rows
        The k chosen columns, a k×k matrix, and the k chosen rows.
    factored
        k.
    error
        The relative error in the Frobenius norm.
    """

    columns: NDArray[np.intp]
    core: Array
    rows: NDArray[np.intp]
    factored: int
    error: float


R = TypeVar("R", bound=Result)


def result(kind: type[R], a: Matrix, found: dict[str, Any]) -> R:
    """The result for `a` that has the fields that the library has `found`. It issues their warnings."""
    phases: list[Phase] = [
        Phase(**{**phase, "workers": [Worker(**worker) for worker in phase["workers"]]})
        for phase in found["phases"]
    ]
    warn(found["warnings"])
    shape: dict[str, Any] = {"rows": a.shape[0], "cols": a.shape[1], "storage": _inputs.storage(a)}
    return kind(**{**shape, **found, "phases": phases})


def outline(a: Array) -> Array:
    """A few entries from every row and column, by which to tell that an array has been used again."""
    return np.concatenate([a[:, :1].ravel(), a[-1:].ravel(), a.diagonal()])
