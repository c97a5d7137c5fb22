"""SciPy's way of deciding a rank, which compares the singular values with a threshold.

A pivoted QR bounds them from both sides. Where they all lie far from the threshold, it decides alike without an SVD.
Otherwise the SVD is that of its R, without the last rows if those are only rounding error. One with LAPACK's errors
serves, unless the threshold is below those. Then `rqrcp.svd` keeps the small values that the rows and columns determine.
"""

import math
from typing import Any

import numpy as np

from . import _calls, _inputs, _least_squares, _native
from ._inputs import Array
from ._results import SVD

# A diagonal that does not hide its rank has no entry more than 30·√k times the k-th singular value.
_MARGIN: float = 100.0

# Up to this condition number, scaling and refinement add little to the accuracy of a least-squares solution.
_BENIGN: float = 1000.0

# The plain SVD serves for a threshold of so many times its error, on rows whose norms are within this factor of one.
_ABOVE_NOISE: float = 4.0
_SAFE: float = 1e-10

# NumPy's is the quicker with fewer rows than this, although it works in double precision.
_FEW_ROWS: int = 128


def factor(a: Array, atol: float, rtol: float) -> tuple[_native.Factors, bool]:
    """A QR, and whether its rank is surely the number of singular values above ``atol + rtol * largest``."""
    with np.errstate(over="ignore"):
        norm: float = float(np.linalg.norm(a))
    # The largest value lies between the norm and the longest column's, which is at least the norm over √n.
    rcond: float = _MARGIN * math.sqrt(min(a.shape) * a.shape[1]) * (atol / (norm or 1) + rtol)
    if not (0 < norm < math.inf and 0 <= rcond < 0.01):
        return _native.qr(a, {}), False
    factors: _native.Factors = _native.qr(a, {"rcond": max(rcond, _MARGIN * epsilon(a))})
    found: dict[str, Any] = factors.fields()
    rank: int = found["rank"]
    dropped: float = (
        float(np.linalg.norm(factors.matrix("r")[rank:] / norm)) * norm if rank < min(a.shape) else 0.0
    )
    return factors, not found["warnings"] and dropped <= atol + rtol * found["diagonal"][0]


def large_triplets(factors: _native.Factors, atol: float, rtol: float) -> tuple[Array, Array, Array, Array]:
    """R's u, s and vt for the singular values above ``atol + rtol * largest``, and then all the values."""
    r: Array = factors.matrix("unpermuted_r")
    if (parts := _split_off_noise(r, atol, rtol)) is None:
        f: SVD = _calls.svd(r, len(r), rcond=0.5)
        u, s, vt, values = f.u, f.s, f.vt, f.s
    else:
        top, s, vt = _normwise_svd(parts[0], len(parts[0]))
        u, values = np.zeros((len(r), len(s)), r.dtype), _in_order(s, parts[1])
        u[: len(s)] = top
    rank: int = int(np.count_nonzero(s > atol + rtol * float(s.max(initial=0))))
    return u[:, :rank], s[:rank], vt[:rank], values


def _normwise_svd(r: Array, vectors: int) -> tuple[Array, Array, Array]:
    """So many columns of u, all of s, and so many rows of vt. The errors are about ε times the largest value."""
    if len(r) < _FEW_ROWS and vectors:
        return np.linalg.svd(r, full_matrices=False)
    if len(r) < _FEW_ROWS:
        return r[:, :0], np.linalg.svd(r, compute_uv=False), r[:0]
    u, s, v = _native.normwise_svd(_inputs.dense(r), vectors)
    return u, s.astype(r.real.dtype), v.conj().T


def _split_off_noise(r: Array, atol: float, rtol: float) -> tuple[Array, Array] | None:
    """The rows of `r` that are more than rounding error, and the norms of the last ones, which are not.

    None if the threshold is not well above that error, or if the entries are too large or too small to square.
    """
    with np.errstate(over="ignore", under="ignore"):
        squares: Array = np.einsum("ij,ij->i", r, r.conj()).real
    largest: float = math.sqrt(squares.max(initial=0))
    noise, threshold = epsilon(r) * largest, atol + rtol * largest
    if not (_SAFE < largest < 1 / _SAFE and _ABOVE_NOISE * noise <= threshold):
        return None
    # An SVD has errors of some 16 times the noise. So much is dropped if the threshold is far above it.
    dropped: float = max(noise / 2, min(16 * noise, threshold / 64))
    count: int = int(np.count_nonzero(squares[::-1].cumsum() > dropped**2))
    return r[:count], np.sqrt(squares[count:])


def _in_order(values: Array, noise: Array) -> Array:
    """The singular values from those of the first rows and the norms of the others."""
    return np.sort(np.concatenate([values, noise]))[::-1] if len(noise) else values


def fit(a: Array, b: Array, cond: float | None) -> tuple[Array, int, Array]:
    """The shortest solution without the singular values up to `cond` times the largest, its rank, and all the values.

    With no `cond`, the rank is that of `rqrcp.lstsq`.
    """
    if not np.isfinite(b).all():
        raise ValueError(f"b has NaN or infinity in row {np.argwhere(~np.isfinite(b))[0, 0]}")
    factors: _native.Factors = _native.qr(a, {"rcond": _MARGIN * epsilon(a)})
    rank: int = factors.rank_at(_MARGIN * epsilon(a))
    # A value that is cut off but is more than rounding error calls for the vectors. The diagonal usually foretells it.
    if cond is None or (cond < 1 and factors.rank_at(cond) == rank):
        values: Array = _normwise_svd(factors.matrix("r"), 0)[1]
        if cond is None and not (values > values.max(initial=0) / _BENIGN).all():
            scaled: _least_squares.Solution = _least_squares.lstsq(a, b)
            return scaled.x, scaled.rank, values
        if np.sum(values > (cond or 0) * values.max(initial=0)) == rank:
            return factors.solve(np.asfortranarray(b))[0], rank, values
    turned: Array = b.copy(order="F")
    factors.apply_q(turned, True, False)
    is_small: bool = min(a.shape) < _FEW_ROWS
    if (
        is_small
        and cond
        and cond < 1
        and (parts := _split_off_noise(factors.matrix("unpermuted_r"), 0, cond))
    ):
        x, _, found, s = np.linalg.lstsq(parts[0], turned[: len(parts[0])], cond)
        return x, int(found), _in_order(s, parts[1])
    u, s, vt, values = large_triplets(factors, 0, cond or 0)
    return vt.conj().T @ (u.conj().T @ turned[: len(u)] / s[:, None]), len(s), values


def epsilon(a: Array) -> float:
    return float(np.finfo(a.dtype).eps)
