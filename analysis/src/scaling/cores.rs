//! Strong and weak scaling on the cores that the machine has.

use std::path::Path;

use rqrcp::Pinning;
use serde::{Deserialize, Serialize};

use super::entrant::{self, Entrant, Ours, PLACEMENT, label};
use super::phases;
use crate::Part;
use crate::args::Args;
use crate::figure::{Body, Figure, groups, like_last, number};
use crate::matrices::{self, Matrices};
use crate::plot::{Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::{self, Table};
use crate::timing::{self, Timing};

pub const PART: Part = Part { name: "cores", measure, draw };

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    /// `strong` keeps the matrix, and `weak` keeps the flops for each thread.
    scaling: String,
    /// As it was asked for.
    pinning: String,
    /// The rows.
    order: usize,
    threads: usize,
    median_seconds: f64,
    least_seconds: f64,
    most_seconds: f64,
    #[serde(default = "crate::algorithm::rqrcp")]
    method: String,
    /// Tables of formats 1 and 2 have none of the columns from here on.
    #[serde(default = "matrices::gaussian")]
    matrix: String,
    cols: Option<usize>,
    rank: Option<usize>,
    #[serde(default)]
    variant: String,
    /// The flops of unpivoted QR, over the median.
    gflops: Option<f64>,
    #[serde(default)]
    disturbed: bool,
    /// Whether the pinning took effect.
    pinned: Option<bool>,
    #[serde(default)]
    placement: String,
}

impl Row {
    fn label(&self) -> String {
        label(&self.method, &self.variant)
    }

    /// The order that its series has on one thread.
    fn first_order(&self) -> f64 {
        self.order as f64 / growth(&self.scaling, self.threads)
    }

    fn is_disturbed(&self) -> bool {
        self.disturbed
            || timing::is_scattered(Spread {
                least: self.least_seconds,
                median: self.median_seconds,
                most: self.most_seconds,
            })
    }

    /// In GFLOP/s, at its median.
    fn rate(&self) -> f64 {
        self.gflops.unwrap_or(4.0 / 3.0 * (self.order as f64).powi(3) / self.median_seconds / 1e9)
    }

    /// Its rate over that of one thread among the `rows`, and whether either timing was disturbed.
    fn speed_up(&self, rows: &[&Self]) -> (f64, bool) {
        let key = |row: &Self| (row.scaling.clone(), row.label(), row.pinning.clone());
        let base = rows.iter().rfind(|base| base.threads == 1 && key(base) == key(self));
        base.map_or((f64::NAN, false), |base| {
            (self.rate() / base.rate(), self.is_disturbed() || base.is_disturbed())
        })
    }
}

/// How much longer each side of the matrix is than on one thread.
fn growth(scaling: &str, threads: usize) -> f64 {
    if scaling == "weak" { (threads as f64).cbrt() } else { 1.0 }
}

fn measure(args: &Args) -> anyhow::Result<()> {
    let matrices = Matrices::new(args, args.order(), args.as_published)?;
    let ours = Ours::with_phases(args).into_iter().map(Entrant::Ours);
    let entrants: Vec<Entrant<'_>> = ours.chain(Entrant::of_libraries(args, &["geqrf", "geqp3"])?).collect();
    let names = Vec::from_iter(entrants.iter().map(Entrant::to_string)).join("+");
    let differ = |&threads: &usize| Pinning::Spread.cpus(threads) != Pinning::Compact.cpus(threads);
    let pinnings: &[Pinning] = if args.real_threads().iter().any(differ) {
        &[Pinning::Spread, Pinning::Compact]
    } else {
        &[Pinning::Spread]
    };

    phases::measure(args, &matrices)?;
    let mut table = Table::open(args, "scaling-cores")?;
    for scaling in ["strong", "weak"] {
        for threads in args.real_threads() {
            let grown = |side: usize| (side as f64 * growth(scaling, threads)) as usize;
            let (rows, cols) = (grown(matrices.shape.0), grown(matrices.shape.1));
            for &pinning in pinnings.iter().filter(|_| matrices.has((rows, cols))) {
                let case = format!(
                    "{scaling} {} {rows}x{cols} threads {threads} {} {names}",
                    matrices.name,
                    pinning.name()
                );
                table.case(case, || {
                    time(args, &matrices, &entrants, scaling, (rows, cols), (threads, pinning))
                })?;
            }
        }
    }
    Ok(())
}

fn time(
    args: &Args,
    matrices: &Matrices,
    entrants: &[Entrant<'_>],
    scaling: &str,
    shape: (usize, usize),
    (threads, pinning): (usize, Pinning),
) -> anyhow::Result<Vec<Row>> {
    let rank = |entrant: Entrant<'_>| match entrant {
        Entrant::Ours(ours) => ours.algorithm.usual_rank(shape),
        Entrant::Lapack { .. } => shape.0.min(shape.1),
    };
    let to_rank: Vec<(Entrant<'_>, usize)> =
        entrants.iter().map(|&entrant| (entrant, rank(entrant))).collect();
    let timings = entrant::time_all(args, &to_rank, &*matrices.of_shape(shape)?, (threads, pinning))?;
    let row = |((entrant, rank), timing): ((Entrant<'_>, usize), Timing)| Row {
        scaling: scaling.to_owned(),
        pinning: pinning.name().to_owned(),
        order: shape.0,
        threads,
        median_seconds: timing.spread.median,
        least_seconds: timing.spread.least,
        most_seconds: timing.spread.most,
        method: entrant.method(),
        matrix: matrices.name.clone(),
        cols: Some(shape.1),
        rank: Some(rank),
        variant: entrant.variant().to_owned(),
        gflops: Some(matrices.flops(shape, rank) / timing.spread.median / 1e9),
        disturbed: timing.is_disturbed,
        pinned: Some(timing.is_pinned),
        placement: PLACEMENT.to_owned(),
    };
    Ok(to_rank.into_iter().zip(timings).map(row).collect())
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let all: Vec<Row> = table::read(dir, "scaling-cores")?;
    let mut rows: Vec<&Row> = like_last(&all, |row| &row.matrix);
    let Some(&first) = rows.iter().rfind(|row| row.threads == 1) else { return phases::draw(dir) };
    rows.retain(|row| (row.first_order() - first.order as f64).abs() < 1.0);

    let mut panels: Vec<Panel> = Vec::new();
    for ((scaling, is_compact), own) in
        groups(rows.iter().copied(), |row| (row.scaling.as_str(), row.pinning == "compact"))
    {
        let pinning = if is_compact { ", compact pinning" } else { "" };
        let [mut rates, mut efficiency] =
            [("Rate", "GFLOP/s"), ("Efficiency", "rate per thread over one thread's (%)")].map(
                |(what, unit)| {
                    Panel::new(
                        format!("{what}, {scaling} scaling{pinning}"),
                        Axis::linear("threads"),
                        Axis::linear(unit).reaching_zero(),
                    )
                },
            );
        for row in own {
            let (x, (gain, is_disturbed)) = (row.threads as f64, row.speed_up(&rows));
            let spread = |median: f64| Spread {
                least: median * row.median_seconds / row.most_seconds,
                median,
                most: median * row.median_seconds / row.least_seconds,
            };
            rates.add_timing(&row.label(), x, spread(row.rate()), row.is_disturbed());
            efficiency.add_timing(&row.label(), x, spread(100.0 * gain / x), is_disturbed);
            efficiency.add("ideal", Style::Guide, x, 100.0);
        }
        panels.extend([rates, efficiency]);
    }

    let most = rows.iter().map(|row| row.threads).max().unwrap_or(1);
    let strongest = rows
        .iter()
        .copied()
        .filter(|row| row.threads == most && row.scaling == "strong" && row.pinning != "compact");
    let result = |(name, own): (String, Vec<&Row>)| {
        let (gain, is_disturbed) = own.last()?.speed_up(&rows);
        Some(format!("{} for {name}{}", number(gain), timing::mark(is_disturbed)))
    };
    let results: Vec<String> = groups(strongest, Row::label).filter_map(result).collect();
    let figure         = Figure {
        name: "scaling-cores".to_owned(),
        title: "Scaling on the machine's own cores (measured)".to_owned(),
        about: "Strong scaling keeps the matrix as threads are added, and weak scaling keeps the flops for each thread. A rate is the flops of unpivoted QR to the same rank, over the time.".to_owned(),
        outcome: format!(
            "On the same matrix, the speed-up of {most} threads over one is {}.{}",
            results.join(", "), timing::caveat(rows.iter().map(|row| row.is_disturbed()))
        ),
        tables: &["scaling-cores"],
        body: Body::Plot(
            format!("Matrix: {}, {} × {} on one thread. Each thread has a physical core.", first.matrix, first.order, first.cols.unwrap_or(first.order)),
            panels,
        ),
    };
    Ok(std::iter::once(figure).chain(phases::draw(dir)?).collect())
}
