//! The words of a full factorization against the size of the cache, beside the lower bound.

use std::collections::BTreeMap;

use rqrcp::Method;
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::scaling::entrant::Ours;
use crate::table::Table;

pub const PART: Part<Row> =
    Part { name: "bound", tables: &["communication-bound", "communication"], measure, draw };

/// The second-level caches of today's processors, in KiB.
const CACHES: [usize; 5] = [256, 512, 1024, 2048, 4096];

/// Where the search for the best block starts.
const FIRST_BLOCK: usize = 128;

/// Formats 1 and 2 have such rows in the table of counts, under this name.
const EARLIER_SWEEP: &str = "small cache (KiB)";

/// One block that was tried.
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
    let a = gaussian::<f64>(order, order, 0)?;
    let methods = Ours::metered(args, &[Method::Qr, Method::Rqrcp]);
    for method in methods.into_iter().filter(|method| !method.algorithm.is_truncated()) {
        for cache_bytes in CACHES.map(|size| size << 10) {
            table.case(format!("{method} order {order} cache {cache_bytes}"), || {
                let options = method.options(&args.on_threads(1)?).cache_bytes(cache_bytes);
                let words = |block| Ok(method.algorithm.report(&options.clone().block(block), &a)?.words());
                let tried = match args.block {
                    Some(block) => [(block, words(block)?)].into(),
                    None => search(order, words)?,
                };
                let row = |(block, words)| Row {
                    method: method.to_string(),
                    order,
                    cache_bytes,
                    block,
                    words,
                    lower_bound_words: Some(Model::full(order, cache_bytes / 8).lower_bound(1.0)),
                    varied: String::new(),
                };
                Ok(tried.into_iter().map(row).collect())
            })?;
        }
    }
    Ok(())
}

/// The `words` of each block that is tried, until the best has been both halved and doubled within the `order`.
fn search(
    order: usize,
    words: impl Fn(usize) -> anyhow::Result<u64>,
) -> anyhow::Result<BTreeMap<usize, u64>> {
    let (mut tried, mut best) = (BTreeMap::new(), FIRST_BLOCK.min(order));
    while let Some(block) = [best, best / 2, 2 * best]
        .into_iter()
        .find(|block| (1..=order).contains(block) && !tried.contains_key(block))
    {
        tried.insert(block, words(block)?);
        if tried[&block] < tried[&best] {
            best = block;
        }
    }
    Ok(tried)
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let is_swept =
        |row: &&Row| ["", EARLIER_SWEEP].contains(&row.varied.as_str()) && row.lower_bound_words.is_some();
    let rows = like_last(all.iter().filter(is_swept), |row| row.order);
    let Some(&&Row { order, .. }) = rows.last() else { return Vec::new() };
    let cases = groups(rows.iter().copied(), |row| (&row.method, row.cache_bytes));
    let best = Vec::from_iter(cases.filter_map(|(_, tried)| tried.into_iter().min_by_key(|row| row.words)));

    let (entries, unit) = ((order as f64).powi(2), "words over the matrix's entries");
    let [mut words, mut blocks] = [("Words with the best block", unit), ("That block", "columns")]
        .map(|(title, unit)| Panel::new(title, Axis::log("cache (KiB)"), Axis::log(unit)));
    for row in &best {
        let (x, model) = ((row.cache_bytes >> 10) as f64, Model::full(order, row.cache_bytes / 8));
        words.add(&row.method, Style::Measured, x, row.words as f64 / entries);
        blocks.add(&row.method, Style::Measured, x, row.block as f64);
        words.add("best product", Style::Dashed(""), x, model.best_product() / entries);
        words.add("one reading", Style::Dashed(""), x, 1.0);
        words.add("Ballard and others", Style::Dashed(""), x, model.multiplication_bound(1.0) / entries);
    }
    let mut panels = vec![words, blocks];
    for (method, tried) in groups(rows.iter().copied(), |row| &row.method) {
        let mut panel =
            Panel::new(format!("The blocks tried for {method}"), Axis::log("block"), Axis::log(unit));
        for row in tried {
            let cache = format!("{} KiB", row.cache_bytes >> 10);
            panel.add(&cache, Style::Measured, row.block as f64, row.words as f64 / entries);
        }
        panels.push(panel);
    }
    vec![Figure {
        name: "communication-bound".to_owned(),
        title: "The lower bound on words".to_owned(),
        about: "The bound is the greater of Ballard, Demmel, Holtz and Schwartz's and one reading of the matrix. Its constant is small, so the figure also has the least that a matrix product with as many multiplications can move (Smith, Lowery, Langou and van de Geijn). That is a yardstick, and no bound for QR. A larger cache can cost us more words: once half of it holds 48 columns, the update takes only as many at a time as fit there, and so reads a wide block's reflections more often.".to_owned(),
        outcome: outcome(order, &best),
        body: Body::Plot(format!("A full factorization of order {order}, on one worker."), panels),
    }]
}

/// The `best` rows against the bound at a usual size of cache, and any that a smaller cache beats.
fn outcome(order: usize, best: &[&Row]) -> String {
    let usual =
        best.iter().map(|row| row.cache_bytes).min_by_key(|bytes| bytes.abs_diff(1 << 20)).unwrap_or(0);
    let model = Model::full(order, usual / 8);
    let result = |row: &&Row| {
        let [bound, product] = [row.lower_bound_words.unwrap_or(f64::NAN), model.best_product()]
            .map(|reference| number(row.words as f64 / reference));
        format!(
            "{} moves {product} times the words of the best product, and {bound} times the bound",
            row.method
        )
    };
    let rise = |pair: &[&Row]| {
        let (growth, [from, to]) =
            (pair[1].words as f64 / pair[0].words as f64, [0, 1].map(|i| pair[i].cache_bytes >> 10));
        (pair[0].method == pair[1].method && growth > 1.0).then(|| {
            format!(
                " With {to} KiB, {} moves {} times its words with {from} KiB.",
                pair[0].method,
                number(growth)
            )
        })
    };
    format!(
        "With a cache of {} KiB, {}. With that cache, the bound exceeds one reading only above an order of about {:.0}.{}",
        usual >> 10,
        joined(best.iter().filter(|row| row.cache_bytes == usual).map(result), "; "),
        (0.24 * model.cache.sqrt()).round() * 100.0,
        joined(best.windows(2).filter_map(rise), "")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_passes_the_best_block_on_both_sides() {
        let tried = |order, best| {
            Vec::from_iter(search(order, |block| Ok(block.abs_diff(best) as u64)).unwrap().into_keys())
        };
        assert_eq!(tried(2000, 500), [64, 128, 256, 512, 1024]);
        assert_eq!(tried(2000, 30), [16, 32, 64, 128]);
        assert_eq!(tried(40, 500), [20, 40]);
    }

    #[test]
    fn a_panel_that_exceeds_the_cache_moves_words_for_each_column() {
        let a = gaussian::<f64>(300, 300, 0).unwrap();
        let options = rqrcp::Options::new().method(Method::Qr).block(300).cache_bytes(1 << 16);
        let words = options.qr(&a).unwrap().report().words() as f64;
        let unblocked = Model::full(300, 1 << 13).words(Method::QrUnblocked).unwrap();
        assert!((0.9..1.1).contains(&(words / unblocked)), "{words} against {unblocked}");
    }
}
