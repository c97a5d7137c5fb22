/* A host that limits or binds its threads, in the way that its argument names. `.ci/lapack` runs it. */
#define _GNU_SOURCE
#include <assert.h>
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <rqrcp_lapack.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* These stand in for OpenBLAS, and for a kernel that refuses a mask which is too short for its many CPUs. */
static int blas_threads = 4096;
static size_t least_mask;
int openblas_get_parallel(void) { return 1; }
int openblas_get_num_procs(void) { return 4096; }
int openblas_get_num_threads(void) { return blas_threads; }
int sched_getaffinity(pid_t id, size_t size, cpu_set_t *mask) {
    if (size < least_mask) return errno = EINVAL, -1;
    return syscall(SYS_sched_getaffinity, id, size, memset(mask, 0, size)) < 0 ? -1 : 0;
}

static int cpus_of(pid_t id) {
    cpu_set_t mask[8];
    return sched_getaffinity(id, sizeof mask, mask) ? 0 : CPU_COUNT_S(sizeof mask, mask);
}

static void confine(int cpu) {
    cpu_set_t mask = {0};
    CPU_SET(cpu, &mask);
    assert(sched_setaffinity(0, sizeof mask, &mask) == 0);
}

/* Factors a matrix, which must leave the caller's mask alone, and counts the threads that have so many CPUs. */
static int factor_and_count(int cpus) {
    enum { ORDER = 400 };
    static double a[ORDER * ORDER], tau[ORDER], work[4 * ORDER];
    int n = ORDER, lwork = 4 * ORDER, info, pivots[ORDER] = {0}, before = cpus_of(0), count = 0;
    for (int i = 0; i < ORDER * ORDER; i++) a[i] = drand48();
    rqrcp_dgeqp3_(&n, &n, a, &n, pivots, tau, work, &lwork, &info);
    assert(info == 0 && cpus_of(0) == before);
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *task; (task = readdir(tasks));) count += atoi(task->d_name) && cpus_of(atoi(task->d_name)) == cpus;
    return count;
}

static void *factor(void *nothing) { return factor_and_count(0), nothing; }

int main(int count, char **arguments) {
    const int all = cpus_of(0);
    cpu_set_t mask;
    assert(count == 2 && sched_getaffinity(0, sizeof mask, &mask) == 0);
    if (all < 2) return 0;
    if (!strcmp(arguments[1], "blas")) {
        blas_threads = 1;
        assert(factor_and_count(all) == 1);
        blas_threads = 2;
        assert(factor_and_count(all) == 2);
    } else if (!strcmp(arguments[1], "many-cpus")) {
        least_mask = 4096 / 8;
        confine(sched_getcpu());
        assert(factor_and_count(1) == 1);
    } else {
        /* It names an OpenMP runtime. Ours is asked for three threads. */
        int (*places)(void) = dlsym(dlopen(arguments[1], RTLD_NOW), "omp_get_num_places");
        if (cpus_of(0) == all) {
            /* LLVM's binds nothing until it is used. Nor may it take a confined caller's mask for the program's. */
            confine(sched_getcpu());
            assert(factor_and_count(1) == 3 && sched_setaffinity(0, sizeof mask, &mask) == 0);
            factor(NULL);
        }
        assert(places() == all && cpus_of(0) == 1 && factor_and_count(all) >= 2);
        pthread_t stranger;
        pthread_attr_t unbound;
        pthread_attr_init(&unbound);
        pthread_attr_setaffinity_np(&unbound, sizeof mask, &mask);
        setenv("RQRCP_NUM_THREADS", "4", 1);
        assert(pthread_create(&stranger, &unbound, factor, NULL) == 0 && pthread_join(stranger, NULL) == 0);
        for (int cpu = 0, status; cpu < CPU_SETSIZE; cpu++) {
            if (!CPU_ISSET(cpu, &mask)) continue;
            if (fork() == 0) confine(cpu), _exit(factor_and_count(1) != 4);
            assert(wait(&status) > 0 && status == 0);
        }
    }
}
