"""Prints the licences of the crates that are linked into voxfuse, for the release archive."""

import json
import subprocess
from pathlib import Path

PREFIXES = ("licen", "copying", "copyright", "notice", "ofl", "ufl", "unlicense")


def cargo(*arguments: str) -> str:
    """What a cargo command prints."""
    return subprocess.run(["cargo", *arguments], check=True, capture_output=True, text=True).stdout


def main() -> None:
    """Lists each crate with its licence, then each distinct text with the crates that carry it."""
    tree = cargo("tree", "--locked", "-p", "voxfuse", "-e", "normal", "--prefix", "none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    host = cargo("-vV").split("host: ")[1].split()[0]
    metadata = cargo("metadata", "--locked", "--format-version", "1", "--filter-platform", host)
    carriers: dict[str, list[str]] = {}
    for package in json.loads(metadata)["packages"]:
        if not package["source"] or (package["name"], f"v{package['version']}") not in linked:
            continue
        print(f"{package['name']} {package['version']}: {package['license']}")
        folder = Path(package["manifest_path"]).parent
        # One level down too: bundled fonts and C libraries keep their licences there.
        for path in sorted([*folder.glob("*"), *folder.glob("*/*")]):
            is_licence = path.name.lower().startswith(PREFIXES) or path.match("fonts/*.txt")
            if is_licence and path.is_file():
                text = path.read_text(errors="replace").strip()
                carriers.setdefault(text, []).append(package["name"])
    for text, names in carriers.items():
        print(f"\n{'=' * 80}\n{', '.join(sorted(set(names)))}\n{'=' * 80}\n{text}")


if __name__ == "__main__":
    main()
