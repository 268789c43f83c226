"""A release's plugins: what its `plugin new` writes, and those written for its folder `plugins`."""

import os
import shutil
import subprocess
import tarfile
from pathlib import Path

from cases import read_plan
from program import Program

ROOT = Path(__file__).resolve().parent.parent
SOURCE_SUFFIXES = {"c": ".c", "python": ".py", "rust": ".rs", "wgsl": ".wgsl"}
SCRIPT_SUFFIXES = {".py", ".wgsl"}
LIBRARY_SUFFIXES = {".so", ".dylib", ".dll"}
HEADER = "voxfuse_plugin.h"
# An archive, like the frozen SDKs, so that no formatter or renaming reaches into it.
TEMPLATES = Path("stored", "plugins.tar.gz")


def record_templates(program: Program, release: Path, scratch: Path) -> None:
    """Keeps the source of a new plugin of each language and kind, and the C header."""
    files = {}
    for language, kinds in read_plan(release)["templates"].items():
        suffix = SOURCE_SUFFIXES[language]
        for kind in kinds:
            name = f"{language}-{kind}"
            file_name = name.replace("-", "_") + suffix
            program.output(f"plugin new {name} --lang {language} --kind {kind}", scratch)
            files[file_name] = scratch / name / ("src/lib.rs" if language == "rust" else file_name)
            if language == "c":
                files[HEADER] = scratch / name / HEADER
    with tarfile.open(release / TEMPLATES, "w:gz") as archive:
        for file_name, file in files.items():
            archive.add(file, file_name)


def unpack(file: Path, folder: Path) -> None:
    with tarfile.open(file) as archive:
        archive.extractall(folder, filter="data")


def build(release: Path, scratch: Path, target: Path) -> None:
    """Fills `scratch/plugins`, compiling against the release's own header and SDK."""
    folder = scratch / "plugins"
    folder.mkdir(parents=True)
    templates = scratch / "templates"
    unpack(release / TEMPLATES, templates)
    sources = sorted([*templates.iterdir(), *(release / "plugins").iterdir()])
    for source in sources:
        if source.suffix in SCRIPT_SUFFIXES:
            shutil.copy(source, folder)
        elif source.suffix == ".c":
            library = folder / f"{source.stem}.so"
            flags = ["-std=c99", "-shared", "-fPIC", f"-I{templates}"]
            compiler = os.environ.get("CC", "cc")
            subprocess.run([compiler, *flags, source, "-o", library, "-lm"], check=True)
    rust_sources = [source for source in sources if source.suffix == ".rs"]
    for library in build_rust(release, rust_sources, target):
        shutil.copy(library, folder)


def build_rust(release: Path, sources: list[Path], target: Path) -> list[Path]:
    """Builds each source as an example of one package, so that the SDK is compiled once."""
    # In a folder that stays, with the files' own times, so that a second run compiles nothing.
    package = target / "compat" / f"rust-{release.name}"
    (package / "examples").mkdir(parents=True, exist_ok=True)
    sdk = f"voxfuse-plugin-{read_plan(release)['sdk']}"
    unpack(ROOT / "tests" / "plugins" / "frozen" / f"{sdk}.tar.gz", package)
    manifest = (release / "plugins" / "manifest.toml").read_text()
    for source in sources:
        shutil.copy2(source, package / "examples")
        manifest += f'\n[[example]]\nname = "{source.stem}"\ncrate-type = ["cdylib"]\n'
    (package / "Cargo.toml").write_text(manifest)

    # As in tests/plugins, whose build of the SDK's dependencies is then used again.
    environment = os.environ | {
        "CARGO_BUILD_BUILD_DIR": str(target / "outside-plugins"),
        "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
        "CARGO_TARGET_DIR": str(package / "target"),
    }
    command = ["cargo", "build", "--quiet", "--offline", "--release", "--examples"]
    subprocess.run(command, cwd=package, env=environment, check=True)
    built = package / "target" / "release" / "examples"
    return [file for file in built.iterdir() if file.suffix in LIBRARY_SUFFIXES]
