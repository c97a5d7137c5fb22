//! A tidy CSV table that is written case by case, and can be resumed.

use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Context as _;
use rqrcp_formats::files::write_whole;
use rqrcp_formats::printable;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::setup::Setup;
use crate::statistics::seconds;

/// Columns that some tables lack, and what their rows would have had there.
const LATER_COLUMNS: [(&str, &str); 8] = [
    ("format", "1"),
    ("method", "rqrcp"),
    ("matrix", "gaussian"),
    ("node", "unlimited bandwidth"),
    ("disturbed", "false"),
    ("variant", ""),
    ("pinning", ""),
    ("placement", ""),
];

/// The name of a file as a table holds it. A spreadsheet would take one that starts with a sign for a formula.
pub fn file_cell(name: impl Display) -> String {
    let name = printable(&name.to_string());
    if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("./{name}") } else { name }
}

/// The rows of `NAME.csv`, or none if there is no such file. It changes nothing.
pub fn read<Row: DeserializeOwned>(dir: &Path, name: &str) -> anyhow::Result<Vec<Row>> {
    let path = dir.join(format!("{name}.csv"));
    if !path.exists() {
        return Ok(Vec::new());
    }
    let rows = || -> anyhow::Result<_> { parse(&std::fs::read(&path)?)?.map(|row| Ok(row?.0)).collect() };
    rows().with_context(|| path.display().to_string())
}

/// Each row in the text of a table of any format, with the offset at which it starts.
fn parse<Row: DeserializeOwned>(text: &[u8]) -> csv::Result<impl Iterator<Item = csv::Result<(Row, usize)>>> {
    let mut reader = csv::Reader::from_reader(whole_lines(text));
    let mut header = reader.headers()?.clone();
    let (names, cells): (Vec<_>, Vec<_>) =
        LATER_COLUMNS.into_iter().filter(|(name, _)| !header.iter().any(|own| own == *name)).unzip();
    header.extend(names);
    Ok(reader.into_records().map(move |record| {
        let mut record = record?;
        record.extend(&cells);
        Ok((record.deserialize(Some(&header))?, record.position().map_or(0, |at| at.byte() as usize)))
    }))
}

/// A file that was cut short may end with part of a line.
fn whole_lines(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)]
}

/// Names what a row's measurement was, which is how a resumed run knows that it is done.
#[derive(Serialize, Deserialize)]
struct Case {
    case: String,
    /// This column is the row's own, if it has a timing.
    #[serde(skip_serializing)]
    disturbed: bool,
}

/// Where the rows of a case lie in the text of a table, and the share of them that are disturbed.
fn find(text: &[u8], case: &str) -> csv::Result<Option<(Range<usize>, f64)>> {
    let rows: Vec<(Case, usize)> = parse(text)?.collect::<Result<_, _>>()?;
    let mut cases = rows.chunk_by(|a, b| a.0.case == b.0.case).skip_while(|rows| rows[0].0.case != case);
    Ok(cases.next().map(|own| {
        let end = cases.next().map_or(text.len(), |next| next[0].1);
        (own[0].1..end, own.iter().filter(|(row, _)| row.disturbed).count() as f64 / own.len() as f64)
    }))
}

pub struct Table<Row> {
    name: &'static str,
    path: PathBuf,
    setup: Setup,
    rows: PhantomData<Row>,
}

impl<Row: Serialize> Table<Row> {
    /// `NAME.csv` in `dir`, which is not touched before the first case.
    pub fn new(dir: &Path, name: &'static str, setup: &Setup) -> Self {
        Self { name, path: dir.join(format!("{name}.csv")), setup: setup.clone(), rows: PhantomData }
    }

    /// Some columns of the rows so far.
    pub fn read<Columns: DeserializeOwned>(&self) -> anyhow::Result<Vec<Columns>> {
        read(self.path.parent().unwrap_or(&self.path), self.name)
    }

    /// Appends the rows that `measure` gives, unless the file has this case already. A case with disturbed timings is
    /// measured again, and the new rows take its place unless more of them are disturbed.
    pub fn case(
        &self,
        case: String,
        measure: impl FnOnce() -> anyhow::Result<Vec<Row>>,
    ) -> anyhow::Result<()> {
        let text = self.resume().with_context(|| self.path.display().to_string())?;
        let (place, old_share) = find(&text, &case)?.unwrap_or((text.len()..text.len(), 1.0));
        if old_share == 0.0 {
            return Ok(());
        }
        eprint!(
            "{}: {case}{} ",
            self.name,
            if place.is_empty() { "" } else { ", again since it was disturbed" }
        );
        let (time, rows) = seconds(measure);
        let rows = rows.inspect_err(|_| eprintln!())?;
        eprintln!("({time:.1} s)");

        let mut writer =
            csv::WriterBuilder::new().has_headers(text.is_empty()).from_writer(text[..place.start].to_vec());
        let named = Case { case, disturbed: false };
        rows.iter().try_for_each(|row| writer.serialize((row, &named, &self.setup)))?;
        let new = [&writer.into_inner()?, &text[place.end..]].concat();
        if find(&new, &named.case)?.is_some_and(|(_, share)| share <= old_share) {
            write_whole(&self.path, &new)?;
        }
        Ok(())
    }

    /// The text of the file's whole cases, if those were measured with the same set-up.
    fn resume(&self) -> anyhow::Result<Vec<u8>> {
        let mut text = if self.path.exists() { std::fs::read(&self.path)? } else { Vec::new() };
        parse(&text)?.try_for_each(|row| self.setup.require_like(row?.0))?;
        // A copy that was cut short may have part of a case, which is measured again.
        if whole_lines(&text).len() < text.len() {
            let mut cases: Vec<(Case, usize)> = parse(&text)?.collect::<Result<_, _>>()?;
            cases.dedup_by(|later, first| later.0.case == first.0.case);
            text.truncate(cases.pop().map_or(0, |(_, start)| start));
        }
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use clap::Parser;
    use tempfile::TempDir;

    use super::*;
    use crate::args::Args;

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Row {
        value: u32,
        disturbed: bool,
    }

    fn new_table() -> (TempDir, Table<Row>) {
        let dir = tempfile::tempdir().unwrap();
        let setup = Setup::of(&Args::parse_from(["", "all", "--out=."])).unwrap();
        let table = Table::new(dir.path(), "t", &setup);
        (dir, table)
    }

    /// Offers two rows for each case, of which the odd values are disturbed. Gives the values that the table then has.
    fn fill(table: &Table<Row>, cases: &[[u32; 2]]) -> Vec<u32> {
        for (case, values) in cases.iter().enumerate() {
            let rows = values.map(|value| Row { value, disturbed: value % 2 == 1 });
            table.case(case.to_string(), || Ok(rows.into())).unwrap();
        }
        read::<Row>(table.path.parent().unwrap(), "t").unwrap().iter().map(|row| row.value).collect()
    }

    #[test]
    fn a_run_goes_on_from_the_last_whole_case() {
        let (_dir, table) = new_table();
        assert_eq!(fill(&table, &[[2, 2]]), [2, 2]);
        assert_eq!(fill(&table, &[[4, 4], [6, 6]]), [2, 2, 6, 6]);
        let text = fs::read(&table.path).unwrap();
        fs::write(&table.path, &text[..text.len() - 5]).unwrap();
        assert_eq!(fill(&table, &[[4, 4], [8, 8]]), [2, 2, 8, 8]);
    }

    #[test]
    fn disturbed_cases_are_replaced_in_place_unless_that_is_worse() {
        let (_dir, table) = new_table();
        assert_eq!(fill(&table, &[[1, 1], [2, 2], [2, 3], [5, 2]]), [1, 1, 2, 2, 2, 3, 5, 2]);
        let before = fs::read(&table.path).unwrap();
        assert!(table.case("0".to_owned(), || anyhow::bail!("interrupted")).is_err());
        assert_eq!(fs::read(&table.path).unwrap(), before);
        assert_eq!(fill(&table, &[[10, 10], [4, 4], [7, 7], [6, 6]]), [10, 10, 2, 2, 2, 3, 6, 6]);
    }

    #[test]
    fn another_day_resumes_and_any_other_change_is_refused_by_name() {
        let (_dir, table) = new_table();
        fill(&table, &[[2, 2]]);
        let text = fs::read_to_string(&table.path).unwrap();
        let fields = std::collections::HashMap::from(table.setup.fields());
        let change = |name: &str| {
            let other = text.replace(&format!(",{},", fields[name]), ",other,");
            assert_ne!(other, text);
            fs::write(&table.path, other).unwrap();
        };
        for name in ["commit", "compiler", "build", "options"] {
            change(name);
            let error = table.case("0".to_owned(), || Ok(Vec::new())).unwrap_err();
            assert!(format!("{error:#}").contains(&format!("{name} 'other', not")), "{error:#}");
        }
        change("date");
        assert_eq!(fill(&table, &[[4, 4], [6, 6]]), [2, 2, 6, 6]);
    }

    #[test]
    fn the_name_of_a_file_is_no_formula() {
        assert_eq!(
            ["=1+1.npy", "@a", "\t=a", "a-b.npy"].map(file_cell),
            ["./=1+1.npy", "./@a", r"\u0009=a", "a-b.npy"]
        );
    }
}
