//! What the block equalizers share: their working memory, and the way out of bad conditioning.
//!
//! A channel is tried in the caller's precision. If that is too coarse it is tried in the wide
//! one, and if its Gram matrix is singular even there, a little is added to the diagonal.

use super::model::{Channel, Estimates, ToneModel};
use crate::complex::Sample;
use crate::error::{Error, Result};
use crate::scalar::{Real, Scalar};
use crate::simd::ahead::expect_after;
use crate::transform::{Basis, Precoder};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Criterion {
    Mmse,
    ZeroForcing,
}

/// The channel is too badly conditioned for this method in this precision.
pub(super) struct IllConditioned;

pub(super) type Attempt = std::result::Result<(), IllConditioned>;

/// A block equalizer in one precision, on Gram matrices with entries `E`.
pub(super) trait Method: Copy {
    type Memory<C: Sample, E: Scalar<Real = C::Real>>: Default;

    /// Equalizes the channel in `work`. `last_resort` says that no wider precision follows.
    fn attempt<C: Sample, E: Scalar<Real = C::Real>>(
        self,
        memory: &mut Self::Memory<C, E>,
        work: &mut Workspace<C>,
        y: &[C],
        last_resort: bool,
        out: &mut Estimates<C>,
    ) -> Attempt;
}

pub(super) struct Workspace<'a, C: Sample> {
    pub precoder: Precoder<'a>,
    pub basis: Basis<C>,
    pub channel: Channel<C>,
    /// λ in Θᴴ·diag(power)·Θ + λ·I.
    pub regulariser: C::Real,
    /// The mean energy of Θ's columns, which sets the scale of the Gram matrix.
    pub energy: f64,
    pub blocks: usize,
    /// One column for each block, so that the SIMD lanes of the solves run across blocks.
    pub columns: Vec<C>,
    pub inverse_bias: Vec<C::Real>,
    row: Vec<C>,
}

impl<'a, C: Sample> Workspace<'a, C> {
    fn new(precoder: Precoder<'a>, blocks: usize) -> Self {
        Self {
            precoder,
            basis: Basis::new(&precoder),
            channel: Channel::new(precoder.tones()),
            regulariser: C::Real::ZERO,
            energy: precoder.column_energy(),
            blocks,
            columns: Vec::new(),
            inverse_bias: vec![C::Real::ZERO; precoder.block()],
            row: vec![C::ZERO; precoder.tones()],
        }
    }

    fn load(&mut self, model: &ToneModel<C>, criterion: Criterion) {
        self.channel.load(model);
        // Any more would drown the Gram matrix in rounding error, and changes nothing: the
        // equalizer is by then the matched filter.
        let largest = C::Real::of(self.energy * headroom::<C::Real>());
        self.regulariser = match criterion {
            Criterion::Mmse => self.channel.noise.min(largest),
            Criterion::ZeroForcing => C::Real::ZERO,
        };
    }

    /// Fills `rows` rows of `columns` with the filtered blocks, taken through the adjoint.
    pub fn project(&mut self, y: &[C], rows: usize) {
        self.columns.resize(rows * self.blocks, C::ZERO);
        let row = &mut self.row[..rows];
        for (index, y) in y.chunks_exact(self.precoder.tones()).enumerate() {
            expect_after(y, y);
            self.basis.adjoint(self.channel.filter(y), row);
            for (column, &value) in self.columns.chunks_exact_mut(self.blocks).zip(row.iter()) {
                column[index] = value;
            }
        }
    }
}

/// The ratio of sizes at which a precision has lost half its digits.
pub(super) fn headroom<R: Real>() -> f64 {
    R::EPSILON.sqrt().recip()
}

/// Complex columns as a matrix of `E`, and its width. A real Gram matrix treats the real and the
/// imaginary parts as right-hand sides of their own.
pub(super) fn as_entries<C: Sample, E: Scalar<Real = C::Real>>(
    columns: &mut [C],
    blocks: usize,
) -> (&mut [E], usize) {
    (E::from_reals_mut(C::reals_mut(columns)), blocks * size_of::<C>() / size_of::<E>())
}

pub(super) fn equalize<C: Sample>(
    method: impl Method,
    model: ToneModel<C>,
    criterion: Criterion,
    out: Estimates<C>,
) -> Result<()> {
    if model.precoder.is_identity() {
        // Symbols that cannot interfere leave nothing to do but divide by the gain.
        super::per_tone(model, super::Combiner::ZeroForcing, out)
    } else if model.precoder.has_real_gram() {
        run::<_, C, C::Real, <C::Wide as Scalar>::Real>(method, model, criterion, out)
    } else {
        run::<_, C, C, C::Wide>(method, model, criterion, out)
    }
}

fn run<M: Method, C: Sample, E, WideE>(
    method: M,
    model: ToneModel<C>,
    criterion: Criterion,
    out: Estimates<C>,
) -> Result<()>
where
    E: Scalar<Real = C::Real>,
    WideE: Scalar<Real = <C::Wide as Scalar>::Real>,
{
    let channels = model.channels(out, model.precoder.block())?;
    let mut work = Workspace::new(model.precoder, model.blocks);
    let mut memory = M::Memory::<C, E>::default();
    let mut wide_memory = M::Memory::<C::Wide, WideE>::default();
    let mut wide_work = None;
    for (model, mut out) in channels {
        work.load(&model, criterion);
        if method.attempt::<C, E>(&mut memory, &mut work, model.y, false, &mut out).is_ok() {
            continue;
        }
        let ToneModel { noise_variance, precoder, blocks, .. } = model;
        let work = wide_work.get_or_insert_with(|| Workspace::<C::Wide>::new(precoder, blocks));
        let (y, gain) = (converted(model.y), converted(model.gain));
        work.load(&ToneModel { y: &y, gain: &gain, noise_variance, precoder, blocks }, criterion);
        let (mut symbols, mut variance) = (converted(out.symbols), converted(out.variance));
        let mut wide_out = Estimates { symbols: &mut symbols, variance: &mut variance };
        let mut loadings = [1e-11, 1e-8, 1e-5].into_iter();
        while method.attempt::<_, WideE>(&mut wide_memory, work, &y, true, &mut wide_out).is_err() {
            let loading = loadings.next().ok_or(Error::NotPositiveDefinite(0))?;
            work.regulariser = work.regulariser.max(Real::of(loading * work.energy));
        }
        out.symbols.copy_from_slice(&converted(&symbols));
        for (out, variance) in out.variance.iter_mut().zip(variance) {
            *out = C::Real::of(variance.to_f64().min(C::Real::HUGE));
        }
    }
    Ok(())
}

fn converted<A: Scalar, B: Scalar>(values: &[A]) -> Vec<B> {
    values.iter().map(|value| value.cast()).collect()
}
