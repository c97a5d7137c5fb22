//! Random options: a method, a kind of input, where to stop, and routes to force or avoid.

use rqrcp::{Method, Options, Route, Simd, Team};

use super::generator::Case;
use crate::awkward::Dice;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Dense,
    RowMajor,
    Sparse,
    Implicit,
}

impl Kind {
    pub const DENSE: &[Self] = &[Self::Dense, Self::Dense, Self::RowMajor];
    pub const ANY: &[Self] =
        &[Self::Dense, Self::Dense, Self::Dense, Self::RowMajor, Self::Sparse, Self::Implicit];
}

/// Options, and what the judges need to know of them.
pub struct Request {
    pub options: Options,
    pub kind: Kind,
    pub method: Method,
    pub rank: Option<usize>,
    pub tolerance: Option<f64>,
    pub keep: usize,
    pub is_strong: bool,
    /// Whether the pivots of a QR come from a rule of the caller's that takes the columns as they come.
    pub has_own_rule: bool,
    pub description: String,
}

impl Request {
    /// A full factorization of one of these `kinds` of input, by any method that `suits`.
    pub fn new(dice: &mut Dice, team: &Team, kinds: &[Kind], suits: fn(Method) -> bool) -> Self {
        let kind = dice.pick(kinds);
        let methods = match kind {
            Kind::Dense | Kind::RowMajor => [Method::ALL, &[Method::Auto, Method::Hybrid].repeat(4)].concat(),
            Kind::Sparse | Kind::Implicit => vec![Method::Auto, Method::Trqrcp, Method::Ssrqrcp],
        };
        let method = dice.pick(&Vec::from_iter(methods.into_iter().filter(|&method| suits(method))));
        // The draw does not depend on their number, so that a seed gives the same matrices on any processor.
        let back_ends = Vec::from_iter(Simd::ALL.iter().copied().filter(|simd| simd.is_available()));
        let (simd, seed) = (back_ends[dice.below(60) % back_ends.len()], dice.below(1000) as u64);
        let options = Options::new().team(team).method(method).simd(simd).seed(seed).cache_bytes(1 << 20);
        let has_own_rule =
            seed % 3 == 0 && matches!(method, Method::Rqrcp | Method::Rsrqrcp | Method::Trqrcp);
        let description = format!(
            "{kind:?} {method} {simd} seed {seed}{}",
            if has_own_rule { " (own rule in qr)" } else { "" }
        );
        let mut this = Self {
            options,
            kind,
            method,
            rank: None,
            tolerance: None,
            keep: 0,
            is_strong: false,
            has_own_rule,
            description,
        };
        if dice.below(8) == 0 {
            return this;
        }

        if dice.below(4) > 0 {
            let (block, padding) = (dice.pick(&[1, 2, 3, 4, 5, 8, 8, 13, 24]), dice.pick(&[0, 2, 8, 8]));
            this =
                this.with(&format!("block {block} padding {padding}"), &|o| o.block(block).padding(padding));
        }
        // Otherwise a small matrix would meet few other routes.
        if dice.below(5) > 0 {
            this = this.avoiding(Route::SmallKernel).avoiding(Route::KernelFinish);
        }
        // Few shapes have room for these.
        if dice.below(3) == 0 {
            this = this.forcing(Route::Fold).forcing(Route::LongList).forcing(Route::SomeRows);
        }
        for _ in 0..dice.below(16) {
            let route = dice.pick(Route::ALL);
            this = if dice.below(3) > 0 { this.forcing(route) } else { this.avoiding(route) };
        }
        this
    }

    pub fn with(self, what: &str, change: &dyn Fn(Options) -> Options) -> Self {
        Self { options: change(self.options), description: format!("{} {what}", self.description), ..self }
    }

    pub fn forcing(self, route: Route) -> Self {
        self.with(&format!("+{route}"), &|options| options.force(route))
    }

    pub fn avoiding(self, route: Route) -> Self {
        self.with(&format!("-{route}"), &|options| options.avoid(route))
    }

    pub fn with_rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self.with(&format!("rank {rank}"), &|options| options.rank(rank)) }
    }

    /// Stops at a rank, at a tolerance, or at the first of both.
    pub fn truncated(mut self, dice: &mut Dice, case: &Case) -> Self {
        let (rule, epsilon) = (dice.below(5), case.library.epsilon());
        if rule < 3 {
            self = self.with_rank(1 + dice.below(case.a.rows.min(case.a.cols())));
        }
        if rule >= 2 {
            let tolerance = dice.pick(&[5.0 * epsilon, 40.0 * epsilon, 1e3 * epsilon, 1e-3, 0.03, 0.3]);
            self = self.with(&format!("tolerance {tolerance:.1e}"), &|options| options.tolerance(tolerance));
            self.tolerance = Some(tolerance);
        }
        self
    }

    /// Now and then, keeps some columns first.
    pub fn keeping(self, dice: &mut Dice, case: &Case) -> Self {
        let keep =
            dice.pick(&[0, 0, 0, 0, 0, 0, 1, 5]).min(self.rank.unwrap_or(usize::MAX)).min(case.a.cols());
        Self { keep, ..self.with(&format!("keep {keep}"), &|options| options.keep(keep)) }
    }
}
