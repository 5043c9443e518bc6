"""May another sheet of the workbook hold what this one lacks: the outcomes, or the forecasts?"""

from corrcomb.errors import Offer
from corrcomb.readers import headings
from corrcomb.readers.sniffing.draft import Draft

_MOST_SHEETS = 4


def _looks_like_outcomes(sheet: str) -> int:
    """Return 1 if a sheet's name says outcomes, -1 if it says forecasts, and otherwise 0."""
    says_outcome = headings.says(sheet, headings.OUTCOME_WORD)
    return says_outcome - headings.says(sheet, headings.FORECAST_WORD)


def outcomes_elsewhere(draft: Draft) -> list[Offer]:
    """Offer the sheets that may hold the outcomes of this sheet's forecasts."""
    table = draft.table
    if draft.apart is not None or table.sheet is None:
        return []
    own = _looks_like_outcomes(table.sheet)
    sheets = [name for name in table.other_sheets if _looks_like_outcomes(name) >= own]
    return [
        Offer({"outcomes_sheet": name}, f"the outcomes are on the sheet {name}")
        for name in sorted(sheets, key=_looks_like_outcomes, reverse=True)[:_MOST_SHEETS]
    ]


def forecasts_elsewhere(draft: Draft) -> list[Offer]:
    """Offer the sheets that may hold the forecasts of this sheet's outcomes."""
    table = draft.table
    if draft.apart is not None or draft.told.sheet:
        return []
    return [
        Offer(
            {"sheet": name, "outcomes_sheet": table.sheet},
            f"the forecasts are on the sheet {name}, and the outcomes on {table.sheet}",
        )
        for name in sorted(table.other_sheets, key=_looks_like_outcomes)[:_MOST_SHEETS]
    ]
