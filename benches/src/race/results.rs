//! The outcome of the races, as a line of Markdown and a CSV table.

use std::fmt;
use std::path::Path;

use rqrcp_analysis::flops::householder_flops;
use rqrcp_formats::generate::Recipe;

use crate::case::{Case, Task};

/// One case on one number of threads, with times in seconds.
pub struct Race {
    pub case: Case,
    pub threads: u16,
    pub ours: f64,
    /// The most GFLOP/s that one core did in this precision.
    pub peak: f64,
    /// Each peer that finished, from the fastest on.
    pub peers: Vec<(String, f64)>,
}

impl Race {
    /// Our time over the fastest peer's.
    pub fn ratio(&self) -> Option<f64> {
        self.peers.first().map(|(_, best)| self.ours / best)
    }

    /// Our rate in GFLOP/s, counting only the flops of unpivoted Householder QR.
    pub fn rate(&self) -> f64 {
        let Recipe { rows, cols, dtype, .. } = self.case.matrix;
        householder_flops((rows, cols), rows.min(cols), dtype) / self.ours / 1e9
    }

    /// That rate as a share of the peak of all its threads, if the case is a whole QR.
    fn share_of_peak(&self) -> Option<f64> {
        matches!(self.case.task, Task::Unpivoted | Task::Pivoted)
            .then(|| self.rate() / (self.peak * f64::from(self.threads)))
    }
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ratio = self.ratio().map_or("no peer".to_owned(), |ratio| format!("{ratio:.2}"));
        let peers: Vec<String> =
            self.peers.iter().map(|(name, time)| format!("{name} {}", milliseconds(*time))).collect();
        let Self { case: Case { name: case, .. }, threads, ours, .. } = self;
        let share = self.share_of_peak().map_or(String::new(), |share| format!("{:.0}%", 100.0 * share));
        write!(
            f,
            "| {case} | {threads} | {} | {ratio} | {share} | {} |",
            milliseconds(*ours),
            peers.join(", ")
        )
    }
}

/// To three digits or more.
fn milliseconds(seconds: f64) -> String {
    let decimals = (-1.0 - seconds.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{:.decimals$}", 1e3 * seconds)
}

/// Writes `race.csv`, with a row for each contestant in each race.
pub fn write_table(dir: &Path, races: &[Race], machine: &str) -> anyhow::Result<()> {
    let mut table = csv::Writer::from_path(dir.join("race.csv"))?;
    table.write_record(["case", "rows", "cols", "dtype", "threads", "contestant", "seconds", "machine"])?;
    for Race { case, threads, ours, peers, .. } in races {
        let Recipe { rows, cols, dtype, .. } = case.matrix;
        for (name, seconds) in [("rqrcp".to_owned(), *ours)].iter().chain(peers) {
            table.serialize((&case.name, rows, cols, dtype, threads, name, seconds, machine))?;
        }
    }
    Ok(table.flush()?)
}
