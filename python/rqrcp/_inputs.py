"""Bringing the user's matrices to a type and a layout that the library reads."""

import operator
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Number
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Storage: TypeAlias = Literal["dense", "sparse", "implicit"]


class SparseLike(Protocol):
    """A sparse matrix or array of SciPy's."""

    def tocsc(self) -> Any: ...


class OperatorLike(Protocol):
    """A matrix that is known by its products, as SciPy's `LinearOperator` is."""

    def matmat(self, x: Any, /) -> Any: ...
    def rmatmat(self, x: Any, /) -> Any: ...


MatrixLike: TypeAlias = ArrayLike | SparseLike | OperatorLike


@dataclass(frozen=True)
class Compressed:
    """A sparse matrix as compressed rows or columns."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    by_rows: bool
    starts: NDArray[np.int64]
    indices: NDArray[np.int64]
    values: Array


@dataclass(frozen=True)
class Implicit:
    """An operator whose products are checked."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    source: OperatorLike

    def multiply(self, x: Array, adjoint: bool) -> Array:
        expected: tuple[int, int] = (self.shape[adjoint], x.shape[1])
        if 0 in (*expected, *x.shape):
            return np.zeros(expected, self.dtype, order="F")
        product: Array = np.asarray(self.source.rmatmat(x) if adjoint else self.source.matmat(x))
        if product.shape != expected:
            raise ValueError(f"the operator gave a product of shape {product.shape}, not {expected}")
        return fortran(product, self.dtype, "the operator's product")


Matrix: TypeAlias = Array | Compressed | Implicit


_SCALARS: frozenset[np.dtype[Any]] = frozenset(map(np.dtype, "fdFD"))


def scalar_type(dtype: np.dtype[Any], name: str = "a") -> np.dtype[Any]:
    """Which of the four types a matrix is computed in. Integers become float64."""
    if dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {dtype}")
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize <= 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def numbers(value: Any, name: str) -> Array:
    """An array of numbers in one of the four types, which is `value` itself if it is one. Masked ones are NaN."""
    if type(value) is np.ndarray and value.dtype in _SCALARS:
        return value
    if is_sparse(value) or hasattr(value, "rmatmat"):
        raise TypeError(f"{name} must be dense for this call, not sparse or an operator")
    if isinstance(value, (list, tuple)) and any(map(_is_masked, value)):
        value = [numbers(row, name) for row in value]
    elif _is_masked(value):
        return np.ma.array(numbers(value.filled(0), name), mask=value.mask).filled(np.nan)
    array: Array = np.asarray(value)
    if array.dtype == object:
        # A table with columns of several types comes as objects.
        array = np.array(_as_floats(array)).reshape(array.shape)
    return array.astype(scalar_type(array.dtype, name), copy=False)


def _as_floats(objects: Array) -> list[Any]:
    """The objects, with a float for each exact number such as a `Decimal`, and NaN for None and for pandas' NA."""
    na: Any = getattr(sys.modules.get("pandas"), "NA", None)
    entries: list[Any] = [np.nan if x is None or x is na else x for x in objects.flat]
    exact: set[type] = {
        kind
        for kind in set(map(type, entries))
        if issubclass(kind, Number) and not issubclass(kind, (float, complex, np.generic))
    }
    return [float(x) if type(x) in exact else x for x in entries]


def dense(value: Any, name: str = "a") -> Array:
    """A two-dimensional array in C's or Fortran's order. It is a copy only if it has to be."""
    array: Array = numbers(value, name)
    if array.ndim != 2:
        require_matrix(array.shape, name)
    flags: Any = array.flags
    return array if flags.forc and flags.aligned else array.copy(order="K")


def columns(value: Any, name: str) -> tuple[Array, bool]:
    """A vector or a matrix as a matrix, and whether it was a vector."""
    array: Array = numbers(value, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have one or two dimensions, not the shape {array.shape}")
    return (array[:, None], True) if array.ndim == 1 else (array, False)


def fortran(array: Array, dtype: np.dtype[Any], name: str) -> Array:
    """The array in Fortran's order and the given type."""
    if array.dtype.kind == "c" and dtype.kind != "c":
        raise TypeError(f"{name} is complex, but the matrix is real")
    return np.require(array, dtype, ["F", "A", "E"])


def narrowed(array: Array, dtype: np.dtype[Any], name: str) -> Array:
    """Like `fortran`, but refuses a column of a wider type that would overflow or underflow as a whole."""
    if not np.can_cast(array.dtype, dtype):
        sizes: Array = np.abs(array).max(axis=0, initial=0)
        limits: np.finfo[Any] = np.finfo(dtype)
        if np.any((sizes > limits.max) | ((sizes > 0) & (sizes < limits.tiny))):
            raise ValueError(f"{name} has a column outside the range of {dtype}, which the factors are in")
    return fortran(array, dtype, name)


def matrix(value: Any) -> Matrix:
    """Any matrix that a factorization takes."""
    if type(value) is np.ndarray:
        return dense(value)
    if is_sparse(value):
        return compressed(value)
    if hasattr(value, "rmatmat"):
        return Implicit(require_matrix(value.shape, "a"), scalar_type(np.dtype(value.dtype)), value)
    return dense(value)


def column_names(value: Any) -> list[str] | None:
    """The names of the columns of a table, such as a pandas frame."""
    names: Any = None if type(value) is np.ndarray else getattr(value, "columns", None)
    return [str(name) for name in names] if isinstance(names, Iterable) else None


def by_parts(array: Array, dtype: np.dtype[Any], name: str, linear: Callable[[Array], Array]) -> Array:
    """A `linear` map of columns that works in `dtype`. If only `array` is complex, its two parts go side by side."""
    if array.dtype.kind != "c" or dtype.kind == "c":
        return linear(narrowed(array, dtype, name))
    image: Array = linear(narrowed(np.concatenate([array.real, array.imag], axis=1), dtype, name))
    return join_parts(image)


def join_parts(parts: Array) -> Array:
    """The complex matrix whose real and imaginary parts lie side by side."""
    half: int = parts.shape[1] // 2
    joined: Array = parts[:, :half].astype(np.result_type(parts.dtype, np.complex64))
    joined.imag = parts[:, half:]
    return joined


def storage(a: Matrix) -> Storage:
    return "sparse" if isinstance(a, Compressed) else "implicit" if isinstance(a, Implicit) else "dense"


def _is_masked(value: Any) -> bool:
    return hasattr(value, "mask") and isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value)


def is_sparse(value: Any) -> bool:
    # Nothing can be one of SciPy's matrices unless SciPy has been imported.
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def compressed(value: Any) -> Compressed:
    shape: tuple[int, int] = require_matrix(value.shape, "a")
    dtype: np.dtype[Any] = scalar_type(value.dtype)
    source: Any = value if value.format in ("csr", "csc") else value.astype(dtype, copy=False).tocsc()
    return Compressed(
        shape,
        dtype,
        by_rows=source.format == "csr",
        starts=np.require(source.indptr, np.int64, ["C", "A"]),
        indices=np.require(source.indices[: source.nnz], np.int64, ["C", "A"]),
        values=np.require(source.data[: source.nnz], dtype, ["C", "A"]),
    )


def require_matrix(shape: tuple[int, ...], name: str) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"{name} must have two dimensions, not the shape {shape}")
    return operator.index(shape[0]), operator.index(shape[1])


def may_overwrite(a: Matrix) -> bool:
    """Whether the library can factor it where it lies."""
    return isinstance(a, np.ndarray) and a.flags.f_contiguous and a.flags.writeable
