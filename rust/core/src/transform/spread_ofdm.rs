//! Precoding, block spreading and OFDM in one pass over memory. Run one after the other on a whole
//! batch, they spend as long waiting for it as computing.

use super::ofdm::Ofdm;
use super::{Basis, Guard, Precoder, Walsh};
use crate::complex::{Direction, Sample};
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
        let precode = |blocks: &[C], rows: &mut [C]| {
            basis.apply_to_rows(blocks, precoder.block(), rows);
            for row in rows.chunks_exact_mut(tones).filter(|_| !order.is_empty()) {
                outputs.copy_from_slice(row);
                for (tone, &output) in row.iter_mut().zip(order) {
                    *tone = outputs[output];
                }
            }
        };
        let mut ofdm = Ofdm::new(tones, self.guard, Direction::Inverse);
        self.walsh.spread_with(symbols, scrambling, chips, precode, |rows, factors, chips| {
            ofdm.modulate(rows, |row| factors[row], chips);
        });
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
        let mut ofdm = Ofdm::new(tones, self.guard, Direction::Forward);
        self.walsh.despread_with(chips, scrambling, spectra, |chips, factors, rows| {
            ofdm.demodulate(chips, |row| factors[row], rows);
        });
        Ok(())
    }
}
