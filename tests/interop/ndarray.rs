use ndarray_0_17::{Array1, Array2, ShapeBuilder, s};
use rqrcp::Workspace;
use rqrcp::interop::ndarray_0_17::{ToNdarray, view_mut};

use crate::support::*;

#[test]
fn every_layout_gives_the_same_bits() {
    let mut by_columns = Array2::from_shape_fn((ROWS, COLS).f(), |(i, j)| entry(i, j));
    let mut by_rows = Array2::from_shape_fn((ROWS, COLS), |(i, j)| entry(i, j));
    let spaced = Array2::from_shape_fn((ROWS, 2 * COLS - 1).f(), |(i, j)| entry(i, COLS - 1 - j / 2));
    assert_same(&by_columns, Some(by_columns.as_ptr()));
    assert_same(&by_rows, None);
    assert_same(spaced.slice(s![.., ..;-2]), None);

    let r = options()
        .qr_in_place(view_mut(by_columns.view_mut()).unwrap(), &mut Workspace::new())
        .unwrap()
        .r()
        .unwrap();
    assert!(r == expected_r() && r.to_ndarray()[[3, 7]] == by_columns[[3, 7]]);
    assert!(view_mut(by_rows.view_mut()).is_err());
}

#[test]
fn vectors_and_broadcasts_go_in() {
    let (one, b) = (Array2::from_elem((1, 1), 1.0f64), Array1::from_vec(vec![1.0, 9.0, 2.0, 9.0, 3.0]));
    let solution = rqrcp::lstsq(one.broadcast((3, 2)).unwrap(), b.slice(s![..;2])).unwrap();
    assert!(solution.x.to_ndarray().iter().all(|x| (x - 1.0).abs() < 1e-15));
}

#[test]
fn a_copy_that_cannot_fit_is_an_error() {
    let one = ndarray_0_17::arr0(1.0f64);
    let huge = one.broadcast((1 << 30, 1 << 29)).unwrap();
    assert!(matches!(rqrcp::qr(huge), Err(rqrcp::Error::OutOfMemory(_))));
}
