//! A sketch from outside the library: a sparse sign matrix, as in Martinsson and Tropp's "Randomized numerical linear
//! algebra" (2020), section 9.2. Each column of `Ω` has a few entries of ±1, one in each band of its rows.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::own::{Cost, Sketch};
use rqrcp::{MatMut, MatRef, Method, Options, Phase};

mod comparison;

/// The entries in each column of `Ω`. The sample must have at least as many rows.
const ENTRIES: usize = 4;

/// The row and the sign of each entry, column by column.
struct SparseSign(Vec<[(usize, f64); ENTRIES]>);

impl SparseSign {
    fn draw(rows: usize, cols: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut entry = |band: usize| {
            let row = random.random_range(band * rows / ENTRIES..(band + 1) * rows / ENTRIES);
            (row, if random.random() { 1.0 } else { -1.0 })
        };
        Self((0..cols).map(|_| std::array::from_fn(&mut entry)).collect())
    }
}

impl Sketch<f64> for SparseSign {
    fn apply(&self, a: MatRef<'_, f64>, mut sample: MatMut<'_, f64>, cost: &mut Cost) {
        for (column, sums) in a.columns().zip(sample.columns_mut()) {
            for (value, entries) in column.iter().zip(&self.0) {
                entries.iter().for_each(|&(row, sign)| sums[row] += sign * value);
            }
        }
        cost.flops += 2 * (ENTRIES * a.rows() * a.cols()) as u64;
        cost.words += ((a.rows() + 2 * sample.rows()) * a.cols()) as u64;
    }
}

fn main() -> Result<(), rqrcp::Error> {
    let ours = Options::new().method(Method::Rqrcp);
    comparison::print(
        Phase::Sketch,
        &[("Gaussian", ours.clone()), ("sparse sign", ours.sketch(SparseSign::draw))],
    )
}
