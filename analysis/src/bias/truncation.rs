//! The paper's theorem: after `j` pivots, the squared trailing norm `x` of a sample column is
//! chi-squared with `ℓ − j` degrees of freedom, cut off at the `τ` that those pivots imply.
//!
//! With `A = I` the sample is `Ω` itself. Each trial pivots it, and gives a pair `(τ, x)` for each
//! column that is left.

use rqrcp_formats::generate::gaussian;
use rqrcp_kernels::{Backend, householder};
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::figure::{Body, Figure};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::{Spread, mean};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "truncation", tables: &["bias-truncation"], measure, draw };

const SAMPLE_ROWS: usize = 12;
const COLUMNS: usize = 8;
const PIVOTS: usize = 4;
const DEGREES: f64 = (SAMPLE_ROWS - PIVOTS) as f64;

/// The theorem's density is averaged over these distances from the middle of a bin.
const OFFSETS: [f64; 5] = [-0.2, -0.1, 0.0, 0.1, 0.2];

#[derive(Serialize, Deserialize)]
pub struct Row {
    /// `mean` of `x` at a cut-off, or `density` of `x` for cut-offs near one.
    quantity: String,
    cutoff: f64,
    x: Option<f64>,
    simulated: f64,
    standard_error: f64,
    theory: f64,
}

/// `Σ zᵏ/((s + 1) ⋯ (s + k))`, which is `s·γ(s, z)·eᶻ/zˢ`.
fn series(s: f64, z: f64) -> f64 {
    let terms =
        (1..).scan(1.0, |term: &mut f64, k| Some(std::mem::replace(term, *term * z / (s + f64::from(k)))));
    terms.take_while(|&term| term > 1e-18).sum()
}

fn theoretical_mean(cutoff: f64) -> f64 {
    DEGREES * (1.0 - 1.0 / series(DEGREES / 2.0, cutoff / 2.0))
}

/// The density as a function of `x`. The series is the costly part, and depends only on the cut-off.
fn theoretical_density(cutoff: f64) -> impl Fn(f64) -> f64 {
    let s = DEGREES / 2.0;
    let sum = series(s, cutoff / 2.0);
    move |x| if x > cutoff { 0.0 } else { s * (x / cutoff).powf(s) * ((cutoff - x) / 2.0).exp() / (x * sum) }
}

/// The pairs `(τ, x)`.
fn simulate(seed: u16, trials: usize) -> anyhow::Result<Vec<(f64, f64)>> {
    let (mut all, mut pairs) = (gaussian::<f64>(SAMPLE_ROWS, COLUMNS * trials, seed.into())?, Vec::new());
    for trial in 0..trials {
        let mut s = all.block_mut(.., trial * COLUMNS..(trial + 1) * COLUMNS);
        householder::factor_pivoted(Backend::best(), s.as_mut(), &mut [0.0; PIVOTS]);
        let squares = |entries: &[f64]| entries.iter().map(|entry| entry * entry).sum::<f64>();
        for column in s.block(.., PIVOTS..).columns() {
            let cutoff = (0..PIVOTS)
                .map(|i| s[(i, i)].powi(2) - squares(&column[i..PIVOTS]))
                .fold(f64::INFINITY, f64::min);
            pairs.push((cutoff, squares(&column[PIVOTS..])));
        }
    }
    Ok(pairs)
}

/// The pairs whose cut-off is within half a unit of this one.
fn near(pairs: &[(f64, f64)], cutoff: f64) -> Vec<(f64, f64)> {
    pairs.iter().copied().filter(|pair| (pair.0 - cutoff).abs() < 0.5).collect()
}

fn means(pairs: &[(f64, f64)]) -> impl Iterator<Item = Row> {
    (3..=16)
        .map(f64::from)
        .map(|cutoff| (cutoff, near(pairs, cutoff)))
        .filter(|(_, near)| near.len() >= 100)
        .map(|(cutoff, near)| {
            let (simulated, standard_error) = mean(&near.iter().map(|pair| pair.1).collect::<Vec<_>>());
            let theory = near.iter().map(|pair| theoretical_mean(pair.0)).sum::<f64>() / near.len() as f64;
            Row { quantity: "mean".to_owned(), cutoff, x: None, simulated, standard_error, theory }
        })
}

/// A histogram in bins of half a unit, against the theorem's density averaged in the same way.
fn densities(pairs: &[(f64, f64)], cutoff: f64) -> impl Iterator<Item = Row> {
    let near = near(pairs, cutoff);
    let theories = Vec::from_iter(near.iter().map(|pair| theoretical_density(pair.0)));
    (0..=2 * cutoff as u32 + 1).map(move |bin| {
        let x = (f64::from(bin) + 0.5) / 2.0;
        let (simulated, standard_error) =
            mean(&near.iter().map(|pair| 2.0 * f64::from((pair.1 - x).abs() < 0.25)).collect::<Vec<_>>());
        let within =
            theories.iter().flat_map(|density| OFFSETS.iter().map(move |offset| density(x + offset)));
        Row {
            quantity: "density".to_owned(),
            cutoff,
            x: Some(x),
            simulated,
            standard_error,
            theory: within.sum::<f64>() / (OFFSETS.len() * near.len()) as f64,
        }
    })
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let trials = args.preset(40_000, 200_000, 1_000_000);
    table.case(format!("rows {SAMPLE_ROWS} columns {COLUMNS} pivots {PIVOTS} trials {trials}"), || {
        let pairs = simulate(args.seed, trials)?;
        let densities = [6.0, 9.0, 12.0].into_iter().flat_map(|cutoff| densities(&pairs, cutoff));
        Ok(means(&pairs).chain(densities).collect())
    })
}

fn draw(all: &[Row]) -> Vec<Figure> {
    // Each run starts with its means.
    let latest: usize = all
        .windows(2)
        .rposition(|pair| pair[0].x.is_some() && pair[1].x.is_none())
        .map_or(0, |last| last + 1);
    let rows = &all[latest..];
    let mut density =
        Panel::new("Density", Axis::linear("squared trailing norm x"), Axis::linear("probability density"));
    let mut average = Panel::new("Mean", Axis::linear("cut-off τ"), Axis::linear("mean of x"));
    for row in rows {
        let (panel, name) = if row.x.is_some() {
            (&mut density, format!("τ near {}", row.cutoff))
        } else {
            (&mut average, "simulated".to_owned())
        };
        let x = row.x.unwrap_or(row.cutoff);
        panel.add(&name, Style::Points, x, Spread::around(row.simulated, row.standard_error));
        panel.add(&name, Style::Dashed("the theorem"), x, row.theory);
        if row.x.is_none() {
            panel.add("with no cut-off", Style::Dashed(""), x, DEGREES);
        }
    }
    let close =
        rows.iter().filter(|row| (row.simulated - row.theory).abs() <= 2.0 * row.standard_error).count();
    vec![Figure {
        name: "bias-truncation".to_owned(),
        title: "The truncated chi-squared distribution".to_owned(),
        about: "A column that was passed over as a pivot must have been short in the sample. The paper's theorem says that its squared norm is then chi-squared, cut off at some τ.".to_owned(),
        outcome: format!("{close} of {} simulated points are within two standard errors of the theorem.", rows.len()),
        body: Body::Plot(format!("{PIVOTS} pivots of a {SAMPLE_ROWS} × {COLUMNS} Gaussian sample. Bars are two standard errors."), vec![density, average]),
    }]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_is_the_theorems_and_not_the_untruncated_one() {
        let rows: Vec<Row> = means(&simulate(1, 20_000).unwrap()).collect();
        assert!(rows.len() >= 10);
        for row in rows {
            assert!(
                (row.simulated - row.theory).abs() < 4.0 * row.standard_error,
                "at {}: {} and {}",
                row.cutoff,
                row.simulated,
                row.theory
            );
            assert!(row.cutoff > 12.0 || row.simulated < DEGREES - 10.0 * row.standard_error);
        }
    }

    #[test]
    fn the_density_integrates_to_one_and_to_the_mean() {
        for cutoff in [0.5, 7.0, 60.0] {
            let (step, density) = (cutoff / 10_000.0, theoretical_density(cutoff));
            let moment = |power| {
                (0..10_000)
                    .map(|i| (f64::from(i) + 0.5) * step)
                    .map(|x: f64| x.powi(power) * density(x) * step)
                    .sum::<f64>()
            };
            assert!((moment(0) - 1.0).abs() < 1e-6 && (moment(1) - theoretical_mean(cutoff)).abs() < 1e-6);
        }
    }
}
