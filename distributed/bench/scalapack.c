/* Times ScaLAPACK's pivoted and unpivoted QR of a random square matrix, on every grid shape with
 * one row or one column of processes, and a few block sizes. `run` builds and starts it. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

void Cblacs_get(int, int, int *), Cblacs_gridinit(int *, const char *, int, int), Cblacs_gridexit(int);
void Cblacs_gridinfo(int, int *, int *, int *, int *);
int numroc_(const int *, const int *, const int *, const int *, const int *);
void pdgeqpf_(const int *, const int *, double *, const int *, const int *, const int *, int *, double *, double *, const int *, int *);
void pdgeqrf_(const int *, const int *, double *, const int *, const int *, const int *, double *, double *, const int *, int *);

static double seconds(int is_pivoted, int order, int grid_rows, int grid_cols, int block) {
    const int zero = 0, one = 1, lwork = 4 * (block + 2) * (order + block);
    int context, row, col, info;
    Cblacs_get(-1, 0, &context);
    Cblacs_gridinit(&context, "Row", grid_rows, grid_cols);
    Cblacs_gridinfo(context, &grid_rows, &grid_cols, &row, &col);
    int rows = numroc_(&order, &block, &row, &zero, &grid_rows), cols = numroc_(&order, &block, &col, &zero, &grid_cols);
    int descriptor[9] = {1, context, order, order, block, block, 0, 0, rows > 0 ? rows : 1};

    double *a = malloc(sizeof *a * rows * cols), *tau = malloc(sizeof *tau * order), *work = malloc(sizeof *work * lwork);
    int *pivots = calloc(order + block, sizeof *pivots);
    if (!a || !tau || !work || !pivots) MPI_Abort(MPI_COMM_WORLD, 1);
    srand48(row * grid_cols + col);
    for (size_t i = 0; i < (size_t)rows * cols; i++) a[i] = drand48() - 0.5;

    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime();
    if (is_pivoted) pdgeqpf_(&order, &order, a, &one, &one, descriptor, pivots, tau, work, &lwork, &info);
    else pdgeqrf_(&order, &order, a, &one, &one, descriptor, tau, work, &lwork, &info);
    MPI_Barrier(MPI_COMM_WORLD);
    double time = MPI_Wtime() - start;
    if (info != 0) MPI_Abort(MPI_COMM_WORLD, 1);

    free(a), free(tau), free(work), free(pivots);
    Cblacs_gridexit(context);
    return time;
}

int main(int argc, char **argv) {
    int index, processes, order = argc > 1 ? atoi(argv[1]) : 4000;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &index);
    MPI_Comm_size(MPI_COMM_WORLD, &processes);
    for (int is_pivoted = 0; is_pivoted < 2; is_pivoted++)
        for (int by_rows = 0; by_rows < 2; by_rows++)
            /* pdgeqpf is unblocked, so the block only deals the matrix out. */
            for (int block = 32; block <= (is_pivoted ? 32 : 128); block *= 2) {
                int grid_rows = by_rows ? processes : 1, grid_cols = processes / grid_rows;
                double time = seconds(is_pivoted, order, grid_rows, grid_cols, block);
                if (index == 0) printf("%s, %dx%d grid, block %d: %.3f s\n", is_pivoted ? "pdgeqpf" : "pdgeqrf", grid_rows, grid_cols, block, time);
            }
    return MPI_Finalize();
}
