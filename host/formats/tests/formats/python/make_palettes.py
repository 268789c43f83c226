"""BMP and GIF files, and palettes that hold labels or pictures, checked against Pillow."""

import struct
import sys

import numpy as np
import tifffile
from cases import LPS, RANDOM, Cases, noise
from PIL import Image

out = Cases(sys.argv[1])
LABELS = {"is_labels": True}
PICTURE = {"is_labels": False}
# The first colours of the PASCAL VOC palette.
MASK_COLOURS = np.array([[0, 0, 0], [128, 0, 0], [0, 128, 0], [128, 128, 0], [0, 0, 128]], "u1")


def save(name, image, **options):
    image.save(out / name, **options)
    return out / name


def indexed(indices, colours):
    image = Image.fromarray(indices.astype("u1"))
    image.putpalette(np.asarray(colours, "u1").tobytes())
    return image


def as_pillow_reads(path, mode):
    out.gives(path, np.asarray(Image.open(path).convert(mode))[None], LPS)


def bitmap(name, size, bits, compression, table, pixels):
    """A BMP of a kind that Pillow reads, but does not write."""
    header = struct.pack("<IiiHHIIiiII", 40, *size, 1, bits, compression, len(pixels), 0, 0, 0, 0)
    start = 14 + len(header) + len(table)
    return out.write(name, b"BM", struct.pack("<III", 0, 0, start), header, table, pixels)


def bitmaps():
    grey, colours = noise("uint8", (5, 7)), noise("uint8", (5, 7, 3))
    out.gives(save("grey.bmp", Image.fromarray(grey)), grey[None], LPS, dtype="uint8")
    out.gives(save("rgb.bmp", Image.fromarray(colours)), colours[None])
    as_pillow_reads(save("bits.bmp", Image.fromarray(grey > 99)), "L")
    as_pillow_reads(save("wide.bmp", Image.fromarray(noise("uint8", (5, 7, 4)))), "RGB")
    as_pillow_reads(save("indexed.bmp", Image.fromarray(colours).quantize(20)), "RGB")

    table = noise("uint8", (256, 4)).tobytes()
    rows = noise("uint8", (3, 4)).tobytes()
    as_pillow_reads(bitmap("nibbles.bmp", (7, 3), 4, 0, table[:64], rows), "RGB")
    as_pillow_reads(bitmap("top-down.bmp", (3, -3), 8, 0, table, rows), "RGB")
    as_pillow_reads(bitmap("555.bmp", (2, 3), 16, 0, b"", rows), "RGB")
    masks = struct.pack("<III", 0xF800, 0x7E0, 0x1F)
    as_pillow_reads(bitmap("565.bmp", (2, 3), 16, 3, masks, rows), "RGB")
    runs = bytes([3, 9, 0, 3, 1, 2, 3, 0, 0, 0, 2, 7, 4, 5, 0, 0, 0, 1])
    as_pillow_reads(bitmap("rle8.bmp", (6, 2), 8, 1, table, runs), "RGB")
    runs = bytes([2, 0x9A, 0, 4, 0x12, 0x34, 0, 0, 5, 0x7C, 1, 0x50, 0, 0, 0, 1])
    as_pillow_reads(bitmap("rle4.bmp", (6, 2), 4, 2, table[:64], runs), "RGB")
    jump = bitmap("jump.bmp", (3, 2), 8, 1, table, bytes([1, 4, 0, 2, 1, 1, 1, 6, 0, 1]))
    out.gives(jump, [[[0, 0, 6], [4, 0, 0]]], options={"labels": True})
    core = struct.pack("<IIIIHHHH", 0, 0, 26 + 768, 12, 3, 3, 1, 8)
    as_pillow_reads(out.write("os2.bmp", b"BM", core, table[:768], rows), "RGB")
    out.fails(out.write("cut.bmp", (out / "rgb.bmp").read_bytes()[:-4]), "too short")
    out.fails(bitmap("jpeg.bmp", (2, 3), 0, 4, b"", rows), "compression 4")


def gifs():
    grey = noise("uint8", (18, 7))
    for name, interlace in ("grey.gif", False), ("interlaced.gif", True):
        out.gives(save(name, Image.fromarray(grey), interlace=interlace), grey[None], dtype="uint8")
    picture = Image.fromarray(noise("uint8", (5, 7, 3))).quantize(20)
    as_pillow_reads(save("colour.gif", picture), "RGB")
    as_pillow_reads(save("clear.gif", picture, transparency=3), "RGBA")
    # Pillow keeps only the part of each picture that changes, under a palette of its own.
    movie = np.repeat(grey[None], 3, axis=0)
    movie[1:, 3:6, 2:4] = 1
    movie[2, 9:, 4:] = noise("uint8", (9, 3))
    first, *others = map(Image.fromarray, movie)
    for disposal in 1, 2, 3:
        path = save(
            f"{disposal}.gif", first, save_all=True, append_images=others, disposal=disposal
        )
        with Image.open(path) as played:
            for n in range(3):
                played.seek(n)
                shown = np.asarray(played.convert("L"))
                out.gives(path, shown[None], frames=3, options={"frame": n})
    out.fails(out.write("cut.gif", (out / "1.gif").read_bytes()[:-9]), "damaged")


def stacks():
    slices = noise("uint8", (3, 5, 7))
    colours = RANDOM.choice([0, 90, 255], (3, 5, 7, 3)).astype("u1")
    colours[0] = 90
    for k in range(3):
        for ending in "bmp", "gif":
            save(f"{ending}s/{k + 9}.{ending}", Image.fromarray(slices[k]))
        # The first slice has only a grey, and the last is saved without a palette.
        save(f"coloured/{k}.gif", Image.fromarray(colours[k]))
        image = Image.fromarray(colours[k])
        save(f"mixed/{k}.png", image if k == 2 else image.quantize(27))
    for folder, values in ("bmps", slices), ("gifs", slices):
        out.gives(out / folder, values, notices=["3 pictures"], meta=PICTURE)
    for folder in "coloured", "mixed":
        out.gives(out / folder, colours)


def masks():
    mask = np.zeros((24, 32), "u1")
    mask[3:9, 4:12], mask[12:20, 6:14], mask[10:22, 14:28] = 1, 2, 4
    named = {**LABELS, "labels": {"4": {"name": "label 4"}}}
    for ending in "png", "bmp", "gif", "tif":
        path = save(f"mask.{ending}", indexed(mask, MASK_COLOURS), optimize=False)
        out.gives(path, mask[None], meta=named, notices=["look like labels"])
        out.gives(path, MASK_COLOURS[mask][None], meta=PICTURE, options={"labels": False})
    out.gives(save("clear.png", indexed(mask, MASK_COLOURS), transparency=0), mask[None])
    out.gives(save("black.png", indexed(mask, np.zeros((5, 3)))), mask[None], meta=LABELS)
    volume = np.stack([0 * mask, mask, mask // 2])
    for k, values in enumerate(volume):
        save(f"masks/{k}.png", indexed(values, MASK_COLOURS))
    out.gives(out / "masks", volume, meta=named)
    colour_map = np.pad(MASK_COLOURS, [(0, 251), (0, 0)]).T * np.uint16(257)
    tifffile.imwrite(out / "masks.tif", volume, photometric="palette", colormap=colour_map)
    out.gives(out / "masks.tif", volume, meta=named)

    # Greys are a picture's values, unless labels are asked for. A GIF's indices are its encoder's.
    greys = save("greys.png", indexed(mask, np.repeat([[0], [60], [120], [180], [240]], 3, 1)))
    out.gives(greys, mask[None] * 60)
    out.gives(greys, mask[None], options={"labels": True}, meta=LABELS)
    out.gives(save("ids.gif", Image.fromarray(mask * 9)), mask[None] * 9, options={"labels": True})
    shown = save("greys.gif", Image.open(greys), optimize=False)
    out.gives(shown, mask[None], options={"labels": True}, meta=LABELS)
    swapped = save("swapped.png", indexed(4 - mask, MASK_COLOURS[::-1]))
    out.gives(swapped, MASK_COLOURS[mask][None])
    out.gives(swapped, 4 - mask[None], options={"labels": True}, notices=["background"])


def scans():
    """A PET's hot spot in a ramp of colours, enlarged so that it has flat patches as a mask has."""
    distance = np.hypot(*np.mgrid[-8:8, -8:8])
    for steps in 16, 64, 256:
        ramp = np.clip(np.linspace(0, 765, steps)[:, None] - [0, 255, 510], 0, 255).astype("u1")
        spot = np.kron((steps - 1) * np.exp(-(distance**2) / 20), np.ones((5, 5))).astype("u1")
        path = save(f"pet{steps}.png", indexed(spot, ramp))
        out.gives(path, ramp[spot][None], meta=PICTURE)
    out.gives(path, spot[None], options={"labels": True}, meta=LABELS)
    dithered = RANDOM.integers(0, 5, (24, 32))
    out.gives(save("dither.png", indexed(dithered, MASK_COLOURS)), MASK_COLOURS[dithered][None])


for make in bitmaps, gifs, stacks, masks, scans:
    make()
out.save()
