//! The studies, with a pivot rule of your own drawn beside the library's methods:
//!
//! ```sh
//! cargo run --release -p rqrcp-analysis --example own_method -- all --quick --out studies
//! ```

use std::process::ExitCode;

use rqrcp::own::{Cost, Sample};
use rqrcp_analysis::Studies;

/// Takes the longest columns of the sample, with no regard to how alike they are.
fn longest(sample: Sample<'_, f64>, cost: &mut Cost) -> Vec<usize> {
    let length = |j: usize| sample.matrix.col(j).iter().map(|entry| entry * entry).sum::<f64>();
    let lengths = Vec::from_iter((0..sample.matrix.cols()).map(length));
    let entries = (sample.matrix.rows() * sample.matrix.cols()) as u64;
    cost.flops += 2 * entries;
    cost.words += entries;

    let mut order = Vec::from_iter(0..lengths.len());
    order.sort_by(|&a, &b| lengths[b].total_cmp(&lengths[a]));
    order.truncate(sample.count);
    order
}

fn main() -> ExitCode {
    Studies::new().method("longest", |options| options.pivot_rule(longest)).run()
}
