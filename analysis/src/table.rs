//! A tidy CSV table that is written case by case, and can be resumed.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context as _, ensure};
use rqrcp_cli::machine;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::args::Args;

/// The columns that every row ends with, so that a file describes its own set-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Setup {
    processor: String,
    cores: usize,
    simd: String,
    version: String,
    seed: u16,
    options: String,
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
    /// The rows of the cases that this run has asked for.
    pub rows: Vec<Row>,
}

impl<Row: Clone + Serialize + DeserializeOwned> Table<Row> {
    /// Opens `NAME.csv`, and keeps what it has if that was measured with the same set-up.
    pub fn open(args: &Args, name: &str) -> anyhow::Result<Self> {
        let setup = Setup {
            processor: machine::processor(),
            cores: machine::cores(),
            simd: rqrcp_kernels::Backend::best().simd().to_string(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            seed: args.seed,
            options: format!("f64 repeats={} pin={:?}", args.repeats(), args.pin).to_lowercase(),
        };
        let path = args.out.join(format!("{name}.csv"));
        Self::resume(&path, name, setup).with_context(|| path.display().to_string())
    }

    fn resume(path: &Path, name: &str, setup: Setup) -> anyhow::Result<Self> {
        let file = File::options().create(true).append(true).open(path)?;
        let text = std::fs::read(path)?;
        let lines = &text[..text.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)];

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
        Ok(Self { name: name.to_owned(), file, setup, earlier, rows: Vec::new() })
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
        self.rows.extend_from_slice(&self.earlier[&case]);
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
            table.rows.iter().map(|row| row.value).collect::<Vec<_>>()
        };
        assert_eq!(fill([0.1, 0.2]), [0.1, 0.1, 0.2, 0.2]);
        assert_eq!(fill([8.0, 9.0]), [0.1, 0.1, 0.2, 0.2]);

        let file = File::options().write(true).open(dir.path().join("t.csv")).unwrap();
        file.set_len(file.metadata().unwrap().len() - 5).unwrap();
        assert_eq!(fill([8.0, 9.0]), [0.1, 0.1, 9.0, 9.0]);
        assert_eq!(std::fs::read_to_string(dir.path().join("t.csv")).unwrap().lines().count(), 5);
        assert!(open("2").is_err());
    }
}
