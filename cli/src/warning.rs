//! The library's warnings, in the command's terms.

use rqrcp::Warning;

/// The columns whose names a warning gives.
const NAMED: usize = 8;

/// The warning's own sentence, with the `names` of its columns and the flags that it speaks of.
pub fn describe(warning: &Warning, names: Option<&[String]>) -> String {
    let mut text = warning.to_string();
    let flags = match warning {
        Warning::ToleranceBelowRounding { .. } => "--tol",
        Warning::ToleranceBeyondRank { .. } => "--rank",
        Warning::RankNotRevealed => "--method",
        Warning::DependentKeptColumns { .. } => "--keep",
        Warning::RankInDoubt { .. } => "--rcond",
        Warning::SampleUpdateBrokeDown { .. } => "--rank, --as-published",
        Warning::PassLimit { .. } => "--max-passes",
        Warning::AccuracyBelowRounding { .. } => "--rank, --accuracy",
        _ => "",
    };
    if !flags.is_empty() {
        text += &format!(" ({flags})");
    }
    if let Some(names) = names {
        for &j in warning.columns().iter().take(NAMED) {
            text += &format!("; column {j} is {}", names[j]);
        }
    }
    text
}
