"""Plain functions as plugins, in this process and in the plugin folder."""

import subprocess
import sys
import textwrap
import threading
import traceback
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
import voxfuse as vf
from conftest import HERE, command, command_json, tones


@vf.fusion(radius=0)
def glow(a, b, threshold: Annotated[float, vf.Param(0, 1, help="Where it starts")] = 0.3):
    """Lights up the first source."""
    return a + (1 - a) * np.clip(b - threshold, 0, None)


def test_a_function_gets_tones_and_its_parameters(pair):
    a, b = map(tones, pair)
    np.testing.assert_allclose(vf.fuse(pair, glow, threshold=0.4), glow(a, b, 0.4), atol=1e-6)
    np.testing.assert_allclose(vf.fuse(pair, np.maximum), np.maximum(a, b), atol=1e-6)
    physical = vf.fusion(form="value")(lambda *all: sum(all))
    np.testing.assert_array_equal(vf.fuse([*pair, pair[0]], physical), pair[0] + pair[1] + pair[0])


def test_the_declaration_comes_from_the_signature():
    def rule(a, b, gain: float = 1, *, mode: Literal["x", "y"] = "y", size=3, soft=False): ...

    declared = [(it["name"], it["type"], it["default"]) for it in vf.plugin(rule)["params"]]
    assert declared == [
        ("gain", "number", 1),
        ("mode", "choice", "y"),
        ("size", "integer", 3),
        ("soft", "flag", False),
    ]
    assert "threshold=0.3: number; 0 to 1; Where it starts" in str(vf.plugin(glow))


def test_values_arrive_as_they_were_given(pair):
    seen = {}
    model = object()

    def rule(a, b, net, gain=2, grid=None, sides=(1, 2), *, text="x", **more):
        seen.update(net=net, gain=gain, grid=grid, sides=sides, text=text, more=more)
        return a

    vf.fuse(pair, rule, net=model, gain=np.float32(0.5), params={"grid": 3}, other=pair)
    assert seen.pop("more")["other"] is pair
    assert seen == {"net": model, "gain": 0.5, "grid": 3, "sides": (1, 2), "text": "x"}


def test_it_runs_on_the_calling_thread_and_a_closure_is_never_stale(pair):
    state = {"gain": 1.0, "threads": set()}

    def rule(a, b):
        state["threads"].add(threading.current_thread())
        return a * state["gain"]

    first = vf.fuse(pair, rule).array
    state["gain"] = 2.0
    np.testing.assert_array_equal(vf.fuse(pair, rule), 2 * first)
    assert state["threads"] == {threading.current_thread()}


def test_blocks_with_a_margin_give_the_whole_result():
    ndimage = pytest.importorskip("scipy.ndimage")
    values = np.random.default_rng(0).random((40, 128, 128), np.float32)
    shapes = []

    def smooth(a):
        shapes.append(a.shape)
        return ndimage.maximum_filter(a, 5)

    whole = vf.fuse([values], smooth)
    assert shapes == [values.shape]
    np.testing.assert_array_equal(vf.fuse([values], vf.fusion(radius=2)(smooth)), whole)
    assert len(shapes) > 2


def test_missing_values_can_be_filled_and_colours_returned():
    a = np.array([[0, 1], [np.nan, np.nan]])
    b = np.array([[0, np.nan], [1, np.nan]])
    filled = vf.fuse([a, b], vf.fusion(missing=0)(lambda a, b: a + b))
    np.testing.assert_array_equal(filled, [[0, 1], [1, np.nan]])

    def coloured(a, b):
        return np.stack([a, b, 0 * a], axis=-1)

    fused = vf.fuse([a, b], vf.fusion(output="colour", missing=0)(coloured)).array
    assert fused[0, 1].tolist() == [255, 0, 0, 255] and fused[1, 1, 3] == 0
    with pytest.raises(vf.PluginError, match='output="colour"'):
        vf.fuse([a, b], coloured)


def test_an_exception_arrives_whole_with_the_callers_stack(pair):
    class Mine(Exception):
        pass

    def broken(a, b):
        raise Mine("no")

    with pytest.raises(Mine) as raised:
        vf.fuse(pair, broken)
    names = [frame.name for frame in traceback.extract_tb(raised.tb)]
    assert names[0].startswith("test_an_exception") and names[-1] == "broken"


def test_a_breakpoint_stops_in_the_function():
    script = """
import numpy as np, voxfuse as vf
def rule(a, b):
    breakpoint()
    return a
print("sum", vf.fuse([np.eye(3), np.eye(3)], rule).array.sum())
"""
    run = [sys.executable, "-c", script]
    done = subprocess.run(run, input="p a.shape\nc\n", capture_output=True, text=True, timeout=60)
    assert "(3, 3)" in done.stdout and "sum 3.0" in done.stdout, done.stderr


def test_a_function_may_call_voxfuse_and_read_its_job(scans, monkeypatch):
    def rule(a, b, job):
        assert job.spacing == (2.5, 2, 2) and job.sources[0].stats.max == 1000
        return vf.filter(a, "median", size=3).array

    assert vf.fuse(scans, rule).shape == scans[0].shape


@pytest.mark.parametrize(
    ("rule", "keywords", "kind", "words"),
    [
        (lambda a, b: None, {}, vf.PluginError, "returned None"),
        (lambda a, b: a.T, {}, vf.PluginError, r"\(12, 14, 16\), not of \(16, 14, 12\)"),
        (lambda a, b: a * 1j, {}, vf.PluginError, "real numbers"),
        (lambda a, b, c: a, {}, vf.UsageError, "takes 3 sources"),
        (lambda: 0, {}, vf.UsageError, "takes no array"),
        (glow, {"treshold": 1}, vf.UsageError, "threshold"),
        (glow, {"threshold": 2}, vf.UsageError, "threshold"),
        (glow, {"interp": "bicubic"}, vf.UsageError, "`interp`"),
        (vf.metric(lambda a, fused: 0), {}, vf.UsageError, "decorated as a metric"),
        (vf.fusion(raduis=1)(lambda a, b: a), {}, vf.UsageError, "raduis"),
        (3, {}, vf.UsageError, "id or a function"),
    ],
)
def test_mistakes_are_named(pair, rule, keywords, kind, words):
    with pytest.raises(kind, match=words):
        vf.fuse(pair, rule, **keywords)


def test_a_metric_sees_only_what_counts(pair):
    def mse(a, b, fused):
        return np.mean((fused - a) ** 2)

    def share(sources, fused, mask, scale=1.0):
        return scale * mask.mean() * len(sources)

    inside = pair[0] > 50
    scores = vf.metrics(pair, tones(pair[1]), [mse, (share, {"scale": 2.0})], mask=inside)
    expected = np.mean((tones(pair[1]) - tones(pair[0]))[inside] ** 2)
    assert list(scores.values()) == pytest.approx([expected, 4 * inside.mean()], rel=1e-4)
    assert list(vf.metrics(pair, pair[0], share)) == ["share"]


def test_a_filter_takes_other_volumes_and_may_measure_and_doubt(scans):
    ct, mr = scans

    @vf.filter
    def above(values, other, level=0.0):
        kept = (values > level) & (other >= 0)
        return {"values": kept, "measurements": {"kept": kept.sum()}, "doubts": "few"}

    with pytest.warns(vf.DoubtWarning, match="above: few"):
        bone = vf.filter(ct, above, other=mr, level=500)
    np.testing.assert_array_equal(bone, ct.array > 500)
    assert bone.is_labels and bone.doubts == ["few"]
    assert bone.measurements["kept"] == (ct.array > 500).sum()
    np.testing.assert_array_equal(vf.read(ct, steps=[np.abs]), np.abs(ct.array))


def test_a_filter_tells_a_file_from_a_model(scans):
    def apply(values, other, model):
        return model(values, other)

    result = vf.filter(scans[0], apply, other="ct.nii", model=np.subtract)
    assert np.all(result.array == 0)


def test_text_and_none_are_swept_too(pair):
    calls = []

    def rule(a, b, how="x", limit=None):
        calls.append((how, limit))
        return a

    sweep = (rule, {"how": ["x", "y"], "limit": [None, 2]})
    records = vf.compare(pair, sweep, metrics="sd").records()
    assert calls == [("x", None), ("x", 2), ("y", None), ("y", 2)]
    assert records[2]["strategy"] == "rule how=y limit=None"


def test_looks_and_projections_may_be_functions(scans):
    ct, _ = scans

    def red_bone(values, start=500.0):
        return 1, 0, 0, values > start

    middle = np.asarray(vf.render(ct, transfer=red_bone, size=48))[24, 24]
    assert middle[0] > 80 and middle[0] > 2 * middle[1]
    nothing = vf.render(ct, transfer=(red_bone, {"start": 2000.0}), size=48, cut="none")
    assert np.asarray(nothing)[..., :3].max() == 0
    grey = vf.slice(ct, tone=lambda values: np.full_like(values, 0.5), size=64, annotations=False)
    assert abs(int(grey.array[32, 32, 0]) - 128) <= 1
    own = vf.project_stack(ct, lambda samples: np.fmax.reduce(samples, axis=1))
    np.testing.assert_array_equal(own, vf.project_stack(ct, "maximum"))


def test_a_wgsl_form_serves_the_sample_stage(scans):
    @vf.fusion(radius=0, wgsl="fn fuse(s: Sources, at: Place) -> f32 { return s[0].tone; }")
    def first(a, b):
        return a

    options = {"size": 48, "grid": "first", "transfer": lambda v: (1, 1, 1, v > 0.7), "cut": "none"}
    lit = []
    for stage in ("voxel", "sample"):
        scene = vf.scene(scans, first, stage=stage, **options)
        scene.keys["view"]["camera"] = {"height_mm": 60, "target_mm": [0, 0, 0]}
        lit.append(scene.render().array[..., 0] > 20)
    assert lit[0].mean() > 0.1 and np.mean(lit[0] != lit[1]) < 0.03


PLUGIN_FILE = '''
    from __future__ import annotations
    from pathlib import Path
    from typing import Annotated
    import numpy as np
    import voxfuse as vf
    from voxfuse import metric

    Path("was-run").touch()
    USUAL = 0.25

    @vf.fusion(radius=0)
    def my_mix(a: np.ndarray, b: np.ndarray, share: Annotated[float, vf.Param(0, 1)] = USUAL):
        """Mixes two."""
        return (1 - share) * a + share * b

    USUAL = 0.9

    @metric(better="lower")
    def spread(a, b, fused):
        return fused.std()

    @vf.reader(extensions=["lab"])
    def lab(path):
        return {"values": np.loadtxt(path), "affine": np.diag([2, 2, 2, 1])}
'''


def without_the_package():
    """An interpreter that has NumPy, and nothing else."""
    Path("bare").mkdir()
    for entry in Path(np.__file__).parent.parent.glob("numpy*"):
        Path("bare", entry.name).symlink_to(entry)
    program = Path("bare-python").absolute()
    program.write_text(
        f'#!/bin/sh\nPYTHONPATH="{Path.cwd()}/bare" exec "{sys.executable}" -S "$@"\n'
    )
    program.chmod(0o755)
    assert subprocess.run([program, "-c", "import voxfuse"], capture_output=True).returncode
    return str(program)


@pytest.mark.parametrize("has_package", [True, False])
def test_a_decorated_file_serves_the_command_line(pair, has_package, monkeypatch):
    if not has_package:
        monkeypatch.setenv("VOXFUSE_PYTHON", without_the_package())
    Path("mine.py").write_text(textwrap.dedent(PLUGIN_FILE))
    vf.add_plugins("mine.py")
    shown = command_json("plugin", "show", "my_mix")
    assert shown["summary"] == "Mixes two." and shown["neighbourhood"] == "none"
    assert (shown["params"][0]["default"], shown["params"][0]["max"]) == (0.25, 1)
    assert not Path("was-run").exists(), "listing plugins ran the script"

    vf.write("a.nii", pair[0])
    vf.write("b.nii", pair[1])
    command("fuse", "a.nii", "b.nii", "-s", "my_mix", "-p", "share=0.5", "-o", "mix.nii")
    expected = (tones(pair[0]) + tones(pair[1])) / 2
    np.testing.assert_allclose(vf.read("mix.nii"), expected, atol=1e-6)
    assert vf.metrics(pair, "mix.nii", "spread")["spread"] == pytest.approx(
        tones(expected).std(), 1e-3
    )
    np.savetxt("scan.lab", np.eye(3))
    assert vf.read("scan.lab").spacing == (2, 2, 2)


def test_a_decorated_file_installs_passes_the_check_and_is_reloaded(pair):
    text = "import voxfuse as vf\n@vf.fusion(radius=0)\ndef half(a, b):\n    return a / 2\n"
    Path("half.py").write_text(text)
    command("plugin", "check", "half.py")
    command("plugin", "install", "half.py")
    assert vf.fuse(pair, "half").array.max() == pytest.approx(0.5)
    Path(vf.plugin("half")["origin"]).write_text(text.replace("/ 2", "/ 4"))
    assert vf.fuse(pair, "half").array.max() == pytest.approx(0.25)


def test_a_declaration_that_needs_the_script_to_run_is_explained():
    text = "import os, voxfuse as vf\n\n@vf.fusion(radius=os.cpu_count())\ndef rule(a, b): ...\n"
    Path("rule.py").write_text(text)
    vf.add_plugins(".")
    with pytest.warns(vf.VoxfuseWarning, match=r"rule.py.*3.*needs `os`"):
        assert "rule" not in [plugin["id"] for plugin in vf.plugins("fusion")]


def test_a_released_script_and_a_compiled_plugin_load(pair):
    header = '# --- voxfuse ---\n# sources = ["a", "b"]\n# ---\n'
    Path("second.py").write_text(header + "def fuse(block):\n    return block.sources[1].value\n")
    vf.add_plugins("second.py")
    np.testing.assert_array_equal(vf.fuse(pair, "second"), pair[1])

    built = HERE.parents[2] / "target/debug" if len(HERE.parents) > 3 else HERE
    library = next(it for place in (HERE, built) for it in place.glob("*plugin_standard.[sd][oy]*"))
    vf.add_plugins(library)
    assert vf.plugin("fusion/maximum")["origin"] == str(library)
    expected = np.maximum(*map(tones, pair))
    np.testing.assert_allclose(vf.fuse(pair, "maximum"), expected, atol=1e-6)


def test_a_function_that_can_ask_for_colours_gets_the_sources_own(pair):
    sources = [vf.Source(pair[0], colour_table="hot"), pair[1]]

    def warmth(colours):
        return colours[..., 0] - colours[..., 2]

    by_form = vf.fuse(sources, vf.fusion(form="colour")(lambda a, b: warmth(a)))
    by_job = vf.fuse(sources, lambda a, b, job: warmth(job.sources[0].colour))
    assert by_form.array.max() > 0.9
    np.testing.assert_array_equal(by_form, by_job)
    # One that cannot has the same tones, though no colours are made for it.
    windowed = [vf.Source(pair[0], tone=("window", {"window": 20, "level": 50})), pair[1]]
    expected = np.clip((pair[0] - 40) / 20, 0, 1)
    np.testing.assert_allclose(vf.fuse(windowed, lambda a, b: a), expected, atol=1e-5)


def test_a_plugin_is_made_checked_and_installed(pair):
    source = vf.new_plugin("mine")
    assert "passed" in {trial["verdict"] for trial in vf.check_plugin("mine")}
    (copy,) = vf.install_plugin("mine")
    assert copy.read_text() == source.read_text()
    assert vf.fuse(pair, "mine").shape == pair[0].shape
    source.write_text(source.read_text() + "\ndef fuse(job):\n    return 1 / 0\n")
    with pytest.raises(vf.PluginError, match="ZeroDivisionError"):
        vf.check_plugin("mine")
    with pytest.raises(vf.UsageError, match="wgsl"):
        vf.new_plugin("other", "fortran")
