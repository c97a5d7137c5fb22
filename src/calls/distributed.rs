//! Factoring a matrix whose rows are dealt out among processes.
//!
//! The algorithms are the same code as on one process. All they need from outside is a [`Link`]
//! that carries messages; the `rqrcp-mpi` package provides one over MPI.
//!
//! [`Distribution::new`], the factorizations, and the calls that copy `R` or form or apply `Q` are
//! collective: all processes make them, in the same order, with the same options. If one fails on
//! one process, it fails on all.
//!
//! ```
//! use rqrcp::distributed::{Channels, Distribution};
//! use rqrcp::{Mat, Options};
//!
//! let ranks = Channels::run(3, |link| {
//!     let distribution = Distribution::new(link, 200, 24)?;
//!     let rows: Vec<usize> = distribution.layout().runs(200).flatten().collect();
//!     let local = Mat::from_fn(rows.len(), 50, |i, j| (rows[i] + j) as f64);
//!     distribution.qr(&Options::new(), local).map(|qr| qr.rank())
//! });
//! assert_eq!(ranks, [Ok(2), Ok(2), Ok(2)]);
//! ```

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::compiled::routines;
use crate::error::{refuse, require_rows};
use crate::factors::Factorization;
pub use crate::meter::Traffic;
use crate::plan::Plan;
use crate::processes::Processes;
pub use crate::processes::{Channels, Link, RowLayout};
use crate::{Call, Error, Input, Method, Options, Qr, Report, Tuxv, Warning, Workspace};

/// The rows of an m×n matrix, dealt out among the processes of a [`Link`].
#[derive(Clone, Copy)]
pub struct Distribution<'l> {
    processes: Processes<'l>,
    layout: RowLayout,
    rows: usize,
}

impl<'l> Distribution<'l> {
    /// Deals `rows` rows out `block` at a time, starting with process 0.
    ///
    /// Columns are factored in blocks whose size divides `block`, so it should be a multiple of
    /// the one wanted. 96 suits the defaults.
    pub fn new(link: &'l dyn Link, rows: usize, block: usize) -> Result<Self, Error> {
        // Any layout will do for agreeing on the real one.
        let everyone = Processes::new(link, RowLayout::new(link, 1)?);
        let layout = everyone.agree(RowLayout::new(link, block))?;
        everyone.require_same(&[("the number of rows", rows as u64), ("the block of rows", block as u64)])?;
        Ok(Self { processes: Processes::new(link, layout), layout, rows })
    }

    /// Which rows this process holds, of `A` and of every result that is dealt out.
    pub fn layout(&self) -> RowLayout {
        self.layout
    }

    /// As [`Options::qr`], where `a` is this process's rows.
    pub fn qr<'a, T: Scalar>(
        &self,
        options: &Options,
        a: impl Into<Input<'a, T>>,
    ) -> Result<DistributedQr<'l, 'static, T>, Error> {
        let a = a.into();
        let plan = self.plan(Call::Qr, options, a.view())?;
        (routines().qr)(self.processes, plan, a.into_operand()?).map(|qr| self.judged(qr))
    }

    /// As [`Options::qr_in_place`], where `a` is this process's rows.
    pub fn qr_in_place<'a, T: Scalar>(
        &self,
        options: &Options,
        a: impl Into<MatMut<'a, T>>,
        workspace: &mut Workspace<T>,
    ) -> Result<DistributedQr<'l, 'a, T>, Error> {
        let a = a.into();
        let plan = self.plan(Call::QrInPlace, options, Ok(a.as_ref()))?;
        (routines().qr_in_place)(self.processes, plan, a, workspace).map(|qr| self.judged(qr))
    }

    /// As [`Options::tuxv`]. `U` is dealt out as `A` is, and every process gets all of `X` and `V`.
    pub fn tuxv<'a, T: Scalar>(
        &self,
        options: &Options,
        a: impl Into<Input<'a, T>>,
    ) -> Result<Tuxv<T>, Error> {
        let a = a.into();
        let plan = self.plan(Call::Tuxv, &options.for_bases(), a.view())?;
        (routines().tuxv)(self.processes, &plan, &a.into_operand()?)
    }

    /// As [`Options::svd`]. `U` is dealt out as `A` is, and every process gets all of `s` and `V`.
    #[cfg(feature = "svd")]
    pub fn svd<'a, T: Scalar>(
        &self,
        options: &Options,
        a: impl Into<Input<'a, T>>,
    ) -> Result<crate::Svd<T>, Error> {
        let a = a.into();
        let plan = self.plan(Call::Svd, &options.for_bases(), a.view())?;
        let count = |value: Option<usize>| value.map_or(u64::MAX, |value| value as u64);
        self.processes.require_same(&[
            ("rank", count(options.rank)),
            ("iterations", count(options.iterations)),
            ("center", u64::from(options.is_centred)),
            ("oversampling", options.oversampling as u64),
            ("accuracy", options.accuracy.map_or(u64::MAX, f64::to_bits)),
            ("max_passes", count(options.max_passes)),
        ])?;
        (routines().svd)(self.processes, &plan, options, &a.into_operand()?)
    }

    /// As [`Options::footprint`], for this process's part of a matrix with so many `cols`. It sends no message.
    #[doc(hidden)]
    pub fn footprint<T: Scalar>(&self, options: &Options, call: Call, cols: usize) -> Result<u128, Error> {
        options.footprint_among::<T>(self.processes, call, (self.rows, cols), false)
    }

    /// Finding the rank and the warnings takes every process, so it cannot wait until one of them asks.
    fn judged<'a, T: Scalar>(&self, local: Factorization<'a, T>) -> DistributedQr<'l, 'a, T> {
        (routines().warnings)(&local, self.processes);
        DistributedQr { local: Qr::new(local), processes: self.processes }
    }

    /// Checks that the call makes sense, and that all processes are making the same one.
    fn plan<T: Scalar>(
        &self,
        call: Call,
        options: &Options,
        a: Result<MatRef<'_, T>, Error>,
    ) -> Result<Plan, Error> {
        let plan = self.processes.agree(a.and_then(|a| {
            require_rows(self.layout.local_rows(self.rows), a.rows())?;
            let options = options.checked_for(call)?;
            let plan = (routines::<T>().plan_among)(self.processes, options, self.rows, a.cols())?;
            // The other processes would wait for ever for one that had stopped.
            refuse(&[(
                plan.setup.cancel.is_some(),
                "cancellable_progress",
                "unset for a distributed matrix",
            )])?;
            Ok(plan)
        }))?;

        let bits = |value: Option<f64>| value.map_or(u64::MAX, f64::to_bits);
        let kind = [Call::Qr, Call::QrInPlace, Call::Tuxv].iter().take_while(|&&other| other != call).count();
        self.processes.require_same(&[
            ("the call", kind as u64),
            ("the scalar type", 2 * size_of::<T>() as u64 + u64::from(T::IS_COMPLEX)),
            ("the number of rows", plan.rows as u64),
            ("the number of columns", plan.cols as u64),
            ("the block of rows", self.layout.block() as u64),
            ("method", plan.method as u64),
            ("strong", u64::from(plan.is_strong)),
            ("rank", plan.rank as u64),
            ("keep", plan.fixed.len() as u64),
            ("tolerance", bits(plan.limits.tolerance)),
            ("atol", bits(plan.limits.atol)),
            ("cutoff", bits(plan.limits.cutoff)),
            ("rcond", bits(options.rcond)),
            ("block", plan.block as u64),
            ("block", (plan.widths.narrow as u64).rotate_left(32) ^ plan.widths.wide as u64),
            ("padding", plan.padding as u64),
            ("iterations", plan.iterations as u64),
            ("omega", u64::from(plan.given.omega.is_some())),
            ("simd", plan.backend().simd() as u64),
        ])?;
        refuse(&[(!self.processes.is_alone() && plan.is_strong, "strong", "off on several processes")])?;
        if !self.processes.is_alone() && !plan.method.distributes() {
            return Err(Error::UnsuitableMethod { method: plan.method, need: "run on several processes" });
        }
        Ok(plan)
    }
}

impl std::fmt::Debug for Distribution<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Distribution").field("layout", &self.layout).field("rows", &self.rows).finish()
    }
}

/// `A·P ≈ Q·R` with the rows of `Q` and `R` dealt out as those of `A` were. Every process has the
/// same permutation, diagonal, rank and error. See [`Qr`] for their meanings.
pub struct DistributedQr<'l, 'a, T: Scalar> {
    local: Qr<'a, T>,
    processes: Processes<'l>,
}

impl<T: Scalar> DistributedQr<'_, '_, T> {
    /// k, the columns that were factored.
    pub fn factored(&self) -> usize {
        self.local.factored()
    }

    /// The numerical rank.
    pub fn rank(&self) -> usize {
        self.local.rank()
    }

    /// `P`: column `j` of `A·P` is column `permutation()[j]` of `A`.
    pub fn permutation(&self) -> &[usize] {
        self.local.permutation()
    }

    /// The absolute values on the diagonal of `R`.
    pub fn diagonal(&self) -> &[f64] {
        self.local.diagonal()
    }

    /// Why the result may not be what was asked for.
    pub fn warnings(&self) -> &[Warning] {
        self.local.warnings()
    }

    /// The relative error.
    pub fn error(&self) -> f64 {
        self.local.error()
    }

    /// The method that ran.
    pub fn method(&self) -> Method {
        self.local.method()
    }

    /// What the factorization cost this process.
    pub fn report(&self) -> &Report {
        self.local.report()
    }

    /// This process's entries of column `j` of `R`, down to the diagonal. The rest are zero.
    /// It copies nothing.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn r_column(&self, j: usize) -> &[T] {
        &self.local.0.factors.stored_r().col(j)[..self.processes.local(self.factored().min(j + 1))]
    }

    /// A copy of this process's rows of `R`.
    pub fn r(&self) -> Result<Mat<T>, Error> {
        (routines().r)(&self.local.0, self.processes)
    }

    /// This process's rows of the first k columns of `Q`.
    pub fn thin_q(&self) -> Result<Mat<T>, Error> {
        (routines().q)(&self.local.0, self.processes, self.factored())
    }

    /// Forms the same in the memory of the factors, which needs no more, and lends it to `receive`.
    pub fn into_thin_q<V>(mut self, receive: impl FnOnce(MatRef<'_, T>) -> V) -> V {
        (routines().expand_q)(&mut self.local.0, self.processes)
            .expect("a distributed call cannot be cancelled");
        receive(self.local.reflectors())
    }

    /// `C ← Q·C`, where `c` is this process's rows.
    pub fn apply_q<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_q)(&self.local.0, self.processes, false, c.into())
    }

    /// `C ← Qᴴ·C`, where `c` is this process's rows.
    pub fn apply_q_adjoint<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_q)(&self.local.0, self.processes, true, c.into())
    }
}

impl<T: Scalar> std::fmt::Debug for DistributedQr<'_, '_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("DistributedQr").field(&self.local).finish()
    }
}
