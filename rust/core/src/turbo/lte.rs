//! The interleaver and the rate matching of LTE (TS 36.212, 5.1.3.2 and 5.1.4.1).

/// Each block length K, with the coefficients of its quadratic permutation polynomial.
const INTERLEAVERS: &[(u64, u64, u64)] = &include!("lte_interleavers.in");

/// That of the shortest block that holds these bits.
pub(super) fn permutation(bits: usize) -> Option<Vec<u32>> {
    let &(k, f1, f2) = INTERLEAVERS.iter().find(|(k, ..)| *k >= bits as u64)?;
    Some((0..k).map(|i| ((f1 * i + f2 * i * i) % k) as u32).collect())
}

/// The circular buffer, from redundancy version `rv` on, as places in the coded block.
pub(super) fn matched(k: usize, fillers: usize, rv: usize, length: usize) -> Vec<u32> {
    // The tails are dealt to the three streams in turn, just as the bits before them are.
    let rows = (k + 4).div_ceil(32);
    let (size, dummies) = (32 * rows, 32 * rows - (k + 4));
    let mut buffer = vec![None; 3 * size];
    for i in 0..size {
        let read = usize::from(((i / rows) as u8).reverse_bits() >> 3) + 32 * (i % rows);
        let places = [(i, read), (size + 2 * i, read), (size + 2 * i + 1, (read + 1) % size)];
        for (stream, (place, read)) in places.into_iter().enumerate() {
            let step = read.checked_sub(dummies).filter(|&step| stream == 2 || step >= fillers);
            buffer[place] = step.map(|step| (3 * step + stream) as u32);
        }
    }
    buffer.rotate_left(rows * (24 * rv + 2));
    buffer.into_iter().flatten().cycle().take(length).collect()
}
