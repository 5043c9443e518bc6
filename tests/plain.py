"""Slow and obvious versions of what the engine's pooled estimates share."""

import numpy as np
from scipy.optimize import nnls


def plain_ridge(xx, xy, penalty):
    root = np.linalg.cholesky(xx + penalty * np.eye(len(xy)))
    return nnls(root.T, np.linalg.solve(root, xy))[0]


def plain_worth(errors):
    """What one series counts for. `errors` are triples of a target, a horizon and a value."""
    groups = {}
    for target, horizon, value in errors:
        groups.setdefault((target, horizon), []).append(value)
    pairs = [
        (one * other, one * one)
        for values in groups.values()
        for i, one in enumerate(values)
        for j, other in enumerate(values)
        if i != j
    ]
    if not pairs:
        return 1.0
    together, apart = np.sum(pairs, axis=0)
    series = np.mean([len(values) for values in groups.values() for _ in values])
    return 1 / (1 + (series - 1) * min(max(together / apart, 0) + 0.02, 1))
