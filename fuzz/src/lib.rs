//! The fuzz targets, as plain functions that both cargo-fuzz and the mutation tests of
//! `voxfuse-formats` call. Any input may be refused; none may panic, or give nonsense as a result.

use voxfuse_formats::{
    ReadOptions, list_presets, read_bytes, read_colour_table, read_label_table,
    read_transfer_function, read_transforms,
};
use voxfuse_volume::{Grid, Progress};

/// Every reader of volumes and every codec, since the bytes themselves pick the format.
pub fn volume(bytes: &[u8]) {
    let mut options = ReadOptions::default();
    // The length picks the options, so that any real file is a valid seed.
    options.suv = bytes.len() & 2 == 0;
    options.reference = Grid::centred([20; 3], [5.0; 3]).ok();
    let Ok(first) = read_bytes(bytes, &options, &Progress::default()) else { return };
    assert!(first.frames >= 1 && first.volume.grid().affine().is_finite());
    if first.frames > 1 {
        options.frame = Some(first.frames - 1);
        drop(read_bytes(bytes, &options, &Progress::default()));
    }
}

/// Colour tables, transfer functions, label tables and transforms.
pub fn text(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("the temporary folder is writable");
    std::fs::write(&file, bytes).expect("the temporary folder is writable");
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
    assert!(
        read_transforms(&file).unwrap_or_default().iter().all(|transform| transform.is_finite())
    );
}
