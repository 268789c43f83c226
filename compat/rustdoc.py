"""A release's library crates, as rustdoc's JSON describes them."""

import json
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = Any

# The JSON is unstable. Read the changes to the crate `rustdoc-types` before raising this.
FORMAT_VERSION = 57

STANDARD_CRATES = {"core", "alloc", "std"}
# Another project's item is taken to be at the root of its crate, but for those of these modules.
PUBLIC_MODULES = {
    "core_extensions::type_level_bool": "abi_stable::type_level::bools",
    "serde_core": "serde",
    "wgpu_types": "wgpu",
}
PRELUDE = {
    "std::boxed::Box",
    "std::option::Option",
    "std::result::Result",
    "std::string::String",
    "std::vec::Vec",
    "std::clone::Clone",
    "std::default::Default",
    "std::marker::Send",
    "std::marker::Sync",
}


class Inexpressible(Exception):
    """An item for which no check can be written. Skipping it would leave it unguarded."""


def variant(tagged: Json) -> tuple[str, Json]:
    """The name and the contents of one of rustdoc's enums."""
    if isinstance(tagged, str):
        return tagged, None
    ((name, contents),) = tagged.items()
    return name, contents


class Crate:
    """The JSON of one crate. Ids mean nothing outside it, so crates meet by definition paths."""

    def __init__(self, file: Path) -> None:
        self.json = json.loads(file.read_text())
        if self.json["format_version"] != FORMAT_VERSION:
            raise Inexpressible(f"{file} is not in version {FORMAT_VERSION} of rustdoc's JSON")
        self.root = self.item(self.json["root"])
        self.name: str = self.root["name"]

    def item(self, item_id: int) -> Json:
        return self.json["index"][str(item_id)]

    def definition(self, item_id: int) -> tuple[str, ...]:
        """The kind of an item, then the path where it is defined, which may be private."""
        summary = self.json["paths"].get(str(item_id))
        if summary is None:
            raise Inexpressible(f"item {item_id} of {self.name} has no path")
        return (summary["kind"], *summary["path"])

    def exports(self, module: Json, path: str) -> Iterator[tuple[str, int]]:
        """Every public path under a module, with the id of the item that it names."""
        for child_id in module["inner"]["module"]["items"]:
            child = self.item(child_id)
            kind, contents = variant(child["inner"])
            if kind == "use" and contents["is_glob"]:
                if str(contents["id"]) not in self.json["index"]:
                    raise Inexpressible(f"{path} re-exports all of another crate's module")
                yield from self.exports(self.item(contents["id"]), path)
                continue
            if kind == "use":
                yield f"{path}::{contents['name']}", contents["id"]
                continue
            yield f"{path}::{child['name']}", child_id
            if kind == "module":
                yield from self.exports(child, f"{path}::{child['name']}")


class Release:
    """All library crates of a release, and the path by which a user names each item."""

    def __init__(self, files: list[Path]) -> None:
        self.crates = {crate.name: crate for crate in map(Crate, sorted(files))}
        self.homes: dict[tuple[str, ...], tuple[Crate, int]] = {}
        self.paths: dict[tuple[str, ...], str] = {}
        for crate in self.crates.values():
            exports = crate.exports(crate.root, crate.name)
            for path, item_id in sorted(exports, key=lambda export: export[0].count("::")):
                definition = crate.definition(item_id)
                if definition[1] == crate.name:
                    self.homes[definition] = (crate, item_id)
                    self.paths.setdefault(definition, path)

    def is_private(self, definition: tuple[str, ...]) -> bool:
        """Whether the release defines an item and offers no path to it, as with a sealing trait."""
        return definition[1] in self.crates and definition not in self.paths

    def path(self, definition: tuple[str, ...]) -> str:
        """The public path of an item. A wrong guess about another project's fails to compile."""
        if self.is_private(definition):
            raise Inexpressible(f"no public path leads to {'::'.join(definition[1:])}")
        if definition in self.paths:
            return self.paths[definition]
        crate = definition[1]
        name = definition[-1]
        if crate in STANDARD_CRATES:
            path = f"std::{definition[2]}::{name}"
            return name if path in PRELUDE else path
        for defining_module, public_module in PUBLIC_MODULES.items():
            if "::".join(definition[1:]).startswith(f"{defining_module}::"):
                return f"{public_module}::{name}"
        return f"{crate}::{name}"


def document(checkout: Path, scratch: Path) -> Release:
    """Runs rustdoc on the published libraries of a checkout."""
    describe = ["cargo", "metadata", "--locked", "--no-deps", "--format-version=1"]
    metadata = json.loads(subprocess.check_output(describe, cwd=checkout))
    libraries = [
        target["name"]
        for package in metadata["packages"]
        if package["publish"] != []
        for target in package["targets"]
        if "lib" in target["kind"]
    ]
    # JSON is a nightly feature. Unlocking it for cargo too would rebuild most dependencies.
    wrapper = scratch / "rustdoc"
    wrapper.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
    wrapper.chmod(0o700)
    environment = os.environ | {
        "RUSTDOC": str(wrapper),
        "RUSTDOCFLAGS": "-Z unstable-options --output-format json",
    }
    command = ["cargo", "doc", "--locked", "--workspace", "--lib", "--no-deps"]
    subprocess.run(command, cwd=checkout, env=environment, check=True)
    folder = Path(metadata["target_directory"], "doc")
    return Release([folder / f"{library}.json" for library in libraries])
