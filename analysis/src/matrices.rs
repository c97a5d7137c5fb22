//! The matrix that a study is given, at whatever sizes the study needs.

use std::cell::{OnceCell, RefCell};
use std::path::PathBuf;
use std::rc::Rc;

use anyhow::ensure;
use rqrcp::{Options, Report};
use rqrcp_formats::files::OutputDir;
use rqrcp_formats::generate::{Kind, Recipe};
use rqrcp_formats::source::Source;
use rqrcp_formats::{AnyMat, with_mat};
use tempfile::TempDir;

use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::table::file_cell;

/// What the tables of formats 1 and 2 were measured on.
pub fn gaussian() -> String {
    "gaussian".to_owned()
}

/// A generated matrix is made afresh at each size. One from a file gives its leading rows and columns.
pub struct Matrices {
    /// For the tables.
    pub name: String,
    /// The rows and columns wherever they are not what varies.
    pub shape: (usize, usize),
    pub dtype: &'static str,
    origin: Origin,
    latest: RefCell<Option<Rc<Input>>>,
}

enum Origin {
    Generated(Recipe),
    Stored(AnyMat),
}

/// One matrix.
pub struct Input {
    pub matrix: AnyMat,
    folder: OnceCell<TempDir>,
}

impl Matrices {
    /// The first `--matrix`. If there is none they are of this `order`, and decaying unless the paper's own
    /// algorithms are to run on the paper's own matrices.
    pub fn new(args: &Args, order: usize, is_published: bool) -> anyhow::Result<Self> {
        let Some(source) = args.matrix.first() else {
            let (name, kind) = if is_published {
                (gaussian(), Kind::Gaussian)
            } else {
                ("decaying".to_owned(), Kind::Decaying)
            };
            let origin = Origin::Generated(Recipe { kind, rows: order, cols: order, dtype: "f64" });
            return Ok(Self {
                name,
                shape: (order, order),
                dtype: "f64",
                origin,
                latest: RefCell::default(),
            });
        };
        let origin = match source {
            Source::Generated(recipe) => Origin::Generated(recipe.clone()),
            _ => Origin::Stored(source.load_dense()?),
        };
        let (own, dtype) = match &origin {
            Origin::Generated(recipe) => ((recipe.rows, recipe.cols), recipe.dtype),
            Origin::Stored(a) => ((a.rows(), a.cols()), a.dtype()),
        };
        ensure!(own.0.min(own.1) > 0, "{source} is empty");
        let shape = args.order.map_or(own, |order| (order, order));
        let matrices = Self { name: file_cell(source), shape, dtype, origin, latest: RefCell::default() };
        ensure!(matrices.has(shape), "{source} is {} × {}, which is less than --order", own.0, own.1);
        Ok(matrices)
    }

    pub fn has(&self, (rows, cols): (usize, usize)) -> bool {
        !matches!(&self.origin, Origin::Stored(a) if a.rows() < rows || a.cols() < cols)
    }

    /// The flops of Householder QR of one of them to some `rank`. Every method's rate is given in these.
    pub fn flops(&self, shape: (usize, usize), rank: usize) -> f64 {
        householder_flops(shape, rank) * if self.dtype.starts_with('c') { 4.0 } else { 1.0 }
    }

    /// The one of a `shape` that it [`has`](Self::has).
    pub fn of_shape(&self, shape: (usize, usize)) -> anyhow::Result<Rc<Input>> {
        let latest = self.latest.take().filter(|input| (input.matrix.rows(), input.matrix.cols()) == shape);
        let input = match latest {
            Some(input) => input,
            None => Rc::new(Input::new(self.make(shape)?)),
        };
        self.latest.replace(Some(Rc::clone(&input)));
        Ok(input)
    }

    fn make(&self, (rows, cols): (usize, usize)) -> anyhow::Result<AnyMat> {
        let leading = |a: &AnyMat| with_mat!(a, a => AnyMat::from(a.block(..rows, ..cols).to_mat()));
        let recipe = match &self.origin {
            Origin::Stored(a) => return Ok(leading(a)),
            Origin::Generated(recipe) => recipe,
        };
        let generate =
            |kind: Kind, rows: usize, cols: usize| Recipe { kind, rows, cols, ..*recipe }.generate();
        Ok(match recipe.kind {
            Kind::Kahan => leading(&generate(Kind::Kahan, rows.max(cols), rows.max(cols))?),
            Kind::LowRank(rank) => generate(Kind::LowRank(rank.min(rows).min(cols)), rows, cols)?,
            kind => generate(kind, rows, cols)?,
        })
    }
}

/// For a real matrix.
pub fn householder_flops((rows, cols): (usize, usize), rank: usize) -> f64 {
    let [m, n, k] = [rows, cols, rank].map(|size| size as f64);
    4.0 * m * n * k - 2.0 * k * k * (m + n) + 4.0 / 3.0 * k.powi(3)
}

impl Input {
    pub fn new(matrix: AnyMat) -> Self {
        Self { matrix, folder: OnceCell::new() }
    }

    /// One run of a `method`, to its usual rank.
    pub fn report(&self, method: Algorithm, options: &Options) -> anyhow::Result<Report> {
        let options = options.clone().rank(method.usual_rank((self.matrix.rows(), self.matrix.cols())));
        with_mat!(&self.matrix, a => method.report(&options, a))
    }

    /// A file with the matrix, for another process. It lasts as long as this does.
    pub fn file(&self) -> anyhow::Result<PathBuf> {
        const NAME: &str = "matrix.npy";
        if let Some(folder) = self.folder.get() {
            return Ok(folder.path().join(NAME));
        }
        let folder = tempfile::tempdir()?;
        let mut out = OutputDir::create(folder.path())?;
        with_mat!(&self.matrix, a => out.stage_matrix(NAME, a.as_ref()))?;
        out.commit()?;
        Ok(self.folder.get_or_init(|| folder).path().join(NAME))
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn a_file_gives_its_leading_block_and_no_more() {
        let given = |name: &str| {
            Matrices::new(&Args::parse_from(["", "scaling", "--out=.", "--matrix", name]), 500, false)
                .unwrap()
        };
        let whole = given("lowrank:30x20:15:c32").of_shape((30, 20)).unwrap();
        let stored = given(whole.file().unwrap().to_str().unwrap());
        assert_eq!((stored.shape, stored.dtype, stored.has((31, 5))), ((30, 20), "c32", false));
        let (AnyMat::C32(a), AnyMat::C32(block)) = (&whole.matrix, &stored.of_shape((7, 5)).unwrap().matrix)
        else {
            panic!("the type is lost")
        };
        assert_eq!(*block, a.block(..7, ..5).to_mat());
        for name in ["lowrank:30x20:15", "kahan:10"] {
            let made = given(name).of_shape((40, 6)).unwrap();
            assert_eq!((made.matrix.rows(), made.matrix.cols()), (40, 6));
        }
    }
}
