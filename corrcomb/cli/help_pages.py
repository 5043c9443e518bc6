"""The help of commands that read a user's table: what most people need, or everything by topic."""

from typing import Any

from corrcomb.api.keywords import OPTIONS, READING, TIMING, TUNING
from corrcomb.cli.unused_flags import not_taken

ALL = "--help-all"
_COMMON = {
    *("method", "level", "config", "save", "by", "baseline", "loss", "report", "explain", "out"),
    *("lag", "blocks", "actual", "period", "series", "forecasters", "outcomes", "quantiles"),
    "same_shape",
}
_OUTPUT = ("explain", "out", "form", "xlsx", "no_write", "name", "check", "report", "plot")


def _topic(option: Any) -> str:
    if option.name in OPTIONS:
        return OPTIONS[option.name].about.topic
    return "Output" if option.name in _OUTPUT else "Options"


def _methods() -> dict[str, list[tuple[str, str]]]:
    from corrcomb.engine.methods import COMBINATIONS, CORRECTIONS, FAMILIES, parse_method

    combinations = {name: entry.summary for name, entry in COMBINATIONS.items()}
    corrections = {f"+{name}": entry.summary for name, entry in CORRECTIONS.items()}
    for name, summary in FAMILIES.items():
        (corrections if name.startswith("+") else combinations)[name] = summary
    of_quantiles = [name for name, entry in COMBINATIONS.items() if entry.on_quantiles]
    return {
        "Methods": [
            ("auto", parse_method("auto").summary),
            ("NAME[+CORRECTION]", "a combination, perhaps corrected, such as mean+hist"),
            ("With --quantiles", ", ".join(["auto", *of_quantiles])),
        ],
        "Combinations": list(combinations.items()),
        "Corrections, and what they add": list(corrections.items()),
    }


def write_options(options: list[Any], ctx: Any, formatter: Any) -> None:
    everything = ctx.meta.get(ALL, False)
    titles = "Arguments", "Options", TIMING, READING, TUNING, "Output"
    sections: dict[str, list[tuple[str, str]]] = {title: [] for title in titles}
    for option in options:
        if option.name in not_taken(ctx.command.name):
            continue
        if not option.opts[0].startswith("-"):
            sections["Arguments"].append(option.get_help_record(ctx))
        elif everything:
            sections[_topic(option)].append(option.get_help_record(ctx))
        elif option.name in _COMMON:
            sections["Options"].append(option.get_help_record(ctx))
    if not everything:
        sections["Options"].append((ALL, "Show every flag and method."))
    elif any(option.name == "method" for option in options):
        sections |= _methods()
    for title, records in sections.items():
        if records:
            with formatter.section(title):
                formatter.write_dl(records)
