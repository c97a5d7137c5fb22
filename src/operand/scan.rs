//! The first pass over the input: it is checked, measured, and if need be rescaled.

use rqrcp_kernels::{Mat, Scalar, norms};

use super::{Operand, Part};
use crate::Error;
use crate::limits::ScaledNorm;
use crate::meter::Phase;
use crate::plan::Context;
use crate::steps::entrywise::{largest, power_of_two_below};

/// What the scan found.
pub(crate) struct Scan {
    /// A power of two by which to multiply `A`, so that nothing overflows or needlessly
    /// underflows. It is one for all but extreme input.
    pub(crate) factor: f64,
    /// The column norms of the scaled matrix.
    pub(crate) norms: Vec<f64>,
    /// Its Frobenius norm.
    pub(crate) total: f64,
}

impl Scan {
    pub(crate) fn size(&self) -> ScaledNorm {
        ScaledNorm { factor: self.factor, norm: self.total }
    }
}

/// Reads `a` once, and refuses it if an entry is not finite or `R` could not be represented.
pub(crate) fn scan<T: Scalar>(context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Result<Scan, Error> {
    context.enter(Phase::Scan);
    let mut norms = a.column_norms(context)?;
    context.monitor.check()?;
    let (longest, mut total) = (largest(&norms), norms::norm(context.backend(), &norms));
    if (total.is_nan() || longest > T::MAX)
        && let Some(first) = norms.iter().position(|norm| norm.is_nan() || *norm > T::MAX)
    {
        let entry = a.is_dense().then(|| find_non_finite(context, a, first)).flatten();
        return Err(entry.unwrap_or(Error::Overflow { col: first }));
    }
    let factor = safe_factor::<T>(longest);
    if factor != 1.0 {
        norms.iter_mut().for_each(|norm| *norm *= factor);
        total = norms::norm(context.backend(), &norms);
    }
    Ok(Scan { factor, total, norms })
}

/// Scaling up loses nothing, so it goes all the way to one. Scaling down can flush the smallest
/// entries, so it only makes the headroom that sums need.
pub(crate) fn safe_factor<T: Scalar>(largest_norm: f64) -> f64 {
    let ceiling = T::MAX * T::EPSILON;
    if largest_norm > ceiling {
        T::EPSILON
    } else if largest_norm > 0.0 && largest_norm < T::MIN_POSITIVE.sqrt().sqrt() {
        power_of_two_below((1.0 / largest_norm).min(ceiling))
    } else {
        1.0
    }
}

/// The first entry that is not finite, in column-major order from column `start`.
fn find_non_finite<T: Scalar>(
    context: &mut Context<'_, T>,
    a: &Operand<'_, T>,
    start: usize,
) -> Option<Error> {
    const NONE: [usize; 3] = [usize::MAX; 3];
    let mut column = Mat::zeros(a.shape().0, 1);
    let in_column = |col: usize| {
        a.read_tile(column.as_mut(), Part::new(0, &[col], 1.0));
        let local = column.col(0).iter().position(|x| !(x.real().is_finite() && x.imag().is_finite()))?;
        let is_nan = column[(local, 0)].real().is_nan() || column[(local, 0)].imag().is_nan();
        Some([col, context.processes.global(local), usize::from(is_nan)])
    };
    let mut found = [(start..a.shape().1).find_map(in_column).unwrap_or(NONE)];
    context.combine(&mut found, Ord::min);
    match found {
        [NONE] => None,
        [[col, row, 0]] => Some(Error::Infinite { row, col }),
        [[col, row, _]] => Some(Error::NotANumber { row, col }),
    }
}
