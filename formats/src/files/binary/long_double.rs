//! The long double of x86: a 64-bit significand, a 15-bit exponent, a sign, and arbitrary padding.
//!
//! Other processors save IEEE quadruple precision under the same name, `f16`. Read as x86, the low
//! bits of such numbers are invalid or out of range, or else are all zero while the supposed padding
//! holds an everyday exponent. Either way the file is refused rather than misread.

use crate::files::Cause;

const EXPONENT_MASK: u16 = 0x7fff;
const BIAS: i32 = 0x3fff;
const FOREIGN: &str = "the long doubles are not in the 80-bit format of x86; save the array as float64";

/// Converts the long doubles of one file, and watches for signs that they are of another format.
#[derive(Default)]
pub(super) struct LongDoubles {
    any_nonzero: bool,
    any_like_quadruple: bool,
}

impl LongDoubles {
    /// Rounds a number, given as 12 or 16 bytes in this machine's order.
    pub fn convert<const N: usize>(&mut self, mut bytes: [u8; N]) -> Result<f64, Cause> {
        if cfg!(target_endian = "big") {
            bytes.reverse();
        }
        let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        let (significand, sign_and_exponent) = (bits as u64, (bits >> 64) as u16);
        let exponent = sign_and_exponent & EXPONENT_MASK;

        // The leading bit of the significand is explicit, and is set just if the exponent is not zero.
        if (significand >> 63 == 1) != (exponent != 0) {
            return Err(Cause::Invalid(FOREIGN.into()));
        }
        let magnitude = match exponent {
            EXPONENT_MASK if significand << 1 == 0 => f64::INFINITY,
            EXPONENT_MASK => f64::NAN,
            _ => match libm::scalbn(significand as f64, i32::from(exponent) - BIAS - 63) {
                f64::INFINITY => return Err(Cause::Invalid("a long double is too large for f64".into())),
                magnitude => magnitude,
            },
        };

        let quadruple_exponent = i32::from((bits >> 112) as u16 & EXPONENT_MASK) - BIAS;
        self.any_like_quadruple |= quadruple_exponent.abs() <= f64::MAX_EXP;
        self.any_nonzero |= magnitude != 0.0;
        Ok(if sign_and_exponent == exponent { magnitude } else { -magnitude })
    }

    pub fn finish(self) -> Result<(), Cause> {
        if self.any_like_quadruple && !self.any_nonzero {
            Err(Cause::Invalid(FOREIGN.into()))
        } else {
            Ok(())
        }
    }
}
