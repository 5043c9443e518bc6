"""What a release gives, in a form that later code can be held to.

Run with a release's `corrcomb` on the path, this prints its `released/record-VERSION.json`.
"""

import contextlib
import inspect
import io
import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd
from typer.main import get_command

import corrcomb
from corrcomb.cli.main import program, run

from support import EXAMPLE, synthetic_archive, synthetic_quantiles

SAMPLED_ROWS = 7
COMMANDS = [
    "bates1969",
    "bates1969 --gamma 0.3 --plot --xlsx",
    "backtest example.csv --plot",
    "backtest example.csv --detail",
    "backtest example.csv --lag 2 --window 40 --min-train 30",
    "backtest example.csv --exclude 2008Q3..2009Q1 --method median+hist trimmed+guarded nonneg",
    "backtest example.csv --method inverse-mse+0.3 ols-shrink ols-free+hist correct-then-combine",
    "backtest example.csv --lag 3 --method dynamic error-correction gls+hist --impute previous",
    "backtest example.csv --known ar2 --reg-lags 2 --weights no_change=0.3,ar1=0.7",
    "backtest example.csv --min-train 80 --method gls-arma-1-1 fgls-arma-2-0",
    "backtest example.csv --actual actual --period quarter --decimal . --date-order dmy",
    "forecast example.csv",
    "forecast example.csv --lag 4 --method mean+hist gls ols+reg",
    "fit example.csv",
    "fit example.csv --method gls-arma-1-1",
    "fit example.csv --method ols+hist --window 50",
    "spf-table --demo",
    "spf-table --demo --var CPI --horizon 2 --signal nowcast-proxy --guard --stars --plot",
    "spf-table --demo --growth --consensus median --gamma 0:1:0.5 --signal revision",
    "spf-table --demo --horizon 0 --config latest --last-survey 2020Q1 --drop-rebased",
    "opt-table --demo --plot",
    "opt-table --demo --hindsight --real-time --horizon 2",
    "opt-table --demo --detail --method weights+hist --weights id-1=0.5,id-2=0.5",
    "audit --demo --var RGDP",
    "spf-forecast --demo",
    "spf-rule --demo",
    "spf-rule --demo --candidates",
    "tidy --demo --var CPI",
    "simulate --step 0.3 --reps 100",
    "simulate --breaks --reps 100 --no-plot",
    "replicate --demo",
    "backtest example.csv --method blend+safe mean+safe blend mlpol gls-0.5 mean+each-hist",
    "backtest example.csv --method winsorized best inverse-rank eigen --individuals --level 80",
    "forecast example.csv --method blend+safe --level 80 95",
    "fit example.csv --method blend+safe",
    "backtest archive.csv --report --xlsx",
    "backtest archive.csv --method mean blend+safe ols mean+reg gls --by cell --min-train 15",
    "backtest archive.csv --method blend+safe --by horizon --delay 1 --window 12 --level 50",
    "backtest archive.csv --method mean+hist --by series --signal revision --ignore c",
    "backtest archive.csv --method mean+0.5 blend+safe --detail --signal shortest-error",
    "backtest archive.csv --method mean+0.5 --series unique_id --origin cutoff --keep-gaps",
    "forecast archive.csv --method blend+safe ols+hist --forecasters a b",
    "fit archive.csv --method mean+hist",
    "inspect archive.csv",
    "backtest example.csv --method screened+signals screened naive seasonal-naive --floor 4",
    "backtest archive.csv --layout layout.yaml --method screened+signals median --detail",
    "backtest archive.csv --method screened+signals --by series --individuals",
    "forecast archive.csv --layout layout.yaml --method screened+signals --level 80",
    "combine example.csv --method screened+signals mean+hist --level 80",
    "combine archive.csv --layout layout.yaml --method screened+signals median",
    "combine long.csv --method screened+signals",
    "combine across.csv --across horizons --method mean+0.5",
    "spf-table --demo --config config.yaml --gamma 0.5",
    "opt-table --demo --config config.yaml",
    "backtest example.csv --method pooled+earned pooled greedy mean+earned --detail",
    "backtest archive.csv --method pooled+earned pooled greedy greedy+earned",
    "backtest archive.csv --method pooled+earned greedy --window 12 --detail",
    "forecast archive.csv --method pooled+earned greedy",
    "fit archive.csv --method pooled+earned",
    "combine archive.csv --method pooled+earned greedy",
    "backtest quantiles.csv --quantiles --method pooled+earned pooled pool median+0.5 mean",
    "backtest quantiles.csv --quantiles --method pooled+earned median --detail",
    "combine quantiles.csv --quantiles --method pooled+earned",
    "combine quantiles.csv --layout quantiles.yaml --quantiles --method pool",
    "backtest blocks.csv --blocks fold --method pooled+earned greedy mean+0.5 --detail",
    "backtest blocks.csv --layout blocks.yaml --method pooled+earned mean --detail",
    "grid example.csv",
    "grid example.csv --lag 2 --consensus median --guard --gamma 0.5 --stars --plot",
    "grid archive.csv --config grid.yaml",
    "grid archive.csv --config grid.yaml --signal revision --min-train 5 --test dm",
    "spf-table --demo --config short.yaml",
    "opt-table --demo --config short.yaml",
    "opt-table --demo --forecasters 1 2 4 --growth --stars",
    "backtest long.csv --layout long.yaml --method pooled+earned mean+0.5 --detail",
    "backtest archive.csv --method pooled+earned greedy --loss absolute --baseline a",
]
RELEASED = Path(__file__).parent / "released"
STORED = {
    "layout.yaml": "layout-version-1.yaml",
    "blocks.yaml": "layout-version-1-blocks.yaml",
    "quantiles.yaml": "layout-version-1-quantiles.yaml",
    "long.yaml": "layout-version-2.yaml",
    "config.yaml": "config-version-1.yaml",
    "short.yaml": "config-version-1-short.yaml",
    "grid.yaml": "config-version-1-grid.yaml",
}


def _write_inputs():
    shutil.copy(EXAMPLE, ".")
    archive = synthetic_archive(ragged=True).round(3)
    archive["y"] = archive["y"].where(archive["ds"] < 36)
    archive.to_csv("archive.csv", index=False, lineterminator="\n")
    for name, stored in STORED.items():
        shutil.copy(RELEASED / stored, name)
    long = archive.melt(["unique_id", "ds", "cutoff", "y"], var_name="model").dropna(subset="value")
    long.to_csv("long.csv", index=False, lineterminator="\n")
    ahead = archive.assign(lag="a Lag " + (archive["ds"] - archive["cutoff"]).astype(str))
    across = ahead.pivot(index=["unique_id", "ds", "y"], columns="lag", values="a")
    across.to_csv("across.csv", lineterminator="\n")
    blocks = synthetic_archive(origins=12, step=3).round(3)
    blocks["fold"] = blocks.pop("cutoff") // 3
    blocks.to_csv("blocks.csv", index=False, lineterminator="\n")
    quantiles = synthetic_quantiles(origins=16, width=0.6).round(3)
    quantiles.to_csv("quantiles.csv", index=False, lineterminator="\n")


def printed_and_written(command):
    """A command's CSV, the names of the files that it writes, and its run record."""
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
    ):
        _write_inputs()
        gives_a_file = command.startswith("combine")
        assert run(command.split() + ([] if gives_a_file else ["--format", "csv"])) == 0
        if gives_a_file:
            (written,) = Path("results").glob("*.csv")
            printed.write(written.read_text())
        files = sorted(p.as_posix() for p in Path("results").rglob("*") if p.is_file())
        runs = [json.loads(path.read_text()) for path in Path("results").glob("*.run.json")]
    printed.seek(0)
    return pd.read_csv(printed), files, runs


def flags():
    """Each command's flags with their defaults."""
    return {
        name: {
            flag: None if option.default is None else str(option.default)
            for option in command.params
            for flag in option.opts + option.secondary_opts
        }
        for name, command in get_command(program()).commands.items()
    }


def signatures():
    """Each public function's parameters with their defaults."""
    functions = {name: getattr(corrcomb, name) for name in corrcomb.__all__}
    return {
        name: [[p.name, repr(p.default)] for p in inspect.signature(function).parameters.values()]
        for name, function in functions.items()
        if inspect.isfunction(function)
    }


def record():
    commands = {}
    for command in COMMANDS:
        frame, files, runs = printed_and_written(command)
        sample = frame.iloc[:: max(1, len(frame) // SAMPLED_ROWS)]
        rows = json.loads(sample.to_json(orient="split", double_precision=12))
        commands[command] = {"files": files, "runs": runs, "length": len(frame), **rows}
    result, fit = corrcomb.backtest(EXAMPLE), corrcomb.fit(EXAMPLE)
    return {
        "commands": commands,
        "flags": flags(),
        "names": corrcomb.__all__,
        "signatures": signatures(),
        "options": list(corrcomb.Options.__annotations__),
        "backtest": [name for name in dir(result) if not name.startswith("_")],
        "scores": list(result.scores),
        "fit": [name for name in dir(fit) if not name.startswith("_")],
        "fit_keys": list(fit.to_dict()),
    }


if __name__ == "__main__":
    print(json.dumps(record()).replace("]}, ", "]},\n").replace('"}, ', '"},\n'))
