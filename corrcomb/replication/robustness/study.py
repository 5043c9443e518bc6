"""Run every specification, and sum up how far each claim holds.

This is the specification curve of Simonsohn, Simmons and Nelson (2020).
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Any

from corrcomb.errors import CorrcombError, listing, plural
from corrcomb.notes import Caution
from corrcomb.progress import track
from corrcomb.replication.paper.config import Claim, Config
from corrcomb.replication.paper.idle_settings import idle_in_any_table
from corrcomb.replication.paper.table4_settings import Table4Spec
from corrcomb.replication.robustness.claims import Finding, findings
from corrcomb.replication.robustness.gain import Gain, gain_in_table4, gains_in_table3
from corrcomb.replication.robustness.plan import Plan, plan_of
from corrcomb.replication.robustness.specifications import (
    Specification,
    is_the_papers,
    specification,
    specifications,
)
from corrcomb.replication.spf.catalog import Kind
from corrcomb.replication.spf.quarters import label, quarter
from corrcomb.replication.spf.source import MissingFileError, SurveySource

_MOST_CAUSES = 3
_NAMED_QUARTERS = 3


def spelled(value: Any) -> Any:
    """Return an alternative as one cell of a table. A list is joined by plus signs."""
    if isinstance(value, list):
        return "+".join(str(spelled(item)) for item in value) or "none"
    if isinstance(value, dict):
        return " ".join(f"{key}={spelled(item)}" for key, item in value.items())
    return "null" if value is None else value


def as_written(value: Any) -> str:
    """Return an alternative as text, with true and false as a config writes them."""
    return str(value).lower() if isinstance(value, bool) else str(spelled(value))


@dataclass(frozen=True)
class Curve:
    """One claim under every specification."""

    claim: Claim
    own: Finding | None
    """The claim under the config's own specification, which the alternatives need not include."""
    findings: list[Finding]

    @property
    def name(self) -> str:
        return self.findings[0].name

    def judged(self, *, known_in_time: bool) -> list[Finding]:
        """Return the findings with an estimate, for one of the two kinds of timing."""
        return [
            one
            for one in self.findings
            if not one.problem and one.specification.known_in_time is known_in_time
        ]


def matters_most(judged: Sequence[Finding]) -> str | None:
    """Return the key whose alternatives differ most in their mean logarithm of the estimate."""
    spreads = {}
    usable = [one for one in judged if 0 < one.estimate < math.inf]
    for key in usable[0].specification.choices if usable else ():
        logarithms: dict[str, list[float]] = {}
        for one in usable:
            alternative = repr(one.specification.choices[key])
            logarithms.setdefault(alternative, []).append(math.log(one.estimate))
        means = [fmean(values) for values in logarithms.values()]
        spreads[key] = max(means) - min(means)
    return max(spreads, key=spreads.__getitem__) if any(spreads.values()) else None


@dataclass(frozen=True)
class Robustness:
    plan: Plan
    findings: list[Finding]
    own: Mapping[str, Finding]
    """Each claim under the config's own specification, by its name."""
    gains: list[Gain]
    cut_short: list[str]
    """A warning for each kind of data that ends too early."""
    warnings: list[str]
    """The settings that had no effect."""
    synthetic: bool

    def varied_keys(self, table: int) -> list[str]:
        """Return the keys under `vary` that affect a table."""
        first = next(one for one in self.findings if one.specification.table == table)
        return list(first.specification.choices)

    @cached_property
    def is_the_papers(self) -> bool:
        """Whether the config's own specification is the paper's."""
        return all(is_the_papers(table, self.plan) for table in self.plan.tables)

    @cached_property
    def curves(self) -> list[Curve]:
        """A curve for each claim in the config's order, and in Table 3 for each variable."""
        by_name: dict[str, list[Finding]] = {}
        order = list(self.plan.claims)
        for one in sorted(self.findings, key=lambda one: order.index(one.claim)):
            by_name.setdefault(one.name, []).append(one)
        return [
            Curve(self.plan.claims[own[0].claim], self.own.get(name), own)
            for name, own in by_name.items()
        ]

    @property
    def lacks_a_file(self) -> bool:
        return any(isinstance(one.problem, MissingFileError) for one in self.findings)

    @property
    def caveats(self) -> list[str]:
        """How many specifications could not be run and why, and which data ended too early."""
        not_run = [note for table in self.plan.tables for note in _not_run(self.findings, table)]
        return [*not_run, *self.cut_short]

    def _marked(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """End each row with the column `data`, if the survey is synthetic."""
        return [row | {"data": "synthetic"} for row in rows] if self.synthetic else rows

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each specification and claim. A key that a table ignores is empty."""
        rows = []
        for one in self.findings:
            choices = one.specification.choices
            row = {key: spelled(choices[key]) if key in choices else None for key in self.plan.vary}
            row |= {
                "claim": one.name,
                "estimate": one.estimate,
                "n": one.n,
                "robust_p": one.robust_p,
                "holds": None if one.problem else one.holds,
                "table": one.specification.table,
                "known_in_time": one.specification.known_in_time,
                "own": one.specification.is_own,
                "problem": _cause(one.problem) if one.problem else None,
            }
            rows.append(row)
        return self._marked(rows)

    def gain_rows(self) -> list[dict[str, Any]]:
        """Return a row for the gain of the paper's rule in each variable and period."""
        crisis = self.plan.config.spells(["crisis"])
        rows = []
        for gain in self.gains:
            needed = gain.quarters_holding_it
            largest = gain.largest_first[: min(needed, _NAMED_QUARTERS)]
            rows.append(
                {
                    "table": gain.table,
                    "variable": gain.variable,
                    "period": gain.period,
                    "start": label(int(gain.targets[0])),
                    "end": label(int(gain.targets[-1])),
                    "n": len(gain.targets),
                    "relative_rmsfe": gain.relative_rmsfe(),
                    "without_crisis": gain.relative_rmsfe(crisis),
                    "relative_mae": gain.relative_mae,
                    "quarters": needed,
                    "largest": " ".join(map(label, gain.targets[largest].tolist())) or None,
                }
            )
        return self._marked(rows)


def _cause(problem: CorrcombError) -> str:
    """Return why a claim was not judged, without the folders that differ between machines."""
    if isinstance(problem, MissingFileError):
        return f"{problem.file} could not be had."
    return str(problem)


def _not_run(found: Iterable[Finding], table: int) -> Iterator[str]:
    own = [one for one in found if one.specification.table == table]
    failed = {id(one.specification) for one in own if one.problem}
    if failed:
        total = plural(len({id(one.specification) for one in own}), "specification")
        causes = list(dict.fromkeys(_cause(one.problem) for one in own if one.problem))
        more = ["The CSV gives the other causes."] if len(causes) > _MOST_CAUSES else []
        start = f"Of the {total} of Table {table}, {len(failed)} could not be run in full."
        yield Caution(" ".join([start, *causes[:_MOST_CAUSES], *more]))


def _gains(source: SurveySource, plan: Plan) -> list[Gain]:
    """Collect the gains. One that cannot be had is reported by the claims on the same table."""
    gains: list[Gain] = []
    if 3 in plan.tables:
        for variable in dict.fromkeys(plan.config.variables):
            with suppress(CorrcombError):
                gains += gains_in_table3(source, plan.config, variable)
    if 4 in plan.tables:
        with suppress(CorrcombError):
            gains += gain_in_table4(source, plan.config)
    return gains


def _ends(source: SurveySource, one: Specification) -> Iterator[tuple[str, int, int | None]]:
    """Yield each kind of data that a specification reads, with its actual and its wanted end."""
    config = one.config
    if not isinstance(config, Config):
        return
    kind: Kind = config.consensus
    wanted = {name: config.last_survey_of(name) for name in config.variables}
    growth = config.growth
    if one.table == 4:
        spec = Table4Spec.of(config)
        end = config.optimal.surveys.end
        kind = "individual"
        wanted = {spec.variable: quarter(end) if end else None}
        growth = spec.growth
    for variable, last in wanted.items():
        with suppress(CorrcombError):  # The claims report data that cannot be had at all.
            yield f"{kind} forecasts", source.surveys(kind, variable).last, last
            if growth:
                yield f"{variable} growth rates", source.first_releases(variable).last, last


def _short_data(source: SurveySource, everything: Iterable[Specification]) -> list[str]:
    """Warn of each kind of data that ends before the last survey that some specification wants."""
    early = {
        (data, last): None
        for one in everything
        for data, last, wanted in _ends(source, one)
        if wanted is not None and last < wanted
    }
    return [
        Caution(
            f"The {data} at hand end in {label(last)}, so specifications that use them "
            "are cut short.",
            "`corrcomb fetch --median --growth` gets newer data.",
        )
        for data, last in early
    ]


def robustness(source: SurveySource, config: Config) -> Robustness:
    """Judge each of the config's claims under every combination of its alternatives."""
    plan = plan_of(config)
    everything: list[Specification] = []
    for table in plan.tables:
        everything += specifications(table, plan)
    found = [
        finding
        for one in track(everything, "Specifications")
        for finding in findings(source, one, plan)
    ]
    problems = [one.problem for one in found if one.problem]
    if len(problems) == len(found):
        raise problems[0]

    own = {
        finding.name: finding
        for table in plan.tables
        for finding in findings(source, specification(table, {}, plan), plan)
    }
    gains = _gains(source, plan)
    warnings = [*plan.warnings]
    used = {key for one in everything for key in one.choices}
    if idle := [key for key in plan.vary if key not in used]:
        warnings.append(Caution(f"Varying {listing(idle, 12)} has no effect on any claim."))
    warnings += idle_in_any_table(config)
    return Robustness(
        plan, found, own, gains, _short_data(source, everything), warnings, source.synthetic
    )
