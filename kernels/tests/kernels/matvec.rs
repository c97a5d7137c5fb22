use rqrcp_kernels::triangular::{solve_upper, solve_upper_adjoint, solve_upper_from_right, upper};
use rqrcp_kernels::{Backend, Mat, Scalar, matvec};

use crate::support::*;

on_every_type_and_back_end!(
    dots_and_combinations,
    outer_products_and_reflections,
    triangular_solve,
    triangular_solves_from_the_left
);

fn shapes() -> impl Iterator<Item = (usize, usize)> {
    RAGGED.into_iter().chain([4200]).flat_map(|rows| [0, 1, 4, 7, 13].map(|cols| (rows, cols)))
}

fn dots_and_combinations<T: Scalar>(backend: Backend) {
    for (rows, cols) in shapes() {
        let (a, x, w) = (random::<T>(rows, cols, 1), random::<T>(rows, 1, 2), random::<T>(cols, 1, 3));
        let fenced = Fenced::new(&a);

        let mut out = random::<T>(1, cols, 4);
        matvec::dots(backend, Fenced::new(&x).as_ref().col(0), fenced.as_ref(), out.as_mut_slice());
        assert_close::<T>(&widen(&out), &times(&adjoint(&widen(&x)), &widen(&a)), 2 * rows);

        let mut y = Fenced::new(&x);
        matvec::subtract_combination(backend, y.as_mut().col_mut(0), fenced.as_ref(), w.col(0));
        assert_close::<T>(&widen(&y.checked()), &minus(&widen(&x), &times(&widen(&a), &widen(&w))), 4 * cols);
    }
}

fn outer_products_and_reflections<T: Scalar>(backend: Backend) {
    for (rows, cols) in shapes() {
        let (a, x, w, tau) = (
            random::<T>(rows, cols, 1),
            random::<T>(rows, 1, 2),
            random::<T>(1, cols, 3),
            random::<T>(1, 1, 4),
        );
        let (wide_a, wide_x, fenced_x) = (widen(&a), widen(&x), Fenced::new(&x));

        let mut updated = Fenced::new(&a);
        matvec::subtract_outer(backend, updated.as_mut(), fenced_x.as_ref().col(0), w.as_slice());
        assert_close::<T>(&widen(&updated.checked()), &minus(&wide_a, &times(&wide_x, &widen(&w))), 4);

        let mut reflected = Fenced::new(&a);
        matvec::reflect(backend, reflected.as_mut(), fenced_x.as_ref().col(0), tau[(0, 0)]);
        let change = times(&times(&wide_x, &widen(&tau)), &times(&adjoint(&wide_x), &wide_a));
        assert_close::<T>(&widen(&reflected.checked()), &minus(&wide_a, &change), 4 * rows + 4);

        let mut scaled = Fenced::new(&x);
        matvec::scale(backend, scaled.as_mut().col_mut(0), tau[(0, 0)]);
        assert_close::<T>(&widen(&scaled.checked()), &times(&wide_x, &widen(&tau)), 2);
    }
}

fn triangular_solve<T: Scalar>(backend: Backend) {
    for rows in RAGGED {
        let (b, noise) = (random::<T>(rows, 9, 1), random::<T>(9, 9, 2));
        let u = Mat::from_fn(9, 9, |i, j| noise[(i, j)] + T::from_real(if i == j { 4.0 } else { 0.0 }));
        let mut x = Fenced::new(&b);
        solve_upper_from_right(backend, x.as_mut(), u.as_ref());
        assert_close::<T>(&times(&widen(&x.checked()), &widen(&upper(u.as_ref()))), &widen(&b), 16);
    }
}

fn triangular_solves_from_the_left<T: Scalar>(backend: Backend) {
    for order in RAGGED {
        let (b, noise) = (random::<T>(order, 7, 1), random::<T>(order, order, 2));
        let u =
            Mat::from_fn(order, order, |i, j| noise[(i, j)] + T::from_real(if i == j { 12.0 } else { 0.0 }));
        let (triangle, mut x, mut y) = (widen(&upper(u.as_ref())), Fenced::new(&b), Fenced::new(&b));
        solve_upper(&mut multiplier(backend), u.as_ref(), x.as_mut());
        solve_upper_adjoint(&mut multiplier(backend), u.as_ref(), y.as_mut());
        assert_close::<T>(&times(&triangle, &widen(&x.checked())), &widen(&b), 16);
        assert_close::<T>(&times(&adjoint(&triangle), &widen(&y.checked())), &widen(&b), 16);
    }
}
