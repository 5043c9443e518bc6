"""The reasons why a hub's validator, hubValidations, would reject what `combine` writes.

Levels, bounds, columns, types and formats are right by construction. This file checks the rest.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from corrcomb.errors import listing
from corrcomb.hubs.config import Hub, RoundSpec, Target
from corrcomb.hubs.formats import RoundOutput
from corrcomb.hubs.models import acceptable_name, has_metadata, longest_parts
from corrcomb.notes import Caution, Note, Tip, option


def _rows_of(output: RoundOutput, target: Target) -> pd.DataFrame:
    rows = output.frame
    for key, value in target.keys.items():
        rows = rows[rows[key] == value]
    return rows


def _lacking_types(rounds: Sequence[RoundOutput]) -> Iterator[Caution]:
    """Name the output types that the hub requires, and that corrcomb does not write."""
    targets_by_type: dict[str, dict[str, None]] = {}
    newest_by_spec = {output.spec: output for output in rounds}
    for spec, output in newest_by_spec.items():
        if spec is None:
            continue
        demands = list(spec.other_demands)
        for target in spec.targets:
            if len(_rows_of(output, target)) or _is_compulsory(spec, target):
                demands += [
                    (one, target.name) for one in target.required_types if one != "quantile"
                ]
        for output_type, name in demands:
            targets_by_type.setdefault(output_type, {})[name] = None
    for output_type, names in targets_by_type.items():
        of_targets = f" for {listing(names)}" if all(names) else ""
        yield Caution(
            f"The hub also requires {output_type}{of_targets}, which corrcomb does not write.",
            "The hub will reject these files until you add those rows.",
        )


def _free_task_ids(spec: RoundSpec, target: Target) -> list[str]:
    """Return the task ids that vary within a round, but for a date that follows from a horizon."""
    fixed = (spec.id_column, spec.origin, spec.period if spec.horizon else None)
    return [name for name, allowed in target.allowed.items() if allowed and name not in fixed]


def _is_compulsory(spec: RoundSpec, target: Target) -> bool:
    """Return whether a submission must forecast this target, as all its task ids are required."""
    is_named = all(value in target.required.get(key, ()) for key, value in target.keys.items())
    has_required_values = all(target.required[name] for name in _free_task_ids(spec, target))
    return bool(target.required_types) and is_named and has_required_values


def _lacking_values(output: RoundOutput, spec: RoundSpec) -> Iterator[str]:
    """Yield the required values of task ids that some of a round's forecasts come without."""
    for target in spec.targets:
        free = _free_task_ids(spec, target)
        tasks = _rows_of(output, target)[free].drop_duplicates()
        if tasks.empty:
            if _is_compulsory(spec, target):
                yield f"the target {target.name}"
            continue
        for name in (name for name in free if name not in target.keys):
            others = [other for other in free if other != name]
            groups = len(tasks[others].drop_duplicates()) if others else 1
            counts = tasks[name].value_counts()
            for value in target.required[name]:
                if counts.get(value, 0) < groups:
                    yield f"{name} {value}"


def _name_caution(model: str, hub: Hub | None) -> Iterator[Caution]:
    better = acceptable_name(model, hub)
    if better == model:
        return
    rule = "TEAM-MODEL, with only letters, digits and underscores in each part"
    longest = longest_parts(hub)
    if all(longest):
        rule += f", and at most {longest[0]} and {longest[1]} of them"
    yield Caution(
        f"The hub will reject the name {model}, which must be {rule}.",
        f"Try {option('name', better)}.",
    )


def notes(hub: Hub | None, rounds: Sequence[RoundOutput]) -> Iterator[Note]:
    """Yield a caution for each reason why the hub would reject the files, and then any tips.

    Required values are checked in the newest round only, which is the one to be submitted.
    """
    yield from _lacking_types(rounds)
    newest = rounds[-1]
    lacking = list(dict.fromkeys(_lacking_values(newest, newest.spec))) if newest.spec else []
    if lacking:
        yield Caution(
            f"The hub requires forecasts that round {newest.round_id} lacks, wholly or in part: "
            f"{listing(lacking)}.",
            f"Either no model gave them, or {option('where')} left them out.",
        )
    models = dict.fromkeys(output.model for output in rounds)
    for model in models:
        yield from _name_caution(model, hub)
    names = [acceptable_name(model, hub) for model in models]
    undescribed = [name for name in names if hub and not has_metadata(hub, name)]
    if undescribed:
        yield Tip(
            f"To submit, add the metadata file {undescribed[0]}.yml to model-metadata/.",
            "It should say ensemble_of_hub_models: true.",
        )


def format_caution(output: RoundOutput, file_format: str) -> Iterator[Caution]:
    """Yield a caution if the user has named a file in a format that the round does not take."""
    if file_format not in output.formats:
        yield Caution(
            f"Round {output.round_id} takes only {' or '.join(output.formats)}, so the hub will "
            f"reject a {file_format} file.",
            f"Give {option('out')} a folder, and the file gets the right format and name.",
        )
