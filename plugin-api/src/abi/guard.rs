//! Turns panics into errors before they reach the boundary, where they would end the process.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use crate::Result;

/// Where the latest panic was raised, on whichever thread.
static PLACE: Mutex<Option<String>> = Mutex::new(None);

/// Notes where panics happen instead of printing them, since the host reports them as errors.
/// A dynamic library has a hook of its own, so the host's is not touched.
pub(super) fn silence_panics() {
    panic::set_hook(Box::new(|info| {
        *PLACE.lock().unwrap_or_else(PoisonError::into_inner) =
            info.location().map(ToString::to_string);
    }));
}

/// Runs `work`, giving its error or its panic as text.
pub fn guard<T>(work: impl FnOnce() -> Result<T>) -> Result<T, String> {
    // Printing and dropping the error are the plugin's code too, so they run inside.
    panic::catch_unwind(AssertUnwindSafe(|| work().map_err(|error| error.to_string())))
        .unwrap_or_else(|payload| {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
            let place = PLACE.lock().unwrap_or_else(PoisonError::into_inner).clone();
            let message = match place {
                Some(place) => format!("it panicked at {place}: {text}"),
                None => format!("it panicked: {text}"),
            };
            // Dropping an arbitrary payload could panic again.
            std::mem::forget(payload);
            Err(message)
        })
}
