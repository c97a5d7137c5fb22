"""The package's calls on many matrices at once.

Each takes a list of matrices of any sizes and types, or a three-dimensional array, and returns a list with the results
that single calls would give. Each matrix goes to one thread, the largest first. The keywords are those of the single
call, but for `trace` and those that hold an array. An error names the matrix that caused it.

>>> import numpy as np, rqrcp
>>> blocks = [1 / np.subtract.outer(np.arange(60, 60 + n), np.arange(30)) for n in (10, 20, 40)]
>>> [f.error <= 1e-6 for f in rqrcp.batch.id(blocks, tol=1e-6)]
[True, True, True]
"""

from collections.abc import Callable, Iterable
from typing import Any, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _calls, _inputs, _least_squares, _native
from ._factorization import QR, factorization
from ._inputs import Array, Matrix, MatrixLike
from ._least_squares import Solution
from ._options import Options, require_limit, seeded
from ._results import ID, SVD, result

__all__ = ["id", "lstsq", "qr", "svd"]

_V = TypeVar("_V")

# The keywords of single calls that make sense for one matrix only.
_SINGLE: frozenset[str] = frozenset(["missing", "omega", "overwrite_a", "trace", "weights"])


def qr(matrices: Iterable[MatrixLike], rank: SupportsIndex | None = None, **keywords: Any) -> list[QR]:
    """`rqrcp.qr` of each matrix."""
    settings: dict[str, Any] = _checked(_calls.qr, keywords) | {"rank": rank}
    return [factorization(*each, settings) for each in _each("qr", matrices, settings)]


def id(matrices: Iterable[MatrixLike], rank: SupportsIndex | None = None, **keywords: Any) -> list[ID]:
    """`rqrcp.id` of each matrix."""
    settings: dict[str, Any] = _checked(_calls.id, keywords) | {"rank": rank}
    require_limit(settings)
    return [result(ID, *each) for each in _each("id", matrices, settings)]


def svd(matrices: Iterable[MatrixLike], rank: SupportsIndex | None = None, **keywords: Any) -> list[SVD]:
    """`rqrcp.svd` of each matrix."""
    settings: dict[str, Any] = _checked(_calls.svd, keywords) | {"rank": rank}
    require_limit(settings)
    return [result(SVD, *each) for each in _each("svd", matrices, settings)]


def lstsq(
    matrices: Iterable[ArrayLike], sides: Iterable[ArrayLike], *, basic: bool = False, **keywords: Any
) -> list[Solution]:
    """`rqrcp.lstsq` of each matrix, with its own right-hand side or sides."""
    settings: dict[str, Any] = _checked(_least_squares.lstsq, keywords)
    given, rights = list(matrices), list(sides)
    if len(given) != len(rights):
        raise ValueError(f"there are {len(given)} matrices, but {len(rights)} right-hand sides")
    problems: list[tuple[Array, Array, bool]] = [
        _naming(place, _least_squares.problem, a, b)
        for place, (a, b) in enumerate(zip(given, rights, strict=True))
    ]
    items: list[tuple[int, Array, Array | None]] = [(place, a, b) for place, (a, b, _) in enumerate(problems)]
    found: dict[int, Any] = _by_type("basic" if basic else "lstsq", items, settings)
    return [
        _least_squares.solution(given[place], a, found[place], is_vector)
        for place, (a, _, is_vector) in enumerate(problems)
    ]


def _checked(single: Callable[..., Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """The `keywords`, if the `single` call has them all."""
    for name in keywords:
        if name in _SINGLE or not (name in Options.__annotations__ or name in (single.__kwdefaults__ or {})):
            raise TypeError(f"unexpected keyword argument '{name}'")
    return seeded(keywords)


def _each(
    name: str, matrices: Iterable[MatrixLike], settings: dict[str, Any]
) -> list[tuple[Any, Matrix, Any]]:
    """Each matrix as it was given and as it was read, and what the call of this `name` found for it.

    One that is not an array gets a single call.
    """
    given: list[MatrixLike] = list(matrices)
    read: list[Matrix] = [_naming(place, _inputs.matrix, a) for place, a in enumerate(given)]
    arrays: list[tuple[int, Array, Array | None]] = [
        (place, a, None) for place, a in enumerate(read) if isinstance(a, np.ndarray)
    ]
    found: dict[int, Any] = _by_type(name, arrays, settings)
    return [
        (
            given[place],
            a,
            found[place] if place in found else _naming(place, getattr(_native, name), a, settings),
        )
        for place, a in enumerate(read)
    ]


def _by_type(
    name: str, items: list[tuple[int, Array, Array | None]], settings: dict[str, Any]
) -> dict[int, Any]:
    """What the call of this `name` finds for each item, by its place. Each scalar type is a batch of its own."""
    groups: dict[np.dtype[Any], list[tuple[int, Array, Array | None]]] = {}
    for item in items:
        groups.setdefault(item[1].dtype, []).append(item)
    return {
        item[0]: found
        for group in groups.values()
        for item, found in zip(group, _native.batch(name, group, settings), strict=True)
    }


def _naming(place: int, call: Callable[..., _V], *arguments: Any) -> _V:
    """The `call`, whose error is made to name the matrix at this `place`."""
    try:
        return call(*arguments)
    except (TypeError, ValueError, OverflowError) as error:
        error.args = (f"matrix {place} of the batch (counting from 0): {error}",)
        raise
