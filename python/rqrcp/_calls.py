"""The factorizations and low-rank approximations."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from . import _inputs, _native
from ._factorization import QR, factorization
from ._inputs import Array, Matrix, MatrixLike
from ._options import Options, keywords, require_limit
from ._results import CUR, ID, SVD, R, result

if TYPE_CHECKING:
    from typing_extensions import Unpack


def qr(
    a: MatrixLike,
    rank: SupportsIndex | None = None,
    *,
    tol: float | None = None,
    atol: float | None = None,
    cutoff: float | None = None,
    keep: SupportsIndex = 0,
    strong: bool = False,
    method: str = "auto",
    as_published: bool = False,
    omega: ArrayLike | None = None,
    overwrite_a: bool = False,
    **options: Unpack[Options],
) -> QR:
    """QR with column pivoting, which reveals the rank: ``a[:, f.perm] ≈ f.q @ f.r``.

    Parameters
    ----------
    a
        The matrix. With `rank` or `tol` it may well be sparse or a `LinearOperator`.
    rank
        Stop after this many columns.
    tol
        Stop once the error is at most this times the norm of `a`, in the Frobenius norm.
    atol
        Stop once the Frobenius norm of the error itself is at most this.
    cutoff
        Stop before an entry on R's diagonal that is at most this times the first. Of several limits, the first that is
        met ends the work. A `rank` that comes before a `tol` or `atol` is warned of, and one before a `cutoff` is not.
    keep
        Keep this many leading columns first and in order. Pivoting starts after them. It must not exceed `rank`.
    strong
        Check that the pivots reveal the rank, and repair them if not.
    method
        The algorithm, such as "rqrcp", or "qrcp" for LAPACK's own pivots. "auto" is the fastest pivoted one.
    as_published
        Run the method exactly as the paper lists it, without our safeguards.
    omega
        A matrix with `block` + `pad` rows and m columns, to sample `a` with in place of a random one.
    overwrite_a
        Save a copy by keeping the factors in `a`, if it is a floating-point array in Fortran's order. Then
        leave `a` alone until you have taken `q` and `r` from the result. Rows that are light enough to lose their
        digits are still copied, for `solve`.
    **options
        The keywords that all calls take; see `Options`.

    Examples
    --------
    >>> import numpy as np, rqrcp
    >>> hilbert = 1 / (1 + np.add.outer(np.arange(300), np.arange(200)))
    >>> f = rqrcp.qr(hilbert, tol=1e-6)
    >>> f.factored < 15, f.error <= 1e-6
    (True, True)
    """
    settings: dict[str, Any] = _settings(**locals())
    matrix: Matrix = _inputs.matrix(a)
    if omega is not None:
        settings["omega"] = np.asfortranarray(_inputs.dense(omega, "omega"), np.complex128)
    in_place: bool = bool(overwrite_a) and _inputs.may_overwrite(matrix)
    return factorization(a, matrix, _native.qr(matrix, settings, in_place), settings, in_place)


def matrix_rank(a: MatrixLike, *, strong: bool = False, **options: Unpack[Options]) -> int:
    """The numerical rank. Pass `rcond` to set how small a direction must be to count as zero.

    `rcond` is compared with the diagonal of R. Unless the singular values have a clear gap there, the count can
    differ from that of the singular values above `rcond` times the largest, which `svd` gives as its `rank`.
    The other parameters are those of `qr`.

    Examples
    --------
    >>> import rqrcp
    >>> rqrcp.matrix_rank([[1, 0], [0, 1e-9]]), rqrcp.matrix_rank([[1, 0], [0, 1e-9]], rcond=1e-6)
    (2, 1)
    """
    keywords(options)
    return qr(a, strong=strong, **options).rank


def null_space(a: MatrixLike, *, strong: bool = False, **options: Unpack[Options]) -> Array:
    """An orthonormal basis of the null space, as the columns of a matrix.

    The parameters are those of `matrix_rank`.

    Examples
    --------
    >>> import rqrcp
    >>> abs(rqrcp.null_space([[3, 4], [6, 8]])).round(12)
    array([[0.8],
           [0.6]])
    """
    keywords(options)
    return qr(a, strong=strong, **options).null_basis()


def svd(
    a: MatrixLike,
    rank: SupportsIndex | None = None,
    *,
    tol: float | None = None,
    atol: float | None = None,
    cutoff: float | None = None,
    center: bool = False,
    accuracy: float | None = None,
    max_passes: SupportsIndex | None = None,
    iters: SupportsIndex | None = None,
    oversample: SupportsIndex = 0,
    **options: Unpack[Options],
) -> SVD:
    """The truncated singular value decomposition: ``a ≈ (f.u * f.s) @ f.vt``.

    Parameters
    ----------
    a
        An array, a sparse matrix or a `LinearOperator`. A contiguous array is read where it lies.
    rank, tol, atol, cutoff
        Where to stop, as for `qr`. Here `cutoff` applies to the singular values. Give at least one.
    center
        Subtract the mean of each column, for a principal component analysis. A sparse matrix stays sparse.
    accuracy
        Each singular value is within this of the truth, relatively. A value that differs from its neighbours by 4%
        or more has its vectors within a tenth of the square root of this, in radians. By default the iteration reaches
        0.01, and then goes on if a few more passes give full accuracy.
    max_passes
        Stop with a warning after this many passes over `a`. The least is 3, and the default is 300.
    iters
        Make exactly this many of the paper's iterations instead, with no promise of accuracy.
    oversample
        Carry this many more vectors, which saves passes.
    **options
        The keywords that all calls take; see `Options`.

    Examples
    --------
    >>> import numpy as np, rqrcp
    >>> rqrcp.svd(np.diag(0.5 ** np.arange(100)), rank=3).s.round(3)
    array([1.  , 0.5 , 0.25])
    """
    return _approximate(SVD, _native.svd, a, _settings(**locals()))


def id(
    a: MatrixLike,
    rank: SupportsIndex | None = None,
    *,
    tol: float | None = None,
    atol: float | None = None,
    cutoff: float | None = None,
    keep: SupportsIndex = 0,
    refine: bool = False,
    strong: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> ID:
    """The interpolative decomposition, which picks columns: ``a ≈ a[:, f.columns] @ f.coefficients``.

    Parameters
    ----------
    a
        An array, a sparse matrix or a `LinearOperator`. At a low rank, a contiguous array is read where it lies.
    rank, tol, atol, cutoff
        Where to stop, as for `qr`. Give at least one.
    refine
        Choose columns for the error that they remove, not for their length. That takes several times as long.
    keep, strong, method, **options
        As for `qr`.

    Examples
    --------
    >>> import rqrcp
    >>> f = rqrcp.id([[2, -8, 4], [1, -4, 2]], rank=1)
    >>> f.columns, f.coefficients.round(12)
    (array([1]), array([[-0.25,  1.  , -0.5 ]]))
    """
    return _approximate(ID, _native.id, a, _settings(**locals()))


def cur(
    a: MatrixLike,
    rank: SupportsIndex | None = None,
    *,
    tol: float | None = None,
    atol: float | None = None,
    cutoff: float | None = None,
    keep: SupportsIndex = 0,
    refine: bool = False,
    strong: bool = False,
    method: str = "auto",
    **options: Unpack[Options],
) -> CUR:
    """The CUR decomposition, which picks columns and rows: ``a ≈ a[:, f.columns] @ f.core @ a[f.rows]``.

    The parameters are those of `id`. The rows add to the error, so a `tol` takes a higher rank than it does there.

    Examples
    --------
    >>> import numpy as np, rqrcp
    >>> a = np.add.outer(np.arange(50), 2 * np.arange(40))
    >>> f = rqrcp.cur(a, rank=2)
    >>> np.allclose(a[:, f.columns] @ f.core @ a[f.rows], a)
    True
    """
    return _approximate(CUR, _native.cur, a, _settings(**locals()))


def _settings(a: Any, options: Options, overwrite_a: bool = False, **own: Any) -> dict[str, Any]:
    """The library's keywords among all the arguments of a call, which are its `locals()` as it starts."""
    return keywords(options, **own)


def _approximate(kind: type[R], call: Callable[..., Any], a: MatrixLike, settings: dict[str, Any]) -> R:
    require_limit(settings)
    matrix: Matrix = _inputs.matrix(a)
    return result(kind, a, matrix, call(matrix, settings))
