//! Closed forms for the leading terms. `docs/communication.md` derives them.

use rqrcp::Method;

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

    /// The words that a block's update moves for each entry of the trailing matrix.
    fn update_passes(self) -> f64 {
        let Self { n, b, cache, .. } = self;
        let slab = Some(cache / 2.0 / n).filter(|&cols| cols >= 48.0).unwrap_or(144.0).min(144.0);
        if n * (slab + 2.0 * b) <= cache {
            return 2.0;
        }
        // The slab is read for each band of Yᴴ, and then read and written. Both copies of Y are read for each slab.
        let band = b / (b / (cache / 512.0).max(64.0)).ceil();
        let passes = b / band + 2.0 + 2.0 * b / slab;
        // A slab's W is used with each packed block, which may have pushed it out.
        let terms = (cache / 2.0 / b / 256.0).floor().max(1.0) * 256.0;
        let evicted = (((band * terms + (terms + b) * slab) / cache - 0.8) / 0.4).clamp(0.0, 1.0);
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
        let sketch = n * n + 3.0 * n * self.folded_rows().unwrap_or(0.0);
        let beyond_scan = match method {
            Method::QrUnblocked | Method::QrcpUnblocked => 2.0 * s,
            Method::Qrcp => s + 2.0 * s / b,
            Method::Qr | Method::QrPresorted => blocked,
            Method::Rqrcp => blocked + sketch + select,
            Method::Rsrqrcp => blocked + s / b + n * n / 2.0 + select,
            Method::Trqrcp => s / b + 2.0 * k * k * (n - 2.0 * k / 3.0) / b + 18.0 * c + sketch + select,
            _ => return None,
        };
        Some(n * n + beyond_scan)
    }

    /// For all of so many `workers`: the matrix itself, or Ballard, Demmel, Holtz and Schwartz's bound of
    /// G/(8√M) − M words for each one's G multiplications, taking the inner products alone as those.
    pub fn lower_bound(self, workers: f64) -> f64 {
        (self.n * self.n).max(self.trailing_entries() / (8.0 * self.cache.sqrt()) - workers * self.cache)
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
        for cache in [1 << 17, 1 << 20] {
            let model = Model { n: 900.0, k: 240.0, b: 24.0, p: 8.0, cache: cache as f64 / 8.0 };
            let options = Options::new().team(&Team::new(1).unwrap()).rank(240).block(24).cache_bytes(cache);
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
