//! Parsers for the arguments of the studies and the race.

pub use rqrcp_cli::args::{pinning_parser, products_parser, simd_parser, source_parser};

pub fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0);
    value.ok_or("expected a positive number")
}
