//! The fuzz targets, as plain functions that both cargo-fuzz and the mutation tests of
//! `voxfuse-formats` call. Any input may be refused; none may panic, or give nonsense as a result.

use voxfuse_formats::mesh::read_mesh_in;
use voxfuse_formats::{
    ReadOptions, list_presets, read_bytes, read_colour_table, read_frames, read_label_table,
    read_transfer_function, read_transform_between,
};
use voxfuse_volume::{Grid, Progress};

/// Every reader of volumes and every codec, since the bytes themselves pick the format.
pub fn volume(bytes: &[u8]) {
    let mut options = ReadOptions::default();
    // The length picks the options, so that any real file is a valid seed.
    options.suv = bytes.len() & 2 == 0;
    options.reference = Grid::centred([20; 3], [5.0; 3]).ok();
    options.labels = (bytes.len() & 4 == 0).then_some(true);
    let Ok(first) = read_bytes(bytes, &options, &Progress::default()) else { return };
    assert!(first.frames >= 1 && first.volume.grid().affine().is_finite());
    if first.frames == 1 {
        return;
    }
    options.frame = Some(first.frames - 1);
    let last = read_bytes(bytes, &options, &Progress::default());
    let all = read_frames(saved(bytes, ""), &options, &Progress::default());
    if let (Ok(last), Ok(all)) = (last, all) {
        assert_eq!(all.len(), first.frames);
        assert_eq!(all[all.len() - 1].volume.grid(), last.volume.grid());
    }
}

/// A file in a folder of its own, since readers look at the files beside it.
struct Saved {
    path: std::path::PathBuf,
    _folder: tempfile::TempDir,
}

impl AsRef<std::path::Path> for Saved {
    fn as_ref(&self) -> &std::path::Path {
        &self.path
    }
}

fn saved(bytes: &[u8], ending: &str) -> Saved {
    let folder = tempfile::tempdir().expect("the temporary folder is writable");
    let path = folder.path().join("input").with_extension(ending);
    std::fs::write(&path, bytes).expect("the temporary folder is writable");
    Saved { path, _folder: folder }
}

/// Colour tables, transfer functions, label tables, transforms and meshes.
pub fn text(bytes: &[u8]) {
    // Only meshes go by their ending.
    let ending = match bytes {
        [b'p', b'l', b'y', ..] => "ply",
        [b'#' | b'v' | b'o', ..] => "obj",
        _ => "stl",
    };
    let file = saved(bytes, ending);
    let presets = list_presets(&file).unwrap_or_default();
    let preset = presets.get(bytes.len() % presets.len().max(1)).map(String::as_str);
    if let Ok(colours) = read_colour_table(&file, preset) {
        assert!(
            !colours.is_empty()
                && colours.as_flattened().iter().all(|level| (0.0..=1.0).contains(level))
        );
    }
    if let Ok(function) = read_transfer_function(&file, preset) {
        assert!(function.points.is_sorted_by(|a, b| a[0] < b[0]));
        assert!(
            function
                .points
                .iter()
                .flat_map(|point| &point[1..])
                .all(|level| (0.0..=1.0).contains(level))
        );
    }
    assert!(read_label_table(&file).ok().is_none_or(|labels| !labels.is_empty()));
    let fixed = Grid::centred([20, 30, 9], [1.0, 2.0, 3.0]).ok();
    let moving = Grid::centred([7; 3], [5.0; 3]).ok();
    if let Ok((transform, _)) = read_transform_between(&file, fixed.as_ref(), moving.as_ref()) {
        assert!(transform.is_finite() && transform.inverse().is_finite());
    }
    if let Ok((mesh, _)) = read_mesh_in(&file, None) {
        let corners = mesh.triangles.as_flattened();
        assert!(corners.iter().all(|&corner| (corner as usize) < mesh.positions.len()));
    }
}

/// libFuzzer's hook would also stop at a panic in another crate's decoder, which voxfuse catches and
/// reports as a damaged file.
pub fn stop_only_at_uncaught_panics() {
    drop(std::panic::take_hook());
}
