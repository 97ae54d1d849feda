//! The unscaled FFT of any length.

use std::cell::RefCell;
use std::sync::Arc;

use num_complex::Complex;
use rustfft::{Fft, FftPlanner, FftPlannerScalar};

pub use rustfft::FftDirection as Direction;

use crate::simd::baseline_forced;

/// A number type that has an FFT.
pub trait Fourier: Sized {
    /// The transform of one length and direction, with its working memory.
    type Plan;

    fn plan(length: usize, direction: Direction) -> Self::Plan;
    /// Transforms rows of the planned length in place, without scaling.
    fn transform(plan: &mut Self::Plan, rows: &mut [Self]);
}

macro_rules! rustfft_backed {
    ($real:ty) => {
        impl Fourier for Complex<$real> {
            type Plan = (Arc<dyn Fft<$real>>, Vec<Self>);

            fn plan(length: usize, direction: Direction) -> Self::Plan {
                // A planner remembers its plans. One for each thread needs no lock.
                thread_local! {
                    static PLANNER: RefCell<FftPlanner<$real>> = RefCell::new(FftPlanner::new());
                }
                let fft = if baseline_forced() {
                    FftPlannerScalar::new().plan_fft(length, direction)
                } else {
                    PLANNER.with_borrow_mut(|planner| planner.plan_fft(length, direction))
                };
                let scratch = vec![Self::default(); fft.get_inplace_scratch_len()];
                (fft, scratch)
            }

            #[inline]
            fn transform((fft, scratch): &mut Self::Plan, rows: &mut [Self]) {
                fft.process_with_scratch(rows, scratch);
            }
        }
    };
}

rustfft_backed!(f32);
rustfft_backed!(f64);
