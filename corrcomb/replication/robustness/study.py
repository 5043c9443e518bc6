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
from corrcomb.replication.paper.corrected import ends_early
from corrcomb.replication.paper.idle_settings import idle_in_any_table
from corrcomb.replication.robustness.claims import Finding, findings
from corrcomb.replication.robustness.gain import Gain, gain_in_table4, gains_in_table3
from corrcomb.replication.robustness.plan import Plan, plan_of
from corrcomb.replication.robustness.specifications import (
    Specification,
    is_the_papers,
    specification,
    specifications,
)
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
    warnings: list[str]
    synthetic: bool

    @property
    def tables(self) -> list[int]:
        return list(dict.fromkeys(claim.table for claim in self.plan.claims.values()))

    @cached_property
    def is_the_papers(self) -> bool:
        """Whether the config's own specification is the paper's."""
        return all(is_the_papers(claim.table, self.plan) for claim in self.plan.claims.values())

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
    def not_run(self) -> list[str]:
        """For each table, how many of its specifications could not be run in full, and why."""
        return [note for table in self.tables for note in _not_run(self.findings, table)]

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
        return rows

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
        return rows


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


def _gains(source: SurveySource, plan: Plan, tables: Iterable[int]) -> list[Gain]:
    """Collect the gains. One that cannot be had is reported by the claims on the same table."""
    gains: list[Gain] = []
    if 3 in tables:
        for variable in dict.fromkeys(plan.config.variables):
            with suppress(CorrcombError):
                gains += gains_in_table3(source, plan.config, variable)
    if 4 in tables:
        with suppress(CorrcombError):
            gains += gain_in_table4(source, plan.config)
    return gains


def _short_data(source: SurveySource, config: Config, gains: Iterable[Gain]) -> Iterator[str]:
    """Warn if the data behind the config's own specification end before its last survey."""
    for table, variable in dict.fromkeys((gain.table, gain.variable) for gain in gains):
        if table == 3:
            last = source.surveys(config.consensus, variable).last
            yield from ends_early(variable, last, config.last_survey_of(variable))
        elif end := config.optimal.surveys.end:
            yield from ends_early(
                variable, source.surveys("individual", variable).last, quarter(end)
            )


def robustness(source: SurveySource, config: Config) -> Robustness:
    """Judge each of the config's claims under every combination of its alternatives."""
    plan = plan_of(config)
    tables = list(dict.fromkeys(claim.table for claim in plan.claims.values()))
    everything: list[Specification] = []
    for table in tables:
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
        for table in tables
        for finding in findings(source, specification(table, {}, plan), plan)
    }
    gains = _gains(source, plan, tables)
    warnings = [*plan.warnings, *_short_data(source, plan.config, gains)]
    used = {key for one in everything for key in one.choices}
    if idle := [key for key in plan.vary if key not in used]:
        warnings.append(Caution(f"Varying {listing(idle, 12)} has no effect on any claim."))
    warnings += idle_in_any_table(config)
    return Robustness(plan, found, own, gains, warnings, source.synthetic)
