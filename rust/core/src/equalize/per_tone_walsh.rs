//! [`per_tone`](super::per_tone) for Walsh codes where every block has a channel of its own, as in
//! MC-CDMA. The blocks are too short to fill the SIMD lanes, so the lanes run across them.

use super::model::{Estimates, ToneModel, unbiased};
use super::per_tone::Combiner;
use crate::complex::Sample;
use crate::scalar::{Real, Scalar};
use crate::simd::vectorized;
use crate::transform::hadamard;

const ABREAST: usize = 16;

/// For checked arrays with one block for each channel.
pub(super) fn run<C: Sample>(model: ToneModel<C>, combiner: Combiner, out: Estimates<C>) {
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    let (zero, mean) = (C::Real::ZERO, C::Real::of(1.0 / tones as f64));
    let unitary = C::Real::of((tones as f64).sqrt().recip());
    let rows = || vec![[zero; ABREAST]; tones];
    // A row for each tone: the real and imaginary parts of the gain, then those of y.
    let (mut parts, mut response) = ([rows(), rows(), rows(), rows()], rows());
    let mut active = vec![zero; tones];
    active[..block].fill(mean);
    hadamard(&mut active, 1);
    for (tile, noises) in model.noise_variance.chunks(ABREAST).enumerate() {
        let (first, [g_re, g_im, y_re, y_im]) = (tile * ABREAST, &mut parts);
        for lane in 0..noises.len() {
            let at = (first + lane) * tones..(first + lane + 1) * tones;
            let columns = itertools::izip!(&mut *g_re, &mut *g_im, &mut *y_re, &mut *y_im);
            for ((a, b, c, d), (g, y)) in
                columns.zip(model.gain[at.clone()].iter().zip(&model.y[at]))
            {
                (a[lane], b[lane], c[lane], d[lane]) = (g.re(), g.im(), y.re(), y.im());
            }
        }
        let [mut scale, mut noise, mut bias, mut noise_gain] = [[zero; ABREAST]; 4];
        vectorized!({
            for (re, im) in g_re.iter().zip(&*g_im) {
                for (i, peak) in scale.iter_mut().enumerate() {
                    *peak = peak.max(re[i].abs().max(im[i].abs()));
                }
            }
            for ((scale, noise), variance) in scale.iter_mut().zip(&mut noise).zip(noises) {
                *scale = scale.recip_or_zero();
                *noise = Real::of((variance * scale.to_f64().powi(2)).min(C::Real::HUGE));
            }
            let regulariser = noise.map(|noise| combiner.regulariser(noise, &model.precoder));
            for (a, b, c, d, response) in
                itertools::izip!(&*g_re, &*g_im, &mut *y_re, &mut *y_im, &mut response)
            {
                let mut taps = [zero; ABREAST];
                for i in 0..ABREAST {
                    response[i] = (a[i] * scale[i]).norm_sqr() + (b[i] * scale[i]).norm_sqr();
                }
                combiner.fill_taps(response, |i| regulariser[i], &mut taps);
                for i in 0..ABREAST {
                    response[i] = response[i] * taps[i] * mean;
                    bias[i] = bias[i] + response[i];
                    noise_gain[i] = noise_gain[i] + taps[i] * response[i];
                    let (re, im) = (a[i] * scale[i] * taps[i], b[i] * scale[i] * taps[i]);
                    let y = (c[i] * scale[i], d[i] * scale[i]);
                    (c[i], d[i]) = (re * y.0 + im * y.1, re * y.1 - im * y.0);
                }
            }
        });
        hadamard(y_re.as_flattened_mut(), ABREAST);
        hadamard(y_im.as_flattened_mut(), ABREAST);
        if !out.variance.is_empty() {
            interference(&mut response, &active);
        }
        for lane in 0..noises.len() {
            let (inverse, at) = (bias[lane].recip_or_zero(), (first + lane) * block);
            let symbols = out.symbols[at..][..block].iter_mut();
            for (symbol, (re, im)) in symbols.zip(y_re.iter().zip(&*y_im)) {
                *symbol = C::from_parts(re[lane], im[lane]).scale(inverse * unitary);
            }
            let noise = noise[lane] * noise_gain[lane];
            for (variance, others) in out.variance.iter_mut().skip(at).zip(&response[..block]) {
                *variance = unbiased((noise + others[lane].max(zero)) * inverse, inverse);
            }
        }
    }
}

/// Replaces the response, over the number of tones, by the power that each code gets from the
/// active others. Entry (a, b) of the Gram matrix depends on `a ^ b` alone, so that is a dyadic
/// convolution with the active codes, whose transform is `active`.
fn interference<R: Real>(rows: &mut [[R; ABREAST]], active: &[R]) {
    hadamard(rows.as_flattened_mut(), ABREAST);
    rows[0] = [R::ZERO; ABREAST];
    vectorized!(for entry in rows.as_flattened_mut() {
        *entry = entry.norm_sqr();
    });
    hadamard(rows.as_flattened_mut(), ABREAST);
    vectorized!(for (row, &weight) in rows.iter_mut().zip(active) {
        for entry in row {
            *entry = *entry * weight;
        }
    });
    hadamard(rows.as_flattened_mut(), ABREAST);
}
