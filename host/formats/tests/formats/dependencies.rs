//! Which files a reading depends on, and what happens if one of them changes meanwhile.

use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::SystemTime;

use voxfuse_formats::{Problem, ReadOptions, files_read, read, read_frames};
use voxfuse_testkit::{Sandbox, run_python};
use voxfuse_volume::Progress;

const INPUTS: &str = r#"
import os, sys, numpy as np, SimpleITK as sitk
os.chdir(sys.argv[1])
image = sitk.GetImageFromArray(np.arange(60, dtype="u1").reshape(3, 4, 5))
for name in "scan.nii", "scan.mhd", "pair.hdr":
    sitk.WriteImage(image, name)
for folder in "series", "pictures":
    os.mkdir(folder)
    open(f"{folder}/log.txt", "w").write("started")
writer = sitk.ImageFileWriter()
writer.KeepOriginalImageUIDOn()
for k in range(3):
    plane = image[:, :, k]
    sitk.WriteImage(plane, f"pictures/{k}.png")
    for tag, value in {"0008|0060": "MR", "0020|000e": "1.2.3", "0020|0032": f"0\\0\\{k}"}.items():
        plane.SetMetaData(tag, value)
    writer.SetFileName(f"series/{k}.dcm")
    writer.Execute(plane)
"#;

/// Each input, and the files that it depends on.
const DEPENDENCIES: [(&str, &[&str]); 6] = [
    ("scan.nii", &["scan.nii"]),
    ("scan.mhd", &["scan.mhd", "scan.raw"]),
    ("pair.img", &["pair.hdr", "pair.img"]),
    ("pictures", &["pictures/0.png", "pictures/1.png", "pictures/2.png"]),
    ("series", &["series/0.dcm", "series/1.dcm", "series/2.dcm"]),
    ("series/1.dcm", &["series/0.dcm", "series/1.dcm", "series/2.dcm"]),
];

fn inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    run_python(INPUTS, &[&sandbox.path("")]);
    sandbox
}

/// A listener that does something to `file` once the reading is under way.
fn meanwhile(file: PathBuf, change: fn(&Path)) -> Progress {
    let once = Once::new();
    Progress::new(move |_, _| once.call_once(|| change(&file)))
}

fn set_modified(file: &Path, time: SystemTime) {
    std::fs::File::options().write(true).open(file).unwrap().set_modified(time).unwrap();
}

fn overwrite(file: &Path) {
    let mut bytes = std::fs::read(file).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(file, bytes).unwrap();
}

/// Puts another file of the same length and time in its place, as `rsync -t` does.
#[cfg(unix)]
fn replace(file: &Path) {
    let copy = file.with_file_name(".copy");
    std::fs::copy(file, &copy).unwrap();
    set_modified(&copy, file.metadata().unwrap().modified().unwrap());
    std::fs::rename(copy, file).unwrap();
}

#[test]
fn every_file_that_is_read_is_listed_and_no_other() {
    let sandbox = inputs();
    for (input, files) in DEPENDENCIES {
        let expected: Vec<PathBuf> = files.iter().map(|file| sandbox.path(file)).collect();
        assert_eq!(files_read(sandbox.path(input)), expected, "{input}");
    }
}

#[test]
fn an_input_that_changes_while_it_is_read_is_an_error_that_names_the_file() {
    let sandbox = inputs();
    let changes: &[fn(&Path)] = &[
        overwrite,
        #[cfg(unix)]
        replace,
    ];
    for (input, files) in DEPENDENCIES {
        let file = sandbox.path(files[files.len() - 1]);
        let original = std::fs::read(&file).unwrap();
        for &change in changes {
            // An old time, so that the change shows however coarse the file system's clock is.
            set_modified(&file, SystemTime::UNIX_EPOCH);
            let progress = meanwhile(file.clone(), change);
            let error = read_frames(sandbox.path(input), &ReadOptions::default(), &progress);
            let problem = error.unwrap_err().problem;
            assert!(
                matches!(&problem, Problem::Changed(name) if file.ends_with(name)),
                "{problem}"
            );
            std::fs::write(&file, &original).unwrap();
        }
    }
}

#[test]
fn a_new_slice_is_a_change_but_a_log_in_the_folder_is_none() {
    let sandbox = inputs();
    let options = ReadOptions::default();
    for input in ["series", "series/0.dcm"] {
        let progress = meanwhile(sandbox.path("series/log.txt"), overwrite);
        assert_eq!(read(sandbox.path(input), &options, &progress).unwrap().volume.shape()[2], 3);
    }
    let add = |file: &Path| drop(std::fs::copy(file, file.with_file_name("3.png")));
    let progress = meanwhile(sandbox.path("pictures/0.png"), add);
    let error = read(sandbox.path("pictures"), &options, &progress).unwrap_err();
    assert!(error.to_string().contains("`3.png` changed"), "{error}");
}
