"""Runs the side-by-side benchmarks and prints a Markdown table. Start it with `./x bench`."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import ROOT, Bench, Row

Case = Callable[[Bench], Iterator[Row]]


def find_cases() -> dict[str, Case]:
    """Every case, as FILE/NAME without the `case_` prefixes."""
    cases: dict[str, Case] = {}
    for path in sorted(Path(__file__).parent.glob("case_*.py")):
        for name, case in vars(importlib.import_module(path.stem)).items():
            if name.startswith("case_") and callable(case):
                cases[f"{path.stem.removeprefix('case_')}/{name.removeprefix('case_')}"] = case
    return cases


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table_line(row: Row) -> str:
    """A row as a line of the table."""
    peer = ratio = ""
    if row.theirs is not None:
        peer = f"{row.peer} {figure(row.theirs)} {row.unit}"
        if row.at_most is not None:
            ratio = f"{row.ours / row.theirs:.2f} of the peer's"
        else:
            ratio = f"{row.theirs / row.ours:.2f}x"
    bounds = (
        (row.at_least, "at least {:g}x"),
        (row.at_most, "at most {:g}"),
        (row.limit, "under {:.4g} " + row.unit),
    )
    target = ", ".join(text.format(bound) for bound, text in bounds if bound is not None)
    verdict = "" if row.met() else " **missed**"
    return f"| {row.job} | {figure(row.ours)} {row.unit} | {peer} | {ratio} | {target}{verdict} |"


def main() -> int:
    """Runs the chosen cases; fails if one cannot run or misses its target."""
    parser = argparse.ArgumentParser(prog="./x bench", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only the cases whose name holds one of these")
    parser.add_argument("--list", action="store_true", help="name the cases and stop")
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median")
    parser.add_argument("--build", type=Path, default=ROOT / "target/debug", help="built programs")
    options = parser.parse_args()

    cases = find_cases()
    chosen = [name for name in cases if any(part in name for part in options.names or [""])]
    if options.list:
        print("\n".join(chosen))
        return 0
    if not chosen:
        parser.error(f"no such case; there are: {', '.join(cases)}")
    data = os.environ.get("VOXFUSE_TEST_DATA")
    if not data:
        parser.error("set VOXFUSE_TEST_DATA to the folder of real scans (see docs/contributing.md)")

    print("| Job | voxfuse | Peer | Ratio | Target |\n|---|---|---|---|---|")
    failed = False
    for name in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(Path(data).resolve(), options.build, Path(scratch), options.repeats)
            try:
                for row in cases[name](bench):
                    print(table_line(row), flush=True)
                    failed |= not row.met()
            except Exception:  # One broken case must not hide the others' figures.
                print(f"{name} could not run:\n{traceback.format_exc()}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
