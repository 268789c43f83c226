"""Finds what a plugin imports and names, without running any of it: the twin of `imports.rs`.

It runs in the plugin's own interpreter, which alone knows where a module would be found. An
installed package counts by its version. Any other module is read, and followed in turn.
"""

from __future__ import annotations

import ast
import json
import os
import re
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
LONGEST_PATH = 400
# What `format` and `%` fill in.
PLACEHOLDER = re.compile(r"\{[^{}]*\}|%[-0-9.]*[sdif]")
# The functions by which code finds files without naming each.
LISTING_WORDS = {"glob", "iglob", "rglob", "listdir", "scandir", "iterdir", "walk"}
# Those by which it gives its own file's name another ending.
RENAMING_WORDS = {"with_suffix", "splitext", "stem"}


def canonical(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def nodes_of(node: ast.AST) -> Iterator[ast.AST]:
    """Every node, but for those under `if __name__ == "__main__"`, which a plugin never runs."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, ast.If) and is_main_guard(node.test):
            waiting.extend(node.orelse)
        else:
            waiting.extend(ast.iter_child_nodes(node))


def is_main_guard(test: ast.expr) -> bool:
    return (
        isinstance(test, ast.Compare)
        and getattr(test.left, "id", None) == "__name__"
        and isinstance(test.ops[0], ast.Eq)
        and getattr(test.comparators[0], "value", None) == "__main__"
    )


def text_of(node: ast.AST) -> str | None:
    """The text that a node stands for, with `*` for whatever is filled in at run time."""
    if isinstance(node, ast.JoinedStr):
        return "".join(text_of(part) or "*" for part in node.values)
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return PLACEHOLDER.sub("*", node.value)
    return None


class Installed:
    """The packages that pip and its like have installed on the path."""

    def __init__(self) -> None:
        self.folders: dict[str, str] = {}
        for folder in filter(os.path.isdir, reversed(sys.path)):
            for entry in os.listdir(folder) if os.access(folder, os.R_OK) else []:
                if entry.endswith((".dist-info", ".egg-info")) and "-" in entry:
                    self.folders[canonical(entry.split("-")[0])] = os.path.join(folder, entry)

    def providers(self, module: str, location: str) -> list[str]:
        """The packages that put `module` at `location`."""
        folder, entry = os.path.split(location)
        beside = [name for name, info in self.folders.items() if os.path.dirname(info) == folder]
        if canonical(module) in beside:
            return [canonical(module)]
        return [name for name in beside if self.lists(name, module, entry)]

    def lists(self, name: str, module: str, entry: str) -> bool:
        listing = b"\n" + read(os.path.join(self.folders[name], "RECORD"))
        top_level = read(os.path.join(self.folders[name], "top_level.txt")).split()
        line_start = b"\n" + os.fsencode(entry)
        is_recorded = line_start + b"/" in listing or line_start + b"," in listing
        return is_recorded or module.encode() in top_level

    def version(self, name: str) -> str:
        return os.path.splitext(os.path.basename(self.folders[name]))[0].split("-")[1]

    def requirements(self, name: str) -> list[str]:
        """Those that are installed, but for the ones of an extra."""
        metadata = read(os.path.join(self.folders[name], "METADATA")).decode(errors="replace")
        lines = re.findall(r"^Requires-Dist: *([\w.-]+)(.*)", metadata, re.MULTILINE)
        needed = [canonical(other) for other, condition in lines if "extra" not in condition]
        return [other for other in needed if other in self.folders]


class Survey:
    """All that one plugin has been found to import and name so far."""

    def __init__(self, plugin_folder: str) -> None:
        self.plugin_folder = plugin_folder
        self.installed = Installed()
        self.asked: set[str] = set()
        self.modules: set[str] = set()
        self.packages: set[str] = set()
        self.texts: set[str] = set()
        self.folders = set(sys.path)
        self.lists_folders = False

    def scan(self, source: str | bytes, path: str) -> None:
        """Follows the imports of one module, and notes its texts."""
        folder, stem = os.path.split(os.path.splitext(path)[0])
        try:
            nodes = list(nodes_of(ast.parse(source)))
        except (SyntaxError, ValueError, RecursionError):
            return
        found = filter(None, map(text_of, nodes))
        texts = {text for text in found if len(text) < LONGEST_PATH and text.isprintable()}
        self.texts |= texts
        # What starts like the end of a name has its beginning added at run time.
        endings = {text for text in texts if text.startswith((".", "_"))}
        self.texts |= {"*" + ending for ending in endings}
        words = {getattr(node, "attr", None) or getattr(node, "id", None) for node in nodes}
        if "__file__" in words and (words & RENAMING_WORDS or ".py" in texts):
            self.texts |= {stem + ending for ending in endings}
        self.lists_folders |= bool(words & LISTING_WORDS)

        names: set[str] = set()
        for node in nodes:
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
        if words & {"import_module", "__import__"}:
            names |= texts
        # The module may put its own folder, or one that it names, on the path.
        named = (os.path.join(folder, text) for text in ["", *texts] if "sys" in names)
        added = [self.plugin_folder, *filter(os.path.isdir, named)]
        for name in {name.split(".")[0] for name in names}:
            if name.isidentifier():
                self.follow(name, added)

    def follow(self, name: str, added: list[str]) -> None:
        specs = [PathFinder.find_spec(name, [folder]) for folder in added]
        if name not in self.asked:
            self.asked.add(name)
            try:
                specs.append(find_spec(name))
            except (ImportError, ValueError):
                pass
        for spec in filter(None, specs):
            self.add(name, spec)

    def add(self, name: str, spec: ModuleSpec) -> None:
        single = [spec.origin] if spec.origin and spec.has_location else []
        for location in map(os.path.abspath, spec.submodule_search_locations or single):
            providers = self.installed.providers(name, location)
            if providers:
                self.add_packages(providers)
            elif not location.startswith(STANDARD_LIBRARY) or "-packages" in location:
                self.add_code(location)

    def add_packages(self, names: list[str]) -> None:
        for name in set(names) - self.packages:
            self.packages.add(name)
            self.add_packages(self.installed.requirements(name))

    def add_code(self, path: str) -> None:
        """Adds a module, or every module of a package."""
        if path in self.modules:
            return
        if os.path.isfile(path):
            self.modules.add(path)
            if path.endswith(".py"):
                self.scan(read(path), path)
        elif not os.path.isdir(path):
            self.add_archive(path)
        for folder, subfolders, files in os.walk(path):
            self.folders.add(folder)
            subfolders[:] = [sub for sub in subfolders if sub.isidentifier() and sub[:2] != "__"]
            for file in files:
                if file.endswith((".py", *EXTENSION_SUFFIXES)):
                    self.add_code(os.path.join(folder, file))

    def add_archive(self, path: str) -> None:
        """Adds the zip file that `path` leads into."""
        while not os.path.exists(path):
            path = os.path.dirname(path)
        if os.path.isfile(path):
            self.modules.add(path)

    def report(self) -> dict[str, object]:
        packages = sorted(self.packages)
        return {
            "python": sys.version.split()[0],
            "packages": {name: self.installed.version(name) for name in packages},
            "manifests": [os.path.join(self.installed.folders[n], "RECORD") for n in packages],
            "modules": sorted(self.modules),
            "texts": sorted(self.texts),
            "lists_folders": self.lists_folders,
            "folders": sorted(self.folders),
        }


def main() -> None:
    request = json.loads(sys.stdin.buffer.readline())
    folder = os.path.dirname(request["path"])
    # Each module that leads to another adds a few frames.
    sys.setrecursionlimit(20_000)
    survey = Survey(folder)
    survey.follow("numpy", [])
    survey.scan(request["text"], request["path"])
    print("\x1evoxfuse " + json.dumps(survey.report()), flush=True)


if __name__ == "__main__":
    main()
