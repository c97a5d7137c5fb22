"""Rank-revealing QR at the speed of unpivoted QR, and the solvers that are built on it.

>>> import numpy as np, rqrcp
>>> a = np.array([[1.0, 0.0, 1.0], [2.0, 1.0, 3.0], [0.0, 4.0, 4.0], [1.0, 1.0, 2.0]])
>>> f = rqrcp.qr(a)
>>> f.rank  # The last column is the sum of the others.
2
>>> np.allclose(a[:, f.perm], f.q @ f.r)
True

`qr`, `matrix_rank` and `null_space` reveal the rank. `lstsq` fits least squares of any rank. `svd`, `id` and
`cur` approximate a matrix by one of low rank. `rqrcp.batch` makes these calls on many matrices at once, and
`rqrcp.compat` has SciPy's and scikit-learn's signatures.
"""

from . import batch
from ._calls import cur, id, matrix_rank, null_space, qr, svd
from ._factorization import QR
from ._least_squares import LeastSquares, Solution, least_squares, lstsq
from ._native import __version__
from ._options import Options
from ._results import CUR, ID, SVD, Phase, Result, Worker
from ._threads import get_num_threads, register_with_threadpoolctl, set_num_threads
from ._warnings import (
    AccuracyBelowRoundingWarning,
    DependentKeptColumnsWarning,
    NumericalWarning,
    PassLimitWarning,
    RankInDoubtWarning,
    RankNotRevealedWarning,
    SampleUpdateBrokeDownWarning,
    ThreadsWarning,
    ToleranceBelowRoundingWarning,
    ToleranceBeyondRankWarning,
    TraceWarning,
)

register_with_threadpoolctl()
del register_with_threadpoolctl

__all__ = [
    "CUR",
    "ID",
    "QR",
    "SVD",
    "AccuracyBelowRoundingWarning",
    "DependentKeptColumnsWarning",
    "LeastSquares",
    "NumericalWarning",
    "PassLimitWarning",
    "RankInDoubtWarning",
    "RankNotRevealedWarning",
    "SampleUpdateBrokeDownWarning",
    "ThreadsWarning",
    "ToleranceBelowRoundingWarning",
    "ToleranceBeyondRankWarning",
    "TraceWarning",
    "Options",
    "Phase",
    "Result",
    "Solution",
    "Worker",
    "__version__",
    "batch",
    "cur",
    "get_num_threads",
    "id",
    "least_squares",
    "lstsq",
    "matrix_rank",
    "null_space",
    "qr",
    "set_num_threads",
    "svd",
]
