"""Check that an archive's arrays will fit in memory. They are dense, however little is filled."""

import os
import sys
from pathlib import Path

from corrcomb.errors import InputError
from corrcomb.notes import option

_NOT_WORTH_ASKING = 10**8  # bytes


def _room() -> float:
    """Return the bytes of the machine's memory, or what a cap on this process leaves if less.

    The result is infinite where it cannot be found out.
    """
    if sys.platform != "linux":
        return float("inf")
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    machine = page * os.sysconf("SC_PHYS_PAGES")
    if cap == resource.RLIM_INFINITY:
        return machine
    return min(machine, cap - page * int(Path("/proc/self/statm").read_text().split()[0]))


def check_memory(what: str, places: int, numbers: int) -> None:
    """Raise InputError if `numbers` floats for each of the `places` will not fit in memory.

    `what` names the work in the message.
    """
    needed = 8 * places * numbers
    if needed <= _NOT_WORTH_ASKING:
        return
    room = _room()
    if needed > room:
        raise InputError(
            f"{what} needs at least {needed / 1e9:.1f} GB for {places:,} places, and "
            f"{max(room, 0) / 1e9:.1f} GB are left. Each series takes a place at every origin and "
            "horizon, filled or not. Use fewer horizons or series at a time "
            f"({option('where')}), or a longer {option('unit')}."
        )
