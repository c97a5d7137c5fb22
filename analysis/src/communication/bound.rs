//! The words of a full factorization against the size of the cache, beside the lower bound.

use rqrcp::{Mat, Method, Options};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, joined, like_last, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::table::Table;

pub const PART: Part<Row> = Part::new("bound", &["communication-bound", "communication"], measure, draw);

/// The second-level caches of today's processors, in KiB.
const CACHES: [usize; 5] = [256, 512, 1024, 2048, 4096];

/// The block sizes to choose from, and the columns that are factored to try each.
const BLOCKS: [usize; 5] = [32, 48, 64, 96, 192];
const TRIAL_RANK: usize = 192;

/// Formats 1 and 2 have such rows in the table of counts, under this name.
const EARLIER_SWEEP: &str = "small cache (KiB)";

#[derive(Serialize, Deserialize)]
pub struct Row {
    method: String,
    order: usize,
    cache_bytes: usize,
    block: usize,
    words: u64,
    lower_bound_words: Option<f64>,
    #[serde(default, skip_serializing)]
    varied: String,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let order = args.order(2400, 6000, 12_000);
    let a = gaussian(order, order, 0)?;
    let methods = args.metered_methods(&[Method::Qr, Method::Rqrcp]);
    for method in methods.into_iter().filter(|method| !method.is_truncated()) {
        for cache_bytes in CACHES.map(|size| size << 10) {
            table.case(format!("{method} order {order} cache {cache_bytes}"), || {
                let options = args.on_threads(1)?.cache_bytes(cache_bytes);
                let block = args.block.map_or_else(|| best_block(method, &options, &a), Ok)?;
                let report = method.report(&options.block(block), &a)?;
                let (words, bound) = (report.words(), Model::full(order, cache_bytes / 8).lower_bound(1.0));
                Ok(vec![Row {
                    method: method.to_string(),
                    order,
                    cache_bytes,
                    block,
                    words,
                    lower_bound_words: Some(bound),
                    varied: String::new(),
                }])
            })?;
        }
    }
    Ok(())
}

/// The block with which the first columns move the fewest words.
fn best_block(method: Algorithm, options: &Options, a: &Mat<f64>) -> anyhow::Result<usize> {
    let mut best: (u64, usize) = (u64::MAX, 0);
    for block in BLOCKS {
        best = best.min((method.report(&options.clone().rank(TRIAL_RANK).block(block), a)?.words(), block));
    }
    Ok(best.1)
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let is_swept =
        |row: &&Row| ["", EARLIER_SWEEP].contains(&row.varied.as_str()) && row.lower_bound_words.is_some();
    let rows = like_last(all.iter().filter(is_swept), |row| row.order);
    let Some(&&Row { order, .. }) = rows.last() else { return Vec::new() };

    let entries = (order as f64).powi(2);
    let [mut words, mut blocks] =
        [("Words", "words over the matrix's entries"), ("The block that was used", "columns")]
            .map(|(title, unit)| Panel::new(title, Axis::log("cache (KiB)"), Axis::log(unit)));
    let references = |row: &Row| {
        [row.lower_bound_words.unwrap_or(f64::NAN), Model::full(order, row.cache_bytes / 8).best_product()]
    };
    for row in &rows {
        let x = (row.cache_bytes >> 10) as f64;
        words.add(&row.method, Style::Measured, x, row.words as f64 / entries);
        blocks.add(&row.method, Style::Measured, x, row.block as f64);
        for (name, reference) in ["lower bound", "best product"].into_iter().zip(references(row)) {
            words.add(name, Style::Dashed(""), x, reference / entries);
        }
    }
    let usual =
        rows.iter().map(|row| row.cache_bytes).min_by_key(|bytes| bytes.abs_diff(1 << 20)).unwrap_or(0);
    let result = |row: &&Row| {
        let [bound, product] = references(row).map(|reference| number(row.words as f64 / reference));
        format!(
            "{} moves {product} times the words of the best product, and {bound} times the bound",
            row.method
        )
    };
    let results = joined(rows.iter().filter(|row| row.cache_bytes == usual).map(result), "; ");
    vec![Figure {
        name: "communication-bound".to_owned(),
        title: "The lower bound on words".to_owned(),
        about: "The bound is Ballard, Demmel, Holtz and Schwartz's, or one reading of the matrix if that is more. Its constant is small, so the figure also has the least that a matrix product with as many multiplications can move (Smith, Lowery, Langou and van de Geijn). That is a yardstick, and no bound for QR.".to_owned(),
        outcome: format!("With a cache of {} KiB, {}.", usual >> 10, results),
        body: Body::Plot(format!("A full factorization of order {order}, on one worker."), vec![words, blocks]),
    }]
}
