"""The commands in a release's `cases.toml`, each run on a copy of that release's files."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomllib
from program import Program

# What a case can read.
INPUT_FOLDERS = ["scans", "scenes", "stored", "tables"]


@dataclass(frozen=True)
class Case:
    name: str
    line: str
    ignored_keys: list[str]

    def run(self, program: Program, release: Path, scratch: Path) -> Path:
        """Returns the output: the file that `{out}` starts the name of, or else what is printed."""
        folder = scratch / "cases" / self.name
        for name in INPUT_FOLDERS:
            shutil.copytree(release / name, folder / name)
        (folder / "plugins").symlink_to(scratch / "plugins")
        printed = program.output(self.line.replace("{out}", self.name), folder)
        for word in self.line.split():
            if word.startswith("{out}."):
                return folder / word.replace("{out}", self.name)
        output = folder / f"{self.name}.json"
        output.write_text(printed)
        return output


def read_plan(release: Path) -> dict[str, Any]:
    return tomllib.loads((release / "cases.toml").read_text())


def cases_of(release: Path) -> list[Case]:
    cases = []
    for name, entry in read_plan(release)["cases"].items():
        if isinstance(entry, str):
            cases.append(Case(name, entry, []))
        else:
            cases.append(Case(name, entry["run"], entry["ignore"]))
    return cases
