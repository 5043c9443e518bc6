"""A robustness study as tables: each claim in sum, each specification, and the gain's source."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from corrcomb.errors import listing
from corrcomb.notes import causes, printed
from corrcomb.output import wording
from corrcomb.output.exhibit import Drawing, Exhibit
from corrcomb.output.figures import robustness as figures
from corrcomb.output.replication.paper.provenance import command_for, config_settings
from corrcomb.output.replication.paper.typesetting import decimals, typeset
from corrcomb.output.table import BLANK, Cell, DisplayTable, fixed, pane, stars, stars_note
from corrcomb.replication.paper.config_file import differing_keys, papers_config
from corrcomb.replication.robustness.claims import SIGNIFICANCE, Finding
from corrcomb.replication.robustness.gain import FACTOR, Gain
from corrcomb.replication.robustness.study import Curve, Robustness, as_written, matters_most
from corrcomb.replication.spf.quarters import label

_CURVES_PER_FIGURE = 4
_KEY_TITLES = {
    "optimal.impute": "imputation",
    "optimal.min_rows": "surveys answered",
    "optimal.min_train": "training quarters",
    "optimal.real_time": "real time",
    "exclusions.covid.end": "end of COVID",
    "drop_rebased": "dropping base changes",
}
_RATIOS = (
    "Each figure is the claimed winner's error over its rival's, so a claim holds below 1. The "
    "errors are MSFEs in Table 4's claims, and RMSFEs in Table 3's."
)


def _label(curve: Curve) -> str:
    first = curve.findings[0]
    says = curve.claim.says or first.claim
    return f"{first.variable}: {says}" if first.variable else says


def _key_labels(result: Robustness) -> dict[str, str]:
    """Shorten each varied key, as from optimal.impute to impute, unless two would then collide."""
    labels: dict[str, str] = {}
    for table in result.tables:
        of_table = next(one for one in result.findings if one.specification.table == table)
        short = {}
        for key in of_table.specification.choices:
            parts = key.split(".")
            short[key] = ".".join(parts[2 if parts[0] == "periods" else 1 :]) or key
        collide = len(set(short.values())) < len(short)
        labels |= {key: key if collide else name for key, name in short.items()}
    return labels


def _spells_at_issue(result: Robustness, key: str) -> str:
    """For a key that lists exclusions, name those that only some of its alternatives have."""
    alternatives = result.plan.vary[key]
    if key.rpartition(".")[2] != "exclude":
        return ""
    lists = [value if isinstance(value, list) else [value] for value in alternatives]
    names = dict.fromkeys(name for names in lists for name in names)
    return listing(name for name in names if not all(name in names for names in lists))


def _rounding(result: Robustness) -> Callable[[float], str]:
    return partial(fixed, decimals=decimals(result.plan.config, 2))


def _counts(curve: Curve, judged: Sequence[Finding]) -> list[object]:
    """Return in how many specifications a claim holds, and in how many significantly."""
    if not judged:
        return [BLANK, BLANK]
    tested = len(curve.claim.first) + len(curve.claim.second) == 2
    significant = sum(one.significant for one in judged) if tested else BLANK
    return [f"{sum(one.holds for one in judged)}/{len(judged)}", significant]


def _settings(result: Robustness) -> Iterator[str]:
    """State the periods of Table 3's claims, and any setting that is not the paper's."""
    config = result.plan.config
    by_period: dict[str, list[str]] = {}
    for name, claim in result.plan.claims.items():
        if claim.table == 3 and claim.period:
            by_period.setdefault(claim.period, []).append(name)
    for period, names in by_period.items():
        whose = "Table 3 is" if len(by_period) == 1 else f"The claims {listing(names, 12)} are"
        described = config.periods[period].description
        yield f"{whose} scored on the period {period}" + (f" ({described})." if described else ".")
    yield from _own_settings(result)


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


def _own_settings(result: Robustness) -> Iterator[str]:
    if not result.is_the_papers:
        own = result.plan.config.model_dump(mode="json")
        keys = differing_keys(own, papers_config().model_dump(mode="json"))
        keys = [key for key in keys if key != "exclusions.crisis"]
        yield f"The config differs from the paper in {listing(keys, 12)}."


def _key_title(key: str) -> str:
    """Return a config key in a document's words, or as it is written if there are none for it."""
    return "spells not scored" if key.endswith(".exclude") else _KEY_TITLES.get(key, key)


def _varied(result: Robustness) -> list[str]:
    """List the choices in a document's words, table by table."""
    sentences = []
    for table in result.tables:
        first = next(one for one in result.findings if one.specification.table == table)
        choices = []
        for key in first.specification.choices:
            written = map(as_written, result.plan.vary[key])
            values = (wording.SIGNAL_TITLES.get(value, value) for value in written)
            choices.append(f"{_key_title(key)} ({', '.join(values)})")
        if choices:
            sentences.append(f"The choices for Table {table} are: {'; '.join(choices)}.")
    if "crisis" in str(result.plan.vary):
        crisis = result.plan.config.exclusions["crisis"]
        sentences.append(f"The crisis is {crisis.start} to {crisis.end}.")
    return sentences


def claims_table(result: Robustness, *, formal: bool = False) -> DisplayTable:
    """Sum up each claim. Specifications in real time are counted apart from the others."""
    timings = sorted({one.specification.known_in_time for one in result.findings})
    rounded = _rounding(result)
    key_labels = (
        {key: _key_title(key) for key in result.plan.vary} if formal else _key_labels(result)
    )

    def row(curve: Curve) -> list[object]:
        judged, *in_time = (curve.judged(known_in_time=timing) for timing in timings)
        estimates = [one.estimate for one in judged]
        key = matters_most(judged)
        return [
            _label(curve),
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
        " ".join([_RATIOS, *_settings(result)]),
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


def _gain_sentence(result: Robustness) -> list[str]:
    gains = [gain for gain in _main_gains(result) if gain.quarters_holding_it]
    parts = [
        f"{gain.quarters_holding_it} of {len(gain.targets)} "
        + ("in Table 4" if gain.table == 4 else f"for {gain.variable}")
        for gain in gains
    ]
    start = f"Removing its best quarters erases the gain of {FACTOR}: {listing(parts, 8)}."
    return [" ".join([start, *_rebased_note(gains)])] if gains else []


def _drawings(result: Robustness, stem: str) -> dict[str, Drawing]:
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
                [_label(curve) for curve in shown],
                _key_labels(result),
                own_name,
            )
    return found | _gain_drawing(result, f"{stem}-gain")


def _gain_drawing(result: Robustness, name: str) -> dict[str, Drawing]:
    # The paper's Table 4 is on the years before COVID, so Table 3's first variable is shown so too.
    gains = _main_gains(result, also="pre-covid")
    drawing = partial(figures.cumulative_gains, gains, [_gain_title(gain) for gain in gains])
    return {name: drawing} if gains else {}


def _exhibit(
    result: Robustness, name: str, tag: str, rows: list[dict[str, Any]], tables: list[DisplayTable]
) -> Exhibit:
    config = result.plan.config
    if result.synthetic:  # The column `data` goes last.
        rows = [row | {"data": "synthetic"} for row in rows]
    exhibit = Exhibit(name, rows, tables, settings=[config_settings(config)], tag=tag)
    return typeset(exhibit, config)


def robustness_exhibit(result: Robustness, tag: str = "") -> Exhibit:
    table = claims_table(result)
    gain = _gain_sentence(result)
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
        _exhibit(result, f"robustness{tag}", tag, result.rows(), [plain]),
        figures=_drawings(result, f"robustness{tag}"),
        caveats=result.caveats,
        formal=[formal],
        command=command_for("robustness", tag),
    )


def _detail_table(result: Robustness, title: str, curves: Sequence[Curve]) -> DisplayTable:
    """Set out a row for each specification, with a column for each of these curves."""
    key_labels = _key_labels(result)
    rounded = _rounding(result)
    starred = result.plan.config.stars
    rows: dict[int, list[object]] = {}
    for column, curve in enumerate(curves):
        for one in curve.findings:
            choices = [as_written(value) for value in one.specification.choices.values()] or ["own"]
            row = rows.setdefault(id(one.specification), [*choices, *[BLANK] * len(curves)])
            mark = stars(one.robust_p) * starred
            row[len(choices) + column] = Cell(rounded(one.estimate), one.specification.is_own, mark)
    keys = [key_labels[key] for key in curves[0].findings[0].specification.choices] or ["Choices"]
    names = [curve.findings[0].variable or curve.name for curve in curves]
    return DisplayTable(title, [*keys, *names], [pane(rows.values())], labels=len(keys))


def detail_exhibit(result: Robustness, tag: str = "") -> Exhibit:
    """Present every estimate: one table for Table 4's claims, and one for each of Table 3's."""
    groups: dict[str, list[Curve]] = {}
    for curve in result.curves:
        says = curve.claim.says or curve.findings[0].claim
        title = "Table 4's claims" if curve.claim.table == 4 else f"Table 3's claim “{says}”"
        groups.setdefault(f"{title}, by specification", []).append(curve)
    tables = [_detail_table(result, title, curves) for title, curves in groups.items()]
    starred = [stars_note()] if result.plan.config.stars else []
    tables[-1].notes += [_RATIOS, *_settings(result), *starred, *causes(result.caveats)]
    return replace(
        _exhibit(result, f"robustness{tag}-detail", tag, result.rows(), tables),
        figures=_drawings(result, f"robustness{tag}"),
        caveats=result.caveats,
    )


def gain_table(result: Robustness, *, briefly: bool = False) -> DisplayTable:
    """Show where the gain comes from, for every period or `briefly` for those that are drawn."""
    rounded = _rounding(result)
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
    notes += [*_rebased_note(_main_gains(result)), *_own_settings(result)]
    return DisplayTable(
        f"Where the gain of the factor {FACTOR} comes from",
        ["Period", "n", "RMSFE", "No crisis", "MAE", "Quarters", "Largest"],
        [pane(rows, title) for title, rows in panes.items()],
        notes,
    )


def gain_exhibit(result: Robustness, tag: str = "") -> Exhibit:
    name = f"robustness{tag}-gain"
    exhibit = _exhibit(result, name, f"{tag}-gain", result.gain_rows(), [gain_table(result)])
    return replace(exhibit, figures=_gain_drawing(result, name))
