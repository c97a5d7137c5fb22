//! Sums whose rounding error does not grow with the number of terms.
//!
//! The error of one addition or multiplication is itself a floating-point number, and can be found
//! exactly. Adding those errors up on the side gives a result as good as one computed in twice the
//! precision (Ogita, Rump and Oishi, *Accurate sum and dot product*).

use crate::prefetch::{CACHE_LINE, prefetch};
use crate::tuning::{COMPENSATED_LEAD, COMPENSATED_ROWS};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatRef, Scalar};

/// A running sum, with the rounding errors that it has made.
#[derive(Clone, Copy, Debug)]
pub struct CompensatedSum<T> {
    sum: T,
    error: T,
}

impl<T: Scalar> CompensatedSum<T> {
    /// Starts from one term.
    #[inline(always)]
    pub fn new(first: T) -> Self {
        Self { sum: first, error: T::ZERO }
    }

    /// Adds a term, by Knuth's two-sum.
    #[inline(always)]
    pub fn add(&mut self, term: T) {
        let sum = self.sum + term;
        let absorbed = sum - self.sum;
        self.error += (self.sum - (sum - absorbed)) + (term - absorbed);
        self.sum = sum;
    }

    /// Adds another such sum.
    #[inline(always)]
    pub fn add_sum(&mut self, other: Self) {
        self.add(other.sum);
        self.error += other.error;
    }

    /// The one that has these [`parts`](Self::parts).
    #[inline(always)]
    pub fn from_parts([sum, error]: [T; 2]) -> Self {
        Self { sum, error }
    }

    /// The rounded sum, and what that leaves out.
    #[inline(always)]
    pub fn parts(self) -> [T; 2] {
        [self.sum, self.error]
    }

    /// The sum. If it has overflowed, it is infinite as a plain sum would be.
    #[inline(always)]
    pub fn get(self) -> T {
        if self.error.real().is_nan() { self.sum } else { self.sum + self.error }
    }
}

/// `y −= A·x`, with each entry as accurate as if it were computed in twice the precision and then
/// rounded. This is the residual of a solution whose terms cancel.
///
/// # Panics
/// If the shapes disagree.
pub fn subtract_combination<T: Scalar>(backend: Backend, y: &mut [T], a: MatRef<'_, T>, x: &[T]) {
    assert_eq!((y.len(), x.len()), (a.rows(), a.cols()), "shapes must agree");
    backend.run(Combination { y, a, x });
}

struct Combination<'a, T> {
    y: &'a mut [T],
    a: MatRef<'a, T>,
    x: &'a [T],
}

impl<T: Scalar> Kernel for Combination<'_, T> {
    type Output = ();

    /// Goes by bands of rows, whose sums stay in the first-level cache. The compiler vectorises it.
    #[inline(always)]
    fn with_simd<S: Isa>(self, _simd: S) {
        for (index, y) in self.y.chunks_mut(COMPENSATED_ROWS).enumerate() {
            let (mut re, mut im) = (Band::ZERO, Band::ZERO);
            for (i, y) in y.iter().enumerate() {
                (re.sums[i], im.sums[i]) = (y.real(), y.imag());
            }
            let top = index * COMPENSATED_ROWS;
            for (column, x) in self.a.block(top..top + y.len(), ..).columns().zip(self.x) {
                let later = column.as_ptr().wrapping_add(COMPENSATED_LEAD * self.a.stride());
                (0..column.len())
                    .step_by(CACHE_LINE / size_of::<T>())
                    .for_each(|i| prefetch(later.wrapping_add(i)));
                re.add_multiple(column, T::real, -x.real());
                if T::IS_COMPLEX {
                    re.add_multiple(column, T::imag, x.imag());
                    im.add_multiple(column, T::imag, -x.real());
                    im.add_multiple(column, T::real, -x.imag());
                }
            }
            for (i, y) in y.iter_mut().enumerate() {
                *y = T::from_parts(re.sums[i] + re.errors[i], im.sums[i] + im.errors[i]);
            }
        }
    }
}

/// A compensated sum for each row of a band.
struct Band {
    sums: [f64; COMPENSATED_ROWS],
    errors: [f64; COMPENSATED_ROWS],
}

impl Band {
    const ZERO: Self = Self { sums: [0.0; COMPENSATED_ROWS], errors: [0.0; COMPENSATED_ROWS] };

    /// Adds `factor` times one `part` of each entry. For single precision, plain `f64` is enough.
    #[inline(always)]
    fn add_multiple<T: Scalar>(&mut self, column: &[T], part: impl Fn(T) -> f64, factor: f64) {
        for ((sum, error), &entry) in self.sums.iter_mut().zip(&mut self.errors).zip(column) {
            let product = part(entry) * factor;
            if T::EPSILON > f64::EPSILON {
                *sum += product;
            } else {
                let mut total = CompensatedSum { sum: *sum, error: *error };
                total.add(product);
                (*sum, *error) = (total.sum, total.error + product_error(part(entry), factor, product));
            }
        }
    }
}

/// `a·b − product`, by Dekker's method. It needs no fused multiply-add, which the scalar
/// back end lacks. Cutting the low bits off, rather than rounding, cannot overflow.
#[inline(always)]
pub(crate) fn product_error(a: f64, b: f64, product: f64) -> f64 {
    let halves = |x: f64| {
        let high = f64::from_bits(x.to_bits() & (u64::MAX << 27));
        (high, x - high)
    };
    let ((a_high, a_low), (b_high, b_low)) = (halves(a), halves(b));
    (((a_high * b_high - product) + a_high * b_low) + a_low * b_high) + a_low * b_low
}
