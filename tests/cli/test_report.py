"""The report and the workbook of an archive, as people use them."""

import json
import re
import subprocess
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import corrcomb
from corrcomb.cli.main import run
from corrcomb.output.figures import backtests, outcomes, style

from support import INPUTS, synthetic_archive, synthetic_quantiles, tool

pytestmark = pytest.mark.slow

NASTY = "</script><img src=x onerror=\"document.title='ran'\">" + "_long" * 12
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """The table, and the folder of its results."""
    folder = tmp_path_factory.mktemp("plan")
    table = pd.read_excel(INPUTS / "plan.xlsx", dtype={"SKU": str}, engine="openpyxl")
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


def next_forecasts(page):
    headings = page.locator("#series-next th").all_inner_texts()[1:]
    rows = [
        row.locator("td").all_inner_texts() for row in page.locator("#series-next tbody tr").all()
    ]
    return [
        {name: float(text.replace(",", "")) for name, text in zip(headings, row[1:], strict=True)}
        for row in rows
    ]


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
    (row,) = next_forecasts(page)
    assert [
        row[name] for name in ("Combined", "Correction", "Forecast", "Low 80%", "High 80%")
    ] == (
        pytest.approx(
            ahead[["combined", "correction", "forecast", "lo_80", "hi_80"]].tolist(),
            abs=ahead["forecast"] / 2000,  # four digits are shown
        )
    )
    assert row["Correction"] != 0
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


def report_on(frame, browser, folder, **options):
    result = corrcomb.backtest(frame, **options)
    return result, opened(browser, result.report(folder / "report.html"))


def test_the_page_opens_with_the_miss_that_a_planner_would_quote(plan, browser):
    table, folder = plan
    detail = corrcomb.backtest(table, ["mean", "auto"]).detail
    sums = detail[["error", "actual"]].abs().groupby(detail["method"]).sum()
    miss = sums["error"] / sums["actual"]
    first_line = opened(browser, folder / "backtest-plan.html").inner_text("body").splitlines()[0]
    assert first_line == (
        f"With auto in place of the plain mean, the miss fell from {miss['mean']:.1%} to "
        f"{miss['auto']:.1%} of the actual total. That holds on the condition below."
    )


def test_outcomes_that_change_sign_open_with_the_average_miss(browser, tmp_path, no_drawing):
    frame = synthetic_archive(1, 80, (1,))
    frame[["y", "a", "b", "c"]] -= 50
    _, page = report_on(frame, browser, tmp_path)
    assert re.search(r"the miss .*\d\.\d+ on average\.$", page.inner_text(".opening"))


def test_the_chart_of_gains_ends_at_the_total_that_was_saved(plan, browser, tmp_path, no_drawing):
    table = plan[0].assign(Price=plan[0].groupby("SKU").ngroup() % 7 + 0.5).drop(index=[30, 31])
    result, page = report_on(table, browser, tmp_path, methods=["mean", "auto"], weight_by="Price")
    detail = result.detail
    priced = detail["error"] * detail["series"].map(table.groupby("SKU")["Price"].first())
    sums = (priced**2).groupby(detail["method"]).sum()
    saved = sums["mean"] - sums["auto"]
    assert f"sums to {sums['mean']:,.0f}, and auto saved {saved:,.0f}." in page.inner_text("body")
    line = style.drawn(lambda: backtests.cumulative_gain(result.run)).axes[0].lines[-1]
    assert line.get_ydata()[-1] == pytest.approx(saved)


@pytest.fixture(scope="module")
def hub_page(browser, tmp_path_factory):
    """Only the longer horizon of the newest round is open, and the model c has just left."""
    frame = synthetic_quantiles()
    newest = frame["cutoff"].max()
    frame = frame[
        (frame["cutoff"] < newest) | ((frame["model"] != "c") & (frame["ds"] > newest + 1))
    ]
    frame = frame.assign(y=frame["y"].where(frame["ds"] <= newest + 1))
    return report_on(frame, browser, tmp_path_factory.mktemp("hub"), quantiles=True)[1]


def test_the_weights_are_those_of_a_next_forecast(hub_page):
    assert hub_page.locator("#series-next td.text").all_inner_texts() == ["31"]
    said = hub_page.inner_text("#series-weights")
    assert said.startswith("Weights in the forecast of 31:")
    assert set(re.findall(r"\b([abc]) \d", said)) == {"a", "b"}


def test_the_next_forecasts_add_up_and_the_fan_names_its_intervals(hub_page):
    (row,) = next_forecasts(hub_page)
    assert row["Combined"] + row["Correction"] == pytest.approx(row["Forecast"], abs=0.011)
    assert "The fan shows the 90% and 50% intervals" in hub_page.inner_text("#series-chosen")
    assert hub_page.locator("#series-chosen polygon").count() == 2


def test_the_line_of_outcomes_breaks_where_there_are_none(browser, tmp_path, no_drawing):
    frame = synthetic_archive(2, 50, (1,))
    frame.loc[frame["ds"].isin([40, 41, 43]), "y"] = np.nan
    _, page = report_on(frame, browser, tmp_path)
    lines = page.locator("#series-chosen polyline.outcome").all()
    assert [len(line.get_attribute("points").split()) for line in lines] == [39, 7]
    assert page.locator("#series-chosen circle.outcome").count() == 1
    one = corrcomb.backtest(frame[frame["unique_id"] == "s0"], "mean").run
    drawn = style.drawn(lambda: outcomes.against_forecasts(one, "mean", None, 80))
    assert np.isnan(drawn.axes[0].lines[0].get_ydata()).sum() == 2


def test_back_finds_the_search_and_the_list_as_they_were(plan, browser, tmp_path):
    page = opened(browser, plan[1] / "backtest-plan.html")
    page.locator("#series-search").press_sequentially("0102")
    page.get_by_role("button", name="001021").click()
    listed = names(page)
    (tmp_path / "other.html").write_text("<p>Another page")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    assert (page.input_value("#series-search"), names(page)) == ("0102", listed)
    assert page.inner_text("#series-chosen h3") == "001021"


def test_the_details_are_always_of_a_listed_series(plan, browser):
    page = opened(browser, plan[1] / "backtest-plan.html")
    page.fill("#series-search", "001021")
    assert page.inner_text("#series-chosen h3") == "001021"
    page.fill("#series-search", "no such item")
    assert page.inner_text("#series-chosen") == "No series matches."


def test_the_keyboards_focus_stays_on_the_screen(browser, tmp_path, no_drawing):
    _, page = report_on(synthetic_archive(70, 30, (1,)), browser, tmp_path, methods="auto")
    page.set_viewport_size({"width": 390, "height": 500})
    focus_is_seen = """() => {
        const box = document.activeElement.getBoundingClientRect();
        const top = document.elementFromPoint(box.left + 2, box.top + box.height / 2);
        return document.activeElement.tagName === "BUTTON" && top === document.activeElement;
    }"""
    page.focus("#series-more")
    for key in ["Enter", "Enter", *["Shift+Tab"] * 15, "Enter", "Tab", "Enter"]:
        page.keyboard.press(key)
        assert page.evaluate(focus_is_seen), key
    assert page.inner_text("#series-chosen h3") == names(page)[1]


@pytest.fixture(scope="module", params=["", "stars: true"], ids=["plain", "stars"])
def replication_page(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("replication")
    (folder / "own.yaml").write_text(f"extends: paper\nvariables: [UNEMP]\n{request.param}")
    words = ["--config", str(folder / "own.yaml"), "--out", str(folder), "--name", "demo"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "save", lambda name, *_: {f"{name}.png": b"", f"{name}.pdf": b""})
        assert run(["replicate", "--demo", *words]) == 0
    return folder / "demo" / "report.html"


def table_3(page):
    return page.locator("section", has_text="Table 3. ").locator(".scroll")


def test_the_printed_replication_page_has_every_column(replication_page, browser, tmp_path):
    page = opened(browser, replication_page)
    last_row = table_3(page).locator("tbody tr").last.locator("td").all_inner_texts()
    margins = dict.fromkeys(("left", "right", "top", "bottom"), "2cm")
    page.pdf(path=tmp_path / "page.pdf", format="A4", margin=margins)
    command = [tool("pdftotext"), "-layout", tmp_path / "page.pdf", "-"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "".join(last_row).replace("*", "") in re.sub(r"[\s*]", "", printed)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 640, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") == 640


def test_row_labels_stay_in_view_on_a_phone(replication_page, browser):
    page = opened(browser, replication_page)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert table_3(page).evaluate("box => box.scrollWidth > box.clientWidth")
    for box in page.locator(".scroll").all():
        box.evaluate("box => { box.scrollLeft = box.scrollWidth; }")
        row = box.locator("tbody tr").last.locator("td")
        label, last = row.first.bounding_box(), row.last.bounding_box()
        assert label["x"] >= 0
        assert label["x"] + label["width"] <= last["x"] + 1
        assert last["x"] + last["width"] <= 390
        assert all(title.bounding_box()["x"] >= 0 for title in box.locator(".pane span").all())


def test_the_replication_page_shows_the_warnings(real, browser, tmp_path, no_drawing):
    warned = "The INDPROD growth data end in"
    assert warned in real("replicate").message
    assert warned in opened(browser, tmp_path / "results" / "report.html").inner_text("body")
    assert warned in (tmp_path / "results" / "report.tex").read_text()
