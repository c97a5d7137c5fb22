//! The routes, and how a test or a benchmark forces one.

use rqrcp_kernels::named_enum;

named_enum! {
    /// A way of doing one part of a call. Its [report](crate::Report::routes) counts how often each was taken.
    ///
    /// Routes come and go with the library's tuning, so use them to study a run, and do not depend on them.
    pub enum Route {
        /// A small matrix is factored by one kernel, on the calling thread.
        SmallKernel = "small-kernel",
        /// The hybrid method leaves its last columns to that kernel.
        KernelFinish = "kernel-finish",
        /// It pivots among the longest columns alone.
        ShortList = "short-list",
        /// It pivots among all the columns of a tall matrix, as one block.
        WholeGram = "whole-gram",
        /// It pivots among long columns and randomly drawn ones.
        LongList = "long-list",
        /// The columns of a wide matrix hold a tournament for the places on that list.
        ListTournament = "list-tournament",
        /// The list of a tall matrix is ranked on some of its rows.
        SomeRows = "some-rows",
        /// Where the first rows are far heavier than the others, the list is ranked on those.
        HeavyRows = "heavy-rows",
        /// A list of huge or tiny columns is ranked on a scaled copy.
        ScaledList = "scaled-list",
        /// The rows are folded into fewer before they meet `Ω`.
        Fold = "fold",
        /// The columns of a sample hold a tournament.
        SampleTournament = "sample-tournament",
        /// The passes that choose pivots read single precision.
        SinglePasses = "single-passes",
        /// The longest column joins the pivots of the caller's own rule, which were all too short.
        LongestAdded = "longest-added",
        /// A panel is factored by Householder's method.
        HouseholderPanel = "householder-panel",
        /// A panel is factored from its Gram matrix.
        CholeskyPanel = "cholesky-panel",
        /// A panel is factored in two such rounds.
        TwoRoundPanel = "two-round-panel",
        /// A panel is factored by TSQR.
        TsqrPanel = "tsqr-panel",
        /// Each slab of columns is updated right after its inner products are formed.
        SlabUpdate = "slab-update",
        /// All inner products are formed first.
        TwoStepUpdate = "two-step-update",
        /// `T` is multiplied into `Y` before the update.
        MergedFactor = "merged-factor",
        /// Part of an update is done beside the next block.
        LookAhead = "look-ahead",
        /// A left factor is packed once for each of several shared caches.
        CacheCopies = "cache-copies",
        /// A block's pivots are judged before it is applied, and some may be put back.
        JudgedBlock = "judged-block",
        /// Columns of which only rounding error is left are set to zero.
        NoiseDropped = "noise-dropped",
        /// In place of TRQRCP, the default factors a copy of the matrix: all of it is wanted, or light rows were spoiled.
        StoredAfterAll = "stored-after-all",
        /// Strong pivoting exchanges columns, and the matrix is factored again.
        StrongRepair = "strong-repair",
        /// Least squares takes `R` from a Gram matrix, and has no `Q`.
        SemiNormal = "semi-normal",
        /// It sorts uneven rows.
        SortedRows = "sorted-rows",
        /// It eliminates rows that are too light to count towards the rank.
        LightRows = "light-rows",
        /// It lets the right-hand side decide whether tiny columns are data.
        SuspectColumns = "suspect-columns",
        /// It solves without refinement.
        Unrefined = "unrefined",
        /// It forms `Q` for that.
        FormedQ = "formed-q",
        /// It refines the solution alone.
        PlainRefinement = "plain-refinement",
        /// It refines the solution and the residual, by Björck's method.
        Bjorck = "bjorck",
        /// It finds the shortest solution from rows of `A`, and not from those of `R`.
        OwnRows = "own-rows",
        /// It puts those equations in echelon form, since large columns cancel in them.
        Echelon = "echelon",
        /// It searches for the shortest solution that still fits.
        CappedNorm = "capped-norm",
        /// It also solves an ill-posed problem unscaled.
        UnscaledRival = "unscaled-rival",
        /// The SVD comes from block Krylov iteration.
        KrylovSvd = "krylov-svd",
        /// It comes from a Gram matrix.
        GramSvd = "gram-svd",
        /// It comes from a pivoted QR.
        PivotedSvd = "pivoted-svd",
        /// That ends in Jacobi's method, for the sake of small values.
        JacobiSvd = "jacobi-svd",
        /// An ID exchanges columns to make its coefficients smaller.
        Exchange = "exchange",
    }
}

/// The routes of each of these sets exclude one another.
const RIVALS: [&[Route]; 5] = [
    &[Route::ShortList, Route::LongList],
    &[Route::HouseholderPanel, Route::CholeskyPanel, Route::TwoRoundPanel, Route::TsqrPanel],
    &[Route::SlabUpdate, Route::TwoStepUpdate],
    &[Route::Unrefined, Route::PlainRefinement, Route::Bjorck],
    &[Route::KrylovSvd, Route::GramSvd, Route::PivotedSvd],
];

/// The routes that are taken wherever they are valid, and those that are taken only where nothing else is. It does not
/// reach the safeguards, which only the data can call for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overrides {
    forced: u64,
    avoided: u64,
}

impl Overrides {
    pub(crate) fn avoid(self, route: Route) -> Self {
        Self { forced: self.forced & !(1 << route as u32), avoided: self.avoided | 1 << route as u32 }
    }

    pub(crate) fn force(self, route: Route) -> Self {
        let rivals = RIVALS.into_iter().filter(|set| set.contains(&route)).flatten().copied();
        let Self { forced, avoided } = rivals.fold(self, Self::avoid);
        Self { forced: forced | 1 << route as u32, avoided: avoided & !(1 << route as u32) }
    }

    /// Whether to take a `route` that is valid, and that the estimates say `pays` or not.
    pub(super) fn takes(self, route: Route, pays: bool) -> bool {
        (if pays { !self.avoided } else { self.forced }) >> route as u32 & 1 == 1
    }
}
