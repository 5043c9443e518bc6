"""The paper's Table 3 on a user's own forecasts."""

import numpy as np
import pandas as pd
import pytest

from support import pdflatex, synthetic_archive


@pytest.fixture
def forecasts(tmp_path):
    frame = synthetic_archive(series=2, horizons=(1, 2))
    frame.to_csv(tmp_path / "own.csv", index=False)
    return frame


def test_the_surveys_mean_gives_the_papers_cells(real, fed_file, tmp_path):
    sheet = pd.read_excel(fed_file("meanLevel.xlsx"), "UNEMP", engine="calamine")
    quarters = [f"{year}Q{q}" for year, q in sheet[["YEAR", "QUARTER"]].astype(int).to_numpy()]
    mean = {"actual": sheet["UNEMP1"].shift(-1), "survey": sheet["UNEMP3"].shift(1)}
    pd.DataFrame({"quarter": quarters, **mean}).to_csv(tmp_path / "UNEMP.csv", index=False)
    own = real("spf-table --var UNEMP --no-write --format csv").csv
    from corrcomb.cli.main import run

    assert run(["grid", "UNEMP.csv", "--lag", "1", "--config", "paper", "--name", "own"]) == 0
    grid = pd.read_csv(tmp_path / "results" / "own.csv")
    columns = ["period", "start", "end", "n", "gamma", "rmsfe", "relative_rmsfe", "best"]
    pd.testing.assert_frame_equal(grid[columns], own[columns])


def test_fixed_factors_against_a_plain_calculation(cli, tmp_path, forecasts):
    (tmp_path / "mine.yaml").write_text(
        "exclusions: {odd: {start: 20, end: 24}}\nfactors: [0.25, 0.75]\n"
        "periods: {late: {start: 10, exclude: [odd]}}"
    )
    grid = cli("grid own.csv --config mine.yaml --format csv").csv
    forecasts["error"] = forecasts["y"] - forecasts[["a", "b", "c"]].mean(axis=1)
    forecasts["h"] = forecasts["ds"] - forecasts["cutoff"]
    fixed = grid[grid["gamma"] != "hist"]
    assert len(fixed) == 2 * 2 * 2
    for row in fixed.itertuples():
        cell = forecasts[(forecasts["unique_id"] == row.variable) & (forecasts["h"] == row.horizon)]
        error = cell.set_index("ds")["error"]
        corrected = error - float(row.gamma) * error.shift(row.horizon)
        scored = [t for t in error.index if t >= 10 and not 20 <= t <= 24]
        ratio = np.sqrt((corrected[scored] ** 2).sum() / (error[scored] ** 2).sum())
        assert (row.n, row.relative_rmsfe) == (len(scored), pytest.approx(ratio))


@pytest.mark.slow
def test_without_a_config_the_halves_make_up_the_whole(cli, tmp_path, forecasts):
    grid = cli("grid own.csv --name mine --plot --stars --format csv").csv
    n = grid.pivot_table(index=["variable", "horizon"], columns="period", values="n")
    assert (n["first-half"] + n["second-half"] == n["whole"]).all()
    assert (abs(n["first-half"] - n["second-half"]) <= 3).all()
    assert list(tmp_path.glob("results/mine-curves*.png"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
        r"\input{results/mine}\ref{tab:mine}\end{document}"
    )
    pdflatex(tmp_path, "paper.tex")
    assert "undefined" not in pdflatex(tmp_path, "paper.tex")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("extends: paper", "not on the file's calendar"),
        ("horizon: 7", "asks for horizon 7, and the file has 1, 2"),
        ("periods: {late: {start: 900}}", "None of the config's periods holds a target"),
        ("periods: {late: {start: 20, end: 10}}", "is reversed"),
    ],
)
def test_a_config_that_does_not_fit_the_file(cli, tmp_path, forecasts, settings, message):
    (tmp_path / "mine.yaml").write_text(settings)
    done = cli("grid own.csv --config mine.yaml")
    assert done.status == 2
    assert message in done.message


def errors_of(forecasts, series, horizon, outcome="y"):
    rows = forecasts[forecasts["unique_id"] == series]
    rows = rows[rows["ds"] - rows["cutoff"] == horizon].set_index("ds")
    return rows[outcome] - rows[["a", "b", "c"]].mean(axis=1)


def test_absolute_loss_gives_relative_mean_absolute_errors(cli, forecasts):
    grid = cli("grid own.csv --loss absolute --format csv").csv
    error = errors_of(forecasts, "s1", 1)
    expected = {
        str(k / 10): (error - k / 10 * error.shift()).abs().mean() / error[1:].abs().mean()
        for k in range(1, 11)
    }
    row = grid.query("variable == 's1' and horizon == 1 and period == 'whole'").set_index("gamma")
    assert row["relative_mae"].drop("hist").to_dict() == pytest.approx(expected)
    assert list(row.index[row["best"]]) == [min(expected, key=expected.get)]
    assert f"{expected['0.5']:.3f}" in cli("grid own.csv --loss absolute --digits 3").out
    squared = cli("grid own.csv --format csv").csv
    assert list(grid)[: squared.shape[1]] == list(squared)
    assert not np.allclose(grid["dm_p"], squared["dm_p"])


def test_variables_choose_the_series_and_misspelt_names_are_pointed_out(cli, tmp_path, forecasts):
    (tmp_path / "mine.yaml").write_text(
        "variables: [S1]\nlast_survey: {s00: 30}\n"
        "historical: {warm_up: {ss1: {factor: 0, through: 12}}}"
    )
    done = cli("grid own.csv --config mine.yaml --format csv")
    assert set(done.csv["variable"]) == {"s1"}
    assert (
        "last_survey names s00, but the file has no such series. Did you mean s0?" in done.message
    )
    assert "historical.warm_up names ss1" in done.message
    assert "variables leave out s0" in done.message


def test_the_historical_factor_learns_from_first_releases_and_is_scored_on_revised(cli, tmp_path):
    rng = np.random.default_rng(1)
    forecast, first = rng.normal(50, 5, 30), rng.normal(0, 1, 30).cumsum() / 2
    revised = first + rng.normal(0, 1, 30)
    periods = np.arange(1, 31)
    pd.DataFrame({"period": periods, "forecast": forecast}).to_csv(tmp_path / "f.csv", index=False)
    releases = [
        pd.DataFrame({"period": periods, "as_of": as_of, "actual": forecast + errors})
        for as_of, errors in ((periods, first), (100, revised))
    ]
    pd.concat(releases).to_csv(tmp_path / "y.csv", index=False)
    grid = cli("grid f.csv --outcomes y.csv --lag 1 --format csv").csv
    corrected = []
    for t in range(1, 30):
        lagged, later = first[: t - 1], first[1:t]
        factor = np.clip(later @ lagged / (lagged @ lagged), -1, 1) if t > 1 else 0.5
        corrected.append(revised[t] - factor * first[t - 1])
    (found,) = grid.query("period == 'whole' and gamma == 'hist'")["rmsfe"]
    assert found == pytest.approx(np.sqrt(np.mean(np.square(corrected))))


def test_the_notes_state_the_flags_that_shaped_the_table(cli, forecasts):
    notes = cli("grid own.csv --exclude 20..22 --window 15 --min-train 4 --format latex").out
    assert "Targets 20 to 22 are neither trained on nor scored." in notes
    assert "learns from the last 15 periods only" in notes
    assert "The first 4 forecasts of each series are not scored." in notes
