"""List the specifications of a table: every combination of the choices that affect it."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from corrcomb.errors import InputError
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.config_file import papers_config
from corrcomb.replication.paper.grid_builder import PAPERS_SIGNAL
from corrcomb.replication.paper.table4_settings import Table4Spec, unused_signals
from corrcomb.replication.robustness.plan import Choices, InvalidChoicesError, Plan
from corrcomb.replication.spf.archive import signals_at

TableNumber = Literal[3, 4]
MOST_SPECIFICATIONS = 20_000


@dataclass(frozen=True)
class Specification:
    """One way to make one of the paper's tables."""

    table: TableNumber
    choices: Choices
    config: Config | InputError
    """The config with these choices, or why they make none."""
    known_in_time: bool
    """Whether the correction uses only what was known when each forecast was made."""
    is_own: bool
    """Whether these choices are the config's own. With the built-in config they are the paper's."""


def signal_of(config: Config) -> str:
    return (config.signal or signals_at(config.horizon[0]))[0]


def _known_in_time(table: TableNumber, config: Config) -> bool:
    if table == 3:
        return signal_of(config) != PAPERS_SIGNAL
    spec = Table4Spec.of(config)
    return spec.lag > spec.horizon


def _what_it_uses(table: TableNumber, config: Config, plan: Plan) -> object:
    """Return all that the claims on a table depend on. Equal values give equal estimates."""
    if table == 4:
        own = config.optimal
        spec = replace(Table4Spec.of(config), methods=(), baseline=None)
        panel = own.surveys, own.min_rows, own.min_train, own.impute
        return spec, panel, [*config.spells(own.exclude).values()], unused_signals(config, spec)
    claimed = {claim.period for claim in plan.claims.values() if claim.table == 3}
    return (
        [(name, config.last_survey_of(name), config.warm_up_of(name)) for name in config.variables],
        [
            (sample.name, sample.first, sample.last, [*sample.without.values()])
            for sample in config.samples
            if sample.name in claimed
        ],
        [*config.spells([] if config.guard else config.historical.exclude).values()],
        (config.horizon, signal_of(config), config.consensus),
        (config.growth, config.guard, config.drop_rebased),
    )


def is_the_papers(table: TableNumber, plan: Plan) -> bool:
    """Return True if the config's own specification of a table is the paper's."""
    return _what_it_uses(table, plan.config, plan) == _what_it_uses(table, papers_config(), plan)


def _affects(key: str, table: TableNumber, plan: Plan) -> bool:
    """Return True if some alternative of a key changes what a table uses.

    A key may matter only together with another, as the dates of a spell matter only if it is
    excluded. So it is tried with the other keys at their first alternatives, then at their second,
    and so on.
    """
    others = {name: values for name, values in plan.vary.items() if name != key}
    for turn in range(max(map(len, others.values()), default=1)):
        context = {name: values[turn % len(values)] for name, values in others.items()}
        uses = []
        for choice in [{}, *({key: value} for value in plan.vary[key])]:
            try:
                uses.append(_what_it_uses(table, plan.config_with(context | choice), plan))
            except InvalidChoicesError as error:
                uses.append(str(error))
        if any(used != uses[0] for used in uses):
            return True
    return False


def specification(table: TableNumber, choices: Choices, plan: Plan) -> Specification:
    try:
        config = plan.config_with(choices)
    except InvalidChoicesError as error:
        return Specification(table, choices, error, _known_in_time(table, plan.config), False)
    is_own = _what_it_uses(table, config, plan) == _what_it_uses(table, plan.config, plan)
    return Specification(table, choices, config, _known_in_time(table, config), is_own)


def specifications(table: TableNumber, plan: Plan) -> list[Specification]:
    """Combine the alternatives of every key that affects a table, in the config's order."""
    keys = [key for key in plan.vary if _affects(key, table, plan)]
    alternatives = [plan.vary[key] for key in keys]
    count = math.prod(map(len, alternatives))
    if count > MOST_SPECIFICATIONS:
        raise InputError(
            f"The config's vary makes {count:,} specifications of Table {table}, and the most is "
            f"{MOST_SPECIFICATIONS:,}. Vary fewer keys, or try fewer alternatives."
        )
    return [
        specification(table, dict(zip(keys, values, strict=True)), plan)
        for values in product(*alternatives)
    ]
