//! Duersch and Gu's Algorithm 4, on the public kernels alone. It has one thread and none of the library's safeguards.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp_kernels::product::{Blocking, Lhs, Mode, Multiplier};
use rqrcp_kernels::{Backend, Mat, householder, sample};

mod comparison;

const BLOCK: usize = 32;
const PADDING: usize = 8;

/// Overwrites `a` with `R` above its reflections, and returns the order of its columns.
fn rqrcp(a: &mut Mat<f64>, seed: u64) -> Vec<usize> {
    let (m, n, backend) = (a.rows(), a.cols(), Backend::best());
    let mut multiplier = Multiplier::new(backend, Blocking::default());
    let mut order = Vec::from_iter(0..n);

    // Draw the sample B = Ω·A.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let omega = Mat::from_fn(BLOCK + PADDING, m, |_, _| random.sample(StandardNormal));
    let mut b = Mat::zeros(BLOCK + PADDING, n);
    multiplier.multiply(b.as_mut(), Mode::Set, omega.as_ref(), a.as_ref());

    for j in (0..m.min(n)).step_by(BLOCK) {
        // Pivot on the sample, and bring those columns to the front of A and B.
        let width = BLOCK.min(m.min(n) - j);
        let pivots = sample::select(backend, b.block(.., j..), width);
        for (place, column) in (j..).zip(Vec::from_iter(pivots.iter().map(|pivot| order[j + pivot]))) {
            let from = order.iter().position(|&other| other == column).expect("every column has a place");
            order.swap(place, from);
            a.as_mut().swap_cols(place, from);
            b.as_mut().swap_cols(place, from);
        }

        // Factor them, and reflect the other columns.
        let ((mut panel, rest), mut t) =
            (a.block_mut(j.., j..).split_at_col(width), Mat::zeros(width, width));
        householder::factor_panel(&mut multiplier, panel.as_mut(), t.as_mut());
        householder::apply_block(&mut multiplier, panel.as_ref(), Lhs::new(t.as_ref()).adjoint(), rest);

        // Update the sample: B₂ −= B₁·R₁₁⁻¹·R₁₂. Where R₁₁ is singular, the library would draw a new one.
        let (r11, r12) = (a.block(j..j + width, j..j + width), a.block(j..j + width, j + width..));
        let (b1, b2) = b.block_mut(.., j..).split_at_col(width);
        if let Some(factor) = sample::update_factor(backend, b1.as_ref(), r11, (m as f64).sqrt() + 16.0) {
            multiplier.multiply(b2, Mode::Subtract, factor.as_ref(), r12);
        }
    }
    order
}

fn main() -> Result<(), rqrcp::Error> {
    let a = comparison::matrix();
    let mut factored = a.clone();
    let order = rqrcp(&mut factored, 0);
    println!("The first pivots are the columns {:?}.", &order[..5]);

    let published = rqrcp::Options::new().as_published(true).block(BLOCK).padding(PADDING);
    let classical = comparison::classical_errors(&a)?;
    println!("{:16}{}", "", comparison::ERRORS);
    println!("{:16}{}", "this file", comparison::errors_over(&factored, &classical));
    println!("{:16}{}", "the library's", comparison::errors_over(&published.qr(&a)?.r()?, &classical));
    Ok(())
}
