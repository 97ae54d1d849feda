//! Encoding 32 packets at once, one in each bit of a word. The codes need only exclusive or.

use crate::error::{Result, check_shape, rows_of};
use crate::simd::vectorized;

/// Has `encode` turn each group of packets' `count` words into their `length` words.
pub(crate) fn encode(
    bits: &[u8],
    count: usize,
    sent: &mut [u8],
    length: usize,
    mut encode: impl FnMut(&[u32], &mut [u32]),
) -> Result<()> {
    check_shape("sent", sent, &[rows_of("bits", bits, count)?, length])?;
    let (mut message, mut coded) = (vec![0; count], vec![0; length]);
    // Eight packets at a time go through bytes, of which a register holds four times as many.
    let mut bytes = vec![0u8; count.max(length)];
    for (bits, sent) in bits.chunks(32 * count).zip(sent.chunks_mut(32 * length.max(1))) {
        message.fill(0);
        vectorized!(for (byte, bits) in bits.chunks(8 * count).enumerate() {
            bytes[..count].fill(0);
            for row in bits.chunks_exact(count).rev() {
                for (byte, &bit) in bytes.iter_mut().zip(row) {
                    *byte = *byte << 1 | bit & 1;
                }
            }
            for (word, &bits) in message.iter_mut().zip(&bytes) {
                *word |= u32::from(bits) << (8 * byte);
            }
        });
        encode(&message, &mut coded);
        vectorized!(for (byte, sent) in sent.chunks_mut(8 * length).enumerate() {
            for (bits, word) in bytes.iter_mut().zip(&coded) {
                *bits = (word >> (8 * byte)) as u8;
            }
            for (place, row) in sent.chunks_exact_mut(length).enumerate() {
                let mask = 1u8 << (place % 8);
                for (bit, &byte) in row.iter_mut().zip(&bytes) {
                    *bit = (byte & mask).min(1);
                }
            }
        });
    }
    Ok(())
}

/// Adds `terms` to `sums`, modulo 2.
pub(crate) fn add(sums: &mut [u32], terms: &[u32]) {
    vectorized!(for (sum, term) in sums.iter_mut().zip(terms) {
        *sum ^= term;
    });
}
