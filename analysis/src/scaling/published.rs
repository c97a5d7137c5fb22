//! Duersch and Gu's timings, as ratios to unpivoted QR.
//!
//! They used two 12-core Intel processors. In their full factorizations the unpivoted, unblocked and
//! classical QR and the SVD were MKL's.

use super::experiments::{Sizes, Varied};

struct Published {
    is_truncated: bool,
    varied: Varied,
    at: &'static [usize],
    ratios: &'static [(&'static str, &'static [f64])],
}

#[rustfmt::skip]
#[allow(clippy::approx_constant, reason = "these are measurements")]
const TABLES: [Published; 8] = [
    Published { is_truncated: false, varied: Varied::Order, at: &[3000, 4000, 6000, 8000, 12000, 16000], ratios: &[
        ("qr-unblocked", &[53.1, 122.0, 147.0, 152.0, 182.0, 188.0]),
        ("svd", &[25.5, 44.9, 42.2, 40.6, 42.5, 42.2]),
        ("qrcp", &[3.75, 8.5, 10.8, 11.4, 12.8, 12.9]),
        ("rsrqrcp", &[2.46, 4.11, 3.58, 3.15, 3.09, 3.22]),
        ("rqrcp", &[1.0, 1.68, 1.56, 1.48, 1.54, 1.77]),
    ] },
    Published { is_truncated: true, varied: Varied::Rank, at: &[300, 400, 600, 800, 1200, 1600], ratios: &[
        ("qrcp", &[5.09, 5.51, 6.4, 7.33, 9.13, 11.1]),
        ("rsrqrcp", &[1.67, 1.65, 1.65, 1.65, 1.68, 1.69]),
        ("tuxv", &[1.12, 1.12, 1.18, 1.24, 1.38, 1.68]),
        ("rqrcp", &[1.11, 1.09, 1.07, 1.07, 1.05, 1.05]),
        ("trqrcp", &[0.547, 0.531, 0.542, 0.554, 0.604, 0.652]),
    ] },
    Published { is_truncated: false, varied: Varied::Rows, at: &[3000, 4000, 6000, 8000, 12000, 16000], ratios: &[
        ("qr-unblocked", &[171.0, 170.0, 177.0, 171.0, 182.0, 167.0]),
        ("svd", &[29.1, 32.1, 31.6, 50.9, 42.4, 38.8]),
        ("qrcp", &[13.9, 13.2, 12.8, 12.4, 12.8, 11.8]),
        ("rsrqrcp", &[3.0, 2.98, 3.02, 2.92, 3.07, 3.16]),
        ("rqrcp", &[1.72, 1.66, 1.61, 1.53, 1.54, 1.62]),
    ] },
    Published { is_truncated: false, varied: Varied::Columns, at: &[3000, 4000, 6000, 8000, 12000, 16000], ratios: &[
        ("qr-unblocked", &[63.1, 90.4, 135.0, 157.0, 184.0, 188.0]),
        ("svd", &[10.6, 15.6, 22.1, 37.5, 43.0, 50.4]),
        ("qrcp", &[4.76, 6.72, 9.85, 11.3, 13.0, 13.2]),
        ("rsrqrcp", &[2.33, 2.73, 3.17, 3.2, 3.13, 2.95]),
        ("rqrcp", &[0.685, 0.911, 1.25, 1.39, 1.56, 1.58]),
    ] },
    Published { is_truncated: false, varied: Varied::Cores, at: &[1, 3, 6, 12, 24], ratios: &[
        ("qr-unblocked", &[7.5, 20.7, 38.2, 74.1, 183.0]),
        ("svd", &[17.4, 18.6, 21.8, 32.5, 43.0]),
        ("qrcp", &[3.58, 3.96, 5.08, 8.99, 13.0]),
        ("rsrqrcp", &[2.02, 2.11, 2.33, 2.63, 3.12]),
        ("rqrcp", &[1.27, 1.28, 1.35, 1.44, 1.56]),
    ] },
    Published { is_truncated: true, varied: Varied::Rows, at: &[3000, 4000, 6000, 8000, 12000, 16000], ratios: &[
        ("qrcp", &[12.5, 12.0, 10.9, 7.55, 9.21, 6.27]),
        ("rsrqrcp", &[2.11, 2.13, 1.94, 1.33, 1.68, 1.41]),
        ("rqrcp", &[1.18, 1.14, 1.09, 1.06, 1.06, 1.03]),
        ("tuxv", &[3.11, 2.62, 2.03, 1.26, 1.39, 0.9]),
        ("trqrcp", &[1.29, 1.1, 0.858, 0.54, 0.606, 0.4]),
    ] },
    Published { is_truncated: true, varied: Varied::Columns, at: &[3000, 4000, 6000, 8000, 12000, 16000], ratios: &[
        ("qrcp", &[24.3, 19.2, 14.2, 11.5, 9.13, 7.94]),
        ("rsrqrcp", &[2.98, 2.56, 2.14, 1.89, 1.67, 1.56]),
        ("tuxv", &[3.29, 2.64, 2.02, 1.7, 1.37, 1.22]),
        ("rqrcp", &[1.15, 1.12, 1.09, 1.07, 1.05, 1.05]),
        ("trqrcp", &[1.02, 0.887, 0.75, 0.667, 0.6, 0.567]),
    ] },
    Published { is_truncated: true, varied: Varied::Cores, at: &[1, 3, 6, 12, 24], ratios: &[
        ("qrcp", &[3.01, 3.79, 4.85, 6.57, 9.16]),
        ("rsrqrcp", &[1.65, 1.77, 1.74, 1.46, 1.71]),
        ("tuxv", &[1.3, 1.33, 1.29, 1.04, 1.38]),
        ("rqrcp", &[1.04, 1.05, 1.05, 1.04, 1.06]),
        ("trqrcp", &[0.684, 0.701, 0.669, 0.528, 0.604]),
    ] },
];

/// The paper's ratio for `method`, if it ran this very shape and rank on so many cores.
pub fn ratio(is_truncated: bool, varied: Varied, method: &str, sizes: Sizes) -> Option<f64> {
    let table = TABLES.iter().find(|table| (table.is_truncated, table.varied) == (is_truncated, varied))?;
    let fixed =
        Sizes { rows: 12_000, cols: 12_000, rank: if is_truncated { 1200 } else { usize::MAX }, threads: 24 };
    let place = table.at.iter().position(|&at| fixed.with(varied, at) == sizes)?;
    table.ratios.iter().find(|(name, _)| *name == method).map(|(_, ratios)| ratios[place])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_given_only_for_the_papers_own_sizes() {
        let at = |order, threads| {
            ratio(false, Varied::Order, "rqrcp", Sizes { rows: order, cols: order, rank: order, threads })
        };
        assert_eq!([at(4000, 24), at(4000, 2), at(800, 24)], [Some(1.68), None, None]);
    }
}
