//! Backward error and loss of orthogonality against the condition number, for each method and each kind of panel.

use rqrcp::{Mat, MatRef, Method, Options, Route};
use rqrcp_formats::generate::with_spectrum;
use rqrcp_formats::memory;
use rqrcp_kernels::Backend;
use rqrcp_kernels::product::{Blocking, Mode, Multiplier};
use serde::{Deserialize, Serialize};

use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last, number, round_size};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style, add_each};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "stability", tables: &["quality-stability"], measure, draw };

/// They are closest where the kinds of panel that square them reach their limits.
const CONDITIONS: [f64; 12] = [1.0, 2.0, 4.0, 10.0, 1e2, 1e4, 1e6, 1e7, 1e8, 1e10, 1e13, 1e16];

/// Householder's method comes first in each list, and the others are judged by it.
const HOUSEHOLDER: Algorithm = Algorithm::Qr(Method::QrUnblocked);
const PANELS: [Route; 4] =
    [Route::HouseholderPanel, Route::CholeskyPanel, Route::TwoRoundPanel, Route::TsqrPanel];

#[derive(Serialize, Deserialize)]
pub struct Row {
    /// `method`, or `panel` for a matrix of one block with a forced kind of panel.
    varied: String,
    method: String,
    rows: usize,
    cols: usize,
    condition: f64,
    /// The kind that the library took in place of the forced one. The errors are then those of that kind.
    refused_for: Option<String>,
    /// ‖AP − QR‖/‖A‖ and ‖QᵀQ − I‖/‖I‖ in the Frobenius norm, for the worst seed.
    backward_error: f64,
    orthogonality_loss: f64,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let (rows, options) = (args.order(480, 1200, 4000), args.on_most_threads()?);
    memory::require(2 * memory::matrix_bytes::<f64>(rows, rows), "the quality study")?;
    let mut methods = args.metered_methods(Method::ALL);
    methods.retain(|&method| method != HOUSEHOLDER);
    for method in [HOUSEHOLDER].into_iter().chain(methods) {
        let Some(options) = method.qr_options(&options) else { continue };
        table.case(format!("{method} rows {rows}"), || {
            sweep(args, &method.to_string(), &options, None, (rows, rows / 3))
        })?;
    }
    let cols = args.block_and_padding().0.min(rows);
    for route in PANELS {
        let options = options.clone().method(Method::Qr).block(cols).force(route);
        table.case(format!("{route} rows {rows}"), || {
            sweep(args, &route.to_string(), &options, Some(route), (rows, cols))
        })?;
    }
    Ok(())
}

/// A row for each condition number.
fn sweep(
    args: &Args,
    name: &str,
    options: &Options,
    forced: Option<Route>,
    (rows, cols): (usize, usize),
) -> anyhow::Result<Vec<Row>> {
    let row = |condition: f64| {
        let a = with_spectrum(rows, cols, cols, |i| condition.powf(-(i as f64) / (cols.max(2) - 1) as f64))?;
        let (mut worst, mut refused_for) = ([0.0; 2], None);
        for seed in args.seeds() {
            let qr = options.clone().rank(cols).seed(seed).qr(&a)?;
            let (q, identity) = (qr.thin_q()?, Mat::identity(qr.factored(), qr.factored()));
            let errors = [
                distance(&a, q.as_ref(), qr.unpermuted_r()?.as_ref()),
                distance(&identity, q.as_ref().to_adjoint().as_ref(), q.as_ref()),
            ];
            anyhow::ensure!(
                errors.iter().all(|error| error.is_finite()),
                "the factors of {name} are not finite"
            );
            worst = [0, 1].map(|i| errors[i].max(worst[i]));
            let taken =
                qr.report().routes.iter().map(|&(route, _)| route).find(|route| PANELS.contains(route));
            refused_for = taken.filter(|&taken| forced.is_some_and(|forced| forced != taken));
        }
        Ok(Row {
            varied: if forced.is_some() { "panel" } else { "method" }.to_owned(),
            method: name.to_owned(),
            rows,
            cols,
            condition,
            refused_for: refused_for.map(|route| route.to_string()),
            backward_error: worst[0],
            orthogonality_loss: worst[1],
        })
    };
    CONDITIONS.into_iter().map(row).collect()
}

/// `‖A − X·Y‖/‖A‖`.
fn distance(a: &Mat<f64>, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> f64 {
    let norm = |a: &Mat<f64>| rqrcp_kernels::norms::norm(Backend::best(), a.as_slice());
    let mut difference = a.clone();
    Multiplier::new(Backend::best(), Blocking::default()).multiply(difference.as_mut(), Mode::Subtract, x, y);
    norm(&difference) / norm(a)
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| row.rows);
    let errors = |row: &Row| [row.backward_error, row.orthogonality_loss].map(|error| error / f64::EPSILON);
    let (mut panels, mut results) = (Vec::new(), Vec::new());
    for (varied, mut own) in groups(rows.iter().copied(), |row| row.varied.as_str()) {
        own.retain(|row| row.refused_for.is_none());
        let Some(&first) = own.first() else { continue };
        let mut pair =
            [("Backward error", "‖AP − QR‖ / ‖A‖, in ε"), ("Loss of orthogonality", "‖QᵀQ − I‖ / ‖I‖, in ε")]
                .map(|(title, y)| {
                    let title = format!("{title} by {varied}, {} × {}", first.rows, first.cols);
                    Panel::new(title, Axis::log("condition number"), Axis::linear(y).reaching_zero())
                });
        own.iter()
            .for_each(|row| add_each(&mut pair, &row.method, Style::Measured, row.condition, &errors(row)));
        panels.extend(pair);
        let [backward, loss] = [0, 1].map(|i| {
            let worst = own.iter().max_by(|a, b| errors(a)[i].total_cmp(&errors(b)[i])).unwrap_or(&first);
            let householder = own.iter().filter(|row| row.method == first.method).map(|row| errors(row)[i]);
            format!(
                "{} ε for {}, against {} ε for {}",
                number(errors(worst)[i]),
                worst.method,
                number(householder.fold(0.0, f64::max)),
                first.method
            )
        });
        results.push(format!("Among the {varied}s, the largest backward error is {backward}. The largest loss of orthogonality is {loss}."));
    }
    let refused = groups(rows.iter().copied().filter(|row| row.refused_for.is_some()), |row| &row.method);
    let refusals = joined(
        refused.map(|(kind, rows)| {
            format!(" The library first refuses {kind} at {}.", round_size(rows[0].condition))
        }),
        "",
    );
    vec![Figure {
        name: "quality-stability".to_owned(),
        title: "Stability".to_owned(),
        about: "The singular values fall geometrically, and the singular vectors are random. qr-unblocked is Householder's method. Each kind of panel is forced on a matrix of one block, and has no point where the library refuses it as unsafe. The norm is Frobenius's, and ε is 2.2e-16.".to_owned(),
        outcome: results.join(" ") + &refusals,
        body: Body::Plot(format!("The worst of the seeds. A refused panel has no point.{refusals}"), panels),
    }]
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn each_kind_of_panel_is_stable_or_is_marked_as_refused() {
        let args = Args::parse_from(["", "quality", "--out=.", "--repeats=1"]);
        let refusals = PANELS.map(|route| {
            let options = Options::new().method(Method::Qr).block(16).force(route);
            let rows = sweep(&args, "forced", &options, Some(route), (200, 16)).unwrap();
            let mut errors = rows.iter().flat_map(|row| [row.backward_error, row.orthogonality_loss]);
            assert!(errors.all(|error| (0.1..20.0).contains(&(error / f64::EPSILON))), "{route}");
            [0, 5, 11].map(|place| rows[place].refused_for.is_some())
        });
        assert_eq!(refusals, [[false; 3], [false, true, true], [false, false, true], [false; 3]]);
    }
}
