//! Drawing one panel with plotters.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::looks::{Area, FONT, GREY, LETTER, Looks};
use super::{Panel, Series, Style};
use crate::statistics::Spread;

const GUIDE_FONT: (&str, i32) = ("sans-serif", 15);

/// Its axes also cover the panels among `all` that are like it, so that they can be compared.
pub(super) fn draw_panel(
    area: &Area<'_>,
    panel: &Panel,
    all: &[Panel],
    looks: &Looks<'_>,
) -> anyhow::Result<()> {
    let extent = Vec::from_iter(all.iter().filter(|other| other.is_like(panel)).flat_map(extent));
    let x = panel.x.covering(extent.iter().map(|point| point.0));
    let y = panel.y.covering(extent.iter().map(|point| point.1));
    let guides = panel.series.iter().filter(|series| series.style == Style::Guide);
    let mut chart = ChartBuilder::on(area)
        .caption(looks.in_folder(&panel.title, panel.folder), ("sans-serif", 19))
        .margin(10)
        .margin_right(guides.map(|guide| 20 + 6 * guide.name.chars().count() as i32).fold(22, i32::max))
        .x_label_area_size(46)
        .y_label_area_size(82.max(20 + (LETTER + 1) * panel.y.longest_name() as i32))
        .build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    let ticks = if panel.y.longest_name() > 12 { 5 } else { 7 };
    mesh.x_desc(&panel.x.label).y_desc(&panel.y.label).x_labels(ticks).y_labels(7).max_light_lines(0);
    mesh.light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .axis_desc_style(FONT)
        .draw()?;

    let bars = stack(panel).into_iter();
    chart.draw_series(
        bars.map(|(series, corners)| Rectangle::new(corners, looks.of(series).colour.filled())),
    )?;
    let mut series = Vec::from_iter(&panel.series);
    series.sort_by_key(|series| (series.style != Style::Guide, !series.style.is_bar()));
    for (place, series) in series.into_iter().enumerate() {
        let (look, line) = (looks.of(series), series.points.iter().map(|(x, y)| (*x, y.median)));
        let pixels = Vec::from_iter(line.clone().map(|point| {
            let ((x, y), (left, top)) = (chart.backend_coord(&point), area.get_base_pixel());
            (x - left, y - top)
        }));
        look.draw_line(area, series.style, pixels.clone())?;
        match series.style {
            Style::Measured | Style::Points | Style::Ring => {
                // Curves that coincide have their markers in different places, if there are many.
                let every = if series.style == Style::Measured { pixels.len().div_ceil(12) } else { 1 };
                pixels
                    .iter()
                    .skip(place % every)
                    .step_by(every)
                    .try_for_each(|&at| look.draw_marker(area, series.style, at))?;
            }
            Style::Guide => {
                let font = GUIDE_FONT.into_font().color(&GREY).pos(Pos::new(HPos::Left, VPos::Center));
                let (x, y) = pixels[pixels.len() - 1];
                area.draw(&Text::new(series.name.as_str(), (x + 11, y), font))?;
            }
            Style::Spans => {
                let corners = |ends: &[(f64, Spread)]| {
                    [(ends[0].0, ends[0].1.median - 0.45), (ends[1].0, ends[1].1.median + 0.45)]
                };
                let mut bars: Vec<[(f64, f64); 2]> = series.points.chunks_exact(2).map(corners).collect();
                bars.retain(|[from, to]| chart.backend_coord(from).0 < chart.backend_coord(to).0);
                chart.draw_series(
                    bars.into_iter().map(|corners| Rectangle::new(corners, look.colour.filled())),
                )?;
            }
            Style::Dashed(_) | Style::Stacked | Style::Path => {}
        }
        let whiskers = series.points.iter().filter(|(_, y)| y.most > y.least);
        chart.draw_series(
            whiskers.map(|(x, y)| PathElement::new([(*x, y.least), (*x, y.most)], look.colour)),
        )?;
    }
    Ok(())
}

/// The points that the axes must cover.
fn extent(panel: &Panel) -> impl Iterator<Item = (f64, f64)> {
    let points = panel.series.iter().flat_map(|series| &series.points);
    let centre = |(x, y): (f64, f64)| if panel.y.name_count() > 0 { (x, y.round()) } else { (x.round(), y) };
    let corners = stack(panel).into_iter().flat_map(move |(_, corners)| corners.map(centre));
    points.flat_map(|&(x, y)| [(x, y.least), (x, y.most)]).chain(corners)
}

/// The corners of every bar. They lie on their sides if the vertical axis has names.
fn stack(panel: &Panel) -> Vec<(&Series, [(f64, f64); 2])> {
    let turn = |(x, y): (f64, f64)| if panel.y.name_count() > 0 { (y, x) } else { (x, y) };
    let mut bars: Vec<(&Series, [(f64, f64); 2])> = Vec::new();
    for series in panel.series.iter().filter(|series| series.style == Style::Stacked) {
        for (x, y) in series.points.iter().map(|&(x, y)| turn((x, y.median))) {
            let base =
                bars.iter().rfind(|(_, [left, _])| left.0 == x - 0.35).map_or(0.0, |(_, [_, top])| top.1);
            bars.push((series, [(x - 0.35, base), (x + 0.35, base + y)]));
        }
    }
    bars.into_iter().map(|(series, corners)| (series, corners.map(turn))).collect()
}
