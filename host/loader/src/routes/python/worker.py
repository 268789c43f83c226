"""Runs one voxfuse plugin for a host: the twin of `mod.rs`. It needs only NumPy.

`voxfuse_job` is imported late, so that a missing NumPy can be reported.
"""

from __future__ import annotations

import faulthandler
import importlib.util
import io
import json
import linecache
import mmap
import os
import signal
import sys
import threading
import time
import traceback
import types
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable

    import numpy as np
    import voxfuse_job as jobs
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

    def read(self, source: int, form: int) -> Floats:
        return self.array(self.ask("read", [source, form]))

    def query(self, source: int, question: str, numbers: list[float | None]) -> Any:
        return self.ask("ask", [source, question, numbers])

    def progress(self, done: float | None) -> bool:
        return bool(self.ask("progress", done))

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
        numbers = jobs.as_array(numbers)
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


def stand_in_for_package() -> None:
    """Lets a script import the decorators where the `voxfuse` package is not installed."""
    found = importlib.util.find_spec("voxfuse")
    if found and found.origin:
        return
    import voxfuse_functions

    package = voxfuse_functions.stand_in()
    vars(package)["Job"] = jobs.Job
    sys.modules["voxfuse"] = package


class Plugin:
    """The script, and the functions in it that answer the host's calls."""

    def __init__(self, host: Host) -> None:
        self.host = host
        self.functions: dict[str, Callable[[jobs.Job], Any]] = {}

    def load(self) -> tuple[Any, Any]:
        request = self.host.receive()
        self.host.arena = os.open(request["arena"], os.O_RDWR)
        self.host.memory = mmap.mmap(self.host.arena, 0)
        decorated = request["decorated"]
        if decorated:
            stand_in_for_package()
        names = self.execute(request["path"], request["text"])
        main_function = MAIN_FUNCTIONS[request["kind"]]
        if decorated:
            from voxfuse_functions import Adapter

            self.functions = {main_function: Adapter(names[decorated], request["kind"]).run}
        elif callable(names.get(main_function)):
            self.functions = names
        else:
            kind = request["kind"]
            raise jobs.ResultError(f"a {kind} plugin must define `def {main_function}(job):`")
        return None, []

    def execute(self, path: str, text: str) -> dict[str, Any]:
        # Tracebacks quote the text that runs, even if the file has been edited since.
        linecache.cache[path] = (len(text), None, text.splitlines(keepends=True), path)
        # Last, so that a plugin called `select.py` or `scipy.py` hides nothing.
        sys.path.append(os.path.dirname(path))
        sys.argv = [path]
        module = types.ModuleType("voxfuse_user_plugin")
        module.__file__ = path
        sys.modules[module.__name__] = module
        self.host.files = FileWatch()
        exec(compile(text, path, "exec", dont_inherit=True), vars(module))
        return vars(module)

    def run(self) -> tuple[Any, Any]:
        call = self.host.receive()
        if self.host.files:
            # What a reader opens are the user's scans, which are no part of the plugin.
            self.host.files.only_modules = call["function"] == "read"
        for name in {"prepared", "samples"} & set(call):
            call[name] = self.host.array(call[name])
        job = jobs.Job(self.host, call)
        function = self.functions.get(call["function"])
        return jobs.pack(call, job, function(job) if function else None)


def answer(host: Host, printer: Printer, work: Callable[[], tuple[Any, Any]]) -> None:
    """Does some work, and tells the host how it ended."""
    try:
        small, numbers = work()
        outcome: tuple[str, object] = ("done", [jobs.jsonable(small), host.store(numbers)])
    except jobs.ResultError as error:
        outcome = ("failed", f"it breaks a rule: {error}")
    except jobs.Refusal as error:
        outcome = ("failed", str(error))
    except MemoryError as error:
        remedy = "crop the volumes, or use a coarser or smaller grid"
        outcome = ("failed", f"it ran out of memory ({str(error) or 'in Python'}); {remedy}")
    except jobs.Cancelled:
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
    globals()["jobs"] = __import__("voxfuse_job")
    host.tell("done", [None, {"at": 0, "count": 0}])
    plugin = Plugin(host)
    answer(host, printer, plugin.load)
    while True:
        answer(host, printer, plugin.run)


if __name__ == "__main__":
    main()
