//! A pivot rule and a sketch of the caller's own.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rqrcp::own::{Cost, Sample, Sketch};
use rqrcp::{Error, Input, Mat, MatMut, MatRef, Method, Options, Phase, Report, Route, Scalar, Team};

use crate::support::*;

const WITH_BLOCKS: [Method; 3] = [Method::Rqrcp, Method::Rsrqrcp, Method::Trqrcp];

/// Pivots as the library does, by a call to the library.
fn classical<T: Scalar>(sample: Sample<'_, T>, _: &mut Cost) -> Vec<usize> {
    method(Method::Qrcp).rank(sample.count).qr(sample.matrix).unwrap().permutation()[..sample.count].to_vec()
}

fn shortest<T: Scalar>(sample: Sample<'_, T>, _: &mut Cost) -> Vec<usize> {
    let mut columns = Vec::from_iter(0..sample.norms.len());
    columns.sort_by(|&i, &j| sample.norms[i].total_cmp(&sample.norms[j]));
    columns[..sample.count].to_vec()
}

struct Dense<T>(Mat<T>);

fn dense<T: Scalar>(size: f64) -> impl Fn(usize, usize, u64) -> Dense<T> {
    move |rows, cols, seed| Dense(scale_columns(&gaussian(rows, cols, seed), |_| size))
}

impl<T: Scalar> Sketch<T> for Dense<T> {
    fn apply(&self, a: MatRef<'_, T>, mut sample: MatMut<'_, T>, cost: &mut Cost) {
        assert!(sample.as_ref().columns().flatten().all(|&entry| entry == T::ZERO));
        sample.copy_from(times(&self.0, &a.to_mat()).as_ref());
        cost.flops += a.cols() as u64;
        cost.words += 2 * a.cols() as u64;
    }
}

fn decaying<T: Scalar>(rows: usize, cols: usize, last: f64) -> Mat<T> {
    with_spectrum(rows, cols, &falling(rows.min(cols), last))
}

fn team(threads: usize) -> Options {
    Options::new().team(&Team::builder().threads(threads).build().unwrap())
}

fn times_taken(report: &Report, route: Route) -> usize {
    report.routes.iter().find(|(taken, _)| *taken == route).map_or(0, |&(_, times)| times)
}

fn cost_of(report: &Report, phase: Phase) -> [u64; 2] {
    let phase = report.phases.iter().find(|each| each.phase == phase).unwrap();
    [phase.flops(), phase.words()]
}

fn assert_as_good<T: Scalar>(a: &Mat<T>, options: &Options) {
    let (qr, best) = (options.qr(a).unwrap(), method(Method::Qrcp).qr(a).unwrap());
    assert_stable(a, &qr);
    let errors = tail_norms(&qr.r().unwrap()).into_iter().zip(tail_norms(&best.r().unwrap()));
    let worst = errors.take(a.rows().min(a.cols()) - 10).map(|(own, best)| own / best).fold(0.0, f64::max);
    assert!(worst < 1.6, "{worst} with {options:?}");
}

fn own_parts_pivot_as_well_as_ours<T: Scalar>() {
    let a = decaying::<T>(130, 110, 1e-4);
    for name in WITH_BLOCKS {
        let options = method(name).block(16);
        assert_as_good(&a, &options.clone().pivot_rule(classical::<T>));
        assert_as_good(&a, &options.clone().sketch(dense::<T>(1.0)));
        assert_as_good(&a, &options.pivot_rule(classical::<T>).sketch(dense::<T>(1.0)));
    }
}

in_every_type!(own_parts_pivot_as_well_as_ours);

#[test]
fn the_bound_on_the_diagonal_holds_for_the_worst_rule() {
    let low_rank = with_spectrum::<f64>(90, 120, &falling(37, 1e-3));
    let graded = scale_columns(&gaussian::<f64>(100, 80, 1), |j| 0.5f64.powi((j * 37 % 80) as i32));
    for (a, rank) in [(low_rank, Some(37)), (graded, None), (Mat::from_fn(70, 70, |_, _| 1.0), Some(1))] {
        for name in WITH_BLOCKS {
            let qr = method(name).block(8).pivot_rule(shortest::<f64>).qr(&a).unwrap();
            assert_stable(&a, &qr);
            let diagonal = qr.diagonal();
            for (i, pivot) in diagonal.iter().enumerate().take(qr.rank() + 1) {
                assert!(diagonal[i..].iter().all(|later| later.abs() <= 10.0 * pivot.abs()), "{name} at {i}");
            }
            assert!(rank.map_or(times_taken(qr.report(), Route::LongestAdded) > 0, |rank| qr.rank() == rank));
        }
    }
}

#[test]
fn a_rule_is_obeyed_and_told_which_columns_are_left() {
    let a = gaussian::<f64>(200, 40, 2);
    let last_two = |sample: Sample<'_, f64>, _: &mut Cost| {
        let mut places = Vec::from_iter(0..sample.columns.len());
        places.sort_by_key(|&place| std::cmp::Reverse(sample.columns[place]));
        places[..2].to_vec()
    };
    let qr = Options::new().block(4).keep(3).pivot_rule(last_two).qr(&a).unwrap();
    assert_eq!((qr.method(), &qr.permutation()[..3]), (Method::Rqrcp, &[0, 1, 2][..]));
    for (pair, last) in qr.permutation()[3..35].chunks(2).zip((0..40).rev().step_by(2)) {
        assert_eq!((pair[0].max(pair[1]), pair[0].min(pair[1])), (last, last - 1));
    }
}

#[test]
fn the_size_of_a_sketch_changes_nothing() {
    let a = decaying::<f64>(150, 150, 1e-6);
    let run = |size: f64| Options::new().block(16).sketch(dense::<f64>(size)).qr(&a).unwrap();
    for size in [2f64.powi(-300), 2f64.powi(300)] {
        assert_eq!((run(size).permutation(), run(size).report().resketches), (run(1.0).permutation(), 0));
    }
    assert_stable(&a, &run(0.0));
}

#[test]
fn a_sketch_reaches_a_trailing_matrix_that_is_never_formed() {
    // The fall is too deep for one sample, and the columns of a row-major matrix must be copied.
    let a = decaying::<f64>(120, 230, 1e-14);
    let transposed = adjoint(&a);
    let options = Options::new().block(8).sketch(dense::<f64>(1.0));
    let stored = options.clone().method(Method::Rqrcp).qr(&a).unwrap();
    let input = Input::row_major(transposed.as_slice(), 120, 230).unwrap();
    let implied = options.method(Method::Trqrcp).qr(input).unwrap();
    assert!(implied.report().resketches > 0);
    assert_eq!(implied.permutation()[..90], stored.permutation()[..90]);
}

#[test]
fn own_parts_give_the_same_bits_and_look_ahead_on_several_threads() {
    let a = decaying::<f64>(420, 400, 1e-5);
    let run = |threads| {
        let options = team(threads).force(Route::LookAhead);
        options.pivot_rule(classical::<f64>).sketch(dense::<f64>(1.0)).qr(&a).unwrap()
    };
    let (one, four) = (run(1), run(4));
    assert!(times_taken(four.report(), Route::LookAhead) > 0);
    assert_eq!(one.r().unwrap().as_slice(), four.r().unwrap().as_slice());
}

#[test]
fn a_rule_may_wait_for_a_thread_that_uses_the_same_team() {
    let (options, inner) = (team(2).force(Route::LookAhead), gaussian::<f64>(400, 400, 3));
    let (shared, calls) = (options.clone(), AtomicU64::new(0));
    let rule = move |sample: Sample<'_, f64>, cost: &mut Cost| {
        if calls.fetch_add(1, Relaxed) == 1 {
            std::thread::scope(|scope| {
                assert_eq!(scope.spawn(|| shared.qr(&inner).unwrap().rank()).join().unwrap(), 400)
            });
        }
        classical(sample, cost)
    };
    assert_eq!(options.pivot_rule(rule).qr(gaussian::<f64>(400, 400, 4)).unwrap().rank(), 400);
}

#[test]
fn the_report_and_the_trace_show_the_stated_cost() {
    let stated = Arc::new(Mutex::new([0; 2]));
    let sum = Arc::clone(&stated);
    let rule = move |sample: Sample<'_, f64>, cost: &mut Cost| {
        (cost.flops, cost.words) = (1000 + sample.columns.len() as u64, 7);
        let mut sum = sum.lock().unwrap();
        *sum = [sum[0] + cost.flops, sum[1] + cost.words];
        classical(sample, cost)
    };
    for (threads, order) in [(1, 100), (3, 400)] {
        *stated.lock().unwrap() = [0; 2];
        let options = team(threads).trace(true).pivot_rule(rule.clone()).sketch(dense::<f64>(1.0));
        let qr = options.qr(gaussian::<f64>(order, order, 5)).unwrap();
        let (report, tasks) = (qr.report(), &qr.report().trace.as_ref().unwrap().tasks);
        assert_eq!(cost_of(report, Phase::Select), *stated.lock().unwrap());
        assert!(cost_of(report, Phase::Sketch)[1] >= 2 * order as u64);
        for phase in &report.phases {
            let own = tasks.iter().filter(|task| task.phase == phase.phase);
            let traced = own.fold([0; 2], |sum, task| [sum[0] + task.flops, sum[1] + task.words]);
            assert_eq!(traced, cost_of(report, phase.phase), "{}", phase.phase);
        }
    }
}

#[test]
fn a_faulty_rule_gives_an_error_that_names_the_fault() {
    type Rule = fn(Sample<'_, f64>) -> Vec<usize>;
    let rules: [(Rule, &str); 6] = [
        (|_| vec![], "chose 0 columns"),
        (|sample| (0..=sample.count).collect(), "must choose from 1 to"),
        (|sample| vec![sample.columns.len()], "of a sample that has"),
        (|_| vec![3, 1, 3], "column 3 twice"),
        (|_| panic!("no idea"), "panicked: no idea"),
        (|sample| vec![sample.columns[usize::MAX]], "index out of bounds"),
    ];
    let (a, options) = (gaussian::<f64>(400, 400, 6), team(3).force(Route::LookAhead));
    for ((rule, expected), name) in rules.into_iter().zip(WITH_BLOCKS.into_iter().cycle()) {
        // The first block goes well, so that the fault comes during look-ahead.
        let later = move |sample: Sample<'_, f64>, cost: &mut Cost| {
            if sample.columns.len() == 400 { classical(sample, cost) } else { rule(sample) }
        };
        let error = options.clone().method(name).pivot_rule(later).qr(&a).unwrap_err();
        assert!(matches!(error, Error::OwnPart { .. }) && error.to_string().contains(expected), "{error}");
    }
    assert_eq!(options.qr(&a).unwrap().rank(), 400);
}

#[test]
fn a_faulty_sketch_gives_an_error_too() {
    let (a, options) = (gaussian::<f64>(400, 400, 7), team(3));
    let faults = [
        (options.clone().sketch(dense::<f64>(f64::NAN)), "NaN"),
        (options.clone().sketch(|_, _, _| -> Dense<f64> { panic!("no draw") }), "no draw"),
        (options.clone().sketch(|rows, cols, seed| dense::<f64>(1.0)(rows + 1, cols, seed)), "panicked"),
    ];
    for (options, expected) in faults {
        let message = options.qr(&a).unwrap_err().to_string();
        assert!(message.starts_with("the sketch failed") && message.contains(expected), "{message}");
    }
}

#[test]
fn a_part_that_could_not_be_used_is_refused() {
    let a = gaussian::<f64>(50, 50, 8);
    let (rule, sketch) =
        (Options::new().pivot_rule(classical::<f64>), Options::new().sketch(dense::<f64>(1.0)));
    let refusals = [
        (rule.clone().method(Method::Hybrid).qr(&a), "cannot use a given pivot rule"),
        (rule.clone().method(Method::Ssrqrcp).qr(&a), "cannot use a given pivot rule"),
        (rule.clone().as_published(true).qr(&a), "as published"),
        (Options::new().pivot_rule(classical::<f32>).qr(&a), "scalar type"),
        (Options::new().sketch(dense::<f32>(1.0)).qr(&a), "scalar type"),
        (sketch.clone().method(Method::Ssrqrcp).qr(&a), "cannot use a given pivot rule or sketch"),
        (sketch.clone().omega(&a).qr(&a), "if omega is given"),
        (sketch.qr(&compress(&a)), "sparse"),
    ];
    for (outcome, expected) in refusals {
        assert!(outcome.as_ref().is_err_and(|error| error.to_string().contains(expected)), "{expected}");
    }
    assert_eq!(rule.block(8).qr(&compress(&a)).unwrap().rank(), 50);
}

#[test]
fn a_call_that_would_ignore_a_part_refuses_it() {
    let (a, options) = (gaussian::<f64>(50, 50, 9), Options::new().rank(9).pivot_rule(classical::<f64>));
    let is_refused = |error| matches!(error, Error::InvalidOption { name: "pivot_rule", .. });
    assert!(is_refused(options.lstsq(&a, &a).unwrap_err()));
    assert!(is_refused(options.clone().refine(true).id(&a).unwrap_err()));
    #[cfg(feature = "svd")]
    assert!(is_refused(options.svd(&a).unwrap_err()));
    assert_eq!(options.id(&a).unwrap().columns, options.qr(&a).unwrap().permutation()[..9]);
}

#[test]
fn there_is_a_sample_when_dependent_kept_columns_shorten_the_only_block() {
    let a = scale_columns(&gaussian::<f64>(30, 10, 10), |j| f64::from(j >= 2));
    let id = Options::new().keep(2).pivot_rule(classical::<f64>).id(&a).unwrap();
    assert!(id.columns[..2] == [0, 1] && id.error < 1e-14);
}
