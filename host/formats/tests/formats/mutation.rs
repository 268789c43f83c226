//! Feeds the fuzz targets damaged copies of small files. `VOXFUSE_FUZZ_ROUNDS` sets how many of each.

#[allow(dead_code, reason = "a part is for libFuzzer alone")]
#[path = "../../../../fuzz/src/lib.rs"]
pub mod targets;

use std::path::{Path, PathBuf};

use voxfuse_formats::{ReadOptions, read_bytes};
use voxfuse_volume::Progress;

fn small_files(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let (folders, mut files): (Vec<_>, Vec<_>) = paths
        .into_iter()
        .filter(|path| !path.ends_with("expected"))
        .partition(|path| path.is_dir());
    files.retain(|file| (1..20_000).contains(&file.metadata().unwrap().len()));
    // The slices of a series are all alike.
    files.extend(folders.iter().filter_map(|folder| small_files(folder).into_iter().next()));
    files
}

fn mutated(seed: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    const EXTREMES: &[&[u8]] = &[
        &[0; 4],
        &[0xFF; 4],
        &[0xFF, 0x7F],
        &[0, 0x80],
        &[1, 0],
        &[0xFF, 0xFF, 0xFF, 0x7F],
        b"-1",
        b"0",
        b"nan",
        b"1e308",
        b"99999999999",
        b"\n",
        "é".as_bytes(),
    ];
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..4) {
        // Headers come first, and are where the logic is.
        let reach = if random.bool() { 1500 } else { usize::MAX };
        let at = random.usize(..bytes.len().min(reach));
        let extreme = EXTREMES[random.usize(..EXTREMES.len())];
        let end = bytes.len().min(at + random.usize(1..9));
        match random.u8(..8) {
            0 | 1 => bytes[at] ^= 1 << random.u8(..8),
            2 => bytes[at] = random.u8(..),
            3..6 => bytes[at..].iter_mut().zip(extreme).for_each(|(byte, new)| *byte = *new),
            6 => drop(bytes.splice(at..end, extreme.iter().copied())),
            _ => bytes.truncate(at + 1),
        }
    }
    bytes
}

/// Runs `target` on mutations of the small files in `folder`, and keeps any input that panics.
pub fn run(folder: &Path, target: fn(&[u8])) {
    let rounds = std::env::var("VOXFUSE_FUZZ_ROUNDS").map_or(100, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(rounds);
    let seeds = small_files(folder);
    for file in &seeds {
        let seed = std::fs::read(file).unwrap();
        for _ in 0..rounds {
            let bytes = mutated(&seed, &mut random);
            if std::panic::catch_unwind(|| target(&bytes)).is_err() {
                let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fuzz-failure");
                std::fs::write(&kept, bytes).unwrap();
                panic!("a mutation of {} panics; it is kept as {}", file.display(), kept.display());
            }
        }
    }
    println!("{rounds} mutations of each of {} files", seeds.len());
}

/// Also requires that a file that is cut short is refused, unless only its trailer is lost.
pub fn volumes(folder: &Path) {
    run(folder, targets::volume);
    let read = |bytes: &[u8]| {
        read_bytes(bytes, &ReadOptions::default(), &Progress::default())
            .ok()
            .map(|loaded| loaded.volume)
    };
    // A number that is written as text is still one without its last digit.
    for file in small_files(folder).iter().filter(|file| !file.ends_with("text.nrrd")) {
        let bytes = std::fs::read(file).unwrap();
        let Some(whole) = read(&bytes) else { continue };
        for length in (0..bytes.len()).rev().step_by(bytes.len() / 40 + 1) {
            let same = read(&bytes[..length])
                .is_none_or(|cut| cut.voxels().as_bytes() == whole.voxels().as_bytes());
            assert!(same, "{} reads as other voxels when cut to {length} bytes", file.display());
        }
    }
}
