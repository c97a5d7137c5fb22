//! The paper's timing experiments: full and truncated, over order, rows, columns, rank and cores.

use std::path::Path;

use rqrcp::{Mat, Method, Options};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::entrant::Entrant;
use super::published;
use crate::Part;
use crate::algorithm::Algorithm::{self, DenseSvd, Qr, Tuxv};
use crate::args::Args;
use crate::figure::{Body, Figure, distinct, like_last, span};
use crate::plot::{Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::{self, Table};

pub const PART: Part = Part { name: "times", measure, draw };

const FULL: [Algorithm; 6] = [
    Qr(Method::Qr),
    Qr(Method::Rqrcp),
    Qr(Method::Rsrqrcp),
    Qr(Method::Qrcp),
    Qr(Method::QrUnblocked),
    DenseSvd,
];
const TRUNCATED: [Algorithm; 6] =
    [Qr(Method::Qr), Qr(Method::Rqrcp), Qr(Method::Rsrqrcp), Qr(Method::Qrcp), Qr(Method::Trqrcp), Tuxv];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Varied {
    Order,
    Rows,
    Columns,
    Rank,
    Cores,
}

impl Varied {
    /// The four experiments on full factorizations, or on truncated ones.
    fn all(truncated: bool) -> [Self; 4] {
        [if truncated { Self::Rank } else { Self::Order }, Self::Rows, Self::Columns, Self::Cores]
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub rows: usize,
    pub cols: usize,
    pub rank: usize,
    pub threads: usize,
}

impl Sizes {
    /// These with one of them changed, and the rank cut to fit.
    pub fn with(mut self, varied: Varied, value: usize) -> Self {
        match varied {
            Varied::Order => (self.rows, self.cols) = (value, value),
            Varied::Rows => self.rows = value,
            Varied::Columns => self.cols = value,
            Varied::Rank => self.rank = value,
            Varied::Cores => self.threads = value,
        }
        Self { rank: self.rank.min(self.rows).min(self.cols), ..self }
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    truncated: bool,
    varied: Varied,
    method: String,
    rows: usize,
    cols: usize,
    rank: usize,
    threads: usize,
    median_seconds: f64,
    least_seconds: f64,
    most_seconds: f64,
    /// The median over that of our unpivoted QR, in the same rounds.
    ratio_to_qr: f64,
    /// The paper's, if it has these very sizes and divides by its own unpivoted QR.
    paper_ratio_to_qr: Option<f64>,
}

impl Row {
    fn sizes(&self) -> Sizes {
        Sizes { rows: self.rows, cols: self.cols, rank: self.rank, threads: self.threads }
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
}

fn measure(args: &Args) -> anyhow::Result<()> {
    let mut table: Table<Row> = Table::open(args, "scaling")?;
    for (truncated, own, routines) in
        [(false, FULL, &["geqrf", "geqp3"][..]), (true, TRUNCATED, &["geqp3rk"])]
    {
        let others = args.methods(&own).into_iter().filter(|&method| method != Qr(Method::Qr));
        let ours = std::iter::once(Qr(Method::Qr)).chain(others).map(Entrant::Ours);
        let entrants: Vec<Entrant<'_>> = ours.chain(Entrant::of_libraries(args, routines)?).collect();
        let names: Vec<String> = entrants.iter().map(Entrant::to_string).collect();
        let rank: usize = if truncated { args.scaled(1200) } else { usize::MAX };
        let fixed: Sizes =
            Sizes { rows: args.order(), cols: args.order(), rank, threads: args.most_threads() };

        for varied in Varied::all(truncated) {
            let values: Vec<usize> = match varied {
                Varied::Rank => args.ranks(),
                Varied::Cores => args.real_threads(),
                _ => args.sizes(),
            };
            for sizes in values.into_iter().map(|value| fixed.with(varied, value)) {
                let Sizes { rows, cols, rank, threads } = sizes;
                let case: String = format!(
                    "{} {rows}x{cols} rank {rank} threads {threads} {}",
                    varied.name(),
                    names.join("+")
                );
                table.case(case, || {
                    let spreads: Vec<Spread> = take_turns(args, &entrants, sizes)?;
                    let row = |(method, time): (&String, &Spread)| Row {
                        truncated,
                        varied,
                        method: method.clone(),
                        rows,
                        cols,
                        rank,
                        threads,
                        median_seconds: time.median,
                        least_seconds: time.least,
                        most_seconds: time.most,
                        ratio_to_qr: time.median / spreads[0].median,
                        paper_ratio_to_qr: published::ratio(truncated, varied, method, sizes)
                            .filter(|_| truncated),
                    };
                    Ok(names.iter().zip(&spreads).map(row).collect())
                })?;
            }
        }
    }
    Ok(())
}

/// The entrants take turns on one matrix, so that a slow spell of the machine is shared among them.
fn take_turns(args: &Args, entrants: &[Entrant<'_>], sizes: Sizes) -> anyhow::Result<Vec<Spread>> {
    let (a, options): (Mat<f64>, Options) =
        (gaussian(sizes.rows, sizes.cols, 0)?, args.on_threads(sizes.threads)?);
    let mut times: Vec<Vec<f64>> = vec![Vec::new(); entrants.len()];
    for _ in 0..args.repeats() {
        for (entrant, times) in entrants.iter().zip(&mut times) {
            times.push(entrant.seconds(&options, sizes.threads, &a, sizes.rank)?);
        }
    }
    Ok(times.iter().map(|times| Spread::of(times)).collect())
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let all: Vec<Row> = table::read(dir, "scaling")?;
    Ok([false, true].into_iter().filter_map(|truncated| figure(&all, truncated)).collect())
}

fn figure(all: &[Row], truncated: bool) -> Option<Figure> {
    let experiments: [Vec<&Row>; 4] = Varied::all(truncated).map(|varied| {
        like_last(all.iter().filter(|row| (row.truncated, row.varied) == (truncated, varied)), Row::fixed)
    });
    let last: &Row = experiments.iter().flatten().last()?;
    // The paper divides the times of full factorizations by those of LAPACK's geqrf.
    let geqrf: Option<&Row> = experiments.iter().flatten().copied().find(|row| row.method.ends_with("geqrf"));
    let unit: &str = geqrf.map_or("qr", |row| &row.method);
    let ratio = |rows: &[&Row], row: &Row| {
        let base = rows.iter().rfind(|base| base.method == unit && base.sizes() == row.sizes());
        base.map_or(f64::NAN, |base| row.median_seconds / base.median_seconds)
    };

    let mut panels: Vec<Panel> = Vec::new();
    for (varied, rows) in
        Varied::all(truncated).into_iter().zip(&experiments).filter(|(_, rows)| !rows.is_empty())
    {
        let name: String = varied.name();
        let mut times: Panel =
            Panel::new(format!("Time against {name}"), Axis::log(&name), Axis::log("time (s)"));
        let mut ratios: Panel = Panel::new(
            format!("Ratio against {name}"),
            Axis::log(&name),
            Axis::log(&format!("time over {unit}'s")),
        );
        for row in rows {
            let x: f64 = row.varied_value() as f64;
            times.add(
                &row.method,
                Style::Measured,
                x,
                Spread { least: row.least_seconds, median: row.median_seconds, most: row.most_seconds },
            );
            ratios.add(&row.method, Style::Measured, x, ratio(rows, row));
            let papers: Option<f64> = published::ratio(truncated, varied, &row.method, row.sizes())
                .filter(|_| truncated || geqrf.is_some());
            ratios.add(&row.method, Style::Dashed("the paper's"), x, papers.unwrap_or(f64::NAN));
        }
        panels.extend([times, ratios]);
    }

    let methods: Vec<&str> = distinct(experiments.iter().flatten().copied(), |row| row.method.as_str());
    let result = |method: &str| {
        let ratios = experiments
            .iter()
            .flat_map(|rows| rows.iter().filter(|row| row.method == method).map(|row| ratio(rows, row)));
        format!("{method} takes {}", span(ratios))
    };
    let results: Vec<String> = methods.into_iter().filter(|&method| method != unit).map(result).collect();
    let (kind, rank): (&str, String) =
        if truncated { ("truncated", format!(", rank {}", last.rank)) } else { ("full", String::new()) };
    Some(Figure {
        name: format!("scaling-{kind}"),
        title: format!("Time of {kind} factorizations"),
        about: "Each row varies one size, on Gaussian matrices. The paper's own ratios are drawn only where it has the same sizes, cores and denominator.".to_owned(),
        outcome: format!("In units of the time of {unit}, which does not pivot: {}.", results.join("; ")),
        tables: &["scaling"],
        body: Body::Plot(format!("Unless varied: {} × {}{rank}, {} threads. Median and range of the runs.", last.rows, last.cols, last.threads), panels),
    })
}
