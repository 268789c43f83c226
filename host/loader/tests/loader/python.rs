//! Python files, in their worker process.

use std::time::Duration;

use voxfuse_loader::{Error, Neighbourhood, OutputKind};
use voxfuse_volume::Progress;

use crate::{
    Folder, assert_close, assert_says, fuse, messages, noise, oblique, prepare, row, with_positions,
};

#[test]
fn arrays_and_positions_are_right_in_blocks_and_whole() {
    let folder = Folder::new();
    let code = "import numpy as np
def prepare(job):
    a = job.sources[0]
    assert np.allclose(job.spacing, (1.9, 1.1, 0.7)) and a.histogram(4, 0, 100).sum() == a.value.size
    assert np.array_equal(a.colour[..., 3], a.tone) and a.present.all()
    numbers = [a.value.mean(dtype=float) - a.stats.mean, a.tone_at(50), a.colour_at([100])[0, 3]]
    return {'numbers': numbers, 'neighbourhood': 1, 'range': (np.float32(-1e5), 1e5)}
def fuse(block):
    k, j, i = np.indices(block.shape) + np.reshape(block.offset, (3, 1, 1, 1))
    along = np.array([1, 10, 100, 0]) @ block.affine
    return block.sources[0].value + along[0] * i + along[1] * j + along[2] * k + along[3] + len(block.prepared) - 3";
    folder.script("place.py", "sources = ['a']", code);
    // Large enough for several blocks, and for `prepare` to outgrow the first shared memory.
    let source = noise(oblique([130, 110, 60]), 1);
    let expected = with_positions(&source);
    let fusion = prepare(&folder.plugin(), &[], &[source]).unwrap();
    assert_close(&fusion.prepared().numbers, &[0.0, 0.5, 1.0], 1e-3);
    assert_eq!(
        (fusion.neighbourhood(), fusion.output()),
        (Neighbourhood::Radius([1; 3]), OutputKind::Scalar)
    );
    assert_close(&fusion.fuse(&Progress::default()).unwrap().to_f32(), &expected, 2e-3);
}

const MISBEHAVING: &str = "import ctypes, os, sys, time
import numpy as np
def fuse(block):
    act = block.params.act
    if act == 'print':
        print('hello', end=' ')
        print('\\x1evoxfuse {}', file=sys.stderr)
        os.write(1, b'raw\\xff\\n')
        assert sys.stdin.read() == ''
    if act == 'raise':
        return 1 / 0
    if act == 'exit':
        sys.exit(3)
    if act == 'crash':
        ctypes.string_at(0)
    while act == 'hang':
        time.sleep(0.01)
    while act in ('poll', 'deaf'):
        block.progress(0.5)
        time.sleep(0.01 if act == 'poll' else 1000)
    if act == 'refuse':
        block.fail('needs a PET')
    return {'none': None, 'shape': np.zeros(5)}.get(act, np.full(block.shape, os.getpid()))
";

fn misbehaving() -> Folder {
    let folder = Folder::new();
    folder.script("bad.py", "sources = ['a']\nparams.act = { default = '' }", MISBEHAVING);
    folder
}

#[test]
fn the_worker_stays_warm_through_prints_and_errors() {
    let folder = misbehaving();
    let registry = folder.registry();
    let heard = messages(&registry);
    let plugin = registry.find("bad").unwrap();
    let run = |act| fuse(&plugin, &[("act", act)], &[row(&[1.0])]);
    let process = run("print").unwrap();
    assert!(heard.lock().unwrap().iter().any(|line| line.starts_with("bad: hello")));
    let traceback = run("raise").unwrap_err().to_string();
    assert_says(&traceback, &["bad.py\", line 15, in fuse", "return 1 / 0", "ZeroDivisionError"]);
    assert!(!traceback.contains("worker"), "{traceback}");
    assert_says(run("exit").unwrap_err(), &["SystemExit: 3"]);
    assert_says(run("none").unwrap_err(), &["not None"]);
    assert_says(run("shape").unwrap_err(), &["array of (1, 1, 1), not of (5,)"]);
    assert!(run("refuse").unwrap_err().to_string().ends_with("failed: needs a PET"));
    assert_eq!(run("").unwrap(), process);
}

#[test]
fn a_crash_or_a_hang_is_reported_and_survived() {
    let folder = misbehaving();
    let registry = folder.registry();
    let plugin = registry.find("bad").unwrap();
    let run = |act| fuse(&plugin, &[("act", act)], &[row(&[1.0])]);
    assert_says(run("crash").unwrap_err(), &["segmentation fault", "bad.py\", line 19"]);
    // The next worker runs the text that was loaded, not what the file has become.
    folder.write("bad.py", "syntax error(");
    let second = run("").unwrap();
    let mut hasty = crate::python();
    hasty.timeout = Some(Duration::from_secs(2));
    registry.set_python(hasty);
    assert_says(run("hang").unwrap_err(), &["no sign of life for 2 s", "bad.py\", line 2"]);
    registry.set_python(crate::python());
    assert_ne!(run("").unwrap(), second);
}

#[test]
fn cancelling_stops_a_plugin_whether_or_not_it_listens() {
    let folder = misbehaving();
    let plugin = folder.plugin();
    for act in ["poll", "deaf"] {
        let (sender, reports) = std::sync::mpsc::channel();
        let progress = Progress::new(move |_, done| sender.send(done).unwrap_or_default());
        let fusion = prepare(&plugin, &[("act", act)], &[row(&[1.0])]).unwrap();
        std::thread::scope(|scope| {
            let running = scope.spawn(|| fusion.fuse(&progress));
            assert_eq!(reports.recv().unwrap(), 0.5);
            progress.cancel();
            assert!(matches!(running.join().unwrap(), Err(Error::Cancelled(_))));
        });
    }
    assert!(fuse(&plugin, &[], &[row(&[1.0])]).is_ok());
}

#[test]
fn nothing_runs_until_it_is_used_and_then_its_faults_are_explained() {
    for (code, words) in [
        ("def fuse(:", &["broken.py\", line 4", "SyntaxError"][..]),
        ("x = 1", &["must define `def fuse(job):`"]),
    ] {
        let folder = Folder::new();
        folder.script("broken.py", "sources = ['a']", code);
        assert_says(fuse(&folder.plugin(), &[], &[row(&[1.0])]).unwrap_err(), words);
    }
    let registry = misbehaving().registry();
    let mut absent = crate::python();
    absent.interpreter = Some("no-such-python".into());
    registry.set_python(absent);
    assert_says(
        fuse(&registry.find("bad").unwrap(), &[], &[row(&[1.0])]).unwrap_err(),
        &["no-such-python", "VOXFUSE_PYTHON"],
    );
}

#[test]
fn warming_up_starts_the_worker_and_its_lazy_imports_in_silence() {
    let folder = Folder::new();
    let code = "import sys
def fuse(block):
    was_imported = 'decimal' in sys.modules
    import decimal
    print(block.shape)
    return block.sources[0].value * 0 + was_imported";
    folder.script("lazy.py", "sources = ['a']", code);
    let registry = folder.registry();
    let heard = messages(&registry);
    let plugin = registry.find("lazy").unwrap();
    let sources = [row(&[1.0; 40])];
    let params = plugin.declaration().defaults();
    plugin.warm_up(&params, &sources, sources[0].volume().grid(), &Progress::default());
    plugin.content_key(&params);
    assert_eq!(fuse(&plugin, &[], &sources).unwrap(), [1.0; 40]);
    assert_eq!(*heard.lock().unwrap(), ["lazy: (1, 1, 40)"]);
}

#[test]
fn what_a_plugin_says_is_short_and_cannot_steer_a_terminal() {
    let folder = Folder::new();
    let code = r"def fuse(block):
    print('\x1b[31m' + 'x' * 100000)
    raise ValueError('y' * 100000 + '\x1b[2J the cause')";
    folder.script("loud.py", "sources = ['a']\nsummary = \"\\u001b[2J\"", code);
    let registry = folder.registry();
    let heard = messages(&registry);
    let plugin = registry.find("loud").unwrap();
    let error = fuse(&plugin, &[], &[row(&[1.0])]).unwrap_err().to_string();
    assert!(error.ends_with("the cause"));
    for text in [&error, &heard.lock().unwrap()[0], &plugin.declaration().summary] {
        assert!(
            text.len() < 10_000 && !text.contains('\x1b') && text.contains("\\u{1b}"),
            "{text}"
        );
    }
}

#[test]
fn work_beyond_the_memory_is_refused_before_it_starts() {
    let folder = Folder::new();
    let declaration = "sources = ['a']\nneighbourhood = 'whole'\nmemory.per_source = 4_000_000_000";
    folder.script("greedy.py", declaration, "def fuse(block): block.fail('it ran')");
    let error = fuse(&folder.plugin(), &[], &[row(&[1.0; 100_000])]).unwrap_err();
    assert!(matches!(error, Error::Memory { .. }));
    assert_says(error, &["fusion/greedy", "GiB", "coarser"]);
}
