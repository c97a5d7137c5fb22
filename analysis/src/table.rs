//! A tidy CSV table that is written case by case, and can be resumed.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context as _, ensure};
use rqrcp_analysis::machine;
use rqrcp_formats::printable;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::args::Args;

/// The version of the tables' meaning. Rows of another version are read, but never added to.
const FORMAT: u32 = 3;

/// The columns that every row ends with, so that a file describes its own set-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub processor: String,
    pub cores: usize,
    pub simd: String,
    pub version: String,
    pub seed: u16,
    pub options: String,
    /// Version 1 has no such column.
    #[serde(default = "first_format")]
    pub format: u32,
}

fn first_format() -> u32 {
    1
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
    let text = std::fs::read(&path).with_context(|| path.display().to_string())?;
    csv::Reader::from_reader(whole_lines(&text))
        .deserialize()
        .collect::<Result<_, _>>()
        .with_context(|| path.display().to_string())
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
    name: String,
    file: File,
    setup: Setup,
    earlier: HashMap<String, Vec<Row>>,
}

impl<Row: Clone + Serialize + DeserializeOwned> Table<Row> {
    /// Opens `NAME.csv`, and keeps what it has if that was measured with the same set-up.
    pub fn open(args: &Args, name: &str) -> anyhow::Result<Self> {
        let path = args.out.join(format!("{name}.csv"));
        Self::resume(&path, name, Setup::of(args)).with_context(|| path.display().to_string())
    }

    fn resume(path: &Path, name: &str, setup: Setup) -> anyhow::Result<Self> {
        let file = File::options().create(true).append(true).open(path)?;
        let text = std::fs::read(path)?;
        let lines = whole_lines(&text);

        let mut reader = csv::Reader::from_reader(lines);
        let (header, mut earlier) = (reader.headers()?.clone(), HashMap::<String, Vec<Row>>::new());
        let (mut last_case, mut last_start) = (String::new(), 0);
        for record in reader.records() {
            let record = record?;
            let found: Setup = record.deserialize(Some(&header))?;
            ensure!(
                found == setup,
                "it was measured with {found:?}, not {setup:?}; choose another --out, or remove it"
            );
            let Case { case } = record.deserialize(Some(&header))?;
            earlier.entry(case.clone()).or_default().push(record.deserialize(Some(&header))?);
            if case != last_case {
                (last_case, last_start) = (case, record.position().map_or(0, csv::Position::byte));
            }
        }
        // A write that was cut short may have left part of a case, which is measured again.
        if lines.len() < text.len() {
            earlier.remove(&last_case);
            file.set_len(last_start)?;
        }
        Ok(Self { name: name.to_owned(), file, setup, earlier })
    }

    /// The rows of a case: those in the file, or else what `measure` gives, which are appended.
    pub fn case(
        &mut self,
        case: String,
        measure: impl FnOnce() -> anyhow::Result<Vec<Row>>,
    ) -> anyhow::Result<&[Row]> {
        if !self.earlier.contains_key(&case) {
            eprint!("{}: {case} ", self.name);
            let (start, rows) = (Instant::now(), measure().inspect_err(|_| eprintln!())?);
            eprintln!("({:.1} s)", start.elapsed().as_secs_f64());

            let mut writer = csv::WriterBuilder::new()
                .has_headers(self.file.metadata()?.len() == 0)
                .from_writer(Vec::new());
            rows.iter()
                .try_for_each(|row| writer.serialize((row, Case { case: case.clone() }, &self.setup)))?;
            self.file.write_all(&writer.into_inner()?)?;
            self.earlier.insert(case.clone(), rows);
        }
        Ok(&self.earlier[&case])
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
            Table::<Row>::open(
                &Args::parse_from(["", "all", "--out", dir.path().to_str().unwrap(), "--seed", seed]),
                "t",
            )
        };
        let fill = |values: [f64; 2]| {
            let mut table = open("1").unwrap();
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
        assert!(open("2").is_err());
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
