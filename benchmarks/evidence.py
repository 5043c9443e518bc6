"""Every method on 17 public archives: python benchmarks/evidence.py FOLDER

FOLDER holds `spf`, `archives` and `reference`, as docs/evidence.md describes. This prints the
tables of that page, and redraws its figure.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import public_archives

import corrcomb
from corrcomb.backtests.run import Backtest
from corrcomb.engine.archives.timing import as_known
from corrcomb.output.figures import style

METHODS = ["mean+0.5", "mean+hist", "median", "mlpol", "greedy", "pooled", "auto"]
DRAWN = ["mean+hist", "mlpol", "greedy", "auto"]
LEVELS = [50, 80, 95]
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "evidence.png"
CONFORMAL_MEMORY, CONFORMAL_FEWEST = 500, 10


def conformal_widths(run: Backtest, level: float) -> np.ndarray:
    """A quantile of each cell's newest absolute errors."""
    sizes = pd.DataFrame(np.abs(run.archive.training - run.paths["auto"].forecast))
    by_cell = sizes.melt(var_name="cell", ignore_index=False).dropna().groupby("cell")["value"]
    quantiles = by_cell.rolling(CONFORMAL_MEMORY, CONFORMAL_FEWEST).quantile(level / 100, "higher")
    found = quantiles.unstack("cell").reindex_like(sizes)
    return as_known(run.archive, found.ffill().to_numpy())


def against_conformal(run: Backtest) -> float:
    """The interval score, summed over the levels, over that of plain conformal intervals."""
    actual, forecast = run.archive.actual, run.paths["auto"].forecast
    scores = np.zeros((2, *actual.shape))
    for level, interval in run.intervals["auto"].items():
        width = conformal_widths(run, level)
        rivals = (interval.low, interval.high), (forecast - width, forecast + width)
        for total, (low, high) in zip(scores, rivals, strict=True):
            outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
            total += (1 - level / 100) / 2 * (high - low) + outside
    ours, theirs = np.where(run.scored & np.isfinite(scores).all(axis=0), scores, 0).sum(axis=1)
    usable = (ours > 0) & (theirs > 0)
    return float(np.exp(np.log(ours[usable] / theirs[usable]).mean()))


def about_auto(data: object, options: dict) -> dict[str, float]:
    result = corrcomb.backtest(data, ["mean", "auto"], level=LEVELS, **options)
    scores, by_series = (
        result.scores,
        result.by("series").pivot(index="series", columns="method", values="msfe"),
    )
    auto = scores.loc["auto"]
    return {
        "Geometric mean": auto["relative_msfe"],
        "Median series": (by_series["auto"] / by_series["mean"]).median(),
        "Summed error": auto["msfe"] / scores["msfe"]["mean"],
        "p": auto["robust_p"],
        "Interval score": against_conformal(result.run),
        "80% covers": auto["coverage_80"],
        "narrowest third": auto["narrow_coverage_80"],
        "widest third": auto["wide_coverage_80"],
    }


def scores(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By archive: each method's relative MSFE, and more on `auto`."""
    ratios, more = {}, {}
    for name in public_archives.NAMES:
        data, options = public_archives.archive(name, folder)
        ratios[name] = corrcomb.backtest(data, METHODS, **options).scores["relative_msfe"]
        more[name] = about_auto(data, options)
    return pd.DataFrame(ratios).T, pd.DataFrame(more).T


def markdown(table: pd.DataFrame, averaged: list[str]) -> str:
    groups = {"All": table.index, "All but respicast": table.index.drop("respicast")}
    means = {f"**{k}**": np.exp(np.log(table.loc[v, averaged]).mean()) for k, v in groups.items()}
    table = pd.concat([table, pd.DataFrame(means).T]).map(
        lambda x: "" if np.isnan(x) else f"{x:.3f}"
    )
    rows = [["", *table], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |".replace("0.000", "<0.001") for row in rows)


def figure(ratios: pd.DataFrame):
    drawn, (ax,) = style.panels(1, 5.4)
    order = ratios["auto"].sort_values().index
    for k, (name, line) in enumerate(style.method_styles(DRAWN).items()):
        rows = np.arange(len(order)) + 0.17 * (k - 1.5)
        ax.hlines(rows, 1, ratios.loc[order, name], color=line["color"], lw=0.7)
        ax.plot(ratios.loc[order, name], rows, "s^Do"[k], color=line["color"], ms=3.5, label=name)
    ax.axvline(1, color=style.GREY, lw=0.7)
    ax.set_yticks(range(len(order)), order)
    ax.invert_yaxis()
    ax.set_xlabel("Mean squared error relative to the plain mean. Left of 1 is a gain.")
    ax.legend(loc="lower left")
    return drawn


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    found, auto = scores(Path(sys.argv[1]))
    named = found.rename(columns="`{}`".format)
    print(markdown(named, list(named)), end="\n\n")
    print(markdown(auto.iloc[:, :4], ["Geometric mean", "Median series"]), end="\n\n")
    print(markdown(auto.iloc[:, 4:], ["Interval score"]))
    FIGURE.write_bytes(style.save("evidence", lambda: figure(found))["evidence.png"])
