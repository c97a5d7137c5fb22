"""Times whole calls from Python beside SciPy's and scikit-learn's. The calls take turns, and the best counts."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.linalg
from sklearn.utils.extmath import randomized_svd

from rqrcp import compat

ROUNDS: int = 4

# OpenBLAS's threads spin for a while after a call, which would slow the next one.
PAUSE_SECONDS: float = 0.3


def race(name: str, ours: Callable[[], object], peers: dict[str, Callable[[], object]]) -> None:
    best: dict[str, float] = {}
    for _ in range(ROUNDS):
        for program, call in {"ours": ours, **peers}.items():
            time.sleep(PAUSE_SECONDS)
            start: float = time.perf_counter()
            call()
            best[program] = min(best.get(program, np.inf), time.perf_counter() - start)
    for peer in peers:
        print(
            f"| {name} | {best['ours']:.3f} | {peer} | {best[peer]:.3f} | {best['ours'] / best[peer]:.2f} |"
        )


random: np.random.Generator = np.random.default_rng(0)
square, tall = random.standard_normal((3000, 3000)), random.standard_normal((100_000, 51))
design, response, decaying = tall[:, 1:].copy(), tall[:, 0].copy(), square / np.arange(1, 3001)

print("| call | ours, s | peer | theirs, s | ratio |\n|---|---|---|---|---|")
race(
    "pivoted `qr` with Q, order 3000",
    partial(compat.qr, square, mode="economic", pivoting=True),
    {
        "SciPy, pivoted": partial(scipy.linalg.qr, square, mode="economic", pivoting=True),
        "SciPy, unpivoted": partial(scipy.linalg.qr, square, mode="economic"),
    },
)
race(
    "`lstsq`, 100000 × 50",
    partial(compat.lstsq, design, response),
    {"SciPy": partial(scipy.linalg.lstsq, design, response)},
)
race(
    "`randomized_svd`, order 3000, rank 100",
    partial(compat.randomized_svd, decaying, 100),
    {"scikit-learn": partial(randomized_svd, decaying, 100, random_state=0)},
)
