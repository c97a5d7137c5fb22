/* LAPACK's ?geqp3 and ?geqp3rk, by randomized pivoting. Link with -lrqrcp_lapack.
 *
 * The arguments are LAPACK's. Integers have 32 bits, or 64 in the names that end in _64_. One thing
 * differs: an entry on the diagonal of R can exceed an earlier one, by at most a factor of 10.
 *
 * This declares the prefixed names, which can be used beside any LAPACK header. Define
 * RQRCP_DECLARE_LAPACK_NAMES first to have sgeqp3_ and the like declared too.
 */
#ifndef RQRCP_LAPACK_H
#define RQRCP_LAPACK_H

#include <stdint.h>

#ifdef __cplusplus
#include <complex>
typedef std::complex<float> rqrcp_c32;
typedef std::complex<double> rqrcp_c64;
extern "C" {
#else
typedef float _Complex rqrcp_c32;
typedef double _Complex rqrcp_c64;
#endif

#define RQRCP_REAL_ROUTINES(geqp3, geqp3rk, I, T)                                                 \
    void geqp3(const I *m, const I *n, T *a, const I *lda, I *jpvt, T *tau, T *work,              \
               const I *lwork, I *info);                                                          \
    void geqp3rk(const I *m, const I *n, const I *nrhs, const I *kmax, const T *abstol,           \
                 const T *reltol, T *a, const I *lda, I *k, T *maxc2nrmk, T *relmaxc2nrmk,        \
                 I *jpiv, T *tau, T *work, const I *lwork, I *iwork, I *info)

#define RQRCP_COMPLEX_ROUTINES(geqp3, geqp3rk, I, T, R)                                           \
    void geqp3(const I *m, const I *n, T *a, const I *lda, I *jpvt, T *tau, T *work,              \
               const I *lwork, R *rwork, I *info);                                                \
    void geqp3rk(const I *m, const I *n, const I *nrhs, const I *kmax, const R *abstol,           \
                 const R *reltol, T *a, const I *lda, I *k, R *maxc2nrmk, R *relmaxc2nrmk,        \
                 I *jpiv, T *tau, T *work, const I *lwork, R *rwork, I *iwork, I *info)

RQRCP_REAL_ROUTINES(rqrcp_sgeqp3_, rqrcp_sgeqp3rk_, int, float);
RQRCP_REAL_ROUTINES(rqrcp_dgeqp3_, rqrcp_dgeqp3rk_, int, double);
RQRCP_COMPLEX_ROUTINES(rqrcp_cgeqp3_, rqrcp_cgeqp3rk_, int, rqrcp_c32, float);
RQRCP_COMPLEX_ROUTINES(rqrcp_zgeqp3_, rqrcp_zgeqp3rk_, int, rqrcp_c64, double);
RQRCP_REAL_ROUTINES(rqrcp_sgeqp3_64_, rqrcp_sgeqp3rk_64_, int64_t, float);
RQRCP_REAL_ROUTINES(rqrcp_dgeqp3_64_, rqrcp_dgeqp3rk_64_, int64_t, double);
RQRCP_COMPLEX_ROUTINES(rqrcp_cgeqp3_64_, rqrcp_cgeqp3rk_64_, int64_t, rqrcp_c32, float);
RQRCP_COMPLEX_ROUTINES(rqrcp_zgeqp3_64_, rqrcp_zgeqp3rk_64_, int64_t, rqrcp_c64, double);

#ifdef RQRCP_DECLARE_LAPACK_NAMES
RQRCP_REAL_ROUTINES(sgeqp3_, sgeqp3rk_, int, float);
RQRCP_REAL_ROUTINES(dgeqp3_, dgeqp3rk_, int, double);
RQRCP_COMPLEX_ROUTINES(cgeqp3_, cgeqp3rk_, int, rqrcp_c32, float);
RQRCP_COMPLEX_ROUTINES(zgeqp3_, zgeqp3rk_, int, rqrcp_c64, double);
RQRCP_REAL_ROUTINES(sgeqp3_64_, sgeqp3rk_64_, int64_t, float);
RQRCP_REAL_ROUTINES(dgeqp3_64_, dgeqp3rk_64_, int64_t, double);
RQRCP_COMPLEX_ROUTINES(cgeqp3_64_, cgeqp3rk_64_, int64_t, rqrcp_c32, float);
RQRCP_COMPLEX_ROUTINES(zgeqp3_64_, zgeqp3rk_64_, int64_t, rqrcp_c64, double);
#endif

#undef RQRCP_REAL_ROUTINES
#undef RQRCP_COMPLEX_ROUTINES

#ifdef __cplusplus
}
#endif

#endif
