//! Too little memory or disk, signals, and two runs at once.

use std::process::{Command, Stdio};
use std::time::Duration;

use voxfuse_testkit::{Outcome, Sandbox};
use voxfuse_volume::{Grid, Volume};

use super::{cube, load, save};

fn noise(side: usize) -> Volume {
    let mut random = fastrand::Rng::with_seed(side as u64);
    let values: Vec<i16> = (0..side.pow(3)).map(|_| random.i16(0..1000)).collect();
    Volume::new(Grid::centred([side; 3], [1.0; 3]).unwrap(), values).unwrap()
}

/// Runs the binary under the shell's `ulimit LIMIT`.
fn limited(sandbox: &Sandbox, limit: &str, line: &str) -> Outcome {
    let mut shell = Command::new("bash");
    shell.arg("-c").arg(format!("ulimit {limit}; exec \"$0\" {line}")).arg(Sandbox::binary());
    // Each thread reserves address space, so their number must not depend on the machine.
    shell.env("RAYON_NUM_THREADS", "2").env("MALLOC_ARENA_MAX", "1");
    Outcome::of(&mut sandbox.confine(shell))
}

#[test]
fn work_beyond_the_memory_is_refused_with_a_remedy() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &noise(8));
    let vast = "--raw 1000x1000x100:uint8 --spacing 1,1,1";
    std::fs::File::create(sandbox.path("vast.raw")).unwrap().set_len(100_000_000).unwrap();
    for (line, remedy) in [
        ("filter resample a.nii o.nii -p spacing_mm=0.01".to_owned(), "coarser"),
        (format!("filter gaussian vast.raw o.nii {vast}"), "coarser"),
        ("render a.nii --size 16000 -o o.png".to_owned(), "smaller size"),
        ("render a.nii --size 1000 --turntable 900 -o o.gif".to_owned(), "fewer frames"),
    ] {
        limited(&sandbox, "-v 900000", &line).failure(1, &["memory", remedy]);
    }
    assert_eq!(sandbox.files(), ["a.nii", "vast.raw"]);
}

#[test]
fn memory_that_runs_out_unforeseen_is_an_error_and_no_abort() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &noise(200));
    limited(&sandbox, "-v 500000", "mesh a.nii --iso 500 -o o.stl").failure(1, &["memory", "crop"]);
    assert_eq!(sandbox.files(), ["a.nii"]);
}

#[test]
fn a_median_far_wider_than_its_volume_is_refused() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &noise(20));
    for filter in ["median", "recursive-median"] {
        let refused = sandbox.run(&format!("filter {filter} a.nii o.nii -p size=101"));
        assert!(refused.code != Some(0) && refused.stderr.contains("no wider"), "{refused:?}");
    }
}

#[test]
fn without_room_a_volume_and_its_sidecar_both_stay_as_they_were() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &noise(4));
    save(&sandbox, "large.nii", &noise(40));
    sandbox.run("fuse a.nii a.nii -s maximum -o o.nii").success();
    let both =
        || ["o.nii", "o.nii.voxfuse.json"].map(|name| std::fs::read(sandbox.path(name)).unwrap());
    let before = both();
    // In the first the volume does not fit. In the second it does, and its sidecar does not.
    limited(&sandbox, "-f 100", "fuse large.nii a.nii -s pca -o o.nii")
        .failure(1, &["o.nii", "make room"]);
    limited(&sandbox, "-f 1", "fuse a.nii a.nii -s pca -o o.nii")
        .failure(1, &["voxfuse.json", "make room"]);
    assert!(both() == before);
    assert_eq!(sandbox.files(), ["a.nii", "large.nii", "o.nii", "o.nii.voxfuse.json"]);
}

#[test]
fn of_two_runs_at_once_one_gives_both_the_volume_and_its_sidecar() {
    let sandbox = Sandbox::new();
    save(&sandbox, "a.nii", &cube(|at| at.x as f32));
    save(&sandbox, "b.nii", &cube(|at| at.y as f32));
    for _ in 0..20 {
        let runs = ["maximum", "difference"].map(|strategy| {
            let line = ["fuse", "a.nii", "b.nii", "-o", "o.nii", "-s", strategy];
            sandbox.command().args(line).spawn().unwrap()
        });
        runs.into_iter().for_each(|mut run| assert!(run.wait().unwrap().success()));
        let sidecar = std::fs::read_to_string(sandbox.path("o.nii.voxfuse.json")).unwrap();
        assert_eq!(
            load(&sandbox, "o.nii").stats().min < 0.0,
            sidecar.contains("fusion/difference")
        );
    }
}

/// Fuses one block, so that the output has been started, and then waits to be stopped.
const STALLING: &str = "\
# --- voxfuse ---
# summary = 'Stalls.'
# sources = ['a']
# ---
import pathlib, time
def fuse(block):
    if list(pathlib.Path().glob('.voxfuse-*')):
        time.sleep(600)
    time.sleep(0.02)
    return block.sources[0].tone
";

#[test]
fn ctrl_c_and_sigterm_leave_nothing_behind() {
    use std::os::unix::process::ExitStatusExt;

    let sandbox = Sandbox::new();
    sandbox.write("stall.py", STALLING);
    std::fs::File::create(sandbox.path("a.raw")).unwrap().set_len(40 << 20).unwrap();
    let before = sandbox.files();
    for signal in [2, 15] {
        let mut run = sandbox
            .interruptible_command()
            .args(
                "--plugins stall.py fuse a.raw --raw 512x512x160:uint8 -s stall -o o.nii"
                    .split(' '),
            )
            .env("VOXFUSE_PYTHON", voxfuse_testkit::python())
            .env("PYTHONDONTWRITEBYTECODE", "1")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        while sandbox.files() == before {
            assert!(run.try_wait().unwrap().is_none(), "{:?}", run.wait_with_output());
            std::thread::sleep(Duration::from_millis(10));
        }
        let kill = format!("kill -{signal} {}", run.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(run.wait().unwrap().signal(), Some(signal));
        assert_eq!(sandbox.files(), before);
    }
}

#[test]
fn a_sidecar_holds_no_folder_and_the_terminal_gets_no_escape() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("Roe_Ann")).unwrap();
    save(&sandbox, "Roe_Ann/a.nii", &noise(6));
    let line =
        "fuse Roe_Ann/a.nii Roe_Ann/a.nii -s maximum --grid Roe_Ann/a.nii -o o.nii --input {}";
    sandbox
        .run_with(line, &[&"1:steps=[{filter='resample',params={like='Roe_Ann/a.nii'}}]"])
        .success();
    let sidecar = std::fs::read_to_string(sandbox.path("o.nii.voxfuse.json")).unwrap();
    assert!(sidecar.contains("a.nii") && !sidecar.contains("Roe_Ann"), "{sidecar}");

    let refused = sandbox.run_with("info {}", &[&"\u{1b}[2J.nii"]).failure(1, &["\\u{1b}[2J.nii"]);
    assert!(!refused.stderr.contains('\u{1b}'));
}
