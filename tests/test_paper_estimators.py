"""The plain estimators give the paper's tables, and corrcomb's fast code agrees with them."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import paper_estimators as plain
import pytest
import yaml
from paper_estimators import COVID, quarter

import corrcomb

from support import ROOT

ROUNDING = 1e-9
"""Between two ways to the same closed form."""
SEARCH = 1e-6
"""A search on function values finds a minimum to about the square root of the rounding error."""

CRISIS = (quarter("2008Q3"), quarter("2009Q4"))
SPELLS = {
    "covid": {"start": "2020Q1", "end": "2021Q4"},
    "crisis": {"start": "2008Q3", "end": "2009Q4"},
}
PERIODS = {
    "full": ("1969Q1", "2100Q1", []),
    "full-ex-covid": ("1969Q1", "2100Q1", [COVID]),
    "pre-2000": ("1969Q1", "1999Q4", []),
    "post-2000": ("2000Q1", "2100Q1", []),
    "post-2000-ex-covid": ("2000Q1", "2100Q1", [COVID]),
    "pre-gfc": ("2000Q1", "2008Q4", []),
    "pre-covid": ("2000Q1", "2019Q4", []),
    "gfc-to-covid": ("2010Q1", "2019Q4", []),
    "post-covid": ("2022Q1", "2100Q1", []),
}
NEW_BASES_OF_RGDP = "1976Q1 1986Q1 1992Q1 1996Q1 1999Q4 2004Q1 2009Q3 2013Q3 2018Q3 2023Q4"
OFF_IN_PRINT = {
    ("CPI", "full"): 0.9758,
    ("CPI", "post-2000"): 0.9776,
    ("CPI", "post-covid"): 0.8772,
}
"""The three cells of Table 3's last column that docs/replication.md explains."""

read_answers = cache(plain.read_answers)


def sweep(quick, *choices):
    """Every combination of the choices. Those not in `quick` are marked slow."""
    assert set(quick) <= set(product(*choices))
    return [
        pytest.param(*case, marks=[] if case in quick else [pytest.mark.slow])
        for case in product(*choices)
    ]


def config(folder, **keys):
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump({"extends": "paper", "exclusions": SPELLS, **keys}))
    return path


def published(table):
    """The cells as the paper prints them."""
    values = pd.read_csv(next((ROOT / "corrcomb").rglob("values.csv")), dtype=str)
    return values[values["exhibit"] == table].set_index("cell")["published"]


def test_the_plain_file_imports_nothing_from_corrcomb():
    lines = (ROOT / "tests" / "paper_estimators.py").read_text().splitlines()
    imports = [line for line in lines if line.lstrip().startswith(("import ", "from "))]
    assert imports
    assert not [line for line in imports if "corrcomb" in line]


# Each equation, on made-up data


@pytest.fixture(scope="module")
def made_up():
    """Sixty years of three forecasters whose errors share a persistent part. The last is open."""
    rng = np.random.default_rng(1969)
    common = np.zeros(60)
    for t in range(1, 60):
        common[t] = 0.6 * common[t - 1] + rng.normal()
    y = 100 + rng.normal(size=60).cumsum()
    f = y[:, None] - common[:, None] - rng.normal(size=(60, 3)) * [0.5, 0.8, 1.2]
    frame = pd.DataFrame(
        {"year": range(1960, 2020), "actual": y, **dict(zip("abc", f.T, strict=True))}
    )
    frame.loc[59, "actual"] = np.nan
    return frame, y, f


def next_forecast(frame, method, lag):
    return corrcomb.forecast(frame, method, lag=lag)["forecast"].item()


def test_equation_9_gives_table_1():
    errors = dict(enumerate([2.75, -1, -2, 21, 20, -3, -19.5, -7, -7, -11.5, -9.5, -12, -10]))
    y = dict.fromkeys(errors, 0.0)
    f = {t: -error for t, error in errors.items()}
    after = plain.errors_of(y, plain.corrected(f, plain.lagged(errors, 1), 0.5))
    assert list(after.values())[1:4] == [-2.375, -1.5, 22]
    assert round(plain.msfe(errors, range(1, 13))) == 150
    assert round(plain.msfe(after, range(1, 13))) == 103


@pytest.mark.parametrize("lag", [1, 2])
def test_equation_9_corrected_mean(made_up, lag):
    frame, y, f = made_up
    mean = plain.mean_forecast({t: dict(enumerate(row)) for t, row in enumerate(f)})
    signal = plain.lagged(plain.errors_of(dict(enumerate(y)), mean), lag)
    expected = plain.corrected(mean, signal, 0.5)[59]
    assert next_forecast(frame, "mean+0.5", lag) == pytest.approx(expected, abs=ROUNDING)


@pytest.mark.parametrize("lag", [1, 2])
def test_equation_1_historical_factor(made_up, lag):
    frame, y, f = made_up
    e = dict(enumerate(y - f.mean(axis=1)))
    gamma = plain.historical_factor(e, plain.lagged(e, lag), range(60 - lag))
    expected = f[59].mean() + gamma * e[59 - lag]
    assert next_forecast(frame, "mean+hist", lag) == pytest.approx(expected, abs=ROUNDING)


@pytest.mark.parametrize("lag", [1, 2])
def test_equation_3_bates_granger_weights(made_up, lag):
    frame, y, f = made_up
    weights = plain.bates_granger_weights((y[:, None] - f)[: 60 - lag])
    assert next_forecast(frame, "ols", lag) == pytest.approx(weights @ f[59], abs=ROUNDING)


def test_equation_5_regression_gives_the_weights_of_equation_3(made_up):
    _, y, f = made_up
    free = np.linalg.lstsq(f[:, :2] - f[:, 2:], y - f[:, 2])[0]
    weights = plain.bates_granger_weights(y[:, None] - f)
    assert weights == pytest.approx([*free, 1 - free.sum()], abs=ROUNDING)


@pytest.mark.parametrize("lag", [1, 2])
def test_equation_6_hildreth_lu(made_up, lag):
    frame, y, f = made_up
    errors = (y[:, None] - f)[: 60 - lag]
    weights, gamma = plain.hildreth_lu(errors[lag:], errors[:-lag])
    expected = plain.gls_forecast(weights, gamma, f[59], y[59 - lag], f[59 - lag])
    assert next_forecast(frame, "gls", lag) == pytest.approx(expected, abs=SEARCH)


def test_equation_8_weights_for_a_known_covariance(made_up):
    frame, y, f = made_up
    omega = 0.6 ** np.abs(np.subtract.outer(range(59), range(59)))
    weights = plain.gls_weights((y[:, None] - f)[:59], omega)
    expected = plain.gls_forecast(weights, 0.6, f[59], y[58], f[58])
    assert next_forecast(frame, "gls-0.6", 1) == pytest.approx(expected, abs=ROUNDING)


# The tables under every choice, on a made-up survey


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A folder of workbooks like the Fed's, with late joiners, skipped surveys and blank rows."""
    rng = np.random.default_rng(2026)
    surveys = range(quarter("1996Q1"), quarter("2024Q1"))
    level = 100 + rng.normal(size=len(surveys) + 1).cumsum()
    joins = {1: 0, 2: 0, 3: 0, 4: 0, 5: 18, 6: 36}
    rows = []
    for k, when in enumerate(surveys):
        for who, joined in joins.items():
            if k < joined or (who > 1 and rng.random() < 0.06):
                continue
            values = level[k] + 0.4 * (level[k + 1] - level[k]) + rng.normal(0, 0.4, 6).cumsum()
            values[0] = level[k] + rng.normal(0, 0.01)
            if who > 1 and rng.random() < 0.04:
                values[:] = np.nan
            rows.append([when // 4, when % 4 + 1, who, *values])
    columns = ["YEAR", "QUARTER", "ID", *(f"RGDP{k}" for k in range(1, 7))]
    answers = pd.DataFrame(rows, columns=columns)
    folder = tmp_path_factory.mktemp("survey")
    answers.to_excel(folder / "Individual_RGDP.xlsx", sheet_name="RGDP", index=False)
    for kind in ("mean", "median"):
        consensus = answers.drop(columns="ID").groupby(["YEAR", "QUARTER"]).agg(kind).reset_index()
        consensus = consensus.drop(index=30)  # a survey that was never held
        consensus.to_excel(folder / f"{kind}Level.xlsx", sheet_name="RGDP", index=False)
    return folder


def assert_table3_agrees(fast, answers, **choices):
    for name, (first, last, unscored) in PERIODS.items():
        span = {"first": quarter(first), "last": quarter(last), "unscored": unscored}
        row = plain.table3_row(answers, **span, **choices)
        cells = fast[fast["period"] == name]
        assert set(cells["n"]) == {row.pop("n")}
        assert list(cells["relative_rmsfe"]) == pytest.approx(list(row.values()), abs=ROUNDING)


@pytest.mark.parametrize(
    ("consensus", "horizon", "real_time", "crisis", "rebased"),
    sweep(
        [("mean", 1, False, False, False), ("median", 2, True, True, True)],
        ["mean", "median"],
        [1, 2, 4],
        *[[False, True]] * 3,
    ),
)
def test_table_3_under_every_choice(
    survey, tmp_path, consensus, horizon, real_time, crisis, rebased
):
    historical = {
        "exclude": ["covid", "crisis"] if crisis else ["covid"],
        "warm_up": {"default": {"factor": 0.3, "through": "2001Q1"}},
    }
    fast = corrcomb.spf_table(
        "RGDP",
        consensus=consensus,
        horizon=horizon,
        signal="lagged-error" if real_time else "previous-error",
        drop_rebased=rebased,
        last_survey="2023Q3",
        config=config(tmp_path, historical=historical),
        data_dir=survey,
        offline=True,
    )
    assert_table3_agrees(
        fast,
        read_answers(survey / f"{consensus}Level.xlsx", "RGDP")[None],
        horizon=horizon,
        real_time=real_time,
        untrained=[COVID, CRISIS] if crisis else [COVID],
        warm_up_factor=0.3,
        warm_up_through=quarter("2001Q1"),
        last_survey=quarter("2023Q3"),
        new_bases=[quarter(text) for text in NEW_BASES_OF_RGDP.split()] if rebased else [],
    )


def assert_table4_agrees(fast, table):
    assert list(fast["method"]) == list(table)
    for row in fast.to_dict("records"):
        tolerance = SEARCH if row["method"] == "gls" else ROUNDING
        for column, expected in table[row["method"]].items():
            assert row[column] == pytest.approx(expected, rel=tolerance), row["method"]


@pytest.mark.parametrize(
    ("impute", "min_rows", "min_train", "crisis", "horizon", "real_time"),
    sweep(
        [("previous", 70, 24, False, 1, False), ("mean", 50, 16, True, 2, True)],
        ["previous", "mean", "none"],
        [50, 70],
        [16, 24],
        [False, True],
        [0, 1, 2],
        [False, True],
    ),
)
def test_table_4_under_every_choice(
    survey, tmp_path, impute, min_rows, min_train, crisis, horizon, real_time
):
    choices = {"impute": impute, "min_rows": min_rows, "min_train": min_train}
    timing = {"horizon": horizon, "real_time": real_time}
    path = config(tmp_path, optimal={**choices, "exclude": ["crisis"] if crisis else []})
    fast = corrcomb.opt_table("RGDP", config=path, data_dir=survey, offline=True, **timing)
    panel = read_answers(survey / "Individual_RGDP.xlsx", "RGDP")
    excluded = [CRISIS] if crisis else []
    assert_table4_agrees(fast, plain.table4(panel, excluded=excluded, **choices, **timing))


# The paper's tables, from the Fed's files


def papers_choices(variable):
    warm_up = (0.3, "1993Q3") if variable == "CPI" else (0.5, "1981Q1")
    return {
        "last_survey": quarter("2025Q4" if variable == "RGDP" else "2025Q3"),
        "warm_up_factor": warm_up[0],
        "warm_up_through": quarter(warm_up[1]),
    }


@pytest.mark.sweep
@pytest.mark.parametrize("variable", ["UNEMP", "RGDP", "INDPROD", "CPI"])
def test_the_plain_estimators_rebuild_table_3(fed_file, variable):
    path = fed_file("meanLevel.xlsx")
    answers = read_answers(path, variable)[None]
    printed = published("table3")
    for name, (first, last, unscored) in PERIODS.items():
        span = {"first": quarter(first), "last": quarter(last), "unscored": unscored}
        row = plain.table3_row(answers, **span, **papers_choices(variable))
        for factor in [*plain.FACTORS, "hist"]:
            if factor == "hist" and (variable, name) in OFF_IN_PRINT:
                assert round(row[factor], 4) == OFF_IN_PRINT[variable, name]
            else:
                assert f"{row[factor]:.2f}" == printed[f"{variable}/{name}/{factor}"]
    fast = corrcomb.spf_table(variable, data_dir=path.parent, offline=True)
    assert_table3_agrees(fast, answers, **papers_choices(variable))


def test_the_plain_estimators_rebuild_table_4(fed_file):
    path = fed_file("Individual_UNEMP.xlsx")
    table = plain.table4(read_answers(path, "UNEMP"))
    printed = published("table4")
    assert len(printed) == 2 * len(table) == 30
    for cell, text in printed.items():
        method, column = cell.split("/")
        assert f"{table[method][column]:.4f}" == text
    assert_table4_agrees(corrcomb.opt_table(data_dir=path.parent, offline=True), table)


@pytest.mark.slow
def test_the_plain_estimators_give_an_independent_calculation_of_18_variants(fed_file, reference):
    panel = read_answers(fed_file("Individual_UNEMP.xlsx"), "UNEMP")
    methods = ["mean+0.5", "ols", "ols+0.5", "gls"]
    for expected in reference("table4_variants.csv").to_dict("records"):
        choices = {key: expected[key] for key in ("impute", "min_rows", "min_train")}
        table = plain.table4(panel, methods=methods, **choices)
        for method in methods:
            assert table[method]["relative_msfe"] == pytest.approx(expected[method], abs=5e-5)
