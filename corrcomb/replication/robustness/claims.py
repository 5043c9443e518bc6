"""Judge each claim under one specification, with the errors that Tables 3 and 4 are made from."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from corrcomb.errors import CorrcombError, InputError, listing
from corrcomb.estimators.accuracy import mean_square, ratio
from corrcomb.estimators.arrays import Floats
from corrcomb.estimators.comparison import loss_differentials, robust_p
from corrcomb.replication.paper.config import Claim, Config
from corrcomb.replication.paper.table3 import recipes, table3
from corrcomb.replication.paper.table4 import combine_panel, errors_by_row
from corrcomb.replication.paper.table4_settings import Table4Spec, unused_signals
from corrcomb.replication.robustness.plan import Plan
from corrcomb.replication.robustness.specifications import Specification
from corrcomb.replication.spf.source import SurveySource

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Finding:
    """One claim under one specification."""

    specification: Specification
    claim: str
    """The claim's name in the config."""
    variable: str | None
    """For Table 3, which has each claim once for each variable."""
    estimate: float = math.nan
    """The first method's figure over the second's: the MSFE in Table 4, the RMSFE in Table 3."""
    n: int = 0
    robust_p: float = math.nan
    problem: CorrcombError | None = None
    """Why there is no estimate, if there is none."""

    @property
    def name(self) -> str:
        return f"{self.variable}/{self.claim}" if self.variable else self.claim

    @property
    def holds(self) -> bool:
        return self.estimate < 1

    @property
    def significant(self) -> bool:
        return self.holds and self.robust_p < SIGNIFICANCE


def _judged(blank: Finding, claim: Claim, errors: Mapping[str, Floats], lag: int) -> Finding:
    """Compare the best of the claim's first methods with the best of its second, in the quarters
    for which all of them have an error."""
    names = [*claim.first, *claim.second]
    if absent := [name for name in names if name not in errors]:
        return replace(blank, problem=InputError(f"{listing(absent)} is not in the panel."))
    shared = np.isfinite([errors[name] for name in names]).all(axis=0)
    if not shared.any():
        return replace(blank, problem=InputError("No quarter is left to score."))
    first, second = (
        min((np.where(shared, errors[name], np.nan) for name in side), key=mean_square)
        for side in (claim.first, claim.second)
    )
    estimate = ratio(mean_square(first), mean_square(second))
    p_value = robust_p(loss_differentials(first, second), lag) if claim.is_tested else math.nan
    return replace(
        blank,
        estimate=float(estimate if claim.table == 4 else estimate**0.5),
        n=int(shared.sum()),
        robust_p=float(p_value),
    )


def _config_of(specification: Specification) -> Config:
    if isinstance(specification.config, InputError):
        raise specification.config
    return specification.config


def _on_table4(
    source: SurveySource, specification: Specification, claims: Mapping[str, Claim]
) -> Iterator[Finding]:
    rows = [name for claim in claims.values() for name in (*claim.first, *claim.second)]
    methods = [name for name in rows if not name.startswith("id-")]
    try:
        config = _config_of(specification)
        spec = replace(Table4Spec.of(config), methods=methods, baseline=None)
        if signals := unused_signals(config, spec):
            raise InputError(f"Table 4 has no signal {listing(signals)}.")
        errors = errors_by_row(combine_panel(source, config, spec))
    except CorrcombError as error:
        yield from (Finding(specification, name, None, problem=error) for name in claims)
        return
    for name, claim in claims.items():
        yield _judged(Finding(specification, name, None), claim, errors, spec.horizon + 1)


def _on_table3(
    source: SurveySource, specification: Specification, claims: Mapping[str, Claim], variable: str
) -> Iterator[Finding]:
    try:
        config = _config_of(specification)
        wanted, _ = recipes(config)
        if len(wanted) > 1:
            raise InputError("A specification takes one horizon and one signal, not a list.")
        grid = table3(source, config, [variable], wanted[0], tests=False)
    except CorrcombError as error:
        yield from (Finding(specification, name, variable, problem=error) for name in claims)
        return
    pane = grid.panes[variable]
    samples = {sample.name: sample for sample in grid.samples}
    for name, claim in claims.items():
        blank = Finding(specification, name, variable)
        if claim.period not in samples:
            yield replace(blank, problem=InputError(f"There is no period {claim.period}."))
            continue
        targets = samples[claim.period].scores(pane.targets)
        errors = {
            factor: pane.pair(pane.factors if factor == "hist" else float(factor), targets)[0]
            for factor in (*claim.first, *claim.second)
        }
        yield _judged(blank, claim, errors, pane.lag)


def findings(source: SurveySource, specification: Specification, plan: Plan) -> Iterator[Finding]:
    """Judge every claim on a specification's table. A claim that cannot be judged says why."""
    claims = {name: one for name, one in plan.claims.items() if one.table == specification.table}
    if specification.table == 4:
        yield from _on_table4(source, specification, claims)
        return
    config = specification.config
    for variable in dict.fromkeys(
        (config if isinstance(config, Config) else plan.config).variables
    ):
        yield from _on_table3(source, specification, claims, variable)
