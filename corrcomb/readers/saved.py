"""A saved layout, with the flags that may overrule it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

from corrcomb.errors import AmbiguityError, InputError, Offer, listing, suggest
from corrcomb.notes import option
from corrcomb.readers.account import Account
from corrcomb.readers.layout import CELLS, HEADINGS, Layout, Value
from corrcomb.readers.sniffing.draft import FieldValue, Finding
from corrcomb.readers.sniffing.flags import SETTINGS, split_names
from corrcomb.readers.sniffing.horizon_headings import numbered_heading
from corrcomb.readers.sniffing.outcome import holds_values
from corrcomb.readers.sniffing.quantiles import centre_columns, quantile_columns
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Told

_BESIDE_A_LAYOUT = {*SETTINGS, "layout", "outcomes", "future", "exclude", "ignore", "where"}
_BESIDE_A_LAYOUT |= {"weight_by", "quantiles", "bounds_level", "needs_outcomes", "forecasters"}


@dataclass(frozen=True)
class Saved:
    account: Account
    digests: dict[str, str]
    name: str
    lines: Mapping[str, int]
    """The line on which each key and value first stands."""

    def for_table(self, table: Table, told: Told) -> Account:
        """What --ignore names is a forecaster, if it is no column."""
        layout = self.account.layout
        for name, _ in layout.roles():
            if name in self.lines and name not in (HEADINGS, CELLS) and not table.find(name):
                hint = suggest(name, [column.label for column in table.columns])
                raise InputError(
                    f"{table.source} lacks {name!r}, which its layout names ({self.name}, line "
                    f"{self.lines[name]}). Restore the heading, or edit the layout. {hint}"
                )
        labels = [name for name in told.ignore if not table.find(name)]
        ignore = tuple(name for name in layout.ignore if name not in labels)
        layout = replace(layout, ignore=ignore, leave_out=(*layout.leave_out, *labels))
        found = replace(self.account, layout=layout)
        if told.forecasters:
            found = _with_forecasters(found, table, told)
        _ask_about_new_columns(found.layout, table)
        return found


def _as_forecasts(layout: Layout, columns: Sequence[Column]) -> list[Value]:
    """Where the layout's headings stand for horizons, a new column's heading must give one too."""
    if layout.forecasts[0].horizon is None:
        return [Value(column.label) for column in columns]
    horizon_of = {
        numbered.count: value.horizon
        for value in layout.forecasts
        if (numbered := numbered_heading(replace(columns[0], name=value.column)))
    }
    values = []
    for column in columns:
        numbered = numbered_heading(column)
        if numbered is None or numbered.count not in horizon_of:
            raise InputError(f"Add {column.title} to the layout, with its forecaster and horizon.")
        values.append(Value(column.label, numbered.stem, horizon_of[numbered.count]))
    return values


def _with_forecasters(found: Account, table: Table, told: Told) -> Account:
    """Use just the forecasters that are named, whether or not the layout has them."""
    layout, flag = found.layout, option("forecasters")
    if layout.forecaster or layout.across or layout.quantiles:
        raise InputError(f"{flag} goes only with a layout that has a column for each forecaster.")
    named = [table.require(name, flag) for name in split_names(table, told).forecasters]
    roles = dict(layout.roles())
    for column in named:
        if roles.get(column.label, "ignored") not in ("forecast", "ignored"):
            raise InputError(f"{column.title} has another role in the layout, so not {flag}.")
    labels = [column.label for column in named]
    kept = [value for value in layout.forecasts if value.column in labels]
    dropped = [value.column for value in layout.forecasts if value.column not in labels]
    new = [column for column in named if roles.get(column.label) != "forecast"]
    forecasts = (*kept, *(_as_forecasts(layout, new) if new else ()))
    ignore = (*(name for name in layout.ignore if name not in labels), *dropped)
    findings = {
        **found.findings,
        **{column.label: Finding("forecast", "told", flag) for column in new},
        **dict.fromkeys(dropped, Finding("ignored", "told", flag)),
    }
    layout = replace(layout, forecasts=forecasts, ignore=ignore)
    return replace(found, layout=layout, findings=findings)


def _ask_about_new_columns(layout: Layout, table: Table) -> None:
    """Offer to take in the new columns of numbers as forecasters, or else to leave them out."""
    if layout.forecaster or layout.across or layout.quantiles:
        return
    named = [table.find(name) for name, _ in layout.roles()]
    new = [c for c in table.columns if c not in named and c.label not in PLACES]
    if None in named or not (numbers := list(filter(holds_values, new))):
        return
    everyone = [*(value.column for value in layout.forecasts), *(c.label for c in numbers)]
    keywords = {"forecasters": everyone}
    if rest := [column.label for column in new if column not in numbers]:
        keywords["ignore"] = rest
    titles = listing((column.title for column in numbers), 30)
    raise AmbiguityError(
        f"{table.source} has {listing((c.title for c in new), 30)}, which its layout does not "
        "name. To use a new column every time, add it to the layout.",
        [
            Offer(keywords, f"the forecasts in {titles} should count too"),
            Offer({"ignore": [column.label for column in new]}, "that should be left out"),
        ],
    )


def read_saved(told: Told) -> Saved:
    from corrcomb.readers.layout_file import read_layout

    for one in fields(told):
        value = getattr(told, one.name)
        if one.name not in _BESIDE_A_LAYOUT and value and value != one.default:
            raise InputError(
                f"{option(one.name)} does not go with {option('layout')}. Edit the layout."
            )
    layout, name, content, lines = read_layout(told.layout)
    on_a_sheet = layout.outcome_table and (told.outcomes_sheet or layout.outcomes_sheet)
    if not on_a_sheet and (layout.outcome_table is None) != (told.outcomes is None):
        remedy = "Leave out" if layout.outcome_table is None else "Add"
        raise InputError(f"{remedy} {option('outcomes')}, as that is how {name} was made.")
    settings = {key: getattr(told, key) for key in SETTINGS if getattr(told, key) is not None}
    if told.lag or told.delay is not None:
        settings = {"lag": None, "delay": None, "assumed": ()} | settings
    layout = replace(
        layout,
        forecasts=tuple(value for value in layout.forecasts if value.column not in told.ignore),
        ignore=(*layout.ignore, *told.ignore),
        where=layout.where | {column: tuple(values) for column, values in told.where.items()},
        **settings,
    )
    if told.weight_by:
        others = [*layout.ignore, *filter(None, [layout.weight_by])]
        ignore = tuple(name for name in others if name != told.weight_by)
        layout = replace(layout, ignore=ignore, weight_by=told.weight_by)
    if told.quantiles and not (layout.quantile or layout.quantiles):
        names = [*(value.column for value in layout.forecasts), *layout.ignore]
        found = quantile_columns(name, names, told)
        ignore = tuple(one for one in names if one not in {q.column for q in found})
        layout = replace(layout, quantiles=found, forecasts=centre_columns(found), ignore=ignore)
    if not layout.forecasts:
        raise InputError(f"{option('ignore')} leaves none of the forecasts that {name} names.")
    findings = {label: Finding(role, "told", name) for label, role in layout.roles()}
    left_out = dict.fromkeys(layout.leave_out, Finding("ignored", "told", name))
    decisions = {
        key: FieldValue(value, "told", f"{key} is {value!r}.")
        for key in (*SETTINGS, "step", "first_horizon", "blocks")
        if (value := getattr(layout, key)) is not None
    }
    for key in ("lag", "delay"):
        if key in decisions and layout.is_assumed(key):
            value = getattr(layout, key)
            sentence = (
                f"The {key} of {value} in {name} is not confirmed. If it is right, delete the line "
                "`assumed` there."
            )
            decisions[key] = FieldValue(value, "assumed", sentence)
    digests = {name: hashlib.sha256(content).hexdigest()}
    return Saved(Account(layout, findings, decisions, left_out), digests, name, lines)
