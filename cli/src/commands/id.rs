//! `rqrcp id`.

use rqrcp::{Call, Input, Scalar};

use super::Job;
use crate::args::IdArgs;
use crate::repeat::repeat;
use crate::summary::{Outcome, Summary};

pub(super) fn run<'a, T: Scalar>(
    job: &mut Job<'_>,
    args: &IdArgs,
    a: &dyn Fn() -> Input<'a, T>,
) -> anyhow::Result<Summary> {
    let options = args.pivots.apply(job.options.clone()).refine(args.refine);
    job.require::<T>(&options, Call::Id, 0)?;
    let (id, summary) = repeat(&args.common, || {
        let id = options.id(a())?;
        let outcome =
            Outcome { method: id.method.name(), rank: id.rank, factored: id.columns.len(), error: id.error };
        let mut summary = Summary::new(&job.setting, outcome, &id.warnings, &id.report);
        summary.describe_columns("columns", &id.columns);
        anyhow::Ok((id, summary))
    })?;

    if let Some(out) = &mut job.out {
        out.stage_indices("columns.npy", &id.columns)?;
        out.stage_matrix("coefficients.npy", id.coefficients.as_ref())?;
    }
    Ok(summary)
}
