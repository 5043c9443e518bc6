"""The data behind the report's table of series, for its script."""

from typing import Any

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.backtests.workings import Workings
from corrcomb.estimators.arrays import Floats
from corrcomb.output.figures.outcomes import horizon_span, target_step
from corrcomb.output.figures.quantiles import bands, fan_words

_NEWEST = 60
_MOST_LABELS = 200
_MOST_WEIGHTS = 12
_MOST_LINES = 4


def _numbers(values: Floats, digits: int = 7) -> list[float | None]:
    """Round values to keep the page small, and write NaN as None, which JSON can hold."""
    return [
        float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values.tolist()
    ]


def _history(run: Backtest, method: str, series: int, drawn: list[int]) -> dict[str, Any]:
    archive = run.archive
    rows, cells = (index[-_NEWEST:] for index in archive.newest_by_target(series, archive.observed))
    lines = {"actual": archive.actual, "mean": archive.mean, "forecast": run.paths[method].forecast}
    return {
        "horizons": horizon_span(archive, cells),
        "targets": archive.targets[rows, cells].tolist(),
        **{name: _numbers(values[rows, cells]) for name, values in lines.items()},
        "fan": [[_numbers(side[rows, cells], 5) for side in band] for band in bands(run, method)],
        "forecasters": [_numbers(archive.forecasts[rows, cells, k], digits=5) for k in drawn],
    }


def _ahead(run: Backtest, found: Workings, cells: range) -> list[dict[str, Any]]:
    """Return the newest open forecast of each of a series' targets."""
    if found.ahead is None:
        return []
    archive = run.archive
    path = found.ahead.paths[found.method]
    columns = {
        "mean": archive.mean,
        "combined": path.combined,
        "correction": path.correction,
        "forecast": path.forecast,
    }
    interval = found.ahead.intervals[found.method].get(found.level)
    if interval:
        columns |= {"low": interval.low, "high": interval.high}
    newest = {}
    for row, place in np.argwhere(found.ahead.issued[:, cells.start : cells.stop]).tolist():
        at = row, cells.start + place
        values = _numbers(np.array([array[at] for array in columns.values()]))
        numbers = dict(zip(columns, values, strict=True))
        newest[int(archive.targets[at])] = {"low": None, "high": None} | numbers
    return [{"target": target, **newest[target]} for target in sorted(newest)]


def _last_forecast(run: Backtest, found: Workings, cells: range) -> dict[str, Any] | None:
    """Describe the nearest forecast of a series' newest round: its weights and its correction.

    That forecast is one of the next ones if the series has any, and otherwise a scored one.
    """
    columns = slice(cells.start, cells.stop)
    ahead = found.ahead if found.ahead and found.ahead.issued[:, columns].any() else None
    candidates = (ahead.issued if ahead else run.scored)[:, columns]
    if not candidates.any():
        return None
    row = np.flatnonzero(candidates.any(axis=1))[-1]
    at = row, cells.start + candidates[row].argmax()
    path = (ahead.paths if ahead else run.paths)[found.method]
    weights = np.nan_to_num(path.weights[at]).round(2)
    largest = [k for k in np.argsort(-np.abs(weights), kind="stable").tolist() if weights[k]]
    shown = largest[:_MOST_WEIGHTS]
    correction, factor = _numbers(np.array([path.correction[at], path.gamma[at]]))
    return {
        "target": int(run.archive.targets[at]),
        "open": ahead is not None,
        "weights": [[k, float(weights[k])] for k in shown],
        "imputed": [k for k in shown if np.isnan(run.archive.forecasts[at][k])],
        "others": len(largest) - len(shown),
        "correction": correction,
        "factor": factor,
    }


def explorer_data(run: Backtest, found: Workings) -> dict[str, Any]:
    """Return all that the script shows, with the series that have most at stake first."""
    archive = run.archive
    edges = [*archive.first_cells.tolist(), archive.shape[1]]
    records = found.series.to_dict("index")
    stale = set(found.ahead.ended) if found.ahead else set()
    drawn = [
        archive.names.index(name)
        for name in found.forecasters.index[: 0 if archive.quantiles else _MOST_LINES]
        if name in archive.names
    ]
    most = min(_MOST_LABELS, len(archive.series) - 1)
    traits = [name for name, labels in archive.traits.items() if 1 < len(set(labels)) <= most]
    unscored = [k for k in range(len(archive.series)) if k not in records]
    series: list[dict[str, Any]] = []
    for k in [*found.series.index, *unscored]:
        cells = range(edges[k], edges[k + 1])
        record = records.get(k, {})
        measures = [record.get(name, np.nan) for name in ("at_stake", "wape", "bias", run.score)]
        series.append(
            {
                "name": archive.series[k],
                "traits": [archive.traits[name][k] for name in traits],
                "stale": archive.series[k] in stale,
                "measures": _numbers(np.array(measures)),
                "ahead": _ahead(run, found, cells),
                "last": _last_forecast(run, found, cells),
                **_history(run, found.method, k, drawn),
            }
        )
    used = {target for one in series for target in one["targets"]}
    used |= {row["target"] for one in series for row in [*one["ahead"], one["last"]] if row}
    return {
        "method": found.method,
        "benchmark": run.benchmark,
        "level": found.level,
        "fan": fan_words(archive),
        "forecasters": list(archive.names),
        "traits": traits,
        "drawn": drawn,
        "season": archive.season,
        "step": target_step(archive),
        "labels": {target: archive.called(target) for target in sorted(used)},
        "series": series,
    }
