"""A layout as YAML that a person can edit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import yaml
from pydantic import TypeAdapter, ValidationError

from corrcomb.errors import InputError, suggest
from corrcomb.readers.layout import Layout
from corrcomb.readers.sources.books import decode
from corrcomb.readers.sources.files import Source
from corrcomb.readers.told import MOST_LAG, Told
from corrcomb.readers.values.calendars import parse_step

VERSION = 2
"""It only adds keys to version 1, so both are read alike."""
_VALUE_LISTS = ("outcomes", "forecasts")


def _short(fields: dict[str, Any]) -> dict[str, Any]:
    """Without what is empty, and with a lone column as its name."""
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
    for name in kept.keys() & {*_VALUE_LISTS, "series", "known", "ignore", "only", "leave_out"}:
        if isinstance(kept[name], str):
            kept[name] = [kept[name]]
        if name in _VALUE_LISTS:
            kept[name] = [{"column": one} if isinstance(one, str) else one for one in kept[name]]
    if isinstance(kept.get("outcome_table"), dict):
        kept["outcome_table"] = _full(kept["outcome_table"])
    return kept


def to_yaml(layout: Layout, comments: Sequence[str]) -> str:
    fields = {"version": VERSION} | _short(asdict(layout))
    text = yaml.safe_dump(fields, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "".join(f"# {' '.join(line.split())}\n" for line in comments) + text


def _problem(layout: Layout) -> str | None:
    """What is wrong with fields that each have the right type."""
    for name, count in Counter(name for name, _ in layout.roles()).items():
        if count > 1:
            return f"the column {name!r} has two roles"
    if not layout.forecasts:
        return "it names no forecasts"
    if len({value.horizon is None for value in layout.forecasts}) > 1:
        return "give every column of forecasts a horizon, or none"
    by_heading = layout.forecasts[0].horizon is not None
    if by_heading and (layout.horizon or (layout.origin and layout.period)):
        return "the columns of forecasts have horizons, so the rows need one date and no horizon"
    if layout.origin and not (layout.period or layout.horizon or by_heading):
        return "an origin needs a period or a horizon"
    slots = [
        (None if layout.forecaster else v.forecaster or v.column, v.horizon)
        for v in layout.forecasts
    ]
    if len(set(slots)) < len(slots):
        return "two columns of forecasts have the same forecaster and horizon"
    if len({value.horizon for value in layout.outcomes}) < len(layout.outcomes):
        return "it names two outcomes"
    if not by_heading and any(value.horizon is not None for value in layout.outcomes):
        return "an outcome has a horizon, but the forecasts have none"
    if not all(0 < one.level < 1 for one in layout.quantiles):
        return "the level of a quantile lies between 0 and 1"
    if layout.quantiles and {q.forecaster for q in layout.quantiles} != {
        v.forecaster for v in layout.forecasts
    }:
        return "the quantiles and the forecasts must name the same forecasters"
    if layout.blocks and (layout.origin or layout.horizon or by_heading):
        return "blocks take the place of origins and horizons, so it cannot have both"
    for ahead in (
        layout.first_horizon,
        *(v.horizon for v in (*layout.forecasts, *layout.outcomes)),
    ):
        if abs(ahead or 0) > MOST_LAG:
            return f"a horizon may be at most {MOST_LAG:,}"
    if not 1 <= (layout.origin_step or 1) <= MOST_LAG or layout.origin_step == 0:
        return f"origin_step is a number of periods from 1 to {MOST_LAG:,}"
    try:
        parse_step(layout.step or "1 period")
    except ValueError:
        return f"a step is written like `1 month` or `2 weeks`, not {(layout.step or '')[:30]!r}"
    Told(lag=layout.lag, delay=layout.delay)
    return None


def read_layout(path: object) -> tuple[Layout, str, bytes]:
    """The layout, and its file's name and content."""
    if not (source := Source(path)).is_file:
        raise InputError(f"layout must be the path of a file that inspect saved, not {path!r}.")
    content, name = source.content()
    try:  # every scalar stays text, so that a column may be called `no` or `01`
        fields = yaml.load(decode(content, name)[0], yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(f"{name} is not YAML: {' '.join(str(error).split())}") from None
    except RecursionError:
        raise InputError(f"{name} is no layout: its brackets are nested too deeply.") from None
    if not isinstance(fields, dict) or "version" not in fields:
        raise InputError(f"{name} is no layout: it has no version. Make one with inspect --save.")
    if (version := fields.pop("version")) not in ("1", "2"):
        raise InputError(f"{name} has version {version}, and this corrcomb reads up to {VERSION}.")
    for key in fields.keys() - Layout.__annotations__.keys():
        raise InputError(
            f"{name} has an unknown key {key!r}. {suggest(key, Layout.__annotations__)}"
        )
    try:
        layout = TypeAdapter(Layout).validate_python(_full(fields))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{name}, at {'.'.join(map(str, first['loc']))}: {first['msg']}."
        ) from None
    if problem := _problem(layout):
        raise InputError(f"{name}: {problem}.")
    return layout, name, content
