//! Despreading of a chip stream at several delays, as a RAKE's fingers do.

use super::Codes;
use super::codes::Mixer;
use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::simd::vectorized;

/// The sizes of a bank of fingers.
#[derive(Debug, Clone, Copy)]
pub struct Fingers<'a> {
    pub codes: Codes<'a>,
    pub used: usize,
    /// The symbols of one user in a group.
    pub periods: usize,
    pub branches: usize,
    /// Of one branch's chips.
    pub length: usize,
    pub delays: &'a [usize],
}

impl Fingers<'_> {
    /// `chips` is (groups, branches, length). Each symbol period begins at its entry of `starts`
    /// (groups, periods), and has its own `scrambling` (groups, periods, code length). `out` is
    /// (groups, periods, used, branches, delays).
    pub fn despread<C: Sample>(
        &self,
        chips: &[C],
        starts: &[usize],
        scrambling: &[C],
        out: &mut [C],
    ) -> Result<()> {
        let Self { codes, used, periods, branches, length, delays } = *self;
        codes.check(used)?;
        let groups = rows_of("chips", chips, branches.saturating_mul(length))?;
        check_shape("starts", starts, &[groups, periods])?;
        check_shape("scrambling", scrambling, &[groups, periods, codes.length()])?;
        check_shape("out", out, &[groups, periods, used, branches, delays.len()])?;
        let latest = starts.iter().max().unwrap_or(&0).saturating_add(codes.length());
        if delays.iter().max().is_none_or(|delay| delay.saturating_add(latest) > length) {
            return Err(Error::Parameter("there must be fingers, and all within the chips".into()));
        }
        let width = branches * delays.len();
        let offsets: Vec<usize> = itertools::iproduct!(0..branches, delays)
            .map(|(b, delay)| b * length + delay)
            .collect();
        let mut mixer = Mixer::<C>::new(codes, Direction::Inverse, used, width);
        let scale = mixer.scale();
        let symbols =
            scrambling.chunks_exact(codes.length()).zip(out.chunks_exact_mut(used * width));
        for (index, ((code, out), start)) in symbols.zip(starts).enumerate() {
            let chips = &chips[index / periods * branches * length + start..];
            let rows = mixer.rows().chunks_exact_mut(width).zip(code).enumerate();
            vectorized!(for (n, (row, chip)) in rows {
                let factor = chip.conj().scale(scale);
                for (value, offset) in row.iter_mut().zip(&offsets) {
                    *value = chips[offset + n] * factor;
                }
            });
            out.copy_from_slice(mixer.run());
        }
        Ok(())
    }
}
