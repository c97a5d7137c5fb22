//! The panels of one figure from several folders.

use super::{Panel, Series, Style};

/// Takes the place of each folder and its panels. Panels that are alike become one, unless they have bars, which would
/// hide each other. Those then stand next to one another. Empty panels are left out.
pub fn overlay(folders: impl IntoIterator<Item = (usize, Vec<Panel>)>) -> Vec<Panel> {
    let mut all: Vec<Panel> = Vec::new();
    for (folder, panels) in folders {
        let mut next = all.len();
        for mut panel in panels.into_iter().filter(|panel| !panel.is_empty()) {
            panel.series.iter_mut().for_each(|series| series.folder = folder);
            panel.folder = Some(folder);
            let has_bars = panel.series.iter().any(|series| series.style.is_bar());
            let is_twin = |other: &Panel| {
                other.is_like(&panel) && other.series.iter().all(|series| series.folder != folder)
            };
            let twin = all.iter().rposition(is_twin);
            next = twin.map_or(next, |twin| twin + 1);
            match twin.filter(|_| !has_bars).map(|twin| &mut all[twin]) {
                Some(twin) => merge(twin, panel),
                None => {
                    all.insert(next, panel);
                    next += 1;
                }
            }
        }
    }
    all
}

/// The guides stay only if the folders agree on them, since one that depends on a size holds for that size alone.
fn merge(panel: &mut Panel, mut other: Panel) {
    let is_guide = |series: &Series| series.style == Style::Guide;
    let are_same = |a: &Series, b: &Series| {
        let rounded =
            |series: &Series| Vec::from_iter(series.points.iter().map(|&(x, y)| (x, y.median as f32)));
        a.name == b.name && rounded(a) == rounded(b)
    };
    panel.series.retain(|own| !is_guide(own) || other.series.iter().any(|theirs| are_same(own, theirs)));
    other.series.retain(|series| !is_guide(series));
    panel.series.extend(other.series);
    panel.folder = None;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::Axis;

    #[test]
    fn curves_share_a_panel_and_bars_stand_side_by_side() {
        let panel = |(title, unit, style): (&str, &str, Style)| {
            let mut panel = Panel::new(title, Axis::linear("x"), Axis::linear(unit));
            panel.add("one", style, 1.0, 1.0);
            panel.add("ideal", Style::Guide, 1.0, 2.0);
            panel
        };
        let folder = |unit| {
            [
                ("bars", "s", Style::Stacked),
                ("curves", "s", Style::Measured),
                ("ratios", unit, Style::Measured),
            ]
            .map(panel)
            .into()
        };
        let all = overlay([(0, folder("over qr")), (1, folder("over geqrf"))]);
        assert_eq!(
            Vec::from_iter(all.iter().map(|panel| (panel.title.as_str(), panel.folder, panel.series.len()))),
            [
                ("bars", Some(0), 2),
                ("bars", Some(1), 2),
                ("curves", None, 3),
                ("ratios", Some(1), 2),
                ("ratios", Some(0), 2)
            ]
        );
    }
}
