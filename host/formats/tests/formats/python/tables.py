"""What VTK makes of each transfer function, and SimpleITK of each transform, under a folder.

With no second folder, small files of each kind are made first.
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pydicom
import SimpleITK as sitk
from cases import LPS, Cases
from pydicom.pixels import apply_color_lut
from vtkmodules.vtkCommonDataModel import vtkPiecewiseFunction
from vtkmodules.vtkRenderingCore import vtkColorTransferFunction

out = Cases(sys.argv[1])
SPACES = {"RGB": 0, "HSV": 1, "Lab": 2, "CIELAB": 2, "Diverging": 3, "Step": 5}


def curves(path, preset, colours, opacities, space="RGB", unit=1.0):
    colour, opacity = vtkColorTransferFunction(), vtkPiecewiseFunction()
    colour.SetColorSpace(SPACES[space])
    colour.HSVWrapOff()
    for function, add, points in (
        (colour, colour.AddRGBPoint, colours),
        (opacity, opacity.AddPoint, opacities),
    ):
        function.AllowDuplicateScalarsOn()
        for point in points:
            add(*point)
    low, high = colour.GetRange()
    places = low + (high - low) * (np.arange(-2, 99) + 0.37) / 97
    alpha = [
        1 - (1 - opacity.GetValue(x)) ** (1 / unit)
        if len(opacities)
        else np.clip((x - low) / (high - low), 0, 1)
        for x in places
    ]
    samples = [[x, *colour.GetColor(x), a] for x, a in zip(places, alpha, strict=True)]
    out.cases.append({"path": str(path), "preset": preset, "samples": samples})


def counted(text, width):
    return np.array(text.split()[1:], float).reshape(-1, width)


def slicer_json(path):
    part = json.loads(path.read_text())["volumeProperties"][0]["components"][0]
    colours, opacities = (
        [
            [p["x"], *np.ravel(p.get("color", p.get("y"))), p["midpoint"], p["sharpness"]]
            for p in part[key]["points"]
        ]
        for key in ("rgbTransferFunction", "scalarOpacity")
    )
    curves(path, None, colours, opacities, unit=part["scalarOpacityUnitDistance"])


def table(path, colours, preset=None):
    out.cases.append({"path": str(path), "preset": preset, "colours": np.asarray(colours).tolist()})


def paraview(path):
    uses = Counter()
    for preset in json.loads(re.sub(r",\s*\]", "]", path.read_text())):
        uses[name := preset["Name"]] += 1
        preset["Name"] += f" ({uses[name]})" if uses[name] > 1 else ""
        if "RGBPoints" in preset:
            colours, opacities = (
                np.reshape(preset.get(key, []), (-1, 4)) for key in ("RGBPoints", "Points")
            )
            curves(path, preset["Name"], colours, opacities, preset["ColorSpace"])
        else:
            table(path, np.reshape(preset["IndexedColors"], (-1, 3)), preset["Name"])


def imagej(path):
    data = path.read_bytes()
    if len(data) in (768, 800):
        table(path, np.frombuffer(data[-768:], "u1").reshape(3, 256).T / 255)
    else:
        table(
            path,
            np.loadtxt(path, max_rows=256, skiprows=int(data.startswith(b"Index")))[:, -3:] / 255,
        )


def transforms(path):
    # SimpleITK reads only the first of a list, so it is given one at a time.
    text, matrices = path.read_text(), []
    parts = (
        [text[text.index("Transform:") :]]
        if "Composite" in text
        else re.findall(r"^Transform:.*\n.*\n.*", text, re.M)
    )
    for part in parts:
        part = (
            re.sub("Rigid3DTransform|MatrixOffsetTransformBase", "AffineTransform", part)
            if "Versor" not in part
            else part
        )
        itk = sitk.ReadTransform(
            out.write(
                "expected/one.tfm",
                "#Insight Transform File V1.0\n",
                part.replace("_float_", "_double_"),
                "\n",
            )
        )
        origin, *ends = (np.array(itk.TransformPoint(point)) for point in np.eye(4, 3, -1))
        matrix = np.vstack([np.column_stack([*(ends - origin), origin]), [0, 0, 0, 1]])
        matrices.append((LPS @ np.linalg.inv(matrix) @ LPS).tolist())
    out.cases.append({"path": str(path), "transforms": matrices})


def make_small_files():
    points = [0, 0.2, 0.3, 0.8, 40, 0.9, 0.1, 0.1, 100, 1, 1, 0.3]
    bends = [0, 0, 0.3, 0, 30, 0.8, 0.6, 0.4, 60, 0.1, 0.5, 0.9, 100, 1, 0.5, 0]
    out.write(
        "paraview.json",
        json.dumps(
            [
                {"Name": space, "ColorSpace": space, "RGBPoints": points, "Points": bends}
                for space in SPACES
            ]
        ),
    )
    out.write(
        "a.vp",
        "1\n1\n0.9\n0.1\n0.2\n10\n6 -5 0 20 0.5 90 0.1\n4 0 1 255 1\n12 ",
        " ".join(map(str, points)),
    )
    shape = {"midpoint": 0.4, "sharpness": 0.2}
    colours = [
        {"x": row[0], "color": list(row[1:]), **shape} for row in np.reshape(points, (-1, 4))
    ]
    opacities = [{"x": 0, "y": 0, **shape}, {"x": 70, "y": 0.7, **shape}]
    part = {
        "rgbTransferFunction": {"points": colours},
        "scalarOpacity": {"points": opacities},
        "scalarOpacityUnitDistance": 2.5,
    }
    out.write("a.vp.json", json.dumps({"volumeProperties": [{"components": [part]}]}))
    out.write("binary.lut", bytes(n * 7 % 256 for n in range(768)))
    out.write(
        "text.lut", "Index\tRed\tGreen\tBlue\n", *(f"{n}\t{n}\t{255 - n}\t7\n" for n in range(32))
    )
    zyx = sitk.Euler3DTransform()
    zyx.SetComputeZYX(True)
    kinds = [
        sitk.Euler3DTransform(),
        zyx,
        sitk.VersorRigid3DTransform(),
        sitk.Similarity3DTransform(),
        sitk.AffineTransform(3),
    ]
    kinds += [
        sitk.ScaleVersor3DTransform(),
        sitk.ScaleSkewVersor3DTransform(),
        sitk.VersorTransform(),
        sitk.ScaleTransform(3),
        sitk.TranslationTransform(3),
    ]
    for n, transform in enumerate(kinds):
        start = np.array(transform.GetParameters())
        transform.SetParameters((start + 0.3 * np.sin(np.arange(len(start)) + 1)).tolist())
        if hasattr(transform, "SetCenter"):
            transform.SetCenter((10, -20, 30))
        sitk.WriteTransform(transform, out / f"{n}.tfm")
    sitk.WriteTransform(sitk.CompositeTransform([kinds[0], kinds[4]]), out / "composite.tfm")


if len(sys.argv) == 2:
    make_small_files()
for path in sorted(Path(sys.argv[-1]).rglob("*")):
    if path.name.endswith(".vp.json"):
        slicer_json(path)
    elif path.name in ("paraview.json", "ColorMaps.json"):
        paraview(path)
    elif path.suffix == ".vp":
        lines = path.read_text().splitlines()
        curves(path, None, counted(lines[8], 4), counted(lines[6], 2))
    elif path.name == "presets.xml":
        for node in ElementTree.parse(path).iter("VolumeProperty"):
            curves(
                path,
                node.get("name"),
                counted(node.get("colorTransfer"), 4),
                counted(node.get("scalarOpacity"), 2),
            )
    elif path.suffix == ".lut":
        imagej(path)
    elif path.parent.name == "palettes" and path.suffix == ".dcm":
        table(path, apply_color_lut(np.arange(256, dtype="u1"), pydicom.dcmread(path)) / 255)
    elif path.suffix == ".tfm" and "BSpline" not in path.read_text():
        transforms(path)
out.save()
