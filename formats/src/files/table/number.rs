//! Numbers as spreadsheets show them: with either decimal mark, and perhaps with thousands grouped.

use super::{Decimal, complex};
use crate::files::text;

/// What may group thousands besides a point or a comma: spaces of several widths, and apostrophes.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// A finite number.
#[derive(Clone, Copy)]
pub(super) struct Number {
    pub real: f64,
    /// The imaginary part, if one is written.
    pub imaginary: Option<f64>,
    /// What stood between its thousands.
    pub grouper: Option<char>,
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
        let Some((real, imaginary)) = complex::parts(text) else { return self.read_real(text) };
        let part = |text: &str| self.read_real(text).filter(|part: &Number| part.grouper.is_none());
        let real: f64 = real.map_or(Some(0.0), |real: &str| Some(part(real)?.real))?;
        Some(Number { real, imaginary: Some(part(imaginary)?.real), grouper: None })
    }

    fn read_real(self, text: &str) -> Option<Number> {
        if self == Self::Point
            && let Ok(value) = text.parse::<f64>()
        {
            return value.is_finite().then_some(Number { real: value, imaginary: None, grouper: None });
        }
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
        text::real(plain.as_bytes()).ok().map(|real: f64| Number { real, imaginary: None, grouper })
    }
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
