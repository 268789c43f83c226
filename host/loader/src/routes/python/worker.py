"""Runs one voxfuse plugin for a host: the twin of `mod.rs`. It imports only NumPy.

`Job` and `Source` are what a plugin's functions are handed.
"""

from __future__ import annotations

import faulthandler
import io
import json
import linecache
import math
import mmap
import os
import signal
import sys
import threading
import time
import traceback
import types
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from collections.abc import Callable

    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.float32]

MAIN_FUNCTIONS = {
    "fusion": "fuse",
    "transfer": "design",
    "tone-map": "curve",
    "projection": "project",
    "metric": "score",
    "filter": "filter",
    "reader": "read",
}
SYSTEM_FOLDERS = ("/proc", "/sys", "/dev", "/etc", "/run", "/usr/lib", "/usr/share")


class ResultError(Exception):
    """The plugin broke a rule, and a traceback would add nothing."""


class Refusal(Exception):
    """The plugin says that it cannot do this."""


class Cancelled(BaseException):
    """The user asked to stop. It passes through `except Exception`."""


class Host:
    """The pipes to the host, and the memory shared with it."""

    def __init__(self) -> None:
        # The protocol moves to descriptors of its own, out of reach of print() and input().
        self.requests = os.fdopen(os.dup(0), "rb")
        self.replies = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self.lock = threading.RLock()
        self.process = os.getpid()
        self.arena = -1
        self.memory = mmap.mmap(-1, 1)
        self.files: FileWatch | None = None

    def tell(self, kind: str, content: object) -> None:
        line = "\x1evoxfuse " + json.dumps({kind: content}, allow_nan=False) + "\n"
        with self.lock:
            self.replies.write(line.encode())
            self.replies.flush()

    def receive(self) -> Any:
        line = self.requests.readline()
        if not line:
            os._exit(0)
        return json.loads(line)

    def ask(self, kind: str, content: object) -> Any:
        with self.lock:
            self.tell(kind, content)
            return self.receive()

    def log(self, warning: bool, message: object) -> None:
        text = str(message).encode(errors="replace")
        if os.getpid() == self.process:
            self.tell("log", [warning, text.decode()])
        else:  # a child of the plugin's must not write into the protocol
            os.write(2, text + b"\n")

    def array(self, span: dict[str, int]) -> Floats:
        if 4 * (span["at"] + span["count"]) > len(self.memory):
            self.memory = mmap.mmap(self.arena, 0)
        return np.frombuffer(self.memory, np.float32, span["count"], 4 * span["at"])

    def store(self, numbers: Any) -> dict[str, int]:
        numbers = as_array(numbers)
        span: dict[str, int] = self.ask("allocate", numbers.size)
        self.array(span).reshape(numbers.shape)[...] = numbers
        return span


class Printer(io.TextIOBase):
    """Stands in for standard output and error, and logs each line."""

    encoding = "utf-8"

    def __init__(self, host: Host) -> None:
        self.host = host
        self.pending = ""

    def write(self, text: str) -> int:
        *lines, self.pending = (self.pending + text).replace("\r", "\n").split("\n")
        for line in filter(str.strip, lines):
            self.host.log(False, line)
        return len(text)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 2


class FileWatch:
    """Notes the files that a plugin opens, but for the system's and those of installed packages."""

    def __init__(self) -> None:
        libraries = [folder for folder in sys.path if folder.endswith("-packages")]
        folders = [os.path.dirname(os.__file__), *libraries, *SYSTEM_FOLDERS]
        self.ignored = tuple(os.path.join(folder, "") for folder in folders)
        self.seen: set[tuple[str, str]] = set()
        self.reported: set[tuple[str, str]] = set()
        self.only_modules = False
        sys.addaudithook(self.hear)

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or not isinstance(arguments[0], (str, bytes, os.PathLike)):
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))
        if os.path.basename(os.path.dirname(path)) == "__pycache__":
            # A module is read from its compiled copy, if that is up to date.
            module = os.path.basename(path).split(".")[0] + ".py"
            path = os.path.join(os.path.dirname(os.path.dirname(path)), module)
        if self.only_modules and not path.endswith(".py"):
            return
        if path.isprintable() and not path.startswith(self.ignored):
            is_output = arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND)
            self.seen.add(("written" if is_output else "read", path))

    def report(self, host: Host) -> None:
        new = self.seen.copy() - self.reported
        self.reported |= new
        if new:
            ways = ("read", "written")
            host.tell("opened", {way: [path for how, path in new if how == way] for way in ways})


class Params(dict):  # type: ignore[type-arg]
    """The parameters, as `params.gain` or `params["gain"]`."""

    def __getattribute__(self, name: str) -> Any:
        # A parameter may be called `values` or `items`.
        return self[name] if name in self else super().__getattribute__(name)

    def __getattr__(self, name: str) -> Any:
        declared = ", ".join(self) or "none"
        raise AttributeError(f"there is no parameter `{name}`; the declaration has: {declared}")


class Source:
    """One source on the job's voxels. Arrays are [k, j, i], and last until the call returns."""

    def __init__(self, host: Host, index: int, info: dict[str, Any], shape: tuple[int, ...]):
        self._host, self._index, self._shape = host, index, shape
        self.name: str = info["name"]
        self.kind: str = info["kind"]
        self.modality: str = info["modality"]
        self.unit: str = info["unit"]
        self.spacing = tuple(info["spacing"])
        self.segments = [types.SimpleNamespace(**segment) for segment in info["segments"]]

    def _read(self, form: int) -> Floats:
        return self._host.array(self._host.ask("read", [self._index, form]))

    def _ask(self, question: str, arguments: Any) -> NDArray[np.float64]:
        numbers = [x if math.isfinite(x) else None for x in map(float, np.ravel(arguments))]
        return np.array(self._host.ask("ask", [self._index, question, numbers]), np.float64)

    @cached_property
    def value(self) -> Floats:
        """Physical values; NaN where missing."""
        return self._read(0).reshape(self._shape)

    @cached_property
    def tone(self) -> Floats:
        """Values after the tone map, in 0..1; NaN where missing."""
        return self._read(1).reshape(self._shape)

    @cached_property
    def colour(self) -> Floats:
        """Red, green, blue and opacity along a last axis; all 0 where missing."""
        return self._read(2).reshape((*self._shape, 4))

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Where it has a value."""
        present: NDArray[np.bool_] = ~np.isnan(self.value)
        return present

    @cached_property
    def own_affine(self) -> NDArray[np.float64]:
        """The 4 by 4 matrix of the grid that it had before it was resampled."""
        return np.append(self._ask("grid", [])[3:], [0, 0, 0, 1]).reshape(4, 4)

    @cached_property
    def own_value(self) -> Floats:
        """All its physical values, on that grid."""
        return self._read(3).reshape(self._ask("grid", [])[:3].astype(int))

    @cached_property
    def stats(self) -> types.SimpleNamespace:
        """The `min`, `max`, `mean`, `sd` and `count` of the whole source."""
        low, high, mean, sd, count = self._ask("stats", []).tolist()
        return types.SimpleNamespace(min=low, max=high, mean=mean, sd=sd, count=int(count))

    def histogram(self, bins: int, low: float, high: float) -> NDArray[np.int64]:
        """The whole source's counts in equal bins."""
        return self._ask("histogram", [bins, low, high]).astype(np.int64)

    def tone_at(self, values: Any) -> NDArray[np.float64]:
        """What its tone map makes of any values."""
        return self._ask("tone", values).reshape(np.shape(values))

    def colour_at(self, values: Any) -> NDArray[np.float64]:
        """The colours that it shows any values with."""
        return self._ask("colour", values).reshape((*np.shape(values), 4))


class Job:
    """The one argument of every function of a plugin."""

    def __init__(self, host: Host, call: dict[str, Any]) -> None:
        setup = json.loads(call["setup"])
        self._host = host
        self.params = Params(setup["params"])
        self.stage: str = setup["stage"]
        self.shape = tuple(call["region"]["shape"])
        self.offset = tuple(call["region"]["offset"])
        self.grid_shape = tuple(setup["grid"]["shape"])
        self.affine = np.array([*setup["grid"]["affine"], [0, 0, 0, 1]], np.float64)
        self.spacing = tuple(math.hypot(*self.affine[:3, axis]) for axis in (2, 1, 0))
        self.prepared = host.array(call["prepared"])
        self._all = [Source(host, n, info, self.shape) for n, info in enumerate(setup["sources"])]
        self.sources = self._all[: len(self._all) - setup["extras"]]
        if call["function"] == "score":
            self.fused, *mask = self._all[len(self.sources) :]
            self.mask = mask[0].present if mask else None
        if call["function"] == "filter":
            self.input = self.sources[0]
            self.volumes = {source.name: source for source in self.sources[1:]}
        if call["function"] == "read":
            self.path: str = setup["path"]
            self.frame: int = setup["frame"]
        if call["function"] == "project":
            self.samples = host.array(call["samples"]).reshape(-1, call["steps"])
            self.depths = np.linspace(0, 1, call["steps"], dtype=np.float32)
            self.step_mm: float = call["step_mm"]

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """Where every source is present, and for a metric the fusion and the mask too."""
        counted: NDArray[np.bool_] = np.all([source.present for source in self._all], axis=0)
        return counted

    def log(self, message: object) -> None:
        """Tells the user something."""
        self._host.log(False, message)

    def warn(self, message: object) -> None:
        """Warns the user of something."""
        self._host.log(True, message)

    def fail(self, message: object) -> NoReturn:
        """Ends the call with an error for the user, and no traceback."""
        raise Refusal(message)

    def progress(self, done: float) -> None:
        """Reports the share of this call that is done, and ends it if the user has cancelled."""
        if not self._host.ask("progress", max(0.0, min(float(done), 1.0))):
            raise Cancelled

    @property
    def cancelled(self) -> bool:
        """Whether the user has asked to stop."""
        return not self._host.ask("progress", None)


def as_array(numbers: Any) -> NDArray[Any]:
    """Real numbers from an array, a list or a tensor; masked entries become NaN."""
    if hasattr(numbers, "detach"):
        numbers = numbers.detach().cpu()
    if hasattr(numbers, "filled"):
        numbers = numbers.astype(np.float32).filled(np.nan)
    array = np.asarray(numbers)
    if array.dtype.kind not in "biuf":
        what = "None" if numbers is None else f"a {type(numbers).__name__} of {array.dtype}"
        raise ResultError(f"real numbers are needed, not {what}")
    return array


def plain(result: Any, needed: set[str], optional: set[str]) -> dict[str, Any]:
    """A copy of a dict that has the right keys."""
    if not isinstance(result, dict) or not needed <= set(result) <= needed | optional:
        got = sorted(result) if isinstance(result, dict) else type(result).__name__
        keys = ", ".join([*sorted(needed), *(f"optionally {key}" for key in sorted(optional))])
        raise ResultError(f"the result must be a dict of {keys}, not {got}")
    return dict(result)


def pack_prepared(result: Any) -> tuple[Any, Any]:
    if not isinstance(result, dict):
        return {}, [] if result is None else result
    keys = {"numbers", "range", "unit", "modality", "segments", "output", "neighbourhood"}
    small = plain(result, set(), keys)
    reach = small.get("neighbourhood")
    if reach is not None and not isinstance(reach, str):
        small["neighbourhood"] = {"radius": [math.ceil(r) for r in np.broadcast_to(reach, 3)]}
    for segment in small.get("segments", []):
        plain(segment, {"source", "min", "max"}, {"offset", "name"})
    return small, small.pop("numbers", [])


def pack_layers(result: Any) -> tuple[Any, Any]:
    small = plain(result, {"min", "max", "layers"}, {"max_gradient", "hidden"})
    tables = [as_array(table) for table in dict(small["layers"]).values()]
    shapes = {table.shape for table in tables}
    if len(shapes) != 1 or tables[0].ndim not in (2, 3) or tables[0].shape[-1] != 4:
        wanted = "one shape, (columns, 4) or (rows, columns, 4)"
        raise ResultError(f"its layers must be arrays of {wanted}, not {sorted(shapes)}")
    small["rows"], small["columns"] = (1, *tables[0].shape)[-3:-1]
    hidden = small.pop("hidden", [])
    small["layers"] = [{"name": name, "hidden": name in hidden} for name in dict(small["layers"])]
    return small, np.stack(tables)


def pack_label(label_id: int, label: Any) -> dict[str, Any]:
    """One entry of `labels`: a name, or a name and a colour of three or four numbers."""
    if isinstance(label, str):
        return {"id": label_id, "name": label}
    name, colour = label
    return {"id": label_id, "name": name, "colour": [*colour, 1.0][:4]}


def pack_affine(affine: Any) -> Any:
    matrix = as_array(affine)
    if matrix.shape not in ((3, 4), (4, 4)):
        raise ResultError(f"an affine is 4 by 4, not {matrix.shape}")
    return matrix[:3]


def pack_image(result: Any, is_filter: bool) -> tuple[Any, Any]:
    keys = {"values", "affine", "unit", "modality", "labels", "doubts"}
    keys |= {"measurements", "aligned_with"} if is_filter else {"frames"}
    small = plain(result if isinstance(result, dict) else {"values": result}, set(), keys)
    if "affine" in small:
        small["affine"] = pack_affine(small["affine"])
    if isinstance(small.get("doubts"), str):
        small["doubts"] = [small["doubts"]]
    if "measurements" in small:
        # A measurement that is undefined becomes null.
        text = json.dumps(small["measurements"], default=lambda x: as_array(x).tolist())
        small["measurements"] = json.loads(text, parse_constant=lambda _: None)
    labels = small.pop("labels", False)
    if labels is not False:
        names = {} if labels is True else dict(labels)
        small["labels"] = [pack_label(*entry) for entry in names.items()]
        small["kind"] = "label"
    if "values" not in small:
        return small, []
    values = as_array(small.pop("values"))
    if values.ndim == 4 and values.shape[-1] == 4 and labels is False:
        small["kind"] = "colour"
    elif values.ndim not in (2, 3):
        wanted = "[k, j, i], [j, i] or, for colours, [k, j, i, 4]"
        raise ResultError(f"its values must be an array of {wanted}, not of {values.shape}")
    elif values.dtype == bool:
        small["kind"] = "label"
    small["shape"] = (1, *values.shape) if values.ndim == 2 else values.shape[:3]
    return small, values


def pack(call: dict[str, Any], job: Job, result: Any) -> tuple[Any, Any]:
    """Splits a result into its small parts and its numbers."""
    function = call["function"]
    if function == "prepare":
        return pack_prepared(result)
    if function in ("filter", "read"):
        return pack_image(result, function == "filter")
    if function == "design":
        return pack_layers(result)
    if function == "curve":
        small = plain(result, {"min", "max"}, {"tones", "above"})
        return small, small.pop("tones", [0, 1])
    if function == "score":
        score = as_array(math.nan if result is None else result)
        if score.size != 1:
            raise ResultError(f"`score` must return one number or None, not shape {score.shape}")
        return (float(score.item()) if np.isfinite(score).all() else None), []
    wanted: tuple[int, ...]
    if function == "project":
        wanted = job.samples.shape[:1]
    else:
        wanted = job.shape if call["channels"] == 1 else (*job.shape, 4)
    result = as_array(result)
    if result.shape != wanted:
        raise ResultError(f"`{function}` must return an array of {wanted}, not of {result.shape}")
    return None, result


def load(host: Host, plugin: types.ModuleType) -> tuple[Any, Any]:
    request = host.receive()
    path, text = request["path"], request["text"]
    host.arena = os.open(request["arena"], os.O_RDWR)
    host.memory = mmap.mmap(host.arena, 0)
    # Tracebacks quote the text that runs, even if the file has been edited since.
    linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
    # Last, so that a plugin called `select.py` or `scipy.py` hides nothing.
    sys.path.append(os.path.dirname(path))
    sys.argv = [path]
    plugin.__file__ = path
    sys.modules[plugin.__name__] = plugin
    host.files = FileWatch()
    exec(compile(text, path, "exec", dont_inherit=True), plugin.__dict__)
    function = MAIN_FUNCTIONS[request["kind"]]
    if not callable(getattr(plugin, function, None)):
        raise ResultError(f"a {request['kind']} plugin must define `def {function}(job):`")
    return None, []


def run(host: Host, plugin: types.ModuleType) -> tuple[Any, Any]:
    call = host.receive()
    if host.files:
        # What a reader opens are the user's scans, which are no part of the plugin.
        host.files.only_modules = call["function"] == "read"
    job = Job(host, call)
    function = getattr(plugin, call["function"], None)
    return pack(call, job, function(job) if function else None)


def jsonable(small: Any) -> Any:
    try:
        return json.loads(
            json.dumps(small, allow_nan=False, default=lambda x: as_array(x).tolist())
        )
    except ValueError:
        raise ResultError(f"its result holds a number that is not finite: {small}") from None


def answer(host: Host, printer: Printer, work: Callable[[], tuple[Any, Any]]) -> None:
    """Does some work, and tells the host how it ended."""
    try:
        small, numbers = work()
        outcome: tuple[str, object] = ("done", [jsonable(small), host.store(numbers)])
    except ResultError as error:
        outcome = ("failed", f"it breaks a rule: {error}")
    except Refusal as error:
        outcome = ("failed", str(error))
    except MemoryError as error:
        remedy = "crop the volumes, or use a coarser or smaller grid"
        outcome = ("failed", f"it ran out of memory ({str(error) or 'in Python'}); {remedy}")
    except Cancelled:
        outcome = ("failed", "cancelled")
    except BaseException as error:  # sys.exit() in a plugin is its failure, not the worker's end
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals is globals():
            frames = frames.tb_next
        lines = traceback.format_exception(type(error), error, frames)
        text = "".join(line for line in lines if "<voxfuse worker>" not in line).rstrip()
        outcome = ("failed", "it raised an exception:\n" + text.encode(errors="replace").decode())
    printer.write("\n")
    if host.files:
        host.files.report(host)
    host.tell(*outcome)


def follow_parent(parent: int) -> None:
    """Ends the worker once the host has gone, even in the middle of an endless loop."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def main() -> None:
    host = Host()
    sys.dont_write_bytecode = True
    sys.stdout = sys.stderr = printer = Printer(host)
    faulthandler.enable(2, all_threads=False)
    if hasattr(faulthandler, "register"):
        faulthandler.register(signal.SIGUSR1, 2, all_threads=False, chain=True)
    threading.Thread(target=follow_parent, args=(os.getppid(),), daemon=True).start()
    try:
        globals()["np"] = __import__("numpy")
    except ImportError as error:
        remedy = f"Run `{sys.executable} -m pip install numpy`, or set VOXFUSE_PYTHON"
        host.tell("failed", f"{sys.executable} cannot import NumPy ({error}). {remedy}")
        host.receive()
    host.tell("done", [None, {"at": 0, "count": 0}])
    plugin = types.ModuleType("voxfuse_user_plugin")
    answer(host, printer, lambda: load(host, plugin))
    while True:
        answer(host, printer, lambda: run(host, plugin))


if __name__ == "__main__":
    main()
