//! Block spreading with scrambled Walsh codes, all users at once by the fast Walsh transform.

use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::multiply;
use crate::scalar::{Real, Scalar, lanewise};
use crate::simd::ahead::expect_after;

/// Spreads groups of `users` rows into groups of `spreading` rows, each `length` long. User `m`
/// has row `m` of Sylvester's Hadamard matrix, scaled to unit norm.
#[derive(Debug, Clone, Copy)]
pub struct Walsh {
    pub(super) spreading: usize,
    pub(super) users: usize,
    pub(super) length: usize,
}

impl Walsh {
    pub fn new(spreading: usize, users: usize, length: usize) -> Result<Self> {
        if !spreading.is_power_of_two() || users == 0 || users > spreading || length == 0 {
            return Err(Error::Parameter(format!(
                "spreading = {spreading}, users = {users}, length = {length}: spreading must be a \
                 power of two, users from 1 to spreading, and length at least 1"
            )));
        }
        Ok(Self { spreading, users, length })
    }

    /// `blocks` is (groups, users, length), `scrambling` (groups, spreading) and `chips`
    /// (groups, spreading, length).
    pub fn spread<C: Sample>(&self, blocks: &[C], scrambling: &[C], chips: &mut [C]) -> Result<()> {
        self.check(blocks, self.length, scrambling, chips, self.length)?;
        let copy = |block: &[C], row: &mut [C]| row.copy_from_slice(block);
        self.spread_with(blocks, scrambling, chips, copy, multiply);
        Ok(())
    }

    /// The adjoint of [`Self::spread`], and its inverse if the scrambling has unit modulus.
    pub fn despread<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        blocks: &mut [C],
    ) -> Result<()> {
        self.check(blocks, self.length, scrambling, chips, self.length)?;
        self.despread_with(chips, scrambling, blocks, multiply);
        Ok(())
    }

    /// Checks arrays whose rows have these lengths.
    pub(super) fn check<C>(
        &self,
        blocks: &[C],
        block_length: usize,
        scrambling: &[C],
        chips: &[C],
        chip_length: usize,
    ) -> Result<()> {
        let groups = rows_of("scrambling", scrambling, self.spreading)?;
        check_shape("blocks", blocks, &[groups, self.users, block_length])?;
        check_shape("chips", chips, &[groups, self.spreading, chip_length])
    }

    /// Spreads checked arrays a group at a time, so that the steps on either side find it in the
    /// cache. `before(block, row)` makes a user's row, and `after(row, factor, chips)` must turn
    /// `factor · row` into chips.
    pub(super) fn spread_with<C: Sample>(
        &self,
        blocks: &[C],
        scrambling: &[C],
        chips: &mut [C],
        mut before: impl FnMut(&[C], &mut [C]),
        mut after: impl FnMut(&[C], C, &mut [C]),
    ) {
        let groups = scrambling.len() / self.spreading;
        if groups == 0 {
            return;
        }
        let mut blocks = blocks.chunks_exact(blocks.len() / groups / self.users);
        let mut chips = chips.chunks_exact_mut(chips.len() / scrambling.len());
        let mut rows = vec![C::ZERO; self.spreading * self.length];
        for code in scrambling.chunks_exact(self.spreading) {
            let (used, idle) = rows.split_at_mut(self.users * self.length);
            for (row, block) in used.chunks_exact_mut(self.length).zip(&mut blocks) {
                expect_after(block, row);
                before(block, row);
            }
            idle.fill(C::ZERO);
            hadamard(&mut rows, self.length);
            for ((row, chip), chips) in rows.chunks_exact(self.length).zip(code).zip(&mut chips) {
                expect_after(row, chips);
                after(row, chip.scale(self.unit_norm()), chips);
            }
        }
    }

    /// The same for despreading. `before(chips, factor, row)` must make a row times `factor`.
    pub(super) fn despread_with<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        blocks: &mut [C],
        mut before: impl FnMut(&[C], C, &mut [C]),
    ) {
        let Some(chip_length) = chips.len().checked_div(scrambling.len()) else { return };
        let mut chips = chips.chunks_exact(chip_length);
        let mut despread = |code: &[C], rows: &mut [C]| {
            for ((row, chip), chips) in rows.chunks_exact_mut(self.length).zip(code).zip(&mut chips)
            {
                expect_after(chips, row);
                before(chips, chip.conj().scale(self.unit_norm()), row);
            }
            hadamard(rows, self.length);
        };
        let mut rows = Vec::new();
        let groups = blocks.chunks_exact_mut(self.users * self.length);
        for (code, blocks) in scrambling.chunks_exact(self.spreading).zip(groups) {
            if self.users == self.spreading {
                despread(code, blocks);
            } else {
                rows.resize(self.spreading * self.length, C::ZERO);
                despread(code, &mut rows);
                blocks.copy_from_slice(&rows[..blocks.len()]);
            }
        }
    }

    fn unit_norm<R: Real>(&self) -> R {
        R::of((self.spreading as f64).sqrt().recip())
    }
}

/// The unscaled Walsh transform down the columns of a matrix `width` wide.
pub(crate) fn hadamard<T: Scalar>(matrix: &mut [T], width: usize) {
    let mut span = width;
    // Two stages in one pass halve the loads and stores.
    while 4 * span <= matrix.len() {
        for group in matrix.chunks_exact_mut(4 * span) {
            let (upper, lower) = group.split_at_mut(2 * span);
            let ((a, b), (c, d)) = (upper.split_at_mut(span), lower.split_at_mut(span));
            lanewise!(T, [a = &mut *a, b = &mut *b, c = &mut *c, d = &mut *d], [], {
                let (p, q, r, s) = (a + b, a - b, c + d, c - d);
                [p + r, q + s, p - r, q - s]
            });
        }
        span *= 4;
    }
    if span < matrix.len() {
        let (a, b) = matrix.split_at_mut(span);
        lanewise!(T, [a = &mut *a, b = &mut *b], [], [a + b, a - b]);
    }
}
