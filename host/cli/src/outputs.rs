//! Checking and writing the files that commands make.

use std::path::Path;

use voxfuse_volume::Volume;

use crate::context::Context;
use crate::exit::usage;

/// Refuses, before any work, an output with another ending or in a folder that is not there.
pub fn check(path: Option<&Path>, endings: &[&str]) -> anyhow::Result<()> {
    let Some(path) = path else { return Ok(()) };
    if !voxfuse_formats::has_ending(path, endings) {
        return Err(usage(format!("{} must end in .{}", path.display(), endings.join(" or ."))));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    anyhow::ensure!(
        folder.is_none_or(Path::is_dir),
        "{}: its folder does not exist",
        path.display()
    );
    Ok(())
}

/// Refuses outputs of which one would replace an input, or another of them.
pub fn check_apart(outputs: &[Option<&Path>], inputs: &[impl AsRef<Path>]) -> anyhow::Result<()> {
    let mut places = Vec::new();
    for output in outputs.iter().flatten() {
        voxfuse_formats::ensure_not_input(output, inputs)?;
        // Names that differ only in case are one file on Windows and macOS.
        let place = std::path::absolute(output)?.into_os_string().to_ascii_lowercase();
        if places.contains(&place) {
            return Err(usage(format!(
                "two results would be written to {}; rename one",
                output.display()
            )));
        }
        places.push(place);
    }
    Ok(())
}

/// Writes a volume, with the writer's notices going to the terminal.
pub fn write_volume(path: &Path, volume: &Volume, context: &Context) -> anyhow::Result<()> {
    let notices = voxfuse_scene::write_volume(path, volume, &context.progress)?;
    context.terminal.tell_of_file(path, &notices);
    Ok(())
}

/// The same for a volume made from the file `original`, whose segments' looks it keeps.
pub fn write_derived_volume(
    path: &Path,
    volume: &Volume,
    original: &Path,
    context: &Context,
) -> anyhow::Result<()> {
    let notices = voxfuse_scene::write_derived_volume(path, volume, original, &context.progress)?;
    context.terminal.tell_of_file(path, &notices);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_results_may_not_share_a_file() {
        let check = |names: [&str; 2]| {
            check_apart(&names.map(|name| Some(Path::new(name))), &[Path::new("scan.nii")])
        };
        assert!(check(["view.png", "depth.png"]).is_ok());
        assert!(check(["view.png", "./view.png"]).unwrap_err().to_string().contains("rename one"));
        assert!(check(["view.png", "View.png"]).unwrap_err().to_string().contains("rename one"));
    }
}
