//! Complex numbers as MATLAB writes them, `1.5-2i`, and as Python does, `(1.5-2j)`.

/// The real part, if there is one, and the imaginary part of a cell that has the form of a complex number.
pub(super) fn parts(text: &str) -> Option<(Option<&str>, &str)> {
    let bare: &str = text.strip_prefix('(').and_then(|rest: &str| rest.strip_suffix(')')).unwrap_or(text);
    let sum: &str = bare.strip_suffix(['i', 'j'])?;
    // The imaginary part starts at the last sign that is neither the first character nor in an exponent.
    let sign: Option<usize> = (sum.rmatch_indices(['+', '-', '−']))
        .map(|(at, _): (usize, &str)| at)
        .find(|&at: &usize| at > 0 && !sum[..at].ends_with(['e', 'E', 'd', 'D']));
    let Some((real, imaginary)) = sign.map(|at: usize| sum.split_at(at)) else { return Some((None, sum)) };
    // Older versions of NumPy write `1+-2j`.
    Some((Some(real.strip_suffix('+').unwrap_or(real)), imaginary))
}

/// Whether a cell has the form of a complex number with a part that passes `test`, such as being NaN.
pub(super) fn has_part(text: &str, test: fn(f64) -> bool) -> bool {
    parts(text).is_some_and(|(real, imaginary): (Option<&str>, &str)| {
        matches!((real.map(str::parse), imaginary.parse()), (Some(Ok(re)), Ok(im)) if test(re) || test(im))
    })
}
