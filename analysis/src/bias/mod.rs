//! The two biases of choosing pivots from a sample: the paper's sections 3.2 and 3.3.

mod selection;
mod truncation;

pub const PARTS: &[&dyn crate::part::AnyPart] = &[&selection::PART, &truncation::PART];
