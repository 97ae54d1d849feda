//! A depth-first sphere decoder that tries the nearest child first (Schnorr and Euchner).
//!
//! It works on the Gram matrix G = HᴴH + λI. The λ keeps G definite whatever the rank of H, and
//! near the noise variance it also prunes better. The search stays exact because each symbol is
//! charged λ·(largest energy - its energy), which turns λ‖s‖² into a constant.

use crate::complex::Sample;
use crate::equalize::{Channel, Estimates, ToneModel};
use crate::error::{Result, check_shape, rows_of};
use crate::modem::Modulation;
use crate::scalar::{Real, Scalar};
use crate::transform::Basis;

/// Searches each block with at most `budget` nodes. Where they run out, `cut_short` (one flag a
/// block) is set and the best block found is written, which is at worst decision feedback's.
pub fn sphere<C: Sample>(
    model: ToneModel<C>,
    modulation: Modulation,
    budget: u64,
    symbols: &mut [C],
    cut_short: &mut [bool],
) -> Result<()> {
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    check_shape("cut_short", cut_short, &[symbols.len() / block])?;
    let (mut basis, mut channel) = (Basis::new(&model.precoder), Channel::new(tones));
    let (mut decoder, mut flags) = (Decoder::new(modulation, block), cut_short.iter_mut());
    for (model, out) in model.channels(Estimates { symbols, variance: &mut [] }, 0)? {
        channel.load(&model);
        channel.match_filter();
        basis.set_weights(|q| channel.power[q]);
        for (k, row) in decoder.gram.chunks_exact_mut(block).enumerate() {
            basis.gram_row(k, k, &mut row[k..]);
        }
        decoder.factor(channel.noise);
        let blocks = model.y.chunks_exact(tones).zip(out.symbols.chunks_exact_mut(block));
        for ((y, symbols), cut_short) in blocks.zip(&mut flags) {
            basis.adjoint(channel.filter(y), symbols);
            *cut_short = decoder.search(symbols, budget);
        }
    }
    Ok(())
}

/// The same for `matrices` (n, rows, columns), `y` (n, rows) and `symbols` (n, columns).
pub fn sphere_decode<C: Sample>(
    matrices: &[C],
    y: &[C],
    [rows, columns]: [usize; 2],
    modulation: Modulation,
    budget: u64,
    symbols: &mut [C],
    cut_short: &mut [bool],
) -> Result<()> {
    let count = rows_of("matrices", matrices, rows.saturating_mul(columns))?;
    check_shape("y", y, &[count, rows])?;
    check_shape("symbols", symbols, &[count, columns])?;
    check_shape("cut_short", cut_short, &[count])?;
    let mut decoder = Decoder::new(modulation, columns);
    let mut row = vec![C::ZERO; columns];
    let problems = matrices.chunks_exact(rows * columns).zip(y.chunks_exact(rows));
    for (((matrix, y), symbols), cut_short) in
        problems.zip(symbols.chunks_exact_mut(columns)).zip(cut_short)
    {
        decoder.gram.fill(C::ZERO);
        symbols.fill(C::ZERO);
        // With the largest entry at 1, no square underflows.
        let scale = matrix
            .iter()
            .map(|entry| entry.largest_part())
            .fold(C::Real::ZERO, Real::max)
            .recip_or_zero();
        for (given, y) in matrix.chunks_exact(columns).zip(y.iter().map(|y| y.scale(scale))) {
            row.iter_mut().zip(given).for_each(|(entry, given)| *entry = given.scale(scale));
            for (k, gram) in decoder.gram.chunks_exact_mut(columns).enumerate() {
                symbols[k] = symbols[k] + row[k].conj() * y;
                for (sum, &entry) in gram[k..].iter_mut().zip(&row[k..]) {
                    *sum = *sum + row[k].conj() * entry;
                }
            }
        }
        decoder.factor(C::Real::ZERO);
        *cut_short = decoder.search(symbols, budget);
    }
    Ok(())
}

struct Decoder<C: Sample> {
    size: usize,
    points: Vec<C>,
    /// The largest energy less each point's own; empty if all are equal.
    shortfalls: Vec<C::Real>,
    /// The upper triangle of HᴴH on entry; after `factor`, U of the reordered G = Uᴴ·D·U.
    gram: Vec<C>,
    pivots: Vec<C::Real>,
    /// The column at each level of the tree.
    order: Vec<usize>,
    charges: Vec<C::Real>,
    /// For each level: the target, the point chosen, and the metrics of the children not yet tried.
    targets: Vec<C>,
    chosen: Vec<C>,
    children: Vec<Vec<(C::Real, C)>>,
}

impl<C: Sample> Decoder<C> {
    fn new(modulation: Modulation, size: usize) -> Self {
        let energies =
            modulation.constellation::<num_complex::Complex64>().into_iter().map(|p| p.norm_sqr());
        let largest = energies.clone().fold(0.0, f64::max);
        let shortfalls =
            energies.filter(|_| largest > 1.0 + 1e-12).map(|e| C::Real::of(largest - e));
        Self {
            size,
            points: modulation.constellation(),
            shortfalls: shortfalls.collect(),
            gram: vec![C::ZERO; size * size],
            pivots: vec![C::Real::ZERO; size],
            order: vec![0; size],
            charges: Vec::new(),
            targets: vec![C::ZERO; size],
            chosen: vec![C::ZERO; size],
            children: vec![Vec::new(); size],
        }
    }

    /// LDLᴴ that takes the weakest column first, so that the search begins with the strongest.
    fn factor(&mut self, noise: C::Real) {
        let Self { size: n, ref mut gram, .. } = *self;
        let largest =
            gram.iter().step_by(n + 1).fold(0.0, |most, entry| entry.re().to_f64().max(most));
        let largest = if largest > 0.0 { largest } else { 1.0 };
        // With unequal energies the charges loosen the pruning by more than the noise tightens it.
        let wanted = if self.shortfalls.is_empty() { noise.to_f64() } else { 0.0 };
        let loading = C::Real::of(wanted.clamp(1e-8 * largest, largest));
        self.charges.clear();
        self.charges.extend(self.shortfalls.iter().map(|&shortfall| shortfall * loading));
        for k in 0..n {
            self.order[k] = k;
            gram[k * n + k] = C::from_real(gram[k * n + k].re() + loading);
        }
        for k in 0..n {
            let diagonal = |i: usize| gram[i * n + i].re();
            let weakest =
                (k..n).fold(k, |best, i| if diagonal(i) < diagonal(best) { i } else { best });
            swap_columns(gram, n, k, weakest);
            self.order.swap(k, weakest);
            self.pivots[k] = gram[k * n + k].re();
            let inverse = self.pivots[k].recip_or_zero();
            let (row, below) = gram[k * n..].split_at_mut(n);
            for (i, lower) in (k + 1..n).zip(below.chunks_exact_mut(n)) {
                let entry = row[i].scale(inverse);
                for (value, &above) in lower[i..].iter_mut().zip(&row[i..]) {
                    *value = *value - entry.conj() * above;
                }
                row[i] = entry;
            }
        }
    }

    /// Replaces Hᴴ·y by the best symbols. Says whether the budget cut the search short.
    fn search(&mut self, symbols: &mut [C], budget: u64) -> bool {
        let n = self.size;
        for (target, &column) in self.targets.iter_mut().zip(&self.order) {
            *target = symbols[column];
        }
        for k in 0..n {
            let (target, later) = self.targets[k..].split_at_mut(1);
            for (later, entry) in later.iter_mut().zip(&self.gram[k * n + k + 1..]) {
                *later = *later - entry.conj() * target[0];
            }
            target[0] = target[0].scale(self.pivots[k].recip_or_zero());
        }
        let (mut level, mut nodes, mut radius) = (n - 1, 1, None);
        self.expand(level, C::Real::ZERO);
        while level < n {
            let Some(metric) =
                self.take_nearest(level).filter(|m| radius.is_none_or(|r| m.beats(r)))
            else {
                level += 1;
                continue;
            };
            if level == 0 {
                radius = Some(metric);
                for (&point, &column) in self.chosen.iter().zip(&self.order) {
                    symbols[column] = point;
                }
                // Its siblings are no nearer.
                level += 1;
            } else if nodes >= budget && radius.is_some() {
                return true;
            } else {
                (level, nodes) = (level - 1, nodes + 1);
                self.expand(level, metric);
            }
        }
        false
    }

    /// Works out the children of the node above `level`, whose own metric is given.
    fn expand(&mut self, level: usize, metric: C::Real) {
        let decided =
            self.gram[level * self.size + level + 1..].iter().zip(&self.chosen[level + 1..]);
        let centre =
            decided.fold(self.targets[level], |rest, (&entry, &point)| rest - entry * point);
        let (children, pivot) = (&mut self.children[level], self.pivots[level]);
        children.clear();
        children.extend(self.points.iter().map(|&p| (metric + pivot * (centre - p).norm_sqr(), p)));
        for ((metric, _), &charge) in children.iter_mut().zip(&self.charges) {
            *metric = *metric + charge;
        }
    }

    /// Chooses the nearest child that has not been tried, and gives its metric.
    fn take_nearest(&mut self, level: usize) -> Option<C::Real> {
        let children = &mut self.children[level];
        let nearer =
            |best: usize, i: usize| if children[i].0.beats(children[best].0) { i } else { best };
        let nearest = (0..children.len()).reduce(nearer)?;
        let (metric, point) = children.swap_remove(nearest);
        self.chosen[level] = point;
        Some(metric)
    }
}

/// Swaps columns and rows `a <= b` of a Hermitian matrix that is kept as its upper triangle.
fn swap_columns<C: Sample>(upper: &mut [C], n: usize, a: usize, b: usize) {
    if a == b {
        return;
    }
    upper.swap(a * n + a, b * n + b);
    (0..a).for_each(|i| upper.swap(i * n + a, i * n + b));
    (b + 1..n).for_each(|j| upper.swap(a * n + j, b * n + j));
    for i in a + 1..b {
        (upper[a * n + i], upper[i * n + b]) = (upper[i * n + b].conj(), upper[a * n + i].conj());
    }
    upper[a * n + b] = upper[a * n + b].conj();
}
