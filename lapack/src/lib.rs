//! LAPACK's `?geqp3` and `?geqp3rk`, for C and Fortran. `docs/lapack.md` is the manual, and
//! `include/rqrcp_lapack.h` declares the routines.

mod classical;
#[allow(unsafe_code)]
mod exports;
mod geqp3;
mod geqp3rk;
#[allow(unsafe_code)]
mod host;
mod integer;
#[allow(unsafe_code)]
mod interface;
mod settings;
mod warning;
