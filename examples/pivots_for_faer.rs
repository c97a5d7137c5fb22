//! RQRCP as faer itself could have it: faer's products, panel QR and block reflections, with only
//! the pivot selection and the guard from `rqrcp-kernels`. No scheduler of ours is involved.
//!
//! It is timed against faer's `col_piv_qr`, on one thread. The argument is the order.

use std::time::Instant;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder::apply_block_householder_transpose_on_the_left_in_place_with_conj as reflect;
use faer::linalg::matmul::matmul;
use faer::linalg::qr::no_pivoting::factor::qr_in_place;
use faer::{Accum, Conj, Mat, Par};
use faer_0_24 as faer;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::Input;
use rqrcp::interop::faer_0_24::ToFaer;
use rqrcp_kernels::{Backend, sample};

const BLOCK: usize = 48;
const SAMPLE_ROWS: usize = BLOCK + 8;

fn gaussian(rows: usize, cols: usize, rng: &mut Xoshiro256PlusPlus) -> Mat<f64> {
    Mat::from_fn(rows, cols, |_, _| rng.sample(StandardNormal))
}

/// Leaves what faer's pivoted QR leaves: `R` and the reflections in `a`, and their block factors
/// and the permutation as the result.
fn randomized_qrcp(
    a: &mut Mat<f64>,
    rng: &mut Xoshiro256PlusPlus,
) -> Result<(Mat<f64>, Vec<usize>), rqrcp::Error> {
    let (rows, cols, size, backend) = (a.nrows(), a.ncols(), a.nrows().min(a.ncols()), Backend::best());
    let (mut factors, mut order): (_, Vec<usize>) = (Mat::zeros(BLOCK, size), (0..cols).collect());
    let mut memory = MemBuffer::new(faer::linalg::temp_mat_scratch::<f64>(BLOCK, cols));
    // The sample, and its norm when it was drawn, unless it must be drawn again.
    let (mut b, mut drawn) = (Mat::zeros(SAMPLE_ROWS, cols), None);

    for j in (0..size).step_by(BLOCK) {
        let width = BLOCK.min(size - j);
        let norm_when_drawn = drawn.unwrap_or_else(|| {
            matmul(
                b.get_mut(.., j..),
                Accum::Replace,
                gaussian(SAMPLE_ROWS, rows - j, rng),
                a.get(j.., j..),
                1.0,
                Par::Seq,
            );
            b.get(.., j..).norm_l2()
        });

        let chosen = sample::select(backend, Input::from(b.get(.., j..)).view()?, width);
        let originals: Vec<usize> = chosen.iter().map(|&offset| order[j + offset]).collect();
        for (place, original) in (j..).zip(originals) {
            let from = order.iter().position(|&column| column == original).expect("a permutation");
            order.swap(place, from);
            faer::perm::swap_cols_idx(a.as_mut(), place, from);
            faer::perm::swap_cols_idx(b.as_mut(), place, from);
        }

        let (mut panel, mut trailing) = a.get_mut(j.., j..).split_at_col_mut(width);
        let (mut factor, stack) = (factors.get_mut(..width, j..j + width), MemStack::new(&mut memory));
        qr_in_place(panel.as_mut(), factor.as_mut(), Par::Seq, stack, Default::default());
        reflect(panel.as_ref(), factor.as_ref(), Conj::Yes, trailing.as_mut(), Par::Seq, stack);

        let (chosen, mut rest) = b.get_mut(.., j..).split_at_col_mut(width);
        let (chosen, r11) = (Input::from(chosen.as_ref()), Input::from(panel.as_ref().get(..width, ..)));
        let omega_norm = (SAMPLE_ROWS as f64).sqrt() + (rows as f64).sqrt();
        drawn = sample::update_factor(backend, chosen.view()?, r11.view()?, omega_norm).and_then(|v| {
            matmul(
                rest.as_mut(),
                Accum::Add,
                v.to_faer(),
                trailing.as_ref().get(..width, ..),
                -1.0,
                Par::Seq,
            );
            (rest.norm_l2() > f64::EPSILON.sqrt() * norm_when_drawn).then_some(norm_when_drawn)
        });
    }
    Ok((factors, order))
}

/// The error of keeping the first half of the rows of `R`.
fn error_at_half(r: faer::MatRef<'_, f64>) -> f64 {
    let half = r.nrows() / 2;
    Mat::from_fn(
        r.nrows() - half,
        r.ncols() - half,
        |i, j| if i <= j { r[(half + i, half + j)] } else { 0.0 },
    )
    .norm_l2()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let order = std::env::args().nth(1).map_or(Ok(3000), |word| word.parse())?;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let a = gaussian(order, order, &mut rng);
    faer::set_global_parallelism(Par::Seq);

    let start = Instant::now();
    let classical = a.col_piv_qr();
    let (theirs, start) = (start.elapsed().as_secs_f64(), Instant::now());
    let mut stored = a.clone();
    let (factors, permutation) = randomized_qrcp(&mut stored, &mut rng)?;
    let ours = start.elapsed().as_secs_f64();

    let mut product = Mat::from_fn(order, order, |i, j| if i <= j { stored[(i, j)] } else { 0.0 });
    let mut memory = MemBuffer::new(faer::linalg::temp_mat_scratch::<f64>(BLOCK, order));
    faer::linalg::householder::apply_block_householder_sequence_on_the_left_in_place_with_conj(
        stored.as_ref(),
        factors.as_ref(),
        Conj::No,
        product.as_mut(),
        Par::Seq,
        MemStack::new(&mut memory),
    );
    let residual =
        (product - Mat::from_fn(order, order, |i, j| a[(i, permutation[j])])).norm_l2() / a.norm_l2();

    println!("col_piv_qr {theirs:.2} s, with sampled pivots {ours:.2} s: {:.1} times as fast", theirs / ours);
    println!(
        "residual {residual:.1e}; error at half rank over col_piv_qr's: {:.3}",
        error_at_half(stored.as_ref()) / error_at_half(classical.R())
    );
    Ok(())
}
