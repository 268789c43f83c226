"""Building DICOM files with pydicom, and a lossless JPEG encoder, which it lacks."""

import struct

import numpy as np
from cases import LPS
from pydicom import Dataset, FileMetaDataset, uid


def item(**elements):
    dataset = Dataset()
    for keyword, value in elements.items():
        if value is not None:
            setattr(dataset, keyword, value)
    return dataset


def decimals(numbers):
    return [f"{number:.8g}" for number in np.ravel(numbers)]


def geometry(affine, k):
    """Position, orientation and spacing of slice `k`, which need not be whole."""
    lps = LPS @ affine
    steps = np.linalg.norm(lps[:3, :2], axis=0)
    return {
        "ImagePositionPatient": decimals((lps @ [0, 0, k, 1])[:3]),
        "ImageOrientationPatient": decimals((lps[:3, :2] / steps).T),
        "PixelSpacing": decimals(steps[::-1]),
    }


def instance(**elements):
    defaults = {
        "SOPClassUID": uid.CTImageStorage,
        "SOPInstanceUID": uid.generate_uid(),
        "Modality": "CT",
        "PatientName": "Secret^Name",
        "PatientID": "SECRET-ID",
        "StudyInstanceUID": "1.2.3",
        "SeriesInstanceUID": "1.2.3.4",
        "SeriesNumber": 4,
    }
    dataset = item(**{**defaults, **elements})
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return dataset


def image(values, frames=False, **elements):
    """An image of `values`, indexed [frame, row, column, sample] as far as it has those."""
    shape, bits = values.shape[frames:], 8 * values.itemsize
    description = {
        "NumberOfFrames": len(values) if frames else None,
        "Rows": shape[0],
        "Columns": shape[1],
        "SamplesPerPixel": 3 if len(shape) == 3 else 1,
        "PlanarConfiguration": 0 if len(shape) == 3 else None,
        "PhotometricInterpretation": "RGB" if len(shape) == 3 else "MONOCHROME2",
        "BitsAllocated": bits,
    }
    if values.dtype.kind == "f":
        description["FloatPixelData" if bits == 32 else "DoubleFloatPixelData"] = values.tobytes()
    else:
        stored = elements.get("BitsStored", bits)
        description |= {"BitsStored": stored, "HighBit": stored - 1, "PixelData": values.tobytes()}
        description["PixelRepresentation"] = int(values.dtype.kind == "i")
    return instance(**{**description, **elements})


def series(values, affine, places=None, **elements):
    """A file for each slice. An element may be a function of the slice's index."""
    slices = []
    for k, pixels in enumerate(values):
        own = {name: value(k) if callable(value) else value for name, value in elements.items()}
        place = geometry(affine, k if places is None else places[k])
        # Instance numbers run against the positions, which are what counts.
        slices.append(image(pixels, **{"InstanceNumber": 99 - k, **place, **own}))
    return slices


def functional_groups(affine, k, **more):
    place = geometry(affine, k)
    return item(
        PlanePositionSequence=[item(ImagePositionPatient=place["ImagePositionPatient"])],
        PlaneOrientationSequence=[item(ImageOrientationPatient=place["ImageOrientationPatient"])],
        **more,
    )


def enhanced(values, affine, shared=None, own=None, places=None, measures=None, **elements):
    """One file of all slices. `shared` and each of `own` are functional groups by keyword."""
    places = range(len(values)) if places is None else places
    own = own or [{}] * len(values)
    spacing = geometry(affine, 0)["PixelSpacing"]
    measured = [item(PixelSpacing=spacing, **measures or {})]
    return image(
        values,
        True,
        SharedFunctionalGroupsSequence=[item(PixelMeasuresSequence=measured, **shared or {})],
        PerFrameFunctionalGroupsSequence=[
            functional_groups(affine, k, **groups) for k, groups in zip(places, own, strict=True)
        ],
        **elements,
    )


def box(affine, left, top, right, bottom, k):
    """A contour around those columns and rows of slice `k`."""
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    points = [(LPS @ affine @ [x - 0.5, y - 0.5, k, 1])[:3] for x, y in corners]
    return item(
        ContourGeometricType="CLOSED_PLANAR", ContourData=[f"{x:.4f}" for x in np.ravel(points)]
    )


def structure_set(regions, affine, **elements):
    """`regions` gives, by name, the slices on which each is a box of 4 by 5 pixels."""
    return instance(
        SOPClassUID=uid.RTStructureSetStorage,
        Modality="RTSTRUCT",
        SeriesInstanceUID="1.2.3.90",
        SeriesNumber=90,
        StructureSetROISequence=[
            item(ROINumber=n + 1, ROIName=name) for n, name in enumerate(regions)
        ],
        ROIContourSequence=[
            item(
                ReferencedROINumber=n + 1, ContourSequence=[box(affine, 1, 1, 5, 6, k) for k in ks]
            )
            for n, ks in enumerate(regions.values())
        ],
        **elements,
    )


def save(folder, datasets, prefix="IM"):
    """Saves under names that do not follow the order, and returns the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for n, dataset in enumerate(datasets):
        dataset.save_as(folder / f"{prefix}{n * 37 % 101:03}", enforce_file_format=True)
    return folder


def lossless_jpeg(values, predictor, restart_rows=0):
    """ITU-T T.81 annex H at 16 bits, with a code of five bits for each size."""
    rows, columns = values.shape
    pixels = values.astype("uint16").astype(int)

    def segment(marker, contents):
        return struct.pack(">BBH", 0xFF, marker, len(contents) + 2) + contents

    def interval(block):
        bits = ""
        for (y, x), value in np.ndenumerate(block):
            a, b, c = block[y, x - 1], block[y - 1, x], block[y - 1, x - 1]
            guesses = [a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) >> 1]
            guess = (a if x else 32768) if y == 0 else guesses[predictor - 1] if x else b
            difference = int(value - guess + 32767) % 65536 - 32767
            size = abs(difference).bit_length()
            bits += f"{size:05b}"
            if 0 < size < 16:
                bits += f"{(difference - (difference < 0)) % (1 << size):0{size}b}"
        bits += "1" * (-len(bits) % 8)
        return int(bits, 2).to_bytes(len(bits) // 8, "big").replace(b"\xff", b"\xff\x00")

    stream = b"\xff\xd8" + segment(0xC3, struct.pack(">BHHB3B", 16, rows, columns, 1, 1, 0x11, 0))
    stream += segment(0xC4, bytes([0, 0, 0, 0, 0, 17, *[0] * 11, *range(17)]))
    stream += segment(0xDD, struct.pack(">H", restart_rows * columns))
    stream += segment(0xDA, bytes([1, 1, 0, predictor, 0, 0]))
    step = restart_rows or rows
    for n, top in enumerate(range(0, rows, step)):
        stream += (bytes([0xFF, 0xD0 + (n - 1) % 8]) if n else b"") + interval(
            pixels[top : top + step]
        )
    return stream + b"\xff\xd9"
