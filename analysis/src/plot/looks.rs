//! The colour, the marker and the line of each series.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::{Panel, Series, Style};
use crate::figure::distinct;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The text, with the mean width of a letter and the height of a line.
pub(super) const FONT: (&str, i32) = ("sans-serif", 18);
pub(super) const LETTER: i32 = 8;
pub(super) const LINE: i32 = 22;

pub(super) const GREY: RGBColor = RGBColor(110, 110, 110);

/// Okabe and Ito's colours, which stay distinct under colour blindness, and then others, most of them Tol's.
const COLOURS: [RGBColor; 22] = [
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
    RGBColor(221, 204, 119),
    RGBColor(85, 102, 119),
    RGBColor(119, 204, 51),
    RGBColor(255, 0, 170),
    RGBColor(119, 51, 255),
    RGBColor(119, 68, 17),
    RGBColor(0, 204, 221),
];

/// The outlines of the markers, so that colour is never the only cue.
const MARKERS: [&[(i32, i32)]; 7] = [
    &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
    &[(-5, -5), (5, -5), (-5, 5), (5, 5)],
    &[(0, -7), (2, -2), (7, 0), (2, 2), (0, 7), (-2, 2), (-7, 0), (-2, -2)],
];

/// These have the first colours and markers, so that each looks the same in every figure. A LAPACK
/// routine follows the name of its library. Other methods, such as a user's own, have the looks after these.
const METHODS: [&str; 18] = [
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
    "carrqr",
    "hybrid",
    "geqp3rk",
    "ssrqrcp",
    "geqp3",
    "qrcp-unblocked",
    "matrix product",
    "auto",
];

/// The same for the phases, which are never drawn among methods.
const PHASES: [&str; 21] = [
    "sweep",
    "select",
    "panel",
    "sketch",
    "sample-update",
    "critical path",
    "update",
    "permute",
    "block-factor",
    "inner-products",
    "waiting",
    "norms",
    "random",
    "residual",
    "multiply",
    "scan",
    "apply-q",
    "repair",
    "orthogonalize",
    "core-svd",
    "solve",
];

/// The looks of one figure's series.
pub(super) struct Looks<'a> {
    /// Each name, with the place of its look.
    places: Vec<(&'a str, usize)>,
    folders: &'a [String],
}

impl<'a> Looks<'a> {
    /// Whatever is measured beside a method counts as one. If it has no usual look, or that is taken, it joins the
    /// `others` of earlier figures. Names that are neither methods nor phases take the first looks that are free.
    pub fn new(panels: &'a [Panel], others: &mut Vec<String>, folders: &'a [String]) -> Self {
        let mut all = Vec::from_iter(panels.iter().flat_map(|panel| &panel.series));
        all.retain(|series| !matches!(series.style, Style::Guide | Style::Ring));
        all.sort_by_key(|series| !METHODS.contains(&series.name.as_str()));
        let usual = |name: &str| {
            METHODS.iter().position(|method| format!(" {name}").ends_with(&format!(" {method}")))
        };
        let is_of_methods = |panel: &&Panel| panel.series.iter().any(|series| usual(&series.name).is_some());
        let beside_methods =
            Vec::from_iter(panels.iter().filter(is_of_methods).flat_map(|panel| &panel.series));
        let is_free =
            |places: &[(&str, usize)], place: usize| places.iter().all(|&(_, taken)| taken != place);

        let (mut places, mut rest) = (Vec::new(), Vec::new());
        for name in distinct(all, |series| series.name.as_str()) {
            let phase = PHASES.iter().position(|phase| *phase == name).filter(|_| beside_methods.is_empty());
            let own = phase.or(usual(name).filter(|&place| is_free(&places, place)));
            let is_method =
                beside_methods.iter().any(|series| series.name == name && series.style.has_markers());
            if is_method && own.is_none() && !others.iter().any(|other| other == name) {
                others.push(name.to_owned());
            }
            let other = others.iter().position(|other| other == name).map(|place| METHODS.len() + place);
            match phase.or(other).or(own) {
                Some(place) => places.push((name, place)),
                None => rest.push(name),
            }
        }
        // Among methods or phases, a line of reference is black or grey if it can be.
        let preferred: &[usize] = if places.is_empty() { &[] } else { &[5, 10, 21, 20] };
        for name in rest {
            let place = preferred.iter().copied().chain(0..).find(|&place| is_free(&places, place));
            places.extend(place.map(|place| (name, place)));
        }
        Self { places, folders }
    }

    pub fn of(&self, series: &Series) -> Look {
        let folder = (!self.folders.is_empty()).then_some(series.folder);
        let Some(&(_, place)) = self.places.iter().find(|(name, _)| *name == series.name) else {
            return Look::grey(folder);
        };
        // The last marker is kept for the first method that has no usual look.
        let marker = if place == METHODS.len() { MARKERS.len() - 1 } else { place % (MARKERS.len() - 1) };
        Look { colour: COLOURS[place % COLOURS.len()], marker, folder }
    }

    /// Some `text`, after the name of its `folder` if several are drawn.
    pub fn in_folder(&self, text: &str, folder: Option<usize>) -> String {
        match folder.and_then(|folder| self.folders.get(folder)) {
            Some(name) if text.is_empty() => name.clone(),
            Some(name) => format!("{name}: {text}"),
            None => text.to_owned(),
        }
    }
}

/// The colour and the marker stand for a series' name. The kind of line and the filling of the marker stand for its folder.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Look {
    pub colour: RGBColor,
    marker: usize,
    pub folder: Option<usize>,
}

impl Look {
    pub fn grey(folder: Option<usize>) -> Self {
        Self { colour: GREY, marker: 0, folder }
    }

    pub fn without_folder(self) -> Self {
        Self { folder: None, ..self }
    }

    /// Through these `pixels`, if the `style` has a line.
    pub fn draw_line(self, area: &Area<'_>, style: Style, mut pixels: Vec<(i32, i32)>) -> anyhow::Result<()> {
        pixels.dedup();
        let (folder, stroke) = (self.folder.unwrap_or(0) as i32, self.colour.stroke_width(2));
        let dashed = |dash: i32, gap: i32| DashedPathElement::new(pixels.clone(), dash, gap, stroke);
        Ok(match style {
            Style::Measured if folder == 0 => area.draw(&PathElement::new(pixels, stroke)),
            Style::Measured => area.draw(&dashed(2, 3 * folder)),
            Style::Dashed(_) => area.draw(&dashed(7 + 6 * folder, 5 + folder)),
            Style::Guide => area.draw(&PathElement::new(pixels, GREY.mix(0.6))),
            Style::Path => area.draw(&PathElement::new(pixels, self.colour)),
            _ => Ok(()),
        }?)
    }

    /// The first folder's are full. The others' are hollow, and larger for each folder, so that none hides an earlier one.
    pub fn draw_marker(self, area: &Area<'_>, style: Style, (x, y): (i32, i32)) -> anyhow::Result<()> {
        let folder = self.folder.unwrap_or(0) as i32;
        let grown = |length: i32| length * (5 + 2 * folder) / 5;
        let mut outline = Vec::from_iter(
            MARKERS[self.marker].iter().map(|&(right, down)| (x + grown(right), y + grown(down))),
        );
        if style == Style::Ring {
            area.draw(&Circle::new((x, y), 8, RGBColor(220, 0, 0)))?;
        } else if folder == 0 {
            area.draw(&Polygon::new(outline, self.colour.filled()))?;
        } else {
            outline.push(outline[0]);
            area.draw(&PathElement::new(outline, self.colour))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::Axis;

    /// The colours of these series in one figure, after the figures that have drawn some `others`.
    fn colours(names: &[&str], style: Style, others: &mut Vec<String>) -> Vec<RGBColor> {
        let mut panels = [Panel::new("", Axis::linear(""), Axis::linear(""))];
        names.iter().for_each(|name| panels[0].add(name, style, 1.0, 1.0));
        let looks = Looks::new(&panels, others, &[]);
        panels[0].series.iter().map(|series| looks.of(series).colour).collect()
    }

    #[test]
    fn each_phase_and_each_method_keeps_a_colour_of_its_own() {
        let phases = Vec::from_iter(rqrcp::Phase::ALL.iter().map(|phase| phase.name()));
        let mut methods = Vec::from_iter(rqrcp::Method::ALL.iter().map(|method| method.name()));
        methods.extend(["sketch", "OpenBLAS geqrf", "MKL geqrf", "published rqrcp"]);
        let mut drawn = Vec::new();
        for (names, style) in [(methods, Style::Measured), (phases, Style::Stacked)] {
            let together = colours(&names, style, &mut drawn);
            for (place, name) in names.iter().enumerate().skip(1) {
                assert!(!together[..place].contains(&together[place]), "{name}");
                assert_eq!(colours(&[name, names[0]], style, &mut drawn), [together[place], together[0]]);
            }
        }
    }
}
