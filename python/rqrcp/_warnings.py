"""The library's warnings, as Python's."""

import sys
import warnings
from types import FrameType


class NumericalWarning(RuntimeWarning):
    """A result may not be what was asked for. The message names the cause and what to do."""


def warn(messages: list[str]) -> None:
    """Issues each message from the first line of code outside this package."""
    level: int = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, NumericalWarning, stacklevel=level)
