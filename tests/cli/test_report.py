"""The report and the workbook of an archive, as people use them."""

import json
import re
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import corrcomb
from corrcomb.cli.main import run

from support import INPUTS, synthetic_archive, tool

NASTY = "</script><img src=x onerror=\"document.title='ran'\">" + "_long" * 12
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """The table, and the folder of its results."""
    folder = tmp_path_factory.mktemp("plan")
    table = pd.read_excel(INPUTS / "plan.xlsx", dtype={"SKU": str})
    table = table.replace({"SKU": {"001007": NASTY, "001009": "=1+1"}})
    table.to_csv(folder / "plan.csv", index=False)
    assert (
        run(["backtest", str(folder / "plan.csv"), "--report", "--xlsx", "--out", str(folder)]) == 0
    )
    return table, folder


@pytest.fixture(scope="module")
def browser():
    path = tool("chromium", "google-chrome")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


def opened(browser, path, **options):
    page, problems = browser.new_page(viewport={"width": 390, "height": 800}, **options), []
    page.on("pageerror", problems.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
    page.goto(path.as_uri())
    assert not problems
    return page


def names(page):
    return page.locator("#series-rows td.name").all_inner_texts()


def test_every_series_can_be_found_sorted_and_chosen(plan, browser):
    table, folder = plan
    page, detail = (
        opened(browser, folder / "backtest-plan.html"),
        corrcomb.backtest(table, "auto").detail,
    )
    at_stake = detail["error"].abs().groupby(detail["series"]).sum().sort_values(ascending=False)
    page.click("#series-more")
    assert names(page) == at_stake.index.tolist()
    page.get_by_role("button", name="At stake").click()
    assert names(page) == at_stake.index[::-1].tolist()
    page.fill("#series-search", "01021")
    assert names(page) == ["001021"]
    page.get_by_role("button", name="001021").click()
    shown = " ".join(page.inner_text("#series-chosen").split())
    ahead = corrcomb.forecast(table, "auto", level=80).set_index("series").loc["001021"]
    assert (
        "2025-01 "
        + " ".join(
            f"{ahead[k]:,.0f}" if ahead[k] >= 1000 else f"{ahead[k]:.4g}"
            for k in ("forecast", "lo_80", "hi_80")
        )
        in shown
    )
    weights = corrcomb.fit(table).cells.set_index(["series", "term"])["estimate"]
    assert f"Planner {weights['001021', 'weight:Planner']:.2f}" in shown
    assert len(page.locator("#series-chosen polyline").first.get_attribute("points").split()) == 36


def test_names_stay_text_and_the_page_fits_a_phone(plan, browser):
    page = opened(browser, plan[1] / "backtest-plan.html")
    page.fill("#series-search", "SCRIPT")
    page.locator("#series-rows button").click()
    assert page.inner_text("#series-chosen h3") == NASTY
    assert "ran" not in page.title()
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_without_scripts_the_summary_still_shows(plan, browser):
    page = opened(browser, plan[1] / "backtest-plan.html", java_script_enabled=False)
    text = page.inner_text("body")
    assert all(words in text for words in ("use auto:", "001003", "+19.6%"))
    assert not page.locator("#series-search").is_visible()


def test_many_series_are_all_there_but_few_are_drawn(cli, tmp_path, browser, no_drawing):
    frame = synthetic_archive(300, 32)
    frame.assign(y=frame["y"].where(frame["ds"] <= 31)).to_csv(tmp_path / "own.csv", index=False)
    assert cli("backtest own.csv --method auto --report").status == 0
    path = tmp_path / "results" / "backtest-own-*.html"
    (path,) = path.parent.glob(path.name)
    data = json.loads(re.search(r'application/json">(.*?)</script>', path.read_text())[1])
    assert [len(one["ahead"]) for one in data["series"]] == [3] * 300
    assert opened(browser, path).locator("tr").count() < 80


def test_the_workbook_has_sheets_to_filter_with_real_dates_and_numbers(plan):
    table, folder = plan
    book = openpyxl.load_workbook(folder / "backtest-plan.xlsx")
    sizes = {
        name: book[name].auto_filter.ref for name in ("series", "forecasters", "next forecasts")
    }
    assert [ref.rpartition(":")[2][1:] for ref in sizes.values()] == ["31", "4", "31"]
    header, *rows = book["next forecasts"].iter_rows()
    cells = {
        row[0].value: dict(zip((cell.value for cell in header), row, strict=True)) for row in rows
    }
    assert (cells["=1+1"]["Series"].data_type, cells["=1+1"]["Period"].value) == (
        "s",
        datetime(2025, 1, 1),
    )
    expected = corrcomb.forecast(table, "auto").set_index("series")["forecast"].to_dict()
    assert {name: row["Forecast"].value for name, row in cells.items()} == pytest.approx(expected)


def test_series_can_be_filtered_by_their_family(cli, tmp_path, browser, no_drawing):
    assert cli("backtest", INPUTS / "demand.xlsx", "--across horizons --report").status == 0
    page = opened(browser, next(tmp_path.glob("results/*.html")))
    page.get_by_label("Family").select_option("Dairy")
    page.click("#series-more")
    table = pd.read_excel(INPUTS / "demand.xlsx")
    assert set(names(page)) == set(table.loc[table["Family"] == "Dairy", "SKU"])
