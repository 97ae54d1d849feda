//! Precoding, block spreading and OFDM in one pass over memory. Run one after the other on a whole
//! batch, they spend as long waiting for it as computing.

use super::ofdm::{demodulator, modulator};
use super::{Basis, Guard, Precoder, Walsh};
use crate::complex::Sample;
use crate::error::{Error, Result, check_shape};

/// Block spreading on rows of tones, with OFDM after it.
#[derive(Debug, Clone, Copy)]
pub struct SpreadOfdm {
    pub walsh: Walsh,
    pub guard: Guard,
}

impl SpreadOfdm {
    /// `symbols` is (groups, users, block), `scrambling` (groups, spreading) and `chips`
    /// (groups, spreading, tones + guard). Tone `q` carries the precoder's output `order[q]`; an
    /// empty `order` leaves them as they are.
    pub fn modulate<C: Sample>(
        &self,
        symbols: &[C],
        precoder: &Precoder,
        order: &[usize],
        scrambling: &[C],
        chips: &mut [C],
    ) -> Result<()> {
        let tones = self.walsh.length;
        self.walsh.check(symbols, precoder.block(), scrambling, chips, self.guard.extend(tones))?;
        if precoder.tones() != tones || order.iter().any(|&output| output >= tones) {
            return Err(Error::Parameter(format!(
                "the precoder and order must have {tones} tones"
            )));
        }
        if !order.is_empty() {
            check_shape("order", order, &[tones])?;
        }
        let mut basis = Basis::new(precoder);
        let mut outputs = vec![C::ZERO; order.len()];
        let precode = |block: &[C], row: &mut [C]| {
            if order.is_empty() {
                return basis.apply(block, row);
            }
            basis.apply(block, &mut outputs);
            for (tone, &output) in row.iter_mut().zip(order) {
                *tone = outputs[output];
            }
        };
        self.walsh.spread_with(symbols, scrambling, chips, precode, modulator(tones, self.guard));
        Ok(())
    }

    /// Each user's `spectra`, (groups, users, tones), from chips shaped as above.
    pub fn demodulate<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        spectra: &mut [C],
    ) -> Result<()> {
        let tones = self.walsh.length;
        self.walsh.check(spectra, tones, scrambling, chips, self.guard.extend(tones))?;
        self.walsh.despread_with(chips, scrambling, spectra, demodulator(tones, self.guard));
        Ok(())
    }
}
