"""Where a hub's outcomes come from: its standard target data, or else another table."""

from dataclasses import dataclass, replace

from corrcomb.errors import ChoiceError, InputError, Offer
from corrcomb.hubs.columns import OBSERVED, VINTAGE
from corrcomb.hubs.config import Hub
from corrcomb.hubs.target_data import ORACLE_OUTPUT, TIME_SERIES, target_data
from corrcomb.notes import Caution, Note, option
from corrcomb.readers.layout import OutcomeTable
from corrcomb.readers.reading import Sources, hints_of
from corrcomb.readers.sniffing.draft import Draft
from corrcomb.readers.sniffing.outcome_table import outcome_table
from corrcomb.readers.sources.files import Source
from corrcomb.readers.sources.table import Table
from corrcomb.readers.told import Told


@dataclass(frozen=True)
class HubOutcomes:
    table: Table | None
    is_standard: bool = False
    """Whether the table is the hub's own target data, whose columns are known."""
    doubt: Note | None = None
    """What to tell the user, if neither they nor the hub have said where the outcomes are."""


def _period(hub: Hub) -> str:
    return hub.period or "date"


def _other_table(source: Source, told: Told) -> Table:
    hints = hints_of(told)
    return source.table(hints.for_outcomes(told.outcomes_sheet) if told.outcomes_sheet else hints)


def find_outcomes(hub: Hub, sources: Sources, told: Told) -> HubOutcomes:
    """Read the outcomes that the user names, or the hub's own, or the one other table beside."""
    if sources.outcomes:
        return HubOutcomes(_other_table(sources.outcomes, told))
    standard = target_data(hub, _period(hub))
    if standard:
        return HubOutcomes(standard, is_standard=True)

    folder = hub.folder / "target-data"
    others = [
        path
        for path in sorted(folder.glob("*"))
        if path.suffix in (".csv", ".parquet") and path.stem not in (TIME_SERIES, ORACLE_OUTPUT)
    ]
    cause = f"{folder} has no outcomes in {ORACLE_OUTPUT} or {TIME_SERIES}."
    remedy = f"Name the file that has them with {option('outcomes')}."
    if len(others) > 1:
        offers = [Offer({"outcomes": path}, f"{path.name} has the outcomes") for path in others]
        raise ChoiceError(f"{cause} {remedy}", offers[:3])
    if not others:
        if told.needs_outcomes:
            raise InputError(f"{cause} {remedy}")
        return HubOutcomes(
            None,
            doubt=Caution(cause, f"If another file has them, name it with {option('outcomes')}."),
        )
    doubt = Note(
        f"{cause} So {others[0].name} was tried.",
        f"If they are in another file, name it with {option('outcomes')}.",
    )
    try:
        return HubOutcomes(_other_table(Source(others[0]), told), doubt=doubt)
    except InputError as error:
        raise InputError(f"{error} {doubt}") from None


def _refuse_shared_outcomes(hub: Hub, table: Table, apart: Table, own: OutcomeTable) -> None:
    """Refuse to take one column of outcomes for several targets, which may differ in units."""
    for key in {key for target in hub.targets for key in target.keys} - own.series.keys():
        names = table.require(key).texts
        if len(names) > 1:
            raise ChoiceError(
                f"{apart.source} does not say which {key} its outcomes are of.",
                [Offer({"where": [f"{key}={name}"]}, f"they are of {name!r}") for name in names],
            )


def _sniffed(hub: Hub, table: Table, apart: Table, told: Told) -> OutcomeTable:
    lacking = [key for target in hub.targets for key in target.keys if not apart.find(key)]
    draft = Draft(table, replace(told, shared_outcomes=[*told.shared_outcomes, *lacking]), apart)
    draft = draft.cast(map(table.require, hub.series), "series", "told", "")
    draft = draft.cast(filter(None, [table.find(hub.period)]), "period", "told", "")
    found: OutcomeTable = outcome_table(draft).decisions["outcome_table"].value
    return found


def outcome_columns(
    hub: Hub, table: Table, outcomes: HubOutcomes, told: Told
) -> OutcomeTable | None:
    """Say what each column of the outcomes holds. `table` has the forecasts."""
    apart = outcomes.table
    if apart is None:
        return None
    if outcomes.is_standard:
        keys = {name: name for name in hub.series if apart.find(name)}
        vintage = VINTAGE if apart.find(VINTAGE) else None
        found = OutcomeTable(OBSERVED, {"date": _period(hub)}, keys, vintage)
    else:
        found = _sniffed(hub, table, apart, told)
    _refuse_shared_outcomes(hub, table, apart, found)
    return found
