//! The arguments that say how to read a file.

use clap::builder::{BoolishValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, Command};
use rqrcp_formats::files::{self, Decimal, Delimiter, Encoding, Missing, TableOptions, TextError};

const DROP: &str = "drop";

/// How to read a text table. Whatever is not given is worked out from the file.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = Self::HEADING, about = None, long_about = None)]
pub struct TableArgs {
    /// What separates the cells of a row
    #[arg(long, value_name = "NAME", value_parser = delimiter_parser())]
    delimiter: Option<Delimiter>,
    /// The decimal mark; the other one may then group thousands
    #[arg(long, value_name = "MARK", value_parser = decimal_parser())]
    decimal: Option<Decimal>,
    /// Whether a row of column names comes before the numbers
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Whether the first column holds row labels, or how many columns do
    #[arg(long, value_name = "yes|no|N", value_parser = label_columns)]
    labels: Option<usize>,
    /// Leave out the first N lines of the file
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    skip_lines: u64,
    /// Leave out the last N rows, such as totals
    #[arg(long, value_name = "N")]
    skip_footer: Option<usize>,
    /// Leave out these columns of the file, counted from 1, such as 2,5
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    skip_columns: Vec<usize>,
    /// The value of cells that are empty or hold a word such as NA
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_parser = missing_value)]
    missing: Option<Missing>,
    /// The encoding of a file with no byte-order mark, such as windows-1251 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

impl TableArgs {
    /// What they stand under in the help.
    pub const HEADING: &str = "Text tables";

    /// The reader's options for these arguments.
    pub fn options(&self) -> TableOptions {
        TableOptions {
            delimiter: self.delimiter,
            decimal: self.decimal,
            header: self.header,
            labels: self.labels,
            skip_lines: self.skip_lines,
            skip_footer: self.skip_footer,
            skip_columns: self.skip_columns.clone(),
            missing: self.missing,
            encoding: self.encoding,
        }
    }

    /// Lets the argument `--missing` be `drop` as well as a number.
    pub(crate) fn allow_dropping(missing: Arg) -> Arg {
        missing
            .value_name("X|drop")
            .help("The value of cells that are empty or hold a word such as NA; drop leaves their rows out of both files")
            .value_parser(|word: &str| if word == DROP { Ok(Missing::Mark) } else { missing_value(word) })
    }
}

fn missing_value(word: &str) -> Result<Missing, String> {
    match word {
        DROP => Err("only lstsq drops rows; give a number".to_owned()),
        _ => files::real(word.as_bytes()).map(Missing::Fill).map_err(|error: TextError| error.to_string()),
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

fn delimiter_parser() -> impl TypedValueParser<Value = Delimiter> {
    let choice = |delimiter: Delimiter, aliases: &[&'static str], help: &'static str| {
        (PossibleValue::new(delimiter.name()).aliases(aliases).help(help), delimiter)
    };
    one_of([
        choice(Delimiter::Comma, &[","], "A comma"),
        choice(Delimiter::Semicolon, &[";"], "A semicolon"),
        choice(Delimiter::Tab, &["\t", "\\t"], "One tab"),
        choice(Delimiter::Bar, &["|"], "A vertical bar"),
        choice(Delimiter::Space, &[" "], "Any run of spaces and tabs"),
        choice(Delimiter::None, &[], "Nothing: the table is one column"),
    ])
}

fn decimal_parser() -> impl TypedValueParser<Value = Decimal> {
    one_of([
        (PossibleValue::new("point").alias(".").help("As in 1,234.5"), Decimal::Point),
        (PossibleValue::new("comma").alias(",").help("As in 1.234,5"), Decimal::Comma),
    ])
}

/// Reads a name or an alias as the value that is paired with it.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (impl Into<PossibleValue>, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<(PossibleValue, T)> =
        choices.into_iter().map(|(name, value)| (name.into(), value)).collect();
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0.clone())).try_map(move |word| {
        let chosen = choices.iter().find(|choice| choice.0.matches(&word, false));
        chosen.map(|choice| choice.1).ok_or("expected one of the listed names")
    })
}
