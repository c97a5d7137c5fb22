//! The legend above a figure's panels.

use plotters::prelude::*;

use super::looks::{Area, FONT, LETTER, LINE, Look, Looks};
use super::{Panel, Series, Style};

/// The width of the sample of a line.
const SAMPLE: i32 = 36;

#[derive(PartialEq)]
struct Entry {
    label: String,
    style: Style,
    look: Look,
}

/// Each entry with its place.
pub(super) struct Legend(Vec<(Entry, (i32, i32))>);

impl Legend {
    /// Names each series once, in lines of some `width`. Grey entries follow, for the dashed twins of solid series and
    /// for each folder.
    pub fn new(panels: &[Panel], looks: &Looks<'_>, width: i32) -> Self {
        let mut all = Vec::from_iter(panels.iter().flat_map(|panel| &panel.series));
        all.retain(|series| series.style != Style::Guide);
        all.sort_by_key(|series| (series.style == Style::Ring, matches!(series.style, Style::Dashed(_))));
        let (mut names, mut keys) = (Vec::<Entry>::new(), Vec::<Entry>::new());
        for &series in &all {
            let (style, look) = (series.style, looks.of(series));
            let has_twin = all.iter().any(|other| other.name == series.name && other.style.has_markers());
            let word = if let Style::Dashed(word) = style { word } else { "" };
            if !names.iter().any(|entry| entry.label == label(series, has_twin)) {
                names.push(Entry { label: label(series, has_twin), style, look: look.without_folder() });
            }
            let is_line = style.has_markers() || matches!(style, Style::Dashed(_));
            if is_line && (look.folder.is_some() || has_twin && !word.is_empty()) {
                let key =
                    Entry { label: looks.in_folder(word, look.folder), style, look: Look::grey(look.folder) };
                if !keys.contains(&key) {
                    keys.push(key);
                }
            }
        }

        let mut next = (0, LINE / 2);
        let place = |entry: Entry| {
            let room = SAMPLE + 20 + (LETTER + 1) * entry.label.chars().count() as i32;
            let at = if next.0 > 0 && next.0 + room > width { (0, next.1 + LINE) } else { next };
            next = (at.0 + room, at.1);
            (entry, at)
        };
        Self(names.into_iter().chain(keys).map(place).collect())
    }

    pub fn height(&self) -> i32 {
        self.0.last().map_or(0, |(_, (_, y))| y + LINE / 2)
    }

    pub fn draw(&self, area: &Area<'_>) -> anyhow::Result<()> {
        for &(Entry { ref label, style, look }, (x, y)) in &self.0 {
            let middle = x + SAMPLE / 2;
            look.draw_line(area, style, vec![(x, y), (x + SAMPLE, y)])?;
            match style {
                Style::Stacked | Style::Spans => {
                    area.draw(&Rectangle::new([(middle, y - 7), (x + SAMPLE, y + 7)], look.colour.filled()))?
                }
                Style::Measured | Style::Points | Style::Ring => {
                    look.draw_marker(area, style, (middle, y))?
                }
                _ => {}
            }
            area.draw(&Text::new(label.as_str(), (x + SAMPLE + 6, y - 6), FONT))?;
        }
        Ok(())
    }
}

/// A dashed series says what it is, unless it is the twin of a solid one.
fn label(series: &Series, has_twin: bool) -> String {
    match series.style {
        Style::Dashed(word) if !word.is_empty() && !has_twin => format!("{} ({word})", series.name),
        _ => series.name.clone(),
    }
}
