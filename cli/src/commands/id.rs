//! `rqrcp id`.

use rqrcp::{Mat, Scalar};

use super::Job;
use crate::args::IdArgs;
use crate::repeat::repeat;
use crate::summary::{Outcome, Summary};

pub(super) fn run<T: Scalar>(job: &mut Job<'_>, args: &IdArgs, a: &Mat<T>) -> anyhow::Result<Summary> {
    let (rows, cols) = (a.rows() as u128, a.cols() as u128);
    let rank = args.stop.rank.map_or(u128::MAX, |rank| rank as u128).min(rows).min(cols);
    let copies = if args.strong { 2 } else { u128::from(4 * rank > rows.min(cols)) };
    job.require::<T>(copies * rows * cols + args.stop.rank.map_or(0, |_| (rows + 3 * cols) * rank))?;

    let options = args.stop.apply(job.options.clone()).strong(args.strong);
    let (id, summary) = repeat(&args.common, || {
        let id = options.id(a)?;
        let outcome =
            Outcome { method: id.method.name(), rank: id.rank, factored: id.columns.len(), error: id.error };
        let mut summary = Summary::new::<T>(&job.setting, outcome, &id.report);
        summary.describe_columns("columns", &id.columns);
        anyhow::Ok((id, summary))
    })?;

    if let Some(out) = &mut job.out {
        out.stage_indices("columns.npy", &id.columns)?;
        out.stage_matrix("coefficients.npy", id.coefficients.as_ref())?;
    }
    Ok(summary)
}
