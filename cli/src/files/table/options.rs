//! The flags that settle what a table leaves open.

use std::fmt;

use clap::builder::BoolishValueParser;
use clap::{Args, ValueEnum};
use encoding_rs::Encoding;

use crate::files::text;

/// How to read a text table. Whatever is not given is worked out from the file.
#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = Self::HEADING, about = None, long_about = None)]
pub struct TableOptions {
    /// What separates the cells of a row
    #[arg(long, value_name = "NAME")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark; the other one may then group thousands
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Whether a row of column names comes before the numbers
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Whether the first column holds row labels
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub labels: Option<bool>,
    /// Leave out the first N lines of the file
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub skip_lines: u64,
    /// Leave out the last N rows, such as totals
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub skip_footer: usize,
    /// Leave out these columns of the file, counted from 1, such as 2,5
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub skip_columns: Vec<usize>,
    /// The value of cells that are empty or hold a word such as NA
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = |word: &str| text::real(word.as_bytes()))]
    pub missing: Option<f64>,
    /// The encoding of a file with no byte-order mark, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
}

impl TableOptions {
    /// What they stand under in the help.
    pub const HEADING: &str = "Text tables";
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("expected an encoding such as utf-8, utf-16le, windows-1251, macintosh, shift_jis or gbk")
}

/// What separates the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Delimiter {
    /// A comma
    #[value(alias = ",")]
    Comma,
    /// A semicolon
    #[value(alias = ";")]
    Semicolon,
    /// One tab
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    /// A vertical bar
    #[value(alias = "|")]
    Bar,
    /// Any run of spaces and tabs
    #[value(alias = " ")]
    Space,
    /// Nothing: the table is one column
    None,
}

impl Delimiter {
    /// Whether this byte ends a cell.
    pub(super) fn matches(self, byte: u8) -> bool {
        matches!(
            (self, byte),
            (Self::Comma, b',')
                | (Self::Semicolon, b';')
                | (Self::Tab, b'\t')
                | (Self::Bar, b'|')
                | (Self::Space, b' ' | b'\t')
        )
    }
}

/// The word that follows `--delimiter`.
impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

/// What stands between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    /// As in 1,234.5
    #[value(alias = ".")]
    Point,
    /// As in 1.234,5
    #[value(alias = ",")]
    Comma,
}
