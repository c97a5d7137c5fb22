use rqrcp_kernels::householder::*;
use rqrcp_kernels::reconstruct::{cholesky_of_gram, panel_from_cholesky, swaps_for};
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Backend, Mat, Scalar, c64};

use crate::support::*;

on_every_type_and_back_end!(
    one_reflection_at_any_scale,
    the_panel_and_its_block_factor,
    applying_and_expanding,
    pivoting_is_greedy,
    pivoting_on_a_few_rows_is_greedy_at_any_scale,
    a_tie_among_a_few_rows_goes_to_the_first_column,
    pivoting_spans_the_whole_range_of_numbers,
    reconstruction_from_the_gram_matrix,
    an_unsafe_gram_matrix_is_refused,
);

const SHAPES: [(usize, usize); 7] = [(1, 1), (5, 3), (8, 8), (17, 9), (23, 23), (47, 16), (73, 35)];

/// `I − Y·T·Yᴴ`.
fn block_reflection<T: Scalar>(y: &Mat<T>, t: &Mat<T>) -> Mat<c64> {
    let y = explicit(&widen(y));
    minus(&Mat::identity(y.rows(), y.rows()), &times(&times(&y, &widen(t)), &adjoint(&y)))
}

/// `H₁·H₂ ⋯`, one reflection at a time.
fn product_of_reflections<T: Scalar>(y: &Mat<T>, tau: &[T]) -> Mat<c64> {
    let y = explicit(&widen(y));
    tau.iter().enumerate().fold(Mat::identity(y.rows(), y.rows()), |q, (j, &tau)| {
        let v = y.block(.., j..=j).to_mat();
        minus(&q, &times(&times(&times(&q, &v), &widen(&Mat::from_rows(&[[tau]]))), &adjoint(&v)))
    })
}

/// `stored` and `t` are a QR of `a`, in LAPACK's conventions.
#[track_caller]
fn assert_factors<T: Scalar>(a: &Mat<T>, stored: &Mat<T>, t: &Mat<T>) {
    let tau: Vec<T> = (0..t.cols()).map(|j| t[(j, j)]).collect();
    let (q, units) = (product_of_reflections(stored, &tau), 8 * a.rows());
    assert_close::<T>(&block_reflection(stored, t), &q, units);
    assert_close::<T>(&times(&adjoint(&q), &q), &Mat::identity(a.rows(), a.rows()), units);
    assert_close::<T>(&times(&q, &widen(&upper(stored.as_ref()))), &widen(a), units);
    assert!((0..a.cols()).all(|j| stored[(j, j)].imag() == 0.0));
}

fn one_reflection_at_any_scale<T: Scalar>(backend: Backend) {
    for unit in [1.0, T::MIN_POSITIVE / 64.0, T::MIN_POSITIVE.sqrt(), T::MAX / 32.0] {
        let mut x = [3.0, 0.0, 4.0].map(|x| T::from_real(x * unit));
        let tau = make_reflector(backend, &mut x);
        let found = Mat::from_rows(&[[tau, T::from_real(x[0].real() / unit), x[1], x[2]]]);
        assert_close::<T>(&widen(&found), &widen(&Mat::from_rows(&[[1.6, -5.0, 0.0, 0.5]])), 16);
    }
    let mut reduced = [T::from_real(-2.0), T::ZERO];
    assert!(make_reflector(backend, &mut reduced) == T::ZERO && reduced[0] == T::from_real(-2.0));
}

fn the_panel_and_its_block_factor<T: Scalar>(backend: Backend) {
    for (rows, cols) in SHAPES {
        for a in [random::<T>(rows, cols, 1), Mat::zeros(rows, cols), Mat::from_fn(rows, cols, |_, _| T::ONE)]
        {
            let (mut stored, mut t) = (Fenced::new(&a), Fenced::new(&random(cols, cols, 2)));
            factor_panel(&mut multiplier(backend), stored.as_mut(), t.as_mut());
            assert_factors(&a, &stored.checked(), &t.checked());

            let (mut stored, mut tau) = (Fenced::new(&a), vec![T::ZERO; cols]);
            factor_unblocked(backend, stored.as_mut(), &mut tau);
            block_factor(&mut multiplier(backend), stored.as_ref(), &tau, t.as_mut());
            assert_factors(&a, &stored.checked(), &t.checked());
        }
    }
}

fn applying_and_expanding<T: Scalar>(backend: Backend) {
    let mut multiplier = multiplier(backend);
    for (rows, cols) in SHAPES {
        let (mut y, mut t, c) = (random::<T>(rows, cols, 1), Mat::zeros(cols, cols), random::<T>(rows, 7, 2));
        factor_panel(&mut multiplier, y.as_mut(), t.as_mut());
        let q = block_reflection(&y, &t);

        let mut applied = Fenced::new(&c);
        apply_block(&mut multiplier, y.as_ref(), t.as_ref().into(), applied.as_mut());
        assert_close::<T>(&widen(&applied.checked()), &times(&q, &widen(&c)), 8 * rows);

        let (x, mut expanded) = (random::<T>(cols, cols, 3), Fenced::new(&y));
        expand_block(&mut multiplier, expanded.as_mut(), t.as_ref(), x.as_ref());
        assert_close::<T>(
            &widen(&expanded.checked()),
            &times(&q.block(.., ..cols).to_mat(), &widen(&x)),
            8 * rows,
        );
    }
}

fn permuted<T: Scalar>(a: &Mat<T>, swaps: &[usize]) -> (Mat<T>, Vec<usize>) {
    let mut order: Vec<usize> = (0..a.cols()).collect();
    swaps.iter().enumerate().for_each(|(j, &partner)| order.swap(j, partner));
    (Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, order[j])]), order)
}

fn pivoting_is_greedy<T: Scalar>(backend: Backend) {
    for (rows, cols) in SHAPES {
        let a = random::<T>(rows, cols, 4);
        let (mut stored, mut tau, mut t) = (Fenced::new(&a), vec![T::ZERO; cols], Mat::zeros(cols, cols));
        let (reordered, order) = permuted(&a, &factor_pivoted(backend, stored.as_mut(), &mut tau));
        assert_eq!(order, greedy_pivots(&widen(&a), cols));
        block_factor(&mut multiplier(backend), stored.as_ref(), &tau, t.as_mut());
        assert_factors(&reordered, &stored.checked(), &t);
    }
}

fn pivoting_on_a_few_rows_is_greedy_at_any_scale<T: Scalar>(backend: Backend) {
    for rows in (1..=9).chain([12, 16, 17, 24]) {
        let cols = 41.max(4 * rows + 13);
        let a = random::<T>(rows, cols, 8);
        for size in [1.0, T::MAX / 256.0, T::MIN_POSITIVE / T::EPSILON] {
            let resized = |a: &Mat<T>, by: f64| Mat::from_fn(rows, cols, |i, j| a[(i, j)].scaled(by));
            let (mut stored, mut tau) = (Fenced::new(&resized(&a, size)), vec![T::ZERO; rows]);
            let (reordered, order) = permuted(&a, &factor_pivoted(backend, stored.as_mut(), &mut tau));
            assert_eq!(order[..rows], greedy_pivots(&widen(&a), rows), "{} {rows} {size}", T::NAME);

            let stored = stored.checked();
            let q = product_of_reflections(&stored.block(.., ..rows).to_mat(), &tau);
            let r = Mat::from_fn(rows, cols, |i, j| if i <= j { stored[(i, j)] } else { T::ZERO });
            assert_close::<T>(&times(&q, &widen(&resized(&r, 1.0 / size))), &widen(&reordered), 8 * rows + 8);
            assert!((0..rows).all(|j| r[(j, j)].imag() == 0.0));
        }
    }
}

fn a_tie_among_a_few_rows_goes_to_the_first_column<T: Scalar>(backend: Backend) {
    // The squares of the second row underflow, and the third row is zero.
    let sizes = [1.0, 4.0 * T::MIN_POSITIVE, 0.0];
    let mut a = Mat::from_fn(3, 20, |i, j| T::from_real(if j % 5 == i + 3 { sizes[i] } else { 0.0 }));
    assert_eq!(factor_pivoted(backend, a.as_mut(), &mut [T::ZERO; 3]), [3, 4, 2]);
    assert_eq!([0, 1, 2].map(|j| a[(j, j)].modulus()), sizes);
}

fn gram<T: Scalar>(a: &Mat<T>) -> Mat<T> {
    let wide = times(&adjoint(&widen(a)), &widen(a));
    Mat::from_fn(a.cols(), a.cols(), |i, j| T::from_parts(wide[(i, j)].re, wide[(i, j)].im))
}

fn reconstruction_from_the_gram_matrix<T: Scalar>(backend: Backend) {
    let mut multiplier = multiplier(backend);
    for (rows, cols, pivot) in [(4, 1, true), (23, 5, false), (47, 9, true), (73, 20, true)] {
        let a = random::<T>(rows, cols, 5);
        let factor = cholesky_of_gram(backend, Fenced::new(&gram(&a)).as_ref(), pivot).unwrap();
        let (reordered, order) = permuted(&a, &swaps_for(&factor.order));
        assert_eq!(order, if pivot { greedy_pivots(&widen(&a), cols) } else { (0..cols).collect() });

        let (mut stored, mut t) = (Fenced::new(&a), Fenced::new(&random(cols, cols, 6)));
        let (mut top, below) = stored.as_mut().split_at_row(cols);
        let (mut inverse, _) = factor.invert(backend);
        let factored =
            panel_from_cholesky(&mut multiplier, top.as_ref(), &factor, inverse.as_mut(), t.as_mut());
        top.copy_from(factored.as_ref());
        multiplier.multiply_by_triangle(below, &factor.order, inverse.as_ref());
        assert_factors(&reordered, &stored.checked(), &t.checked());
    }
}

fn an_unsafe_gram_matrix_is_refused<T: Scalar>(backend: Backend) {
    let a = random::<T>(60, 12, 7);
    let accepts = |entry: &dyn Fn(usize, usize) -> T| {
        cholesky_of_gram(backend, gram(&Mat::from_fn(60, 12, entry)).as_ref(), false).is_some()
    };
    assert!(accepts(&|i, j| a[(i, j)].scaled(0.2f64.powi(j as i32))), "column scaling does no harm");
    assert!(!accepts(&|i, j| a[(i, j)].scaled(0.01) + a[(i, 0)]), "nearly parallel columns");
    assert!(!accepts(&|i, j| if j == 5 { T::ZERO } else { a[(i, j)] }), "a zero column");
    assert!(!accepts(&|i, j| a[(i, j)].scaled(T::MIN_POSITIVE.sqrt())), "underflow");
    assert!(!accepts(&|i, j| a[(i, j)].scaled(T::MAX.sqrt())), "overflow");
    // Every pivot is large, but the inverse doubles with each column.
    assert!(
        !accepts(&|i, j| T::from_real(if i == j { 1.0 } else { -f64::from(i < j) })),
        "hidden dependence"
    );
}

fn pivoting_spans_the_whole_range_of_numbers<T: Scalar>(backend: Backend) {
    let (a, place) = (random::<T>(23, 16, 5), |j: usize| j * 7 % 16);
    let size = |j: usize| (T::MAX / 256.0).powf(1.0 - place(j) as f64 / 8.0);
    let (mut a, mut tau) = (Mat::from_fn(23, 16, |i, j| a[(i, j)].scaled(size(j))), [T::ZERO; 16]);
    let mut order = Vec::from_iter(0..16);
    for (j, partner) in factor_pivoted(backend, a.as_mut(), &mut tau).into_iter().enumerate() {
        order.swap(j, partner);
    }
    assert!(order.into_iter().map(place).eq(0..16), "{}", T::NAME);
}
