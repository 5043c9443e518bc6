"""The data behind the report's table of series, for its script."""

from typing import Any

import numpy as np

from corrcomb.backtests.run import Backtest
from corrcomb.estimators.arrays import Floats, any_in_column
from corrcomb.output.backtests.workings import Workings
from corrcomb.output.figures.outcomes import horizon_span
from corrcomb.output.figures.quantiles import bands

_NEWEST, _MOST_LABELS = 60, 200
_MOST_WEIGHTS, _MOST_LINES = 12, 4


def _numbers(values: Floats, digits: int = 7) -> list[float | None]:
    """Few digits keep the page small. JSON has no NaN."""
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
    """The newest open forecast of each of a series' targets."""
    if found.ahead is None:
        return []
    archive, path = run.archive, found.ahead.paths[found.method]
    interval, newest = found.ahead.intervals[found.method].get(found.level), {}
    bounds = (interval.low, interval.high) if interval else [np.full(archive.shape, np.nan)] * 2
    for row, place in np.argwhere(found.ahead.issued[:, cells.start : cells.stop]).tolist():
        at = row, cells.start + place
        arrays = archive.mean, path.correction, path.forecast, *bounds
        values = _numbers(np.array([array[at] for array in arrays]))
        newest[int(archive.targets[at])] = dict(
            zip(("mean", "correction", "forecast", "low", "high"), values, strict=True)
        )
    return [{"target": target, **newest[target]} for target in sorted(newest)]


def _weights(run: Backtest, found: Workings, cell: int) -> dict[str, Any]:
    """Those of the cell's newest forecast, and the factor on its newest error."""
    ahead = found.ahead if found.ahead and found.ahead.issued[:, cell].any() else None
    path = (ahead.paths if ahead else run.paths)[found.method]
    row = np.flatnonzero((ahead.issued if ahead else run.scored)[:, cell])[-1]
    weights = np.nan_to_num(path.weights[row, cell])
    largest = [
        k
        for k in np.argsort(-np.abs(weights), kind="stable")[:_MOST_WEIGHTS].tolist()
        if weights[k]
    ]
    correction, gamma = _numbers(np.array([path.correction[row, cell], path.gamma[row, cell]]))
    return {
        "weights": [[k, round(float(weights[k]), 2)] for k in largest],
        "last": {
            "target": int(run.archive.targets[row, cell]),
            "correction": correction,
            "factor": gamma,
        },
    }


def explorer_data(run: Backtest, found: Workings) -> dict[str, Any]:
    archive, scored, series = run.archive, any_in_column(run.scored), []
    edges = [*archive.first_cells.tolist(), archive.shape[1]]
    records = found.series.to_dict("index")
    stale = set(found.ahead.frame.query("stale")["series"]) if found.ahead else set()
    drawn = [
        archive.names.index(name)
        for name in found.forecasters.index[: 0 if archive.quantiles else _MOST_LINES]
        if name in archive.names
    ]
    most = min(_MOST_LABELS, len(archive.series) - 1)
    traits = [name for name, labels in archive.traits.items() if 1 < len(set(labels)) <= most]
    unscored = [k for k in range(len(archive.series)) if k not in records]
    for k in [*found.series.index, *unscored]:
        cells, record = range(edges[k], edges[k + 1]), records.get(k, {})
        cell = next((cell for cell in cells if scored[cell]), cells.start)
        measures = [record.get(name, np.nan) for name in ("at_stake", "wape", "bias", run.score)]
        one = {
            "name": archive.series[k],
            "traits": [archive.traits[name][k] for name in traits],
            "stale": archive.series[k] in stale,
            "measures": _numbers(np.array(measures)),
            "ahead": _ahead(run, found, cells),
            **_history(run, found.method, k, drawn),
        }
        has_forecast = scored[cell] or (found.ahead and found.ahead.issued[:, cell].any())
        series.append(
            one | (_weights(run, found, cell) if has_forecast else {"weights": [], "last": None})
        )
    periods = np.unique(archive.targets[archive.has_forecast])
    used = {
        t for one in series for t in (*one["targets"], *(row["target"] for row in one["ahead"]))
    }
    return {
        "method": found.method,
        "benchmark": run.benchmark,
        "level": found.level,
        "forecasters": list(archive.names),
        "traits": traits,
        "drawn": drawn,
        "season": archive.season,
        "labels": {t: archive.called(t) for t in periods.tolist() if t in used},
        "series": series,
    }
