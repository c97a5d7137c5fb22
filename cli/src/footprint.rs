//! The memory that a run needs beyond its matrix, known before anything is allocated.

use rqrcp::Method;

use crate::args::{Common, IdArgs, QrArgs, SvdArgs};

/// The sizes that one process's needs depend on.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// The rows that this process holds.
    rows: u128,
    cols: u128,
    /// min(m, n) of the whole matrix.
    order: u128,
    /// The words of the sample and of the block's other temporaries.
    workspace: u128,
    is_sparse: bool,
}

impl Footprint {
    /// For a process that holds `own_rows` of a matrix of this shape.
    pub fn new(common: &Common, (rows, cols): (usize, usize), own_rows: usize) -> Self {
        let (order, rows, cols) = (rows.min(cols) as u128, own_rows as u128, cols as u128);
        // The widest block that the library takes by default.
        let widest: usize = if order >= 6000 { 128 } else { 64 };
        let block = (common.block.map_or(widest, std::num::NonZero::get) as u128).min(order);
        // A matrix of one block has no sample, but the default block may be narrower than that.
        let is_sampled = order > 0 && cols > common.block.map_or(1, std::num::NonZero::get) as u128;
        let pad = if is_sampled { common.pad.unwrap_or(8) as u128 } else { 0 };
        Self {
            rows,
            cols,
            order,
            workspace: (2 * block + pad).saturating_mul(rows + 2 * cols),
            is_sparse: false,
        }
    }

    /// The same for a sparse matrix, which is never copied.
    pub(crate) fn sparse(self) -> Self {
        Self { is_sparse: true, ..self }
    }

    /// The highest rank to which any subcommand can take a sparse matrix in the `available` bytes.
    pub(crate) fn most_sparse_rank(self, available: u64, element: usize) -> usize {
        let spare: u128 = u128::from(available).saturating_sub(self.bytes(0, element));
        // The SVD takes the most: six vectors on each side for each value, and a block to transpose.
        (spare / (8 * (self.rows + self.cols).max(1) * element as u128)).max(1) as usize
    }

    /// The bytes of the workspace and of `words` more elements, each of `element` bytes.
    pub fn bytes(self, words: u128, element: usize) -> u128 {
        // Each column also has a place in the permutation, and a few norms.
        self.workspace.saturating_add(words).saturating_mul(element as u128).saturating_add(48 * self.cols)
    }

    /// The words that `qr` adds, if it `copies_factors` to write them or if not.
    pub fn of_qr(self, args: &QrArgs, copies_factors: bool) -> u128 {
        let rank = self.clamp(args.stop.rank.unwrap_or(usize::MAX));
        // With a tolerance the factors may be far smaller, so they are checked for once that is known.
        let factors = if args.stop.is_adaptive() { 0 } else { (self.rows + self.cols).saturating_mul(rank) };
        let may_defer = match args.method {
            Method::Auto => rank < self.order,
            named => matches!(named, Method::Trqrcp | Method::Ssrqrcp),
        };
        let copies =
            u128::from(args.common.repeat.get() > 1 && !self.is_sparse) + 2 * u128::from(args.strong);
        let factors = factors.saturating_mul(if may_defer { 2 } else { u128::from(copies_factors) });
        (self.rows * self.cols).saturating_mul(copies).saturating_add(factors)
    }

    /// The words that `svd` adds.
    pub fn of_svd(self, args: &SvdArgs) -> u128 {
        let rank = self.clamp(args.stop.rank.map_or(0, |rank| rank.saturating_add(args.oversample)));
        if args.iters.is_some() {
            return (2 * self.rows + 4 * self.cols).saturating_mul(rank);
        }
        (self.rows + self.cols).saturating_mul((6 * (rank + 8).max(24)).min(3 * self.order))
    }

    /// The words that `id` adds.
    pub fn of_id(self, args: &IdArgs) -> u128 {
        let rank = self.clamp(args.stop.rank.unwrap_or(usize::MAX));
        let (rank, sketches) = if args.refine { ((2 * rank).min(self.order), 3) } else { (rank, 0) };
        let overwrites = match args.method {
            Method::Auto => 4 * rank > self.order && !self.is_sparse,
            named => !matches!(named, Method::Trqrcp | Method::Ssrqrcp),
        };
        let copies = if args.strong { 2 } else { u128::from(overwrites) };
        copies * self.rows * self.cols
            + args.stop.rank.map_or(0, |_| (self.rows + (3 + sketches) * self.cols) * rank)
    }

    fn clamp(self, rank: usize) -> u128 {
        (rank as u128).min(self.order)
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::args::{Cli, Command};

    fn bytes(arguments: &str, shape: (usize, usize)) -> u128 {
        let Command::Qr(args) = Cli::parse_from(arguments.split(' ')).command else { panic!("{arguments}") };
        let footprint = Footprint::new(&args.common, shape, shape.0 / 2);
        footprint.bytes(footprint.of_qr(&args, false), 8)
    }

    #[test]
    fn one_column_needs_little_more_than_itself() {
        assert_eq!(bytes("rqrcp qr", (2_000_000, 1)) / 1_000_000, 16);
    }

    #[test]
    fn a_small_matrix_still_pays_for_its_padding() {
        assert!(bytes("rqrcp qr --method rqrcp --pad 1000000000", (50, 50)) >= 1_000_000_000_000);
    }

    #[test]
    fn the_largest_requests_do_not_overflow() {
        let arguments = format!("rqrcp qr --strong --method trqrcp --pad {}", usize::MAX);
        assert_eq!(bytes(&arguments, (usize::MAX, usize::MAX)), u128::MAX);
    }
}
