//! The routines that compute, compiled here once for each of the four types.
//!
//! Rust compiles a generic function in the crate that names its type. If the public [`calls`](crate::calls)
//! went straight into the generic layers, every user's crate would compile those layers again, after each
//! edit and with its own optimisation level. So the calls go through a table of function pointers, which
//! only this crate fills in. The `gemm` crate does likewise.

use std::any::Any;
use std::sync::OnceLock;

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar, c32, c64};

use crate::factors::Factorization;
use crate::operand;
use crate::operand::Operand;
use crate::plan::Plan;
use crate::processes::Processes;
use crate::qr;
use crate::solve::{self, Precision, Solver, Uneven};
use crate::sparse::Compressed;
use crate::{Call, Cur, Error, Id, Options, QrParts, Report, Solution, Sparse, Tuxv, Warning, Workspace};

type Result<V = ()> = std::result::Result<V, Error>;

/// The routines for elements of type `T`. A `bool` beside a matrix says whether to apply the adjoint.
#[allow(clippy::type_complexity, reason = "each type is the signature of one function")]
pub(crate) struct Routines<T: Scalar> {
    pub(crate) plan: fn(&Options, &Operand<T>) -> Result<Plan>,
    pub(crate) plan_among: fn(Processes, &Options, usize, usize) -> Result<Plan>,
    pub(crate) footprint: fn(Processes, &Plan, &Options, Call) -> u128,
    pub(crate) working_copy: fn(&Options, Operand<T>) -> Result<Mat<T>>,
    pub(crate) qr: fn(Processes, Plan, Operand<T>) -> Result<Factorization<'static, T>>,
    pub(crate) restore: fn(&Options, QrParts<T>) -> Result<Factorization<'static, T>>,
    pub(crate) qr_in_place:
        for<'a> fn(Processes, Plan, MatMut<'a, T>, &mut Workspace<T>) -> Result<Factorization<'a, T>>,

    pub(crate) rank: fn(&Factorization<T>) -> usize,
    pub(crate) rank_at: fn(&Factorization<T>, f64) -> usize,
    pub(crate) warnings: for<'f> fn(&'f Factorization<T>, Processes) -> &'f [Warning],
    pub(crate) report: for<'f> fn(&'f Factorization<T>) -> &'f Report,
    pub(crate) r: fn(&Factorization<T>, Processes) -> Result<Mat<T>>,
    pub(crate) q: fn(&Factorization<T>, Processes, usize) -> Result<Mat<T>>,
    pub(crate) expand_q: fn(&mut Factorization<T>, Processes) -> Result,
    pub(crate) apply_q: fn(&Factorization<T>, Processes, bool, MatMut<T>) -> Result,
    pub(crate) apply_q_on_the_right: fn(&Factorization<T>, bool, MatMut<T>) -> Result,
    pub(crate) apply_p: fn(&Factorization<T>, bool, MatMut<T>) -> Result,
    pub(crate) apply_p_on_the_right: fn(&Factorization<T>, bool, MatMut<T>) -> Result,
    pub(crate) qr_approximation: fn(&Factorization<T>) -> Result<Mat<T>>,
    #[cfg(feature = "faer-0_24")]
    pub(crate) block_grams: fn(&Factorization<T>, MatRef<T>) -> Mat<T>,

    pub(crate) range_basis: fn(&Factorization<T>) -> Result<Mat<T>>,
    pub(crate) null_basis: fn(&Factorization<T>) -> Result<Mat<T>>,
    pub(crate) solve: fn(&Factorization<T>, &OnceLock<Uneven<T>>, Operand<T>) -> Result<Solution<T>>,
    pub(crate) pseudo_inverse: fn(&Factorization<T>) -> Result<Mat<T>>,
    pub(crate) determinant: fn(&Factorization<T>) -> Result<T>,
    pub(crate) log_determinant: fn(&Factorization<T>) -> Result<(T, f64)>,

    pub(crate) least_squares: fn(&Options, Operand<T>) -> Result<Solver<T>>,
    pub(crate) fit: fn(&Solver<T>, Operand<T>, bool) -> Result<Solution<T>>,
    pub(crate) standard_errors: fn(&Precision<T>, &[f64]) -> Result<Mat<f64>>,
    pub(crate) covariance: fn(&Precision<T>, f64) -> Result<Mat<T>>,
    pub(crate) id: fn(&Options, Operand<T>) -> Result<Id<T>>,
    pub(crate) cur: fn(&Options, Operand<T>) -> Result<Cur<T>>,
    pub(crate) tuxv: fn(Processes, &Plan, &Operand<T>) -> Result<Tuxv<T>>,
    #[cfg(feature = "svd")]
    pub(crate) svd: fn(Processes, &Plan, &Options, &Operand<T>) -> Result<crate::Svd<T>>,
    #[cfg(feature = "svd")]
    pub(crate) normwise_svd: fn(&Plan, &Operand<T>, usize) -> Result<solve::svd::Decomposed<T>>,
    #[cfg(feature = "svd")]
    pub(crate) svd_approximation: fn(&crate::Svd<T>) -> Result<Mat<T>>,

    pub(crate) sparse: fn(Compressed<T>) -> Result<Sparse<T>>,
    pub(crate) sparse_product: fn(&Compressed<T>, MatRef<T>, MatMut<T>) -> Result,
}

impl<T: Scalar> Routines<T> {
    /// A method of a factorization needs a closure around it, to serve for any lifetime.
    const ALL: Self = Self {
        plan: |options, a| a.plan(options),
        plan_among: Plan::among::<T>,
        footprint: solve::footprint::<T>,
        working_copy: qr::working_copy,
        qr: Factorization::of,
        restore: qr::restore,
        qr_in_place: |processes, plan, a, workspace| Factorization::in_place(processes, plan, a, workspace),

        rank: |qr| qr.rank(),
        rank_at: |qr, rcond| qr.judge(Processes::ALONE, &qr.plan.clone().with_rcond(rcond)).rank,
        warnings: |qr, processes| &qr.verdict(processes).warnings,
        report: |qr| qr.report(),
        r: |qr, processes| qr.r(processes),
        q: |qr, processes, cols| qr.q(processes, cols),
        expand_q: |qr, processes| qr.expand_q(processes),
        apply_q: |qr, processes, adjoint, c| qr.apply_q(processes, adjoint, c),
        apply_q_on_the_right: |qr, adjoint, c| qr.apply_q_on_the_right(adjoint, c),
        apply_p: |qr, adjoint, c| qr.apply_p(adjoint, c),
        apply_p_on_the_right: |qr, adjoint, c| qr.apply_p_on_the_right(adjoint, c),
        qr_approximation: |qr| qr.approximation(),
        #[cfg(feature = "faer-0_24")]
        block_grams: |qr, y| qr.block_grams(y),

        range_basis: |qr| qr.range_basis(),
        null_basis: |qr| qr.null_basis(),
        solve: |qr, known, b| qr.solve(known, b),
        pseudo_inverse: |qr| qr.pseudo_inverse(),
        determinant: |qr| qr.determinant(),
        log_determinant: |qr| qr.log_determinant(),

        least_squares: Solver::new,
        fit: Solver::solve,
        standard_errors: Precision::standard_errors,
        covariance: Precision::covariance,
        id: solve::id,
        cur: solve::cur,
        tuxv: solve::tuxv,
        #[cfg(feature = "svd")]
        svd: solve::svd::svd,
        #[cfg(feature = "svd")]
        normwise_svd: solve::svd::normwise_svd,
        #[cfg(feature = "svd")]
        svd_approximation: solve::svd::approximation,

        sparse: Sparse::from_adjoint,
        sparse_product: operand::sparse::multiply_alone,
    };
}

/// The routines for `T`. It names only the one table, so that the linker can leave the others out.
pub(crate) fn routines<T: Scalar>() -> &'static Routines<T> {
    let table: fn() -> &'static dyn Any = const {
        match (T::IS_COMPLEX, size_of::<T::Real>()) {
            (false, 4) => for_f32,
            (false, _) => for_f64,
            (true, 4) => for_c32,
            (true, _) => for_c64,
        }
    };
    table().downcast_ref().expect("there are only four scalar types")
}

// Inlining one of these into another crate would compile its routines there.
#[inline(never)]
fn for_f32() -> &'static dyn Any {
    &Routines::<f32>::ALL
}

#[inline(never)]
fn for_f64() -> &'static dyn Any {
    &Routines::<f64>::ALL
}

#[inline(never)]
fn for_c32() -> &'static dyn Any {
    &Routines::<c32>::ALL
}

#[inline(never)]
fn for_c64() -> &'static dyn Any {
    &Routines::<c64>::ALL
}
