"""A value for every setting, and made-up files on which each setting can show its effect.

A *situation* is a dict of keywords. In it, "@NAME" stands for a file that `write_files` makes.
"""

import json

import numpy as np
import pandas as pd

from support import survey_rows, synthetic_archive, synthetic_panel, synthetic_quantiles, workbook

DESCRIBING = {
    "file": "@other.csv",
    "actual": "a",
    "period": "(rows)",
    "sheet": "second",
    "outcomes_sheet": "second",
    "date_order": "mdy",
    "decimal": ",",
    **dict.fromkeys(["series", "origin", "horizon", "model", "value", "quantile"], "a"),
    "outcomes": "@outcomes.csv",
    "forecasters": ["a", "b"],
    "ignore": "c",
    "close_gaps": True,
    "unit": "quarter",
    "layout": "@layout.yaml",
    "future": "@future.csv",
    "across": "horizons",
    "shared_outcomes": "unique_id",
    "blocks": "all",
    "aggregate": "sum",
    "absent": "zero",
    "through": "2021-06",
    "quantiles": True,
    "bounds_level": 50,
    "where": {"unique_id": "s0"},
    "renew": True,
}
"""Options that describe a user's table. Each value contradicts what would be guessed."""

TUNING = {
    "lag": 2,
    "delay": 2,
    "min_train": 14,
    "window": 12,
    "exclude": ["2019-08..2020-01"],
    "impute": "previous",
    "weights": {"a": 0.2, "b": 0.3, "c": 0.5},
    "known": "c",
    "reg_lags": 2,
    "signal": "revision",
    "floor": 1000,
    "ceiling": 1,
    "weight_by": "c",
    "loss": "absolute",
}

PRESENTING = {
    "out": "elsewhere",
    "name": "mine",
    "path": "mine.yaml",
    "save": "saved.yaml",
    "form": "json",
    "xlsx": True,
    "no_write": True,
    "check": True,
    "plot": True,
    "report": True,
    "explain": True,
    "tests": True,
    "stars": True,
    "test": "dm",
    "caption": "Mine",
    "digits": 5,
    "tabular": True,
}
"""Options that need only change what is shown or written, and no number."""

SAMPLES = {
    **DESCRIBING,
    **TUNING,
    **PRESENTING,
    "method": "median",
    "level": 80,
    "baseline": "median",
    "decimals": 1,
    "same_shape": True,
    "by": "horizon",
    "detail": True,
    "individuals": True,
    "hindsight": True,
    "gain": True,
    "candidates": True,
    "breaks": True,
    "var": "CPI",
    "kind": "median",
    "gamma": 0.25,
    "consensus": "median",
    "growth": True,
    "guard": True,
    "drop_rebased": True,
    "real_time": True,
    "last_survey": "2018Q4",
    "config": {"factors": [0.25]},
    "data_dir": "elsewhere",
    "demo": True,
    "offline": True,
    "or_demo": True,
    "median": True,
    "step": 0.3,
    "reps": 30,
    "length": 50,
    "seed": 1,
    "jobs": 2,
}

SURVEY_SAMPLES = {
    "file": "@survey/other-mean.xlsx",
    "horizon": 2,
    "forecasters": [1, 2, 3],
    "impute": "mean",
    "weights": {"id-1": 0.3, "id-2": 0.7},
    "baseline": "gls",
}
"""For the survey's commands, where these words have meanings of their own."""

CONFIG_SAMPLES = {
    "variables": ["CPI"],
    "last_survey": {"default": "2015Q4", "RGDP": "2015Q4"},
    "exclusions.start": {"covid": {"start": "2017Q1", "end": "2021Q4"}},
    "exclusions.end": {"covid": {"start": "2020Q1", "end": "2020Q2"}},
    "periods.start": {"full-ex-covid": {"start": "2019Q1", "exclude": ["covid"]}},
    "periods.end": {"full-ex-covid": {"start": "1969Q1", "end": "2019Q3", "exclude": ["covid"]}},
    "periods.exclude": {"full-ex-covid": {"start": "1969Q1", "exclude": []}},
    "periods.description": {
        "full-ex-covid": {"start": "1969Q1", "exclude": ["covid"], "description": "mine"}
    },
    "factors": [0.25],
    "historical.exclude": [],
    "historical.warm_up.factor": {"default": {"factor": 0.1, "through": "2019Q1"}},
    "historical.warm_up.through": {"default": {"factor": 0.5, "through": "2019Q4"}},
    "optimal.variable": "CPI",
    "optimal.surveys.start": "1998Q1",
    "optimal.surveys.end": "2021Q4",
    "optimal.min_rows": 40,
    "optimal.min_train": 20,
    "optimal.impute": "mean",
    "optimal.methods": ["median"],
    "optimal.plotted": ["mean"],
    "optimal.exclude": ["crisis"],
    "optimal.forecasters": [1, 2, 3],
    "optimal.weights": {1: 0.3, 2: 0.7},
    "optimal.horizon": 2,
    "optimal.growth": True,
    "optimal.real_time": True,
    "optimal.baseline": "gls",
    "horizon": [2, 3],
    "signal": "revision",
    "consensus": "median",
    "growth": True,
    "guard": True,
    "drop_rebased": True,
    **{key: PRESENTING[key] for key in ("stars", "test", "caption", "digits", "tabular")},
    "vary": {"optimal.min_train": [12, 24]},
    "claims.table": {"half-gains": {"table": 4, "first": "mean+0.5", "second": "mean"}},
    "claims.first": {"puzzle": {"table": 4, "first": "gls", "second": "ols"}},
    "claims.second": {"puzzle": {"table": 4, "first": "mean", "second": "gls"}},
    "claims.period": {"half-gains": {"table": 3, "first": 0.5, "second": 0, "period": "full"}},
    "claims.says": {"puzzle": {"table": 4, "first": "mean", "second": "ols", "says": "mine"}},
}
"""For each key of a config. Where a section holds named entries, the value is the whole section."""

WIDE = {"file": "@wide.csv"}
ARCHIVE = {"file": "@archive.csv"}
LEDGER = {"file": "@plan.csv", "outcomes": "@ledger.csv", "aggregate": "sum"}
_LONG = {"series": "unique_id", "period": "ds", "origin": "cutoff"}
_LONG |= {"model": "model", "value": "value"}
_REGRESSION = WIDE | {"method": "ols+hist"}
_BOOKS = {"file": "@plan.csv", "outcomes": "@outcomes.xlsx", "outcomes_sheet": "first"}

SUITED = {
    "actual": ({"file": "@two-outcomes.csv", "forecasters": list("abc")}, "final"),
    "sheet": ({"file": "@book.xlsx", "sheet": "first"}, "second"),
    "outcomes": ({"file": "@plan.csv"}, "@outcomes.csv"),
    "outcomes_sheet": (_BOOKS, "second"),
    "date_order": ({"file": "@slashed.csv", "close_gaps": False}, "mdy"),
    "decimal": ({"file": "@three-decimals.csv"}, ","),
    "series": ({"file": "@twin-series.csv", **_LONG}, "twin"),
    "origin": ({"file": "@twin-origin.csv", "origin": "cutoff", "period": "ds"}, "twin"),
    "horizon": ({"file": "@twin-horizon.csv", "horizon": "h", "forecasters": list("abc")}, "twin"),
    "model": ({"file": "@twin-model.csv", **_LONG}, "twin"),
    "value": ({"file": "@twin-value.csv", **_LONG}, "twin"),
    "quantile": ({"file": "@twin-quantile.csv", **_LONG, "quantile": "quantile"}, "twin"),
    "delay": (ARCHIVE, 2),
    "unit": (WIDE | {"aggregate": "mean"}, "quarter"),
    "future": ({"file": "@closed.csv"}, "@future.csv"),
    "across": ({"file": "@ahead.csv"}, "forecasters"),
    "shared_outcomes": ({"file": "@scenarios.csv", "outcomes": "@outcomes.csv"}, "unique_id"),
    "blocks": ({"file": "@folds.csv", "forecasters": list("abc"), "blocks": "fold"}, "twin"),
    "aggregate": ({"file": "@repeated.csv", "aggregate": "mean"}, "sum"),
    "absent": (LEDGER | {"absent": "missing"}, "zero"),
    "through": (LEDGER, "2021-06"),
    "quantiles": ({"file": "@quantiles.csv"}, True),
    "bounds_level": ({"file": "@bounds.csv", "quantiles": True, "bounds_level": 80}, 50),
    "where": (ARCHIVE, {"unique_id": "s0"}),
    "renew": ({"file": "@with-auto.csv"}, True),
    "weight_by": ({"file": "@priced.csv"}, "price"),
    "min_train": (_REGRESSION | {"save": "saved.yaml"}, 14),
    "impute": (_REGRESSION, "previous"),
    "weights": (WIDE | {"method": "weights"}, TUNING["weights"]),
    "known": (WIDE | {"method": "mean+reg"}, "c"),
    "reg_lags": (WIDE | {"method": "mean+reg"}, 2),
    "signal": (ARCHIVE | {"method": "mean+hist"}, "revision"),
    "loss": (WIDE | {"method": "auto"}, "absolute"),
    "by": (ARCHIVE, "horizon"),
    "same_shape": ({"file": "@ahead.csv"}, True),
}
"""A situation and a value, for each option of a user's table that WIDE does not suit."""


def _one_series(seed=0):
    """Return 48 months with a gap, an outlier, some missing forecasts, and an open last row."""
    frame = synthetic_panel(48, seed=seed).round(3).set_axis(["actual", *"abc"], axis=1)
    frame.insert(0, "month", pd.period_range("2018-01", periods=48, freq="M").astype(str))
    frame.loc[30, "actual"] += 7
    frame.loc[[5, 20, 33, 47], "b"] = np.nan
    frame.loc[47, "actual"] = np.nan
    return frame.drop(index=40)


def _archive():
    """Return two series at two horizons, by month."""
    frame = synthetic_archive(2, 44, (1, 2)).round(3)
    frame.loc[frame["ds"] > 43, "y"] = np.nan
    frame.loc[frame["cutoff"] % 6 == 1, "b"] = np.nan
    for column in ("ds", "cutoff"):
        frame[column] = [str(pd.Period("2018-01") + step) for step in frame[column]]
    return frame


def _variants_of(wide):
    plan = wide.drop(columns="actual")
    outcomes = wide[["month", "actual"]].dropna()
    sales = outcomes.drop(index=[12, 35])
    halves = [sales.assign(month=sales["month"] + day) for day in ("-01", "-15", "-28")]
    bounds = wide.dropna(subset="b").copy()
    bounds.loc[46, "actual"] = np.nan
    for name in "abc":
        bounds[f"{name}_lower"] = bounds[name] - 1
        bounds[f"{name}_upper"] = bounds[name] + 1
    padded = wide.drop(columns="month").map("{:.3f}".format, na_action="ignore")
    other = _one_series(seed=1)
    return {
        "wide": wide,
        "other": other,
        "plan": plan,
        "outcomes": outcomes.assign(actual=outcomes["actual"] + 0.5),
        "ledger": pd.concat(halves).eval("actual = actual / 3").rename(columns={"month": "date"}),
        "future": pd.DataFrame({"month": ["2022-01"], "a": [9.0], "b": [10.0], "c": [11.0]}),
        "bounds": bounds,
        "closed": wide.assign(actual=wide["actual"].fillna(10)),
        "two-outcomes": wide.assign(final=wide["actual"] + 0.5),
        "repeated": pd.concat([wide, other[::2]]),
        "slashed": wide.assign(month=pd.to_datetime(wide["month"]).dt.strftime("%d/%m/%Y")),
        "three-decimals": wide[["month"]].join(padded),
        "scenarios": pd.concat([plan.assign(unique_id=name) for name in ("s0", "s1")]),
        "ahead": wide.rename(columns={"a": "h1", "b": "h2", "c": "h3"}),
        "folds": wide.assign(fold=wide.index // 2, twin=wide.index // 3),
        "with-auto": wide.assign(auto=other["a"] * 0.1 + wide["c"] * 0.9),
    }


def _variants_of_archive(archive):
    """A `twin` column could have the role of another column, and would then give other results."""
    long = archive.melt(["unique_id", "ds", "cutoff", "y"], var_name="model").dropna(subset="value")
    odd = long["ds"].str[-1].isin(list("13579"))
    other_series = long["unique_id"].map({"s0": "s1", "s1": "s0"})
    other_model = long["model"].replace({"a": "c", "c": "a"})
    ahead = np.tile([1, 2], len(archive) // 2)
    quantiles = synthetic_quantiles(2, 16, (0.1, 0.5, 0.9)).round(3)
    quantiles["y"] = quantiles["y"].where(quantiles["ds"] < 16)
    other_levels = quantiles["quantile"].map({0.1: 0.05, 0.5: 0.25, 0.9: 0.5})
    prices = archive["unique_id"].map({"s0": 40, "s1": 60})
    return {
        "archive": archive,
        "quantiles": quantiles,
        "priced": archive.assign(price=prices + archive["c"] % 3),
        "twin-series": long.assign(twin=long["unique_id"].mask(odd, other_series)),
        "twin-origin": archive.assign(twin=[str(pd.Period(m) - 1) for m in archive["cutoff"]]),
        "twin-horizon": archive.drop(columns="cutoff").assign(h=ahead, twin=ahead + 1),
        "twin-model": long.assign(twin=long["model"].mask(odd, other_model)),
        "twin-value": long.assign(twin=long["value"] + odd),
        "twin-quantile": quantiles.assign(twin=other_levels),
    }


def write_files(folder):
    tables = _variants_of(_one_series()) | _variants_of_archive(_archive())
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        tables["wide"].to_excel(book, sheet_name="first", index=False)
        tables["other"].to_excel(book, sheet_name="second", index=False)
    with pd.ExcelWriter(folder / "outcomes.xlsx") as book:
        tables["wide"][["month", "actual"]].to_excel(book, sheet_name="first", index=False)
        tables["outcomes"].to_excel(book, sheet_name="second", index=False)
    layout = "version: 1\nperiod: month\noutcomes: [actual]\nforecasts: [a, b, c]\n"
    (folder / "plain-layout.yaml").write_text(layout)
    (folder / "layout.yaml").write_text(layout + "lag: 3\n")

    # The demo survey has no changes of base year, so these files serve for those.
    (folder / "survey").mkdir()
    variables = ("UNEMP", "RGDP", "INDPROD", "CPI")
    for name, seed in (("meanLevel", 0), ("medianLevel", 1), ("other-mean", 2)):
        sheets = {variable: survey_rows(variable, seed=seed) for variable in variables}
        (folder / "survey" / f"{name}.xlsx").write_bytes(workbook(sheets))
    for variable in ("UNEMP", "RGDP"):
        rows = survey_rows(variable, ids=[1, 2, 3, 4])
        (folder / "survey" / f"Individual_{variable}.xlsx").write_bytes(workbook({variable: rows}))
    _write_hub(folder / "hub", tables["archive"])


def _write_hub(folder, archive):
    """Write the archive as a forecast hub in the hubverse's format."""
    rows = archive.assign(ds=archive["ds"] + "-01", cutoff=archive["cutoff"] + "-01")
    keys = ["cutoff", "unique_id", "ds"]
    task = {
        "task_ids": {key: {"required": None, "optional": sorted(set(rows[key]))} for key in keys},
        "output_type": {"median": {"output_type_id": {"required": None}, "value": {}}},
        "target_metadata": [{"target_keys": None, "is_step_ahead": True, "time_unit": "month"}],
    }
    rounds = [{"round_id_from_variable": True, "round_id": "cutoff", "model_tasks": [task]}]
    files = {"hub-config/tasks.json": json.dumps({"rounds": rounds})}
    outcomes = rows[["ds", "unique_id", "y"]].dropna().drop_duplicates()
    outcomes = outcomes.drop(index=outcomes.index[30])  # for `absent` to decide about
    outcomes = outcomes.rename(columns={"y": "oracle_value"})
    files["target-data/oracle-output.csv"] = outcomes.to_csv(index=False)
    for model in "abc":
        own = rows[keys].assign(output_type="median", output_type_id="NA", value=rows[model])
        for day, part in own.dropna().groupby("cutoff"):
            files[f"model-output/{model}/{day}-{model}.csv"] = part.to_csv(index=False)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
