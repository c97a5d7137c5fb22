//! What is built on a pivoted QR.

#[cfg(feature = "svd")]
mod core_svd;
#[cfg(feature = "svd")]
mod svd;
mod tuxv;

#[cfg(feature = "svd")]
pub use svd::Svd;
pub use tuxv::Tuxv;
