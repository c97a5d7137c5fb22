//! The matrix that a study is given, at whatever sizes the study needs.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use anyhow::ensure;
use rqrcp::{Options, Report};
use rqrcp_formats::generate::{Kind, Recipe};
use rqrcp_formats::source::Source;
use rqrcp_formats::{AnyMat, with_mat};

use crate::args::Args;
use crate::scaling::entrant::Ours;
use crate::table::file_cell;

/// A generated matrix is made afresh at each size. One from a file gives its leading rows and columns.
pub struct Matrices {
    /// For the tables.
    pub name: String,
    /// The rows and columns wherever they are not what varies.
    pub shape: (usize, usize),
    pub dtype: &'static str,
    origin: Origin,
    latest: RefCell<Option<Rc<AnyMat>>>,
}

enum Origin {
    Generated(Recipe),
    Stored(AnyMat),
}

impl Matrices {
    /// The first `--matrix`. If there is none they are of this `order`, and decaying unless the paper's own
    /// algorithms are to run on the paper's own matrices.
    pub fn new(args: &Args, order: usize, is_published: bool) -> anyhow::Result<Self> {
        let (kind, name) =
            if is_published { (Kind::Gaussian, "gaussian") } else { (Kind::Decaying, "decaying") };
        let usual = Source::Generated(Recipe { kind, rows: order, cols: order, dtype: "f64" });
        let source = args.matrix.first().unwrap_or(&usual);
        let name = args.matrix.first().map_or(name.to_owned(), file_cell);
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
        let matrices = Self { name, shape, dtype, origin, latest: RefCell::default() };
        ensure!(matrices.has(shape), "{source} is {} × {}, which is less than --order", own.0, own.1);
        Ok(matrices)
    }

    pub fn has(&self, (rows, cols): (usize, usize)) -> bool {
        !matches!(&self.origin, Origin::Stored(a) if a.rows() < rows || a.cols() < cols)
    }

    /// The one of a `shape` that it [`has`](Self::has).
    pub fn of_shape(&self, shape: (usize, usize)) -> anyhow::Result<Rc<AnyMat>> {
        let a = match self.latest.take().filter(|a| (a.rows(), a.cols()) == shape) {
            Some(a) => a,
            None => Rc::new(self.make(shape)?),
        };
        self.latest.replace(Some(Rc::clone(&a)));
        Ok(a)
    }

    /// One run of a `method` on the one of the usual shape, to its usual rank.
    pub fn report(&self, method: Ours, options: &Options) -> anyhow::Result<Report> {
        let options = method.options(options).rank(method.algorithm.usual_rank(self.shape));
        with_mat!(&*self.of_shape(self.shape)?, a => method.algorithm.report(&options, a))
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

/// As the name of a case has it.
impl fmt::Display for Matrices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}x{}", self.name, self.shape.0, self.shape.1)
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
        let (_folder, file) = crate::lapack::save_for_child(&whole).unwrap();
        let stored = given(file.to_str().unwrap());
        assert_eq!((stored.shape, stored.dtype, stored.has((31, 5))), ((30, 20), "c32", false));
        let (AnyMat::C32(a), AnyMat::C32(block)) = (&*whole, &*stored.of_shape((7, 5)).unwrap()) else {
            panic!("the type is lost")
        };
        assert_eq!(*block, a.block(..7, ..5).to_mat());
        for name in ["lowrank:30x20:15", "kahan:10"] {
            let made = given(name).of_shape((40, 6)).unwrap();
            assert_eq!((made.rows(), made.cols()), (40, 6));
        }
    }
}
