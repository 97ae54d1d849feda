//! NumPy arrays as slices, and the one way to call a kernel.

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

pyo3::import_exception!(mcbs.errors, InputError);

pub type Array<'py> = Bound<'py, PyUntypedArray>;

#[cold]
#[inline(never)]
pub fn refusal(error: impl ToString) -> PyErr {
    InputError::new_err(error.to_string())
}

/// `as_slice` would accept a Fortran-ordered array, and read it transposed.
fn typed<'a, 'py, T: Element>(array: &'a Array<'py>) -> PyResult<&'a Bound<'py, PyArrayDyn<T>>> {
    if !array.is_c_contiguous() || !array.is_aligned() {
        return Err(refusal("kernels take aligned, C-ordered arrays"));
    }
    array.cast().map_err(|_| refusal(format!("a kernel cannot take {} here", array.dtype())))
}

#[inline(never)]
pub fn read<'py, T: Element>(array: &Array<'py>) -> PyResult<PyReadonlyArrayDyn<'py, T>> {
    typed(array)?.try_readonly().map_err(refusal)
}

#[inline(never)]
pub fn write<'py, T: Element>(array: &Array<'py>) -> PyResult<PyReadwriteArrayDyn<'py, T>> {
    typed(array)?.try_readwrite().map_err(refusal)
}

// Inlined, these would be compiled for every array of every kernel.
#[inline(never)]
pub fn slice<'a, T: Element>(array: &'a PyReadonlyArrayDyn<T>) -> PyResult<&'a [T]> {
    Ok(array.as_slice()?)
}

#[inline(never)]
pub fn slice_mut<'a, T: Element>(array: &'a mut PyReadwriteArrayDyn<T>) -> PyResult<&'a mut [T]> {
    Ok(array.as_slice_mut()?)
}

/// The lengths of an array's last `N` axes.
#[inline(never)]
pub fn last_axes<const N: usize>(array: &Array) -> PyResult<[usize; N]> {
    array.shape().last_chunk().copied().ok_or_else(|| refusal(format!("an array needs {N} axes")))
}

/// Behind `dyn` a kernel is optimised once, and not again in each function that would inline it.
#[inline(never)]
pub fn detached<T: Send>(
    py: Python,
    kernel: Box<dyn FnOnce() -> mcbs_core::Result<T> + Send + '_>,
) -> PyResult<T> {
    py.detach(kernel).map_err(refusal)
}

/// `run!(py, [inputs], [outputs], call)` rebinds the named arrays as slices of the given types,
/// and makes the call without the GIL.
macro_rules! run {
    ($py:expr, [$($input:ident: $read:ty),*], [$($output:ident: $write:ty),*], $call:expr) => {{
        $(let $input = $crate::arrays::read::<$read>($input)?; let $input = $crate::arrays::slice(&$input)?;)*
        $(
            let mut $output = $crate::arrays::write::<$write>($output)?;
            let $output = $crate::arrays::slice_mut(&mut $output)?;
        )*
        $crate::arrays::detached($py, Box::new(|| $call))
    }};
}

/// [`run!`] in the precision of `$leader`, with `C` for the complex type and `R` for the real one.
macro_rules! run_in_precision {
    (@ $real:ty, $leader:expr, $($arguments:tt)*) => {{
        type C = num_complex::Complex<R>;
        type R = $real;
        let py = $leader.py();
        $crate::arrays::run!(py, $($arguments)*)
    }};
    ($leader:expr, $($arguments:tt)*) => {
        if $leader.cast::<numpy::PyArrayDyn<numpy::Complex32>>().is_ok() {
            $crate::arrays::run_in_precision!(@ f32, $leader, $($arguments)*)
        } else {
            $crate::arrays::run_in_precision!(@ f64, $leader, $($arguments)*)
        }
    };
}
pub(crate) use {run, run_in_precision};

#[pyfunction]
pub fn all_within(values: &Array, limit: f64) -> PyResult<bool> {
    run_in_precision!(values, [values: C], [], Ok(mcbs_core::scalar::all_within(values, limit)))
}
