//! The layout of a figure, and its file.

use std::path::Path;

use plotters::prelude::*;
use rqrcp_formats::printable;

use super::draw::draw_panel;
use super::legend::Legend;
use super::looks::{FONT, LETTER, LINE, Looks};
use super::{Panel, Style};

/// At the width of a page, the letters are then about 7 points high.
const WIDTH: i32 = 1000;
const MARGIN: i32 = 16;

/// Draws figures that belong together, so that a method has one look in all of them.
#[derive(Default)]
pub struct Plotter {
    /// The names of the folders, if several are drawn together.
    folders: Vec<String>,
    /// The methods drawn so far that have no usual look.
    others: Vec<String>,
}

impl Plotter {
    /// For the panels that [`overlay`](super::overlay()) makes from folders with these names.
    pub fn comparing(folders: Vec<String>) -> Self {
        Self { folders, others: Vec::new() }
    }

    /// Writes an SVG file, with the panels two abreast under a title, some notes and the legend.
    pub fn save(
        &mut self,
        path: &Path,
        title: &str,
        notes: &[String],
        panels: &[Panel],
    ) -> anyhow::Result<()> {
        let looks = Looks::new(panels, &mut self.others, &self.folders);
        let legend = Legend::new(panels, &looks, WIDTH - 2 * MARGIN);
        let letters = ((WIDTH - 2 * MARGIN) / LETTER) as usize;
        let notes = Vec::from_iter(notes.iter().flat_map(|note| textwrap::wrap(note, letters)));
        let heading = 2 * LINE + LINE * notes.len() as i32;

        let has_spans =
            panels.iter().flat_map(|panel| &panel.series).any(|series| series.style == Style::Spans);
        let abreast = if has_spans { 1 } else { panels.len().clamp(1, 2) };
        let rows = panels.len().div_ceil(abreast).max(1);
        let least = if panels.len() == 1 { 480 } else { 350 };
        let height =
            panels.iter().map(|panel| 110 + LINE * panel.y.name_count() as i32).fold(least, i32::max);

        let mut svg = String::new();
        {
            let size = (WIDTH as u32, (heading + legend.height() + rows as i32 * height) as u32);
            let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            root.fill(&WHITE)?;
            root.draw(&Text::new(title, (MARGIN, 12), ("sans-serif", 24)))?;
            for (line, note) in (0..).zip(notes) {
                root.draw(&Text::new(note, (MARGIN, 42 + LINE * line), FONT))?;
            }
            legend.draw(&root.margin(heading, 0, MARGIN, 0))?;
            let areas = root.margin(heading + legend.height(), 0, 0, 0).split_evenly((rows, abreast));
            areas.iter().zip(panels).try_for_each(|(area, panel)| draw_panel(area, panel, panels, &looks))?;
            root.present()?;
        }
        let svg: String = svg.lines().map(|line| printable(line) + "\n").collect();
        Ok(rqrcp_formats::files::write_whole(path, svg.as_bytes())?)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_title_with_control_characters_gives_valid_xml() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("figure.svg");
        super::Plotter::default().save(&path, "a\x01<b>\u{ffff}", &[], &[]).unwrap();
        let svg = std::fs::read_to_string(path).unwrap();
        assert!(svg.contains(r"a\u0001&lt;b&gt;\uffff"), "{svg}");
    }
}
