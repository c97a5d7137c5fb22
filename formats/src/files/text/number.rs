//! Numbers as C, Python and Fortran print them.

use std::num::IntErrorKind;

use super::TextError;
use crate::files::error::excerpt;

/// Reads a finite real number as C, Python or Fortran prints it, correctly rounded.
pub fn real(word: &[u8]) -> Result<f64, TextError> {
    let value = str::from_utf8(word).ok().and_then(|text| text.parse().ok().or_else(|| fortran_real(text)));
    let error = match value {
        Some(value) if value.is_finite() => return Ok(value),
        Some(_) if word.iter().any(u8::is_ascii_digit) => TextError::Overflow,
        Some(_) => TextError::NotFinite,
        None if word.contains(&b',') => TextError::Comma,
        None => TextError::NotNumber,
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
pub(in crate::files) fn count(word: &[u8]) -> Result<usize, TextError> {
    match str::from_utf8(word).map(str::parse::<usize>) {
        Ok(Ok(count)) => Ok(count),
        Ok(Err(error)) if *error.kind() == IntErrorKind::PosOverflow => {
            Err(TextError::Overflow(excerpt(word)))
        }
        _ => Err(TextError::NotCount(excerpt(word))),
    }
}
