//! Error against rank for each method, and the diagonal of `R` against the singular values.

use rqrcp::Method;
use serde::{Deserialize, Serialize};

use super::{NOISE, Subject, label, sources, tail_shares};
use crate::args::Args;
use crate::contender::Contender::{self, DenseSvd, Qr, Tuxv};
use crate::plot::{self, Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::Table;

const METHODS: [Contender; 6] =
    [Qr(Method::QrPresorted), Qr(Method::Rqrcp), Qr(Method::Rsrqrcp), Qr(Method::Qrcp), Tuxv, DenseSvd];

/// The ranks at which errors are recorded. TUXV needs a run for each.
const POINTS: usize = 24;

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    matrix: String,
    method: String,
    rank: usize,
    /// Relative errors in the Frobenius norm, over the seeds.
    median_error: f64,
    least_error: f64,
    most_error: f64,
    optimal_error: f64,
    /// The last diagonal entry of `R` that this rank keeps, for the first seed.
    diagonal: Option<f64>,
    singular_value: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut table, methods) = (Table::open(args, "quality")?, args.methods(&METHODS));
    let list: Vec<String> = methods.iter().map(Contender::to_string).collect();
    for source in sources(args)? {
        let name = label(&source);
        let rows = table.case(format!("{source} {}", list.join("+")), || {
            measure(args, &name, &Subject::load(&source)?, &methods)
        })?;

        let panel = |title: &str, y: &str| Panel::new(title, Axis::linear("rank"), Axis::log(y));
        let mut panels = [
            panel("Error", "relative Frobenius error"),
            panel("Error over the SVD's, for the pivoted methods", "ratio"),
            panel("Diagonal of R, and singular values", "size"),
            panel("Diagonal over singular value, for the pivoted methods", "ratio"),
        ];
        for row in rows {
            let (x, diagonal) =
                (row.rank as f64, if row.method == "svd" { Some(row.singular_value) } else { row.diagonal });
            let over = |unit: f64| Spread {
                least: row.least_error / unit,
                median: row.median_error / unit,
                most: row.most_error / unit,
            };
            panels[0].add(&row.method, Style::Measured, x, over(1.0));
            panels[2].add(
                &row.method,
                Style::Measured,
                x,
                diagonal.filter(|&entry| entry > NOISE * row.singular_value).unwrap_or(f64::NAN),
            );
            if row.method.parse().map_or(true, Method::reveals_rank) {
                panels[1].add(&row.method, Style::Measured, x, over(row.optimal_error));
                panels[3].add(
                    &row.method,
                    Style::Measured,
                    x,
                    row.diagonal.map_or(f64::NAN, |entry| entry / row.singular_value),
                );
            }
        }
        let file: String =
            name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '-' }).collect();
        let explanation = format!(
            "Median and range over {} seeds, at ranks whose least possible error is above {NOISE:e}.",
            args.repeats()
        );
        plot::save(
            &args.out,
            &format!("quality-{file}"),
            &format!("Quality on {name}"),
            &explanation,
            &panels,
        )?;
    }
    Ok(())
}

fn measure(args: &Args, name: &str, subject: &Subject, methods: &[Contender]) -> anyhow::Result<Vec<Row>> {
    let (options, values) = (args.on_threads(args.most_threads())?, subject.singular_values()?);
    let optimal = tail_shares(&values);
    let last = optimal.iter().rposition(|&error| error > NOISE).unwrap_or(0).max(1);
    let mut ranks: Vec<usize> = (1..=POINTS).map(|point| (point * last).div_ceil(POINTS)).collect();
    ranks.dedup();

    let mut rows = Vec::new();
    for &method in methods {
        let (mut errors, mut diagonal) = (vec![Vec::new(); ranks.len()], None);
        for seed in (u64::from(args.seed)..).take(args.repeats()) {
            let options = options.clone().seed(seed);
            let by_rank = match method {
                Qr(method) => {
                    let (by_rank, found) = subject.factor(&options.clone().method(method))?;
                    diagonal.get_or_insert(found);
                    by_rank
                }
                Tuxv | DenseSvd => optimal.clone(),
            };
            for (errors, &rank) in errors.iter_mut().zip(&ranks) {
                errors.push(if method == Tuxv {
                    subject.tuxv_error(&options.clone().rank(rank))?
                } else {
                    by_rank[rank]
                });
            }
        }
        rows.extend(ranks.iter().zip(&errors).map(|(&rank, errors)| {
            let Spread { least, median, most } = Spread::of(errors);
            Row {
                matrix: name.to_owned(),
                method: method.to_string(),
                rank,
                median_error: median,
                least_error: least,
                most_error: most,
                optimal_error: optimal[rank],
                diagonal: diagonal.as_ref().map(|diagonal| diagonal[rank - 1]),
                singular_value: values[rank - 1],
            }
        }));
    }
    Ok(rows)
}
