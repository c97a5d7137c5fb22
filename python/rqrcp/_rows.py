"""Which rows of a right-hand side or of the weights go with which rows of the matrix, and which rows are absent."""

import sys
from typing import Any, TypeAlias

import numpy as np

from ._inputs import Array

# An index of pandas', or None.
Labels: TypeAlias = Any


def labels(value: Any) -> Labels:
    """The row labels of a frame or a series."""
    pandas: Any = None if type(value) is np.ndarray else sys.modules.get("pandas")
    return value.index if pandas and isinstance(value, (pandas.DataFrame, pandas.Series)) else None


def matched(value: Any, name: str, of_matrix: Labels, of_weights: Labels = None) -> Any:
    """The `value`, with its rows in the order of the matrix's labels."""
    own: Labels = labels(value)
    if own is None:
        return value
    own = _with_levels_of(of_matrix, own, name)
    if _are_in_step(own, of_matrix):
        if _are_in_step(_with_levels_of(of_weights, own, name), of_weights):
            return value
        cause: str = "those of weights, and a has none to follow"
    elif not (own.is_unique and of_matrix.is_unique):
        cause = "those of a, and some are repeated"
    else:
        # As plain objects, labels match only if they are equal, where an interval would match what it contains.
        order: Array = (
            own.to_flat_index().astype(object).get_indexer(of_matrix.to_flat_index().astype(object))
        )
        if (order >= 0).all():
            return value.iloc[order]
        cause = f"those of a, and lack {of_matrix[order < 0].tolist()[0]!r}"
    raise ValueError(
        f"the row labels of {name} differ from {cause}; to pair the rows by position, pass {name}.to_numpy()"
    )


def _with_levels_of(other: Labels, own: Labels, name: str) -> Labels:
    """The labels, with each level in the place where the `other` labels have the level of that name."""
    wanted: list[Any] = [] if other is None else list(other.names)
    if all(a == b or a is None or a not in wanted for a, b in zip(own.names, wanted, strict=False)):
        return own
    if set(own.names) != set(wanted) or not own.nlevels == len(wanted) == len(set(wanted)):
        raise ValueError(f"the row labels of {name} have the levels {list(own.names)}, not {wanted}")
    return own.reorder_levels([own.names.index(level) for level in wanted])


def _are_in_step(first: Labels, second: Labels) -> bool:
    """Whether rows are to be paired by position. Unequal counts are left for the check of the shapes."""
    if second is None or len(first) != len(second) or first.equals(second):
        return True
    # pandas numbers the rows of a table that was given no labels.
    numbered: Labels = sys.modules["pandas"].RangeIndex(len(first))
    return (first.equals(numbered) or second.equals(numbered)) and set(first).isdisjoint(second)


def complete(*matrices: Array) -> Any:
    """Whether each row is free of NaN in all of them."""
    is_complete: Any = ~np.any([np.isnan(matrix).any(axis=1) for matrix in matrices], axis=0)
    if len(is_complete) > 0 and not is_complete.any():
        raise ValueError("every row has a missing value, so dropping them leaves nothing to fit")
    return is_complete
