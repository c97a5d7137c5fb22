//! The plots and `index.html`, drawn from the tables in some folders. It runs nothing, and changes no table.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, ensure};

use crate::args::Study;
use crate::figure::{Body, Figure, distinct, escape, file_stem, groups, joined};
use crate::folder::Folder;
use crate::part::AnyPart;
use crate::plot::{self, Plotter};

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

const COMPARISON: &str = "\
Where two folders have the same panel, their curves share it, and the kind of line and marker shows the folder. The notes \
above a figure give each folder's sizes, which may differ. The projections and the counts of words on several threads in \
formats 1 and 2 cannot be compared with later ones.";

struct Report<'a> {
    out: &'a Path,
    folders: &'a [Folder],
    plotter: Plotter,
    /// The names of the plots so far.
    files: Vec<String>,
}

pub fn write(out: &Path, folders: &[Folder], studies: &[(Study, &[&dyn AnyPart])]) -> anyhow::Result<()> {
    std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
    let compared =
        Vec::from_iter(folders.iter().filter(|_| folders.len() > 1).map(|folder| folder.name.clone()));
    let comparison = if compared.is_empty() { String::new() } else { format!("<p>{COMPARISON}</p>\n") };
    let mut report = Report { out, folders, plotter: Plotter::comparing(compared), files: Vec::new() };
    let (mut links, mut sections) = (Vec::new(), String::new());
    for (study, parts) in studies {
        let mut section = String::new();
        parts.iter().try_for_each(|part| report.show_part(&mut section, *part))?;
        if !section.is_empty() {
            links.push(format!("<a href=\"#{study:?}\">{study:?}</a>"));
            write!(sections, "<h2 id=\"{study:?}\">{study:?}</h2>\n{section}")?;
        }
    }
    ensure!(!links.is_empty(), "{} has no table of a study", folders[0].dir.display());

    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>Studies of rqrcp</title>\n<style>{STYLE}</style>\n\
         <h1>Studies of rqrcp</h1>\n<p>{INTRODUCTION}</p>\n{comparison}"
    );
    write_setups(&mut page, folders)?;
    writeln!(page, "<p>{}</p>\n{sections}</html>", links.join(" · "))?;
    Ok(std::fs::write(out.join("index.html"), page)?)
}

impl Report<'_> {
    /// Adds each of a part's figures once, whichever folders have it.
    fn show_part(&mut self, page: &mut String, part: &dyn AnyPart) -> anyhow::Result<()> {
        let mut figures = Vec::new();
        for (place, folder) in self.folders.iter().enumerate() {
            figures.extend(part.draw(&folder.dir)?.into_iter().map(|figure| (place, figure)));
        }
        for title in distinct(&figures, |(_, figure)| figure.title.clone()) {
            let versions = figures.extract_if(.., |(_, figure)| figure.title == title).collect();
            self.show(page, versions, part.tables())?;
        }
        Ok(())
    }

    /// Adds one figure, from the `versions` of it that the folders have.
    fn show(
        &mut self,
        page: &mut String,
        versions: Vec<(usize, Figure)>,
        tables: &[&str],
    ) -> anyhow::Result<()> {
        let (mut file, title) = (file_stem(&versions[0].1.name), versions[0].1.title.clone());
        let image = |address: &str| format!("<img src=\"{address}\" alt=\"{}\">\n", escape(&title));
        writeln!(page, "<h3>{}</h3>", escape(&title))?;
        for about in distinct(&versions, |(_, figure)| &figure.about) {
            writeln!(page, "<p>{}</p>", escape(about))?;
        }

        let (mut notes, mut plots, mut links) = (Vec::new(), Vec::new(), Vec::new());
        for (place, Figure { outcome, body, .. }) in versions {
            let folder = &self.folders[place];
            let whose = if self.folders.len() > 1 { format!("{}: ", folder.name) } else { String::new() };
            writeln!(page, "<p><b>{}Result.</b> {}</p>", escape(&whose), escape(&outcome))?;
            match body {
                Body::Plot(note, panels) => {
                    notes.push((&folder.name, note));
                    plots.push((place, panels));
                }
                Body::Table(header, rows) => {
                    write_table(page, header, &rows)?;
                    page.extend(folder.publish(&format!("{file}.svg"), self.out)?.as_deref().map(image));
                }
            }
            for table in tables {
                let address = folder.publish(&format!("{table}.csv"), self.out)?;
                links.extend(
                    address.map(|address| format!("<a href=\"{address}\">{}{table}.csv</a>", escape(&whose))),
                );
            }
        }
        if !plots.is_empty() {
            while self.files.contains(&file.to_lowercase()) {
                file += "-2";
            }
            self.files.push(file.to_lowercase());
            file += ".svg";
            let notes = Vec::from_iter(groups(&notes, |(_, note)| note).map(|(note, alike)| {
                let whose = joined(alike.iter().map(|(name, _)| name), ", ");
                if alike.len() == self.folders.len() { note.clone() } else { format!("{whose}: {note}") }
            }));
            self.plotter.save(&self.out.join(&file), &title, &notes, &plot::overlay(plots))?;
            *page += &image(&file);
        }
        Ok(writeln!(page, "<p>Data: {}</p>", links.join(", "))?)
    }
}

/// A column for each set-up of each folder.
fn write_setups(page: &mut String, folders: &[Folder]) -> std::fmt::Result {
    let columns = || folders.iter().flat_map(|folder| folder.setups.iter().map(move |setup| (folder, setup)));
    let header =
        Vec::from_iter(["folder"].into_iter().chain(columns().map(|(folder, _)| folder.name.as_str())));
    let mut rows = folders[0].setups[0].fields().map(|(name, _)| vec![name.to_owned()]);
    for (_, setup) in columns() {
        rows.iter_mut().zip(setup.fields()).for_each(|(row, (_, value))| row.push(value));
    }
    write_table(page, &header, &rows)
}

fn write_table(page: &mut String, header: &[&str], rows: &[Vec<String>]) -> std::fmt::Result {
    writeln!(
        page,
        "<table>\n<tr><th>{}</th></tr>",
        joined(header.iter().map(|cell| escape(cell)), "</th><th>")
    )?;
    for cells in rows {
        writeln!(page, "<tr><td>{}</td></tr>", joined(cells.iter().map(|cell| escape(cell)), "</td><td>"))?;
    }
    writeln!(page, "</table>")
}
