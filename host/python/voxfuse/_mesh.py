"""Surfaces and point clouds."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._session import Path, Session, path_of, to_json
from ._source import VolumeLike, one_source

# The entries in a row of each of a mesh's arrays.
WIDTHS = {"vertices": 3, "triangles": 3, "normals": 3, "colours": 4, "values": 1}


class Mesh:
    """A surface or a point cloud in RAS millimetres, as `mesh` and `points` make them.

    That of a label map holds all its structures; `mesh["liver"]` or `mesh[5]` is one of them.

    Attributes:
        name: Its name in a file.
        id: Its label, if it is one structure of a label map.
        parts: Its structures, if it has several.
        measures: `vertices`, `triangles`, `area_mm2`, and `volume_mm3` if it is closed.
    """

    def __init__(
        self,
        arrays: Mapping[str, NDArray[Any]],
        name: str,
        id: int | None = None,
        measures: Mapping[str, Any] | None = None,
        parts: Sequence[Mesh] = (),
    ) -> None:
        self._arrays = dict(arrays)
        self.name = name
        self.id = id
        self.measures = dict(measures or {"vertices": len(self.vertices)})
        self.parts = tuple(parts)

    @classmethod
    def _joined(cls, parts: Sequence[Mesh]) -> Mesh:
        arrays = {key: np.concatenate([part._arrays[key] for part in parts]) for key in WIDTHS}
        starts = np.cumsum([0, *(len(part.vertices) for part in parts[:-1])], dtype=np.uint32)
        arrays["triangles"] += np.repeat(starts, [part.triangles.size for part in parts])
        measures = {}
        for key in parts[0].measures:
            values = [part.measures[key] for part in parts]
            measures[key] = None if None in values else sum(values)
        return cls(arrays, "labels", None, measures, parts)

    @property
    def vertices(self) -> NDArray[np.float32]:
        """The position of each vertex, as (n, 3)."""
        return self._arrays["vertices"].reshape(-1, 3)

    @property
    def triangles(self) -> NDArray[np.uint32]:
        """Each triangle's vertices, anticlockwise from outside, as (n, 3). A cloud has none."""
        return self._arrays["triangles"].reshape(-1, 3)

    @property
    def normals(self) -> NDArray[np.float32]:
        """Each vertex's outward direction, as (n, 3); empty if there are none."""
        return self._arrays["normals"].reshape(-1, 3)

    @property
    def colours(self) -> NDArray[np.uint8]:
        """Each vertex's RGBA, as (n, 4); empty if there are none."""
        return self._arrays["colours"].reshape(-1, 4)

    @property
    def values(self) -> NDArray[np.float32]:
        """Each vertex's voxel value or label; empty if there are none."""
        return self._arrays["values"]

    def save(self, path: Path, *, space: Literal["ras", "lps"] = "ras") -> None:
        """Writes an STL, PLY, OBJ or GLB file, in these coordinates."""
        parts = [(part.name, part._arrays) for part in self.parts or [self]]
        with Session() as session:
            _core.write_meshes(session, path_of(path), parts, to_json(space))

    def __getitem__(self, label: int | str) -> Mesh:
        for part in self.parts or [self]:
            if label in (part.id, part.name):
                return part
        raise KeyError(label)

    def __repr__(self) -> str:
        if not self.triangles.size:
            return f"<voxfuse.Mesh {self.name!r}, {len(self.vertices)} points>"
        parts = f", {len(self.parts)} parts" if self.parts else ""
        area = f"{self.measures['area_mm2']:.0f} mm²"
        return f"<voxfuse.Mesh {self.name!r}{parts}, {len(self.triangles)} triangles, {area}>"


def mesh(
    source: VolumeLike,
    iso: float | None = None,
    *,
    labels: int | str | Sequence[int | str] = (),
    table: Path | None = None,
    remove_table: bool = False,
    open: bool = False,
    largest: int | None = None,
    min_area: float | None = None,
    smooth: int | None = None,
    max_shift: float | None = None,
    decimate: float | None = None,
    triangles: int | None = None,
) -> Mesh:
    """The surface at a value, or that of each label; or a mesh file, read and cleaned.

    Args:
        source: A volume, or the path of an STL, PLY or OBJ file.
        iso: Encloses the voxels of this value or more. A label map needs none.
        labels: Only these labels, by id, name or pattern.
        table: The labels' names and colours: a FreeSurfer, Slicer or ITK-SNAP table.
        remove_table: Clears everything outside the body first.
        open: Leaves the surface open where it meets the edge of the volume.
        largest: Keeps only so many pieces, the largest.
        min_area: Removes the pieces of fewer square millimetres.
        smooth: Rounds of smoothing, which does not shrink; by default 30 for labels, else 0.
        max_shift: The millimetres that smoothing may move a vertex.
        decimate: Keeps this share of the triangles.
        triangles: Keeps at most so many triangles in each surface.
    """
    arguments = {
        "iso": iso,
        "labels": [labels] if isinstance(labels, (int, np.integer, str)) else labels,
        "table": table,
        "remove_table": remove_table,
        "open": open,
        "largest": largest,
        "min_area": min_area,
        "smooth": smooth,
        "max_shift": max_shift,
        "decimate": decimate,
        "triangles": triangles,
    }
    with Session() as session:
        surfaces = _core.mesh(session, one_source(session, source), to_json(arguments))
    parts = [Mesh(arrays, **json.loads(facts)) for arrays, facts in surfaces]
    return parts[0] if len(parts) == 1 else Mesh._joined(parts)


def points(
    source: VolumeLike,
    min: float | None = None,
    max: float | None = None,
    *,
    remove_table: bool = False,
    largest: int | None = None,
    min_points: int | None = None,
    min_neighbours: int = 0,
    radius: float | None = None,
) -> Mesh:
    """A point at the centre of each voxel in a range of values.

    Args:
        source: A volume, or the path of a cloud to clean.
        min: The lowest value that becomes a point.
        max: The highest.
        remove_table: Clears everything outside the body first.
        largest: Keeps only so many clusters, the largest.
        min_points: Removes the clusters of fewer points.
        min_neighbours: Removes the points with fewer neighbours.
        radius: Points within so many millimetres are neighbours; by default a voxel's longest side.
    """
    arguments = {
        "min": min,
        "max": max,
        "remove_table": remove_table,
        "largest": largest,
        "min_points": min_points,
        "min_neighbours": min_neighbours,
        "radius": radius,
    }
    with Session() as session:
        arrays = _core.points(session, one_source(session, source), to_json(arguments))
    return Mesh(arrays, "points")
