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

from . import _calls, _inputs, _least_squares, _native, _ordered, _thresholds
from ._inputs import Array, Matrix, MatrixLike
from ._results import ID, SVD

__all__ = ["interp_decomp", "lstsq", "null_space", "orth", "pinv", "qr", "randomized_svd"]

# Classical pivoting, which chooses SciPy's very pivots, costs little while the matrix is in cache.
_CLASSICAL_BYTES: int = 512 * 1024

# Without pivoting, blocks are repaid above this size.
_UNBLOCKED_BYTES: int = 48 * 1024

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

    A matrix of up to 512 KiB gets classical pivots, and so does the mode "raw". The others are randomized, and as good
    but not the same. Either way the diagonal of R never rises. `lwork` is ignored.

    Examples
    --------
    >>> import numpy as np
    >>> q, r = qr([[3, 1], [4, 2]])
    >>> np.allclose(q @ r, [[3, 1], [4, 2]])
    True
    """
    _require("mode", mode, "full", "qr", "r", "economic", "raw")
    array: Array = _matrices(a, "a")
    size: int = math.prod(array.shape[-2:]) * array.itemsize
    is_small: bool = size <= _CLASSICAL_BYTES
    unpivoted: dict[str, Any] = {"method": "qr-unblocked" if size <= _UNBLOCKED_BYTES else "qr"}
    settings: dict[str, Any] = unpivoted if not pivoting else _ordered.CLASSICAL if is_small else {}
    if pivoting and mode == "raw" and not is_small:
        # Putting other pivots in order would mean finding the reflections anew.
        settings = _ordered.CLASSICAL | {"method": "qrcp"}
    settings = settings | {"scale": False}  # Only the factors are wanted.
    in_place: bool = bool(overwrite_a) and array.ndim == 2 and _inputs.may_overwrite(array)
    factors: _native.Factors | _native.Stack
    if array.ndim == 2:
        factors = _native.qr(_inputs.dense(array), settings, in_place)
    else:
        factors = _native.Stack(np.require(_flat(array), requirements=["C", "A"]), settings)
    parts: list[Array] = [
        _unflat(part, array.shape[:-2]) for part in _qr_parts(factors, array.shape[-2], mode, pivoting)
    ]
    if mode == "raw":
        parts[0] = parts[0].swapaxes(-1, -2)
    if pivoting and array.size == 0:
        parts[-1] = np.arange(array.shape[-1], dtype=np.int32)
    if in_place:
        # SciPy returns the packed factors, a thin Q or else R in the memory of `a`.
        place: int = int(mode in ("full", "qr"))
        memory: Array = array.ravel("F")[: parts[place].size]
        stored: Array = memory.reshape(parts[place].shape, order="F" if mode == "raw" else "C")
        stored[...] = parts[place]
        parts[place] = stored
    return ((parts[0], parts[1]), *parts[2:]) if mode == "raw" else tuple(parts)


def _qr_parts(
    factors: _native.Factors | _native.Stack, rows: int, mode: str, pivoting: bool
) -> tuple[Array, ...]:
    """The arrays that `qr` returns for a matrix or a flat stack. The packed one is transposed, since it alone is in Fortran's order."""
    r: Array = np.ascontiguousarray(factors.matrix("r"))
    order: tuple[Array, ...] = (factors.perm().astype(np.int32),) if pivoting else ()
    turns: dict[tuple[int, ...], _ordered.Turns] = _ordered.order_diagonals(r, order[0]) if pivoting else {}
    if mode == "r":
        return _with_rows(r, rows), *order
    if mode != "raw" or turns:
        q: Array = factors.matrix("q" if mode in ("economic", "raw") else "full_q")
        for place, own in turns.items():
            for window, turn in own:
                q[place][:, window] = (turn.T @ q[place][:, window].T).T
        if mode != "raw":
            return q, _with_rows(r, q.shape[-1]), *order
    count, cols = r.shape[-2:]
    packed: Array = np.empty((*r.shape[:-2], cols, rows), r.dtype).swapaxes(-1, -2)
    packed[..., :count] = factors.matrix("reflectors")
    tau: Array = factors.matrix("tau")[..., 0]
    for place in turns:
        # The reflections that factor Q give it back, but for the signs of its columns.
        again: _native.Factors = _native.qr(_inputs.dense(q[place]), {"method": "qr"})
        packed[place][:, :count], tau[place] = again.matrix("reflectors"), again.matrix("tau")[:, 0]
        r[place] *= np.sign(packed[place].diagonal().real)[:count, None]
    np.copyto(packed[..., :count, :], r, where=~np.tri(count, cols, -1, bool))
    return packed.swapaxes(-1, -2), tau, r, *order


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

    Without `cond`, the columns are scaled before the rank is decided, so a column in tiny units still counts. `cond`
    cuts off singular values, as in SciPy. The residuals are real, and nothing is ever overwritten.

    Examples
    --------
    >>> x, squares, rank, _ = lstsq([[1, 0], [1, 1], [1, 2]], [0, 3, 0])
    >>> float(x[0].round(12)), float(squares.round(12)), int(rank)
    (1.0, 6.0, 2)
    """
    _require("lapack_driver", lapack_driver, None, "gelsd", "gelsy", "gelss")
    array, sides = _matrices(a, "a"), np.atleast_1d(_numbers(b, "b"))
    is_vector: bool = sides.ndim == 1
    sides = sides[:, None] if is_vector else sides
    cut: float | None = _cut(cond, lapack_driver, array)
    rows, cols = array.shape[-2:]
    has_values: bool = lapack_driver != "gelsy" or 0 in (rows, cols)

    def fit(matrix: Array, right: Array) -> tuple[Any, ...]:
        matrix, right, _ = _least_squares.problem(matrix, right)
        if cut is None and not has_values:
            scaled: _least_squares.Solution = _least_squares.lstsq(matrix, right)
            x, rank, values = scaled.x, scaled.rank, np.empty(0)
        else:
            x, rank, values = _thresholds.fit(matrix, right, cut)
        squares: Array = np.empty(0, x.real.dtype)
        if has_values and rows > cols:
            with np.errstate(over="ignore"):
                squares = np.sum(np.abs(right - matrix @ x) ** 2, axis=0)
            squares *= 1 if rank == cols else np.nan
            squares = squares[0] if is_vector else squares
        return x[:, 0] if is_vector else x, squares, rank, values

    try:
        x, squares, rank, values = _for_each(fit, array, sides)
    except OverflowError as error:
        # SciPy's iterative solvers recover from this class.
        raise np.linalg.LinAlgError(*error.args) from None
    return x, squares, rank, values if has_values else None


def _cut(cond: float | None, driver: str | None, a: Array) -> float | None:
    """What LAPACK's `driver` makes of `cond`. None stands for the default."""
    if cond is None or cond < 0:
        return None
    if math.isnan(cond):
        raise ValueError("cond must be a number, not NaN")
    if driver == "gelsy":
        return min(float(cond), 1 - 8 * _thresholds.epsilon(a))
    return float(cond) if driver == "gelss" or 0 < cond < 1 else None


def null_space(
    A: ArrayLike,
    rcond: float | None = None,
    *,
    overwrite_a: bool = False,
    check_finite: bool = True,
    lapack_driver: Literal["gesdd", "gesvd"] = "gesdd",
) -> Array:
    """`scipy.linalg.null_space`: an orthonormal basis of the null space.

    It spans what SciPy's does, but its columns are not singular vectors. The keyword arguments change nothing.

    Examples
    --------
    >>> abs(null_space([[3, 4], [6, 8]])).round(12)
    array([[0.8],
           [0.6]])
    """
    _require("lapack_driver", lapack_driver, "gesdd", "gesvd")

    def basis(a: Array) -> tuple[Array]:
        factors, is_clear = _thresholds.factor(a, 0, _relative(a, rcond))
        if not is_clear:
            vt: Array = _thresholds.large_triplets(factors, 0, _relative(a, rcond))[2]
            factors = _native.qr(_inputs.dense(vt), {})
        return (factors.matrix("null_basis").T,)

    found: Array = _for_each(basis, _some_matrices(A))[0]
    return found.swapaxes(-1, -2)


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
        factors, is_clear = _thresholds.factor(a, 0, _relative(a, rcond))
        if is_clear:
            return (factors.matrix("range_basis"),)
        return (factors.matrix("q") @ _thresholds.large_triplets(factors, 0, _relative(a, rcond))[0],)

    found: Array = _for_each(basis, _some_matrices(A))[0]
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
        factors, is_clear = _thresholds.factor(matrix, atol or 0, _relative(matrix, rtol))
        if is_clear:
            return factors.matrix("pseudo_inverse"), factors.fields()["rank"]
        u, s, vt, _ = _thresholds.large_triplets(factors, atol or 0, _relative(matrix, rtol))
        return (vt.conj().T / s) @ (factors.matrix("q") @ u).conj().T, len(s)

    inverse, rank = _for_each(invert, _matrices(a, "a"))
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
    order, weights = np.concatenate([f.columns, others]), np.ascontiguousarray(f.coefficients[:, others])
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
    random_state: int | np.random.RandomState | np.random.Generator | None = None,
    svd_lapack_driver: str = "gesdd",
) -> tuple[Array, Array, Array]:
    """`sklearn.utils.extmath.randomized_svd`: returns u, s and vt with `n_components` terms.

    With `n_iter` left at "auto", it iterates until each singular value is within 1% of the truth. A number
    makes as many passes over `M` as scikit-learn would. A `random_state` of None is the seed 0. The normalizer,
    `transpose` and the driver change nothing.

    Examples
    --------
    >>> import numpy as np
    >>> u, s, vt = randomized_svd(np.diag(0.5 ** np.arange(100)), 2)
    >>> s.round(3)
    array([1. , 0.5])
    """
    _require("power_iteration_normalizer", power_iteration_normalizer, "auto", "QR", "LU", "none")
    _require("transpose", transpose, "auto", True, False)
    _require("svd_lapack_driver", svd_lapack_driver, "gesdd", "gesvd")
    counts: list[tuple[str, Any, int]] = [
        ("n_components", n_components, 1),
        ("n_oversamples", n_oversamples, 0),
    ]
    for name, count, least in counts if n_iter == "auto" else [*counts, ("n_iter", n_iter, 0)]:
        if not isinstance(count, SupportsIndex) or count.__index__() < least:
            raise ValueError(f"{name} must be an integer of at least {least}, not {count!r}")
    f: SVD
    if n_iter == "auto":
        f = _calls.svd(M, n_components, oversample=max(n_oversamples - _EXTRA_VECTORS, 0), seed=random_state)
    else:
        f = _calls.svd(M, n_components, oversample=n_oversamples, iters=2 * n_iter + 1, seed=random_state)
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


def _require(name: str, value: Any, *choices: Any) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _numbers(value: ArrayLike, name: str) -> Array:
    """As `_inputs.numbers`, with SciPy's class of error."""
    try:
        return _inputs.numbers(value, name)
    except TypeError as error:
        raise ValueError(*error.args) from None


def _matrices(value: ArrayLike, name: str) -> Array:
    """A matrix or a stack of them."""
    array: Array = _numbers(value, name)
    _inputs.require_matrix(array.shape[-2:], name)
    return array


def _some_matrices(value: ArrayLike) -> Array:
    """The same, for a call in which the shape of the result depends on the entries."""
    array: Array = _matrices(value, "A")
    if 0 in array.shape[:-2]:
        raise ValueError(f"A is a stack of no matrices, of the shape {array.shape}")
    return array


def _flat(stack: Array) -> Array:
    """A stack with one leading dimension. If it has no matrix, one of zeros stands in, to give the results their shapes."""
    if 0 in stack.shape[:-2]:
        return np.zeros((1, *stack.shape[-2:]), stack.dtype)
    return stack.reshape(math.prod(stack.shape[:-2]), *stack.shape[-2:])


def _unflat(results: Array, shape: tuple[int, ...]) -> Any:
    """The results for a flat stack, in C's order and with this leading `shape`. With no shape, they are a single matrix's."""
    array: Array = np.asarray(results, order="C")
    return array[: math.prod(shape)].reshape(shape + array.shape[1:]) if shape else array[()]


def _for_each(call: Callable[..., tuple[Any, ...]], *stacks: Array) -> list[Any]:
    """The `call` on single matrices, or on each of those in `stacks`, which are broadcast."""
    if all(stack.ndim == 2 for stack in stacks):
        return [_unflat(part, ()) for part in call(*map(_inputs.dense, stacks))]
    shape: tuple[int, ...] = np.broadcast_shapes(*(stack.shape[:-2] for stack in stacks))
    flat: list[Array] = [_flat(np.broadcast_to(stack, shape + stack.shape[-2:])) for stack in stacks]
    results: list[tuple[Any, ...]] = [call(*map(_inputs.dense, each)) for each in zip(*flat, strict=True)]
    return [_unflat(np.array(parts), shape) for parts in zip(*results, strict=True)]


def _with_rows(r: Array, rows: int) -> Array:
    """`r`, with any zeros below it that it needs."""
    if r.shape[-2] == rows:
        return r
    padded: Array = np.zeros((*r.shape[:-2], rows, r.shape[-1]), r.dtype)
    padded[..., : r.shape[-2], :] = r
    return padded
