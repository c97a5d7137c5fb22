//! Error against rank for each method, and the diagonal of `R` against the singular values.

use anyhow::ensure;
use rqrcp::{Method, Options};
use rqrcp_formats::with_mat;
use serde::{Deserialize, Serialize};

use super::subject::{NOISE, Subject, tail_shares};
use crate::algorithm::Algorithm::{self, DenseSvd, Qr, Tuxv};
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::{Spread, quantile};
use crate::table::Table;

pub const PART: Part<Row> = Part::new("errors", &["quality"], measure, draw);

const METHODS: [Algorithm; 6] =
    [Qr(Method::QrPresorted), Qr(Method::Rqrcp), Qr(Method::Rsrqrcp), Qr(Method::Qrcp), Tuxv, DenseSvd];

/// The evenly spaced ranks at which errors are recorded. TUXV needs a run for each.
const POINTS: usize = 24;

/// A gap is a fall by this factor from one singular value to the next. So many of the largest count.
const GAP: f64 = 4.0;
const MOST_GAPS: usize = 6;

#[derive(Serialize, Deserialize)]
pub struct Row {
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

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    super::for_each_subject(args, table, &format!(" {}", joined(args.methods(&METHODS).iter(), "+")), compare)
}

/// Evenly spaced ranks up to where only rounding error is left, and those on both sides of each gap.
fn choose_ranks(values: &[f64]) -> Vec<usize> {
    let floored: Vec<f64> = values.iter().map(|value| value.max(NOISE * values[0])).collect();
    let last =
        values.len().min(2 + tail_shares(values).iter().rposition(|&error| error > NOISE).unwrap_or(0));
    let fall = |rank: &usize| floored[rank - 1] / floored[*rank];
    let mut gaps: Vec<usize> = (1..values.len()).filter(|rank| fall(rank) >= GAP).collect();
    gaps.sort_by(|a, b| fall(b).total_cmp(&fall(a)));
    let around = gaps.iter().take(MOST_GAPS).flat_map(|&rank| [(rank - 1).max(1), rank, rank + 1]);
    let mut ranks: Vec<usize> =
        (1..=POINTS).map(|point| (point * last).div_ceil(POINTS)).chain(around).collect();
    ranks.sort_unstable();
    ranks.dedup();
    ranks
}

fn compare(args: &Args, name: &str, subject: &Subject) -> anyhow::Result<Vec<Row>> {
    let (options, values) = (args.on_most_threads()?, subject.singular_values()?);
    let (optimal, ranks) = (tail_shares(&values), choose_ranks(&values));
    let tuxv_error = |options: Options| with_mat!(&subject.0, a => options.tuxv(a).map(|tuxv| tuxv.error));

    let mut rows = Vec::new();
    for method in args.methods(&METHODS) {
        let (mut errors, mut diagonal) = (vec![Vec::new(); ranks.len()], None);
        for seed in args.seeds() {
            let options = options.clone().seed(seed);
            let by_rank = match method.qr_options(&options) {
                Some(options) => {
                    let (by_rank, found) = subject.factor(&options)?;
                    diagonal.get_or_insert(found);
                    ranks.iter().map(|&rank| by_rank[rank]).collect()
                }
                None if method == Tuxv => ranks
                    .iter()
                    .map(|&rank| tuxv_error(options.clone().rank(rank)))
                    .collect::<Result<_, _>>()?,
                None => Vec::from_iter(ranks.iter().map(|&rank| optimal[rank])),
            };
            errors.iter_mut().zip(by_rank).for_each(|(errors, error)| errors.push(error));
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
    rows.iter().try_for_each(require_no_better_than_optimal)?;
    Ok(rows)
}

/// No approximation beats the SVD's, so one that seems to shows a fault in a method or in the reference.
/// TUXV reports its error to two digits.
fn require_no_better_than_optimal(row: &Row) -> anyhow::Result<()> {
    let Row { matrix, method, rank, least_error, optimal_error, .. } = row;
    let share = if method == "tuxv" { 0.99 } else { 1.0 - 1e-9 };
    ensure!(
        *least_error >= share * optimal_error - NOISE,
        "{method} leaves {least_error:e} of {matrix} at rank {rank}, below the least possible {optimal_error:e}"
    );
    Ok(())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    groups(all, |row| row.matrix.as_str()).map(|(name, rows)| figure(name, &rows)).collect()
}

fn figure(name: &str, rows: &[&Row]) -> Figure {
    let least_size = NOISE * rows.iter().map(|row| row.singular_value).fold(0.0, f64::max);
    let over = |row: &Row, unit: f64| {
        let [least, median, most] = [row.least_error, row.median_error, row.most_error]
            .map(|error| error.max(NOISE) / unit.max(NOISE));
        Spread { least, median, most }
    };
    let classical = |row: &Row| {
        rows.iter().rfind(|base| base.method == "qrcp" && base.rank == row.rank).map(|base| base.median_error)
    };
    let mut panels = [
        ("Error", "relative Frobenius error"),
        ("Error over classical pivoting's", "ratio"),
        ("Error over the SVD's", "ratio"),
        ("Diagonal of R, and singular values", "size"),
    ]
    .map(|(title, y)| Panel::new(title, Axis::linear("rank"), Axis::log(y)));
    for row in rows {
        let mut add =
            |panel: usize, y: Spread| panels[panel].add(&row.method, Style::Measured, row.rank as f64, y);
        add(0, over(row, 1.0));
        if row.method.parse().map_or(true, Method::reveals_rank) {
            classical(row).into_iter().for_each(|unit| add(1, over(row, unit)));
            add(2, over(row, row.optimal_error));
        }
        let diagonal = if row.method == "svd" { Some(row.singular_value) } else { row.diagonal };
        diagonal.into_iter().for_each(|entry| add(3, entry.max(least_size).into()));
    }

    let result = |(method, rows): (&str, Vec<&Row>)| {
        let above_noise = rows.iter().filter(|row| row.optimal_error > NOISE);
        let ratios: Vec<f64> = above_noise.map(|row| row.median_error / row.optimal_error).collect();
        (!ratios.is_empty() && method != "svd")
            .then(|| format!("{} for {method}", number(quantile(&ratios, 0.5))))
    };
    let results: Vec<String> =
        groups(rows.iter().copied(), |row| row.method.as_str()).filter_map(result).collect();
    let caveat = if rows.iter().copied().try_for_each(require_no_better_than_optimal).is_err() {
        " Some errors in this table are below its optimum, so its singular values are wrong; run the study again."
    } else {
        ""
    };
    let file: String =
        name.chars().map(|letter| if letter.is_alphanumeric() { letter } else { '-' }).collect();
    Figure {
        name: format!("quality-{file}"),
        title: format!("Quality on {name}"),
        about: "The error that is left when each method stops at a given rank. The SVD's is the least possible. The ranks include both sides of each large gap in the singular values.".to_owned(),
        outcome: format!("At the median rank, the error over the least possible is {}.{caveat}", if results.is_empty() { "lost in rounding".to_owned() } else { results.join(", ") }),
        body: Body::Plot(format!("Median and range over the seeds. Values below {NOISE:e} are rounding error, and are drawn at that floor."), panels.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ranks_surround_each_gap() {
        let values: Vec<f64> = (0..300)
            .map(|i| if i < 299 { 0.99f64.powi(i) * if i < 57 { 1.0 } else { 0.01 } } else { 1e-30 })
            .collect();
        let ranks = choose_ranks(&values);
        assert!([56, 57, 58, 298, 299, 300].iter().all(|rank| ranks.contains(rank)), "{ranks:?}");
        assert_eq!(choose_ranks(&[2.0]), [1]);
    }

    #[test]
    fn beating_the_optimum_is_an_error() {
        let row = |error| Row {
            matrix: String::new(),
            method: "qrcp".to_owned(),
            rank: 1,
            median_error: error,
            least_error: error,
            most_error: error,
            optimal_error: 1e-6,
            diagonal: None,
            singular_value: 1.0,
        };
        assert!(
            require_no_better_than_optimal(&row(1e-6)).is_ok()
                && require_no_better_than_optimal(&row(0.99e-6)).is_err()
        );
    }
}
