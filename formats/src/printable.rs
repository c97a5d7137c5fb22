//! Keeping a user's text from acting on the terminal or the figure that shows it.

/// The `text` with each control character, and each mark that changes the direction of writing, spelled as
/// JSON escapes it. So the result is one line, is allowed in XML, and means the same inside a JSON string.
///
/// ```
/// assert_eq!(rqrcp_formats::printable("größe\x1b[31m\u{202e}"), r"größe\u001b[31m\u202e");
/// ```
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let is_layout = matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || is_layout || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}
