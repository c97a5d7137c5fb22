"""The number of threads for calls that name none."""

import operator
from pathlib import Path

from . import _native

# What `set_num_threads` was last given.
_setting: int | None = None


class _Count(int):
    """A number of threads that knows the setting behind it. threadpoolctl hands it back at the end of a block."""

    setting: int | None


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
    global _setting
    if threads is not None and not 1 <= operator.index(threads) <= 4096:
        raise ValueError(f"threads must be between 1 and 4096, not {threads}")
    _native.set_num_threads(threads or 0)
    _setting = threads


def get_num_threads() -> int:
    """The number of threads for a call that has no `threads`.

    It is the first of these that is set: the number given to `set_num_threads`, the variable RQRCP_NUM_THREADS,
    the variables OPENBLAS_NUM_THREADS, MKL_NUM_THREADS and OMP_NUM_THREADS, and the physical cores. All but the
    first two are capped by OMP_THREAD_LIMIT and by the calling thread's affinity mask as it now is.
    """
    return _native.get_num_threads()


def register_with_threadpoolctl() -> None:
    """Lets threadpoolctl limit our threads as it does those of BLAS, if it is installed and can do so."""
    try:
        from threadpoolctl import LibController, register
    except ImportError:
        return

    class Controller(LibController):  # type: ignore[misc]
        user_api: str = "blas"
        internal_api: str = "rqrcp"
        filename_prefixes: tuple[str, ...] = (Path(_native.__file__).name.lower(),)
        check_symbols: tuple[str, ...] = ("RQRCP_PYTHON_MODULE",)

        def get_num_threads(self) -> int:
            count = _Count(get_num_threads())
            count.setting = _setting
            return count

        def set_num_threads(self, num_threads: int) -> None:
            set_num_threads(getattr(num_threads, "setting", min(max(num_threads, 1), 4096)))

        def get_version(self) -> str:
            return _native.__version__

    register(Controller)
