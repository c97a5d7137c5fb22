//! What must not depend on the processes or on the order of the rows, tried on awkward matrices.

use rqrcp::distributed::{Channels, Distribution};
use rqrcp::{Mat, Method, Options, Route, Scalar, Simd, Team};

use crate::awkward::*;
use crate::support::*;

in_every_type!(the_bound_holds_across_processes, the_order_of_rows_does_not_matter);

fn digits<T: Scalar>() -> usize {
    -T::EPSILON.log2() as usize
}

fn sampled(dice: &mut Dice) -> Options {
    let back_ends: Vec<Simd> = Simd::ALL.iter().copied().filter(|simd| simd.is_available()).collect();
    let chosen = dice.pick(&[
        Method::Auto,
        Method::Hybrid,
        Method::Hybrid,
        Method::Rqrcp,
        Method::Trqrcp,
        Method::Rsrqrcp,
    ]);
    let options = method(chosen).seed(dice.below(99) as u64).simd(dice.pick(&back_ends));
    if dice.below(2) == 0 { options } else { options.block(1 + dice.below(40)).padding(dice.below(9)) }
}

fn the_bound_holds_across_processes<T: Scalar>() {
    for_seeds(15, |seed, dice| {
        let a = dice.matrix::<T>(4 * digits::<T>(), digits::<T>());
        let (options, block) = (sampled(dice).team(&Team::new(1).unwrap()), dice.pick(&[6, 24, 96]));
        let parts = Channels::run(3, |link| {
            let distribution = Distribution::new(link, a.rows(), block).unwrap();
            let own: Vec<usize> = distribution.layout().runs(a.rows()).flatten().collect();
            let qr = distribution.qr(&options, rows(&a, &own)).unwrap();
            (qr.thin_q().unwrap(), qr.r().unwrap(), qr.permutation().to_vec(), rise::<T>(qr.diagonal()))
        });
        let q = assemble(parts.iter().map(|part| &part.0), block);
        let r = assemble(parts.iter().map(|part| &part.1), block);
        assert_factors(&a, &q, &r, &parts[0].2, "on three processes");
        assert!(parts[0].3 <= 10.0, "{} seed {seed}: {:e}", T::NAME, parts[0].3);
    });
}

/// The heavy rows come first and nearly depend on one another. A tall panel has several bands.
#[test]
fn light_rows_keep_their_digits_on_any_processes() {
    for_seeds(16, |seed, dice| {
        let ((m, n), heavy) = (dice.pick(&[(1300, 20), (200, 150), (90, 300)]), dice.pick(&[5, 14, 50]));
        let (noise, spectrum) = (dice.gaussian::<f64>(m, n), falling(heavy.min(n), 1e-30));
        let top = with_spectrum::<f64>(heavy, n, &spectrum);
        let light = |i: usize| 1e-12 * 1e-9f64.powf(i as f64 / m as f64);
        let a = Mat::from_fn(m, n, |i, j| if i < heavy { top[(i, j)] } else { light(i) * noise[(i, j)] });
        let options = method(dice.pick(&[Method::Hybrid, Method::Rqrcp])).team(&Team::new(1).unwrap());
        let options = if seed % 2 == 0 { options } else { options.force(Route::TsqrPanel) };
        let parts = Channels::run(dice.pick(&[1, 3]), |link| {
            let distribution = Distribution::new(link, m, 24).unwrap();
            let own: Vec<usize> = distribution.layout().runs(m).flatten().collect();
            let qr = distribution.qr(&options, rows(&a, &own)).unwrap();
            (qr.thin_q().unwrap(), qr.r().unwrap(), qr.permutation().to_vec())
        });
        let q = assemble(parts.iter().map(|part| &part.0), 24);
        let r = assemble(parts.iter().map(|part| &part.1), 24);
        let error = minus(&columns(&a, &parts[0].2), &times(&q, &r));
        let share = |i: usize| norm(&rows(&error, &[i])) / norm(&rows(&a, &[i])) / f64::EPSILON;
        let worst = (0..m).map(share).fold(0.0, f64::max);
        assert!(worst < 1000.0, "seed {seed}: {worst:.0}ε in a row of {m}×{n}");
    });
}

/// The matrix has whole entries and an exact rank, and is well conditioned until its rows are weighted.
fn the_order_of_rows_does_not_matter<T: Scalar>() {
    for_seeds(40, |seed, dice| {
        let (m, n) = dice.shape();
        let (rank, m) = (dice.pick(&[n, n, 1 + n / 2]).min(m), m + 3 * n.min(m));
        let round = |x: T| T::from_parts((4.0 * x.real()).round(), (4.0 * x.imag()).round());
        let (dense, is_sparse) = (dice.gaussian::<T>(m, rank), dice.below(2) == 0);
        let weights = dice.scales(m, digits::<T>() - 14);
        let a = Mat::from_fn(m, n, |i, j| {
            let is_zero = is_sparse && weights[i] == 1.0 && (i + j % rank) % 3 > 0 && rank > 2;
            if is_zero { T::ZERO } else { round(dense[(i, j % rank)]).scaled(weights[i]) }
        });
        let b = scale_rows(&dice.gaussian::<T>(m, 1), |i| weights[i]);
        let order = dice.shuffled(m);
        let [first, second] =
            [rqrcp::lstsq(&a, &b), rqrcp::lstsq(rows(&a, &order), rows(&b, &order))].map(Result::unwrap);
        let gap = relative_error(&widen(&first.x), &widen(&second.x)) / T::EPSILON;
        assert!(
            (first.rank, second.rank) == (rank, rank),
            "{} seed {seed}: {} and {} for {rank}",
            T::NAME,
            first.rank,
            second.rank
        );
        assert!(gap < 2000.0, "{} seed {seed}: {gap:.0}ε at rank {rank} of {m}×{n}", T::NAME);
    });
}
