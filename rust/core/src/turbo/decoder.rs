//! Iterative decoding, with one block in each SIMD lane. One that ends hands its lane to the next.

use fearless_simd::i16x16;

use super::Turbo;
use super::metric::TurboMetric;
use super::trellis::{Constituent, Posterior, TAIL, Trellis};
use crate::coding::metric::{Fixed, MaxLog, Probability, Rows};
use crate::coding::refuse_nan;
use crate::error::{Error, Result};
use crate::simd::{Simd, is_fallback, vectorized};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// Scaled max-log-MAP in 16 bits.
    MaxLog,
    /// The same in floating point.
    FloatMaxLog,
    LogMap,
}

#[derive(Debug, Clone, Copy)]
pub struct Decoder {
    pub algorithm: Algorithm,
    pub iterations: usize,
    /// Ends a block once both constituent decoders make the same decisions.
    pub early_stop: bool,
}

/// Takes a block's number, and what the decoder found.
pub(super) enum Output<'a> {
    Bits(&'a mut dyn FnMut(usize, &[u8])),
    Soft(&'a mut dyn FnMut(usize, &[f32])),
    /// For all of the coded block.
    Extrinsic(&'a mut dyn FnMut(usize, &[f32])),
}

/// Writes a block's LLRs. The blocks are asked for in order.
type Read<'a> = &'a mut dyn FnMut(usize, &mut [f32]);

impl Decoder {
    pub(super) fn run(self, code: &Turbo, blocks: usize, read: Read, output: Output) -> Result<()> {
        if self.iterations == 0 {
            return Err(Error::Parameter("iterations = 0 must be at least 1".into()));
        }
        Job { decoder: self, code, blocks, read, output }.dispatch()
    }
}

struct Job<'a, 'b> {
    decoder: Decoder,
    code: &'a Turbo,
    blocks: usize,
    read: Read<'a>,
    output: Output<'b>,
}

#[derive(Clone, Copy)]
struct Block {
    number: usize,
    /// On its LLRs.
    factor: f32,
    iterations: usize,
}

impl Job<'_, '_> {
    fn dispatch(self) -> Result<()> {
        match self.decoder.algorithm {
            // Compiled apart, the usual case does not pay for the registers that soft output takes.
            Algorithm::MaxLog if matches!(self.output, Output::Bits(_)) => self.fixed::<false>(),
            Algorithm::MaxLog => self.fixed::<true>(),
            Algorithm::FloatMaxLog => {
                vectorized!(simd => self.run::<MaxLog<_>, true, _>(simd, simd))
            }
            Algorithm::LogMap => {
                vectorized!(simd => self.run::<Probability<_>, true, _>(simd, simd))
            }
        }
    }

    fn fixed<const SOFT: bool>(self) -> Result<()> {
        #[cfg(target_arch = "x86_64")]
        if let Some(wide) = crate::simd::Avx512::detect().filter(|_| self.blocks > 16) {
            return wide.vectorize(
                #[inline(always)]
                || self.run::<Fixed<crate::simd::WideWords>, SOFT, _>(wide, wide.0),
            );
        }
        vectorized!(simd => self.run::<Fixed<i16x16<_>>, SOFT, _>(simd, simd))
    }

    #[inline(always)]
    fn run<M: TurboMetric, const SOFT: bool, S: Simd>(
        self,
        token: M::Token,
        simd: S,
    ) -> Result<()> {
        let Self { decoder, code, blocks, read, mut output } = self;
        let (k, coded) = (code.k(), code.coded());
        let (mut llr, mut rows) = (vec![0.0; coded], Rows::<M>::new(token, coded));
        // The systematic bits, the two parities, and the tails.
        let place = |n: usize| if n < 3 * k { n % 3 * k + n / 3 } else { n };
        let mut odds = vec![M::even(token); coded];
        let (mut beliefs, mut posterior) = (odds[..k].to_vec(), odds.clone());
        let (mut trellis, in_order) = (Trellis::new(token, k), Vec::from_iter(0..k as u32));
        let (mut ones, mut bits) = ([vec![0; k], vec![0; k]], vec![0; k]);
        let (mut lanes, mut queue) = (vec![None::<Block>; M::LANES], 0..blocks);
        loop {
            let (mut fresh, all_free) = (Vec::new(), lanes.iter().all(Option::is_none));
            let free = lanes.iter_mut().enumerate().filter(|(_, block)| block.is_none());
            for ((lane, block), number) in free.zip(&mut queue) {
                read(number, &mut llr);
                refuse_nan(&llr)?;
                let factor = M::factor(&llr);
                M::convert(&llr, factor, rows.row(lane), simd);
                *block = Some(Block { number, factor, iterations: 0 });
                fresh.push(lane);
            }
            if !fresh.is_empty() {
                rows.transpose(token, &mut odds, place, simd);
                for (belief, channel) in beliefs.iter_mut().zip(&odds) {
                    if all_free {
                        *belief = *channel;
                    } else {
                        fresh
                            .iter()
                            .for_each(|&lane| belief.lanes_mut()[lane] = channel.lanes()[lane]);
                    }
                }
            } else if all_free {
                return Ok(());
            }
            lanes.iter_mut().flatten().for_each(|block| block.iterations += 1);
            let is_last = |block: &Block| block.iterations == decoder.iterations;
            let may_end = decoder.early_stop || lanes.iter().flatten().any(is_last);
            for (half, order) in [&in_order[..], code.permutation()].into_iter().enumerate() {
                let (parity, tail) = ((1 + half) * k, 3 * k + half * 2 * TAIL);
                let (systematic, ones) = (&odds[..k], &mut ones[half]);
                let code = Constituent {
                    order,
                    systematic,
                    parity: &odds[parity..],
                    tail: &odds[tail..][..2 * TAIL],
                };
                let (body, tail) = posterior.split_at_mut(tail);
                let (systematic, parity) = body.split_at_mut(parity);
                let posterior = Posterior { systematic, parity, tail };
                let wanted = may_end && !matches!(output, Output::Bits(_));
                if SOFT && (const { is_fallback::<S>() } || wanted) {
                    trellis.run::<true>(&code, &mut beliefs, ones, posterior);
                } else {
                    trellis.run::<false>(&code, &mut beliefs, ones, posterior);
                }
            }
            let differences = ones[0].iter().zip(&ones[1]).map(|(a, b)| a ^ b);
            let open =
                if decoder.early_stop { differences.fold(0, |any, mask| any | mask) } else { !0 };
            if may_end && matches!(output, Output::Extrinsic(_)) {
                posterior.iter_mut().zip(&odds).for_each(|(all, &own)| *all = all.over(own));
            }
            for (lane, block) in lanes.iter_mut().enumerate() {
                let ended = block.take_if(|block| is_last(block) || open >> lane & 1 == 0);
                let Some(Block { number, factor, .. }) = ended else { continue };
                match &mut output {
                    Output::Bits(write) => {
                        for (bit, mask) in bits.iter_mut().zip(&ones[1]) {
                            *bit = (mask >> lane & 1) as u8;
                        }
                        write(number, &bits);
                    }
                    Output::Soft(write) => {
                        M::llrs(&posterior, lane, factor, &mut llr[..k]);
                        write(number, &llr[..k]);
                    }
                    Output::Extrinsic(write) => {
                        M::llrs(&posterior, lane, factor, &mut llr);
                        write(number, &Vec::from_iter((0..coded).map(|n| llr[place(n)])));
                    }
                }
            }
        }
    }
}
