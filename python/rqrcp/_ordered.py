"""Putting the diagonal of a pivoted QR in order, by pivoting again in small windows of R."""

from typing import Any

import numpy as np

from . import _inputs, _native
from ._inputs import Array

# Each pivot is the longest column that is left, and nothing is repaired afterwards.
CLASSICAL: dict[str, Any] = {"method": "qrcp-unblocked", "as_published": True, "scale": False}

# The windows overlap by half. They start so wide, and double after so many sweeps, by which most diagonals are in order.
_WIDTH: int = 64
_SWEEPS: int = 16
_MOST_SWEEPS: int = 1000

# Entries that differ by no more than so many ε, relatively, are equal but for rounding.
_TIE: float = 16.0


# Ranges of Q's columns, each with the unitary matrix by which it must in turn be multiplied.
Turns = list[tuple[slice, Array]]


def order_diagonals(r: Array, perm: Array) -> dict[tuple[int, ...], Turns]:
    """Changes `r` and `perm`, or stacks of them, so that no diagonal rises. Returns the turns of each place that has any."""
    sizes: Array = np.abs(r.diagonal(0, -2, -1).real)
    rises: Array = np.asarray((sizes[..., 1:] > sizes[..., :-1]).any(axis=-1))
    if not rises.any():
        return {}
    places: list[tuple[int, ...]] = [tuple(place) for place in np.argwhere(rises).tolist()]
    return {place: turns for place in places if (turns := _order_diagonal(r[place], perm[place]))}


def _order_diagonal(r: Array, perm: Array) -> Turns:
    diagonal: Array = r.diagonal().real
    turns: Turns = []
    for sweep in range(_MOST_SWEEPS):
        if _first_misplaced(diagonal) is None:
            np.fill_diagonal(r, np.copysign(np.minimum.accumulate(np.abs(diagonal)), diagonal))
            return turns
        width: int = min(_WIDTH << (sweep // _SWEEPS), len(r))
        for start in range(0, len(r) - width // 2, width // 2):
            # A window's first pivot is chosen by fresh norms, so beginning at the fault is sure to mend it.
            fault: int | None = _first_misplaced(diagonal[start : start + width])
            if fault is not None:
                window: slice = slice(start + fault, min(start + width, len(r)))
                turns.append((window, _pivot_again(r, perm, window)))
    raise np.linalg.LinAlgError("the diagonal of R could not be put in order")


def _first_misplaced(diagonal: Array) -> int | None:
    """The place of the first entry that a later one exceeds by more than rounding."""
    sizes: Array = np.abs(diagonal)
    later: Array = np.maximum.accumulate(sizes[::-1])[::-1]
    is_misplaced: Array = later - sizes > _TIE * np.spacing(sizes)
    return int(is_misplaced.argmax()) if is_misplaced.any() else None


def _pivot_again(r: Array, perm: Array, window: slice) -> Array:
    """Factors a block on the diagonal with classical pivots, and returns its Q."""
    factors: _native.Factors = _native.qr(_inputs.dense(r[window, window]), CLASSICAL)
    q, order = factors.matrix("q"), factors.perm()
    perm[window] = perm[window][order]
    r[: window.start, window] = r[: window.start, window][:, order]
    r[window, window] = factors.matrix("r")
    r[window, window.stop :] = q.conj().T @ r[window, window.stop :]
    return q
