//! Turning decoded pixels into grey levels.

use crate::files::{Cause, Input};
use crate::{AnyMat, memory};

const WHITE: f64 = 255.0;

/// The rows that are converted together, so that each column is written a few cache lines at a time.
const STRIP: usize = 32;

/// A decoded image, row after row. A pixel is grey or red, green and blue, and then perhaps opacity.
pub(super) struct Pixels {
    pub samples: Vec<u8>,
    pub width: usize,
    pub height: usize,
    pub is_colour: bool,
    pub has_alpha: bool,
    /// Whether a sample has two bytes, the high one first.
    pub is_deep: bool,
    /// What the decoder has already converted or left out.
    pub notes: Vec<String>,
}

impl Pixels {
    pub fn into_grey(mut self) -> Result<Input, Cause> {
        let mut matrix = memory::zeros(self.height, self.width)?;
        for top in (0..self.height).step_by(STRIP) {
            for j in 0..self.width {
                for (i, level) in matrix.col_mut(j).iter_mut().enumerate().skip(top).take(STRIP) {
                    *level = self.grey(i * self.width + j);
                }
            }
        }
        let conversions = [
            (self.is_deep, "scaled 16-bit samples to levels from 0 to 255"),
            (self.is_colour, "converted colour to grey, as 0.299 R + 0.587 G + 0.114 B"),
            (self.has_alpha, "laid the image over white where it is transparent"),
        ];
        self.notes.extend(conversions.iter().filter(|(done, _)| *done).map(|&(_, note)| note.into()));
        Ok(Input { is_image: true, notes: self.notes, ..AnyMat::F64(matrix).into() })
    }

    fn grey(&self, pixel: usize) -> f64 {
        let colours = if self.is_colour { 3 } else { 1 };
        let channel = |c| self.sample(pixel * (colours + usize::from(self.has_alpha)) + c);
        let level = if self.is_colour {
            // Whole weights keep a grey pixel exact.
            (299.0 * channel(0) + 587.0 * channel(1) + 114.0 * channel(2)) / 1000.0
        } else {
            channel(0)
        };
        let transparency = if self.has_alpha { 1.0 - channel(colours) / WHITE } else { 0.0 };
        level + (WHITE - level) * transparency
    }

    fn sample(&self, index: usize) -> f64 {
        if self.is_deep {
            f64::from(u16::from_be_bytes(self.samples.as_chunks().0[index])) / 257.0
        } else {
            self.samples[index].into()
        }
    }
}
