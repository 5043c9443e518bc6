"""What two steps of `auto` gain under the absolute loss: python benchmarks/absolute_loss.py FOLDER

FOLDER is as for evidence.py. Each step is replaced in turn by its form for the squared loss. A
figure is the absolute error over the plain mean's, averaged over an archive's series.
"""

import sys
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import public_archives

import corrcomb
from corrcomb.engine.combinations import stacking
from corrcomb.engine.corrections import shrinkage


def relative_error(name: str, folder: Path) -> float:
    data, options = public_archives.archive(name, folder)
    result = corrcomb.backtest(data, ["mean", "auto"], loss="absolute", **options)
    errors = result.by("series").pivot(index="series", columns="method", values="mae")
    return float((errors["auto"] / errors["mean"])[errors["mean"] > 0].mean())


def variants(name: str, folder: Path) -> dict[str, float]:
    errors = {"auto": relative_error(name, folder)}
    with patch.object(stacking, "trust_by_absolute_error", stacking.trust_by_squared_error):
        errors["squared shrinkage factor"] = relative_error(name, folder)
    with patch.object(shrinkage, "reweighted_for_absolute_error", lambda ridge, _: ridge):
        errors["squared correction"] = relative_error(name, folder)
    return errors


if __name__ == "__main__":
    warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
    rows = {name: variants(name, Path(sys.argv[1])) for name in public_archives.NAMES}
    table = pd.DataFrame(rows).T
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(table.round(3).to_string())
