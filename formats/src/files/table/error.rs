//! Why a table is refused. Where a flag would settle the matter, the message names it.

use super::Delimiter;
use super::sheet::LARGEST_TEXT;
use crate::files::NumberError;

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
    /// Read as a table, the indices of a sparse matrix would pass for entries.
    #[error("a Matrix Market banner or a variable from Octave must be at the start of its file")]
    LateBanner,
    /// A quoted cell has no end.
    #[error("a quotation mark is never closed; if it is in a title, give --skip-lines")]
    OpenQuote,
    /// Nothing is left to make a matrix of.
    #[error("found no numbers; expected a table, Matrix Market, .npy, .npz, .mat, PNG or JPEG")]
    NoNumbers,
    /// `--skip-columns` names a column that is not there.
    #[error("--skip-columns names column {0}, but the columns are 1 to {1}")]
    NoSuchColumn(usize, usize),
    /// A row is too short or too long: it has the first number of cells, and most rows have the second.
    #[error("column {column}: the row has {0} cell{s}, but most have {1}; correct it, or {2}", column = .0.min(.1) + 1, s = if *.0 == 1 { "" } else { "s" })]
    Ragged(usize, usize, &'static str),
    /// A cell is empty, or holds a word such as `NA`. After its text come other flags that may help.
    #[error("column {0}: {what}; give --missing a value for such cells, or in lstsq --missing drop{2}", what = describe_missing(.1))]
    Missing(usize, String, Box<str>),
    /// A cell is not a finite number. After the problem come the flags that may help.
    #[error("column {0}: {1}; correct it{2}")]
    Cell(usize, Box<NumberError>, Box<str>),
    /// A number's decimal mark is not that of the table.
    #[error(
        "column {0}: {1:?} does not have the table's decimal mark; use one throughout, and see --decimal"
    )]
    MixedMarks(usize, String),
    /// A number such as `1,234` has two values, and the other cells do not tell which is meant.
    #[error("column {0}: {1:?} could have decimals or thousands; give --decimal point or --decimal comma")]
    DecimalsOrThousands(usize, String),
    /// Text such as `1,05` or `1 234` gives other numbers with the first delimiter than with the second.
    #[error("column {0}: {1:?} could be split in two ways; give --delimiter {a} or --delimiter {b}", a = .2.name(), b = .3.name())]
    TwoSplits(usize, String, Delimiter, Delimiter),
    /// The numbers in the first row could name the columns.
    #[error("{0:?} could be column names or data; give --header yes or --header no")]
    NamesOrData(String),
    /// A row of text under the names has a label, as the rows of numbers do.
    #[error(
        "{0:?} could be units or faulty data; correct it, or give --header yes if it is part of the header"
    )]
    UnitsOrData(String),
    /// The last row has a label such as `Total`.
    #[error("{0:?} could be totals or data; give --skip-footer 1 to leave it out, or --skip-footer 0")]
    TotalsOrData(String),
    /// A column of numbers could label the rows. Then come the counts of label columns if it does, and if not.
    #[error(
        "column {0} could hold row labels or data; give --labels {1} for labels, or --labels {2} for data"
    )]
    LabelsOrData(usize, usize, usize),
}

fn describe_missing(text: &str) -> String {
    if text.is_empty() { "the cell is empty".into() } else { format!("{text:?} is not a number") }
}
