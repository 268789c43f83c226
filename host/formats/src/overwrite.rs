//! The check that an output takes the place of no input.

use std::path::{Path, PathBuf};

use crate::error::{Result, about, bad_request};
use crate::{dependencies, write};

/// Refuses an `output` that is one of `inputs` or a file in an input folder that belongs to a scan,
/// under whatever spelling or link. The data file of a detached header counts as part of it.
pub fn ensure_not_input(
    output: impl AsRef<Path>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    let output = output.as_ref();
    let written: Vec<PathBuf> =
        write::files_of(output).iter().filter_map(|file| file.canonicalize().ok()).collect();
    about(output, || {
        for input in inputs {
            let input = input.as_ref();
            let parts: Vec<PathBuf> = dependencies::files_of(input)
                .iter()
                .filter_map(|file| file.canonicalize().ok())
                .collect();
            let clash = |file: &PathBuf| {
                parts.iter().any(|part| {
                    file == part
                        || (file.starts_with(part) && dependencies::is_slice_of(file, part))
                })
            };
            if written.iter().any(clash) {
                return Err(bad_request!(
                    "writing here would overwrite the input {}; choose another output name",
                    input.display()
                ));
            }
        }
        Ok(())
    })
}
