//! The second back end for products.

use rqrcp::{Mat, Method, Options, Products, Scalar, Workspace};

use crate::awkward::*;
use crate::support::*;

in_every_type!(awkward_matrices_keep_every_promise);

fn awkward_matrices_keep_every_promise<T: Scalar>() {
    for_seeds(25, |seed, dice| {
        let (a, chosen) = (
            dice.matrix::<T>(40, 20),
            dice.pick(&[Method::Hybrid, Method::Rqrcp, Method::Trqrcp, Method::Qrcp]),
        );
        let qr = method(chosen).products(Products::Gemm).qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert!(
            rise::<T>(qr.diagonal()) <= 10.0 && true_error(&a, &qr) <= qr.error() + 8.0 * T::EPSILON,
            "{} seed {seed}",
            T::NAME
        );
    });
    let threes = Mat::from_fn(513, 513, |_, _| T::from_real(3.0));
    assert_eq!(Options::new().products(Products::Gemm).qr(threes).unwrap().rank(), 1);
}

#[test]
fn a_workspace_follows_the_choice() {
    let (a, mut workspace) = (gaussian::<f64>(700, 200, 1), Workspace::new());
    let [own, library, own_again] = [Products::Own, Products::Gemm, Products::Own].map(|products| {
        let mut copy = a.clone();
        let qr = method(Method::Rqrcp).products(products).qr_in_place(&mut copy, &mut workspace).unwrap();
        assert_eq!(qr.report().products, products);
        qr.r().unwrap()
    });
    assert!(own == own_again && own != library);
}
