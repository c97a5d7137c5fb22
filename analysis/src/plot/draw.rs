//! Drawing panels with plotters.

use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::legend::draw_legend;
use super::looks::{Area, GREY, RING, colour, marker, names_by_look};
use super::{Panel, Series, Style};
use crate::statistics::Spread;

const PANEL: (u32, u32) = (660, 390);
const LEGEND_WIDTH: u32 = 205;
const HEADING: u32 = 64;

/// Writes `NAME.svg` in `dir`, with the panels two abreast under a title and a line of explanation.
pub fn save(dir: &Path, name: &str, title: &str, explanation: &str, panels: &[Panel]) -> anyhow::Result<()> {
    let names = names_by_look(panels);
    let has_spans = panels.iter().flat_map(|panel| &panel.series).any(|series| series.style == Style::Spans);
    let abreast: usize = if has_spans { 1 } else { panels.len().clamp(1, 2) };
    let (rows, mut svg) = (panels.len().div_ceil(abreast).max(1), String::new());
    {
        let height =
            panels.iter().map(|panel| 110 + 22 * panel.y.name_count() as u32).fold(PANEL.1, u32::max);
        let root = SVGBackend::with_string(&mut svg, (2 * PANEL.0, HEADING + rows as u32 * height))
            .into_drawing_area();
        root.fill(&WHITE)?;
        root.draw(&Text::new(title, (16, 10), ("sans-serif", 24)))?;
        root.draw(&Text::new(explanation, (16, 38), ("sans-serif", 16)))?;
        for (area, panel) in root.split_vertically(HEADING).1.split_evenly((rows, abreast)).iter().zip(panels)
        {
            let (plot, legend) = area.split_horizontally(area.dim_in_pixel().0 - LEGEND_WIDTH);
            let look_of =
                |series: &Series| names.iter().position(|&name| name == Some(&series.name)).unwrap_or(0);
            draw_panel(&plot, panel, &look_of)?;
            draw_legend(&legend, panel, &look_of)?;
        }
        root.present()?;
    }
    let svg: String = svg.lines().map(|line| rqrcp_formats::printable(line) + "\n").collect();
    Ok(std::fs::write(dir.join(format!("{name}.svg")), svg)?)
}

fn draw_panel(area: &Area<'_>, panel: &Panel, look_of: &dyn Fn(&Series) -> usize) -> anyhow::Result<()> {
    let bars = stack(panel);
    let points = || panel.series.iter().flat_map(|series| &series.points);
    let corners = || bars.iter().flat_map(|(_, corners)| corners);
    let x = panel.x.covering(points().map(|point| point.0).chain(corners().map(|corner| corner.0)));
    let y = panel
        .y
        .covering(points().flat_map(|(_, y)| [y.least, y.most]).chain(corners().map(|corner| corner.1)));
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, ("sans-serif", 19))
        .margin(10)
        .x_label_area_size(46)
        .y_label_area_size(70.max(20 + 7 * panel.y.longest_name() as u32))
        .build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.x_desc(&panel.x.label).y_desc(&panel.y.label).x_labels(7).y_labels(7).max_light_lines(0);
    mesh.light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 16))
        .axis_desc_style(("sans-serif", 17))
        .draw()?;

    chart.draw_series(
        bars.iter().map(|(series, corners)| Rectangle::new(*corners, colour(look_of(series)).filled())),
    )?;
    for series in panel.series.iter().filter(|series| series.style != Style::Stacked) {
        let (look, line) = (look_of(series), series.points.iter().map(|(x, y)| (*x, y.median)));
        let stroke = colour(look).stroke_width(2);
        match series.style {
            Style::Dashed(_) => _ = chart.draw_series(DashedLineSeries::new(line.clone(), 7, 5, stroke))?,
            Style::Measured => _ = chart.draw_series(LineSeries::new(line.clone(), stroke))?,
            Style::Points | Style::Stacked => {}
            Style::Guide => {
                chart.draw_series(LineSeries::new(line.clone(), GREY.mix(0.6)))?;
                let font = ("sans-serif", 13).into_font().color(&GREY).pos(Pos::new(HPos::Right, VPos::Top));
                let name = |end| EmptyElement::at(end) + Text::new(series.name.clone(), (0, 3), font.clone());
                chart.draw_series(line.clone().next_back().map(name))?;
            }
            Style::Ring => {
                _ = chart
                    .draw_series(line.clone().map(|point| Circle::new(point, 8, RING.stroke_width(2))))?
            }
            Style::Spans => {
                let corners = |ends: &[(f64, Spread)]| {
                    [(ends[0].0, ends[0].1.median - 0.45), (ends[1].0, ends[1].1.median + 0.45)]
                };
                let mut bars: Vec<[(f64, f64); 2]> = series.points.chunks_exact(2).map(corners).collect();
                bars.retain(|[from, to]| chart.backend_coord(from).0 < chart.backend_coord(to).0);
                chart.draw_series(
                    bars.into_iter().map(|corners| Rectangle::new(corners, colour(look).filled())),
                )?;
            }
            Style::Path => {
                let mut corners: Vec<(f64, f64)> = line.clone().collect();
                corners.dedup_by_key(|point| chart.backend_coord(point));
                chart.draw_series([PathElement::new(corners, colour(look))])?;
            }
        }
        let whiskers = series.points.iter().filter(|(_, y)| y.most > y.least);
        chart.draw_series(
            whiskers.map(|(x, y)| PathElement::new([(*x, y.least), (*x, y.most)], colour(look))),
        )?;
        if matches!(series.style, Style::Measured | Style::Points) {
            let every = if series.style == Style::Points { 1 } else { series.points.len().div_ceil(12) };
            chart.draw_series(
                line.skip(look % every).step_by(every).map(|point| EmptyElement::at(point) + marker(look)),
            )?;
        }
    }
    Ok(())
}

/// The corners of every bar.
fn stack(panel: &Panel) -> Vec<(&Series, [(f64, f64); 2])> {
    let mut bars: Vec<(&Series, [(f64, f64); 2])> = Vec::new();
    for series in panel.series.iter().filter(|series| series.style == Style::Stacked) {
        for &(x, y) in &series.points {
            let base =
                bars.iter().rfind(|(_, [left, _])| left.0 == x - 0.35).map_or(0.0, |(_, [_, top])| top.1);
            bars.push((series, [(x - 0.35, base), (x + 0.35, base + y.median)]));
        }
    }
    bars
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_title_with_control_characters_gives_valid_xml() {
        let dir = tempfile::tempdir().unwrap();
        super::save(dir.path(), "figure", "a\x01<b>\u{ffff}", "", &[]).unwrap();
        let svg = std::fs::read_to_string(dir.path().join("figure.svg")).unwrap();
        assert!(svg.contains(r"a\u0001&lt;b&gt;\uffff"), "{svg}");
    }
}
