/* A host with OpenMP's binding on, which loads its error handlers later and for private use. With -DHANDLERS
 * this file is the library that has those. `.ci/lapack` runs it. */
#define _GNU_SOURCE
#include <stddef.h>
#include <stdint.h>

#ifdef HANDLERS
int64_t blamed;
void xerbla_(const char *name, const int *argument, size_t length) { (void)name, (void)length, blamed = *argument; }
void xerbla_64_(const char *name, const int64_t *argument, size_t length) { (void)name, (void)length, blamed = -*argument; }
#else
#include <assert.h>
#include <dirent.h>
#include <dlfcn.h>
#include <omp.h>
#include <rqrcp_lapack.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

enum { ORDER = 400 };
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

    for (int i = 0; i < ORDER * ORDER; i++) a[i] = drand48();
    rqrcp_dgeqp3_(&n, &n, a, &n, pivots, tau, work, &lwork, &info);
    int workers = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *task; (task = readdir(tasks));) {
        cpu_set_t mask;
        pid_t id = atoi(task->d_name);
        if (id == 0 || sched_getaffinity(id, sizeof mask, &mask)) continue;
        assert(CPU_COUNT(&mask) == (id == getpid() ? 1 : omp_get_num_places()));
        workers++;
    }
    assert(info == 0 && workers == 3);
}
#endif
