"""The estimators of Liu and Vasnev's "Corrected Forecast Combinations", as the paper writes them.

This file is for a referee. It is slow and plain on purpose, and imports nothing from corrcomb.
Equation numbers are those of arXiv:2601.09999. `test_paper_estimators.py` holds corrcomb's fast
code to this file, and has this file rebuild Tables 3 and 4 from the Fed's workbooks.

Notation:

- A quarter is a whole number, so that t - 1 is the quarter before t. See `quarter`.
- A *series* is a dict from the target quarter t to a value. A missing value has no entry.
- y is the series of outcomes, f a series of forecasts, and e = y - f the series of errors.
- The *lag* says that the newest outcome used for the forecast of t is that of t - lag. The paper
  takes the horizon h as the lag. That outcome is published a quarter after the forecast is made,
  so the lag in real time is h + 1.
- A *spell* is a pair of quarters, the first and the last, such as those of COVID.
"""

import math
import statistics

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar


def quarter(text):
    """Turn a label such as "2020Q1" into the number of quarters since the year 0."""
    year, number = text.split("Q")
    return 4 * int(year) + int(number) - 1


def within(t, spells):
    """Return True if quarter t lies in any of the spells."""
    return any(first <= t <= last for first, last in spells)


# The estimators


def errors_of(y, f):
    """Return e(t) = y(t) - f(t), wherever both exist."""
    return {t: y[t] - f[t] for t in f if t in y}


def lagged(series, lag):
    """Return the series whose value at t is this one's at t - lag."""
    return {t + lag: value for t, value in series.items()}


def mean_forecast(forecasts):
    """Section 2.1: f(t) = 1'f(t) / n. `forecasts[t]` maps each forecaster who gave one to it."""
    return {t: statistics.fmean(given.values()) for t, given in forecasts.items() if given}


def corrected(f, signal, gamma):
    """Equation (9): return f(t) + gamma(t) s(t), where the paper's signal is s(t) = e(t - h).

    `gamma` is one fixed factor, or a series of factors. A forecast without a signal is unchanged.
    """
    result = {}
    for t in f:
        factor = gamma[t] if isinstance(gamma, dict) else gamma
        result[t] = f[t] + factor * signal.get(t, 0.0)
    return result


def historical_factor(e, signal, training, start=0.5):
    """Equation (1): minimise the sum of (e(t) - gamma s(t))^2 over the quarters in `training`.

    Section 3.1 restricts the factor to [-1, 1]. With nothing to learn from, it is `start`.
    """
    products = 0.0
    squares = 0.0
    for t in training:
        if t in e and t in signal:
            products += e[t] * signal[t]
            squares += signal[t] ** 2
    if squares == 0:
        return start
    return min(max(products / squares, -1.0), 1.0)


def bates_granger_weights(errors):
    """Equation (3): w = inv(Sigma) 1 / 1' inv(Sigma) 1, where Sigma is the mean of e(t) e(t)'.

    `errors` has a row for each quarter and a column for each forecaster. These weights are also
    the least squares solution of regression (5), with weights that sum to one.
    """
    sigma = errors.T @ errors / len(errors)
    ones = np.ones(len(sigma))
    direction = np.linalg.solve(sigma, ones)
    return direction / (ones @ direction)


def hildreth_lu(errors, earlier_errors):
    """Section 2.3, before equation (6): return the weights and the factor, estimated together.

    They minimise the sum of squares of xi(t) in

        y(t) - gamma y(t - h) = w'(f(t) - gamma f(t - h)) + xi(t).

    As the weights sum to one, xi(t) = w'(e(t) - gamma e(t - h)). Given gamma, the best weights are
    therefore those of equation (3) for these differences, and only gamma has to be searched for.
    Row k of `earlier_errors` holds the errors h quarters before those in row k of `errors`.
    """

    def weights_at(gamma):
        return bates_granger_weights(errors - gamma * earlier_errors)

    def sum_of_squares(gamma):
        xi = (errors - gamma * earlier_errors) @ weights_at(gamma)
        return xi @ xi

    # The sum of squares can have several minima, so each one on the grid is refined.
    grid = np.linspace(-1, 1, 101)
    values = [sum_of_squares(gamma) for gamma in grid]
    candidates = [-1.0, 1.0]
    for k in range(len(grid)):
        left = max(k - 1, 0)
        right = min(k + 1, len(grid) - 1)
        if values[k] <= values[left] and values[k] <= values[right]:
            bounds = (grid[left], grid[right])
            found = minimize_scalar(sum_of_squares, bounds=bounds, options={"xatol": 1e-10})
            candidates.append(found.x)
    gamma = min(candidates, key=sum_of_squares)
    return weights_at(gamma), gamma


def gls_forecast(weights, gamma, forecasts, last_outcome, last_forecasts):
    """Equation (6): return w'f(t) + gamma (y(t - h) - w'f(t - h))."""
    return weights @ forecasts + gamma * (last_outcome - weights @ last_forecasts)


def gls_weights(errors, omega):
    """Equation (8), which solves (7): the weights when the covariance matrix Omega is known."""
    sigma = errors.T @ np.linalg.solve(omega, errors)
    ones = np.ones(len(sigma))
    direction = np.linalg.solve(sigma, ones)
    return direction / (ones @ direction)


def msfe(e, quarters):
    """Return the mean squared forecast error over those of the quarters that have an error."""
    squares = [e[t] ** 2 for t in quarters if t in e]
    return statistics.fmean(squares) if squares else math.nan


# The survey
#
# A forecaster's *answers* map the quarter s of each survey to six numbers, with NaN for a blank.
# The first is the outcome of quarter s - 1, and the others are the forecasts for s to s + 4.


def read_answers(path, variable):
    """Read one of the Fed's workbooks, and return each forecaster's answers by their ID.

    A workbook of means or medians has no IDs. Its one set of answers is under the key None.
    """
    sheet = pd.read_excel(path, sheet_name=variable, engine="calamine")
    panel = {}
    for row in sheet.to_dict("records"):
        survey = 4 * int(row["YEAR"]) + int(row["QUARTER"]) - 1
        forecaster = int(row["ID"]) if "ID" in row else None
        values = [float(row[f"{variable}{column}"]) for column in range(1, 7)]
        panel.setdefault(forecaster, {})[survey] = values
    return panel


def at_horizon(answers, horizon):
    """Return the forecasts made `horizon` quarters ahead, by target. Horizon -1 is the outcome."""
    series = {}
    for survey, values in answers.items():
        if not math.isnan(values[horizon + 1]):
            series[survey + horizon] = values[horizon + 1]
    return series


# Table 3

COVID = (quarter("2020Q1"), quarter("2021Q4"))
END_OF_WARM_UP = quarter("1981Q1")
FACTORS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def table3_row(
    answers,
    *,
    first=-math.inf,
    last=math.inf,
    unscored=(),
    untrained=(COVID,),
    factors=FACTORS,
    warm_up_factor=0.5,
    warm_up_through=END_OF_WARM_UP,
    last_survey=math.inf,
    horizon=1,
    real_time=False,
    new_bases=(),
):
    """Return one row of Table 3: each factor's RMSFE, relative to the uncorrected forecast's.

    The result maps each fixed factor, and "hist", to its entry, and "n" to the quarters scored.

    answers           the panel's mean, as in the paper, or its median
    first, last       the targets that the row scores, less those in the spells `unscored`
    untrained         spells that the historical factor does not learn from
    warm_up_factor    what stands in for the historical factor, up to the target `warm_up_through`
    last_survey       later surveys are ignored
    real_time         correct with the newest error that had been published, not with e(t - h)
    new_bases         surveys that start a new base year; an error that spans one is dropped
    """
    answers = {survey: values for survey, values in answers.items() if survey <= last_survey}
    y = at_horizon(answers, -1)
    f = at_horizon(answers, horizon)
    lag = horizon + 1 if real_time else horizon

    e = {}
    for t, error in errors_of(y, f).items():
        if not any(t - horizon < survey <= t + 1 for survey in new_bases):
            e[t] = error
    signal = lagged(e, lag)
    pairs = [t for t in sorted(e) if t in signal]

    historical = {}
    for t in f:
        if t <= warm_up_through:
            historical[t] = warm_up_factor
        else:
            known = [s for s in pairs if s <= t - lag]
            training = [s for s in known if not within(s, untrained)]
            training = [s for s in training if not within(s - lag, untrained)]
            historical[t] = historical_factor(e, signal, training, warm_up_factor)

    scored = [t for t in pairs if first <= t <= last and not within(t, unscored)]
    row = {"n": len(scored)}
    for name in [*factors, "hist"]:
        gamma = historical if name == "hist" else name
        corrected_errors = errors_of(y, corrected(f, signal, gamma))
        row[name] = math.sqrt(msfe(corrected_errors, scored) / msfe(e, scored))
    return row


# Table 4

FIRST_SURVEY = quarter("2000Q1")
LAST_SURVEY = quarter("2019Q4")
METHODS = (
    *("mean", "mean+0.5", "mean+0.65", "mean+hist"),
    *("ols", "ols+0.5", "ols+0.7", "ols+hist"),
    "gls",
)


def imputed(forecasts, forecasters, how):
    """Section 3.2: fill in the forecasts that were not given, without looking ahead.

    The paper's way is "previous": repeat the forecaster's previous value, or take the mean of the
    others in the first quarter. "mean" always takes that mean, and "none" fills in nothing.
    """
    filled = {}
    previous = {}
    for t, mean in sorted(mean_forecast(forecasts).items()):
        filled[t] = dict(forecasts[t])
        for forecaster in forecasters:
            if how == "previous":
                filled[t].setdefault(forecaster, previous.get(forecaster, mean))
            elif how == "mean":
                filled[t].setdefault(forecaster, mean)
        previous = filled[t]
    return filled


def optimal_forecasts(y, given, filled, targets, *, lag, excluded, joint, entry_record):
    """Return the forecasts of OLS, or of GLS if `joint`, each fitted to the quarters before it.

    A forecaster gets a weight once `entry_record` of their errors are known, or as many as anyone
    has. The paper needs no such rule, as its six forecasters all have that record in time.
    """
    result = {}
    for t in targets:
        known = [s for s in sorted(filled) if s <= t - lag and s in y and not within(s, excluded)]
        everyone = {who for s in known for who in given[s]}
        record = {who: sum(who in given[s] for s in known) for who in everyone}
        enough = min(entry_record, max(record.values(), default=0))
        used = [who for who in sorted(filled[t]) if record.get(who, 0) >= enough]

        f = {}
        for s in filled:
            if all(who in filled[s] for who in used):
                f[s] = np.array([filled[s][who] for who in used])
        training = [s for s in known if s in f]
        if joint:
            training = [s for s in training if s - lag in training]
        parameters = len(used) if joint else len(used) - 1
        if not used or len(training) <= parameters:
            continue

        errors = np.array([y[s] - f[s] for s in training])
        if not joint:
            result[t] = bates_granger_weights(errors) @ f[t]
            continue
        earlier_errors = np.array([y[s - lag] - f[s - lag] for s in training])
        weights, gamma = hildreth_lu(errors, earlier_errors)
        if t - lag in y and t - lag in f:
            result[t] = gls_forecast(weights, gamma, f[t], y[t - lag], f[t - lag])
        else:
            result[t] = weights @ f[t]
    return result


def table4_errors(
    panel,
    *,
    first_survey=FIRST_SURVEY,
    last_survey=LAST_SURVEY,
    min_rows=70,
    min_train=24,
    impute="previous",
    excluded=(),
    horizon=1,
    real_time=False,
    methods=METHODS,
    entry_record=8,
):
    """Return the errors of each forecaster and each method of Table 4, in the quarters scored.

    panel             each forecaster's answers, by ID
    first_survey, last_survey   only these surveys are read
    min_rows          keep the forecasters with this many rows there, blank rows included
    min_train         how many quarters pass before the first weights are estimated
    impute            what the regressions see in place of a missing forecast; see `imputed`
    excluded          spells that are neither trained on nor scored
    real_time         use only the outcomes that had been published when each forecast was made
    methods           "mean", "ols" or "gls", with "+FACTOR" or "+hist" for a second step
    """
    regulars = {}
    for who, answers in sorted(panel.items()):
        rows = {s: values for s, values in answers.items() if first_survey <= s <= last_survey}
        if len(rows) >= min_rows:
            regulars[who] = rows
    own = {who: at_horizon(answers, horizon) for who, answers in regulars.items()}
    history = [at_horizon(answers, -1) for answers in regulars.values()]

    # The outcome is the median of what these forecasters report in the following survey.
    y = {}
    given = {}
    for t in range(first_survey + horizon, last_survey):
        reported = [outcomes[t] for outcomes in history if t in outcomes]
        if reported:
            y[t] = statistics.median(reported)
        given[t] = {who: f[t] for who, f in own.items() if t in f}
    filled = imputed(given, regulars, impute)
    targets = sorted(filled)[min_train:]
    lag = horizon + 1 if real_time else max(horizon, 1)

    # The mean averages the forecasts that were given. Only the regressions see imputed ones.
    combined = {"mean": mean_forecast(given)}
    for name in {method.partition("+")[0] for method in methods} - {"mean"}:
        settings = {"lag": lag, "excluded": excluded, "entry_record": entry_record}
        combined[name] = optimal_forecasts(
            y, given, filled, targets, joint=name == "gls", **settings
        )

    forecasts = {}
    for method in ["mean", *methods]:
        name, _, correction = method.partition("+")
        f = combined[name]
        e = errors_of(y, f)
        signal = lagged(e, lag)
        if correction == "hist":
            usable = [s for s in e if not within(s, excluded) and not within(s - lag, excluded)]
            gamma = {
                t: historical_factor(e, signal, [s for s in usable if s <= t - lag]) for t in f
            }
        else:
            gamma = float(correction or 0)
        forecasts[method] = corrected(f, signal, gamma)

    scored = [t for t in targets if t in y and not within(t, excluded)]
    scored = [t for t in scored if all(t in f for f in forecasts.values())]
    rows = {f"id-{who}": f for who, f in own.items()} | forecasts
    return {name: {t: y[t] - f[t] for t in scored if t in f} for name, f in rows.items()}


def table4(panel, **choices):
    """Return Table 4: by row, the quarters scored, the MSFE, and that over the mean's MSFE.

    The choices are those of `table4_errors`. A forecaster is scored where they gave a forecast,
    yet is divided by the mean's MSFE over all quarters, as in the paper.
    """
    errors = table4_errors(panel, **choices)
    scored = list(errors["mean"])
    table = {}
    for name, e in errors.items():
        table[name] = {
            "n": len(e),
            "msfe": msfe(e, scored),
            "relative_msfe": msfe(e, scored) / msfe(errors["mean"], scored),
        }
    return table
