"""Draws what `voxfuse render` gives without options, for real scans and their natural pairs.

    VOXFUSE_TEST_DATA=DIR python scripts/contact_sheet.py sheet.png [--only WORD ...]

Look at the sheet after changing what bare files mean. Several of the scans may not be shown in
public, so it is never committed.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

COLUMNS = 6
CAPTION_PIXELS = 16

# A folder of the test data, and the files in it that are opened together.
CASES = [
    ("head", "ct"),
    ("head", "mri.mha"),
    ("head", "ct mri_aligned.nii.gz"),
    ("pet-ct-mr/dicom", "CT"),
    ("pet-ct-mr/dicom", "MR_T1"),
    ("pet-ct-mr/dicom", "PET"),
    ("pet-ct-mr/dicom", "PET CT"),
    ("pet-ct-mr/dicom", "MR_T1 PET"),
    ("pet-ct-mr/dicom", "CT MR_T1"),
    ("pet-ct-mr/dicom", "CT MR_T1 PET"),
    ("pet-ct-mr", "scanner-pet"),
    ("pet-ct-mr", "dicom/CT scanner-pet"),
    ("pet-ct-mr/nifti", "PET_image.nii.gz CT_image.nii.gz"),
    ("pet-ct-mr/nifti", "MR_T1_image.nii.gz MR_T1_mask.nii.gz"),
    ("body-pet-ct", "ct.nii.gz"),
    ("body-pet-ct", "pet"),
    ("body-pet-ct", "pet ct.nii.gz"),
    ("pet-suv/DRO_0_0", "PT RS"),
    ("freesurfer", "T1.mgz"),
    ("freesurfer", "aparc+aseg.mgz FreeSurferColorLUT.txt"),
    ("freesurfer", "T1.mgz aseg.mgz FreeSurferColorLUT.txt"),
    ("ct-tilt", "dicom"),
    ("body-ct", "example_ct_dicom"),
    ("body-ct", "example_ct.nii.gz example_ct_labels.nii.gz"),
    ("cardiac", "dicom"),
    ("cine-mri", "short-axis.nii.gz"),
    ("lung-ct/dirlab-4", "fixed.nii.gz"),
    ("lung-ct/follow-up", "fixed.nii.gz fixed_mask.nii.gz"),
    ("lung-ct/follow-up", "fixed.nii.gz moving.nii.gz"),
    ("liver-mri/19", "fixed.nii.gz"),
    ("brains/sub-0002", "T1.mgz"),
    ("brains/sub-0003", "brain.nii.gz"),
    ("glioma", "flair.nii.gz"),
    ("glioma", "t1c.nii.gz flair.nii.gz"),
    ("glioma", "t1c.nii.gz tumour.nii.gz"),
    ("bids/sub-unf01/anat", "sub-unf01_T2w.nii.gz"),
]


def render(program: str, inputs: list[Path], side: int) -> Image.Image:
    """The picture of `inputs`; a red square if there is none."""
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder) / "picture.png"
        command = [program, "render", *map(str, inputs), "--size", str(side), "-o", str(picture)]
        if subprocess.run(command, check=False).returncode != 0:
            return Image.new("RGB", (side, side), "darkred")
        return Image.open(picture).convert("RGB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sheet", type=Path)
    parser.add_argument("--program", default="target/release/voxfuse")
    parser.add_argument("--side", type=int, default=256, help="pixels across each picture")
    parser.add_argument(
        "--only", nargs="+", default=[""], help="cases that have one of these words"
    )
    options = parser.parse_args()
    if "VOXFUSE_TEST_DATA" not in os.environ:
        sys.exit("set VOXFUSE_TEST_DATA to the folder of real scans")
    data = Path(os.environ["VOXFUSE_TEST_DATA"])

    cases = [case for case in CASES if any(word in " ".join(case) for word in options.only)]
    cell_height = options.side + CAPTION_PIXELS
    rows = math.ceil(len(cases) / COLUMNS)
    sheet = Image.new("RGB", (COLUMNS * options.side, rows * cell_height), "dimgrey")
    for number, (folder, files) in enumerate(cases):
        left = number % COLUMNS * options.side
        top = number // COLUMNS * cell_height
        inputs = [data / folder / file for file in files.split()]
        sheet.paste(render(options.program, inputs, options.side), (left, top + CAPTION_PIXELS))
        caption = f"{folder}: {files}".replace(".nii.gz", "")
        ImageDraw.Draw(sheet).text((left + 2, top + 2), caption)
    sheet.save(options.sheet)


if __name__ == "__main__":
    main()
