//! Keeping the inputs' paths, which often hold a patient's name, out of what is made for sharing.
//!
//! Readers, steps and plugins all name files in their messages, so paths are taken out in one
//! place, as results are put together, and not where each message is made.

mod names;
mod redactor;
mod text;

pub(crate) use names::{A_FILE, FUSED, MASK, is_named_after_file, names_a_file, source_alias};
pub(crate) use redactor::Redactor;
