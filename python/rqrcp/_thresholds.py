"""SciPy's way of deciding a rank, which compares the singular values with a threshold.

A pivoted QR bounds them from both sides. Where they all lie far from the threshold, it decides alike without an SVD.
"""

import math
from typing import Any

import numpy as np

from . import _calls, _native
from ._inputs import Array

# A diagonal that does not hide its rank has no entry more than 30·√k times the k-th singular value.
_MARGIN: float = 100.0


def clear_qr(a: Array, atol: float, rtol: float) -> _native.Factors | None:
    """A QR whose rank is the number of singular values above ``atol + rtol * largest``, if that is beyond doubt."""
    with np.errstate(over="ignore"):
        norm: float = float(np.linalg.norm(a))
    if not 0 < norm < math.inf:
        return None
    # The largest value lies between the norm and the longest column's, which is at least the norm over √n.
    rcond: float = _MARGIN * math.sqrt(min(a.shape) * a.shape[1]) * (atol / norm + rtol)
    if not 0 <= rcond < 0.01:
        return None
    factors: _native.Factors = _native.qr(a, False, {"rcond": max(rcond, _MARGIN * epsilon(a))})
    found: dict[str, Any] = factors.fields()
    rank: int = found["rank"]
    dropped: float = (
        float(np.linalg.norm(factors.matrix("r")[rank:] / norm)) * norm if rank < min(a.shape) else 0.0
    )
    return None if found["warnings"] or dropped > atol + rtol * found["diagonal"][0] else factors


def large_triplets(a: Array, atol: float, rtol: float) -> tuple[Array, Array, Array, Array]:
    """u, s and vt for the singular values above ``atol + rtol * largest``, and then all the values."""
    f: Any = _calls.svd(a, min(a.shape), rcond=0.5)
    rank: int = int(np.sum(f.s > atol + rtol * float(f.s.max(initial=0))))
    return f.u[:, :rank], f.s[:rank], f.vt[:rank], f.s


def epsilon(a: Array) -> float:
    return float(np.finfo(a.dtype).eps)
