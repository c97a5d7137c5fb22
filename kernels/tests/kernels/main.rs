//! Every kernel against a naive version: on every back end, in every type, over ragged sizes,
//! with misaligned columns and NaN in every gap between them.

#[macro_use]
mod support;

mod compensated;
mod gram;
mod householder;
mod matrix;
mod matvec;
mod norms;
mod product;
mod sample;
mod sparse;
mod update;

use rqrcp_kernels::{Backend, Simd};

/// The other tests run on `Backend::available()`, so none may be missing from it.
#[test]
fn no_back_end_of_this_processor_is_skipped() {
    let mut expected = vec![Simd::Scalar];
    #[cfg(target_arch = "aarch64")]
    expected.push(Simd::Neon);
    #[cfg(target_arch = "x86_64")]
    expected.extend(
        [
            (Simd::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            (Simd::Avx512, is_x86_feature_detected!("avx512vl") && is_x86_feature_detected!("avx512dq")),
        ]
        .into_iter()
        .filter_map(|(simd, detected)| detected.then_some(simd)),
    );
    assert_eq!(Backend::available().map(Backend::simd).collect::<Vec<_>>(), expected);
    assert_eq!(Some(&Backend::best().simd()), expected.last());
    for simd in Simd::ALL.iter().filter(|simd| !expected.contains(simd)) {
        assert!(Backend::new(*simd).is_none());
        println!("{simd} is not tested on this processor");
    }
}
