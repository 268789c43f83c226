"""Runs a program of several modules, whose texts the host sends in place of files."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from types import ModuleType

# Tracebacks leave out the lines of this file name.
FILE_NAME = "<voxfuse worker>"


class Bundle:
    """Finds and loads the modules that came with the program."""

    def __init__(self, modules: dict[str, str]) -> None:
        self.modules = modules

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self.modules else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self.modules[module.__name__], FILE_NAME, "exec"), vars(module))


def run_bundle(program: str, modules: dict[str, str]) -> None:
    sys.meta_path.insert(0, Bundle(modules))
    exec(compile(program, FILE_NAME, "exec"), vars(sys.modules["__main__"]))
