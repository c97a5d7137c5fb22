//! Finding the row that names the columns, and the columns that label the rows.

use std::collections::HashSet;
use std::iter::{repeat_n, zip};
use std::ops::Range;

use super::cells::{Cell, Kind};
use super::notes::Notes;
use super::number::{boolean, is_number};
use super::profile::Profile;
use super::sheet::Row;
use super::{Delimiter, Fault, TableError, TableOptions};

/// A first row that counts up from one of these is likelier to hold years than data.
const YEARS: Range<u64> = 1800..2200;

/// A row of names.
#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    pub row: Row<'a>,
    /// The columns at the left that have no cell here, as R's `write.table` leaves its labels.
    pub indent: usize,
}

impl<'a> Header<'a> {
    /// The cell above each column.
    pub fn cells(self, delimiter: Delimiter) -> impl Iterator<Item = Cell<'a>> {
        repeat_n(Cell::default(), self.indent).chain(self.row.cells(delimiter))
    }
}

/// The rows under the text at the top of a table, with what is needed to judge them. There is at least one.
pub(super) struct Body<'a> {
    pub rows: &'a [Row<'a>],
    /// The columns from the first to the last that is not empty.
    pub span: Range<usize>,
    pub delimiter: Delimiter,
    pub profile: &'a Profile,
    pub options: &'a TableOptions,
}

impl<'a> Body<'a> {
    /// Finds the header in the `text` above, at the top of these rows, or in the `comment` above all.
    pub fn take_header(
        &mut self,
        text: &[Row<'a>],
        comment: Option<Row<'a>>,
        notes: &mut Notes,
    ) -> Result<Option<Header<'a>>, Fault> {
        if self.options.header == Some(false) {
            return Ok(None);
        }
        // With spaces between its words, a comment could be any phrase.
        let is_list = |row: &Row<'_>| {
            row.width(self.delimiter) == self.span.end && row.cells(self.delimiter).all(Cell::is_label)
        };
        let comment =
            comment.filter(|_| self.delimiter != Delimiter::Space && self.span.len() > 1).filter(is_list);
        let named = self.names_among(text, comment)?;
        if let Some(header) = text.last().map_or(Ok(None), |&row| self.indented(row, named.is_some()))? {
            return Ok(Some(header));
        }
        let above = named.or(comment.filter(|_| self.options.header.is_none()));
        let levels = |row: Row<'_>| self.after_first(row).take_while(|cell| cell.is_empty()).count();
        let is_complete = |row: Row<'_>| levels(row) + distinct(self.names(row)) >= self.wanted();
        let is_stacked = matches!(*text, [.., a, b] if self.is_naming(a) && self.is_naming(b));
        let has_corner = self.rows[0].cell(self.delimiter, self.span.start).is_empty();
        let is_settled = above.is_some_and(is_complete) || (is_stacked && !has_corner);
        let is_given = above.is_none() && self.options.header.is_some();
        if is_settled || !(is_given || self.starts_with_names(above.is_some(), notes)?) {
            return Ok(above.map(|row| Header { row, indent: 0 }));
        }
        let (row, found) = (self.rows[0], self.rows[0].width(self.delimiter));
        let indent = self.span.end.saturating_sub(found);
        if indent > self.options.labels.unwrap_or(1) || self.overhangs(row) {
            return Err(row.fault(TableError::Ragged(found, self.span.end, "see --skip-lines")));
        }
        self.rows = &self.rows[1..];
        Ok(Some(Header { row, indent }))
    }

    /// How many columns label the rows: those with no name, or a first one of text, and then any dates and times.
    pub fn label_columns(&self, header: Option<Header<'_>>) -> Result<usize, Fault> {
        let Range { start, end } = self.span;
        if let Some(count) = self.options.labels {
            return Ok(count.min(end - start));
        }
        let names = header.into_iter().flat_map(|header| header.cells(self.delimiter));
        let unnamed = names.skip(start).take_while(|name| name.is_corner()).count();
        let mut next = (start + unnamed.max(self.column(start).all(Cell::is_label).into())).min(end - 1);
        let is_open = |j: usize| start < j && j + 1 < end && !self.options.skip_columns.contains(&(j + 1));
        let pairs = |j: usize| zip(self.column(j - 1), self.column(j));
        let is_time =
            |(a, b): (Cell<'_>, Cell<'_>)| a.text.starts_with(char::is_numeric) && b.kind() == Kind::Date;
        while is_open(next) && pairs(next).all(is_time) {
            next += 1;
        }
        // A further level of pandas' index may have no name, or be whole numbers that recur under each label.
        let is_level = |header: &Header<'_>| {
            let is_key = || pairs(next).collect::<HashSet<_>>().len() == self.rows.len();
            let recurs = |j: usize| distinct(self.column(j)) < self.rows.len();
            header.cells(self.delimiter).nth(next).is_some_and(Cell::is_empty)
                || (self.column(next).all(Cell::is_count) && recurs(next - 1) && recurs(next) && is_key())
        };
        match header.filter(|_| is_open(next)).filter(is_level) {
            Some(header) => Err(header.row.fault(TableError::LabelsOrData(next + 1, next - start))),
            None => Ok(next - start),
        }
    }

    /// Of the last rows of `text` that name columns, the one with the most names. The others hold units or
    /// the names of groups. Names come first, but not in a list of keys and values.
    fn names_among(&self, text: &[Row<'a>], comment: Option<Row<'a>>) -> Result<Option<Row<'a>>, Fault> {
        let Some(end) = text.iter().rposition(|&row| self.is_naming(row)) else { return Ok(None) };
        let is_apart = |i: usize| self.span.len() == 1 || (text[i].follows_gap && !self.rows[0].follows_gap);
        let start = (1..=end).rev().find(|&i| is_apart(i) || !self.is_naming(text[i - 1])).unwrap_or(0);
        let merit =
            |&i: &usize| (distinct(self.names(text[i])), i == start && (i + 1 == end || self.span.len() > 2));
        let (top, best) = (text[start], text[(start..=end).max_by_key(merit).unwrap_or(end)]);

        // The rows may differ on whether the first column has a name, or it may hold those of pandas' levels.
        let is_named = |row: Row<'_>| !row.cell(self.delimiter, self.span.start).is_corner();
        let has_groups = start < end && distinct(self.names(top)) < self.names(top).count();
        let is_doubtful = match is_named(best) {
            true => has_groups && (is_named(top) || end + 1 < text.len()),
            false => {
                self.delimiter != Delimiter::Space
                    && text[start..=end].iter().copied().chain(comment).any(is_named)
            }
        };
        if is_doubtful && self.options.labels.is_none() && self.profile.kinds[self.span.start] == Kind::Number
        {
            return Err(best.fault(TableError::LabelsOrData(self.span.start + 1, 0)));
        }
        Ok(Some(best))
    }

    /// Whether a row of text has a cell for each column, and more names than a title would.
    fn is_naming(&self, row: Row<'_>) -> bool {
        let names_last = !row.cell(self.delimiter, self.span.end - 1).is_empty();
        let is_full = row.width(self.delimiter) >= self.span.end && !self.overhangs(row);
        is_full && (names_last || 2 * self.names(row).count() > self.wanted())
    }

    /// The last `row` of text as a header that passes over the labels, unless it is a title.
    fn indented(&self, row: Row<'a>, has_rival: bool) -> Result<Option<Header<'a>>, Fault> {
        let (indent, labels) = (self.span.end.saturating_sub(row.width(self.delimiter)), self.options.labels);
        // A date and its time are two cells if spaces are the delimiter.
        let fits = indent > 0 && (1..indent).all(|j| self.profile.kinds[j] == Kind::Date || Some(j) < labels);
        // One column with decimal commas raises its doubt later.
        let is_one_column =
            || self.rows.iter().all(|row| row.text.contains(',') && is_number(row.text.trim()));
        if !fits || row.cells(self.delimiter).any(Cell::is_empty) || labels == Some(0) || is_one_column() {
            return Ok(None);
        }
        let is_quoted =
            self.column(0).all(|cell| cell.is_quoted) && self.column(1).any(|cell| !cell.is_quoted);
        let is_evident = labels.is_some() || is_quoted || self.column(0).all(Cell::is_label);
        let is_word = row.width(self.delimiter) == 1 && !matches!(row.text.trim(), "x" | "V1");
        let counts_rows = matches!(counts_up(self.column(0)), Some(0 | 1));
        if is_evident || (counts_rows && !is_word && !has_rival) {
            Ok(Some(Header { row, indent }))
        } else if counts_rows || (!is_word && self.column(0).all(Cell::is_count)) {
            Err(row.fault(TableError::LabelsOrData(1, 0)))
        } else {
            Ok(None)
        }
    }

    /// Whether the first row, though it has numbers, names the columns.
    fn starts_with_names(&self, is_under_text: bool, notes: &mut Notes) -> Result<bool, Fault> {
        let [first, second, ..] = *self.rows else { return Ok(false) };
        let (names, labels) = (self.profile.numeric(first), self.column(self.span.start).skip(1));
        let [corner, label] = [first, second].map(|row| row.cell(self.delimiter, self.span.start));
        let is_over_labels = self.span.len() > 1 && labels.clone().all(Cell::is_label);

        // pandas writes `,0,1,2` above its index.
        let is_counted =
            matches!(counts_up(labels), Some(0 | 1)) || counts_up(self.after_first(first)) == Some(0);
        let is_cornered = corner.is_corner() && (is_over_labels || is_counted || !corner.is_empty());
        // R quotes names but never numbers, and `True` or `25%` may name a column of plain numbers.
        let is_marked = |cell: Cell<'_>| {
            (cell.is_quoted && !cell.text.contains(','))
                || boolean(cell.text).is_some()
                || cell.text.ends_with('%')
        };
        let is_plain = |cell: Cell<'_>| is_number(cell.text) && !is_marked(cell);
        let stands_out = !names.clone().any(is_plain)
            && zip(names.clone(), self.profile.numeric(second)).any(|(a, b)| is_marked(a) && is_plain(b));
        if (is_cornered && self.span.len() > 1) || (stands_out && !is_under_text && !is_over_labels) {
            return Ok(true);
        }

        let is_fraction = |cell: Cell<'_>| cell.text.contains(['.', ',']);
        let has_fractions = || self.rows[1..].iter().all(|&row| self.profile.numeric(row).any(is_fraction));
        let is_doubtful = match counts_up(names.clone()).filter(|_| names.clone().count() > 1) {
            _ if is_over_labels => corner.kind() == Kind::Word && !is_series(corner.text, label.text),
            Some(0) => self.delimiter != Delimiter::Space && has_fractions(),
            start => start.is_some_and(|start| YEARS.contains(&start)),
        };
        if is_doubtful {
            return self.options.header.ok_or(first.fault(TableError::NamesOrData(first.excerpt())));
        } else if names.clone().all(Cell::is_count) && (counts_up(names) == Some(0) || has_fractions()) {
            notes
                .add(format!("read line {} as data; if it names the columns, give --header yes", first.line));
        }
        Ok(false)
    }

    /// The names that a row has for the columns of numbers, after the first column.
    fn names<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Cell<'r>> {
        let cells = zip(self.after_first(row), &self.profile.kinds[self.span.start + 1..]);
        let is_name = |cell: &Cell<'_>| !cell.is_empty() && cell.kind() != Kind::Number;
        cells.filter(|pair| *pair.1 == Kind::Number).map(|pair| pair.0).filter(is_name)
    }

    /// How many such names a full header has.
    fn wanted(&self) -> usize {
        self.profile.kinds[self.span.start + 1..].iter().filter(|&&kind| kind == Kind::Number).count()
    }

    fn after_first<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Cell<'r>> + use<'r> {
        row.cells(self.delimiter).skip(self.span.start + 1)
    }

    fn overhangs(&self, row: Row<'_>) -> bool {
        !row.cells(self.delimiter).skip(self.profile.kinds.len()).all(Cell::is_empty)
    }

    fn column(&self, j: usize) -> impl Iterator<Item = Cell<'a>> + Clone {
        self.rows.iter().map(move |row| row.cell(self.delimiter, j))
    }
}

/// How many different cells there are.
fn distinct<'a>(cells: impl Iterator<Item = Cell<'a>>) -> usize {
    cells.collect::<HashSet<_>>().len()
}

/// The first of some cells that are consecutive whole numbers.
fn counts_up<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Option<u64> {
    let mut counts = cells.map(|cell| cell.text.parse::<u32>().ok().map(u64::from));
    let start = counts.next()??;
    zip(counts, start + 1..).all(|(count, expected)| count == Some(expected)).then_some(start)
}

/// Whether two labels are numbered alike, as `Run 9` and `Run 10` or `Jan 2020` and `Feb 2020` are.
fn is_series(first: &str, second: &str) -> bool {
    let form = |text: &str| text.replace(char::is_numeric, "").replace(char::is_alphabetic, "a");
    first.contains(char::is_numeric) && second.contains(char::is_numeric) && form(first) == form(second)
}
