//! The block decision-feedback equalizer. It decides the last symbol of a block first.

use super::block::{Attempt, Criterion, Method, Workspace, as_entries, equalize};
use super::model::{Estimates, ToneModel};
use crate::complex::Sample;
use crate::error::Result;
use crate::linalg::Ldl;
use crate::modem::Modulation;
use crate::scalar::Scalar;

/// Writes what the slicer sees. The variance assumes that earlier decisions were right.
pub fn block_dfe<C: Sample>(
    model: ToneModel<C>,
    criterion: Criterion,
    modulation: Modulation,
    out: Estimates<C>,
) -> Result<()> {
    equalize(Feedback(modulation), model, criterion, out)
}

#[derive(Clone, Copy)]
struct Feedback<'a>(Modulation<'a>);

impl Method for Feedback<'_> {
    type Memory<C: Sample, E: Scalar<Real = C::Real>> = Option<Ldl<E>>;

    fn attempt<C: Sample, E: Scalar<Real = C::Real>>(
        self,
        memory: &mut Option<Ldl<E>>,
        work: &mut Workspace<C>,
        y: &[C],
        last_resort: bool,
        out: &mut Estimates<C>,
    ) -> Attempt {
        let block = work.precoder.block();
        let factors = memory.get_or_insert_with(|| Ldl::new(block, 0));
        work.factor_gram(factors, last_resort)?;
        out.variance.copy_from_slice(factors.inverse_pivots());
        work.unbias_from_diagonal(out.variance);
        work.feed_forward(factors, y);
        let (x, width) = as_entries(&mut work.columns, work.blocks);
        factors.solve_upper(x, width, |k, row| {
            let row = C::from_reals_mut(E::reals_mut(row));
            for (value, symbols) in row.iter_mut().zip(out.symbols.chunks_exact_mut(block)) {
                *value = value.scale(work.inverse_bias[k]);
                symbols[k] = *value;
            }
            self.0.slice(row);
        });
        Ok(())
    }
}
