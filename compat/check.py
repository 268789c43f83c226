"""Holds a binary to what each release recorded. Start it with `./x compat [WORD...]`."""

import argparse
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import built_ins
import command_line
import values
from cases import Case, cases_of
from program import RELEASES, Failed, Program

import plugins

PROBLEMS_SHOWN = 5


@dataclass(frozen=True)
class Check:
    name: str
    find_problems: Callable[[], list[str]]


def check_case(case: Case, program: Program, release: Path, scratch: Path) -> list[str]:
    try:
        output = case.run(program, release, scratch)
    except Failed as failure:
        return [str(failure)]
    return values.differences(output, release / "expected")


def command_line_checks(program: Program, release: Path, scratch: Path) -> Iterator[Check]:
    empty = scratch / "empty"
    empty.mkdir(parents=True)
    recorded = release / "command-line"
    yield Check("command-line", partial(command_line.check_method, program, empty))
    for line in (recorded / "lines.txt").read_text().splitlines():
        yield Check(f"command-line {line}", partial(command_line.check_line, program, line, empty))
    yield Check("built-ins", partial(built_ins.check, program, recorded / "built-ins.txt", empty))


def check_release(binary: Path, release: Path, target: Path, words: list[str]) -> bool:
    # The outputs stay here until the next run, to be looked at.
    scratch = target / "compat" / release.name
    shutil.rmtree(scratch, ignore_errors=True)
    program = Program(binary, scratch)

    def is_wanted(name: str) -> bool:
        return not words or any(word in name.split()[0] for word in words)

    cases = [case for case in cases_of(release) if is_wanted(case.name)]
    if any("--plugins" in case.line for case in cases):
        plugins.build(release, scratch, target)
    checks = [
        Check(case.name, partial(check_case, case, program, release, scratch)) for case in cases
    ]
    checks += [c for c in command_line_checks(program, release, scratch) if is_wanted(c.name)]

    failures = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = pool.map(lambda check: check.find_problems(), checks)
        for check, problems in zip(checks, outcomes, strict=True):
            failures += bool(problems)
            for problem in problems[:PROBLEMS_SHOWN]:
                print(f"FAILED {check.name}: {problem}", flush=True)
    print(f"release {release.name}: {len(checks) - failures} of {len(checks)} checks pass")
    return bool(checks) and failures == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, required=True, help="the voxfuse to check")
    parser.add_argument("--target", type=Path, required=True, help="cargo's target folder")
    parser.add_argument("words", nargs="*", help="only the checks whose names hold one of these")
    arguments = parser.parse_args()
    target = arguments.target.resolve()
    passed = [
        check_release(arguments.binary, release, target, arguments.words)
        for release in sorted(RELEASES.iterdir())
    ]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
