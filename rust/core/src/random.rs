//! A fast stream of random words: lanes of xoshiro256++ (Blackman and Vigna), seeded by ChaCha8.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};
use fearless_simd::{SimdBase, u64x8};

use crate::simd::{Simd, vectorized, widest};

/// Fixed, so that a key gives the same words on every CPU.
const LANES: usize = 8;

/// The words drawn at a time: few enough to stay in the first-level cache.
pub(crate) const WORDS: usize = 256;

/// Selects one stream.
pub type Key = [u8; 32];

pub(crate) struct Stream {
    state: [[u64; LANES]; 4],
    words: [u64; WORDS],
}

impl Stream {
    pub(crate) fn new(key: Key) -> Self {
        let mut seeder = ChaCha8Rng::from_seed(key);
        let state = std::array::from_fn(|_| std::array::from_fn(|_| seeder.next_u64()));
        Self { state, words: [0; WORDS] }
    }

    pub(crate) fn next_words(&mut self) -> &[u64; WORDS] {
        widest!(simd => advance(&mut self.state, &mut self.words, simd));
        &self.words
    }
}

#[inline(always)]
fn advance<S: Simd>(state: &mut [[u64; LANES]; 4], words: &mut [u64; WORDS], simd: S) {
    let [a, b, c, d] = state;
    let load = u64x8::load_array_ref;
    let (mut s0, mut s1, mut s2, mut s3) =
        (load(simd, a), load(simd, b), load(simd, c), load(simd, d));
    for words in words.as_chunks_mut::<LANES>().0 {
        let sum = s0 + s3;
        ((sum << 23 | sum >> 41) + s0).store_array(words);
        let shifted = s1 << 17;
        s2 ^= s0;
        s3 ^= s1;
        s1 ^= s2;
        s0 ^= s3;
        s2 ^= shifted;
        s3 = s3 << 45 | s3 >> 19;
    }
    (*a, *b, *c, *d) = (s0.to_array(), s1.to_array(), s2.to_array(), s3.to_array());
}

/// Fills `bits` with independent, equally likely zeros and ones.
pub fn random_bits(key: Key, bits: &mut [u8]) {
    let mut stream = Stream::new(key);
    for bits in bits.chunks_mut(WORDS * 64) {
        let bytes: &[u8] = bytemuck::cast_slice(stream.next_words());
        // Taking one bit plane of all the bytes at a time needs no shuffles.
        for (plane, bits) in bits.chunks_mut(bytes.len()).enumerate() {
            let mask = 1 << plane;
            vectorized!(for (bit, byte) in bits.iter_mut().zip(bytes) {
                *bit = u8::from(byte & mask != 0);
            });
        }
    }
}
