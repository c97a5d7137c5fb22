//! Every route of `qr`, `lstsq`, `svd`, `id` and `cur`, on matrices with structure, against a plain reference in twice
//! the precision.
//!
//! `RQRCP_TEST_EFFORT` multiplies the number of seeds, and `RQRCP_TEST_SEED` runs one alone. With `--nocapture` it prints
//! how often each route was taken, and how close each check came to its limit.

mod calls;
mod generator;
mod judges;
mod matrix;
mod record;
mod reference;
mod request;
mod wide;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rqrcp::{Route, Team};

use self::calls::LIBRARIES;
use self::generator::{Case, shape};
use self::record::Record;
use crate::awkward::{Dice, effort};

const SEEDS: u64 = 1000;

/// Later seeds whose matrices are of rare kinds.
const RARE_SEEDS: &[&[u64]] = &[
    // Ill-posed polynomial fits whose shortest solutions cancel, and wide systems whose light rows have columns of their own.
    &[1994, 4931, 3248, 3856],
    // Fits whose light rows mislead, whose tiny columns leave few rows spare, or that are long enough to pass for exact.
    &[10733, 4353, 14307, 1353],
    // Shortest solutions that cancel a little, or that fit a little worse than the basic ones.
    &[10044, 37011, 12083, 80496, 82419, 86170, 126128, 11013],
    // Real coefficients of dependent columns that are as small as rounding error.
    &[6472, 32846, 53518, 54174],
    // Rounding error of a residual, of a dependent column's coefficients or of a zero column's, which a small column magnifies.
    &[29829, 28283, 29050, 106450],
    // Large columns that repeat and that small ones span, or that nearly repeat in uneven rows.
    &[47465, 52541, 58381, 81645, 102773],
    // Uneven rows in a TSQR panel, heavy rows that cancel within a block, or singular values that rounding error displaces.
    &[1969, 3308, 4100, 2204, 2916, 11009, 11215, 15212, 3943, 6434, 10329, 12318],
    // Singular values that underflow or that the pivots hide, and vectors whose entries are nearly tied.
    &[19031, 29048, 75894, 32947, 57944, 72325, 36050, 71209],
    // Columns that shrink to rounding level as a whole, and yet are real in light rows.
    &[1042, 1291, 1736, 3115],
    // A sparse matrix with light rows, and a singular pattern that could be balanced to look regular.
    &[1714, 5404],
    // A kept column that spoils a basis, and a repeated one that seems to lower the error of a refined ID.
    &[10979, 52644],
];

/// One seed in so many has a matrix that is large enough for a team.
const TEAM_EVERY: u64 = 160;

/// One in so many has each of the matrices that chance would seldom make.
const SPECIAL_EVERY: u64 = 25;

#[test]
fn every_route_keeps_the_promises() {
    let only: Option<u64> = std::env::var("RQRCP_TEST_SEED").ok().map(|text| text.parse().unwrap());
    let (mut record, teams) =
        (Record::default(), [1, 2].map(|sockets| Team::builder().machine(sockets, 1).build().unwrap()));
    let all = || BTreeSet::from_iter((0..SEEDS * effort()).chain(RARE_SEEDS.concat()));
    for seed in only.map_or_else(all, |seed| BTreeSet::from([seed])) {
        record.seed = seed;
        let has_ended = catch_unwind(AssertUnwindSafe(|| try_seed(&mut record, &teams))).is_ok();
        record.holds("nothing panics", has_ended);
    }
    println!("{record}");
    assert!(record.failures.is_empty(), "these seeds fail: {:?}", record.failures);

    let of_svd = [Route::KrylovSvd, Route::GramSvd, Route::PivotedSvd, Route::JacobiSvd];
    let is_missed = |route: &&Route| {
        record.times_taken(**route) == 0 && (cfg!(feature = "svd") || !of_svd.contains(route))
    };
    let missed = Vec::from_iter(Route::ALL.iter().filter(is_missed));
    assert!(only.is_some() || missed.is_empty(), "no call took these routes: {missed:?}");
}

/// Makes one matrix, and judges several calls of one kind on it.
fn try_seed(record: &mut Record, [alone, pair]: &[Team; 2]) {
    let dice = &mut Dice::new(record.seed);
    let library = dice.pick(&LIBRARIES);
    if record.seed.is_multiple_of(TEAM_EVERY) {
        let shape = (200 + dice.below(30), 200 + dice.below(30));
        let case = Case::new(dice, library, shape);
        return judges::qr::on_a_team(record, dice, pair, &case);
    }
    let shape = shape(dice);
    let case = match record.seed % SPECIAL_EVERY {
        1 => Case::with_hidden_rank(dice, library),
        2 => Case::with_light_rows(dice, library),
        _ => Case::new(dice, library, shape),
    };
    match dice.below(10) {
        0..3 => judges::qr::run(record, dice, alone, &case),
        3..6 => judges::least_squares::run(record, dice, alone, &case),
        6..8 => judges::columns::run(record, dice, alone, &case),
        #[cfg(feature = "svd")]
        _ => judges::svd::run(record, dice, alone, case),
        #[cfg(not(feature = "svd"))]
        _ => {}
    }
}
