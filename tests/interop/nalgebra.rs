use nalgebra_0_35::DMatrix;
use rqrcp::Workspace;
use rqrcp::interop::nalgebra_0_35::{ToNalgebra, view_mut};

use crate::support::*;

#[test]
fn every_layout_gives_the_same_bits() {
    let mut padded = DMatrix::from_fn(ROWS + 3, COLS, |i, j| if i < ROWS { entry(i, j) } else { f64::NAN });
    let mut spaced =
        DMatrix::from_fn(2 * ROWS, COLS, |i, j| if i % 2 == 0 { entry(i / 2, j) } else { f64::NAN });
    assert_same(&padded.rows(0, ROWS), Some(padded.as_ptr()));
    assert_same(&spaced.rows_with_step(0, ROWS, 1), None);
    assert_eq!(rqrcp::qr(&DMatrix::<f64>::zeros(0, 3)).unwrap().rank(), 0);

    let r = options()
        .qr_in_place(view_mut(&mut padded.rows_mut(0, ROWS)).unwrap(), &mut Workspace::new())
        .unwrap()
        .r()
        .unwrap();
    assert!(r == expected_r() && r.to_nalgebra() == padded.rows(0, COLS).upper_triangle());
    assert!(view_mut(&mut spaced.rows_with_step_mut(0, ROWS, 1)).is_err());
}
