//! The memory that each call needs beside its input: that of its factorizations, and what it holds between them.
//!
//! It bounds a call on any input that takes the usual route. A limit on the error counts only as far as
//! [`Plan::sure_rank`], and a solver's repairs of unusual input ask for their memory when they come to it.

use rqrcp_kernels::{AllocError, Scalar};

use crate::memory::require_room_in_parts;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::steps::Demand;
use crate::tuning;
use crate::{Options, Workspace};

/// The bytes in a solver's own lists, for each row and each column.
const LISTS: [f64; 2] = [24.0, 64.0];

/// With fewer columns than this, those lists fit in the slack of any headroom.
const LONG_LIST: usize = 4096;

/// A kind of call.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Qr,
    QrInPlace,
    /// Factoring, and the shortest solutions for so many right-hand sides.
    LeastSquares(usize),
    Id,
    Cur,
    Tuxv,
    #[cfg(feature = "svd")]
    Svd,
}

/// The most bytes that this process holds at once in a `call` with these `options`, which have given this `plan`.
#[cfg_attr(
    not(feature = "svd"),
    expect(unused_variables, reason = "only the SVD has options beyond its plan")
)]
pub(crate) fn footprint<T: Scalar>(
    processes: Processes<'_>,
    plan: &Plan,
    options: &Options,
    call: Call,
) -> u128 {
    let mut workspace: Workspace<T> = Workspace::new();
    let sizes = Sizes { context: &plan.context(processes, &mut workspace), plan };
    (match call {
        Call::Qr | Call::QrInPlace => plan.footprint(sizes.context, call == Call::QrInPlace),
        Call::LeastSquares(sides) => sizes.of_least_squares(sides),
        Call::Id => sizes.of_id(),
        Call::Cur => sizes.of_cur(),
        Call::Tuxv => sizes.of_tuxv(),
        #[cfg(feature = "svd")]
        Call::Svd => super::svd::footprint(sizes, options),
    }) as u128
}

/// What the memory of a call depends on.
#[derive(Clone, Copy)]
pub(super) struct Sizes<'a, 'c, T> {
    pub(super) context: &'a Context<'c, T>,
    pub(super) plan: &'a Plan,
}

impl<T: Scalar> Sizes<'_, '_, T> {
    /// Makes sure of all the `bytes` of a solver at its start, if its lists of columns have some `length`. They cannot fail
    /// gracefully, and come between its matrices.
    pub(super) fn require(self, length: usize, bytes: impl FnOnce(Self) -> f64) -> Result<(), AllocError> {
        if length < LONG_LIST { Ok(()) } else { require_room_in_parts::<4>(bytes(self) as usize) }
    }

    /// The scaled matrix and its factors, and for the shortest solutions `R₁₁⁻¹·R₁₂` and the QR of the equations' adjoint.
    pub(super) fn of_least_squares(self, sides: usize) -> f64 {
        let ([m, n, k], rank) = (self.shape(), self.plan.sure_rank());
        let shortest = self.entries(k * n + k * (n - k).max(k / 4.0)) + self.of_pivoted(self.plan.cols, rank);
        let solving = self.entries(4.0 * (m + n) * sides as f64) + self.of_q(self.plan.rows, sides);
        self.entries(m * n + k * k)
            + self.plan.footprint(self.context, false)
            + shortest
            + solving
            + self.lists()
    }

    /// The factors, `R₁₁⁻¹·R₁₂`, and the coefficients that are copied from that.
    pub(super) fn of_id(self) -> f64 {
        let ([_, n, k], rank) = (self.shape(), self.plan.sure_rank());
        let plain = self.plan.footprint(self.context, false) + self.entries(2.0 * k * n + k * k);
        if !self.plan.is_refined {
            return plain + self.lists();
        }
        let wide = self.plan.at_rank::<T>(tuning::sketch_rows(rank, rank));
        plain.max(wide.footprint(self.context, false) + self.entries(4.0 * wide.rank as f64 * n))
            + self.lists()
    }

    /// The ID, and then two copies of the chosen columns and four of the rows, with a QR of each.
    pub(super) fn of_cur(self) -> f64 {
        let ([m, n, k], rank) = (self.shape(), self.plan.sure_rank());
        let copies = self.entries((2.0 * m + 2.0 * n + 2.0 * k) * k);
        self.of_id() + copies + self.of_pivoted(rank, self.plan.rows) + self.of_pivoted(self.plan.cols, rank)
    }

    /// The factors, and the two bases that are made orthonormal in turn.
    pub(super) fn of_tuxv(self) -> f64 {
        let [m, n, k] = self.shape();
        let bases = self.entries((m + n + 3.0 * k) * k) + self.of_orthonormal(self.plan.sure_rank());
        self.plan.footprint(self.context, false) + bases
    }

    /// That of multiplying so many `vectors` by the matrix or its adjoint, and making them orthonormal.
    pub(super) fn of_orthonormal(self, vectors: usize) -> f64 {
        let long = self.plan.rows.max(self.plan.cols);
        let transposed = if self.plan.is_dense() { 0.0 } else { long as f64 * (vectors as f64 + 8.0) };
        self.plan.unpivoted(long, vectors).footprint(self.context, true) + self.entries(transposed)
    }

    /// That of a pivoted QR of a copy that is held already.
    pub(super) fn of_pivoted(self, rows: usize, cols: usize) -> f64 {
        self.plan.pivoted_among::<T>(self.context.processes, rows, cols).footprint(self.context, true)
    }

    /// That of applying a `Q` of so many `rows` to `cols` columns.
    fn of_q(self, rows: usize, cols: usize) -> f64 {
        Demand::of_reflections(rows, 0, self.plan.block, cols).bytes(&self.context.executor)
    }

    /// This process's rows, the columns, and the rank.
    pub(super) fn shape(self) -> [f64; 3] {
        [self.context.processes.local(self.plan.rows), self.plan.cols, self.plan.sure_rank()]
            .map(|len| len as f64)
    }

    /// The bytes of so many entries.
    pub(super) fn entries(self, count: f64) -> f64 {
        count * size_of::<T>() as f64
    }

    fn lists(self) -> f64 {
        LISTS.iter().zip(self.shape()).map(|(bytes, len)| bytes * len).sum()
    }
}
