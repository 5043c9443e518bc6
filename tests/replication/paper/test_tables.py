"""The paper's tables on the Fed's files. A printed number must be met to its last digit."""

import numpy as np
import pandas as pd
import pytest

from corrcomb.replication.paper.table1 import bates, msfe_surface
from corrcomb.replication.paper.table3 import table3
from corrcomb.replication.spf.individuals import panel_archive, regulars
from corrcomb.replication.spf.quarters import quarter

from support import ROOT, rows_of, workbook

CPI_CELLS = {"full": (0.97, 0.9758), "post-2000": (0.97, 0.9776), "post-covid": (0.84, 0.8772)}


def test_table_1(cli):
    table = cli("bates1969 --format csv").csv
    assert list(table) == ["month", "es", "bj", "combined", "corrected"]
    corrected = [-2.375, -1.5, 22, 9.5, -13, -18, 2.75, -3.5, -8, -3.75, -7.25, -4]
    assert table["corrected"].tolist() == corrected
    result, msfe = bates(), [196.0833, 187.6667, 149.9792, 103.4648]
    assert list(result.msfe.values()) == pytest.approx(msfe, abs=5e-5)
    assert result.autocorrelation == pytest.approx(0.5350, abs=5e-5)
    surface = msfe_surface(np.array([1, 0, 0.5]), np.array([0, 0.5]))
    assert [*surface[:, 0], surface[2, 1]] == pytest.approx(msfe, abs=5e-5)
    assert cli("bates1969 --gamma 0 --format csv").csv.eval("combined == corrected").all()


def printed_values(exhibit):
    """The paper's numbers, which the package carries. Another test holds them to a second copy."""
    values = pd.read_csv(ROOT / "corrcomb" / "replication" / "paper" / "published" / "values.csv")
    return values[values["exhibit"] == exhibit].set_index("cell")["published"]


def test_table_3_scores_as_many_quarters_as_the_authors(real, reference):
    table, theirs = real("spf-table --format csv").csv, reference("paper_table3.csv")
    assert table.query("gamma == 'hist'")["n"].tolist() == theirs["n"].tolist()


def test_table_3(real):
    table, printed = real("spf-table --format csv").csv, printed_values("table3")
    columns = "variable,horizon,signal,period,start,end,n,gamma,rmsfe,relative_rmsfe,best,dm_p"
    assert ",".join(table) == columns + ",robust_p,cw_p"
    rows = table["variable"] + "/" + table["period"] + "/"
    values, bold = printed[rows + table["gamma"]].astype(float), printed[rows + "bold"]
    cells = table.assign(value=values.to_numpy(), bold=bold.to_numpy())
    assert len(cells) == 396
    missed = cells[cells["relative_rmsfe"].round(2) != cells["value"]]
    assert (set(missed["variable"]), set(missed["gamma"])) == ({"CPI"}, {"hist"})
    found = {row.period: (row.value, round(row.relative_rmsfe, 4)) for row in missed.itertuples()}
    assert found == CPI_CELLS
    other_bold = cells[cells["best"] != (cells["gamma"] == cells["bold"].astype(str))]
    assert other_bold[["variable", "period", "gamma", "best"]].to_numpy().tolist() == [
        ["UNEMP", "full-ex-covid", "0.4", False],
        ["UNEMP", "full-ex-covid", "0.5", True],
    ]


def test_the_authors_first_training_rule_gives_the_three_printed_cpi_cells(fed, paper):
    pane = table3(fed, paper, ["CPI"]).panes["CPI"]
    targets, errors, factors = pane.targets, pane.errors, pane.factors.copy()
    true_pairs = pane.scorable & (targets <= quarter("2019Q3"))
    for row in np.flatnonzero(targets >= quarter("2020Q1")):
        with_itself = np.nansum(
            errors[(targets >= quarter("2021Q4")) & (targets < targets[row])] ** 2
        )
        factors[row] = ((errors * pane.signal)[true_pairs].sum() + with_itself) / (
            (pane.signal**2)[true_pairs].sum() + with_itself
        )
    samples = {sample.name: sample for sample in paper.samples}
    for period, (printed, _) in CPI_CELLS.items():
        score = pane.score(factors, samples[period].scores(targets))
        assert round(score["relative_rmsfe"], 2) == printed


def test_changing_one_cell_changes_the_table(real, fed_file, tmp_path):
    sheets = rows_of(fed_file("meanLevel.xlsx"), "UNEMP")
    next(row for row in sheets["UNEMP"] if row[:2] == [2005, 1])[4] += 0.5
    (tmp_path / "altered.xlsx").write_bytes(workbook(sheets))
    table = "spf-table --var UNEMP --gamma 0.5 --format csv"
    before, after = real(table).csv, real(table, "--file altered.xlsx").csv
    moved = before["period"][before["rmsfe"] != after["rmsfe"]].tolist()
    assert (moved.count("pre-gfc"), moved.count("post-covid"), moved.count("pre-2000")) == (2, 1, 0)


def test_table_4(real):
    table, printed = real("opt-table --format csv").csv, printed_values("table4").astype(float)
    assert ",".join(table) == "method,n,msfe,relative_msfe,matched_relative_msfe,robust_p,dm_p"
    assert len(table) == 15
    for name in ("msfe", "relative_msfe"):
        assert table[name].round(4).tolist() == printed[table["method"] + "/" + name].tolist()
    assert set(table["n"][6:]) == {54}
    assert table["matched_relative_msfe"][0] == pytest.approx(0.8866, abs=5e-5)


def test_the_filled_panel_of_table_4(fed, reference):
    window = fed.surveys("individual", "UNEMP"), quarter("2000Q1"), quarter("2019Q4")
    panel = panel_archive(*window, regulars(*window, 70), 1)
    expected = reference("unemp_panel.csv", index_col=0)
    assert panel.labels(panel.has_forecast) == expected.index.tolist()
    filled = np.column_stack([panel.actual, panel.filled("previous")[:, 0]])
    assert filled == pytest.approx(expected.to_numpy(), abs=1e-9)


def test_a_users_file_goes_through_the_engine_of_table_4(cli, real, shared):
    methods = "--format csv --method ols ols+0.5 ols+hist gls nonneg gls-arma-1-0"
    own = cli("backtest", shared("reference/unemp_panel.csv"), methods).csv
    assert own["msfe"].tolist() == pytest.approx(
        real("opt-table", methods).csv["msfe"][7:], abs=1e-8
    )


def test_the_three_further_benchmarks(real):
    table = real(
        "opt-table --format csv --method dynamic,error-correction,correct-then-combine"
    ).csv
    assert table["msfe"][7:].tolist() == pytest.approx([0.168211, 0.144468, 0.189418], abs=5e-7)


def test_hindsight_factors_and_weights_over_time(real):
    best = real("opt-table --hindsight --format csv").csv.query("chosen_on == 'all'")
    assert best["gamma"].tolist() == pytest.approx([0.6633, 0.6846], abs=5e-5)
    detail = real("opt-table --detail --format csv").csv
    assert detail.filter(like="id-").sum(axis=1).to_numpy() == pytest.approx(1, abs=1e-12)
    assert detail.query("method == 'ols+hist'")["gamma"][:2].tolist() == [0.5, 0.5]
