"""The survey and the paper's tables, as DataFrames."""

from collections.abc import Mapping, Sequence
from os import PathLike, environ
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import pandas as pd

from corrcomb.api.forecasts import warn
from corrcomb.api.options import as_list
from corrcomb.choices import Imputation
from corrcomb.errors import InputError, check_choice, check_keywords
from corrcomb.output.backtests.notes.backtest import run_notes
from corrcomb.replication.paper.config import Config
from corrcomb.replication.paper.config_file import load_config
from corrcomb.replication.paper.requests import Table3Request, Table4Request
from corrcomb.replication.robustness import study
from corrcomb.replication.spf.archive import SurveySignal
from corrcomb.replication.spf.catalog import (
    PAPER_VARIABLES,
    outcome_caveats,
)
from corrcomb.replication.spf.demo import labelled
from corrcomb.replication.spf.individuals import long_form
from corrcomb.replication.spf.opening import chosen_variables, open_source
from corrcomb.replication.spf.source import SurveySource


class SurveyOptions(TypedDict, total=False):
    """Where the survey comes from. Each keyword is a flag of the commands too."""

    data_dir: str | PathLike[str]
    """The folder of the Fed's files: by default `CORRCOMB_DATA_DIR`, else `data`."""
    file: str | PathLike[str]
    """One survey file, to read instead of the folder."""
    offline: bool
    """Never download a missing file."""
    demo: bool
    """Use a synthetic survey. The result gains a column `data` that says so."""


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} must be a path, not {value!r}.")
    return Path(value)


def _source(options: SurveyOptions) -> SurveySource:
    check_keywords(options, SurveyOptions.__annotations__)
    folder = options.get("data_dir") or environ.get("CORRCOMB_DATA_DIR") or "data"
    return open_source(
        _path("data_dir", folder),
        _path("file", options["file"]) if options.get("file") else None,
        lambda note: warn([note]),
        offline=bool(options.get("offline")),
        demo=bool(options.get("demo")),
    )


def _config(name: Any, last_survey: str | None = None) -> Config:
    return load_config(str(_path("config", name))).up_to(last_survey)


def _switch(value: object) -> bool | None:
    return None if value is None else bool(value)


def _labelled(frame: pd.DataFrame, source: SurveySource) -> pd.DataFrame:
    return labelled(frame) if source.synthetic else frame


def load_spf(
    var: str | Sequence[str] = (),
    kind: Literal["mean", "median", "individual"] = "mean",
    **options: Unpack[SurveyOptions],
) -> pd.DataFrame:
    """Load the Survey of Professional Forecasters in long form, as `corrcomb tidy` writes it.

    Parameters
    ----------
    var
        One or more variables, such as "UNEMP". By default the paper's four.
    kind
        The panel's mean or median, or every individual's answers.
    **options
        `data_dir`, `file`, `offline` and `demo` say where the survey comes from. A file that is
        missing is downloaded.

    Returns
    -------
    DataFrame
        With columns variable, survey, target, horizon, forecaster and value. Horizon -1 holds the
        outcomes, so the frame can be passed to `backtest` as it is.

    Raises
    ------
    CorrcombError
        If a name is unknown, or the data cannot be had.

    Examples
    --------
    >>> survey = corrcomb.load_spf("UNEMP", demo=True)
    >>> survey[["survey", "target", "horizon", "data"]].head(2)
       survey  target  horizon       data
    0  1968Q4  1968Q3       -1  synthetic
    1  1968Q4  1968Q4        0  synthetic
    """
    check_choice("kind", kind, ("mean", "median", "individual"))
    source = _source(options)
    names = chosen_variables(as_list(var), source, PAPER_VARIABLES)
    parts = [long_form(source.surveys(kind, name)) for name in names]
    warn(caveat for name in names for caveat in outcome_caveats(name))
    return _labelled(pd.concat(parts, ignore_index=True), source)


def spf_table(
    var: str | Sequence[str] = (),
    *,
    gamma: float | Sequence[float] = (),
    horizon: int | Sequence[int] | None = None,
    signal: SurveySignal | Sequence[SurveySignal] | None = None,
    consensus: Literal["mean", "median"] | None = None,
    growth: bool | None = None,
    guard: bool | None = None,
    drop_rebased: bool | None = None,
    config: str | PathLike[str] = "paper",
    last_survey: str | None = None,
    **options: Unpack[SurveyOptions],
) -> pd.DataFrame:
    """Make the paper's Table 3, of the corrected consensus by period and factor.

    It has the RMSFE of f(t) + gamma s(t), relative to that of the consensus f(t).

    Parameters
    ----------
    var
        One or more variables. By default the config's.
    gamma
        Fixed factors. By default the config's. The historical factor is always added.
    horizon
        Quarters ahead, from 0 to 4: one or more. The paper has 1.
    signal
        s(t), one or more: the paper's "previous-error", which is published too late to be used, or
        "lagged-error", "nowcast-proxy" or "revision".
    consensus
        Whether the panel's mean or its median is corrected.
    growth
        Score RGDP and INDPROD as growth rates.
    guard
        Clip outliers, instead of excluding COVID from training.
    drop_rebased
        Drop errors that span a change of base year.
    config, last_survey
        "paper", "latest" or a config's path; and a quarter after which surveys are ignored.
        Any argument that is left out takes the config's value.
    **options
        As for `load_spf`.

    Returns
    -------
    DataFrame
        A row per horizon, signal, variable, period and factor, as `corrcomb spf-table` writes.

    Raises
    ------
    CorrcombError
        If a setting is wrong, or the data cannot be had.

    Examples
    --------
    >>> table = corrcomb.spf_table("UNEMP", gamma=0.5, demo=True)
    >>> table.loc[0, ["period", "n", "gamma", "data"]].tolist()
    ['full', np.int64(225), '0.5', 'synthetic']
    """
    request = Table3Request(
        variables=as_list(var),
        factors=as_list(gamma),
        horizon=as_list(horizon),
        signal=as_list(signal),
        consensus=consensus,
        growth=_switch(growth),
        guard=_switch(guard),
        drop_rebased=_switch(drop_rebased),
    )
    source = _source(options)
    result = request.run(source, _config(config, last_survey))
    warn([*result.warnings, *result.caveats])
    return _labelled(pd.DataFrame([row for grid in result.grids for row in grid.rows]), source)


def opt_table(
    var: str | None = None,
    methods: str | Sequence[str] = (),
    *,
    horizon: int | None = None,
    real_time: bool | None = None,
    config: str | PathLike[str] = "paper",
    growth: bool | None = None,
    weights: Mapping[Any, float] | None = None,
    forecasters: Sequence[int | str] = (),
    impute: Imputation | None = None,
    baseline: str | int | None = None,
    detail: bool = False,
    hindsight: bool = False,
    **options: Unpack[SurveyOptions],
) -> pd.DataFrame:
    """Make the paper's Table 4: the MSFE of the regular forecasters and of their combinations.

    Parameters
    ----------
    var
        The variable. By default the config's.
    methods
        As for `backtest`. By default the config's.
    horizon
        Quarters ahead, from 0 to 4.
    real_time
        Use only errors that were known when each forecast was made, which the paper does not.
    config
        "paper", "latest" or a config's path. Any argument that is left out takes its value.
    growth
        Score RGDP, or INDPROD, as a growth rate.
    weights
        The weight of each forecaster's ID, for the method "weights".
    forecasters
        The IDs of the panel. By default it is everyone who has enough rows.
    impute
        What estimated weights see in place of a missing forecast: the forecaster's "previous" one,
        as in the paper, the "mean" of the others, or "none".
    baseline
        A method or an ID that every row is set against, in place of the mean.
    detail
        Return each method's forecast, factor and weights by quarter, instead of the table.
    hindsight
        Return the fixed factor that is best in hindsight, instead of the table.
    **options
        As for `load_spf`.

    Returns
    -------
    DataFrame
        A row per forecaster and method, with the columns of `corrcomb opt-table`.

    Raises
    ------
    CorrcombError
        If a setting is wrong, or the data cannot be had.

    Examples
    --------
    >>> corrcomb.opt_table(methods="gls", demo=True)[["method", "n", "data"]].tail(2)
      method   n       data
    6   mean  54  synthetic
    7    gls  54  synthetic
    """
    if detail and hindsight:
        raise InputError("detail= and hindsight= are different tables. Choose one.")
    if not (weights is None or isinstance(weights, Mapping)):
        raise InputError(f"weights must map IDs to numbers, as in {{421: 1}}, not {weights!r}.")
    request = Table4Request(
        variable=str(var) if var else None,
        methods=as_list(methods),
        weights=weights,
        forecasters=as_list(forecasters),
        horizon=horizon,
        real_time=_switch(real_time),
        growth=_switch(growth),
        impute=impute,
        baseline=baseline,
    )
    source = _source(options)
    result = request.run(source, _config(config))
    warn([*result.warnings, *run_notes(result.backtest), *result.caveats])
    if detail:
        return _labelled(result.detail(), source)
    return _labelled(result.hindsight if hindsight else result.frame, source)


def robustness(
    config: str | PathLike[str] = "robustness",
    *,
    gain: bool = False,
    **options: Unpack[SurveyOptions],
) -> pd.DataFrame:
    """Judge the paper's claims under every combination of other reasonable choices.

    Parameters
    ----------
    config
        "robustness", or the path of a config. Its key `vary` lists the alternatives, and its key
        `claims` the comparisons. If it lacks either, the built-in one is used.
    gain
        Return where the gain of the factor 0.5 comes from, instead of the claims.
    **options
        As for `load_spf`.

    Returns
    -------
    DataFrame
        A row per specification and claim, as `corrcomb robustness` writes. `estimate` is the first
        method's error over the second's, so a claim holds where it is below 1.

    Raises
    ------
    CorrcombError
        If the config is wrong, or no specification can be run.

    Examples
    --------
    >>> found = corrcomb.robustness(demo=True)
    >>> found.loc[0, ["optimal.impute", "claim", "data"]].tolist()
    ['previous', 'puzzle', 'synthetic']
    """
    source = _source(options)
    result = study.robustness(source, _config(config))
    warn([*result.warnings, *result.caveats])
    return pd.DataFrame(result.gain_rows() if gain else result.rows())
