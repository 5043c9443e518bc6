"""How far each claim holds, summed up over its specifications."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from corrcomb.errors import listing
from corrcomb.notes import causes, printed
from corrcomb.output import wording
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import robustness as figures
from corrcomb.output.replication.paper.provenance import command_for
from corrcomb.output.replication.robustness.gain import gain_drawing, gain_sentence
from corrcomb.output.replication.robustness.words import (
    RATIOS,
    claim_label,
    exhibit_of,
    key_title,
    rounding,
    settings_notes,
    short_keys,
)
from corrcomb.output.table import BLANK, DisplayTable, pane
from corrcomb.replication.robustness.claims import SIGNIFICANCE, Finding
from corrcomb.replication.robustness.study import Curve, Robustness, as_written, matters_most

_CURVES_PER_FIGURE = 4


def _spells_at_issue(result: Robustness, key: str) -> str:
    """For a key that lists exclusions, name those that only some of its alternatives have."""
    alternatives = result.plan.vary[key]
    if key.rpartition(".")[2] != "exclude":
        return ""
    lists = [value if isinstance(value, list) else [value] for value in alternatives]
    in_any = dict.fromkeys(spell for spells in lists for spell in spells)
    in_all = [spell for spell in in_any if all(spell in spells for spells in lists)]
    return listing(spell for spell in in_any if spell not in in_all)


def _counts(curve: Curve, judged: Sequence[Finding]) -> list[object]:
    """Return in how many specifications a claim holds, and in how many significantly."""
    if not judged:
        return [BLANK, BLANK]
    significant = sum(one.significant for one in judged) if curve.claim.is_tested else BLANK
    return [f"{sum(one.holds for one in judged)}/{len(judged)}", significant]


def _repeats(result: Robustness) -> list[str]:
    """Say how many specifications really differ, as a choice may leave a variable's data alone."""
    distinct: dict[str, tuple[int, int]] = {}
    for curve in result.curves:
        judged = curve.judged(known_in_time=False) or curve.judged(known_in_time=True)
        count = len({(one.n, f"{one.estimate:.9g}") for one in judged})
        whose = curve.findings[0].variable or "Table 4"
        distinct[whose] = max(distinct.get(whose, (0, 0)), (count, len(judged)))
    fewer = [f"{count} for {whose}" for whose, (count, total) in distinct.items() if count < total]
    return [f"Some specifications coincide. Distinct: {listing(fewer, 8)}."] if fewer else []


def _varied(result: Robustness) -> list[str]:
    """List the choices in a document's words, table by table."""
    sentences = []
    for table in result.plan.tables:
        choices = []
        for key in result.varied_keys(table):
            written = map(as_written, result.plan.vary[key])
            values = (wording.SIGNAL_TITLES.get(value, value) for value in written)
            choices.append(f"{key_title(key)} ({', '.join(values)})")
        if choices:
            sentences.append(f"The choices for Table {table} are: {'; '.join(choices)}.")
    if "crisis" in str(result.plan.vary):
        crisis = result.plan.config.exclusions["crisis"]
        sentences.append(f"The crisis is {crisis.start} to {crisis.end}.")
    return sentences


def claims_table(result: Robustness, *, formal: bool = False) -> DisplayTable:
    """Sum up each claim. Specifications in real time are counted apart from the others."""
    timings = sorted({one.specification.known_in_time for one in result.findings})
    rounded = rounding(result)
    key_labels = {key: key_title(key) for key in result.plan.vary} if formal else short_keys(result)

    def row(curve: Curve) -> list[object]:
        judged, *in_time = (curve.judged(known_in_time=timing) for timing in timings)
        estimates = [one.estimate for one in judged]
        key = matters_most(judged)
        return [
            claim_label(curve),
            (_spells_at_issue(result, key) or key_labels[key]) if key else BLANK,
            rounded(curve.own.estimate) if curve.own else BLANK,
            f"{rounded(min(estimates))}–{rounded(max(estimates))}" if judged else BLANK,
            *_counts(curve, judged),
            *(cell for others in in_time for cell in _counts(curve, others)),
        ]

    by_table = groupby(result.curves, lambda curve: curve.claim.table)
    own = "Paper" if result.is_the_papers else "Config"
    counts = ["Holds", f"p<{SIGNIFICANCE}"]
    headings = {False: "Paper's timing", True: "Real time"}
    groups = ["", "", "", *[headings[timings[0]]] * 3, *["Real time"] * 2 * (len(timings) - 1)]
    whose = "the paper's" if result.is_the_papers else "the config's"
    notes = [
        " ".join([RATIOS, *settings_notes(result)]),
        f"Matters most: the choice that moves the figure most. {own}: the figure under {whose} "
        "own choices. Holds: in how many specifications (not a probability). "
        f"p<{SIGNIFICANCE}: in how many significantly.",
    ]
    if len(timings) > 1:
        notes[-1] += " Real time: using only errors published before each forecast."
    notes[-1] = " ".join([notes[-1], *_repeats(result)])
    return DisplayTable(
        "How far each claim holds under other choices",
        ["Claim", "Matters most", own, "Range", *counts * len(timings)],
        [pane(map(row, curves)) for _, curves in by_table],
        notes,
        groups=groups,
        labels=2,
    )


def curve_drawings(result: Robustness, stem: str) -> dict[str, Drawing]:
    """Draw Table 4's claims together, and each of Table 3's claims for all its variables."""
    groups: dict[str, list[Curve]] = {}
    for curve in result.curves:
        name = "table4" if curve.claim.table == 4 else curve.findings[0].claim
        groups.setdefault(name, []).append(curve)
    own_name = "The paper's choices" if result.is_the_papers else "The config's choices"
    found: dict[str, Drawing] = {}
    for name, curves in groups.items():
        for page, start in enumerate(range(0, len(curves), _CURVES_PER_FIGURE), 1):
            shown = curves[start : start + _CURVES_PER_FIGURE]
            safe = "".join(c if c.isalnum() or c in "-_" else "-" for c in name)
            ending = f"-{safe}" * bool(found) + f"-{page}" * (page > 1)
            found[stem + ending] = partial(
                figures.specification_curves,
                shown,
                [claim_label(curve) for curve in shown],
                short_keys(result),
                own_name,
            )
    return found | gain_drawing(result, f"{stem}-gain")


def robustness_exhibit(result: Robustness, tag: str = "") -> Exhibit:
    table = claims_table(result)
    gain = gain_sentence(result)
    plain = replace(table, notes=[*table.notes, *gain, *map(printed, result.caveats)])
    table = claims_table(result, formal=True)
    formal = replace(
        table,
        notes=[
            *table.notes,
            *_varied(result),
            *gain,
            *causes(result.caveats),
        ],
    )
    return replace(
        exhibit_of(result, f"robustness{tag}", tag, result.rows(), [plain]),
        figures=curve_drawings(result, f"robustness{tag}"),
        caveats=result.caveats,
        formal=[formal],
        command=command_for("robustness", tag),
    )
