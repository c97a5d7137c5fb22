//! A pivot rule from outside the library: LU with partial pivoting on the transposed sample, as in BQRRP
//! (Melnichenko, Murray, Killian, Demmel, Mahoney, Luszczek and Gates, 2025).

use rqrcp::own::{Cost, Sample};
use rqrcp::{Method, Options, Phase};

mod comparison;

/// Each row of the sample in turn takes the column of its largest entry, and is then eliminated from the others.
fn lu(sample: Sample<'_, f64>, cost: &mut Cost) -> Vec<usize> {
    let mut b = sample.matrix.block(..sample.count, ..).to_mat();
    let (mut chosen, mut left) = (Vec::new(), Vec::from_iter(0..b.cols()));
    for i in 0..sample.count {
        let size = |place: &usize| b[(i, left[*place])].abs();
        let place = (0..left.len()).max_by(|p, q| size(p).total_cmp(&size(q))).expect("a column is left");
        chosen.push(left.swap_remove(place));
        let pivot = b.col(chosen[i])[i..].to_vec();
        if pivot[0] == 0.0 {
            break;
        }
        for &j in &left {
            let column = &mut b.col_mut(j)[i..];
            let multiple = column[0] / pivot[0];
            column.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= multiple * pivot);
        }
        cost.flops += 2 * (pivot.len() * left.len()) as u64;
    }
    // The sample is loaded once, and its copy then stays in cache.
    cost.words += (b.rows() * b.cols()) as u64;
    chosen
}

fn main() -> Result<(), rqrcp::Error> {
    let ours = Options::new().method(Method::Rqrcp);
    comparison::print(Phase::Select, &[("rqrcp", ours.clone()), ("LU", ours.pivot_rule(lu))])
}
