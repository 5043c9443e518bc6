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


def test_the_surveys_mean_gives_the_papers_cells(real, fed, tmp_path):
    sheet = pd.read_excel(fed.folder / "meanLevel.xlsx", "UNEMP", engine="calamine")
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


def test_without_a_config_the_halves_make_up_the_whole(cli, tmp_path, forecasts):
    grid = cli("grid own.csv --name mine --plot --stars --format csv").csv
    n = grid.pivot_table(index=["variable", "horizon"], columns="period", values="n")
    assert (n["first-half"] + n["second-half"] == n["whole"]).all()
    assert (abs(n["first-half"] - n["second-half"]) <= 3).all()
    assert list(tmp_path.glob("results/mine-curves*.png"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
        r"\input{results/mine}\ref{tab:mine} \ref{tab:mine-2}\end{document}"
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
