import json
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import corrcomb
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.figures import style

from support import EXAMPLE, INPUTS, pdflatex, synthetic_panel

DEMOS = [
    "spf-table --var UNEMP CPI --stars --plot",
    "spf-table --growth --consensus median --gamma -0.2:1:0.05",
    "opt-table --plot",
    "opt-table --hindsight",
    "opt-table --detail --method weights+reg --weights id-1=0.5,id-2=0.5",
    "audit --var RGDP",
    "spf-forecast",
    "spf-rule",
    "tidy --var CPI",
]
OTHERS = [
    ("bates1969 --plot",),
    ("backtest --plot", EXAMPLE),
    ("backtest --detail --method mean median+hist", EXAMPLE),
    ("forecast", EXAMPLE),
    ("forecast --method auto --level 80 95", EXAMPLE),
    ("backtest --level 80 95", EXAMPLE),
    ("backtest --plot", INPUTS / "index_two_series.csv"),
    ("backtest --by cell", INPUTS / "cutoff_blocks.csv"),
    ("backtest --detail", INPUTS / "cutoff_blocks.csv"),
    ("fit", INPUTS / "index_two_series.csv"),
    ("fit --method gls-arma-1-1", EXAMPLE),
    ("simulate --step 0.1 --reps 100",),
    ("simulate --breaks --reps 100",),
]


@pytest.mark.parametrize(
    "command", [(text, "--demo") for text in DEMOS] + OTHERS, ids=lambda c: c[0]
)
@pytest.mark.slow
def test_output_fits_a_terminal_and_a_page(cli, tmp_path, command):
    done = cli(*command)
    assert done.status == 0, done.err
    # A command to paste is never wrapped.
    commands = "corrcomb ", "Next: corrcomb "
    assert max(len(line) for line in done.out.splitlines() if not line.startswith(commands)) <= 80
    assert "nan" not in done.out.split()
    (fragment,) = tmp_path.glob("results/*.tex")
    assert fragment.with_suffix(".csv").exists()
    assert len(list(tmp_path.glob("results/*.png"))) == len(list(tmp_path.glob("results/*.pdf")))
    document = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "main.tex").write_text(document + fragment.read_text() + r"\end{document}")
    assert "Overfull" not in pdflatex(tmp_path, "main.tex")


@pytest.mark.sweep
@pytest.mark.parametrize("command", DEMOS)
def test_demo_output_is_labelled_everywhere(cli, tmp_path, server, monkeypatch, command):
    monkeypatch.setattr(style, "save", lambda name, _, banner: {f"{name}.png": banner.encode()})
    for form in ("table", "csv", "json", "latex"):
        assert "synthetic" in cli(command, "--demo --format", form).out.lower()
    for path in (tmp_path / "results").iterdir():
        assert "demo" in path.name
        assert "synthetic" in path.read_text().lower()
    assert server.requests == []


@pytest.mark.slow
def test_other_settings_never_replace_the_papers_table(real, tmp_path):
    others = ["", "--var UNEMP", "--gamma 0.5", "--gamma 0.6", "--horizon 2", "--guard", "--stars"]
    others += ["--signal revision", "--consensus median", "--drop-rebased", "--growth", "--demo"]
    others += ["--config latest", "--last-survey 2020Q1"]
    assert {real("spf-table", options).status for options in others} == {0}
    assert len(list(tmp_path.glob("results/table3*.csv"))) == len(others)


def test_the_best_entry_is_bold_on_a_terminal_and_in_latex(real, monkeypatch):
    assert real("spf-table --var UNEMP --format latex").out.count(r"\textbf{") == 7
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b[1m0.74\x1b[0m" in real("spf-table --var UNEMP").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("spf-table --demo --var UNEMPL", "Did you mean UNEMP?"),
        ("spf-table --demo --gamma half", "--gamma needs numbers"),
        ("spf-table --demo --gamma 1:0:0.1", "FIRST:LAST:STEP"),
        ("spf-table --demo --horizon 5", "--horizon"),
        ("spf-table --demo --horizon 4 --signal revision", "no revision at horizon 4"),
        (
            "spf-table --demo --horizon 0 --signal previous-error",
            "lagged-error or --signal revision",
        ),
        ("spf-table --demo --growth --var CPI", "exist for RGDP and INDPROD"),
        ("spf-table --demo --config papr", "Did you mean paper?"),
        ("spf-table --demo --last-survey 1950Q1", "no survey up to 1950Q1"),
        ("spf-table --demo --file x.csv", "cannot go with --file"),
        ("spf-table --file nowhere.xlsx", "Cannot read nowhere.xlsx"),
        ("opt-table --demo --weights a:1", "Cannot read --weights"),
        ("bates1969 --gamma nan", "A factor must be"),
        ("backtest nowhere.csv", "Cannot read nowhere.csv"),
        ("fetch --offline", "cannot go with --offline"),
        ("simulate --reps 1", "--reps"),
        ("simulate --step nan", "--step"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(cli, command, message):
    done = cli(command)
    assert (done.status, done.out) == (2, "")
    assert message in done.message


def test_an_unwritable_folder_does_not_cost_the_result(cli, tmp_path):
    (tmp_path / "results").write_text("a file")
    done = cli("bates1969")
    assert (done.status, "103.46" in done.out, "Cannot write" in done.err) == (2, True, True)


def test_the_columns_of_the_commands_for_own_files(cli):
    headers = {
        "backtest": "method,n,msfe,relative_msfe,mae,dm_p,robust_p,cw_p,mcs_p",
        "backtest --detail": "period,method,forecast,actual,error,gamma,series,origin,horizon",
        "forecast": "period,method,combined,correction,forecast,series,origin,horizon",
        "fit": "term,estimate,std_error",
    }
    for command, header in headers.items():
        assert ",".join(cli(command, EXAMPLE, "--format csv").csv).startswith(header)


def test_fit_json_has_the_same_keys_for_every_method(cli):
    fits = [
        json.loads(cli("fit --format json --method", method, EXAMPLE).out)
        for method in ("median", "gls", "gls-arma-1-1", "dynamic+reg")
    ]
    assert len({tuple(fit) for fit in fits}) == 1
    assert fits[2]["weights"] == corrcomb.fit(EXAMPLE, "gls-arma-1-1").weights.to_dict()
    assert (fits[0]["gamma"], fits[2]["converged"], len(fits[2]["ma"])) == (None, True, 1)
    assert fits[1]["standard_errors"]["gamma"] > 0


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("rho", "method", "words"),
    [
        (0.8, "mean+hist", "Correcting helped: in mean+hist it cuts the error by"),
        (-0.5, "mean+0.5", "Correcting hurt: in mean+0.5 it raises the error by"),
        (0.0, "mean+0.1", "but that could be chance"),
        (0.5, "mean+0", "In mean+0, correcting makes no difference"),
    ],
)
def test_the_terminal_says_whether_correcting_helped(cli, tmp_path, rho, method, words):
    synthetic_panel(200, rho=rho).to_csv(tmp_path / "own.csv")
    assert words in cli("backtest own.csv --lag 1 --method", method).out


@pytest.mark.slow
def test_names_stay_text(cli, tmp_path):
    names = ["=1+1", r"\input{x} & 100% $_#~^", "[*]中文 β ünï þ", "<b>[bold]$\\frac$"]
    panel = synthetic_panel(40, [0.25] * 4).set_axis(["actual", *names], axis=1)
    panel.to_csv(tmp_path / "=own_&.csv")
    drawn = cli("backtest =own_&.csv --plot --method ols --report --individuals")
    assert "font cannot draw '[*]中文 β ünï þ'" in drawn.message
    (page,) = tmp_path.glob("results/*.html")
    assert "&lt;b&gt;[bold]" in page.read_text(encoding="utf-8")
    assert "<b>[bold]" not in page.read_text(encoding="utf-8")
    assert "\nforecaster:=1+1," in page.with_suffix(".csv").read_text(encoding="utf-8")
    done = cli("fit =own_&.csv --method ols --xlsx")
    assert all(name in done.out for name in names)
    (book,) = tmp_path.glob("results/*.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook(book)["results"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(f"weight:{n}", "s") for n in names]
    fragment = book.with_suffix(".tex").read_text()
    assert r"\textbackslash{}input\{x\} \& 100\% \$\_\#" in fragment
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "main.tex").write_text(document + fragment + r"\end{document}")
    assert "Output written" in pdflatex(tmp_path, "main.tex")


def imported_by(words, folder):
    code = f"import sys, corrcomb.cli.main as m; assert m.run({words}) == 0; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=True
    )
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "typer" in loaded
    return loaded


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ("--help", {"numpy", "pandas", "rich"}),
        ("spf-table --demo", {"scipy", "matplotlib", "requests", "openpyxl"}),
    ],
)
@pytest.mark.slow
def test_slow_imports_wait_until_they_are_needed(tmp_path, command, unwanted):
    assert not imported_by(command.split(), tmp_path) & unwanted


@pytest.mark.slow
def test_table_3_needs_no_pandas_even_when_it_is_run_again(tmp_path, fed_file):
    folder = str(fed_file("meanLevel.xlsx").parent)
    for _ in range(2):
        assert "pandas" not in imported_by(
            ["spf-table", "--offline", "--data-dir", folder], tmp_path
        )


def test_plain_rows_give_the_csv_that_a_frame_gives():
    rows = [
        {"text": 'a, "b"\nc', "n": 0, "x": np.float64(1e-5), "y": np.nan, "best": np.True_},
        {"text": None, "n": 12, "x": 0.1 + 0.2, "y": np.inf, "best": False},
        {"text": "é", "n": np.int64(3), "x": -1e16, "y": np.float64(1), "best": True},
    ]
    assert Exhibit("rows", rows, []).csv == Exhibit("frame", pd.DataFrame(rows), []).csv
