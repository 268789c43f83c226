//! NumPy arrays over memory that Rust owns, so that voxels cross in either direction without a
//! copy of ours. It is the crate's only `unsafe`.

use std::any::Any;
use std::sync::Arc;

use numpy::ndarray::{ArrayView1, ArrayViewMut1};
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use voxfuse_volume::{Voxels, with_voxels};

/// Keeps memory alive for as long as an array refers to it.
#[pyclass(frozen, module = "voxfuse._core")]
struct Owner {
    _kept: Arc<dyn Any + Send + Sync>,
}

/// Voxels that NumPy is filling.
#[pyclass(module = "voxfuse._core")]
struct Blank(Voxels);

/// A flat, read-only array over a `part` of `owner`.
pub fn share<'py, O: Send + Sync + 'static, T: Element>(
    py: Python<'py>,
    owner: &Arc<O>,
    part: impl FnOnce(&O) -> &[T],
) -> PyResult<Bound<'py, PyAny>> {
    let base = Bound::new(py, Owner { _kept: owner.clone() })?;
    // SAFETY: the slice is borrowed from the `Arc`'s value, which `base` keeps alive and shared, so
    // it is neither freed nor changed. NumPy may not write to it, nor lift that ban.
    let array =
        unsafe { PyArray1::borrow_from_array(&ArrayView1::from(part(owner)), base.into_any()) };
    array.readwrite().make_nonwriteable();
    Ok(array.into_any())
}

/// The stored values, flat and read-only.
pub fn share_voxels<'py>(py: Python<'py>, voxels: &Arc<Voxels>) -> PyResult<Bound<'py, PyAny>> {
    fn typed<'py, T: Element + voxfuse_volume::Voxel>(
        py: Python<'py>,
        voxels: &Arc<Voxels>,
        _: &[T],
    ) -> PyResult<Bound<'py, PyAny>> {
        share(py, voxels, |voxels| voxels.as_slice::<T>().unwrap_or_default())
    }
    with_voxels!(&**voxels, values => typed(py, voxels, values))
}

/// `voxels`, after `fill` has been called with a flat array over them. NumPy thus converts any
/// layout, byte order and type in the one copy.
pub fn filled(voxels: Voxels, fill: &Bound<'_, PyAny>) -> PyResult<Voxels> {
    let blank = Bound::new(fill.py(), Blank(voxels))?;
    let array = with_voxels!(&mut blank.borrow_mut().0, values => {
        let view = ArrayViewMut1::from(&mut values[..]);
        // SAFETY: `blank` keeps the vector alive and never resizes it. It is taken out below only
        // if nothing else refers to `blank`, and so no array to the vector.
        unsafe { PyArray1::borrow_from_array(&view, blank.clone().into_any()) }.into_any()
    });
    fill.call1((array,))?;
    // SAFETY: `blank` is a live object, and this thread is attached to the interpreter.
    let is_shared = unsafe { pyo3::ffi::Py_REFCNT(blank.as_ptr()) } > 1;
    if is_shared {
        // A debugger has kept the array.
        return Ok(blank.borrow().0.clone());
    }
    Ok(std::mem::replace(&mut blank.borrow_mut().0, Voxels::U8(Vec::new())))
}
