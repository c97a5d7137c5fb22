//! Calls on many matrices at once.

use std::ops::ControlFlow;

use rqrcp::{Error, Mat, Options, Team};

use crate::support::*;

fn blocks() -> Vec<Mat<f64>> {
    let sizes = (0..30).map(|i| (1 + i * 7 % 45, 1 + i * 11 % 38)).chain([(0, 3), (420, 400)]);
    sizes.map(|(m, n)| scale_columns(&gaussian(m, n, m as u64), |j| 0.8f64.powi(j as i32))).collect()
}

#[test]
fn each_result_has_the_bits_of_a_single_call() {
    let blocks = blocks();
    let sides: Vec<Mat<f64>> = blocks.iter().map(|a| gaussian(a.rows(), 2, 1)).collect();
    for threads in [1, 3] {
        let options = Options::new().team(&Team::new(threads).unwrap());
        let fits = options.batch().lstsq(blocks.iter().zip(&sides)).unwrap();
        let cut = options.clone().tolerance(1e-3);
        let (qrs, ids) = (cut.batch().qr(&blocks).unwrap(), cut.batch().id(&blocks).unwrap());
        assert_eq!([fits.len(), qrs.len(), ids.len()], [blocks.len(); 3]);
        for (i, a) in blocks.iter().enumerate() {
            assert!(
                qrs[i].r() == cut.qr(a).unwrap().r()
                    && ids[i].coefficients == cut.id(a).unwrap().coefficients
            );
            assert!(fits[i].x == rqrcp::lstsq(a, &sides[i]).unwrap().x);
        }
    }
}

#[test]
fn an_error_names_the_first_matrix_that_fails() {
    let mut blocks = blocks();
    for place in [4, 9, 31] {
        blocks[place][(0, 0)] = f64::NAN;
    }
    let error = Options::new().team(&Team::new(3).unwrap()).batch().qr(&blocks).unwrap_err();
    assert!(
        matches!(error, Error::InBatch { index: 4, cause, .. } if matches!(*cause, Error::NotANumber { .. }))
    );
}

#[test]
fn a_batch_can_be_cancelled() {
    let options =
        Options::new().team(&Team::new(2).unwrap()).cancellable_progress(|_| ControlFlow::Break(()));
    assert!(matches!(options.batch().qr(blocks()), Err(Error::Cancelled)));
}
