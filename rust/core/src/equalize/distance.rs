//! The metric of maximum likelihood, by which to choose between two receivers' decisions.

use super::model::{Estimates, ToneModel, energy, reduce};
use crate::complex::Sample;
use crate::error::Result;
use crate::modem::Modulation;
use crate::scalar::{Pack, Real, Same, lanewise};
use crate::transform::Basis;

/// Reads `out.symbols`, and writes `‖y - gain·Θ·(their nearest points)‖²` to `out.variance`, which
/// is (channels, blocks). The unit is the largest part of the channel's gains.
pub fn distance<C: Sample>(
    model: ToneModel<C>,
    modulation: Modulation,
    out: Estimates<C>,
) -> Result<()> {
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    let (mut basis, mut room) = (Basis::new(&model.precoder), vec![C::Real::of(0.0); 2 * tones]);
    let (mut points, mut rest) = (vec![C::ZERO; block], vec![C::ZERO; tones]);
    for (model, out) in model.channels(out, model.blocks)? {
        let largest = reduce(C::reals(model.gain), |a, b| a.abs().max(b.abs()));
        let unit = Same(C::from_real(largest.recip_or_zero()));
        let blocks = model.y.chunks_exact(tones).zip(out.symbols.chunks_exact(block));
        for ((y, symbols), distance) in blocks.zip(out.variance) {
            points.copy_from_slice(symbols);
            modulation.slice(&mut points);
            basis.apply(&points, &mut rest);
            lanewise!(
                C,
                [x = &mut rest[..]],
                [y = y, gain = model.gain, unit = unit],
                [(y - gain * x).scale(unit)]
            );
            *distance = energy(&rest, &mut room);
        }
    }
    Ok(())
}
