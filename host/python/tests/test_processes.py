"""Threads, signals, forked and spawned workers, and machines without an adapter."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import voxfuse as vf
from conftest import HERE

SCRIPT_PLUGIN = """# --- voxfuse ---
# sources = ["a", "b"]
# ---
def fuse(block):
    return block.sources[0].tone * block.sources[1].tone
"""


@vf.fusion(radius=0)
def mix(a, b, share=0.3):
    return (1 - share) * a + share * b


def score_subject(seed):
    random = np.random.default_rng(seed)
    sources = [vf.Volume(random.random((16, 32, 32))) for _ in range(2)]
    fused = vf.filter(vf.fuse(sources, mix), "median")
    return vf.metrics(sources, fused, ["qabf", "ssim", "mi"])


def use_everything(scene):
    pair = [scene.volume("ct"), scene.volume("mr")]
    return score_subject(0), vf.fuse(pair, "product").array.tobytes(), scene.render().to_png()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_work_after_the_parent_has(method, scans):
    Path("product.py").write_text(SCRIPT_PLUGIN)
    vf.add_plugins("product.py")
    scene = vf.scene(scans, mix, size=32)
    expected = use_everything(scene)
    context = multiprocessing.get_context(method)
    results = context.Queue()
    # A forked worker inherits the scene with its renderer, and a spawned one unpickles it.
    worker = context.Process(target=report, args=(scene, results))
    worker.start()
    try:
        assert results.get(timeout=120) == expected
        worker.join(60)
        assert worker.exitcode == 0
    finally:
        worker.kill()
    assert use_everything(scene) == expected


def report(scene, results):
    results.put(use_everything(scene))


def test_threads_joblib_and_dask_give_the_numbers_of_a_serial_run(monkeypatch):
    joblib = pytest.importorskip("joblib")
    distributed = pytest.importorskip("distributed")
    monkeypatch.setenv("PYTHONPATH", str(HERE), prepend=os.pathsep)
    serial = [score_subject(seed) for seed in range(4)]
    assert serial[0] != serial[1]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(score_subject, range(4))) == serial
    assert joblib.Parallel(2)(map(joblib.delayed(score_subject), range(4))) == serial
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with distributed.LocalCluster(n_workers=2, **local) as cluster, cluster.get_client() as client:
        assert client.gather(client.map(score_subject, range(4))) == serial


@pytest.fixture
def slow_filter():
    """Starts work that takes minutes, and has a function told of its progress."""
    values = np.random.default_rng(0).random((200, 200, 200), np.float32)

    def start(hear):
        vf.set_progress(hear)
        vf.filter(values, "median", size=15)

    yield start
    vf.set_progress(True)


def test_long_work_reports_progress_lets_threads_run_and_stops_on_ctrl_c(slow_filter, pair):
    heard = []
    has_started = threading.Event()

    def interrupt():
        has_started.wait(60)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        slow_filter(lambda task, done: (heard.append(done), has_started.set()))
    assert heard and max(heard) < 0.9
    assert vf.fuse(pair, "maximum").shape == pair[0].shape


def test_ctrl_c_in_a_function_stops_a_comparison(pair):
    calls = []

    def rule(a, b, number=0):
        calls.append(number)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        vf.compare(pair, (rule, {"number": [1, 2, 3]}))
    assert calls == [1]


@pytest.mark.skipif(sys.platform != "linux", reason="it hides Vulkan's drivers")
def test_without_an_adapter_only_3d_fails_and_says_what_to_install(scans):
    script = """
import voxfuse as vf
fused = vf.fuse(["ct.nii", "mr.nii"], "pca")
fused._repr_html_(), vf.slice(fused), vf.project(fused, size=32), vf.mesh("ct.nii", 300)
assert vf.compare(["ct.nii", "mr.nii"], "pca", metrics="mse").figure
try:
    vf.render(fused)
except vf.GraphicsError as error:
    print(error)
"""
    drivers = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "__EGL_VENDOR_LIBRARY_FILENAMES"]
    hidden = {**os.environ, **dict.fromkeys(drivers, os.devnull)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=hidden, capture_output=True, text=True
    )
    assert "apt install" in done.stdout and "conda install" in done.stdout, done.stderr


def test_the_import_brings_in_no_other_package():
    script = """
import sys, numpy
before = set(sys.modules)
import voxfuse
print(*{name.split(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    public = {name for name in done.stdout.split() if not name.startswith("_")}
    assert public - {"numpy"} == {"voxfuse"}, done.stderr
