"""The keywords that every call takes."""

import os
from collections.abc import Mapping
from typing import Any, Literal, SupportsIndex, TypedDict

import numpy as np


class Options(TypedDict, total=False):
    """The keywords that every call takes. They are the command's flags, and None keeps a default.

    Attributes
    ----------
    rcond
        A diagonal entry of R counts towards the rank if it is above `rcond` times the largest. The default
        is just above rounding error, and somewhat larger entries below a wide gap are then judged one by one.
        A value that you give is obeyed as it is.
    seed
        The seed of the random sample, 0 by default. One seed gives the same bits on any number of threads.
        It may also be drawn from one of NumPy's generators.
    threads
        The number of threads. By default a call shares `get_num_threads()` of them with other calls.
    pin
        How the threads are pinned to cores. "auto" never pins the calling thread, and pins the others only if there
        is one for each allowed core.
    trace
        A file to which every task of the call is written, for Perfetto or chrome://tracing.
    rehearse
        Start no threads, and play the parts of all `threads` on the calling one.
    machine
        The sockets and the cores of each, such as (2, 12), for which the work is scheduled. It is meant for a rehearsal.
    block
        The columns that are chosen and reflected at a time. The default suits the shape and the cache.
    pad
        The rows that the random sample has beyond `block`, 8 by default.
    simd
        The instruction set, such as "avx2". The default is the best that the processor has.
    products
        Whose code multiplies matrices: our own, or the Rust crate gemm's.
    """

    rcond: float | None
    seed: "SupportsIndex | np.random.Generator | np.random.RandomState | None"
    threads: SupportsIndex | None
    pin: Literal["auto", "spread", "compact", "off"] | None
    trace: str | os.PathLike[str] | None
    rehearse: bool | None
    machine: tuple[int, int] | None
    block: SupportsIndex | None
    pad: SupportsIndex | None
    simd: str | None
    products: Literal["own", "gemm"] | None


def keywords(options: Mapping[str, Any], **own: Any) -> dict[str, Any]:
    """The common `options` together with a call's `own` keywords."""
    for name in options:
        if name not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument '{name}'")
    own.update(options)
    return seeded(own)


def seeded(settings: dict[str, Any]) -> dict[str, Any]:
    """The `settings`, with an integer for a seed that is one of NumPy's sources of random numbers."""
    seed: Any = settings.get("seed")
    if seed is None:
        return settings
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    elif isinstance(seed, (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)):
        seed = np.random.default_rng(seed).integers(2**63)
    return settings | {"seed": seed}


def require_limit(settings: Mapping[str, Any]) -> None:
    """Refuses to approximate a matrix with nothing to say how closely."""
    get: Any = settings.get
    if get("rank") is None and get("tol") is None and get("atol") is None and get("cutoff") is None:
        raise TypeError("give a rank, a tol, an atol or a cutoff")
