use rqrcp_kernels::householder::factor_panel;
use rqrcp_kernels::product::Blocking;
use rqrcp_kernels::update::{PackedReflection, inner_products, reflect};
use rqrcp_kernels::{Backend, Mat, Scalar};

use crate::support::*;

on_every_type_and_back_end!(the_inner_products_and_the_update);

fn the_inner_products_and_the_update<T: Scalar>(backend: Backend) {
    let mut h = PackedReflection::default();
    for (rows, width, cols) in [(600, 9, 7), (1, 1, 1), (73, 33, 15), (47, 16, 0)] {
        let (mut y, mut t, a) =
            (random::<T>(rows, width, 1), Mat::zeros(width, width), random::<T>(rows, cols, 2));
        factor_panel(&mut multiplier(backend), y.as_mut(), t.as_mut());
        h.pack(backend, Blocking::for_cache(1 << 14), y.as_ref(), t.as_ref());
        let y = explicit(&widen(&y));
        let expected = times(&adjoint(&times(&y, &widen(&t))), &widen(&a));

        let (mut w, mut scratch) = (Fenced::new(&random(width, cols, 3)), Mat::zeros(width, 2 * cols));
        inner_products(&h, a.as_ref(), w.as_mut(), scratch.block_mut(.., ..cols));
        assert_close::<T>(&widen(&w.checked()), &expected, 8 * rows);
        let mut reflected = Fenced::new(&a);
        reflect(&h, reflected.as_mut(), scratch.as_mut());
        assert_close::<T>(&widen(&reflected.checked()), &minus(&widen(&a), &times(&y, &expected)), 8 * rows);
    }
}
