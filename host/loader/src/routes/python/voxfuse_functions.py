"""Plain functions as plugins: the decorators, and what reads a signature and calls by it.

A decorator only notes its options on the function. An `Adapter` then derives the declaration that
a script would write in its header, and answers each job by calling the function with arrays.

The one file serves the `voxfuse` package, a worker whose interpreter lacks that package, and
`declare.py`, which reads declarations without running a script. For the last it imports NumPy
only when a function is called.
"""

from __future__ import annotations

import functools
import inspect
import math
import numbers
import os
import re
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeVar, overload

F = TypeVar("F", bound=Callable[..., Any])
Form = Literal["tone", "value", "colour"]

# The attribute of a decorated function that holds its options.
OPTIONS = "__voxfuse__"
DECORATORS = ("fusion", "metric", "filter", "transfer", "tone_map", "projection", "reader")
# Options that say how the function is called. All others are keys of the declaration.
CALLING_OPTIONS = ("form", "missing", "radius")
# The values at which a transfer function or a tone map is evaluated.
TABLE_COLUMNS = 1024
ARRAY_ANNOTATION = re.compile(r"ndarray|NDArray|ArrayLike|Tensor")
SIMPLE_TYPES = {bool: "flag", int: "integer", float: "number", str: "text"}
EMPTY = inspect.Parameter.empty


class Param(NamedTuple):
    """A parameter's range and help: `gain: Annotated[float, vf.Param(0, 2)] = 1.0`.

    Values outside the range are refused, and a slider spans it.
    """

    min: float | None = None
    max: float | None = None
    unit: str = ""
    help: str = ""


def _decorator(function: Any, kind: str, options: dict[str, Any]) -> Any:
    """`function` with these options, or without a function the decorator that adds them."""
    if options.get("form", "tone") not in typing.get_args(Form):
        raise ValueError(f"form must be 'tone', 'value' or 'colour', not {options['form']!r}")
    if function is None:
        return lambda later: _decorator(later, kind, options)
    if not callable(function):
        raise TypeError(f"{function!r} is no function; give the decorator's options by name")
    # A copy, so that one function can be decorated in two ways.
    marked: Any
    if isinstance(function, types.FunctionType):
        marked = types.FunctionType(
            function.__code__,
            function.__globals__,
            function.__name__,
            function.__defaults__,
            function.__closure__,
        )
        marked.__kwdefaults__ = function.__kwdefaults__
        functools.update_wrapper(marked, function)
    else:
        marked = functools.partial(function)
    stated = {key: value for key, value in options.items() if value is not None}
    setattr(marked, OPTIONS, {"kind": kind, **stated})
    return marked


@overload
def fusion(function: F, /) -> F: ...
@overload
def fusion(
    *,
    radius: int | Sequence[int] | None = None,
    form: Form = "tone",
    missing: float | None = None,
    output: Literal["scalar", "colour"] = "scalar",
    wgsl: str | None = None,
    **declaration: Any,
) -> Callable[[F], F]: ...
def fusion(function: Any = None, /, **options: Any) -> Any:
    """Marks a function as a fusion strategy. A bare function is one too, with these defaults.

    The function gets an array for each source, all on one grid, and returns the fused array.
    Its arguments that have a default or a plain type are its parameters. One called `job` gets
    the `Job`, with the grid and the sources' other forms.

    Args:
        radius: How many voxels it looks around, or radii `(k, j, i)`. It is then called on blocks,
            so that slices are quick and memory small. With None it gets the whole arrays.
        form: What the arrays hold: tones in 0..1, physical values, or RGBA along a last axis.
        missing: What stands in for NaN where a source has no value, as filters and networks need.
        output: With "colour" it returns RGB or RGBA in 0..1, along a last axis.
        wgsl: The same rule as a WGSL `fuse` function, for the sample stage.
        declaration: Further keys of a plugin's declaration, such as `id` or `citation`.
    """
    return _decorator(function, "fusion", options)


@overload
def metric(function: F, /) -> F: ...
@overload
def metric(
    *,
    better: Literal["higher", "lower"] | None = None,
    form: Form = "tone",
    **declaration: Any,
) -> Callable[[F], F]: ...
def metric(function: Any = None, /, **options: Any) -> Any:
    """Marks a function as a metric: `(a, b, fused)` or `(sources, fused)` to one number.

    The fusion is the argument called `fused`, or else the last array. Where some voxels do not
    count the arrays are masked, unless the function takes `mask`, which is true where they do.

    Args:
        better: Which way is better, for ranks and arrows.
        form: What the arrays hold: tones in 0..1, physical values, or RGBA along a last axis.
        declaration: Further keys of a plugin's declaration, such as `id` or `citation`.
    """
    return _decorator(function, "metric", options)


def filter(function: Any = None, /, **options: Any) -> Any:
    """Marks a function as a filter, from physical values to an array. See `voxfuse.filter`."""
    return _decorator(function, "filter", options)


@overload
def transfer(function: F, /) -> F: ...
@overload
def transfer(*, form: Form = "value", **declaration: Any) -> Callable[[F], F]: ...
def transfer(function: Any = None, /, **options: Any) -> Any:
    """Marks a function as a transfer function.

    It gets values across the volume's range, and returns their red, green, blue and opacity of a
    1 mm slab, as an array of (values, 4), or a dict of such arrays for named layers.

    Args:
        form: Whether it gets physical values or tones.
        declaration: Further keys of a plugin's declaration, such as `id` or `citation`.
    """
    return _decorator(function, "transfer", options)


@overload
def tone_map(function: F, /) -> F: ...
@overload
def tone_map(**declaration: Any) -> Callable[[F], F]: ...
def tone_map(function: Any = None, /, **options: Any) -> Any:
    """Marks a function as a tone map, from values across the volume's range to tones in 0..1."""
    return _decorator(function, "tone-map", options)


@overload
def projection(function: F, /) -> F: ...
@overload
def projection(**declaration: Any) -> Callable[[F], F]: ...
def projection(function: Any = None, /, **options: Any) -> Any:
    """Marks a function as a projection, from samples of (rays, steps) to a number for each ray.

    Samples outside the volume are NaN.
    """
    return _decorator(function, "projection", options)


def reader(*, extensions: Sequence[str], **declaration: Any) -> Callable[[F], F]:
    """Marks a function in a plugin folder as the reader of files with these endings.

    It gets the path, and returns an array `[k, j, i]` or a dict of `values` and `affine`.
    """
    decorate: Callable[[F], F] = _decorator(
        None, "reader", {"extensions": list(extensions), **declaration}
    )
    return decorate


def stand_in() -> types.ModuleType:
    """A module with the decorators, to import as `voxfuse` where the package is not installed."""

    def lack(name: str) -> None:
        raise AttributeError(
            f"voxfuse.{name} needs the voxfuse package, and this interpreter has only its "
            "decorators. Install the wheel in it, or set VOXFUSE_PYTHON to one that has it"
        )

    module = types.ModuleType("voxfuse")
    vars(module).update({name: globals()[name] for name in DECORATORS})
    vars(module).update(Param=Param, __getattr__=lack)
    return module


def plain_value(value: Any) -> Any:
    """A value as JSON holds it, or EMPTY if it is anything more."""
    if isinstance(value, (bool, str)):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else EMPTY
    if type(value) in (list, tuple) and value:
        entries = [plain_value(entry) for entry in value]
        return entries if all(type(entry) in (int, float) for entry in entries) else EMPTY
    return EMPTY


def _type_of(value: Any) -> str | None:
    """The type of parameter that holds this value."""
    value = plain_value(value)
    return "list" if isinstance(value, list) else SIMPLE_TYPES.get(type(value))


def _is_volume(value: Any) -> bool:
    """Whether a value that is given to a filter is a file, an array or an image."""
    if isinstance(value, (str, os.PathLike)):
        return os.path.exists(value)
    is_image = hasattr(value, "GetSpacing") or type(value).__name__ == "Source"
    return is_image or len(getattr(value, "shape", ())) >= 2


def _read_annotation(annotation: Any) -> dict[str, Any]:
    """The keys of a parameter's declaration that its annotation gives."""
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin is typing.Annotated:
        keys = _read_annotation(arguments[0])
        # By name, since the package and a worker each have a class of their own.
        for extra in arguments[1:]:
            if type(extra).__name__ == Param.__name__:
                stated = extra._asdict().items()
                keys.update({key: value for key, value in stated if value not in (None, "")})
        return keys
    if origin in (typing.Union, types.UnionType):
        kinds = [argument for argument in arguments if argument is not type(None)]
        if set(kinds) == {int, float}:
            return {"type": "number"}
        return _read_annotation(kinds[0]) if len(kinds) == 1 else {}
    if origin is Literal and all(isinstance(choice, str) for choice in arguments):
        return {"type": "choice", "choices": list(arguments)}
    if origin in (list, tuple, Sequence) and {*arguments} <= {int, float, ...}:
        return {"type": "list"}
    if isinstance(annotation, type) and annotation in SIMPLE_TYPES:
        return {"type": SIMPLE_TYPES[annotation]}
    return {}


def _arguments_of(function: Any) -> list[inspect.Parameter]:
    """A callable's arguments, with annotations evaluated where they can be."""
    inner = function
    while isinstance(inner, functools.partial) and not inner.args:
        inner = inner.func
    if hasattr(inner, "nin"):  # a ufunc, whose `out` and `where` are not for us
        only = inspect.Parameter.POSITIONAL_ONLY
        return [inspect.Parameter(f"x{number + 1}", only) for number in range(inner.nin)]
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except ValueError:
        return [inspect.Parameter("sources", inspect.Parameter.VAR_POSITIONAL)]
    names = getattr(inspect.unwrap(inner), "__globals__", {})
    for position, argument in enumerate(arguments):
        if isinstance(argument.annotation, str):
            try:
                annotation = eval(argument.annotation, {**vars(typing), **names})
            except Exception:  # a name that exists only for the type checker
                continue
            arguments[position] = argument.replace(annotation=annotation)
    return arguments


def name_of(function: Any) -> str:
    """The id that a callable goes by."""
    while isinstance(function, functools.partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-_") or "function"


class Adapter:
    """A function as a plugin of some kind.

    `given` are the values that a caller in the same process is about to pass. Those that no
    declaration can hold, such as a model or an array, are kept in `objects` and passed as they are.
    """

    def __init__(self, function: Any, kind: str, given: Mapping[str, Any] | None = None) -> None:
        self.function = function
        self.kind = kind
        self.options: dict[str, Any] = dict(getattr(function, OPTIONS, {"kind": kind}))
        self.id: str = self.options.get("id", name_of(function))
        if self.options["kind"] != kind:
            marked = self.options["kind"]
            raise TypeError(f"`{self.id}` is decorated as a {marked}, but is used as a {kind}")
        self.arguments = _arguments_of(function)
        self.arrays: list[inspect.Parameter] = []
        self.params: dict[str, dict[str, Any]] = {}
        self.objects: dict[str, Any] = {}
        given = given or {}
        for argument in self.arguments:
            self._sort(argument, given)
        if any(argument.kind is argument.VAR_KEYWORD for argument in self.arguments):
            known = {argument.name for argument in self.arguments}
            self.objects.update({key: given[key] for key in given if key not in known})
        if not self.arrays:
            raise TypeError(f"`{self.id}` takes no array; give it an argument without a default")

    def is_like(self, other: Adapter) -> bool:
        """Whether the two would be the same plugin."""
        identities = [{key: id(value) for key, value in it.objects.items()} for it in (self, other)]
        is_same_use = self.kind == other.kind and self.params == other.params
        return self.function is other.function and is_same_use and identities[0] == identities[1]

    def may_read_colours(self) -> bool:
        """Whether its arrays are colours, or it gets the job and could ask for them."""
        takes_job = any(argument.name == "job" for argument in self.arguments)
        return takes_job or self.options.get("form") == "colour"

    def _supplied(self) -> tuple[str, ...]:
        """The names of arguments that are neither arrays nor parameters."""
        return {"metric": ("job", "mask"), "reader": ("job", "frame")}.get(self.kind, ("job",))

    def _sort(self, argument: inspect.Parameter, given: Mapping[str, Any]) -> None:
        """Takes an argument for an array, a declared parameter, or an object."""
        if argument.name in self._supplied() or argument.kind is argument.VAR_KEYWORD:
            return
        keys = _read_annotation(argument.annotation)
        if self._is_array(argument, keys, given):
            self.arrays.append(argument)
            return
        value = given.get(argument.name)
        if "type" not in keys:
            # The value at hand decides, so that `gain=2` in a signature does not rule out 0.5.
            usual = _type_of(argument.default)
            found = usual if value is None else _type_of(value)
            keys["type"] = usual if (usual, found) == ("number", "integer") else found
        is_unset = argument.name in given and value is None
        if keys["type"] is None or is_unset:
            if argument.name in given:
                self.objects[argument.name] = value
            return
        default = plain_value(argument.default)
        fits = _type_of(default) == keys["type"] or (keys["type"], _type_of(default)) in (
            ("number", "integer"),
            ("choice", "text"),
        )
        if fits:
            keys["default"] = default
        elif argument.default is EMPTY:
            keys["required"] = True
        self.params[argument.name] = keys

    def _is_array(
        self, argument: inspect.Parameter, keys: dict[str, Any], given: Mapping[str, Any]
    ) -> bool:
        if argument.kind is argument.VAR_POSITIONAL:
            return True
        if self.kind == "reader":
            return not self.arrays
        if argument.kind is argument.KEYWORD_ONLY or keys:
            return False
        # A filter's further volumes are given by name, and anything else so given is an object.
        if argument.name in given and self.kind != "filter":
            return False
        if argument.default is EMPTY:
            return argument.name not in given or _is_volume(given[argument.name])
        return argument.default is None and bool(ARRAY_ANNOTATION.search(str(argument.annotation)))

    def declaration(self) -> dict[str, Any]:
        """The keys that a script's header would have."""
        has_own_text = not isinstance(self.function, functools.partial)
        text = inspect.getdoc(self.function) if has_own_text else None
        summary, _, description = (text or "").partition("\n\n")
        declared: dict[str, Any] = {
            "id": self.id,
            "summary": " ".join(summary.split()),
            "description": description,
            "params": dict(self.params),
        }
        if self.kind == "fusion":
            radius = self.options.get("radius")
            declared["neighbourhood"] = "whole" if radius is None else radius or "none"
            declared["sources"] = self._roles(self.arrays)
        elif self.kind == "metric":
            fused = self._fused_argument()
            declared["sources"] = self._roles([it for it in self.arrays if it is not fused])
        elif self.kind == "filter":
            for other in self.arrays[1:]:
                if other.kind is not other.VAR_POSITIONAL:
                    required = other.default is EMPTY
                    declared["params"][other.name] = {"type": "volume", "required": required}
        stated = {key: value for key, value in self.options.items() if key not in CALLING_OPTIONS}
        return {**declared, **stated}

    def _roles(self, arrays: list[inspect.Parameter]) -> list[dict[str, Any]]:
        roles: list[dict[str, Any]] = []
        for array in arrays:
            if array.kind is array.VAR_POSITIONAL or array.name == "sources":
                first = [] if roles else [{"name": "source"}]
                return [*roles, *first, {"name": array.name, "repeats": True}]
            roles.append({"name": array.name, "optional": array.default is not EMPTY})
        return roles

    def _fused_argument(self) -> inspect.Parameter:
        return next((array for array in self.arrays if array.name == "fused"), self.arrays[-1])

    def run(self, job: Any) -> Any:
        """What the main function of a script plugin would return for `job`."""
        return getattr(self, "_as_" + self.kind.replace("-", "_"))(job)

    def _call(self, job: Any, arrays: Sequence[Any], named: Mapping[str, Any] = {}) -> Any:
        """Calls the function. `arrays` fill, in order, the array arguments that are not `named`."""
        values = {key: value for key, value in job.params.items() if value is not None}
        values.update(self.objects, job=job, **named)
        array_names = {array.name for array in self.arrays}
        waiting = list(arrays)
        positional: list[Any] = []
        keywords = dict(self.objects)
        for argument in self.arguments:
            name = argument.name
            if argument.kind is argument.VAR_POSITIONAL:
                positional += waiting
            elif argument.kind is argument.KEYWORD_ONLY and name in values:
                keywords[name] = self._as_declared(argument, values[name])
            elif argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD):
                continue
            elif name in array_names and name not in named:
                is_list = name == "sources"
                positional.append(waiting if is_list else waiting.pop(0) if waiting else None)
            else:
                positional.append(self._as_declared(argument, values.get(name, argument.default)))
                keywords.pop(name, None)
        return self.function(*positional, **keywords)

    def _as_declared(self, argument: inspect.Parameter, value: Any) -> Any:
        """A parameter's value in the type that the function expects, which JSON does not keep."""
        kind = self.params.get(argument.name, {}).get("type")
        if kind == "number" and isinstance(value, int):
            return float(value)
        if kind == "list" and isinstance(value, list):
            # Sizes and axes must be whole, and other numbers do not mind.
            entries = [int(entry) if entry == int(entry) else entry for entry in value]
            return entries if isinstance(argument.default, list) else tuple(entries)
        return value

    def _array_of(self, job: Any, source: Any, usual_form: str) -> Any:
        """One source in the form that the function wants. A single slice has no k axis."""
        import numpy as np

        array = getattr(source, self.options.get("form", usual_form))
        if "missing" in self.options:
            array = np.where(np.isnan(array), np.float32(self.options["missing"]), array)
        return array[0] if job.grid_shape[0] == 1 else array

    def _as_fusion(self, job: Any) -> Any:
        import numpy as np

        result = self._call(job, [self._array_of(job, source, "tone") for source in job.sources])
        if result is None:
            job.fail("it returned None; return the fused array")
        fused = _as_numpy(result)
        shape = job.shape[1:] if job.grid_shape[0] == 1 else job.shape
        is_colour = self.options.get("output") == "colour"
        has_colours = fused.shape in ((*shape, 3), (*shape, 4))
        if has_colours and not is_colour:
            job.fail('it returned colours; decorate it with @vf.fusion(output="colour")')
        if not (has_colours if is_colour else fused.shape in (shape, job.shape)):
            wanted = f"{shape} with a last axis of 3 or 4" if is_colour else shape
            job.fail(f"it must return an array of {wanted}, not of {fused.shape}")
        if is_colour and fused.shape[-1] == 3:
            opacity = ~np.isnan(fused).any(axis=-1, keepdims=True)
            fused = np.concatenate([fused, opacity], axis=-1)
        fused = fused.reshape((*job.shape, 4) if is_colour else job.shape)
        if "missing" in self.options:
            present = np.any([source.present for source in job.sources], axis=0)
            fused = np.where(present[..., None] if is_colour else present, fused, np.nan)
        return fused

    def _as_metric(self, job: Any) -> Any:
        import numpy as np

        counted = job.counted[0] if job.grid_shape[0] == 1 else job.counted
        arrays = [self._array_of(job, source, "tone") for source in (*job.sources, job.fused)]
        takes_mask = any(argument.name == "mask" for argument in self.arguments)
        if not takes_mask and not counted.all():
            # With NaN beneath, so that code which ignores masks gives no score and not a wrong one.
            keep = counted if arrays[0].ndim == counted.ndim else counted[..., None]
            arrays = [np.ma.masked_invalid(np.where(keep, array, np.nan)) for array in arrays]
        fused = self._fused_argument()
        if fused.kind is fused.VAR_POSITIONAL:
            return self._call(job, arrays, {"mask": counted})
        return self._call(job, arrays[:-1], {fused.name: arrays[-1], "mask": counted})

    def _as_filter(self, job: Any) -> Any:
        others = {name: self._array_of(job, it, "value") for name, it in job.volumes.items()}
        return self._call(job, [self._array_of(job, job.input, "value")], others)

    def _across_range(self, job: Any) -> tuple[dict[str, Any], Any]:
        """The ends of the source's range, and what the function makes of values across it."""
        import numpy as np

        source = job.sources[0]
        low = source.stats.min
        high = max(source.stats.max, low + 1) if source.stats.max <= low else source.stats.max
        values = np.linspace(low, high, TABLE_COLUMNS)
        if self.options.get("form") == "tone":
            values = source.tone_at(values)
        return {"min": low, "max": high}, self._call(job, [values.astype(np.float32)])

    def _as_transfer(self, job: Any) -> Any:
        ends, result = self._across_range(job)
        layers = result if isinstance(result, dict) else {self.id: result}
        return {**ends, "layers": {name: _as_table(table) for name, table in layers.items()}}

    def _as_tone_map(self, job: Any) -> Any:
        ends, tones = self._across_range(job)
        return {**ends, "tones": tones}

    def _as_projection(self, job: Any) -> Any:
        return self._call(job, [job.samples])

    def _as_reader(self, job: Any) -> Any:
        return self._call(job, [os.fspath(job.path)], {"frame": job.frame})


def _as_numpy(result: Any) -> Any:
    """An array from an array, a masked array or a tensor."""
    import numpy as np

    if hasattr(result, "detach"):
        tensor = result.detach().cpu()
        # NumPy has no bfloat16.
        result = (tensor.float() if "bfloat" in str(tensor.dtype) else tensor).numpy()
    if np.ma.isMaskedArray(result):
        result = np.ma.filled(result.astype(np.float32), np.nan)
    return np.asarray(result)


def _as_table(colours: Any) -> Any:
    """Rows of RGBA, also from a tuple of the four channels, of which some may be constants."""
    import numpy as np

    if isinstance(colours, tuple):
        return np.stack(np.broadcast_arrays(*colours, np.empty(TABLE_COLUMNS))[:-1], axis=-1)
    return colours
