"""Scores, and comparisons of strategies."""

from __future__ import annotations

import copy
import html
import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from . import _core, _machine
from ._errors import UsageError, note, warn
from ._files import Interpolation, read_picture
from ._functions import Adapter, name_of
from ._picture import Picture, image_tag
from ._processing import Colour
from ._session import Path, Plugin, Session, path_of, stated, to_json
from ._source import Inputs, Source, VolumeLike, is_path, listed, split_choice

# A plugin or a function, alone or with its parameters.
Choice = Plugin | tuple[Plugin, Mapping[str, Any]]
Range = Literal["own", "shared"] | tuple[float, float]
FusedScale = Literal["sources"] | tuple[float, float]
# What stands beside the scores in a scorecard.
SCORECARD_FACTS = ("undefined", "voxels", "ranges")
# The arrow and the pick of the best, for each way that a metric can be better.
BETTER: dict[str, tuple[str, Any]] = {"higher": (" ↑", max), "lower": (" ↓", min)}
# The types of parameter for which a list of values is a sweep.
SINGLE_VALUED = ("number", "integer", "flag", "choice")


def _as_list(choices: Any) -> list[Any]:
    is_one = (
        isinstance(choices, str) or callable(choices) or split_choice(choices)[0] is not choices
    )
    return [choices] if is_one else list(choices or [])


def _is_sequence(value: Any) -> bool:
    return isinstance(value, (list, tuple, range)) or getattr(value, "ndim", 0) > 0


def spelt(value: Any) -> str:
    """A parameter's value as the command line takes it."""
    if _is_sequence(value):
        return (";" if any(map(_is_sequence, value)) else ",").join(map(spelt, value))
    value = json.loads(to_json(value))
    if isinstance(value, float):
        # So that a row is called "weight=0.3", and not by the last bits of a linspace.
        return repr(float(f"{value:.15g}"))
    if isinstance(value, str) and re.search(",[^,]*=", value):
        raise UsageError(f"{value!r} would be read as two parameters; give it as a default")
    return value if isinstance(value, str) else json.dumps(value)


def _declared_types(session: Session, kind: str, plugin: Plugin) -> dict[str, str]:
    if isinstance(plugin, str):
        session.plugin(kind, plugin, {})
        declared = json.loads(_core.describe_plugin(session, f"{kind}/{plugin.split(':')[0]}"))
        return {param["name"]: param["type"] for param in declared["params"]}
    return {name: keys["type"] for name, keys in Adapter(plugin, kind).params.items()}


def _choice_text(session: Session, kind: str, choice: Choice, name: str | None = None) -> str:
    """A plugin with its parameters and sweeps, as `ID:KEY=VALUE,...`."""
    plugin, params = split_choice(choice)
    sweeps = {}
    if any(map(_is_sequence, params.values())):
        types = _declared_types(session, kind, plugin)
        for key, values in params.items():
            if _is_sequence(values) and len(values) and types.get(key) in SINGLE_VALUED:
                sweeps[key] = "|".join(map(spelt, values))
                # One value that speaks for the type of all.
                params[key] = json.loads(to_json(np.asarray(values)[0]))
    plugin_id, params = session.plugin(kind, plugin, params)
    if kind == "metric" and not isinstance(plugin, str):
        # A function may share its name with a built-in metric.
        plugin_id = f"metric/{plugin_id}"
    pairs = [f"{key}={sweeps.get(key) or spelt(value)}" for key, value in params.items()]
    pairs += [f"name={name}"] if name else []
    return plugin_id + ("," if ":" in plugin_id else ":") * bool(pairs) + ",".join(pairs)


def _one_by_one(name: str | None, choice: Choice) -> list[tuple[str | None, Choice]]:
    """A function's sweeps over text or None as separate choices, which the host cannot spell."""
    function, params = split_choice(choice)
    for key, values in params.items():
        if not callable(function) or not isinstance(values, (list, tuple)):
            continue
        if any(value is None or isinstance(value, str) for value in values):
            title = name or name_of(function)
            return [
                one
                for value in values
                for one in _one_by_one(f"{title} {key}={value}", (function, {**params, key: value}))
            ]
    return [(name, choice)]


def _choice_texts(session: Session, kind: str, choices: Any) -> list[str]:
    named: Any = (
        choices.items()
        if isinstance(choices, Mapping)
        else [(None, it) for it in _as_list(choices)]
    )
    for _, choice in named:
        plugin = split_choice(choice)[0]
        # Ids first, so that a function of the same name hides none of them.
        if isinstance(plugin, str):
            plugin_id = plugin.split(":")[0].removeprefix(f"{kind}/")
            session.taken_ids.add((kind, plugin_id))
    if kind == "fusion":
        named = [one for name, choice in named for one in _one_by_one(name, choice)]
    return [_choice_text(session, kind, choice, name) for name, choice in named]


def _scoring(session: Session, **options: Any) -> dict[str, Any]:
    scoring = stated(**options)
    if "metrics" in scoring:
        scoring["metrics"] = _choice_texts(session, "metric", scoring["metrics"])
    for key, variant in (("range", "fixed"), ("fused_scale", "tones")):
        if _is_sequence(scoring.get(key)):
            scoring[key] = {variant: scoring[key]}
    return scoring


def metrics(
    sources: Sequence[VolumeLike],
    fused: VolumeLike,
    metrics: Choice | Sequence[Choice] | None = None,
    *,
    mask: VolumeLike | None = None,
    variant: str | None = None,
    range: Range | None = None,
    fused_scale: FusedScale | None = None,
    colour: Colour | None = None,
) -> dict[str, float]:
    """The scores of a fusion against its sources, on its own grid, as `voxfuse metrics` has them.

        vf.metrics([ct, mr], fused)["qabf"]
        vf.metrics([ct, mr], fused, ["ssim", my_metric])

    A score that is undefined is NaN, and the logger `voxfuse` says why.

    Args:
        sources: The sources, or one reference.
        fused: The result to score.
        metrics: Keys, plugins' ids and functions, each alone or paired with its parameters.
            By default all that are installed.
        mask: Scores only where this is not 0.
        variant: Whose definitions to follow, such as "textbook" or "vifb".
        range: Which values become 0 and 255: each image's "own", those "shared" by the sources,
            or two numbers.
        fused_scale: What `fused` holds, where that would be guessed: values in the "sources"' unit,
            or tones between two numbers.
        colour: With "luminance", colours are scored by that and not channel by channel.
    """
    with Session() as session:
        scoring = _scoring(
            session,
            metrics=metrics,
            variant=variant,
            range=range,
            fused_scale=fused_scale,
            colour=colour,
        )
        *given, result, region = Inputs(session, [*listed(sources), fused, mask]).optional()
        if result is None:
            raise UsageError("`fused` is None; give the volume to score")
        present = [source for source in given if source]
        scores = json.loads(_core.score(session, present, result, region, to_json(scoring)))
    for key, why in scores["undefined"].items():
        note(f"{key} is undefined: {why}")
    keys = [key for key in scores if key not in SCORECARD_FACTS]
    return {key: math.nan if scores[key] is None else scores[key] for key in keys}


class Comparison:
    """What `compare` found. It prints as a table, and in a notebook shows its figure too.

    Attributes:
        results: Everything, as `results.json` has it.
        output: The report's folder, if one was written.
    """

    def __init__(self, forms: Mapping[str, Any], output: Path | None) -> None:
        self._forms = dict(forms)
        self.results: dict[str, Any] = forms["results"]
        self.output = output
        self._figure: Picture | None = None
        # Runs it again with a report, for the figure.
        self._draw: Callable[[], Picture | None] | None = None

    def records(self) -> list[dict[str, Any]]:
        """A dict for each strategy and subject, with its scores. `pandas.DataFrame` takes them."""
        return copy.deepcopy(self._forms["records"])  # type: ignore[no-any-return]

    def references(self) -> list[dict[str, Any]]:
        """The same for each source alone and for their mean, which a strategy should beat."""
        return copy.deepcopy(self._forms["references"])  # type: ignore[no-any-return]

    def table(self) -> list[dict[str, Any]]:
        """The paper's table as records: means over the subjects, their intervals and ranks."""
        return copy.deepcopy(self._forms["table"])  # type: ignore[no-any-return]

    def to_markdown(self) -> str:
        """The table in Markdown."""
        return str(self._forms["markdown"])

    def to_latex(self) -> str:
        """The table in LaTeX."""
        return str(self._forms["latex"])

    @property
    def figure(self) -> Picture | None:
        """The sources and fusions side by side; None for a cohort that has no pictures.

        Outside a notebook and without `output`, the strategies run again to draw it.
        """
        if self._draw:
            self._figure = self._draw()
            self._draw = None
        return self._figure

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_draw": None}

    def __repr__(self) -> str:
        return str(self._forms["text"])

    def _repr_html_(self) -> str:
        by_basis: dict[str, list[dict[str, Any]]] = {}
        for cell in self._forms["table"]:
            by_basis.setdefault(cell["scored_on"], []).append(cell)
        tables = [_html_table(cells, self.results["metrics"]) for cells in by_basis.values()]
        figure = self.figure
        return "".join(tables) + (image_tag(figure.to_png()) if figure else "")


def _html_table(cells: list[dict[str, Any]], columns: list[dict[str, Any]]) -> str:
    """A row for each strategy, with the best in bold, and then in italics each reference."""
    values = {(cell["strategy"], cell["metric"]): cell["value"] for cell in cells}
    is_ranked = {cell["strategy"]: cell["role"] != "reference" for cell in cells}
    heading = "<th></th>"
    rows = {name: f"<th>{html.escape(name)}</th>" for name in is_ranked}
    for column in columns:
        arrow, pick = BETTER.get(column["better"], ("", None))
        heading += f"<th>{html.escape(column['symbol'])}{arrow}</th>"
        scores = {name: values.get((name, column["key"])) for name in rows}
        rivals = [it for name, it in scores.items() if is_ranked[name] and it is not None]
        best = pick(rivals) if pick and len(rivals) > 1 else math.nan
        for name, score in scores.items():
            text = "–" if score is None else f"{score:.4g}"
            is_best = is_ranked[name] and score == best
            rows[name] += f"<td><b>{text}</b></td>" if is_best else f"<td>{text}</td>"
    body = f"<tr>{heading}</tr>"
    for name, row in rows.items():
        body += (
            f"<tr>{row}</tr>" if is_ranked[name] else f'<tr style="font-style: italic">{row}</tr>'
        )
    return f'<div style="overflow-x: auto"><table>{body}</table></div>'


def _figure_in(folder: Path) -> Picture | None:
    path = os.path.join(folder, "figure.png")
    return read_picture(path) if os.path.exists(path) else None


def _subjects(
    sources: Any, cohort: Path | None, pairs: Sequence[Path] | None, bids: Path | None
) -> tuple[Any, list[Any]]:
    """Whose scans are compared; and the sources, or for a cohort how each is read."""
    if sum(one is not None for one in (cohort, pairs, bids)) > 1:
        raise UsageError("give only one of `cohort`, `pairs` and `bids`")
    if is_path(sources) and path_of(sources).lower().endswith(".toml"):
        return {"saved": path_of(sources)}, []
    given = [] if sources is None else listed(sources)
    if pairs is not None:
        if given:
            raise UsageError("`pairs` names the sources; give the strategies as `strategies=`")
        return {"pairs": [path_of(Source(folder).data) for folder in pairs]}, list(pairs)
    names = [Source(source).data for source in given]
    if cohort is not None:
        return {"cohort": {"file": path_of(cohort), "columns": names}}, given
    if bids is not None:
        return {"bids": {"folder": path_of(bids), "suffixes": names}}, given
    return "one", given


def compare(
    sources: Sequence[VolumeLike] | Path | None = None,
    strategies: Choice | Sequence[Choice] | Mapping[str, Choice] = (),
    *,
    fused: Mapping[str, VolumeLike] | None = None,
    cohort: Path | None = None,
    pairs: Sequence[Path | Source] | None = None,
    bids: Path | None = None,
    output: Path | None = None,
    metrics: Choice | Sequence[Choice] | None = None,
    mask: VolumeLike | None = None,
    variant: str | None = None,
    range: Range | None = None,
    fused_scale: FusedScale | None = None,
    colour: Colour | None = None,
    grid: str | VolumeLike | None = None,
    interp: Interpolation | None = None,
    stages: Sequence[Literal["voxel", "sample", "image"]] = (),
    ours: str | None = None,
    references: bool | None = None,
    slices: int | None = None,
    decimals: int | None = None,
    figure: Mapping[str, Any] | None = None,
    bundle: Path | None = None,
    bundle_scans: bool = False,
    subject: str | None = None,
    merge: bool = False,
) -> Comparison:
    """Runs strategies on the same sources and scores them, as `voxfuse compare` does.

        vf.compare([ct, mr], [glow, "pca", (glow, {"threshold": [0.2, 0.4]})])
        vf.compare(pairs=["ct/", "mri/"], strategies=[glow, "dwt"], ours="glow", output="study")

    All run in this process. A strategy that fails is a warning, and a record with an `error`.

    Args:
        sources: One subject's volumes, or the comparison.toml of an earlier run. With `cohort`
            they are the columns to use, and with `bids` the suffixes, such as "T1w".
        strategies: Ids and functions, each alone or paired with its parameters, of which a list
            of values is swept; or a dict of such by the names of their rows.
        fused: Volumes that were fused elsewhere, by name; for `pairs` or `bids`, their folders.
        cohort: A CSV file with a column `subject` and a column of paths for each source.
        pairs: Folders, whose files of one name are a subject's.
        bids: A BIDS folder.
        output: The folder for the report, with its tables, figures and report.html.
        metrics: As for `metrics`, and so are `mask`, `variant`, `range` and `fused_scale`.
        colour: With "luminance", colour sources are fused and scored by that.
        grid: The common grid: "finest" by default, "first", "union", or another volume's.
        interp: How sources are brought to it.
        stages: Runs each strategy at these stages.
        ours: The strategy that is tested against each other one.
        references: Whether each source alone and their mean are scored too; they are by default.
        slices: Slices in each plane of the report; 0 leaves out all pictures.
        figure: What the figures show, as the `[figure]` table of a comparison.toml has it.
        decimals: Decimals in the printed tables.
        bundle: A ZIP file with all that a reviewer needs to run it again.
        bundle_scans: Whether that holds the scans. As in the command, it does not unless asked.
        subject: Runs only this subject of a cohort, and keeps its result in `output`.
        merge: Writes the report from the subjects that have been run.
    """
    subjects, given = _subjects(sources, cohort, pairs, bids)  # type: ignore[arg-type]
    output = output and path_of(output)
    bundle = bundle and path_of(bundle)
    outside = dict(fused or {})
    grid_volume = None if isinstance(grid, str) else grid
    with Session(tolerant=True) as session:
        scoring = _scoring(
            session,
            metrics=metrics,
            variant=variant,
            range=range,
            fused_scale=fused_scale,
            colour=colour,
        )
        arguments = {
            "subjects": subjects,
            "strategies": _choice_texts(session, "fusion", strategies),
            "stages": stages,
            "scoring": scoring,
            **stated(grid=None if grid_volume is not None else grid, interp=interp, slices=slices),
            **stated(figure=figure),
            **stated(ours=ours, decimals=decimals, references=references, subject=subject),
            **stated(bundle=bundle, bundle_scans=bundle_scans, merge=merge, output=output),
        }
        *volumes, region, model = Inputs(
            session, [*given, *outside.values(), mask, grid_volume], is_recorded=True
        ).optional()
    if bundle and session.adapters:
        names = ", ".join(f"`{adapter.id}`" for adapter in session.adapters)
        warn(
            f"the bundle cannot hold the code of {names}, so it will not run elsewhere; put the "
            "function in a file, give that to add_plugins(), and name its id"
        )
    present = [volume for volume in volumes if volume]
    named = list(zip(outside, present[len(given) :], strict=True))
    others = stated(mask=region, grid=model)

    def run(**changes: Any) -> Any:
        text = to_json({**arguments, **changes})
        with copy.copy(session) as fresh:
            return json.loads(_core.compare(fresh, text, present[: len(given)], named, others))

    def run_with_figure(**changes: Any) -> tuple[Any, Picture | None]:
        import tempfile

        with tempfile.TemporaryDirectory() as folder:
            only_png = {**(figure or {}), "formats": ["png"]}
            forms = run(output=folder, slices=slices or 1, figure=only_png, **changes)
            return forms, _figure_in(folder)

    has_figure = subjects == "one" and slices != 0
    if output is not None:
        comparison = Comparison(run(), output)
        comparison._figure = _figure_in(output)
    elif has_figure and _machine.is_in_notebook():
        forms, picture = run_with_figure()
        comparison = Comparison(forms, None)
        comparison._figure = picture
    else:
        comparison = Comparison(run(), None)
        comparison._draw = (lambda: run_with_figure(bundle=None)[1]) if has_figure else None
    return comparison
