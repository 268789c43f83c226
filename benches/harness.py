"""What the benchmark cases share: running programs, timing them in turn, and rows of results.

A case is a function `case_NAME(bench: Bench) -> Iterator[Row]` in a file `case_*.py`.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Row:
    """One figure of ours, with the peer's from the same run where there is a peer.

    `at_least` bounds peer / ours, `at_most` bounds ours / peer, and `limit` bounds ours itself.
    """

    job: str
    ours: float
    unit: str
    peer: str = ""
    theirs: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    limit: float | None = None

    def met(self) -> bool:
        """Whether every bound that the row has holds."""
        theirs = float("nan") if self.theirs is None else self.theirs
        return (
            (self.at_least is None or theirs >= self.at_least * self.ours)
            and (self.at_most is None or self.ours <= self.at_most * theirs)
            and (self.limit is None or self.ours <= self.limit)
        )


@dataclass(frozen=True)
class Finished:
    """A whole process: its wall time, its peak resident memory and its standard output."""

    seconds: float
    peak_mb: float
    stdout: str

    def json(self) -> Any:
        """The output, parsed."""
        return json.loads(self.stdout)


# A child's peak memory starts from its parent's, so a small interpreter does the measuring.
_MEASURE = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
with open(sys.argv[1], "w") as report:
    print(time.perf_counter() - start, megabytes, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Bench:
    """Where the scans, the built programs and scratch space are."""

    data: Path
    build: Path
    scratch: Path
    repeats: int

    def run(self, *command: str | Path) -> Finished:
        """Runs a program to its end with an empty voxfuse cache; raises if it fails."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
            report = Path(folder, "report")
            done = subprocess.run(
                [sys.executable, "-S", "-c", _MEASURE, report, *command],
                env={**os.environ, "VOXFUSE_CACHE_DIR": str(Path(folder, "cache"))},
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode != 0:
                raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
            seconds, peak_mb = map(float, report.read_text().split())
        return Finished(seconds, peak_mb, done.stdout)

    def voxfuse(self, *arguments: str | Path) -> Finished:
        """Runs the `voxfuse` binary."""
        return self.run(self.build / "voxfuse", *arguments)

    def example(self, name: str, *arguments: str | Path) -> Finished:
        """Runs one of the workspace's cargo examples."""
        return self.run(self.build / "examples" / name, *arguments)

    def in_turn(self, *measures: Callable[[], float], times: int = 1) -> list[float]:
        """The median of each measure, taken in turn so that drift affects them alike."""
        rounds = [[measure() for measure in measures] for _ in range(times * self.repeats)]
        return [statistics.median(column) for column in zip(*rounds, strict=True)]


def seconds(work: Callable[[], object]) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
