"""The viewer on the head pair and a cine, from each input event to a virtual display."""

from __future__ import annotations

import ctypes
import itertools
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from harness import Bench, Row

WIDTH, HEIGHT = 1600, 1000
# The middles of the four views.
AXIAL, VOLUME, CORONAL, SAGITTAL = (690, 280), (1300, 280), (690, 750), (1300, 750)
SLICES = [AXIAL, CORONAL, SAGITTAL]
LEFT_BUTTON, WHEEL_UP, WHEEL_DOWN = 1, 4, 5
# A picture that is caught while it is being copied to the screen counts once.
COPY_SECONDS = 0.012

Point = tuple[int, int]


class Screen:
    """An X display. Events go straight to XTEST, since starting a tool would be timed too."""

    def __init__(self, name: str, frame_buffer: Path) -> None:
        self.name = name
        self._x11, self._xtest = ctypes.CDLL("libX11.so.6"), ctypes.CDLL("libXtst.so.6")
        self._x11.XOpenDisplay.restype = ctypes.c_void_p
        self._display = ctypes.c_void_p(self._x11.XOpenDisplay(name.encode()))
        # An XWD file ends with its pixels.
        start = frame_buffer.stat().st_size - 4 * WIDTH * HEIGHT
        self._pixels = np.memmap(frame_buffer, np.uint8, "r", start, (HEIGHT, WIDTH, 4))

    def close(self) -> None:
        """Lets go of the display."""
        self._x11.XCloseDisplay(self._display)

    def _send(self, event: str, *arguments: int) -> None:
        getattr(self._xtest, f"XTestFake{event}Event")(self._display, *arguments, ctypes.c_ulong(0))
        self._x11.XFlush(self._display)

    def move(self, to: Point) -> None:
        """Moves the mouse."""
        self._send("Motion", -1, *to)

    def button(self, number: int, *states: bool) -> None:
        """Presses and releases a mouse button."""
        for is_down in states:
            self._send("Button", number, is_down)

    def key(self, character: str) -> None:
        """Types one key."""
        code = self._x11.XKeysymToKeycode(self._display, ctypes.c_ulong(ord(character))) & 0xFF
        for is_down in (True, False):
            self._send("Key", code, is_down)

    def patch(self, middle: Point) -> bytes:
        """A sample of the green channel around a point."""
        x, y = middle
        return self._pixels[y - 60 : y + 60 : 4, x - 60 : x + 60 : 4, 1].tobytes()

    def shows_anatomy(self, middle: Point) -> bool:
        """Whether much around a point is lighter than the interface."""
        return bool(np.mean(np.frombuffer(self.patch(middle), np.uint8) > 45) > 0.25)


@contextmanager
def _running(
    command: list[str | Path], environment: dict[str, str] | None = None
) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def _screen(folder: Path) -> Iterator[Screen]:
    size = f"{WIDTH}x{HEIGHT}x24"
    options = ["-displayfd", "1", "-nolisten", "tcp", "-nocursor", "-screen", "0", size]
    with _running(["Xvfb", *options, "-fbdir", folder]) as server:
        assert server.stdout is not None
        screen = Screen(f":{server.stdout.readline().strip()}", folder / "Xvfb_screen0")
        try:
            yield screen
        finally:
            screen.close()


def _seconds_until(start: float, has_come: Callable[[], bool]) -> float:
    while not has_come():
        if time.perf_counter() - start > 60:
            raise RuntimeError("the viewer did not answer within a minute")
        time.sleep(0.002)
    return time.perf_counter() - start


def _latency_ms(screen: Screen, act: Callable[[], None], views: list[Point]) -> float:
    """From an event until every one of `views` shows something else."""
    time.sleep(0.15)
    before, start = {view: screen.patch(view) for view in views}, time.perf_counter()
    act()
    return 1e3 * _seconds_until(start, lambda: all(screen.patch(v) != before[v] for v in views))


def _load(pid: int, seconds: float) -> float:
    """The cores that a process uses over the next `seconds`."""

    def ticks() -> int:
        return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))

    before = ticks()
    time.sleep(seconds)
    return (ticks() - before) / os.sysconf("SC_CLK_TCK") / seconds


def _settle(pid: int) -> None:
    _seconds_until(time.perf_counter(), lambda: _load(pid, 0.5) < 0.05)


def _orbit_ms(screen: Screen, seconds: float) -> float:
    """The mean time between different pictures while the mouse drags at 125 Hz."""
    screen.move(VOLUME)
    screen.button(LEFT_BUTTON, True)
    start, last = time.perf_counter(), screen.patch(VOLUME)
    changes: list[float] = []
    for step in itertools.takewhile(lambda _: time.perf_counter() - start < seconds, range(900)):
        screen.move((VOLUME[0] - step, VOLUME[1] + 100))
        time.sleep(0.008)
        now, patch = time.perf_counter(), screen.patch(VOLUME)
        if patch != last and (not changes or now - changes[-1] > COPY_SECONDS):
            changes.append(now)
        last = patch
    screen.button(LEFT_BUTTON, False)
    return 1e3 * seconds / max(len(changes), 1)


def _play_ms(screen: Screen, seconds: float) -> float:
    """The mean time between different pictures in the slowest slice, while a series plays."""
    last = {view: screen.patch(view) for view in SLICES}
    changes: dict[Point, list[float]] = {view: [] for view in SLICES}
    start = time.perf_counter()
    while time.perf_counter() - start < seconds:
        time.sleep(0.004)
        for view, times in changes.items():
            now, patch = time.perf_counter(), screen.patch(view)
            if patch != last[view] and (not times or now - times[-1] > COPY_SECONDS):
                times.append(now)
            last[view] = patch
    return 1e3 * seconds / max(min(map(len, changes.values())), 1)


@contextmanager
def _viewer(
    bench: Bench, screen: Screen, state: Path, scans: list[str], is_up: Callable[[], bool]
) -> Iterator[tuple[int, float]]:
    """A viewer that is at rest and has the keyboard: its process, and the seconds to `is_up`."""
    environment = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"}
    environment |= {"DISPLAY": screen.name, "XDG_STATE_HOME": str(state)}
    environment |= {"WINIT_X11_SCALE_FACTOR": "1"}
    start = time.perf_counter()
    command: list[str | Path] = [
        bench.build / "voxfuse",
        "view",
        *(bench.data / it for it in scans),
    ]
    with _running([*command, "--window", f"{WIDTH}x{HEIGHT}"], environment) as viewer:
        first = _seconds_until(start, is_up)
        focus = ["xdotool", "search", "--onlyvisible", "--name", "voxfuse", "windowfocus"]
        subprocess.run(focus, env=environment, check=True)
        screen.move(AXIAL)
        _settle(viewer.pid)
        yield viewer.pid, first


def _cine_ms(bench: Bench, screen: Screen, state: Path) -> float:
    scans = ["cine-mri/short-axis.nii.gz"]
    with _viewer(bench, screen, state, scans, lambda: any(map(screen.shows_anatomy, SLICES))):
        screen.key(" ")
        return _play_ms(screen, 4.0)


def _session(bench: Bench, screen: Screen, state: Path) -> list[float]:
    def is_up() -> bool:
        return all(map(screen.shows_anatomy, SLICES))

    scans = ["head/ct", "head/mri_aligned.nii.gz"]
    with _viewer(bench, screen, state, scans, is_up) as (pid, first):
        wheel = [lambda: screen.button(WHEEL_UP, True, False)] * 8
        wheel += [lambda: screen.button(WHEEL_DOWN, True, False)] * 8
        step = statistics.median(_latency_ms(screen, turn, [AXIAL]) for turn in wheel)
        keys = [lambda: screen.key("]"), lambda: screen.key("[")] * 8
        weight = statistics.median(_latency_ms(screen, key, SLICES) for key in keys)
        _settle(pid)
        orbit = _orbit_ms(screen, 4.0)
        _settle(pid)
        return [first, step, weight, orbit, 100 * _load(pid, 2.0)]


def case_viewer(bench: Bench) -> Iterator[Row]:
    """Launching, stepping, changing the weight, orbiting, idling and playing, at 1600x1000."""
    sessions = []
    for repeat in range(bench.repeats):
        folder = bench.scratch / f"viewer-{repeat}"
        folder.mkdir()
        with _screen(folder) as screen:
            figures = _session(bench, screen, folder)
        folder /= "cine"
        folder.mkdir()
        with _screen(folder) as screen:
            sessions.append([*figures, _cine_ms(bench, screen, folder)])
    first, step, weight, orbit, idle, cine = map(statistics.median, zip(*sessions, strict=True))
    yield Row("viewer: launch to three fused slices", first, "s", limit=3.0)
    yield Row("viewer: a slice step", step, "ms", limit=50.0)
    yield Row("viewer: a weight change, in three slices", weight, "ms", limit=50.0)
    yield Row("viewer: a frame while orbiting", orbit, "ms", limit=1e3 / 15)
    yield Row("viewer: processor use when idle", idle, "% of a core", limit=1.0)
    yield Row("viewer: a frame of a playing cine, in three slices", cine, "ms", limit=1e3 / 25)
