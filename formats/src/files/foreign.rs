//! Formats that are not read. They often hold a matrix, so a refusal names them and says how to convert them.

/// A kind of file that is known, but not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Foreign {
    /// Harwell-Boeing, or its successor Rutherford-Boeing, with a line that converts this kind of matrix.
    #[error("the file is in Harwell-Boeing or Rutherford-Boeing format; convert it with: {0}")]
    HarwellBoeing(&'static str),
    /// The same of a kind that no converter is known to read correctly.
    #[error(
        "the file is in Harwell-Boeing or Rutherford-Boeing format, of a kind that SciPy and R refuse or misread; \
         get it in Matrix Market format or as a MAT-file, which the SuiteSparse collection offers for all its matrices"
    )]
    UnconvertibleHarwellBoeing,
    /// HDF5.
    #[error(
        "the file is in HDF5 format; convert its dataset NAME with: \
         python -c \"import h5py, numpy; numpy.save('a.npy', h5py.File('FILE')['NAME'])\""
    )]
    Hdf5,
    /// MATLAB's version 7.3, which is HDF5 behind a header.
    #[error("the file is a MAT-file of version 7.3, which is HDF5; convert it in MATLAB with: {SAVE_AGAIN}")]
    Mat73,
    /// MATLAB's version 4.
    #[error("the file is a MAT-file of version 4; convert it in MATLAB or Octave with: {SAVE_AGAIN}")]
    Mat4,
    /// What Octave writes with `save -binary`.
    #[error("the file is in Octave's binary format; convert it in Octave with: {SAVE_AGAIN}")]
    OctaveBinary,
    /// Something else, as described.
    #[error("the file is {0}; save or unpack the matrix as .npy, Matrix Market, CSV or PNG")]
    Other(&'static str),
}

const WITH_SCIPY: &str = r#"python -c "import scipy.io as io; io.mmwrite('a.mtx', io.hb_read('FILE'))""#;
const WITH_R: &str =
    r#"Rscript -e "library(Matrix); writeMM(readHB(textConnection(toupper(readLines('FILE')))), 'a.mtx')""#;
const SAVE_AGAIN: &str = "s = load('FILE'); save('a.mat', '-v7', '-struct', 's')";

impl Foreign {
    /// Recognises the formats that have no signature, from the layout of their headers.
    pub(super) fn of_unsigned(head: &[u8]) -> Option<Self> {
        if is_mat4(head, u32::from_le_bytes) || is_mat4(head, u32::from_be_bytes) {
            return Some(Self::Mat4);
        }
        harwell_boeing(head)
    }
}

/// Five integers come first: a type of four digits, the shape, whether it is complex, and the length
/// of the name that follows, with its zero byte.
fn is_mat4(head: &[u8], integer: fn([u8; 4]) -> u32) -> bool {
    let Some((header, name)) = head.split_at_checked(20) else { return false };
    let field = |place: usize| integer(header.as_chunks::<4>().0[place]);
    let name: &[u8] = name.get(..field(4) as usize).unwrap_or_default();
    field(0) < 5000 && field(3) <= 1 && matches!(name, [b'A'..=b'z', .., 0])
}

/// What to say of the file, if it is Harwell-Boeing.
///
/// Under a title, such a file has a line of counts, a line with a type such as `RUA` and the sizes, and a line
/// of Fortran formats such as `(16I5)`.
fn harwell_boeing(head: &[u8]) -> Option<Foreign> {
    let text = String::from_utf8_lossy(head).replace("\r\n", "\n");
    let lines: Vec<&str> = text.split(['\n', '\r']).collect();
    let [_, counts, sizes, formats, ..] = lines[..] else { return None };
    if !formats.trim_start().starts_with('(') || !formats.contains(['I', 'i']) {
        return None;
    }
    let has_right_hand_sides = counts.split_whitespace().nth(4).is_some_and(|lines: &str| lines != "0");
    // The third format is that of the values. Its letter follows a count, as in (5E16.8), or a scale, as in (1P5D16.8).
    let values =
        formats.split('(').nth(3).unwrap_or_default().trim_start_matches(|c: char| c.is_ascii_digit());
    let is_plain = matches!(values.as_bytes(), [b'E' | b'I', b'0'..=b'9', ..]);
    let is_from_fortran_90 = values.contains(['S', 's', 'N', 'n']);
    match sizes.to_ascii_uppercase().as_bytes() {
        // SciPy reads only these, and R misreads the ones that SciPy has written.
        [b'R' | b'I', b'U', b'A', b' ', ..] if is_plain && !has_right_hand_sides => {
            Some(Foreign::HarwellBoeing(WITH_SCIPY))
        }
        // R refuses integers, and drops half of a skew-symmetric matrix.
        [b'R', b'S' | b'U' | b'R', b'A', b' ', ..] if !is_from_fortran_90 => {
            Some(Foreign::HarwellBoeing(WITH_R))
        }
        [b'R' | b'C' | b'I' | b'P' | b'Q', b'S' | b'U' | b'H' | b'Z' | b'R', b'A' | b'E', b' ', ..] => {
            Some(Foreign::UnconvertibleHarwellBoeing)
        }
        _ => None,
    }
}
