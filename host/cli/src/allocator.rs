//! Ending with an error and a remedy, and not an abort, when memory runs out after all.
//!
//! Large work is [checked](voxfuse_volume::ensure_memory) beforehand. This is for what cannot be
//! foreseen, such as the size of a surface. Rust offers no stable way to act on a failed allocation but
//! to be the allocator, and that trait is unsafe.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;

/// The system's allocator, which ends the process in good order where it would have failed.
pub struct Allocator;

// SAFETY: each method passes its arguments to `System` unchanged and returns what that gives, or never
// returns. None unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`, and `block` came from `System`.
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() && !voxfuse_volume::expects_refusal() {
        give_up();
    }
    block
}

#[cold]
fn give_up() -> ! {
    const MESSAGE: &[u8] =
        b"error: the work ran out of memory; crop the volumes, or use a coarser or smaller grid\n";
    thread_local!(static IS_GIVING_UP: Cell<bool> = const { Cell::new(false) });
    // Cleaning up allocates a little, and may fail in turn. Other threads that fail wait in there.
    if !IS_GIVING_UP.replace(true) {
        voxfuse_formats::abandon_outputs();
    }
    let _ = std::io::stderr().write_all(MESSAGE);
    std::process::exit(1)
}
