"""The library's warnings, as Python's."""

import sys
import warnings
from types import FrameType


class NumericalWarning(RuntimeWarning):
    """A result may not be what was asked for. The message names the cause and what to do."""


class ToleranceBelowRoundingWarning(NumericalWarning):
    """Rounding error alone may exceed the tolerance."""


class ToleranceBeyondRankWarning(NumericalWarning):
    """The limit on the rank was reached before the tolerance."""


class RankNotRevealedWarning(NumericalWarning):
    """The method does not pivot, so the diagonal of R does not show the rank."""


class RankInDoubtWarning(NumericalWarning):
    """The smallest pivots may be real, or may be rounding error in the data."""


class DependentKeptColumnsWarning(NumericalWarning):
    """Some columns that were kept first depend on those before them."""


class SampleUpdateBrokeDownWarning(NumericalWarning):
    """The paper's own sample update met a singular triangle."""


class PassLimitWarning(NumericalWarning):
    """The SVD reached its limit on passes before its accuracy."""


class AccuracyBelowRoundingWarning(NumericalWarning):
    """The smallest singular values are too small beside the largest for the accuracy."""


class ThreadsWarning(NumericalWarning):
    """The call did not have the threads that were meant. Its result is the same."""


class TraceWarning(NumericalWarning):
    """The trace could not be written."""


def warn(found: list[tuple[str, str]]) -> list[str]:
    """Issues each kind and message from the first line of code outside this package, and returns the messages."""
    level: int = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for kind, message in found:
        warnings.warn(message, globals().get(f"{kind}Warning", NumericalWarning), stacklevel=level)
    return [message for _, message in found]
