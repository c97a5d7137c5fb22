//! How good the pivots, the factors and the approximations are.

mod columns;
mod errors;
mod gears;
mod image;
mod parameters;
mod stability;
pub mod subject;

use std::path::Path;

use rqrcp_formats::generate::{Kind, Recipe};
use rqrcp_formats::source::Source;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::table::{Table, file_cell};
use subject::Subject;

pub const PARTS: &[&dyn crate::part::AnyPart] =
    &[&errors::PART, &image::PART, &stability::PART, &parameters::PART, &columns::PART];

/// The columns that say which matrix a row is of.
#[derive(Deserialize)]
struct Origin {
    matrix: String,
    case: String,
}

/// Makes a case of each matrix, whose name has this `suffix`. `compare` is given the matrix and its label.
fn for_each_subject<Row: Serialize>(
    args: &Args,
    table: &Table<Row>,
    suffix: &str,
    compare: impl Fn(&Args, &str, &Subject) -> anyhow::Result<Vec<Row>>,
) -> anyhow::Result<()> {
    sources(args).iter().try_for_each(|source| {
        let (path, mut name) = (file_cell(source), label(source));
        // Files of one name from two directories must not share a figure.
        if table.read::<Origin>()?.iter().any(|row| row.matrix == name && !row.case.starts_with(&path)) {
            name = file_cell(Path::new(".").join(source.to_string()).display());
        }
        table.case(path + suffix, || compare(args, &name, &Subject::load(source)?))
    })
}

/// The matrices of `--matrix`, or the built-in ones.
fn sources(args: &Args) -> Vec<Source> {
    if !args.matrix.is_empty() {
        return args.matrix.clone();
    }
    let order = args.order(300, 1000, 2000);
    let usual = [(Kind::Decaying, order), (Kind::Gapped, order), (Kind::Kahan, order.min(300))];
    usual
        .map(|(kind, order)| Source::Generated(Recipe { kind, rows: order, cols: order, dtype: "f64" }))
        .into()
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
