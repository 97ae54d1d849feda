//! The unscaled FFT of any length.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use num_complex::{Complex, Complex32, Complex64};
use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
use rustfft::{Fft, FftNum};

pub use rustfft::FftDirection as Direction;

#[cfg(target_arch = "x86_64")]
use super::wide_fft::{Scratch, WideFft};
use crate::simd::baseline_forced;

/// A number type that has an FFT.
pub trait Fourier: Sized {
    /// The transform of one length and direction, with its working memory.
    type Plan;

    fn plan(length: usize, direction: Direction) -> Self::Plan;
    /// Transforms rows of the planned length in place, without scaling.
    fn transform(plan: &mut Self::Plan, rows: &mut [Self]);
}

/// By length and direction. Some lengths have no wide transform.
#[cfg(target_arch = "x86_64")]
type WidePlans = HashMap<(usize, bool), Option<Arc<WideFft>>>;

// A planner remembers its plans. One for each thread needs no lock.
thread_local! {
    static SINGLE: RefCell<Planner<f32>> = RefCell::new(Planner::new());
    static DOUBLE: RefCell<Planner<f64>> = RefCell::new(Planner::new());
    #[cfg(target_arch = "x86_64")]
    static WIDE: RefCell<WidePlans> = RefCell::default();
}

/// RustFFT's planner with SIMD. On x86 without AVX, two of its algorithms serve every length: its
/// scalar planner would be faster on some, but takes a twentieth of the whole build to compile.
struct Planner<R: FftNum> {
    #[cfg(target_arch = "x86_64")]
    simd: Option<rustfft::FftPlannerAvx<R>>,
    #[cfg(not(target_arch = "x86_64"))]
    simd: Option<rustfft::FftPlanner<R>>,
    plain: HashMap<(usize, bool), Arc<dyn Fft<R>>>,
}

impl<R: FftNum> Planner<R> {
    fn new() -> Self {
        #[cfg(target_arch = "x86_64")]
        let simd = rustfft::FftPlannerAvx::new().ok();
        #[cfg(not(target_arch = "x86_64"))]
        let simd = Some(rustfft::FftPlanner::new());
        Self { simd: simd.filter(|_| !baseline_forced()), plain: HashMap::new() }
    }

    fn plan(&mut self, length: usize, direction: Direction) -> Arc<dyn Fft<R>> {
        if let Some(planner) = &mut self.simd {
            return planner.plan_fft(length, direction);
        }
        let radix_4 = |length: usize| Arc::new(Radix4::new(length.next_power_of_two(), direction));
        let plan = self.plain.entry((length, direction == Direction::Inverse));
        let plan = plan.or_insert_with(|| match length {
            0 => radix_4(1),
            _ if length.is_power_of_two() => radix_4(length),
            _ => Arc::new(BluesteinsAlgorithm::new(length, radix_4(2 * length - 1))),
        });
        plan.clone()
    }
}

/// RustFFT's transform.
pub struct Portable<R>(Arc<dyn Fft<R>>, Vec<Complex<R>>);

impl<R: FftNum> Portable<R> {
    fn new(planner: &mut Planner<R>, length: usize, direction: Direction) -> Self {
        let fft = planner.plan(length, direction);
        let scratch = vec![Complex::new(R::zero(), R::zero()); fft.get_inplace_scratch_len()];
        Self(fft, scratch)
    }
}

impl Fourier for Complex64 {
    type Plan = Portable<f64>;

    fn plan(length: usize, direction: Direction) -> Self::Plan {
        DOUBLE.with_borrow_mut(|planner| Portable::new(planner, length, direction))
    }

    #[inline]
    fn transform(Portable(fft, scratch): &mut Self::Plan, rows: &mut [Self]) {
        fft.process_with_scratch(rows, scratch);
    }
}

pub enum Fastest {
    Portable(Portable<f32>),
    #[cfg(target_arch = "x86_64")]
    Wide(Arc<WideFft>, Scratch),
}

impl Fourier for Complex32 {
    type Plan = Fastest;

    fn plan(length: usize, direction: Direction) -> Fastest {
        #[cfg(target_arch = "x86_64")]
        if let Some(fft) = WIDE.with_borrow_mut(|plans| {
            let plan = plans.entry((length, direction == Direction::Inverse));
            plan.or_insert_with(|| WideFft::new(length, direction).map(Arc::new)).clone()
        }) {
            let scratch = fft.scratch();
            return Fastest::Wide(fft, scratch);
        }
        Fastest::Portable(
            SINGLE.with_borrow_mut(|planner| Portable::new(planner, length, direction)),
        )
    }

    #[inline]
    fn transform(plan: &mut Fastest, rows: &mut [Self]) {
        match plan {
            Fastest::Portable(Portable(fft, scratch)) => fft.process_with_scratch(rows, scratch),
            #[cfg(target_arch = "x86_64")]
            Fastest::Wide(fft, scratch) => fft.transform(rows, scratch),
        }
    }
}
