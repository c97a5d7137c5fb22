//! Rows dealt out among processes, which threads and channels stand in for.

use rqrcp::distributed::{Channels, Distribution, Link};
use rqrcp::{Error, Mat, Method, Options, Scalar, Team, Workspace};

use crate::support::*;

in_every_type!(every_layout_gives_a_stable_qr);

/// Runs `job` on each process with its rows of `a`, and returns what each gives.
fn spread<T: Scalar, V: Send>(
    a: &Mat<T>,
    processes: usize,
    block: usize,
    job: impl Fn(usize, Distribution<'_>, Mat<T>) -> V + Sync,
) -> Vec<V> {
    Channels::run(processes, |link| {
        let distribution = Distribution::new(link, a.rows(), block).unwrap();
        let rows: Vec<usize> = distribution.layout().runs(a.rows()).flatten().collect();
        job(link.index(), distribution, Mat::from_fn(rows.len(), a.cols(), |i, j| a[(rows[i], j)]))
    })
}

/// Checks the factors, and returns the rank, the columns factored and the error.
fn check<T: Scalar>(a: &Mat<T>, processes: usize, block: usize, options: &Options) -> (usize, usize, f64) {
    let options = options.clone().team(&Team::new(1).unwrap());
    let parts = spread(a, processes, block, |_, distribution, mut local| {
        let copied = distribution.qr(&options, local.as_ref()).unwrap();
        let qr = distribution.qr_in_place(&options, local.as_mut(), &mut Workspace::new()).unwrap();
        let (r, decisions) =
            (qr.r().unwrap(), (qr.permutation().to_vec(), qr.rank(), qr.factored(), qr.error()));
        assert!((0..r.cols()).all(|j| r.col(j).starts_with(qr.r_column(j))));
        let q = qr.into_thin_q(|q| q.to_mat());
        assert!(q == copied.thin_q().unwrap() && r == copied.r().unwrap());
        (q, r, decisions)
    });
    assert!(parts.iter().all(|part| part.2 == parts[0].2), "the processes disagree");
    let (q, r) = (
        assemble(parts.iter().map(|part| &part.0), block),
        assemble(parts.iter().map(|part| &part.1), block),
    );
    let (permutation, rank, factored, error) = &parts[0].2;
    assert_factors(a, &q, &r, permutation, &format!("{processes} processes with {options:?}"));
    (*rank, *factored, *error)
}

fn every_layout_gives_a_stable_qr<T: Scalar>() {
    for (m, n, processes, block) in
        [(0, 4, 2, 4), (2, 40, 3, 16), (150, 110, 1, 32), (130, 170, 4, 8), (333, 70, 3, 24), (90, 60, 7, 6)]
    {
        let (full, low) = (gaussian::<T>(m, n, 1), with_spectrum::<T>(m, n, &falling(m.min(19), 0.1)));
        for chosen in
            [Method::Auto, Method::Rsrqrcp, Method::Ssrqrcp, Method::Trqrcp, Method::Qr, Method::QrPresorted]
        {
            assert_eq!(check(&full, processes, block, &method(chosen)).0, m.min(n));
            assert_eq!(check(&full, processes, block, &method(chosen).rank(21)).1, m.min(21));
            assert!(check(&low, processes, block, &method(chosen)).0 == m.min(19) || !chosen.reveals_rank());
        }
    }
}

#[test]
fn all_take_the_same_decisions_on_hard_input() {
    let decaying = with_spectrum::<f64>(260, 900, &falling(260, 1e-25));
    for chosen in [Method::Rqrcp, Method::Trqrcp] {
        let alone = method(chosen).tolerance(1e-12).qr(&decaying).unwrap().factored();
        for unit in [1.0, 1e-200, 1e307] {
            let (_, factored, error) =
                check(&scale_columns(&decaying, |_| unit), 5, 16, &method(chosen).tolerance(1e-12));
            assert!(error <= 1e-12 && factored.abs_diff(alone) <= 3);
        }
        assert_eq!(check(&Mat::from_fn(200, 200, |_, _| 1.0f32), 3, 8, &method(chosen)).0, 1);
        assert_eq!(check(&Mat::<f64>::zeros(50, 60), 3, 8, &method(chosen)).0, 0);
    }
}

#[test]
fn tuxv_matches_its_reported_error() {
    let a = with_spectrum::<rqrcp::c64>(140, 90, &falling(90, 1e-16));
    for options in [Options::new().rank(30).iterations(2), Options::new().tolerance(1e-11)] {
        let parts =
            spread(&a, 3, 16, |_, distribution, local| distribution.tuxv(&options, local.as_ref()).unwrap());
        assert!(parts.iter().all(|part| part.x == parts[0].x && part.v == parts[0].v));
        let u = assemble(parts.iter().map(|part| &part.u), 16);
        let error = relative_error(&times(&times(&u, &parts[0].x), &adjoint(&parts[0].v)), &a);
        assert!(orthogonality(&u) < THRESHOLD && (error / parts[0].error - 1.0).abs() < 0.01);
    }
}

#[test]
fn messages_grow_with_the_blocks_and_not_the_columns() {
    let a = gaussian::<f64>(1200, 240, 2);
    let messages = |block| {
        let sent = spread(&a, 4, 48, |_, distribution, local| {
            let qr = distribution.qr(&method(Method::Rqrcp).block(block), local.as_ref()).unwrap();
            qr.report().phases.iter().map(|phase| phase.messages).sum::<u64>()
        });
        sent.into_iter().max().unwrap() as usize
    };
    for block in [12, 48] {
        assert!((4..=12).contains(&((messages(block) - 10) / (240 / block))), "{} messages", messages(block));
    }
}

#[test]
fn a_failure_on_one_process_ends_all() {
    let mut a = gaussian::<f64>(100, 30, 3);
    let errors = |a: &Mat<f64>, options: &(dyn Fn(usize) -> Options + Sync)| {
        spread(a, 3, 8, |index, distribution, local| {
            distribution.qr(&options(index), local.as_ref()).unwrap_err()
        })
    };
    let found = errors(&a, &|index| Options::new().block(usize::from(index != 1)));
    assert!(matches!(
        found[..],
        [Error::OtherProcess { process: 1, .. }, Error::InvalidOption { .. }, Error::OtherProcess { .. }]
    ));
    assert!(
        errors(&a, &|index| Options::new().rank(index))
            .iter()
            .all(|error| error.to_string() == "rank must be the same on every process")
    );
    assert!(
        errors(&a, &|_| method(Method::Qrcp))
            .iter()
            .all(|error| matches!(error, Error::UnsuitableMethod { .. }))
    );
    a[(43, 5)] = f64::NAN;
    assert!(
        errors(&a, &|_| Options::new())
            .iter()
            .all(|error| matches!(error, Error::NotANumber { row: 43, col: 5, .. }))
    );
}

#[test]
fn processes_that_make_unlike_calls_are_refused() {
    let differ = |errors: Vec<Error>, what: &str| {
        let expected = format!("{what} must be the same on every process");
        assert!(errors.iter().all(|error| error.to_string() == expected), "{errors:?}");
    };
    let (a, options) = (gaussian::<f64>(100, 60, 4), Options::new().rank(10));
    differ(
        Channels::run(2, |link| Distribution::new(link, 9, 1 + link.index()).unwrap_err()),
        "the block of rows",
    );
    assert_eq!(Channels::run(2, |link| Distribution::new(link, 9, link.index()).is_err()), [true; 2]);

    let qr_or_tuxv = |index, distribution: Distribution<'_>, local| match index {
        0 => distribution.qr(&options, local).unwrap_err(),
        _ => distribution.tuxv(&options, local).unwrap_err(),
    };
    differ(spread(&a, 2, 8, qr_or_tuxv), "the call");
    let q_or_adjoint = |index, distribution: Distribution<'_>, mut local: Mat<f64>| {
        let qr = distribution.qr(&options, &local).unwrap();
        if index == 0 { qr.apply_q(&mut local) } else { qr.apply_q_adjoint(&mut local) }.unwrap_err()
    };
    differ(spread(&a, 2, 8, q_or_adjoint), "the call");

    // Both blocks exceed the rank, and differ only once the oversampling is added.
    #[cfg(feature = "svd")]
    differ(
        spread(&a, 2, 48, |index, distribution, local| {
            distribution.svd(&options.clone().oversampling(20).block(16 + 8 * index), local).unwrap_err()
        }),
        "block",
    );
}

#[test]
fn some_processes_may_give_their_rows_away_and_others_lend_them() {
    let ranks = spread(&gaussian::<f64>(100, 60, 5), 2, 8, |index, distribution, local| {
        let options = method(Method::Rqrcp);
        if index == 0 { distribution.qr(&options, local) } else { distribution.qr(&options, &local) }
            .unwrap()
            .rank()
    });
    assert_eq!(ranks, [60, 60]);
}

#[test]
fn a_hidden_rank_is_warned_of_on_every_process() {
    let kahan = Mat::from_fn(200, 200, |i, j| {
        let entry = if i == j {
            1.0
        } else if i < j {
            -0.28
        } else {
            0.0
        };
        entry * 0.96f64.powi(i as i32)
    });
    for (a, is_hidden) in [(kahan, true), (gaussian(200, 200, 1), false)] {
        let ranks = Channels::run(3, |link| {
            let distribution = Distribution::new(link, 200, 24).unwrap();
            let own: Vec<usize> = distribution.layout().runs(200).flatten().collect();
            distribution
                .qr(&Options::new().keep(200), rows(&a, &own))
                .map(|qr| (qr.rank(), qr.warnings().len()))
        });
        assert_eq!(ranks, vec![Ok((200 - usize::from(is_hidden), 0)); 3]);
    }
}
