//! Complex numbers of about 32 digits, by Dekker's and Knuth's exact sums and products.

use std::ops::{Add, Mul, Neg, Sub};

/// The sum of an `f64` and its rounding error.
#[derive(Clone, Copy, PartialEq)]
struct Pair(f64, f64);

impl Pair {
    const ZERO: Self = Self(0.0, 0.0);

    #[inline]
    fn normalized(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self(sum, low - (sum - high))
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        Self::normalized(sum, (self.0 - (sum - part)) + (other.0 - part) + (self.1 + other.1))
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        let product = self.0 * other.0;
        Self::normalized(product, self.0.mul_add(other.0, -product) + (self.0 * other.1 + self.1 * other.0))
    }

    #[inline]
    fn scaled(self, power_of_two: f64) -> Self {
        Self(self.0 * power_of_two, self.1 * power_of_two)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Wide {
    re: Pair,
    im: Pair,
}

impl Wide {
    pub const ZERO: Self = Self::real(0.0);
    pub const ONE: Self = Self::real(1.0);

    pub const fn new(re: f64, im: f64) -> Self {
        Self { re: Pair(re, 0.0), im: Pair(im, 0.0) }
    }

    pub const fn real(re: f64) -> Self {
        Self::new(re, 0.0)
    }

    /// The real and imaginary parts, rounded.
    #[inline]
    pub fn parts(self) -> (f64, f64) {
        (self.re.0, self.im.0)
    }

    #[inline]
    pub fn size(self) -> f64 {
        if self.im.0 == 0.0 { self.re.0.abs() } else { self.re.0.hypot(self.im.0) }
    }

    #[inline]
    pub fn conjugate(self) -> Self {
        Self { im: self.im.scaled(-1.0), ..self }
    }

    /// One over the root of a positive number, by a step of Newton's method.
    pub fn inverse_root(self) -> Self {
        let rough = Self::real(1.0 / self.re.0.sqrt());
        rough + rough * (Self::ONE - self * rough * rough) * 0.5
    }

    pub fn inverse(self) -> Self {
        let root = (self * self.conjugate()).inverse_root();
        self.conjugate() * root * root
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { re: self.re.plus(other.re), im: self.im.plus(other.im) }
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { re: self.re.scaled(-1.0), im: self.im.scaled(-1.0) }
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let re = self.re.times(other.re);
        if self.im.0 == 0.0 && other.im.0 == 0.0 {
            return Self { re, im: Pair::ZERO };
        }
        Self {
            re: re.plus(self.im.times(other.im).scaled(-1.0)),
            im: self.re.times(other.im).plus(self.im.times(other.re)),
        }
    }
}

impl Mul<f64> for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        self * Self::real(factor)
    }
}
