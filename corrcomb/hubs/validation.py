"""The reasons why a hub's validator, hubValidations, would reject what `combine` writes.

Levels, bounds, columns, types and formats are right by construction. This file checks the rest.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from corrcomb.errors import listing, plural
from corrcomb.hubs.columns import KIND
from corrcomb.hubs.config import Hub, RoundSpec, Target
from corrcomb.hubs.formats import RoundOutput
from corrcomb.hubs.models import acceptable_name, has_metadata, longest_parts
from corrcomb.hubs.paths import STANDARD_OUTPUT, is_one_file, model_named_by
from corrcomb.hubs.saved_rows import row_keys
from corrcomb.notes import Caution, Note, Routine, Tip, option


def _rows_of(output: RoundOutput, target: Target, output_type: str = "quantile") -> pd.DataFrame:
    rows = output.frame[output.frame[KIND] == output_type]
    for key, value in target.keys.items():
        rows = rows[rows[key] == value]
    return rows


def _unmet_demands(output: RoundOutput, spec: RoundSpec) -> Iterator[tuple[str, str]]:
    """Yield each output type and target that the round requires, and lacks wholly or in part."""
    demanded_types = [output_type for output_type, _ in spec.other_demands]
    for output_type, name in spec.other_demands:
        rows = output.frame[output.frame[KIND] == output_type]
        is_only_target = demanded_types.count(output_type) == 1
        if rows.empty or not (is_only_target or rows.isin([name]).to_numpy().any()):
            yield output_type, name
    for target in spec.targets:
        for output_type in (one for one in target.required_types if one != "quantile"):
            columns = [spec.origin, *_free_task_ids(spec, target)]
            wanted = set(row_keys(_rows_of(output, target)[columns].drop_duplicates(), columns))
            given = set(row_keys(_rows_of(output, target, output_type), columns))
            if wanted - given or (not given and _is_compulsory(spec, target)):
                yield output_type, target.name


def _files_of(rounds: Sequence[RoundOutput]) -> str:
    ids = list(dict.fromkeys(output.round_id for output in rounds))
    if len(ids) == 1:
        return f"the file of round {ids[0]}"
    return f"the files of {plural(len(ids), 'round')} ({ids[0]} to {ids[-1]})"


def _lacking_types(rounds: Sequence[RoundOutput]) -> Iterator[Note]:
    """Name the required output types that some rounds lack. Only the newest round needs them."""
    targets_by_type: dict[str, dict[str, None]] = {}
    rounds_by_type: dict[str, list[RoundOutput]] = {}
    for output in rounds:
        for output_type, name in _unmet_demands(output, output.spec) if output.spec else ():
            targets_by_type.setdefault(output_type, {})[name] = None
            rounds_by_type.setdefault(output_type, []).append(output)
    for output_type, names in targets_by_type.items():
        lacking = rounds_by_type[output_type]
        newest = [output for output in lacking if output.round_id == rounds[-1].round_id]
        if not newest:
            yield Routine(
                f"The newest round needs no more rows of {output_type}. They are lacking only in "
                f"{_files_of(lacking)}."
            )
            continue
        of_targets = f" for {listing(names)}" if all(names) else ""
        is_begun = (newest[-1].frame[KIND] == output_type).any()
        in_part = " The newest file has it for only some of its forecasts." if is_begun else ""
        yield Caution(
            f"The hub also requires {output_type}{of_targets}, which corrcomb does not write."
            f"{in_part}",
            f"The hub will reject {_files_of(lacking)} until you add those rows. A later run "
            "keeps them.",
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


def file_name_notes(out: Path, newest: RoundOutput, hub: Hub | None) -> Iterator[Note]:
    """Give the name that the hub wants, if the user has named the file otherwise."""
    if not is_one_file(out) or out == STANDARD_OUTPUT or out.name.startswith(f"{newest.stem}."):
        return
    wanted = f"{newest.stem}{out.suffix.lower()}"
    if model_named_by(out, hub):
        yield Caution(
            f"{out.name} holds round {newest.round_id} of {newest.model}, so the hub will reject "
            "it under that name.",
            f"Name it {wanted}.",
        )
    else:
        yield Tip(f"To submit {out.name}, name it {wanted}.")


def format_caution(output: RoundOutput, file_format: str) -> Iterator[Caution]:
    """Yield a caution if the user has named a file in a format that the round does not take."""
    if file_format not in output.formats:
        yield Caution(
            f"Round {output.round_id} takes only {' or '.join(output.formats)}, so the hub will "
            f"reject a {file_format} file.",
            f"Give {option('out')} a folder, and the file gets the right format and name.",
        )
