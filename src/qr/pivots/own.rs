//! Running the caller's [own](crate::own) rule and sketch, and checking what they give.

use std::sync::OnceLock;

use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::Error;
use crate::meter::Phase;
use crate::own::{Cost, Draw, Rule, Sample, Sketch};
use crate::plan::Context;
use crate::qr::update::Trailing;
use crate::schedule::{as_guest, partition};
use crate::steps::entrywise::is_finite;
use crate::steps::{Executor, Worker};
use crate::tuning;

/// The columns that a `rule` chooses from a `sample`.
pub(super) fn choose<T: Scalar>(
    executor: &mut Executor<'_, T>,
    rule: &Rule<T>,
    sample: Sample<'_, T>,
) -> Result<Vec<usize>, Error> {
    executor.enter(Phase::Select);
    let chosen = run("pivot rule", executor.leader(), |cost| rule(sample, cost))?;
    let (cols, count) = (sample.matrix.cols(), sample.count);
    let fail = |fault: String| Err(Error::OwnPart { part: "pivot rule", fault });
    if !(1..=count).contains(&chosen.len()) {
        return fail(format!("it chose {} columns, and must choose from 1 to {count}", chosen.len()));
    }
    for (place, column) in chosen.iter().enumerate() {
        if *column >= cols {
            return fail(format!("it chose column {column} (counting from 0) of a sample that has {cols}"));
        }
        if chosen[..place].contains(column) {
            return fail(format!("it chose column {column} twice"));
        }
    }
    Ok(chosen)
}

/// Sets `sample` to `Ω·Â` after `done` columns, for an `Ω` that `draw` makes from the `seed`.
pub(super) fn sketch<T: Scalar>(
    context: &mut Context<'_, T>,
    (draw, seed): (&Draw<T>, u64),
    matrix: &mut dyn Trailing<T>,
    done: usize,
    sample: MatMut<'_, T>,
) -> Result<(), Error> {
    context.enter(Phase::Random);
    let omega =
        run("sketch", context.executor.leader(), |_| draw(sample.rows(), matrix.rows_from(done), seed))?;
    context.enter(Phase::Sketch);
    matrix.sketch_by(context, &|executor, a, sample| apply(executor, &*omega, a, sample), done, sample)
}

/// `sample = Ω·a`. The columns are cut by their number alone, so the workers change no bit.
fn apply<T: Scalar>(
    executor: &mut Executor<'_, T>,
    omega: &dyn Sketch<T>,
    a: MatRef<'_, T>,
    sample: MatMut<'_, T>,
) -> Result<(), Error> {
    let (groups, failure) =
        (partition::fixed(a.cols(), tuning::own_sketch_width(a.rows(), a.cols())), OnceLock::new());
    executor.run(
        executor.threads.workers(),
        &mut partition::cols(sample, &groups),
        |worker, (cols, part)| {
            part.fill(T::ZERO);
            if failure.get().is_some() {
                return;
            }
            if let Err(error) =
                run("sketch", worker, |cost| omega.apply(a.block(.., cols.clone()), part.as_mut(), cost))
            {
                failure.get_or_init(|| error);
            } else if !part.as_ref().columns().all(is_finite) {
                failure.get_or_init(|| Error::OwnPart {
                    part: "sketch",
                    fault: "it gave NaN or infinity".to_owned(),
                });
            }
        },
    );
    failure.into_inner().map_or(Ok(()), Err)
}

/// Runs the `code` of a `part`, and books the cost that it states to a `worker`.
fn run<T: Scalar, V>(
    part: &'static str,
    worker: &mut Worker<T>,
    code: impl FnOnce(&mut Cost) -> V,
) -> Result<V, Error> {
    let mut cost = Cost::default();
    let outcome = as_guest(|| code(&mut cost));
    worker.tally.add_stated(cost.flops, cost.words);
    outcome.map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Error::OwnPart { part, fault: format!("it panicked: {}", text.unwrap_or("no message")) }
    })
}
