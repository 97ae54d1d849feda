//! The exhaustive tree search of the MCBS-CDMA paper, equation (16) and Table 1.

use super::combinations;
use crate::complex::Sample;
use crate::equalize::{Estimates, ToneModel};
use crate::error::Result;
use crate::modem::Modulation;
use crate::scalar::Real;

pub fn tree<C: Sample>(
    model: ToneModel<C>,
    modulation: Modulation,
    symbols: &mut [C],
) -> Result<()> {
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    let points = modulation.constellation::<C>();
    combinations(points.len(), block, 1 << 30)?;
    let mut residuals = vec![C::ZERO; block * tones];
    for (model, out) in model.channels(Estimates { symbols, variance: &mut [] }, 0)? {
        let mut products = Vec::with_capacity(block * points.len() * tones);
        for column in model.channel_columns().chunks_exact(tones) {
            for &point in &points {
                products.extend(column.iter().map(|&entry| entry * point));
            }
        }
        for (y, symbols) in model.y.chunks_exact(tones).zip(out.symbols.chunks_exact_mut(block)) {
            let mut search = Search { points: points.len(), best: None };
            search.descend(y, &products, &mut residuals, 0);
            let mut path = search.best.map_or(0, |(_, path)| path);
            for symbol in symbols.iter_mut().rev() {
                *symbol = points[path % points.len()];
                path /= points.len();
            }
        }
    }
    Ok(())
}

struct Search<R> {
    points: usize,
    /// The smallest metric so far, and its symbols as the digits of a number.
    best: Option<(R, usize)>,
}

impl<R: Real> Search<R> {
    /// `products` holds each remaining column times each point, and `room` a row for each.
    fn descend<C: Sample<Real = R>>(
        &mut self,
        residual: &[C],
        products: &[C],
        room: &mut [C],
        path: usize,
    ) {
        let Some((next, room)) = room.split_at_mut_checked(residual.len()) else {
            let metric =
                residual[1..].iter().fold(residual[0].norm_sqr(), |sum, x| sum + x.norm_sqr());
            if self.best.is_none_or(|(best, _)| metric.beats(best)) {
                self.best = Some((metric, path));
            }
            return;
        };
        let (here, deeper) = products.split_at(self.points * residual.len());
        for (point, product) in here.chunks_exact(residual.len()).enumerate() {
            for ((next, &residual), &product) in next.iter_mut().zip(residual).zip(product) {
                *next = residual - product;
            }
            self.descend(next, deeper, room, path * self.points + point);
        }
    }
}
