"""The methods of a `Scene` that draw regions and rulers, and measure with them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from . import _core
from ._errors import UsageError
from ._session import Path, Session, path_of, stated, to_json
from ._volume import Volume

NativeScene = tuple[str, "dict[str, _core.Volume]", Path]
Point = Sequence[float]
Records = list[dict[str, Any]]


def without_nulls(keys: Any) -> Any:
    if not isinstance(keys, dict):
        return keys
    return {key: without_nulls(value) for key, value in keys.items() if value is not None}


def _numbers(point: Point) -> list[float]:
    return [float(number) for number in point]


def _names(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class Measuring:
    """Positions are RAS millimetres. What is drawn is kept in `keys`, and saved with the scene."""

    keys: dict[str, Any]
    _session: Session

    def _native(self) -> NativeScene:
        raise NotImplementedError

    def add_region(
        self,
        name: str | None = None,
        *,
        sphere: tuple[Point, float] | None = None,
        box: tuple[Point, Point] | None = None,
        grow: Point | None = None,
        threshold: float | str | None = None,
        on: str | None = None,
    ) -> str:
        """Adds a region of interest, and returns its name.

        Args:
            name: What to call it; "region 1" and so on by default.
            sphere: Its centre and its radius.
            box: Its centre, and its size along R, A and S.
            grow: A point from which it grows down to the threshold, within any sphere or box.
            threshold: The lowest value inside, as 2.5, or a share of its maximum, as "40%".
            on: The source or fusion that it is drawn on; by default the first PET, or scan.
        """
        if grow is not None and threshold is None:
            raise UsageError('a region grows down to a threshold; give one, such as "40%"')
        region: dict[str, Any] = {"on": on or ""}
        if sphere is not None:
            region["sphere"] = {"centre_mm": _numbers(sphere[0]), "radius_mm": float(sphere[1])}
        if box is not None:
            region["box"] = {"centre_mm": _numbers(box[0]), "size_mm": _numbers(box[1])}
        with self._session as session:
            if threshold is not None:
                level = json.loads(_core.parse_threshold(session, str(threshold)))
                seed = None if grow is None else _numbers(grow)
                region["threshold"] = level | stated(seed_mm=seed)
            native, name = _core.add_region(session, self._native(), to_json(region), name)
        self.keys["regions"] = without_nulls(json.loads(native[0])["regions"])
        return name

    def paint(
        self, region: str, points: Sequence[Point], radius: float, *, erase: bool = False
    ) -> None:
        """Moves a ball of `radius` through `points`, which adds to `region` or erases from it."""
        if region not in self.keys.get("regions", {}):
            raise UsageError(f"no region is called `{region}`; add it first")
        stroke = {"radius_mm": radius, "erase": erase, "points_mm": list(map(_numbers, points))}
        self.keys["regions"][region].setdefault("strokes", []).append(stroke)

    def add_ruler(self, start: Point, end: Point, name: str | None = None) -> str:
        """Adds a straight line, which is drawn on slices and has a profile. Returns its name."""
        ruler = to_json({"from_mm": _numbers(start), "to_mm": _numbers(end)})
        with self._session as session:
            native, name = _core.add_ruler(session, self._native(), ruler, name)
        self.keys["rulers"] = json.loads(native[0])["rulers"]
        return name

    def measure(self, path: Path | None = None, *, of: str | Sequence[str] = ()) -> Records:
        """A dict for each region and label in each scan, or in the sources and fusions `of`.

        Each has `volume_ml`, `mean`, `sd`, `min`, `median` and `max`, and in SUV `peak` and `tlg`.
        With a `path` they are also written as CSV.
        """
        return self._measured("table", path, of)

    def profiles(self, path: Path | None = None, *, of: str | Sequence[str] = ()) -> Records:
        """A dict for each sample along each ruler. A `path` gets CSV, or a PDF, SVG or PNG plot."""
        return self._measured("profiles", path, of)

    def time_curves(self, path: Path | None = None, *, of: str | Sequence[str] = ()) -> Records:
        """What `measure` gives in each `frame`, with its `time_s`. `path` is as for `profiles`."""
        return self._measured("time_curves", path, of)

    def _measured(self, what: str, path: Path | None, of: str | Sequence[str]) -> Records:
        file = None if path is None else path_of(path)
        with self._session as session:
            return list(json.loads(_core.measure(session, self._native(), what, _names(of), file)))

    def mask(self, *regions: str) -> Volume:
        """These regions, or all, as labels: the `mask` for `compare`, `metrics` or `info`."""
        with self._session as session:
            return Volume._of(_core.region_labels(session, self._native(), list(regions)), "mask")

    def save_regions(self, path: Path, *regions: str) -> None:
        """Writes `mask`; or to a .dcm a DICOM SEG, which joins its scan's study and patient."""
        with self._session as session:
            _core.write_regions(session, self._native(), list(regions), path_of(path))
