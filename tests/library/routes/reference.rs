//! The textbook's QR, least squares and SVD in wide numbers. They share no code with the library.

use super::matrix::{Matrix, add, dot, length};
use super::wide::Wide;

/// A column this short is taken for zero, so that no square underflows.
const NOTHING: f64 = 1e-120;

/// `A = Q·R` by Householder's method, with Powell and Reid's pivoting of both columns and rows.
pub struct Factors {
    /// For each step, the row that it brings up, and the `v` of its reflection `I − v·vᴴ`.
    steps: Vec<(usize, Vec<Wide>)>,
    pivots: Vec<usize>,
    /// Its columns are in the order of those of `A`.
    r: Matrix,
}

impl Factors {
    pub fn new(a: &Matrix) -> Self {
        let (mut a, mut steps, mut pivots) = (a.clone(), Vec::new(), Vec::new());
        for k in 0..a.rows.min(a.cols()) {
            let (pivot, longest) = place_of_largest(a.columns.iter().map(|column| length(&column[k..])));
            if longest < NOTHING {
                break;
            }
            let row = k + place_of_largest(a.columns[pivot][k..].iter().map(|entry| entry.size())).0;
            a.columns.iter_mut().for_each(|column| column.swap(k, row));

            let mut v = a.columns[pivot][k..].to_vec();
            let (square, first) = (dot(&v, &v), v[0]);
            let sign = first * (first * first.conjugate()).inverse_root();
            v[0] = first + sign * square * square.inverse_root();
            let scale = (dot(&v, &v) * 0.5).inverse_root();
            v.iter_mut().for_each(|entry| *entry = *entry * scale);
            for j in (0..a.cols()).filter(|j| !pivots.contains(j)) {
                reflect(&v, &mut a.columns[j][k..]);
            }
            a.columns[pivot][k + 1..].fill(Wide::ZERO);
            steps.push((row, v));
            pivots.push(pivot);
        }
        Self { r: a.pick_rows(&Vec::from_iter(0..steps.len())), steps, pivots }
    }

    /// The sizes of the pivots, but for those that are zero.
    pub fn diagonal(&self) -> Vec<f64> {
        self.pivots.iter().enumerate().map(|(k, &j)| self.r[(k, j)].size()).collect()
    }

    fn q_adjoint_times(&self, mut x: Vec<Wide>) -> Vec<Wide> {
        for (k, (row, v)) in self.steps.iter().enumerate() {
            x.swap(k, *row);
            reflect(v, &mut x[k..]);
        }
        x
    }

    /// `x` is first filled up with zeros to so many `rows`.
    pub fn q_times(&self, mut x: Vec<Wide>, rows: usize) -> Vec<Wide> {
        x.resize(rows, Wide::ZERO);
        for (k, (row, v)) in self.steps.iter().enumerate().rev() {
            reflect(v, &mut x[k..]);
            x.swap(k, *row);
        }
        x
    }
}

fn reflect(v: &[Wide], x: &mut [Wide]) {
    add(x, -dot(v, x), v);
}

fn place_of_largest(values: impl Iterator<Item = f64>) -> (usize, f64) {
    values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

/// The shortest minimisers of `‖A·x − b‖`, where `A` is cut off at a `rank` after its columns are divided by their `units`.
pub fn shortest_solution(a: &Matrix, units: &[f64], b: &Matrix, rank: usize) -> Matrix {
    let first = Factors::new(&a.map(&mut |_, j, entry| entry * Wide::real(units[j]).inverse()));
    let (rank, n) = (rank.min(first.pivots.len()), a.cols());
    // The units matter only if there are many minimisers.
    let (inner, outer) = if rank < n { (units, &vec![1.0; n][..]) } else { (&vec![1.0; n][..], units) };
    let second = Factors::new(&Matrix::new(n, rank, &mut |j, k| first.r[(k, j)].conjugate() * inner[j]));
    let solve = |b: &Vec<Wide>| {
        let (z, mut y) = (first.q_adjoint_times(b.clone()), Vec::new());
        for (k, &j) in second.pivots.iter().enumerate() {
            let column = &second.r.columns[j];
            y.push((z[j] - dot(&column[..k], &y)) * column[k].conjugate().inverse());
        }
        second.q_times(y, n).into_iter().zip(outer).map(|(x, &unit)| x * Wide::real(unit).inverse()).collect()
    };
    Matrix { rows: n, columns: b.columns.iter().map(solve).collect() }
}

/// A singular value that is not zero, and its vectors.
#[cfg_attr(not(feature = "svd"), allow(dead_code, reason = "only the SVD is judged by vectors"))]
pub struct Triplet {
    pub value: f64,
    pub u: Vec<Wide>,
    pub v: Vec<Wide>,
}

/// The SVD in descending order, by Hestenes's rotations of the columns of `Rᴴ`.
pub fn triplets(a: &Matrix) -> Vec<Triplet> {
    let (factors, n) = (Factors::new(a), a.cols());
    // An identity below them records the rotations.
    let stacked = factors.r.adjoint().columns.into_iter().zip(Matrix::identity(factors.r.rows).columns);
    let mut columns: Vec<Vec<Wide>> = stacked.map(|(top, bottom)| [top, bottom].concat()).collect();
    let mut sweep = || {
        let mut has_turned = false;
        for j in 1..columns.len() {
            let (before, rest) = columns.split_at_mut(j);
            before.iter_mut().for_each(|p| has_turned |= make_orthogonal(p, &mut rest[0], n));
        }
        has_turned
    };
    assert!((0..60).any(|_| !sweep()), "the reference SVD does not converge");

    let triplet = |column: Vec<Wide>| {
        let (top, bottom) = column.split_at(n);
        let square = dot(top, top);
        let scale = square.inverse_root();
        let v = top.iter().map(|&entry| entry * scale).collect();
        Triplet { value: (square * scale).size(), u: factors.q_times(bottom.to_vec(), a.rows), v }
    };
    let mut triplets: Vec<Triplet> = columns.into_iter().map(triplet).collect();
    triplets.sort_by(|a, b| b.value.total_cmp(&a.value));
    triplets
}

/// Rotates `p` and `q` until their first `len` entries are orthogonal, and says whether that was needed.
fn make_orthogonal(p: &mut [Wide], q: &mut [Wide], len: usize) -> bool {
    let (left, right, inner) = (length(&p[..len]), length(&q[..len]), dot(&p[..len], &q[..len]));
    if inner.size() <= 1e-17 * left * right {
        return false;
    }
    let excess = if (right - left).abs() > 1e-6 * right {
        (right - left) * (right + left)
    } else {
        (dot(&q[..len], &q[..len]) - dot(&p[..len], &p[..len])).parts().0
    };
    let cotangent = excess / (2.0 * inner.size());
    let tangent = inner * (cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0)) / inner.size());
    let cosine = (Wide::ONE + tangent * tangent.conjugate()).inverse_root();
    let sine = cosine * tangent;
    for i in 0..p.len() {
        (p[i], q[i]) = (cosine * p[i] - sine.conjugate() * q[i], cosine * q[i] + sine * p[i]);
    }
    true
}
