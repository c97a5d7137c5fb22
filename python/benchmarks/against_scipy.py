"""Times whole calls from Python beside SciPy's and scikit-learn's, and prints a Markdown table.

The calls take turns, and the best time of each counts. Set OMP_NUM_THREADS, which limits both sides.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.linalg
import scipy.linalg.interpolative
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from sklearn.utils.extmath import randomized_svd

import rqrcp
from rqrcp import compat

Array = NDArray[np.inexact]
Call = Callable[[], object]
# What is computed, our call, and the peer's name and call.
Race = tuple[str, Call, str, Call]

ROUNDS: int = 3
TURN_SECONDS: float = 0.1

# OpenBLAS's threads spin for a while after a call, which would slow the next one.
PAUSE_SECONDS: float = 0.1

RANDOM: np.random.Generator = np.random.default_rng(0)


def gaussian(rows: int, cols: int, is_complex: bool = False) -> Array:
    real: Array = RANDOM.standard_normal((rows, cols))
    return real + 1j * RANDOM.standard_normal((rows, cols)) if is_complex else real


def decaying(rows: int, cols: int, decades: float, is_complex: bool = False) -> Array:
    """A tall or square matrix whose singular values fall evenly over so many `decades`."""
    u, v = (np.linalg.qr(gaussian(order, cols, is_complex))[0] for order in (rows, cols))
    return u * np.logspace(0, -decades, cols) @ v.T


def far_field(order: int) -> Array:
    """One over the distance between the points of two separate cubes."""
    return 1 / np.linalg.norm(RANDOM.random((order, 1, 3)) - RANDOM.random((order, 3)) + 3, axis=2)


def factorizations() -> Iterator[Race]:
    for order, mode in ((16, "r"), (2000, "economic")):
        a: Array = decaying(order, order, 12)
        ours, theirs = (partial(qr, a, mode=mode, pivoting=True) for qr in (compat.qr, scipy.linalg.qr))
        yield f"pivoted `qr`, order {order}, mode {mode}", ours, "SciPy", theirs
    a = gaussian(8000, 8).reshape(1000, 8, 8)
    ours, theirs = partial(compat.qr, a, mode="economic"), partial(np.linalg.qr, a)
    yield "`compat.qr` of 1000 stacked 8 × 8", ours, "NumPy", theirs
    a = far_field(1000)
    ours, theirs = (partial(m.interp_decomp, a, 1e-8) for m in (compat, scipy.linalg.interpolative))
    yield "`interp_decomp` to 10⁻⁸ of a kernel block, order 1000", ours, "SciPy", theirs
    a = np.linalg.qr(np.cos(np.outer(RANDOM.uniform(0, np.pi, 20000), np.arange(30))))[0].T
    theirs = partial(scipy.linalg.qr, a, mode="r", pivoting=True)
    yield "`id` of 30 modes at 20000 points", partial(rqrcp.id, a, 30), "pivoted `qr`", theirs
    blocks: list[Array] = [far_field(48) for _ in range(200)]
    yield (
        "`batch.id` to 10⁻⁶ of 200 blocks of order 48",
        partial(rqrcp.batch.id, blocks, tol=1e-6),
        "bare `dgeqp3`",
        lambda: [scipy.linalg.lapack.dgeqp3(block) for block in blocks],
    )


def fits() -> Iterator[Race]:
    for name, a, sides in (
        ("20 × 3", gaussian(20, 3), 1),
        ("100000 × 50", gaussian(100_000, 50), 1),
        ("5000 × 50 of condition 10⁸, 1000 sides", decaying(5000, 50, 8), 1000),
        ("a quintic at 5000 points, 100 sides", np.vander(np.linspace(0, 1, 5000), 6), 100),
        ("500 × 500, 500 sides", gaussian(500, 500), 500),
        ("200 × 4000 with rows graded to 10⁻³", (gaussian(4000, 200) * np.logspace(0, -3, 200)).T, 1),
    ):
        ours, theirs = (partial(module.lstsq, a, gaussian(len(a), sides)) for module in (rqrcp, scipy.linalg))
        yield f"`lstsq`, {name}", ours, "SciPy", theirs
    steep: Array = decaying(600, 600, 9)
    for name, a, cond in (
        ("2000 × 500", decaying(2000, 500, 3), 1e-10),
        ("order 600 of condition 10⁹", steep, 1e-6),
        ("the same in `f32`", steep.astype(np.float32), 1e-6),
        ("Hilbert's matrix of order 50", scipy.linalg.hilbert(50), 1e-6),
    ):
        ours, theirs = (partial(module.lstsq, a, a[:, 0] + 1, cond=cond) for module in (compat, scipy.linalg))
        yield f"`compat.lstsq` with `cond`, {name}", ours, "SciPy", theirs
    for name, a in (("order 600 of condition 10⁹", steep), ("the same in `f32`", steep.astype(np.float32))):
        yield f"`compat.pinv`, {name}", partial(compat.pinv, a), "SciPy", partial(scipy.linalg.pinv, a)
    a, b = decaying(1000, 1000, 7), gaussian(1000, 1)
    q, r, _ = scipy.linalg.qr(a, pivoting=True)
    yield (
        "a stored solver of order 1000 and condition 10⁷",
        partial(rqrcp.least_squares(a).solve, b),
        "a stored Q and R",
        lambda: scipy.linalg.solve_triangular(r, q.T @ b, check_finite=False),
    )


def singular_values() -> Iterator[Race]:
    whole: Callable[[Array], object] = partial(scipy.linalg.svd, full_matrices=False)
    for order in (16, 128, 512):
        a: Array = decaying(order, order, 24, is_complex=True)
        ours: Call = partial(rqrcp.svd, a, tol=1e-8)
        yield f"`svd` to 10⁻⁸, complex, order {order}", ours, "whole SVD", partial(whole, a)
    a = gaussian(1600, 1600)
    yield "`svd`, rank 400 of order 1600", partial(rqrcp.svd, a, 400), "whole SVD", partial(whole, a)
    a = decaying(20000, 300, 16)
    yield "`svd` to 10⁻⁴, 20000 × 300", partial(rqrcp.svd, a, tol=1e-4), "whole SVD", partial(whole, a)
    a = gaussian(3000, 3000) / np.arange(1, 3001)
    ours, theirs = partial(rqrcp.svd, a, 100), partial(randomized_svd, a, 100, random_state=0)
    yield "`svd`, rank 100 of order 3000", ours, "`randomized_svd`", theirs
    table: Array = decaying(20_000, 256, 6) + 0.01
    for name, a, rank in (
        ("100000 × 100", decaying(100_000, 100, 3) + 0.01, 10),
        ("20000 × 256", table, 2),
        ("20000 × 256 in `f32`", table.astype(np.float32), 10),
    ):
        ours, theirs = partial(rqrcp.svd, a, rank, center=True), partial(PCA(rank).fit_transform, a)
        yield f"`svd` with `center`, rank {rank} of {name}", ours, "`PCA`", theirs
    sparse: scipy.sparse.csr_array = scipy.sparse.random_array(
        (200_000, 100), density=0.01, format="csr", rng=0
    )
    ours, theirs = (partial(svd, sparse, 2) for svd in (rqrcp.svd, scipy.sparse.linalg.svds))
    yield "`svd`, rank 2 of a sparse 200000 × 100", ours, "`svds`", theirs


def best_times(calls: list[Call]) -> list[float]:
    best: list[float] = [np.inf] * len(calls)
    for _ in range(ROUNDS):
        for place, call in enumerate(calls):
            time.sleep(PAUSE_SECONDS)
            deadline: float = time.perf_counter() + TURN_SECONDS
            while (start := time.perf_counter()) < deadline:
                call()
                best[place] = min(best[place], time.perf_counter() - start)
    return best


def main() -> None:
    print("| call | our ms | peer | ratio |\n|---|---|---|---|")
    for races in (factorizations(), fits(), singular_values()):
        for name, our_call, peer, their_call in races:
            ours, theirs = best_times([our_call, their_call])
            ratio: str = f"**{ours / theirs:.2f}**" if ours > theirs else f"{ours / theirs:.2f}"
            print(f"| {name} | {1000 * ours:.3g} | {peer} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
