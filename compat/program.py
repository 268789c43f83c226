"""Runs a voxfuse binary apart from the user's own plugins and cache."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

RELEASES = Path(__file__).resolve().parent / "releases"

# Exit codes.
MISSING_INPUT = 1
USAGE_ERROR = 2
DOUBTFUL = 3


class Program:
    def __init__(self, binary: Path, home: Path) -> None:
        self.binary = binary.resolve()
        self.environment = os.environ | {
            "XDG_DATA_HOME": str(home / "data"),
            "VOXFUSE_CACHE_MB": "0",
            "VOXFUSE_PLUGIN_PATH": "",
            "VOXFUSE_PYTHON": sys.executable,
            "PYTHONDONTWRITEBYTECODE": "1",
        }

    def run(self, line: str, folder: Path) -> subprocess.CompletedProcess[str]:
        """Runs the arguments in `line`, which are quoted as in a shell."""
        command = [str(self.binary), *shlex.split(line)]
        return subprocess.run(
            command, cwd=folder, env=self.environment, capture_output=True, text=True
        )

    def output(self, line: str, folder: Path, may_doubt: bool = False) -> str:
        """What a run prints. It has to succeed."""
        outcome = self.run(line, folder)
        if outcome.returncode not in ([0, DOUBTFUL] if may_doubt else [0]):
            raise Failed(
                f"`voxfuse {line}` ends with {outcome.returncode}: {outcome.stderr.strip()}"
            )
        return outcome.stdout


class Failed(Exception):
    """A run that had to succeed did not."""
