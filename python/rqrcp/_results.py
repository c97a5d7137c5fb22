"""What the calls return. The attributes are named as the command's files and JSON fields are."""

import importlib
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _inputs
from ._inputs import Array, Matrix, Storage
from ._warnings import warn

# What these fields are where a call, or a pickle from an earlier release, has not set them.
_UNSET: dict[str, Any] = {
    "block": 0,
    "routes": None,
    "column_names": None,
    "mean": None,
    "explained_variance_ratio": None,
    "degrees_of_freedom": None,
}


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
        Why the result may not be what was asked for. Each was also issued as a subclass of `NumericalWarning`.
    dtype, storage
        The scalar type ("f32", "f64", "c32" or "c64"), and how the matrix was held.
    column_names
        The names of the matrix's columns if it was a table, such as a pandas frame, and otherwise None.
    seconds, flops, words
        The time of the library's call, its arithmetic, and the matrix elements that it moved between memory
        and a cache of `cache_bytes`.
    phases
        The same for each kind of work, and for each thread.
    threads, workers, pinning
        The threads that there were, those that were used, and how they were pinned to cores.
    block
        The most columns that were factored as one block. It is 0 in a result that an earlier release pickled.
    routes
        How often each way of doing a part of the work was taken. It is None in a result that an earlier release pickled.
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
    block: int = field(repr=False)
    routes: dict[str, int] | None = field(repr=False)
    column_names: list[str] | None = field(repr=False)

    def _load(self) -> None:
        """Makes the report's objects, which would take longer than a small call itself."""
        details: Any = self.__dict__.get("_details")
        if details is not None:
            found: dict[str, Any] = details.fields()
            found["phases"] = [
                Phase(**{**phase, "workers": [Worker(**worker) for worker in phase["workers"]]})
                for phase in found["phases"]
            ]
            self.__dict__.update(found)
            self.__dict__.pop("_details", None)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in self.__dataclass_fields__:
                self._load()
                if name in self.__dict__ or name in _UNSET:
                    return self.__dict__.get(name, _UNSET.get(name))
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.__dataclass_fields__})

    def __getstate__(self) -> dict[str, Any]:
        self._load()
        return dict(self.__dict__)

    def __repr__(self) -> str:
        shown: list[str] = []
        for attribute in fields(self)[len(fields(Result)) :]:
            value: Any = getattr(self, attribute.name)
            if attribute.repr:
                text: str = f"<array {value.shape}>" if isinstance(value, np.ndarray) else repr(value)
                shown.append(f"{attribute.name}={text}")
        return f"{type(self).__name__}({', '.join(shown)}, warnings={self.warnings})"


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
    method
        The route that ran: "block-krylov", "gram", "pivoted-qr", or "tuxv" if `iters` was given.
    mean
        The column means if `center` took them off, and otherwise None. The other fields are then about ``a - mean``.
    explained_variance_ratio
        Each value's square over the sum of all the squares, kept or not.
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
    mean: Array | None = field(repr=False)
    explained_variance_ratio: NDArray[np.float64] = field(repr=False)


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


def result(kind: type[R], given: Any, a: Matrix, found: dict[str, Any]) -> R:
    """The result with the fields that the library has `found` for `a`, as the user's matrix was `given`.

    It issues their warnings.
    """
    rows, found["cols"] = a.shape
    found.setdefault("rows", rows)
    if given is a:
        found["storage"] = "dense"
    else:
        found.update(storage=_inputs.storage(a), column_names=_inputs.column_names(given))
    if found["warnings"]:
        found["warnings"] = warn(found["warnings"])
    made: R = object.__new__(kind)
    object.__setattr__(made, "__dict__", found)
    return made


def __getattr__(name: str) -> Any:
    """Pickles from earlier releases look for these two classes here."""
    if name not in ("QR", "Solution"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(__package__), name)
