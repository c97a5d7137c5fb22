//! Why a result may not be what was asked for.

use std::fmt;

/// The columns that a message lists before it says how many more there are.
const LISTED: usize = 8;

/// A reason to doubt a result. It prints as a sentence that names the cause and what to do.
///
/// Every result has a list of them, which is empty for ordinary input. Columns count from zero.
///
/// ```
/// use rqrcp::{Mat, Options, Warning};
///
/// let a = Mat::from_fn(50, 40, |i, j| 1.0 / (1 + i + j) as f32);
/// assert!(Options::new().tolerance(1e-4).qr(&a)?.warnings().is_empty());
///
/// let too_fine = Options::new().tolerance(1e-12).qr(&a)?;
/// assert!(matches!(too_fine.warnings(), [Warning::ToleranceBelowRounding { .. }]));
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Rounding error alone may exceed the tolerance.
    #[non_exhaustive]
    ToleranceBelowRounding {
        /// The tolerance that was asked for.
        tolerance: f64,
        /// The relative error of the result.
        error: f64,
    },
    /// The limit on the rank was reached before the tolerance.
    #[non_exhaustive]
    ToleranceBeyondRank {
        /// The tolerance that was asked for.
        tolerance: f64,
        /// The relative error of the result.
        error: f64,
    },
    /// The method does not pivot, so the diagonal of `R` does not show the rank.
    RankNotRevealed,
    /// Some columns that were kept first depend on those before them.
    #[non_exhaustive]
    DependentKeptColumns {
        /// Those columns.
        columns: Vec<usize>,
    },
    /// A run [as published](crate::Options::as_published) met an `R₁₁` that the paper's update cannot
    /// invert. The factors are still a valid QR.
    #[non_exhaustive]
    SampleUpdateBrokeDown {
        /// The place in `A·P` from which the pivots are arbitrary.
        column: usize,
    },
    /// The SVD reached its limit on passes before its accuracy.
    #[non_exhaustive]
    PassLimit {
        /// The accuracy that was asked for.
        accuracy: f64,
        /// The estimated accuracy of the result.
        reached: f64,
    },
    /// The smallest singular values are too small beside the largest for the accuracy.
    #[non_exhaustive]
    AccuracyBelowRounding {
        /// The accuracy that was asked for.
        accuracy: f64,
        /// The estimated accuracy of the result.
        reached: f64,
    },
    /// Some small entries on the diagonal of `R` may be real, or may be rounding error in the data.
    #[non_exhaustive]
    RankInDoubt {
        /// The rank that is reported.
        rank: usize,
        /// The rank if those entries are taken the other way.
        other_rank: usize,
        /// An [`rcond`](crate::Options::rcond) that gives the other rank.
        rcond: f64,
    },
}

impl Warning {
    /// The name of its variant, such as `"RankInDoubt"`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::ToleranceBelowRounding { .. } => "ToleranceBelowRounding",
            Self::ToleranceBeyondRank { .. } => "ToleranceBeyondRank",
            Self::RankNotRevealed => "RankNotRevealed",
            Self::DependentKeptColumns { .. } => "DependentKeptColumns",
            Self::SampleUpdateBrokeDown { .. } => "SampleUpdateBrokeDown",
            Self::PassLimit { .. } => "PassLimit",
            Self::AccuracyBelowRounding { .. } => "AccuracyBelowRounding",
            Self::RankInDoubt { .. } => "RankInDoubt",
        }
    }

    /// The columns that it is about, if any.
    pub fn columns(&self) -> &[usize] {
        match self {
            Self::DependentKeptColumns { columns } => columns,
            _ => &[],
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ToleranceBelowRounding { tolerance, error } => write!(
                f,
                "the relative tolerance {tolerance:.1e} cannot be promised, since rounding may leave an error of \
                 {error:.1e}; ask for a larger tolerance, or use double precision if this is single"
            ),
            // It comes often and is expected, so its text is always the same and can be shown just once.
            Self::ToleranceBeyondRank { .. } => f.write_str(
                "the limit on the rank was reached before the tolerance; the result's error says by how much it is \
                 missed; allow a higher rank",
            ),
            Self::RankNotRevealed => f.write_str(
                "the diagonal of R does not reveal the rank of this matrix, so the reported rank may be \
                 wrong; use a method that pivots",
            ),
            Self::DependentKeptColumns { columns } => write!(
                f,
                "some kept columns add nothing to those before them ({}); remove them, or keep fewer",
                Columns(columns)
            ),
            Self::SampleUpdateBrokeDown { column } => write!(
                f,
                "the paper's sample update broke down on a singular R11, so the pivots after the first \
                 {column} are arbitrary; stop at a lower rank, or do not run the method as published"
            ),
            Self::PassLimit { accuracy, reached } => write!(
                f,
                "the limit on passes was reached while the singular values and vectors have an accuracy of \
                 {reached:.1e}, not {accuracy:e}; allow more passes"
            ),
            Self::AccuracyBelowRounding { accuracy, reached } => write!(
                f,
                "rounding may change a small singular value by {reached:.1e} of its size, not \
                 {accuracy:e}; ask for fewer values or less accuracy, or use double precision if this is single"
            ),
            Self::RankInDoubt { rank, other_rank, rcond } => write!(
                f,
                "the rank was taken to be {rank} but may be {other_rank}, since the smallest pivots are about as large \
                 as the rounding error that centring or converting data leaves; an rcond of {rcond:e} gives {other_rank}"
            ),
        }
    }
}

/// Prints as "columns 3, 8, counting from 0".
struct Columns<'a>(&'a [usize]);

impl fmt::Display for Columns<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.len() == 1 { "column" } else { "columns" })?;
        self.0.iter().take(LISTED).try_for_each(|column| write!(f, " {column},"))?;
        if self.0.len() > LISTED {
            write!(f, " and {} more,", self.0.len() - LISTED)?;
        }
        f.write_str(" counting from 0")
    }
}
