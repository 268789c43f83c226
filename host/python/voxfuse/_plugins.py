"""What is installed."""

from __future__ import annotations

import json
import os
from typing import Any, Literal

from . import _core
from ._errors import FileError
from ._functions import OPTIONS
from ._session import Path, Plugin, Session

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


def doctor() -> None:
    """Prints the graphics adapter, the plugin folders and the cache, as `voxfuse doctor` does."""
    with Session() as session:
        print(_core.installation(session))
