//! Work on other threads.
//!
//! A frame never computes: it starts a [`Task`] in one of the [`Workers`]' lanes, and a later frame
//! collects the result. Most results are [`Derived`] from a key that the library gives, so that a
//! view only says which key it wants now. It keeps its last good value in the meantime.

mod derived;
mod failure;
mod lane;
mod task;
mod workers;

pub use derived::{Derived, OVERTAKEN_AFTER};
pub use failure::{Failure, Outcome};
pub use lane::Lane;
pub use task::Task;
pub use workers::{Workers, lock};
