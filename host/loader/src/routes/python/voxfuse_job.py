"""What a plugin's functions are handed, and how their results are taken apart for the host.

It serves a worker process and the `voxfuse` package alike: each has its own `Host`.
"""

from __future__ import annotations

import json
import math
import types
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Protocol

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Floats = NDArray[np.float32]

# The codes of a source's forms, as `Channel` in the SDK has them.
VALUE, TONE, COLOUR, OWN_VALUE = range(4)


class ResultError(Exception):
    """The plugin broke a rule, and a traceback would add nothing."""


class Refusal(Exception):
    """The plugin says that it cannot do this."""


class Cancelled(BaseException):
    """The user asked to stop. It passes through `except Exception`."""


class Host(Protocol):
    """What a job can ask of the program that calls it."""

    def read(self, source: int, form: int) -> Floats:
        """One form of a source on the job's voxels, flat."""

    def query(self, source: int, question: str, numbers: list[float | None]) -> Any:
        """The numbers that answer a question about a whole source."""

    def log(self, warning: bool, message: str) -> None:
        """Passes a message on to the user."""

    def progress(self, done: float | None) -> bool:
        """Reports the share that is done, and says whether to go on."""


class Params(dict):  # type: ignore[type-arg]
    """The parameters, as `params.gain` or `params["gain"]`."""

    def __getattribute__(self, name: str) -> Any:
        # A parameter may be called `values` or `items`.
        return self[name] if name in self else super().__getattribute__(name)

    def __getattr__(self, name: str) -> Any:
        declared = ", ".join(self) or "none"
        raise AttributeError(f"there is no parameter `{name}`; the declaration has: {declared}")


class Source:
    """One source on the job's voxels. Arrays are [k, j, i], and last until the call returns."""

    def __init__(self, host: Host, index: int, info: dict[str, Any], shape: tuple[int, ...]):
        self._host = host
        self._index = index
        self._shape = shape
        self.name: str = info["name"]
        self.kind: str = info["kind"]
        self.modality: str = info["modality"]
        self.unit: str = info["unit"]
        self.spacing = tuple(info["spacing"])
        self.segments = [types.SimpleNamespace(**segment) for segment in info["segments"]]

    def _read(self, form: int) -> Floats:
        return self._host.read(self._index, form)

    def _ask(self, question: str, arguments: Any) -> NDArray[np.float64]:
        numbers = [x if math.isfinite(x) else None for x in map(float, np.ravel(arguments))]
        return np.array(self._host.query(self._index, question, numbers), np.float64)

    @cached_property
    def value(self) -> Floats:
        """Physical values; NaN where missing."""
        return self._read(VALUE).reshape(self._shape)

    @cached_property
    def tone(self) -> Floats:
        """Values after the tone map, in 0..1; NaN where missing."""
        return self._read(TONE).reshape(self._shape)

    @cached_property
    def colour(self) -> Floats:
        """Red, green, blue and opacity along a last axis; all 0 where missing."""
        return self._read(COLOUR).reshape((*self._shape, 4))

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Where it has a value."""
        present: NDArray[np.bool_] = ~np.isnan(self.value)
        return present

    @cached_property
    def own_affine(self) -> NDArray[np.float64]:
        """The 4 by 4 matrix of the grid that it had before it was resampled."""
        return np.append(self._ask("grid", [])[3:], [0, 0, 0, 1]).reshape(4, 4)

    @cached_property
    def own_value(self) -> Floats:
        """All its physical values, on that grid."""
        return self._read(OWN_VALUE).reshape(self._ask("grid", [])[:3].astype(int))

    @cached_property
    def stats(self) -> types.SimpleNamespace:
        """The `min`, `max`, `mean`, `sd` and `count` of the whole source."""
        low, high, mean, sd, count = self._ask("stats", []).tolist()
        return types.SimpleNamespace(min=low, max=high, mean=mean, sd=sd, count=int(count))

    def histogram(self, bins: int, low: float, high: float) -> NDArray[np.int64]:
        """The whole source's counts in equal bins."""
        return self._ask("histogram", [bins, low, high]).astype(np.int64)

    def tone_at(self, values: Any) -> NDArray[np.float64]:
        """What its tone map makes of any values."""
        return self._ask("tone", values).reshape(np.shape(values))

    def colour_at(self, values: Any) -> NDArray[np.float64]:
        """The colours that it shows any values with."""
        return self._ask("colour", values).reshape((*np.shape(values), 4))


class Job:
    """One call to a plugin: its parameters, its sources and their grid."""

    def __init__(self, host: Host, call: dict[str, Any]) -> None:
        setup = json.loads(call["setup"])
        self._host = host
        self.params = Params(setup["params"])
        self.stage: str = setup["stage"]
        self.shape = tuple(call["region"]["shape"])
        self.offset = tuple(call["region"]["offset"])
        self.grid_shape = tuple(setup["grid"]["shape"])
        self.affine = np.array([*setup["grid"]["affine"], [0, 0, 0, 1]], np.float64)
        self.spacing = tuple(math.hypot(*self.affine[:3, axis]) for axis in (2, 1, 0))
        self.prepared: Floats = call["prepared"]
        self._all = [Source(host, n, info, self.shape) for n, info in enumerate(setup["sources"])]
        self.sources = self._all[: len(self._all) - setup["extras"]]
        if call["function"] == "score":
            self.fused, *mask = self._all[len(self.sources) :]
            self.mask = mask[0].present if mask else None
        if call["function"] == "filter":
            self.input = self.sources[0]
            self.volumes = {source.name: source for source in self.sources[1:]}
        if call["function"] == "read":
            self.path: str = setup["path"]
            self.frame: int = setup["frame"]
        if call["function"] == "project":
            self.samples: Floats = call["samples"].reshape(-1, call["steps"])
            self.depths = np.linspace(0, 1, call["steps"], dtype=np.float32)
            self.step_mm: float = call["step_mm"]

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """Where every source is present, and for a metric the fusion and the mask too."""
        counted: NDArray[np.bool_] = np.all([source.present for source in self._all], axis=0)
        return counted

    def log(self, message: object) -> None:
        """Tells the user something."""
        self._host.log(False, str(message))

    def warn(self, message: object) -> None:
        """Warns the user of something."""
        self._host.log(True, str(message))

    def fail(self, message: object) -> NoReturn:
        """Ends the call with an error for the user, and no traceback."""
        raise Refusal(message)

    def progress(self, done: float) -> None:
        """Reports the share of this call that is done, and ends it if the user has cancelled."""
        if not self._host.progress(max(0.0, min(float(done), 1.0))):
            raise Cancelled

    @property
    def cancelled(self) -> bool:
        """Whether the user has asked to stop."""
        return not self._host.progress(None)


def as_array(numbers: Any) -> NDArray[Any]:
    """Real numbers from an array, a list or a tensor; masked entries become NaN."""
    if hasattr(numbers, "detach"):
        tensor = numbers.detach().cpu()
        # NumPy has no bfloat16.
        numbers = tensor.float() if "bfloat" in str(tensor.dtype) else tensor
    if hasattr(numbers, "filled"):
        numbers = numbers.astype(np.float32).filled(np.nan)
    array = np.asarray(numbers)
    if array.dtype.kind not in "biuf":
        what = "None" if numbers is None else f"a {type(numbers).__name__} of {array.dtype}"
        raise ResultError(f"real numbers are needed, not {what}")
    return array


def plain(result: Any, needed: set[str], optional: set[str]) -> dict[str, Any]:
    """A copy of a dict that has the right keys."""
    if not isinstance(result, dict) or not needed <= set(result) <= needed | optional:
        got = sorted(result) if isinstance(result, dict) else type(result).__name__
        keys = ", ".join([*sorted(needed), *(f"optionally {key}" for key in sorted(optional))])
        raise ResultError(f"the result must be a dict of {keys}, not {got}")
    return dict(result)


def pack_prepared(result: Any) -> tuple[Any, Any]:
    if not isinstance(result, dict):
        return {}, [] if result is None else result
    keys = {"numbers", "range", "unit", "modality", "segments", "output", "neighbourhood"}
    small = plain(result, set(), keys)
    reach = small.get("neighbourhood")
    if reach is not None and not isinstance(reach, str):
        small["neighbourhood"] = {"radius": [math.ceil(r) for r in np.broadcast_to(reach, 3)]}
    for segment in small.get("segments", []):
        plain(segment, {"source", "min", "max"}, {"offset", "name"})
    return small, small.pop("numbers", [])


def pack_layers(result: Any) -> tuple[Any, Any]:
    small = plain(result, {"min", "max", "layers"}, {"max_gradient", "hidden"})
    tables = [as_array(table) for table in dict(small["layers"]).values()]
    shapes = {table.shape for table in tables}
    if len(shapes) != 1 or tables[0].ndim not in (2, 3) or tables[0].shape[-1] != 4:
        wanted = "one shape, (columns, 4) or (rows, columns, 4)"
        raise ResultError(f"its layers must be arrays of {wanted}, not {sorted(shapes)}")
    small["rows"], small["columns"] = (1, *tables[0].shape)[-3:-1]
    hidden = small.pop("hidden", [])
    small["layers"] = [{"name": name, "hidden": name in hidden} for name in dict(small["layers"])]
    return small, np.stack(tables)


def pack_label(label_id: int, label: Any) -> dict[str, Any]:
    """One entry of `labels`: a name, or a name and a colour of three or four numbers."""
    if isinstance(label, str):
        return {"id": label_id, "name": label}
    name, colour = label
    return {"id": label_id, "name": name, "colour": [*colour, 1.0][:4]}


def pack_affine(affine: Any) -> Any:
    matrix = as_array(affine)
    if matrix.shape not in ((3, 4), (4, 4)):
        raise ResultError(f"an affine is 4 by 4, not {matrix.shape}")
    return matrix[:3]


def pack_image(result: Any, is_filter: bool) -> tuple[Any, Any]:
    keys = {"values", "affine", "unit", "modality", "labels", "doubts"}
    keys |= {"measurements", "aligned_with"} if is_filter else {"frames"}
    small = plain(result if isinstance(result, dict) else {"values": result}, set(), keys)
    if "affine" in small:
        small["affine"] = pack_affine(small["affine"])
    if isinstance(small.get("doubts"), str):
        small["doubts"] = [small["doubts"]]
    if "measurements" in small:
        # A measurement that is undefined becomes null.
        text = json.dumps(small["measurements"], default=lambda x: as_array(x).tolist())
        small["measurements"] = json.loads(text, parse_constant=lambda _: None)
    labels = small.pop("labels", False)
    if labels is not False:
        names = {} if labels is True else dict(labels)
        small["labels"] = [pack_label(*entry) for entry in names.items()]
        small["kind"] = "label"
    if "values" not in small:
        return small, []
    values = as_array(small.pop("values"))
    if values.ndim == 4 and values.shape[-1] == 4 and labels is False:
        small["kind"] = "colour"
    elif values.ndim not in (2, 3):
        wanted = "[k, j, i], [j, i] or, for colours, [k, j, i, 4]"
        raise ResultError(f"its values must be an array of {wanted}, not of {values.shape}")
    elif values.dtype == bool:
        small["kind"] = "label"
    small["shape"] = (1, *values.shape) if values.ndim == 2 else values.shape[:3]
    return small, values


def pack(call: dict[str, Any], job: Job, result: Any) -> tuple[Any, Any]:
    """Splits a result into its small parts and its numbers."""
    function = call["function"]
    if function == "prepare":
        return pack_prepared(result)
    if function in ("filter", "read"):
        return pack_image(result, function == "filter")
    if function == "design":
        return pack_layers(result)
    if function == "curve":
        small = plain(result, {"min", "max"}, {"tones", "above"})
        return small, small.pop("tones", [0, 1])
    if function == "score":
        score = as_array(math.nan if result is None else result)
        if score.size != 1:
            raise ResultError(f"`score` must return one number or None, not shape {score.shape}")
        return (float(score.item()) if np.isfinite(score).all() else None), []
    wanted: tuple[int, ...]
    if function == "project":
        wanted = job.samples.shape[:1]
    else:
        wanted = job.shape if call["channels"] == 1 else (*job.shape, 4)
    result = as_array(result)
    if result.shape != wanted:
        raise ResultError(f"`{function}` must return an array of {wanted}, not of {result.shape}")
    return None, result


def jsonable(small: Any) -> Any:
    """The small parts of a result, with lists in place of arrays."""
    try:
        return json.loads(
            json.dumps(small, allow_nan=False, default=lambda x: as_array(x).tolist())
        )
    except ValueError:
        raise ResultError(f"its result holds a number that is not finite: {small}") from None
