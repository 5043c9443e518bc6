"""Where the gain of the paper's rule comes from, as a table, a sentence and a figure."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from corrcomb.errors import listing
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import robustness as figures
from corrcomb.output.replication.robustness.words import exhibit_of, own_settings_notes, rounding
from corrcomb.output.table import BLANK, DisplayTable, pane
from corrcomb.replication.robustness.gain import FACTOR, Gain
from corrcomb.replication.robustness.study import Robustness
from corrcomb.replication.spf.quarters import label


def _main_gains(result: Robustness, *, also: str = "") -> list[Gain]:
    """Return the gains in the first claim's period, in Table 4, and in one more if named."""
    periods = [claim.period for claim in result.plan.claims.values() if claim.table == 3][:1]
    first = result.plan.config.variables[0]
    return [
        gain
        for gain in result.gains
        if gain.table == 4
        or gain.period in periods
        or (gain.variable, gain.period) == (first, also)
    ]


def _gain_title(gain: Gain) -> str:
    whose = f"Table 4's {gain.variable}" if gain.table == 4 else gain.variable
    return f"{whose}, {label(int(gain.targets[0]))[:4]}–{label(int(gain.targets[-1]))[:4]}"


def _rebased_note(gains: Iterable[Gain]) -> list[str]:
    """Say for which variables the quarter that gains most is a change of base year."""
    names = {
        gain.variable: None
        for gain in gains
        if gain.quarters_holding_it and gain.rebased[gain.largest_first[0]]
    }
    return [f"For {listing(names, 8)} the largest gain is a change of base year."] if names else []


def gain_sentence(result: Robustness) -> list[str]:
    gains = [gain for gain in _main_gains(result) if gain.quarters_holding_it]
    parts = [
        f"{gain.quarters_holding_it} of {len(gain.targets)} "
        + ("in Table 4" if gain.table == 4 else f"for {gain.variable}")
        for gain in gains
    ]
    start = f"Removing its best quarters erases the gain of {FACTOR}: {listing(parts, 8)}."
    return [" ".join([start, *_rebased_note(gains)])] if gains else []


def gain_drawing(result: Robustness, name: str) -> dict[str, Drawing]:
    # The paper's Table 4 is on the years before COVID, so Table 3's first variable is shown so too.
    gains = _main_gains(result, also="pre-covid")
    drawing = partial(figures.cumulative_gains, gains, [_gain_title(gain) for gain in gains])
    return {name: drawing} if gains else {}


def gain_table(result: Robustness, *, briefly: bool = False) -> DisplayTable:
    """Show where the gain comes from, for every period or `briefly` for those that are drawn."""
    rounded = rounding(result)
    shown = {id(gain) for gain in _main_gains(result, also="pre-covid")}
    panes: dict[str, list[list[object]]] = {}
    for gain, row in zip(result.gains, result.gain_rows(), strict=True):
        if briefly and id(gain) not in shown:
            continue
        whose = f"{gain.variable} in Table 4" if gain.table == 4 else gain.variable
        period = f"{row['start']}–{row['end']}" if gain.table == 4 else gain.period
        if briefly:
            whose, period = "", _gain_title(gain)
        panes.setdefault(whose, []).append(
            [
                period,
                row["n"],
                *(
                    rounded(row[key])
                    for key in ("relative_rmsfe", "without_crisis", "relative_mae")
                ),
                row["quarters"] or BLANK,
                row["largest"] or BLANK,
            ]
        )
    crisis = result.plan.config.exclusions["crisis"]
    notes = [
        "RMSFE and MAE, the mean absolute error, are relative to no correction. No crisis: the "
        f"RMSFE without the targets {crisis.start} to {crisis.end}. Quarters: the fewest whose "
        "removal leaves no gain. Largest: the three of those that gain most."
    ]
    notes += [*_rebased_note(_main_gains(result)), *own_settings_notes(result)]
    return DisplayTable(
        f"Where the gain of the factor {FACTOR} comes from",
        ["Period", "n", "RMSFE", "No crisis", "MAE", "Quarters", "Largest"],
        [pane(rows, title) for title, rows in panes.items()],
        notes,
    )


def gain_exhibit(result: Robustness, tag: str = "") -> Exhibit:
    name = f"robustness{tag}-gain"
    exhibit = exhibit_of(result, name, f"{tag}-gain", result.gain_rows(), [gain_table(result)])
    return replace(exhibit, figures=gain_drawing(result, name))
