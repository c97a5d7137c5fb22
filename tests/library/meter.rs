//! The counters against closed forms.

use std::cmp::Ordering;

use rqrcp::{Method, Options, Phase, Report, Scalar, Team, c64};

use crate::support::*;

const M: usize = 900;
const N: usize = 640;
const B: usize = 32;
const L: usize = B + 8;

fn report<T: Scalar>(options: Options) -> Report {
    options.block(B).cache_bytes(256 << 10).qr(gaussian::<T>(M, N, 1)).unwrap().report().clone()
}

fn flops(report: &Report, phase: Phase) -> usize {
    report.phase(phase).unwrap().flops() as usize
}

/// The sum over the blocks of a function of the rows and columns that each starts with.
fn over_blocks(rank: usize, term: impl Fn(usize, usize) -> usize) -> usize {
    (0..rank).step_by(B).map(|j| term(M - j, N - j)).sum()
}

#[track_caller]
fn assert_near(found: impl TryInto<u32>, expected: f64, share: f64) {
    let found = f64::from(found.try_into().ok().unwrap());
    assert!((found / expected - 1.0).abs() <= share, "{found} is not within {share} of {expected}");
}

fn householder_flops(k: usize) -> f64 {
    let (m, n, k) = (M as f64, N as f64, k as f64);
    4.0 * m * n * k - 2.0 * (m + n) * k * k + 4.0 / 3.0 * k.powi(3)
}

#[test]
fn rqrcp_counts_its_products_exactly() {
    for threads in [1, 5] {
        let report = report::<f64>(method(Method::Rqrcp).team(&Team::new(threads).unwrap()));
        assert_eq!(flops(&report, Phase::Scan), 2 * M * N);
        // The rows are folded into 8ℓ, which are multiplied by Ω, and the sample's norms are taken.
        assert_eq!(flops(&report, Phase::Sketch), 2 * M * N + 2 * L * (8 * L) * N + 2 * L * N);
        // The update also takes the norms of R₁₂, unless the trailing matrix is tall.
        let update = |m: usize, n: usize| 2 * (2 * m + B + usize::from(m < 8 * (n - B))) * B * (n - B);
        assert_eq!(flops(&report, Phase::Update), over_blocks(N, update));
        assert_eq!(
            flops(&report, Phase::SampleUpdate),
            over_blocks(N - B, |_, n| L * B * B + 2 * L * (B + 1) * (n - B))
        );
        // A tournament makes shorter passes, and more of them.
        let passes = over_blocks(N - B, |_, n| (B - 1) * (2 * L * n + 4 * L * B));
        assert_near(flops(&report, Phase::Select), passes as f64, 0.15);
        assert_near(flops(&report, Phase::Panel), over_blocks(N, |m, _| 2 * m * B * (B + 1)) as f64, 0.05);
    }
}

#[test]
fn totals_approach_the_textbook_count() {
    assert_near(report::<f64>(method(Method::QrUnblocked)).flops(), householder_flops(N), 0.01);
    assert_near(report::<f64>(method(Method::Qrcp).rank(200)).flops(), householder_flops(200), 0.05);
    assert_near(report::<f64>(method(Method::Qr).rank(200)).flops(), householder_flops(200), 0.08);
    assert_eq!(report::<c64>(method(Method::Qr)).flops(), 4 * report::<f64>(method(Method::Qr)).flops());
}

#[test]
fn the_papers_savings_show() {
    let [redrawn, updated, deferred] = [Method::Rsrqrcp, Method::Rqrcp, Method::Trqrcp]
        .map(|chosen| report::<f64>(method(chosen).rank(4 * B)));
    assert_eq!(flops(&redrawn, Phase::Sketch), over_blocks(4 * B, |m, n| 2 * L * (m + 1) * n));
    assert!(updated.flops() * 4 < redrawn.flops() * 3 && deferred.flops() * 4 < updated.flops() * 3);
}

#[test]
fn steep_grading_costs_a_sketch_for_each_eight_decades() {
    let sizes = falling(4 * B, 1e-50);
    let a = scale_rows(&gaussian::<f64>(4 * B, N, 4), |i| sizes[i]);
    let qr = method(Method::Rqrcp).block(B).qr(a).unwrap();
    assert!((3..=6).contains(&qr.report().resketches), "{}", qr.report().resketches);
}

#[test]
fn classical_pivoting_moves_the_trailing_matrix_for_each_pivot() {
    let team = Team::new(1).unwrap();
    let [classical, randomized] =
        [Method::Qrcp, Method::Rqrcp].map(|chosen| report::<f64>(method(chosen).team(&team).rank(4 * B)));
    let passes: usize = (0..4 * B).map(|j| (M - j) * (N - j)).sum();
    assert_near(classical.phase(Phase::Sweep).unwrap().words(), passes as f64, 0.15);
    assert!(randomized.words() * 6 < classical.words());

    let in_cache =
        method(Method::Qrcp).team(&team).cache_bytes(1 << 30).qr(gaussian::<f64>(300, 300, 2)).unwrap();
    assert_eq!(in_cache.report().phase(Phase::Sweep).unwrap().words(), 0);
}

#[test]
fn every_phase_is_shared_out_and_the_times_add_up() {
    let team = Team::builder().threads(4).rehearse(true).build().unwrap();
    for (m, n) in [(1600, 1600), (40_000, 100), (100, 40_000)] {
        let qr = method(Method::Rqrcp).team(&team).rank(96).qr(gaussian::<f64>(m, n, 3)).unwrap();
        let report = qr.report();
        let mut shared = vec![Phase::Scan, Phase::Sketch, Phase::Update];
        // With look-ahead, worker 0 chooses and factors the square matrix's panels while the others update.
        shared.extend(match m.cmp(&n) {
            Ordering::Equal => vec![Phase::Permute, Phase::SampleUpdate],
            Ordering::Greater => vec![Phase::Permute, Phase::Panel, Phase::Random],
            Ordering::Less => vec![Phase::Select, Phase::SampleUpdate],
        });
        for phase in shared.into_iter().map(|phase| report.phase(phase).unwrap()) {
            let loads: Vec<u64> = phase.workers.iter().map(|worker| worker.flops + worker.words).collect();
            assert!(
                phase.barriers > 0 && 100 * loads.iter().min().unwrap() > loads.iter().sum::<u64>(),
                "{m}×{n}, {}: {loads:?}",
                phase.phase
            );
        }
        assert!(report.phases.iter().any(|phase| phase.shared_words() > 0));
        assert!((report.phases.iter().map(|phase| phase.seconds).sum::<f64>() - report.seconds).abs() < 1e-6);
        for phase in &report.phases {
            assert!(phase.serial_seconds <= phase.span_seconds && phase.span_seconds <= phase.seconds + 1e-9);
        }
        for worker in 0..report.workers {
            let times = report.phases.iter().map(|phase| phase.workers[worker]);
            let total: f64 = times.map(|own| own.busy_seconds + own.waiting_seconds).sum();
            assert!(total >= report.seconds * (1.0 - 1e-9), "worker {worker}");
        }
    }
}

#[test]
fn the_caches_of_many_workers_are_not_taken_as_one() {
    let a = gaussian::<f64>(600, 600, 5);
    let [alone, many] = [1, 48].map(|threads| {
        let team = Team::builder().threads(threads).rehearse(true).build().unwrap();
        let qr = method(Method::Rqrcp).team(&team).block(32).cache_bytes(1 << 18).qr(&a).unwrap();
        assert_eq!(qr.report().block, 32);
        qr.report().phase(Phase::Update).unwrap().words()
    });
    assert!(2 * many > alone, "{many} words on 48 workers, and {alone} on one");
}
