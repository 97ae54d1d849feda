//! The counters. What an operation is worth is left to the reader of the tally.

use std::cell::Cell;

/// Products include quotients and square roots, and sums include differences.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    ComplexProduct,
    ComplexSum,
    /// A complex number times a real one.
    MixedProduct,
    /// The squared magnitude of a complex number.
    Magnitude,
    RealProduct,
    RealSum,
    /// `exp` or `ln`.
    Exponential,
    /// Of two metrics in a search.
    Comparison,
}

impl Operation {
    pub const ALL: [Self; 8] = [
        Self::ComplexProduct,
        Self::ComplexSum,
        Self::MixedProduct,
        Self::Magnitude,
        Self::RealProduct,
        Self::RealSum,
        Self::Exponential,
        Self::Comparison,
    ];

    #[inline(never)]
    pub(super) fn note(self) {
        COUNTERS.with(|counters| counters[self as usize].update(|count| count + 1));
    }
}

thread_local! {
    static COUNTERS: [Cell<u64>; Operation::ALL.len()] = const { [const { Cell::new(0) }; 8] };
}

/// How often each [`Operation`] ran.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tally([u64; Operation::ALL.len()]);

impl std::ops::Index<Operation> for Tally {
    type Output = u64;

    fn index(&self, operation: Operation) -> &u64 {
        &self.0[operation as usize]
    }
}

/// The result of `work`, and the operations on counted numbers that it did on this thread.
pub fn tallied<T>(work: impl FnOnce() -> T) -> (T, Tally) {
    let read = || COUNTERS.with(|counters| counters.each_ref().map(Cell::get));
    let before = read();
    let result = work();
    let after = read();
    (result, Tally(std::array::from_fn(|i| after[i] - before[i])))
}
