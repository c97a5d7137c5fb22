//! One item of the report, which is made from tables alone.

use crate::plot::Panel;

pub struct Figure {
    /// Of its SVG file, without the extension.
    pub name: String,
    pub title: String,
    /// What it shows, and what came out.
    pub about: String,
    pub outcome: String,

    pub body: Body,
}

pub enum Body {
    /// Panels under a line that gives the sizes.
    Plot(String, Vec<Panel>),
    /// A header, and rows of cells. If the study itself has drawn a picture of the figure's name, that follows.
    Table(&'static [&'static str], Vec<Vec<String>>),
}

/// Each value that `key` takes, with the rows that have it. They come in the order of their first rows.
pub fn groups<'a, Row: 'a, Key: PartialEq>(
    rows: impl IntoIterator<Item = &'a Row>,
    key: impl Fn(&'a Row) -> Key,
) -> impl Iterator<Item = (Key, Vec<&'a Row>)> {
    let mut groups: Vec<(Key, Vec<&Row>)> = Vec::new();
    for row in rows {
        let own = key(row);
        match groups.iter_mut().find(|(key, _)| *key == own) {
            Some((_, rows)) => rows.push(row),
            None => groups.push((own, vec![row])),
        }
    }
    groups.into_iter()
}

/// Just those values.
pub fn distinct<'a, Row: 'a, Key: PartialEq>(
    rows: impl IntoIterator<Item = &'a Row>,
    key: impl Fn(&'a Row) -> Key,
) -> Vec<Key> {
    groups(rows, key).map(|(key, _)| key).collect()
}

/// The rows that agree with the last in `key`. A table can hold runs of several sizes, and a figure
/// shows the latest.
pub fn like_last<'a, Row, Key: PartialEq>(
    rows: impl IntoIterator<Item = &'a Row>,
    key: impl Fn(&'a Row) -> Key,
) -> Vec<&'a Row> {
    let mut rows: Vec<&Row> = rows.into_iter().collect();
    let last = rows.last().map(|row| key(row));
    rows.retain(|row| Some(key(row)) == last);
    rows
}

pub fn joined(items: impl Iterator<Item = impl ToString>, separator: &str) -> String {
    Vec::from_iter(items.map(|item| item.to_string())).join(separator)
}

/// For HTML or SVG.
pub fn escape(text: &str) -> String {
    rqrcp_formats::printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}

/// For the name of a file, which can then stand in a link as it is.
pub fn file_stem(text: &str) -> String {
    text.chars().take(60).map(|letter| if letter.is_alphanumeric() { letter } else { '-' }).collect()
}

/// "0.91 to 1.05", or one number if the ends print alike.
pub fn span(values: impl IntoIterator<Item = f64>) -> String {
    let ends = values.into_iter().filter(|value| value.is_finite()).map(|value| (value, value));
    let Some((least, most)) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) else {
        return "unknown".to_owned();
    };
    let [least, most] = [least, most].map(number);
    if least == most { least } else { format!("{least} to {most}") }
}

/// To about three digits.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 | 0.1..10.0 => format!("{value:.2}"),
        0.001..0.1 => format!("{value:.3}"),
        10.0..1e4 => format!("{value:.0}"),
        _ => format!("{value:.1e}"),
    }
}

/// A round size, such as 12000 or 10⁶.
pub fn round_size(value: f64) -> String {
    if value < 1e5 { value.to_string() } else { with_power_of_ten(value) }
}

/// Such as 10⁻³ and 2·10⁵.
pub fn with_power_of_ten(value: f64) -> String {
    let text = format!("{value:e}");
    let (digits, power) = text.split_once('e').unwrap_or((&text, "0"));
    let raised = |sign: char| "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().nth(sign.to_digit(10).unwrap_or(10) as usize);
    let power = String::from_iter(power.chars().filter_map(raised));
    if digits == "1" { format!("10{power}") } else { format!("{digits}·10{power}") }
}
