"""The survey's functions return what the commands print."""

import pandas as pd
import pytest

import corrcomb

from support import survey_rows, workbook


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("tidy --var CPI --kind median", lambda **o: corrcomb.load_spf("cpi", "median", **o)),
        ("spf-table", corrcomb.spf_table),
        (
            "spf-table --var RGDP --gamma 0.3 --horizon 2 --signal revision --growth --guard",
            lambda **o: corrcomb.spf_table(
                "RGDP", gamma=0.3, horizon=2, signal="revision", growth=True, guard=True, **o
            ),
        ),
        ("opt-table", corrcomb.opt_table),
        (
            "opt-table --var CPI --method nonneg --real-time",
            lambda **o: corrcomb.opt_table("CPI", "nonneg", real_time=True, **o),
        ),
    ],
)
def test_functions_equal_commands(cli, command, call):
    printed = cli(command, "--demo --format csv").csv
    pd.testing.assert_frame_equal(call(demo=True), printed, check_dtype=False)


def test_a_missing_file_is_downloaded_unless_offline(server, tmp_path):
    server.files["meanLevel.xlsx"] = workbook({"UNEMP": survey_rows()})
    with pytest.raises(corrcomb.CorrcombError, match="forbids downloads"):
        corrcomb.load_spf("UNEMP", data_dir=tmp_path, offline=True)
    assert len(corrcomb.load_spf("UNEMP", data_dir=tmp_path)) == 36 * 4 * 6


@pytest.mark.parametrize(
    "options", [{"horizon": 9}, {"gamma": "half"}, {"signal": "x"}, {"var": 3}, {"config": 1}]
)
def test_wrong_settings_are_input_errors(options):
    with pytest.raises(corrcomb.InputError):
        corrcomb.spf_table(demo=True, **options)
