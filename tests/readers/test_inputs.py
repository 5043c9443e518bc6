"""Tables that are easy to misread give the clean table's numbers, or a refusal with the cause."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import corrcomb
from corrcomb import InputError

from support import INPUTS, synthetic_panel, workbook

PLAIN, SALES = (8, 18.11781, 8.34789), (20, 38264.955, 33886.428)
RIGHT = {
    **dict.fromkeys(
        [
            "plain",
            "col_horizon",
            "col_variance",
            "col_bounds",
            "frame_fiscal_year",
            "index_newest_first",
            "step_biweekly",
            "step_fiscal_5253",
            "date_quarter_padded",
            "date_yy_mm_dd",
            "long_actual_rows",
            "long_extra_column",
            "id_then_ds",
            "hourly",
            "date_fy",
            "date_fiscal_span",
            "transposed",
            "no_period",
            "blank_corner",
        ],
        PLAIN,
    ),
    **dict.fromkeys(
        ["sales", "sales_bounds", "sales_dots", "sales_actuals", "sales_fiscal_periods"], SALES
    ),
    "step_halfyear": (36, 11.74979, 4.63156),
}


def numbers(data, **options):
    scores = corrcomb.backtest(data, ["mean", "mean+0.5"], **options).scores
    return scores["n"].iloc[0], *scores["msfe"]


def table(name):
    return pd.read_csv(INPUTS / f"{name}.csv")


@pytest.mark.sweep
@pytest.mark.parametrize("name", RIGHT)
def test_a_path_and_its_frame_give_the_right_numbers(name):
    for data in (INPUTS / f"{name}.csv", table(name)):
        assert numbers(data) == pytest.approx(RIGHT[name], rel=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("plain", "outcome 'actual'; period 'date', in steps of 1 month, 2022-01 to 2023-04"),
        ("plain", "1 series; lag 1. 2 forecasters: a, b."),
        ("col_horizon", "horizon 1 from 'horizon'"),
        ("col_variance", "Set aside: 'Variance' (the error of 'a')"),
        ("col_bounds", "Set aside: 'a-lo-90', 'a-hi-90' (an interval's bound)"),
        ("sales_bounds", "Set aside: 'Average' (the average of"),
        ("sales_bounds", "named like a bound (--forecasters)"),
        ("no_period", "the rows are taken in order"),
        ("step_biweekly", "in steps of 2 weeks"),
        ("future_zeros", "Warning: The last outcomes are zero (2023-02, 2023-03, 2023-04)"),
        ("cutoff_blocks", "horizons 1 to 12 from 'cutoff', origins 12 months apart"),
    ],
)
def test_every_command_says_how_the_file_was_read(cli, name, words):
    for command in ("backtest", "inspect", "fit --method mean"):
        assert words in cli(command, INPUTS / f"{name}.csv", "--format csv").message


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("date_no_year", "'24-Jan' is ambiguous.*no year"),
    ],
)
def test_refusals(name, message):
    for data in (INPUTS / f"{name}.csv", table(name)):
        with pytest.raises(InputError, match=message):
            corrcomb.backtest(data)


def test_the_remedies_work():
    assert numbers(table("sales_working_days"), ignore="working days") == pytest.approx(SALES)
    assert numbers(table("sales_working_days")) == pytest.approx(SALES)
    assert numbers(table("blank_corner"), actual="Real price") == pytest.approx(PLAIN)
    blank = table("future_zeros").replace(0.0, np.nan)
    assert numbers(blank, min_train=6) == pytest.approx((7, 10.07607, 6.91893), rel=1e-6)


def test_forecasters_and_ignore_overrule_every_guess(cli):
    def used(name, options):
        return cli("fit --method mean --format csv", INPUTS / f"{name}.csv", options).csv["term"]

    assert used("col_variance", "--forecasters a,Variance").tolist() == [
        "weight:a",
        "weight:Variance",
    ]
    assert used("col_horizon", "--forecasters horizon").tolist() == ["weight:horizon"]
    assert used("long_actual_rows", "--forecasters B").tolist() == ["weight:b"]
    assert used("long_extra_column", "--ignore a horizon").tolist() == ["weight:b"]


def test_two_series_are_not_stacked():
    by_series = corrcomb.backtest(INPUTS / "index_two_series.csv", "mean+0.5").by("series")
    assert by_series["series"].tolist() == ["s1", "s2"]
    assert by_series["msfe"][0] == pytest.approx(PLAIN[2], rel=1e-6)


def test_a_target_date_beats_an_origin():
    assert corrcomb.forecast(INPUTS / "origin_first.csv")["period"].tolist() == ["2023-04"]


def test_no_gain_is_claimed_on_a_random_walk_forecast_in_blocks():
    result = corrcomb.backtest(INPUTS / "cutoff_blocks.csv")
    assert set(result.detail["horizon"]) == set(range(1, 13))
    assert not result.conclusion.startswith("Correcting helped")


@pytest.mark.sweep
@pytest.mark.parametrize("where", ["corner", "far", "near", "other_sheet"])
def test_a_stray_cell_costs_neither_the_result_nor_memory(where):
    code = (
        "import corrcomb, sys; r = corrcomb.backtest(sys.argv[1], 'mean'); "
        "print(r.scores['msfe'].item()); "
        "print(*[line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line])"
    )
    if sys.platform != "linux":
        code = code.rpartition("; ")[0]
    command = [sys.executable, "-c", code, INPUTS / f"sales_stray_{where}.xlsx"]
    msfe, *kilobytes = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert float(msfe) == pytest.approx(SALES[1])
    assert all(int(peak) < 300_000 for peak in kilobytes)


@pytest.mark.sweep
@pytest.mark.parametrize("place", [(0, 9), (5, 7), (20, 2), (25, 1), (30, 12)])
@pytest.mark.parametrize("stray", ["check", 3.5])
def test_a_stray_cell_anywhere_near_the_table(place, stray):
    rows = [list(table("plain")), *table("plain").to_numpy().tolist(), *[[]] * 20]
    rows[place[0]] = [*[*rows[place[0]], *[None] * 12][: place[1]], stray]
    assert numbers(io.BytesIO(workbook({"Data": rows}))) == pytest.approx(PLAIN, rel=1e-6)


DAYS = pd.date_range("2019-01-01", periods=48, freq="MS")
CLEAN = (synthetic_panel(48) * 50 + 1000).round(1).set_axis(["actual", "a", "b", "c"], axis=1)
EXTRAS = {
    "row": lambda f: np.arange(48),
    "No.": lambda f: np.arange(1, 49),
    "Jahr": lambda f: DAYS.year,
    "mnth": lambda f: DAYS.month,
    "week": lambda f: DAYS.isocalendar().week.to_numpy(),
    "comment": lambda f: ["fine", "late", ""] * 16,
    "exported": lambda f: "2025-03-04",
    "horizon": lambda f: 1,
    "x1": lambda f: (f["actual"] - f["a"]).round(1),
    "x2": lambda f: (100 * (f["b"] / f["actual"] - 1)).round(2),
    "x3": lambda f: ((f["actual"] - f["c"]).abs() / f["actual"]).round(4),
    "x4": lambda f: f[["a", "b", "c"]].mean(axis=1).round(1),
    "x5": lambda f: (f["a"] - f["b"]).round(1),
    "x6": lambda f: (f["actual"] - f[["a", "b", "c"]].mean(axis=1)).round(1),
    "x7": lambda f: ((f["actual"] - f["b"]) ** 2).round(),
    "x8": lambda f: (0.7 * f["a"] + 0.3 * f["c"]).round(2),
    "a_lower": lambda f: f["a"] - 80,
    "Hi 95": lambda f: f["b"] * 1.1,
    "p10": lambda f: f["c"] - 60,
    "to date": lambda f: f["actual"].cumsum(),
    "price": lambda f: np.random.default_rng(0).choice([4.99, 5.49, 5.25], 48),
}
IMPLAUSIBLE = {"to date", "price"}
SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b %Y", "%b-%y", "%Y%m", "%Y-%m", "FY%y P%m"]


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from(list(EXTRAS)), unique=True, max_size=4),
    st.sampled_from(SPELLINGS),
    st.sampled_from(["date", "Month", "period", "ds"]),
    st.randoms(),
)
@pytest.mark.slow
def test_irrelevant_columns_order_and_spelling_never_change_the_numbers(extras, form, name, random):
    frame = CLEAN.assign(**{name: DAYS.strftime(form)}, **{k: EXTRAS[k](CLEAN) for k in extras})
    columns = random.sample(list(frame), len(frame.columns))
    text = frame.iloc[random.sample(range(48), 48)][columns].to_csv(index=False)
    for data in (io.StringIO(text), pd.read_csv(io.StringIO(text))):
        if odd := IMPLAUSIBLE.intersection(extras):
            with pytest.raises(InputError, match=f"(?s)'({'|'.join(odd)})' is typically.*ignore="):
                numbers(data)
        else:
            assert numbers(data) == pytest.approx(numbers(CLEAN), rel=1e-12)


def test_unnamed_bounds_are_not_taken_for_two_forecasters_and_their_average():
    frame = CLEAN[["actual", "a"]].assign(worst=CLEAN["a"] * 0.9, best=CLEAN["a"] * 1.1)
    assert numbers(frame) == pytest.approx(numbers(CLEAN[["actual", "a"]]))
    width = np.linspace(10, 90, 48)
    with pytest.raises(InputError, match="'a' lies midway between 'worst' and 'best'"):
        numbers(frame.assign(worst=CLEAN["a"] - width, best=CLEAN["a"] + width))


def test_prophets_components_are_set_aside():
    parts = {"trend": CLEAN["b"], "yearly": CLEAN["a"] - CLEAN["b"], "multiplicative_terms": 0.0}
    parts |= {"xmas": CLEAN["c"], "xmas_lower": CLEAN["c"], "xmas_upper": CLEAN["c"]}
    frame = pd.DataFrame({"ds": DAYS, **parts, "yhat": CLEAN["a"], "y": CLEAN["actual"]})
    assert numbers(frame) == pytest.approx(numbers(CLEAN[["actual", "a"]]))


def test_being_flat_small_or_poor_is_no_reason_to_drop_a_forecaster():
    rng = np.random.default_rng(0)
    sales = CLEAN.assign(budget=1700.0, Max=CLEAN["a"] + rng.normal(0, 300, 48))
    assert list(corrcomb.fit(sales, "mean").weights.index) == ["a", "b", "c", "budget", "Max"]
    returns = pd.DataFrame(rng.normal(size=(60, 3)) * [1, 0.01, 0.3], columns=["y", "a", "b"])
    assert len(corrcomb.fit(returns.assign(zero=0.0), "mean").weights) == 3
    assert len(corrcomb.fit(returns.assign(miss=returns.eval("y - a")), "mean").weights) == 2
    with pytest.raises(InputError, match="is arithmetic of other columns"):
        corrcomb.fit(returns.assign(k=returns.eval("y - a")), "mean")


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(2, 7), st.integers(9, 40), st.sampled_from([0, 1]))
@settings(max_examples=60)
def test_coarsely_rounded_forecasts_are_not_mistaken_for_arithmetic(seed, size, length, decimals):
    panel = synthetic_panel(length, [1 / size] * size, seed=seed).round(decimals)
    assert len(corrcomb.fit(panel, "mean").weights) == size


FISCAL_MONTHS = pd.Timestamp("2019-01-26") + pd.to_timedelta(np.cumsum([28, 35, 28] * 16), "D")
BERLIN = pd.date_range("2024-10-26", periods=48, freq="h", tz="Europe/Berlin")
NEW_YORK = pd.date_range("2024-03-09", periods=48, freq="h", tz="America/New_York")
CALENDARS = {
    "4-4-5": {"date": FISCAL_MONTHS},
    "13 periods": {"period": [f"FY{20 + k // 13} P{k % 13 + 1:02}" for k in range(48)]},
    "fiscal year and period": {"FY": 2020 + np.arange(48) // 12, "Period": np.arange(48) % 12 + 1},
    "twice a month": {"date": pd.date_range("2020", periods=48, freq="SMS")},
    "four weeks": {"date": pd.date_range("2020", periods=48, freq="28D")},
    "five years": {"year": 1785 + 5 * np.arange(48)},
    "ten minutes": {"time": pd.date_range("2020", periods=48, freq="10min")},
    "autumn, with offsets": {"time": BERLIN},
    "autumn, local": {"time": BERLIN.tz_localize(None)},
    "spring, with offsets": {"time": NEW_YORK},
    "spring, local": {"time": NEW_YORK.tz_localize(None)},
    "days, with offsets": {"date": pd.date_range("2024-03", periods=48, tz="Europe/London")},
    "date and hour": {
        "date": ["2024-01-01"] * 24 + ["2024-01-02"] * 24,
        "hour": [*range(1, 25)] * 2,
    },
    "week number and date": {
        "week": (np.arange(48) + 30) % 52 + 1,
        "start": pd.date_range("2020-07-27", periods=48, freq="7D"),
    },
    "origin and target": {"forecast_date": DAYS.shift(-1), "date": DAYS},
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", CALENDARS)
def test_the_step_comes_from_the_data(name):
    frame = pd.DataFrame(CALENDARS[name]).join(CLEAN)
    for data in (frame, io.StringIO(frame.to_csv(index=False)), frame[::-1]):
        assert numbers(data) == pytest.approx(numbers(CLEAN), rel=1e-12)


def test_holidays_stay_gaps_unless_they_are_closed(cli, tmp_path):
    days = pd.bdate_range("2024-01-01", periods=50).delete([30, 40])
    CLEAN.set_axis(days.rename("date")).to_csv(tmp_path / "own.csv")
    kept = cli("backtest own.csv --method mean mean+0.5 --format csv")
    assert "2 business days" in kept.message
    assert "--close-gaps" in kept.message
    assert kept.csv["msfe"][1] != pytest.approx(numbers(CLEAN)[2])
    closed = cli("backtest own.csv --method mean mean+0.5 --format csv --close-gaps").csv
    assert closed["msfe"][1] == pytest.approx(numbers(CLEAN)[2])


def test_a_mostly_empty_calendar_is_refused_unless_the_gaps_are_real():
    summers = [f"{2000 + k // 3}-0{6 + k % 3}" for k in range(48)]
    frame = CLEAN.assign(month=summers)
    with pytest.raises(InputError, match=r"(?s)135 of 183 periods empty.*gaps=False.*gaps=True"):
        numbers(frame)
    assert numbers(frame, close_gaps=True) == pytest.approx(numbers(CLEAN))
    assert numbers(frame, close_gaps=False)[2] != pytest.approx(numbers(CLEAN)[2])


def test_a_unit_overrules_the_step():
    fortnights = table("step_biweekly")
    assert numbers(fortnights, unit="week", lag=2) == pytest.approx(PLAIN, rel=1e-6)


def test_names_that_differ_only_in_letter_case():
    long = CLEAN.assign(date=DAYS).melt("date")
    long.loc[::5, "variable"] = long["variable"].str.upper()
    assert numbers(long) == pytest.approx(numbers(CLEAN))
    assert numbers(CLEAN.rename(columns={"b": "A"})) == pytest.approx(numbers(CLEAN))


def test_several_series_with_periods_across():
    frame = table("index_two_series").drop(columns="Unnamed: 0")
    across = frame.melt(["unique_id", "ds"], var_name="line").pivot(
        index=["unique_id", "line"], columns="ds", values="value"
    )
    assert numbers(io.StringIO(f"Plan\n\n{across.to_csv()}")) == pytest.approx(numbers(frame))


@pytest.mark.parametrize(
    "options",
    [
        {"weights": [0.5, 0.3, 0.2]},
        {"weights": {"a": "half"}},
        {"actual": ["actual"]},
        {"lag": "2"},
        {"lag": 1.5},
        {"known": [None]},
        {"impute": 3},
        {"decimal": ";"},
        {"date_order": ["dmy"]},
        {"close_gaps": "yes"},
        {"outcomes": 3},
        {"exclude": {"a": 1}},
        {"methods": [3]},
        {"data": [[1, 2], [3, 4]]},
        {"data": CLEAN["a"]},
        {"data": None},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_wrong_type_is_an_input_error(options):
    with pytest.raises(InputError):
        corrcomb.backtest(**{"data": CLEAN} | options)
