"""The result that `corrcomb.fit` returns."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from corrcomb.errors import InputError, as_text

_MOST_SHOWN = 20


@dataclass(frozen=True, repr=False)
class FitResult:
    """One method fitted to a whole sample. A value that does not apply is None or empty.

    Attributes
    ----------
    method : str
        Its name.
    weights : Series
        By forecaster. In an archive, this and the other parameters are averages.
    gamma : float
        The factor on the newest error.
    ar, ma : tuple of float
        The coefficients of ARMA errors.
    terms : DataFrame
        Every parameter's `estimate` and `std_error`, indexed by `weight:NAME`, `gamma`, `ar:1`...
    cells : DataFrame
        The same for each series at each horizon.
    n, start, end
        How many periods were used, and the first and the last.
    loglik : float
        The Gaussian log-likelihood of a regression.
    converged : bool
        False if a search stopped early.
    explanation : str
        For `auto` and its parts, the weights and what each signal adds, in words.
    reading : str
        How the data were read, and what was assumed.
    notes : tuple of str
        What shaped the result.
    """

    method: str
    n: int
    start: Hashable
    end: Hashable
    terms: pd.DataFrame
    loglik: float | None
    converged: bool
    notes: tuple[str, ...]
    cells: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    reading: str = ""
    explanation: str = ""
    _combine: Callable[..., Any] | None = field(default=None, repr=False, compare=False)

    def predict(self, future: Any, level: float | Sequence[float] = ()) -> Any:
        """Give `future` back with the combined forecasts added, as `combine` does.

        It uses the method that this result shows, and names the new column after it.
        """
        if self._combine is None:
            raise InputError("Only a result of corrcomb.fit can predict.")
        return self._combine(future=future, level=level)

    def _group(self, prefix: str, column: str = "estimate") -> "pd.Series[float]":
        """Return the terms that are named `PREFIX:NAME`, indexed by NAME."""
        chosen = self.terms[column][self.terms.index.str.startswith(f"{prefix}:")]
        return chosen.rename(lambda term: term.partition(":")[2])

    @property
    def weights(self) -> "pd.Series[float]":
        return self._group("weight").rename("weight").rename_axis("forecaster")

    @property
    def gamma(self) -> float | None:
        return self._values("estimate")["gamma"]

    @property
    def ar(self) -> tuple[float, ...]:
        return tuple(self._group("ar"))

    @property
    def ma(self) -> tuple[float, ...]:
        return tuple(self._group("ma"))

    def _values(self, column: str) -> dict[str, Any]:
        """Return one column of `terms`, nested as in the JSON."""
        grouped = self.terms.index.str.match("(weight|ar|ma|known):")
        plain = self.terms[column][~grouped].to_dict()
        return {
            "weights": self._group("weight", column).to_dict(),
            "intercept": plain.pop("intercept", None),
            "gamma": plain.pop("gamma", None),
            "ar": self._group("ar", column).tolist(),
            "ma": self._group("ma", column).tolist(),
            "known": self._group("known", column).to_dict(),
            "other": plain,
        }

    def to_dict(self) -> dict[str, Any]:
        """Give what `fit --format json` prints. The keys are the same for every method."""
        return {
            "method": self.method,
            "n": self.n,
            "start": str(self.start),
            "end": str(self.end),
            **self._values("estimate"),
            "standard_errors": self._values("std_error"),
            "loglik": self.loglik,
            "converged": self.converged,
            "cells": self.cells.to_dict("records") if len(self.cells) > len(self.terms) else [],
        }

    def _heading(self) -> str:
        head = f"{self.method}, {self.n} periods from {as_text(self.start)} to {as_text(self.end)}"
        head += "" if self.loglik is None else f", log-likelihood {self.loglik:.4f}"
        return head if self.converged else f"{head}, not converged"

    def _text(self, most_rows: int | None) -> str:
        table = self.terms.to_string(float_format="{:.4f}".format, na_rep="", max_rows=most_rows)
        return f"{self._heading()}\n\n{table}\n\n{self.explanation}".rstrip()

    def summary(self) -> str:
        """Give all terms and the explanation as text."""
        return self._text(None)

    def __repr__(self) -> str:
        return self._text(_MOST_SHOWN)

    def _repr_html_(self) -> str:
        table = self.terms.to_html(float_format="{:.4f}".format, na_rep="", max_rows=_MOST_SHOWN)
        heading = escape(self._heading())
        words = escape(self.explanation)
        return f'<div class="tex2jax_ignore"><p>{heading}</p>{table}<p>{words}</p></div>'
