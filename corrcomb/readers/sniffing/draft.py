"""A layout in the making. Each question takes a draft, and gives one with its answer added."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from corrcomb.estimators.arrays import Ints
from corrcomb.readers.layout import Layout, Part, Role, Value
from corrcomb.readers.sources.folders import PLACES
from corrcomb.readers.sources.table import Column, Table
from corrcomb.readers.told import Told

Basis = Literal["told", "evident", "assumed"]
"""Told by a flag or a saved layout; evident from a standard heading, a known tool, exact proof or
for want of another possibility; or else assumed."""


@dataclass(frozen=True)
class Finding:
    """What a column is for, and why."""

    role: Role
    basis: Basis
    reason: str
    part: Part = "date"
    forecaster: str | None = None
    horizon: int | None = None
    restates: bool = False
    """Whether an unused column only says again what a used one says, so that nothing is lost."""
    may_be_horizon: bool = False
    """Whether a forecaster's heading has a number that could as well be a horizon."""


@dataclass(frozen=True)
class FieldValue:
    """The value of one of the layout's other fields, and a sentence on it."""

    value: Any
    basis: Basis
    sentence: str


@dataclass(frozen=True)
class Draft:
    table: Table
    told: Told
    apart: Table | None = None
    findings: Mapping[str, Finding] = field(default_factory=dict)
    """By the column's label."""
    decisions: Mapping[str, FieldValue] = field(default_factory=dict)
    left_out: Mapping[str, Finding] = field(default_factory=dict)
    """Labels of rows that are not used, such as a forecaster's in long data."""

    def cast(
        self, columns: Iterable[Column], role: Role, basis: Basis, reason: str, **more: Any
    ) -> "Draft":
        found = {column.label: Finding(role, basis, reason, **more) for column in columns}
        return replace(self, findings={**self.findings, **found})

    def decide(self, name: str, value: Any, basis: Basis, sentence: str) -> "Draft":
        return replace(self, decisions={**self.decisions, name: FieldValue(value, basis, sentence)})

    def leave_out(self, labels: Iterable[str], basis: Basis, reason: str) -> "Draft":
        found = dict.fromkeys(labels, Finding("ignored", basis, reason))
        return replace(self, left_out={**self.left_out, **found})

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        return [column for column in self.table.columns if column.label not in self.findings]

    def named(self, keys: Collection[str]) -> list[Column]:
        """The free columns with one of these headings, in the order of the headings."""
        free = self.free
        return [column for key in keys for column in free if column.key == key]

    def having(self, *roles: Role) -> list[Column]:
        by_label = self.table.by_label
        return [by_label[name][-1] for name, found in self.findings.items() if found.role in roles]

    def assumes(self, label: str) -> bool:
        return label in self.findings and self.findings[label].basis == "assumed"

    def one(self, role: Role) -> Column | None:
        return next(iter(self.having(role)), None)

    @property
    def keys(self) -> list[Ints]:
        """What tells the rows apart so far."""
        columns = self.having(
            "period", "origin", "horizon", "series", "forecaster", "statistic", "quantile"
        )
        timed = self.having("period", "origin")
        if "blocks" in self.decisions and (
            blocks := self.table.find(self.decisions["blocks"].value)
        ):
            columns.append(blocks)
        return [column.codes for column in columns] + ([] if timed else [self.table.row_numbers])

    @property
    def layout(self) -> Layout:
        def labels(role: Role) -> tuple[str, ...]:
            return tuple(label for label, found in self.findings.items() if found.role == role)

        def values(role: Role) -> tuple[Value, ...]:
            found = ((label, self.findings[label]) for label in labels(role))
            return tuple(Value(label, one.forecaster, one.horizon) for label, one in found)

        single: tuple[Role, ...] = ("origin", "horizon", "forecaster", "statistic", "quantile")
        unused = (*labels("ignored"), *(column.label for column in self.free))
        fields: dict[str, Any] = {role: next(iter(labels(role)), None) for role in single}
        return Layout(
            series=labels("series"),
            period={self.findings[label].part: label for label in labels("period")},
            outcomes=values("outcome"),
            forecasts=values("forecast"),
            known=labels("known"),
            weight_by=next(iter(labels("weight")), None),
            ignore=tuple(label for label in unused if label not in PLACES),
            leave_out=tuple(self.left_out),
            **fields,
            **{name: decision.value for name, decision in self.decisions.items()},
        )
