//! A pivoted QR in which a long column that depends on other long ones leaves no rounding error beside the short ones.
//!
//! This is the idea of Hough and Vavasis's complete orthogonal decomposition: pivot on the columns, longest first, and drop
//! what is left of each once that is negligible beside the column itself.

use rqrcp_kernels::{Mat, Scalar};

use crate::Error;
use crate::plan::{Context, Plan};
use crate::qr::factor_input;

/// Up to `rank` columns of `a` that span the others, longest first, and the coordinates of every column in
/// the orthonormal basis that they give. A column has exact zeros from where the rest is below `level` times its length.
pub(super) fn echelon<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: Mat<T>,
    rank: usize,
    level: f64,
) -> Result<(Vec<usize>, Mat<T>), Error> {
    let lengths = context.column_norms(a.as_ref().into());
    let (mut basis, mut coordinates) = (Vec::new(), Mat::try_zeros(rank, lengths.len())?);
    // A round ends at a pivot that is rounding error, so the next one works on far shorter columns.
    while basis.len() < rank {
        let qr = factor_input(context, &plan.pivoted::<T>(a.rows(), lengths.len()), a.into())?;
        let (mut r, places) = (qr.r(context)?, qr.record.places());
        for (column, &i) in r.as_mut().columns_mut().zip(&qr.record.permutation) {
            let mut tail = 0.0f64;
            let is_real = |entry: &T| {
                tail = tail.hypot(entry.modulus());
                tail > level * lengths[i]
            };
            let end = column.iter().rposition(is_real).map_or(0, |last| last + 1);
            column[end..].fill(T::ZERO);
        }
        let count = (0..r.rows().min(rank - basis.len())).take_while(|&k| r[(k, k)] != T::ZERO).count();
        if count == 0 {
            break;
        }
        coordinates
            .block_mut(basis.len()..basis.len() + count, ..)
            .gather_from(r.block(..count, ..), &places);
        basis.extend_from_slice(&qr.record.permutation[..count]);
        a = Mat::try_from_fn(r.rows() - count, r.cols(), |k, i| r[(count + k, places[i])])?;
    }
    Ok((basis, coordinates))
}
