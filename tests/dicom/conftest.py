"""Runs the command in each test's own folder, with the makers of DICOM files at hand."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "host/formats/tests/formats/python"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line, which must fail with the words `refused` if there are any."""
    monkeypatch.chdir(tmp_path)

    def run(line, refused=None):
        command = [os.environ["VOXFUSE_BINARY"], *line.split()]
        ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
        said = ended.stdout + ended.stderr
        assert (ended.returncode != 0) == (refused is not None), said
        assert (refused or "") in said and "panicked" not in said, said
        assert "secret" not in said.lower(), said
        return said

    return run
