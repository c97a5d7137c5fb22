//! The counters by method and phase, against size, block size and cache size.

use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, distinct, joined, like_last, number, span};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style, add_each};
use crate::scaling::entrant::{Ours, PUBLISHED};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "counts", tables: &["communication"], measure, draw };

/// What each sweep varies.
const ORDER: &str = "order";
const BLOCK: &str = "block size";
const CACHE: &str = "cache (KiB)";

#[derive(Clone, Copy)]
struct Sizes {
    order: usize,
    rank: usize,
    block: usize,
    cache_bytes: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Row {
    varied: String,
    method: String,
    order: usize,
    rank: usize,
    block: usize,
    cache_bytes: usize,
    /// Or `total`, which alone has the models.
    phase: String,
    flops: u64,
    words: u64,
    flops_per_word: Option<f64>,
    /// With two workers; the other counts are for one.
    barriers: u64,
    model_flops: Option<f64>,
    model_words: Option<f64>,
    lower_bound_words: Option<f64>,
}

impl Row {
    fn varied_value(&self) -> usize {
        match self.varied.as_str() {
            ORDER => self.order,
            BLOCK => self.block,
            _ => self.cache_bytes >> 10,
        }
    }
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let order = super::order(args);
    let usual = Sizes { order, rank: order / 4, block: args.block_and_padding().0, cache_bytes: 256 << 10 };
    let of_order = |twelfths| Sizes { order: order * twelfths / 12, rank: order * twelfths / 48, ..usual };
    let sweeps = [
        (ORDER, [3, 4, 6, 9, 12].map(of_order)),
        (BLOCK, [8, 16, 32, 64, 128].map(|block| Sizes { block, ..usual })),
        (CACHE, [64, 256, 512, 1024, 4096].map(|size| Sizes { cache_bytes: size << 10, ..usual })),
    ];
    for (varied, all_sizes) in sweeps {
        for sizes @ Sizes { order, block, cache_bytes, .. } in all_sizes {
            for method in Ours::metered(args, super::METHODS) {
                let case = format!("{varied} {method} order {order} block {block} cache {cache_bytes}");
                table.case(case, || count(args, varied, method, sizes))?;
            }
        }
    }
    Ok(())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let usual = all.iter().rfind(|row| row.varied == CACHE).unwrap_or(&all[all.len() - 1]);
    let totals = |varied: &'static str| {
        like_last(all.iter().filter(move |row| row.varied == varied && row.phase == "total"), |row| {
            if varied == ORDER { 0 } else { row.order }
        })
    };
    let largest: Vec<&Row> =
        all.iter().filter(|row| row.varied == ORDER && row.order == usual.order).collect();
    let sweeps = [("communication", ORDER), ("communication-block", BLOCK), ("communication-cache", CACHE)];
    let figures = sweeps.into_iter().filter_map(|(name, varied)| sweep_figure(name, usual, &totals(varied)));
    figures.chain([phases_figure(usual, &largest)]).collect()
}

fn sweep_figure(name: &str, usual: &Row, rows: &[&Row]) -> Option<Figure> {
    let (varied, most) = (&rows.first()?.varied, rows.iter().map(|row| row.varied_value()).max()?);
    let mut panels = ["words", "flops per word", "flops", "barriers"]
        .map(|what| Panel::new(format!("{what} against {varied}"), Axis::log(varied), Axis::log(what)));
    for row in rows {
        let [flops, words] = [row.model_flops, row.model_words].map(|model| model.unwrap_or(f64::NAN));
        let counted =
            [row.words as f64, row.flops_per_word.unwrap_or(f64::NAN), row.flops as f64, row.barriers as f64];
        let x = row.varied_value() as f64;
        add_each(&mut panels, &row.method, Style::Measured, x, &counted);
        add_each(&mut panels, &row.method, Style::Dashed("model"), x, &[words, flops / words, flops]);
    }
    let result = |row: &&Row| Some(format!("{} for {}", number(row.flops_per_word?), row.method));
    let results = joined(rows.iter().filter(|row| row.varied_value() == most).filter_map(result), ", ");
    let about = match varied.as_str() {
        ORDER => {
            "A word is one matrix element that is loaded into a core's cache or written back from it. Solid lines are the library's counters, and dashed ones are closed forms for the leading terms. Those exist for the library's methods with its departures, and for words only if the matrix exceeds the cache."
        }
        BLOCK => "The same counts as the block grows.",
        _ => {
            "The same counts as the cache grows. Words rise steeply once the cache cannot hold 256 rows of a block's reflections, which is the least that a product packs."
        }
    };
    Some(Figure {
        name: name.to_owned(),
        title: format!("Words moved between slow and fast memory, against {varied}"),
        about: about.to_owned(),
        outcome: format!(
            "Where the {varied} is {most}, the flops for each word are {results}.{}",
            agreement(rows).unwrap_or_default()
        ),
        body: Body::Plot(
            format!(
                "A quarter of the columns are factored. Unless varied: order {}, blocks of {}, a cache of 256 KiB. Barriers are for two workers.",
                usual.order, usual.block
            ),
            panels.into(),
        ),
    })
}

/// How far the counted words are from their closed forms, if any have one.
fn agreement(rows: &[&Row]) -> Option<String> {
    let ratios = || rows.iter().filter_map(|row| Some((row.words as f64 / row.model_words?, row)));
    let (_, furthest) = ratios().max_by(|a, b| a.0.ln().abs().total_cmp(&b.0.ln().abs()))?;
    Some(format!(
        " The words are {} times their closed forms, and furthest from them for {} where the {} is {}.",
        span(ratios().map(|(ratio, _)| ratio)),
        furthest.method,
        furthest.varied,
        furthest.varied_value()
    ))
}

fn phases_figure(usual: &Row, largest: &[&Row]) -> Figure {
    let names = distinct(largest.iter().copied(), |row| row.method.clone());
    let mut panels = [("Words by phase", "millions of words"), ("Flops by phase", "billions of flops")]
        .map(|(title, unit)| Panel::new(title, Axis::linear(unit), Axis::names("", &names)));
    let phases = || largest.iter().filter(|row| row.phase != "total");
    for row in phases() {
        let place = names.iter().position(|name| *name == row.method).unwrap_or(0) as f64;
        panels[0].add(&row.phase, Style::Stacked, row.words as f64 / 1e6, place);
        panels[1].add(&row.phase, Style::Stacked, row.flops as f64 / 1e9, place);
    }
    let heaviest = |name: &String| {
        phases()
            .filter(|row| row.method == *name)
            .max_by_key(|row| row.words)
            .map(|row| format!("{} for {name}", row.phase))
    };
    Figure {
        name: "communication-phases".to_owned(),
        title: "Where the words and flops go".to_owned(),
        about: "The same counts by phase. The sweep is classical pivoting's pass over the trailing matrix for each column.".to_owned(),
        outcome: format!("The phase that moves the most words is {}.", joined(names.iter().filter_map(heaviest), ", ")),
        body: Body::Plot(format!("Order {}, rank {}, blocks of {}, a cache of 256 KiB.", usual.order, usual.rank, usual.block), panels.into()),
    }
}

/// The total first, and then the phases.
fn count(args: &Args, varied: &str, method: Ours, sizes: Sizes) -> anyhow::Result<Vec<Row>> {
    let Sizes { order, rank, block, cache_bytes } = sizes;
    let a = gaussian::<f64>(order, order, 0)?;
    let run = |workers| {
        let options = args.rehearsing(workers)?.rank(rank).block(block).cache_bytes(cache_bytes);
        method.algorithm.report(&method.options(&options), &a)
    };
    let (alone, paired) = (run(1)?, run(2)?);
    let row = |phase: &str, flops: u64, words: u64, barriers: u64| Row {
        varied: varied.to_owned(),
        method: method.to_string(),
        order,
        rank,
        block,
        cache_bytes,
        phase: phase.to_owned(),
        flops,
        words,
        flops_per_word: (words > 0).then(|| flops as f64 / words as f64),
        barriers,
        model_flops: None,
        model_words: None,
        lower_bound_words: None,
    };

    let mut total = row("total", alone.flops(), alone.words(), paired.barriers());
    let model = Model::new(order, rank, (block.min(rank), args.block_and_padding().1), cache_bytes / 8);
    total.lower_bound_words = Some(model.lower_bound(1.0));
    if let Algorithm::Qr(listed) = method.algorithm
        && method.variant() != PUBLISHED
    {
        total.model_flops = model.flops(listed);
        total.model_words = model.words(listed).filter(|_| size_of_val(a.as_slice()) > cache_bytes);
    }
    let phases = alone.phases.iter().map(|phase| {
        let barriers = paired.phase(phase.phase).map_or(0, |phase| phase.barriers);
        row(phase.phase.name(), phase.flops(), phase.words(), barriers)
    });
    Ok(std::iter::once(total).chain(phases).collect())
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use rqrcp::own::{Cost, Sample};

    use super::*;
    use crate::algorithm::OwnMethod;

    fn costly(sample: Sample<'_, f64>, cost: &mut Cost) -> Vec<usize> {
        (cost.flops, cost.words) = (3 << 40, 1 << 40);
        (0..sample.count).collect()
    }

    #[test]
    fn a_rule_of_ones_own_shows_its_stated_cost_and_has_no_closed_form() {
        let own = Algorithm::Own(OwnMethod { name: "own", change: |options| options.pivot_rule(costly) });
        let sizes = Sizes { order: 200, rank: 32, block: 16, cache_bytes: 1 << 18 };
        let args = Args::parse_from(["", "communication", "--out=."]);
        let rows = count(&args, ORDER, Ours::new(own, true), sizes).unwrap();
        let select = rows.iter().find(|row| row.phase == "select").unwrap();
        assert_eq!((select.flops >> 40, select.words >> 40, rows[0].model_words), (6, 2, None));
    }
}
