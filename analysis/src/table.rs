//! A tidy CSV table that is written case by case, and can be resumed.

use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use crate::machine;
use anyhow::{Context as _, ensure};
use rqrcp_formats::printable;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::statistics::seconds;

/// The version of the tables' meaning. Rows of another version are read, but never added to.
const FORMAT: u32 = 4;

/// Columns that some tables of formats 1 and 2 lack, and what their rows would have had there.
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

/// The columns that every row ends with, so that a file describes its own set-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub processor: String,
    pub cores: usize,
    pub simd: String,
    pub version: String,
    pub seed: u16,
    pub options: String,

    pub format: u32,
}

impl Setup {
    fn of(args: &Args) -> Self {
        let sizes = [("block", args.block), ("pad", args.pad)]
            .into_iter()
            .filter_map(|(name, size)| Some(format!(" {name}={}", size?)));
        let options = format!("repeats={} pin={:?} products={}", args.repeats(), args.pin, args.products);
        Self {
            processor: machine::processor(),
            cores: machine::cores(),
            simd: rqrcp_kernels::Backend::best().simd().to_string(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            seed: args.seed,
            options: options.to_lowercase() + &sizes.collect::<String>(),
            format: FORMAT,
        }
    }

    /// The distinct set-ups of the study tables in a directory.
    pub fn all_in(dir: &Path) -> anyhow::Result<Vec<Self>> {
        let mut names: Vec<String> =
            dir.read_dir()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
        names.sort();
        let mut setups: Vec<Self> = Vec::new();
        // Other CSV files may lie beside the tables.
        for found in
            names.iter().filter_map(|name| read::<Self>(dir, name.strip_suffix(".csv")?).ok()).flatten()
        {
            if !setups.contains(&found) {
                setups.push(found);
            }
        }
        Ok(setups)
    }
}

/// Refuses a directory with tables of another format, which a run must leave as they are.
pub fn require_current_format(dir: &Path) -> anyhow::Result<()> {
    ensure!(
        Setup::all_in(dir)?.iter().all(|setup| setup.format == FORMAT),
        "{} has tables of another release; choose another --out, or draw them with `report`",
        dir.display()
    );
    Ok(())
}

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
fn parse<Row: DeserializeOwned>(text: &[u8]) -> csv::Result<impl Iterator<Item = csv::Result<(Row, u64)>>> {
    let mut reader = csv::Reader::from_reader(whole_lines(text));
    let mut header = reader.headers()?.clone();
    let (names, cells): (Vec<_>, Vec<_>) =
        LATER_COLUMNS.into_iter().filter(|(name, _)| !header.iter().any(|own| own == *name)).unzip();
    header.extend(names);
    Ok(reader.into_records().map(move |record| {
        let mut record = record?;
        record.extend(&cells);
        Ok((record.deserialize(Some(&header))?, record.position().map_or(0, csv::Position::byte)))
    }))
}

/// A write that was cut short may have left part of a line.
fn whole_lines(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)]
}

/// Names what a row's measurement was, which is how a resumed run knows that it is done.
#[derive(Serialize, Deserialize)]
struct Case {
    case: String,
}

pub struct Table<Row> {
    name: &'static str,
    path: PathBuf,
    setup: Setup,
    rows: PhantomData<Row>,
}

impl<Row: Serialize> Table<Row> {
    /// `NAME.csv` in `--out`, which is not touched before the first case.
    pub fn new(args: &Args, name: &'static str) -> Self {
        Self { name, path: args.out.join(format!("{name}.csv")), setup: Setup::of(args), rows: PhantomData }
    }

    /// Appends the rows that `measure` gives, unless the file has this case already.
    pub fn case(
        &self,
        case: String,
        measure: impl FnOnce() -> anyhow::Result<Vec<Row>>,
    ) -> anyhow::Result<()> {
        let (mut file, done) = self.resume().with_context(|| self.path.display().to_string())?;
        if done.contains(&case) {
            return Ok(());
        }
        eprint!("{}: {case} ", self.name);
        let (time, rows) = seconds(measure);
        let rows = rows.inspect_err(|_| eprintln!())?;
        eprintln!("({time:.1} s)");

        let mut writer =
            csv::WriterBuilder::new().has_headers(file.metadata()?.len() == 0).from_writer(Vec::new());
        rows.iter().try_for_each(|row| writer.serialize((row, Case { case: case.clone() }, &self.setup)))?;
        Ok(file.write_all(&writer.into_inner()?)?)
    }

    /// The file and its cases, if those were measured with the same set-up.
    fn resume(&self) -> anyhow::Result<(File, Vec<String>)> {
        let file = File::options().create(true).append(true).open(&self.path)?;
        let (text, setup) = (std::fs::read(&self.path)?, &self.setup);
        for row in parse::<Setup>(&text)? {
            let (found, _) = row?;
            ensure!(
                found == *setup,
                "it was measured with {found:?}, not {setup:?}; choose another --out, or remove it"
            );
        }
        let mut cases: Vec<(Case, u64)> = parse(&text)?.collect::<Result<_, _>>()?;
        cases.dedup_by(|later, first| later.0.case == first.0.case);
        // A write that was cut short may have left part of a case, which is measured again.
        if whole_lines(&text).len() < text.len() {
            file.set_len(cases.pop().map_or(0, |(_, start)| start))?;
        }
        Ok((file, cases.into_iter().map(|(Case { case }, _)| case).collect()))
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Row {
        value: f64,
    }

    #[test]
    fn an_interrupted_run_resumes_and_another_setup_is_refused() {
        let dir = tempfile::tempdir().unwrap();
        let open = |seed| {
            Table::<Row>::new(
                &Args::parse_from(["", "all", "--out", dir.path().to_str().unwrap(), "--seed", seed]),
                "t",
            )
        };
        let fill = |values: [f64; 2]| {
            let table = open("1");
            for (case, value) in ["a", "b"].into_iter().zip(values) {
                table.case(case.to_owned(), || Ok(vec![Row { value }; 2])).unwrap();
            }
            read::<Row>(dir.path(), "t").unwrap().iter().map(|row| row.value).collect::<Vec<_>>()
        };
        assert_eq!(fill([0.1, 0.2]), [0.1, 0.1, 0.2, 0.2]);
        assert_eq!(fill([8.0, 9.0]), [0.1, 0.1, 0.2, 0.2]);

        let file = File::options().write(true).open(dir.path().join("t.csv")).unwrap();
        file.set_len(file.metadata().unwrap().len() - 5).unwrap();
        assert_eq!(fill([8.0, 9.0]), [0.1, 0.1, 9.0, 9.0]);
        assert_eq!(std::fs::read_to_string(dir.path().join("t.csv")).unwrap().lines().count(), 5);
        assert!(open("2").case("a".to_owned(), || Ok(Vec::new())).is_err());
    }

    #[test]
    fn the_name_of_a_file_is_no_formula() {
        assert_eq!(
            ["=1+1.npy", "@a", "\t=a", "a-b.npy"].map(file_cell),
            ["./=1+1.npy", "./@a", r"\u0009=a", "a-b.npy"]
        );
    }

    #[test]
    fn a_table_of_format_one_is_read_and_never_added_to() {
        let dir = tempfile::tempdir().unwrap();
        assert!(require_current_format(dir.path()).is_ok());
        let text =
            "value,case,processor,cores,simd,version,seed,options\n0.5,a,Some CPU,2,avx2,0.1.0,0,f64\n";
        std::fs::write(dir.path().join("t.csv"), text).unwrap();
        assert_eq!(read::<Row>(dir.path(), "t").unwrap(), [Row { value: 0.5 }]);
        assert!(require_current_format(dir.path()).is_err());
    }
}
