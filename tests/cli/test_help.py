import re
import shutil

import pytest

from corrcomb.api.keywords import OPTIONS
from corrcomb.cli.main import _COMMANDS, _name
from corrcomb.cli.unused_flags import not_taken

from support import ROOT, survey_rows, workbook

NAMES = [_name(command) for command in _COMMANDS]


def test_the_commands_stand_in_the_readmes_order(cli):
    listed = re.findall(r"(?m)^  ([a-z][\w-]+)  ", cli("--help").out)
    assert sorted(listed) == sorted(NAMES)
    tabled = re.findall(r"(?m)^\| `([\w-]+)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert len(tabled) >= 6
    assert listed[: len(tabled)] == tabled


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_example_in_each_help_runs(cli, tmp_path, server, shared, no_drawing, name):
    shutil.copytree(ROOT / "data", tmp_path / "data", ignore=shutil.ignore_patterns("*.xlsx"))
    server.files = {path.name: path.read_bytes() for path in shared("spf").iterdir()}
    server.files["Individual_INDPROD.xlsx"] = workbook({"INDPROD": survey_rows("INDPROD", ids=[1])})
    example = re.search(r"(?s)Example: corrcomb (.*?)\n\n", cli(name, "--help").out)[1]
    assert example.split()[0] == name
    done = cli(example)
    assert done.status == 0, done.err


@pytest.mark.parametrize("name", ["inspect", "backtest", "forecast", "combine", "fit", "grid"])
def test_help_is_short_and_the_rest_is_under_help_all(cli, name):
    short, whole = cli(name, "--help"), cli(name, "--help-all")
    assert (short.status, whole.status) == (0, 0)
    assert len(short.out.splitlines()) <= 50
    assert "--help-all" in short.out
    assert "--window" not in short.out
    listed = {flag.replace("-", "_") for flag in re.findall(r"(?m)^  --([\w-]+)", whole.out)}
    assert listed & set(OPTIONS) == set(OPTIONS) - set(not_taken(name))


def test_the_help_of_grid_leaves_out_the_flags_that_grid_refuses(cli):
    assert "--impute" not in cli("grid --help-all").out
    assert "--quantiles" not in cli("grid --help").out
