//! A drawing of gears, in place of the paper's photograph of some.

use rqrcp::Mat;

/// The centre, the radius and the number of teeth, in units of the picture's height.
const GEARS: [(f64, f64, f64, f64); 4] =
    [(0.45, 0.52, 0.40, 28.0), (1.07, 0.30, 0.235, 17.0), (1.32, 0.69, 0.21, 15.0), (0.92, 0.85, 0.125, 9.0)];

/// Grey levels from 0 to 255, 1280 by 804 at full size.
pub fn draw(rows: usize) -> Mat<f64> {
    let pixel = 1.0 / rows as f64;
    Mat::from_fn(rows, rows * 1280 / 804, |i, j| {
        let (x, y) = (j as f64 * pixel, i as f64 * pixel);
        GEARS.iter().fold(40.0 + 25.0 * x * y, |behind, &(centre_x, centre_y, radius, teeth)| {
            let (distance, angle) = ((x - centre_x).hypot(y - centre_y), (y - centre_y).atan2(x - centre_x));
            let rim = radius + 0.022 * (3.0 * (teeth * angle).sin()).tanh() - distance;
            let window = (0.17 * radius - (distance - 0.55 * radius).abs())
                .min(0.2 * radius * ((5.0 * angle).sin() + 0.3));
            let cover = (rim.min(-window).min(distance - 0.12 * radius) / pixel + 0.5).clamp(0.0, 1.0);
            let metal = 170.0 + 45.0 * (2.0 * angle + 0.8).cos() + 12.0 * (160.0 * distance).sin();
            behind + cover * (metal - behind)
        })
    })
}
