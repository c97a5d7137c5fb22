//! `rqrcp svd`.

use rqrcp::{Call, Input, Scalar};

use super::Job;
use crate::args::SvdArgs;
use crate::repeat::repeat;
use crate::summary::Summary;

pub(super) fn run<'a, T: Scalar>(
    job: &mut Job<'_>,
    args: &SvdArgs,
    a: &dyn Fn() -> Input<'a, T>,
) -> anyhow::Result<Summary> {
    let options = args.options(job.options.clone());
    job.require::<T>(&options, Call::Svd, 0)?;
    let (svd, summary) = repeat(&args.common, || {
        let svd = options.svd(a())?;
        let summary = Summary::of_svd(&job.setting, &svd);
        anyhow::Ok((svd, summary))
    })?;

    job.draw(args.png.as_deref(), || svd.approximation())?;
    if let Some(out) = &mut job.out {
        out.stage_matrix("u.npy", svd.u.as_ref())?;
        out.stage_vector("s.npy", &svd.s)?;
        svd.mean.iter().try_for_each(|mean| out.stage_vector("mean.npy", mean))?;
        out.stage_matrix("vt.npy", svd.v.as_ref().to_adjoint().as_ref())?;
    }
    Ok(summary)
}
