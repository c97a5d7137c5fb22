//! Splitting a row into cells, and telling what each holds.

use super::{Delimiter, number};

/// How statistics programs, spreadsheets and laboratories write a value that is not there.
const MISSING: [&str; 30] = [
    "", "NA", "N/A", "n/a", "na", "<NA>", "NaN", "nan", "NAN", "-nan", "null", "NULL", "None", "missing",
    "-", "?", ".", "#N/A", "#NV", "#N/D", "#N/B", "#I/T", "#Н/Д", "n.a.", "n.d.", "N.D.", "ND", "BDL",
    "<LOD", "<LOQ",
];

/// A cell, without its quotation marks or the space around it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    pub is_quoted: bool,
}

/// What a cell holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A number, with one decimal mark or the other.
    Number,
    /// Nothing, or a word that stands for nothing.
    Missing,
    /// A date, a time of day, or a period such as `2020Q1`.
    Date,
    /// Something that may have been meant as a number, such as `1.5x` or `inf`.
    Garbled,
    /// Anything else.
    Word,
}

impl Cell<'_> {
    pub fn is_empty(self) -> bool {
        self.text.is_empty()
    }

    pub fn is_missing(self) -> bool {
        MISSING.contains(&self.text) || number::has_part(self.text, f64::is_nan)
    }

    /// Whether it has digits and nothing else.
    pub fn is_count(self) -> bool {
        !self.is_empty() && self.text.bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn kind(self) -> Kind {
        let text = self.text;
        let is_wordy = || {
            text.starts_with(|c: char| c.is_alphabetic() || "#%".contains(c))
                || !text.contains(char::is_numeric)
                || text.split(|c: char| !c.is_alphabetic()).any(|letters| letters.chars().count() >= 3)
        };
        let is_infinite = || text.parse::<f64>().is_ok() || number::has_part(text, f64::is_infinite);
        if self.is_missing() {
            Kind::Missing
        } else if number::is_number(text) {
            Kind::Number
        } else if is_date(text) {
            Kind::Date
        } else if is_infinite() || is_spreadsheet_error(text) || !is_wordy() {
            Kind::Garbled
        } else {
            Kind::Word
        }
    }

    /// Whether it can only be the label of a row.
    pub fn is_label(self) -> bool {
        matches!(self.kind(), Kind::Word | Kind::Date)
    }

    /// Whether it stands above row labels: it is empty, or is what pandas or R calls labels that have no name.
    pub fn is_corner(self) -> bool {
        let name = self.text.to_ascii_lowercase();
        matches!(&*name, "" | "rownames" | "rowname" | "row.names" | "row_names" | "...1")
            || name.starts_with("unnamed: ")
    }

    /// The text as the name of a column: on one line.
    pub fn name(self) -> String {
        self.text.replace("\"\"", "\"").replace('\n', " ")
    }
}

/// Whether a column can only label the rows. `NA` may be one of its words, but `5 mol` and `CHF 1.50` are amounts.
pub(super) fn are_labels<'a>(mut cells: impl Iterator<Item = Cell<'a>> + Clone) -> bool {
    let amount = |cell: Cell<'a>| {
        let rest = cell.text.trim_start_matches(|c: char| c.is_alphabetic() || c == ' ');
        let (amount, unit) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let is_amount =
            number::is_number(amount.trim()) && !rest.starts_with('.') && !unit.contains(char::is_numeric);
        is_amount.then(|| rest == cell.text || amount.contains(['.', ',']))
    };
    cells
        .clone()
        .all(|cell| cell.is_label() || (cell.is_missing() && cell.text.contains(char::is_alphabetic)))
        && cells.clone().any(Cell::is_label)
        && !(cells.clone().all(|cell| amount(cell).is_some()) && cells.any(|cell| amount(cell) == Some(true)))
}

pub(super) fn is_date(text: &str) -> bool {
    let clock = ["AM", "PM", "am", "pm"].iter().find_map(|half| text.strip_suffix(half)).unwrap_or(text);
    let is_month = clock.len() == 7 && clock.split(['-', '/']).all(|part| matches!(part.len(), 2 | 4));
    let is_day_or_time = clock.starts_with(|c: char| c.is_ascii_digit())
        && clock
            .chars()
            .all(|c| c.is_ascii_digit() || "-/:.+ TZ".contains(c) || (c == ',' && clock.contains(':')))
        && (is_month || clock.contains(':') || clock.matches(['-', '/', '.']).count() >= 2);
    is_day_or_time || clock.is_empty() || number::is_period(text)
}

/// Whether this is what a spreadsheet shows for a failed formula, such as `#DIV/0!`.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let is_shouted = text.ends_with(['!', '?']) && !text.contains(char::is_lowercase);
    text.starts_with('#') && (is_shouted || MISSING.contains(&text))
}

/// The cells of a row, from left to right.
#[derive(Clone)]
pub(super) struct Cells<'a> {
    /// What follows the last delimiter, or `None` after the last cell.
    pub rest: Option<&'a str>,
    pub delimiter: Delimiter,
}

impl<'a> Iterator for Cells<'a> {
    type Item = Cell<'a>;

    fn next(&mut self) -> Option<Cell<'a>> {
        let rest = match self.delimiter {
            Delimiter::Space => Some(self.rest?.trim_start()).filter(|rest| !rest.is_empty())?,
            _ => self.rest?.trim_start_matches(' '),
        };
        let mut is_inside = false;
        let end = rest.bytes().position(|byte| {
            is_inside ^= byte == b'"' && rest.starts_with('"');
            !is_inside && self.delimiter.matches(byte)
        });
        self.rest = end.map(|end| &rest[end + 1..]);
        let text = rest[..end.unwrap_or(rest.len())].trim();
        let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        Some(Cell { text: quoted.map_or(text, str::trim), is_quoted: quoted.is_some() })
    }
}
