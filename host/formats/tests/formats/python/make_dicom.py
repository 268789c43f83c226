"""Small DICOM series with known voxels, one for each thing that scanners and archives do."""

import io
import shutil
import struct
import sys
import zipfile

import numpy as np
import pydicom
from cases import Cases, noise, oblique
from dicom_kit import (
    box,
    functional_groups,
    geometry,
    image,
    instance,
    item,
    lossless_jpeg,
    save,
    series,
)
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate
from pydicom.fileset import FileSet
from scipy.interpolate import interp1d

out = Cases(sys.argv[1])
affine, short = oblique(), noise("int16", (5, 7, 6))


def folders():
    plain = save(out / "plain", series(short, affine))
    ct = {"modality": "ct", "unit": "HU"}
    out.gives(plain, short, affine, dtype="int16", meta=ct, notices=[])
    out.gives(plain / "IM037", short, affine, notices=["4 other files"])
    out.gives(save(out / "no uid é", series(short, affine, SeriesInstanceUID=None)), short, affine)
    out.gives(save(out / "one-uid", series(short, affine, SOPInstanceUID="1.2")), short, affine)

    second = series(
        short[:3] // 2,
        affine,
        SeriesInstanceUID="1.2.3.9",
        SeriesNumber=9,
        SeriesDescription="Tête T2",
        SpecificCharacterSet="ISO_IR 100",
        Modality="MR",
    )
    mixed = out / "mixed"
    shutil.copytree(plain, mixed / "a/deep")
    save(mixed / "b", second)
    save(mixed, [instance(SOPClassUID=uid.BasicTextSRStorage, Modality="SR", SeriesNumber=50)])
    out.write("mixed/README.txt", "not an image")
    out.fails(mixed, "2 DICOM series", "--series", "Tête T2", "5 images of 6x7")
    for asked in "9", "1.2.3.9", "mr", "t2":
        out.gives(mixed, short[:3] // 2, affine, options={"series": asked}, notices=["2 files"])
    out.fails(mixed, "`2`", "Tête T2", options={"series": "2"})
    for method in zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED:
        with zipfile.ZipFile(path := out / f"archive{method}", "w", method) as archive:
            for file in mixed.rglob("*"):
                archive.write(file, file.relative_to(mixed))
        out.gives(path, short, affine, options={"series": "4"})
    stored = (out / "archive0").read_bytes()
    flipped = stored.replace(short[2].tobytes(), short[1].tobytes())
    out.fails(out.write("flipped.zip", flipped), "checksum", options={"series": "4"})
    boast = bytearray((out / "archive8").read_bytes())
    struct.pack_into(
        "<I", boast, boast.rindex(b"PK\x01\x02", 0, boast.rindex(b"IM037")) + 24, 4 * 10**9
    )
    out.fails(out.write("boast.zip", bytes(boast)), "claims more")
    disc = FileSet()
    for dataset in series(short, affine, StudyDate="20200101", StudyTime="12", StudyID="1"):
        disc.add(dataset)
    disc.write(out / "disc")
    out.gives(out / "disc/DICOMDIR", short, affine)

    twice = shutil.copytree(plain, out / "twice")
    shutil.copytree(plain, twice / "copy")
    out.gives(twice, short, affine, notices=["5 duplicate files"])
    again = save(out / "again", series(short, affine) + series(short[:1], affine))
    out.gives(again, short, affine, notices=["left out 1 image"])
    side = oblique()[:, [2, 0, 1, 3]]
    for name, kind in ("scout", ["ORIGINAL", "PRIMARY", "LOCALIZER"]), ("unmarked-scout", None):
        scouted = save(out / name, series(short, affine) + series(short[:1], side, ImageType=kind))
        out.gives(scouted, short, affine, notices=["4.2 (localiser)"])
        out.gives(scouted, short[:1], options={"series": "4.2"})
    emptied = shutil.copytree(plain, out / "emptied")
    out.write("emptied/last.dcm")
    out.gives(emptied, short, affine, notices=["`last.dcm` is not DICOM"])
    for n, keep in enumerate([150, 420, -20]):
        broken = shutil.copytree(plain, out / f"broken{n}")
        (broken / "IM074").write_bytes((plain / "IM074").read_bytes()[:keep])
        out.fails(broken, "IM074", "damaged")


def positions():
    tilted = affine @ [[1, 0, 0, 0], [0, 1, 0.7, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    path = save(out / "tilt", series(short, tilted, GantryDetectorTilt=0))
    out.gives(path, short, tilted, notices=["sheared"])
    out.gives(
        save(out / "tag-only", series(short, affine, GantryDetectorTilt=20, SliceThickness=9)),
        short,
        affine,
        notices=[],
    )
    values = noise("int16", (7, 7, 6))
    for name, places in ("missing", [0, 1, 2, 5, 6, 7, 8]), ("uneven", [0, 1, 2, 2.3, 4.5, 7, 8]):
        even = interp1d(places, values.astype(float), axis=0)(range(9))
        out.gives(
            save(out / name, series(values, affine, places)),
            even,
            affine,
            tolerance=1,
            notices=["9 slices"],
        )
    shifted = series(short, affine)
    moved = affine @ [[1, 0, 0, 2], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    shifted[2].ImagePositionPatient = geometry(moved, 2)["ImagePositionPatient"]
    expected = short.copy()
    expected[2] = short[2][:, [0, 0, 0, 1, 2, 3]]
    out.gives(save(out / "shifted", shifted), expected, affine, notices=["interpolated"])
    unplaced = series(short, affine, ImagePositionPatient=None, PixelSpacing=None)
    out.gives(
        save(out / "unplaced", unplaced), short[::-1], notices=["--spacing", "lack a position"]
    )

    movie = noise("int16", (3, 5, 7, 6))
    for tag in "TemporalPositionIdentifier", "EchoNumbers", "InstanceNumber":
        slices = [one for t in (2, 0, 1) for one in series(movie[t], affine, **{tag: t + 1})]
        out.gives(path := save(out / tag, slices), movie[0], affine, frames=3, notices=["3 frames"])
        out.gives(path, movie[2], affine, frames=3, options={"frame": 2}, notices=[])
        gapped = save(out / f"gapped-{tag}", slices[:7] + slices[8:])
        if tag == "InstanceNumber":
            out.fails(gapped, "which are missing")
        else:
            out.gives(
                gapped, movie[1], affine, frames=3, options={"frame": 1}, notices=["lack 1 image"]
            )

    order = [(t, k) for k in (3, 0, 4, 1, 2) for t in (1, 0)]
    groups = [
        functional_groups(
            affine,
            k,
            FrameContentSequence=[item(TemporalPositionIndex=t + 1)],
            PixelValueTransformationSequence=[item(RescaleSlope=k + 0.5, RescaleIntercept=-k)]
            if k
            else None,
        )
        for t, k in order
    ]
    shared = item(
        PixelMeasuresSequence=[item(PixelSpacing=[1.1, 0.8])],
        PixelValueTransformationSequence=[item(RescaleSlope=0.5, RescaleIntercept=0)],
    )
    enhanced = image(
        np.array([movie[t, k] for t, k in order]),
        True,
        RescaleSlope=100,
        SharedFunctionalGroupsSequence=[shared],
        PerFrameFunctionalGroupsSequence=groups,
    )
    k = np.arange(5)[:, None, None]
    out.gives(
        save(out / "enhanced", [enhanced]),
        movie[1] * (k + 0.5) - k,
        affine,
        frames=2,
        options={"frame": 1},
    )
    dose = noise("uint32", (5, 7, 6))
    offsets = [-2.5 * k for k in range(5)]
    plan = image(
        dose,
        True,
        Modality="RTDOSE",
        DoseUnits="GY",
        DoseGridScaling=1e-6,
        GridFrameOffsetVector=offsets,
        **geometry(affine, 4),
    )
    out.gives(save(out / "dose", [plan]), dose[::-1] * 1e-6, affine, meta={"unit": "Gy"})


def values():
    def check(name, stored, expected, elements=None, **more):
        out.gives(
            save(out / name, series(stored, affine, **elements or {})), expected, affine, **more
        )

    k = np.arange(5)[:, None, None]
    check(
        "slopes",
        short,
        short * 0.001 * (k + 1) + k,
        {"RescaleSlope": lambda k: f"{0.001 * (k + 1):.3f}", "RescaleIntercept": lambda k: k},
    )
    check(
        "slope",
        short,
        short * 0.25 - 1024,
        {"RescaleSlope": 0.25, "RescaleIntercept": -1024},
        dtype="int16",
    )
    check(
        "inverted",
        short,
        short,
        {"PhotometricInterpretation": "MONOCHROME1"},
        meta={"inverted": True},
    )
    check("twelve", short, short << 4 >> 4, {"BitsStored": 12})
    check("high", short.view("u2"), short.view("u2") >> 4, {"BitsStored": 12, "HighBit": 15})
    for dtype in "uint8", "int8", "int32", "uint32", "float32", "float64":
        check(dtype, stored := noise(dtype, (5, 7, 6)), stored, dtype=dtype)
    padded = series(np.where(short < -9000, -2000, abs(short // 2)).astype("i2"), affine)
    ranged = series(short, affine, RescaleSlope=lambda k: k + 1)
    for one, other in zip(padded, ranged, strict=True):
        one.add_new("PixelPaddingValue", "SS", -2000)
        other.add_new("PixelPaddingValue", "SS", -9000)
        other.add_new("PixelPaddingRangeLimit", "SS", -32768)
    out.gives(
        save(out / "padded", padded),
        np.where(short < -9000, np.nan, abs(short // 2)),
        dtype="int16",
        notices=["padding"],
    )
    out.gives(save(out / "ranged", ranged), np.where(short <= -9000, np.nan, short * (k + 1)))
    table, lut = noise("uint16", 100), item()
    lut.add_new("LUTDescriptor", "SS", [100, -40, 16])
    lut.add_new("LUTData", "OW", table.tobytes())
    check(
        "lut",
        short // 500,
        table[np.clip(short // 500 + 40, 0, 99)],
        {"ModalityLUTSequence": [lut]},
    )
    colours = noise("uint8", (5, 7, 6, 3))
    check("rgb", colours, colours)
    check(
        "planar",
        colours,
        colours,
        {"PlanarConfiguration": 1, "PixelData": lambda k: np.moveaxis(colours[k], 2, 0).tobytes()},
    )
    garbled = save(out / "garbled", series(short, affine, RescaleSlope="1.2345"))
    (garbled / "IM000").write_bytes((garbled / "IM000").read_bytes().replace(b"1.2345", b"1.2x45"))
    out.fails(garbled, "(0028,1053)")


def syntaxes():
    def alone(name, dataset, **options):
        pydicom.dcmwrite(out / f"{name}/image", dataset, enforce_file_format=True, **options)
        return out / f"{name}/image"

    def encapsulated(name, values, syntax, frames, fragments=1, **elements):
        dataset = image(
            values, True, PixelData=encapsulate(frames, fragments, has_bot=False), **elements
        )
        dataset["PixelData"].VR, dataset.file_meta.TransferSyntaxUID = "OB", syntax
        return alone(name, dataset)

    # Flat runs, edges and noise, to reach every mode of the codecs.
    picture = np.repeat(noise("int16", (3, 40, 6)), 6, axis=2)
    picture[:, 10:20], picture[:, 30:] = -5, noise("int16", (3, 10, 36)) // 300
    for syntax in (
        uid.ImplicitVRLittleEndian,
        uid.DeflatedExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
    ):
        dataset = image(picture if syntax.is_little_endian else picture.byteswap(), True)
        dataset.file_meta.TransferSyntaxUID = syntax
        out.gives(alone(syntax.keyword, dataset), picture)
    whole = alone("whole", image(picture, True)).read_bytes()
    out.gives(out.write("no-preamble/image", whole[128:]), picture)
    out.gives(out.write("no-signature/image", whole[132:]), picture)
    for implicit in True, False:
        bare = pydicom.Dataset(image(picture, True))
        bare.save_as(path := out / f"bare-{implicit}/image", implicit_vr=implicit)
        out.gives(path, picture)
    colours = np.stack([picture >> 8, picture, picture >> 4], axis=3).astype("uint8")
    for syntax in uid.RLELossless, uid.JPEGLSLossless, uid.JPEG2000Lossless:
        for name, stored, bits in (
            ("signed", picture, 16),
            ("few", picture >> 4, 12),
            ("rgb", colours, 8),
        ):
            dataset = image(stored, True, BitsStored=bits)
            dataset.compress(syntax)
            out.gives(path := alone(f"{syntax.keyword}-{name}", dataset), stored)
        out.fails(out.write(f"cut-{syntax.keyword}/image", path.read_bytes()[:-60]), "damaged")
        frames = list(pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=3))
        out.fails(encapsulated(f"lost-{syntax.keyword}", colours, syntax, frames[:2]), "2 of the 3")
        halves = [frame[: len(frame) // 4 * 2] for frame in frames]
        out.fails(encapsulated(f"half-{syntax.keyword}", colours, syntax, halves), "damaged")
    dataset = image(picture.view("u2"), True)
    dataset.compress(uid.JPEGLSNearLossless, jls_error=3)
    out.gives(path := alone("near", dataset), pydicom.dcmread(path).pixel_array)
    for predictor in range(1, 8):
        frames = [
            lossless_jpeg(frame, predictor, restart_rows=predictor % 2 * 4) for frame in picture
        ]
        path = encapsulated(f"predictor{predictor}", picture, uid.JPEGLossless, frames, 2)
        assert (pydicom.dcmread(path).pixel_array == picture).all()
        out.gives(path, picture)
    early = [frame[:-100] + b"\xff\xd9" for frame in frames]
    out.fails(encapsulated("early-end", picture, uid.JPEGLossless, early), "damaged")
    Image.fromarray(colours[0]).save(stream := io.BytesIO(), "JPEG", subsampling=0)
    path = encapsulated(
        "baseline",
        colours[:1],
        uid.JPEGBaseline8Bit,
        [stream.getvalue()],
        PhotometricInterpretation="YBR_FULL",
    )
    out.gives(path, np.asarray(Image.open(stream))[None], tolerance=3)
    out.fails(encapsulated("video", picture, uid.MPEG4HP41, frames), "MPEG video", uid.MPEG4HP41)
    out.fails(
        alone("boast", image(picture, True, Rows=4096, Columns=4096, NumberOfFrames=500)),
        "take at least",
    )
    private = struct.pack("<HH2sHI", 0x0009, 0x1000, b"OB", 0, 4 * 10**9)
    at = whole.index(b"\x10\x00\x10\x00PN")
    out.fails(out.write("long-element/image", whole[:at], private, whole[at:]), "longer than")
    nest = struct.pack("<HH2sHIHHI", 0x0008, 0x1140, b"SQ", 0, 2**32 - 1, 0xFFFE, 0xE000, 2**32 - 1)
    out.fails(out.write("nested/image", whole[:at], nest * 50000), "malformed")


def pet():
    counts, half_life = abs(short // 2), 6586.2

    def check(name, factor, notice, drug=None, **elements):
        drug = {
            "RadionuclideTotalDose": 3e8,
            "RadionuclideHalfLife": half_life,
            "RadiopharmaceuticalStartTime": "233000",
            **(drug or {}),
        }
        defaults = {
            "Modality": "PT",
            "Units": "BQML",
            "DecayCorrection": "START",
            "PatientWeight": 80,
            "SeriesDate": "20240301",
            "SeriesTime": "003000",
            "AcquisitionDate": "20240301",
            "AcquisitionTime": "003000",
            "RadiopharmaceuticalInformationSequence": [item(**drug)],
        }
        slices = series(counts, affine, **{**defaults, **elements})
        if name == "counts":
            for one in slices:
                one.add_new(0x70531000, "DS", "0")
                one.add_new(0x70531009, "DS", "2.5")
        unit = "Bq/ml" if np.all(factor == 1) else "SUV"
        out.gives(
            save(out / name, slices),
            counts * factor,
            options={"suv": True},
            meta={"unit": unit, "modality": "pet"},
            notices=[notice],
        )

    def after(seconds):
        return 80000 / 3e8 * 2 ** (seconds / half_life)

    check("midnight", after(3600), "series time")
    check(
        "leap-day",
        after(3600),
        "series time",
        {
            "RadiopharmaceuticalStartDateTime": "20240229233000",
            "RadiopharmaceuticalStartTime": "120000",
        },
    )
    check(
        "shifted-date",
        after(3600),
        "series time",
        {"RadiopharmaceuticalStartDateTime": "19990101233000"},
    )
    check("other-units", after(3600), "SUV", {"RadionuclideTotalDose": 300}, PatientWeight=80000)
    check("admin", after(0), "injection", DecayCorrection="ADMIN")
    check("counts", 2.5 * after(3600), "counts", Units="CNTS")
    mean_decay = np.mean(2 ** (-(np.arange(6000) + 0.5) / 10 / half_life))
    check(
        "reconstructed-later",
        after(3600 - 300) / mean_decay,
        "frame times",
        SeriesTime="090000",
        FrameReferenceTime=300000,
        ActualFrameDuration=600000,
    )
    beds = after(3600 + 600 * np.arange(5)[:, None, None]) / mean_decay
    check(
        "uncorrected",
        beds,
        "each slice",
        DecayCorrection="NONE",
        ActualFrameDuration=600000,
        AcquisitionTime=lambda k: f"{(3 + k) // 6:02}{(3 + k) % 6}000",
    )
    check(
        "lean",
        80 / (1.07 * 80 - 148 * (80 / 170) ** 2),
        "LBM",
        Units="GML",
        SUVType="LBM",
        PatientSex="F",
        PatientSize=1.7,
    )
    check("no-weight", 1, "no SUV: the patient's weight", PatientWeight=None)


def regions():
    reference = {"shape": [24, 20, 6], "affine": affine.tolist()}

    shapes = {
        (2, "tumour"): [box(affine, 3, 2, 6, 7, k) for k in (1, 3)],
        (7, "body"): [
            box(affine, *corners, k)
            for k in range(5)
            for corners in [(1, 1, 20, 16), (10, 5, 14, 9)]
        ],
        (9, "marker"): [item(ContourGeometricType="POINT", ContourData=[0, 0, 0])],
    }
    structures = instance(
        SOPClassUID=uid.RTStructureSetStorage,
        Modality="RTSTRUCT",
        StructureSetROISequence=[item(ROINumber=n, ROIName=name) for n, name in shapes],
        ROIContourSequence=[
            item(ReferencedROINumber=n, ContourSequence=contours)
            for (n, _), contours in shapes.items()
        ],
    )
    path = save(out / "structures", [structures]) / "IM000"
    body = np.zeros((6, 20, 24))
    body[:5, 1:16, 1:20], body[:, 5:9, 10:14] = 7, 0
    labels = body.copy()
    labels[[1, 3], 2:7, 3:6] = 2
    names = {"is_labels": True, "labels": {"2": {"name": "tumour"}, "7": {"name": "body"}}}
    out.gives(
        path,
        labels,
        affine,
        options={"reference": reference},
        meta=names,
        notices=["overlap", "marker"],
    )
    out.gives(path, body, affine, options={"reference": reference, "region": "Body"})
    out.fails(path, "2 (tumour)", options={"region": "liver"})
    # The same place on a grid with its axes in another order, and two slices to each plane.
    turned = affine @ [[0, 0, 1, 0], [0, 1, 0, 0], [0.5, 0, 0, -0.25], [0, 0, 0, 1]]
    options = {"reference": {"shape": [12, 20, 24], "affine": turned.tolist()}}
    out.gives(path, np.repeat(labels, 2, axis=0).T, turned, options=options)

    frames = [(1, 4), (1, 0), (300, 1), (300, 0)]
    masks = noise("uint8", (4, 7, 5)) > 150
    groups = [
        functional_groups(
            affine, k, SegmentIdentificationSequence=[item(ReferencedSegmentNumber=n)]
        )
        for n, k in frames
    ]
    segmentation = image(
        masks.astype("u1"),
        True,
        Modality="SEG",
        BitsAllocated=1,
        BitsStored=1,
        PixelData=np.packbits(masks, bitorder="little").tobytes(),
        SegmentSequence=[
            item(SegmentNumber=1, SegmentLabel="a"),
            item(SegmentNumber=300, SegmentLabel="b"),
        ],
        SharedFunctionalGroupsSequence=[
            item(PixelMeasuresSequence=[item(PixelSpacing=[1.1, 0.8], SpacingBetweenSlices=2.5)])
        ],
        PerFrameFunctionalGroupsSequence=groups,
    )
    each = np.zeros((2, 5, 7, 5))
    for (n, k), mask in zip(frames, masks, strict=True):
        each[int(n > 1), k] = n * mask
    path = save(out / "segments", [segmentation])
    out.gives(
        path, each.max(axis=0), affine, notices=["overlap"], meta={"labels": {"300": {"name": "b"}}}
    )
    out.gives(path, each[0], affine, options={"region": "a"}, dtype="uint8")

    ids = noise("uint8", (3, 7, 5)) % 3
    label_map = image(
        ids,
        True,
        Modality="SEG",
        SegmentationType="LABELMAP",
        PhotometricInterpretation="PALETTE COLOR",
        SegmentSequence=[item(SegmentNumber=n, SegmentLabel=f"part {n}") for n in range(3)],
        SharedFunctionalGroupsSequence=segmentation.SharedFunctionalGroupsSequence,
        PerFrameFunctionalGroupsSequence=[functional_groups(affine, k) for k in range(3)],
    )
    for colour in "Red", "Green", "Blue":
        label_map.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [3, 0, 16])
        label_map.add_new(f"{colour}PaletteColorLookupTableData", "OW", noise("u2", 3).tobytes())
    out.gives(save(out / "label-map", [label_map]), ids, affine, notices=[])
    tinted = image(noise("uint8", (7, 5, 3)), Modality="SEG", **geometry(affine, 0))
    out.fails(save(out / "tinted-segments", [tinted]), "colour pictures")


for make in folders, positions, values, syntaxes, pet, regions:
    make()
out.save()
