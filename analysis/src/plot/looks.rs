//! The colour and the marker of each series.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::{Panel, Style};

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(super) const GREY: RGBColor = RGBColor(110, 110, 110);
pub(super) const RING: RGBColor = RGBColor(220, 0, 0);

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

/// Other names that have a look of their own, if no method takes it.
const OTHERS: [(&str, usize); 4] = [("critical path", 5), ("update", 6), ("waiting", 10), ("auto", 11)];

/// The name that has each look. Those that are not methods take the first that are free.
pub(super) fn names_by_look(panels: &[Panel]) -> Vec<Option<&str>> {
    let series = || panels.iter().flat_map(|panel| &panel.series);
    let all = || {
        series()
            .filter(|series| !matches!(series.style, Style::Guide | Style::Ring))
            .map(|series| series.name.as_str())
    };
    let mut names = METHODS.map(|method| all().find(|name| name.rsplit(' ').next() == Some(method))).to_vec();
    for (other, look) in OTHERS {
        names[look] = names[look].or(all().find(|&name| name == other));
    }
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

pub(super) fn colour(look: usize) -> RGBColor {
    COLOURS[look % COLOURS.len()]
}

pub(super) fn marker(look: usize) -> Polygon<(i32, i32)> {
    Polygon::new(MARKERS[look % MARKERS.len()], colour(look).filled())
}
