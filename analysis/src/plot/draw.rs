//! Drawing panels with plotters.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::{Panel, Series, Style};

const PANEL: (u32, u32) = (660, 390);
const LEGEND_WIDTH: u32 = 195;
const HEADING: u32 = 64;

/// Okabe and Ito's colours, which stay distinct under colour blindness, and eight of Tol's.
const COLOURS: [RGBColor; 16] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(51, 34, 136),
    RGBColor(150, 150, 150),
    RGBColor(17, 119, 51),
    RGBColor(204, 51, 17),
    RGBColor(68, 170, 153),
    RGBColor(170, 68, 153),
    RGBColor(240, 228, 66),
];

/// The outlines of the markers, so that colour is never the only cue.
const MARKERS: [&[(i32, i32)]; 6] = [
    &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
    &[(-5, -5), (5, -5), (-5, 5), (5, 5)],
];

/// These have the first colours and markers, so that each looks the same in every figure. A LAPACK
/// routine follows the name of its library.
const METHODS: [&str; 16] = [
    "qr",
    "rqrcp",
    "rsrqrcp",
    "qrcp",
    "trqrcp",
    "svd",
    "tuxv",
    "qr-presorted",
    "qr-unblocked",
    "geqrf",
    "geqp3",
    "hybrid",
    "geqp3rk",
    "ssrqrcp",
    "carrqr",
    "qrcp-unblocked",
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Writes `NAME.svg` in `dir`, with the panels two abreast under a title and a line of explanation.
pub fn save(dir: &Path, name: &str, title: &str, explanation: &str, panels: &[Panel]) -> anyhow::Result<()> {
    let names = names_by_look(panels);
    let (rows, mut svg) = (panels.len().div_ceil(2).max(1), String::new());
    {
        let height: u32 =
            panels.iter().map(|panel| 110 + 22 * panel.y.name_count() as u32).fold(PANEL.1, u32::max);
        let root = SVGBackend::with_string(&mut svg, (2 * PANEL.0, HEADING + rows as u32 * height))
            .into_drawing_area();
        root.fill(&WHITE)?;
        root.draw(&Text::new(title, (16, 10), ("sans-serif", 24)))?;
        root.draw(&Text::new(explanation, (16, 38), ("sans-serif", 16)))?;
        for (area, panel) in
            root.split_vertically(HEADING).1.split_evenly((rows, panels.len().clamp(1, 2))).iter().zip(panels)
        {
            let (plot, legend) = area.split_horizontally(area.dim_in_pixel().0 - LEGEND_WIDTH);
            let look_of =
                |series: &Series| names.iter().position(|&name| name == Some(&series.name)).unwrap_or(0);
            draw_panel(&plot, panel, &look_of)?;
            draw_legend(&legend, panel, &look_of)?;
        }
        root.present()?;
    }
    Ok(std::fs::write(dir.join(format!("{name}.svg")), svg)?)
}

/// The name that has each look. Those that are not methods take the first that are free.
fn names_by_look(panels: &[Panel]) -> Vec<Option<&str>> {
    let all = || panels.iter().flat_map(|panel| &panel.series).map(|series| series.name.as_str());
    let mut names = METHODS.map(|method| all().find(|name| name.rsplit(' ').next() == Some(method))).to_vec();
    for name in all() {
        if !names.contains(&Some(name)) {
            match names.iter_mut().find(|taken| taken.is_none()) {
                Some(free) => *free = Some(name),
                None => names.push(Some(name)),
            }
        }
    }
    names
}

fn colour(look: usize) -> RGBColor {
    COLOURS[look % COLOURS.len()]
}

fn marker(look: usize) -> Polygon<(i32, i32)> {
    Polygon::new(MARKERS[look % MARKERS.len()], colour(look).filled())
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
        }
        let whiskers = series.points.iter().filter(|(_, y)| y.most > y.least);
        chart.draw_series(
            whiskers.map(|(x, y)| PathElement::new([(*x, y.least), (*x, y.most)], colour(look))),
        )?;
        if !matches!(series.style, Style::Dashed(_)) {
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

/// Names each series once. Dashed twins of solid series share one entry.
fn draw_legend(area: &Area<'_>, panel: &Panel, look_of: &dyn Fn(&Series) -> usize) -> anyhow::Result<()> {
    let mut entries: Vec<(String, Style, Option<usize>)> = Vec::new();
    for series in &panel.series {
        let has_twin =
            panel.series.iter().any(|other| other.name == series.name && other.style != series.style);
        let entry = match series.style {
            Style::Dashed(word) if has_twin => (word.to_owned(), series.style, None),
            Style::Dashed(word) if !word.is_empty() => {
                (format!("{} ({word})", series.name), series.style, Some(look_of(series)))
            }
            style => (series.name.clone(), style, Some(look_of(series))),
        };
        if !entries.contains(&entry) {
            entries.push(entry);
        }
    }
    entries.sort_by_key(|(_, _, look)| look.is_none());

    for ((label, style, look), y) in entries.into_iter().zip((50..).step_by(22)) {
        let paint = look.map_or(RGBColor(110, 110, 110), colour);
        let strokes: &[(i32, i32)] = match style {
            Style::Measured => &[(0, 26)],
            Style::Dashed(_) => &[(0, 7), (10, 17), (20, 26)],
            Style::Points | Style::Stacked => &[],
        };
        strokes.iter().try_for_each(|&(from, to)| {
            area.draw(&PathElement::new([(from, y), (to, y)], paint.stroke_width(2)))
        })?;
        match (style, look) {
            (Style::Stacked, _) => area.draw(&Rectangle::new([(4, y - 7), (22, y + 7)], paint.filled()))?,
            (Style::Measured | Style::Points, Some(look)) => {
                area.draw(&(EmptyElement::at((13, y)) + marker(look)))?
            }
            _ => {}
        }
        area.draw(&Text::new(label, (32, y - 6), ("sans-serif", 16)))?;
    }
    Ok(())
}
