"""Tables 2 and 3: the consensus corrected by each factor, period by period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from corrcomb.engine.methods import factor_label
from corrcomb.estimators.arrays import Floats
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.corrected import LATE_SIGNAL, Corrected, Recipe, correct, ends_early
from corrcomb.replication.spf.archive import load_survey
from corrcomb.replication.spf.quarters import label
from corrcomb.replication.spf.source import Source

if TYPE_CHECKING:
    import pandas as pd

NO_WARM_UP = "The hist factor here has no warm-up, and starts from one pair; try --config."


@dataclass(frozen=True)
class Table3Spec:
    variables: Sequence[str]
    factors: Sequence[float]
    recipe: Recipe = Recipe()  # noqa: RUF009
    consensus: Literal["mean", "median"] = "mean"
    growth: bool = False


@dataclass(frozen=True)
class Table3:
    spec: Table3Spec
    config: Config
    rows: list[dict[str, Any]]
    """Plain rows, as importing pandas takes longer than making the table."""
    panes: dict[str, Corrected]
    caveats: list[str]
    warnings: list[str]

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)


def _rows(
    pane: Corrected, spec: Table3Spec, config: Config, *, tests: bool
) -> list[dict[str, object]]:
    rows = []
    gammas = {factor_label(gamma): gamma for gamma in spec.factors}
    factors: dict[str, float | Floats] = {**gammas, "hist": pane.factors}
    for name, period in config.periods.items():
        targets = config.scores(period, pane.targets)
        scores = {text: pane.score(gamma, targets) for text, gamma in gammas.items()}
        best = min(scores, key=lambda text: scores[text]["relative_rmsfe"])
        scores["hist"] = pane.score(pane.factors, targets)
        shared = {
            "variable": pane.series.variable,
            "horizon": pane.horizon,
            "signal": spec.recipe.signal,
            "period": name,
        } | pane.ends(targets)
        tested = pane.tests(factors.values(), targets) if tests else [{}] * len(factors)
        for (text, score), p_values in zip(scores.items(), tested, strict=True):
            bold = text == best and score["relative_rmsfe"] < 1
            rows.append({**shared, "gamma": text, **score, "best": bold, **p_values})
    return rows


def _naming(caveat: str, variables: list[str]) -> str:
    *others, last = variables
    return caveat.replace(
        " here", f" of {', '.join(others)} and {last}" if others else f" of {last}"
    )


def table3(source: Source, config: Config, spec: Table3Spec, *, tests: bool = True) -> Table3:
    """Without `tests` there are no p-values, which take most of the time."""
    panes, rows, warnings = {}, [], []
    concerned: dict[str, list[str]] = {}
    for variable in dict.fromkeys(spec.variables):
        wanted = config.last_survey_of(variable)
        series = load_survey(source, variable, wanted, kind=spec.consensus, growth=spec.growth)
        panes[variable] = pane = correct(series, spec.recipe, config)
        rows += _rows(pane, spec, config, tests=tests)
        warnings += ends_early(variable, series.data_end, wanted)
        shown = [config.scores(period, pane.targets) for period in config.periods.values()]
        own = pane.caveats(np.logical_or.reduce(shown))
        if not (pane.scorable & (pane.targets <= config.warm_up_of(variable).through)).any():
            own.insert(0, NO_WARM_UP)
        for text in own:
            concerned.setdefault(text, []).append(variable)
    late = [LATE_SIGNAL] if spec.recipe.signal == "previous-error" else []
    caveats = [_naming(text, names) for text, names in concerned.items()]
    return Table3(spec, config, rows, panes, late + caveats, warnings)


def periods(result: Table3) -> list[dict[str, Any]]:
    """Table 2: each period, cut to the targets for which the first pane has an error."""
    pane, rows = next(iter(result.panes.values())), []
    for name, period in result.config.periods.items():
        targets = pane.targets
        held = [label(t) for t in targets[period.holds(targets) & np.isfinite(pane.errors)]]
        spells = [result.config.exclusions[spell] for spell in period.exclude]
        rows.append(
            {
                "period": name,
                "start": held[0] if held else None,
                "end": held[-1] if held else None,
                "excluded": " ".join(f"{label(s.start)}-{label(s.end)}" for s in spells),
                "description": period.description,
            }
        )
    return rows
