//! Weighted sums of branches, tone by tone.

use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Pack, Single};
use crate::simd::{Simd, vectorized};

/// The sizes of a combination.
#[derive(Debug, Clone, Copy)]
pub struct Combining {
    /// (steps, codes, branches, tones) of one frame's input.
    pub input: [usize; 4],
    /// (users, steps, streams) of one frame's weights. One set may serve all users, and each set
    /// serves an equal run of steps.
    pub weights: [usize; 3],
    /// The users are this many codes, from `first_code` on.
    pub users: usize,
    pub first_code: usize,
}

impl Combining {
    /// `input` is (frames, steps, codes, branches, tones), `weights` (frames, users or 1, sets,
    /// streams, branches, tones) and `out` (frames, users, steps, streams, tones).
    pub fn run<C: Sample>(&self, input: &[C], weights: &[C], out: &mut [C]) -> Result<()> {
        let [steps, codes, branches, tones] = self.input;
        let size = codes.saturating_mul(branches).saturating_mul(tones);
        self.check(rows_of("input", input, size.saturating_mul(steps))?, weights, out)?;
        for (index, input) in input.chunks_exact(size).enumerate() {
            self.step(index, input, weights, out);
        }
        Ok(())
    }

    pub(crate) fn check<C>(&self, frames: usize, weights: &[C], out: &[C]) -> Result<()> {
        let ([steps, codes, branches, tones], [owners, sets, streams]) = (self.input, self.weights);
        check_shape("weights", weights, &[frames, owners, sets, streams, branches, tones])?;
        check_shape("out", out, &[frames, self.users, steps, streams, tones])?;
        let shared =
            (owners == 1 || owners == self.users) && sets > 0 && steps.is_multiple_of(sets);
        if !shared || self.first_code.saturating_add(self.users) > codes {
            return Err(Error::Parameter(format!("these sizes do not fit together: {self:?}")));
        }
        Ok(())
    }

    /// One step of checked arrays, counted through all the frames. `input` is that step's alone.
    pub(crate) fn step<C: Sample>(&self, index: usize, input: &[C], weights: &[C], out: &mut [C]) {
        let ([steps, _, branches, tones], [owners, sets, streams]) = (self.input, self.weights);
        let (frame, step, row) = (index / steps, index % steps, branches * tones);
        let set = step / (steps / sets);
        vectorized!(simd => for user in 0..self.users {
            let input = &input[(self.first_code + user) * row..][..row];
            let first = ((frame * owners + user.min(owners - 1)) * sets + set) * streams;
            let place = ((frame * self.users + user) * steps + step) * streams;
            for stream in 0..streams {
                let weights = &weights[(first + stream) * row..][..row];
                let out = &mut out[(place + stream) * tones..][..tones];
                let done = sums::<_, C, C::Pack<_>, 4>(simd, input, weights, 0, out);
                if done < tones {
                    let done = sums::<_, C, C::Pack<_>, 1>(simd, input, weights, done, out);
                    sums::<_, C, Single<_, C>, 1>(simd, input, weights, done, out);
                }
            }
        });
    }
}

/// Does the tones from `first` on that fill tiles of `W` packs, and returns the next.
#[inline(always)]
fn sums<S: Simd, C: Sample, P: Pack<S, C>, const W: usize>(
    simd: S,
    input: &[C],
    weights: &[C],
    mut first: usize,
    out: &mut [C],
) -> usize {
    let (tones, width) = (out.len(), W * P::LEN);
    while first + width <= tones {
        let (mut totals, mut at) = ([P::splat(simd, C::ZERO); W], first);
        while at < input.len() {
            let (x, w) = (&input[at..][..width], &weights[at..][..width]);
            for (i, total) in totals.iter_mut().enumerate() {
                *total = *total + P::load(simd, &x[i * P::LEN..]) * P::load(simd, &w[i * P::LEN..]);
            }
            at += tones;
        }
        for (total, out) in totals.into_iter().zip(out[first..][..width].chunks_exact_mut(P::LEN)) {
            total.store(out);
        }
        first += width;
    }
    first
}
