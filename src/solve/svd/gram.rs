//! The SVD of an oblong matrix from the Gram matrix of its shorter side, in two passes.
//!
//! The eigenvectors of `AᴴA` are the right singular vectors. The values and the left vectors then come from `A` itself.
//! Squaring makes the error of a vector about `ε·(σ₁/σ)²`, so this gives up where that is too much. That would be
//! nearly everywhere in single precision, so the Gram matrix of such a dense matrix is summed in double.

use std::ops::Range;

use rqrcp_kernels::{Mat, MatMut, Scalar, c64};

use super::core::{CoreSvd, Errors, core_svd};
use super::{Goal, SEPARATION, Triplets, accuracy_of, count_kept, diagonalize, means};
use crate::limits::ScaledNorm;
use crate::meter::Phase;
use crate::operand::sparse::product;
use crate::operand::{Operand, Part};
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::schedule::partition;
use crate::solve::orthonormal::orthonormalize;
use crate::solve::tuxv::Bases;
use crate::sparse::Compressed;
use crate::steps::Demand;
use crate::steps::gram::{gram, gram_of_tiles};
use crate::tuning::Route;
use crate::tuning::svd::{WIDENED_ROWS, dense_gram, sparse_gram};
use crate::{Error, SvdMethod};

/// The cost of the Gram matrix, if it can be formed, and if the half of the digits that it keeps can meet the limits.
pub(super) fn cost<T: Scalar>(processes: Processes<'_>, plan: &Plan, a: &Operand<'_, T>) -> Option<f64> {
    let level = plan.limits.tolerance.into_iter().chain(plan.limits.cutoff).reduce(f64::max).unwrap_or(1.0);
    if level * level <= 1e4 * plan.rounding_error::<T>() {
        None
    } else if a.is_dense() {
        (processes.is_alone() || plan.rows >= plan.cols)
            .then(|| dense_gram(plan.rows, plan.cols, is_widened::<T>(processes, true)))
    } else {
        sides(plan, a).map(|(_, across)| sparse_gram((0..across.cols()).map(|i| across.span(i).len())))
    }
}

/// The columns of a sparse matrix or of its adjoint, whichever are fewer, and then the others.
fn sides<'a, T: Scalar>(
    plan: &Plan,
    a: &'a Operand<'_, T>,
) -> Option<(&'a Compressed<T>, &'a Compressed<T>)> {
    match a {
        Operand::Sparse(a) if plan.rows >= plan.cols => Some((&a.columns, &a.adjoint)),
        Operand::Sparse(a) => Some((&a.adjoint, &a.columns)),
        Operand::Centred(a) if plan.rows >= plan.cols => sides(plan, &a.uncentred),
        _ => None,
    }
}

/// Whether the Gram matrix is summed in a wider type than `T`.
pub(super) fn is_widened<T: Scalar>(processes: Processes<'_>, is_dense: bool) -> bool {
    T::EPSILON > f64::EPSILON && is_dense && processes.is_alone()
}

/// The eigenvectors and eigenvalues of a Gram matrix, their sum, and the error in each.
struct Squared<T> {
    vectors: Mat<T>,
    squares: Vec<f64>,
    trace: f64,
    noise: f64,
}

impl<T: Scalar> Squared<T> {
    /// From the upper triangle of a `gram` matrix in which a part of `A` of this norm has `cancelled`. None if it is out of range.
    fn new<G: Scalar>(
        context: &mut Context<'_, T>,
        plan: &Plan,
        goal: Goal,
        mut gram: Mat<G>,
        cancelled: f64,
    ) -> Result<Option<Self>, Error> {
        let trace: f64 = (0..gram.cols()).map(|j| gram[(j, j)].real()).sum();
        if !(T::MIN_POSITIVE.sqrt()..T::MAX.sqrt()).contains(&trace) {
            return Ok(None);
        }
        for (i, j) in (0..gram.cols()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            gram[(j, i)] = gram[(i, j)].conjugate();
        }
        let CoreSvd { u: vectors, s: squares, .. } =
            core_svd(context, gram.as_ref(), goal.rank, Errors::Normwise)?;
        Ok(Some(Self {
            vectors,
            squares,
            trace,
            noise: plan.rounding_error::<G>() * (trace + cancelled * cancelled),
        }))
    }

    fn in_double<Wide: Scalar>(
        context: &mut Context<'_, T>,
        plan: &Plan,
        goal: Goal,
        a: &Operand<'_, T>,
    ) -> Result<Option<Self>, Error> {
        let (long, short, read) = (plan.rows.max(plan.cols), plan.rows.min(plan.cols), tile_reader(plan, a));
        let widen = |mut tile: MatMut<'_, Wide>, top: usize, cols: Range<usize>| {
            let mut narrow = Mat::zeros(tile.rows().min(WIDENED_ROWS), tile.cols());
            for band in partition::fixed(tile.rows(), WIDENED_ROWS) {
                read(narrow.block_mut(..band.len(), ..), top + band.start, cols.clone());
                for (to, from) in tile.block_mut(band, ..).columns_mut().zip(narrow.as_ref().columns()) {
                    to.iter_mut()
                        .zip(from)
                        .for_each(|(to, from)| *to = Wide::from_parts(from.real(), from.imag()));
                }
            }
        };
        let gram = context.in_type(|Context { executor, .. }| {
            executor.provide(&Demand::of_gram::<Wide>(executor.backend(), long, short, true))?;
            Ok::<_, Error>(gram_of_tiles(executor, (long, short), &widen))
        })?;
        Self::new(context, plan, goal, gram, 0.0)
    }
}

/// Reads whole rows of `A`, or of `Aᴴ` if that is taller.
fn tile_reader<T: Scalar>(
    plan: &Plan,
    a: &Operand<'_, T>,
) -> impl Fn(MatMut<'_, T>, usize, Range<usize>) + Sync {
    let (all, is_tall) = (Vec::from_iter(0..plan.cols), plan.rows >= plan.cols);
    move |mut tile, top, _| {
        if is_tall {
            return a.read_tile(tile, Part::new(top, &all, 1.0));
        }
        let mut columns = Mat::zeros(tile.cols(), tile.rows());
        a.read_tile(columns.as_mut(), Part::new(0, &all[top..top + tile.rows()], 1.0));
        tile.copy_adjoint_from(columns.as_ref());
    }
}

/// None if the result would not be accurate, or if the entries are too large or too small to square.
pub(super) fn find<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    goal: Goal,
    a: &Operand<'_, T>,
) -> Result<Option<Triplets<T>>, Error> {
    context.enter(Phase::Multiply);
    let squared = if const { T::EPSILON > f64::EPSILON } && is_widened::<T>(context.processes, a.is_dense()) {
        if const { T::IS_COMPLEX } {
            Squared::in_double::<c64>(context, plan, goal, a)
        } else {
            Squared::in_double::<f64>(context, plan, goal, a)
        }
    } else {
        let (gram, cancelled) = form(context, plan, a)?;
        Squared::new(context, plan, goal, gram, cancelled)
    };
    let Some(Squared { mut vectors, squares, trace, noise }) = squared? else { return Ok(None) };
    let values: Vec<f64> = squares.iter().map(|square| square.sqrt()).collect();
    let size = ScaledNorm { factor: 1.0, norm: trace.sqrt() };

    // The squares are known only to within the noise, so the count allows for that in each.
    let count = count_kept::<T>(plan, size, &values, (4.0 * noise).sqrt(), goal.rank);
    let error = squares[..count].last().map_or(f64::INFINITY, |last| noise / last);
    let accuracy = error.max(accuracy_of(error / (2.0 * SEPARATION)));
    // What is left out must be clear of the noise too, or else the vectors' errors would outweigh it.
    if !(accuracy <= goal.accuracy && squares[count..].iter().sum::<f64>() >= 1000.0 * noise) {
        return Ok(None);
    }

    context.take(Route::GramSvd);
    vectors.truncate_cols(count);
    context.enter(Phase::Multiply);
    let is_tall = plan.rows >= plan.cols;
    let mut image = context.zeros(if is_tall { a.shape().0 } else { plan.cols }, count)?;
    if is_tall {
        a.multiply(context, image.as_mut(), 1.0, vectors.as_ref())?;
    } else {
        a.multiply_adjoint(context, image.as_mut(), 1.0, vectors.as_ref())?;
    }
    let triangle = orthonormalize(context, plan, plan.rows.max(plan.cols), image.as_mut())?;
    let (u, x, v) = if is_tall {
        (image, triangle, vectors)
    } else {
        (vectors, context.adjoint(triangle.as_ref())?, image)
    };
    let mut bases = Bases { u, x, v, size, remainder: None, is_upper: is_tall };
    let values = diagonalize(context, &mut bases)?;
    let residuals = values.iter().map(|value| noise / value).collect();
    Ok(Some(Triplets { residuals, ..Triplets::new(bases, values, SvdMethod::Gram, 2, Some(accuracy)) }))
}

/// The upper triangle of `AᴴA` or `A·Aᴴ`, whichever is smaller, and the norm of any part of `A` that has cancelled in it.
fn form<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
) -> Result<(Mat<T>, f64), Error> {
    let (long, short) = (plan.rows.max(plan.cols), plan.rows.min(plan.cols));
    let demand = Demand::of_gram::<T>(context.backend(), a.shape().0.max(a.shape().1), short, a.is_dense());
    let room = context.executor.provide(&demand);
    context.agree(room)?;
    let mut upper = match (a, sides(plan, a)) {
        (_, Some((along, across))) => product::gram(&mut context.executor, along, across)?,
        (Operand::Dense(a), _) if plan.rows >= plan.cols => {
            gram(&mut context.executor, context.processes, a.as_ref().into())
        }
        _ => gram_of_tiles(&mut context.executor, (long, short), &tile_reader(plan, a)),
    };
    let uncentred =
        if let Operand::Centred(centred) = a { Some(*centred).filter(|_| !a.is_dense()) } else { None };
    let mean = |j: usize| uncentred.map_or(T::ZERO, |centred| centred.means[j][0] + centred.means[j][1]);
    for (i, j) in (0..short).flat_map(|j| (0..=j).map(move |i| (i, j))) {
        upper[(i, j)] -= (mean(i).conjugate() * mean(j)).scaled(plan.rows as f64);
    }
    Ok((upper, uncentred.into_iter().flat_map(means::cancelled).fold(0.0, f64::hypot)))
}
