"""Stubs, docstrings and the manual."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import voxfuse as vf
from conftest import document


def test_the_stubs_match_the_native_module():
    pytest.importorskip("mypy")
    Path("allowed").write_text("voxfuse._core.__all__\n")
    run = [sys.executable, "-m", "mypy.stubtest", "voxfuse._core", "--allowlist", "allowed"]
    done = subprocess.run(run, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_everything_public_has_a_docstring_that_names_its_arguments_and_is_in_the_manual():
    manual = document("python.md").read_text()
    for name in set(vf.__all__) - {"__version__"}:
        public = getattr(vf, name)
        assert public.__doc__, name
        assert re.search(rf"`(@?vf\.)?{name}\b", manual), name
        if inspect.isclass(public):
            for member, value in vars(public).items():
                is_code = inspect.isfunction(value) or isinstance(value, property)
                assert member.startswith("_") or not is_code or value.__doc__, (name, member)
        elif "Args:" in public.__doc__ and name not in ("fusion", "metric", "transfer"):
            for argument in inspect.signature(public).parameters:
                assert re.search(rf"\b{argument}\b", public.__doc__), (name, argument)
