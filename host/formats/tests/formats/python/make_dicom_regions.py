"""Regions of known size on scans of known slices, listed in `regions.json` for `dicom.rs`.

Each region is a box of 4 by 5 mm on some slices, so its volume is 20 mm² times their thickness.
"""

import json
import sys
from pathlib import Path

import numpy as np
from cases import oblique
from dicom_kit import enhanced, item, save, series, structure_set

root = Path(sys.argv[1])
affine = oblique((1, 1, 1))
cases = []

THIN = list(range(20))
THICK = [3 * n + 1 for n in range(7)]
UNEVEN = [0, 1, 2, 3, 4, 5, 6, 7, 10, 13, 16, 19]


def scan(heights, series_uid="1.2.3.4", **elements):
    pixels = np.ones((len(heights), 8, 7), "int16")
    elements = {"FrameOfReferenceUID": "1.2.77", "SeriesInstanceUID": series_uid, **elements}
    return series(pixels, affine, heights, **elements)


def references(images):
    return [item(ReferencedSOPInstanceUID=one.SOPInstanceUID) for one in images]


def contours(regions, images, heights, lists_all, **elements):
    file = structure_set(regions, affine, **elements)
    frame = item(FrameOfReferenceUID=elements.get("FrameOfReferenceUID", "1.2.77"))
    file.ReferencedFrameOfReferenceSequence = [frame]
    if lists_all:
        listed = item(
            SeriesInstanceUID=images[0].SeriesInstanceUID, ContourImageSequence=references(images)
        )
        frame.RTReferencedStudySequence = [item(RTReferencedSeriesSequence=[listed])]
    for roi, own in zip(file.ROIContourSequence, regions.values(), strict=True):
        for contour, height in zip(roi.ContourSequence, own, strict=True):
            if images:
                contour.ContourImageSequence = references([images[heights.index(height)]])
    return file


def segments(regions, images, heights, lists_all, measures=None, **elements):
    frames = [(n + 1, height) for n, own in enumerate(regions.values()) for height in own]
    masks = np.zeros((len(frames), 8, 7), "uint8")
    masks[:, 1:6, 1:5] = 1
    groups = []
    for number, height in frames:
        own = {"SegmentIdentificationSequence": [item(ReferencedSegmentNumber=number)]}
        if images:
            source = references([images[heights.index(height)]])
            own["DerivationImageSequence"] = [item(SourceImageSequence=source)]
        groups.append(own)
    if lists_all:
        listed = item(
            SeriesInstanceUID=images[0].SeriesInstanceUID,
            ReferencedInstanceSequence=references(images),
        )
        elements["ReferencedSeriesSequence"] = [listed]
    return enhanced(
        masks,
        affine,
        own=groups,
        places=[height for _, height in frames],
        measures=measures,
        Modality="SEG",
        SeriesInstanceUID="1.2.3.91",
        SegmentSequence=[
            item(SegmentNumber=n + 1, SegmentLabel=name) for n, name in enumerate(regions)
        ],
        **{"FrameOfReferenceUID": "1.2.77", **elements},
    )


def case(name, file, millimetres, beside=None, laid_on=None, warning=None):
    """`beside` goes in the next folder, and the scan `laid_on` out of reach of the search."""
    home = root / name / "far/from/all/study"
    path = save(home / "regions", [file]) / "IM000"
    if beside:
        save(home / "images", beside)
    cases.append(
        {
            "name": name,
            "path": str(path),
            "scan": str(save(root / name / "scan", laid_on)) if laid_on else None,
            "mm3": [20 * length for length in millimetres],
            "warning": warning,
        }
    )


for make in contours, segments:
    for shape, heights, regions, millimetres in [
        ("single", THIN, {"a": [3], "b": [13]}, [1, 1]),
        ("sparse", THIN, {"a": [2, 7, 12, 17]}, [4]),
        ("alternate", THIN, {"a": [2, 4, 6, 8, 10]}, [5]),
        ("thick", THICK, {"a": [4], "b": [10, 16]}, [3, 6]),
        ("uneven", UNEVEN, {"a": [2], "b": [13], "c": [6, 7, 10, 13]}, [1, 3, 9]),
    ]:
        images = scan(heights)
        other = scan(THIN, "1.2.3.5")
        name = f"{make.__name__}-{shape}"
        for lists_all in True, False:
            file = make(regions, images, heights, lists_all)
            case(f"{name}-alone-{lists_all}", file, millimetres, beside=images)
            case(f"{name}-on-images-{lists_all}", file, millimetres, laid_on=images)
        case(f"{name}-on-another", file, millimetres, beside=images, laid_on=other)

    # The images are gone, but for a scan that has their slices under other UIDs.
    name = make.__name__
    images, twin = scan(THIN), scan(THIN, "1.2.3.5")
    sparse, single = {"a": [2, 7, 12, 17]}, {"a": [3], "b": [13]}
    case(f"{name}-counted", make(sparse, images, THIN, True), [4], laid_on=twin)
    case(f"{name}-unlisted", make({"a": [3], "b": [17]}, None, THIN, False), [1, 1], laid_on=twin)
    solid = make({"a": [4, 7, 10, 13]}, None, THICK, False)
    case(f"{name}-solid", solid, [12])
    case(f"{name}-solid-on-thin", solid, [12], laid_on=twin, warning="guessed to be 3.00 mm")
    case(f"{name}-lone", make({"a": [3]}, None, THIN, False), [1], warning="guessed to be 1.00 mm")
    varying = make({"a": [4, 5, 6, 7, 10, 13, 16]}, None, UNEVEN, False)
    case(f"{name}-varying", varying, [14], warning="1.00 to 3.00 mm")

    apart = [0, 15, 30, 45]
    survey = scan(apart, SliceThickness=1)
    case(f"{name}-survey", make({"a": [15]}, survey, apart, True), [15], beside=survey)
    file = make({"a": [0, 8, 16]}, None, THIN, False)
    case(f"{name}-far-apart", file, [24], warning="guessed to be 8.00 mm")
    # The scan is read onto slices 1 mm apart, three of which are in this one.
    heights = [0, 1, 2, 3, 4, 5, 7.5, 10, 12.5, 15]
    mixed = scan(heights)
    file = make({"a": [10]}, mixed, heights, True)
    case(f"{name}-resampled", file, [2.5], laid_on=mixed)

    stated = scan(THIN, SliceThickness=1)
    file = make(single, stated, THIN, True)
    case(f"{name}-few-images", file, [1, 1], beside=[stated[3], stated[13]])
    file = make({"a": [4]}, images, THIN, True)
    coarse = scan(THICK, "1.2.3.5")
    case(f"{name}-too-coarse", file, [3], images, coarse, "1.00 mm thick, but 3.00 mm")

    file = make(single, images, THIN, True, PatientID="SECRET-2")
    case(f"{name}-stranger", file, [1, 1], laid_on=images, warning="different patients")
    file = make(single, images, THIN, True, FrameOfReferenceUID="1.2.78")
    case(f"{name}-elsewhere", file, [1, 1], laid_on=images, warning="frames of reference")

images = scan(THIN)
for name, heights, measures, millimetres, warning in [
    ("step", [2, 7, 12, 17], {"SpacingBetweenSlices": 1}, 4, None),
    ("thickness", [2, 3, 12], {"SliceThickness": 1}, 3, None),
    ("thickness-only", [2, 7, 12, 17], {"SliceThickness": 1}, 4, "guessed to be 1.00 mm"),
    ("gapped-slices", [2, 5, 8, 11], {"SliceThickness": 2}, 12, None),
    (
        "rounded",
        [round(0.625 * n, 1) for n in (0, 1, 2, 3, 8)],
        {"SliceThickness": 0.625},
        3.125,
        None,
    ),
]:
    file = segments({"a": heights}, None, THIN, False, measures)
    case(f"stated-{name}", file, [millimetres], warning=warning)
wide = {"SpacingBetweenSlices": 5, "SliceThickness": 1}
case("overruled", segments({"a": [2, 7, 12]}, images, THIN, True, wide), [3], beside=images)
coarse = segments({"a": [2, 7]}, None, THIN, False, {**wide, "SliceThickness": 5})
coarse.ReferencedSeriesSequence = [item(SeriesInstanceUID=images[0].SeriesInstanceUID)]
case("own-grid", coarse, [10], beside=images)
lone = segments({"a": [2]}, None, THIN, False, {"SpacingBetweenSlices": 1, "SliceThickness": 4})
case("lone-with-default-step", lone, [1], warning="guessed to be 1.00 mm")
shifted = [height + 0.2 for height in THIN]
file = contours({"a": shifted[2:12:3], "b": [shifted[15]]}, images, shifted, True)
case("off-centre", file, [4, 1], beside=images)
case("off-centre-on-images", file, [4, 1], laid_on=images)
thick = scan(THICK)
fine = contours({"a": [3.5, 4, 4.5]}, None, THIN, False)
fine.ReferencedSeriesSequence = [item(SeriesInstanceUID=thick[0].SeriesInstanceUID)]
case("finer-than-images", fine, [1.5], beside=thick)
slab = contours({"a": [3]}, None, THIN, False)
slab.ROIContourSequence[0].ContourSequence[0].ContourSlabThickness = 4
case("stated-slab", slab, [4])

(root / "regions.json").write_text(json.dumps(cases))
