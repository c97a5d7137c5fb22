// Armadillo, LAPACKE, and the LAPACK drivers that pivot a widely scaled matrix with geqp3.

#include <armadillo>
#include <cstdio>
#include <vector>

using arma::mat;
using arma::vec;

// Armadillo's declarations of LAPACK clash with those in lapacke.h.
extern "C" {
int LAPACKE_dgeqp3(int, int, int, double *, int, int *, double *);
int LAPACKE_dgejsv(int, char, char, char, char, char, char, int, int, double *, int, double *, double *, int,
                   double *, int, double *, int *);
int LAPACKE_dgesvdq(int, char, char, char, char, char, int, int, double *, int, double *, double *, int, double *,
                    int, int *);
int LAPACKE_dggsvd3(int, char, char, char, int, int, int, int *, int *, double *, int, double *, int, double *,
                    double *, double *, int, double *, int, double *, int, int *);
}
constexpr int COLUMN_MAJOR = 102;

// Prints the best time of three runs of `call`, and then its `error`.
template <class Call, class Error> void measure(const char *name, Call call, Error error) {
    double best = INFINITY;
    for (int run = 0; run < 3; run++) {
        arma::wall_clock clock;
        clock.tic();
        call();
        best = std::min(best, clock.toc());
    }
    std::printf("%s\t%g\t%g\n", name, best, error());
}

double worst_relative(const vec &found, const vec &expected) {
    return found.is_finite() ? arma::abs(found / expected - 1).max() : INFINITY;
}

int main() {
    arma::arma_rng::set_seed(1);
    const int n = 2000;
    const mat a = arma::randn(n, n);
    mat q, r;
    arma::uvec p;
    measure("Armadillo: `qr(q, r, p, a)`, order 2000", [&] { arma::qr(q, r, p, a, "vector"); },
            [&] { return arma::norm(a.cols(p) - q * r, "fro") / arma::norm(a, "fro"); });

    std::vector<int> pivots(n);
    vec tau(n);
    auto factor = [&] {
        r = a;
        pivots.assign(n, 0);
        LAPACKE_dgeqp3(COLUMN_MAJOR, n, n, r.memptr(), n, pivots.data(), tau.memptr());
    };
    measure("LAPACKE: `dgeqp3`, order 2000", factor, [&] {
        const mat ap = a.cols(arma::conv_to<arma::uvec>::from(pivots) - 1), gram = ap.t() * ap, u = arma::trimatu(r);
        return arma::norm(gram - u.t() * u, "fro") / arma::norm(gram, "fro");
    });

    // Orthonormal columns, scaled over 100 decades and shuffled, have their scales as singular values.
    const int rows = 3000, cols = 1000;
    const vec scales = arma::logspace(50, -50, cols);
    arma::qr_econ(q, r, mat(arma::randn(rows, cols)));
    const mat scaled = arma::shuffle(q * arma::diagmat(scales), 1);
    vec values(cols), statistics(7), unused(rows * cols);
    int counts[3];
    auto jacobi = [&] {
        r = scaled;
        LAPACKE_dgejsv(COLUMN_MAJOR, 'C', 'N', 'N', 'N', 'N', 'N', rows, cols, r.memptr(), rows, values.memptr(),
                       unused.memptr(), rows, unused.memptr(), cols, statistics.memptr(), counts);
    };
    measure("`dgejsv`, 3000 × 1000 over 100 decades", jacobi,
            [&] { return worst_relative(values * statistics[0] / statistics[1], scales); });

    auto preconditioned = [&] {
        r = scaled;
        values.zeros();
        LAPACKE_dgesvdq(COLUMN_MAJOR, 'H', 'P', 'N', 'N', 'N', rows, cols, r.memptr(), rows, values.memptr(),
                        unused.memptr(), rows, unused.memptr(), cols, counts);
    };
    measure("`dgesvdq`, the same", preconditioned, [&] { return worst_relative(values, scales); });

    // With orthonormal columns beside them, such columns have their scales as generalized singular values.
    const int few = 300;
    const vec ratios = 1e100 * arma::logspace(0, -3, few);
    const mat first = q.head_cols(few) * arma::diagmat(ratios), second = q.tail_cols(few) * 1e90;
    vec alpha(few), beta(few);
    auto generalized = [&] {
        mat x = first, y = second;
        LAPACKE_dggsvd3(COLUMN_MAJOR, 'N', 'N', 'N', rows, few, rows, &counts[0], &counts[1], x.memptr(), rows,
                        y.memptr(), rows, alpha.memptr(), beta.memptr(), unused.memptr(), 1, unused.memptr(), 1,
                        unused.memptr(), 1, pivots.data());
    };
    measure("`dggsvd3`, two of 3000 × 300, 10 decades apart", generalized,
            [&] { return worst_relative(arma::sort(alpha / beta, "descend"), ratios / 1e90); });
}
