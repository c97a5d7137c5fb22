//! An axis that is linear or logarithmic by a run-time choice.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::figure::with_power_of_ten;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axis {
    pub(super) label: String,
    scale: Scale,
    range: Range<f64>,
    /// Whether all that it shows are whole numbers, and so its ticks should be.
    is_whole: bool,
    reaches_zero: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
enum Scale {
    #[default]
    Linear,
    Log,
    /// Whole numbers, each with room for a bar.
    Lanes,
    /// The names of places 0, 1, and so on.
    Names(Vec<String>),
}

impl Axis {
    /// The label gives the quantity and its unit.
    pub fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }

    pub fn log(label: &str) -> Self {
        Self { scale: Scale::Log, ..Self::linear(label) }
    }

    pub fn lanes(label: &str) -> Self {
        Self { scale: Scale::Lanes, ..Self::linear(label) }
    }

    /// The same linear axis from zero, so that lengths on it can be compared.
    pub fn reaching_zero(self) -> Self {
        Self { reaches_zero: true, ..self }
    }

    pub fn names(label: &str, names: &[String]) -> Self {
        Self { scale: Scale::Names(names.to_vec()), ..Self::linear(label) }
    }

    pub(super) fn name_count(&self) -> usize {
        if let Scale::Names(names) = &self.scale { names.len() } else { 0 }
    }

    /// The letters in its longest name.
    pub(super) fn longest_name(&self) -> usize {
        let Scale::Names(names) = &self.scale else { return 0 };
        names.iter().map(|name| name.chars().count()).max().unwrap_or(0)
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        self.position(value).is_finite()
    }

    /// The axis that covers `values`, with a margin.
    pub(super) fn covering(&self, values: impl Iterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.chain(self.reaches_zero.then_some(0.0)).collect();
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        let positions =
            values.iter().map(|&value| self.position(value)).filter(|position| position.is_finite());
        let (least, most) =
            positions.map(|at| (at, at)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let is_continuous = matches!(self.scale, Scale::Linear | Scale::Log);
        let margin =
            if most - least > 1e-7 * most.abs() && is_continuous { 0.04 * (most - least) } else { 0.5 };
        let value = |position: f64| if self.scale == Scale::Log { 10f64.powf(position) } else { position };
        Self { range: value(least - margin)..value(most + margin), is_whole, ..self.clone() }
    }

    fn position(&self, value: f64) -> f64 {
        if self.scale == Scale::Log { value.log10() } else { value }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, (from, to): (i32, i32)) -> i32 {
        let (start, end) = (self.position(self.range.start), self.position(self.range.end));
        from + (f64::from(to - from) * ((self.position(value) - start) / (end - start)).clamp(0.0, 1.0))
            .round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let decades = (self.range.end / self.range.start).log10();
        if let Scale::Names(names) = &self.scale {
            return (0..names.len()).map(|place| place as f64).collect();
        }
        if self.scale != Scale::Log || decades < 0.9 || hint.max_num_points() == 0 {
            let mut ticks = RangedCoordf64::from(self.range.clone()).key_points(hint);
            ticks.retain(|tick| !self.is_whole || (tick - tick.round()).abs() < 1e-9);
            return ticks;
        }
        let multiples: &[f64] = if decades < 2.8 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (self.range.start.log10().floor() as i32..=self.range.end.log10() as i32)
            .filter(|power| power % (decades / 7.0).ceil() as i32 == 0);
        powers
            .flat_map(|power| multiples.iter().map(move |multiple| multiple * 10f64.powi(power)))
            .filter(|tick| self.range.contains(tick) && (*tick >= 1.0 || !self.is_whole))
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        if let Scale::Names(names) = &self.scale {
            return names[value as usize].clone();
        }
        // Through text, to drop the rounding error of the tick's position. At zero, that error is all there is.
        let is_zero = self.scale != Scale::Log && value.abs() < 1e-9 * (self.range.end - self.range.start);
        let tidy = format!("{value:.9e}").parse().unwrap_or(value);
        // An axis that needs exponents anywhere has them throughout.
        let is_plain = |value: f64| (1e-3..1e5).contains(&value);
        let is_all_plain = is_plain(self.range.end.max(-self.range.start))
            && (self.scale != Scale::Log || is_plain(10.0 * self.range.start));
        match (is_zero, is_all_plain) {
            (true, _) => "0".to_owned(),
            (_, true) => tidy.to_string(),
            _ => with_power_of_ten(tidy),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_read_as_round_numbers() {
        let read = |axis: Axis, ends: [f64; 2], tick: f64| axis.covering(ends.into_iter()).format_ext(&tick);
        assert_eq!(read(Axis::linear(""), [0.0, 0.05], 1.73472e-18), "0");
        assert_eq!(read(Axis::linear(""), [0.0, 1.0], 0.1 + 0.2), "0.3");
        assert_eq!(read(Axis::linear(""), [0.0, 4e5], 2e5), "2·10⁵");
        assert_eq!(read(Axis::log(""), [1e-18, 1.0], 1e-16), "10⁻¹⁶");
    }
}
