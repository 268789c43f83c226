"""The names that scenes and scripts rely on: built-in plugins and steps, and their parameters."""

import json
import re
from pathlib import Path

from program import Program


def names(program: Program, folder: Path) -> list[str]:
    """A line for each plugin and step, each of its parameters, and each of their choices."""
    lines = []
    for plugin in json.loads(program.output("plugin list --json", folder)):
        owner = f"{plugin['kind']} {plugin['id']}"
        lines.append(owner)
        for param in plugin["params"]:
            lines.append(f"{owner} {param['name']}")
            lines.extend(f"{owner} {param['name']}={choice}" for choice in param.get("choices", []))
    steps = program.output("filter --help", folder).partition("\nFilters")[2].partition("\n\n")[0]
    for step in re.findall(r"^  (\S+)", steps, re.MULTILINE):
        lines.append(f"filter {step}")
        page = program.output(f"filter {step} --help", folder)
        lines.extend(f"filter {step} {name}" for name in re.findall(r"^  (\w+): ", page, re.M))
    return lines


def record(program: Program, file: Path, folder: Path) -> None:
    file.write_text("".join(f"{line}\n" for line in names(program, folder)))


def check(program: Program, file: Path, folder: Path) -> list[str]:
    present = set(names(program, folder))
    return [f"{line} is gone" for line in file.read_text().splitlines() if line not in present]
