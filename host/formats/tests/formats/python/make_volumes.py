"""Small NIfTI, Analyze, MGH, NRRD, MetaImage, NumPy and raw files, written by other programs."""

import bz2
import gzip
import struct
import sys

import nibabel as nib
import numpy as np
import SimpleITK as sitk
from cases import LPS, Cases, itk_affine, itk_image, noise, oblique

out = Cases(sys.argv[1])
TYPES = "uint8 int8 uint16 int16 uint32 int32 uint64 int64 float32 float64".split()
affine, short = oblique(), noise()


def save(name, values=short, kind=nib.Nifti1Image, order="<", placed=affine, edit=None):
    header = kind.header_class(endianness=order)
    image = kind(values.T, placed, header, dtype=values.dtype)
    if edit:
        edit(image)
    image.to_filename(out / name)
    return out / name


def patched(name, *changes, values=short):
    """A NIfTI-1 file with fields overwritten: offset, struct format, numbers."""
    data = bytearray(save(name, values).read_bytes())
    for offset, layout, *numbers in changes:
        struct.pack_into("<" + layout, data, offset, *numbers)
    return out.write(name, bytes(data))


def nifti():
    for dtype in TYPES:
        for kind in nib.Nifti1Image, nib.Nifti2Image:
            for order, tag in ("<", "le"), (">", "be"):
                values = noise(dtype)
                path = save(f"{kind.__name__}-{dtype}-{tag}.nii", values, kind, order)
                out.gives(path, values, affine, dtype=dtype, notices=[])
    for kind, ending in (nib.Nifti1Pair, ""), (nib.Nifti2Pair, ".gz"):
        save(f"{kind.__name__}.img{ending}", kind=kind)
        for half in "hdr", "img":
            out.gives(out / f"{kind.__name__}.{half}{ending}", short, affine)
    for kind in nib.AnalyzeImage, nib.Spm2AnalyzeImage:
        path = save(f"{kind.__name__}.img", kind=kind, order=">", placed=np.diag([2, 3, 4, 1]))
        path.with_suffix(".mat").unlink(missing_ok=True)
        out.gives(path, short, nib.load(path).affine, notices=["no orientation"])
    out.fails(out.write("alone.hdr", (out / "Nifti1Pair.hdr").read_bytes()), ".img")

    for channels in "RGB", "RGBA":
        colours = noise("uint8", (4, 5, 6, len(channels)))
        packed = colours.view([(name, "u1") for name in channels])[..., 0]
        out.gives(save(f"{channels}.nii", packed), colours, affine)
    waves = (noise("f4") + 1j * noise("f4")).astype("c8")
    out.gives(save("complex.nii", waves), abs(waves), affine, notices=["magnitudes"])
    movie = noise("int16", (3, 4, 5, 6))
    path = save("movie.nii.gz", movie)
    out.gives(path, movie[0], affine, frames=3, notices=["3 frames"])
    out.gives(path, movie[2], affine, frames=3, options={"frame": 2}, notices=[])
    out.fails(path, "no frame 3", options={"frame": 3})
    out.fails(path, "--series is for DICOM", options={"series": "1"})
    out.gives(path, movie[0], options={"suv": True}, frames=3, notices=["no SUV"])
    holes = np.where(short > 0, short, np.nan).astype("f4")
    out.gives(save("nan.nii", holes), holes, affine)
    out.gives(save("flat.nii", short[0]), short[:1], affine)

    other = oblique(origin=(0, 0, 0)) @ np.diag([1, 1, -1, 1])
    path = save("two-forms.nii", edit=lambda image: image.header.set_qform(other, 1))
    out.gives(path, short, affine, notices=["the sform was used", "--qform"])
    out.gives(path, short, other, options={"qform": True})
    sheared = affine @ [[1, 0.02, 0, 0], [0, 1, 0.3, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    out.gives(save("sheared.nii", placed=sheared), short, sheared, notices=[])
    out.gives(patched("qform.nii", (252, "hh", 1, 0), (76, "f", 0)), short, affine, notices=[])
    out.gives(patched("metres.nii", (123, "B", 1)), short, np.diag([1e3] * 3 + [1]) @ affine)
    out.gives(patched("microns.nii", (123, "B", 3)), short, np.diag([1e-3] * 3 + [1]) @ affine)
    path = patched("unplaced.nii", (252, "hh", 0, 0))
    out.gives(path, short, nib.load(path).affine, notices=["no orientation"])
    out.gives(patched("scaled.nii", (112, "ff", 0.25, -7)), short * 0.25 - 7, dtype="int16")
    out.gives(patched("nan-slope.nii", (112, "ff", np.nan, np.nan)), short)
    out.gives(patched("zero-slope.nii", (112, "ff", 0, 5)), short)
    stretched = affine @ np.diag([2 / 0.8, 3 / 1.1, 4 / 2.5, 1])
    out.gives(save("respaced.nii"), short, stretched, options={"spacing": [2, 3, 4]})

    plain = patched("offset.nii", (108, "f", 1024)).read_bytes()
    out.gives(out.write("offset.nii", plain[:352], b"\xff" * 672, plain[352:]), short, affine)
    plain = save("plain.nii").read_bytes()
    members = [gzip.compress(plain[at : at + 100]) for at in range(0, len(plain), 100)]
    out.gives(out.write("members.nii.gz", *members, bytes(9)), short, affine)
    out.gives(out.write("zipped-with-no-ending", gzip.compress(plain)), short, affine)
    out.gives(out.write("é à/not what it says.nrrd", plain), short, affine)

    out.fails(out.write("cut.nii", plain[:-1]), "damaged")
    out.fails(out.write("cut.nii.gz", gzip.compress(plain)[:-20]), "damaged")
    out.fails(out.write("cut-late.nii.gz", (out / "movie.nii.gz").read_bytes()[:-20]), "damaged")
    out.fails(out.write("checksum.nii.gz", gzip.compress(plain)[:-8], bytes(8)), "damaged")
    out.fails(out.write("empty.nii"), "empty")
    out.fails(out / "absent.nii", "no such file")
    boast = patched("boast.nii", (42, "hhh", 2048, 2048, 2048))
    out.fails(boast, "announces")
    out.fails(out.write("boast.nii.gz", gzip.compress(boast.read_bytes())), "announces")
    out.fails(patched("beyond.nii", (42, "hhh", 32000, 32000, 32000)), "limit")
    out.fails(patched("singular.nii", (252, "h", 0), (280, "ffff", 0, 0, 0, 0)), "affine")


def mgh():
    for dtype in "uint8", "int16", "uint16", "int32", "float32":
        values = noise(dtype, (2, 4, 5, 7))
        for ending in "mgh", "mgz":
            nib.MGHImage(values.T, affine).to_filename(path := out / f"{dtype}.{ending}")
            out.gives(path, values[1], affine, dtype=dtype, frames=2, options={"frame": 1})


def itk():
    for ending in "nrrd", "nhdr", "mha", "mhd":
        for n, dtype in enumerate(TYPES):
            values, path = noise(dtype), out / f"itk-{dtype}-{ending}.{ending}"
            sitk.WriteImage(itk_image(values, affine), path, useCompression=n % 2 == 0)
            out.gives(path, values, affine, dtype=dtype, notices=[])
        colours, field = noise("uint8", (4, 5, 6, 3)), noise("float32", (4, 5, 6, 3))
        sitk.WriteImage(itk_image(colours, affine, True), path := out / f"colour-{ending}.{ending}")
        out.gives(path, colours, affine)
        sitk.WriteImage(itk_image(field, affine, True), path := out / f"field-{ending}.{ending}")
        out.gives(path, field[..., 1], affine, frames=3, options={"frame": 1})
        movie = sitk.JoinSeries([itk_image(field[..., n], affine) for n in range(3)])
        sitk.WriteImage(movie, path := out / f"movie-{ending}.{ending}")
        out.gives(path, field[..., 2], affine, frames=3, options={"frame": 2})
        flat = sitk.GetImageFromArray(short[0])
        flat.SetSpacing((2, 3))
        flat.SetOrigin((5, 6))
        flat.SetDirection((0.6, -0.8, 0.8, 0.6))
        sitk.WriteImage(flat, path := out / f"flat-{ending}.{ending}")
        out.gives(path, short[:1], itk_affine(flat))
    for name in "itk-int16-nhdr.nhdr", "itk-int16-mhd.mhd":
        text = (out / name).read_text()
        for tag, saved in {
            "bom": text.encode("utf-8-sig"),
            "utf16": text.replace("\n", "\r\n").encode("utf-16"),
            "utf16be": text.encode("utf-16-be"),
            "crlf": text.replace("\n", "\r\n").encode(),
            "cr": text.replace("\n", "\r").encode(),
            "tabs": text.replace(" = ", "\t=\t").replace("6 5 4", "6\t5\t4").encode(),
            "backslash": text.replace("itk-int16", ".\\itk-int16").encode(),
        }.items():
            expected = sitk.GetArrayFromImage(sitk.ReadImage(out / name))
            out.gives(out.write(f"{tag}-{name}", saved), expected, affine)


def by_hand():
    raw, big = short.tobytes(), short.astype(">i2").tobytes()
    head = "NRRD0005\ntype: signed short int\ndimension: 3\nsizes: 6 5 4\n"
    axes = "space directions: (0,2,0) (-1, 0, 0) (0,0,3)\nspace origin: (1,2,3)\n"
    placed = np.array([[0, -1, 0, 1], [2, 0, 0, 2], [0, 0, 3, 3], [0, 0, 0, 1]])
    ras = head + "space: RAS\n" + axes
    for encoding, data in {
        "raw": big,
        "gz": gzip.compress(big),
        "bzip2": bz2.compress(big),
        "hex": big.hex(" "),
        "text": " ".join(map(str, short.ravel())),
    }.items():
        path = out.write(f"{encoding}.nrrd", ras, f"endian: big\nencoding: {encoding}\n\n", data)
        out.gives(path, short, placed)
    tail = "endian: little\nencoding: raw\n"
    path = out.write("las.nrrd", head, "space: left-anterior-superior\n", axes, tail, "\n", raw)
    out.gives(path, short, np.diag([-1, 1, 1, 1]) @ placed)
    path = out.write("cm.nrrd", ras, 'space units: "cm" "cm" "cm"\n', tail, "\n", raw)
    out.gives(path, short, np.diag([10, 10, 10, 1]) @ placed)
    timed = "NRRD0005\ntype: short\ndimension: 4\nsizes: 1 6 5 4\nkinds: time space space space\n"
    units = 'spacings: 40 1 2 3\nunits: "ms" "mm" "mm" "mm"\n'
    out.gives(out.write("ms.nrrd", timed, units, tail, "\n", raw), short, np.diag([-1, -2, 3, 1]))
    out.gives(out.write("bare.nrrd", head, tail, "\n", raw), short, LPS, notices=["--spacing"])
    segment = "Segment0_Name:=liver\nSegment0_LabelValue:=3\nSegment0_Layer:=0\n"
    path = out.write("slicer.seg.nrrd", ras, tail, segment, "\n", raw)
    out.gives(path, short, meta={"is_labels": True, "labels": {"3": {"name": "liver"}}})
    for k in range(4):
        out.write(f"part{k + 1:02}.raw", "skip me", short[k].tobytes())
    listed = "LIST\n" + "".join(f"part{k + 1:02}.raw\n" for k in range(4))
    meta = "NDims = 3\nDimSize = 6 5 4\nElementType = MET_SHORT\n"
    for tag, files in ("list", listed), ("run", "part%02d.raw 1 4 1\n"):
        path = out.write(f"{tag}.nhdr", ras, tail, "byte skip: 7\ndata file: ", files)
        out.gives(path, short, placed)
        path = out.write(f"{tag}.mhd", meta, "HeaderSize = -1\nElementDataFile = ", files)
        out.gives(path, short, LPS, notices=["--spacing"])
    out.gives(
        out.write("big.mha", meta, "ElementByteOrderMSB = True\nElementDataFile = LOCAL\n", big),
        short,
    )
    out.fails(out.write("lost.mhd", meta, "ElementDataFile = gone.raw\n"), "gone.raw", "missing")
    out.fails(
        out.write("comma.mha", meta, "ElementSpacing = 0,5 0,5 2\nElementDataFile = LOCAL\n", raw),
        "ElementSpacing",
    )
    out.fails(out.write("cut.nrrd", ras, tail, "\n", raw[:-1]), "damaged")
    out.fails(
        out.write("boast.nrrd", ras.replace("6 5 4", "4096 4096 900"), tail, "\n", raw), "announces"
    )

    path = out.write("voxels.raw", "header", big)
    out.gives(path, short, LPS, options={"raw": "6x5x4:int16:big:skip=6"}, notices=["--spacing"])
    options = {"raw": "6x5x2:int16:big:skip=6", "frame": 1, "spacing": [1, 2, 3]}
    out.gives(path, short[2:], np.diag([-1, -2, 3, 1]), frames=2, options=options, notices=[])
    out.fails(path, "240 bytes", "246", options={"raw": "6x5x4:int16"})
    out.fails(path, "--raw")


def arrays():
    for n, dtype in enumerate([*TYPES, ">i4", ">f8", "float16", "bool"]):
        values = short > 0 if dtype == "bool" else noise(np.dtype(dtype).name).astype(dtype)
        np.save(path := out / f"array{n}.npy", np.asfortranarray(values) if n % 2 else values)
        out.gives(path, values, LPS, notices=["--spacing"])
    np.save(path := out / "colour.npy", np.asfortranarray(colours := noise("uint8", (2, 5, 6, 3))))
    out.gives(path, colours, notices=["colour"])
    np.save(path := out / "movie.npy", movie := noise("float32", (3, 4, 5, 6)))
    out.gives(path, movie[1], frames=3, options={"frame": 1})
    np.save(path := out / "objects.npy", np.array([{}, None]))
    out.fails(path, "type")


for make in nifti, mgh, itk, by_hand, arrays:
    make()
out.save()
