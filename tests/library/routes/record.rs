//! What the judges have found, and the routes of the calls that they have judged.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;

use rqrcp::{Error, Route};

use super::generator::Case;
use super::request::Request;

#[derive(Default)]
pub struct Record {
    pub seed: u64,
    pub failures: BTreeSet<u64>,
    /// The call that is being judged, and a description of its input.
    call: &'static str,
    input: String,
    calls: usize,
    routes: HashMap<Route, usize>,
    /// For each call and check, how often it was made, and the largest share of its limit that was used.
    checks: BTreeMap<(&'static str, &'static str), (usize, f64)>,
}

impl Record {
    pub fn begin(&mut self, call: &'static str, case: &Case, request: &Request) {
        (self.call, self.input) = (call, format!("{}; {}", case.description, request.description));
        self.calls += 1;
    }

    /// Every request is valid, so an error is a failure.
    pub fn accept<V>(&mut self, result: Result<V, Error>) -> Option<V> {
        result.inspect_err(|error| self.fail(&format!("it is refused: {error}"))).ok()
    }

    pub fn count(&mut self, routes: &[(Route, usize)]) {
        self.input += "; it took";
        for &(route, _) in routes {
            *self.routes.entry(route).or_default() += 1;
            self.input += &format!(" {route}");
        }
    }

    pub fn times_taken(&self, route: Route) -> usize {
        self.routes.get(&route).copied().unwrap_or(0)
    }

    /// Checks that each value is within the limit that it is paired with.
    pub fn each_within(&mut self, check: &'static str, pairs: &mut dyn Iterator<Item = (f64, f64)>) {
        let share = |(value, limit): (f64, f64)| if value == 0.0 { 0.0 } else { (value / limit).abs() };
        let Some((place, worst)) = pairs.map(share).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return;
        };
        let (count, most) = self.checks.entry((self.call, check)).or_default();
        (*count, *most) = (*count + 1, most.max(worst));
        if worst > 1.0 || worst.is_nan() {
            self.fail(&format!("{check}: {worst:.2e} times the limit at place {place}"));
        }
    }

    pub fn within(&mut self, check: &'static str, value: f64, limit: f64) {
        self.each_within(check, &mut std::iter::once((value, limit)));
    }

    pub fn holds(&mut self, claim: &str, is_true: bool) {
        if !is_true {
            self.fail(&format!("it is false that {claim}"));
        }
    }

    fn fail(&mut self, why: &str) {
        println!("seed {}, {}, {why}\n    {}", self.seed, self.call, self.input);
        self.failures.insert(self.seed);
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{} calls were judged", self.calls)?;
        for &route in Route::ALL {
            writeln!(f, "{:7} took {route}", self.times_taken(route))?;
        }
        for ((call, check), (count, most)) in &self.checks {
            writeln!(f, "{count:7} checks used up to {most:.2} of the limit: {call}, {check}")?;
        }
        Ok(())
    }
}
