//! Closed forms for the leading terms. `docs/communication.md` derives them.

use rqrcp::Method;
use rqrcp_kernels::product::{Blocking, TILE_COLS};

/// A square factorization, with the paper's names. `cache` is in words.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub n: f64,
    pub k: f64,
    pub b: f64,
    pub p: f64,
    pub cache: f64,
}

impl Model {
    pub fn new(order: usize, rank: usize, (block, padding): (usize, usize), cache_words: usize) -> Self {
        let [n, k, b, p, cache] = [order, rank, block, padding, cache_words].map(|size| size as f64);
        Self { n, k, b, p, cache }
    }

    /// For the bounds on a full factorization, which do not depend on its blocks.
    pub fn full(order: usize, cache_words: usize) -> Self {
        Self::new(order, order, (1, 0), cache_words)
    }

    /// The entries of the trailing matrix, summed over all k columns.
    pub fn trailing_entries(self) -> f64 {
        (self.n.powi(3) - (self.n - self.k).powi(3)) / 3.0
    }

    /// Its columns, likewise.
    pub fn trailing_columns(self) -> f64 {
        self.k * (self.n - self.k / 2.0)
    }

    pub fn sample_rows(self) -> f64 {
        self.b + self.p
    }

    /// The rows into which RQRCP and TRQRCP fold the matrix before they sketch it, if they do.
    fn folded_rows(self) -> Option<f64> {
        Some((self.n / 8.0).min(2048.0).max(8.0 * self.sample_rows())).filter(|&rows| 2.0 * rows <= self.n)
    }

    pub fn flops(self, method: Method) -> Option<f64> {
        let (Self { n, k, b, .. }, l, s, c) =
            (self, self.sample_rows(), self.trailing_entries(), self.trailing_columns());
        let (blocked, select) = (4.0 * s + 2.0 * b * c, 2.0 * l * c);
        let sketch = self.folded_rows().map_or(2.0 * l * n * n, |rows| 2.0 * (n + l * rows) * n);
        match method {
            Method::QrUnblocked | Method::QrcpUnblocked | Method::Qrcp => Some(4.0 * s),
            Method::Qr | Method::QrPresorted => Some(blocked),
            Method::Rqrcp => Some(blocked + sketch + 2.0 * select),
            Method::Rsrqrcp => Some(blocked + 2.0 * l * (s / b + n * n / 2.0) + select),
            Method::Trqrcp => {
                Some(2.0 * s + 4.0 * k * k * (n - 2.0 * k / 3.0) + 6.0 * b * c + sketch + 2.0 * select)
            }
            _ => None,
        }
    }

    /// The share of an array that is evicted if so many `words` are used between two visits to it.
    fn evicted(self, words: f64) -> f64 {
        ((words / self.cache - 0.8) / 0.4).clamp(0.0, 1.0)
    }

    /// The rows and terms that are packed at a time of a left factor with few `rows`.
    fn packed(self, rows: f64) -> (f64, f64) {
        let blocking = Blocking::for_cache(8 * self.cache as usize);
        let (band, terms) = blocking.block_shape::<f64>(rows as usize, self.n as usize);
        (rows.min(band as f64), terms as f64)
    }

    /// The words that a product with such a factor reads for each entry of the other. It reads the entry for each band. A
    /// packed block has a least size, and one that the cache cannot hold is read again for each tile of columns.
    fn product_reads(self, rows: f64) -> f64 {
        let (band, terms) = self.packed(rows);
        (rows / band).ceil() + self.evicted(1.125 * band * terms) * rows / TILE_COLS as f64
    }

    /// The same with its result, which is read and written for each block.
    fn product_passes(self, rows: f64) -> f64 {
        self.product_reads(rows) + 2.0 * rows / self.packed(rows).1
    }

    /// The words that a block's update moves for each entry of the trailing matrix.
    fn update_passes(self) -> f64 {
        let Self { n, b, cache, .. } = self;
        let slab = Some(cache / 2.0 / n).filter(|&cols| cols >= 48.0).unwrap_or(144.0).min(144.0);
        if n * (slab + 2.0 * b) <= cache {
            return 2.0;
        }
        // The slab is multiplied by Yᴴ, and then read and written. Both copies of Y are read for each slab.
        let passes = self.product_reads(b) + 2.0 + 2.0 * b / slab;
        // A slab's W is used with each packed block, which may have pushed it out.
        let (band, terms) = self.packed(b);
        let evicted = self.evicted(band * terms + (terms + b) * slab);
        passes + evicted * (2.0 * b / terms + b / (cache / 2.0 / b).max(64.0))
    }

    /// For a matrix well beyond the cache. Every method starts by reading it once.
    pub fn words(self, method: Method) -> Option<f64> {
        let (Self { n, k, b, cache, .. }, l, s, c) =
            (self, self.sample_rows(), self.trailing_entries(), self.trailing_columns());
        let update = self.update_passes() * s / b;
        // Selection copies the sample to single precision, and rereads what the cache cannot hold of that.
        let reread = ((l / 2.0 + 3.0) * c - 0.8 * cache * k).max(0.0);
        let (blocked, select) = (update + 9.0 * c, 2.0 * l * c / b + reread + 8.0 * c);
        let (by_sample, by_block) = (self.product_passes(l), self.product_passes(b));
        let sketch = n * self.folded_rows().map_or(by_sample * n, |rows| n + (2.0 + by_sample) * rows);
        let beyond_scan = match method {
            Method::QrUnblocked | Method::QrcpUnblocked => 2.0 * s,
            Method::Qrcp => s + 2.0 * s / b,
            Method::Qr | Method::QrPresorted => blocked,
            Method::Rqrcp => blocked + sketch + select,
            Method::Rsrqrcp => blocked + by_sample * (s / b + n * n / 2.0) + select,
            Method::Trqrcp => {
                by_block * (s + 2.0 * k * k * (n - 2.0 * k / 3.0)) / b + 18.0 * c + sketch + select
            }
            _ => return None,
        };
        Some(n * n + beyond_scan)
    }

    /// For all of so many `workers`: Ballard, Demmel, Holtz and Schwartz's bound of G/(8√M) − M words for each one's G
    /// multiplications, taking the inner products alone as those.
    pub fn multiplication_bound(self, workers: f64) -> f64 {
        self.trailing_entries() / (8.0 * self.cache.sqrt()) - workers * self.cache
    }

    /// That, or the matrix itself if it is more.
    pub fn lower_bound(self, workers: f64) -> f64 {
        self.multiplication_bound(workers).max(self.n * self.n)
    }

    /// However large its cache, a worker with G multiplications needs of the order of G^⅔ operands (Ballard, Demmel,
    /// Holtz, Lipshitz and Schwartz).
    pub fn shared_bound(self, workers: f64) -> f64 {
        workers * (self.trailing_entries() / workers).powf(2.0 / 3.0)
    }

    /// The 2G/√M words of the best matrix product, for all of QR's multiplications (Smith, Lowery, Langou and van de Geijn).
    pub fn best_product(self) -> f64 {
        4.0 * self.trailing_entries() / self.cache.sqrt()
    }

    /// The messages and words that RQRCP sends from each of so many `processes`, on average.
    ///
    /// Each block sums its Gram matrix and its inner products, and broadcasts the top of its panel
    /// and its rows of `R`. A long sum takes twice the messages of a short one.
    pub fn traffic(self, processes: f64) -> (f64, f64) {
        let (Self { n, k, b, .. }, rounds, others) = (self, processes.log2(), 1.0 - 1.0 / processes);
        let messages = k / b * (3.0 * rounds + 2.0 * others);
        let words = others * (3.0 * self.trailing_columns() + 2.0 * self.sample_rows() * n);
        (messages, words + k * b * (rounds + others))
    }
}

#[cfg(test)]
mod tests {
    use rqrcp::{Options, Team};

    use super::*;
    use crate::algorithm::Algorithm;

    #[test]
    fn the_models_follow_the_counters() {
        let a = rqrcp_formats::generate::gaussian::<f64>(900, 900, 0).unwrap();
        for (cache, block) in [(1 << 16, 32), (1 << 17, 24), (1 << 20, 24)] {
            let model = Model::new(900, 240, (block, 8), cache / 8);
            let options =
                Options::new().team(&Team::new(1).unwrap()).rank(240).block(block).cache_bytes(cache);
            for &method in Method::ALL.iter().filter(|&&method| model.flops(method).is_some()) {
                let report = Algorithm::Qr(method).report(&options, &a).unwrap();
                let ratios = [
                    report.flops() as f64 / model.flops(method).unwrap(),
                    report.words() as f64 / model.words(method).unwrap(),
                ];
                assert!(
                    (0.93..1.07).contains(&ratios[0]) && (0.75..1.33).contains(&ratios[1]),
                    "{method} in {cache}: {ratios:?}"
                );
            }
        }
    }
}
