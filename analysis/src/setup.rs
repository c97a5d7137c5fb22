//! The columns that every row ends with, so that a table describes how it was measured.

use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::figure::{distinct, joined};
use crate::scaling::baseline;
use crate::{machine, table};

/// The version of the tables' meaning. Rows of another version are read, but never added to.
const FORMAT: u32 = 4;

/// The fields that have a default are missing from formats 1 to 3.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    processor: String,
    cores: usize,
    simd: String,
    version: String,
    #[serde(default)]
    commit: String,
    #[serde(default)]
    compiler: String,
    /// A checksum of the program. It tells apart what a commit cannot: edited trees, profiles, and a user's own rules.
    #[serde(default)]
    build: String,
    seed: u16,
    options: String,
    /// The version of each library in `--lapack`.
    #[serde(default)]
    lapack: String,
    /// When the run began, in UTC.
    #[serde(default)]
    date: String,
    format: u32,
}

impl Setup {
    pub fn of(args: &Args) -> anyhow::Result<Self> {
        let sizes = [("block", args.block), ("pad", args.pad)]
            .into_iter()
            .filter_map(|(name, size)| Some(format!(" {name}={}", size?)));
        let options = format!("repeats={} pin={:?} products={}", args.repeats(), args.pin, args.products);
        let program = std::env::current_exe().and_then(std::fs::read).context("cannot read this program")?;
        let libraries: Vec<String> =
            args.lapack.iter().map(|library| baseline::version(library)).collect::<Result<_, _>>()?;
        Ok(Self {
            processor: machine::processor(),
            cores: machine::cores(),
            simd: rqrcp_kernels::Backend::best().simd().to_string(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            commit: env!("RQRCP_COMMIT").to_owned(),
            compiler: env!("RQRCP_COMPILER").to_owned(),
            build: format!("crc-{:08x}", crc32fast::hash(&program)),
            seed: args.seed,
            options: options.to_lowercase() + &sizes.collect::<String>(),
            lapack: libraries.join("; "),
            date: humantime::format_rfc3339(SystemTime::now()).to_string()[.."2000-01-01".len()].to_owned(),
            format: FORMAT,
        })
    }

    /// The distinct set-ups of the study tables in a directory.
    pub fn all_in(dir: &Path) -> anyhow::Result<Vec<Self>> {
        let entries = dir.read_dir().with_context(|| format!("cannot read {}", dir.display()))?;
        let mut names =
            Vec::from_iter(entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok()));
        names.sort();
        // Other CSV files may lie beside the tables.
        let tables = names.iter().filter_map(|name| table::read(dir, name.strip_suffix(".csv")?).ok());
        Ok(distinct(&Vec::from_iter(tables.flatten()), Self::clone))
    }

    /// Each field as a reader knows it.
    pub fn fields(&self) -> [(&'static str, String); 12] {
        [
            ("processor", self.processor.clone()),
            ("cores", self.cores.to_string()),
            ("instruction set", self.simd.clone()),
            ("version", self.version.clone()),
            ("commit", self.commit.clone()),
            ("compiler", self.compiler.clone()),
            ("build", self.build.clone()),
            ("first seed", self.seed.to_string()),
            ("options", self.options.clone()),
            ("LAPACK", self.lapack.clone()),
            ("date", self.date.clone()),
            ("format", self.format.to_string()),
        ]
    }

    /// Refuses to stand in one table with `earlier` rows that were measured otherwise. The date may differ. So may the
    /// libraries, since a case that uses one has its version in its name.
    pub fn require_like(&self, earlier: Self) -> anyhow::Result<()> {
        let earlier = Self { lapack: self.lapack.clone(), date: self.date.clone(), ..earlier };
        if earlier == *self {
            return Ok(());
        }
        let changed = earlier.fields().into_iter().zip(self.fields()).filter(|(old, new)| old != new);
        bail!(
            "it was measured with {}; choose another --out, and `report` can then draw both folders together",
            joined(changed.map(|((name, old), (_, new))| format!("{name} '{old}', not '{new}'")), ", and ")
        )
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
