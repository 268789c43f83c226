"""DICOM files whose values, units, frames and names are easy to get wrong."""

import copy
import sys

import numpy as np
from cases import Cases, noise, oblique
from dicom_kit import enhanced, geometry, image, item, save, series, structure_set
from pydicom import uid

out = Cases(sys.argv[1])
affine = oblique()
stored = noise("uint16", (4, 7, 6)) >> 4
k = np.arange(4)[:, None, None]


def value_map(unit, slope=None, intercept=0.0, first=0, last=65535, table=None, vr="US"):
    code = item(CodeValue=unit, CodingSchemeDesignator="UCUM", CodeMeaning="in words")
    mapping = item(LUTLabel="map", MeasurementUnitsCodeSequence=[code])
    mapping.add_new("RealWorldValueFirstValueMapped", vr, first)
    mapping.add_new("RealWorldValueLastValueMapped", vr, last)
    if table is not None:
        mapping.RealWorldValueLUTData = table.tolist()
    elif slope is not None:
        mapping.RealWorldValueSlope = slope
        mapping.RealWorldValueIntercept = intercept
    return mapping


def value_maps():
    def classic(name, maps, pixels=stored, **elements):
        elements = {"Modality": "MR", "RealWorldValueMappingSequence": maps, **elements}
        return save(out / name, series(pixels, affine, **elements))

    path = classic("linear", [value_map("ms", 0.5, -3.0)], RescaleSlope=7)
    out.gives(path, stored * 0.5 - 3, dtype="uint16", meta={"unit": "ms"}, notices=["in place of"])
    path = classic("identity", [value_map("ms", 1.0)], RescaleSlope=7)
    out.gives(path, stored, notices=["rescale was not applied"])
    out.gives(classic("idle", [value_map("1", 1.0)], RescaleSlope=7), stored * 7.0, notices=[])
    path = classic("several", [value_map("1", 9.0), value_map("Hz", 2.0), value_map("rad", 3.0)])
    out.gives(path, stored * 2.0, meta={"unit": "Hz"}, notices=["left out", "(rad)"])
    pieces = [value_map("ms", 1.0, last=1999), value_map("ms", 4.0, -6000.0, 2000, 2999)]
    expected = np.select([stored < 2000, stored < 3000], [stored, stored * 4.0 - 6000], np.nan)
    out.gives(classic("pieces", pieces), expected, notices=["outside the range"])
    table = np.exp(np.linspace(0, 3, 64))
    signed = (stored >> 6).astype("int16") - 20
    path = classic("table", [value_map("ms", table=table, first=-20, last=43, vr="SS")], signed)
    out.gives(path, table[signed + 20], dtype="float32", notices=[])
    out.fails(classic("short-table", [value_map("ms", table=table)]), "does not match")
    out.fails(classic("no-slope", [value_map("ms")]), "neither a slope nor a table")

    own = [{"RealWorldValueMappingSequence": [value_map("mm2/s", 1e-6 * n)]} for n in (1, 2, 3)]
    shared = {"RealWorldValueMappingSequence": [value_map("mm2/s", 4e-6)]}
    path = save(out / "per-frame", [enhanced(stored, affine, shared, [*own, {}], Modality="MR")])
    out.gives(path, stored * 1e-6 * (k + 1), affine, meta={"unit": "mm2/s"}, notices=[])
    spect = image(
        stored,
        True,
        Modality="NM",
        ImageType=["ORIGINAL", "PRIMARY", "RECON TOMO", "EMISSION"],
        DetectorInformationSequence=[item(**geometry(affine, 0))],
        PixelSpacing=[1.1, 0.8],
        SpacingBetweenSlices=2.5,
        RealWorldValueMappingSequence=[value_map("Bq/mL", 12.5)],
    )
    out.gives(save(out / "spect", [spect]), stored * 12.5, affine, meta={"unit": "Bq/ml"})

    for kind, unit, modality in ("MGML", "mg/ml", "unknown"), ("HU", "HU", "ct"):
        rescale = item(RescaleSlope=0.25, RescaleIntercept=0, RescaleType=kind)
        scan = enhanced(stored, affine, {"PixelValueTransformationSequence": [rescale]})
        out.gives(save(out / kind, [scan]), stored / 4, meta={"unit": unit, "modality": modality})
    for name, elements, unit in [
        ("unspecified", {"RescaleType": "US", "ImageType": ["ORIGINAL", "PRIMARY"]}, "HU"),
        ("modified", {"RescaleType": "HU_MOD"}, "HU_MOD"),
        ("spelt-out", {"RealWorldValueMappingSequence": [value_map("Hounsfield unit", 1.0)]}, "HU"),
    ]:
        path = save(out / name, series(stored, affine, **elements))
        out.gives(path, stored, meta={"unit": unit, "modality": "ct"})
    mixed = series(stored, affine, RescaleType=lambda k: "HU" if k else "MGML")
    out.gives(save(out / "mixed-units", mixed), stored, notices=["differ in their unit"])


def suv():
    fluorine, zirconium = 6586.2, 282276

    def after(hours, half_life=fluorine):
        return 70000 / 2e8 * 2 ** (hours * 3600 / half_life)

    def drug(start, half_life=fluorine, dose=2e8, **more):
        keyword = "RadiopharmaceuticalStart" + ("DateTime" if len(start) > 6 else "Time")
        more[keyword] = start
        return item(RadionuclideTotalDose=dose, RadionuclideHalfLife=half_life, **more)

    def check(name, files, factor, *notices, warns=False):
        out.gives(
            save(out / name, files),
            stored * factor,
            options={"suv": True},
            meta={"unit": "SUV"},
            notices=["SUV", *notices],
            warns=warns,
        )

    def classic(*drugs, **elements):
        defaults = {
            "Modality": "PT",
            "Units": "BQML",
            "DecayCorrection": "START",
            "CorrectedImage": ["DECY", "ATTN"],
            "PatientWeight": 70,
            "SeriesDate": "20230615",
            "SeriesTime": "120000",
            "RadiopharmaceuticalInformationSequence": list(drugs),
        }
        return series(stored, affine, **{**defaults, **elements})

    check("plain", classic(drug("110000")), after(1))
    utc = drug("20230615090000+0000")
    check("east", classic(utc, TimezoneOffsetFromUTC="+0200"), after(1))
    check("half-hour", classic(utc, TimezoneOffsetFromUTC="+0130"), after(1.5))
    west = classic(drug("20230616010000+0900"), TimezoneOffsetFromUTC="-0500")
    check("west", west, after(1))
    implied = classic(utc, AcquisitionTime="120000", AcquisitionDateTime="20230615120000+0200")
    check("implied-zone", implied, after(1))
    check("one-zone", classic(utc), after(3), "time zone", warns=True)
    local = drug("20230615110000+0200", RadiopharmaceuticalStartTime="110000")
    check("local-zone", classic(local), after(1))

    date_only = drug("20230611", zirconium, RadiopharmaceuticalStartTime="110000")
    check("date-only", classic(date_only), after(97, zirconium))
    check("overnight", classic(drug("140000")), after(22), "22.0 hours", warns=True)
    check("injected-late", classic(drug("123000")), after(-0.5), "30 minutes after", warns=True)
    files = classic(drug("20230614110000"))
    check("day-early", files, after(25), "13.7 half-lives", warns=True)
    check("days-later", classic(drug("20230611110000", zirconium)), after(97, zirconium))
    for name, start in ("no-day", "110000"), ("wrong-day", "19990101110000"):
        files = classic(drug(start, zirconium))
        check(name, files, after(1, zirconium), "day is unknown", "1.24 times", warns=True)
    for name, corrections, words in [
        ("no-attenuation", ["DECY", "SCAT"], "no attenuation correction"),
        ("no-corrections", None, "does not say"),
        ("no-decay", ["ATTN", "SCAT"], "contradicts"),
    ]:
        files = classic(drug("110000"), CorrectedImage=corrections)
        check(name, files, after(1), words, warns=True)
    check("two-drugs", classic(drug("110000"), drug("113000")), after(1), "several", warns=True)
    counts = classic(
        drug("110000"), Units="CNTS", RealWorldValueMappingSequence=[value_map("kBq/ml", 0.5)]
    )
    check("mapped-counts", counts, 500 * after(1))
    curies = classic(drug("110000"), RealWorldValueMappingSequence=[value_map("uCi/ml", 0.001)])
    check("curies", curies, 37 * after(1))

    first = classic(drug("110000"))
    corrected = copy.deepcopy(first)
    for file in corrected:
        file.PatientWeight = 35
    save(out / "reweighed", first)
    folder = save(out / "reweighed", corrected, "Corrected")
    out.fails(folder, "2 DICOM series")
    out.gives(folder / "Corrected037", stored * after(1) / 2, options={"suv": True}, warns=True)

    def multi_frame(unit, own=None, **elements):
        defaults = {
            "Modality": "PT",
            "DecayCorrected": "YES",
            "AttenuationCorrected": "YES",
            "DecayCorrectionDateTime": "20230615123000",
            "PatientWeight": 70,
            "RadiopharmaceuticalInformationSequence": [
                drug("20230615050000", dose=50, RadiopharmaceuticalAgentNumber=1),
                drug("20230615110000", dose=200, RadiopharmaceuticalAgentNumber=2),
            ],
        }
        shared = {
            "RealWorldValueMappingSequence": [value_map(unit, 2.0)],
            "RadiopharmaceuticalUsageSequence": [item(RadiopharmaceuticalAgentNumber=2)],
        }
        return [enhanced(stored, affine, shared, own, **{**defaults, **elements})]

    check("enhanced", multi_frame("Bq/ml"), 2 * after(1.5), "stated time")
    check("enhanced-suv", multi_frame("g/ml{SUVbw}"), 2.0, "already")
    files = multi_frame("Bq/ml", AttenuationCorrected="NO")
    check("enhanced-nac", files, 2 * after(1.5), "no attenuation", warns=True)
    beds = [
        item(FrameAcquisitionDateTime=f"2023061512{n}000", FrameAcquisitionDuration=6e5)
        for n in range(4)
    ]
    mean_decay = np.mean(2 ** (-(np.arange(6000) + 0.5) / 10 / fluorine))
    files = multi_frame("Bq/ml", [{"FrameContentSequence": [b]} for b in beds], DecayCorrected="NO")
    check("enhanced-beds", files, 2 * after(1 + k / 6) / mean_decay, "each slice")
    kept = item(
        Units="BQML",
        DecayCorrection="ADMIN",
        CorrectedImage=["DECY", "ATTN"],
        RadiopharmaceuticalInformationSequence=[drug("110000")],
    )
    shared = {"UnassignedSharedConvertedAttributesSequence": [kept]}
    converted = enhanced(stored, affine, shared, Modality="PT", PatientWeight=70)
    check("converted", [converted], after(0), "injection")


def named_files():
    doses = noise("uint16", (3, 4, 7, 6))
    kinds = ["BEAM", "BEAM", "PLAN"]
    common = {"Modality": "RTDOSE", "DoseUnits": "GY", "DoseGridScaling": 0.5}
    offsets = {"GridFrameOffsetVector": [0, 2.5, 5, 7.5], **geometry(affine, 0)}
    files = [
        image(dose, True, DoseSummationType=kind, **common, **offsets)
        for dose, kind in zip(doses, kinds, strict=True)
    ]
    folder = save(out / "doses", files)
    for name, dose in zip(["IM000", "IM037", "IM074"], doses, strict=True):
        out.gives(folder / name, dose * 0.5, affine, meta={"unit": "Gy"}, notices=["read alone"])
    out.fails(folder, "3 DICOM series", "(BEAM)", "(PLAN)")
    out.gives(folder, doses[2] * 0.5, options={"series": "plan"})
    for n in 1, 2:
        slices = series(doses[n], affine, DoseSummationType=kinds[n], **common)
        folder = save(out / "dose-slices", slices, kinds[n])
    out.gives(folder / "PLAN037", doses[2] * 0.5, affine)

    echoes = noise("int16", (2, 4, 7, 6))

    def two(name, tag, values, counts=(4, 4)):
        for n, count in enumerate(counts):
            slices = series(echoes[n][:count], affine, Modality="MR", **{tag: values[n]})
            folder = save(out / name, slices, "AB"[n])
        return folder

    for tag, values in [
        ("EchoNumbers", [1, 2]),
        ("EchoTime", [4, 9]),
        ("TemporalPositionIdentifier", [1, 2]),
        ("ImageType", [["ORIGINAL", "PRIMARY", part] for part in "MP"]),
    ]:
        folder = two(f"named-{tag}", tag, values)
        out.gives(folder / "B037", echoes[1], affine, frames=2, notices=["frame 1 was read"])
        out.gives(folder / "A037", echoes[0], affine, frames=2)
        out.gives(folder / "B037", echoes[0], affine, frames=2, options={"frame": 0})
        folder = two(f"partial-{tag}", tag, values, (4, 2))
        out.gives(folder / "B037", echoes[1][:2], affine, frames=2)
    for n, kind in enumerate(["WATER", "FAT"]):
        # The two take turns at having the lower number.
        slices = series(echoes[n], affine, Modality="MR", ImageType=["DERIVED", "DIXON", kind])
        for k, file in enumerate(slices):
            file.InstanceNumber = 2 * k + (k + n) % 2
        folder = save(out / "dixon", slices, kind)
    out.gives(folder / "FAT037", echoes[1], affine, frames=2, warns=False)
    halves = series(echoes[0], affine, EchoNumbers=lambda k: 1 + k // 2)
    out.gives(save(out / "halves", halves), echoes[0], notices=["differ in their echo"], warns=True)
    folder = two("rescanned", "AcquisitionNumber", [1, 2], (4, 1))
    out.gives(folder / "B000", [echoes[1][0], *echoes[0][1:]], warns=True)
    out.gives(two("untold", "SeriesNumber", [4, 4]) / "B037", echoes[1], frames=2, warns=True)


def copies():
    originals = series(stored, affine)

    def edited(change):
        files = copy.deepcopy(originals)
        for n, file in enumerate(files):
            change(n, file)
        return files

    # The first slice stays as it was, so it alone looks like a second copy.
    values = np.where(k > 0, stored // 2, stored).astype("uint16")
    halved = edited(lambda n, file: setattr(file, "PixelData", values[n].tobytes()))
    rescaled = edited(lambda _, file: setattr(file, "RescaleSlope", 3))
    moved = edited(lambda n, file: file.update(item(**geometry(affine, n + 0.5))))
    for name, files, expected in [
        ("halved", halved, values),
        ("rescaled", rescaled, stored * 3),
        ("moved", moved, stored),
    ]:
        save(out / f"{name}/a", originals)
        folder = save(out / f"{name}/b", files).parent
        out.fails(folder, "2 DICOM series", "version in `a`", "version in `b`")
        out.gives(folder, stored, affine, options={"series": "4.1"}, notices=[])
        out.gives(folder, expected, options={"series": "4.2"}, notices=[])
    for tag, value in [
        ("PatientID", "SECRET-2"),
        ("PhotometricInterpretation", "MONOCHROME1"),
        ("DoseType", "EFFECTIVE"),
        ("SegmentSequence", [item(SegmentLabel="renamed")]),
    ]:
        files = copy.deepcopy(originals)
        for file in files:
            setattr(file, tag, value)
        save(out / f"other-{tag}/a", originals)
        out.fails(save(out / f"other-{tag}/b", files).parent, "version in `a`", "version in `b`")
    for name, shift in ("a", 0), ("b", 0.5):
        same = {"SOPInstanceUID": "1.2.3.4.5", "InstanceNumber": 1}
        volume = enhanced(stored, affine, places=np.arange(4) + shift, **same)
        folder = save(out / "moved-volume", [volume], name)
    out.gives(folder / "a000", stored, affine, warns=False)
    out.fails(folder, "2 DICOM series")
    save(out / "together", originals)
    folder = save(out / "together", halved, "Edited")
    out.fails(folder, "version 1 of 2", "version 2 of 2")
    out.gives(folder / "IM037", stored, affine, warns=True)
    out.gives(folder / "Edited037", values, affine, warns=True)
    save(out / "recoded/a", originals)
    packed = edited(lambda _, file: file.compress(uid.RLELossless, generate_instance_uid=False))
    out.gives(save(out / "recoded/b", packed).parent, stored, notices=["4 duplicate files"])
    strangers = series(stored, affine, PatientID=lambda k: f"SECRET-{k // 3}")
    out.gives(save(out / "strangers", strangers), stored, notices=["patient"], warns=True)


def dynamic_pet():
    movie = noise("int16", (3, 4, 7, 6))
    for name, tags in {
        "index": lambda t: {"ImageIndex": lambda k: 4 * t + k + 1, "NumberOfSlices": 4},
        "bare-index": lambda t: {"ImageIndex": lambda k: 4 * t + k + 1},
        "reference-time": lambda t: {"FrameReferenceTime": 9000 * (t + 1)},
    }.items():
        common = {"Modality": "PT", "InstanceNumber": None}
        slices = [one for t in (2, 0, 1) for one in series(movie[t], affine, **common, **tags(t))]
        folder = save(out / f"dynamic-{name}", slices)
        for t in range(3):
            out.gives(folder, movie[t], affine, frames=3, options={"frame": t}, notices=[])


def grids():
    # Five slices take three columns and only two rows.
    movie = noise("uint16", (2, 5, 7, 6))

    def grid(t, listed=5):
        tiles = [*movie[t], np.zeros((7, 6), "uint16")]
        file = image(
            np.block([tiles[:3], tiles[3:]]),
            Modality="MR",
            ImageType=["ORIGINAL", "PRIMARY", "M", "VFRAME"],
            AcquisitionNumber=t + 1,
            **{**geometry(affine, 0), "ImagePositionPatient": None},
        )
        places = [geometry(affine, 4 - n)["ImagePositionPatient"] for n in range(listed)]
        block = file.private_block(0x0065, "Image Private Header", create=True)
        block.add_new(0x50, "DS", 5)
        block.add_new(0x51, "SQ", [item(ImagePositionPatient=place) for place in places])
        return file

    for syntax in uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian:
        for undefined_length in True, False:
            files = [grid(1), grid(0)]
            for file in files:
                file.file_meta.TransferSyntaxUID = syntax
                file[0x00651051].is_undefined_length = undefined_length
            folder = save(out / f"grid-{syntax.keyword}-{undefined_length}", files)
            out.gives(folder, movie[1][::-1], affine, frames=2, options={"frame": 1}, notices=[])
    out.fails(save(out / "grid-stripped", [grid(0, 0)]), "United Imaging", "private elements")
    out.fails(save(out / "grid-short", [grid(0, 4)]), "announces 5")


def character_sets():
    """The bytes come from Python's codecs, and the escape sequences from PS3.3 C.12.1.1.2."""
    single = {
        100: ("Hüfte", "latin_1", "A"),
        101: ("Płuco", "iso8859_2", "B"),
        109: ("Moħħ", "iso8859_3", "C"),
        110: ("Plaučių", "iso8859_4", "D"),
        144: ("Почка", "iso8859_5", "L"),
        127: ("قلب", "iso8859_6", "G"),
        126: ("Καρδιά", "iso8859_7", "F"),
        138: ("לב", "iso8859_8", "H"),
        148: ("Bağırsak", "iso8859_9", "M"),
        203: ("Cœur", "iso8859_15", "b"),
        166: ("ปอด", "tis_620", "T"),
    }
    names = []
    for number, (name, codec, final) in single.items():
        names.append((f"ISO_IR {number}", name, name.encode(codec)))
        escaped = b"\xe9\x1b-" + final.encode() + name.encode(codec)
        names.append((f"ISO 2022 IR 100\\ISO 2022 IR {number}", f"é{name}", escaped))
    names += [
        ("ISO_IR 192", "腎臓 à", "腎臓 à".encode()),
        (None, "Hüfte", "Hüfte".encode()),
        (None, "Hüfte", "Hüfte".encode("latin_1")),
        # The second byte of the first character is a backslash, here and in JIS X 0208.
        ("GBK", "乗肾", "乗肾".encode("gbk")),
        ("\\ISO 2022 IR 87", "本腎 L", "本腎 L".encode("iso2022_jp")),
        ("GB18030", "肾𠀀", "肾𠀀".encode("gb18030")),
        ("\\ISO 2022 IR 87\\ISO 2022 IR 159", "鷗腎", "鷗腎".encode("iso2022_jp_1")),
        ("ISO_IR 13", "ｼﾞﾝ", "ｼﾞﾝ".encode("shift_jis")),
        ("ISO 2022 IR 13\\ISO 2022 IR 87", "ｼ腎ﾝ", b"\xbc\x1b$B?U\x1b(J\xdd"),
        ("\\ISO 2022 IR 149", "신장", b"\x1b$)C" + "신장".encode("euc_kr")),
        ("\\ISO 2022 IR 58", "肾脏", b"\x1b$)A" + "肾脏".encode("gb2312")),
    ]

    def write(name, datasets_set, items):
        """pydicom would encode text anew, so it writes placeholders, which are then replaced."""
        file = structure_set({f"<{n}>".ljust(24, "."): [0] for n in range(len(items))}, affine)
        if datasets_set:
            file.SpecificCharacterSet = datasets_set
        for roi, (own_set, _) in zip(file.StructureSetROISequence, items, strict=True):
            if own_set:
                roi.SpecificCharacterSet = own_set
        path = save(out / name, [file]) / "IM000"
        data = path.read_bytes()
        for n, (_, text) in enumerate(items):
            data = data.replace(f"<{n}>".ljust(24, ".").encode(), text.ljust(24))
        path.write_bytes(data)
        return path

    def expect(path, *texts, **more):
        labels = {n + 1: {"name": text} for n, text in enumerate(texts)}
        out.cases.append({"path": str(path), "meta": {"labels": labels}, **more})

    for n, (terms, name, encoded) in enumerate(names):
        expect(write(f"text{n}", terms, [(None, encoded)]), name)
    items = [("ISO_IR 144", "Почка".encode("iso8859_5")), (None, "Płuco".encode("iso8859_2"))]
    expect(write("text-of-item", "ISO_IR 101", items), "Почка", "Płuco")
    path = write("text-unknown", "ISO_IR 100", [(None, b"H\xfcfte")])
    path.write_bytes(path.read_bytes().replace(b"ISO_IR 100", b"ISO_IR 999"))
    expect(path, "Hüfte", notices=["character set"])


for make in value_maps, suv, named_files, copies, dynamic_pet, grids, character_sets:
    make()
out.save()
