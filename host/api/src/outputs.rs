//! Checks on where results are to go, which are made before any work.

use std::path::Path;

use crate::{Error, ErrorKind, Result};

/// Refuses an output with another ending or in a folder that is not there.
pub fn check_output(path: &Path, endings: &[&str]) -> Result<()> {
    if !voxfuse_formats::has_ending(path, endings) {
        return Err(Error::usage(format!(
            "{} must end in .{}",
            path.display(),
            endings.join(" or .")
        )));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    if folder.is_some_and(|folder| !folder.is_dir()) {
        let message = format!("{}: its folder does not exist; create it first", path.display());
        return Err(Error::new(ErrorKind::File, message));
    }
    Ok(())
}

/// Refuses outputs of which one would replace an input, or another of them.
pub fn check_apart<'a>(
    outputs: impl IntoIterator<Item = &'a Path>,
    inputs: &[impl AsRef<Path>],
) -> Result<()> {
    let mut places = Vec::new();
    for output in outputs {
        voxfuse_formats::ensure_not_input(output, inputs)?;
        let place = std::path::absolute(output).unwrap_or_else(|_| output.to_owned());
        // Names that differ only in case are one file on Windows and macOS.
        let place = place.into_os_string().to_ascii_lowercase();
        if places.contains(&place) {
            let message =
                format!("two results would be written to {}; rename one", output.display());
            return Err(Error::usage(message));
        }
        places.push(place);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_results_may_not_share_a_file() {
        let check = |names: [&str; 2]| check_apart(names.map(Path::new), &[Path::new("scan.nii")]);
        assert!(check(["view.png", "depth.png"]).is_ok());
        assert!(check(["view.png", "./view.png"]).unwrap_err().to_string().contains("rename one"));
        assert!(check(["view.png", "View.png"]).unwrap_err().to_string().contains("rename one"));
    }
}
