//! Fortran's two sizes of integer.

/// The `INTEGER` of a LAPACK: 32 bits as a rule, and 64 in the builds whose symbols end in `_64_`.
pub trait Integer: Copy + Into<i64> + TryFrom<i64> + 'static {
    /// The largest.
    const MAX: Self;

    /// `value`, or the largest if it is too large.
    fn saturating(value: i64) -> Self {
        value.try_into().unwrap_or(Self::MAX)
    }

    /// The number that Fortran gives to the column or element at this `place`.
    fn number(place: usize) -> Self {
        Self::saturating(place as i64 + 1)
    }
}

impl Integer for i32 {
    const MAX: Self = i32::MAX;
}

impl Integer for i64 {
    const MAX: Self = i64::MAX;
}
