//! The figures of the timing experiments.

use super::Row;
use crate::figure::{Body, Figure, groups, like_last, number};
use crate::flops::householder_flops;
use crate::plot::{Axis, Panel, Style};
use crate::scaling::entrant::label;
use crate::scaling::experiments::{Sizes, Varied};
use crate::statistics::Spread;
use crate::timing;

impl Row {
    fn label(&self) -> String {
        label(&self.method, &self.variant)
    }

    fn varied_value(&self) -> usize {
        match self.varied {
            Varied::Order | Varied::Rows => self.rows,
            Varied::Columns => self.cols,
            Varied::Rank => self.rank,
            Varied::Cores => self.threads,
        }
    }

    /// What its experiment keeps fixed.
    fn fixed(&self) -> (usize, usize, usize) {
        let Sizes { rows, cols, threads, .. } = self.sizes().with(self.varied, 0);
        (rows, cols, threads)
    }

    fn spread(&self) -> Spread {
        Spread { least: self.least_seconds, median: self.median_seconds, most: self.most_seconds }
    }

    fn is_disturbed(&self) -> bool {
        self.disturbed || timing::is_scattered(self.spread())
    }

    /// In GFLOP/s.
    fn rate(&self) -> f64 {
        self.gflops.unwrap_or(
            householder_flops((self.rows, self.cols), self.rank, "f64") / self.median_seconds / 1e9,
        )
    }
}

/// The rows of one experiment, and the method by whose time the others' are divided.
struct Experiment<'a> {
    rows: Vec<&'a Row>,
    unit: &'a str,
}

impl Experiment<'_> {
    /// A row's time in that unit, and whether either timing was disturbed.
    fn ratio(&self, row: &Row) -> (f64, bool) {
        let bases =
            || self.rows.iter().filter(|base| base.method == self.unit && base.sizes() == row.sizes());
        let base = bases().rfind(|base| base.variant == row.variant).or(bases().next_back());
        base.map_or((f64::NAN, false), |base| {
            (row.median_seconds / base.median_seconds, row.is_disturbed() || base.is_disturbed())
        })
    }

    /// The paper divides the times of full factorizations by those of LAPACK's `geqrf`.
    fn papers(&self, row: &Row) -> Option<f64> {
        row.papers().filter(|_| row.truncated || self.unit != "qr")
    }

    fn panels(&self) -> [Panel; 2] {
        let name = self.rows[0].varied.name();
        let mut times = Panel::new(format!("Time against {name}"), Axis::log(&name), Axis::log("time (s)"));
        let unit = Axis::log(&format!("time over {}'s", self.unit));
        let mut ratios = Panel::new(format!("Ratio against {name}"), Axis::log(&name), unit);
        let scale = round_rates(self.rows.iter().map(|row| row.rate()));
        for row in &self.rows {
            let (x, name, (ratio, is_disturbed)) = (row.varied_value() as f64, row.label(), self.ratio(row));
            times.add_timing(&name, Style::Measured, x, row.spread(), row.is_disturbed());
            ratios.add_timing(&name, Style::Measured, x, ratio, is_disturbed && row.method != self.unit);
            ratios.add(&name, Style::Dashed("the paper's"), x, self.papers(row));
            for rate in &scale {
                let seconds = row.median_seconds * row.rate() / rate;
                times.add(&format!("{rate} GFLOP/s"), Style::Guide, x, seconds);
            }
        }
        [times, ratios]
    }

    /// What each method takes at the largest size.
    fn outcome(&self) -> Option<String> {
        let largest = self.rows.iter().max_by_key(|row| row.varied_value())?;
        let others =
            self.rows.iter().copied().filter(|row| row.sizes() == largest.sizes() && row.method != self.unit);
        let result = |(name, own): (String, Vec<&Row>)| {
            let row = own[own.len() - 1];
            let (ratio, is_disturbed) = self.ratio(row);
            let papers =
                self.papers(row).map_or(String::new(), |ratio| format!(", against the paper's {ratio}"));
            format!("; {name} {}{}{papers}", number(ratio), timing::mark(is_disturbed))
        };
        let base = self.rows.iter().rfind(|row| row.sizes() == largest.sizes() && row.method == self.unit)?;
        let Sizes { rows, cols, rank, threads } = largest.sizes();
        let results: String = groups(others, Row::label).map(result).collect();
        Some(format!(
            "At {rows} × {cols} and rank {rank}, on {threads} threads, the unpivoted {} reaches {} GFLOP/s. In units of its time: {} 1{results}.",
            base.label(),
            number(base.rate()),
            base.label()
        ))
    }
}

/// A few round rates that span some others.
fn round_rates(rates: impl Iterator<Item = f64>) -> Vec<f64> {
    let Spread { least, most, .. } = Spread::of(&Vec::from_iter(rates));
    let steps: &[f64] = if most > 5.0 * least { &[1.0] } else { &[1.0, 2.0, 5.0] };
    let all: Vec<f64> =
        (0..9).flat_map(|power| steps.iter().map(move |step| step * 10f64.powi(power) / 100.0)).collect();
    let (first, last) =
        (all.partition_point(|&rate| rate < least / 2.0), all.partition_point(|&rate| rate < most));
    all[first.min(last)..all.len().min(last + 1)].to_vec()
}

pub fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| &row.matrix);
    [false, true].into_iter().filter_map(|truncated| figure(&rows, truncated)).collect()
}

fn figure(all: &[&Row], truncated: bool) -> Option<Figure> {
    let all = || all.iter().copied().filter(|row| row.truncated == truncated);
    let unit = all().find(|row| row.method.ends_with(" geqrf")).map_or("qr", |row| &row.method);
    let experiment = |varied: Varied| Experiment {
        rows: like_last(all().filter(|row| row.varied == varied), Row::fixed),
        unit,
    };
    let experiments: Vec<Experiment<'_>> = Varied::all(truncated)
        .into_iter()
        .map(experiment)
        .filter(|experiment| !experiment.rows.is_empty())
        .collect();
    let Row { matrix, rows, cols, rank, threads, .. } = experiments.last()?.rows.last()?;
    let (kind, rank) =
        if truncated { ("truncated", format!(", rank {rank}")) } else { ("full", String::new()) };
    let caveat = timing::caveat(experiments.iter().flat_map(|one| &one.rows).map(|row| row.is_disturbed()));
    Some(Figure {
        name: format!("scaling-{kind}"),
        title: format!("Time of {kind} factorizations"),
        about: "Each row of panels varies one size. The matrix product has the flops of unpivoted QR, so it is the limit for any method that does those flops with our products. The thin grey lines are the times that unpivoted QR's flops would take at some round rates. The paper's own ratios are drawn only beside its algorithms as published, and only where it has the same sizes, cores and denominator.".to_owned(),
        outcome: experiments[0].outcome().unwrap_or_default() + &caveat,
        body: Body::Plot(
            format!("Matrix: {matrix}. Unless varied: {rows} × {cols}{rank}, {threads} threads. Median and range of the runs."),
            experiments.iter().flat_map(Experiment::panels).collect(),
        ),
    })
}
