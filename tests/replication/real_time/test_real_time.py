import re
from dataclasses import replace

import numpy as np
import pytest

from corrcomb.estimators.autocorrelation import autocorrelations
from corrcomb.replication.paper.corrected import Recipe, correct
from corrcomb.replication.paper.table3 import table3
from corrcomb.replication.real_time import rules
from corrcomb.replication.real_time.forecast import outlook
from corrcomb.replication.spf.archive import bases_differ, load_survey, signals_at
from corrcomb.replication.spf.demo import Demo
from corrcomb.replication.spf.quarters import quarter
from corrcomb.replication.spf.vintages import FirstReleases

from support import diebold_mariano, rows_of, workbook


class CutAt:
    """A source as it stood on the day of a survey."""

    def __init__(self, source, survey):
        self.source, self.survey, self.synthetic = source, survey, source.synthetic

    def surveys(self, kind, variable):
        whole = self.source.surveys(kind, variable)
        return whole.select(whole.quarters <= self.survey)

    def first_releases(self, variable):
        growth = self.source.first_releases(variable).growth
        return FirstReleases({t: value for t, value in growth.items() if t < self.survey})


def issued(series, horizon, paper):
    """Every correction on offer, by rule and target."""
    ways = {
        (signal, guard): correct(series, Recipe(horizon, signal, guard), paper)
        for signal in signals_at(horizon)
        for guard in (False, True)
    }
    if horizon < 4:
        ways["default", True] = rules.DEFAULT_RULE.apply(series, horizon)
    return {key: series.mean[:, horizon] + way.factors * way.signal for key, way in ways.items()}


def cuts_that_change_a_forecast(source, paper, variable, horizon, growth=False):
    whole = load_survey(source, variable, growth=growth)
    final, cuts = issued(whole, horizon, paper), range(whole.origins[8, 0], whole.last_survey)
    changed = dict.fromkeys(final, 0)
    for survey in cuts:
        series = load_survey(CutAt(source, survey), variable, growth=growth)
        made = len(series.origins)
        for key, early in issued(series, horizon, paper).items():
            changed[key] += not np.array_equal(early[:made], final[key][:made], equal_nan=True)
    return {key: count / len(cuts) for key, count in changed.items()}


@pytest.mark.parametrize(
    "case", [*(("UNEMP", horizon) for horizon in range(5)), ("RGDP", 1, True)], ids=str
)
@pytest.mark.slow
def test_cutting_at_any_survey_changes_only_previous_error(fed, paper, case):
    for (signal, _), share in cuts_that_change_a_forecast(fed, paper, *case).items():
        assert share > 0.9 if signal == "previous-error" else share == 0


def test_a_cut_workbook_gives_the_forecast_that_is_later_scored(real, fed, fed_file, tmp_path):
    rows = rows_of(fed_file("meanLevel.xlsx"), "TBILL")["TBILL"]
    kept = [row for row in rows[1:] if row[:2] <= [2008, 4]]
    (tmp_path / "cut.xlsx").write_bytes(workbook({"TBILL": [rows[0], *kept]}))
    then = real("spf-forecast --file cut.xlsx --format csv").csv
    series = load_survey(fed, "TBILL")
    for h in range(4):
        ruled, row = rules.DEFAULT_RULE.apply(series, h), series.origins[:, 0] == quarter("2008Q4")
        later = (ruled.factors * ruled.signal)[row].item()
        assert then["correction"][h] == pytest.approx(later, rel=1e-12)
        assert later != 0
    assert then["consensus"].tolist() == kept[-1][3:8]
    assert then["correction"][4] == 0


def test_all_cells_of_the_authors_other_signals(real, reference):
    checked = 0
    for (variable, signal, horizon), rows in reference("authors_other_signals.csv").groupby(
        ["variable", "signal", "horizon"]
    ):
        table = real(
            f"spf-table --var {variable} --signal {signal} --horizon {horizon} --format csv"
        )
        cells = rows.melt(["variable", "signal", "horizon", "period"], var_name="gamma").merge(
            table.csv
        )
        assert cells["relative_rmsfe"].round(2).tolist() == cells["value"].tolist()
        checked += len(cells)
    assert checked == 495


def cell(real, options, period):
    table = real("spf-table --gamma 0 0.5 --format csv", options).csv
    return table.set_index(["period", "gamma"]).sort_index().loc[period]


@pytest.mark.parametrize(
    ("signal", "statistic", "p"),
    [("previous-error", -1.16191, 0.24877), ("nowcast-proxy", -0.57253, 0.56859)],
)
def test_diebold_mariano_on_the_survey_matches_r(real, fed, paper, signal, statistic, p):
    pane = correct(load_survey(fed, "UNEMP"), Recipe(1, signal), paper)
    before_covid = next(sample for sample in paper.samples if sample.name == "pre-covid")
    test = diebold_mariano(*pane.pair(0.5, before_covid.scores(pane.targets)), 2)
    assert test.statistic == pytest.approx(statistic, abs=5e-6)
    shown = cell(real, f"--var UNEMP --signal {signal}", "pre-covid")["dm_p"]["0.5"]
    assert shown == pytest.approx(p, abs=5e-6)


@pytest.mark.parametrize(
    ("variable", "period", "n", "rmsfe", "relative"),
    [("RGDP", "full-ex-covid", 215, 2.4444, 0.9955), ("INDPROD", "pre-covid", 80, 4.1911, 0.8433)],
)
def test_growth(real, variable, period, n, rmsfe, relative):
    row = cell(real, f"--growth --var {variable}", period)
    found = [row["n"]["0.5"], row["rmsfe"]["0.0"], row["relative_rmsfe"]["0.5"]]
    assert found == pytest.approx([n, rmsfe, relative], abs=5e-5)


def test_the_quarters_without_a_first_release_of_gdp(fed):
    growth = fed.first_releases("RGDP").growth
    lacking = [t for t in growth if np.isnan(growth[t]) and t <= quarter("2025Q4")]
    assert lacking == [quarter("1995Q4"), quarter("2025Q3"), quarter("2025Q4")]


@pytest.mark.parametrize(
    ("variable", "count", "share", "relative"),
    [("RGDP", 20, 0.955, 0.9036), ("INDPROD", 16, 0.918, 0.8133)],
)
def test_base_years(real, fed, paper, variable, count, share, relative):
    series = load_survey(fed, variable, paper.last_survey_of(variable))
    squares = np.nan_to_num(series.errors[:, 1] ** 2) * ~paper.inside(
        ["covid"], series.targets[:, 1]
    )
    rebased = bases_differ(series.base_changes, series.origins[:, 0], series.targets[:, 1] + 1)
    assert (squares[rebased] > 0).sum() == count
    assert squares[rebased].sum() / squares.sum() == pytest.approx(share, abs=5e-4)
    row = cell(real, f"--drop-rebased --var {variable}", "full-ex-covid")
    assert row["relative_rmsfe"]["0.5"] == pytest.approx(relative, abs=5e-5)


@pytest.mark.parametrize("horizon", range(5))
def test_a_signal_is_flagged_exactly_when_it_spans_two_bases(horizon):
    """With constant forecasts, a change of base is the only thing that can move a signal."""

    class Stepped(Demo):
        def surveys(self, kind, variable):
            whole = super().surveys(kind, variable)
            return replace(whole, values=np.outer(whole.quarters >= quarter("2000Q1"), np.ones(6)))

    series = replace(load_survey(Stepped(), "RGDP"), base_changes=[quarter("2000Q1")])
    for name in signals_at(horizon):
        errors, signal = series.errors[:, horizon], series.signal(name).values[:, horizon]
        exists = np.isfinite(errors + signal)
        moved = (errors != 0) | (signal != 0)
        assert series.rebased(name)[exists, horizon].tolist() == moved[exists].tolist()
        assert 0 < moved[exists].sum() < 11


def test_unemployment_errors_look_like_those_of_overlapping_forecasts(fed):
    errors = load_survey(fed, "UNEMP", quarter("2020Q1")).errors[:, 1]
    assert autocorrelations(errors, 3) == pytest.approx([0.50, 0.12, 0.06], abs=0.005)


def test_the_guard_tames_covid_without_excluding_it(fed, paper):
    pane = table3(fed, paper, ["UNEMP"], Recipe(guard=True)).panes["UNEMP"]
    score = pane.score(pane.factors, pane.targets >= quarter("1985Q1"))
    assert score["relative_rmsfe"] == pytest.approx(0.985, abs=5e-4)


def test_the_frozen_rule_is_the_best_on_data_to_2004_alone(fed):
    ranking = rules.rank_candidates(fed)
    assert rules.Rule(*ranking.iloc[0, :5]) == rules.DEFAULT_RULE
    assert ranking.equals(rules.rank_candidates(CutAt(fed, quarter("2005Q1"))))


def test_the_outlook_carries_the_hold_out_record(fed):
    cells, _ = rules.holdout(fed, None)
    assert (len(cells), set(cells["start"])) == (24, {"2005Q1"})
    record = outlook(load_survey(fed, "CPI")).frame["relative_rmsfe"][:4]
    assert record.tolist() == cells.query("variable == 'CPI'")["relative_rmsfe"].tolist()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("command", "hints"),
    [
        ("spf-table --var UNEMP", {"--signal"}),
        ("spf-table --var UNEMP --signal revision", set()),
        ("spf-table --var UNEMP --horizon 0 --config latest", {"--last-survey"}),
        ("spf-table --var CPI --horizon 0 --config latest", set()),
        ("spf-table --var RGDP", {"--signal", "--drop-rebased", "--last-survey"}),
        ("spf-table --var RGDP --drop-rebased --last-survey 2025Q3", {"--signal"}),
        ("spf-table --var RGDP --growth --signal nowcast-proxy", set()),
        ("spf-table --var TBILL --signal revision", {"historical"}),
        ("opt-table", {"--real-time"}),
        ("opt-table --real-time --horizon 2", set()),
        ("opt-table --real-time --var RGDP", {"Table"}),
    ],
)
def test_tables_name_the_option_to_try(real, command, hints):
    for text in (real(command).out, real(command, "--format csv").err):
        assert set(re.findall(r"(?:Try|Set)\s+([-\w]+)", text)) == hints


def test_real_time_table_4_is_the_engine_at_the_longer_lag(cli, real, shared):
    methods = "--format csv --method gls ols+hist"
    own = cli("backtest --lag 2", shared("reference/unemp_panel.csv"), methods).csv
    table = real("opt-table --real-time", methods).csv
    assert table["msfe"][7:].tolist() == pytest.approx(own["msfe"], abs=1e-8)


def test_the_audit_agrees_with_the_tables(real, fed_file):
    fed_file("ROUTPUTQvQd.xlsx")
    audit = real("audit --var RGDP --no-plot --format csv").csv
    assert len(audit) == 2 * 13 * 2
    assert (audit["known_in_time"] == (audit["signal"] != "previous-error")).all()
    assert (
        (audit["low"] <= audit["relative_rmsfe"]) & (audit["relative_rmsfe"] <= audit["high"])
    ).all()
    row = audit.query(
        "scale == 'growth' and signal == 'revision' and rule == 'guarded' and period == 'full'"
    )
    table = cell(real, "--var RGDP --growth --signal revision --guard", "full").loc["hist"]
    columns = ["n", "relative_rmsfe", "dm_p", "robust_p", "cw_p"]
    assert row[columns].iloc[0].tolist() == pytest.approx(table[columns].tolist(), rel=1e-12)


@pytest.mark.parametrize(("signal", "p"), [("nowcast-proxy", 0.006), ("revision", 0.011)])
def test_unemployment_errors_are_predictable_but_the_gain_is_not_significant(real, signal, p):
    row = cell(real, f"--var UNEMP --signal {signal}", "full-ex-covid").loc["0.5"]
    assert row["cw_p"] == pytest.approx(p, abs=5e-4)
    assert row["robust_p"] > 0.1


@pytest.mark.parametrize(
    "command", ["spf-table", "audit --no-plot", "spf-forecast", "opt-table", "tidy"]
)
def test_profits_always_carry_their_caveat(cli, command):
    assert "panel's own estimates" in cli(command, "--demo --var CPROF --format csv").message
