"""Every method on nine public archives: python benchmarks/evidence.py FOLDER

FOLDER holds `spf`, `archives` and `reference`, as docs/evidence.md describes. This prints the
table of that page, and redraws its figure.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import public_archives

import corrcomb
from corrcomb.output.figures import style

METHODS = [
    *("mean+0.5", "mean+hist", "mean+guarded", "mean+safe"),
    *("median", "winsorized", "inverse-mse", "inverse-rank", "best", "mlpol", "blend", "auto"),
]
DRAWN = ["mean+0.5", "mean+hist", "mlpol", "auto"]
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "evidence.png"


def scores(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Relative MSFE by method and archive, and more on `auto`."""
    ratios, more = {}, {}
    for name in public_archives.NINE:
        data, options = public_archives.archive(name, folder)
        ratios[name] = corrcomb.backtest(data, METHODS, **options).scores["relative_msfe"]
        auto = corrcomb.backtest(data, "auto", level=80, **options).scores.iloc[0]
        more[name] = {
            "p of `auto` against the mean": auto["robust_p"],
            "Coverage of its 80% interval": auto["coverage_80"],
        }
    return pd.DataFrame(ratios), pd.DataFrame(more)


def markdown(ratios: pd.DataFrame, more: pd.DataFrame) -> str:
    table = ratios.assign(All=np.exp(np.log(ratios).mean(axis=1))).rename(index="`{}`".format)
    table = pd.concat([table, more]).map(lambda x: "" if np.isnan(x) else f"{x:.3f}")
    rows = [["", *table], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |".replace("0.000", "<0.001") for row in rows)


def figure(ratios: pd.DataFrame):
    drawn, (ax,) = style.panels(1, 3.4)
    order = ratios.loc["auto"].sort_values().index
    for k, (name, line) in enumerate(style.method_styles(DRAWN).items()):
        rows = np.arange(len(order)) + 0.17 * (k - 1.5)
        ax.hlines(rows, 1, ratios.loc[name, order], color=line["color"], lw=0.7)
        ax.plot(ratios.loc[name, order], rows, "s^Do"[k], color=line["color"], ms=4, label=name)
    ax.axvline(1, color=style.GREY, lw=0.7)
    ax.set_yticks(range(len(order)), order)
    ax.invert_yaxis()
    ax.set_xlabel("Mean squared error relative to the plain mean. Left of 1 is a gain.")
    ax.legend(loc="lower left")
    return drawn


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    found, about_auto = scores(Path(sys.argv[1]))
    print(markdown(found, about_auto))
    FIGURE.write_bytes(style.save("evidence", lambda: figure(found))["evidence.png"])
