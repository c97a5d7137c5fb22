"""The number of threads for calls that name none."""

import operator
from pathlib import Path

from . import _native


def set_num_threads(threads: int | None) -> None:
    """Sets the number of threads for every later call that has no `threads`. None takes the setting back.

    `threadpoolctl.threadpool_limits` does the same for the length of a `with` block.

    Examples
    --------
    >>> import rqrcp
    >>> rqrcp.set_num_threads(1)
    >>> rqrcp.get_num_threads()
    1
    >>> rqrcp.set_num_threads(None)
    """
    if threads is not None and not 1 <= operator.index(threads) <= 4096:
        raise ValueError(f"threads must be between 1 and 4096, not {threads}")
    _native.set_num_threads(threads or 0)


def get_num_threads() -> int:
    """The number of threads for a call that has no `threads`.

    It is the first of these that is set: the number given to `set_num_threads`, the variable RQRCP_NUM_THREADS,
    the variable OMP_NUM_THREADS, and the physical cores that this process may use.
    """
    return _native.get_num_threads()


def register_with_threadpoolctl() -> None:
    """Lets threadpoolctl limit our threads as it does those of BLAS, if it is installed and can do so."""
    try:
        from threadpoolctl import LibController, register
    except ImportError:
        return

    class Controller(LibController):  # type: ignore[misc]
        user_api: str = "rqrcp"
        internal_api: str = "rqrcp"
        filename_prefixes: tuple[str, ...] = (Path(_native.__file__).name.lower(),)
        check_symbols: tuple[str, ...] = ("RQRCP_PYTHON_MODULE",)

        def get_num_threads(self) -> int:
            return get_num_threads()

        def set_num_threads(self, num_threads: int) -> None:
            _native.set_num_threads(min(max(num_threads, 1), 4096))

        def get_version(self) -> str:
            return _native.__version__

    register(Controller)
