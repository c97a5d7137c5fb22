//! The outcome of the races, as a line of Markdown, a CSV table and a plot.

use std::fmt;
use std::path::Path;

use rqrcp_analysis::plot::{self, Axis, Panel, Style};
use rqrcp_formats::generate::{Kind, Recipe};

use crate::case::{Case, SWEPT_ENTRIES, Task};

/// One case on one number of threads, with times in seconds.
pub struct Race {
    pub case: Case,
    pub threads: u16,
    pub ours: f64,
    /// Each peer that finished, from the fastest on.
    pub peers: Vec<(String, f64)>,
}

impl Race {
    /// Our time over the fastest peer's.
    fn ratio(&self) -> Option<f64> {
        self.peers.first().map(|(_, best)| self.ours / best)
    }

    /// Our rate in GFLOP/s, counting only the flops of unpivoted Householder QR.
    fn rate(&self) -> f64 {
        let Recipe { rows, cols, dtype, .. } = self.case.matrix;
        let (long, short): (f64, f64) = (rows.max(cols) as f64, rows.min(cols) as f64);
        let real_flops: f64 = if dtype.starts_with('c') { 4.0 } else { 1.0 };
        real_flops * 2.0 * short * short * (long - short / 3.0) / self.ours / 1e9
    }
}

impl fmt::Display for Race {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ratio: String = self.ratio().map_or("no peer".to_owned(), |ratio| format!("{ratio:.2}"));
        let peers: Vec<String> =
            self.peers.iter().map(|(name, time)| format!("{name} {}", milliseconds(*time))).collect();
        write!(
            f,
            "| {} | {} | {} | {ratio} | {} |",
            self.case,
            self.threads,
            milliseconds(self.ours),
            peers.join(", ")
        )
    }
}

/// To three digits or more.
fn milliseconds(seconds: f64) -> String {
    let decimals: usize = (-1.0 - seconds.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{:.decimals$}", 1e3 * seconds)
}

/// Writes `race.csv`, with a row for each contestant in each race.
pub fn write_table(dir: &Path, races: &[Race], machine: &str) -> anyhow::Result<()> {
    let mut table = csv::Writer::from_path(dir.join("race.csv"))?;
    table.write_record(["case", "rows", "cols", "dtype", "threads", "contestant", "seconds", "machine"])?;
    for Race { case, threads, ours, peers } in races {
        let Recipe { rows, cols, dtype, .. } = case.matrix;
        for (name, seconds) in [("rqrcp".to_owned(), *ours)].iter().chain(peers) {
            table.serialize((case.to_string(), rows, cols, dtype, threads, name, seconds, machine))?;
        }
    }
    Ok(table.flush()?)
}

/// Draws `race.svg`: the sweep by order and aspect ratio, or else each case's ratio.
pub fn draw(dir: &Path, races: &[Race], machine: &str, is_sweep: bool) -> anyhow::Result<()> {
    let mut threads: Vec<u16> = races.iter().map(|race| race.threads).collect();
    threads.sort_unstable();
    threads.dedup();
    let panels: Vec<Panel> = if is_sweep { sweep_panels(races, &threads) } else { vec![case_panel(races)] };
    let title: &str = if is_sweep {
        "Pivoted QR by rqrcp against the fastest unpivoted QR"
    } else {
        "rqrcp against the fastest peer"
    };
    plot::save(dir, "race", title, &format!("Below 1, rqrcp is faster. {machine}."), &panels)
}

const RATIO: &str = "our time over the peer's";

fn on_threads(threads: u16) -> String {
    format!("{threads} thread{}", if threads == 1 { "" } else { "s" })
}

fn case_panel(races: &[Race]) -> Panel {
    let mut names: Vec<String> = races.iter().map(|race| race.case.to_string()).collect();
    names.dedup();
    let mut panel: Panel = Panel::new("", Axis::linear(RATIO), Axis::names("", &names));
    for race in races {
        let place: f64 = names.iter().position(|name| *name == race.case.to_string()).unwrap_or(0) as f64;
        panel.add(&on_threads(race.threads), Style::Points, race.ratio().unwrap_or(f64::NAN), place);
    }
    for place in [0, names.len().saturating_sub(1)] {
        panel.add("a tie", Style::Dashed(""), 1.0, place as f64);
    }
    panel
}

/// A row of two panels for the ratios on each number of threads, and one for our rate on the fewest.
fn sweep_panels(races: &[Race], threads: &[u16]) -> Vec<Panel> {
    let shape = |race: &Race| (race.case.matrix.rows as f64, race.case.matrix.cols as f64);
    let mut swept: Vec<&Race> = races
        .iter()
        .filter(|race| race.case.task == Task::Unpivoted && race.case.matrix.kind == Kind::Gaussian)
        .collect();
    swept.sort_by(|a, b| {
        let key = |race: &Race| (shape(race).0 / shape(race).1, shape(race).0);
        key(a).partial_cmp(&key(b)).expect("no side is zero")
    });

    let rows = threads.iter().map(|&count| (count, true)).chain(threads.first().map(|&count| (count, false)));
    let row = |(count, is_ratio): (u16, bool)| {
        let y = || Axis::linear(if is_ratio { RATIO } else { "our GFLOP/s" });
        let mut square: Panel = Panel::new(format!("Square, {}", on_threads(count)), Axis::log("order"), y());
        let title: String =
            format!("{:.0} million entries, {}", SWEPT_ENTRIES as f64 / 1e6, on_threads(count));
        let mut oblong: Panel = Panel::new(title, Axis::log("rows over columns"), y());
        for race in swept.iter().filter(|race| race.threads == count) {
            let (m, n) = shape(race);
            let (is_square, is_full_size) = (m == n, m * n > 0.99 * SWEPT_ENTRIES as f64);
            let places = [(&mut square, m, is_square), (&mut oblong, m / n, is_full_size)];
            for (panel, x, _) in places.into_iter().filter(|(.., belongs)| *belongs) {
                let value: f64 = if is_ratio { race.ratio().unwrap_or(f64::NAN) } else { race.rate() };
                panel.add(race.case.matrix.dtype, Style::Measured, x, value);
                if is_ratio {
                    panel.add("a tie", Style::Dashed(""), x, 1.0);
                }
            }
        }
        [square, oblong]
    };
    rows.flat_map(row).collect()
}
