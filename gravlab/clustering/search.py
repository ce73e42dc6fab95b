"""Cluster a table with any method, and set the result beside that of k-means."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult

from gravlab.checks import require, whole_number
from gravlab.clustering.features import Features, Name, choose_features
from gravlab.clustering.polishing import polished
from gravlab.compiled import Array, Indices
from gravlab.optimize.minimizing import Seed, minimize
from gravlab.problems.clustering import clustering_problem, nearest

DEFAULT_EVALUATIONS = 10_000
AUTO_K = range(2, 11)
SAMPLE_ROWS = 2_000  # The search and the silhouette see at most this many. Polishing sees all.
ROUNDING = 1e-12  # A smaller relative gain is none.


@dataclass
class _Found:
    """The centers for one k, and where they came from."""

    search: OptimizeResult
    centers: Array
    source: str = "search"
    rival: Array | None = None  # those of k-means++


def cluster(
    data: Any,
    k: int | str | Iterable[int],
    method: Any = "egfa",
    *,
    rng: Seed = None,
    standardize: bool = True,
    label: Name | None = None,
    columns: Sequence[Name] | None = None,
    ignore: Sequence[Name] = (),
    objective: str = "squares",
    polish: bool = True,
    population: int | None = None,
    max_iter: int | None = None,
    max_evals: int | None = None,
    options: Mapping[str, Any] | None = None,
    dropna: bool = False,
    real_values: float | Sequence[float] = (),
) -> OptimizeResult:
    """Split the rows of a DataFrame or an array into k clusters.

    >>> cluster([[1, 10], [2, 20], [8, 80], [9, 90]], 2, rng=0).centers
    array([[ 1.5, 15. ],
           [ 8.5, 85. ]])

    k: a number; or several, or "auto" for 2 to 10, of which the best silhouette wins.
    method, rng, population, max_iter, max_evals, options: as in `minimize`. The default budget
        is 10,000 evaluations for each k.
    standardize: give every feature mean 0 and deviation 1, so that its unit does not matter.
        False suits features that share one unit, such as the coordinates on a map.
    label: a column of known classes. It is no feature, and the ARI is measured against it.
    columns, ignore: the features, or columns to leave out, by name or by number from 1.
        By default, every column but text, dates and IDs is a feature.
    objective: add up the "squares" of the distances to the centers, or the plain "distances".
    polish: finish with k-means steps and swaps of centers. Without them, the methods often stop
        far from the best clusters. If the best of ten runs of k-means++ is better still, that is
        polished instead, so the result is never worse.
    dropna: leave out the rows that lack a feature's value, with a note, instead of stopping.
    real_values: numbers that are data, though they look like codes for "missing", as -999 does.
        In a DataFrame, any other such number stops the run.

    Returns an `OptimizeResult` with:
    labels: each kept row's cluster, numbered from 0 in order of first appearance.
    kept: for each row of the data, True unless `dropna` left it out.
    centers, x: k rows in the data's units, and the same laid end to end.
    fun: the objective over all rows, standardized if they were.
    k, silhouettes: the k taken, and a Series of those tried if there was a choice.
    ari: the adjusted Rand index, or None without a label.
    features, left_out, notes: the columns used, the others, and why, with things to check.
    read: a sentence on the header and the rows, if the table came from `read_table`.
    rows, working_centers: the features and the centers, standardized if they were.
    classes, objective: the label column, and the measure that was minimized.
    source, rival: "search" or "k-means++", whichever led to the centers, and those of k-means++.
    search: the result of `minimize` before polishing, from which come nfev, nit and message.
    """
    for name, flag in ("standardize", standardize), ("polish", polish), ("dropna", dropna):
        require(isinstance(flag, bool | np.bool_), f"{name} must be True or False, not {flag!r}.")
    is_stream = rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence)
    generator = np.random.default_rng(rng if is_stream else whole_number("The seed", rng, 0))
    features = choose_features(
        data, label=label, columns=columns, ignore=ignore, dropna=dropna, real_values=real_values
    )
    rows, origin, unit = _in_working_units(features.values, standardize)
    candidates = _candidates(k, rows)
    if max_iter is None and max_evals is None:
        max_evals = DEFAULT_EVALUATIONS
    by_column = np.ascontiguousarray(rows.T)
    sample = sample_of(len(rows))

    found: dict[int, _Found] = {}
    for count in candidates:
        with warnings.catch_warnings():  # identical rows leave no room, which is no user's mistake
            warnings.filterwarnings("ignore", "Every variable is fixed")
            search = minimize(
                clustering_problem(rows[sample], count, objective),
                method=method,
                rng=generator,
                population=population,
                max_iter=max_iter,
                max_evals=max_evals,
                options=options,
            )
        centers = search.x.reshape(count, -1)
        if polish:
            centers = polished(by_column, centers, objective == "squares", generator)
        found[count] = _Found(search, centers)
    if polish:  # Only now, so that the searches draw the same numbers whichever start wins.
        seed = int(generator.integers(2**32)) if is_stream else whole_number("The seed", rng, 0)
        for count, one in found.items():
            cost = clustering_problem(rows, count, objective)
            one.rival = k_means(rows, count, seed, starts=10)
            if cost(one.rival.ravel()) < cost(one.centers.ravel()) * (1 - ROUNDING):
                one.centers = polished(by_column, one.rival, objective == "squares", generator)
                one.source = "k-means++"

    best = candidates[0]
    silhouettes = None
    if len(candidates) > 1:
        scores = [silhouette(rows, assign(rows, one.centers)) for one in found.values()]
        silhouettes = pd.Series(scores, pd.Index(candidates, name="k"), name="silhouette")
        best = int(silhouettes.fillna(-np.inf).idxmax())
    search, centers, source = found[best].search, found[best].centers, found[best].source
    order = pd.unique(np.concatenate([assign(rows, centers), np.arange(best)]))
    labels = np.argsort(order)[assign(rows, centers)]
    in_data_units = origin + unit * centers[order]
    return OptimizeResult(
        labels=labels,
        kept=features.kept,
        centers=in_data_units,
        x=in_data_units.flatten(),
        fun=clustering_problem(rows, best, objective)(centers.ravel()),
        k=best,
        silhouettes=silhouettes,
        ari=None if features.classes is None else ari(features.classes, labels),
        features=features.names,
        left_out=list(features.left_out),
        notes=_notes(features, rows, labels, best, source),
        read=features.read,
        rows=rows,
        working_centers=centers[order],
        classes=features.classes,
        objective=objective,
        source=source,
        rival=found[best].rival,
        search=search,
        **{name: search[name] for name in ("nfev", "nit", "success", "message")},
    )


def beside_k_means(result: OptimizeResult, name: str, seed: int = 0) -> pd.DataFrame:
    """Score a result, its search before polishing, and the best of ten runs of k-means++.

    These are the runs that polishing compared it with. Without polishing, they start from `seed`.
    """
    rows, k = result.rows, result.k
    problem = clustering_problem(rows, k, result.objective)
    alone = result.search.x
    rival = k_means(rows, k, seed, starts=10) if result.rival is None else result.rival
    final = f"{name if result.source == 'search' else result.source}, polished"
    entries = {
        f"{name} alone": (problem(alone), assign(rows, alone)),
        final: (result.fun, result.labels),
        "k-means++": (problem(rival.ravel()), assign(rows, rival)),
    }
    if result.fun == problem(alone):
        del entries[final]
    table = pd.DataFrame(index=pd.Index(entries, name="method"))
    table[f"sum of {result.objective}"] = [cost for cost, _ in entries.values()]
    table["silhouette"] = [silhouette(rows, labels) for _, labels in entries.values()]
    if result.classes is not None:
        table["ARI"] = [ari(result.classes, labels) for _, labels in entries.values()]
    return table


def account(result: OptimizeResult) -> list[str]:
    """Sentences on what was clustered, what was left out, and what to check."""
    lines = [result.read] if result.read else []
    lines += [f"Clustered {len(result.labels):,} rows by {', '.join(map(repr, result.features))}."]
    lines += result.notes
    if result.source == "search" and result.rival is not None:
        lines.append("The clusters come from the search, polished. k-means++ found none better.")
    if result.silhouettes is not None:
        tried = ", ".join(f"{k}: {score:.3f}" for k, score in result.silhouettes.items())
        lines.append(f"k = {result.k} has the best silhouette ({tried}).")
    sizes = ", ".join(map(str, np.bincount(result.labels, minlength=result.k)))
    return [*lines, f"Cluster sizes: {sizes}."]


def k_means(
    rows: Any,
    k: int,
    seed: int | list[int],
    *,
    init: str = "k-means++",
    starts: int = 1,
    max_iter: int = 300,
) -> Array:
    """The centers that scikit-learn finds, starting by "k-means++" or from "random" rows."""
    from sklearn.cluster import KMeans

    state = np.random.RandomState(np.random.MT19937(seed))
    model = KMeans(k, init=init, n_init=starts, max_iter=max_iter, random_state=state)
    with _thread_pools().limit(limits=1):  # Threads would add in a varying order.
        return model.fit(np.asarray(rows, dtype=float)).cluster_centers_


@cache
def _thread_pools() -> Any:
    """Finding them takes longer than k-means on a small table."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def assign(rows: Any, centers: Any) -> Indices:
    """Each row's nearest center. The centers may be laid end to end."""
    columns = np.array(np.transpose(rows), dtype=float, order="C")
    return nearest(columns, np.array(centers, dtype=float, order="C").reshape(-1, len(columns)))[0]


def ari(classes: Any, labels: Indices) -> float:
    """The adjusted Rand index over the rows that have a class: 1 for agreement, 0 for chance."""
    from sklearn.metrics import adjusted_rand_score

    codes, _ = pd.Series(classes).factorize()
    return float(adjusted_rand_score(codes[codes >= 0], labels[codes >= 0]))


def silhouette(rows: Array, labels: Indices) -> float:
    """How far apart the clusters are, from -1 to 1. NaN for one cluster, or one for each row."""
    from sklearn.metrics import silhouette_score

    sample = sample_of(len(rows))
    if not 1 < len(np.unique(labels[sample])) < len(sample):
        return np.nan
    return float(silhouette_score(rows[sample] - rows[0], labels[sample]))


def sample_of(n: int) -> Indices:
    """The same rows on every call, so that scores can be compared."""
    return np.sort(np.random.default_rng(0).permutation(n)[:SAMPLE_ROWS])


def _in_working_units(values: Array, standardize: bool) -> tuple[Array, Any, Any]:
    """Rows, origin and unit, such that values = origin + unit · rows."""
    largest = np.abs(values).max(axis=0)
    # Rounding, as in a column of shares that add up to 1, must not be blown up into a feature.
    varies = values.min(axis=0) < values.max(axis=0) - 8 * np.spacing(largest)
    if not standardize:
        require(
            largest.max() < 1e100 and (not varies.any() or largest[varies].max() > 1e-100),
            "The numbers are too large or too small to square. Standardize them.",
        )
        return values, 0.0, 1.0
    size = np.where(largest > 0, largest, 1.0)
    small = values / size  # The squares inside a deviation cannot overflow now.
    mean = small[0].copy()
    deviation = np.ones(len(size))
    mean[varies] = small[:, varies].mean(axis=0)
    deviation[varies] = small[:, varies].std(axis=0)
    return (small - mean) / deviation, mean * size, deviation * size


def _candidates(k: Any, rows: Array) -> list[int]:
    distinct = len(np.unique(rows, axis=0))
    if isinstance(k, str):
        require(k == "auto", f"k must be a whole number, several of them or 'auto', not {k!r}.")
        # The silhouette needs a cluster with two rows.
        k = [count for count in AUTO_K if count <= min(distinct, len(rows) - 1)] or [2]
    given = k if np.iterable(k) else [k]
    counts = set()
    for count in given:
        counts.add(whole_number("k", count))
        require(
            count <= distinct,
            f"There are fewer distinct rows ({distinct:,}) than clusters ({count:,}).",
        )
    require(bool(counts), "k is empty: give at least one number of clusters.")
    require(
        len(counts) == 1 or 1 not in counts,
        "One cluster has no silhouette, so a choice of k must start at 2.",
    )
    return sorted(counts)


def _notes(features: Features, rows: Array, labels: Indices, k: int, source: str) -> list[str]:
    notes = [f"Left out {name!r}: {reason}." for name, reason in features.left_out.items()]
    notes += features.notes
    variance = rows.var(axis=0)
    if np.count_nonzero(variance) > 1 and variance.max() > 0.95 * variance.sum():
        notes.append(
            f"{features.names[variance.argmax()]!r} holds {variance.max() / variance.sum():.1%} of "
            "the variance, so it decides the clusters almost alone. Consider standardizing."
        )
    if source != "search":
        notes.append(f"The clusters come from {source}, polished, which beat the polished search.")
    if empty := k - len(np.unique(labels)):
        notes.append(f"The search left {empty} of the {k} clusters empty. Polishing fills them.")
    return notes
