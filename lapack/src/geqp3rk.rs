//! The truncated factorization, in safe code.
//!
//! LAPACK stops when the longest column of the trailing matrix is short enough, and returns that
//! matrix. Sampled pivots know those norms only between calls. So this factors in stages, and when
//! one has gone past the stopping point, finds the point from `R` and undoes the last reflections.

use rqrcp::{Mat, MatMut, MatRef, Method, Scalar, Workspace};
use rqrcp_kernels::Backend;
use rqrcp_kernels::householder::{apply_block, block_factor};
use rqrcp_kernels::matvec::{dots, subtract_combination};
use rqrcp_kernels::product::{Blocking, Multiplier};

use crate::classical::{self, longest, norms_of};
use crate::geqp3::reorder;
use crate::integer::Integer;
use crate::settings;

/// The columns of the first stage and of the longest. Each costs a sketch, and risks being undone.
const STAGES: (usize, usize) = (48, 384);

/// The reflections that are undone at a time.
const UNDO_BLOCK: usize = 48;

/// The three stopping rules. A negative tolerance is off.
#[derive(Clone, Copy)]
pub struct Rules {
    pub most_columns: usize,
    pub absolute: f64,
    pub relative: f64,
}

/// `K`, `MAXC2NRMK`, `RELMAXC2NRMK` and `INFO`.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub factored: usize,
    pub longest: f64,
    pub relative: f64,
    pub info: usize,
}

/// `?geqp3rk`. `a` has a column for each entry of `jpiv`, and then the right-hand sides.
pub fn geqp3rk<T: Scalar, I: Integer>(
    mut a: MatMut<'_, T>,
    jpiv: &mut [I],
    tau: &mut [T],
    rules: Rules,
) -> Outcome {
    let cols = jpiv.len();
    jpiv.iter_mut().enumerate().for_each(|(j, number)| *number = I::number(j));
    tau.fill(T::ZERO);

    let (mut done, mut info, mut stage) = (0, 0, STAGES.0);
    let mut next = longest(norms_of(a.block(.., ..cols)));
    let first = next.1;
    let (enough, limit) = (rules.short_enough::<T>(first), rules.most_columns.min(tau.len()));
    let outcome = |factored, longest: f64, info| {
        let relative =
            if longest == 0.0 || longest == first { f64::from(longest > 0.0) } else { longest / first };
        Outcome { factored, longest, relative, info }
    };
    loop {
        let (pivot, length) = next;
        if length.is_nan() {
            return outcome(done, f64::NAN, done + pivot + 1);
        }
        if length.is_infinite() && info == 0 {
            info = cols + done + pivot + 1;
        }
        if done == limit || length <= enough {
            return outcome(done, length, info);
        }

        let end = if enough > 0.0 { limit.min(done + stage) } else { limit };
        stage = (2 * stage).min(STAGES.1);
        if factor_stage(a.as_mut(), jpiv, done, &mut tau[done..end]).is_some() {
            let mut norms: Vec<f64> = norms_of(a.block(end.., end..cols)).collect();
            let kept = shortest_stage(a.block(done..end, done..cols), &mut norms, enough);
            done += kept;
            undo(a.block_mut(done.., done..), &mut tau[done..end]);
            next = longest(norms.into_iter());
            if done < end {
                return outcome(done, next.1, info);
            }
        } else {
            tau[done] = classical::step(a.as_mut(), jpiv, done, done + pivot);
            if tau[done].modulus_squared().is_nan() {
                return outcome(done, f64::NAN, done + 1);
            }
            done += 1;
            next = longest(norms_of(a.block(done.., done..cols)));
        }
    }
}

impl Rules {
    /// The longest trailing column at which to stop, given the longest column of `A`. LAPACK raises
    /// tolerances that are too small to mean anything, and always stops at zero.
    fn short_enough<T: Scalar>(self, first: f64) -> f64 {
        let absolute = if self.absolute < 0.0 { 0.0 } else { self.absolute.max(2.0 * T::MIN_POSITIVE) };
        let relative = if self.relative < 0.0 { 0.0 } else { self.relative.max(T::EPSILON / 2.0) };
        absolute.max(if relative < 1.0 { relative * first.min(T::MAX) } else { f64::INFINITY })
    }
}

/// Factors as many columns from `done` as `tau` has places, or does nothing.
fn factor_stage<T: Scalar, I>(a: MatMut<'_, T>, jpiv: &mut [I], done: usize, tau: &mut [T]) -> Option<()> {
    let (matrix, sides) = a.split_at_col(jpiv.len());
    let (finished, trailing) = matrix.into_block(.., done..).split_at_row(done);
    let (options, method) = settings::options(trailing.rows(), trailing.cols())?;
    // What comes after the stage must not run out of memory either, so its room is held until then.
    let mut room: Vec<T> = Vec::new();
    room.try_reserve_exact(after_stage(trailing.rows(), trailing.cols() + sides.cols())).ok()?;
    // The trailing matrix is part of the result, so the methods that skip it will not do.
    let method = if matches!(method, Method::Auto | Method::Trqrcp | Method::Ssrqrcp) {
        Method::Hybrid
    } else {
        method
    };
    let qr = options.method(method).rank(tau.len()).qr_in_place(trailing, &mut Workspace::new()).ok()?;
    drop(std::hint::black_box(room));
    let mut sides = sides.into_block(done.., ..);
    if sides.cols() > 0 && qr.apply_q_adjoint(sides.as_mut()).is_err() {
        reflect_one_by_one(qr.reflectors(), qr.tau(), sides);
    }
    tau.copy_from_slice(qr.tau());
    reorder(finished, &mut jpiv[done..], qr.permutation().into());
    Some(())
}

/// A bound on the elements that finding the stopping point and undoing reflections allocate.
fn after_stage(rows: usize, cols: usize) -> usize {
    (rows + 3 * cols + 8 * UNDO_BLOCK) * UNDO_BLOCK + (1 << 18)
}

/// `C ← Qᴴ·C` with no allocation.
fn reflect_one_by_one<T: Scalar>(y: MatRef<'_, T>, tau: &[T], mut c: MatMut<'_, T>) {
    for (j, &tau) in tau.iter().enumerate() {
        let (backend, tail) = (Backend::best(), &y.col(j)[j + 1..]);
        for column in c.block_mut(j.., ..).columns_mut() {
            let ((top, rest), mut product) = (column.split_at_mut(1), [T::ZERO]);
            dots(backend, tail, MatRef::from_column(rest), &mut product);
            let weight = tau.conjugate() * (top[0] + product[0]);
            top[0] -= weight;
            subtract_combination(backend, rest, MatRef::from_column(tail), &[weight]);
        }
    }
}

/// The fewest of a stage's rows of `R` after which no column is longer than `enough`, or all of
/// them. `norms` are those of the trailing columns after all, and become those after the fewest.
fn shortest_stage<T: Scalar>(r: MatRef<'_, T>, norms: &mut Vec<f64>, enough: f64) -> usize {
    for row in (0..r.rows()).rev() {
        let below = std::iter::once(&0.0).chain(norms.iter());
        let with_row: Vec<f64> = r
            .block(row..=row, row..)
            .columns()
            .zip(below)
            .map(|(entry, norm)| norm.hypot(entry[0].modulus()))
            .collect();
        if longest(with_row.iter().copied()).1 > enough {
            return row + 1;
        }
        *norms = with_row;
    }
    0
}

/// Turns the first columns of `a`, which hold `R` and the reflections `tau`, back into what they
/// were, and the other columns with them.
fn undo<T: Scalar>(mut a: MatMut<'_, T>, tau: &mut [T]) {
    let mut multiplier = Multiplier::new(Backend::best(), Blocking::default());
    for (index, tau) in tau.chunks_mut(UNDO_BLOCK).enumerate().rev() {
        let mut part = a.block_mut(index * UNDO_BLOCK.., index * UNDO_BLOCK..);
        let (y, mut t) = (part.block(.., ..tau.len()).to_mat(), Mat::zeros(tau.len(), tau.len()));
        (0..tau.len()).for_each(|j| part.col_mut(j)[j + 1..].fill(T::ZERO));
        if tau.iter().any(|&tau| tau != T::ZERO) {
            block_factor(&mut multiplier, y.as_ref(), tau, t.as_mut());
            apply_block(&mut multiplier, y.as_ref(), t.as_ref().into(), part);
        }
        tau.fill(T::ZERO);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reflecting_one_by_one_gives_r() {
        let mut a = Mat::from_fn(6, 2, |i, j| rqrcp::c64::new((i * i + j) as f64, (i * j) as f64 - 2.0));
        let qr = rqrcp::Options::new().method(Method::Qr).qr(&a).unwrap();
        reflect_one_by_one(qr.reflectors(), qr.tau(), a.as_mut());
        let r = qr.r().unwrap();
        assert!((0..2).all(|j| {
            (0..6).all(|i| (if i < 2 { a[(i, j)] - r[(i, j)] } else { a[(i, j)] }).modulus() < 1e-13)
        }));
    }

    #[test]
    fn each_rule_stops_at_its_column() {
        let run = |most_columns, absolute, relative| {
            let mut a =
                Mat::from_fn(5, 5, |i, j| if i == j { [1.0, 64.0, 0.0, 4096.0, 1.0 / 64.0][j] } else { 0.0 });
            let outcome = geqp3rk(
                a.as_mut(),
                &mut [0i32; 5],
                &mut [0.0; 5],
                Rules { most_columns, absolute, relative },
            );
            (outcome.factored, outcome.longest)
        };
        assert_eq!(run(1, -1.0, -1.0), (1, 64.0));
        assert_eq!(run(9, 1.5, -1.0), (2, 1.0));
        assert_eq!(run(9, -1.0, 1e-4), (3, 1.0 / 64.0));
        assert_eq!(run(9, -1.0, -1.0), (4, 0.0));
    }
}
