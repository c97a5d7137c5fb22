//! The plots of the races.

use std::collections::BTreeSet;
use std::path::Path;

use rqrcp_analysis::plot::{Axis, Panel, Plotter, Style};
use rqrcp_formats::generate::{Kind, Recipe};

use crate::case::{SWEPT_ENTRIES, Task};
use crate::results::Race;

/// Draws `race.svg`: the sweep by order and aspect ratio, or else each case's ratio.
pub fn draw(dir: &Path, races: &[Race], machine: &str, is_sweep: bool) -> anyhow::Result<()> {
    let (title, panels) = if is_sweep {
        ("Pivoted QR by rqrcp against the fastest unpivoted QR, on decaying matrices", sweep_panels(races))
    } else {
        ("rqrcp against the fastest peer", vec![case_panel(races)])
    };
    let note = format!("Below 1, rqrcp is faster. {machine}.");
    Plotter::default().save(&dir.join("race.svg"), title, &[note], &panels)
}

/// Draws `times.svg`, time against order on the most threads, if decaying square matrices in `f64` were raced.
pub fn draw_times(dir: &Path, races: &[Race], machine: &str) -> anyhow::Result<()> {
    let threads = races.iter().map(|race| race.threads).max().unwrap_or(1);
    let mut times = Panel::new("Time", Axis::log("order"), Axis::log("seconds"));
    let mut ratios =
        Panel::new("The same, over rqrcp's time", Axis::log("order"), Axis::linear("times as long"));
    for race in races.iter().filter(|race| race.threads == threads) {
        let Recipe { rows, cols, dtype, kind, .. } = &race.case.matrix;
        let peer = match race.case.task {
            Task::Pivoted => "fastest other, pivoted",
            Task::Unpivoted => "fastest other, unpivoted",
            Task::Truncated(_) | Task::LeastSquares => continue,
        };
        if rows == cols && *dtype == "f64" && *kind == Kind::Decaying {
            let theirs = race.peers.first().map_or(f64::NAN, |&(_, time)| time);
            for (name, time) in [("rqrcp, pivoted", race.ours), (peer, theirs)] {
                times.add(name, Style::Measured, *rows as f64, time);
                ratios.add(name, Style::Measured, *rows as f64, time / race.ours);
            }
        }
    }
    if times.is_empty() {
        return Ok(());
    }
    let title =
        format!("QR of a square matrix whose singular values decay, in f64 on {}", on_threads(threads));
    let note = format!("Lower is faster. {machine}.");
    Plotter::default().save(&dir.join("times.svg"), &title, &[note], &[times, ratios])
}

const RATIO: &str = "our time over the peer's";

fn on_threads(threads: u16) -> String {
    format!("{threads} thread{}", if threads == 1 { "" } else { "s" })
}

fn case_panel(races: &[Race]) -> Panel {
    let mut names: Vec<String> = races.iter().map(|race| race.case.name.clone()).collect();
    names.dedup();
    let mut panel = Panel::new("", Axis::linear(RATIO), Axis::names("", &names));
    for race in races {
        let place = names.iter().position(|name| *name == race.case.name).unwrap_or(0) as f64;
        panel.add(&on_threads(race.threads), Style::Points, race.ratio().unwrap_or(f64::NAN), place);
    }
    for place in [0, names.len().saturating_sub(1)] {
        panel.add("a tie", Style::Dashed(""), 1.0, place as f64);
    }
    panel
}

/// A row of two panels for the ratios on each number of threads, and one for our rate on the fewest.
fn sweep_panels(races: &[Race]) -> Vec<Panel> {
    let threads = BTreeSet::from_iter(races.iter().map(|race| race.threads));
    let rows = threads.iter().map(|&count| (count, true)).chain(threads.first().map(|&count| (count, false)));
    let row = |(count, is_ratio): (u16, bool)| {
        let y = || Axis::linear(if is_ratio { RATIO } else { "our GFLOP/s" });
        let mut square = Panel::new(format!("Square, {}", on_threads(count)), Axis::log("order"), y());
        let title = format!("{:.0} million entries, {}", SWEPT_ENTRIES as f64 / 1e6, on_threads(count));
        let mut oblong = Panel::new(title, Axis::log("rows over columns"), y());
        for race in races.iter().filter(|race| race.threads == count) {
            let (m, n) = (race.case.matrix.rows as f64, race.case.matrix.cols as f64);
            let (is_square, is_full_size) = (m == n, m * n > 0.99 * SWEPT_ENTRIES as f64);
            let places = [(&mut square, m, is_square), (&mut oblong, m / n, is_full_size)];
            for (panel, x, _) in places.into_iter().filter(|(.., belongs)| *belongs) {
                let value = if is_ratio { race.ratio().unwrap_or(f64::NAN) } else { race.rate() };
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
