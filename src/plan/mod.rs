//! The options, resolved for one matrix, and the [`Context`] in which they are carried out.

mod context;
mod given;
mod monitor;
mod rounding;

pub(crate) use context::{Context, Setup};
pub(crate) use monitor::Monitor;

use rqrcp_kernels::{AllocError, Backend, Mat, Products, Scalar};

use crate::error::refuse;
use crate::limits::Limits;
use crate::method::Renewal;
use crate::options::Given;
use crate::processes::Processes;
use crate::progress::Callback;
use crate::steps::sketch::Gaussian;
use crate::tuning::{Machine, Widths};
use crate::{Departures, Error, Method, Options, Progress, Workspace, tuning};

/// How the matrix is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Dense,
    Sparse,
    Implicit,
}

/// Every number that a factorization needs, with the defaults filled in.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Never [`Method::Auto`].
    pub(crate) method: Method,
    pub(crate) kind: Kind,
    /// The paper's `m`, over all processes.
    pub(crate) rows: usize,
    /// The paper's `n`.
    pub(crate) cols: usize,
    /// The paper's `k`: the most columns to factor.
    pub(crate) rank: usize,
    /// The widest block, and the widths that each way of choosing pivots aims at.
    pub(crate) block: usize,
    pub(crate) widths: Widths,
    /// The block size that the caller asked for.
    pub(crate) given_block: Option<usize>,
    pub(crate) padding: usize,
    pub(crate) limits: Limits,
    pub(crate) rcond: f64,
    /// Whether that is to be obeyed as it is, and not only as the least threshold.
    pub(crate) is_rcond_given: bool,
    pub(crate) given: Given,
    pub(crate) departures: Departures,
    pub(crate) is_strong: bool,
    /// Whether the method is our own choice, so that its pivots may be changed to show the rank.
    pub(crate) is_auto: bool,
    /// Whether the caller may solve with the factors, and so needs any [rows that they lose](crate::qr::lost_rows).
    pub(crate) saves_rows: bool,
    /// The columns that go first, in this order.
    pub(crate) fixed: Vec<usize>,
    /// How many of them are factored whatever the tolerance.
    pub(crate) keep: usize,
    /// Whether an ID looks for better columns than pivoting finds.
    pub(crate) is_refined: bool,
    /// The paper's `j_max`.
    pub(crate) iterations: usize,
    pub(crate) progress: Option<Callback>,
    pub(crate) setup: Setup,
}

impl Plan {
    /// Checks the options, and resolves them for a matrix that one process holds. One that is not dense needs a method
    /// that only reads it.
    pub(crate) fn of<T: Scalar>(
        options: &Options,
        kind: Kind,
        (rows, cols): (usize, usize),
    ) -> Result<Self, Error> {
        if kind == Kind::Dense {
            return Self::among::<T>(Processes::ALONE, options, rows, cols);
        }
        let method = if options.method == Method::Auto { Method::Trqrcp } else { options.method };
        if !method.only_reads() {
            return Err(Error::UnsuitableMethod { method, need: "factor a sparse or implicit matrix" });
        }
        refuse(&[
            (options.is_strong, "strong", "off for a sparse or implicit matrix"),
            (options.is_refined && kind == Kind::Implicit, "refine", "off for an implicit matrix"),
            (options.given.sketch.is_some(), "sketch", "unset for a sparse or implicit matrix"),
        ])?;
        // Its shape may be far beyond what memory holds, and its norms and pivots must fit all the same.
        Mat::<f64>::try_zeros(rows.max(cols), 4)?;
        Ok(Self {
            kind,
            is_auto: is_auto(options),
            ..Self::among::<T>(Processes::ALONE, &options.clone().method(method), rows, cols)?
        })
    }

    /// The same for a dense matrix that `processes` share. It sends no message.
    pub(crate) fn among<T: Scalar>(
        processes: Processes<'_>,
        options: &Options,
        rows: usize,
        cols: usize,
    ) -> Result<Self, Error> {
        let setup = Setup::new(options)?;
        if rows == 0 {
            // Such a matrix takes no memory however wide it is, but its norms and pivots do.
            Mat::<f64>::try_zeros(cols, 4)?;
        }
        let rank = options.rank.unwrap_or(usize::MAX).min(rows).min(cols);
        // Strong pivoting needs the trailing matrix, and not every method can be distributed.
        let suits = |method: &Method| {
            !(options.is_strong && method.only_reads()) && (processes.is_alone() || method.distributes())
        };
        let method = match options.method {
            Method::Auto if !is_auto(options) => Method::Rqrcp,
            Method::Auto => Some(setup.machine.fastest_method::<T>(rows, cols, rank))
                .filter(suits)
                .unwrap_or(Method::Hybrid),
            named => named,
        };
        let mut fixed = Vec::new();
        let kept = options.keep.min(cols);
        fixed.try_reserve_exact(kept).map_err(|_| AllocError::of::<usize>(kept))?;
        fixed.extend(0..kept);
        let mut plan = Self {
            method,
            rows,
            cols,
            rank,
            block: 1,
            widths: Widths { narrow: 1, wide: 1 },
            given_block: options.block,
            padding: options.padding.unwrap_or(tuning::PADDING),
            limits: options.limits,
            rcond: 0.0,
            is_rcond_given: options.rcond.is_some(),
            kind: Kind::Dense,
            given: options.given.clone(),
            departures: options.departures,
            is_strong: options.is_strong,
            is_auto: is_auto(options),
            saves_rows: false,
            fixed,
            keep: options.keep.min(rank),
            is_refined: options.is_refined,
            iterations: options.iterations.unwrap_or(1),
            progress: options.progress.clone(),
            setup,
        };
        plan.rcond = options.rcond.unwrap_or(plan.rounding_level::<T>());
        if !processes.is_alone() {
            // Every process repeats the selection, and with other products they might not all get the same bits.
            refuse(&[
                (options.departures != Departures::All, "as_published", "off on several processes"),
                (options.products != Products::Own, "products", "own on several processes"),
            ])?;
        }
        if options.departures != Departures::All && method == Method::Hybrid {
            return Err(Error::UnsuitableMethod {
                method,
                need: "run as published, since it is not in the paper",
            });
        }
        plan.check_own_parts::<T>(processes)?;
        match &options.given.omega {
            Some(omega) => plan.with_omega::<T>(processes, omega, options.padding),
            None => Ok(plan.with_blocks::<T>(processes)),
        }
    }

    /// The source of `Ω`.
    pub(crate) fn gaussian(&self) -> Gaussian {
        Gaussian::starting_with(self.given.omega.clone(), self.setup.seed)
    }

    pub(crate) fn machine(&self) -> Machine {
        self.setup.machine
    }

    pub(crate) fn backend(&self) -> Backend {
        self.setup.machine.backend
    }

    /// Chooses the block sizes for the method and shape.
    pub(crate) fn with_blocks<T: Scalar>(mut self, processes: Processes<'_>) -> Self {
        let (widths, widest) = self.machine().widths::<T>(self.method, [self.rows, self.cols, self.rank]);
        let fit =
            |default: usize| processes.fit_block(self.given_block.unwrap_or(default)).min(self.rank).max(1);
        (self.block, self.widths) =
            (fit(widest), Widths { narrow: fit(widths.narrow), wide: fit(widths.wide) });
        self
    }

    /// The context for carrying it out. Its clock starts now.
    pub(crate) fn context<'a, T: Scalar>(
        &'a self,
        processes: Processes<'a>,
        workspace: &'a mut Workspace<T>,
    ) -> Context<'a, T> {
        // A pass over the matrix weighs as much as factoring a few columns.
        let flops = self.flops_until(self.rank) + 32.0 * self.rows as f64 * self.cols as f64;
        let mut context = Context::new(&self.setup, workspace, processes, flops);
        context.executor.assign_owners(self.cols);
        context
    }

    pub(crate) fn is_dense(&self) -> bool {
        self.kind == Kind::Dense
    }

    /// The same with a threshold that is to be obeyed.
    pub(crate) fn with_rcond(self, rcond: f64) -> Self {
        Self { rcond, is_rcond_given: true, ..self }
    }

    /// Refuses a method that does not reveal rank.
    pub(crate) fn revealing(self) -> Result<Self, Error> {
        if self.method.reveals_rank() {
            Ok(self)
        } else {
            Err(Error::UnsuitableMethod { method: self.method, need: "reveal rank" })
        }
    }

    /// The same without what the caller has asked of its own factorization alone.
    fn plain(&self) -> Self {
        let (limits, given, departures) = (Limits::NONE, Given::default(), Departures::All);
        Self { limits, given, departures, is_strong: false, saves_rows: false, ..self.clone() }
    }

    /// A plan for the full, unpivoted QR of a matrix that turns up along the way.
    pub(crate) fn unpivoted(&self, rows: usize, cols: usize) -> Self {
        Self {
            method: Method::Qr,
            kind: Kind::Dense,
            rows,
            cols,
            rank: rows.min(cols),
            block: self.widths.narrow,
            fixed: Vec::new(),
            keep: 0,
            progress: None,
            ..self.plain()
        }
    }

    /// The same with pivoting.
    pub(crate) fn pivoted<T: Scalar>(&self, rows: usize, cols: usize) -> Self {
        self.pivoted_among::<T>(Processes::ALONE, rows, cols)
    }

    /// The same for a matrix that `processes` share.
    pub(crate) fn pivoted_among<T: Scalar>(
        &self,
        processes: Processes<'_>,
        rows: usize,
        cols: usize,
    ) -> Self {
        let method = if processes.is_alone() {
            self.machine().fastest_method::<T>(rows, cols, rows.min(cols))
        } else {
            Method::Hybrid
        };
        Self { method, ..self.unpivoted(rows, cols) }.with_blocks::<T>(processes)
    }

    /// The same matrix to another `rank`, by the fastest method for that, with no tolerance.
    pub(crate) fn at_rank<T: Scalar>(&self, rank: usize) -> Self {
        let rank = rank.min(self.rows).min(self.cols);
        let method = match self.kind {
            Kind::Dense => self.machine().fastest_method::<T>(self.rows, self.cols, rank),
            Kind::Sparse | Kind::Implicit => Method::Trqrcp,
        };
        Self { method, rank, ..self.plain() }.with_blocks::<T>(Processes::ALONE)
    }

    /// The columns that are factored before pivoting starts.
    pub(crate) fn fixed_count(&self) -> usize {
        self.fixed.len().min(self.rank)
    }

    /// The paper's `ℓ`, or zero if there is no sample. We draw none for a matrix of one block.
    pub(crate) fn sample_rows(&self) -> usize {
        let needs_one = self.cols > self.widths.narrow.min(self.rank) || self.departures != Departures::All;
        match self.method.renewal() {
            Some(Renewal::Never) => self.rank.saturating_add(self.padding),
            Some(Renewal::Update | Renewal::Redraw) if needs_one => {
                self.widths.narrow.saturating_add(self.padding)
            }
            Some(Renewal::Update | Renewal::Redraw) | None => 0,
        }
    }

    /// The flops of Householder QR on the first `columns` columns.
    pub(crate) fn flops_until(&self, columns: usize) -> f64 {
        let (m, n, k) = (self.rows as f64, self.cols as f64, columns as f64);
        4.0 * m * n * k - 2.0 * (m + n) * k * k + 4.0 / 3.0 * k * k * k
    }

    /// The progress once so many columns are `factored`.
    pub(crate) fn progress_at(&self, factored: usize) -> Progress {
        let fraction =
            if factored < self.rank { self.flops_until(factored) / self.flops_until(self.rank) } else { 1.0 };
        Progress { factored, total: self.rank, fraction }
    }

    /// Tells the caller, if it has asked, that so many columns are `factored`. A factorization that
    /// turns up along the way has no news, but can be cancelled too.
    pub(crate) fn report_progress<T: Scalar>(&self, context: &mut Context<'_, T>, factored: usize) {
        match &self.progress {
            Some(callback) => context.monitor.report(
                &mut context.executor.threads,
                Some(callback),
                self.progress_at(factored),
            ),
            None => context.monitor.offer_to_cancel(&mut context.executor.threads),
        }
    }

    /// Whether it asks for every column, with no tolerance and no check on the pivots.
    pub(crate) fn is_full(&self) -> bool {
        self.rank == self.rows.min(self.cols) && self.limits.is_none() && !self.is_strong
    }

    /// Whether the hybrid method pivots a column at a time, once so many are `done`.
    pub(crate) fn finishes_unblocked<T: Scalar>(
        &self,
        processes: Processes<'_>,
        done: usize,
        is_orthogonal: bool,
    ) -> bool {
        let (rows, cols) = (self.rows - done, self.cols - done);
        let may = self.is_full() && self.given_block.is_none() && processes.is_alone();
        may && self.machine().takes_kernel_finish::<T>(rows, cols, is_orthogonal)
    }

    /// The rows into which the matrix is folded before it is sketched, if it is.
    pub(crate) fn folded_rows(&self) -> Option<usize> {
        let may = self.method.renewal() == Some(Renewal::Update)
            && self.kind == Kind::Dense
            && self.departures == Departures::All
            && self.given.omega.is_none()
            && self.given.sketch.is_none();
        self.machine().folded_rows(self.rows, self.sample_rows()).filter(|_| may && self.sample_rows() > 0)
    }

    /// The columns to keep for `Ω` on this process. TRQRCP may need it both folded and written out.
    pub(crate) fn sketched_rows(&self, processes: Processes<'_>) -> usize {
        let (folded, rows) =
            (self.folded_rows(), if self.given.sketch.is_none() { processes.local(self.rows) } else { 0 });
        folded.map_or(rows, |folded| if self.method.only_reads() { folded + rows } else { folded })
    }
}

/// Whether the `options` leave the whole choice of pivots to us.
fn is_auto(options: &Options) -> bool {
    options.method == Method::Auto && options.departures == Departures::All && options.given.is_empty()
}
