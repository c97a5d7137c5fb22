//! The folders of tables that a report is drawn from.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use rqrcp_formats::files::write_whole;

use crate::figure::file_stem;
use crate::setup::Setup;

pub struct Folder {
    pub dir: PathBuf,
    /// As much of the end of its path as tells it from the others.
    pub name: String,
    pub setups: Vec<Setup>,
    /// Where the report keeps its copies of the files, unless it lies in this very folder.
    copies: Option<String>,
}

impl Folder {
    /// Those that are `given`, or else the report's own, which is `out`.
    pub fn all(given: &[PathBuf], out: &Path) -> anyhow::Result<Vec<Self>> {
        let given = if given.is_empty() { &[out.to_owned()] } else { given };
        let resolve =
            |dir: &PathBuf| dir.canonicalize().with_context(|| format!("cannot read {}", dir.display()));
        let dirs: Vec<PathBuf> = given.iter().map(resolve).collect::<Result<_, _>>()?;
        let is_source = |dir: &Path| dir.canonicalize().is_ok_and(|dir| dirs.contains(&dir));
        let is_in_place = dirs.len() == 1 && is_source(out);
        ensure!(
            is_in_place || !Setup::all_in(out).is_ok_and(|setups| !setups.is_empty()),
            "{} has tables of its own, whose figures this report would replace; choose another --out",
            out.display()
        );

        let folder = |(place, dir): (usize, &PathBuf)| {
            let (setups, shown) = (Setup::all_in(&given[place])?, given[place].display());
            ensure!(!setups.is_empty(), "{shown} has no table of a study");
            ensure!(!dirs[..place].contains(dir), "{shown} is given twice");
            let ends = dir.ancestors().skip(1).filter_map(|above| dir.strip_prefix(above).ok());
            let mut own = ends.filter(|end| dirs.iter().all(|other| other == dir || !other.ends_with(end)));
            let name = own.next().unwrap_or(dir).display().to_string();
            let copies = format!("data/{}-{}", place + 1, file_stem(&name));
            ensure!(
                !is_source(&out.join(&copies)),
                "the report would write into {copies}; choose another --out"
            );
            Ok(Self { dir: dir.clone(), name, setups, copies: (!is_in_place).then_some(copies) })
        };
        dirs.iter().enumerate().map(folder).collect()
    }

    /// The address of one of its files, if it has that, for a page in `out`. The file is copied there, so that the
    /// report can be moved or sent on its own.
    pub fn publish(&self, file: &str, out: &Path) -> anyhow::Result<Option<String>> {
        let source = self.dir.join(file);
        let Some(copies) = self.copies.as_ref().filter(|_| source.exists()) else {
            return Ok(source.exists().then(|| file.to_owned()));
        };
        fs::create_dir_all(out.join(copies)).with_context(|| format!("cannot create {copies}"))?;
        write_whole(out.join(copies).join(file), &fs::read(source)?)?;
        Ok(Some(format!("{copies}/{file}")))
    }
}
