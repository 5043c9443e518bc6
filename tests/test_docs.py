"""Run what the documentation shows. `.ci/run` runs the README's two set-up commands."""

import doctest
import inspect
import io
import re
import shutil

import evidence
import pandas as pd
import pytest
from example_recipe import RECIPES

import corrcomb
from corrcomb.output.figures import style
from corrcomb.readers.reading import Sources, read_sources
from corrcomb.readers.told import Told

from support import ROOT, survey_rows, workbook

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data" / "README.md"]
NEEDS_NO_SURVEY = (
    "bates1969",
    "inspect",
    "backtest",
    "forecast",
    "combine",
    "fit",
    "simulate",
    "config",
    "grid",
)


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Each example: its commands, and what the last prints or what its CSV's header is."""
    text = text_of(page)
    for command, output in re.findall(r"```console\n\$ corrcomb (.*)\n((?:.*\n)*?)```", text):
        yield [command], output, None
    for block in re.findall(r"```sh\n(corrcomb (?:.*\n)*?)```", text):
        yield re.findall("corrcomb ([^#\n]*)", block), None, None
    for command, header in re.findall(r"`corrcomb ([a-z][^`]*)`(?: \| `(\w+,[\w,]+)`)?", text):
        yield [command], None, header


def merged(found):
    """Each list of commands once, with every output and header that some page shows for it."""
    shown = {}
    for commands, output, header in found:
        outputs, headers = shown.setdefault(tuple(commands), (set(), set()))
        outputs.update([output] if output else [])
        headers.update([header] if header else [])
    return [(commands, *checks) for commands, checks in shown.items()]


EXAMPLES = merged(example for page in PAGES for example in examples(page))


@pytest.mark.parametrize(
    ("commands", "outputs", "headers"), EXAMPLES, ids=[e[0][0] for e in EXAMPLES]
)
@pytest.mark.slow
def test_documented_commands(
    cli, server, request, monkeypatch, tmp_path, commands, outputs, headers
):
    monkeypatch.setattr(style, "save", lambda name, *_: {f"{name}.png": b""})
    (tmp_path / "data").mkdir()
    for name in RECIPES:
        shutil.copy(ROOT / "data" / name, tmp_path / "data")
    for command in commands:
        if not command.startswith(NEEDS_NO_SURVEY):  # as for a new user, it must download them
            files = request.getfixturevalue("shared")("spf").iterdir()
            server.files = {path.name: path.read_bytes() for path in files}
        if command.startswith("fetch"):  # the one file that the test data lack
            people = workbook({"INDPROD": survey_rows("INDPROD", ids=[1, 2])})
            server.files.setdefault("Individual_INDPROD.xlsx", people)
        done = cli(command + " --format csv" * (bool(headers) and not outputs))
        assert done.status == 0, done.err
    assert outputs <= {done.out}
    tables = [done.out]
    if outputs and headers:  # a CSV that was written stands in for a second run
        written = [text_of(path) for path in tmp_path.glob("results/*.csv")]
        tables = written or [cli(command, "--format csv").out]
    assert headers <= {table.partition("\n")[0] for table in tables}


def test_the_python_example(monkeypatch):
    monkeypatch.chdir(ROOT)
    result = doctest.testfile(
        "docs/guide.md",
        module_relative=False,
        encoding="utf-8",
        optionflags=doctest.NORMALIZE_WHITESPACE,
    )
    assert result.attempted > result.failed == 0


@pytest.mark.sweep
@pytest.mark.parametrize("name", [name for name in corrcomb.__all__ if name.islower()])
def test_public_functions_have_parameters_a_result_and_a_working_example(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    function = getattr(corrcomb, name)
    parameters, _, rest = (
        inspect.getdoc(function).partition("Parameters\n")[2].partition("Returns\n")
    )
    assert all(parameter in parameters for parameter in inspect.signature(function).parameters)
    example = doctest.DocTestParser().get_doctest(rest, {"corrcomb": corrcomb}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > result.failed == 0


def test_each_layout_shown_is_read_with_no_flag():
    tables = re.findall(r"```csv\n(.*?)```", text_of(ROOT / "docs" / "files.md"), re.S)
    assert len(tables) >= 8
    for table, following in zip(tables, [*tables[1:], ""], strict=True):
        if "as_of" not in table:
            outcomes = io.StringIO(following) if "as_of" in following else None
            told = Told(outcomes=outcomes)
            reading = read_sources(Sources.of(io.StringIO(table), told), told)
            assert reading.archive.observed.any()
            assert not set(reading.archive.names) - {"sales", "finance", "yhat", "mean", "forecast"}


@pytest.mark.slow
def test_the_evidence_is_current(shared, public_archive):
    page = text_of(ROOT / "docs" / "evidence.md")
    for name in ("boe", "m3", "french-load", "imf-weo"):
        data, options = public_archive(name)
        ratios = corrcomb.backtest(data, evidence.METHODS, **options).scores["relative_msfe"]
        more = list(evidence.about_auto(data, options).values())
        for values in (ratios, more[:3], more[4:]):
            assert f"| {name} | {' | '.join(f'{value:.3f}' for value in values)} |" in page


@pytest.mark.slow
def test_the_findings_are_the_audits(real, shared):
    shared("spf/iptMvMd.xlsx")  # newer vintages would add quarters
    audit = real("audit --no-plot --format csv").csv.query("rule == '0.5' and period != 'full'")
    page = text_of(ROOT / "docs" / "real-time.md")
    for (variable, scale), rows in audit.groupby(["variable", "scale"]):
        cells = " | ".join(f"{value:.2f}" for value in rows["relative_rmsfe"])
        assert f"| {variable}{' growth' * (scale == 'growth')} | {cells} |" in page
    assert audit.query("known_in_time and relative_rmsfe < 1")["robust_p"].min() > 0.1


def yaml_in(page, containing):
    return next(b for b in re.findall(r"(?s)```yaml\n(.*?)```", text_of(page)) if containing in b)


def test_the_readmes_config_runs(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml_in(ROOT / "README.md", "extends"))
    table = cli("spf-table --demo --config mine.yaml --format csv").csv
    assert set(table["period"]) == {"moderation", "since"}


@pytest.mark.slow
def test_the_findings_outside_the_us_are_current(cli, shared, tmp_path):
    page = ROOT / "docs" / "replication.md"
    (tmp_path / "covid.yaml").write_text(yaml_in(page, "without-covid"))
    bank = [shared("archives/boe_forecasts.csv"), "--outcomes", shared("archives/boe_outcomes.csv")]
    bank += ["--forecasters", "mpr"]
    files = [shared("archives/ecb-spf.csv.gz")], bank
    grid = pd.concat(cli("grid", file, "--config covid.yaml --format csv").csv for file in files)
    grid = grid[grid["gamma"].isin(["0.5", "hist"])]
    ratios = grid.pivot(
        index=["variable", "horizon", "n"], columns="gamma", values="relative_rmsfe"
    )
    shown = re.findall(r"(?m)^\| (?:ECB|Bank of England) \| (.*) \|$", text_of(page))
    computed = [
        f"{series} | {horizon} | {n} | {fixed:.2f} | {hist:.2f}"
        for (series, horizon, n), fixed, hist in ratios.itertuples()
    ]
    assert len(shown) == 8
    assert set(shown) <= set(computed)
    assert (len(ratios), sum(ratios["0.5"] > 1), round(ratios["0.5"].median(), 2)) == (24, 17, 1.08)
    assert grid.query("relative_rmsfe < 1")["robust_p"].min() > 0.15
    assert round(ratios.min(axis=None), 2) == 0.85


def test_the_table_of_equations_names_code_that_exists():
    section = text_of(ROOT / "docs" / "replication.md").partition("| In the paper |")[2]
    rows = [line.split(" | ") for line in section.partition("\n\n")[0].splitlines()[2:]]
    assert len(rows) == 8
    for _, plain, fast, tests in rows:
        function, file = re.findall("`(.*?)`", fast)
        places = {
            "tests/paper_estimators.py": re.findall("`(.*?)`", plain),
            f"corrcomb/{file}": [function],
            "tests/test_paper_estimators.py": re.findall("`(.*?)`", tests),
        }
        for path, names in places.items():
            assert all(f"def {name}(" in text_of(ROOT / path) for name in names), (path, names)


def test_the_config_of_the_robustness_page_runs(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml_in(ROOT / "docs" / "robustness.md", "extends"))
    rows = cli("robustness --demo --config mine.yaml --format csv").csv
    assert rows["estimate"].notna().all()
    assert rows["claim"].value_counts().to_dict()["median-gains"] == 4
    assert "puzzle" not in set(rows["claim"])


@pytest.mark.parametrize("page", PAGES[:-1], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text_of(page)):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(page.parent / target))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
