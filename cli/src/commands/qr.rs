//! `rqrcp qr`.

use rqrcp::{Call, Mat, Qr, Scalar, Sparse, Workspace};
use rqrcp_formats::memory;

use super::Job;
use crate::args::QrArgs;
use crate::repeat::{all_but_last, repeat};
use crate::summary::{Outcome, Summary};

pub(super) fn run<T: Scalar>(job: &mut Job<'_>, args: &QrArgs, mut a: Mat<T>) -> anyhow::Result<Summary> {
    let options = args.options(job.options.clone())?.scale(false);
    let copy = job.bytes_of_copies::<T>(usize::from(args.common.repeat.get() > 1));
    job.require::<T>(&options, Call::QrInPlace, copy.max(bytes_to_write::<T>(job, known_rank(args))))?;
    let (mut workspace, mut fresh) = (Workspace::new(), Mat::default());
    let fastest = all_but_last(&args.common, || {
        // The workers make the first copy, so that each page lies near the one that starts with it.
        if fresh.as_ref().is_empty() {
            fresh = options.copy(&a)?;
        } else {
            fresh.as_mut().copy_from(a.as_ref());
        }
        anyhow::Ok(summarize(job, &options.qr_in_place(&mut fresh, &mut workspace)?))
    })?;
    drop(fresh);
    // One thread has read the matrix, which leaves all of it on one memory node.
    if rqrcp::topology::memory_nodes() > 1
        && job.require::<T>(&options, Call::QrInPlace, job.bytes_of_copies::<T>(1)).is_ok()
    {
        a = options.copy(&a).unwrap_or(a);
    }
    let qr = options.qr_in_place(&mut a, &mut workspace)?;
    stage(job, args, &qr)?;
    Ok(summarize(job, &qr).or_faster(fastest))
}

pub(super) fn run_sparse<T: Scalar>(
    job: &mut Job<'_>,
    args: &QrArgs,
    a: &Sparse<T>,
) -> anyhow::Result<Summary> {
    let options = args.options(job.options.clone())?;
    job.require::<T>(&options, Call::Qr, bytes_to_write::<T>(job, known_rank(args)))?;
    let (qr, summary) = repeat(&args.common, || {
        let qr = options.qr(a)?;
        let summary = summarize(job, &qr);
        anyhow::Ok((qr, summary))
    })?;
    stage(job, args, &qr)?;
    Ok(summary)
}

/// The columns that are sure to be factored, as far as the matrix has them.
fn known_rank(args: &QrArgs) -> usize {
    if args.pivots.stop.is_adaptive() { 0 } else { args.pivots.stop.rank.unwrap_or(usize::MAX) }
}

/// The bytes of the larger of `Q` and `R` at this `rank`, if they are to be written. They are formed one at a time.
fn bytes_to_write<T: Scalar>(job: &Job<'_>, rank: usize) -> u128 {
    let (rows, cols) = job.setting.shape;
    let rank = if job.out.is_some() { rank.min(rows).min(cols) } else { 0 };
    memory::matrix_bytes::<T>(rows.max(cols), rank)
}

/// Makes the picture and the files, if they are wanted.
fn stage<T: Scalar>(job: &mut Job<'_>, args: &QrArgs, qr: &Qr<'_, T>) -> anyhow::Result<()> {
    job.draw(args.png.as_deref(), || qr.approximation())?;
    memory::require(bytes_to_write::<T>(job, qr.factored()), "a copy of Q or R")?;
    if let Some(out) = &mut job.out {
        out.stage_matrix("q.npy", qr.thin_q()?.as_ref())?;
        out.stage_matrix("r.npy", qr.r()?.as_ref())?;
        out.stage_indices("perm.npy", qr.permutation())?;
    }
    Ok(())
}

fn summarize<T: Scalar>(job: &Job<'_>, qr: &Qr<'_, T>) -> Summary {
    let outcome =
        Outcome { method: qr.method().name(), rank: qr.rank(), factored: qr.factored(), error: qr.error() };
    let mut summary = Summary::new(&job.setting, outcome, qr.warnings(), qr.report());
    summary.describe_pivots(qr.method(), qr.diagonal(), qr.permutation());
    summary
}
