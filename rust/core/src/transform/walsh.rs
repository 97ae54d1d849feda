//! Block spreading with scrambled Walsh codes, all users at once by the fast Walsh transform.

use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::multiply;
use crate::scalar::{Real, Scalar, lanewise};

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
        self.spread_with(blocks, scrambling, chips, copy, multiply_rows);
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
        self.despread_with(chips, scrambling, blocks, multiply_rows);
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
    /// cache. `before(blocks, rows)` makes the users' rows, and `after(rows, factors, chips)` must
    /// turn each row times its factor into chips.
    pub(super) fn spread_with<C: Sample>(
        &self,
        blocks: &[C],
        scrambling: &[C],
        chips: &mut [C],
        mut before: impl FnMut(&[C], &mut [C]),
        mut after: impl FnMut(&[C], &[C], &mut [C]),
    ) {
        let groups = scrambling.len() / self.spreading;
        if groups == 0 {
            return;
        }
        let (blocks, chips) = (
            blocks.chunks_exact(blocks.len() / groups),
            chips.chunks_exact_mut(chips.len() / groups),
        );
        let (mut rows, mut factors) = (vec![C::ZERO; self.spreading * self.length], Vec::new());
        for (code, blocks, chips) in
            itertools::izip!(scrambling.chunks_exact(self.spreading), blocks, chips)
        {
            let (used, idle) = rows.split_at_mut(self.users * self.length);
            before(blocks, used);
            idle.fill(C::ZERO);
            hadamard(&mut rows, self.length);
            factors.clear();
            factors.extend(code.iter().map(|chip| chip.scale(self.unit_norm())));
            after(&rows, &factors, chips);
        }
    }

    /// The same for despreading. `before(chips, factors, rows)` must make each row times its factor.
    pub(super) fn despread_with<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        blocks: &mut [C],
        mut before: impl FnMut(&[C], &[C], &mut [C]),
    ) {
        let Some(chip_length) = chips.len().checked_div(scrambling.len()) else { return };
        let mut factors = Vec::new();
        let mut despread = |chips: &[C], code: &[C], rows: &mut [C]| {
            factors.clear();
            factors.extend(code.iter().map(|chip| chip.conj().scale(self.unit_norm())));
            before(chips, &factors, rows);
            hadamard(rows, self.length);
        };
        let mut rows = Vec::new();
        let groups = itertools::izip!(
            chips.chunks_exact(self.spreading * chip_length),
            scrambling.chunks_exact(self.spreading),
            blocks.chunks_exact_mut(self.users * self.length)
        );
        for (chips, code, blocks) in groups {
            if self.users == self.spreading {
                despread(chips, code, blocks);
            } else {
                rows.resize(self.spreading * self.length, C::ZERO);
                despread(chips, code, &mut rows);
                blocks.copy_from_slice(&rows[..blocks.len()]);
            }
        }
    }

    fn unit_norm<R: Real>(&self) -> R {
        R::of((self.spreading as f64).sqrt().recip())
    }
}

fn multiply_rows<C: Sample>(rows: &[C], factors: &[C], out: &mut [C]) {
    let length = rows.len() / factors.len();
    for (row, &factor, out) in
        itertools::izip!(rows.chunks(length), factors, out.chunks_mut(length))
    {
        multiply(row, factor, out);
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
