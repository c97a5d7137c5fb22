//! The plots and `index.html`, drawn from the tables in a directory. It runs nothing, and changes no table.

use std::fmt::Write;
use std::path::Path;

use anyhow::ensure;

use crate::args::Study;
use crate::figure::{Body, Figure, escape, joined};
use crate::part::AnyPart;
use crate::plot;
use crate::table::Setup;

const STYLE: &str = "\
body{font:17px/1.5 sans-serif;margin:2em auto;padding:0 1em;max-width:78em}p{max-width:52em}\
img{max-width:100%;display:block;margin:1em 0}h2{border-bottom:1px solid #ccc;margin-top:2em}h3{margin-top:2em}\
table{border-collapse:collapse;margin:1em 0}td,th{border:1px solid #ccc;padding:.2em .6em;text-align:left}";

const INTRODUCTION: &str = "\
These are measurements of rqrcp, which implements Duersch and Gu's <i>Randomized QR with Column Pivoting</i> \
(SIAM Journal on Scientific Computing 39(4), 2017). <code>qr</code> does not pivot, and <code>qrcp</code> is \
classical pivoting. <code>rqrcp</code> picks blocks of pivots from a random sample that it updates, \
<code>rsrqrcp</code> draws a new sample for each block, and <code>trqrcp</code> skips the update of the \
remaining columns. <code>tuxv</code> approximates the truncated SVD. <code>hybrid</code> is not in the paper; \
it is what the library's default, <code>auto</code>, uses for a full factorization. A method is marked \
<i>published</i> where it runs exactly as the paper lists it, and otherwise has the library's departures. Each method has one colour throughout.";

pub fn write(dir: &Path, studies: &[(Study, &[&dyn AnyPart])]) -> anyhow::Result<()> {
    let (mut links, mut sections) = (Vec::new(), String::new());
    for (study, parts) in studies {
        let mut section = String::new();
        for part in *parts {
            part.draw(dir)?.iter().try_for_each(|figure| show(&mut section, dir, figure, part.tables()))?;
        }
        if !section.is_empty() {
            links.push(format!("<a href=\"#{study:?}\">{study:?}</a>"));
            write!(sections, "<h2 id=\"{study:?}\">{study:?}</h2>\n{section}")?;
        }
    }
    ensure!(!links.is_empty(), "{} has no table of a study", dir.display());

    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>Studies of rqrcp</title>\n<style>{STYLE}</style>\n\
         <h1>Studies of rqrcp</h1>\n<p>{INTRODUCTION}</p>\n"
    );
    let header = ["processor", "cores", "instruction set", "version", "first seed", "options"];
    let setups = Setup::all_in(dir)?.into_iter().map(
        |Setup { processor, cores, simd, version, seed, options, .. }| {
            vec![processor, cores.to_string(), simd, version, seed.to_string(), options]
        },
    );
    write_table(&mut page, &header, &Vec::from_iter(setups))?;
    writeln!(page, "<p>{}</p>\n{sections}</html>", links.join(" · "))?;
    Ok(std::fs::write(dir.join("index.html"), page)?)
}

/// Adds a figure to the page, and draws its plot.
fn show(page: &mut String, dir: &Path, figure: &Figure, tables: &[&str]) -> anyhow::Result<()> {
    let Figure { name, title, about, outcome, body } = figure;
    let [heading, about, outcome] = [title, about, outcome].map(|text| escape(text));
    writeln!(page, "<h3>{heading}</h3>\n<p>{about}</p>\n<p><b>Result.</b> {outcome}</p>")?;
    match body {
        Body::Plot(note, panels) => plot::save(dir, name, title, note, panels)?,
        Body::Table(header, rows) => write_table(page, header, rows)?,
    }
    if dir.join(format!("{name}.svg")).exists() {
        writeln!(page, "<img src=\"{}.svg\" alt=\"{heading}\">", escape(name))?;
    }
    let present = tables.iter().filter(|table| dir.join(format!("{table}.csv")).exists());
    let links = present.map(|table| format!("<a href=\"{table}.csv\">{table}.csv</a>"));
    Ok(writeln!(page, "<p>Data: {}</p>", joined(links, ", "))?)
}

fn write_table(page: &mut String, header: &[&str], rows: &[Vec<String>]) -> std::fmt::Result {
    writeln!(page, "<table>\n<tr><th>{}</th></tr>", header.join("</th><th>"))?;
    for cells in rows {
        writeln!(page, "<tr><td>{}</td></tr>", joined(cells.iter().map(|cell| escape(cell)), "</td><td>"))?;
    }
    writeln!(page, "</table>")
}
