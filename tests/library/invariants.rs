//! What must hold on any input, tried on awkward matrices. Set `RQRCP_TEST_EFFORT=100` for a long run.

use rqrcp::distributed::{Channels, Distribution};
use rqrcp::{Mat, Method, Options, Scalar, Simd, Team, Warning};

use crate::awkward::*;
use crate::support::*;

in_every_type!(
    the_diagonal_keeps_its_bound,
    the_bound_holds_across_processes,
    the_reported_error_is_true,
    the_residual_is_least_and_true,
    the_order_of_rows_does_not_matter,
);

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

fn the_diagonal_keeps_its_bound<T: Scalar>() {
    for_seeds(60, |seed, dice| {
        let a = dice.matrix::<T>(4 * digits::<T>(), digits::<T>());
        let keep = dice.pick(&[0, 0, 0, 3, 30]);
        let qr = sampled(dice).keep(keep).strong(dice.below(8) == 0).qr(&a).unwrap();
        assert_stable(&a, &qr);
        let rise = rise::<T>(&qr.diagonal()[keep.min(qr.factored())..]);
        assert!(rise <= 10.0, "{} seed {seed}, {}: {rise:e}", T::NAME, qr.method());
        assert!(qr.permutation().iter().copied().take(keep).eq(0..keep.min(a.cols())));
    });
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

fn the_reported_error_is_true<T: Scalar>() {
    for_seeds(30, |seed, dice| {
        let a = dice.matrix::<T>(digits::<T>(), digits::<T>());
        let tolerance = dice.pick(&[0.0, 5.0 * T::EPSILON, 40.0 * T::EPSILON, 1e3 * T::EPSILON, 1e-3, 0.2]);
        let options = sampled(dice).tolerance(tolerance).keep(dice.pick(&[0, 0, 0, 4]));
        let judge = |what: &str, difference: Mat<_>, said: f64, warnings: &[Warning]| {
            let error = norm(&difference) / norm(&a).max(f64::MIN_POSITIVE);
            let what = format!(
                "{what}, {} seed {seed}: {:.1}ε, said {:.1}ε",
                T::NAME,
                error / T::EPSILON,
                said / T::EPSILON
            );
            assert!(error <= 1.02 * said + 2.0 * T::EPSILON, "{what}");
            assert!(error <= tolerance || !warnings.is_empty(), "{what}");
            assert!(said <= tolerance || !warnings.is_empty(), "{what}");
        };
        let qr = options.qr(&a).unwrap();
        let difference =
            exact_difference(&columns(&a, qr.permutation()), &qr.thin_q().unwrap(), &qr.r().unwrap());
        judge("qr", difference, qr.error(), qr.warnings());
        assert!(qr.error() <= tolerance || tolerance < 30.0 * T::EPSILON, "{} seed {seed}", T::NAME);
        let id = options.id(&a).unwrap();
        judge(
            "id",
            exact_difference(&a, &columns(&a, &id.columns), &id.coefficients),
            id.error,
            &id.warnings,
        );
        #[cfg(feature = "svd")]
        {
            let svd = options.keep(0).svd(&a).unwrap();
            let left = scale_columns(&widen(&svd.u), |j| svd.s[j].real());
            judge("svd", exact_difference(&a, &left, &adjoint(&widen(&svd.v))), svd.error, &svd.warnings);
        }
    });
}

/// `‖D·x‖`, where `D` has the column norms of `A`. Rounding `x` moves the residual by `ε` times this.
fn scaled_norm<T: Scalar>(a: &Mat<T>, x: &Mat<T>) -> f64 {
    norm(&scale_rows(&widen(x), |j| norm(&columns(a, &[j]))))
}

fn the_residual_is_least_and_true<T: Scalar>() {
    for_seeds(60, |seed, dice| {
        let a = dice.matrix::<T>(digits::<T>() / 2, digits::<T>());
        let planted =
            scale_rows(&dice.gaussian::<T>(a.cols(), 1), |j| 1.0 / norm(&columns(&a, &[j])).max(1e-20));
        let noise = dice.pick(&[0.0, 1e-3, 1.0]) / (a.rows() as f64).sqrt();
        let b = minus(&times(&a, &planted), &scale_rows(&dice.gaussian(a.rows(), 1), |_| noise));
        let solver = Options::new().keep(dice.pick(&[0, 0, 1, 999])).least_squares(&a).unwrap();
        let [shortest, basic] = [solver.solve(&b).unwrap(), solver.solve_basic(&b).unwrap()];
        let [short_fit, basic_fit, planted_fit] =
            [&shortest.x, &basic.x, &planted].map(|x| norm(&exact_difference(&b, &a, x)));

        let what = format!("{} seed {seed}: {short_fit:e}, {basic_fit:e}, {planted_fit:e}", T::NAME);
        let rounding = 100.0 * T::EPSILON * norm(&b);
        for (solution, fit) in [(&shortest, short_fit), (&basic, basic_fit)] {
            assert!(
                (solution.residuals[0] - fit).abs() <= 0.01 * fit + rounding,
                "{what}, said {:e}",
                solution.residuals[0]
            );
        }
        let dropped = T::EPSILON * (400.0 * scaled_norm(&a, &planted) + 100.0 * scaled_norm(&a, &basic.x));
        assert!(basic_fit <= planted_fit + dropped, "{what}");
        // An ill-posed fit that is close anyway may give up what chance explains, to be short.
        let slack = if basic_fit < 1e-4 * norm(&b) { 1.02 } else { 1.005 };
        assert!(
            short_fit <= slack * basic_fit + rounding + 100.0 * T::EPSILON * scaled_norm(&a, &basic.x),
            "{what}"
        );
        assert!(
            norm(&shortest.x) <= 1.01 * norm(&basic.x),
            "{what}: {:e} long, not {:e}",
            norm(&shortest.x),
            norm(&basic.x)
        );
        assert!(basic.dependent_columns.iter().all(|&j| basic.x[(j, 0)] == T::ZERO));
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
