"""Scenes, and pictures of them."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from . import _core
from ._errors import UsageError
from ._files import read_picture
from ._measuring import Measuring, NativeScene, without_nulls
from ._mesh import Mesh
from ._picture import USUAL_FPS, Picture
from ._registration import Landmarks, Transform
from ._session import Path, Plugin, Session, both_sides, path_of, stated, to_json
from ._source import Inputs, Source, VolumeLike, is_path, split_choice
from ._volume import Volume

Plane = Literal["axial", "coronal", "sagittal"]
Side = Literal["left", "right", "anterior", "posterior", "superior", "inferior"]

# The keywords of `render`, by what they belong to. Any other is a parameter of the strategy.
VIEW_KEYS = (
    *("size", "side", "azimuth", "elevation", "zoom", "cut", "quality", "step", "background"),
    *("projection", "slices", "plane", "turntable", "legend", "annotations", "figure"),
    *("layout", "crosshair", "turn", "normal", "reveal", "reveal_radius", "cinematic"),
    *("film", "fps"),
)
SCENE_KEYS = ("unfused", "labels", "show", "iso")
FUSION_KEYS = ("grid", "interp", "stage")
LOOK_KEYS = ("tone", "transfer", "colour_table", "layers")
SLICE_SIDE = 512


def _take(options: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """Moves the options of these names that are set out of `options`."""
    return stated(**{key: options.pop(key, None) for key in keys})


class Aligned(NamedTuple):
    """What `Scene.align` has done.

    Attributes:
        transform: The source's whole motion from where its file has it; None if a step bent it.
        residuals: How far each of its landmarks is from where it belongs, in millimetres.
    """

    transform: Transform | None
    residuals: list[float]


class Scene(Measuring):
    """Sources, fusions and a view, with the results so far. `scene` and `head` make one.

    Another picture of a scene redoes only what has changed, so use one for many views.

    Attributes:
        keys: What a scene file holds, as nested dicts. Change any, and render again.
    """

    def __init__(self, native: NativeScene, session: Session) -> None:
        keys, self._volumes, self._folder = native
        self.keys: dict[str, Any] = without_nulls(json.loads(keys))
        self._session = session
        # The temporary folder of the meshes that were in memory.
        self._scratch: Any = None

    @classmethod
    def load(cls, path: Path) -> Scene:
        """Reads a scene file."""
        with Session() as session:
            return cls(_core.load_scene(session, path_of(path)), session)

    def _native(self) -> NativeScene:
        return to_json(self.keys), self._volumes, self._folder

    def _viewed(self, view: Mapping[str, Any]) -> Scene:
        """The same scene and results, with these changes to its view."""
        options, projection_params = _view_options(self._session, view)
        viewed = Scene(_core.with_view(self._native(), options), self._session)
        viewed._scratch = self._scratch
        if projection_params:
            viewed.keys["view"]["projection"]["params"] = projection_params
        return viewed

    def render(self, **view: Any) -> Picture:
        """Its picture, with any of the view options that `voxfuse.render` takes."""
        with self._session as session:
            viewed = self._viewed(view)
            turntable = viewed.keys["view"].get("turntable")
            if viewed.keys["view"].get("film"):
                picture = Picture(*_core.film(session, viewed._native()))
            elif turntable is None and "figure" in viewed.keys["view"]:
                picture = viewed._as_figure()
            elif turntable is None:
                picture = Picture([_core.render(session, viewed._native())])
            else:
                frames = _core.animation(session, viewed._native())
                picture = Picture(frames, turntable.get("fps", USUAL_FPS))
        # A picture that is kept should not keep the scene's results too.
        viewed._session = copy.copy(session)
        picture._draw_into = viewed._draw_into
        return picture

    def _as_figure(self) -> Picture:
        """With panels, bars and insets, which the library sets only as it writes a file."""
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "figure.png")
            self._draw_into(path)
            return read_picture(path)

    def _draw_into(self, path: Path) -> None:
        with self._session as session:
            _core.render_to_file(session, self._native(), path)

    def slice(self, plane: Plane = "axial", at: float | None = None, **view: Any) -> Picture:
        """One slice, at a position in RAS millimetres or else through the middle."""
        viewed = self._viewed({"size": SLICE_SIDE, **view, "plane": plane, "slices": 1})
        if at is not None:
            slices = viewed.keys["view"]["slices"]
            del slices["count"]
            slices["at_mm"] = [at]
        return viewed.render()

    def depth(self, **view: Any) -> Volume:
        """Each pixel's depth in millimetres, as `[row, column]`."""
        with self._session as session:
            return Volume._of(_core.depth(session, self._viewed(view)._native()), "depth")

    def volume(self, name: str | None = None) -> Volume:
        """The source or fusion of this name, or else the first that is shown."""
        with self._session as session:
            return Volume._of(_core.scene_volume(session, self._native(), name), name)

    def align(
        self,
        name: str,
        *,
        landmarks: Landmarks | None = None,
        fit: bool = False,
        turn: Sequence[float] | None = None,
        shift: Sequence[float] | None = None,
    ) -> Aligned:
        """Moves a source within this scene, as the viewer does, without reading it again.

        Args:
            name: The source's name.
            landmarks: Where points belong, and where the source has them: two files, or two
                arrays of (n, 3) in RAS millimetres. They are fitted rigidly.
            fit: Fits the landmarks that the source has already.
            turn: Then turns it about its middle: degrees about R, then A, then S.
            shift: Then shifts it, in RAS millimetres.
        """
        how = to_json({"landmarks": landmarks, "fit": fit, "turn": turn, "shift": shift})
        with self._session as session:
            (keys, _, _), motion, residuals = _core.align(session, self._native(), name, how)
        self.keys["sources"][name] = without_nulls(json.loads(keys)["sources"][name])
        return Aligned(Transform._of(motion) if motion else None, residuals)

    def save(self, path: Path) -> None:
        """Writes a scene file, for `voxfuse render` and `voxfuse view`.

        Volumes in memory go beside it, as STEM-NAME.nrrd. It names a function by its id, so put
        that function's file in the plugin folder.
        """
        stem = os.path.splitext(os.path.abspath(path_of(path)))[0]
        if not os.fspath(path).lower().endswith(".toml"):
            raise UsageError(f"{path} must end in .toml")
        if self._session.volumes or self._scratch:
            raise UsageError(
                "the scene has a mesh, a grid or a step's volume that is only in memory; "
                "write that to a file, and give its path"
            )
        keys = copy.deepcopy(self.keys)
        with self._session as session:
            for name, volume in self._volumes.items():
                keys["sources"][name]["path"] = f"{stem}-{name}.nrrd"
                _core.write(session, keys["sources"][name]["path"], volume)
            _core.save_scene(session, (to_json(keys), {}, self._folder), f"{stem}.toml")

    def __repr__(self) -> str:
        fusions = self.keys.get("fusions", {}).values()
        described = [f"{it['plugin']}({', '.join(it['sources'])})" for it in fusions]
        return f"<voxfuse.Scene {', '.join([*self.keys['sources'], *described])}>"

    def _repr_png_(self) -> bytes:
        return self.render(size=SLICE_SIDE).to_png()


def _view_options(session: Session, view: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The view's options for the native module, and the parameters of its projection."""
    options = stated(**view)
    for name in options:
        if name not in VIEW_KEYS:
            raise UsageError(f"`{name}` is no view option; there are {', '.join(VIEW_KEYS)}")
    if "side" in options:
        options["from"] = options.pop("side")
    if "size" in options:
        options["size"] = both_sides(options["size"])
    if isinstance(options.get("reveal"), str):
        options["reveal"] = [options["reveal"]]
    params: dict[str, Any] = {}
    if "projection" in options:
        choice = split_choice(options["projection"])
        options["projection"], params = session.plugin("projection", *choice)
    return to_json(options), params


def split_inputs(given: Sequence[Any], strategy: Plugin | None) -> tuple[list[Any], Plugin | None]:
    """The inputs and the strategy, from `a, b`, `a, b, function` or `[a, b], strategy`."""
    inputs = list(given)
    follows_list = len(inputs) == 2 and isinstance(inputs[0], (list, tuple))
    if inputs and (callable(inputs[-1]) or (follows_list and isinstance(inputs[-1], str))):
        if strategy is not None:
            raise UsageError("two strategies were given; leave out one")
        strategy = inputs.pop()
    flat = [one for it in inputs for one in (it if isinstance(it, (list, tuple)) else [it])]
    if not flat or any(one is None for one in flat):
        raise UsageError("give at least one volume, and no None")
    return flat, strategy


def _is_scene(data: Any) -> bool:
    return isinstance(data, Scene) or (is_path(data) and path_of(data).lower().endswith(".toml"))


def _meshes_in_files(inputs: list[Any]) -> Any:
    """Replaces the meshes among `inputs` by files, in a temporary folder that it returns."""
    scratch = None
    for position, given in enumerate(inputs):
        source = Source(given)
        if isinstance(source.data, Mesh):
            import tempfile

            scratch = scratch or tempfile.TemporaryDirectory()
            path = os.path.join(scratch.name, f"mesh-{position + 1}.ply")
            source.data.save(path)
            inputs[position] = Source(path, mesh_space="ras", **source.keys)
    return scratch


def scene(
    *inputs: Any,
    strategy: Plugin | None = None,
    params: Mapping[str, Any] | None = None,
    **options: Any,
) -> Scene:
    """The scene that `render` would draw of these arguments, to draw many times or to change."""
    given, strategy = split_inputs(inputs, strategy)
    view = _take(options, VIEW_KEYS)
    if any(map(_is_scene, given)):
        if len(given) > 1 or strategy or params or stated(**options):
            raise UsageError("a scene names its own sources and strategies; give it alone")
        return (given[0] if isinstance(given[0], Scene) else Scene.load(given[0]))._viewed(view)

    choices = _take(options, SCENE_KEYS)
    if is_path(choices.get("labels")):
        choices["label_table"] = choices.pop("labels")
    if isinstance(choices.get("show"), (int, str)):
        choices["show"] = [choices["show"]]
    look = _take(options, LOOK_KEYS)
    if strategy is None:
        given[-1] = Source(given[-1], **look)
        fusion_keys = {}
    else:
        fusion_keys = {**_take(options, FUSION_KEYS), **look}
    scratch = _meshes_in_files(given)
    with Session() as session:
        sources = Inputs(session, given)
        fusion = sources.strategy(strategy, {**(params or {}), **options}, **fusion_keys)
        view_options, projection_params = _view_options(session, view)
        native = _core.scene_of(session, sources.native(), fusion, to_json(choices), view_options)
    made = Scene(native, session)
    made._scratch = scratch
    if projection_params:
        made.keys["view"]["projection"]["params"] = projection_params
    return made


def render(
    *inputs: Any,
    strategy: Plugin | None = None,
    size: int | tuple[int, int] | None = None,
    side: Side | None = None,
    azimuth: float | None = None,
    elevation: float | None = None,
    zoom: float | None = None,
    cut: Literal["corner", "plane", "none"] | None = None,
    quality: Literal["draft", "normal", "high", "best", "cinematic"] | None = None,
    cinematic: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    **options: Any,
) -> Picture:
    """A 3D view of volumes and meshes, or of a scene, as `voxfuse render` draws it.

        vf.render(fused, size=(800, 600))
        vf.render([ct, mr], glow, threshold=0.4, side="left", quality="high")
        vf.render(ct, transfer=bone).save("bone.pdf")

    Several scans are fused, labels and meshes are drawn with them, and a corner is cut out.

    Args:
        inputs: Volumes and meshes, one by one or as a list that a strategy may follow; or one
            `Scene` or scene file.
        strategy: The fusion's id or function.
        size: Width and height in pixels; 1024 by default.
        side: The patient's side to look from.
        azimuth: Degrees to turn from there, to the camera's right.
        elevation: Degrees to rise after that.
        zoom: Magnifies the picture.
        cut: How the volumes are opened towards the camera.
        quality: "high" adds soft shadows, ambient occlusion and anti-aliasing, and "cinematic"
            traces the paths of light.
        cinematic: Settings of that quality, which they imply: `environment`, `exposure`,
            `samples`, `bounces`, `glow` and `denoise`.
        params: The strategy's parameters, for a name that is also an option.
        options: The strategy's parameters, and these.
            For the view: `step` in millimetres, `background`, `projection`, a number of `slices`
            and their `plane`, the frames of a `turntable`, `legend`, `annotations`, and
            `figure`, a dict of a scene's keys for print.
            For planes: a `layout` ("hanging", "viewer", or tiles such as "axial:ct,3d"), the
            `crosshair` that slices go through, its `turn` or a slice's `normal`, and the layers to
            `reveal` there within `reveal_radius`.
            For a series: `film=True` draws all its frames, to be played at `fps`.
            For the fusion: `grid`, `interp` and `stage`; or `unfused=True`.
            For the fusion, or else the last input: `tone`, `transfer`, `colour_table`, `layers`.
            For the last input: `labels` (True or a table), `show` and `iso`.
    """
    options |= stated(size=size, side=side, azimuth=azimuth, elevation=elevation, zoom=zoom)
    options |= stated(cut=cut, quality=quality, cinematic=cinematic)
    return scene(*inputs, strategy=strategy, params=params, **options).render()


def slice(
    *inputs: Any,
    plane: Plane = "axial",
    at: float | None = None,
    size: int | tuple[int, int] = SLICE_SIDE,
    **options: Any,
) -> Picture:
    """One slice through volumes or a scene. It needs no graphics adapter.

    Args:
        inputs: As for `render`.
        plane: Which way it lies.
        at: Its position in RAS millimetres: S for axial, A for coronal and R for sagittal.
            By default it goes through the middle.
        size: Width and height in pixels.
        options: As for `render`.
    """
    return scene(*inputs, **options).slice(plane, at, size=size)


def head(
    ct: VolumeLike,
    mri: VolumeLike,
    *,
    layers: Sequence[str] = (),
    window: Sequence[str] = (),
    affine: bool = False,
    t2: bool = False,
) -> Scene:
    """The scene of skin, muscle, bone, CSF, grey and white matter, from a raw CT and a raw MRI.

    When it is first drawn, the MRI is registered to the CT, stripped of its skull and classified.

    Args:
        ct: A CT that includes the head.
        mri: A T1-weighted MRI of the head.
        layers: Draws only these tissues, uncut, such as "bone" or "grey-matter".
        window: In place of the cut, opens a window in which only these tissues are drawn.
        affine: Also stretches and shears the MRI, as one of another person needs.
        t2: The MRI is T2-weighted.
    """
    arguments = to_json({"layers": layers, "window": window, "affine": affine, "t2": t2})
    with Session() as session:
        first, second = Inputs(session, [ct, mri]).native()
        return Scene(_core.head(session, first, second, arguments), session)
