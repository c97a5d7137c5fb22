//! The count in which every method's rate is given.

/// The real flops of Householder QR to some `rank`, in the type that `dtype` names.
pub fn householder_flops((rows, cols): (usize, usize), rank: usize, dtype: &str) -> f64 {
    let [m, n, k] = [rows, cols, rank].map(|size| size as f64);
    let operations = 4.0 * m * n * k - 2.0 * k * k * (m + n) + 4.0 / 3.0 * k.powi(3);
    if dtype.starts_with('c') { 4.0 * operations } else { operations }
}
