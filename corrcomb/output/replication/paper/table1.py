"""Table 1 and Figure 1."""

from functools import partial

from corrcomb.output import wording
from corrcomb.output.exhibit import Exhibit
from corrcomb.output.figures import paper as figures
from corrcomb.output.replication.paper.provenance import command_for
from corrcomb.output.table import (
    DisplayTable,
    fixed,
    pane,
)
from corrcomb.replication.paper.table1 import Bates


def bates_exhibit(result: Bates, tag: str = "") -> Exhibit:
    rows = [
        [month, f"{es:g}", f"{bj:g}", fixed(combined, 1), fixed(corrected, 3)]
        for month, es, bj, combined, corrected in result.errors.itertuples(index=False)
    ]
    gain = result.gain_from_correcting
    table = DisplayTable(
        "Errors in forecasts of passenger miles flown, 1953",
        ["Month", "ES", "BJ", "Combined", "Corrected"],
        [pane(rows), pane([["MSFE", *(fixed(msfe, 2) for msfe in result.msfe.values())]])],
        [
            "ES is exponential smoothing and BJ is Box-Jenkins (Bates and Granger 1969).",
            wording.MSFE,
            f"Combining lowers the better forecast's MSFE by {result.gain_from_combining:.0%}.",
            f"Adding {result.gamma:g} times the last error "
            + (
                f"lowers it by a further {gain:.0%}." if gain >= 0 else f"raises it by {-gain:.0%}."
            ),
            f"The combined errors have an autocorrelation of {result.autocorrelation:.0%}.",
        ],
        number=1,
    )
    drawing = partial(figures.bates_surface, result)
    return Exhibit(
        f"table1{tag}",
        result.errors,
        [table],
        {f"figure1{tag}": drawing},
        command=command_for("bates1969", tag),
        tag=tag,
    )
