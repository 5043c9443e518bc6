"""One random archive, written in every shape, comes back: by sniffing and by its saved layout."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from corrcomb.readers.layout_file import to_yaml
from corrcomb.readers.reading import Sources, read_sources
from corrcomb.readers.told import Told

KEYS = ["series", "origin", "target", "model"]
LEVELS = (0.1, 0.5, 0.9)


def random_archive(seed, series, models, horizons):
    """Long, with monthly origins. Outcomes move enough to tell one month from the next."""
    rng, months = np.random.default_rng(seed), pd.period_range("2019-01", periods=40, freq="M")
    truth = pd.DataFrame(
        [(s, str(m), round(rng.normal(100, 8), 2)) for s in series for m in months],
        columns=["series", "target", "actual"],
    )
    rows = [
        (s, str(origin), str(origin + h), h, model)
        for s in series
        for origin in months[2 : 20 + rng.integers(10)]
        for h in range(1, horizons + 1)
        for model in models
    ]
    long = pd.DataFrame(rows, columns=["series", "origin", "target", "h", "model"]).merge(truth)
    noise = rng.normal(size=len(long)) * np.sqrt(long["h"])
    return long.assign(value=(long["actual"] + noise).round(2)), truth


def wide(long, index, columns="model"):
    return long.pivot(index=index, columns=columns, values="value").reset_index()


def with_leads(long):
    return long.assign(name=long["model"] + "_" + long["h"].astype(str) + "m_ahead")


def by_target(long, truth):
    return wide(with_leads(long), ["series", "target", "actual"], "name"), {}


def by_origin(long, truth):
    table = wide(with_leads(long), ["series", "origin"], "name")
    table = truth.rename(columns={"target": "origin"}).merge(table, how="left")
    return table.rename(columns={"origin": "month"}), {}


def triangle(long, truth):
    outturn = truth.assign(origin="Outturn", model="", value=truth["actual"])
    return wide(pd.concat([long, outturn]), ["series", "model", "origin"], "target"), {}


def turned(long, truth):
    return wide(long, ["series", "model", "target", "actual"], "origin"), {}


def repeating(long, truth):
    month = pd.PeriodIndex(truth["target"], freq="M")
    past = truth.assign(origin=(month + 1).astype(str), value=truth["actual"], model="alpha")
    return pd.concat([long, past])[[*KEYS, "value"]], {}


def two_rounds(long, truth):
    early = long.assign(origin=long["origin"] + "-03", value=long["value"] + 5)
    return pd.concat([long.assign(origin=long["origin"] + "-28"), early]).drop(columns="h"), {}


def quantile_rows(long, truth):
    parts = [long.assign(quantile=q, value=long["value"] + 9 * (q - 0.5)) for q in LEVELS]
    return pd.concat(parts), {}


def quantile_columns(long, truth):
    table = wide(long, ["series", "origin", "target", "actual"])
    for model in set(long["model"]):
        for q in LEVELS:
            table[f"{model}-q-{100 * q:.0f}"] = table[model] + 9 * (q - 0.4)
    return table, {}


def two_keys(long, truth):
    parts = long["series"].str.split("/", expand=True)
    return long.drop(columns="series").assign(Land=parts[0], Ware=parts[1]), {}


SHAPES = {
    "long": lambda long, truth: (long, {}),
    "wide": lambda long, truth: (wide(long, ["series", "origin", "target", "actual"]), {}),
    "horizon and target": lambda long, truth: (long.drop(columns="origin"), {}),
    "horizon and origin": lambda long, truth: (long.drop(columns="target"), {}),
    "horizons in words": lambda long, truth: (
        long.drop(columns=["origin", "h"]).assign(wann=long["h"].astype(str) + " months ahead"),
        {},
    ),
    "outcomes apart": lambda long, truth: (long.drop(columns="actual"), {"outcomes": truth}),
    "rows of outcomes": lambda long, truth: (
        pd.concat([long, truth.assign(model="actual", value=truth["actual"])])[[*KEYS, "value"]],
        {},
    ),
    "a column per horizon, rows are targets": by_target,
    "a column per horizon, rows are origins": by_origin,
    "triangle": triangle,
    "triangle turned": turned,
    "rounds that repeat the past": repeating,
    "two rounds a month": two_rounds,
    "quantiles in rows": quantile_rows,
    "quantiles in columns": quantile_columns,
    "series by two columns": two_keys,
}


def as_long(archive):
    rows, cells, who = np.nonzero(archive.given)
    return pd.DataFrame(
        {
            "series": np.array(archive.series)[archive.cell_series[cells]],
            "origin": [archive.label(t) for t in archive.cell_origins[rows, cells].tolist()],
            "target": [archive.label(t) for t in archive.targets[rows, cells].tolist()],
            "model": np.array(archive.names)[who],
            "value": archive.forecasts[rows, cells, who],
            "actual": archive.actual[rows, cells],
        }
    )


def in_order(long):
    return long[[*KEYS, "value", "actual"]].sort_values(KEYS).to_numpy().tolist()


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(2, 4))
@pytest.mark.slow
def test_every_shape_gives_the_archive_back(shape, seed, size, horizons):
    series = ["north/tea", "north/rice", "south/tea"]
    long, truth = random_archive(seed, series, ["alpha", "beta", "gamma"][:size], horizons)
    table, options = SHAPES[shape](long, truth)
    with tempfile.TemporaryDirectory() as folder:
        file, layout = Path(folder) / "own.csv", Path(folder) / "layout.yaml"
        table.sample(frac=1, random_state=seed).to_csv(file, index=False)
        sources = Sources.of(file, Told(**options))
        sniffed = read_sources(sources, Told(**options))
        layout.write_text(to_yaml(sniffed.account.layout, sniffed.account.assumed))
        saved = read_sources(sources, Told(layout=layout, **options))
    assert in_order(as_long(sniffed.archive)) == in_order(long)
    assert in_order(as_long(saved.archive)) == in_order(long)
    assert saved.archive.delay == sniffed.archive.delay == 0
    assert not saved.account.assumed
