//! `rqrcp lstsq`.

use anyhow::{Context, ensure};
use rqrcp::{Mat, Scalar, Solution, Warning, c32, c64};
use rqrcp_formats::AnyMat;
use rqrcp_formats::files::{Input, Missing, ReadOptions, TableOptions};

use super::Job;
use crate::args::LstsqArgs;
use crate::missing;
use crate::repeat::repeat;
use crate::summary::{Outcome, Summary};

/// The coefficients and right-hand sides that the report for people has room for.
const SHOWN: (usize, usize) = (40, 3);

/// Solves in the narrowest type that holds both matrices.
pub(super) fn run(job: &mut Job<'_>, args: &LstsqArgs, a: AnyMat) -> anyhow::Result<Summary> {
    ensure!(
        !(args.a.is_standard_input() && args.b.is_standard_input()),
        "standard input cannot be both A and B"
    );
    let tables = TableOptions { skip_columns: Vec::new(), ..args.common.tables.options() };
    let Input { matrix: b, is_vector, notes, .. } = args.b.load(&ReadOptions { variable: None, tables })?;
    let b: AnyMat = args.b.densify(b)?;
    ensure!(b.rows() == a.rows(), "{} has {} rows, but {} has {}", args.a, a.rows(), args.b, b.rows());
    job.setting.notes.extend(notes.iter().map(|note| format!("{}: {note}", args.b)));

    let has = |mark: &str| [&a, &b].iter().any(|matrix| matrix.dtype().contains(mark));
    match (has("c"), has("64")) {
        (false, false) => solve::<f32>(job, args, a.convert()?, b.convert()?, is_vector),
        (false, true) => solve::<f64>(job, args, a.convert()?, b.convert()?, is_vector),
        (true, false) => solve::<c32>(job, args, a.convert()?, b.convert()?, is_vector),
        (true, true) => solve::<c64>(job, args, a.convert()?, b.convert()?, is_vector),
    }
}

fn solve<T: Scalar>(
    job: &mut Job<'_>,
    args: &LstsqArgs,
    mut a: Mat<T>,
    mut b: Mat<T>,
    is_vector: bool,
) -> anyhow::Result<Summary> {
    if args.common.tables.options().missing == Some(Missing::Mark) {
        job.setting.notes.extend(missing::drop_rows(&mut a, &mut b)?);
        job.setting.shape.0 = a.rows();
    }
    let (rows, cols, sides) = (a.rows() as u128, a.cols() as u128, b.cols() as u128);
    job.require::<T>(3 * rows * cols + 3 * (rows + cols) * sides)?;

    let options = job.options.clone().keep(args.keep).scale(args.scale).strong(args.strong);
    let (x, summary) = repeat(&args.common, || {
        let solver = options.least_squares(&a).with_context(|| args.a.to_string())?;
        let solution = if args.basic { solver.solve_basic(&b) } else { solver.solve(&b) }
            .with_context(|| args.b.to_string())?;
        let mut report = solver.report().clone();
        report.absorb(&solution.report);

        let outcome = Outcome {
            method: solver.method().name(),
            rank: solver.rank(),
            factored: a.rows().min(a.cols()),
            error: 0.0,
        };
        let mut summary = Summary::new::<T>(&job.setting, outcome, &solution.warnings, &report);
        describe(&mut summary, args, &solution, solver.dependent_columns());
        anyhow::Ok((solution.x, summary))
    })?;

    match &mut job.out {
        Some(out) if is_vector => out.stage_vector("x.npy", x.as_slice())?,
        Some(out) => out.stage_matrix("x.npy", x.as_ref())?,
        None => {}
    }
    Ok(summary)
}

fn describe<T: Scalar>(
    summary: &mut Summary,
    args: &LstsqArgs,
    solution: &Solution<T>,
    dependent: Vec<usize>,
) {
    let Solution { x, residuals, rank, .. } = solution;
    if *rank < x.rows() {
        let which = if args.basic {
            "a basic one, with zeros for the dependent columns"
        } else if solution.warnings.contains(&Warning::NotLeastNorm) {
            "the shortest that rounding allows"
        } else {
            "the one of least norm"
        };
        summary.remarks.push(("note", format!("rank-deficient: {} columns have rank {rank}, so many solutions fit equally well. This is {which}", x.rows())));
        summary.describe_columns("dependent", &dependent);
    }
    summary.dependent_columns = Some(dependent);
    summary.list("residual", residuals.iter().map(|residual| format!("{residual:.6e}")));
    summary.residuals = Some(residuals.clone());

    let labels: Vec<String> = (0..x.rows().min(SHOWN.0)).map(|j| summary.column_label(j)).collect();
    let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
    for (j, label) in labels.iter().enumerate() {
        let text = |x: T| {
            if T::IS_COMPLEX {
                format!("{:>18.10e}{:+.10e}i", x.real(), x.imag())
            } else {
                format!("{:>18.10e}", x.real())
            }
        };
        let values: String = x.as_ref().columns().take(SHOWN.1).map(|column| text(column[j])).collect();
        summary.remarks.push((if j == 0 { "x" } else { "" }, format!("{label:<width$}{values}")));
    }
    if x.rows() > SHOWN.0 || x.cols() > SHOWN.1 {
        summary.remarks.push(("", "… and more, which --out writes".to_owned()));
    }
}
