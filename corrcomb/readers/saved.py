"""A saved layout, with the flags that may overrule it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from corrcomb.errors import InputError, suggest
from corrcomb.notes import option
from corrcomb.readers.account import Account
from corrcomb.readers.layout import CELLS, HEADINGS
from corrcomb.readers.sniffing.draft import FieldValue, Finding
from corrcomb.readers.sniffing.flags import SETTINGS
from corrcomb.readers.sniffing.quantiles import centre_columns, quantile_columns
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told

_BESIDE_A_LAYOUT = {*SETTINGS, "layout", "outcomes", "future", "exclude", "ignore", "where"}
_BESIDE_A_LAYOUT |= {"weight_by", "quantiles", "bounds_level", "needs_outcomes"}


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
        return replace(self.account, layout=layout)


def read_saved(told: Told) -> Saved:
    from corrcomb.readers.layout_file import read_layout

    for one in fields(told):
        value = getattr(told, one.name)
        if one.name not in _BESIDE_A_LAYOUT and value and value != one.default:
            raise InputError(
                f"{option(one.name)} does not go with {option('layout')}. Edit the layout."
            )
    layout, name, content, lines = read_layout(told.layout)
    if (layout.outcome_table is None) != (told.outcomes is None):
        remedy = "Leave out" if layout.outcome_table is None else "Add"
        raise InputError(f"{remedy} {option('outcomes')}, as that is how {name} was made.")
    settings = {key: getattr(told, key) for key in SETTINGS if getattr(told, key) is not None}
    if told.lag or told.delay is not None:
        settings = {"lag": None, "delay": None} | settings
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
    digests = {name: hashlib.sha256(content).hexdigest()}
    return Saved(Account(layout, findings, decisions, left_out), digests, name, lines)
