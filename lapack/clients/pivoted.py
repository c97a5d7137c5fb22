import timeit

import numpy as np
import scipy.linalg

random: np.random.Generator = np.random.default_rng(1)
a: np.ndarray = random.standard_normal((3000, 1500)) @ random.standard_normal((1500, 2000))
shortest: np.ndarray = a.T @ random.standard_normal(3000)


def solve() -> np.ndarray:
    return scipy.linalg.lstsq(a, a @ shortest, 1e-10, lapack_driver="gelsy")[0]


best: float = min(timeit.repeat(solve, number=1, repeat=3))
error: float = np.linalg.norm(solve() - shortest) / np.linalg.norm(shortest)
print(f"SciPy: `lstsq` by `gelsy`, 3000 × 2000 of rank 1500\t{best}\t{error}")
