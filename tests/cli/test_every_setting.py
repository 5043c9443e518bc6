"""Every flag, keyword and config key takes effect, or is named in a warning on the first screen.

The walk starts from the declared options and the config's schema, so a new setting fails here
until tests/setting_samples.py has a value for it. Each setting is then tried in two ways:

- In one situation that suits it, it must change the result.
- In the other situations, it must change the result, be refused, or be named in a warning.

A warning that a setting has no effect must also be true.
"""

import re
from typing import get_args, get_origin

import pytest
from front_ends import COMMANDS, FUNCTIONS, Command, effect
from setting_samples import (
    ARCHIVE,
    CONFIG_SAMPLES,
    DESCRIBING,
    LEDGER,
    PRESENTING,
    SAMPLES,
    SUITED,
    SURVEY_SAMPLES,
    TUNING,
    WIDE,
    write_files,
)

from corrcomb.cli.unused_flags import not_taken
from corrcomb.engine.methods import COMBINATIONS, CORRECTIONS
from corrcomb.replication.paper.config import Config
from corrcomb.replication.simulation import experiments

FRONT_ENDS = [*COMMANDS.values(), *FUNCTIONS.values()]
READERS = [front for front in FRONT_ENDS if "layout" in front.options]
OTHERS = [front for front in FRONT_ENDS if front not in READERS]

IN_FORCE = {
    "aggregate": "rows repeat",
    "close_gaps": "periods are lacking",
    "date_order": "a date is ambiguous, even in a table of outcomes",
    "decimal": "numbers are written as text, which a workbook need not do",
    "same_shape": "the result would have another shape",
    "explain": "some notes would be held back",
    "offline": "a file would be downloaded",
}
"""These settings say what to do if something is so. They are obeyed where it is not, too."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_files(folder)
    return folder


class Walk:
    """Runs one front end, and collects the settings that fall short."""

    def __init__(self, front, folder):
        self.front = front
        self.folder = folder
        self.results = {}
        self.faults = []

    def result(self, keywords):
        keywords = {k: value for k, value in keywords.items() if k in self.front.options}
        if isinstance(self.front, Command) and "out" in self.front.options:
            # A setting must do more than get into the files' names.
            keywords = keywords if keywords.get("no_write") else {"name": "same"} | keywords
        key = repr(keywords)
        if key not in self.results:
            files = {k: self.folder / v[1:] for k, v in keywords.items() if str(v).startswith("@")}
            self.results[key] = self.front(keywords | files)
        return self.results[key]

    def effect(self, situation, keyword, value, *, of_look=False):
        before = self.result(situation)
        after = self.result(situation | {keyword: value})
        word = self.front.spell(keyword).removeprefix("--")
        spelling = rf"(--|^|The |and |, ){re.escape(word)}(?![\w-])"
        return effect(before, after, spelling, of_look=of_look or keyword in PRESENTING)

    def expect_a_change(self, situation, keyword, value, *, of_look=False):
        found = self.effect(situation, keyword, value, of_look=of_look)
        if found != "changed":
            self.faults.append(f"{keyword}: {found}")

    def expect_no_silence(self, situation, samples):
        assert not self.result(situation).refusal
        for keyword, value in samples.items():
            if keyword in situation or keyword not in self.front.options:
                continue
            # The mean needs no calendar, for example, yet the table was read as described. And a
            # backtest's CSV has every loss, while the screen judges by one.
            of_look = keyword in DESCRIBING or (keyword, self.front.name) == ("loss", "backtest")
            found = self.effect(situation, keyword, value, of_look=of_look)
            if self.front.name == "inspect" and found == "changed but denied":
                continue  # Its table repeats what it was told.
            if found == "changed but denied" or (found == "ignored" and keyword not in IN_FORCE):
                self.faults.append(f"{keyword} with {situation}: {found}")

    def finish(self):
        assert len(self.results) > 1
        assert not self.faults, "\n".join(f"> {fault}" for fault in self.faults)


@pytest.fixture
def walk(front, folder, monkeypatch, no_drawing, server):
    monkeypatch.setenv("COLUMNS", "500")  # so that each warning is one line
    return Walk(front, folder)


def offered(front):
    """Return the options that a command's help lists, or that a function's signature has."""
    if isinstance(front, Command):
        shown = [name for name, one in front.options.items() if not getattr(one, "hidden", False)]
        return [keyword for keyword in shown if keyword not in not_taken(front.name)]
    refused = {"quantiles", "bounds_level"} if front.name == "fit" else set()
    return [keyword for keyword in front.options if keyword not in refused]


def each(fronts):
    return pytest.mark.parametrize("front", fronts, ids=repr)


# Nothing escapes the walk


def sections_in(annotation):
    if hasattr(annotation, "model_fields"):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def config_keys(section=Config, prefix=""):
    """Yield each key of a config, and the key whose value its sample replaces."""
    for name, field in section.model_fields.items():
        inner = sections_in(field.annotation)
        if not inner:
            yield prefix + name, prefix + name
            continue
        has_named_entries = dict in map(get_origin, [field.annotation, *get_args(field.annotation)])
        for key, replaced in config_keys(inner[0], f"{prefix}{name}."):
            yield key, prefix + name if has_named_entries else replaced


CONFIG_KEYS = {key: replaced for key, replaced in config_keys() if key != "version"}


@each(FRONT_ENDS)
def test_every_declared_option_has_a_sample(front):
    assert front.options.keys() - SAMPLES.keys() == set()


def test_every_config_key_has_a_sample():
    assert CONFIG_KEYS.keys() == CONFIG_SAMPLES.keys()


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("backtest --method mean --reg-lags 2", "--reg-lags has no effect, as no method has +reg."),
        ("forecast --method mean --window 9", "--window has no effect, as no method learns"),
        ("fit --floor 0", "--floor has no effect, as fit shows only parameters"),
        ("inspect --bounds-level 80", "--bounds-level has no effect, as no bounds are read"),
        ("backtest --method mean --no-write --plot --xlsx", "--plot and --xlsx have no effect"),
    ],
)
def test_the_first_screen_names_a_setting_without_effect(cli, folder, command, warning):
    done = cli(command, folder / "wide.csv")
    assert done.status == 0
    assert f"Warning: {warning}" in " ".join((done.out + done.err).split())


def test_switching_something_off_is_never_named(cli):
    assert "Warning" not in cli("simulate --step 0.9 --reps 2 --no-write --no-plot").err


# A user's own table


@pytest.mark.slow
@each(READERS)
def test_each_option_for_a_table_takes_effect_where_it_suits(walk, front):
    for keyword in offered(front):
        situation, value = SUITED.get(keyword, (WIDE, SAMPLES[keyword]))
        # Rows that have no outcome yet are read, but change no score and no estimate.
        only_read = keyword == "future" or (front.name == "inspect" and keyword in DESCRIBING)
        if (front.name, keyword) == ("inspect", "bounds_level"):
            situation = situation | {"save": "saved.yaml"}
        if keyword in ("name", "check"):  # Python writes files only if it is given a place.
            situation = situation | {"out": "results"}
        if keyword == "check" and not isinstance(front, Command):  # It looks for the saved file.
            assert "does not exist" in walk.effect(situation, keyword, value)
            continue
        walk.expect_a_change(situation, keyword, value, of_look=only_read)
    walk.finish()


@pytest.mark.slow
@each(READERS)
def test_no_option_is_ignored_by_the_plain_mean(walk):
    walk.expect_no_silence(WIDE | {"method": "mean"}, SAMPLES)
    walk.finish()


@pytest.mark.slow
@pytest.mark.parametrize(
    "situation",
    [
        ARCHIVE,
        {"file": "@quantiles.csv", "quantiles": True},
        {"file": "@book.xlsx", "sheet": "first"},
        WIDE | {"layout": "@plain-layout.yaml"},
        {"file": "@plan.csv", "outcomes": "@outcomes.csv"},
        LEDGER,
        {"file": "@hub"},
    ],
    ids=["archive", "quantiles", "workbook", "layout", "outcomes", "ledger", "hub"],
)
@each([COMMANDS["backtest"]])
def test_no_option_is_ignored_for_any_kind_of_table(walk, situation):
    """All commands and functions read a table through the same code."""
    walk.expect_no_silence(situation | {"method": "mean+hist"}, DESCRIBING | TUNING)
    walk.finish()


METHODS = [
    "auto",
    *(name for name, combination in COMBINATIONS.items() if combination.on_points),
    *(f"mean+{name}" for name in CORRECTIONS),
    *("mean+0.5", "ols+hist", "mean+each-hist", "gls-0.5"),
]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@each([FUNCTIONS["combine"]])
def test_each_method_declares_the_options_that_it_reads(walk, method):
    situation = ARCHIVE | {"method": method}
    if method == "weights":
        situation["weights"] = TUNING["weights"]
    longer_than_a_season = {"delay": 13} if method == "seasonal-naive" else {}
    walk.expect_no_silence(situation, TUNING | longer_than_a_season)
    walk.finish()


# The survey, the simulation and the rest

DEMO = {"demo": True}
FILES = {"data_dir": "@survey", "offline": True}
SMALL = {
    "extends": "robustness",
    "variables": ["UNEMP"],
    "exclusions": {"crisis": {"start": "2008Q3", "end": "2009Q4"}},
    "vary": {"optimal.min_train": [16, 24]},
}


def usual(front):
    """Return a situation in which a front end runs quickly."""
    if front.name == "simulate":
        return {"step": 0.45, "reps": 20, "length": 40}
    if front in READERS:
        return ARCHIVE
    if front.name in ("tidy", "load-spf"):
        return DEMO | {"var": "UNEMP", "kind": "mean"}
    if front.name == "config":
        return {"name": "paper"}
    return DEMO | {"config": SMALL}


def other_sample(front, keyword):
    if keyword == "plot":
        return not front.options["plot"].default
    if keyword == "config":
        return SMALL | {"variables": ["CPI"], "optimal": {"variable": "CPI"}}
    if (front.name, keyword) == ("config", "name"):
        return "latest"
    if (front.name, keyword) == ("opt-table", "file"):
        return "@survey/Individual_UNEMP.xlsx"
    return (SAMPLES | SURVEY_SAMPLES)[keyword]


def suited(front, keyword):
    """Return a situation in which an option of the survey or the simulation can take effect."""
    without_data = {k: value for k, value in usual(front).items() if k != "demo"}
    if front.name == "fetch":
        return {"var": "UNEMP"}
    if keyword in ("demo", "or_demo", "offline"):
        return without_data
    if keyword in ("data_dir", "file"):
        return without_data | {"offline": True}
    if keyword == "drop_rebased":
        return FILES | {"var": "RGDP"}
    if keyword == "weights":
        return usual(front) | {"method": "weights"}
    return usual(front)


@pytest.mark.slow
@each(OTHERS)
def test_each_other_option_takes_effect_where_it_suits(walk, front, folder, server):
    if front.name == "fetch":
        server.files = {path.name: path.read_bytes() for path in (folder / "survey").iterdir()}
    for keyword in offered(front):
        if keyword == "jobs":  # It changes no output, and has the next test.
            continue
        # These show in what is said of the files that cannot be had.
        of_look = keyword in ("data_dir", "offline") or front.name == "fetch"
        of_look |= (front.name, keyword) == ("robustness", "detail")  # Its CSV always has all rows.
        value = other_sample(front, keyword)
        walk.expect_a_change(suited(front, keyword), keyword, value, of_look=of_look)
    walk.finish()


def test_jobs_sets_the_number_of_processes(cli, monkeypatch):
    asked = []

    def count_workers(workers, _):
        asked.append(workers)
        raise KeyboardInterrupt

    monkeypatch.setattr(experiments, "ProcessPoolExecutor", count_workers)
    cli("simulate --step 0.9 --reps 1000 --jobs 3")
    assert asked == [3]


MODES = (
    "no_write",
    "check",
    "detail",
    "hindsight",
    "gain",
    "by",
    "breaks",
    "candidates",
    "tabular",
)
"""Options under which others may have nothing to do."""
COSTLY = ("replicate", "robustness", "audit", "spf-rule", "spf-forecast")
"""These take long, and get --no-write and --check from the same code as the other commands."""
PAIRS = [
    (front, mode)
    for front in COMMANDS.values()
    for mode in MODES
    if mode in front.options and not (front.name in COSTLY and mode in ("no_write", "check"))
]


@pytest.mark.slow
@pytest.mark.parametrize(("front", "mode"), PAIRS, ids=str)
def test_no_flag_is_ignored_because_of_another(walk, front, mode):
    if front in READERS:
        samples = {k: v for k, v in SAMPLES.items() if k not in DESCRIBING | TUNING}
    else:
        samples = {k: other_sample(front, k) for k in front.options if k != "jobs"}
    if mode in PRESENTING:
        samples = {k: v for k, v in samples.items() if k in PRESENTING} | {"plot": True}
    walk.expect_no_silence(usual(front) | {mode: SAMPLES[mode]}, samples)
    walk.finish()


# Configs

TABLE_3 = ("variables", "last_survey", "exclusions", "periods", "factors", "historical")
ROBUSTNESS = ("vary", "claims")
OF_OTHER_TABLES = {
    "spf-table": ("optimal", *ROBUSTNESS),
    "grid": ("optimal", *ROBUSTNESS),
    "opt-table": (*TABLE_3, *ROBUSTNESS),
    "audit": ("periods", "factors", "optimal", *ROBUSTNESS),
    "spf-forecast": ("exclusions", "periods", "factors", "historical", "optimal", *ROBUSTNESS),
    # The claims name their own factors and methods.
    "robustness": (
        *("factors", "periods.description"),
        *("optimal.methods", "optimal.weights", "optimal.baseline"),
    ),
}
"""By command, the keys that plainly belong to another command's table. They need no warning."""


def with_key(config, key, value):
    first, _, rest = key.partition(".")
    if rest:
        return config | {first: with_key(config.get(first, {}), rest, value)}
    if first == "exclusions":
        return config | {first: config[first] | value}
    return config | {first: value}


@pytest.mark.slow
@each([front for front in FRONT_ENDS if "config" in front.options])
def test_no_config_key_is_ignored(walk, front):
    for key, replaced in CONFIG_KEYS.items():
        if key.startswith(OF_OTHER_TABLES.get(front.name, ())):
            continue
        if key == "optimal.plotted":  # It changes only a figure, and has the next test.
            continue
        of_look = key in PRESENTING or key in ("periods.description", "claims.says")
        if of_look and not isinstance(front, Command):
            continue  # A function returns a frame. These keys belong to the printed tables.
        situation = usual(front) | {"config": SMALL}
        if front.name == "grid":
            situation["config"] = SMALL | {"variables": ["s0", "s1"]}
        elif key == "drop_rebased":
            situation = FILES | {"config": SMALL | {"variables": ["RGDP"]}}
        value = [2] if (front.name, key) == ("grid", "horizon") else CONFIG_SAMPLES[key]
        config = with_key(situation["config"], replaced, value)
        before = walk.result(situation)
        after = walk.result(situation | {"config": config})
        assert not before.refusal
        found = effect(before, after, key.rpartition(".")[2], of_look=of_look)
        only_of_the_survey = key in ("last_survey", "growth", "drop_rebased")
        rightly_refused = front.name == "grid" and only_of_the_survey and after.refusal
        if found not in ("changed", "named") and not rightly_refused:
            walk.faults.append(f"{key}: {found}")
    walk.finish()


@pytest.mark.slow
def test_optimal_plotted_chooses_the_panels(cli, tmp_path):
    figures = []
    for plotted in ("[mean]", "[mean, gls]"):
        (tmp_path / "mine.yaml").write_text(f"extends: paper\noptimal: {{plotted: {plotted}}}\n")
        assert cli("opt-table --demo --plot --config mine.yaml --name mine").status == 0
        figures.append([path.read_bytes() for path in sorted(tmp_path.glob("results/*.png"))])
    assert figures[0] != figures[1]
