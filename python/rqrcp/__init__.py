"""Rank-revealing QR at the speed of unpivoted QR, and the solvers that are built on it.

>>> import numpy as np, rqrcp
>>> a = np.array([[1.0, 0.0, 1.0], [2.0, 1.0, 3.0], [0.0, 4.0, 4.0], [1.0, 1.0, 2.0]])
>>> f = rqrcp.qr(a)
>>> f.rank  # The last column is the sum of the others.
2
>>> np.allclose(a[:, f.perm], f.q @ f.r)
True

`qr`, `matrix_rank` and `null_space` reveal the rank. `lstsq` fits least squares of any rank. `svd`, `id` and
`cur` approximate a matrix by one of low rank. `rqrcp.compat` has SciPy's and scikit-learn's signatures.
"""

from ._calls import cur, id, lstsq, matrix_rank, null_space, qr, svd
from ._native import __version__
from ._options import Options
from ._results import CUR, ID, QR, SVD, Phase, Result, Solution, Worker
from ._threads import get_num_threads, register_with_threadpoolctl, set_num_threads
from ._warnings import NumericalWarning

register_with_threadpoolctl()
del register_with_threadpoolctl

__all__ = [
    "CUR",
    "ID",
    "QR",
    "SVD",
    "NumericalWarning",
    "Options",
    "Phase",
    "Result",
    "Solution",
    "Worker",
    "__version__",
    "cur",
    "get_num_threads",
    "id",
    "lstsq",
    "matrix_rank",
    "null_space",
    "qr",
    "set_num_threads",
    "svd",
]
