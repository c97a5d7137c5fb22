//! The numbers of a variable, gathered into a matrix.

use rqrcp_kernels::{Mat, Scalar};

use super::header::Header;
use super::{OctaveError, Reader};
use crate::files::error::excerpt;
use crate::files::text::{self, ENTRY_BYTES, TextError, Words};
use crate::files::{Cause, Missing};
use crate::matrix::{Entry, Triplets};
use crate::{SparseMat, Stored, memory};

impl Reader<'_, '_, '_> {
    /// Reads the lines that follow a [`Header`].
    pub(super) fn entries<T: Scalar>(&mut self, header: Header) -> Result<Stored, Cause>
    where
        Stored: From<Mat<T>> + From<SparseMat<T>>,
    {
        Ok(match header {
            Header::Range => self.range::<T>()?.into(),
            Header::Rows(shape) => self.rows::<T>(shape)?.into(),
            Header::Columns { shape, .. } => self.columns::<T>(shape)?.into(),
            Header::Diagonal(shape) => {
                let entry =
                    |k: usize, words: &mut Words<'_>, values: &mut Values| Ok((k, k, values.take(words)?));
                self.sparse::<T>(shape, shape.0.min(shape.1), "one value", entry)?.into()
            }
            Header::Permutation { order, by_columns } => {
                let entry = |k: usize, words: &mut Words<'_>, _: &mut Values| {
                    let place = words.take_index("index", order)?;
                    Ok(if by_columns { (place, k, T::ONE) } else { (k, place, T::ONE) })
                };
                self.sparse::<T>((order, order), order, "one index", entry)?.into()
            }
            Header::Sparse { shape, entries } => {
                let entry = |_: usize, words: &mut Words<'_>, values: &mut Values| {
                    let (i, j) = (words.take_index("row", shape.0)?, words.take_index("column", shape.1)?);
                    Ok((i, j, values.take(words)?))
                };
                self.sparse::<T>(shape, entries, "a row, a column and a value", entry)?.into()
            }
        })
    }

    /// Checks that the variable ends here, and returns the notes on it.
    pub(super) fn finish_variable(&mut self) -> Result<Vec<String>, OctaveError> {
        if !self.cursor.is_at_end() && !self.cursor.is_at("name") {
            return Err(OctaveError::TooMany);
        }
        Ok(match (self.values.missing, std::mem::take(&mut self.values.filled)) {
            (Some(Missing::Fill(value)), filled @ 1..) => {
                vec![format!("put {value} in place of NA or NaN, in {filled} of the entries")]
            }
            _ => Vec::new(),
        })
    }

    fn rows<T: Scalar>(&mut self, (rows, cols): (usize, usize)) -> Result<Mat<T>, Cause> {
        let mut matrix = self.zeros((rows, cols))?;
        // A row of no entries is a blank line, which the cursor has passed.
        for i in 0..if cols == 0 { 0 } else { rows } {
            self.cursor.take_words("a value for each column", |words: &mut Words<'_>| {
                for j in 0..cols {
                    matrix[(i, j)] = self.values.take(words)?;
                }
                Ok(())
            })?;
        }
        Ok(matrix)
    }

    fn columns<T: Scalar>(&mut self, shape: (usize, usize)) -> Result<Mat<T>, Cause> {
        let mut matrix = self.zeros(shape)?;
        for entry in matrix.as_mut_slice() {
            *entry = self.cursor.take_words("one value", |words: &mut Words<'_>| self.values.take(words))?;
        }
        Ok(matrix)
    }

    fn zeros<T: Scalar>(&self, (rows, cols): (usize, usize)) -> Result<Mat<T>, Cause> {
        let matrix = memory::zeros(rows, cols)?;
        self.cursor.allowance().grant((matrix.as_slice().len() as u64).saturating_mul(ENTRY_BYTES));
        Ok(matrix)
    }

    /// Reads `count` lines, from each of which `entry` makes an entry. It is told which line that is, from 0.
    fn sparse<T: Scalar>(
        &mut self,
        shape: (usize, usize),
        count: usize,
        expected: &'static str,
        entry: impl Fn(usize, &mut Words<'_>, &mut Values) -> Result<Entry<T>, Cause>,
    ) -> Result<SparseMat<T>, Cause> {
        let mut triplets = Triplets::new(shape)?;
        for k in 0..count {
            triplets.push(self.cursor.take_words(expected, |words| entry(k, words, &mut self.values))?)?;
        }
        Ok(triplets.compress()?)
    }

    /// The row `base:increment:limit`.
    fn range<T: Scalar>(&mut self) -> Result<Mat<T>, Cause> {
        let [base, limit, increment] =
            self.cursor.take_words("a base, a limit and an increment", |words: &mut Words<'_>| {
                Ok([text::real(words.take()?)?, text::real(words.take()?)?, text::real(words.take()?)?])
            })?;
        let mut row = memory::zeros(1, range_len(base, limit, increment))?;
        for (k, entry) in row.as_mut_slice().iter_mut().enumerate() {
            let value = base + k as f64 * increment;
            // The last value may pass the limit by rounding.
            let is_past = (increment > 0.0 && value > limit) || (increment < 0.0 && value < limit);
            *entry = T::from_real(if is_past { limit } else { value });
        }
        Ok(row)
    }
}

/// A range takes in a last value that misses the limit only by rounding, as in `0:0.1:0.3`.
fn range_len(base: f64, limit: f64, increment: f64) -> usize {
    const ROUNDING: f64 = 3.0 * f64::EPSILON;
    // A row of equal values has its length in place of the limit.
    if increment == 0.0 {
        return limit as usize;
    }
    let steps = (limit - base) / increment;
    if steps < 0.0 {
        return 0;
    }
    let nearest = steps.round();
    let reaches_limit = (nearest - steps).abs() < ROUNDING * (nearest + 1.0)
        || (base + nearest * increment - limit).abs() < ROUNDING * limit.abs();
    (if reaches_limit { nearest } else { steps.floor() } + 1.0) as usize
}

/// Reads values, and counts the missing ones of a variable.
pub(super) struct Values {
    pub missing: Option<Missing>,
    pub filled: u64,
}

impl Values {
    /// Takes a real number, or a complex one such as `(1,-2)`.
    fn take<T: Scalar>(&mut self, words: &mut Words<'_>) -> Result<T, Cause> {
        let word = words.take()?;
        let parts = match word {
            [b'(', pair @ .., b')'] if T::IS_COMPLEX => {
                let comma = memchr::memchr(b',', pair).ok_or_else(|| TextError::NotNumber(excerpt(word)))?;
                [&pair[..comma], &pair[comma + 1..]]
            }
            _ => [word, b"0"],
        };
        let is_missing = parts.iter().any(|part: &&[u8]| matches!(*part, b"NA" | b"NaN"));
        if let (true, Some(missing)) = (is_missing, self.missing) {
            self.filled += 1;
            return Ok(T::from_real(missing.value()));
        }
        Ok(T::from_parts(text::real(parts[0])?, if T::IS_COMPLEX { text::real(parts[1])? } else { 0.0 }))
    }
}
