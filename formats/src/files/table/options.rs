//! The options that settle what a table leaves open. They are also the flags that a refusal names.

use clap::builder::{BoolishValueParser, TypedValueParser};
use clap::{Arg, Args, Command, ValueEnum};
use encoding_rs::Encoding;

use crate::files::text::{NumberError, real};

const DROP: &str = "drop";

/// How to read a text table. Whatever is not given is worked out from the file.
///
/// Without `skip_footer`, a last row labelled `Total` is refused. Without `missing`, so is a missing cell.
#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = Self::HEADING, about = None, long_about = None)]
pub struct TableOptions {
    /// What separates the cells of a row.
    #[arg(long, value_name = "NAME")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark; the other one may then group thousands.
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Whether a row of column names comes before the numbers.
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Whether the first column holds row labels, or how many columns do.
    #[arg(long, value_name = "yes|no|N", value_parser = label_columns)]
    pub labels: Option<usize>,
    /// Leave out the first N lines of the file.
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub skip_lines: u64,
    /// Leave out the last N rows, such as totals.
    #[arg(long, value_name = "N")]
    pub skip_footer: Option<usize>,
    /// Leave out these columns of the file, counted from 1, such as 2,5.
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub skip_columns: Vec<usize>,
    /// The value of cells that are empty or hold a word such as NA.
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = missing_value)]
    pub missing: Option<Missing>,
    /// The encoding of a file with no byte-order mark, such as windows-1251 or shift_jis.
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
}

impl TableOptions {
    /// What they stand under in a command's help.
    pub const HEADING: &str = "Text tables";

    /// Lets the argument `--missing` be `drop` as well as a number.
    pub fn allow_dropping(missing: Arg) -> Arg {
        missing
            .value_name("X|drop")
            .help("The value of cells that are empty or hold a word such as NA; drop leaves their rows out of both files")
            .value_parser(|word: &str| if word == DROP { Ok(Missing::Mark) } else { missing_value(word) })
    }
}

fn missing_value(word: &str) -> Result<Missing, String> {
    match word {
        DROP => Err("only lstsq drops rows; give a number".to_owned()),
        _ => real(word.as_bytes()).map(Missing::Fill).map_err(|error: NumberError| error.to_string()),
    }
}

fn label_columns(word: &str) -> Result<usize, &'static str> {
    let answer =
        || BoolishValueParser::new().parse_ref(&Command::default(), None, word.as_ref()).map(usize::from);
    word.parse().or_else(|_| answer()).or(Err("expected yes, no or a number of columns"))
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("expected an encoding such as utf-8, utf-16le, windows-1251, macintosh, shift_jis or gbk")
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Delimiter {
    /// A comma.
    #[value(alias = ",")]
    Comma,
    /// A semicolon.
    #[value(alias = ";")]
    Semicolon,
    /// One tab.
    #[value(aliases = ["\t", "\\t"])]
    Tab,
    /// A vertical bar.
    #[value(alias = "|")]
    Bar,
    /// Any run of spaces and tabs.
    #[value(alias = " ")]
    Space,
    /// Nothing: the table is one column.
    None,
}

impl Delimiter {
    /// What `--delimiter` calls it.
    pub(super) fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    /// As in 1,234.5.
    #[value(alias = ".")]
    Point,
    /// As in 1.234,5.
    #[value(alias = ",")]
    Comma,
}
