//! The file formats and the output directory, through their public interface.

mod dialects;
mod gzip;
mod image;
mod market;
mod mutation;
mod npy;
mod output;
mod shared;
mod sparse;
mod support;
mod table;
