//! A quasi-cyclic parity-check matrix, and where its values lie in the SIMD lanes.
//!
//! A column of the base graph is a ring of `lifting·frames` values, with the frames innermost, so
//! one kernel has its lanes across a long block, across the frames of a plain matrix, or both. A
//! layer reads a ring from any place, and writes it back from the start. The ring thus stays turned
//! as the last layer saw it, and no store wraps.

/// The values that are worked on at a time.
pub(super) const LANES: usize = 32;

/// Check `row·lifting + i` has bit `column·lifting + (i + shift) mod lifting`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub column: usize,
    pub shift: usize,
}

#[derive(Debug, Clone)]
pub(super) struct Graph {
    pub lifting: usize,
    pub columns: usize,
    /// None is empty.
    pub rows: Vec<Vec<Edge>>,
}

/// One row of the base graph. The slices are (vectors of the ring, degree).
pub(super) struct Layer<'a> {
    pub degree: usize,
    pub vectors: usize,
    /// The value from which each vector of totals is read, and the vector to which it is written.
    pub sources: &'a [u32],
    pub targets: &'a [u32],
}

pub(super) struct Layers {
    /// A power of two, so that lane `i` always belongs to frame `i mod frames`.
    pub frames: usize,
    /// The values in a ring, and the distance between rings.
    pub ring: usize,
    pub stride: usize,
    /// The shift by which each ring is turned between iterations.
    pub turns: Vec<usize>,
    pub degrees: Vec<usize>,
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    /// `sources` between iterations.
    pub at_rest: Vec<u32>,
}

impl Layers {
    pub fn new(graph: &Graph, blocks: usize) -> Self {
        let z = graph.lifting;
        let filling = |values: usize| values.div_ceil(z).next_power_of_two().min(LANES);
        // Dealing frames to the lanes costs more than a long block leaves idle.
        let wanted = if z >= 3 * LANES { 1 } else { filling(8 * LANES) };
        let frames = wanted.min(blocks.next_power_of_two()).max(filling(LANES));
        let (ring, vectors) = (z * frames, (z * frames).div_ceil(LANES));
        // A ring that turns has its first vector again after its end.
        let stride = LANES * (vectors + usize::from(z > 1));
        let mut turns = vec![0; graph.columns];
        graph.rows.iter().flatten().for_each(|edge| turns[edge.column] = edge.shift);
        let (mut sources, mut targets, mut at_rest) = (Vec::new(), Vec::new(), Vec::new());
        let mut turned = turns.clone();
        for row in &graph.rows {
            for first in (0..ring).step_by(LANES) {
                for &Edge { column, shift } in row {
                    let place = |turn: usize| (first + (shift + z - turn) * frames) % ring;
                    sources.push((column * stride + place(turned[column])) as u32);
                    at_rest.push((column * stride + place(turns[column])) as u32);
                    targets.push(((column * stride + first) / LANES) as u32);
                }
            }
            row.iter().for_each(|edge| turned[edge.column] = edge.shift);
        }
        let degrees = graph.rows.iter().map(Vec::len).collect();
        Self { frames, ring, stride, turns, degrees, sources, targets, at_rest }
    }

    pub fn vectors(&self) -> usize {
        self.ring.div_ceil(LANES)
    }

    /// Repeats the first vector of the ring that starts here.
    #[inline(always)]
    pub fn close<T: Copy>(&self, totals: &mut [T], start: usize) {
        if self.stride > self.ring {
            totals.copy_within(start..start + LANES, start + self.ring);
        }
    }

    /// Deals a block's values to a frame's lanes.
    #[inline(always)]
    pub fn load<T: Copy>(&self, values: &[T], frame: usize, totals: &mut [T]) {
        let (frames, z) = (self.frames, self.ring / self.frames);
        if z == 1 {
            let rings = totals.as_chunks_mut::<LANES>().0.iter_mut();
            return rings.zip(values).for_each(|(ring, &value)| ring[frame % LANES] = value);
        }
        let rings = totals.chunks_exact_mut(self.stride).zip(&self.turns);
        for ((ring, &turn), values) in rings.zip(values.chunks_exact(z)) {
            for (values, at) in [(&values[turn..], 0), (&values[..turn], z - turn)] {
                if frames == 1 {
                    ring[at..][..values.len()].copy_from_slice(values);
                } else {
                    let places = ring[at * frames..].chunks_exact_mut(frames);
                    places.zip(values).for_each(|(place, &value)| place[frame] = value);
                }
            }
            self.close(ring, 0);
        }
    }

    /// The reverse, for as many columns as `values` holds.
    #[inline(always)]
    pub fn unload<T: Copy>(&self, totals: &[T], frame: usize, values: &mut [T]) {
        let (frames, z) = (self.frames, self.ring / self.frames);
        if z == 1 {
            let rings = totals.as_chunks::<LANES>().0.iter();
            return rings.zip(values).for_each(|(ring, value)| *value = ring[frame % LANES]);
        }
        let rings = totals.chunks_exact(self.stride).zip(&self.turns);
        for ((ring, &turn), values) in rings.zip(values.chunks_exact_mut(z)) {
            let (before, after) = values.split_at_mut(turn);
            for (values, at) in [(after, 0), (before, z - turn)] {
                if frames == 1 {
                    values.copy_from_slice(&ring[at..][..values.len()]);
                } else {
                    let places = ring[at * frames..].chunks_exact(frames);
                    places.zip(values).for_each(|(place, value)| *value = place[frame]);
                }
            }
        }
    }
}
