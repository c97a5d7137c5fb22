//! Teams: the same bits on any of them, and safety under any caller.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use rayon::prelude::*;
use rqrcp::{Mat, Method, Options, Phase, Report, Route, Scalar, Team, Trace, Workspace, c32};

use crate::support::*;

fn bits<T: Scalar>(options: &Options, a: &Mat<T>) -> (Mat<T>, Mat<T>, Vec<usize>, f64) {
    let qr = options.qr(a).unwrap();
    (qr.thin_q().unwrap(), qr.r().unwrap(), qr.permutation().to_vec(), qr.error())
}

fn assert_same_bits<T: Scalar>(options: &Options, a: &Mat<T>) {
    let on = |team: Team| bits(&options.clone().team(&team), a);
    let alone = on(Team::new(1).unwrap());
    for team in [Team::new(2), Team::new(3), Team::new(24), Team::builder().threads(7).rehearse(true).build()]
    {
        assert!(on(team.clone().unwrap()) == alone, "{team:?} with {options:?}");
    }
    assert!(bits(&options.clone().block(32).cache_bytes(1 << 14), a) == bits(&options.clone().block(32), a));
}

#[test]
fn every_method_gives_the_same_bits_on_any_team() {
    let a = with_spectrum::<f64>(560, 500, &falling(500, 1e-20));
    for chosen in named_methods() {
        assert_same_bits(&method(chosen).rank(150), &a);
    }
    assert_same_bits(&method(Method::Trqrcp).tolerance(1e-12), &a);
}

#[test]
fn every_shape_gives_the_same_bits_on_any_team() {
    for options in [Method::Rqrcp, Method::Auto].map(|chosen| method(chosen).seed(5)) {
        assert_same_bits(&options, &gaussian::<f32>(700, 650, 1));
        assert_same_bits(&options, &gaussian::<f64>(20_000, 70, 2));
        assert_same_bits(&options, &with_spectrum::<f64>(20_000, 70, &falling(50, 1e-9)));
        assert_same_bits(&options, &gaussian::<c32>(90, 5000, 3));
        let sizes = falling(90, 1e-40);
        assert_same_bits(&options, &scale_rows(&gaussian::<f64>(90, 5000, 3), |i| sizes[i]));
    }
}

#[test]
fn the_seed_decides_the_pivots() {
    let a = gaussian::<f64>(150, 150, 4);
    let pivots = |seed| method(Method::Rqrcp).seed(seed).qr(&a).unwrap().permutation().to_vec();
    assert!(pivots(5) == pivots(5) && pivots(5) != pivots(6));
}

#[test]
fn small_problems_use_fewer_workers() {
    let options = Options::new().team(&Team::new(24).unwrap());
    let workers = |order| options.qr(gaussian::<f64>(order, order, 5)).unwrap().report().workers;
    assert_eq!((workers(40), workers(900)), (1, 24));
    assert!((2..24).contains(&workers(400)));
}

#[test]
fn callers_can_share_a_team() {
    let a = gaussian::<f64>(420, 400, 6);
    for options in [Options::new(), Options::new().team(&Team::new(3).unwrap())] {
        let expected = bits(&options, &a);
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert!(bits(&options, &a) == expected));
            }
        });
        assert!((0..6).into_par_iter().all(|_| bits(&options, &a) == expected));
    }
}

#[test]
fn a_callback_may_use_the_same_team_or_panic() {
    let (a, plain) = (gaussian::<f64>(420, 400, 7), Options::new().team(&Team::new(2).unwrap()));
    let expected = bits(&plain, &a);
    let (inner, copy) = (plain.clone(), a.clone());
    let nested = plain.clone().progress(move |progress| {
        if progress.factored == progress.total {
            assert_eq!(inner.qr(&copy).unwrap().rank(), 400);
        }
    });
    assert!(bits(&nested, &a) == expected);

    let mut workspace = Workspace::new();
    let failing = plain.clone().progress(|_| resume_unwind(Box::new("stop")));
    assert!(
        catch_unwind(AssertUnwindSafe(|| failing.qr_in_place(&mut a.clone(), &mut workspace).is_ok()))
            .is_err()
    );
    assert!(plain.qr_in_place(&mut a.clone(), &mut workspace).unwrap().r().unwrap() == expected.1);
}

/// A traced rehearsal of so many `workers`.
fn rehearsed<T: Scalar>(options: &Options, workers: usize, a: &Mat<T>) -> Report {
    let team = Team::builder().threads(workers).rehearse(true).build().unwrap();
    options.clone().team(&team).trace(true).qr(a).unwrap().report().clone()
}

/// Whether some task of the `phase` may run at the same time as an update on another worker.
fn overlaps_an_update(trace: &Trace, phase: Phase) -> bool {
    // For each task, the last task of worker 0 that must come before it.
    let (mut known, mut latest) = (Vec::new(), [0; 64]);
    for (place, task) in trace.tasks.iter().enumerate() {
        let own = if task.worker == 0 { place } else { latest[task.worker] };
        latest[task.worker] = task.after.iter().map(|&earlier| known[earlier]).fold(own, usize::max);
        known.push(latest[task.worker]);
    }
    // In a rehearsal, an update that was left behind is played after the tasks that have gone ahead.
    let mut updates =
        trace.tasks.iter().zip(known).filter(|(task, _)| task.worker > 0 && task.phase == Phase::Update);
    updates.any(|(update, since)| {
        trace.tasks[since..]
            .iter()
            .any(|task| task.worker == 0 && task.phase == phase && task.start < update.start)
    })
}

#[test]
fn look_ahead_overlaps_the_update_and_keeps_the_bits() {
    let a = with_spectrum::<f64>(900, 800, &falling(800, 1e-20));
    for (chosen, phase) in
        [(Method::Rqrcp, Phase::Select), (Method::Hybrid, Phase::Panel), (Method::Qr, Phase::Panel)]
    {
        let options = method(chosen).block(32).force(Route::LookAhead);
        assert!(overlaps_an_update(&rehearsed(&options, 6, &a).trace.unwrap(), phase), "{chosen}");
        assert_same_bits(&options, &a);
        assert_same_bits(&options.keep(40).tolerance(1e-6), &a);
    }
    let published = rehearsed(&Options::new().as_published(true).block(32).rank(96), 6, &a).trace.unwrap();
    assert!(![Phase::Select, Phase::Panel].iter().any(|&phase| overlaps_an_update(&published, phase)));
}

#[test]
fn every_rehearsal_of_a_call_has_the_same_tasks() {
    let a = with_spectrum::<f64>(700, 640, &falling(640, 1e-12));
    for chosen in [Method::Rqrcp, Method::Hybrid, Method::Trqrcp] {
        let trace = |workers| rehearsed(&method(chosen).block(32), workers, &a).trace.unwrap();
        assert!(
            trace(12).keep_least_times(&trace(12)) && !trace(12).keep_least_times(&trace(11)),
            "{chosen}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_rehearsal_leaves_out_the_time_off_its_core() {
    let nap = std::time::Duration::from_millis(100);
    let options = method(Method::Qr).block(150).progress(move |_| std::thread::sleep(nap));
    let report = rehearsed(&options, 4, &gaussian::<f64>(300, 300, 1));
    let traced: f64 = report.trace.unwrap().tasks.iter().map(|task| task.seconds).sum();
    assert!(report.seconds - traced > 1.9 * nap.as_secs_f64(), "{traced} of {}", report.seconds);
}

#[test]
fn each_socket_of_a_described_machine_packs_a_copy_and_the_bits_stay() {
    let (a, options) =
        (with_spectrum::<f64>(300, 1100, &falling(300, 1e-10)), method(Method::Rqrcp).block(24));
    let (alone, mut fewer_words) = (bits(&options.clone().team(&Team::new(1).unwrap()), &a), 0);
    for sockets in [1, 2, 3, 4] {
        let on = |rehearses| {
            options
                .clone()
                .team(&Team::builder().machine(sockets, 12 / sockets).rehearse(rehearses).build().unwrap())
        };
        assert!(bits(&on(false), &a) == alone, "{sockets}");
        let [real, rehearsed] = [false, true]
            .map(|rehearses| on(rehearses).cache_bytes(1 << 14).qr(&a).unwrap().report().clone());
        assert_eq!((real.workers, real.words(), &real.routes), (12, rehearsed.words(), &rehearsed.routes));
        assert_eq!(real.routes.iter().any(|&(route, _)| route == Route::CacheCopies), sockets > 1);
        assert!(real.words() > std::mem::replace(&mut fewer_words, real.words()), "{sockets}");
    }
    assert!(
        Team::builder().machine(0, 12).build().is_err()
            && Team::builder().machine(usize::MAX, 2).build().is_err()
    );
}

#[test]
fn selection_meets_a_few_times_for_each_block_and_nobody_signals_many() {
    let report = rehearsed(&method(Method::Rqrcp).block(32).rank(128), 64, &gaussian::<f64>(200, 20_000, 8));
    assert!((4..=16).contains(&report.phase(Phase::Select).unwrap().barriers));
    let tasks = report.trace.unwrap().tasks;
    assert!(tasks.iter().all(|task| task.after.len() <= 6) && tasks.iter().any(|task| task.worker == 63));
    assert!(tasks.iter().map(|task| task.seconds).sum::<f64>() <= report.seconds);
}

#[test]
fn every_call_can_be_traced_and_none_is_by_default() {
    let (small, options) = (gaussian::<f64>(8, 8, 9), Options::new().trace(true));
    assert!(Options::new().qr(&small).unwrap().report().trace.is_none());
    let mut report = options.qr(&small).unwrap().report().clone();
    report.absorb(&options.tuxv(gaussian::<f64>(300, 200, 9)).map(|tuxv| tuxv.report).unwrap());
    let tasks = report.trace.unwrap().tasks;
    assert!(tasks[0].phase == Phase::Sweep && tasks[1].start >= tasks[0].seconds);
    assert!(
        tasks
            .iter()
            .enumerate()
            .all(|(place, task)| task.after.iter().all(|&earlier| (1..place).contains(&earlier)))
    );
}

#[test]
fn a_trace_has_all_the_work_of_each_phase() {
    let (a, options) =
        (with_spectrum::<f64>(900, 800, &falling(800, 1e-10)), method(Method::Rqrcp).block(32));
    let report = rehearsed(&options, 6, &a);
    assert!(report.routes.iter().any(|&(route, _)| route == Route::LookAhead));
    let tasks = &report.trace.as_ref().unwrap().tasks;
    for phase in &report.phases {
        for (worker, counted) in phase.workers.iter().enumerate() {
            let own = || tasks.iter().filter(|task| (task.phase, task.worker) == (phase.phase, worker));
            let traced: f64 = own().map(|task| task.seconds).sum();
            assert!((traced - counted.busy_seconds).abs() < 1e-9, "{} on worker {worker}", phase.phase);
            assert!(counted.flops == 0 || own().count() > 0, "{} on worker {worker}", phase.phase);
        }
    }
    // Each step has a task on each worker that it was handed to.
    let (handoffs, helped) =
        (report.phases.iter().map(|phase| phase.handoffs), tasks.iter().filter(|task| task.worker > 0));
    assert!(helped.count() as u64 >= handoffs.sum::<u64>());
}
