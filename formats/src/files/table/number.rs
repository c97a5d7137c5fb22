//! Numbers as spreadsheets show them: with either decimal mark, with thousands grouped, as prices or percentages.
//!
//! Complex numbers are read as MATLAB writes them, `1.5-2i`, and as Python does, `(1.5-2j)`.

use super::Decimal;
use crate::files::text;

/// What may group thousands besides a point or a comma: spaces of several widths, and apostrophes.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// A finite number.
#[derive(Clone, Copy, Default)]
pub(super) struct Number {
    pub real: f64,
    /// The imaginary part, if one is written.
    pub imaginary: Option<f64>,
    /// What stood between its thousands.
    pub grouper: Option<char>,
    /// How it was converted, for a note.
    pub conversion: Option<&'static str>,
}

impl Decimal {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }

    pub(super) fn mark(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    /// The number that `text` is if this is the decimal mark.
    pub(super) fn read(self, text: &str) -> Option<Number> {
        let converted =
            |real: f64, how: &'static str| Number { real, conversion: Some(how), ..Number::default() };
        if let (Self::Point, Ok(real)) = (self, text.parse::<f64>()) {
            real.is_finite().then_some(Number { real, ..Number::default() })
        } else if let Some(truth) = boolean(text) {
            Some(converted(truth.into(), "read true as 1 and false as 0 in"))
        } else if let Some(share) = text.strip_suffix('%') {
            // Moving the point rounds once, and dividing would round again.
            let Number { real, grouper, .. } = self.read_real(share.trim_end())?;
            Some(Number {
                grouper,
                ..converted(format!("{real}e-2").parse().ok()?, "divided by 100 for the % in")
            })
        } else if let Some(amount) = without_currency(text) {
            Some(Number { conversion: Some("left out the currency sign in"), ..self.read_real(&amount)? })
        } else if let Some((real, imaginary)) = complex_parts(text) {
            let part = |text: &str| Some(self.read_real(text).filter(|part| part.grouper.is_none())?.real);
            Some(Number {
                real: real.map_or(Some(0.0), part)?,
                imaginary: Some(part(imaginary)?),
                ..Number::default()
            })
        } else {
            self.read_real(text).filter(|_| !is_period(text))
        }
    }

    fn read_real(self, text: &str) -> Option<Number> {
        let unsigned = text.strip_prefix(['+', '-', '−']).unwrap_or(text);
        let is_grouper = |c| c == self.other().mark() || GROUPERS.contains(&c);
        let whole_len = unsigned.find(|c: char| !c.is_ascii_digit() && !is_grouper(c));
        let (whole, tail) = unsigned.split_at(whole_len.unwrap_or(unsigned.len()));

        let grouper = whole.chars().find(|&c| is_grouper(c));
        if grouper.is_some_and(|grouper| !is_grouped_in_threes(whole, grouper))
            || (whole.is_empty() && !tail.starts_with(self.mark()))
            || tail.contains(self.other().mark())
            || tail == ","
        {
            return None;
        }
        let mut plain = String::with_capacity(text.len());
        plain.extend(text.starts_with(['-', '−']).then_some('-'));
        plain.extend(whole.chars().filter(char::is_ascii_digit));
        plain.extend(tail.chars().map(|c| match c {
            ',' => '.',
            '−' => '-',
            c => c,
        }));
        text::real(plain.as_bytes()).ok().map(|real| Number { real, grouper, ..Number::default() })
    }
}

/// What a cell says if it is true or false, as Python, R or a spreadsheet spells that.
pub(super) fn boolean(text: &str) -> Option<bool> {
    match text {
        "True" | "TRUE" | "true" => Some(true),
        "False" | "FALSE" | "false" => Some(false),
        _ => None,
    }
}

pub(super) fn is_currency(c: char) -> bool {
    matches!(c, '$' | '£' | '¥' | '￥' | '₠'..='₿')
}

/// The amount in a price such as `-$5`, `R$ 5` or `5 €`. Accounts have `($5)` for a loss, and `$ -` for zero.
fn without_currency(text: &str) -> Option<String> {
    let (before, after) = text.split_once(is_currency)?;
    let before = before.trim_end_matches(|c: char| c.is_ascii_uppercase()).trim();
    if before.contains(char::is_numeric) && after.contains(char::is_numeric) {
        return None;
    }
    let amount = [before, after.trim()].concat();
    Some(match amount.strip_prefix('(').and_then(|loss| loss.strip_suffix(')')) {
        Some(loss) => format!("-{loss}"),
        None if amount == "-" => "0".to_owned(),
        None => amount,
    })
}

/// The real part, if there is one, and the imaginary part of a cell that has the form of a complex number.
pub(super) fn complex_parts(text: &str) -> Option<(Option<&str>, &str)> {
    let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(text);
    let sum = bare.strip_suffix(['i', 'j'])?;
    // The imaginary part starts at the last sign that is neither the first character nor in an exponent.
    let mut signs = sum.rmatch_indices(['+', '-', '−']).map(|(at, _)| sum.split_at(at));
    let parts = signs.find(|(real, _)| !real.is_empty() && !real.ends_with(['e', 'E', 'd', 'D']));
    // Older versions of NumPy write `1+-2j`.
    Some(parts.map_or((None, sum), |(real, imaginary)| (Some(real.trim_end_matches('+')), imaginary)))
}

/// Whether a cell has the form of a complex number with a part that passes `test`, such as being NaN.
pub(super) fn has_part(text: &str, test: fn(f64) -> bool) -> bool {
    let passes = |part: &str| part.parse().is_ok_and(test);
    matches!(complex_parts(text), Some((Some(real), imaginary)) if passes(real) || passes(imaginary))
}

/// Whether a cell is a quarter, as `2020Q1` and `1Q20` are, or a day of a year, as `2011D2` is. To Fortran they are numbers.
pub(super) fn is_period(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let parts =
        text.split_once(['Q', 'q']).or(text.split_once(['D', 'd']).filter(|(year, _)| year.len() == 4));
    parts.is_some_and(|(first, second)| is_digits(first) && is_digits(second))
}

fn is_grouped_in_threes(whole: &str, grouper: char) -> bool {
    !whole.starts_with('0')
        && whole.split(grouper).enumerate().all(|(position, group)| {
            let lengths = if position == 0 { 1..=3 } else { 3..=3 };
            lengths.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
        })
}

/// Whether `text` is a number with one decimal mark or the other.
pub(super) fn is_number(text: &str) -> bool {
    Decimal::Point.read(text).or_else(|| Decimal::Comma.read(text)).is_some()
}
