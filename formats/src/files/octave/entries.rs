//! The numbers of a variable, gathered into a matrix.

use rqrcp_kernels::{Mat, Scalar};

use super::Reader;
use super::kind::Storage;
use crate::files::error::excerpt;
use crate::files::text::{self, ENTRY_BYTES, NumberError, Words};
use crate::files::variables::{Content, Name};
use crate::files::{Cause, Input, Missing};
use crate::matrix::with_dtype;
use crate::{SparseMat, Stored, memory};

impl Reader<'_, '_, '_> {
    /// Reads the keywords that follow a numeric type, and then the numbers if the variable is accepted.
    pub(super) fn visit_numeric(
        &mut self,
        name: &Name,
        is_offered: bool,
        storage: Storage,
        dtype: &str,
    ) -> Result<(), Cause> {
        let cursor = &mut self.cursor;
        let stored = if storage == Storage::Sparse { cursor.take_count("nnz")? } else { 0 };
        let has_ndims = cursor.is_at("ndims");
        let sizes = match storage {
            Storage::Scalar | Storage::Range => vec![1, 1],
            Storage::Full => cursor.take_dimensions()?,
            Storage::Diagonal | Storage::Sparse => {
                vec![cursor.take_count("rows")?, cursor.take_count("columns")?]
            }
            Storage::Permutation => vec![cursor.take_count("size")?; 2],
        };
        let by_columns = match storage {
            Storage::Permutation => cursor.take_keyword("orient", |letter: &[u8]| match letter {
                b"c" | b"r" => Ok(letter == b"c"),
                _ => Err(text::unexpected("c or r", letter)),
            })?,
            _ => has_ndims || storage == Storage::Scalar,
        };
        if !(is_offered && self.variables.offer(name, Content::Numbers(sizes.len()))?) {
            return cursor.skip_to_name().map(drop);
        }
        let shape = (sizes[0], sizes[1]);
        let matrix: Stored = with_dtype!(dtype, T => match storage {
            Storage::Range => self.range::<T>()?.into(),
            Storage::Scalar | Storage::Full => self.dense::<T>(shape, by_columns)?.into(),
            _ => self.sparse::<T>(storage, shape, stored, by_columns)?.into(),
        });
        let notes = self.finish_variable()?;
        self.variables.keep(name, Input { is_vector: matrix.cols() == 1, notes, ..matrix.into() });
        Ok(())
    }

    /// Checks that the variable ends here, and returns the notes on it.
    fn finish_variable(&mut self) -> Result<Vec<String>, Cause> {
        if !self.cursor.is_at_end && !self.cursor.is_at("name") {
            return Err(Cause::Text("there are more entries than the variable declares".into()));
        }
        Ok(match (self.values.missing, std::mem::take(&mut self.values.filled)) {
            (Some(Missing::Fill(value)), filled @ 1..) => {
                vec![format!("put {value} in place of NA or NaN, in {filled} of the entries")]
            }
            _ => Vec::new(),
        })
    }

    /// Each line has an entry if they come `by_columns`, and otherwise a row.
    fn dense<T: Scalar>(&mut self, (rows, cols): (usize, usize), by_columns: bool) -> Result<Mat<T>, Cause> {
        let mut matrix = memory::zeros(rows, cols)?;
        self.cursor.allowance().grant(((rows * cols) as u64).saturating_mul(ENTRY_BYTES));
        let (lines, expected) =
            if by_columns { (rows * cols, "one value") } else { (rows, "a value for each column") };
        // A row of no entries is a blank line, which the cursor has passed.
        for line in 0..if cols == 0 { 0 } else { lines } {
            self.cursor.take_words(expected, |words: &mut Words<'_>| {
                for entry in matrix.as_mut_slice()[line..].iter_mut().step_by(lines) {
                    *entry = self.values.take(words)?;
                }
                Ok(())
            })?;
        }
        Ok(matrix)
    }

    /// Each line has an entry of the diagonal, the place of the 1 in a column or else in a row, or one of the
    /// `stored` entries with its position.
    fn sparse<T: Scalar>(
        &mut self,
        storage: Storage,
        (rows, cols): (usize, usize),
        stored: usize,
        by_columns: bool,
    ) -> Result<SparseMat<T>, Cause> {
        SparseMat::<T>::require((rows, cols), 0)?;
        let (lines, expected) = match storage {
            Storage::Diagonal => (rows.min(cols), "one value"),
            Storage::Permutation => (rows, "one index"),
            _ => (stored, "a row, a column and a value"),
        };
        let mut entries = Vec::new();
        for k in 0..lines {
            let entry = self.cursor.take_words(expected, |words: &mut Words<'_>| {
                Ok(match storage {
                    Storage::Diagonal => (k, k, self.values.take(words)?),
                    Storage::Permutation if by_columns => (words.take_index("index", rows)?, k, T::ONE),
                    Storage::Permutation => (k, words.take_index("index", cols)?, T::ONE),
                    _ => (
                        words.take_index("row", rows)?,
                        words.take_index("column", cols)?,
                        self.values.take(words)?,
                    ),
                })
            })?;
            memory::push(&mut entries, entry, "the list of entries")?;
        }
        Ok(SparseMat::from_entries((rows, cols), entries.iter().copied())?)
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
                let comma =
                    memchr::memchr(b',', pair).ok_or_else(|| NumberError::NotNumber(excerpt(word)))?;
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
