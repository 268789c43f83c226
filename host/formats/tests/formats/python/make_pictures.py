"""Small TIFF, PNG and JPEG files, written by tifffile and Pillow."""

import struct
import sys
import zlib

import numpy as np
import tifffile
from cases import LPS, RANDOM, Cases, noise
from PIL import Image

out = Cases(sys.argv[1])


def tiff(name, values, **options):
    tifffile.imwrite(out / name, values, **{"photometric": "minisblack", **options})
    return out / name


def ome_page_orders(planes):
    """`planes` are [c, z, y, x]. `TiffData` says which page holds each, whatever the order."""
    channels, depth, height, width = planes.shape

    def save(name, pages, runs):
        xml = (
            '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:1">'
            '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" '
            f'SizeX="{width}" SizeY="{height}" SizeZ="{depth}" SizeC="{channels}" SizeT="1">'
            f"{''.join(runs)}</Pixels></Image></OME>"
        )
        return tiff(name, np.stack(pages), description=xml, metadata=None)

    order = RANDOM.permutation(list(np.ndindex(channels, depth)))
    runs = [f'<TiffData IFD="{n}" FirstC="{c}" FirstZ="{z}"/>' for n, (c, z) in enumerate(order)]
    pages = [planes[c, z] for c, z in order]
    backwards = [
        f'<TiffData IFD="{n * depth}" FirstC="{channels - 1 - n}" PlaneCount="{depth}"/>'
        for n in range(channels)
    ]
    for path in (
        save("shuffled.ome.tif", pages, runs),
        save("runs.ome.tif", np.concatenate(planes[::-1]), backwards),
        save("bare.ome.tif", np.concatenate(planes), ["<TiffData/>"]),
    ):
        assert np.array_equal(tifffile.imread(path), planes)
        for c in range(channels):
            out.gives(path, planes[c], frames=channels, options={"frame": c})
    out.fails(save("gap.ome.tif", pages, runs[1:]), "no page")
    elsewhere = runs[0].replace("/>", '><UUID FileName="b.ome.tif">urn:uuid:2</UUID></TiffData>')
    out.fails(save("split.ome.tif", pages, [elsewhere, *runs[1:]]), "join")


def tiffs():
    types = "uint8 int8 uint16 int16 uint32 int32 uint64 int64 float32 float64".split()
    for n, dtype in enumerate(types):
        values = noise(dtype, (3, 20, 35))
        options = {"byteorder": "<>"[n % 2], "bigtiff": n % 3 == 0, "rowsperstrip": 7}
        options |= {"compression": "zlib", "tile": (16, 16)} if n % 4 < 2 else {}
        out.gives(
            tiff(f"{dtype}.tif", values, **options), values, LPS, dtype=dtype, notices=["--spacing"]
        )
    stack = noise("uint16", (2, 4, 3, 5, 6))
    calibration = {"axes": "TZCYX", "unit": "um", "spacing": 2500}
    path = tiff(
        "imagej.tif", stack, imagej=True, resolution=(1 / 500, 1 / 250), metadata=calibration
    )
    placed = np.diag([-0.5, -0.25, 2.5, 1])
    out.gives(path, stack[1, :, 1], placed, frames=6, options={"frame": 4}, notices=[])
    path = tiff(
        "one-directory.tif",
        stack[0, :, 0],
        imagej=True,
        truncate=True,
        byteorder=">",
        metadata={"axes": "ZYX"},
    )
    out.gives(path, stack[0, :, 0])
    sizes = {
        "PhysicalSizeX": 500,
        "PhysicalSizeY": 250,
        "PhysicalSizeZ": 2.5,
        "PhysicalSizeZUnit": "mm",
    }
    path = tiff("czyx.ome.tif", stack[0], ome=True, metadata={"axes": "CZYX", **sizes})
    out.gives(path, stack[0, 2], placed, frames=4, options={"frame": 2}, notices=[])
    path = tiff("zcyx.ome.tif", stack[0], ome=True, metadata={"axes": "ZCYX", **sizes})
    out.gives(path, stack[0, :, 2], placed, frames=3, options={"frame": 2})

    ome_page_orders(stack[0])

    colours = noise("uint8", (2, 5, 6, 3))
    out.gives(tiff("rgb.tif", colours, photometric="rgb"), colours)
    planes = np.moveaxis(colours, 3, 1)
    out.gives(tiff("planar.tif", planes, photometric="rgb", planarconfig="separate"), colours)
    wide = noise("uint8", (2, 3, 20, 35))
    path = tiff("planar-tiles.tif", wide, photometric="rgb", planarconfig="separate", tile=(16, 16))
    out.gives(path, np.moveaxis(wide, 1, 3))
    # Tiles in LZW, each compressed by Pillow as the one strip of a picture.
    flat = np.repeat(wide[0, 0], 2, axis=1)[:, :40] // 64
    padded, tiles = np.pad(flat, [(0, 12), (0, 8)]), []
    for top, left in np.ndindex(2, 3):
        Image.fromarray(padded[16 * top :, 16 * left :][:16, :16]).save(
            path := out / "tile.tif", compression="tiff_lzw"
        )
        with tifffile.TiffFile(path) as file:
            tiles.append(
                path.read_bytes()[file.pages[0].dataoffsets[0] :][: file.pages[0].databytecounts[0]]
            )
    path = tiff(
        "lzw-tiles.tif",
        iter(tiles),
        shape=flat.shape,
        dtype="u1",
        tile=(16, 16),
        compression="zlib",
    )
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["Compression"].overwrite(tifffile.COMPRESSION.LZW)
    out.gives(path, flat[None])
    indices, palette = colours[..., 0], noise("uint8", (3, 256))
    for order, big in ("<", False), (">", True):
        path = tiff(
            f"palette{big}.tif",
            indices,
            photometric="palette",
            colormap=palette * np.uint16(257),
            byteorder=order,
            bigtiff=big,
        )
        out.gives(path, palette.T[indices])
    out.gives(
        tiff("white.tif", indices, photometric="miniswhite"), indices, meta={"inverted": True}
    )
    turned = tiff("turned.tif", indices, extratags=[(274, "H", 1, 3, True)])
    out.gives(turned, indices, notices=["turned or mirrored"])
    curved = tiff("curved.tif", indices, description="ImageJ=1.54\ncf=1\nc0=1\n", metadata=None)
    out.gives(curved, indices, notices=["not a straight line"])
    samples = noise("uint16", (2, 5, 6, 5))
    path = tiff("samples.tif", samples, planarconfig="contig")
    out.gives(path, samples[..., 3], frames=5, options={"frame": 3})
    out.gives(tiff("bits.tif", indices > 99), indices > 99)
    path = tiff("dots.tif", indices[0], resolution=(20, 40), resolutionunit="CENTIMETER")
    out.gives(path, indices[:1], np.diag([-0.5, -0.25, 1, 1]), notices=[])
    whole = (out / "imagej.tif").read_bytes()
    out.fails(out.write("cut.tif", whole[: len(whole) // 2]), "damaged")


def pictures():
    for mode, values in {
        "grey": noise("uint8", (5, 6)),
        "deep": noise("uint16", (5, 6)),
        "rgb": noise("uint8", (5, 6, 3)),
        "rgba": noise("uint8", (5, 6, 4)),
    }.items():
        Image.fromarray(values).save(path := out / f"{mode}.png")
        out.gives(path, values[None], LPS, notices=["--spacing"])
    indexed = Image.fromarray(noise("uint8", (5, 6, 3))).quantize(7)
    indexed.save(path := out / "indexed.png")
    out.gives(path, np.asarray(indexed.convert("RGB"))[None])
    ramp = np.add.outer(np.arange(24) * 3, np.arange(40) * 4).astype("uint8")
    for name, values in ("grey", ramp), ("colour", np.dstack([ramp, 255 - ramp, ramp // 2])):
        Image.fromarray(values).save(path := out / f"{name}.jpg", progressive=name == "grey")
        out.gives(path, np.asarray(Image.open(path))[None], tolerance=3)
        out.fails(out.write(f"cut-{name}.jpg", path.read_bytes()[:-40]), "damaged")

    slices = noise("uint8", (12, 5, 6))
    for k, values in enumerate(slices):
        Image.fromarray(values).save(out / f"stack/{'Ss'[k % 2]}lice {k + 1}.png")
        Image.fromarray(values[: 5 - k // 11]).save(out / f"ragged/{k}.png")
        Image.fromarray(values).save(out / f"holed/{k}.png")
    out.write("stack/notes.txt", "scanned on Monday")
    options = {"spacing": [1, 2, 3]}
    out.gives(
        out / "stack",
        slices,
        np.diag([-1, -2, 3, 1]),
        options=options,
        notices=["12 pictures", "1 file"],
    )
    out.fails(out / "ragged", "11.png", "differs")
    out.write("holed/4.png")
    out.fails(out / "holed", "4.png", "damaged")
    png = (out / "grey.png").read_bytes()
    out.fails(out.write("cut.png", png[:-20]), "damaged")
    header = b"IHDR" + struct.pack(">II", 16000, 16000) + png[24:29]
    out.fails(
        out.write("boast.png", png[:12], header, struct.pack(">I", zlib.crc32(header)), png[33:]),
        "too short",
    )


tiffs()
pictures()
out.save()
