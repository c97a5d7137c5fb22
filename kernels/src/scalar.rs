//! The four element types.

use core::fmt::{Debug, Display};
use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use crate::element::Element;
use crate::product::Tiled;

/// A single-precision complex number.
#[allow(non_camel_case_types)]
pub type c32 = num_complex::Complex<f32>;

/// A double-precision complex number.
#[allow(non_camel_case_types)]
pub type c64 = num_complex::Complex<f64>;

/// An element of a matrix: `f32`, `f64`, [`c32`] or [`c64`]. The trait is sealed, and the
/// items of its hidden supertraits are no part of the interface.
///
/// Norms, thresholds and other real bookkeeping are `f64` for all four, which holds every part
/// of every element exactly.
pub trait Scalar:
    Element
    + Debug
    + Display
    + PartialEq
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The type of the real and imaginary parts.
    type Real: Scalar<Real = Self::Real> + PartialOrd + Tiled;

    /// `"f32"`, `"f64"`, `"c32"` or `"c64"`.
    const NAME: &'static str;
    /// Whether there is an imaginary part.
    const IS_COMPLEX: bool;
    /// The additive identity.
    const ZERO: Self;
    /// The multiplicative identity.
    const ONE: Self;
    /// The gap between 1 and the next real number.
    const EPSILON: f64;
    /// The smallest positive real number that has full precision.
    const MIN_POSITIVE: f64;
    /// The largest finite real number.
    const MAX: f64;

    /// Rounds `re + i·im` to this type. A real type ignores `im`.
    fn from_parts(re: f64, im: f64) -> Self;

    /// The real part.
    fn real(self) -> f64;

    /// The imaginary part.
    fn imag(self) -> f64;

    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// Rounds a real number to this type.
    #[inline(always)]
    fn from_real(re: f64) -> Self {
        Self::from_parts(re, 0.0)
    }

    /// The absolute value, without overflow or underflow on the way.
    #[inline(always)]
    fn modulus(self) -> f64 {
        if Self::IS_COMPLEX { libm::hypot(self.real(), self.imag()) } else { self.real().abs() }
    }

    /// The square of the absolute value.
    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        let (re, im) = (self.real(), self.imag());
        if Self::IS_COMPLEX { re * re + im * im } else { re * re }
    }

    /// The product with a real number.
    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        Self::from_parts(self.real() * factor, self.imag() * factor)
    }

    /// The quotient, without overflow or underflow on the way, which `/` on complex numbers risks.
    #[inline(always)]
    fn divided_by(self, divisor: Self) -> Self {
        if !Self::IS_COMPLEX {
            return self / divisor;
        }
        let size = divisor.modulus();
        let (re, im) = (divisor.real() / size, divisor.imag() / size);
        Self::from_parts(
            (self.real() * re + self.imag() * im) / size,
            (self.imag() * re - self.real() * im) / size,
        )
    }
}

macro_rules! impl_scalar {
    ($real:ident, $complex:ident) => {
        impl Scalar for $real {
            type Real = $real;
            const NAME: &'static str = stringify!($real);
            const IS_COMPLEX: bool = false;
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const EPSILON: f64 = $real::EPSILON as f64;
            const MIN_POSITIVE: f64 = $real::MIN_POSITIVE as f64;
            const MAX: f64 = $real::MAX as f64;

            #[inline(always)]
            fn from_parts(re: f64, _im: f64) -> Self {
                re as $real
            }
            #[inline(always)]
            fn real(self) -> f64 {
                self as f64
            }
            #[inline(always)]
            fn imag(self) -> f64 {
                0.0
            }
            #[inline(always)]
            fn conjugate(self) -> Self {
                self
            }
        }

        impl Scalar for $complex {
            type Real = $real;
            const NAME: &'static str = stringify!($complex);
            const IS_COMPLEX: bool = true;
            const ZERO: Self = Self::new(0.0, 0.0);
            const ONE: Self = Self::new(1.0, 0.0);
            const EPSILON: f64 = $real::EPSILON as f64;
            const MIN_POSITIVE: f64 = $real::MIN_POSITIVE as f64;
            const MAX: f64 = $real::MAX as f64;

            #[inline(always)]
            fn from_parts(re: f64, im: f64) -> Self {
                Self::new(re as $real, im as $real)
            }
            #[inline(always)]
            fn real(self) -> f64 {
                self.re as f64
            }
            #[inline(always)]
            fn imag(self) -> f64 {
                self.im as f64
            }
            #[inline(always)]
            fn conjugate(self) -> Self {
                Self::new(self.re, -self.im)
            }
        }
    };
}

impl_scalar!(f32, c32);
impl_scalar!(f64, c64);
