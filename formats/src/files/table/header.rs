//! Finding the row that names the columns, and the columns that label the rows.

use std::collections::HashSet;
use std::iter::{repeat_n, zip};
use std::ops::Range;

use super::cells::{Cell, Kind, are_labels};
use super::notes::Notes;
use super::number::{boolean, is_number};
use super::profile::Profile;
use super::sheet::Row;
use super::{Delimiter, Fault, TableError, TableOptions};

/// The most columns of text that are taken as labels. Looking at each takes a pass over the rows.
const MOST_LABELS: usize = 16;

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
    /// Finds the header among `all` the rows, of which these are the last, or in the `comment` above them.
    pub fn take_header(
        &mut self,
        all: &'a [Row<'a>],
        comment: Option<Row<'a>>,
        notes: &mut Notes,
    ) -> Result<Option<Header<'a>>, Fault> {
        let delimiter = self.delimiter;
        // With spaces between its words, a comment could be any phrase.
        let is_list = |row: &Row<'_>| self.is_naming(*row) && row.cells(delimiter).all(Cell::is_label);
        let comment =
            comment.filter(is_list).filter(|_| delimiter != Delimiter::Space && self.span.len() > 1);
        let text = &all[..all.len() - self.rows.len()];
        let (mut stack, best) = self.names_among(text)?;
        let below = text.iter().rev().take(2).take_while(|&&row| !self.is_naming(row));
        let indented =
            below.map(|&row| self.indented(row, best.is_some())).find_map(Result::transpose).transpose()?;
        let full = best.or(comment.filter(|_| self.options.header.is_none()));
        let mut header = indented.or(full.map(|row| Header { row, indent: 0 }));

        let blanks = |row: Row<'_>| self.entries(row).take_while(|cell| cell.is_empty()).count();
        let is_complete = |row: Row<'_>| blanks(row) + distinct(self.names(row)) >= self.wanted();
        let mut is_named = indented.is_some() || stack.len() > 1 || full.is_some_and(is_complete);
        loop {
            // A row with nothing but a label is a title if names follow it.
            let titles = self.rows.iter().take_while(|&&row| self.levels(row) > 0).count();
            let rest = Body { rows: &self.rows[titles..], span: self.span.clone(), ..*self };
            let is_given = header.is_none() && self.options.header.is_some() && !rest.rows.is_empty();
            if !is_given && !rest.starts_with_names(header, is_named, notes)? {
                break;
            }
            let (row, found) = (rest.rows[0], rest.rows[0].width(delimiter));
            let indent = self.span.end.saturating_sub(found);
            if indent > self.options.labels.unwrap_or(1) || self.overhangs(row) {
                return Err(row.fault(TableError::Ragged(found, self.span.end, "see --skip-lines")));
            }
            (self.rows, header, is_named) = (&rest.rows[1..], Some(Header { row, indent }), true);
            stack.push(row);
        }

        let (Some(Header { row, .. }), [top, ..]) = (header, &*stack) else { return Ok(header) };
        let has_name = |row: &Row<'_>| !self.label(*row).is_corner();
        let has_groups =
            stack.len() > 1 && (!has_name(top) || distinct(self.names(*top)) < self.names(*top).count());
        // Under several rows of names, pandas gives the names of its index a row of their own.
        let next = all.iter().find(|row| row.line > stack[stack.len() - 1].line).filter(|_| has_groups);
        let levels = next.map_or(0, |&row| self.levels(row));
        // The rows may differ on whether the first column has a name, or it may hold those of the groups.
        let is_split = stack.iter().chain(&comment).any(has_name) && (has_groups || !has_name(&row));
        let is_open = self.options.labels.is_none() && self.profile.kinds[self.span.start] == Kind::Number;
        if is_split && is_open && delimiter != Delimiter::Space {
            return Err(row.fault(TableError::LabelsOrData(self.span.start + 1, levels.max(1), 0)));
        } else if levels > 0 && next.is_some_and(|row| row.line >= self.rows[0].line) {
            self.rows = &self.rows[1..];
        }
        Ok(header)
    }

    /// How many columns label the rows: those with no name, and then those of text.
    pub fn label_columns(&self, header: Option<Header<'_>>) -> Result<usize, Fault> {
        let Range { start, end } = self.span;
        if let Some(count) = self.options.labels {
            return Ok(count.min(end - start));
        }
        let names = || header.into_iter().flat_map(|header| header.cells(self.delimiter));
        let unnamed = names().skip(start).take_while(|name| name.is_corner()).count();
        let mut next = (start + unnamed).min(end - 1);
        let is_open = |j: usize| j + 1 < end && (j == start || !self.options.skip_columns.contains(&(j + 1)));
        while is_open(next) && next < start + MOST_LABELS && are_labels(self.column(next)) {
            next += 1;
        }
        // A further level of pandas' index may have no name, or be whole numbers that recur under each label.
        let j = next.max(start + 1);
        let is_key =
            || zip(self.column(j - 1), self.column(j)).collect::<HashSet<_>>().len() == self.rows.len();
        let recurs = |j: usize| distinct(self.column(j)) < self.rows.len();
        let is_step = |cell: Cell<'_>| if j == next { cell.is_count() } else { is_year([cell].into_iter()) };
        let is_level = |name: Cell<'_>| {
            name.is_empty() || (self.column(j).all(is_step) && recurs(j - 1) && recurs(j) && is_key())
        };
        let doubt = header.filter(|_| is_open(j) && names().nth(j).is_some_and(is_level));
        let error = TableError::LabelsOrData(j + 1, j + 1 - start, next - start);
        doubt.map_or(Ok(next - start), |header| Err(header.row.fault(error)))
    }

    /// The last rows of `text` that name columns, and the one with the most names. The others hold units or
    /// the names of groups. Names come first, but not in a list of keys and values.
    fn names_among(&self, text: &[Row<'a>]) -> Result<(Vec<Row<'a>>, Option<Row<'a>>), Fault> {
        let Some(end) = text.iter().rposition(|&row| self.is_naming(row)) else { return Ok((vec![], None)) };
        let is_apart = |i: usize| self.span.len() == 1 || (text[i].follows_gap && !self.rows[0].follows_gap);
        let start = (1..=end).rev().find(|&i| is_apart(i) || !self.is_naming(text[i - 1])).unwrap_or(0);
        let merit =
            |&i: &usize| (distinct(self.names(text[i])), i == start && (i + 1 == end || self.span.len() > 2));
        let best = (start..=end).max_by_key(merit).unwrap_or(end);
        let has_label = |row: Row<'_>| self.label(row).kind() == Kind::Word;
        if best < end && has_label(text[end]) && has_label(self.rows[0]) && self.options.header.is_none() {
            return Err(text[end].fault(TableError::UnitsOrData(text[end].excerpt())));
        }
        Ok((text[start..=end].to_vec(), Some(text[best])))
    }

    /// Whether a row of text has a cell for each column, and more names than a title would.
    fn is_naming(&self, row: Row<'_>) -> bool {
        let names_last = !row.cell(self.delimiter, self.span.end - 1).is_empty();
        let is_full = row.width(self.delimiter) >= self.span.end && !self.overhangs(row);
        is_full && (names_last || 2 * self.names(row).count() > self.wanted())
    }

    /// A `row` of text as a header that passes over the labels, unless it is a title.
    fn indented(&self, row: Row<'a>, has_rival: bool) -> Result<Option<Header<'a>>, Fault> {
        let (width, labels) = (row.width(self.delimiter), self.options.labels);
        let indent = self.span.end.saturating_sub(width);
        // A date and its time are two cells if spaces are the delimiter.
        let fits = indent > 0 && (1..indent).all(|j| self.profile.kinds[j] == Kind::Date || Some(j) < labels);
        // One column with decimal commas raises its doubt later.
        let is_one_column =
            || self.rows.iter().all(|row| row.text.contains(',') && is_number(row.text.trim()));
        if !fits || row.cells(self.delimiter).any(Cell::is_empty) || labels == Some(0) || is_one_column() {
            return Ok(None);
        }
        let is_quoted =
            self.column(0).all(|cell| cell.is_quoted) && !self.column(1).all(|cell| cell.is_quoted);
        // R numbers its rows from 1, but so do people, under a title such as "Test run".
        let is_phrase = row.text.starts_with(char::is_uppercase)
            && row.text.chars().all(|c| c.is_alphabetic() || c == ' ');
        let is_from_r = counts_up(self.column(0)) == Some(1) && width > 1 && !is_phrase && !has_rival;
        if labels.is_some() || is_quoted || is_from_r || are_labels(self.column(0)) {
            Ok(Some(Header { row, indent }))
        } else if width > 1 || self.column(0).all(Cell::is_count) {
            Err(row.fault(TableError::LabelsOrData(1, 1, 0)))
        } else {
            Ok(None)
        }
    }

    /// Whether the first row, though it has numbers, names the columns. Those `above` it may have named them all.
    fn starts_with_names(
        &self,
        above: Option<Header<'_>>,
        is_named: bool,
        notes: &mut Notes,
    ) -> Result<bool, Fault> {
        let [first, second, ..] = *self.rows else { return Ok(false) };
        let (names, labels) = (self.profile.numeric(first), self.column(self.span.start).skip(1));
        let (corner, is_over_labels) = (self.label(first), are_labels(labels.clone()));

        // pandas writes `,0,1,2` above its index.
        let is_counted =
            matches!(counts_up(labels), Some(0 | 1)) || counts_up(self.entries(first)) == Some(0);
        let is_corner = corner.is_corner() && self.span.len() > 1;
        let is_cornered = is_corner && (is_over_labels || is_counted || !corner.is_empty());
        // R quotes names but never numbers, and `True` or `25%` may name a column of plain numbers.
        let is_marked = |cell: Cell<'_>| {
            (cell.is_quoted && !cell.text.contains(','))
                || boolean(cell.text).is_some()
                || cell.text.ends_with('%')
        };
        let is_plain = |cell: Cell<'_>| is_number(cell.text) && !is_marked(cell);
        let stands_out = !names.clone().any(is_plain)
            && zip(names.clone(), self.profile.numeric(second)).any(|(a, b)| is_marked(a) && is_plain(b));
        if (is_cornered && !is_named) || (stands_out && above.is_none() && !is_over_labels) {
            return Ok(true);
        }

        let is_fraction = |cell: Cell<'_>| cell.text.contains(['.', ',']);
        let has_fractions = || self.rows[1..].iter().all(|&row| self.profile.numeric(row).any(is_fraction));
        // Years and wavelengths are unlike the rows under them.
        let is_alone = || !self.rows[1..].iter().any(|&row| is_year(self.entries(row)));
        let is_large = self.entries(first).all(|cell| cell.is_count() && cell.text.len() > 2);
        let is_unlike = (is_year(self.entries(first)) && is_alone())
            || (is_large && distinct(self.entries(first)) > 1 && has_fractions());
        let is_index = |header: Header<'_>| header.indent > 0 || self.label(header.row).is_corner();
        let is_doubtful = match corner.kind() {
            _ if self.span.len() == 1 => false,
            Kind::Word => !is_named || is_unlike,
            _ if corner.is_empty() => !is_named || is_over_labels || above.is_some_and(is_index),
            _ if is_named || is_over_labels || names.clone().count() < 2 => false,
            _ if counts_up(names.clone()) == Some(0) => self.delimiter != Delimiter::Space && has_fractions(),
            _ => is_year(names.clone()),
        };
        if is_doubtful {
            return self.options.header.ok_or(first.fault(TableError::NamesOrData(first.excerpt())));
        }
        let is_odd = names.clone().all(Cell::is_count) && (counts_up(names) == Some(0) || has_fractions());
        if is_odd && !is_named {
            notes.add(format!("read line {} as data; if it holds names, give --header yes", first.line));
        }
        Ok(false)
    }

    /// The cells of a row in the columns of numbers, after the first column.
    fn entries<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Cell<'r>> {
        let cells = zip(row.cells(self.delimiter), &self.profile.kinds).skip(self.span.start + 1);
        cells.filter(|pair| *pair.1 == Kind::Number).map(|pair| pair.0)
    }

    /// Those of them that are names.
    fn names<'r>(&self, row: Row<'r>) -> impl Iterator<Item = Cell<'r>> {
        self.entries(row).filter(|cell| !cell.is_empty() && cell.kind() != Kind::Number)
    }

    /// How many such names a full header has.
    fn wanted(&self) -> usize {
        self.profile.kinds[self.span.start + 1..].iter().filter(|&&kind| kind == Kind::Number).count()
    }

    /// How many words a row starts with, if its other cells are empty.
    fn levels(&self, row: Row<'_>) -> usize {
        let cells = row.cells(self.delimiter).skip(self.span.start);
        let words = cells.clone().take_while(|cell| cell.kind() == Kind::Word).count();
        if words < self.span.len() && cells.skip(words).all(Cell::is_empty) { words } else { 0 }
    }

    fn label<'r>(&self, row: Row<'r>) -> Cell<'r> {
        row.cell(self.delimiter, self.span.start)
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

/// Whether some cells are a year, or consecutive years.
fn is_year<'a>(cells: impl Iterator<Item = Cell<'a>>) -> bool {
    counts_up(cells).is_some_and(|start| (1800..2200).contains(&start))
}
