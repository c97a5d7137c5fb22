//! Matrices with structure, in any type.

use super::calls::Library;
use super::matrix::{Matrix, largest};
use super::reference::Factors;
use super::wide::Wide;
use crate::awkward::Dice;

pub struct Case {
    pub library: &'static dyn Library,
    /// Its entries are exact in the library's type.
    pub a: Matrix,
    /// The powers of two by which its rows were scaled.
    pub row_scales: Vec<f64>,
    /// The power of two by which it is multiplied on its way to the library. The results are scaled back.
    pub unit: f64,
    pub description: String,
}

impl Case {
    pub fn new(dice: &mut Dice, library: &'static dyn Library, (m, n): (usize, usize)) -> Self {
        let (epsilon, digits) = (library.epsilon(), -library.epsilon().log2() as usize);
        let (kind, mut core) = structure(dice, library, m, n);
        let flaw = spoil(dice, &mut core);

        // Scales on both sides span no more than 1/ε together.
        let (both, one) = (digits / 2, 2 * digits);
        let bits = dice.pick(&[(0, 0), (0, 0), (one, 0), (one, 0), (0, one), (0, one), (both, both)]);
        let (by_row, by_col) = (scales(dice, m, bits.0), scales(dice, n, bits.1));
        let a = core.map(&mut |i, j, entry| entry * (by_row[i] * by_col[j]));

        // No entry is so small that its rounding error underflows.
        let most = largest(a.column_sizes());
        let is_extreme = bits == (0, 0) && (0.1..1e3).contains(&most) && dice.below(3) == 0;
        let exponent =
            if is_extreme { (library.max().log2() * dice.pick(&[-0.53, 0.53])).round() } else { 0.0 };
        let least = if is_extreme { epsilon } else { epsilon.powi(4) * most.max(1.0) };
        let a =
            library.rounded(&a.map(&mut |_, _, entry| if entry.size() < least { Wide::ZERO } else { entry }));

        let (mut order, sizes) = (Vec::from_iter(0..m), a.row_sizes());
        match dice.below(5) {
            0 => {}
            1 => order = dice.shuffled(m),
            _ => order.sort_by(|&i, &j| sizes[j].total_cmp(&sizes[i])),
        }
        let [row_span, col_span] = [&by_row, &by_col].map(|scales| largest(scales.iter().map(|x| -x.log2())));
        Self {
            library,
            a: a.pick_rows(&order),
            row_scales: order.iter().map(|&i| by_row[i]).collect(),
            unit: exponent.exp2(),
            description: format!(
                "{} {m}×{n} {kind}{flaw}, rows over {row_span} bits, columns over {col_span}, times 2^{exponent}",
                library.name()
            ),
        }
    }

    /// A matrix whose rank pivoting does not show. Scales and flaws would spoil that.
    pub fn with_hidden_rank(dice: &mut Dice, library: &'static dyn Library) -> Self {
        let (n, cosine) = (20 + dice.below(24), dice.pick(&[0.3, 0.45]));
        let m = n + dice.below(3);
        let a = library.rounded(&kahan(cosine, library.epsilon(), m, n));
        let description = format!("{} {m}×{n} Kahan with cosine {cosine}", library.name());
        Self { library, a, row_scales: vec![1.0; m], unit: 1.0, description }
    }

    /// A well-conditioned sparse matrix whose later rows are below the rounding error of the first. Some columns lie in those
    /// rows alone, and others shrink to them.
    pub fn with_light_rows(dice: &mut Dice, library: &'static dyn Library) -> Self {
        let (n, entries) = (16 + dice.below(24), 2 + dice.below(3));
        let light = (library.epsilon().log2() * dice.pick(&[1.0, 1.2, 2.0])).round().exp2();
        let row_scales = Vec::from_iter((0..n).map(|i| if i < n / 2 { 1.0 } else { light }));
        let a = library.gaussian(dice, n, n).map(&mut |i, j, entry| {
            let entry = if dice.below(n) < entries { entry * 0.2 } else { Wide::ZERO };
            (if i == j { Wide::ONE } else { entry }) * row_scales[i]
        });
        let description =
            format!("{} {n}×{n} sparse, with half of the rows times {light:.0e}", library.name());
        Self { library, a: library.rounded(&a), row_scales, unit: 1.0, description }
    }

    /// The same with a constant added to some columns, which may be far above their spread.
    #[cfg(feature = "svd")]
    pub fn with_offsets(self, dice: &mut Dice) -> Self {
        let far = self.library.epsilon().powf(dice.pick(&[0.0, -0.3, -0.7]));
        let mut offset = |size: f64| Wide::real(size * dice.pick(&[0.0, 0.7, far]));
        let offsets: Vec<Wide> = self.a.column_sizes().into_iter().map(&mut offset).collect();
        Self { a: self.library.rounded(&self.a.map(&mut |_, j, entry| entry + offsets[j])), ..self }
    }

    /// Whether the scaling has left some row with fewer than half of its digits beside the heaviest.
    pub fn has_light_rows(&self) -> bool {
        self.row_scales.iter().any(|&scale| scale < self.library.epsilon().sqrt())
    }

    /// Whether no row is more than twice as large as an earlier one.
    pub fn has_heavy_rows_first(&self) -> bool {
        let mut least = f64::INFINITY;
        self.a.row_sizes().into_iter().all(|size| {
            least = least.min(size);
            size <= 2.0 * least
        })
    }
}

/// Mostly small, since any route can be forced. The longer ones have room for a fold, a tournament or some of the rows.
pub fn shape(dice: &mut Dice) -> (usize, usize) {
    let (rows, cols) = match dice.below(20) {
        0 => (256..400, 1..14),
        1 => (2..14, 300..1000),
        2..4 => (60..130, 4..24),
        4..6 => (4..24, 50..130),
        6..8 => (30..64, 30..64),
        8..12 => (1..9, 1..9),
        _ => (8..32, 8..32),
    };
    let is_square = rows == cols && dice.below(2) == 0;
    let (m, n) = (rows.start + dice.below(rows.len()), cols.start + dice.below(cols.len()));
    (m, if is_square { m } else { n })
}

fn structure(dice: &mut Dice, library: &dyn Library, m: usize, n: usize) -> (&'static str, Matrix) {
    let real = |entry: &dyn Fn(usize, usize) -> f64| Matrix::new(m, n, &mut |i, j| Wide::real(entry(i, j)));
    let epsilon = library.epsilon();
    match dice.below(12) {
        0 => ("Gaussian", library.gaussian(dice, m, n)),
        1..5 => ("pattern", pattern(dice, library, m, n)),
        5..7 => ("spectrum", spectrum(dice, library, m, n)),
        7 => ("Kahan", kahan(dice.pick(&[0.28, 0.5, 0.7]), epsilon, m, n)),
        8 => {
            let (from, to) =
                dice.pick(&[(-1.0, 1.0), (0.0, 1.0), (0.0, 10.0), (1.0, 1000.0), (1990.0, 2020.0f64)]);
            let degrees = (-3.0 * epsilon.ln() / to.max(2.0).ln()) as usize;
            let point = |i: usize| from + (to - from) * i as f64 / m as f64;
            ("polynomial", real(&|i, j| point(i).powi((j % degrees) as i32)))
        }
        _ => ("awkward", library.awkward(dice, m, n)),
    }
}

/// Kahan's matrix, filled up with zeros. Its columns shrink just enough that classical pivoting leaves them in order.
fn kahan(cosine: f64, epsilon: f64, m: usize, n: usize) -> Matrix {
    let (sine, shrinkage) = ((1.0 - cosine * cosine).sqrt(), 1.0 - 10.0 * epsilon.sqrt());
    Matrix::new(m, n, &mut |i, j| {
        let entry = if i < j && j < m { -cosine } else { f64::from(i == j) };
        Wide::real(entry * sine.powi(i as i32) * shrinkage.powi(j as i32))
    })
}

/// Random entries in a sparse pattern, on top of copies of the identity that keep it well conditioned.
fn pattern(dice: &mut Dice, library: &dyn Library, m: usize, n: usize) -> Matrix {
    let (kind, width, short) = (dice.below(7), 2 + dice.below(6), m.min(n));
    let noise = library.gaussian(dice, m, n).map(&mut |i, j, entry| {
        let (i, j) = (i % short, j % short);
        let is_filled = match kind {
            0 => dice.below(short) < width / 2,
            1 => i.abs_diff(j) < width,
            2 => i <= j,
            3 => i >= j,
            4 => i / width == j / width,
            5 => i == 0 || j == 0,
            _ => false,
        };
        if is_filled { entry } else { Wide::ZERO }
    });
    let size = 0.4 / largest(noise.column_norms().into_iter().chain(noise.adjoint().column_norms())).max(1.0);
    noise.map(&mut |i, j, entry| entry * size + Wide::real(f64::from(i % short == j % short)))
}

/// Singular values that fall evenly, slowly, in steps, or off a cliff.
fn spectrum(dice: &mut Dice, library: &dyn Library, m: usize, n: usize) -> Matrix {
    let (short, kind) = (m.min(n).min(64), dice.below(4));
    let (last, cliff) = (library.epsilon().powf(dice.pick(&[0.1, 0.4, 0.8, 1.3])), 1 + dice.below(short));
    let value = |k: usize| match kind {
        0 => last.powf(k as f64 / short as f64),
        1 => 1.0 / (1 + k) as f64,
        2 => last.powf((4 * k / short) as f64 / 3.0),
        _ => last.powi(i32::from(k >= cliff)),
    };
    let [u, v] = [m, n].map(|rows| {
        let factors = Factors::new(&library.gaussian(dice, rows, short));
        Matrix {
            rows,
            columns: Matrix::identity(short).columns.into_iter().map(|e| factors.q_times(e, rows)).collect(),
        }
    });
    u.map(&mut |_, k, entry| entry * value(k)).times(&v.adjoint())
}

/// Now and then, makes a few columns or rows zero, or copies of others.
fn spoil(dice: &mut Dice, a: &mut Matrix) -> &'static str {
    let flaws = [" with zero columns", " with repeated columns", " with zero rows", " with repeated rows"];
    let kind = dice.below(12);
    let Some(flaw) = flaws.get(kind) else { return "" };
    let mut lines = if kind < 2 { a.clone() } else { a.adjoint() };
    for _ in 0..=dice.below(3) {
        let [to, from] = [0; 2].map(|_| dice.below(lines.cols()));
        lines.columns[to] = lines.columns[from].iter().map(|&entry| entry * (kind % 2) as f64).collect();
    }
    *a = if kind < 2 { lines } else { lines.adjoint() };
    flaw
}

/// Powers of two up to one that span at most so many `bits`: with one large, in two levels, falling, or at random.
fn scales(dice: &mut Dice, len: usize, bits: usize) -> Vec<f64> {
    let (kind, span, place) = (dice.below(5), bits - dice.below(bits * 3 / 4 + 1), dice.below(len));
    let exponent = |i: usize| match kind {
        0 => span * usize::from(i != place),
        1 => span * usize::from(i > place),
        2 => span * dice.below(2),
        3 => span * i / len,
        _ => dice.below(span + 1),
    };
    (0..len).map(exponent).map(|exponent| 0.5f64.powi(exponent as i32)).collect()
}
