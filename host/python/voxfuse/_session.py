"""One use of the library: its functions, and where its notices go. The twin of `session.rs`."""

from __future__ import annotations

import json
import os
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Union

import numpy as np
from numpy.typing import NDArray

from . import _core, _job, _machine
from ._errors import DoubtWarning, UsageError, VoxfuseWarning, note, warn
from ._functions import Adapter
from ._progress import ProgressBar

# A plugin's id, the path of a network, or a function.
Plugin = Union[str, Callable[..., Any]]  # noqa: UP007
Path = Union[str, "os.PathLike[str]"]
NETWORK_ENDING = ".onnx"
# The keys of a declaration that are about a plugin's file.
FILE_KEYS = ("cached", "files", "default_for")


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.floating):
        # By its digits, so that a float32 of 0.3 is 0.3.
        return float(str(value))
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise UsageError(f"a {type(value).__name__} cannot be an option here: {value!r:.80}")


_ENCODER = json.JSONEncoder(allow_nan=False, default=_plain)


def to_json(options: Any) -> str:
    """Options for the native module, which may hold paths and NumPy's numbers."""
    try:
        return _ENCODER.encode(options)
    except UsageError:
        raise
    except ValueError:
        raise UsageError(f"numbers must be finite, but there is {options!r:.200}") from None


def path_of(path: Any) -> str:
    return os.path.expanduser(os.fsdecode(path))


def both_sides(size: Any) -> Any:
    """Width and height, also from one number for both."""
    return (size, size) if isinstance(size, (int, np.integer)) else size


def stated(**options: Any) -> dict[str, Any]:
    """The options that are not None."""
    return {name: value for name, value in options.items() if value is not None}


class DeclaredFunction(NamedTuple):
    """What the native module needs to know of a function."""

    declaration: str
    fingerprint: str
    may_read_colours: bool


class Session:
    """Holds a native library, whose results last as long as it does. Use it in a `with` block."""

    def __init__(self, tolerant: bool = False) -> None:
        # Whether a function's exception only fails its own piece of work, as in a comparison.
        self.tolerant = tolerant
        self.adapters: list[Adapter] = []
        self.declared: list[DeclaredFunction] = []
        # The volumes that options name in place of a path.
        self.volumes: dict[str, _core.Volume] = {}
        self.networks: list[str] = []
        self.taken_ids: set[tuple[str, str]] = set()
        self._reset()

    def _reset(self) -> None:
        self._library: _core.Library | None = None
        self._process = os.getpid()
        self._lock = threading.RLock()
        self._bar = ProgressBar()

    def __getstate__(self) -> dict[str, Any]:
        """All but the results, so that a copy starts afresh."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._reset()

    def __enter__(self) -> Session:
        if self._process != os.getpid():
            self._reset()
        self._lock.acquire()
        self._bar = ProgressBar()
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()
        self._bar.clear()

    def plugin(
        self, kind: str, plugin: Plugin, params: Mapping[str, Any]
    ) -> tuple[str, dict[str, Any]]:
        """The id to call a plugin or a function by, and the parameters to pass through the host."""
        if isinstance(plugin, os.PathLike):
            plugin = os.fspath(plugin)
        if isinstance(plugin, str):
            self.taken_ids.add((kind, plugin))
            file, ending, _ = plugin.partition(NETWORK_ENDING)
            if ending and os.path.abspath(file + ending) not in self.networks:
                self.networks.append(os.path.abspath(file + ending))
                self._library = None
            return plugin, dict(params)
        if not callable(plugin):
            raise UsageError(f"a {kind} is a plugin's id or a function, not {plugin!r:.80}")
        try:
            adapter = self._add(Adapter(plugin, kind, params))
        except TypeError as error:
            raise UsageError(str(error)) from None
        return adapter.id, {key: params[key] for key in params if key not in adapter.objects}

    def _add(self, adapter: Adapter) -> Adapter:
        """Registers a function under an id of its own, or finds that it has been."""
        declaration = adapter.declaration()
        for earlier in self.adapters:
            if earlier.is_like(adapter):
                return earlier
        name = adapter.id
        number = 1
        while (adapter.kind, adapter.id) in self.taken_ids:
            number += 1
            adapter.id = f"{name}-{number}"
        self.taken_ids.add((adapter.kind, adapter.id))
        declaration = {key: value for key, value in declaration.items() if key not in FILE_KEYS}
        text = to_json({**declaration, "id": adapter.id})
        # Nothing tells what a closure reads, so only its author can say that it is the same.
        is_versioned = "version" in declaration and not adapter.objects
        self.adapters.append(adapter)
        fingerprint = text if is_versioned else os.urandom(16).hex()
        self.declared.append(DeclaredFunction(text, fingerprint, adapter.may_read_colours()))
        self._library = None
        return adapter

    def name_for(self, volume: _core.Volume) -> str:
        """What to put in place of a path, for a volume in memory."""
        name = f"in-memory-{len(self.volumes) + 1}"
        self.volumes[name] = volume
        self._library = None
        return name

    # What the native module calls, always on the thread that called it.

    def library(self) -> _core.Library:
        if self._library is None:
            _machine.prepare()
            self._library = _core.Library(self.declared, self.volumes, self.networks)
        return self._library

    def notice(self, message: str, is_warning: bool, is_doubt: bool) -> None:
        if is_warning:
            self._bar.clear()
            warn(message, DoubtWarning if is_doubt else VoxfuseWarning)
        else:
            note(message)

    def progress(self, task: str, done: float) -> None:
        self._bar.show(task, done)

    def serve(
        self,
        number: int,
        host: _core.Host,
        description: str,
        prepared: NDArray[np.float32],
        samples: NDArray[np.float32],
    ) -> str | tuple[str, NDArray[np.float32]]:
        """Calls a function. Returns why it failed, or its result's small parts and its numbers."""
        call = {**json.loads(description), "prepared": prepared, "samples": samples}
        job = _job.Job(host, call)
        try:
            small, numbers = _job.pack(call, job, self.adapters[number].run(job))
            flat = np.ascontiguousarray(_job.as_array(numbers), np.float32).reshape(-1)
            return json.dumps(_job.jsonable(small)), flat
        except _job.ResultError as error:
            return f"it breaks a rule: {error}"
        except _job.Refusal as error:
            return str(error)
        except _job.Cancelled:
            return "cancelled"
        except Exception as error:
            debugger = sys.modules.get("bdb")
            if not self.tolerant or (debugger and isinstance(error, debugger.BdbQuit)):
                raise
            return f"it raised an exception:\n{_users_traceback(error)}"


def _users_traceback(error: Exception) -> str:
    """A traceback that starts in the user's function."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
