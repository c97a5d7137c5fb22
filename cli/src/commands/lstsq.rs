//! `rqrcp lstsq`.

use anyhow::{Context, anyhow, ensure};
use rqrcp::{Call, Mat, Scalar, Solution, c32, c64};
use rqrcp_formats::files::{Input, Missing, OutputDir, ReadOptions, TableOptions};
use rqrcp_formats::source::Source;
use rqrcp_formats::{AnyMat, with_mat};

use super::Job;
use crate::args::LstsqArgs;
use crate::repeat::repeat;
use crate::summary::{Outcome, Summary};
use crate::{missing, pairing};

/// The coefficients and right-hand sides that the report for people has room for.
const SHOWN: (usize, usize) = (40, 3);

/// Solves in the narrowest type that holds both matrices.
pub(super) fn run(job: &mut Job<'_>, args: &LstsqArgs, a: AnyMat) -> anyhow::Result<Summary> {
    let inputs = args.weights.iter().chain([&args.a, &args.b]);
    ensure!(
        inputs.filter(|input| input.is_standard_input()).count() <= 1,
        "standard input cannot be both A and B, or the weights too"
    );
    let (b, is_vector) = load_beside(job, args, &args.b, a.rows())?;

    let has = |mark: &str| [&a, &b].iter().any(|matrix| matrix.dtype().contains(mark));
    match (has("c"), has("64")) {
        (false, false) => solve::<f32>(job, args, a.convert()?, b.convert()?, is_vector),
        (false, true) => solve::<f64>(job, args, a.convert()?, b.convert()?, is_vector),
        (true, false) => solve::<c32>(job, args, a.convert()?, b.convert()?, is_vector),
        (true, true) => solve::<c64>(job, args, a.convert()?, b.convert()?, is_vector),
    }
}

/// A further input with as many `rows` as `A`, in the order of the labels before it, and whether it is a vector.
fn load_beside(
    job: &mut Job<'_>,
    args: &LstsqArgs,
    source: &Source,
    rows: usize,
) -> anyhow::Result<(AnyMat, bool)> {
    let tables = TableOptions { skip_columns: Vec::new(), ..args.common.tables.clone() };
    let Input { matrix, is_vector, row_labels, notes, .. } =
        source.load(&ReadOptions { variable: None, tables })?;
    let mut matrix = source.densify(matrix)?;
    ensure!(matrix.rows() == rows, "{} has {rows} rows, but {source} has {}", args.a, matrix.rows());
    job.setting.notes.extend(notes.iter().map(|note| format!("{source}: {note}")));
    match (&job.labelled, row_labels.filter(|_| !args.by_position)) {
        (Some((first, wanted)), Some(found)) => {
            let order = pairing::order(wanted, &found).map_err(|cause| {
                anyhow!("{source}: its row labels do not match those of {first}: {cause}; correct them, or give --by-position")
            })?;
            if let Some(order) = order {
                matrix = with_mat!(&matrix, matrix => pairing::take_rows(matrix, &order)?.into());
                job.setting
                    .notes
                    .push(format!("{source}: put the rows in the order of the labels in {first}"));
            }
        }
        (None, Some(found)) => job.labelled = Some((source.to_string(), found)),
        (_, None) => {}
    }
    Ok((matrix, is_vector))
}

fn load_weights(job: &mut Job<'_>, args: &LstsqArgs, rows: usize) -> anyhow::Result<Option<Mat<f64>>> {
    let Some(source) = &args.weights else { return Ok(None) };
    let (weights, _) = load_beside(job, args, source, rows)?;
    ensure!(
        weights.cols() == 1 && weights.dtype().starts_with('f'),
        "{source}: the weights must be one column of real numbers"
    );
    Ok(Some(weights.convert()?))
}

fn solve<T: Scalar>(
    job: &mut Job<'_>,
    args: &LstsqArgs,
    mut a: Mat<T>,
    mut b: Mat<T>,
    is_vector: bool,
) -> anyhow::Result<Summary> {
    job.setting.dtype = T::NAME;
    let mut weights = load_weights(job, args, a.rows())?;
    if args.common.tables.missing == Some(Missing::Mark) {
        job.setting.notes.extend(missing::drop_rows(&mut a, &mut b, &mut weights)?);
        job.setting.shape.0 = a.rows();
    }

    let options = job.options.clone().keep(args.keep).scale(args.scale).strong(args.strong);
    let options = weights.iter().fold(options, |options, weights| options.weights(weights.as_slice()));
    job.require::<T>(&options, Call::LeastSquares(b.cols()), 0)?;
    let (solution, mut summary) = repeat(&args.common, || {
        let solver = options.least_squares(&a).with_context(|| args.a.to_string())?;
        let solution = if args.basic { solver.solve_basic(&b) } else { solver.solve(&b) }
            .with_context(|| args.b.to_string())?;
        let mut report = solver.report().clone();
        report.absorb(&solution.report);

        let outcome = Outcome {
            method: solver.method().name(),
            rank: solution.rank,
            factored: a.rows().min(a.cols()),
            error: 0.0,
        };
        let summary = Summary::new(&job.setting, outcome, &solution.warnings, &report);
        anyhow::Ok((solution, summary))
    })?;

    let errors = (solution.degrees_of_freedom()? > 0).then(|| solution.standard_errors()).transpose()?;
    describe(&mut summary, args, &solution, errors.as_ref());
    if let Some(out) = &mut job.out {
        let (x, error) =
            (&solution.x, |i: usize, j: usize| errors.as_ref().map_or(f64::NAN, |errors| errors[(i, j)]));
        let errors = Mat::try_from_fn(x.rows(), x.cols(), |i, j| T::Real::from_real(error(i, j)))?;
        stage(out, "x.npy", x, is_vector)?;
        stage(out, "standard_errors.npy", &errors, is_vector)?;
    }
    Ok(summary)
}

fn stage<T: Scalar>(out: &mut OutputDir, name: &str, matrix: &Mat<T>, is_vector: bool) -> anyhow::Result<()> {
    Ok(if is_vector {
        out.stage_vector(name, matrix.as_slice())
    } else {
        out.stage_matrix(name, matrix.as_ref())
    }?)
}

fn describe<T: Scalar>(
    summary: &mut Summary,
    args: &LstsqArgs,
    solution: &Solution<T>,
    errors: Option<&Mat<f64>>,
) {
    let Solution { x, residuals, rank, dependent_columns, .. } = solution;
    if *rank < x.rows() {
        let which = if args.basic {
            "a basic one, with zeros for the dependent columns"
        } else {
            "the shortest, as far as rounding lets that be told"
        };
        summary.remarks.push(("note", format!("rank-deficient: {} columns have rank {rank}, so many solutions fit equally well. This is {which}", x.rows())));
        summary.describe_columns("dependent", dependent_columns);
    }
    summary.add("dependent_columns", &dependent_columns[..]);
    summary.list("residual", residuals.iter().map(|residual| format!("{residual:.6e}")));
    summary.add("residuals", &residuals[..]);

    let labels: Vec<String> = (0..x.rows().min(SHOWN.0)).map(|j| summary.column_label(j)).collect();
    let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
    for (j, label) in labels.iter().enumerate() {
        let text = |x: T| {
            let decimals = (-T::EPSILON.log10() as usize).min(10);
            if T::IS_COMPLEX {
                format!("{:>18.decimals$e}{:+.decimals$e}i", x.real(), x.imag())
            } else {
                format!("{:>18.decimals$e}", x.real())
            }
        };
        let error =
            |side: usize| errors.map_or(String::new(), |errors| format!(" ± {:<9.3e}", errors[(j, side)]));
        let values: String =
            (0..x.cols().min(SHOWN.1)).map(|side| text(x[(j, side)]) + &error(side)).collect();
        summary
            .remarks
            .push((if j == 0 { "x" } else { "" }, format!("{label:<width$}{}", values.trim_end())));
    }
    if x.rows() > SHOWN.0 || x.cols() > SHOWN.1 {
        summary.remarks.push(("", "… and more, which --out writes".to_owned()));
    }
}
