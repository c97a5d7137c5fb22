//! The counters by method and phase, against size, block size and cache size.

use rqrcp_cli::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::args::Args;
use crate::contender::Contender;
use crate::plot::{self, Axis, Panel, Style};
use crate::table::Table;

#[derive(Clone, Serialize, Deserialize)]
struct Row {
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

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut table, order) = (Table::open(args, "communication")?, super::order(args));
    let sweeps = [
        ("order", [3, 4, 6, 9, 12].map(|twelfths| order * twelfths / 12)),
        ("block size", [8, 16, 32, 64, 128]),
        ("cache (KiB)", [64, 256, 512, 1024, 4096]),
    ];
    let mut panels = Vec::new();
    for (varied, values) in sweeps {
        let mut four = ["words", "flops per word", "flops", "barriers"]
            .map(|what| Panel::new(format!("{what} against {varied}"), Axis::log(varied), Axis::log(what)));
        for (value, method) in values
            .into_iter()
            .flat_map(|value| super::methods(args).into_iter().map(move |method| (value, method)))
        {
            let or = |name: &str, fixed: usize| if varied.starts_with(name) { value } else { fixed };
            let (order, block, cache_bytes) = (or("order", order), or("block", 32), or("cache", 256) << 10);
            let case = format!("{varied} {method} order {order} block {block} cache {cache_bytes}");
            let total = &table.case(case, || count(args, varied, method, order, block, cache_bytes))?[0];

            let (name, x) = (&total.method, value as f64);
            let [flops, words] =
                [total.model_flops, total.model_words].map(|model| model.unwrap_or(f64::NAN));
            let counted = [
                total.words as f64,
                total.flops_per_word.unwrap_or(f64::NAN),
                total.flops as f64,
                total.barriers as f64,
            ];
            for ((panel, counted), modelled) in
                four.iter_mut().zip(counted).zip([words, flops / words, flops, f64::NAN])
            {
                panel.add(name, Style::Measured, x, counted);
                panel.add(name, Style::Dashed("model"), x, modelled);
            }
            if method == super::methods(args)[0] {
                four[0].add("lower bound", Style::Dashed(""), x, total.lower_bound_words.unwrap_or(f64::NAN));
            }
        }
        panels.extend(four);
    }
    let explanation = format!(
        "A quarter of the columns are factored. Unless varied: order {order}, blocks of 32, a cache of 256 KiB. Barriers are for two workers."
    );
    plot::save(
        &args.out,
        "communication",
        "Words moved between slow and fast memory",
        &explanation,
        &panels,
    )?;

    let names: Vec<String> = super::methods(args).iter().map(Contender::to_string).collect();
    let mut by_phase = [("Words by phase", "millions of words"), ("Flops by phase", "billions of flops")]
        .map(|(title, unit)| Panel::new(title, Axis::names("method", &names), Axis::linear(unit)));
    for row in
        table.rows.iter().filter(|row| row.varied == "order" && row.order == order && row.phase != "total")
    {
        let x = names.iter().position(|name| *name == row.method).unwrap_or(0) as f64;
        by_phase[0].add(&row.phase, Style::Stacked, x, row.words as f64 / 1e6);
        by_phase[1].add(&row.phase, Style::Stacked, x, row.flops as f64 / 1e9);
    }
    let explanation = format!("Order {order}, rank {}, blocks of 32, a cache of 256 KiB.", order / 4);
    plot::save(&args.out, "communication-phases", "Where the words and flops go", &explanation, &by_phase)
}

/// The total first, and then the phases.
fn count(
    args: &Args,
    varied: &str,
    method: Contender,
    order: usize,
    block: usize,
    cache_bytes: usize,
) -> anyhow::Result<Vec<Row>> {
    let (a, rank) = (gaussian(order, order, 0)?, order / 4);
    let run = |workers| {
        method.report(&args.rehearsing(workers)?.rank(rank).block(block).cache_bytes(cache_bytes), &a)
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
    let model =
        Model { n: order as f64, k: rank as f64, b: block.min(rank) as f64, cache: cache_bytes as f64 / 8.0 };
    total.lower_bound_words = Some(model.lower_bound());
    if let Contender::Qr(method) = method {
        (total.model_flops, total.model_words) = (model.flops(method), model.words(method));
    }
    let phases = alone.phases.iter().map(|phase| {
        row(
            phase.phase.name(),
            phase.flops(),
            phase.words(),
            paired.phase(phase.phase).map_or(0, |phase| phase.barriers),
        )
    });
    Ok(std::iter::once(total).chain(phases).collect())
}
