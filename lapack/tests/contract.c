/* The parts of LAPACK's contract that its own test suite leaves out. `.ci/lapack` runs this. */
#include "support.h"

#include <ctype.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { AMPLE = 64 * MOST };

static char blamed_routine[16];
static int blamed_argument;

void xerbla_(const char *name, const int *argument, size_t length) {
    snprintf(blamed_routine, sizeof blamed_routine, "%.*s", (int)length, name);
    blamed_argument = *argument;
}

/* Whether the last call blamed this argument, and left the matrix alone. */
static int blames(Problem *p, const char *routine, int argument) {
    int does = p->info == -argument && blamed_argument == argument && isupper(blamed_routine[0]) &&
               strcmp(blamed_routine + 1, routine) == 0 && memcmp(p->a, p->original, sizeof p->a) == 0;
    blamed_argument = 0;
    return does;
}

static void illegal_arguments_and_queries(void) {
    Problem *p = new_problem(9, 7, 2, 1);
    int least = WORK_PER_COLUMN * 7 + 1;
    p->m = -1, geqp3(p, AMPLE), CHECK(blames(p, "GEQP3", 1));
    geqp3rk(p, 1, 0, 0, AMPLE), CHECK(blames(p, "GEQP3RK", 1)), p->m = 9;
    p->n = -1, geqp3(p, AMPLE), CHECK(blames(p, "GEQP3", 2));
    geqp3rk(p, 1, 0, 0, AMPLE), CHECK(blames(p, "GEQP3RK", 2)), p->n = 7;
    p->lda = 8, geqp3(p, -1), CHECK(blames(p, "GEQP3", 4));
    geqp3rk(p, 1, 0, 0, AMPLE), CHECK(blames(p, "GEQP3RK", 8)), p->lda = 9 + GAP;
    p->sides = -1, geqp3rk(p, 1, 0, 0, AMPLE), CHECK(blames(p, "GEQP3RK", 3)), p->sides = 2;
    geqp3rk(p, -1, 0, 0, AMPLE), CHECK(blames(p, "GEQP3RK", 4));
    geqp3rk(p, 1, NAN, 0, AMPLE), CHECK(blames(p, "GEQP3RK", 5));
    geqp3rk(p, 1, 0, NAN, AMPLE), CHECK(blames(p, "GEQP3RK", 6));
    geqp3(p, least - 1), CHECK(blames(p, "GEQP3", 8));
    geqp3rk(p, 1, 0, 0, least - 1), CHECK(blames(p, "GEQP3RK", 15));

    p->work[0] = 0, geqp3(p, -1);
    CHECK(p->info == 0 && p->work[0] == (WORK_PER_COLUMN - 1) * 7 + 32 * 8 && p->pivots[0] == 0 && memcmp(p->a, p->original, sizeof p->a) == 0);
    p->work[0] = 0, geqp3rk(p, 1, 0, 0, -1), CHECK(p->info == 0 && p->work[0] == 2 * 7 + 32 * 10);
    geqp3rk(p, 3, 0, 0, least), CHECK(is_factorization(p));
    p->m = 1, p->n = (1 << 24) + 2, geqp3(p, -1), CHECK(creal(p->work[0]) >= WORK_PER_COLUMN * (double)p->n + 1);
    CHECK(blamed_argument == 0);
    free(p);
}

static void wide_integers(void) {
    Problem *p = new_problem(210, 190, 0, 0.99), *narrow = new_problem(210, 190, 0, 0.99);
    int64_t m = p->m, n = p->n, lda = p->lda, lwork = AMPLE, info = -1, pivots[MOST] = {[7] = (int64_t)1 << 32};
    narrow->pivots[7] = 1, geqp3(narrow, AMPLE);
    TYPED(geqp3_64_)(&m, &n, p->a, &lda, pivots, p->tau, p->work, &lwork, RWORK(p->rwork) &info);
    int agrees = info == 0 && memcmp(p->tau, narrow->tau, sizeof p->tau) == 0;
    for (int j = 0; j < n; j++) agrees &= pivots[j] == narrow->pivots[j];
    CHECK(agrees && pivots[0] == 8);

    n = (int64_t)1 << 33, lwork = -1;
    TYPED(geqp3_64_)(&m, &n, p->a, &lda, pivots, p->tau, p->work, &lwork, RWORK(p->rwork) &info);
    CHECK(info == 0 && creal(p->work[0]) >= 32.0 * n);
    free(p), free(narrow);
}

/* Each child is allowed a little more memory than the last, starting with none. */
static void scarce_memory(void) {
    for (long spare = 0; spare < 20 << 20; spare = spare * 3 / 2 + (200 << 10)) {
        pid_t child = fork();
        if (child == 0) {
            Problem *full = new_problem(330, 300, 0, 0.99), *cut = new_problem(330, 300, 3, 0.97);
            long pages = 0;
            struct rlimit before, limit;
            FILE *status = fopen("/proc/self/statm", "r");
            if (!status || fscanf(status, "%ld", &pages) != 1 || getrlimit(RLIMIT_AS, &before)) _exit(2);
            limit = before, limit.rlim_cur = pages * sysconf(_SC_PAGESIZE) + spare;
            alarm(60), setrlimit(RLIMIT_AS, &limit);
            full->pivots[5] = 1, geqp3(full, AMPLE), geqp3rk(cut, 999, -1, 0.01, AMPLE);
            setrlimit(RLIMIT_AS, &before);
            _exit(!(is_factorization(full) && is_factorization(cut) && cut->k < 200));
        }
        int status;
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
}

static void fixed_columns(void) {
    const int shapes[][2] = {{0, 4}, {4, 0}, {1, 1}, {5, 40}, {40, 5}, {260, 230}, {120, 330}};
    for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++)
        for (int every = 0; every <= 3; every++) {
            Problem *p = new_problem(shapes[shape][0], shapes[shape][1], 0, 0.97);
            int fixed = every ? p->n / every : 0, in_order = 1;
            for (int j = 1; j <= fixed; j++) p->pivots[j * every - 1] = j % 2 ? -5 : 1;
            geqp3(p, min(p->m, p->n) ? WORK_PER_COLUMN * p->n + 1 : 1);
            for (int j = 1; j <= fixed; j++) in_order &= p->pivots[j - 1] == j * every;
            for (int j = fixed; j < p->k; j++) in_order &= longest_after(p, j) < 3 * magnitude(AT(p, a, j, j));
            CHECK(is_factorization(p) && in_order);

            int lwork = AMPLE;
            double gram = 0;
            FORM_Q(&p->m, &p->k, &p->k, p->a, &p->lda, p->tau, p->work, &lwork, &p->info);
            for (int j = 0; j < p->k; j++) {
                double complex dot = j == 0 ? -1 : 0;
                for (int i = 0; i < p->m; i++) dot += conj(AT(p, a, i, 0)) * AT(p, a, i, j);
                gram = fmax(gram, magnitude(dot));
            }
            CHECK(gram < 30 * EPSILON);
            free(p);
        }
}

/* Stops by the rules given, and checks that it did so at the first column that meets one. */
static int stops_after(Problem *p, int kmax, real abstol, real reltol) {
    geqp3rk(p, kmax, abstol, reltol, AMPLE);
    double first = longest_after(p, 0), last = longest_after(p, p->k), enough = fmax(fmax(abstol, reltol * first), 0);
    CHECK(is_factorization(p));
    CHECK(fabs(p->longest - last) <= 1e-4 * last && fabs(p->relative * first - last) <= 1e-4 * last);
    CHECK(last <= 1.0001 * enough || p->k == kmax);
    CHECK(p->k == 0 || longest_after(p, p->k - 1) > 0.9999 * enough);
    int k = p->k, rest_is_zero = 1;
    for (int j = k; j < min(p->m, p->n); j++) rest_is_zero &= p->tau[j] == 0;
    CHECK(rest_is_zero);
    free(p);
    return k;
}

static void stopping_rules(void) {
    CHECK(stops_after(new_problem(300, 260, 3, 0.96), 77, -1, -1) == 77);
    CHECK(stops_after(new_problem(300, 260, 3, 0.96), 999, -1, -1) == 260);
    CHECK(stops_after(new_problem(120, 300, 0, 0.96), 999, -1, -1) == 120);
    CHECK(stops_after(new_problem(300, 260, 3, 0.96), 999, 1e-3, -1) > 150);
    CHECK(stops_after(new_problem(300, 260, 3, 0.96), 999, -1, 0.3) < 60);
    CHECK(stops_after(new_problem(300, 260, 1, 0.96), 20, 1e-3, 1e-3) == 20);
    CHECK(stops_after(new_problem(30, 20, 1, 1), 0, -1, -1) == 0);
    CHECK(stops_after(new_problem(30, 20, 1, 1), 9, -1, 1) == 0);
    CHECK(stops_after(new_problem(30, 20, 1, 1), 9, 1e9, -1) == 0);
    CHECK(stops_after(new_problem(30, 20, 2, 0), 9, -1, -1) == 1);
    CHECK(stops_after(new_problem(0, 20, 2, 1), 9, -1, -1) == 0);

    Problem *zero = new_problem(1, 4, 0, 1);
    for (int j = 0; j < 4; j++) AT(zero, a, 0, j) = 0;
    geqp3rk(zero, 1, -1, -1, AMPLE);
    CHECK(zero->k == 0 && zero->longest == 0 && zero->relative == 0 && zero->info == 0);
    free(zero);
}

static void input_that_is_not_finite(void) {
    const real largest = sizeof(real) == 4 ? FLT_MAX : DBL_MAX;
    for (int kind = 0; kind < 2; kind++) {
        Problem *p = new_problem(250, 220, 0, 1);
        AT(p, a, 7, 5) = kind ? INFINITY : NAN;
        geqp3rk(p, 0, -1, -1, AMPLE);
        CHECK(p->k == 0 && p->info == (kind ? 220 + 6 : 6) && (kind ? isinf(p->longest) : isnan(p->relative)));
        geqp3rk(p, 50, -1, -1, AMPLE);
        CHECK(p->k == 0 && p->info == (kind ? 1 : 6) && isnan(p->longest));

        memcpy(p->a, p->original, sizeof p->a), memset(p->pivots, 0, sizeof p->pivots), p->pivots[9] = 1;
        geqp3(p, AMPLE);
        CHECK(p->info == 0 && is_permutation(p) && isnan(magnitude(AT(p, a, 219, 219))));
        free(p);
    }
    Problem *p = new_problem(6, 3, 0, 1);
    for (int i = 0; i < 6; i++) AT(p, a, i, 1) = largest;
    geqp3rk(p, 0, -1, -1, AMPLE), CHECK(p->info == 3 + 2);
    free(p);
}

static void *factor_a_large_matrix(void *unused) {
    (void)unused;
    Problem *p = new_problem(MOST, MOST, 0, 1);
    geqp3(p, AMPLE);
    return p;
}

static int has_same_bits(Problem *p, const Problem *expected) {
    int does = p->info == 0 && memcmp(p->tau, expected->tau, sizeof p->tau) == 0;
    free(p);
    return does;
}

static void threads_and_fork(void) {
    cpu_set_t before, after;
    sched_getaffinity(0, sizeof before, &before);
    Problem *expected = factor_a_large_matrix(NULL);
    sched_getaffinity(0, sizeof after, &after);
    CHECK(is_factorization(expected) && CPU_EQUAL(&before, &after));

    pthread_t threads[4];
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, factor_a_large_matrix, NULL);
    for (int i = 0; i < 3; i++) {
        /* The other threads are likely to be inside the library. */
        pid_t child = fork();
        if (child == 0) alarm(60), _exit(!has_same_bits(factor_a_large_matrix(NULL), expected));
        int status;
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
    for (int i = 0; i < 4; i++) {
        void *p;
        CHECK(pthread_join(threads[i], &p) == 0 && has_same_bits(p, expected));
    }

    /* The default needs no sample for this matrix, so the seed is tried on a method that does. */
    setenv("RQRCP_METHOD", "rqrcp", 1);
    Problem *sampled = factor_a_large_matrix(NULL);
    setenv("RQRCP_SEED", "1", 1);
    CHECK(is_factorization(sampled) && !has_same_bits(factor_a_large_matrix(NULL), sampled));
    setenv("RQRCP_METHOD", "qrcp", 1);
    Problem *classical = factor_a_large_matrix(NULL);
    int decreases = 1;
    for (int j = 1; j < MOST; j++) decreases &= magnitude(AT(classical, a, j, j)) <= 1.001 * magnitude(AT(classical, a, j - 1, j - 1));
    CHECK(decreases);
    free(classical), free(sampled), free(expected);
}

int main(void) {
    scarce_memory();
    illegal_arguments_and_queries();
    wide_integers();
    fixed_columns();
    stopping_rules();
    input_that_is_not_finite();
    threads_and_fork();
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
