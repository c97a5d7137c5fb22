//! The legend beside a panel.

use plotters::prelude::*;

use super::looks::{Area, GREY, RING, colour, marker};
use super::{Panel, Series, Style};

/// Names each series once. Dashed twins of solid series share one entry.
pub(super) fn draw_legend(
    area: &Area<'_>,
    panel: &Panel,
    look_of: &dyn Fn(&Series) -> usize,
) -> anyhow::Result<()> {
    let mut entries: Vec<(String, Style, Option<usize>)> = Vec::new();
    for series in panel.series.iter().filter(|series| series.style != Style::Guide) {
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
    entries.sort_by_key(|(_, style, look)| (look.is_none(), *style == Style::Ring));

    for ((label, style, look), y) in entries.into_iter().zip((50..).step_by(22)) {
        let paint = look.map_or(GREY, colour);
        let strokes: &[(i32, i32)] = match style {
            Style::Measured | Style::Path => &[(0, 26)],
            Style::Dashed(_) => &[(0, 7), (10, 17), (20, 26)],
            _ => &[],
        };
        strokes.iter().try_for_each(|&(from, to)| {
            area.draw(&PathElement::new([(from, y), (to, y)], paint.stroke_width(2)))
        })?;
        match (style, look) {
            (Style::Ring, _) => area.draw(&Circle::new((13, y), 8, RING.stroke_width(2)))?,
            (Style::Stacked | Style::Spans, _) => {
                area.draw(&Rectangle::new([(4, y - 7), (22, y + 7)], paint.filled()))?
            }
            (Style::Measured | Style::Points, Some(look)) => {
                area.draw(&(EmptyElement::at((13, y)) + marker(look)))?
            }
            _ => {}
        }
        area.draw(&Text::new(label, (32, y - 6), ("sans-serif", 16)))?;
    }
    Ok(())
}
