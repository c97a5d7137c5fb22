/* A host that loads its error handlers later and for private use. With -DHANDLERS
 * this file is the library that has those. `.ci/lapack` runs it. */
#include <stddef.h>
#include <stdint.h>

#ifdef HANDLERS
int64_t blamed;
void xerbla_(const char *name, const int *argument, size_t length) { (void)name, (void)length, blamed = *argument; }
void xerbla_64_(const char *name, const int64_t *argument, size_t length) { (void)name, (void)length, blamed = -*argument; }
#else
#include <assert.h>
#include <dlfcn.h>
#include <rqrcp_lapack.h>

enum { ORDER = 4 };
static double a[ORDER * ORDER], tau[ORDER], work[4 * ORDER];

int main(int count, char **arguments) {
    int n = ORDER, bad = -1, lwork = 4 * ORDER, info, pivots[ORDER] = {0};
    int64_t wide_n = ORDER, wide_bad = -1, wide_info;
    assert(count == 2);
    int64_t *blamed = dlsym(dlopen(arguments[1], RTLD_NOW | RTLD_LOCAL), "blamed");
    rqrcp_dgeqp3_(&n, &bad, a, &n, pivots, tau, work, &lwork, &info);
    assert(info == -2 && *blamed == 2);
    rqrcp_dgeqp3_64_(&wide_bad, &wide_n, a, &wide_n, NULL, tau, work, &wide_n, &wide_info);
    assert(wide_info == -1 && *blamed == -1);
}
#endif
