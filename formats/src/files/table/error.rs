//! Why a table is refused. Where a flag would settle the matter, the message names it.

use super::Delimiter;
use super::sheet::LARGEST_TEXT;
use crate::files::TextError;

/// A text table is faulty, or could be read in more than one way. Columns are counted from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TableError {
    /// The file has zero bytes in it.
    #[error("the file is not text, .npy, .npz, .mat, PNG or JPEG; if it is text in UTF-16, give --encoding")]
    Binary,
    /// There is too much text.
    #[error("the table is larger than the limit of {} GiB of text; save it as .npy", LARGEST_TEXT >> 30)]
    TooLarge,
    /// Read as a table, the indices of a Matrix Market file would pass for entries.
    #[error("a Matrix Market banner must be the first line of its file")]
    LateBanner,
    /// Read as a table, a sparse or diagonal matrix from Octave would have the wrong shape.
    #[error("a variable from Octave must be at the start of its file; remove what stands above it")]
    LateVariable,
    /// A quoted cell has no end.
    #[error("a quotation mark is never closed; if it is in a title, give --skip-lines")]
    OpenQuote,
    /// Nothing is left to make a matrix of.
    #[error("found no numbers; expected a table, Matrix Market, .npy, .npz, .mat, PNG or JPEG")]
    NoNumbers,
    /// `--skip-columns` names a column that is not there.
    #[error("--skip-columns names column {column}, but the columns are 1 to {width}")]
    NoSuchColumn {
        /// The column as given.
        column: usize,
        /// The number of columns.
        width: usize,
    },
    /// A row is too short or too long.
    #[error(
        "column {}: the row has {found} {} where {expected} {} expected; {}",
        .found.min(.expected) + 1,
        if *.found == 1 { "cell" } else { "cells" },
        if *.expected == 1 { "is" } else { "are" },
        .remedy
    )]
    Ragged {
        /// The cells in this row.
        found: usize,
        /// The cells in most rows.
        expected: usize,
        /// The flags that may help.
        remedy: &'static str,
    },
    /// A cell is empty, or holds a word such as `NA`.
    #[error("column {column}: {}; give --missing a value for such cells{remedy}", describe_missing(.text))]
    Missing {
        /// Where the cell is.
        column: usize,
        /// What it holds.
        text: String,
        /// Other flags that may help.
        remedy: Box<str>,
    },
    /// A cell is not a finite number.
    #[error("column {column}: {problem}; correct it{remedy}")]
    Cell {
        /// Where the cell is.
        column: usize,
        /// What is wrong with it.
        problem: Box<TextError>,
        /// The flags that may help.
        remedy: Box<str>,
    },
    /// A number's decimal mark is not that of the table.
    #[error(
        "column {0}: {1:?} does not have the table's decimal mark; use one mark throughout, and see --decimal"
    )]
    MixedMarks(usize, String),
    /// A number such as `1,234` has two values, and the other cells do not tell which is meant.
    #[error(
        "column {0}: {1:?} could have decimals or thousands; name the decimal mark with --decimal point or \
         --decimal comma"
    )]
    DecimalsOrThousands(usize, String),
    /// A space between digits could group thousands or separate cells.
    #[error(
        "column {0}: {1:?} could be one number or several; give --delimiter tab for one, or \
         --delimiter space for several"
    )]
    OneOrSeveral(usize, String),
    /// Every row, such as `1,05`, could be a single number.
    #[error(
        "column 1: {0:?} could be one number or several; give --delimiter none for one, or \
         --delimiter {1} for several"
    )]
    OneColumnOrSeveral(String, Delimiter),
    /// Every row, such as `a 1,5`, could be split at its comma or at its space.
    #[error("column 1: {0:?} could be split in two ways; give --delimiter comma or --delimiter space")]
    CommaOrSpace(String),
    /// The first row counts up, as the names of numbered columns or of years do.
    #[error("column {0}: {1:?} could be column names or data; give --header yes or --header no")]
    NamesOrData(usize, String),
    /// The line above the numbers has one name too few.
    #[error(
        "column 1 has no name in {0:?}; give --labels yes if it holds row labels, or --labels no if it \
         holds data"
    )]
    LabelsOrData(String),
}

fn describe_missing(text: &str) -> String {
    if text.is_empty() { "the cell is empty".into() } else { format!("{text:?} is not a number") }
}
