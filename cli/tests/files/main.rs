//! The file formats and the output directory, through their public interface.

mod gzip;
mod market;
mod mutation;
mod npy;
mod output;
mod support;
