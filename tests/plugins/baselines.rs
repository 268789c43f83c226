//! The classical baselines, against other people's results on the pairs that papers use.

use std::path::Path;

use super::Shell;

/// Fuses a folder's two pictures as they are, on 0..255, into `out.png`.
fn fuse(shell: &Shell, folder: &Path, strategy: &str) {
    let folder = folder.display();
    let sources = format!("'{folder}/mri.png' '{folder}/other.png'");
    shell.sh(&format!("voxfuse fuse {sources} -s {strategy} --bits 8 -o out.png")).success();
}

/// By how many grey levels the fusion of a folder's pictures differs from its picture `method`.
pub fn greatest_difference(shell: &Shell, folder: &Path, strategy: &str, method: &str) -> f32 {
    fuse(shell, folder, strategy);
    let found = shell.voxels("out.png");
    let expected = shell.voxels(folder.join(format!("{method}.png")).to_str().unwrap());
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).map(|(found, expected)| (found - expected).abs()).fold(0.0, f32::max)
}
