//! Least squares for any shape and rank.
//!
//! Rank should not depend on the units of the columns, so it is decided on `A·D`, whose columns are
//! scaled to a common size: `A·D·P ≈ Q·[R₁₁ R₁₂]`. In the scaled variables `y = Pᵀ·D⁻¹·x`, every
//! minimiser satisfies `[I K]·y = R₁₁⁻¹·Qᴴ·b`, where `K = R₁₁⁻¹·R₁₂`. The basic solution sets the
//! rest of `y` to zero. The shortest one, in the caller's own variables `x`, lies in the row space of
//! these equations, and a second QR of them completes the orthogonal decomposition.
//!
//! Each solve ends with one step of refinement, which recovers the entries that rows of very
//! different sizes would otherwise swamp.

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::equilibrate::{Equilibrated, PowerOfTwo};
use super::interpolative::interpolate;
use super::require_finite;
use crate::error::require_rows;
use crate::factor::{Factors, Plan, factor_input, rounding_level};
use crate::input::Held;
use crate::meter::Phase;
use crate::phases::entrywise::column_norms;
use crate::phases::product::multiply;
use crate::phases::solve::solve;
use crate::schedule::{Crew, Processes, Setup};
use crate::{Error, Input, Method, Options, Report, Workspace};

/// A factorization of `A` that solves `min ‖A·x − b‖` for any number of right-hand sides.
///
/// It holds twice the memory of `A`.
///
/// ```
/// use rqrcp::{Mat, Options};
///
/// // Two equal columns: any x with x₀ + x₁ = 2 is a best fit.
/// let solver = Options::new().least_squares(Mat::from_rows(&[[1.0, 1.0]; 3]))?;
/// let b = Mat::from_rows(&[[1.0], [2.0], [3.0f64]]);
/// let (shortest, basic) = (solver.solve(&b)?, solver.solve_basic(&b)?);
/// assert_eq!(solver.rank(), 1);
/// assert!((shortest.x[(1, 0)] - 1.0).abs() < 1e-15 && basic.x[(1, 0)] == 0.0);
/// assert!((shortest.residuals[0] - 2f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Debug)]
pub struct LeastSquares<T: Scalar> {
    a: Equilibrated<T>,
    qr: Factors<'static, T>,
    rank: usize,
    /// None if the rank is 0 or n, when the basic solution is the shortest.
    row_space: Option<RowSpace<T>>,
    method: Method,
    setup: Setup,
    report: Report,
}

/// A solution for each right-hand side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution<T: Scalar> {
    /// n rows, and a column for each column of `b`.
    pub x: Mat<T>,
    /// `‖b − A·x‖` for each column.
    pub residuals: Vec<f64>,
    /// The numerical rank of `A`. If it is below n, other solutions fit as well.
    pub rank: usize,
    /// What the solve cost, without the factorization.
    pub report: Report,
}

impl Options {
    /// Factors `a` for least squares.
    ///
    /// The [`rcond`](Self::rcond) and any [`tolerance`](Self::tolerance) apply after each column is
    /// scaled to about unit norm, so a column counts however small it is.
    pub fn least_squares<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<LeastSquares<T>, Error> {
        let (a, mut workspace) = (a.into().into_held()?, Workspace::new());
        let plan = Plan::new(self, a.as_ref())?.revealing()?;
        let mut crew = plan.crew(Processes::ALONE, &mut workspace);
        let a = Equilibrated::new(&mut crew, a)?;
        let qr = factor_input(&mut crew, &plan, Held::Borrowed(a.matrix.as_ref()))?;
        let rank = qr.record.solvable_rank(plan.rcond);
        let is_deficient = (1..plan.cols).contains(&rank);
        let row_space =
            is_deficient.then(|| RowSpace::new(&mut crew, &plan, &qr, rank, &a.exponents)).transpose()?;
        Ok(LeastSquares {
            a,
            qr,
            rank,
            row_space,
            method: plan.method,
            report: crew.finish(),
            setup: plan.setup.clone(),
        })
    }
}

impl<T: Scalar> LeastSquares<T> {
    /// The numerical rank of `A`.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The columns of `A` in the order of choosing. The first [`rank`](Self::rank) span the rest.
    pub fn permutation(&self) -> &[usize] {
        &self.qr.record.permutation
    }

    /// The method that factored `A`.
    pub fn method(&self) -> Method {
        self.method
    }

    /// What the factorization cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The minimiser of least norm, for each column of `b`: the pseudo-inverse's solution.
    pub fn solve<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        self.solve_within(self.row_space.as_ref(), b.into().into_held()?)
    }

    /// The minimiser that uses only the first [`rank`](Self::rank) columns of the
    /// [`permutation`](Self::permutation), and is zero elsewhere.
    pub fn solve_basic<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        self.solve_within(None, b.into().into_held()?)
    }

    fn solve_within(&self, row_space: Option<&RowSpace<T>>, b: Held<'_, T>) -> Result<Solution<T>, Error> {
        let (a, sides) = (self.a.matrix.as_ref(), b.as_ref().cols());
        require_rows(a.rows(), b.as_ref().rows())?;
        let (flops, mut workspace) =
            (12.0 * a.rows() as f64 * a.cols() as f64 * sides.max(8) as f64, Workspace::new());
        let mut crew = Crew::new(&self.setup, &mut workspace, Processes::ALONE, flops);
        let Equilibrated { matrix: mut residual, exponents } = Equilibrated::new(&mut crew, b)?;

        let mut x = Mat::try_zeros(a.cols(), sides)?;
        for _ in 0..2 {
            let step = self.minimise(&mut crew, row_space, residual.as_ref())?;
            crew.enter(Phase::Residual);
            multiply(&mut crew, residual.as_mut(), Mode::Subtract, a, step.as_ref());
            x.as_mut_slice().iter_mut().zip(step.as_slice()).for_each(|(x, &step): (&mut T, _)| *x += step);
        }

        let mut residuals = column_norms(&mut crew, residual.as_ref());
        for ((column, residual), &exponent) in x.as_mut().columns_mut().zip(&mut residuals).zip(&exponents) {
            *residual = PowerOfTwo::new(exponent).times(*residual);
            column
                .iter_mut()
                .zip(&self.a.exponents)
                .for_each(|(x, &own)| *x = PowerOfTwo::new(exponent - own).times(*x));
        }
        Ok(Solution { x: require_finite(x)?, residuals, rank: self.rank, report: crew.finish() })
    }

    /// One solve with the equilibrated matrix.
    fn minimise(
        &self,
        crew: &mut Crew<'_, T>,
        row_space: Option<&RowSpace<T>>,
        b: MatRef<'_, T>,
    ) -> Result<Mat<T>, Error> {
        let mut reflected = Mat::try_zeros(b.rows(), b.cols())?;
        reflected.as_mut().copy_from(b);
        self.qr.apply_q(crew, true, reflected.as_mut());
        let mut basic = reflected.block_mut(..self.rank, ..);
        solve(crew, self.qr.stored_r().block(..self.rank, ..self.rank), false, basic.as_mut());
        match row_space {
            Some(row_space) => row_space.shortest(crew, basic.as_ref()),
            None => scatter_rows(basic.as_ref(), self.permutation(), |_, entry| entry),
        }
    }
}

/// The QR of the equations' adjoint, in the caller's variables.
#[derive(Debug)]
struct RowSpace<T: Scalar> {
    qr: Factors<'static, T>,
    /// The variable of each row, largest column first. With rows so sorted and columns pivoted,
    /// Householder QR is accurate row by row, as Cox and Higham showed.
    variables: Vec<usize>,
    /// The exponent that scales each row.
    exponents: Vec<i32>,
}

impl<T: Scalar> RowSpace<T> {
    fn new(
        crew: &mut Crew<'_, T>,
        plan: &Plan,
        qr: &Factors<'_, T>,
        rank: usize,
        exponents: &[i32],
    ) -> Result<Self, Error> {
        let (k, permutation) = (interpolate(crew, qr, rank, rank)?, &qr.record.permutation);
        let mut places: Vec<usize> = (0..plan.cols).collect();
        places.sort_by_key(|&place| std::cmp::Reverse(exponents[permutation[place]]));
        let variables: Vec<usize> = places.iter().map(|&place| permutation[place]).collect();
        let middle = (exponents[variables[0]] + exponents[variables[plan.cols - 1]]) / 2;
        let exponents: Vec<i32> = variables.iter().map(|&variable| exponents[variable] - middle).collect();

        // Rounding leaves a large column with a trace of each small one, which in the caller's units
        // can outweigh the small column itself. A trace below the threshold of rank is dropped.
        let noise = plan.rcond.min(rounding_level::<T>(plan.rows));
        let coefficient = |equation: usize, place: usize| match place.checked_sub(rank) {
            Some(other) => {
                Some(k[(equation, other)]).filter(|entry| entry.modulus() > noise).unwrap_or(T::ZERO)
            }
            None => T::from_real(f64::from(place == equation)),
        };
        let adjoint = Mat::try_from_fn(plan.cols, rank, |i, j| {
            PowerOfTwo::new(exponents[i]).times(coefficient(j, places[i]).conjugate())
        })?;
        let qr =
            factor_input(crew, &plan.pivoted::<T>(plan.cols, rank), Held::Owned(require_finite(adjoint)?))?;
        Ok(Self { qr, variables, exponents })
    }

    /// The solution of the equations, with right-hand sides `basic`, that is shortest once unscaled.
    fn shortest(&self, crew: &mut Crew<'_, T>, basic: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let (rank, equations) = (basic.rows(), &self.qr.record.permutation);
        let mut x = Mat::try_zeros(self.variables.len(), basic.cols())?;
        for (to, from) in x.as_mut().columns_mut().zip(basic.columns()) {
            to.iter_mut().zip(equations).for_each(|(to, &equation)| *to = from[equation]);
        }
        solve(crew, self.qr.stored_r().block(..rank, ..), true, x.block_mut(..rank, ..));
        self.qr.apply_q(crew, false, x.as_mut());
        scatter_rows(x.as_ref(), &self.variables, |i, entry| PowerOfTwo::new(self.exponents[i]).times(entry))
    }
}

/// A matrix with a row for each of `places`, where row `i` of `from` goes through `map` to row
/// `places[i]`. The other rows are zero.
fn scatter_rows<T: Scalar>(
    from: MatRef<'_, T>,
    places: &[usize],
    map: impl Fn(usize, T) -> T,
) -> Result<Mat<T>, Error> {
    let mut to = Mat::try_zeros(places.len(), from.cols())?;
    for (to, from) in to.as_mut().columns_mut().zip(from.columns()) {
        from.iter().zip(places).enumerate().for_each(|(i, (&entry, &place))| to[place] = map(i, entry));
    }
    Ok(to)
}
