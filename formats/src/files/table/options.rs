//! The options that settle what a table leaves open.

use encoding_rs::Encoding;

/// How to read a text table. Whatever is not given is worked out from the file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TableOptions {
    /// What separates the cells of a row.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark; the other one may then group thousands.
    pub decimal: Option<Decimal>,
    /// Whether a row of column names comes before the numbers.
    pub header: Option<bool>,
    /// How many columns at the left hold row labels.
    pub labels: Option<usize>,
    /// Leave out this many lines at the start of the file.
    pub skip_lines: u64,
    /// Leave out this many rows at the end, such as totals. Without it, a last row labelled `Total` is refused.
    pub skip_footer: Option<usize>,
    /// Leave out these columns of the file, counted from 1.
    pub skip_columns: Vec<usize>,
    /// What to do with cells that are empty or hold a word such as NA. By default they are refused.
    pub missing: Option<Missing>,
    /// The encoding of a file with no byte-order mark, such as windows-1251 or shift_jis.
    pub encoding: Option<&'static Encoding>,
}

/// What becomes of a missing cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Missing {
    /// It gets this value.
    Fill(f64),
    /// It becomes NaN, so that the caller can drop its row. An empty row above the last one of numbers is kept
    /// as a row of NaN, so that the rows of two files stay in step.
    Mark,
}

impl Missing {
    pub(in crate::files) fn value(self) -> f64 {
        match self {
            Self::Fill(value) => value,
            Self::Mark => f64::NAN,
        }
    }
}

/// What separates the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// A comma.
    Comma,
    /// A semicolon.
    Semicolon,
    /// One tab.
    Tab,
    /// A vertical bar.
    Bar,
    /// Any run of spaces and tabs.
    Space,
    /// Nothing: the table is one column.
    None,
}

impl Delimiter {
    /// What messages call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Comma => "comma",
            Self::Semicolon => "semicolon",
            Self::Tab => "tab",
            Self::Bar => "bar",
            Self::Space => "space",
            Self::None => "none",
        }
    }

    /// Whether this byte ends a cell.
    pub(super) fn matches(self, byte: u8) -> bool {
        match self {
            Self::Comma => byte == b',',
            Self::Semicolon => byte == b';',
            Self::Tab => byte == b'\t',
            Self::Bar => byte == b'|',
            Self::Space => matches!(byte, b' ' | b'\t'),
            Self::None => false,
        }
    }
}

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// As in 1,234.5.
    Point,
    /// As in 1.234,5.
    Comma,
}
