"""Ledgers: which periods are zero, which are missing, and which are still open."""

import datetime
import io
import re

import numpy as np
import pandas as pd
import pytest

from corrcomb import InputError
from corrcomb.api.options import prepare
from corrcomb.notes import Severity, severity

DAYS = pd.date_range("2023-01-01", "2024-06-30")
MONTHS = pd.period_range("2023-01", "2024-07", freq="M").astype(str)


def sales(rates, seed=0, days=DAYS):
    """Return a row for each item and day. An item sells on the share of days that is its rate."""
    rng = np.random.default_rng(seed)
    parts = []
    for item, rate in rates.items():
        sold = rng.integers(10, 30, len(days)) * (rng.random(len(days)) < rate)
        parts.append(pd.DataFrame({"item": item, "date": days, "actual": sold}))
    return pd.concat(parts, ignore_index=True)


def events(rates, **more):
    return sales(rates, **more).query("actual > 0")


def plan_for(items, periods=MONTHS):
    plan = pd.MultiIndex.from_product([items, periods], names=["item", "period"]).to_frame(False)
    return plan.assign(forecast=np.random.default_rng(1).uniform(50, 500, len(plan)))


def sums(ledger):
    """Return the outcomes by item and month as pandas sums them, with NaN where no rows are."""
    months = ledger["date"].dt.strftime("%Y-%m")
    return ledger.groupby(["item", months])["actual"].sum().unstack().reindex(columns=MONTHS) * 1.0


class Read:
    """The outcomes that are scored, by item and period, and the notes on them."""

    def __init__(self, ledger, plan=None, **options):
        plan = plan_for(ledger["item"].unique()) if plan is None else plan
        usual = {"series": "item", "forecasters": "forecast", "aggregate": "sum", "lag": 1}
        reading, _ = prepare(plan, {"outcomes": ledger, **usual, **options})
        self.archive = archive = reading.archive
        rows, cells = np.nonzero(archive.has_forecast)
        items = np.array(archive.series)[archive.cell_series[cells]]
        periods = [str(archive.called(target)) for target in archive.targets[rows, cells]]
        self.outcomes = pd.Series(archive.actual[rows, cells], [items, periods]).unstack()
        self.notes = " ".join(reading.notes)
        self.warnings = " ".join(n for n in reading.notes if severity(n) is Severity.WARNING)

    def check(self, expected):
        pd.testing.assert_frame_equal(self.outcomes, expected, check_names=False)


def with_row(ledger, item, date, sold=3):
    row = pd.DataFrame({"item": [item], "date": [pd.Timestamp(date)], "actual": [sold]})
    return pd.concat([ledger, row], ignore_index=True)


def without(ledger, item, first, last):
    return ledger[~(ledger["item"].str.match(item) & ledger["date"].between(first, last))]


SLOW = dict.fromkeys("ABCDEFGH", 0.03) | {"Z": 1}


def test_a_month_without_a_sale_is_zero_and_the_zeros_are_counted():
    found = Read(events(SLOW))
    found.check(sums(sales(SLOW)))
    zeros = (sums(sales(SLOW)) == 0).sum().sum()
    assert zeros > 40
    assert f"through 2024-06-30 (through=). In {zeros} cases, a series has no" in found.notes
    assert not found.warnings


def test_absent_missing_leaves_such_months_out():
    found = Read(events(SLOW), absent="missing")
    found.check(sums(events(SLOW)))
    assert "Not scored, as The table of outcomes has no rows there" in found.notes


def test_the_first_screen_gives_the_zeros_and_the_date(cli):
    events(SLOW).to_csv("ledger.csv", index=False)
    plan_for(list(SLOW)).to_csv("plan.csv", index=False)
    done = cli("backtest plan.csv --outcomes ledger.csv --aggregate sum")
    zeros = (sums(sales(SLOW)) == 0).sum().sum()
    assert (
        f"ledger.csv is taken as complete through 2024-06-30 (--through). In {zeros} cases, a "
        "series has no rows in a period with a forecast, which counts as zero (--absent)."
    ) in " ".join(done.out.split())


@pytest.mark.sweep
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 40))]
)
def test_zero_rows_change_nothing_and_every_sale_is_used_or_named(seed):
    rng = np.random.default_rng(seed)
    rates = {f"i{k}": rng.choice([0.02, 0.05, 0.2, 0.5]) for k in range(rng.integers(4, 12))}
    last = str(rng.choice(["2024-06-30", "2024-06-11", "2024-05-31", "2024-07-02"]))
    days = [pd.date_range, pd.bdate_range][seed % 2]("2022-10-01", last)
    whole = sales(rates | {"unplanned": 0.9}, seed, days)
    whole.loc[whole["date"] == days[-1], "actual"] += whole["item"] == "unplanned"
    whole = whole.sample(frac=1, random_state=seed)
    periods = MONTHS if seed % 3 else pd.date_range("2023-01-02", "2024-07-08", freq="7D").date
    plan = plan_for(list(rates), periods).sample(frac=0.95, random_state=seed).sort_index()

    dense, sparse = Read(whole, plan), Read(whole[whole["actual"] > 0], plan)
    sparse.check(dense.outcomes)
    np.testing.assert_array_equal(sparse.archive.actual, dense.archive.actual)
    assert (sparse.outcomes == 0).any().any() or seed % 3
    for found in (dense, sparse):
        named = re.findall(r"[:;] ([\d,]+) (?:in open|in periods with no|of series)", found.notes)
        left_out = sum(int(amount.replace(",", "")) for amount in named)
        assert found.outcomes.sum().sum() + left_out == whole["actual"].sum()


METERS = {
    "one meter": events({"A": 1}),
    "three meters": events(dict.fromkeys("ABC", 1)),
    "a meter that drops days": events({"A": 0.85, "B": 1}),
    "working days": events(dict.fromkeys("AB", 1), days=pd.bdate_range("2023", "2024-06-30")),
    "hours": events({"A": 1}, days=pd.date_range("2023", "2024-06-30 23:00", freq="8h")),
    "months": events(dict.fromkeys("AB", 1), days=pd.date_range("2023", "2024-06", freq="MS")),
    "a meter among slow items": events({"A": 1, "B": 0.3, "C": 0.3, "D": 0.4}),
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", METERS)
def test_a_meters_outage_is_no_zero_unless_the_user_says_so(kind):
    ledger = without(METERS[kind], "A", "2023-09-01", "2023-09-30 23:00")
    expected = sums(ledger)
    found = Read(ledger)
    found.check(expected)
    assert re.search(r"looks like an outage: 2023-09.*absent='zero'", found.warnings)
    expected.loc["A", "2023-09"] = 0
    Read(ledger, absent="zero").check(expected)


def test_a_month_that_the_whole_ledger_lacks_is_no_zero():
    ledger = without(events(SLOW), ".", "2023-09-01", "2023-09-30")
    assert Read(ledger).outcomes["2023-09"].isna().all()


def test_an_item_that_stopped_selling_is_zero_from_then_on():
    ledger = without(events({"A": 0.6, "B": 0.5, "C": 1}), "A", "2024-02-10", "2025")
    assert Read(ledger).outcomes.loc["A", "2024-03":"2024-06"].tolist() == [0] * 4


def test_a_ledger_by_month_or_by_day_has_zeros_too():
    monthly = sales(dict.fromkeys("ABCDEF", 0.7), days=pd.date_range("2023", "2024-06", freq="MS"))
    Read(monthly.query("actual > 0")).check(sums(monthly))
    daily = sales({"A": 0.8, "B": 0.5, "C": 1}, days=DAYS[:90])
    plan = plan_for(list("ABC"), DAYS[:90].date)
    Read(daily.query("actual > 0"), plan).check(Read(daily, plan).outcomes)


def test_only_periods_that_the_ledger_covers_are_zero():
    ledger = events(SLOW).query("date >= '2023-03-20'")
    found = Read(ledger)
    assert found.outcomes[["2023-01", "2023-02", "2024-07"]].isna().all().all()
    assert found.outcomes["2023-03"].equals(sums(ledger)["2023-03"])
    assert "no rows for many days of 2023-03." in found.warnings


def test_a_long_usual_wait_does_not_close_a_month_that_the_ledger_never_entered():
    dates = pd.date_range(end="2024-06-28", periods=14, freq="40D")
    dates = dates.union(dates - pd.Timedelta(days=2))
    assert Read(events({"A": 1}, days=dates)).outcomes["2024-07"].isna().all()


def test_an_outage_within_a_month_is_warned_of():
    ledger = without(METERS["three meters"], "B", "2023-09-05", "2023-09-20")
    assert "no rows for many days of 2023-09 of B." in Read(ledger).warnings


def test_a_row_of_group_names_is_not_a_ledgers_header():
    text = events(SLOW).to_csv(index=False, header=["item", "date", "sold"])
    found = Read(io.StringIO(f"Details,,Values\n{text}"), plan_for(list(SLOW)))
    found.check(sums(sales(SLOW)))


def test_an_empty_cell_is_never_zero():
    ledger = events(SLOW)
    month = sums(ledger).loc["A"].isna().idxmax()
    found = Read(with_row(ledger, "A", f"{month}-15", np.nan), absent="zero")
    assert np.isnan(found.outcomes.loc["A", month])


@pytest.mark.parametrize("absent", [None, "zero"])
def test_an_item_that_the_ledger_never_mentions_is_named_and_has_no_zeros(absent):
    ledger = events(SLOW).replace({"item": {"B": "B-new"}})
    found = Read(ledger, plan_for(list(SLOW)), absent=absent)
    assert found.outcomes.loc["B"].isna().all()
    assert "no outcome for it: B. Only the ledger has B-new." in found.warnings


def test_one_item_picked_by_where_has_the_same_outcomes():
    Read(events(SLOW), where={"item": "C"}).check(sums(sales(SLOW)).loc[["C"]])


def test_outcomes_in_rows_of_their_own_have_zeros_too():
    ledger = events(SLOW).rename(columns={"actual": "value"}).assign(model="actual")
    plan = plan_for(list(SLOW)).rename(columns={"forecast": "value"}).assign(model="plan")
    plan["date"] = pd.to_datetime(plan.pop("period"))
    options = {"series": "item", "aggregate": "sum", "unit": "month", "lag": 1}
    archive = prepare(pd.concat([plan, ledger]), options)[0].archive
    np.testing.assert_array_equal(archive.actual.T, sums(sales(SLOW)))


def test_zeros_before_the_plan_serve_the_naive_forecast():
    plan = plan_for(list(SLOW), MONTHS[6:])
    history = Read(events(SLOW), plan).archive.history
    june = history.targets == history.targets.min() + 5
    before = pd.Series(history.values[june]).groupby(history.series[june]).first()
    assert before.tolist() == sums(sales(SLOW))["2023-06"].tolist()


@pytest.mark.parametrize(
    ("last", "later"),
    [
        ("2024-06-11", ["2024-07-15"]),
        ("2024-06-11", ["2024-06-30"]),
        ("2024-06-28", ["2024-07-01"]),
        ("2024-06-11", ["2024-07-01", "2024-07-02"]),
        ("2024-06-11", ["2024-07-15", "2024-08-15", "2042-06-11"]),
    ],
)
def test_post_dated_rows_do_not_close_the_month(last, later):
    ledger = events(dict.fromkeys("AB", 1)).query("date <= @last")
    expected = sums(ledger).assign(**{"2024-06": np.nan})
    for date in later:
        ledger = with_row(ledger, "A", date)
    found = Read(ledger)
    found.check(expected)
    assert f"complete through {last}" in found.notes
    assert re.search(f"post-dated: {len(later)} rows?, from {later[0]}", found.notes)


def test_one_row_for_tomorrow_does_not_close_a_busy_ledger():
    ledger = events({f"i{k}": 1 for k in range(12)}).query("date < '2024-06-30'")
    assert Read(with_row(ledger, "i0", "2024-06-30")).outcomes["2024-06"].isna().all()


def test_a_zero_on_the_last_day_still_closes_the_month():
    ledger = events({"A": 1}).query("date <= '2024-06-24'")
    Read(with_row(ledger, "A", "2024-06-30", 0)).check(sums(ledger))


def test_a_ledger_that_resumes_after_a_holiday_is_not_post_dated():
    ledger = without(events(dict.fromkeys("ABC", 1)), ".", "2024-06-24", "2024-06-28")
    Read(ledger).check(sums(ledger))


@pytest.mark.parametrize(
    ("rate", "stop"), [(1, "06-04"), (1, "06-30"), (0.9, "06-20"), (0.6, "06-04")]
)
def test_a_late_feed_is_open_though_it_has_skipped_days_before(rate, stop):
    ledger = without(events({"A": 1, "B": rate}), "B", "2023-12-25", "2023-12-25")
    ledger = without(ledger, "B", f"2024-{stop}", "2025")
    expected = sums(ledger)
    Read(ledger, through="2024-06-30").check(expected)
    expected.loc["B", "2024-06"] = np.nan
    found = Read(ledger)
    found.check(expected)
    assert re.search("2024-06 of B.*through='2024-06-30'", found.warnings)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("through", "first_open"),
    [
        ("2024-05-31", "2024-06"),
        ("2024-05-30", "2024-05"),
        ("2024-05", "2024-06"),
        ("2024Q1", "2024-04"),
        ("30 June 2024", "2024-07"),
        (datetime.date(2024, 6, 30), "2024-07"),
        (pd.Timestamp("2024-06-30"), "2024-07"),
    ],
)
def test_through_says_which_periods_are_complete(through, first_open):
    ledger = events(SLOW).query("date <= '2024-06-26'")
    expected = sums(ledger).fillna(0)
    expected.loc[:, first_open:] = np.nan
    Read(ledger, through=through).check(expected)


@pytest.mark.parametrize("absent", [None, "zero"])
@pytest.mark.parametrize("later", [[], ["2024-07-03"]])
def test_a_silence_until_through_is_warned_of(later, absent):
    ledger = events(SLOW).query("date <= '2024-06-13'")
    for date in later:
        ledger = with_row(ledger, "A", date)
    found = Read(ledger, through="2024-06", absent=absent)
    assert "no rows for many days of 2024-06." in found.warnings
    june = sums(ledger)["2024-06"]
    assert found.outcomes["2024-06"].equals(june.fillna(0) if absent else june)


def test_a_steady_series_that_is_silent_until_through_is_warned_of():
    ledger = without(METERS["three meters"], "B", "2024-06-14", "2025")
    assert "many days of 2024-06 of B." in Read(ledger, through="2024-06").warnings


@pytest.mark.parametrize("has_row", [False, True])
def test_through_makes_no_zeros_of_a_month_in_which_the_ledger_is_silent(has_row):
    ledger = with_row(events(SLOW), "Z", "2024-07-23") if has_row else events(SLOW)
    found = Read(ledger, through="2024-07")
    assert found.outcomes["2024-07"].dropna().to_dict() == ({"Z": 3} if has_row else {})
    unscored = f"2024-07 of A, 2024-07 of B, 2024-07 of C and {6 - has_row} more"
    assert f"looks like an outage: {unscored}" in found.warnings


def test_a_sparse_ledger_covers_the_months_before_its_first_sale_only_if_absent_is_zero():
    whole = sales({"A": 0.03}, seed=1)
    whole.loc[whole["date"] < "2023-03-05", "actual"] = 0
    ledger = whole.query("actual > 0")
    told = Read(ledger, through="2024-06", absent="zero")
    told.check(sums(whole))
    assert "the periods before it count as zero too" in told.notes
    found = Read(ledger)
    assert found.outcomes.loc["A", :"2023-02"].isna().all()
    assert "the periods before it are not scored" in found.notes


@pytest.mark.parametrize("kind", ["three meters", "months", "a meter among slow items"])
def test_a_busy_ledger_has_no_zeros_before_its_first_row(kind):
    found = Read(METERS[kind].query("date >= '2023-02-01'"), absent="zero")
    assert found.outcomes["2023-01"].isna().all()


def test_a_through_that_cannot_be_right_is_pointed_out():
    assert "its last row is dated 2024-06-30" in Read(events(SLOW), through="2025-06-30").warnings
    with pytest.raises(InputError, match="'soon' is not a date"):
        Read(events(SLOW), through="soon")
    with pytest.raises(InputError, match="day or its month first"):
        Read(events(SLOW), through="01/02/2024")


def test_both_options_work_on_outcomes_that_need_no_sum():
    monthly = sales({"A": 0.7, "B": 1}, days=pd.date_range("2023", "2024-06", freq="MS"))
    expected = sums(monthly)
    expected.loc[:, "2024-05":] = np.nan
    options = {"aggregate": None, "absent": "zero", "through": "2024-04"}
    Read(monthly.query("actual > 0"), **options).check(expected)


def test_beside_the_forecasts_through_applies_and_absent_is_named():
    table = plan_for(["A"]).assign(actual=lambda own: own["forecast"] + np.arange(19) % 3 - 5)
    found = Read(None, table, aggregate=None, through="2024-03", absent="zero")
    assert found.outcomes.loc["A"].last_valid_index() == "2024-03"
    assert "absent='zero' has no effect" in found.warnings


def test_a_mean_has_no_zeros():
    assert not (Read(events(SLOW), aggregate="mean").outcomes == 0).any().any()


@pytest.mark.parametrize(
    ("step", "periods", "fits"),
    [
        ("W-MON", "MS", False),
        ("MS", "W-MON", False),
        ("QS", "MS", False),
        ("14D", "MS", False),
        ("D", "MS", True),
        ("B", "W-MON", True),
        ("W-MON", "2W-MON", True),
        ("W-SUN", "W-MON", True),
        ("MS", "QS", True),
    ],
)
def test_periods_that_do_not_fit_into_the_plans_are_warned_of(step, periods, fits):
    ledger = events({"A": 1}, days=pd.date_range("2022", "2024-06-30", freq=step))
    found = Read(ledger, plan_for(["A"], pd.date_range("2022", "2024-06-30", freq=periods).date))
    assert ("do not fit into" in found.warnings) != fits
    assert not (found.outcomes == 0).any().any()
    if step == "W-MON" and not fits:
        assert "steps of 1 week" in found.warnings
        assert "from 4 to 5 of them" in found.warnings


@pytest.mark.slow
def test_a_layout_keeps_absent_but_not_through(cli, tmp_path):
    events(SLOW).to_csv("ledger.csv", index=False)
    plan_for(list(SLOW)).to_csv("plan.csv", index=False)
    files, flags = "plan.csv --outcomes ledger.csv", "--aggregate sum --absent missing"
    assert cli("inspect", files, flags, "--through 2024-03 --save own.yaml").status == 0
    for more in ("", "--through 2024-01"):
        saved, told = (
            cli("backtest --method mean --min-train 0 --format csv", files, one, more).csv
            for one in ("--layout own.yaml", flags)
        )
        pd.testing.assert_frame_equal(saved, told)
        assert told["n"].item() == sums(events(SLOW)).loc[:, : more[-7:] or None].count().sum()


@pytest.mark.slow
@pytest.mark.parametrize("items", [1, 2, 4, 8])
def test_through_and_absent_zero_give_a_very_sparse_ledger_all_its_zeros(items):
    for seed in range(30):
        whole = sales({f"i{k}": 0.03 for k in range(items)}, seed)
        Read(whole.query("actual > 0"), through="2024-06", absent="zero").check(sums(whole))
