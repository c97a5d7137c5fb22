//! Factoring a matrix whose rows are dealt out among processes.
//!
//! The algorithms are the same code as on one process. All they need from outside is a [`Link`]
//! that carries messages; the `rqrcp-mpi` package provides one over MPI.
//!
//! Every call here is collective: all processes make it, in the same order, with the same options.
//! If it fails on one, it fails on all.
//!
//! ```
//! use rqrcp::distributed::{Channels, Distribution};
//! use rqrcp::{Mat, Options};
//!
//! let ranks = Channels::run(3, |link| {
//!     let distribution = Distribution::new(link, 200, 24)?;
//!     let rows: Vec<usize> = distribution.layout().runs(200).flatten().collect();
//!     let local = Mat::from_fn(rows.len(), 50, |i, j| (rows[i] + j) as f64);
//!     distribution.qr(&Options::new(), local.as_ref()).map(|qr| qr.rank())
//! });
//! assert_eq!(ranks, [Ok(2), Ok(2), Ok(2)]);
//! ```

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::factor::{Plan, factor_in_place, factor_input};
pub use crate::schedule::{Channels, Link, RowLayout};
use crate::schedule::{Crew, Processes, Setup};
use crate::{Error, Method, Options, Qr, Report, Tuxv, Workspace};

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
        let layout = RowLayout::new(link, block)?;
        Ok(Self { processes: Processes::new(link, layout), layout, rows })
    }

    /// Which rows this process holds, of `A` and of every result that is dealt out.
    pub fn layout(&self) -> RowLayout {
        self.layout
    }

    /// As [`Options::qr`], where `a` is this process's rows.
    pub fn qr<T: Scalar>(
        &self,
        options: &Options,
        a: MatRef<'_, T>,
    ) -> Result<DistributedQr<'l, 'static, T>, Error> {
        let ((setup, plan), mut workspace) = (self.plan(options, a)?, Workspace::new());
        let mut crew = Crew::new(&setup, &mut workspace, self.processes, plan.flops());
        let factors = factor_input(&mut crew, &plan, a.into())?;
        Ok(DistributedQr {
            local: Qr::new(factors, &plan, crew.finish(), setup.clone()),
            processes: self.processes,
        })
    }

    /// As [`Options::qr_in_place`], where `a` is this process's rows.
    pub fn qr_in_place<'a, T: Scalar>(
        &self,
        options: &Options,
        a: MatMut<'a, T>,
        workspace: &mut Workspace<T>,
    ) -> Result<DistributedQr<'l, 'a, T>, Error> {
        let (setup, plan) = self.plan(options, a.as_ref())?;
        let mut crew = Crew::new(&setup, workspace, self.processes, plan.flops());
        let factors = factor_in_place(&mut crew, &plan, a)?;
        Ok(DistributedQr {
            local: Qr::new(factors, &plan, crew.finish(), setup.clone()),
            processes: self.processes,
        })
    }

    /// As [`Options::tuxv`]. `U` is dealt out as `A` is, and every process gets all of `X` and `V`.
    pub fn tuxv<T: Scalar>(&self, options: &Options, a: MatRef<'_, T>) -> Result<Tuxv<T>, Error> {
        self.plan(options, a)?;
        options.tuxv_among(self.processes, self.rows, a)
    }

    /// As [`Options::svd`]. `U` is dealt out as `A` is, and every process gets all of `s` and `V`.
    #[cfg(feature = "svd")]
    pub fn svd<T: Scalar>(&self, options: &Options, a: MatRef<'_, T>) -> Result<crate::Svd<T>, Error> {
        self.plan(options, a)?;
        options.svd_among(self.processes, self.rows, a)
    }

    /// Checks that the call makes sense, and that all processes are making the same one.
    fn plan<T: Scalar>(&self, options: &Options, a: MatRef<'_, T>) -> Result<(Setup, Plan), Error> {
        let (expected, found) = (self.layout.local_rows(self.rows), a.rows());
        let checked = options.setup().and_then(|setup| {
            if found == expected { Ok(setup) } else { Err(Error::RowMismatch { expected, found }) }
        });
        let setup = self.processes.agree(checked)?;
        let plan = Plan::new::<T>(options, &setup, self.processes, self.rows, a.cols());

        let bits = |value: Option<f64>| value.map_or(u64::MAX, f64::to_bits);
        self.processes.require_same([
            ("the scalar type", 2 * size_of::<T>() as u64 + u64::from(T::IS_COMPLEX)),
            ("the number of rows", plan.rows as u64),
            ("the number of columns", plan.cols as u64),
            ("the block of rows", self.layout.block() as u64),
            ("method", plan.method as u64),
            ("strong", u64::from(plan.is_strong)),
            ("rank", plan.rank as u64),
            ("tolerance", bits(plan.tolerance)),
            ("rcond", bits(options.rcond)),
            ("block", plan.block as u64),
            ("padding", plan.padding as u64),
            ("iterations", options.iterations.unwrap_or(1) as u64),
            ("oversampling", options.oversampling as u64),
            ("simd", setup.backend.simd() as u64),
        ])?;
        if !self.processes.is_alone() && plan.is_strong {
            return Err(Error::InvalidOption { name: "strong", requirement: "off on several processes" });
        }
        if !self.processes.is_alone() && !plan.method.distributes() {
            return Err(Error::UnsuitableMethod { method: plan.method, need: "run on several processes" });
        }
        Ok((setup, plan))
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

    /// The relative error of truncating.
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
    /// It copies nothing and is not collective.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn r_column(&self, j: usize) -> &[T] {
        &self.local.factors.stored_r().col(j)[..self.processes.local(self.factored().min(j + 1))]
    }

    /// A copy of this process's rows of `R`.
    pub fn r(&self) -> Result<Mat<T>, Error> {
        self.local.with_crew(self.processes, 0, |crew| self.local.factors.r(crew))
    }

    /// This process's rows of the first k columns of `Q`.
    pub fn thin_q(&self) -> Result<Mat<T>, Error> {
        self.local
            .with_crew(self.processes, self.factored(), |crew| self.local.factors.q(crew, self.factored()))
    }

    /// Forms the same in the memory of the factors, which needs no more, and lends it to `receive`.
    pub fn into_thin_q<V>(mut self, receive: impl FnOnce(MatRef<'_, T>) -> V) -> V {
        let (flops, mut workspace) = (self.local.flops_to_apply(self.factored()), Workspace::new());
        self.local.factors.expand_q(&mut Crew::new(&self.local.setup, &mut workspace, self.processes, flops));
        receive(self.local.reflectors())
    }

    /// `C ← Q·C`, where `c` is this process's rows.
    pub fn apply_q(&self, c: MatMut<'_, T>) -> Result<(), Error> {
        self.local.apply(self.processes, false, c)
    }

    /// `C ← Qᴴ·C`, where `c` is this process's rows.
    pub fn apply_q_adjoint(&self, c: MatMut<'_, T>) -> Result<(), Error> {
        self.local.apply(self.processes, true, c)
    }
}

impl<T: Scalar> std::fmt::Debug for DistributedQr<'_, '_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("DistributedQr").field(&self.local).finish()
    }
}
