//! Parts of RQRCP that you can replace with your own: the rule that chooses pivots, and the sketch that it goes by.
//!
//! Give them to [`Options::pivot_rule`](crate::Options::pivot_rule) and [`Options::sketch`](crate::Options::sketch).
//! `docs/own-idea.md` works through both.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use rqrcp_kernels::{MatMut, MatRef, Scalar};

/// What a pivot rule goes by. It has a column for each column of `A` that is not factored yet.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sample<'a, T: Scalar> {
    /// `B = Ω·Â`, where `Â` is the trailing matrix. It has `b + p` rows.
    pub matrix: MatRef<'a, T>,
    /// The column norms of `Â`. Those far below the longest are only rough. A huge or tiny `A` has been scaled by a power of two.
    pub norms: &'a [f64],
    /// Which column of `A` each one is.
    pub columns: &'a [usize],
    /// The most pivots that the block can take. It is at least one, and the sample has no fewer rows or columns.
    pub count: usize,
}

/// The work that your code has done. What you add to it appears in the [report](crate::Report) and the [trace](crate::Trace),
/// up to 2⁴⁴ of each for one call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Real additions and multiplications.
    pub flops: u64,
    /// Entries that were loaded into a core's cache, or written back from it.
    pub words: u64,
}

/// One draw of a random matrix `Ω`, in whatever form is quickest to apply.
pub trait Sketch<T: Scalar>: Sync {
    /// Adds `Ω·a` to `sample`, which starts as zero. The workers call it at once, each with some columns of the matrix.
    fn apply(&self, a: MatRef<'_, T>, sample: MatMut<'_, T>, cost: &mut Cost);
}

pub(crate) type Rule<T> = Box<dyn Fn(Sample<'_, T>, &mut Cost) -> Vec<usize> + Send + Sync>;

/// Takes the rows and columns of `Ω`, and a seed.
pub(crate) type Draw<T> = Box<dyn Fn(usize, usize, u64) -> Box<dyn Sketch<T>> + Send + Sync>;

/// A [`Rule`] or a [`Draw`] for some scalar type, since options are for any.
#[derive(Clone)]
pub(crate) struct Part(Arc<dyn Any + Send + Sync>);

impl Part {
    pub(crate) fn new(part: impl Any + Send + Sync) -> Self {
        Self(Arc::new(part))
    }

    pub(crate) fn get<P: Any>(&self) -> Option<&P> {
        self.0.downcast_ref()
    }
}

impl fmt::Debug for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Part")
    }
}
