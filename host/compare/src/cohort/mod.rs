//! Finding a cohort's subjects and their files: in a cohort file, in folders of pairs, or by BIDS.

mod bids;
mod file;
mod folders;
mod member;
mod spreadsheet;

pub(crate) use bids::of_bids;
pub(crate) use file::{CohortFile, OUTSIDE_PREFIX};
pub(crate) use folders::{NamedFolder, add_files, look_like_pairs, of_pairs};
pub use member::Member;
pub(crate) use member::{Roster, SUBJECT_RESULT, SUBJECTS};
