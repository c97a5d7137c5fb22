//! Parsers for the arguments of the studies and the race.

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use rqrcp::{Pinning, Products, Simd};
use rqrcp_formats::source::Source;

pub fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0);
    value.ok_or("expected a positive number")
}

pub fn source_parser() -> impl TypedValueParser<Value = Source> {
    OsStringValueParser::new().try_map(Source::parse)
}

pub fn pinning_parser() -> impl TypedValueParser<Value = Pinning> {
    by_name(vec![Pinning::Auto, Pinning::Spread, Pinning::Compact, Pinning::Off], Pinning::name)
}

pub fn products_parser() -> impl TypedValueParser<Value = Products> {
    by_name(Products::ALL.to_vec(), Products::name)
}

/// `auto` gives none.
pub fn simd_parser() -> impl TypedValueParser<Value = Option<Simd>> {
    let choices: Vec<Option<Simd>> =
        std::iter::once(None).chain(Simd::ALL.iter().copied().map(Some)).collect();
    by_name(choices, |simd| simd.map_or("auto", Simd::name))
}

fn by_name<V: Copy + Send + Sync + 'static>(
    choices: Vec<V>,
    name: fn(V) -> &'static str,
) -> impl TypedValueParser<Value = V> {
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(move |word| {
        choices.iter().copied().find(|&choice| name(choice) == word).ok_or("it is no choice")
    })
}
