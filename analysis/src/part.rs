//! A part of a study: one table, how its rows are measured, and the figures that are drawn from them.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::args::Args;
use crate::figure::Figure;
use crate::setup::Setup;
use crate::table::{self, Table};

pub struct Part<Row> {
    /// `--only` picks all the parts that have this name.
    pub name: &'static str,
    /// The first is the part's own, and any other is one in which an earlier format had such rows.
    pub tables: &'static [&'static str],
    /// Adds the cases that the table lacks.
    pub measure: fn(&Args, &Table<Row>) -> anyhow::Result<()>,
    /// It is given at least one row.
    pub draw: fn(&[Row]) -> Vec<Figure>,
}

/// A part with any type of row.
pub trait AnyPart {
    fn name(&self) -> &'static str;
    fn tables(&self) -> &'static [&'static str];
    fn measure(&self, args: &Args, setup: &Setup) -> anyhow::Result<()>;
    fn draw(&self, dir: &Path) -> anyhow::Result<Vec<Figure>>;
}

impl<Row: Serialize + DeserializeOwned> AnyPart for Part<Row> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn tables(&self) -> &'static [&'static str] {
        self.tables
    }

    fn measure(&self, args: &Args, setup: &Setup) -> anyhow::Result<()> {
        (self.measure)(args, &Table::new(&args.out, self.tables[0], setup))
    }

    fn draw(&self, dir: &Path) -> anyhow::Result<Vec<Figure>> {
        let mut rows = Vec::new();
        for name in self.tables.iter().rev() {
            rows.extend(table::read(dir, name)?);
        }
        Ok(if rows.is_empty() { Vec::new() } else { (self.draw)(&rows) })
    }
}
