//! Fetching the next row while this one is transformed.
//!
//! A kernel reads a row in a burst and then computes, so memory and arithmetic take turns. A burst
//! of prefetches would stall just the same; they have to be spread over the arithmetic. So the
//! kernel leaves a note here, and the FFT or the noise under it acts on that. No result depends on it.

use std::cell::Cell;

/// Where the input and the output go on, and for how many bytes.
type Note = ([*const u8; 2], usize);

thread_local! {
    static NOTE: Cell<Note> = const { Cell::new(([std::ptr::null(); 2], 0)) };
}

/// Says that what follows these in memory is wanted next.
#[inline]
pub(crate) fn expect_after<T>(input: &[T], output: &[T]) {
    let ends = [input, output].map(|row| row.as_ptr_range().end.cast());
    NOTE.set((ends, size_of_val(input).max(size_of_val(output))));
}

/// Where to fetch the next `bytes` of each from, if more are wanted.
#[inline]
pub(crate) fn next_wanted(bytes: usize) -> Option<[*const u8; 2]> {
    let (places, left) = NOTE.get();
    NOTE.set((places.map(|place| place.wrapping_add(bytes)), left.saturating_sub(bytes)));
    (left > 0).then_some(places)
}

/// Starts to bring the line at this address, which need not be valid, into the second-level cache.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: a prefetch cannot fault, and every x86-64 has the instruction.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}

/// For a loop that only streams: fetches the bytes a page after these. The CPU's own prefetcher
/// keeps too few lines in flight.
#[inline(always)]
pub(crate) fn fetch_beyond<T>(tile: &[T]) {
    for offset in (0..size_of_val(tile)).step_by(64) {
        prefetch(tile.as_ptr().wrapping_byte_add(4096 + offset));
    }
}
