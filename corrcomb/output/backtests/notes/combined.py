"""The notes on what `combine` adds."""

import numpy as np

from corrcomb.backtests.failures import why_no_forecast
from corrcomb.combining.issuing import Issue
from corrcomb.engine.archives.timing import beyond_reach
from corrcomb.output.backtests.notes.forecast import short_record, too_far_ahead
from corrcomb.output.backtests.notes.shaping import (
    bound_notes,
    interval_bounds,
    interval_notes,
    shaping_notes,
)


def combine_notes(issued: Issue) -> list[str]:
    archive, setup, paths, wanted = issued.archive, issued.setup, issued.paths, issued.wanted
    methods = issued.request.methods
    notes = shaping_notes(archive, methods, paths, setup, wanted)
    notes += bound_notes(archive, paths, paths, wanted)
    for method in methods:
        if (absent := wanted & np.isnan(paths[method.name].forecast)).any():
            cause = why_no_forecast(archive, method, setup)
            notes.append(f"{method.name} is empty for {archive.describe(absent)}: {cause}")
    notes += too_far_ahead(archive, wanted, issued.request.levels)
    notes += interval_notes(archive, issued.intervals, issued.given_back & ~beyond_reach(archive))
    notes += interval_bounds(archive, issued.intervals, issued.given_back)
    notes += short_record(archive, methods)
    return notes
