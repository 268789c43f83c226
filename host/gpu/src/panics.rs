//! Turns the panics with which wgpu and egui meet a failed device into errors.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::GpuError;

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Runs calls that panic when their device fails. The panic's message is returned, and not printed.
pub fn contained<T>(calls: impl FnOnce() -> T) -> Result<T, GpuError> {
    static HOOK: Once = Once::new();
    // The hook cannot be changed during a panic, as when a destructor gets here.
    if !std::thread::panicking() {
        HOOK.call_once(silence_contained_panics);
    }
    let was_contained = IS_CONTAINED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(calls));
    IS_CONTAINED.set(was_contained);
    outcome.map_err(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or(payload.downcast_ref::<&str>().copied());
        GpuError::Rejected(message.unwrap_or("no reason was given").trim().to_owned())
    })
}

/// Every other panic goes on to the hook that the program had.
fn silence_contained_panics() {
    let earlier_hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IS_CONTAINED.get() {
            earlier_hook(info);
        }
    }));
}
