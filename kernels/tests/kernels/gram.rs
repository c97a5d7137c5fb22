use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::product::{GRAM_BAND, Rhs, has_narrow_gram};
use rqrcp_kernels::triangular::{solve_upper_from_right, upper};
use rqrcp_kernels::{Backend, Mat, Scalar, c64};

use crate::support::*;

on_every_type_and_back_end!(
    the_gram_matrix_and_triangular_factors,
    long_sums_of_integers_are_exact,
    a_strip_of_a_band_is_added_with_the_same_bits,
    cholesky_pivots_greedily_and_knows_its_worth
);

fn columns(a: &Mat<c64>, order: &[usize]) -> Mat<c64> {
    Mat::from_fn(a.rows(), order.len(), |i, j| a[(i, order[j])])
}

fn gram<T: Scalar>(backend: Backend, a: &Mat<T>) -> Mat<T> {
    let mut gram = Fenced::new(&random(a.cols(), a.cols(), 9));
    multiplier(backend).gram(gram.as_mut(), Fenced::new(a).as_ref());
    upper(gram.checked().as_ref())
}

fn the_gram_matrix_and_triangular_factors<T: Scalar>(backend: Backend) {
    for (rows, cols) in [0, 1, 33, 300].into_iter().flat_map(|rows| RAGGED.map(|cols| (rows, cols))) {
        let a = random::<T>(rows, cols, 1);
        let expected = upper(times(&adjoint(&widen(&a)), &widen(&a)).as_ref());
        assert_close::<T>(&widen(&gram(backend, &a)), &expected, 8 * rows);
        let (twice, mut listed) =
            (Mat::from_fn(rows, 2 * cols, |i, j| a[(i, cols - 1 - j / 2)]), Mat::zeros(cols, cols));
        let picked: Vec<usize> = (0..cols).rev().map(|j| 2 * j + j % 2).collect();
        multiplier(backend).listed_gram(
            listed.as_mut(),
            Rhs::gather(Fenced::new(&twice).as_ref(), &picked),
            0,
            false,
        );
        assert!(upper(listed.as_ref()) == gram(backend, &a));

        let mut u = upper(random::<T>(cols, cols, 2).as_ref());
        (0..cols).for_each(|j| u[(j, j)] = T::from_real(8.0));
        let (order, mut product) = (Vec::from_iter((0..cols).rev()), Fenced::new(&a));
        multiplier(backend).multiply_by_triangle(product.as_mut(), &order, u.as_ref());
        let reversed = columns(&widen(&a), &order);
        assert_close::<T>(&widen(&product.checked()), &times(&reversed, &widen(&u)), 32 * cols);
        solve_upper_from_right(backend, product.as_mut(), u.as_ref());
        assert_close::<T>(&widen(&product.checked()), &reversed, 32 * cols);
    }
}

fn long_sums_of_integers_are_exact<T: Scalar>(backend: Backend) {
    for cols in [1, 4, 32, 33, 129] {
        let a = Mat::from_fn(2099, cols, |i, j| T::from_real(((i * (j + 3) + j) % 37) as f64 - 18.0));
        let expected = upper(times(&adjoint(&widen(&a)), &widen(&a)).as_ref());
        assert_close::<T>(&widen(&gram(backend, &a)), &expected, 0);
    }
}

fn a_strip_of_a_band_is_added_with_the_same_bits<T: Scalar>(backend: Backend) {
    let (rows, cols) = (if has_narrow_gram::<T>(backend, 27) { GRAM_BAND } else { 128 }, 27);
    let (a, before) = (random::<T>(rows, cols, 4), random::<T>(cols, cols, 5));
    let (whole, mut sum) = (gram(backend, &a), Fenced::new(&before));
    for strip in [0..8, 8..24, 24..cols] {
        multiplier(backend).listed_gram(
            sum.as_mut().into_block(strip.clone(), ..),
            a.as_ref().into(),
            strip.start,
            true,
        );
    }
    let expected = Mat::from_fn(cols, cols, |i, j| before[(i, j)] + whole[(i, j)]);
    assert!(upper(sum.checked().as_ref()) == upper(expected.as_ref()), "{}", T::NAME);
}

fn cholesky_pivots_greedily_and_knows_its_worth<T: Scalar>(backend: Backend) {
    let a = random::<T>(73, 23, 3);
    let factor =
        |a: &Mat<T>, most, least| Cholesky::new(backend, gram(backend, a).as_ref(), true, most, least);
    let some = factor(&a, 9, 0.0);
    assert_eq!(some.order, greedy_pivots(&widen(&a), 9));
    let (chosen, r) = (columns(&widen(&a), &some.order), widen(&some.r));
    assert_close::<T>(&times(&adjoint(&r), &r), &times(&adjoint(&chosen), &chosen), 600);
    assert_eq!(some.invert(backend).1, Accuracy::Orthonormal);
    assert_eq!(factor(&a, 23, 1.0001 * some.r[(5, 5)].real()).order.len(), 5);

    let near = |gap: f64| Mat::from_fn(73, 3, |i, j| a[(i, j % 2)] + a[(i, 9 + j)].scaled(gap));
    assert_eq!(factor(&near(0.1), 3, 0.0).invert(backend).1, Accuracy::WellConditioned);
    assert_eq!(factor(&near(T::EPSILON.sqrt()), 3, 0.0).order.len(), 2);
}
