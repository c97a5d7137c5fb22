//! Fortran's two sizes of integer.

/// The `INTEGER` of a LAPACK: 32 bits as a rule, and 64 in the builds whose symbols end in `_64_`.
pub trait Integer: Copy + Into<i64> + 'static {
    /// The largest.
    const MAX: i64;

    /// `value`, or the nearest that fits.
    fn saturating(value: i64) -> Self;

    /// The number that Fortran gives to the column or element at this `place`.
    fn number(place: usize) -> Self {
        Self::saturating(place as i64 + 1)
    }
}

impl Integer for i32 {
    const MAX: i64 = i32::MAX as i64;

    fn saturating(value: i64) -> Self {
        value.clamp(Self::MIN.into(), Self::MAX.into()) as Self
    }
}

impl Integer for i64 {
    const MAX: i64 = i64::MAX;

    fn saturating(value: i64) -> Self {
        value
    }
}
