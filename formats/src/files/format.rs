//! Recognising a format from the first bytes of a file.

use super::source::GZIP_MAGIC;
use super::{Foreign, image, mat, npy};

pub(super) enum Format {
    Npy,
    Npz,
    Mat,
    Image,
    Text,
    Foreign(Foreign),
}

impl Format {
    /// What has no signature is taken for text.
    pub fn of(head: &[u8]) -> Self {
        const fn other(what: &'static str) -> Format {
            Format::Foreign(Foreign::Other(what))
        }
        const SIGNATURES: [(usize, &[u8], Format); 25] = [
            (0, npy::MAGIC, Format::Npy),
            (0, b"PK\x03\x04", Format::Npz),
            (0, b"PK\x05\x06", Format::Npz),
            (0, image::PNG_MAGIC, Format::Image),
            (0, image::JPEG_MAGIC, Format::Image),
            (0, GZIP_MAGIC, other("compressed twice with gzip")),
            (0, b"BZh", other("compressed with bzip2")),
            (0, b"\xfd7zXZ\0", other("compressed with xz")),
            (0, b"\x28\xb5\x2f\xfd", other("compressed with Zstandard")),
            (257, b"ustar\0", other("a tar archive")),
            (257, b"ustar  \0", other("a tar archive")),
            (0, b"\x89HDF", Format::Foreign(Foreign::Hdf5)),
            (0, b"Octave-1-", Format::Foreign(Foreign::OctaveBinary)),
            (0, b"\xd0\xcf\x11\xe0", other("an Office document, such as .xls")),
            (0, b"II*\0", other("a TIFF image")),
            (0, b"MM\0*", other("a TIFF image")),
            (0, b"GIF89a", other("a GIF image")),
            (0, b"%PDF-", other("a PDF document")),
            (0, b"\xff\xfe\0\0", other("text in UTF-32")),
            (mat::VERSION_AT, b"\0\x02IM", Format::Foreign(Foreign::Mat73)),
            (mat::VERSION_AT, b"\x02\0MI", Format::Foreign(Foreign::Mat73)),
            (512, b"\x89HDF", Format::Foreign(Foreign::Hdf5)),
            (mat::VERSION_AT, mat::LITTLE_ENDIAN, Format::Mat),
            (mat::VERSION_AT, mat::BIG_ENDIAN, Format::Mat),
            (10, b" MAT-file", Format::Mat),
        ];
        for (at, magic, format) in SIGNATURES {
            if head.get(at..).is_some_and(|rest: &[u8]| rest.starts_with(magic)) {
                return format;
            }
        }
        Foreign::of_unsigned(head).map_or(Self::Text, Self::Foreign)
    }
}
