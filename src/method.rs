//! The algorithms on offer.

use std::str::FromStr;

use rqrcp_kernels::named_enum;

use crate::Error;

named_enum! {
    /// An algorithm for `A·P ≈ Q·R`. Numbers refer to the listings in Duersch and Gu's paper.
    #[derive(Default)]
    pub enum Method {
        /// The fastest pivoted method for the shape and rank.
        #[default]
        Auto = "auto",
        /// Algorithm 4: pivots from a random sample, which is updated after each block.
        Rqrcp = "rqrcp",
        /// Algorithm 5: pivots from a random sample, which is drawn afresh for each block.
        Rsrqrcp = "rsrqrcp",
        /// Algorithm 3: all pivots from one large sample. For very low ranks.
        Ssrqrcp = "ssrqrcp",
        /// Algorithm 6: RQRCP without the trailing update. It only reads `A`.
        Trqrcp = "trqrcp",
        /// Section 2.3: pivots from a tournament among groups of columns.
        Carrqr = "carrqr",
        /// Algorithm 2: classical pivoting with blocked updates, as LAPACK's `geqp3`.
        Qrcp = "qrcp",
        /// Algorithm 1: classical pivoting, one column at a time.
        QrcpUnblocked = "qrcp-unblocked",
        /// Blocked QR with no pivoting. It does not reveal rank.
        Qr = "qr",
        /// QR with no pivoting, one column at a time.
        QrUnblocked = "qr-unblocked",
        /// Blocked QR after sorting the columns by norm. It does not reveal rank.
        QrPresorted = "qr-presorted",
        /// Classical pivoting within a shortlist of long and randomly drawn columns. It is not in the paper.
        Hybrid = "hybrid",
    }
}

/// How a method works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Algorithm {
    /// Each reflection is applied at once. It `pivots` classically, or not at all.
    Unblocked { pivots: bool },
    /// It pivots classically, and applies the reflections at the end of each block.
    Lazy,
    /// A rule chooses a block of pivots, and the trailing matrix is then updated in place.
    Blocked(Rule),
    /// A sample chooses them, and the trailing matrix is never formed.
    Deferred(Renewal),
}

/// How a block of pivots is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    InOrder,
    Presorted,
    Tournament,
    Shortlist,
    Sample(Renewal),
}

/// What becomes of a sample once a block of pivots has been taken from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Renewal {
    Update,
    Redraw,
    /// Nothing, since it has given all the pivots beforehand.
    Never,
}

impl Method {
    /// The one description of each method, from which all else about it follows.
    pub(crate) fn algorithm(self) -> Algorithm {
        match self {
            Self::Rqrcp => Algorithm::Blocked(Rule::Sample(Renewal::Update)),
            Self::Rsrqrcp => Algorithm::Blocked(Rule::Sample(Renewal::Redraw)),
            Self::Ssrqrcp => Algorithm::Deferred(Renewal::Never),
            Self::Trqrcp => Algorithm::Deferred(Renewal::Update),
            Self::Carrqr => Algorithm::Blocked(Rule::Tournament),
            Self::Qrcp => Algorithm::Lazy,
            Self::QrcpUnblocked => Algorithm::Unblocked { pivots: true },
            Self::Qr => Algorithm::Blocked(Rule::InOrder),
            Self::QrUnblocked => Algorithm::Unblocked { pivots: false },
            Self::QrPresorted => Algorithm::Blocked(Rule::Presorted),
            Self::Auto | Self::Hybrid => Algorithm::Blocked(Rule::Shortlist),
        }
    }

    /// Whether it pivots well enough for the diagonal of `R` to show the rank.
    pub fn reveals_rank(self) -> bool {
        use Algorithm::{Blocked, Unblocked};
        !matches!(self.algorithm(), Unblocked { pivots: false } | Blocked(Rule::InOrder | Rule::Presorted))
    }

    /// Whether it can run on rows that are dealt out among processes. The others would need a
    /// message for every column, or whole columns in one place.
    pub(crate) fn distributes(self) -> bool {
        use Algorithm::{Blocked, Lazy, Unblocked};
        !matches!(self.algorithm(), Unblocked { .. } | Lazy | Blocked(Rule::Tournament))
    }

    /// Whether it leaves the trailing matrix alone, and so need not write to `A`.
    pub(crate) fn only_reads(self) -> bool {
        matches!(self.algorithm(), Algorithm::Deferred(_))
    }

    /// Whether it ends a block where better pivots are worth it, and not only where the bound on the diagonal demands.
    pub(crate) fn is_strict(self) -> bool {
        self.algorithm() == Algorithm::Blocked(Rule::Shortlist)
    }

    /// What it does with its sample, if it draws one.
    pub(crate) fn renewal(self) -> Option<Renewal> {
        match self.algorithm() {
            Algorithm::Blocked(Rule::Sample(renewal)) | Algorithm::Deferred(renewal) => Some(renewal),
            Algorithm::Unblocked { .. } | Algorithm::Lazy | Algorithm::Blocked(_) => None,
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().copied().find(|method| method.name().eq_ignore_ascii_case(name));
        known.ok_or(Error::InvalidOption {
            name: "method",
            requirement: "the name of a method, such as auto or rqrcp",
        })
    }
}

/// Our departures from the paper's listings, each with all those before it. It serves the ablation
/// study, and may change.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Departures {
    /// Householder panels, and the paper's sample.
    None,
    /// Panels from a Gram matrix or TSQR.
    Panels,
    /// Each panel is pivoted again.
    PanelPivoting,
    /// The sample is only read, weighted by the true norms, and guarded.
    #[default]
    All,
}
