"""What a robustness study varies and claims, taken from a config and checked before it runs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import ValidationError

from corrcomb.errors import InputError, suggest
from corrcomb.notes import Caution
from corrcomb.replication.paper.config import Claim, Config, Optimal
from corrcomb.replication.paper.config_file import (
    Problem,
    Settings,
    checked,
    load_config,
    merged,
    problems_in,
)

USUAL_PERIOD = "full-ex-covid"
"""The period on which a claim on Table 3 is scored unless it names another."""

Choices = Mapping[str, Any]
"""A value for each of some config keys, which are written with dots, as in `optimal.impute`."""


def _with_value(settings: Any, path: list[str], value: Any, above: tuple[str, ...] = ()) -> Any:
    """Return a copy of the settings that has the value at the end of this path of keys."""
    if not path:
        return merged(settings, value, above)
    section = settings if isinstance(settings, dict) else {}
    inner = _with_value(section.get(path[0]), path[1:], value, (*above, path[0]))
    return section | {path[0]: inner}


class InvalidChoicesError(InputError):
    """Choices that make no valid config."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(f"{'.'.join(problem.location)}: {problem.cause}")
        self.problem = problem


@dataclass(frozen=True)
class Plan:
    config: Config
    """The config's own specification, in which nothing is varied."""
    settings: Settings
    """The same as plain data, into which choices can be put."""
    vary: Mapping[str, list[Any]]
    claims: Mapping[str, Claim]
    warnings: list[str]

    @property
    def tables(self) -> list[Literal[3, 4]]:
        """The tables that the claims are about, in the order of the claims."""
        return list(dict.fromkeys(claim.table for claim in self.claims.values()))

    def config_with(self, choices: Choices) -> Config:
        """Return the config with these choices in place of its own."""
        settings = self.settings
        for key, value in choices.items():
            settings = _with_value(settings, key.split("."), value)
        try:
            return checked(Config, settings)
        except ValidationError as error:
            raise InvalidChoicesError(next(problems_in(error))) from None


def _check_key(key: str, plan: Plan) -> None:
    """Refuse a key that lacks its section, or that names an exclusion which does not exist."""
    if key in Optimal.model_fields and key not in Config.model_fields:
        raise InputError(
            f"The config's vary has the unknown key {key}. Did you mean optimal.{key}?"
        )
    section, _, rest = key.partition(".")
    name, _, end = rest.partition(".")
    defined_here = {f"{section}.{name}.start", f"{section}.{name}.end"} <= plan.vary.keys()
    if section == "exclusions" and end and name not in plan.config.exclusions and not defined_here:
        hint = suggest(name, plan.config.exclusions)
        raise InputError(f"The config's vary has {key}, but there is no such exclusion. {hint}")


def _check_alternatives(plan: Plan) -> None:
    """Refuse a misspelt key or an impossible value, which no other choice could put right."""
    for key, alternatives in plan.vary.items():
        _check_key(key, plan)
        path = key.split(".")
        for value in alternatives:
            try:
                plan.config_with({key: value})
            except InvalidChoicesError as error:
                location = error.problem.location
                if error.problem.is_unknown_key or location[: len(path)] == path:
                    raise InputError(
                        f"The config's vary cannot set {key} to {value!r}: {error.problem.cause}"
                    ) from None


def _with_periods(claims: dict[str, Claim], config: Config) -> tuple[dict[str, Claim], list[str]]:
    """Give each claim on Table 3 a period that the config has."""
    usual = USUAL_PERIOD if USUAL_PERIOD in config.periods else next(iter(config.periods))
    placed = dict(claims)
    warnings: list[str] = []
    for name, claim in claims.items():
        if claim.table == 4 and claim.period is not None:
            warnings.append(Caution(f"The period of {name} has no effect, as Table 4 has none."))
        if claim.table == 4 or claim.period in config.periods:
            continue
        if claim.period == USUAL_PERIOD:
            warnings.append(
                Caution(f"The config has no period {USUAL_PERIOD}, so claims use {usual} instead.")
            )
        elif claim.period is not None:
            hint = suggest(claim.period, config.periods)
            raise InputError(f"The claim {name} names the unknown period {claim.period}. {hint}")
        placed[name] = claim.overruled(period=usual)
    return placed, list(dict.fromkeys(warnings))


def _listed_in_config(config: Config) -> Iterator[tuple[str, list[Any]]]:
    """Yield the horizons and signals, if the config lists several, as further alternatives."""
    for key in ("horizon", "signal"):
        if len(getattr(config, key)) > 1:
            yield key, getattr(config, key)


def plan_of(config: Config) -> Plan:
    """Return a config's plan. What the config leaves open is taken from the built-in one."""
    built_in = load_config("robustness")
    vary = built_in.vary if config.vary is None else config.vary
    claims = built_in.claims if config.claims is None else config.claims
    kept = {name: claim for name, claim in (claims or {}).items() if claim}
    if not kept:
        raise InputError("The config has no claims. `corrcomb config robustness` shows some.")
    kept, warnings = _with_periods(kept, config)
    for name in [name for name in claims or {} if name not in kept]:
        warnings.append(Caution(f"There is no claim {name} to remove.", suggest(name, kept)))

    own = config.model_copy(
        update={
            "exclusions": built_in.exclusions | config.exclusions,
            "horizon": config.horizon[:1],
            "signal": config.signal[:1],
            "vary": None,
            "claims": None,
        }
    )
    settings = own.model_dump(mode="json")
    settings["optimal"]["real_time"] = own.optimal.real_time  # A dump leaves out `false`.
    alternatives = dict(vary or {})
    for key, values in _listed_in_config(config):
        given = alternatives.get(key, [])
        alternatives[key] = [*given, *(value for value in values if value not in given)]
    plan = Plan(own, settings, alternatives, kept, warnings)
    _check_alternatives(plan)
    return plan
