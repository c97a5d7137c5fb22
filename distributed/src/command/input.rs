//! Reading or generating this process's rows, and no others.

use anyhow::{Context, bail};
use rqrcp::distributed::RowLayout;
use rqrcp::{Mat, Scalar};
use rqrcp_formats::files::NpyReader;
use rqrcp_formats::generate::{Kind, Recipe, gaussian_column};
use rqrcp_formats::source::Source;
use rqrcp_formats::{AnyMat, memory, with_mat};

/// A matrix with a given spectrum is made whole on each process, so it must be this small.
const MOST_ENTRIES_MADE_WHOLE: usize = 1 << 22;

const ONLY_NPY: &str = "only from an uncompressed .npy file can each process read its own rows";

/// A matrix whose shape is known, but which takes no memory yet.
pub enum Pending<'a> {
    File(NpyReader),
    Generated(&'a Recipe),
}

impl<'a> Pending<'a> {
    pub fn open(source: &'a Source) -> anyhow::Result<Self> {
        match source {
            Source::File(path) => {
                Ok(Self::File(NpyReader::open(path)?.with_context(|| format!("{source}: {ONLY_NPY}"))?))
            }
            Source::Variable(..) => bail!("{source}: {ONLY_NPY}"),
            Source::Generated(recipe)
                if recipe.kind == Kind::Gaussian
                    || recipe.rows.saturating_mul(recipe.cols) <= MOST_ENTRIES_MADE_WHOLE =>
            {
                Ok(Self::Generated(recipe))
            }
            Source::Generated(_) => {
                bail!("{source}: only a gaussian matrix of this size can be generated in parts")
            }
        }
    }

    /// The rows, the columns, and the name of the type.
    pub fn shape(&self) -> (usize, usize, &'static str) {
        match self {
            Self::File(reader) => (reader.rows(), reader.cols(), reader.dtype()),
            Self::Generated(recipe) => (recipe.rows, recipe.cols, recipe.dtype),
        }
    }

    pub fn load(self, layout: RowLayout) -> anyhow::Result<AnyMat> {
        let (rows, cols, _) = self.shape();
        Ok(match self {
            Self::File(mut reader) => reader.read_rows(layout.runs(rows))?,
            Self::Generated(recipe) if recipe.kind == Kind::Gaussian => {
                let zero = Recipe { kind: Kind::LowRank(0), rows: layout.local_rows(rows), ..*recipe };
                let mut local = zero.generate()?;
                with_mat!(&mut local, local => keep_own_rows(local, layout, rows, |j| gaussian_column(0, j)));
                local
            }
            Self::Generated(recipe) => with_mat!(recipe.generate()?, whole => {
                let mut local = memory::zeros(layout.local_rows(rows), cols)?;
                keep_own_rows(&mut local, layout, rows, |j| whole.col(j).iter().copied());
                local.into()
            }),
        })
    }
}

/// Fills `local` from the whole columns that `column` runs through.
fn keep_own_rows<T: Scalar, Column: Iterator<Item = T>>(
    local: &mut Mat<T>,
    layout: RowLayout,
    rows: usize,
    column: impl Fn(usize) -> Column,
) {
    let is_own: Vec<bool> =
        (0..rows).map(|row| layout.local_rows(row + 1) > layout.local_rows(row)).collect();
    for (j, entries) in local.as_mut().columns_mut().enumerate() {
        let own = column(j).zip(&is_own).filter_map(|(entry, &is_own)| is_own.then_some(entry));
        entries.iter_mut().zip(own).for_each(|(to, from)| *to = from);
    }
}
