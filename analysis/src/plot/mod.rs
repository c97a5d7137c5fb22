//! Figures, as SVG: a grid of panels, each with its legend beside it.

mod axis;
mod draw;

pub use axis::Axis;
pub use draw::save;

use crate::statistics::Spread;

/// One pair of axes.
pub struct Panel {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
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
}

struct Series {
    name: String,
    style: Style,
    points: Vec<(f64, Spread)>,
}

impl From<f64> for Spread {
    fn from(value: f64) -> Self {
        Self { least: value, median: value, most: value }
    }
}

impl Panel {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// Adds a point to the series of this name and style, unless the axes cannot show it.
    pub fn add(&mut self, name: &str, style: Style, x: f64, y: impl Into<Spread>) {
        let y = y.into();
        if !(self.x.can_show(x) && self.y.can_show(y.median)) {
            return;
        }
        match self.series.iter_mut().find(|series| series.name == name && series.style == style) {
            Some(series) => {
                // A line runs from left to right, and a later point replaces an earlier one in its place.
                let is_line: bool = style != Style::Points && self.y.name_count() == 0;
                series.points.retain(|point| !is_line || point.0 != x);
                let place: usize = series.points.partition_point(|point| !is_line || point.0 < x);
                series.points.insert(place, (x, y));
            }
            None => self.series.push(Series { name: name.to_owned(), style, points: vec![(x, y)] }),
        }
    }
}
