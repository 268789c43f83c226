"""Makes the pictures of the standard plugins in docs/images/standard.

Usage: standard_pictures.py VOXFUSE DATA [PICTURE...]

VOXFUSE is the binary, and DATA the folder of real scans that the tests use.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import nibabel
import numpy as np
from PIL import Image, ImageDraw, ImageFont

DOCS = Path(__file__).resolve().parent
SIDE = 300
CAPTION = 24

HEAD = "ct.nii {data}/head/mri_aligned.nii.gz"
PET, THIGH_CT, THIGH_MR = (
    f"{{data}}/pet-ct-mr/dicom/{scan}/image" for scan in ["PET", "CT", "MR_T1"]
)
REGIONS = (
    '[{{name="skin",value=[-800,-200],gradient=[150,900],colour=[0.4,0.7,1.0],opacity=0.15}},'
    '{{name="bone",value=[250,1500],gradient=[60,900],colour=[1.0,0.9,0.7],opacity=0.8}}]'
)
POINTS = "[[-500,0.9,0.6,0.5,0],[-200,0.9,0.6,0.5,0.02],[150,0.8,0.3,0.2,0.02],[500,1,1,0.9,0.5]]"

FUSIONS = {
    "fill-offset": HEAD,
    "weighted-average": HEAD,
    "weighted-average-colour": f"{THIGH_CT} {PET} -p domain=colour",
    "rgb-channels": f"{PET} {THIGH_CT} {THIGH_MR}",
    "colour-overlay": f"{THIGH_MR} {PET}",
    "interlace": f"{THIGH_MR} {PET} -p width=2",
    "hsl-channels": f"{THIGH_MR} {PET}",
    "hsv-channels": f"{THIGH_MR} {PET}",
    "lab-channels": f"{THIGH_MR} {PET}",
    "bivariate": HEAD,
    "hue-preserving": HEAD,
    "pca": f"{PET} {THIGH_CT} {THIGH_MR} -p output=colour",
    "peak": f"{PET} {PET} --input 2:translate_mm=[40,0,0]",
    "grey-difference": HEAD,
    "information": HEAD,
    "maximum": HEAD,
    "checkerboard": HEAD,
    "difference": f"{HEAD} -p absolute=true",
    "laplacian-pyramid": HEAD,
    "guided-filter": HEAD,
}


class Studio:
    """Runs voxfuse in a scratch folder."""

    def __init__(self, binary: Path, data: Path, folder: Path) -> None:
        self.binary, self.data, self.folder = binary, data, folder
        self.run("filter crop {data}/head/ct ct.nii -p from=156,130,0 -p to=355,365,244")
        self.run("filter crop ct.nii slab.nii -p from=88,0,0 -p to=107,235,244")

    def run(self, line: str) -> None:
        words = [word.format(data=self.data) for word in shlex.split(line)]
        subprocess.run([self.binary, "--quiet", *words], cwd=self.folder, check=True)

    def picture(self, line: str, width: int = SIDE) -> Image.Image:
        self.run(f"{line} --size {width}x{SIDE} -o out.png")
        return Image.open(self.folder / "out.png").convert("RGB")

    def render(self, line: str) -> Image.Image:
        """Drawn at twice the size and reduced, for smooth edges."""
        self.run(f"render {line} --size {2 * SIDE} -o out.png")
        return Image.open(self.folder / "out.png").convert("RGB").reduce(2)

    def slice(self, line: str) -> Image.Image:
        return self.picture(f"render {line} --slices 1 --annotations=false")


def row(tiles: list[tuple[str, Image.Image]], columns: int = 4) -> Image.Image:
    """The tiles side by side, each over its caption."""
    pitch = SIDE + (CAPTION if any(caption for caption, _ in tiles) else 0)
    width = sum(tile.width for _, tile in tiles[:columns])
    sheet = Image.new("RGB", (width, pitch * -(-len(tiles) // columns)))
    pen, font, left = ImageDraw.Draw(sheet), ImageFont.load_default(15), 0
    for number, (caption, tile) in enumerate(tiles):
        left, top = left % width, number // columns * pitch
        sheet.paste(tile, (left, top))
        pen.text((left + tile.width / 2, top + SIDE + 10), caption, "#ddd", font, "mm")
        left += tile.width
    return sheet


def fusion(name: str, studio: Studio) -> Image.Image:
    line = f"{FUSIONS[name]} -s {name.removesuffix('-colour')}"
    return row([("", studio.slice(line)), ("", studio.render(line))])


def tone_maps(studio: Studio) -> Image.Image:
    def tile(name: str) -> Image.Image:
        preset = ",tone.params.preset=soft-tissue" if re.search("window|spline", name) else ""
        return studio.slice(f"ct.nii --input 1:tone.plugin={name}{preset}")

    names = ["auto", "min-max", "window", "equalise", "quadratic-spline", "cubic-spline"]
    return row([(name, tile(name)) for name in names], 3)


def colour_tables(studio: Studio) -> Image.Image:
    """Every table that the page's own list names, as voxfuse shows a ramp through it."""
    section = (DOCS / "looks.md").read_text().split("## Colour tables")[1]
    lines = section.split("\n## ")[0].splitlines()
    names = [name for line in lines if line.startswith("|") for name in re.findall("`(.+?)`", line)]
    ramp = np.tile(np.arange(256, dtype="f4")[:, None, None], (1, 1, 16))
    nibabel.Nifti1Image(ramp, np.diag([-1, 1, 1, 1])).to_filename(studio.folder / "ramp.nii")
    rows = -(-len(names) // 2)
    sheet = Image.new("RGB", (800, 22 * rows + 6), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(14)
    for number, name in enumerate(names):
        studio.run(
            f"project ramp.nii --fit grid --size 256x16 --input 1:colour_table={name} -o bar.png"
        )
        left, top = number // rows * 400, number % rows * 22 + 6
        sheet.paste(Image.open(studio.folder / "bar.png"), (left + 130, top))
        pen.text((left + 120, top + 8), name, "black", font, "rm")
    return sheet


def projections(studio: Studio) -> Image.Image:
    settings = {
        "maximum": "ct.nii",
        "depth_correction=0.8": "ct.nii -p depth_correction=0.8",
        "mean": "ct.nii -s mean",
        "minimum of a 20 mm slab": "slab.nii -s minimum",
    }
    return row(
        [(name, studio.picture(f"project {line} --from left")) for name, line in settings.items()]
    )


def projections_fused(studio: Studio) -> Image.Image:
    line = f"project {THIGH_CT} {PET} --fuse colour-overlay --stage"
    return row(
        [(f"--stage {stage}", studio.picture(f"{line} {stage}")) for stage in ["image", "voxel"]]
    )


def trapezoid(studio: Studio) -> Image.Image:
    t1 = "{data}/freesurfer/T1.mgz --input 1:modality=mr"
    studio.run("filter skull-strip {data}/freesurfer/T1.mgz brain.nii")
    studio.run("filter crop brain.nii cropped.nii -p mask=brain.nii")
    studio.run("filter tissues cropped.nii tissues.nii -p output=intervals")
    presets = {
        "ct": "ct.nii",
        "ct-bone": "ct.nii --input 1:transfer.params.preset=ct-bone",
        "ct-body": THIGH_CT,
        "mri": t1,
        "pet": PET,
        "brain-tissues": "tissues.nii --cut corner",
    }
    return row([(name, studio.render(line)) for name, line in presets.items()], 3)


def points(studio: Studio) -> Image.Image:
    return studio.render(f"ct.nii --input 1:transfer.plugin=points,transfer.params.points={POINTS}")


def levoy(studio: Studio) -> Image.Image:
    line = "ct.nii --input 1:transfer.plugin=levoy"
    shell = f"{line},transfer.params.iso=-500,transfer.params.opacity=0.3"
    return row([("bands", studio.render(line)), ("iso=-500", studio.render(shell))])


def boundary(studio: Studio) -> Image.Image:
    studio.run("filter median {data}/cardiac/dicom median.nii")
    studio.run("filter gaussian median.nii heart.nii")
    heart = studio.render(
        "heart.nii --from inferior --elevation 25 --input 1:transfer.plugin=boundary"
    )
    return row([("", heart), ("", studio.picture("scatter heart.nii -t boundary", 450))])


def regions(studio: Studio) -> Image.Image:
    plot = studio.picture(f"scatter ct.nii -t regions -p 'regions={REGIONS}'", 450)
    head = studio.render(
        f"ct.nii --input '1:transfer.plugin=regions,transfer.params.regions={REGIONS}'"
    )
    return row([("", plot), ("", head)])


PICTURES: dict[str, Callable[[Studio], Image.Image]] = {
    **{f"{name}.jpg": partial(fusion, name) for name in FUSIONS},
    **{
        f"{make.__name__.replace('_', '-')}.jpg": make
        for make in [
            tone_maps,
            projections,
            projections_fused,
            trapezoid,
            points,
            levoy,
            boundary,
            regions,
        ]
    },
    "colour-tables.png": colour_tables,
}


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    binary, data = (Path(path).resolve() for path in sys.argv[1:3])
    images = DOCS / "images" / "standard"
    images.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        studio = Studio(binary, data, Path(folder))
        for name, make in PICTURES.items():
            if Path(name).stem in sys.argv[3:] or not sys.argv[3:]:
                make(studio).save(images / name, quality=85, subsampling=0, optimize=True)


if __name__ == "__main__":
    main()
