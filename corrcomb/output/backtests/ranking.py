"""The one table beside the answer: the best first, in headings that need no legend."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from corrcomb.backtests.backtest import Evaluation
from corrcomb.backtests.contenders import AUTO, Contender
from corrcomb.backtests.run import Backtest
from corrcomb.errors import plural
from corrcomb.notes import option
from corrcomb.output.backtests.basis import share
from corrcomb.output.backtests.measures import percent
from corrcomb.output.table import BLANK, Cell, DisplayTable, pane, scaled

PAPERS_RULE = "mean+0.5"
MOST_FORECASTERS = 3
_SOME_RECORD = 0.5  # of the scored forecasts, without which a forecaster is not among the leaders
_LONGEST_NAME = 22


def scope(run: Backtest, source: str) -> str:
    """Describe what was scored, as the title of a table."""
    archive = run.archive
    scored = archive.targets[run.scored]
    span = f"{archive.called(scored.min())} to {archive.called(scored.max())}"
    parts = [plural(len(archive.names), "forecaster"), span]
    if archive.single:
        parts.append(f"lag {archive.lags[0]}")
    else:
        cells = run.scored.any(axis=0)
        series, horizons = (len(set(ids[cells])) for ids in (archive.cell_series, archive.horizons))
        parts[:0] = [f"{series:,} series", plural(horizons, "horizon")]
    if archive.prices is not None:
        parts.append("weighted")
    if run.setup.loss != "squared":
        parts.append(f"{run.setup.loss} loss")
    if run.setup.window:
        parts.append(f"window {run.setup.window}")
    for spell in archive.exclusions:
        parts.append(f"without {' to '.join(dict.fromkeys(map(archive.called, spell)))}")
    if run.setup.signal != "lagged-error":
        parts.append(f"signal {run.setup.signal}")
    return f"{source}: {', '.join(parts)}"


def shown(result: Evaluation, forecasters: int = MOST_FORECASTERS) -> list[Contender]:
    """Return the table's rows: the choice, the mean, and the methods asked for or usual rivals."""
    decision = result.decision
    run = result.run
    leaders = [one for one in decision.ranking if one.forecaster and one.record >= _SOME_RECORD]
    names = {
        decision.choice.name,
        run.benchmark,
        run.loss.benchmark,
        *result.scores.index[len(run.names) :],
    }
    if run.setup.weights:  # an option adds these methods, so it should be seen to have an effect
        names.add("weights")
    if run.archive.known:
        names.add("mean+reg")
    if decision.reversal:
        names.add(decision.reversal.choice.name)
    if result.asked:
        names |= {*run.names}
    else:
        names |= {
            AUTO,
            "naive",
            *run.loss.rivals,
            *(one.name for one in leaders[:forecasters]),
            *[one.name for one in leaders if one.forecaster not in run.archive.names][:1],
        }
    hidden = [one.name for one in decision.ranking if one.forecaster and one.name not in names]
    if len(hidden) == 1:  # the row takes no more room than a line saying that it is hidden
        names.update(hidden)
    if decision.doubts_the_lag:  # what rests on the lag is no result yet
        learners = {AUTO, *run.names} - {run.benchmark, run.loss.benchmark}
        return [
            one
            for one in decision.ranking
            if one.name in names and (one.repeats or one.name not in learners)
        ]
    return [one for one in decision.ranking if one.name in names]


def hidden_forecasters(result: Evaluation, rows: Iterable[Contender]) -> list[str]:
    """Return a line on the forecasters who have no row in the table, if there are any."""
    everyone = len(result.run.forecasters)
    hidden = everyone - sum(1 for one in rows if one.forecaster)
    if everyone == 1 or not hidden:  # a lone forecaster is the row `mean`
        return []
    remedy = f"{option('individuals', True)} lists all who are scored."
    return [f"Not shown: {hidden:,} of {everyone:,} forecasters. {remedy}"]


def label(one: Contender) -> str:
    name = one.name if len(one.name) <= _LONGEST_NAME else f"{one.name[: _LONGEST_NAME - 3]}..."
    if one.record < 0.9:
        return f"{name} (has {one.record:.0%})"
    gloss = "paper's rule" if name == PAPERS_RULE else one.entry and one.entry.gloss
    return f"{name} ({gloss})" if gloss else name


def change(ratio: float) -> str:
    if math.isnan(ratio):
        return BLANK
    if ratio >= 10:
        return f"{ratio:,.0f} times" if ratio < 1000 else "over 1,000 times"
    return "0.0%" if abs(ratio - 1) < 0.0005 else f"{'-' if ratio < 1 else '+'}{share(ratio)}"


def _widest_coverage(result: Evaluation, rows: list[Contender]) -> pd.DataFrame:
    run = result.run
    found = {}
    for percent_, (low, high) in list(run.archive.distributions.pairs.items())[:1]:
        for one in rows:
            assert one.path.quantiles is not None
            where = run.scored & np.isfinite(one.path.forecast)
            if run.archive.distributions.issued is not None:
                where &= run.archive.distributions.issued[..., [low, high]].all(axis=2)
            actual, bounds = run.archive.actual[where], one.path.quantiles[where]
            inside = (bounds[:, low] <= actual) & (actual <= bounds[:, high])
            found[one.name] = {f"coverage_{percent_:g}": inside.mean() if where.any() else math.nan}
    return pd.DataFrame.from_dict(found, orient="index")


def partial_coverage(run: Backtest, coverages: Iterable[str]) -> list[str]:
    """Name each column of coverage that leaves out forecasts, as they lack its two levels."""
    spread = run.archive.quantiles
    if spread is None or spread.issued is None:
        return []
    columns = set(coverages)
    total = run.scored.sum()
    notes = []
    for level, ends in spread.pairs.items():
        count = (run.scored & spread.issued[..., list(ends)].all(axis=2)).sum()
        if f"coverage_{level:g}" in columns and count < total:
            notes.append(
                f"In {level:g}% counts only the {count:,} of {total:,} scored forecasts that have "
                "that interval."
            )
    return notes


def plain_header(run: Backtest, coverages: Iterable[str], *, in_percent: bool) -> list[str]:
    misses = ["Miss, % of actual", "Bias"] if in_percent else ["Average miss"]
    return [
        "",
        run.heading,
        *misses,
        *(name.replace("coverage_", "In ") + "%" for name in coverages),
    ]


def miss_cells(wape: float, bias: float, average: str | None) -> list[str]:
    """The `average` miss stands in where outcomes change sign."""
    return [percent(wape), percent(bias, "+")] if average is None else [average]


def ranking_table(
    result: Evaluation, source: str, forecasters: int = MOST_FORECASTERS
) -> DisplayTable:
    decision = result.decision
    rows = shown(result, forecasters)
    levels = result.scores.filter(regex="^coverage_")
    if result.run.archive.quantiles:
        levels = _widest_coverage(result, rows)
    in_percent = not any(math.isnan(one.wape) for one in rows if one.name == result.run.benchmark)
    header = plain_header(result.run, levels.columns, in_percent=in_percent)
    miss = scaled(one.mae for one in rows)
    lines = []
    for one in rows:
        texts = ["" if one.name == result.run.benchmark else change(one.ratio)]
        texts += miss_cells(one.wape, one.bias, None if in_percent else miss(one.mae))
        texts += [percent(levels[name].get(one.name, math.nan)) for name in levels]
        if decision.doubt == "one window" and one.name == AUTO:
            texts = ["not testable yet", *[BLANK] * (len(texts) - 1)]
        chosen = one is decision.choice and not decision.doubts_the_lag
        name = f"{'>' if chosen else ' '} {label(one)}"
        lines.append([Cell(text, bold=chosen) for text in (name, *texts)])
    notes = [*partial_coverage(result.run, levels.columns), *hidden_forecasters(result, rows)]
    return DisplayTable(scope(result.run, source), header, [pane(lines)], notes)
