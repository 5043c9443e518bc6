"""Every exhibit is one numbered table that fits the page, as pdflatex itself judges it."""

import random
import re
import subprocess
from dataclasses import replace

import pytest

from corrcomb.output.exhibit import Exhibit
from corrcomb.output.table import Cell, DisplayTable, Pane, pane

from support import EXAMPLE, INPUTS, pdflatex, synthetic_archive, tool

SIZES = (10, 11, 12)
COMMANDS = [
    ("bates1969",),
    ("spf-table --demo",),
    ("spf-table --demo --stars",),
    ("spf-table --demo --stars --growth --gamma -0.2:1:0.05",),
    ("spf-table --demo --config several.yaml",),
    ("spf-table --demo --stars --digits 10",),
    ("opt-table --demo --digits 10 --caption", ["A long caption, 100% one's own. " * 9]),
    ("robustness --demo",),
    ("robustness --demo --gain",),
    ("opt-table --demo",),
    ("opt-table --demo --hindsight",),
    ("opt-table --demo --detail",),
    ("audit --demo",),
    ("spf-forecast --demo",),
    ("spf-rule --demo",),
    ("tidy --demo",),
    ("simulate --reps 50 --no-plot",),
    ("simulate --breaks --reps 50 --no-plot",),
    ("inspect", EXAMPLE),
    ("backtest --level 80 95 --individuals", EXAMPLE),
    ("backtest --detail", EXAMPLE),
    ("backtest", INPUTS / "cutoff_blocks.csv"),
    ("backtest long_names.csv --by cell",),
    ("forecast long_names.csv --level 80 95",),
    ("fit long_names.csv",),
    ("grid long_names.csv --stars",),
]


def compiled(folder, fragments, size):
    """Set each fragment on pages of its own, and return the text of those pages."""
    body = "".join(f"{fragment}\n\\clearpage NEXT\\clearpage\n" for fragment in fragments)
    (folder / "paper.tex").write_text(
        rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs}}"
        rf"\begin{{document}}{body}\end{{document}}",
        encoding="utf-8",
    )
    log = pdflatex(folder, "paper.tex")
    assert re.findall(r"Overfull.*|.*too large.*", log) == []
    command = [tool("pdftotext"), "-layout", "paper.pdf", "-"]
    text = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    texts = text.split("NEXT")[:-1]
    numbers = [set(re.findall(r"^\W*Table (\d+):", one, re.MULTILINE)) for one in texts]
    assert numbers == [{str(k + 1)} for k in range(len(fragments))]
    assert [fragment.count(r"\caption") for fragment in fragments] == [1] * len(fragments)
    return texts


@pytest.mark.slow
def test_every_command_gives_one_table_that_fits(cli, tmp_path, no_drawing):
    (tmp_path / "several.yaml").write_text("extends: paper\nhorizon: [1, 2]\nstars: true")
    frame = synthetic_archive(4, 40)
    frame["unique_id"] += "_Warehouse North-West / chilled goods & more_" * 3
    frame["y"] = frame["y"].where(frame["ds"] < 40)
    frame.rename(columns={"a": "W" * 70}).to_csv(tmp_path / "long_names.csv", index=False)
    fragments = []
    for command in COMMANDS:
        done = cli(*command, "--format latex")
        assert done.status == 0, done.err
        fragments.append(done.out)
    for size in SIZES:
        compiled(tmp_path, fragments, size)


@pytest.mark.slow
@pytest.mark.parametrize("size", SIZES)
def test_the_papers_table_3_keeps_to_one_page(real, tmp_path, size):
    fragments = [real("spf-table --format latex", flag).out for flag in ("", "--stars")]
    plain, starred = compiled(tmp_path, fragments, size)
    assert ("continued" in plain, starred.count("continued")) == (False, 1)


def random_table(rng):
    def words(most):
        letters = "abcdefghijklmnopqrstuvwxyzABCMW_%&é中"
        sizes = [rng.choice([2, 4, 5, 7, 9, 9, 30]) for _ in range(rng.randint(1, most))]
        return " ".join("".join(rng.choices(letters, k=size)) for size in sizes)

    def number():
        text = f"{rng.uniform(-99, 99):.{decimals}f}"
        return Cell(text, rng.random() < 0.1, rng.choice(marks))

    labels, values = rng.randint(1, 3), rng.randint(1, 14)
    decimals, marks = rng.randint(0, 12), rng.choice([[""], ["", "*", "***"]])
    longest = rng.choice([1, 1, 8])
    panes = [
        Pane(
            rng.choice(["", words(12)]),
            [
                [Cell(words(longest)) for _ in range(labels)] + [number() for _ in range(values)]
                for _ in range(rng.choice([1, 5, 12, 45]))
            ],
        )
        for _ in range(rng.randint(1, 3))
    ]
    header = [words(2) for _ in range(labels + values)]
    groups = rng.choice([[], [""] * labels + ["Fixed correction factor"] * values])
    return DisplayTable(words(15), header, panes, [words(80)], groups=groups, labels=labels)


@pytest.mark.slow
def test_tables_of_any_shape_fit(tmp_path):
    rng = random.Random(0)
    exhibits = [
        Exhibit(f"t{k}", [], [random_table(rng) for _ in range(rng.randint(1, 2))])
        for k in range(8)
    ]
    for size in SIZES:
        compiled(tmp_path, [exhibit.latex for exhibit in exhibits], size)


@pytest.mark.slow
def test_a_very_long_table_loses_no_row(tmp_path):
    rows = [[f"row{k}x", k] for k in range(2500)]
    exhibit = Exhibit("long", [], [DisplayTable("Long", ["Name", "Value"], [pane(rows)])])
    (text,) = compiled(tmp_path, [exhibit.latex], 12)
    assert re.findall(r"row(\d+)x", text) == [str(k) for k in range(2500)]


@pytest.fixture
def two_panels():
    tables = [
        DisplayTable(f"Errors: horizon {h}", ["Name", "Value"], [pane([["a", h]])], ["A note."])
        for h in (1, 2)
    ]
    return Exhibit("own", [{"a": 1}], tables)


def test_panels_share_their_caption_and_notes(two_panels):
    assert r"\caption{Errors}" in two_panels.latex
    assert [two_panels.latex.count(text) for text in ("horizon 1", "horizon 2", "A note")] == [
        1
    ] * 3


def test_a_caption_does_not_name_only_the_first_panel(two_panels):
    tables = [replace(two_panels.tables[0], title=f"{name}: Errors") for name in ("CPI", "GDP")]
    latex = replace(two_panels, tables=tables).as_synthetic().latex
    assert r"\caption{SYNTHETIC DEMO DATA. Errors}" in latex
    assert "Panel 2: GDP" in latex


def test_a_caption_stays_text_and_keeps_the_synthetic_label(two_panels):
    latex = replace(two_panels, caption=r"5% & \input{x}").as_synthetic().latex
    assert r"\caption{SYNTHETIC DEMO DATA. 5\% \& \textbackslash{}input\{x\}}" in latex
    assert "horizon 1" in latex


def test_a_bare_tabular_has_nothing_else_but_stays_labelled(two_panels):
    latex = replace(two_panels, tabular=True).as_synthetic().latex
    printed = [line for line in latex.splitlines() if not line.startswith("%")]
    assert (printed[0], printed[-1]) == (r"\begin{tabular}{lr}", r"\end{tabular}")
    assert latex.count(r"\begin") == 1
    assert "note" not in latex
    assert all(text in "".join(printed) for text in ("SYNTHETIC", "horizon 1", "horizon 2"))
