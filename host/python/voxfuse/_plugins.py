"""What is installed; and making, checking and installing plugins."""

from __future__ import annotations

import json
import os
import pathlib
from typing import Any, Literal

from . import _core, _machine
from ._comparison import spelt
from ._errors import FileError, GraphicsError, PluginError
from ._functions import OPTIONS
from ._session import Path, Plugin, Session, path_of, to_json

Kind = Literal["fusion", "filter", "metric", "transfer", "tone-map", "projection", "reader"]
PATH_VARIABLE = "VOXFUSE_PLUGIN_PATH"


class PluginInfo(dict[str, Any]):
    """A plugin's declaration, as `voxfuse plugin show --json` prints it."""

    def __repr__(self) -> str:
        return f"<{self['kind']} {self['id']!r}: {self['summary'] or self['title']}>"

    def __str__(self) -> str:
        lines = [f"{self['kind']}/{self['id']} ({self['origin']})", self["summary"]]
        if self["sources"]:
            lines.append("Sources: " + ", ".join(role["name"] for role in self["sources"]))
        for param in self["params"]:
            ends = (param.get("min"), param.get("max"))
            span = " to ".join("any" if end is None else f"{end:g}" for end in ends)
            allowed = ", ".join(param.get("choices") or []) or (
                "" if span == "any to any" else span
            )
            about = "; ".join(filter(None, [param["type"], allowed, param.get("help")]))
            lines.append(f"  {param['name']}={param.get('default')!r}: {about}")
        return "\n".join(filter(None, [*lines, self["citation"]]))


def plugins(kind: Kind | None = None) -> list[PluginInfo]:
    """The plugins that can be named by their id: all, or those of one kind."""
    with Session() as session:
        described = json.loads(_core.describe_plugins(session))
    return [PluginInfo(one) for one in described if kind in (None, one["kind"])]


def plugin(name: Plugin) -> PluginInfo:
    """The declaration of a plugin by "id" or "kind/id", or of a function. It prints as help."""
    with Session() as session:
        if not isinstance(name, str):
            kind = getattr(name, OPTIONS, {"kind": "fusion"})["kind"]
            name = f"{kind}/{session.plugin(kind, name, {})[0]}"
        return PluginInfo(json.loads(_core.describe_plugin(session, name)))


def add_plugins(path: Path) -> None:
    """Looks for plugins in this folder, or this one file, before all others.

    It joins VOXFUSE_PLUGIN_PATH, so processes that are started later find them too. A plugin's file
    that changes is loaded again by the next call.
    """
    place = os.path.abspath(os.path.expanduser(path))
    if not os.path.exists(place):
        raise FileError(f"{place}: there is no such folder or file; check the path")
    others = os.environ.get(PATH_VARIABLE, "").split(os.pathsep)
    kept = [other for other in others if other not in ("", place)]
    os.environ[PATH_VARIABLE] = os.pathsep.join([place, *kept])


def new_plugin(
    folder: Path, lang: Literal["python", "wgsl", "rust", "c"] = "python", kind: Kind = "fusion"
) -> pathlib.Path:
    """Writes a working plugin and its test in a new folder, and returns the file to edit.

    The folder's name is the plugin's id.
    """
    with Session() as session:
        return _core.new_plugin(session, path_of(folder), lang, to_json(kind))


def check_plugin(plugin: Path, *, timeout: float = 30, **params: Any) -> list[dict[str, Any]]:
    """Tries a plugin on ordinary and awkward inputs, in a process of its own.

    Args:
        plugin: A plugin's file, its project's folder, or the id of one that is loaded.
        timeout: The seconds that one small run may take before it counts as an endless loop.
        params: Values to use in place of the defaults.

    Returns:
        A dict for each trial, with its `plugin`, `trial`, `verdict` and `message`.

    Raises:
        PluginError: If any trial fails.
    """
    texts = [(key, spelt(value)) for key, value in params.items()]
    with Session() as session:
        reports = _core.check_plugin(session, path_of(plugin), texts, timeout, _machine.COMMAND)
    trials = [
        {"plugin": report["plugin"], **finding}
        for report in json.loads(reports)
        for finding in report["findings"]
    ]
    failures = [trial for trial in trials if trial["verdict"] == "failed"]
    if failures:
        lines = ["{plugin}, {trial}: {message}".format(**trial) for trial in failures]
        raise PluginError("\n".join(["the check failed", *lines]))
    return trials


def install_plugin(path: Path) -> list[pathlib.Path]:
    """Copies a plugin's file, or those of a project, to your own folder, and returns the copies."""
    with Session() as session, Session() as after:
        return _core.install_plugin(session, after, path_of(path), _machine.COMMAND)


def doctor(test: bool = False) -> None:
    """Prints the graphics adapter, the plugin folders and the cache, as `voxfuse doctor` does.

    With `test`, it draws scenes whose pictures are known, prints a report that you can send us,
    and raises `GraphicsError` if any is wrong.
    """
    with Session() as session:
        if not test:
            print(_core.installation(session))
            return
        report, failure = _core.test_graphics(session)
    print(report)
    if failure:
        raise GraphicsError(failure)
