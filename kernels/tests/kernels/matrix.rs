use rqrcp_kernels::{Mat, MatMut, MatRef, c64};

#[test]
fn a_slice_must_hold_its_matrix() {
    let mut data = [0.0; 10];
    assert!(MatRef::from_slice(&data, 2, 5).is_ok());
    assert!(MatRef::from_strided_slice(&data, 2, 3, 4).is_ok());
    assert!(MatRef::from_strided_slice(&data[..0], 0, 7, 9).is_ok());
    assert!(MatRef::from_slice(&data, 3, 3).is_err());
    assert!(MatRef::from_slice(&data, usize::MAX, 2).is_err());
    assert!(MatRef::from_strided_slice(&data, 3, 3, 4).is_err());
    assert!(MatRef::from_strided_slice(&data, 1, usize::MAX, 2).is_err());
    let overlap = MatMut::from_strided_slice(&mut data, 3, 2, 2).unwrap_err();
    assert_eq!(overlap.to_string(), "the leading dimension 2 is less than the 3 rows");
}

#[test]
fn an_impossible_allocation_is_an_error() {
    assert_eq!(Mat::<f64>::try_zeros(1 << 30, 1 << 30).unwrap_err().bytes, 1 << 63);
    assert!(Mat::<c64>::try_zeros(usize::MAX, usize::MAX).is_err());
}

#[test]
fn transposing_copies() {
    let data: Vec<c64> = (0..19 * 37).map(|x| c64::new(f64::from(x), 1.0)).collect();
    let a = Mat::from_row_major(&data, 19, 37).unwrap();
    assert_eq!(a, Mat::from_fn(19, 37, |i, j| data[37 * i + j]));
    assert_eq!(a.as_ref().to_adjoint(), Mat::from_fn(37, 19, |i, j| a[(j, i)].conj()));
}

#[test]
fn split_views_are_disjoint_and_cover() {
    let mut a = Mat::<f32>::zeros(3, 3);
    let (mut left, right) = a.as_mut().split_at_col(1);
    let (mut top, mut bottom) = right.split_at_row(2);
    left.fill(1.0);
    top.fill(2.0);
    bottom.fill(3.0);
    a.as_mut().swap_cols(2, 0);
    assert_eq!(a, Mat::from_rows(&[[2.0, 2.0, 1.0], [2.0, 2.0, 1.0], [3.0, 3.0, 1.0]]));
}

#[test]
#[should_panic(expected = "outside")]
fn a_block_out_of_bounds_panics() {
    Mat::<f32>::zeros(3, 3).block(1..4, ..);
}
