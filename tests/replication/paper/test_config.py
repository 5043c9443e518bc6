import pytest

from corrcomb.replication.paper.config_file import built_in, load_config

PAPER = built_in()["paper"].read_text()


def line_of(text):
    return next(k for k, line in enumerate(PAPER.splitlines(), 1) if text in line)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_rows: 70", "min_row: 70", "optimal.min_row: unknown key. Did you mean min_rows?"),
        ("start: 2010Q1", "start: 2021Q1", "periods.gfc-to-covid: the range is reversed"),
        ("end: 2008Q4", "end: 2008Q5", "periods.pre-gfc.end: '2008Q5' is not a quarter"),
        ("RGDP: 2025Q4", "RGPD: 2025Q4", "last_survey.RGPD: 'RGPD' is not a survey variable"),
        ("1969Q1, exclude: [covid]", "1969Q1, exclude: [covd]", "Did you mean covid?"),
        ("ols+0.7,", "ols+x,", "optimal.methods.6: Unknown correction 'x'"),
        ("impute: previous", "impute: zero", "optimal.impute: Input should be"),
        ("version: 1", "version: 2", "A newer config needs a newer corrcomb"),
        ("post-covid:", "pre-covid:", "'pre-covid' is given twice"),
        ("min_train: 24", "min_train: 24: 3", "not valid YAML"),
    ],
)
def test_mistakes_are_named_with_their_line(cli, tmp_path, old, new, message):
    (tmp_path / "mine.yaml").write_text(PAPER.replace(old, new))
    done = cli("spf-table --demo --config mine.yaml")
    assert done.status == 2
    assert f"mine.yaml, line {line_of(old)}: " in done.message
    assert message in done.message


def test_latest_differs_from_paper_only_in_its_last_survey(paper):
    latest = load_config("latest")
    assert latest.last_survey_of("RGDP") is None
    assert latest.up_to("2000Q1") == paper.up_to("2000Q1")


@pytest.mark.slow
def test_a_copied_config_can_be_edited_and_is_never_overwritten(cli, tmp_path):
    assert cli("config").status == 0
    copy = tmp_path / "my-paper.yaml"
    text = copy.read_text().replace("periods:\n", "periods:\n  future: {start: 2090Q1}\n")
    copy.write_text(text, encoding="utf-16")
    assert cli("config").status == 2
    done = cli("spf-table --demo --var CPI --config my-paper.yaml --plot")
    assert "future: no data" in done.out
    empty = cli("spf-table --demo --config my-paper.yaml --format csv").csv.query(
        "period == 'future'"
    )
    assert (set(empty["n"]), empty["rmsfe"].isna().all(), empty["best"].any()) == ({0}, True, False)
