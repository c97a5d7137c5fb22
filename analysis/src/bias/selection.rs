//! The paper's Figure 1: how long the column is that a sample takes for the longest.
//!
//! The columns of `A` are orthogonal with norms `φʲ`, so those of the sample are independent
//! Gaussian vectors times the same norms.

use rqrcp::MatRef;
use rqrcp_formats::generate::gaussian_column;
use rqrcp_kernels::{Backend, matvec, sample};
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::{Spread, mean};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "selection", tables: &["bias"], measure, draw };

const COLUMNS: usize = 200;

#[derive(Serialize, Deserialize)]
pub struct Row {
    sample_rows: usize,
    columns: usize,
    phi: f64,
    trials: usize,
    /// The longest column has norm 1.
    expected_norm: f64,
    standard_error: f64,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let trials = args.preset(1000, 10_000, 50_000);
    for sample_rows in [4, 8, 16, 40, 72] {
        table.case(format!("rows {sample_rows} trials {trials}"), || simulate(args, sample_rows, trials))?;
    }
    Ok(())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| row.trials);
    let &Row { columns, trials, .. } = rows[0];
    let mut panel = Panel::new(
        "Expected norm of the chosen column",
        Axis::linear("damping factor φ"),
        Axis::linear("norm over the longest column's"),
    );
    for row in &rows {
        let norm = Spread::around(row.expected_norm, row.standard_error);
        panel.add(&format!("{} sample rows", row.sample_rows), Style::Measured, row.phi, norm);
    }
    let worst = |(sample_rows, rows): (usize, Vec<&Row>)| {
        let norms = rows.iter().map(|row| row.expected_norm);
        format!("{:.2} with {sample_rows} rows", norms.fold(1.0, f64::min))
    };
    let results = joined(groups(rows.iter().copied(), |row| row.sample_rows).map(worst), ", ");
    vec![Figure {
        name: "bias".to_owned(),
        title: "Selection from a sample".to_owned(),
        about: "The column that is longest in a random sample need not be the longest of the matrix. This is the paper's Figure 1.".to_owned(),
        outcome: format!("At worst, the chosen column's expected norm over the longest's is {results}."),
        body: Body::Plot(format!("{columns} orthogonal columns, each φ times as long as the last. Means of {trials} trials, with two standard errors."), vec![panel]),
    }]
}

fn simulate(args: &Args, sample_rows: usize, trials: usize) -> anyhow::Result<Vec<Row>> {
    let phis: Vec<f64> = (1..20).map(|step| f64::from(step) / 20.0).chain([0.97, 0.99, 1.0]).collect();
    let damped = |&phi: &f64| {
        let powers = std::iter::successors(Some(1.0), move |length| Some(length * phi));
        Vec::from_iter(powers.take(COLUMNS).take_while(|&length| length > 1e-3))
    };
    let (lengths, mut norms) = (Vec::from_iter(phis.iter().map(damped)), vec![Vec::new(); phis.len()]);
    let backend = Backend::best();
    for trial in 0..trials {
        let draws = |j| gaussian_column(args.seed.into(), trial * COLUMNS + j).take(sample_rows).collect();
        let omega: Vec<Vec<f64>> = (0..COLUMNS).map(draws).collect();
        for (lengths, norms) in lengths.iter().zip(&mut norms) {
            let mut b = omega[..lengths.len()].concat();
            for (column, &length) in b.chunks_mut(sample_rows).zip(lengths) {
                matvec::scale(backend, column, length);
            }
            let b = MatRef::from_slice(&b, sample_rows, lengths.len())?;
            norms.push(lengths[sample::select(backend, b, 1)[0]]);
        }
    }
    let row = |(&phi, norms): (&f64, &Vec<f64>)| {
        let (expected_norm, standard_error) = mean(norms);
        Row { sample_rows, columns: COLUMNS, phi, trials, expected_norm, standard_error }
    };
    Ok(phis.iter().zip(&norms).map(row).collect())
}
