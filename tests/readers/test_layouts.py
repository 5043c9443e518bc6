"""`inspect`, saved layouts, what is offered, and what stands beside a result."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import corrcomb
from corrcomb import InputError

from support import EXAMPLE, INPUTS, synthetic_panel, workbook

READING = INPUTS / "reading"
MONTHS = pd.date_range("2019", periods=48, freq="MS")
PLAN = (100 + 10 * synthetic_panel(48, (0.6, 0.4))).round(2).set_axis(["actual", "a", "b"], axis=1)
PLAN = PLAN.assign(month=MONTHS)


def msfe(data, **options):
    return corrcomb.backtest(data, "mean+0.5", **options).scores["msfe"].item()


@pytest.fixture
def saved(cli, tmp_path):
    PLAN.assign(note="fine").to_csv(tmp_path / "plan.csv", index=False)
    assert cli("inspect plan.csv --lag 2 --save plan.yaml").status == 0
    return tmp_path / "plan.yaml"


def test_inspect_gives_each_columns_role_with_its_basis_and_some_forecasts(cli):
    found = json.loads(
        cli("inspect", READING / "flag_column.csv", "--ignore on_target --format json").out
    )
    assert [[row[key] for key in ("column", "role", "basis")] for row in found["columns"]] == [
        ["month", "period", "evident"],
        ["actual", "outcome", "evident"],
        ["forecast", "forecast", "evident"],
        ["on_target", "ignored", "told"],
    ]
    assert list(found["examples"][0].values()) == ["", "2020-12", "2021-01", "forecast", 756, 1121]


def test_inspect_fits_the_terminal_and_cuts_no_name(cli):
    shown = cli("inspect", READING / "day_ahead.csv", "--lag 24").out
    assert max(map(len, shown.splitlines())) <= 80
    assert "..." not in shown


def test_a_saved_layout_is_followed_where_sniffing_would_differ(saved):
    later = PLAN.assign(b=PLAN["actual"] - PLAN["a"], note="")
    assert msfe(PLAN.assign(note=""), layout=saved) == msfe(PLAN, lag=2)
    assert msfe(later, layout=saved) == msfe(later, lag=2, forecasters=["a", "b"])
    assert msfe(later, layout=saved) != msfe(later, lag=2)
    assert msfe(later, layout=saved, lag=3) == msfe(later, lag=3, forecasters=["a", "b"])


def test_a_new_or_missing_column_is_refused_by_name(saved):
    with pytest.raises(InputError, match=r"(?s)has 'c', which its layout.*ignore=\['c'\]"):
        msfe(PLAN.assign(note="", c=1.0), layout=saved)
    with pytest.raises(InputError, match=r"lacks 'b'.*line 6.*Did you mean B2"):
        msfe(PLAN.assign(note="").rename(columns={"b": "B2"}), layout=saved)


def test_a_triangle_may_gain_a_round_and_a_period(cli, tmp_path):
    whole = pd.read_csv(READING / "triangle_turned.csv")
    whole.drop(columns="March 2018")[:-1].to_csv(tmp_path / "old.csv", index=False)
    assert cli("inspect old.csv --save old.yaml").status == 0
    assert msfe(whole, layout=tmp_path / "old.yaml") == msfe(whole)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version: 3", "version: 4", "has version 4"),
        ("version: 3", "", "has no version"),
        ("lag: 2", "lags: 2", "unknown key 'lags'. Did you mean lag"),
        ("lag: 2", "lag: soon", "at lag: .*integer"),
        ("lag: 2", "lag: 0", "from 1 to"),
        ("[a, b]", "[a, actual]", "'actual' has two roles"),
        ("[a, b]", "[a, {column: b, horizon: 2}]", "every column of forecasts a horizon"),
        ("[a, b]", "[]", "names no forecasts"),
        ("[a, b]", "[a, {column: b, forecaster: a}]", "the same forecaster and horizon"),
        ("[actual]", "[actual, sold]", "names two outcomes"),
        ("[actual]", "[{column: actual, horizon: 1}]", "an outcome has a horizon"),
        ("period: month", "origin: month", "an origin needs a period or a horizon"),
        ("[a, b]", "[a, b", "line 7: not valid YAML"),
        ("lag: 2", "lag: 2\nlag: 3", r"line \d+: 'lag' is given twice"),
        ("1 month", "monthly", "like `1 month`"),
    ],
)
def test_a_slip_in_an_edited_layout_is_named(saved, old, new, message):
    saved.write_text(saved.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        msfe(PLAN.assign(note=""), layout=saved)


def test_a_layout_may_be_pasted_with_no_break_spaces(saved):
    saved.write_text(saved.read_text().replace(" ", "\N{NO-BREAK SPACE}"), encoding="utf-8")
    assert msfe(PLAN.assign(note=""), layout=saved) == msfe(PLAN, lag=2)


def test_a_layout_never_replaces_a_table(cli, saved, tmp_path):
    before = (tmp_path / "plan.csv").read_bytes()
    assert cli("inspect plan.csv --save plan.csv").status == 2
    assert (tmp_path / "plan.csv").read_bytes() == before


def test_names_that_yaml_would_take_for_something_else(cli, tmp_path):
    PLAN.rename(columns={"a": "no", "b": "01"}).to_csv(tmp_path / "own.csv", index=False)
    assert cli("inspect own.csv --save own.yaml").status == 0
    assert msfe(tmp_path / "own.csv", layout=tmp_path / "own.yaml") == pytest.approx(msfe(PLAN))


def test_offers_keep_the_users_flags_and_awkward_names(cli, tmp_path):
    name = "-sold, in 'units'.csv " + "x" * 80
    PLAN.rename(columns={"actual": name}).to_csv(tmp_path / "my plan.csv", index=False)
    done = cli(
        ["backtest", "--method", "mean", "mean+0.5", "my plan.csv", "--lag", "2", "--format", "csv"]
    )
    assert (done.status, len(done.offers)) == (2, 3)
    results = [cli(shlex.split(line)[1:]).csv["msfe"][1] for line in done.offers]
    assert results[0] == pytest.approx(msfe(PLAN, lag=2))


@pytest.mark.slow
def test_what_was_assumed_stands_beside_the_result(cli, tmp_path, no_drawing):
    for command in ("backtest --report", "forecast", "fit"):
        shown = " ".join(cli(command, EXAMPLE).out.split())
        assert "Each forecast knew the outcome of 1 quarter" in shown or "If each" in shown
        assert "'no_change', 'ar1', 'ar2' are forecasts, by default" in shown
    assert (
        "knowing the quarter before" in (tmp_path / "results" / "backtest-example.html").read_text()
    )
    assert "Assumed" not in cli("backtest", EXAMPLE, "--lag 1 --forecasters ar1 ar2").out


@pytest.mark.parametrize("column", [{"exported": "2025-03-04"}, {"paid": MONTHS.shift(2)[::-1]}])
def test_no_date_is_dropped_in_silence(column):
    reading = corrcomb.backtest(PLAN.assign(**column), "mean").reading
    assert f"{next(iter(column))!r} is not needed, although it holds dates" in reading


def test_a_mistyped_period_is_named_by_its_row():
    text = PLAN.to_csv(index=False)
    with pytest.raises(InputError, match=r"line 16, field 4: 2200-03 lies far"):
        msfe(io.StringIO(text.replace("2020-03-01", "2200-03-01")))
    assert (
        "line 16, field 4"
        in corrcomb.backtest(io.StringIO(text.replace("2020-03", "2025-03"))).reading
    )


def test_a_proof_must_hold_in_every_series():
    error, own = PLAN["actual"] - PLAN["a"], synthetic_panel(48, seed=3)["f0"]
    parts = [PLAN.assign(unique_id=f"s{k}", c=error) for k in range(40)]
    parts[-1] = parts[-1].assign(c=np.where(np.arange(48) == 7, own, error))
    with pytest.raises(InputError, match="'c' is typically"):
        msfe(pd.concat(parts))
    assert "'c' (the error of 'a')" in corrcomb.backtest(pd.concat(parts[:-1]), "mean").reading


def test_a_near_copy_of_the_outcome_is_warned_of():
    assert (
        "linear equals the outcome" in corrcomb.backtest(READING / "near_copy.csv", "mean").reading
    )


def test_the_future_is_as_made_at_the_last_outcome():
    history, future = (pd.read_csv(READING / f"{name}.csv") for name in ("history", "future"))
    for data, options in (
        (READING / "history.csv", {"future": READING / "future.csv"}),
        (history, {"future": future}),
        (pd.concat([history, future]), {}),
        ([READING / "history.csv", READING / "future.csv"], {}),
    ):
        (row,) = corrcomb.forecast(data, "mean+0.5", **options).to_dict("records")
        assert (row["forecast"], row["origin"], row["horizon"]) == (
            pytest.approx(52.7),
            "2022-03",
            1,
        )
    with pytest.raises(InputError, match="not for a period after the last outcome"):
        corrcomb.forecast(history, future=future.assign(ds="2021-06"))


def test_nixtlas_predict_beside_its_cross_validation(shared):
    folder = shared("real-files")
    found = corrcomb.forecast(folder / "hotels.csv", "mean", future=folder / "hotels_future.csv")
    expected = pd.read_csv(folder / "hotels_future.csv").iloc[:, 2:].mean(axis=1)
    assert found["forecast"].tolist() == pytest.approx(expected.tolist())
    assert set(found["horizon"]) == set(range(1, 29))


@pytest.mark.slow
def test_a_file_for_each_forecaster_or_series_or_year(cli, tmp_path):
    one = PLAN[["month", "actual"]]
    folders = {
        "models": {name: one.assign(forecast=PLAN[name]) for name in "ab"},
        "columns": {name: one.assign(**{name: PLAN[name]}) for name in "ab"},
        "years": {"first": PLAN[:30], "second": PLAN[20:]},
        "shops": {"east": PLAN, "west": PLAN.assign(**PLAN[["actual", "a", "b"]] + 7)},
    }
    for folder, files in folders.items():
        (tmp_path / folder).mkdir()
        for name, table in files.items():
            table.to_csv(tmp_path / folder / f"{name}.csv", index=False)
        scores = cli("backtest --format csv --method mean+0.5", folder).csv
        assert scores["msfe"].item() == pytest.approx(msfe(PLAN))
        assert scores["n"].item() == (48 if folder == "shops" else 24)


def test_outcomes_may_lack_a_key_that_does_not_concern_them():
    both = pd.concat(
        [PLAN.assign(scenario_id=name, a=PLAN["a"] + k) for k, name in enumerate("xy")]
    )
    forecasts, truth = both.drop(columns="actual"), PLAN[["month", "actual"]]
    assert msfe(forecasts, outcomes=truth) == msfe(both, series="scenario_id")
    forecasts = forecasts.rename(columns={"scenario_id": "shop"})
    with pytest.raises(InputError, match=r"shared_outcomes=\['shop'\]"):
        msfe(forecasts, outcomes=truth)


def test_another_variables_columns_are_never_averaged_in():
    table = pd.DataFrame({"date": MONTHS, "max_old": PLAN["a"], "min_old": PLAN["b"] - 9})
    truth = pd.DataFrame({"date": MONTHS, "max_obs": PLAN["actual"], "min_obs": PLAN["actual"] - 9})
    with pytest.raises(InputError, match=r"actual='max_obs', forecasters=\['max_old'\]"):
        msfe(table, outcomes=truth)


def test_a_header_of_two_rows():
    rows = [[None, "Tea", None, "Rice", None], ["month", "actual", "plan", "actual", "plan"]]
    rows += [[m, y, a, y / 2, b / 2] for y, a, b, m in PLAN.to_numpy().tolist()]
    with pytest.raises(InputError, match=r"actual='Tea actual', forecasters=\['Tea plan'\]"):
        msfe(io.BytesIO(workbook({"Data": rows})))


def test_years_beside_the_dates_of_rounds():
    rows = [
        (f"{y}-03-15", y + h, y % 7 + 0.3, (y + h) % 7) for y in range(2000, 2020) for h in (0, 1)
    ]
    table = pd.DataFrame(rows, columns=["published", "projected_year", "value", "actual"])
    assert "horizons 0 to 1 from 'published'" in corrcomb.backtest(table, "mean").reading


@pytest.mark.parametrize("unit", ["s", "ms"])
def test_a_unix_time_is_neither_a_forecast_nor_offered_as_the_outcome(unit):
    frame = PLAN.assign(forecast_stamp=MONTHS.as_unit(unit).astype("int64") + 3600)
    assert msfe(frame) == msfe(PLAN)
    unnamed = frame.assign(stamp=frame["forecast_stamp"]).rename(columns={"actual": "sales"})
    with pytest.raises(InputError, match="actual='sales'") as refusal:
        msfe(unnamed)
    assert "actual='stamp'" not in str(refusal.value)


def test_whole_forecasts_dated_at_the_epoch_are_no_unix_times():
    frame = PLAN.assign(month=pd.date_range("1970", periods=48, freq="h"), b=PLAN["b"].round())
    assert msfe(frame) == msfe(frame, forecasters=["a", "b"])


@pytest.mark.parametrize(("ahead", "doubted"), [(2, False), (3, True)])
def test_a_column_of_horizons_is_doubted_only_if_the_origins_give_others(ahead, doubted, cli):
    frame = PLAN.assign(origin=MONTHS - pd.DateOffset(months=2), months_ahead=ahead)
    frame.to_csv("plan.csv", index=False)
    columns = json.loads(cli("inspect plan.csv --format json").out)["columns"]
    assert (columns[-1]["role"], columns[-1]["basis"] == "assumed") == ("ignored", doubted)


def test_a_few_rows_with_no_name_cost_those_rows_and_many_are_refused():
    frame = pd.concat([PLAN.assign(unique_id=name) for name in ("x", "y")], ignore_index=True)
    frame.loc[[50, 51], "unique_id"] = None
    assert msfe(frame) == msfe(frame.drop([50, 51]))
    frame.loc[45:65, "unique_id"] = None
    with pytest.raises(InputError, match="Fill in 'unique_id' on every row"):
        msfe(frame)


def first_lines(cli, *arguments):
    return " ".join(cli("backtest", *arguments).out.split("\n\n")[0].split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("setting", "value"), [("lag", 1), pytest.param("delay", 0, marks=pytest.mark.slow)]
)
def test_a_saved_assumption_stays_one_until_it_is_confirmed(setting, value, cli, tmp_path):
    table = PLAN.assign(a=PLAN["a"] + 30 * np.sin(np.arange(48) / 4))
    if setting == "delay":
        table = table.assign(origin=MONTHS - pd.DateOffset(months=1))
    table.to_csv("plan.csv", index=False)
    conditional = first_lines(cli, "plan.csv")
    confirmed = first_lines(cli, f"plan.csv --{setting} {value}")
    assert conditional.startswith("If ")
    assert not confirmed.startswith("If ")

    cli("inspect plan.csv --save own.yaml")
    cli("inspect plan.csv --layout own.yaml --save again.yaml")
    cli(f"inspect plan.csv --layout own.yaml --{setting} {value} --save told.yaml")
    text = (tmp_path / "own.yaml").read_text()
    edited = text.replace(f"assumed: [{setting}]\n", "")
    (tmp_path / "edited.yaml").write_text(edited)
    (tmp_path / "old.yaml").write_text(edited.replace("version: 3", "version: 2"))
    for name in ("own", "again"):
        assert first_lines(cli, f"plan.csv --layout {name}.yaml") == conditional
    for name in ("told", "edited", "old"):
        assert first_lines(cli, f"plan.csv --layout {name}.yaml") == confirmed
    assert first_lines(cli, f"plan.csv --layout own.yaml --{setting} {value}") == confirmed


def test_a_lag_that_the_user_has_changed_is_no_longer_assumed(cli, tmp_path):
    PLAN.to_csv("plan.csv", index=False)
    cli("inspect plan.csv --save own.yaml")
    path = tmp_path / "own.yaml"
    path.write_text(path.read_text().replace("lag: 1", "lag: 3"))
    assert msfe(PLAN, layout=path) == msfe(PLAN, lag=3)
    assert "Assumed" not in corrcomb.backtest(PLAN, layout=path).reading


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_layout_opens_with_its_lag_as_a_fact(version, tmp_path):
    lines = [
        "# Assumed: Each forecast knew the outcome of 1 month before (--lag, --blocks).",
        f"version: {version}",
        "period: month\noutcomes: [actual]\nforecasts: [a, b]\nstep: 1 month\nlag: 1",
    ]
    (tmp_path / "old.yaml").write_text("\n".join(lines))
    assert msfe(PLAN, layout=tmp_path / "old.yaml") == msfe(PLAN, lag=1)
    assert "Assumed" not in corrcomb.backtest(PLAN, layout=tmp_path / "old.yaml").reading
