"""Renders the scenes in docs/gallery into docs/images. Start it with `./x gallery [NAME...]`."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent.parent / "docs"


def main(voxfuse: str, names: list[str]) -> None:
    """Each scene reads the real scans through a folder `data` beside it."""
    data = os.environ.get("VOXFUSE_TEST_DATA")
    if not data:
        sys.exit("set VOXFUSE_TEST_DATA to the folder of real scans (see docs/contributing.md)")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").symlink_to(Path(data).resolve())
        for scene in sorted((DOCS / "gallery").glob("*.toml")):
            if names and scene.stem not in names:
                continue
            picture = Path(folder, "picture.png")
            subprocess.run(
                [voxfuse, "render", shutil.copy(scene, folder), "-o", picture], check=True
            )
            output = DOCS / "images" / f"gallery-{scene.stem}.jpg"
            Image.open(picture).convert("RGB").save(output, quality=92, subsampling=0)
            print(output)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
