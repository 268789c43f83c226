//! Reader plugins, wherever a path is accepted.

use super::Shell;

/// Opens NumPy archives of `frames` and, if they have one, `affine`.
const READER: &str = "# --- voxfuse ---
# kind = 'reader'
# title = 'Lab archive'
# extensions = ['lab.npz']
# ---
import numpy as np
def read(job):
    with np.load(job.path) as file:
        frames = file['frames']
        result = {'values': frames[job.frame], 'frames': len(frames), 'unit': 'Gy'}
        if 'affine' in file:
            result['affine'] = file['affine']
        else:
            result['doubts'] = ['it is an old file']
        return result
";

/// With `p/lab.py`, and `ct.LAB.npz`, whose second frame is twice `ct.nii.gz`.
fn shell() -> Shell {
    let shell = Shell::with_scans();
    shell.write("p/lab.py", READER);
    let script = "import sys, os, nibabel, numpy as np
os.chdir(sys.argv[1])
ct = nibabel.load('ct.nii.gz')
frames = [ct.get_fdata().T, 2 * ct.get_fdata().T]
np.savez('ct.LAB.npz', frames=frames, affine=ct.affine)
np.savez('old.lab.npz', frames=frames[:1])";
    voxfuse_testkit::run_python(script, &[&shell.path("")]);
    shell
}

#[test]
fn every_command_gives_what_it_gives_for_the_same_scan_as_nifti() {
    let shell = shell();
    for command in [
        "convert SCAN out.nii",
        "convert mri.nii.gz out.nii --like SCAN",
        "fuse mri.nii.gz SCAN -s maximum -o out.nii",
        "filter gaussian SCAN out.nii",
        "filter resample mri.nii.gz out.nii -p like=SCAN",
    ] {
        let [expected, got] = ["ct.nii.gz", "ct.LAB.npz"].map(|scan| {
            let command = command.replace("SCAN", scan);
            shell.sh(&format!("rm -f out.*; voxfuse --plugins p {command}")).success();
            shell.voxels("out.nii").into_iter().map(f32::to_bits).collect::<Vec<_>>()
        });
        assert!(expected == got, "{command}");
    }
    let info = shell.sh("voxfuse --plugins p info ct.LAB.npz --json").json();
    assert_eq!(info["unit"], "Gy");
}

#[test]
fn frames_spacing_and_doubts_are_treated_as_in_any_format() {
    let shell = shell();
    let run = |line: &str| shell.sh(&format!("voxfuse --plugins p convert {line}"));
    assert!(run("ct.LAB.npz out.nii").success().stderr.contains("there are 2 frames"));
    run("ct.LAB.npz out.nii --frame 1").success();
    let doubled: Vec<f32> = shell.voxels("ct.nii.gz").iter().map(|value| 2.0 * value).collect();
    assert_eq!(shell.voxels("out.nii"), doubled);
    let beyond = run("ct.LAB.npz out.nii --frame 2");
    assert!(beyond.code != Some(0) && beyond.stderr.contains("no frame 2 among 2"), "{beyond:?}");

    let said = run("old.lab.npz out.nii").success().stderr;
    assert!(said.contains("1 mm stands in") && said.contains("warning: old.lab.npz: it is an old"));
    assert!(!run("old.lab.npz out.nii --spacing 2,2,2").success().stderr.contains("stands in"));

    run("absent.lab.npz out.nii").failure(1, &["absent.lab.npz", "no such file"]);
    shell.write("bad.lab.npz", "not an archive");
    run("bad.lab.npz out.nii").failure(1, &["bad.lab.npz", "reader/lab"]);
}

#[test]
fn a_readers_text_file_is_neither_a_label_table_nor_landmarks() {
    let shell = shell();
    shell.write("p/lab.py", READER.replace("lab.npz", "lab.txt"));
    shell.sh("cp ct.LAB.npz ct.lab.txt").success();
    shell.sh("voxfuse --plugins p render ct.lab.txt --slices 1 -o out.png").success();
    voxfuse_formats::write_transform(shell.path("still.tfm"), Default::default()).unwrap();
    let register = "register mri.nii.gz ct.lab.txt --apply still.tfm -o out.nii";
    shell.sh(&format!("voxfuse --plugins p {register}")).success();
    assert_eq!(shell.voxels("out.nii"), shell.voxels("ct.nii.gz"));
}

#[test]
fn a_reader_that_makes_a_volume_of_half_a_file_fails_its_check() {
    let shell = Shell::new();
    shell.sh("voxfuse plugin new lax --lang python --kind reader").success();
    let strict = super::text_of(shell.path("lax/lax.py"));
    let lax = strict.replace("np.array(values, np.float32)", "np.resize(np.float32(values), 12)");
    shell.write("lax/lax.py", lax);
    shell.check("lax")[0].assert_failed("damaged files", "on half a file");
}

#[test]
fn a_result_records_its_reader_and_a_cohort_is_scored_again_when_that_changes() {
    let shell = shell();
    shell.sh("voxfuse --plugins p fuse ct.LAB.npz mri.nii.gz -s maximum -o out.nii").success();
    assert!(super::text_of(shell.path("out.nii.voxfuse.json")).contains("reader/lab"));

    shell.write("c.csv", "subject,a,b\none,ct.LAB.npz,mri.nii.gz\n");
    let is_reused = || {
        let compare = "compare --cohort c.csv -s maximum -m sd --slices 0 -o study";
        shell
            .sh(&format!("voxfuse --plugins p {compare}"))
            .success()
            .stderr
            .contains("done already")
    };
    assert!(!is_reused());
    assert!(is_reused());
    shell.write("p/lab.py", READER.replace("frames[job.frame]", "-frames[job.frame]"));
    assert!(!is_reused());
}
