//! Python plugins from one run of the program to the next.

use super::Shell;

const HEADER: &str = "# --- voxfuse ---\n# sources = ['a']\n# ---\n";

#[test]
fn install_takes_along_a_file_that_only_running_the_plugin_reveals() {
    let shell = Shell::with_scans();
    shell.write("p/gain.txt", "3");
    let code = "import pathlib
here = pathlib.Path(__file__).parent
gain = float((here / 'txt.niag'[::-1]).read_text())
(here / 'started.log').open('a').write('.')
def fuse(block): return block.sources[0].value * 0 + gain";
    shell.write("p/mine.py", format!("{HEADER}{code}"));
    let script =
        "voxfuse plugin install p/mine.py; rm -r p; voxfuse fuse ct.nii.gz -s mine -o o.nii";
    let outcome = shell.sh(script).success();
    assert_eq!(shell.voxels("o.nii")[0], 3.0);
    assert!(!outcome.stdout.contains("started.log"), "{outcome:?}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_worker_and_its_children_end_with_a_host_that_is_killed() {
    let shell = Shell::with_scans();
    // Both processes hold a lock, and the worker's last call never lets another thread run.
    let code = "import ctypes, fcntl, os, signal
def fuse(block):
    lock = open('lock', 'w')
    fcntl.flock(lock, fcntl.LOCK_EX)
    if os.fork():
        os.kill(os.getppid(), signal.SIGKILL)
    ctypes.PyDLL(None).sleep(120)
    os._exit(0)";
    shell.write("stuck.py", format!("{HEADER}{code}"));
    let fuse = "voxfuse --plugins stuck.py fuse ct.nii.gz -s stuck -o o.nii";
    shell
        .sh(&format!("{fuse} || test $? = 137; test -e lock; flock --wait 60 lock true"))
        .success();
}

#[test]
fn a_file_that_one_run_read_is_not_named_in_the_record_of_another() {
    let shell = Shell::with_scans();
    shell.write("Doe/Doe_gain.txt", "2");
    shell.write("Doe/Doe_gain.txt.extra", "");
    let code = "def fuse(block):
    if block.params.file:
        open(block.params.file).read(), open(block.params.file + '.extra').read()
    return block.sources[0].value";
    let header = HEADER.replace("# sources", "# params.file = { default = '' }\n# sources");
    shell.write("p/mine.py", header + code);
    let fuse = "voxfuse --plugins p fuse ct.nii.gz -s mine";
    shell.sh(&format!("{fuse} -p file=Doe/Doe_gain.txt -o a.nii; {fuse} -o b.nii")).success();
    let record = super::text_of(shell.path("b.nii.voxfuse.json"));
    assert_eq!(record.matches("(a file elsewhere)").count(), 1, "{record}");
    assert!(!record.contains("Doe"), "{record}");
}
