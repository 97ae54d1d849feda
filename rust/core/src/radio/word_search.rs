//! The search for a known word, at every chip and at every frequency of a grid.

use num_complex::Complex32;

use crate::complex::{Direction, Fourier};
use crate::error::{Error, Result, check_shape};
use crate::simd::vectorized;

/// The low bits of a power, which hold its frequency's number so that one maximum finds both.
const NUMBER: u32 = (1 << 12) - 1;

/// For each chip at which the word could start, the best share of those chips' energy that it
/// explains, and the frequency of that, within ±`reach` turns a chip.
pub fn find_word(
    chips: &[Complex32],
    word: &[Complex32],
    reach: f64,
    scores: &mut [f32],
    frequencies: &mut [f32],
) -> Result<()> {
    // A step of four bins turns the word's ends by at most an eighth of a turn.
    let size = 8 * word.len().next_power_of_two();
    let steps = (reach * size as f64 / 4.0).ceil() as usize;
    if word.is_empty() || !(0.0..=0.25).contains(&reach) || 2 * steps > NUMBER as usize {
        return Err(Error::Parameter(format!("cannot seek {} chips within ±{reach}", word.len())));
    }
    check_shape("scores", scores, &[(chips.len() + 1).saturating_sub(word.len())])?;
    check_shape("frequencies", frequencies, &[scores.len()])?;
    let mut forward = Complex32::plan(size, Direction::Forward);
    let mut inverse = Complex32::plan(size, Direction::Inverse);
    let mut spectrum = |chips: &[Complex32]| {
        let mut tones = vec![Complex32::ZERO; size];
        tones.iter_mut().zip(chips).for_each(|(tone, &chip)| *tone = chip);
        Complex32::transform(&mut forward, &mut tones);
        tones
    };
    let scale = (size as f32 * word.iter().map(Complex32::norm_sqr).sum::<f32>().sqrt()).recip();
    let matched = Vec::from_iter(spectrum(word).iter().map(|tone| tone.conj() * scale));
    let (mut product, hop) = (matched.clone(), size + 1 - word.len());
    let outputs = scores.chunks_mut(hop).zip(frequencies.chunks_mut(hop));
    for (first, (scores, frequencies)) in (0..).step_by(hop).zip(outputs) {
        let (chips, mut best) = (&chips[first..][..scores.len() + word.len() - 1], vec![0; hop]);
        let tones = spectrum(chips).repeat(2);
        for number in 0..=2 * steps {
            let shifted = &tones[(size + 4 * number - 4 * steps) % size..];
            vectorized!(for ((product, tone), matched) in
                product.iter_mut().zip(shifted).zip(&matched)
            {
                *product = tone * matched;
            });
            Complex32::transform(&mut inverse, &mut product);
            vectorized!(for (best, sum) in best.iter_mut().zip(&product) {
                *best = u32::max(*best, sum.norm_sqr().to_bits() & !NUMBER | number as u32);
            });
        }
        let mut energies = vec![0.0];
        for chip in chips {
            energies.push(energies[energies.len() - 1] + f64::from(chip.norm_sqr()));
        }
        // In silence beside a burst, the transforms' rounding would pass for a word.
        let floor = 1e-9 * energies[chips.len()] + 1e-30;
        for (i, (score, frequency)) in scores.iter_mut().zip(frequencies).enumerate() {
            let energy = (energies[i + word.len()] - energies[i]).max(floor);
            *score = f32::from_bits(best[i] & !NUMBER) / energy as f32;
            *frequency = 4.0 * ((best[i] & NUMBER) as f32 - steps as f32) / size as f32;
        }
    }
    Ok(())
}
