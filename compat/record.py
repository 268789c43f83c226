"""Records a release, in its own checkout. Start it with `./x compat record [PART...]`.

Nothing is recorded twice, since a later build must never stand in for the release.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import built_ins
import command_line
import rust_api
import rustdoc
import scans
import values
from cases import cases_of, read_plan
from program import RELEASES, Program

import plugins

PARTS = ["api", "command-line", "scans", "stored", "expected"]


def record_stored(program: Program, release: Path, scratch: Path) -> None:
    """The files that the release writes and a user keeps."""
    stored = release / "stored"
    stored.mkdir()
    for line in read_plan(release)["stored"]:
        program.output(line, release, may_doubt=True)
    # Reports are only ever written.
    for pattern in ["*.html", "*.png", "*.tex", "*.csv"]:
        for report in stored.rglob(pattern):
            report.unlink()
    plugins.record_templates(program, release, scratch)

    # Only the viewer and the library write transfer functions.
    example = plugins.ROOT / "host" / "formats" / "examples" / "write_transfer_functions.rs"
    example.parent.mkdir(exist_ok=True)
    shutil.copy(release / "tables" / example.name, example)
    try:
        command = ["cargo", "run", "-p", "voxfuse-formats", "--example", example.stem, str(stored)]
        subprocess.run(command, cwd=plugins.ROOT, check=True)
    finally:
        example.unlink()


def record_expected(program: Program, release: Path, scratch: Path, target: Path) -> None:
    """The output of each case that has none yet."""
    expected = release / "expected"
    expected.mkdir(exist_ok=True)
    plugins.build(release, scratch, target)
    for case in cases_of(release):
        if not any(expected.glob(f"{case.name}.*")):
            values.keep(case.run(program, release, scratch), expected, case.ignored_keys)


def record(part: str, program: Program, release: Path, scratch: Path, target: Path) -> None:
    if part != "expected" and (release / part).exists():
        sys.exit(f"{release / part} is recorded already; a new release needs a new version")
    match part:
        case "api":
            rust_api.write_checks(rustdoc.document(plugins.ROOT, scratch), release / part)
        case "command-line":
            (release / part).mkdir()
            command_line.record(program, release / part / "lines.txt", scratch)
            built_ins.record(program, release / part / "built-ins.txt", scratch)
        case "scans":
            scans.write_scans(release / part)
        case "stored":
            record_stored(program, release, scratch)
        case "expected":
            record_expected(program, release, scratch, target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, required=True, help="the release's voxfuse")
    parser.add_argument("--target", type=Path, required=True, help="cargo's target folder")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")

    for part in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            program = Program(arguments.binary, scratch)
            release = RELEASES / program.output("--version", scratch).split()[-1]
            if not (release / "cases.toml").exists():
                sys.exit(f"write {release}/cases.toml first: see docs/contributing.md")
            record(part, program, release, scratch, arguments.target.resolve())


if __name__ == "__main__":
    main()
