"""Functions with SciPy's and scikit-learn's signatures, so that switching to rqrcp is one import.

>>> from rqrcp.compat import qr  # in place of: from scipy.linalg import qr
>>> q, r, p = qr([[1, 5], [2, 6], [3, 7]], mode="economic", pivoting=True)
>>> p
array([1, 0], dtype=int32)

Each function says where it differs from its original. NaN or infinity in the input is always a `ValueError`.
Booleans and all integers are computed in float64, where SciPy takes float32 for booleans and small integers.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from . import _calls, _inputs, _least_squares, _native, _thresholds, batch
from ._inputs import Array, Matrix, MatrixLike
from ._least_squares import Solution
from ._results import ID, SVD

__all__ = ["interp_decomp", "lstsq", "null_space", "orth", "pinv", "qr", "randomized_svd"]

# Classical pivoting, which orders the diagonal exactly as SciPy promises, costs little while the matrix is in cache.
_CLASSICAL_BYTES: int = 512 * 1024

# The vectors that `rqrcp.svd` carries beyond the rank of its own accord.
_EXTRA_VECTORS: int = 8


def qr(
    a: ArrayLike,
    overwrite_a: bool = False,
    lwork: int | None = None,
    mode: Literal["full", "r", "economic", "raw"] = "full",
    pivoting: bool = False,
    check_finite: bool = True,
) -> Any:
    """`scipy.linalg.qr`: returns Q (unless `mode` is "r"), R, and with `pivoting` the order of the columns.

    A matrix of up to 512 KiB gets classical pivots. A larger one gets randomized pivots, which are as good but
    not the same: an entry on R's diagonal can then exceed an earlier one, by a factor of at most 10. `lwork`
    is ignored.

    Examples
    --------
    >>> import numpy as np
    >>> q, r = qr([[3, 1], [4, 2]])
    >>> np.allclose(q @ r, [[3, 1], [4, 2]])
    True
    """
    if mode not in ("full", "qr", "r", "economic", "raw"):
        raise ValueError(f"mode must be 'full', 'r', 'economic' or 'raw', not {mode!r}")
    array: Array = _inputs.numbers(a, "a")
    is_small: bool = math.prod(array.shape[-2:]) * array.itemsize <= _CLASSICAL_BYTES
    settings: dict[str, Any] = {"method": "qr" if not pivoting else "qrcp-unblocked" if is_small else "auto"}
    if _is_stack(array):
        items: list[Any] = [(place, _inputs.dense(each), None) for place, each in enumerate(_flat(array, 2))]
        each: list[Any] = [
            _qr_parts(f, array.shape[-2], mode, pivoting) for f in _native.batch("factors", items, settings)
        ]
        parts: tuple[Any, ...] = _stack(each, array.shape[:-2])
        # SciPy unwraps a lone R for a stack, though not for one matrix.
        return parts[0] if len(parts) == 1 else parts
    matrix: Array = _inputs.dense(array)
    in_place: bool = bool(overwrite_a) and _inputs.may_overwrite(matrix)
    return _qr_parts(_native.qr(matrix, in_place, settings), len(matrix), mode, pivoting)


def _qr_parts(factors: _native.Factors, rows: int, mode: str, pivoting: bool) -> tuple[Any, ...]:
    r: Array = factors.matrix("r")
    order: tuple[Array, ...] = (factors.perm().astype(np.int32),) if pivoting else ()
    if mode == "economic":
        return factors.matrix("q"), r, *order
    if mode == "raw":
        packed: Array = _with_rows(r, rows)
        packed[:, : len(r)] += np.tril(factors.matrix("reflectors"), -1)
        return (packed, factors.matrix("tau")[:, 0]), r, *order
    r = r if len(r) == rows else _with_rows(r, rows)
    return (r, *order) if mode == "r" else (factors.matrix("full_q"), r, *order)


def lstsq(
    a: ArrayLike,
    b: ArrayLike,
    cond: float | None = None,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    lapack_driver: Literal["gelsd", "gelsy", "gelss"] | None = None,
) -> tuple[Array, Any, Any, Array | None]:
    """`scipy.linalg.lstsq`: returns x, the squared residuals, the rank and the singular values.

    The singular values are None, as they are from SciPy's "gelsy", unless `lapack_driver` is "gelsd" or "gelss".
    Without `cond`, the columns are scaled before the rank is decided, so a column in tiny units still counts, and
    so may one of mere rounding noise, with a warning. `cond` cuts off singular values, as in SciPy. That takes
    a whole SVD only if some of them may lie near the cut. Nothing is ever overwritten.

    Examples
    --------
    >>> x, squares, rank, _ = lstsq([[1, 0], [1, 1], [1, 2]], [0, 3, 0])
    >>> float(x[0].round(12)), float(squares.round(12)), rank
    (1.0, 6.0, 2)
    """
    if lapack_driver not in (None, "gelsd", "gelsy", "gelss"):
        raise ValueError(f"lapack_driver must be 'gelsd', 'gelsy', 'gelss' or None, not {lapack_driver!r}")
    array, sides = _inputs.numbers(a, "a"), _inputs.numbers(b, "b")
    cut: float | None = None if cond is None or cond < 0 else cond
    if not (_is_stack(array) or _is_stack(sides)):
        return _fit(array, sides, cut, lapack_driver, None)

    shape: tuple[int, ...] = np.broadcast_shapes(array.shape[:-2], sides.shape[:-2])
    matrices: Array = _flat(np.broadcast_to(array, shape + array.shape[-2:]), 2)
    rights: Array = _flat(np.broadcast_to(sides, shape + sides.shape[-2:]), min(sides.ndim, 2))
    fits: Any = batch.lstsq(matrices, rights) if cut is None else [None] * len(matrices)
    each: list[Any] = [
        _fit(own, right, cut, lapack_driver, fit)
        for own, right, fit in zip(matrices, rights, fits, strict=True)
    ]
    # Only some of the matrices may have the full rank that gives them residuals.
    squares: Array = max((parts[1] for parts in each), key=np.size)
    each = [(x, own if np.size(own) else np.full_like(squares, np.nan), *rest) for x, own, *rest in each]
    x, squares, ranks, values = _stack(each, shape)
    return x, squares, ranks, values


def _fit(
    a: Array, b: Array, cond: float | None, driver: str | None, fit: Solution | None
) -> tuple[Array, Any, int, Array | None]:
    """`lstsq` of one matrix, which may have a `fit` already."""
    matrix, sides, is_vector = _least_squares.problem(a, b)
    has_values: bool = driver in ("gelsd", "gelss")
    if fit is None and cond is None:
        fit = _least_squares.lstsq(matrix, b)
    elif fit is None and not has_values and cond is not None:
        fit = _clear_fit(matrix, sides, is_vector, cond)
    if fit is not None:
        x, norms, rank = fit.x, fit.residuals, fit.rank
        values: Array | None = _thresholds.large_triplets(matrix, 0, 0)[3] if has_values else None
    else:
        u, s, vt, values = _thresholds.large_triplets(matrix, 0, cond or 0)
        fit = _least_squares.lstsq(u, b)
        x, norms, rank = (vt.conj().T / s) @ fit.x, fit.residuals, len(s)
    squares: Any = np.empty(0, x.real.dtype)
    if len(matrix) > len(x) == rank and driver != "gelsy":
        squares = (norms**2).astype(x.real.dtype)[0 if is_vector else slice(None)]
    return x, squares, rank, values if has_values else None


def _clear_fit(a: Array, b: Array, is_vector: bool, cond: float) -> Solution | None:
    """The usual fit, if it surely keeps just the singular values above `cond` times the largest."""
    solver: _native.Solver = _native.least_squares(a, {})
    found: dict[str, Any] = solver.solve(b, False)
    rank: int = found["rank"]
    # The columns that it drops are no more than rounding error.
    rounding: float = 80 * _thresholds.epsilon(a) * math.sqrt(min(a.shape) + 64)
    if any(kind != "Threads" for kind, _ in found["warnings"]) or (rank < min(a.shape) and cond < rounding):
        return None
    basic: dict[str, Any] = (
        found if rank == a.shape[1] else solver.solve(np.zeros((len(a), 1), a.dtype), True)
    )
    # The errors are the row norms of R⁻¹, whose norm is at least one over the smallest value that is kept.
    with np.errstate(all="ignore"):
        bound: float = float(np.sqrt(np.nansum(basic["_statistics"].unscaled_errors() ** 2))) * float(
            np.linalg.norm(a)
        )
    return _least_squares.solution(a, a, found, is_vector) if 0 < bound and bound * cond < 1 else None


def null_space(
    A: ArrayLike,
    rcond: float | None = None,
    *,
    overwrite_a: bool = False,
    check_finite: bool = True,
    lapack_driver: Literal["gesdd", "gesvd"] = "gesdd",
) -> Array:
    """`scipy.linalg.null_space`: an orthonormal basis of the null space.

    It spans what SciPy's does, but its columns are not singular vectors. The keyword arguments are ignored.

    Examples
    --------
    >>> abs(null_space([[3, 4], [6, 8]])).round(12)
    array([[0.8],
           [0.6]])
    """

    def basis(a: Array) -> tuple[Array]:
        factors: _native.Factors | None = _thresholds.clear_qr(a, 0, _relative(a, rcond))
        if factors is None:
            factors = _native.qr(
                _inputs.dense(_thresholds.large_triplets(a, 0, _relative(a, rcond))[2]), False, {}
            )
        return (factors.matrix("null_basis"),)

    found: Array = _for_each(basis, A)[0]
    return found


def orth(A: ArrayLike, rcond: float | None = None) -> Array:
    """`scipy.linalg.orth`: an orthonormal basis of the range.

    It spans what SciPy's does, but its columns need not be singular vectors.

    Examples
    --------
    >>> abs(orth([[3, 6], [4, 8]])).round(12)
    array([[0.6],
           [0.8]])
    """

    def basis(a: Array) -> tuple[Array]:
        factors: _native.Factors | None = _thresholds.clear_qr(a, 0, _relative(a, rcond))
        return (
            factors.matrix("range_basis")
            if factors
            else _thresholds.large_triplets(a, 0, _relative(a, rcond))[0],
        )

    found: Array = _for_each(basis, A)[0]
    return found


def pinv(
    a: ArrayLike,
    *,
    atol: float | None = None,
    rtol: float | None = None,
    return_rank: bool = False,
    check_finite: bool = True,
) -> Any:
    """`scipy.linalg.pinv`: the pseudo-inverse, and with `return_rank` also the rank.

    Examples
    --------
    >>> pinv([[1, 1], [1, 1]]).round(12)
    array([[0.25, 0.25],
           [0.25, 0.25]])
    """
    if min(atol or 0, rtol or 0) < 0:
        raise ValueError("atol and rtol must not be negative")

    def invert(matrix: Array) -> tuple[Array, int]:
        factors: _native.Factors | None = _thresholds.clear_qr(matrix, atol or 0, _relative(matrix, rtol))
        if factors is not None:
            return factors.matrix("pseudo_inverse"), factors.fields()["rank"]
        u, s, vt, _ = _thresholds.large_triplets(matrix, atol or 0, _relative(matrix, rtol))
        return (vt.conj().T / s) @ u.conj().T, len(s)

    inverse, rank = _for_each(invert, a)
    return (inverse, rank) if return_rank else inverse


def interp_decomp(A: MatrixLike, eps_or_k: float, rand: bool = True, rng: Any = None) -> Any:
    """`scipy.linalg.interpolative.interp_decomp`: returns k (if it is given a precision), idx and proj.

    As in SciPy, a precision below 1 is relative to the longest column, and single precision is refused; `rqrcp.id` takes
    it. `rand` is ignored, and an `rng` of None is the seed 0.

    Examples
    --------
    >>> interp_decomp(np.array([[2.0, -8, 4], [1, -4, 2]]), 1e-9)
    (1, array([1, 0, 2]), array([[-0.25, -0.5 ]]))
    """
    matrix: Matrix = _inputs.matrix(A)
    if _thresholds.epsilon(np.empty(0, matrix.dtype)) > 1e-10:
        raise ValueError("A must be in double precision, as in SciPy; rqrcp.id takes any precision")
    seed: int | None = None if rng is None else int(np.random.default_rng(rng).integers(2**63))
    is_small: bool = isinstance(matrix, np.ndarray) and matrix.nbytes <= _CLASSICAL_BYTES
    method: str = "qrcp-unblocked" if is_small else "auto"
    f: ID
    if eps_or_k < 1:
        # A pivot that is not classical may be shorter than another column, so the cut comes a little later.
        f = _calls.id(A, cutoff=eps_or_k if is_small else eps_or_k / 2, method=method, seed=seed)
    elif eps_or_k < min(matrix.shape) + 1:
        f = _calls.id(A, int(eps_or_k), method=method, seed=seed)
    else:
        raise ValueError(
            f"the rank {int(eps_or_k)} exceeds the shorter side of a matrix of shape {matrix.shape}"
        )
    others: Array = np.setdiff1d(np.arange(f.cols), f.columns, assume_unique=True)
    order, weights = np.concatenate([f.columns, others]), f.coefficients[:, others]
    return (len(f.columns), order, weights) if eps_or_k < 1 else (order, weights)


def randomized_svd(
    M: MatrixLike,
    n_components: SupportsIndex,
    *,
    n_oversamples: int = 10,
    n_iter: int | Literal["auto"] = "auto",
    power_iteration_normalizer: str = "auto",
    transpose: bool | Literal["auto"] = "auto",
    flip_sign: bool = True,
    random_state: int | np.random.RandomState | None = None,
    svd_lapack_driver: str = "gesdd",
) -> tuple[Array, Array, Array]:
    """`sklearn.utils.extmath.randomized_svd`: returns u, s and vt with `n_components` terms.

    With `n_iter` left at "auto", it iterates until each singular value is within 1% of the truth. A number
    makes as many passes over `M` as scikit-learn would. A `random_state` of None is the seed 0. The normalizer,
    `transpose` and the driver are ignored.

    Examples
    --------
    >>> import numpy as np
    >>> u, s, vt = randomized_svd(np.diag(0.5 ** np.arange(100)), 2)
    >>> s.round(3)
    array([1. , 0.5])
    """
    seed: Any = (
        random_state.randint(2**31) if isinstance(random_state, np.random.RandomState) else random_state
    )
    f: SVD
    if n_iter == "auto":
        f = _calls.svd(M, n_components, oversample=max(n_oversamples - _EXTRA_VECTORS, 0), seed=seed)
    else:
        f = _calls.svd(M, n_components, oversample=n_oversamples, iters=2 * n_iter + 1, seed=seed)
    u, vt = f.u, f.vt
    if flip_sign and u.size > 0:
        largest: Array = u[np.abs(u).argmax(axis=0), np.arange(u.shape[1])]
        signs: Array = largest / np.abs(largest)
        u *= signs.conj()
        vt *= signs[:, None]
    return u, f.s, vt


def _relative(a: Array, given: float | None) -> float:
    """A threshold over the largest singular value, or SciPy's default for it."""
    return _thresholds.epsilon(a) * max(a.shape) if given is None else given


def _is_stack(array: Array) -> bool:
    return array.ndim > 2 and 0 not in array.shape[:-2]


def _flat(stack: Array, dimensions: int) -> Array:
    """A stack of items with so many `dimensions`, along one leading axis."""
    return stack.reshape(math.prod(stack.shape[:-dimensions]), *stack.shape[-dimensions:])


def _for_each(call: Callable[[Array], tuple[Any, ...]], a: ArrayLike) -> tuple[Any, ...]:
    """The `call` on one matrix, or on each of a stack."""
    array: Array = _inputs.numbers(a, "a")
    if not _is_stack(array):
        return call(_inputs.dense(array))
    return _stack([call(_inputs.dense(each)) for each in _flat(array, 2)], array.shape[:-2])


def _with_rows(r: Array, rows: int) -> Array:
    """A copy of `r` with zeros below it."""
    padded: Array = np.zeros((rows, r.shape[1]), r.dtype, order="F")
    padded[: len(r)] = r
    return padded


def _stack(results: list[tuple[Any, ...]], shape: tuple[int, ...]) -> tuple[Any, ...]:
    """The results for a batch of matrices, as one result whose arrays have this leading `shape`."""
    columns: Any = zip(*results, strict=True)
    return tuple(
        _stack(list(parts), shape)
        if isinstance(parts[0], tuple)
        else None
        if parts[0] is None
        else np.stack(parts).reshape(shape + np.shape(parts[0]))
        for parts in columns
    )
