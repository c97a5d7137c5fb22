//! The page that gathers whatever the directory holds.

use std::fmt::Write;
use std::path::Path;

use rqrcp_cli::machine;

const STUDIES: [&str; 4] = ["scaling", "communication", "quality", "bias"];

/// Tables this short are shown as well as linked.
const SHOWN_ROWS: usize = 16;

const STYLE: &str = "body{font-family:sans-serif;margin:2em auto;max-width:80em}img{max-width:100%;display:block;margin:1.5em 0}\
                     table{border-collapse:collapse}td,th{border:1px solid #ccc;padding:.2em .6em;text-align:left}";

pub fn write(dir: &Path) -> anyhow::Result<()> {
    let mut names: Vec<String> =
        dir.read_dir()?.filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    names.sort();

    let mut page = format!(
        "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>rqrcp studies</title>\n<style>{STYLE}</style>\n"
    );
    writeln!(
        page,
        "<h1>rqrcp {} on {}, {} cores</h1>",
        env!("CARGO_PKG_VERSION"),
        escape(&machine::processor()),
        machine::cores()
    )?;
    for study in STUDIES.into_iter().filter(|study| names.iter().any(|name| name.starts_with(study))) {
        writeln!(page, "<h2>{study}</h2>")?;
        for name in names.iter().filter(|name| name.starts_with(study)) {
            let link = escape(name);
            if name.ends_with(".svg") {
                writeln!(page, "<img src=\"{link}\" alt=\"{link}\">")?;
            } else if name.ends_with(".csv") {
                writeln!(page, "<p><a href=\"{link}\">{link}</a></p>{}", short_table(&dir.join(name))?)?;
            }
        }
    }
    Ok(std::fs::write(dir.join("index.html"), page)?)
}

/// A table's own columns as HTML, or nothing if it is long.
fn short_table(path: &Path) -> anyhow::Result<String> {
    let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_path(path)?;
    let records: Vec<_> = reader.into_records().take(SHOWN_ROWS + 2).collect::<Result<_, _>>()?;
    let own = records.first().and_then(|header| header.iter().position(|name| name == "case"));
    let (Some(own), true) = (own, records.len() <= SHOWN_ROWS + 1) else { return Ok(String::new()) };

    let mut html = String::from("<table>");
    for (index, record) in records.iter().enumerate() {
        html.push_str("<tr>");
        for cell in record.iter().take(own) {
            let rounded = cell
                .parse::<f64>()
                .ok()
                .filter(|value| value.fract() != 0.0)
                .map(|value| format!("{value:.3}"));
            write!(
                html,
                "<{}>{}",
                if index == 0 { "th" } else { "td" },
                rounded.unwrap_or_else(|| escape(cell))
            )?;
        }
    }
    Ok(html + "</table>")
}

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}
