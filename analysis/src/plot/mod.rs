//! Figures, as SVG: a grid of panels under one legend.

mod axis;
mod draw;
mod legend;
mod looks;
mod overlay;
mod sheet;

pub use axis::Axis;
pub use overlay::overlay;
pub use sheet::Plotter;

use crate::statistics::Spread;

/// The name of the rings around timings that something else on the machine has disturbed.
pub const DISTURBED: &str = "disturbed";

/// One pair of axes.
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// Among several folders, the one that has the panel to itself.
    folder: Option<usize>,
}

/// How a series is drawn. Series of one name share a colour and a marker throughout a figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A solid line, with markers unless the points are many.
    Measured,
    /// Markers alone.
    Points,
    /// A dashed line, for a model, a projection or a published figure. The legend adds this word.
    Dashed(&'static str),
    /// Bars, each on top of the earlier series' bar.
    Stacked,
    /// A thin grey line with its name at its end, to read others against.
    Guide,
    /// A ring around another series' point.
    Ring,
    /// Horizontal bars, each from one point to the next. A figure with these has its panels one below another.
    Spans,
    /// A line through the points in the order in which they come.
    Path,
}

impl Style {
    fn is_bar(self) -> bool {
        matches!(self, Self::Stacked | Self::Spans)
    }

    fn has_markers(self) -> bool {
        matches!(self, Self::Measured | Self::Points)
    }
}

struct Series {
    name: String,
    style: Style,
    points: Vec<(f64, Spread)>,
    /// The place of its folder, if several are drawn together, and otherwise 0.
    folder: usize,
}

impl From<f64> for Spread {
    fn from(value: f64) -> Self {
        Self { least: value, median: value, most: value }
    }
}

/// No axis can show a value that is missing.
impl From<Option<f64>> for Spread {
    fn from(value: Option<f64>) -> Self {
        value.unwrap_or(f64::NAN).into()
    }
}

/// Adds a point at the same `x` to each of the first `panels`, with the next of the `values`.
pub fn add_each(panels: &mut [Panel], name: &str, style: Style, x: f64, values: &[impl Into<Spread> + Copy]) {
    panels.iter_mut().zip(values).for_each(|(panel, &y)| panel.add(name, style, x, y));
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), folder: None }
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    /// Whether the two show the same thing, perhaps from two folders.
    fn is_like(&self, other: &Self) -> bool {
        (&self.title, &self.x, &self.y) == (&other.title, &other.x, &other.y)
    }

    /// Adds a point to the series of this name and style, unless the axes cannot show it.
    pub fn add(&mut self, name: &str, style: Style, x: f64, y: impl Into<Spread>) {
        let y = y.into();
        if !(self.x.can_show(x) && self.y.can_show(y.median)) {
            return;
        }
        let is_in_order = matches!(style, Style::Points | Style::Ring | Style::Spans | Style::Path)
            || self.y.name_count() > 0;
        match self.series.iter_mut().find(|series| series.name == name && series.style == style) {
            Some(series) if is_in_order => series.points.push((x, y)),
            Some(series) => {
                // A line runs from left to right, and a later point replaces an earlier one in its place.
                series.points.retain(|point| point.0 != x);
                series.points.insert(series.points.partition_point(|point| point.0 < x), (x, y));
            }
            None => {
                self.series.push(Series { name: name.to_owned(), style, points: vec![(x, y)], folder: 0 })
            }
        }
    }

    /// Adds a measured point, with a ring if something else on the machine disturbed it.
    pub fn add_timing(&mut self, name: &str, style: Style, x: f64, y: impl Into<Spread>, is_disturbed: bool) {
        let y: Spread = y.into();
        self.add(name, style, x, y);
        if is_disturbed {
            self.add(DISTURBED, Style::Ring, x, y.median);
        }
    }
}
