//! Numbers as C, Python and Fortran print them.

use std::num::IntErrorKind;

use crate::files::error::excerpt;

/// A number cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NumberError {
    /// A word stands where a number should.
    #[error("{0:?} is not a number")]
    NotNumber(String),
    /// A number has commas, which could mark either decimals or thousands.
    #[error("{0:?} is not a number: write decimals with a point, and no commas")]
    Comma(String),
    /// NaN or infinity is spelled out.
    #[error("{0:?} is not a finite number")]
    NotFinite(String),
    /// A size or an index is not made of digits.
    #[error("{0:?} is not a size or an index, which is written with digits only")]
    NotCount(String),
    /// A number is beyond the range of its type.
    #[error("the number {0:?} is too large")]
    Overflow(String),
}

/// Reads a finite real number as C, Python or Fortran prints it, correctly rounded.
pub fn real(word: &[u8]) -> Result<f64, NumberError> {
    let value = str::from_utf8(word).ok().and_then(|text| text.parse().ok().or_else(|| fortran_real(text)));
    let error = match value {
        Some(value) if value.is_finite() => return Ok(value),
        Some(_) if word.iter().any(u8::is_ascii_digit) => NumberError::Overflow,
        Some(_) => NumberError::NotFinite,
        None if word.contains(&b',') => NumberError::Comma,
        None => NumberError::NotNumber,
    };
    Err(error(excerpt(word)))
}

/// Fortran marks an exponent with D or Q, and drops the letter to fit three digits: `0.15-300`.
fn fortran_real(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['D', 'd', 'Q', 'q']).or_else(|| {
        let (mantissa, exponent) = text.split_at_checked(text.len().checked_sub("-300".len())?)?;
        (mantissa.contains('.') && exponent.starts_with(['+', '-'])).then_some((mantissa, exponent))
    })?;
    [mantissa, exponent].join("e").parse().ok()
}

/// A size or an index.
pub(in crate::files) fn count(word: &[u8]) -> Result<usize, NumberError> {
    match str::from_utf8(word).map(str::parse::<usize>) {
        Ok(Ok(count)) => Ok(count),
        Ok(Err(error)) if *error.kind() == IntErrorKind::PosOverflow => {
            Err(NumberError::Overflow(excerpt(word)))
        }
        _ => Err(NumberError::NotCount(excerpt(word))),
    }
}
