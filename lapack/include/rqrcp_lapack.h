/* LAPACK's ?geqp3 and ?geqp3rk, by randomized pivoting. Link with -lrqrcp_lapack.
 *
 * The arguments are LAPACK's, with 32-bit integers. One thing differs: the diagonal of R decreases
 * only approximately.
 *
 * This declares the prefixed names, which can be used beside any LAPACK header. Define
 * RQRCP_DECLARE_LAPACK_NAMES first to have sgeqp3_ and the like declared too.
 */
#ifndef RQRCP_LAPACK_H
#define RQRCP_LAPACK_H

#ifdef __cplusplus
#include <complex>
typedef std::complex<float> rqrcp_c32;
typedef std::complex<double> rqrcp_c64;
extern "C" {
#else
typedef float _Complex rqrcp_c32;
typedef double _Complex rqrcp_c64;
#endif

#define RQRCP_REAL_ROUTINES(geqp3, geqp3rk, T)                                                    \
    void geqp3(const int *m, const int *n, T *a, const int *lda, int *jpvt, T *tau, T *work,      \
               const int *lwork, int *info);                                                      \
    void geqp3rk(const int *m, const int *n, const int *nrhs, const int *kmax, const T *abstol,   \
                 const T *reltol, T *a, const int *lda, int *k, T *maxc2nrmk, T *relmaxc2nrmk,    \
                 int *jpiv, T *tau, T *work, const int *lwork, int *iwork, int *info)

#define RQRCP_COMPLEX_ROUTINES(geqp3, geqp3rk, T, R)                                              \
    void geqp3(const int *m, const int *n, T *a, const int *lda, int *jpvt, T *tau, T *work,      \
               const int *lwork, R *rwork, int *info);                                            \
    void geqp3rk(const int *m, const int *n, const int *nrhs, const int *kmax, const R *abstol,   \
                 const R *reltol, T *a, const int *lda, int *k, R *maxc2nrmk, R *relmaxc2nrmk,    \
                 int *jpiv, T *tau, T *work, const int *lwork, R *rwork, int *iwork, int *info)

RQRCP_REAL_ROUTINES(rqrcp_sgeqp3_, rqrcp_sgeqp3rk_, float);
RQRCP_REAL_ROUTINES(rqrcp_dgeqp3_, rqrcp_dgeqp3rk_, double);
RQRCP_COMPLEX_ROUTINES(rqrcp_cgeqp3_, rqrcp_cgeqp3rk_, rqrcp_c32, float);
RQRCP_COMPLEX_ROUTINES(rqrcp_zgeqp3_, rqrcp_zgeqp3rk_, rqrcp_c64, double);

#ifdef RQRCP_DECLARE_LAPACK_NAMES
RQRCP_REAL_ROUTINES(sgeqp3_, sgeqp3rk_, float);
RQRCP_REAL_ROUTINES(dgeqp3_, dgeqp3rk_, double);
RQRCP_COMPLEX_ROUTINES(cgeqp3_, cgeqp3rk_, rqrcp_c32, float);
RQRCP_COMPLEX_ROUTINES(zgeqp3_, zgeqp3rk_, rqrcp_c64, double);
#endif

#undef RQRCP_REAL_ROUTINES
#undef RQRCP_COMPLEX_ROUTINES

#ifdef __cplusplus
}
#endif

#endif
