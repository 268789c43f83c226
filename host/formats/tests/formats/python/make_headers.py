"""Headers that say more than the voxels do: names, spaces, layers, colours, centring and units."""

import struct
import sys

import nibabel as nib
import numpy as np
import SimpleITK as sitk
from cases import Cases, itk_affine, itk_image, noise, oblique

out = Cases(sys.argv[1])
affine, short = oblique(), noise()


def save(name, image):
    image.to_filename(out / name)
    return out / name


def spaces():
    for code, space in enumerate(["scanner", "aligned", "talairach", "mni152", "template"], 1):
        for kind in nib.Nifti1Image, nib.Nifti2Image:
            image = kind(short.T, affine)
            image.set_sform(affine, code)
            image.set_qform(affine, 3)
            path = save(f"{kind.__name__}-{space}.nii", image)
            out.gives(path, short, affine, meta={"space": space})
    out.gives(path, short, affine, meta={"space": "talairach"}, options={"qform": True})


def names():
    ids = noise("uint8") % 3
    table = (
        '<?xml version="1.0" encoding="UTF-8"?> <CaretExtension><VolumeInformation Index="0">'
        '<LabelTable><Label Key="1" Red="1.0" Green="0.5" Blue="0" Alpha="1">'
        '<![CDATA[rib <left>]]></Label><Label Key="2">côlon</Label></LabelTable>'
        "</VolumeInformation></CaretExtension>"
    )
    labels = {"1": {"name": "rib <left>", "colour": [1.0, 0.5, 0.0, 1.0]}, "2": {"name": "côlon"}}

    def extended(name, code, text):
        image = nib.Nifti1Image(ids.T, affine)
        for extension in (6, b"made by a network"), (code, text.encode()):
            image.header.extensions.append(nib.nifti1.Nifti1Extension(*extension))
        return save(name, image)

    for code in 0, 30:
        path = extended(f"named{code}.nii", code, table)
        out.gives(path, ids, meta={"is_labels": True, "labels": labels}, notices=[])
    out.gives(extended("broken.nii", 0, table[:-9]), ids, notices=["label table"])
    out.gives(extended("mangled.nii", 6, 'voxfuse {"meta":'), ids, notices=["notes"])
    path = save("labels.mgh", nib.MGHImage(ids.T, affine))
    out.write("labels.mgh", struct.pack(">i", 0x101), path.read_bytes()[4:])
    out.gives(path, ids, meta={"is_labels": True})
    path = save("spm.img", nib.Spm2AnalyzeImage(short.T, affine))
    out.gives(path, short, notices=[".mat"])


def colours():
    def vector(name, values, intent):
        """`values` are [t, k, j, i, channel]."""
        image = nib.Nifti1Image(values.transpose(3, 2, 1, 0, 4), affine)
        image.header["intent_code"] = intent
        return save(name, image)

    rgb, rgba = noise("uint8", (1, 4, 5, 6, 3)), noise("uint16", (2, 4, 5, 6, 4))
    out.gives(vector("rgb.nii", rgb, 2003), rgb[0], affine, notices=[])
    out.gives(vector("rgba.nii.gz", rgba, 2004), rgba[1], affine, frames=2, options={"frame": 1})
    path = vector("signed.nii", rgb.astype("i2"), 2003)
    out.gives(path, rgb[0, ..., 0], frames=3, notices=["each channel"])
    waves = (noise("f4") + 1j * noise("f4")).astype("c8")
    data = bytearray(save("waves.nii", nib.Nifti1Image(waves.T, affine)).read_bytes())
    struct.pack_into("<ff", data, 112, -2, 0)
    out.gives(out.write("waves.nii", bytes(data)), 2 * abs(waves.astype("c16")))
    for count in 2, 4:
        contrasts = noise("uint16", (4, 5, 6, count))
        sitk.WriteImage(itk_image(contrasts, affine, True), path := out / f"contrasts{count}.mha")
        out.gives(path, contrasts[..., 1], affine, frames=count, options={"frame": 1})
    sitk.WriteImage(itk_image(contrasts[..., :3], affine, True), path := out / "deep-rgb.mha")
    out.gives(path, contrasts[..., :3], affine)
    # The header that voxfuse 0.1.0 wrote.
    header = (
        "ObjectType = Image\nNDims = 3\nBinaryData = True\nBinaryDataByteOrderMSB = False\n"
        "CompressedData = False\nTransformMatrix = 1 0 0 0 1 0 0 0 1\nOffset = 0 0 0\n"
        "ElementSpacing = 1 1 1\nDimSize = 6 5 4\nElementNumberOfChannels = 4\n"
        "ElementType = MET_USHORT\nElementDataFile = LOCAL\n"
    )
    out.gives(out.write("deep-rgba.mha", header, contrasts.tobytes()), contrasts)


def placements():
    head = "NRRD0004\ntype: short\ndimension: 3\nsizes: 6 5 4\nendian: little\nencoding: raw\n"

    def nrrd(name, fields):
        return out.write(name, head, fields, "\n\n", short.tobytes())

    extent = "spacings: 2 3 4\naxis mins: 10 0 -7\n"
    for centres in "cell cell cell", "node node node", "cell node ???":
        path = nrrd(f"{centres[:9]}.nrrd", f"{extent}centers: {centres}")
        out.gives(path, short, itk_affine(sitk.ReadImage(path)), notices=[])
    path = nrrd("unstated.nrrd", extent.strip())
    out.gives(path, short, itk_affine(sitk.ReadImage(path)))
    path = nrrd("maxs.nrrd", "axis mins: 0 0 0\naxis maxs: 12 12 4\ncenterings: cell node cell")
    out.gives(
        path, short, [[-2, 0, 0, -1], [0, -3, 0, 0], [0, 0, 1, 0.5], [0, 0, 0, 1]], notices=[]
    )
    path = nrrd("units.nrrd", 'spacings: 1 2 3\nunits: "mm" "cm" "m"')
    out.gives(path, short, np.diag([-1, -20, 3000, 1]), notices=[])
    out.gives(nrrd("feet.nrrd", 'spacings: 1 2 3\nunits: "ft" "" ""'), short, notices=["`ft`"])
    path = nrrd("xyz.nrrd", "space: scanner-xyz\nspace directions: (1,0,0) (0,1,0) (0,0,1)")
    out.gives(path, short, notices=["left and right"])
    meta = "NDims = 3\nDimSize = 6 5 4\nElementType = MET_SHORT\nElementSpacing = 1 1 1\n"
    for field in (
        "ElementToIntensityFunctionSlope = 2",
        "DistanceUnits = um",
        "AnatomicalOrientation = LPI",
    ):
        path = out.write(
            f"{field[:9]}.mha", meta, field, "\nElementDataFile = LOCAL\n", short.tobytes()
        )
        out.gives(path, short, notices=[field])


def layers():
    def segmentation(name, stored, *segments):
        """`stored` is [k, j, i, layer], and each segment has the fields of one in the header."""
        lines = [
            "NRRD0004\ntype: uchar\ndimension: 4\nspace: LPS\nencoding: raw",
            f"sizes: {' '.join(map(str, stored.shape[::-1]))}\nkinds: list domain domain domain",
            "space directions: none (1,0,0) (0,1,0) (0,0,1)",
        ]
        for n, segment in enumerate(segments):
            lines += [f"Segment{n}_{key}:={value}" for key, value in segment.items()]
        return out.write(name, "\n".join(lines), "\n\n", stored.astype("u1").tobytes())

    liver, spleen, tumour, vessel = np.zeros((4, 4, 5, 6), int)
    liver[:3, :4, :3], spleen[:, :, 5], tumour[1:, 2:, 2:4], vessel[1, 2] = 1, 1, 1, 1
    path = segmentation(
        "three.seg.nrrd",
        np.stack([liver + 2 * spleen, tumour, 7 * vessel], -1),
        {"Name": "liver", "Layer": 0, "LabelValue": 1},
        {"Name": "Tumour", "Layer": 1, "LabelValue": 1},
        {"Name": "spleen", "Layer": 0, "LabelValue": 2},
        {"Name": "vessel", "Layer": 2, "LabelValue": 7},
    )
    painted = np.select([vessel > 0, tumour > 0], [7, 8], liver + 2 * spleen)
    named = {"1": "liver", "2": "spleen", "7": "vessel", "8": "Tumour"}
    meta = {"labels": {id: {"name": name} for id, name in named.items()}}
    out.gives(path, painted, meta=meta, notices=["overlap"])
    out.gives(path, liver, options={"region": "liver"}, notices=[])
    for region in "tumour", "8":
        out.gives(path, 8 * tumour, options={"region": region}, notices=[])
    meta = {"labels": {"1": {"name": "Tumour"}}}
    out.gives(path, tumour, frames=3, options={"frame": 1}, meta=meta, notices=["3 layers"])
    out.fails(path, "no region `lung`", "8 (Tumour)", options={"region": "lung"})

    # Old files have a layer for each segment; the last layer here is not listed at all.
    apart = np.stack([liver, spleen, tumour * (1 - liver)], -1)
    path = segmentation("old.seg.nrrd", apart, {"Name": "liver"}, {"Name": "spleen"})
    out.gives(path, apart @ [1, 2, 3], notices=[])
    path = segmentation(
        "one.seg.nrrd", (liver + 2 * spleen)[..., None], {"Name": "a", "LabelValue": 2}
    )
    out.gives(path, 2 * spleen, options={"region": "a"})
    out.fails(segmentation("lost.seg.nrrd", apart, {"Name": "a", "Layer": 3}), "layer 3")
    out.fails(out / "units.nrrd", "--region is for", options={"region": "a"})


for make in spaces, names, colours, placements, layers:
    make()
out.save()
