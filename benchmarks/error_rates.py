"""How often each test, verdict and interval is wrong: python benchmarks/error_rates.py [REPS]

With a word after REPS, only the experiments that have it in their title are run.
With TEST_ALONE=1 in the environment, `proven` is counted without its two checks against spikes.
Every experiment goes through the public API on seeded synthetic data. The tests run the same
experiments with fewer replications.
"""

import os
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import corrcomb

Rng = np.random.Generator
BURN_IN = 100
TEST_ALONE = bool(os.environ.get("TEST_ALONE"))


def ar(rng: Rng, shape: int | tuple[int, ...], rho: float) -> np.ndarray:
    length, *rest = np.atleast_1d(shape)
    return lfilter([1], [1, -rho], rng.normal(size=(length + BURN_IN, *rest)), axis=0)[BURN_IN:]


def overlapping(rng: Rng, shape: int | tuple[int, ...], lag: int) -> np.ndarray:
    """MA(lag - 1): the errors of perfect forecasts of a random walk."""
    length, *rest = np.atleast_1d(shape)
    return lfilter(np.ones(lag), [1], rng.normal(size=(length + lag, *rest)), axis=0)[lag:]


def table(errors: np.ndarray) -> pd.DataFrame:
    """A forecaster for each column of errors. Their mean says nothing about its own error."""
    outcomes = errors.mean(axis=1) + 1000 * np.sin(np.arange(len(errors)) ** 2)
    return pd.DataFrame(outcomes[:, None] - errors).add_prefix("f").assign(actual=outcomes)


def archive(errors: np.ndarray) -> pd.DataFrame:
    """From errors by origin, series and forecaster."""
    length, count, size = errors.shape
    keys = {"ds": np.arange(length).repeat(count), "unique_id": np.tile(np.arange(count), length)}
    return table(errors.reshape(-1, size)).assign(**keys)


def forecasters(frame: pd.DataFrame) -> list[str]:
    """Naming them spares each replication the search for columns that are no forecasts."""
    return [name for name in frame if name.startswith("f")]


def rivals(errors: np.ndarray) -> np.ndarray:
    """Two forecasters such that f0 has the first errors and their mean has the second."""
    return np.stack([errors[..., 0], 2 * errors[..., 1] - errors[..., 0]], axis=-1)


def rejects_equal_accuracy(rng: Rng, draw: Callable, column: str, lag: int = 1) -> bool:
    errors = rivals(draw(rng))
    frame = table(errors) if errors.ndim == 2 else archive(errors)
    options = {"weights": {"f0": 1}, "forecasters": ["f0", "f1"], "lag": lag, "min_train": 0}
    return corrcomb.backtest(frame, ["mean", "weights"], **options).scores[column].iloc[1] < 0.05


def correlated_series(rng: Rng, rho: float, count: int = 30) -> np.ndarray:
    """Series in different units, with half of each one's variance in common."""
    shared, own = ar(rng, (60, 1, 2), rho), ar(rng, (60, count, 2), rho)
    return (shared + own) * np.geomspace(1, 1000, count)[:, None]


def correlated_noise(rng: Rng) -> np.ndarray:
    return correlated_series(rng, 0)[..., 0]


def three_forecasters(rng: Rng, common: np.ndarray) -> np.ndarray:
    return common[..., None] + 0.5 * rng.normal(size=(*common.shape, 3))


def says_helped(rng: Rng, draw: Callable, lag: int = 1) -> bool:
    errors = three_forecasters(rng, draw(rng))
    frame = table(errors) if errors.ndim == 2 else archive(errors)
    result = corrcomb.backtest(frame, lag=lag, forecasters=forecasters(frame))
    return result.conclusion.startswith("Correcting helped")


def persistent(
    rng: Rng,
    rho: float,
    tails: float | None = None,
    count: int = 1,
    stacked: bool = False,
    length: int = 100,
) -> np.ndarray:
    """AR(1) errors by period and series, with Student's shocks if there are `tails`.

    `stacked` makes them those of one forecaster."""
    shape = length + BURN_IN, count
    shocks = rng.normal(size=shape) if tails is None else rng.standard_t(tails, shape)
    errors = lfilter([1], [1, -rho], shocks, axis=0)[BURN_IN:]
    return errors[..., None] if stacked else errors


def biased(rng: Rng) -> np.ndarray:
    """Noise and a constant bias, at which adding half of the last error just breaks even."""
    return rng.normal(size=(100, 1)) + np.sqrt(1 / 3)


def says_half_helped(rng: Rng, draw: Callable) -> bool:
    errors = draw(rng)
    frame = table(errors) if errors.shape[1] == 1 else archive(errors[..., None])
    result = corrcomb.backtest(frame, "mean+0.5", lag=1, forecasters=forecasters(frame))
    return result.conclusion.startswith("Correcting helped")


def _proven(result: corrcomb.BacktestResult) -> bool:
    waived = TEST_ALONE and result.decision.proof.flaw in ("one period", "earlier rounds")
    return result.proven or waived


def proves(rng: Rng, draw: Callable, lag: int | None = 1) -> bool:
    """`draw` gives a table, or errors to make one from."""
    frame = draw(rng)
    if isinstance(frame, np.ndarray):
        frame = table(frame) if frame.ndim == 2 else archive(frame)
    return _proven(corrcomb.backtest(frame, "auto", lag=lag, forecasters=forecasters(frame)))


def equals(rng: Rng, shape: tuple[int, ...], size: int, tails: float = 200) -> np.ndarray:
    """Equally good forecasters, whose errors are in part shared. Nothing can beat their mean."""
    return 2 * rng.standard_t(tails, (*shape, 1)) + rng.standard_t(tails, (*shape, size))


def around_the_truth(outcomes: np.ndarray, expected: np.ndarray) -> pd.DataFrame:
    """By period and series. The mean of the two forecasts is the true expectation."""
    periods, series = np.indices(outcomes.shape).reshape(2, -1)
    columns = {"f0": 0.9 * expected[series], "f1": 1.1 * expected[series]}
    return pd.DataFrame({"ds": periods, "unique_id": series, "actual": outcomes.ravel(), **columns})


def rare_sales(rng: Rng, count: int, length: int) -> pd.DataFrame:
    chances, sizes = rng.uniform(0.02, 0.2, count), rng.uniform(1, 5, count)
    sales = (rng.random((length, count)) < chances) * (1 + rng.poisson(sizes, (length, count)))
    return around_the_truth(sales, chances * (1 + sizes))


def skewed(rng: Rng, count: int, length: int) -> pd.DataFrame:
    levels = np.geomspace(1, 100, count)
    return around_the_truth(levels * rng.lognormal(-(1.5**2) / 2, 1.5, (length, count)), levels)


def spikes(
    rng: Rng, count: int, length: int, noise: float, chance: float, size: float, vary: bool = False
) -> pd.DataFrame:
    """Three unbiased forecasts of outcomes with rare spikes, which all series share.

    A spike comes with this `chance` in each period, and its expectation is in the forecasts. So
    between spikes they look biased, although nothing can gain. With `vary`, the sizes of the
    spikes are exponential.
    """
    expected = 100 + 10 * rng.normal(size=(length, count))
    hits = (rng.random((length, 1)) < chance) * (rng.exponential(size=(length, 1)) if vary else 1)
    outcomes = expected + noise * rng.normal(size=expected.shape) + size * (hits - chance)
    periods, series = np.indices(expected.shape).reshape(2, -1)
    forecasts = expected.reshape(-1, 1) + 0.5 * rng.normal(size=(expected.size, 3))
    frame = pd.DataFrame(forecasts).add_prefix("f")
    return frame.assign(ds=periods, unique_id=series, actual=outcomes.ravel())


def windows(rng: Rng, shared: float = 0, worst: float = 1, rounds: int = 3) -> pd.DataFrame:
    """Of six horizons in 100 series. Outcomes and models each have a shock for each window, of
    which all series share a part. The last model's noise is `worst` times the others'."""
    window, series, h = np.indices((rounds, 100, 6)).reshape(3, -1)
    shocks = shared * rng.normal(size=(rounds, 1, 4)) + rng.normal(size=(rounds, 100, 4))
    noise = (shocks[window, series] + rng.normal(size=(len(h), 4))) * [1, 0.5, 0.5, 0.5 * worst]
    values = (50 + noise) * np.geomspace(1, 1000, 100)[series, None]
    keys = {"unique_id": series, "cutoff": 6 * window, "ds": 6 * window + h + 1}
    return pd.DataFrame(values, columns=["actual", "f0", "f1", "f2"]).assign(**keys)


def uneven_windows(
    rng: Rng, rounds: int, luck: float = 0, shock: float = 0, worst: float = 1, count: int = 100
) -> pd.DataFrame:
    """Of three horizons. In each window, each model's noise is multiplied in all series by a
    lognormal `luck`, and a `shock` moves half of the series up and half down."""
    shape = rounds, count, 3
    expected = rng.normal(100, 20, shape)
    outcomes = expected + rng.normal(0, 5, shape)
    outcomes += rng.choice([-1, 1], (count, 1)) * rng.normal(0, shock, (rounds, 1, 1))
    noise = (
        rng.normal(0, 5, (*shape, 3)) * rng.lognormal(0, luck, (rounds, 1, 1, 3)) * [1, 1, worst]
    )
    window, series, h = np.indices(shape).reshape(3, -1)
    keys = {"unique_id": series, "cutoff": 3 * window, "ds": 3 * window + h + 1}
    forecasts = pd.DataFrame((expected[..., None] + noise).reshape(-1, 3)).add_prefix("f")
    return forecasts.assign(actual=outcomes.ravel(), **keys)


def proves_quantiles(
    rng: Rng, count: int, length: int, shared: float = 0, width: float = 1
) -> bool:
    """At a width of 1 the median at each level is the truth, so that no gain exists."""
    levels = np.array([0.1, 0.5, 0.9])
    series, time, model, level = np.indices((count, length, 3, 3)).reshape(4, -1)
    means = rng.normal(50, 3, (count, length))
    noise = shared**0.5 * rng.normal(size=length) + (1 - shared) ** 0.5 * rng.normal(
        size=means.shape
    )
    values = means[series, time] + 0.4 * (model - 1) + width * np.array([-1.2816, 0, 1.2816])[level]
    frame = pd.DataFrame(
        {"unique_id": series, "cutoff": time, "ds": time + 1, "y": (means + noise)[series, time]}
    )
    frame = frame.assign(
        model=np.array(["a", "b", "c"])[model], quantile=levels[level], value=values
    )
    return _proven(corrcomb.backtest(frame, quantiles=True, forecasters=["a", "b", "c"]))


def rejects_no_correction(rng: Rng, lag: int, column: str, gaps: float = 0) -> bool:
    errors = overlapping(rng, (200, 1), lag)
    frame = table(errors)[rng.random(200) >= gaps]
    method = "mean" if column == "ljung_box_p" else "mean+0.5"
    result = corrcomb.backtest(frame, method, lag=lag, min_train=0, forecasters=forecasters(frame))
    return result.scores[column].item() < 0.05


def finds_predictable_errors(rng: Rng, draw: Callable, lag: int) -> bool:
    frame = archive(draw(rng)[..., None])
    return corrcomb.backtest(frame, "mean+hist", lag=lag).scores["cw_p"].item() < 0.05


def interval_covers(rng: Rng, method: str, term: str, lag: int, rho: float = 0) -> bool:
    """The forecasts differ persistently, and the true weight of each is a half."""
    if lag == 1:
        noise, apart = ar(rng, 120, rho), ar(rng, 120, 0.7)
    else:
        noise, apart = overlapping(rng, (120, 2), lag).T
    level = 3 * ar(rng, 120, 0.9)
    frame = pd.DataFrame({"actual": level + noise, "f0": level + apart, "f1": level - apart})
    estimate, error = corrcomb.fit(frame, method, lag=lag, forecasters=["f0", "f1"]).terms.loc[term]
    return not abs(estimate - (rho if term == "gamma" else 0.5)) > 1.96 * error


@dataclass(frozen=True)
class Experiment:
    title: str
    once: Callable[[Rng], bool]
    low: float
    """The range that the rate must lie in. A rate that is only reported has 0 to 1."""
    high: float

    def rate(self, reps: int) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", corrcomb.CorrcombWarning)
            return float(np.mean([self.once(np.random.default_rng(seed)) for seed in range(reps)]))


def _equal(title: str, draw: Callable, lag: int = 1) -> list[Experiment]:
    test = partial(rejects_equal_accuracy, draw=draw, lag=lag)
    return [
        Experiment(f"robust_p rejects, {title}", partial(test, column="robust_p"), 0.03, 0.08),
        Experiment(f"dm_p rejects, {title}", partial(test, column="dm_p"), 0, 1),
        Experiment(
            f"mcs_p excludes one of two equals, {title}", partial(test, column="mcs_p"), 0, 1
        ),
    ]


def _helped(
    title: str, draw: Callable, lag: int = 1, low: float = 0, high: float = 0.06
) -> Experiment:
    return Experiment(
        f"'Correcting helped', {title}", partial(says_helped, draw=draw, lag=lag), low, high
    )


def _half(title: str, draw: Callable) -> Experiment:
    return Experiment(f"mean+0.5 'helped', {title}", partial(says_half_helped, draw=draw), 0, 0.06)


def _wrongly(title: str, draw: Callable, lag: int | None = 1) -> Experiment:
    return Experiment(f"proven wrongly, {title}", partial(proves, draw=draw, lag=lag), 0, 0.06)


def _rightly(title: str, draw: Callable, low: float, lag: int | None = 1) -> Experiment:
    return Experiment(f"proven rightly, {title}", partial(proves, draw=draw, lag=lag), low, 1)


def _covers(method: str, term: str, lag: int, rho: float = 0) -> Experiment:
    errors = f"AR({rho})" if lag == 1 else f"lag {lag}"
    once = partial(interval_covers, method=method, term=term, lag=lag, rho=rho)
    return Experiment(f"interval covers {term} of {method}, {errors}", once, 0.9, 1)


def _spiky(count: int, length: int, noise: float, chance: float, size: float, **more: bool) -> dict:
    return {"count": count, "length": length, "noise": noise, "chance": chance, "size": size} | more


SPIKES = {
    "1 series, 36 periods": _spiky(1, 36, 2, 0.04, 40),
    "20 series, 36 periods": _spiky(20, 36, 4, 0.05, -30),
    "1 series, 24 periods": _spiky(1, 24, 1, 0.08, -20),
    "1 series, 120 periods": _spiky(1, 120, 2, 0.03, 50),
    "3 series, 60 periods, varying sizes": _spiky(3, 60, 3, 0.06, 30, vary=True),
    "10 series, 48 periods": _spiky(10, 48, 3, 0.07, 25),
    "50 series, 24 periods": _spiky(50, 24, 5, 0.1, 20),
}
RARER_SPIKES = {
    "1 series, 72 periods": _spiky(1, 72, 2, 0.03, 50),
    "5 series, 48 periods": _spiky(5, 48, 3, 0.04, 40),
}
"""These rates are only reported. Over a tenth of the records have no spike, and are long enough to
prove the bias that the forecasts then seem to have."""

EXPERIMENTS = [
    *_equal("AR(0.7)", partial(ar, shape=(100, 2), rho=0.7)),
    *_equal("AR(0.9)", partial(ar, shape=(100, 2), rho=0.9)),
    *_equal("lag 12", partial(overlapping, shape=(100, 2), lag=12), lag=12),
    *_equal("30 correlated series, AR(0.7)", partial(correlated_series, rho=0.7)),
    *(
        Experiment(
            f"{column} rejects, lag {lag}{', a fifth missing' if gaps else ''}",
            partial(rejects_no_correction, lag=lag, column=column, gaps=gaps),
            low,
            0.08,
        )
        for column, low, shares in (("cw_p", 0.01, [0]), ("ljung_box_p", 0.03, [0, 0.2]))
        for lag in (1, 4, 12)
        for gaps in shares
    ),
    Experiment(
        "cw_p rejects, 500 independent series, lag 3",
        partial(finds_predictable_errors, draw=partial(overlapping, shape=(60, 500), lag=3), lag=3),
        0.01,
        0.08,
    ),
    Experiment(
        "cw_p rejects, 30 correlated series",
        partial(finds_predictable_errors, draw=correlated_noise, lag=1),
        0.01,
        0.08,
    ),
    _helped("noise, 48 periods", partial(ar, shape=48, rho=0)),
    _helped("perfect forecasts at lag 4", partial(overlapping, shape=100, lag=4), lag=4),
    _helped("noise in 200 independent series", partial(ar, shape=(48, 200), rho=0)),
    _helped("noise in 30 correlated series", correlated_noise),
    _helped("AR(0.5), 100 periods", partial(ar, shape=100, rho=0.5), low=0, high=1),
    _half("losing at AR(0.2)", partial(persistent, rho=0.2)),
    _half("even at AR(0.25)", partial(persistent, rho=0.25)),
    _half("even, with t(3) shocks", partial(persistent, rho=0.25, tails=3)),
    _half("even, with a constant bias", biased),
    _half("even, in 30 series", partial(persistent, rho=0.25, count=30)),
    Experiment(
        "mean+0.5 'helped', gaining at AR(0.6)",
        partial(says_half_helped, draw=partial(persistent, rho=0.6)),
        0.6,
        1,
    ),
    _wrongly("3 forecasters, 100 periods", partial(equals, shape=(100,), size=3)),
    _wrongly("3 forecasters, 24 periods", partial(equals, shape=(24,), size=3)),
    _wrongly("10 forecasters, 48 periods", partial(equals, shape=(48,), size=10)),
    _wrongly("3 forecasters, t(3) errors", partial(equals, shape=(48,), size=3, tails=3)),
    _wrongly("30 series", partial(equals, shape=(48, 30), size=3)),
    _wrongly("perfect forecasts at lag 4", partial(overlapping, shape=(100, 1), lag=4), lag=4),
    _wrongly("rare sales, one item", partial(rare_sales, count=1, length=48)),
    _wrongly("rare sales, 20 items", partial(rare_sales, count=20, length=24)),
    _wrongly("rare sales, 200 items", partial(rare_sales, count=200, length=24)),
    _wrongly("skewed outcomes, one series", partial(skewed, count=1, length=48)),
    _wrongly("skewed outcomes, 50 series", partial(skewed, count=50, length=12)),
    *(_wrongly(f"spikes, {title}", partial(spikes, **design)) for title, design in SPIKES.items()),
    *(
        Experiment(
            f"proven wrongly, rarer spikes, {title}",
            partial(proves, draw=partial(spikes, **design)),
            0,
            1,
        )
        for title, design in RARER_SPIKES.items()
    ),
    _wrongly("three windows of 100 series", windows, lag=None),
    _wrongly("the same with a weak shared shock", partial(windows, shared=0.2), lag=None),
    _wrongly("the same with a strong shared shock", partial(windows, shared=1), lag=None),
    _wrongly("12 windows, a strong shared shock", partial(windows, shared=1, rounds=12), lag=None),
    _rightly("AR(0.6), 100 periods", partial(persistent, rho=0.6), 0.5),
    _rightly("AR(0.6), 48 periods", partial(persistent, rho=0.6, length=48), 0),
    _rightly(
        "AR(0.5), 10 series, 24 periods",
        partial(persistent, rho=0.5, count=10, stacked=True, length=24),
        0.2,
    ),
    _rightly("AR(0.3), 30 series", partial(persistent, rho=0.3, count=30, stacked=True), 0.9),
    *(
        _wrongly(f"{rounds} windows, {title}", partial(uneven_windows, rounds=rounds, **how), None)
        for title, how in (
            ("good and bad", {"luck": 0.3}),
            ("very good and very bad", {"luck": 0.6}),
            ("a shock with both signs", {"shock": 5}),
            ("a large one", {"shock": 15}),
        )
        for rounds in (2, 3, 6)
    ),
    *(
        _rightly(
            f"{n} windows, one model poor", partial(uneven_windows, rounds=n, worst=5), 0.9, None
        )
        for n in (2, 3, 6)
    ),
    _rightly("three windows, one model noisy", partial(windows, worst=3), 0.5, lag=None),
    _rightly("the same, with a strong shock", partial(windows, shared=1, worst=3), 0, lag=None),
    *(
        Experiment(f"proven {title}", partial(proves_quantiles, **design), low, high)
        for title, design, low, high in (
            ("wrongly, quantiles of one series", {"count": 1, "length": 60}, 0, 0.06),
            ("wrongly, quantiles of 50 series, 4 rounds", {"count": 50, "length": 4}, 0, 0.06),
            (
                "wrongly, quantiles with shared shocks",
                {"count": 20, "length": 30, "shared": 0.5},
                0,
                0.06,
            ),
            (
                "rightly, quantiles half as wide as due",
                {"count": 20, "length": 30, "width": 0.5},
                0.8,
                1,
            ),
        )
    ),
    _covers("ols", "weight:f0", 1, 0.7),
    _covers("gls", "weight:f0", 1, 0.7),
    _covers("mean+hist", "gamma", 1, 0.7),
    *(_covers(method, "weight:f0", 12) for method in ("ols", "ols-free", "gls", "gls-arma-1-1")),
    *(_covers(method, "gamma", 12) for method in ("mean+hist", "mean+reg", "gls")),
]


def main() -> int:
    reps, met = int(sys.argv[1]) if len(sys.argv) > 1 else 2000, True
    chosen = [one for one in EXPERIMENTS if "".join(sys.argv[2:]) in one.title]
    with ProcessPoolExecutor() as pool:
        rates = pool.map(partial(Experiment.rate, reps=reps), chosen)
        for experiment, rate in zip(chosen, rates, strict=True):
            inside = experiment.low <= rate <= experiment.high
            print(f"{experiment.title:<68}{rate:7.1%}{'' if inside else '  OUT'}", flush=True)
            met &= inside
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
