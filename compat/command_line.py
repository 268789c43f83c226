"""Records every command, flag and value that a release takes, and tries them on a later binary.

A line ends in `--help`, so that it is parsed and nothing is run: arguments are parsed from left to
right, and a wrong one ends the program before the help is reached. That cannot notice a new
required argument, so the help's own examples are run too, where their inputs are missing: they have
to get as far as looking for them.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from program import MISSING_INPUT, USAGE_ERROR, Program

# Documented, though not in the help. The other hidden commands are for child processes.
HIDDEN_COMMANDS = ["manual"]
# Their examples would do real work.
COMMANDS_WITHOUT_INPUTS = {"demo", "view", "doctor", "plugin", "completions"}

SIDES = "left right anterior posterior superior inferior front back above below"
# Values to try for a flag, or else for its placeholder, beside the "possible values" in its help.
# Those that the release takes are recorded.
VALUES = {
    "--axis": "x y z 1,0,1 -1,0,0",
    "--background": "black white transparent 0.1,0.2,0.3",
    "--frame": "1 all",
    "--from": SIDES,
    "--grid": "first finest union like.nii.gz",
    "--interp": "nearest linear cubic",
    "--plane": "axial coronal sagittal",
    "--quality": "draft normal high best",
    "--range": "own shared -100,200",
    "--raw": "4x4x4:int16 4x4x4:float32:big:skip=16",
    "--stage": "voxel sample image voxel,sample,image",
    "--variant": "textbook vifb",
    "DEG": "30 -22.5",
    "KEY=VALUE": "key=1",
    "MIN,MAX": "0,600 -100,0.5",
    "N": "3",
    "N:KEY=VALUE,...": "1:series=3,suv=true",
    "V": "300 -0.5",
    "WxH": "320x200 320,200 320",
    "X,Y,Z": "0.5,1,2",
    "A,B,...": "a,b",
    "LABELS": "4,*name",
}
# For any other flag the first of these that it takes is enough.
ANY_VALUES = ["name", "0.5", "2"]

OPTION = re.compile(
    r"^ {2,6}(?:(?P<short>-\w), )?(?P<long>--[\w-]+)"
    r"(?:(?P<optional> \[|\[=)?\ ?<(?P<placeholder>[^>]+)>)?",
    re.MULTILINE,
)


def listed(label: str, text: str) -> list[str]:
    """The words of a note such as `[possible values: a, b]`."""
    notes = re.findall(rf"\[{label}: ([^\]]+)\]", " ".join(text.split()))
    return [word for note in notes for word in note.split(", ")]


def section(title: str, page: str) -> list[str]:
    """The indented lines under a heading."""
    found = re.search(rf"^{title}:\n((?:  .*\n?)+)", page, re.MULTILINE)
    return found[1].splitlines() if found else []


def option_lines(
    program: Program, command: str, option: re.Match[str], description: str, folder: Path
) -> Iterator[str]:
    """The ways of giving one option: under each of its names, with each of its values."""
    long_name = option["long"]
    separator = "=" if option["optional"] == "[=" else " "

    def line(name: str, value: str | None) -> str:
        given = name if value is None else name + separator + value
        return f"{command} {given} --help".strip()

    def taken(candidates: list[str]) -> list[str]:
        return [v for v in candidates if program.run(line(long_name, v), folder).returncode == 0]

    values: list[str | None] = []
    if option["placeholder"]:
        known = VALUES.get(long_name, VALUES.get(option["placeholder"], "")).split()
        values += taken(listed("possible values", description) or known) or taken(ANY_VALUES)[:1]
        if not values:
            raise SystemExit(f"`{command} {long_name}` takes no value that was tried: see VALUES")
    if option["optional"] or not option["placeholder"]:
        values.append(None)
    for name in filter(None, [long_name, option["short"], *listed("alias(?:es)?", description)]):
        yield from (line(name, value) for value in values)


def lines_of(program: Program, command: str, folder: Path) -> Iterator[str]:
    """What the release takes for one command and those under it."""
    page = program.output(f"{command} -h", folder)
    yield f"{command} -h".strip()
    yield f"{command} --help".strip()

    options = list(OPTION.finditer(page))
    ends = [option.start() for option in options[1:]] + [len(page)]
    for option, end in zip(options, ends, strict=True):
        if option["long"] != "--help":
            yield from option_lines(program, command, option, page[option.end() : end], folder)

    for value in listed("possible values", "\n".join(section("Arguments", page))):
        yield f"{command} {value} --help"
    if command and command.split()[0] not in COMMANDS_WITHOUT_INPUTS:
        for example in section("Examples?", page):
            # A remark may follow, after a gap.
            line = example.strip().split("  ")[0].removeprefix("voxfuse ")
            if program.run(line, folder).returncode == MISSING_INPUT:
                yield line

    inner = re.findall(r"^  (\S+)", "\n".join(section("Commands", page)), re.MULTILINE)
    for name in inner + ([] if command else HIDDEN_COMMANDS):
        if name != "help":
            yield from lines_of(program, f"{command} {name}".strip(), folder)


def record(program: Program, file: Path, empty_folder: Path) -> None:
    lines = lines_of(program, "", empty_folder)
    file.write_text("".join(f"{line}\n" for line in lines))


def check_line(program: Program, line: str, empty_folder: Path) -> list[str]:
    outcome = program.run(line, empty_folder)
    wanted = 0 if line.endswith(("-h", "--help")) else MISSING_INPUT
    if outcome.returncode == wanted:
        return []
    return [f"ends with {outcome.returncode}, not {wanted}: {outcome.stderr.strip()}"]


def check_method(program: Program, empty_folder: Path) -> list[str]:
    """Shows that `--help` still hides no mistake before it, without which no line could fail."""
    mistakes = ["no-such-command", "render --no-such-flag", "render --stage no-such-stage"]
    return [
        f"`voxfuse {mistake} --help` is not refused"
        for mistake in mistakes
        if program.run(f"{mistake} --help", empty_folder).returncode != USAGE_ERROR
    ]
