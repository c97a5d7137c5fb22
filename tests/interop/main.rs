//! Other crates' matrices. Each module needs its feature.

#[cfg(feature = "faer-0_24")]
mod faer;
#[cfg(feature = "nalgebra-0_35")]
mod nalgebra;
#[cfg(feature = "ndarray-0_17")]
mod ndarray;

#[cfg(any(feature = "faer-0_24", feature = "nalgebra-0_35", feature = "ndarray-0_17"))]
mod support {
    use rqrcp::{Input, Mat, Method, Options};

    pub const ROWS: usize = 70;
    pub const COLS: usize = 45;

    pub fn entry(i: usize, j: usize) -> f64 {
        ((i * i + 31 * j * j + 7 * i * j) % 101) as f64 - 50.0
    }

    pub fn options() -> Options {
        Options::new().method(Method::Rqrcp)
    }

    pub fn expected_r() -> Mat<f64> {
        options().qr(Mat::from_fn(ROWS, COLS, entry)).unwrap().r().unwrap()
    }

    /// `a` holds [`entry`], gives the bits of our own matrix, and is copied only if it must be.
    #[track_caller]
    pub fn assert_same<'a>(a: impl Into<Input<'a, f64>>, borrowed_from: Option<*const f64>) {
        let a = a.into();
        assert!(borrowed_from.is_none_or(|first| a.view().unwrap().col(0).as_ptr() == first));
        assert!(options().qr(a).unwrap().r().unwrap() == expected_r());
    }
}
