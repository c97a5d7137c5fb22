//! Error against rank for each method, and the diagonal of `R` against the singular values.

use std::collections::BTreeSet;

use anyhow::ensure;
use rqrcp::Method;
use rqrcp_formats::with_mat;
use serde::{Deserialize, Serialize};

use super::subject::{NOISE, Subject, ratio, tail_shares};
use crate::algorithm::Algorithm::{self, DenseSvd, Qr, Tuxv};
use crate::args::Args;
use crate::figure::{Body, Figure, distinct, groups, joined, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::{Spread, quantile};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "errors", tables: &["quality"], measure, draw };

const METHODS: [Algorithm; 7] = [
    Qr(Method::QrPresorted),
    Qr(Method::Auto),
    Qr(Method::Rqrcp),
    Qr(Method::Rsrqrcp),
    Qr(Method::Qrcp),
    Tuxv,
    DenseSvd,
];

/// The evenly spaced ranks at which errors are recorded. TUXV needs a run for each.
const POINTS: usize = 24;

/// A gap is a fall by this factor from one singular value to the next. So many of the largest count.
const GAP: f64 = 4.0;
const MOST_GAPS: usize = 6;

/// The panels of ratios reach no further from 1 than this factor, so that one failure does not flatten them.
const REACH: f64 = 20.0;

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
    /// The rank is recorded only because it is some method's worst, and so counts for no median. Formats 1 to 3
    /// did not look for the worst.
    only_as_worst: Option<bool>,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    super::for_each_subject(args, table, &format!(" {}", joined(args.methods(&METHODS).iter(), "+")), compare)
}

/// Evenly spaced ranks up to where only rounding error is left, and those on both sides of each gap.
fn choose_ranks(values: &[f64]) -> BTreeSet<usize> {
    let floored: Vec<f64> = values.iter().map(|value| value.max(NOISE * values[0])).collect();
    let last =
        values.len().min(2 + tail_shares(values).iter().rposition(|&error| error > NOISE).unwrap_or(0));
    let fall = |rank: &usize| floored[rank - 1] / floored[*rank];
    let mut gaps: Vec<usize> = (1..values.len()).filter(|rank| fall(rank) >= GAP).collect();
    gaps.sort_by(|a, b| fall(b).total_cmp(&fall(a)));
    let around = gaps.iter().take(MOST_GAPS).flat_map(|&rank| [(rank - 1).max(1), rank, rank + 1]);
    (1..=POINTS).map(|point| (point * last).div_ceil(POINTS)).chain(around).collect()
}

fn compare(args: &Args, name: &str, subject: &Subject) -> anyhow::Result<Vec<Row>> {
    let (options, values) = (args.on_most_threads()?, subject.singular_values()?);
    let (optimal, methods) = (tail_shares(&values), args.methods(&METHODS));
    let tuxv_error = |rank: usize, seed: u64| with_mat!(&subject.0, a => options.clone().rank(rank).seed(seed).tuxv(a).map(|tuxv| tuxv.error));
    // One QR factorization has the errors of all ranks, so its worst is known before any are chosen.
    let factor = |method: &Algorithm| {
        let seeded = args.seeds().filter_map(|seed| method.qr_options(&options.clone().seed(seed)));
        seeded.map(|options| subject.factor(&options)).collect::<Result<Vec<_>, _>>()
    };
    let factored = methods.iter().map(factor).collect::<Result<Vec<_>, _>>()?;
    let worst_ranks = factored.iter().filter_map(|runs| {
        let ratios = runs
            .iter()
            .flat_map(|(errors, _)| (1..errors.len()).map(|rank| (ratio(errors[rank], optimal[rank]), rank)));
        Some(ratios.max_by(|a, b| a.0.total_cmp(&b.0))?.1)
    });
    let chosen = choose_ranks(&values);
    let ranks = BTreeSet::from_iter(worst_ranks.chain(chosen.iter().copied()));

    let mut rows = Vec::new();
    for (method, runs) in methods.iter().zip(&factored) {
        for &rank in &ranks {
            let errors = match method {
                Tuxv => args.seeds().map(|seed| tuxv_error(rank, seed)).collect::<Result<_, _>>()?,
                DenseSvd => vec![optimal[rank]],
                _ => Vec::from_iter(runs.iter().map(|(errors, _)| errors[rank])),
            };
            let Spread { least, median, most } = Spread::of(&errors);
            rows.push(Row {
                matrix: name.to_owned(),
                method: method.to_string(),
                rank,
                median_error: median,
                least_error: least,
                most_error: most,
                optimal_error: optimal[rank],
                diagonal: runs.first().map(|(_, diagonal)| diagonal[rank - 1]),
                singular_value: values[rank - 1],
                only_as_worst: Some(!chosen.contains(&rank)),
            });
        }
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
        let [least, median, most] =
            [row.least_error, row.median_error, row.most_error].map(|error| ratio(error, unit));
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
    let has_ratios = |row: &Row| row.method.parse().map_or(true, Method::reveals_rank);
    let mut furthest = 1f64;
    let mut cut = |Spread { least, median, most }: Spread| {
        furthest = furthest.max(most).max(1.0 / least);
        let [least, median, most] = [least, median, most].map(|ratio| ratio.clamp(1.0 / REACH, REACH));
        Spread { least, median, most }
    };
    for row in rows {
        let mut add =
            |panel: usize, y: Spread| panels[panel].add(&row.method, Style::Measured, row.rank as f64, y);
        add(0, over(row, 1.0));
        if has_ratios(row) {
            classical(row).into_iter().for_each(|unit| add(1, cut(over(row, unit))));
            add(2, cut(over(row, row.optimal_error)));
        }
        let diagonal = if row.method == "svd" { Some(row.singular_value) } else { row.diagonal };
        diagonal.into_iter().for_each(|entry| add(3, entry.max(least_size).into()));
    }
    let mut note = format!(
        "Median and range over the seeds. Relative sizes below {NOISE:e} are rounding error, and are drawn at that floor."
    );
    let left_out = distinct(rows.iter().copied().filter(|row| !has_ratios(row)), |row| row.method.as_str());
    if !left_out.is_empty() {
        note += &format!(" The ratios leave out {}.", left_out.join(" and "));
    }
    if furthest > REACH {
        note += &format!(
            " Ratios are cut off at a factor of {REACH}, and the furthest is a factor of {}.",
            number(furthest)
        );
    }

    let methods = groups(rows.iter().copied().filter(|row| row.method != "svd"), |row| row.method.as_str());
    let results = joined(methods.filter_map(|(_, rows)| median_and_worst(&rows)), "; ");
    let caveat = if rows.iter().copied().try_for_each(require_no_better_than_optimal).is_err() {
        " Some errors in this table are below its optimum, so its singular values are wrong; run the study again."
    } else if rows.iter().any(|row| row.only_as_worst.is_none()) {
        " This table is an earlier release's, which tried only some ranks and may have missed the worst."
    } else {
        ""
    };
    Figure {
        name: format!("quality-{name}"),
        title: format!("Quality on {name}"),
        about: "The error that is left when each method stops at a given rank. The SVD's is the least possible. Each QR method factors the whole matrix once for each seed, and the ranks include its worst and both sides of each large gap in the singular values.".to_owned(),
        outcome: format!("The error over the least possible, in the median and at the worst rank and seed: {results}.{caveat}"),
        body: Body::Plot(note, panels.into()),
    }
}

/// One method's errors over the SVD's. The median leaves out the ranks at which the SVD's is rounding error.
fn median_and_worst(rows: &[&Row]) -> Option<String> {
    let excess = |row: &Row| ratio(row.most_error, row.optimal_error);
    let worst = rows.iter().max_by(|a, b| excess(a).total_cmp(&excess(b)))?;
    let above_noise = rows.iter().filter(|row| row.optimal_error > NOISE && row.only_as_worst != Some(true));
    let ratios = Vec::from_iter(above_noise.map(|row| row.median_error / row.optimal_error));
    let median =
        if ratios.is_empty() { "lost in rounding".to_owned() } else { number(quantile(&ratios, 0.5)) };
    let hedge = if worst.optimal_error < NOISE { "at least " } else { "" };
    Some(format!("{} {median}, and {hedge}{} at rank {}", worst.method, number(excess(worst)), worst.rank))
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use rqrcp_formats::source::Source;

    use super::*;

    #[test]
    fn the_ranks_surround_each_gap() {
        let values: Vec<f64> = (0..300)
            .map(|i| if i < 299 { 0.99f64.powi(i) * if i < 57 { 1.0 } else { 0.01 } } else { 1e-30 })
            .collect();
        let ranks = choose_ranks(&values);
        assert!([56, 57, 58, 298, 299, 300].iter().all(|rank| ranks.contains(rank)), "{ranks:?}");
        assert_eq!(choose_ranks(&[2.0]), [1].into());
    }

    #[test]
    fn the_result_has_the_failure_on_kahans_matrix_which_the_default_avoids() {
        let args = Args::parse_from(["", "quality", "--out=.", "--threads=1", "--methods=auto,qrcp"]);
        let subject = Subject::load(&Source::Generated("kahan:150".parse().unwrap())).unwrap();
        let rows = compare(&args.with_own(&[]).unwrap(), "kahan", &subject).unwrap();
        let Figure { outcome, body, .. } = draw(&rows).remove(0);
        assert!(matches!(body, Body::Plot(note, _) if note.ends_with("the furthest is a factor of 6.7e9.")));
        assert!(outcome.ends_with("and at least 6.7e9 at rank 149."), "{outcome}");
        let mut default = rows.iter().filter(|row| row.method == "auto");
        assert!(default.clone().count() > POINTS);
        assert!(default.all(|row| ratio(row.most_error, row.optimal_error) < 5.0), "{outcome}");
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
            only_as_worst: None,
        };
        assert!(
            require_no_better_than_optimal(&row(1e-6)).is_ok()
                && require_no_better_than_optimal(&row(0.99e-6)).is_err()
        );
    }
}
