"""Whether a user's objective still gives what stored trials say. Code does not show all changes."""

from itertools import count

import numpy as np

from gravlab.checks import warn
from gravlab.compiled import Array
from gravlab.trials.store import Store
from gravlab.trials.trial import Record, Series

ROUNDING = 1e-9  # relative; a batch of another size may round differently
REPEATS = 4  # evaluations of each point, if the objective is noisy
MARGIN = 5  # how many times their range a stored value may lie outside the repeats


def current(store: Store, key: str, series: Series) -> tuple[str, dict[int, Record]]:
    """The key and the trials of the objective as it behaves now.

    Each behavior of the same code gets a numbered key, so no trial is lost or mixed with others.
    """
    if not series.own:
        return key, store.read(key)
    known = []
    for number in count():
        name = f"{key}#{number}" if number else key
        if not (records := store.read(name)):
            break
        known.append((name, records))
    for found in reversed(known):
        try:
            if not series.recheck or _holds(series, found[1]):
                return found
        except Exception as error:  # it may run only on a cluster, or its data may be gone
            warn(
                f"Stored trials of {series.label} on {series.problem_label} are used unchecked, "
                f"since the objective raised {error!r}. recheck=False skips the check."
            )
            return found
    return name, {}


def _holds(series: Series, records: dict[int, Record]) -> bool:
    ends = [records[trial] for trial in sorted({min(records), max(records)})]
    first = [probe for record in ends for probe in record.get("probes", ())]
    if "mends" not in ends[0] and any(not value < np.inf and off > 0 for _, value, off in first):
        return False  # its search got no guidance from points without a value
    probes = first + [[record["x"], record["fun"], record["maxcv"]] for record in ends]
    x = np.array([p[0] for p in probes])
    then = _finite([p[1:] for p in probes])
    # Near an optimum of 0, rounding errors are those of the terms that cancel there.
    early = min((abs(value) for record in ends for value in record["curve"][2][:1]), default=0)
    slack = ROUNDING * (np.abs(then) + [1e-3 * early, 0])
    repeats = [_finite(series.measure(x))]
    gap = then - repeats[0]
    if series.problem.noisy:  # its run has added noise from [0, 1) to the best values
        gap[len(first) :, 0] -= gap[len(first) :, 0].clip(0, 1)
    if (np.abs(gap) <= slack).all():
        return True
    repeats.append(_finite(series.measure(x)))
    if (np.abs(repeats[1] - repeats[0]) <= slack).all():
        return False
    # Noise. A run's best value is its luckiest, so only older records are judged by it, leniently.
    n, margin = (len(first), MARGIN) if first else (len(x), 5 * MARGIN)
    repeats += [_finite(series.measure(x[:n])) for _ in range(REPEATS - 2)]
    now = np.array([values[:n] for values in repeats])
    spread = np.ptp(now, axis=0)
    allowed = margin * np.maximum(spread, np.median(spread, axis=0)) + slack[:n]
    off = np.abs(then[:n] - then[:n].clip(now.min(axis=0), now.max(axis=0))) > allowed
    return bool(off.any(axis=1).sum() < min(n, 2))


def _finite(values: object) -> Array:
    return np.nan_to_num(np.array(values, dtype=float), nan=1e300).clip(-1e300, 1e300)
