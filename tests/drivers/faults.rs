//! A GPU that is lost, drops work, has little memory or is slow gives the right result or an error.

use super::faulty::{FaultyGpu, Settings};
use super::inputs;
use crate::viewer::screen::read_png;

/// So small that it is drawn at once, which fixes the number of each draw.
const RENDER: &str = "render a.nii --size 32x32 -o out.png";
const FUSE: &str = "--plugins plugins fuse a.nii b.nii -s mixing -o out.nii";
const PROJECT: &str = "--plugins plugins project a.nii -s peak -o out.nii";

/// The file that the last word of `line` names, which is removed.
fn output(gpu: &FaultyGpu, line: &str, settings: &Settings) -> Vec<u8> {
    let outcome = gpu.run(line, settings).success();
    assert!(!outcome.stderr.contains("panicked"), "{}", outcome.stderr);
    let path = gpu.sandbox.path(line.rsplit(' ').next().unwrap());
    let bytes = std::fs::read(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    bytes
}

/// Asserts that each of `faults` comes to pass, as `event`, and changes no byte of the output.
#[track_caller]
fn assert_unharmed(gpu: &FaultyGpu, line: &str, event: &str, faults: &[&Settings]) {
    let sound = output(gpu, line, &[]);
    for fault in faults {
        assert!(output(gpu, line, fault) == sound, "`{line}` differs with {fault:?}");
        assert!(!gpu.logged(event).is_empty(), "`{line}` never met {fault:?}");
    }
}

#[track_caller]
fn assert_refused(gpu: &FaultyGpu, line: &str, settings: &Settings, words: &[&str]) {
    gpu.run(line, settings).failure(1, words);
    assert!(!gpu.sandbox.files().iter().any(|name| name.starts_with("out.")));
}

#[test]
fn a_lost_device_is_an_error() {
    let Some(gpu) = FaultyGpu::new() else { return };
    for line in [RENDER, "render shapes.toml --size 32x32 -o out.png", FUSE, PROJECT] {
        assert_refused(&gpu, line, &[("FAULTY_LOSE_AT", "1")], &["device was lost"]);
    }
}

#[test]
fn dropped_rays_are_cast_again() {
    let Some(gpu) = FaultyGpu::new() else { return };
    // The second draw finds the solids, and the later ones are other passes and their shadows.
    let line = "render a.nii --size 32x32 --quality high -o out.png";
    let scattered = [("FAULTY_DROP_AT", "2"), ("FAULTY_DROP_EVERY", "11")];
    // Without even the clearing, the targets still hold the pass before.
    let whole_submissions = [("FAULTY_DROP_EVERY", "11"), ("FAULTY_DROP_SUBMISSION", "1")];
    assert_unharmed(&gpu, line, "dropped", &[&scattered, &whole_submissions]);
}

#[test]
fn a_dropped_brick_is_drawn_again() {
    let Some(gpu) = FaultyGpu::new() else { return };
    inputs::write_cube(&gpu.sandbox, "large.nii", 72, inputs::ball);
    let line = "render large.nii --projection maximum --size 32x32 -o out.png";
    let small_budget = ("VOXFUSE_GPU_MEMORY", "1M");
    let sound = output(&gpu, line, &[small_budget]);
    assert!(gpu.logged("draw").len() > 1, "it was not drawn in bricks");
    assert!(output(&gpu, line, &[small_budget, ("FAULTY_DROP_AT", "1")]) == sound);
}

#[test]
fn a_dropped_mesh_or_cloud_is_drawn_again() {
    let Some(gpu) = FaultyGpu::new() else { return };
    // The opaque cloud comes first, and then the mesh's nearest layer.
    let line = "render shapes.toml --size 32x32 -o out.png";
    assert_unharmed(
        &gpu,
        line,
        "dropped",
        &[&[("FAULTY_DROP_AT", "1")], &[("FAULTY_DROP_AT", "2")]],
    );
    assert!(!gpu.logged("indexed-draw").is_empty());
}

#[test]
fn a_dropped_dispatch_is_run_again() {
    let Some(gpu) = FaultyGpu::new() else { return };
    let first = [("FAULTY_DROP_AT", "1")];
    let stale = [("FAULTY_DROP_AT", "2"), ("FAULTY_DROP_SUBMISSION", "1")];
    assert_unharmed(&gpu, FUSE, "dropped", &[&first, &stale]);
    assert_unharmed(&gpu, PROJECT, "dropped", &[&first]);
}

#[test]
fn a_gpu_that_drops_everything_is_an_error() {
    let Some(gpu) = FaultyGpu::new() else { return };
    for line in [RENDER, FUSE] {
        assert_refused(&gpu, line, &[("FAULTY_DROP_EVERY", "1")], &["keeps dropping work"]);
    }
}

#[test]
fn little_memory_leads_to_smaller_tiles() {
    let Some(gpu) = FaultyGpu::new() else { return };
    // Its targets alone take 30 MB.
    let line = "render a.nii --size 800x800 --zoom 0.2 -o out.png";
    assert_unharmed(&gpu, line, "refused-memory", &[&[("FAULTY_MEMORY_MIB", "20")]]);
}

#[test]
fn little_memory_leads_to_bricks_and_a_budget_is_kept() {
    let Some(gpu) = FaultyGpu::new() else { return };
    // 14 MB on the adapter. A projection is not lit, and so is the same in bricks.
    inputs::write_cube(&gpu.sandbox, "large.nii", 192, inputs::ball);
    let line = "render large.nii --projection maximum --size 32x32 -o out.png";
    let picture = |settings: &Settings| {
        gpu.run(line, settings).success();
        read_png(&gpu.sandbox.path("out.png")).concat().concat()
    };
    let whole = picture(&[]);
    assert!(whole.iter().any(|&level| level > 200), "nothing is shown");
    for limit in [("FAULTY_MEMORY_MIB", "12"), ("VOXFUSE_GPU_MEMORY", "12M")] {
        let bricked = picture(&[limit]);
        assert!(whole.iter().zip(bricked).all(|(a, b)| a.abs_diff(b) <= 1), "{limit:?}");
        assert!(gpu.logged("draw").len() > 1, "{limit:?}");
        assert!(gpu.logged("memory").iter().all(|&bytes| bytes <= 12 << 20), "{limit:?}");
    }
}

#[test]
fn little_memory_leads_to_smaller_batches() {
    let Some(gpu) = FaultyGpu::new() else { return };
    inputs::write_cube(&gpu.sandbox, "large.nii", 96, inputs::ball);
    let line = "--plugins plugins fuse large.nii large.nii -s mixing -o out.nii";
    assert_unharmed(&gpu, line, "refused-memory", &[&[("FAULTY_MEMORY_MIB", "6")]]);
}

#[test]
fn too_little_memory_and_a_bad_budget_name_the_variable() {
    let Some(gpu) = FaultyGpu::new() else { return };
    let variable = "VOXFUSE_GPU_MEMORY";
    assert_refused(&gpu, RENDER, &[("FAULTY_MEMORY_MIB", "1")], &["out of memory", variable]);
    assert_refused(&gpu, RENDER, &[(variable, "plenty")], &["`plenty`", variable, "512M"]);
}

/// The driver reckons each submission's time from its size, so a busy machine cannot fail this: it
/// only makes voxfuse choose smaller pieces.
#[test]
fn a_slow_gpu_is_given_work_in_pieces_that_its_watchdog_allows() {
    let Some(gpu) = FaultyGpu::new() else { return };
    inputs::write_cube(&gpu.sandbox, "large.nii", 40, inputs::ball);
    // At once, either would take over a second.
    let slow = [("FAULTY_NS_PER_ITEM", "20000"), ("FAULTY_WATCHDOG_MS", "250")];
    let render = "render a.nii --size 250x230 -o out.png";
    assert_unharmed(&gpu, render, "draw", &[&slow]);
    // The watchdog does bite.
    let impatient = [("FAULTY_NS_PER_ITEM", "20000"), ("FAULTY_WATCHDOG_MS", "1")];
    assert_refused(&gpu, render, &impatient, &["device was lost"]);
    let fuse = "--plugins plugins fuse large.nii large.nii -s mixing -o out.nii";
    assert_unharmed(&gpu, fuse, "dispatch", &[&slow]);
}
