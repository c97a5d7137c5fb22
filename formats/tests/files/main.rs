//! The file formats and the output directory, through their public interface.

mod containers;
mod dialects;
mod foreign;
mod gzip;
mod image;
mod market;
mod mat;
mod mutation;
mod npy;
mod npz;
mod octave;
mod output;
mod shared;
mod sparse;
mod support;
mod table;
