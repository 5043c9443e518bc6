"""A layout as YAML that a person can edit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import yaml
from pydantic import TypeAdapter, ValidationError

from corrcomb.errors import InputError, suggest
from corrcomb.readers.layout import Layout
from corrcomb.readers.sources.books import decode
from corrcomb.readers.sources.files import Source
from corrcomb.readers.told import MOST_LAG
from corrcomb.readers.values.calendars import parse_step
from corrcomb.yaml_files import read_yaml

VERSION = 3
"""Each version only adds keys to the one before, so all are read alike."""
_VALUE_LISTS = ("outcomes", "forecasts")
_NAME_LISTS = ("series", "known", "ignore", "only", "leave_out", "assumed")


def _short(fields: dict[str, Any]) -> dict[str, Any]:
    """Shorten a layout's fields for YAML: drop what is empty, and write a lone column by name."""
    kept = {name: value for name, value in fields.items() if value not in (None, (), {})}
    if not kept.get("across"):
        kept.pop("across", None)
    if list(kept.get("period", ())) == ["date"]:
        kept["period"] = kept["period"]["date"]
    for name in kept.keys() & _VALUE_LISTS:
        values = map(_short, kept[name])
        kept[name] = [value if len(value) > 1 else value["column"] for value in values]
    if "outcome_table" in kept:
        kept["outcome_table"] = _short(kept["outcome_table"])
    return kept


def _full(fields: dict[str, Any]) -> dict[str, Any]:
    kept = {name: value for name, value in fields.items() if value not in ("", "null", "~")}
    if isinstance(kept.get("period"), str):
        kept["period"] = {"date": kept["period"]}
    for name in kept.keys() & {*_VALUE_LISTS, *_NAME_LISTS}:
        if isinstance(kept[name], str):
            kept[name] = [kept[name]]
        if name in _VALUE_LISTS:
            kept[name] = [{"column": one} if isinstance(one, str) else one for one in kept[name]]
    if isinstance(where := kept.get("where"), dict):
        kept["where"] = {k: [own] if isinstance(own, str) else own for k, own in where.items()}
    if isinstance(kept.get("outcome_table"), dict):
        kept["outcome_table"] = _full(kept["outcome_table"])
    return kept


def to_yaml(layout: Layout, comments: Sequence[str]) -> str:
    """Write a layout below these comments, and say how to confirm what it only assumes."""
    fields = {"version": VERSION} | _short(asdict(replace(layout, through=None)))
    text = yaml.safe_dump(fields, sort_keys=False, allow_unicode=True, default_flow_style=None)
    if layout.through is not None:
        comments = [*comments, "The date of --through is not saved. Give it on each run."]
    if layout.assumed:
        settings = " and the ".join(layout.assumed)
        text += f"# Check the {settings}, and then delete the line `assumed` to confirm it.\n"
    return "".join(f"# {' '.join(line.split())}\n" for line in comments) + text


Problems = Iterator[tuple[str, str]]
"""Each is the key or value where it lies, and what is wrong."""


def _of_roles(layout: Layout) -> Problems:
    for name, count in Counter(name for name, _ in layout.roles()).items():
        if count > 1:
            yield name, f"the column {name!r} has two roles"
    if not layout.forecasts:
        yield "forecasts", "it names no forecasts"
    slots = {
        (None if layout.forecaster else value.forecaster or value.column, value.horizon)
        for value in layout.forecasts
    }
    if len(slots) < len(layout.forecasts):
        yield "forecasts", "two columns of forecasts have the same forecaster and horizon"
    if len({value.horizon for value in layout.outcomes}) < len(layout.outcomes):
        yield "outcomes", "it names two outcomes"


def _of_horizons(layout: Layout) -> Problems:
    by_heading = any(value.horizon is not None for value in layout.forecasts)
    if by_heading and any(value.horizon is None for value in layout.forecasts):
        yield "forecasts", "give every column of forecasts a horizon, or none"
    if by_heading and (layout.horizon or (layout.origin and layout.period)):
        yield "forecasts", "the forecasts have horizons, so the rows need one date and no horizon"
    if layout.origin and not (layout.period or layout.horizon or by_heading):
        yield "origin", "an origin needs a period or a horizon"
    if not by_heading and any(value.horizon is not None for value in layout.outcomes):
        yield "outcomes", "an outcome has a horizon, but the forecasts have none"
    if layout.rows_are_origins and not by_heading:
        yield "rows_are_origins", "rows_are_origins needs a horizon for each column of forecasts"
    if layout.blocks and (layout.origin or layout.horizon or by_heading):
        yield "blocks", "blocks take the place of origins and horizons, so it cannot have both"
    for ahead in (
        layout.first_horizon,
        *(v.horizon for v in (*layout.forecasts, *layout.outcomes)),
    ):
        if abs(ahead or 0) > MOST_LAG:
            yield str(ahead), f"a horizon may be at most {MOST_LAG:,}"


def _of_quantiles(layout: Layout) -> Problems:
    if not all(0 < one.level < 1 for one in layout.quantiles):
        yield "quantiles", "the level of a quantile lies between 0 and 1"
    authors = {one.forecaster for one in layout.quantiles}
    if authors and authors != {value.forecaster for value in layout.forecasts}:
        yield "quantiles", "the quantiles and the forecasts must name the same forecasters"


def _of_settings(layout: Layout) -> Problems:
    for key, least in (("lag", 1), ("delay", 0), ("origin_step", 1)):
        if (value := getattr(layout, key)) is not None and not least <= value <= MOST_LAG:
            yield key, f"{key} must be a whole number from {least} to {MOST_LAG:,}"
    try:
        parse_step(layout.step or "1 period")
    except ValueError:
        yield "step", f"a step is written like `1 month`, not {(layout.step or '')[:30]!r}"


def read_layout(path: object) -> tuple[Layout, str, bytes, dict[str, int]]:
    """Return a checked layout, its file's name and bytes, and the line of each key and value."""
    source = path if isinstance(path, Source) else Source(path)
    if not source.is_file:
        raise InputError(f"layout must be the path of a file that inspect saved, not {path!r}.")
    content, name = source.content()
    text = decode(content, name)[0].replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a page
    file = read_yaml(text, name, as_text=True)
    fields = file.content
    lines = file.first_lines

    def at(key: object) -> str:
        return f"{name}, line {lines[str(key)]}" if key in lines else name

    if not isinstance(fields, dict) or "version" not in fields:
        raise InputError(f"{name} is no layout: it has no version. Make one with inspect --save.")
    version = fields.pop("version")
    if version not in [str(known) for known in range(1, VERSION + 1)]:
        raise InputError(f"{name} has version {version}, and this corrcomb reads up to {VERSION}.")
    for key in fields.keys() - Layout.__annotations__.keys():
        raise InputError(f"{at(key)}: unknown key {key!r}. {suggest(key, Layout.__annotations__)}")
    try:
        layout = TypeAdapter(Layout).validate_python(_full(fields))
    except ValidationError as error:
        first = error.errors()[0]
        key, within = first["loc"][0], ".".join(map(str, first["loc"]))
        raise InputError(f"{at(key)}, at {within}: {first['msg']}.") from None
    for rule in (_of_roles, _of_horizons, _of_quantiles, _of_settings):
        for key, problem in rule(layout):
            raise InputError(f"{at(key)}: {problem}.")
    return layout, name, content, lines
