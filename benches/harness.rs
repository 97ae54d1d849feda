//! What all the benchmarks share.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use mcbs_core::Result;
use mcbs_core::channel::Noise;
use num_complex::Complex32;

pub fn quick() -> Criterion {
    Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(10)
        .nresamples(2000)
}

pub fn gaussian(length: usize) -> Vec<Complex32> {
    let mut values = vec![Complex32::ZERO; length];
    Noise::new([1; 32], 1.0).unwrap().add_to(&mut values);
    values
}

/// Times `kernel`, which handles `items` samples or blocks in a call. Says whether it ran, which
/// the command line's filter decides.
pub fn time(
    c: &mut Criterion,
    name: &str,
    size: usize,
    items: usize,
    mut kernel: impl FnMut() -> Result<()>,
) -> bool {
    let mut ran = false;
    c.benchmark_group(name).throughput(Throughput::Elements(items as u64)).bench_function(
        BenchmarkId::from_parameter(size),
        |b| {
            ran = true;
            b.iter(|| kernel().unwrap());
        },
    );
    ran
}
