//! Block spreading with scrambled Walsh codes, all users at once by the fast Walsh transform.

use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Sample, Scalar};
use crate::simd::{Same, lanewise};

/// Values in a tile, which the transform's passes then find in the first-level cache.
const TILE: usize = 1024;

/// Spreads groups of `users` rows into groups of `spreading` rows, each `length` long. User `m`
/// has row `m` of Sylvester's Hadamard matrix, scaled to unit norm.
#[derive(Debug, Clone, Copy)]
pub struct Walsh {
    spreading: usize,
    users: usize,
    length: usize,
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
        self.check(blocks, scrambling, chips)?;
        let groups = blocks.chunks_exact(self.users * self.length);
        let outputs = chips.chunks_exact_mut(self.spreading * self.length);
        let mut tile = vec![C::ZERO; self.spreading * self.tile_width()];
        for ((blocks, chips), code) in groups.zip(outputs).zip(scrambling.chunks(self.spreading)) {
            self.spread_group(blocks, code, chips, &mut tile);
        }
        Ok(())
    }

    /// The adjoint of [`Self::spread`], and its inverse if the scrambling has unit modulus.
    pub fn despread<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        blocks: &mut [C],
    ) -> Result<()> {
        self.check(blocks, scrambling, chips)?;
        let groups = chips.chunks_exact(self.spreading * self.length);
        let outputs = blocks.chunks_exact_mut(self.users * self.length);
        let mut tile = vec![C::ZERO; self.spreading * self.tile_width()];
        for ((chips, blocks), code) in groups.zip(outputs).zip(scrambling.chunks(self.spreading)) {
            self.despread_group(chips, code, blocks, &mut tile);
        }
        Ok(())
    }

    fn check<C>(&self, blocks: &[C], scrambling: &[C], chips: &[C]) -> Result<()> {
        let groups = rows_of("scrambling", scrambling, self.spreading)?;
        check_shape("blocks", blocks, &[groups, self.users, self.length])?;
        check_shape("chips", chips, &[groups, self.spreading, self.length])
    }

    fn tile_width(&self) -> usize {
        (TILE / self.spreading).max(8).min(self.length)
    }

    fn unit_norm<R: Real>(&self) -> R {
        R::of((self.spreading as f64).sqrt().recip())
    }

    fn spread_group<C: Sample>(&self, blocks: &[C], code: &[C], chips: &mut [C], tile: &mut [C]) {
        let unit_norm = self.unit_norm();
        for start in (0..self.length).step_by(self.tile_width()) {
            let width = self.tile_width().min(self.length - start);
            let tile = &mut tile[..self.spreading * width];
            for (row, block) in tile.chunks_exact_mut(width).zip(blocks.chunks_exact(self.length)) {
                row.copy_from_slice(&block[start..][..width]);
            }
            tile[self.users * width..].fill(C::ZERO);
            hadamard(tile, width);
            let rows = tile.chunks_exact(width).zip(chips.chunks_exact_mut(self.length));
            for ((row, chips), chip) in rows.zip(code) {
                multiply(row, chip.scale(unit_norm), &mut chips[start..][..width]);
            }
        }
    }

    fn despread_group<C: Sample>(&self, chips: &[C], code: &[C], blocks: &mut [C], tile: &mut [C]) {
        let unit_norm = self.unit_norm();
        for start in (0..self.length).step_by(self.tile_width()) {
            let width = self.tile_width().min(self.length - start);
            let tile = &mut tile[..self.spreading * width];
            let rows = tile.chunks_exact_mut(width).zip(chips.chunks_exact(self.length));
            for ((row, chips), chip) in rows.zip(code) {
                multiply(&chips[start..], chip.conj().scale(unit_norm), row);
            }
            hadamard(tile, width);
            for (row, block) in tile.chunks_exact(width).zip(blocks.chunks_exact_mut(self.length)) {
                block[start..][..width].copy_from_slice(row);
            }
        }
    }
}

fn multiply<C: Sample>(values: &[C], factor: C, out: &mut [C]) {
    lanewise!(C, [out = &mut *out], [value = values, factor = Same(factor)], [value * factor]);
}

/// The unscaled Walsh transform down the columns of a matrix `width` wide.
fn hadamard<T: Scalar>(matrix: &mut [T], width: usize) {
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
