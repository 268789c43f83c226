//! A program written against each release, which compiles only while their public items all remain.
//!
//! `compat/rust_api.py` writes a module for each release, and says what its lines show.

mod stored_results;

#[rustfmt::skip]
#[allow(warnings, clippy::all, clippy::restriction, reason = "generated, and never called")]
#[path = "../releases/0.1.0/api/mod.rs"]
mod v0_1_0;

/// Stands for a value of whatever type is wanted.
fn any<T>() -> T {
    unreachable!("the generated functions are only compiled")
}
