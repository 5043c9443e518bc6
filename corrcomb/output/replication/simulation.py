"""The simulation's tables."""

import math
from functools import partial

import pandas as pd

from corrcomb.output.exhibit import Exhibit
from corrcomb.output.figures import simulation as figures
from corrcomb.output.table import DisplayTable, fixed, pane
from corrcomb.replication.simulation.blocks import Experiment

_PRECISION = 1e-4  # of sums of 32-bit floats
_TITLE = "Simulated MSFE of the corrected mean, relative to uncorrected"


def _rules(experiment: Experiment) -> dict[str, str]:
    return {"fixed": f"Fixed factor {experiment.gamma:g}", "hist": "Historical factor"}


def _note(frame: pd.DataFrame, experiment: Experiment) -> str:
    return (
        f"{experiment.reps:,} replications of {experiment.length} synthetic periods, seed "
        f"{experiment.seed}. Monte Carlo standard errors are at most {frame['se'].max():.4f}."
    )


def grid_exhibit(frame: pd.DataFrame, experiment: Experiment, tag: str) -> Exhibit:
    """Tabulate the result of `persistence_grid`. The table shows at most ten coefficients."""
    rhos = frame["rho1"].unique()
    stride = max(math.ceil((len(rhos) - 1) / 9), 1)
    shown = rhos[::stride]
    panes = []
    for rule, title in _rules(experiment).items():
        cells = frame[frame["rule"] == rule].pivot(
            index="rho1", columns="rho2", values="relative_msfe"
        )
        rows = [[f"{rho:g}", *(fixed(v, 3) for v in cells.loc[rho, shown])] for rho in shown]
        panes.append(pane(rows, title))
    notes = ["Rows and columns are the two errors' AR(1) coefficients.", _note(frame, experiment)]
    if len(shown) < len(rhos):
        notes.append(f"The CSV holds all {len(rhos)} by {len(rhos)} points.")
    table = DisplayTable(_TITLE, ["rho", *(f"{rho:g}" for rho in shown)], panes, notes)
    drawing = partial(figures.heat_maps, frame, _rules(experiment))
    return Exhibit(
        f"simulation{tag}",
        frame,
        [table],
        {f"simulation{tag}": drawing},
        tag=tag,
        precision=_PRECISION,
    )


def breaks_exhibit(frame: pd.DataFrame, experiment: Experiment, tag: str) -> Exhibit:
    """Tabulate the result of `break_study`, with a pane for each rule."""
    change = "({:g}, {:g}) to ({:g}, {:g})".format
    named = frame.assign(scenario=[change(*row[:4]) for row in frame.itertuples(index=False)])
    panes = [
        pane(
            (
                [scenario, *(fixed(value, 3) for value in cells["relative_msfe"])]
                for scenario, cells in named[named["rule"] == rule].groupby("scenario", sort=False)
            ),
            title,
        )
        for rule, title in _rules(experiment).items()
    ]
    windows = [window.replace("-", "–") for window in frame["window"].unique()]
    table = DisplayTable(
        f"{_TITLE}, across a break",
        ["Coefficients", *windows],
        panes,
        [
            f"The coefficients change after period {experiment.length // 2}.",
            _note(frame, experiment),
        ],
        groups=["", *["Periods"] * len(windows)],
    )
    name = f"simulation-breaks{tag}"
    drawing = partial(figures.breaks, named, _rules(experiment))
    return Exhibit(name, frame, [table], {name: drawing}, tag=f"-breaks{tag}", precision=_PRECISION)
