/* What the C tests share. They are compiled once for each type, with -DTYPE_S, _D, _C or _Z, and
 * judged by the system LAPACK's ?ormqr and ?orgqr. */
#define _GNU_SOURCE
#define RQRCP_DECLARE_LAPACK_NAMES
#include <complex.h>
#include <float.h>
#include <math.h>
#include <rqrcp_lapack.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined TYPE_S
typedef float scalar, real;
#define LETTER s
#elif defined TYPE_D
typedef double scalar, real;
#define LETTER d
#elif defined TYPE_C
typedef float complex scalar;
typedef float real;
#define LETTER c
#else
typedef double complex scalar;
typedef double real;
#define LETTER z
#endif

#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
#define TYPED(name) JOIN(LETTER, name)
#define EPSILON (sizeof(real) == 4 ? FLT_EPSILON : DBL_EPSILON)

#if defined TYPE_C || defined TYPE_Z
#define RWORK(array) array,
#define WORK_PER_COLUMN 1
#define APPLY_Q TYPED(unmqr_)
#define FORM_Q TYPED(ungqr_)
#else
#define RWORK(array)
#define WORK_PER_COLUMN 3
#define APPLY_Q TYPED(ormqr_)
#define FORM_Q TYPED(orgqr_)
#endif

void APPLY_Q(const char *, const char *, const int *, const int *, const int *, scalar *, const int *, scalar *,
             scalar *, const int *, scalar *, const int *, int *, size_t, size_t);
void FORM_Q(const int *, const int *, const int *, scalar *, const int *, scalar *, scalar *, const int *, int *);

static int passed, failed;
#define CHECK(condition) \
    ((condition) ? (void)passed++ : (void)(failed++, printf("line %d: %s\n", __LINE__, #condition)))

enum { MOST = 400, GAP = 3 };

/* An m by n matrix and `sides` right-hand sides, with NaN between the columns. */
typedef struct {
    int m, n, sides, lda, pivots[MOST], k, info;
    scalar a[(MOST + GAP) * MOST], original[(MOST + GAP) * MOST], tau[MOST], work[64 * MOST];
    real rwork[2 * MOST], longest, relative;
} Problem;

/* Takes any of the four types. */
static double magnitude(double complex x) { return cabs(x); }

#define AT(p, array, i, j) (p)->array[(i) + (size_t)(j) * (p)->lda]

static int min(int a, int b) { return a < b ? a : b; }

/* Random entries, with row i scaled by decay to the power i. */
static Problem *new_problem(int m, int n, int sides, double decay) {
    Problem *p = calloc(1, sizeof *p);
    unsigned short seed[3] = {1, m, n};
    p->m = m, p->n = n, p->sides = sides, p->lda = m + GAP;
    for (int j = 0; j < n + sides; j++)
        for (int i = 0; i < p->lda; i++) {
            double re = erand48(seed) - 0.5, im = erand48(seed) - 0.5;
            AT(p, a, i, j) = i < m ? (re + I * im) * pow(decay, i) : NAN;
        }
    return p;
}

static void geqp3(Problem *p, int lwork) {
    memcpy(p->original, p->a, sizeof p->a);
    p->k = min(p->m, p->n);
    TYPED(geqp3_)(&p->m, &p->n, p->a, &p->lda, p->pivots, p->tau, p->work, &lwork, RWORK(p->rwork) &p->info);
}

static void geqp3rk(Problem *p, int kmax, real abstol, real reltol, int lwork) {
    int iwork[MOST];
    memcpy(p->original, p->a, sizeof p->a);
    JOIN(rqrcp_, TYPED(geqp3rk_))(&p->m, &p->n, &p->sides, &kmax, &abstol, &reltol, p->a, &p->lda, &p->k, &p->longest,
                                  &p->relative, p->pivots, p->tau, p->work, &lwork, RWORK(p->rwork) iwork, &p->info);
}

static int is_permutation(const Problem *p) {
    int seen[MOST] = {0}, count = 0;
    for (int j = 0; j < p->n; j++) count += p->pivots[j] >= 1 && p->pivots[j] <= p->n && !seen[p->pivots[j] - 1]++;
    return count == p->n;
}

/* Whether Q times what the routine left gives back [A P, B], with a real diagonal and the gaps whole. */
static int is_factorization(Problem *p) {
    if (p->info != 0 || !is_permutation(p)) return 0;
    int cols = p->n + p->sides, lwork = 64 * MOST, info, whole = 1;
    scalar *c = malloc(sizeof p->a);
    memcpy(c, p->a, sizeof p->a);
    for (int j = 0; j < p->k; j++) {
        whole &= cimag(AT(p, a, j, j)) == 0;
        for (int i = j + 1; i < p->m; i++) c[i + j * p->lda] = 0;
    }
    APPLY_Q("L", "N", &p->m, &cols, &p->k, p->a, &p->lda, p->tau, c, &p->lda, p->work, &lwork, &info, 1, 1);
    for (int j = 0; j < cols; j++) {
        for (int i = 0; i < p->m; i++)
            whole &= magnitude(c[i + j * p->lda] - AT(p, original, i, j < p->n ? p->pivots[j] - 1 : j)) < 100 * EPSILON;
        for (int i = p->m; i < p->lda; i++) whole &= isnan(creal(AT(p, a, i, j))) != 0;
    }
    free(c);
    return whole && info == 0;
}

/* The longest column of the trailing matrix after k steps, for k up to the steps taken. */
static double longest_after(const Problem *p, int k) {
    double longest = 0;
    for (int j = k; j < p->n; j++) {
        double norm = 0;
        for (int i = k; i < (j < p->k ? j + 1 : p->m); i++) norm = hypot(norm, magnitude(AT(p, a, i, j)));
        longest = fmax(longest, norm);
    }
    return longest;
}
