use rqrcp_kernels::distance::DoubledGram;
use rqrcp_kernels::sparse::{Entries, multiply, padded};
use rqrcp_kernels::{Backend, Mat, Scalar, c32, c64};

/// Small whole numbers, so that every order of summing gives the same result.
fn whole<T: Scalar>(i: usize, j: usize) -> T {
    T::from_parts(((7 * i + 3 * j) % 11) as f64 - 5.0, ((i + 5 * j) % 7) as f64 - 3.0)
}

fn assert_product<T: Scalar>() {
    let rows: Vec<u32> = (0..150).map(|place| place * 13 % 40).collect();
    let values: Vec<T> = (0..150).map(|place| whole(place, 1)).collect();
    let spans = [0..0, 0..1, 100..133, 1..100, 7..7];
    for backend in Backend::available() {
        for height in [1, 9, 40, 125] {
            let dense = Mat::from_fn(padded::<T>(height), 40, whole::<T>);
            let mut found = Mat::from_fn(dense.rows(), spans.len(), |_, _| T::from_real(f64::NAN));
            multiply(
                backend,
                found.as_mut(),
                dense.as_ref(),
                Entries { rows: &rows, values: &values },
                &spans,
            );
            let expected = Mat::from_fn(dense.rows(), spans.len(), |i, j| {
                spans[j]
                    .clone()
                    .fold(T::ZERO, |sum, place| sum + dense[(i, rows[place] as usize)] * values[place])
            });
            assert!(found == expected, "{} on {:?}, {height} rows", T::NAME, backend.simd());
        }
    }
}

#[test]
fn a_sparse_product_is_the_sum_of_its_terms() {
    assert_product::<f32>();
    assert_product::<f64>();
    assert_product::<c32>();
    assert_product::<c64>();
}

/// In plain precision, the squares would leave an error of 10⁻⁸.
#[test]
fn a_tiny_distance_keeps_its_digits() {
    let rows = Mat::from_fn(3, 500, |p, i| if i < 200 { (1 + (i * (p + 2)) % 17) as f64 / 3.0 } else { 0.0 });
    let w = [0.0, 2.0, 0.0];
    let mut a: Vec<(usize, f64)> = (0..200).map(|i| (i, 2.0 * rows[(1, i)])).collect();
    a.push((400, 3e-11));
    for backend in Backend::available() {
        let mut gram = DoubledGram::new(backend, rows.block(.., ..77));
        gram.add(&DoubledGram::new(backend, rows.block(.., 77..)));
        let distance = gram.distance(backend, rows.as_ref(), &a, &w);
        assert!((distance / 3e-11 - 1.0).abs() < 1e-3, "{distance}");
    }
}
