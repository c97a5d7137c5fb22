//! How good the pivots and the approximations are.

mod columns;
mod errors;
mod gears;
mod image;
mod parameters;
pub mod subject;

use std::path::Path;

use rqrcp_formats::source::Source;

use crate::args::Args;
use crate::table::file_cell;

pub const PARTS: &[crate::Part] = &[errors::PART, image::PART, parameters::PART, columns::PART];

/// The matrices of `--matrix`, or the built-in ones.
fn sources(args: &Args) -> anyhow::Result<Vec<Source>> {
    if !args.matrix.is_empty() {
        return Ok(args.matrix.clone());
    }
    let order = args.order_or(args.preset(300, 1000, 2000));
    let names = [
        format!("decaying:{order}x{order}"),
        format!("gapped:{order}x{order}"),
        format!("kahan:{}", order.min(300)),
    ];
    names.iter().map(|name| name.parse().map(Source::Generated).map_err(anyhow::Error::msg)).collect()
}

/// The name of a source without its directory.
fn label(source: &Source) -> String {
    match source {
        Source::File(path) => file_name(path),
        Source::Variable(path, name) => file_cell(format!("{}:{name}", file_name(path))),
        Source::Generated(recipe) => recipe.to_string(),
    }
}

fn file_name(path: &Path) -> String {
    file_cell(path.file_name().unwrap_or_default().display())
}
