//! The paper's timing experiments: full and truncated, over order, rows, columns, rank and cores.

use rqrcp::Method;
use rqrcp_cli::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::published;
use crate::args::Args;
use crate::contender::Contender::{self, DenseSvd, Qr, Tuxv};
use crate::plot::{self, Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::Table;

const FULL: [Contender; 6] = [
    Qr(Method::Qr),
    Qr(Method::Rqrcp),
    Qr(Method::Rsrqrcp),
    Qr(Method::Qrcp),
    Qr(Method::QrUnblocked),
    DenseSvd,
];
const TRUNCATED: [Contender; 6] =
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
    /// The median over unpivoted QR's, in the same rounds.
    ratio_to_qr: f64,
    /// The paper's ratio at the same share of its order, or the same count of cores.
    paper_ratio_to_qr: Option<f64>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut table = Table::open(args, "scaling")?;
    for (truncated, first) in [(false, Varied::Order), (true, Varied::Rank)] {
        let mut panels = Vec::new();
        for varied in [first, Varied::Rows, Varied::Columns, Varied::Cores] {
            panels.extend(experiment(args, &mut table, truncated, varied)?);
        }
        let (kind, rank) = if truncated {
            ("truncated", format!(", rank {}", args.scaled(1200)))
        } else {
            ("full", String::new())
        };
        let explanation = format!(
            "Unless varied: order {}{rank}, {} threads. Median and range of {} runs. The paper's ratios are for 24 cores and order 12000, at the same proportions.",
            args.order(),
            args.most_threads(),
            args.repeats(),
        );
        plot::save(
            &args.out,
            &format!("scaling-{kind}"),
            &format!("Time of {kind} factorizations"),
            &explanation,
            &panels,
        )?;
    }
    Ok(())
}

/// One panel of times and one of ratios.
fn experiment(
    args: &Args,
    table: &mut Table<Row>,
    truncated: bool,
    varied: Varied,
) -> anyhow::Result<[Panel; 2]> {
    let name = format!("{varied:?}").to_lowercase();
    let mut times = Panel::new(format!("Time against {name}"), Axis::log(&name), Axis::log("time (s)"));
    let mut ratios =
        Panel::new(format!("Ratio against {name}"), Axis::log(&name), Axis::log("time over unpivoted QR's"));
    let mut methods = args.methods(if truncated { &TRUNCATED } else { &FULL });
    methods.retain(|&method| method != Qr(Method::Qr));
    methods.insert(0, Qr(Method::Qr));

    let values = match varied {
        Varied::Rank => args.ranks(),
        Varied::Cores => args.real_threads(),
        _ => args.sizes(),
    };
    for value in values {
        let or = |kinds: &[Varied], fixed: usize| if kinds.contains(&varied) { value } else { fixed };
        let (rows, cols) = (
            or(&[Varied::Order, Varied::Rows], args.order()),
            or(&[Varied::Order, Varied::Columns], args.order()),
        );
        let rank =
            or(&[Varied::Rank], if truncated { args.scaled(1200) } else { usize::MAX }).min(rows).min(cols);
        let threads = or(&[Varied::Cores], args.most_threads());
        let is_papers = |at: usize| value == if varied == Varied::Cores { at } else { args.scaled(at) };

        let list: Vec<String> = methods.iter().map(Contender::to_string).collect();
        let measured = table.case(
            format!("{name} {rows}x{cols} rank {rank} threads {threads} {}", list.join("+")),
            || {
                let spreads = race(args, &methods, (rows, cols), rank, threads)?;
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
                    paper_ratio_to_qr: published::ratio(truncated, varied, method, is_papers),
                };
                Ok(list.iter().zip(&spreads).map(row).collect())
            },
        )?;
        for row in measured {
            times.add(
                &row.method,
                Style::Measured,
                value as f64,
                Spread { least: row.least_seconds, median: row.median_seconds, most: row.most_seconds },
            );
            ratios.add(&row.method, Style::Measured, value as f64, row.ratio_to_qr);
            if varied != Varied::Cores {
                ratios.add(
                    &row.method,
                    Style::Dashed("the paper's"),
                    value as f64,
                    row.paper_ratio_to_qr.unwrap_or(f64::NAN),
                );
            }
        }
    }
    if varied == Varied::Cores {
        for (method, cores) in
            methods.iter().flat_map(|method| [1, 3, 6, 12, 24].map(|cores| (method.to_string(), cores)))
        {
            let ratio = published::ratio(truncated, varied, &method, |at| at == cores);
            ratios.add(&method, Style::Dashed("the paper's"), cores as f64, ratio.unwrap_or(f64::NAN));
        }
    }
    Ok([times, ratios])
}

/// The methods take turns on one matrix, so that a slow spell of the machine is shared among them.
fn race(
    args: &Args,
    methods: &[Contender],
    (rows, cols): (usize, usize),
    rank: usize,
    threads: usize,
) -> anyhow::Result<Vec<Spread>> {
    let (a, options) = (gaussian(rows, cols, 0)?, args.on_threads(threads)?.rank(rank));
    let mut times = vec![Vec::new(); methods.len()];
    for _ in 0..args.repeats() {
        for (method, times) in methods.iter().zip(&mut times) {
            times.push(method.seconds(&options, threads, &a)?);
        }
    }
    Ok(times.iter().map(|times| Spread::of(times)).collect())
}
