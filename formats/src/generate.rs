//! Generated matrices, with names such as `gaussian:4000x4000` or `lowrank:300x200:40:c32`.
//!
//! A name always gives the same matrix: `--seed` changes the sample, not the input.

use std::fmt;
use std::str::FromStr;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp::{Mat, Method, Options, Scalar};

use crate::matrix::{Entry, with_dtype};
use crate::{AnyMat, SparseMat, Stored, memory};

const KINDS: [&str; 8] =
    ["gaussian", "lowrank", "decaying", "gapped", "graded", "farfield", "kahan", "sparse"];
const DTYPES: [&str; 4] = ["f64", "f32", "c64", "c32"];

/// Why a matrix could not be generated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It does not fit in memory.
    #[error(transparent)]
    Memory(#[from] memory::OutOfMemory),
    /// The QR that makes its singular vectors failed.
    #[error(transparent)]
    Factorization(#[from] rqrcp::Error),
}

/// A matrix to generate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipe {
    /// Its kind.
    pub kind: Kind,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
    /// `"f32"`, `"f64"`, `"c32"` or `"c64"`.
    pub dtype: &'static str,
}

/// The kinds of test matrix. Those with a given spectrum have random singular vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Independent standard normal entries.
    Gaussian,
    /// This many singular values, falling geometrically from 1 to 0.01.
    LowRank(usize),
    /// Singular values falling geometrically from 1 to 10⁻¹².
    Decaying,
    /// Three plateaus of singular values, each falling by a decade, with three decades between.
    Gapped,
    /// Gaussian rows whose sizes fall geometrically from 1 to 10⁻⁶⁰, or to 10⁻³⁰ in single precision.
    Graded,
    /// One over the distance between random points of two unit cubes, which are a unit apart. It is a block
    /// of a hierarchical matrix, of low numerical rank.
    FarField,
    /// Kahan's triangular matrix with c = 0.25, on which classical pivoting exchanges nothing.
    Kahan,
    /// This many standard normal entries at random places, summed where they coincide. As in a table of
    /// word counts, the first rows and columns are far fuller than the rest.
    Sparse(usize),
}

impl Recipe {
    /// Whether `name` starts with the name of a kind and a colon.
    pub fn is_named_by(name: &str) -> bool {
        name.split_once(':').is_some_and(|(kind, _)| KINDS.contains(&kind))
    }

    /// The matrix, dense and in the recipe's type.
    pub fn generate(&self) -> Result<AnyMat, Error> {
        Ok(self.generate_stored()?.into_dense()?)
    }

    /// The matrix in the recipe's type, and sparse if its kind is.
    pub fn generate_stored(&self) -> Result<Stored, Error> {
        with_dtype!(self.dtype, T => self.generate_as::<T>())
    }

    fn generate_as<T: Scalar>(&self) -> Result<Stored, Error>
    where
        Stored: From<Mat<T>> + From<SparseMat<T>>,
    {
        let (rows, cols, size) = (self.rows, self.cols, self.rows.min(self.cols));
        let decades =
            |span: f64, i: usize, count: usize| 10f64.powf(-span * i as f64 / (count.max(2) - 1) as f64);
        let spectrum = |count: usize, sigma: &dyn Fn(usize) -> f64| with_spectrum(rows, cols, count, sigma);
        let dense = match self.kind {
            Kind::Sparse(entries) => return Ok(sparse::<T>(rows, cols, entries)?.into()),
            Kind::Gaussian => gaussian(rows, cols, 0)?,
            Kind::LowRank(rank) => spectrum(rank, &|i| decades(2.0, i, rank))?,
            Kind::Decaying => spectrum(size, &|i| decades(12.0, i, size))?,
            Kind::Gapped => spectrum(size, &|i| decades(3.0, i, size) * 1e-3f64.powi((3 * i / size) as i32))?,
            Kind::Graded => {
                let span = if T::EPSILON > f64::EPSILON { 30.0 } else { 60.0 };
                let column = |j| {
                    gaussian_column::<T>(0, j)
                        .enumerate()
                        .map(|(i, entry)| entry.scaled(decades(span, i, rows)))
                };
                from_columns(rows, cols, (0..).map(column))?
            }
            Kind::FarField => far_field(rows, cols)?,
            Kind::Kahan => kahan(size)?,
        };
        Ok(dense.into())
    }
}

/// Column `j` of a Gaussian matrix. Each column has a stream of its own.
pub fn gaussian_column<T: Scalar>(seed: u64, j: usize) -> impl Iterator<Item = T> {
    let mut stream = Xoshiro256PlusPlus::seed_from_u64(seed << 48 ^ j as u64);
    std::iter::repeat_with(move || normal(&mut stream))
}

/// A number each of whose parts is standard normal.
fn normal<T: Scalar>(stream: &mut Xoshiro256PlusPlus) -> T {
    let real = stream.sample(StandardNormal);
    T::from_parts(real, if T::IS_COMPLEX { stream.sample(StandardNormal) } else { 0.0 })
}

/// A matrix of independent standard normal entries.
pub fn gaussian<T: Scalar>(rows: usize, cols: usize, seed: u64) -> Result<Mat<T>, memory::OutOfMemory> {
    from_columns(rows, cols, (0..).map(|j| gaussian_column(seed, j)))
}

/// The matrix that has the leading entries of the first `columns`.
fn from_columns<T: Scalar>(
    rows: usize,
    cols: usize,
    columns: impl Iterator<Item = impl Iterator<Item = T>>,
) -> Result<Mat<T>, memory::OutOfMemory> {
    let mut a = memory::zeros(rows, cols)?;
    for (entries, column) in a.as_mut_slice().chunks_mut(rows.max(1)).zip(columns) {
        entries.iter_mut().zip(column).for_each(|(entry, value)| *entry = value);
    }
    Ok(a)
}

/// `U·Σ·Vᴴ` with `count` singular values, where `U` and `V` come from QR of Gaussian matrices.
pub fn with_spectrum<T: Scalar>(
    rows: usize,
    cols: usize,
    count: usize,
    sigma: impl Fn(usize) -> f64,
) -> Result<Mat<T>, Error> {
    let mut a = memory::zeros::<T>(rows, cols)?;
    if count == 0 {
        return Ok(a);
    }
    memory::require(memory::matrix_bytes::<T>(rows.max(2 * cols), count), "generating the matrix")?;
    let unpivoted = Options::new().method(Method::Qr);
    let v = unpivoted.qr(gaussian::<T>(cols, count, 1)?)?.thin_q()?;
    a.block_mut(..count, ..).copy_adjoint_from(v.as_ref());
    drop(v);
    let sigma: Vec<f64> = (0..count).map(sigma).collect();
    for column in a.as_mut().columns_mut() {
        column.iter_mut().zip(&sigma).for_each(|(entry, &sigma)| *entry = entry.scaled(sigma));
    }
    unpivoted.qr(gaussian::<T>(rows, count, 2)?)?.apply_q(&mut a)?;
    Ok(a)
}

fn far_field<T: Scalar>(rows: usize, cols: usize) -> Result<Mat<T>, memory::OutOfMemory> {
    let points = |seed: u64| {
        let mut stream = Xoshiro256PlusPlus::seed_from_u64(seed);
        std::iter::repeat_with(move || [(); 3].map(|()| stream.random::<f64>()))
    };
    let entry = |[x, y, z]: [f64; 3], [u, v, w]: [f64; 3]| {
        T::from_real(1.0 / ((2.0 + x - u).powi(2) + (y - v).powi(2) + (z - w).powi(2)).sqrt())
    };
    from_columns(rows, cols, points(1).map(|source| points(2).map(move |target| entry(source, target))))
}

fn kahan<T: Scalar>(order: usize) -> Result<Mat<T>, memory::OutOfMemory> {
    const C: f64 = 0.25;
    let mut a = memory::zeros(order, order)?;
    let row_scales: Vec<f64> = (0..order).map(|i| (1.0 - C * C).powf(i as f64 / 2.0)).collect();
    for (j, column) in a.as_mut().columns_mut().enumerate() {
        // All columns have norm one. Shrinking each a little keeps rounding from reordering them.
        let shrink = (1.0 - T::EPSILON.sqrt()).powf(j as f64);
        for (i, entry) in column[..=j].iter_mut().enumerate() {
            *entry = T::from_real(shrink * row_scales[i] * if i == j { 1.0 } else { -C });
        }
    }
    Ok(a)
}

fn sparse<T: Scalar>(rows: usize, cols: usize, entries: usize) -> Result<SparseMat<T>, memory::OutOfMemory> {
    SparseMat::<T>::require((rows, cols), entries)?;
    let mut stream = Xoshiro256PlusPlus::seed_from_u64(0);
    let draw = move || -> Entry<T> {
        // The cube of a uniform number puts a tenth of the entries in the first thousandth of the rows.
        let [i, j] = [rows, cols].map(|len: usize| {
            let uniform: f64 = stream.random();
            ((len as f64 * uniform * uniform * uniform) as usize).min(len - 1)
        });
        (i, j, normal(&mut stream))
    };
    SparseMat::from_entries((rows, cols), std::iter::repeat_with(draw).take(entries))
}

impl FromStr for Recipe {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        const FORMS: &str = "expected gaussian:MxN, lowrank:MxN:RANK, decaying:MxN, gapped:MxN, graded:MxN, \
                             farfield:MxN, kahan:N or sparse:MxN:ENTRIES, and then optionally \
                             :f32, :f64, :c32 or :c64";
        let mut parts: Vec<&str> = name.split(':').collect();
        let named_type = DTYPES.into_iter().find(|dtype| parts.last() == Some(dtype));
        parts.truncate(parts.len() - usize::from(named_type.is_some()));

        let count = |digits: &str| digits.parse::<usize>().map_err(|_| FORMS);
        let shape = parts.get(1).ok_or(FORMS)?;
        let (rows, cols) = shape.split_once(['x', 'X', '×']).unwrap_or((shape, shape));
        let (rows, cols) = (count(rows)?, count(cols)?);
        let kind = match parts[..] {
            ["gaussian", _] => Kind::Gaussian,
            ["lowrank", _, rank] if count(rank)? <= rows.min(cols) => Kind::LowRank(count(rank)?),
            ["lowrank", _, _] => return Err("the rank cannot exceed the rows or the columns"),
            ["decaying", _] => Kind::Decaying,
            ["gapped", _] => Kind::Gapped,
            ["graded", _] => Kind::Graded,
            ["farfield", _] => Kind::FarField,
            ["kahan", _] if rows == cols => Kind::Kahan,
            ["sparse", _, entries] if count(entries)? <= rows.saturating_mul(cols) => {
                Kind::Sparse(count(entries)?)
            }
            ["sparse", _, _] => return Err("the entries cannot exceed the rows times the columns"),
            _ => return Err(FORMS),
        };
        Ok(Self { kind, rows, cols, dtype: named_type.unwrap_or(DTYPES[0]) })
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rows, cols, .. } = self;
        match self.kind {
            Kind::Gaussian => write!(f, "gaussian:{rows}x{cols}"),
            Kind::LowRank(rank) => write!(f, "lowrank:{rows}x{cols}:{rank}"),
            Kind::Decaying => write!(f, "decaying:{rows}x{cols}"),
            Kind::Gapped => write!(f, "gapped:{rows}x{cols}"),
            Kind::Graded => write!(f, "graded:{rows}x{cols}"),
            Kind::FarField => write!(f, "farfield:{rows}x{cols}"),
            Kind::Kahan => write!(f, "kahan:{rows}"),
            Kind::Sparse(entries) => write!(f, "sparse:{rows}x{cols}:{entries}"),
        }?;
        if self.dtype == DTYPES[0] { Ok(()) } else { write!(f, ":{}", self.dtype) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::AnySparse;

    #[test]
    fn a_sparse_matrix_is_repeatable_and_has_a_few_full_rows_and_columns() {
        let recipe: Recipe = "sparse:20000x10000:50000:c32".parse().unwrap();
        assert_eq!(recipe.to_string(), "sparse:20000x10000:50000:c32");
        let stored = recipe.generate_stored().unwrap();
        assert_eq!((&stored, stored.dtype()), (&recipe.generate_stored().unwrap(), "c32"));

        let Stored::Sparse(AnySparse::C32(a)) = stored else { panic!("it is dense") };
        assert!((45_000..=50_000).contains(&a.values().len()));
        assert!(a.starts()[10] > 4000 && a.indices().iter().filter(|&&i| i < 20).count() > 4000);
    }

    #[test]
    fn too_many_entries_are_refused_before_any_is_drawn() {
        assert!("sparse:0x5:1".parse::<Recipe>().is_err());
        let recipe: Recipe = format!("sparse:{0}x9:{0}", usize::MAX).parse().unwrap();
        assert!(matches!(recipe.generate_stored(), Err(Error::Memory(_))));
    }
}
