//! Sparse matrices stay sparse, in sorted columns without duplicates.

use proptest::collection::vec;
use proptest::prelude::*;
use rqrcp_formats::AnySparse;
use rqrcp_kernels::Mat;

use crate::support::{assert_refused, read, seeded, sparse};

const BANNER: &str = "%%MatrixMarket matrix coordinate real general";

#[test]
fn a_matrix_that_cannot_be_dense_is_read_sparse() {
    let text = format!("{BANNER}\n3000000000000 3 3\n3000000000000 3 1\n2 3 4\n1 1 5\n");
    let AnySparse::F64(a) = sparse(&text) else { panic!("it is not f64") };
    assert_eq!((a.starts(), a.indices()), (&[0, 1, 1, 3][..], &[0, 1, 2_999_999_999_999][..]));
    assert_eq!(a.values(), [5.0, 4.0, 1.0]);
    let refusal = read(&text).unwrap().matrix.into_dense().unwrap_err().to_string();
    assert!(refusal.starts_with("a dense 3000000000000×3 matrix of f64 needs 72.0 TB"), "{refusal}");
}

#[test]
fn false_sizes_are_refused_at_once() {
    assert_refused(format!("{BANNER}\n1 {} 1\n1 1 1", usize::MAX), "line 2: a sparse 1×18446744073709551615");
    assert_refused(
        format!("{BANNER}\n1 1 1000000000000\n1 1 1"),
        "ends after 1 of its 1000000000000 entries",
    );
}

#[test]
fn large_entries_are_refused_only_if_their_own_sum_overflows() {
    let a = sparse(format!("{BANNER}\n2 1 4\n1 1 1e308\n2 1 1e308\n1 1 -1e308\n1 1 1e308"));
    assert!(matches!(a, AnySparse::F64(a) if a.values() == [1e308; 2]));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn entries_in_any_order_are_sorted_and_summed_in_turn(entries in vec((0..5_usize, 0..4_usize, -1e3..1e3), 0..40)) {
        let mut expected = Mat::<f64>::zeros(5, 4);
        let mut text = format!("{BANNER}\n5 4 {}\n", entries.len());
        for (i, j, value) in entries {
            expected[(i, j)] += value;
            text += &format!("{} {} {value}\n", i + 1, j + 1);
        }
        let AnySparse::F64(a) = sparse(text) else { panic!("it is not f64") };
        prop_assert!(a.starts().windows(2).all(|ends| a.indices()[ends[0]..ends[1]].is_sorted_by(|i, k| i < k)));
        prop_assert_eq!(a.to_dense().unwrap(), expected);
    }
}
