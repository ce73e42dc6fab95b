"""Figures of clusterings. Each returns a matplotlib Figure."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.optimize import OptimizeResult, linear_sum_assignment

from gravlab.clustering.search import ari, assign, sample_of
from gravlab.compiled import Array, Indices
from gravlab.display.figures import plots
from gravlab.display.figures.layout import label_axes, legend, note, panels
from gravlab.display.figures.style import PALETTE, Look, label, looks, plain, pt

_MARKERS = "o^sDvP*"
_MOST_IN_LEGEND = 20
_MATCHED = "A cluster has the color of the class that it overlaps most."
ARI = "ARI is the adjusted Rand index against the known classes."


def scatter(
    data: pd.DataFrame, classes: pd.Series, found: Mapping[str, Array], name: str
) -> Figure:
    """The known classes, then a panel for each set of centers, in the colors of its classes."""
    rows = data.to_numpy(dtype=float)
    codes = classes.factorize()[0]
    view = _Projection(rows, list(data))
    labels = {title: assign(rows, centers) for title, centers in found.items()}
    titles = [f"{title}: ARI {ari(classes, labels[title]):.3f}" for title in found]
    figure, axes = panels([f"{name}: known classes", *titles], height=17.5)
    view.draw(axes[0], codes, names=classes.unique())
    for ax, (title, centers) in zip(axes[1:], found.items(), strict=True):
        centers = np.reshape(centers, (-1, rows.shape[1]))
        view.draw(ax, _matched(labels[title], codes, len(centers))[labels[title]], centers)
    _share_limits(axes)
    label_axes(axes, *view.names[:2])
    legend(figure)
    return note(figure, f"{len(rows)} rows with {rows.shape[1]} features.", _MATCHED)


def of_result(result: OptimizeResult) -> Figure:
    """What `cluster` found, beside the known classes and the silhouettes where there are any."""
    titles = [f"{result.k} clusters" if result.k > 1 else "1 cluster"]
    if result.classes is not None:
        titles.append("known classes")
    maps = len(titles)
    if result.silhouettes is not None:
        titles.append("choice of k")
    figure, axes = panels(titles, height=23)
    view = _Projection(result.rows, result.features)
    names = [f"cluster {number}" for number in range(result.k)]
    view.draw(axes[0], result.labels, result.working_centers, names)
    if result.classes is not None:
        codes, classes = result.classes.factorize()
        colors = _matched(codes, result.labels, len(classes))
        names = [str(name)[:24] for name in classes]
        view.draw(axes[1], codes, names=names, colors=colors)
        _share_limits(axes[:2])
    for ax in axes[:maps]:
        ax.set(xlabel=view.names[0], ylabel=view.names[1])
        if ax.get_legend_handles_labels()[0]:
            ax.legend(
                loc="upper center",
                bbox_to_anchor=(0.5, -0.2),
                ncols=2,
                columnspacing=0.5,
                handletextpad=0,
            )
    if result.silhouettes is not None:
        axes[-1].plot(result.silhouettes, "o-", color="0.35")
        axes[-1].axvline(result.k, color="0.35", linestyle=":")
        axes[-1].set(xlabel="number of clusters k", ylabel="silhouette (higher is better)")
        axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return note(figure, f"{len(result.rows):,} rows with {len(result.features)} features.")


def ari_by_k(runs: pd.DataFrame, title: str, before: pd.DataFrame | None = None) -> Figure:
    """The mean ARI of each method against k, with its interquartile band.

    before: an earlier table, whose means are drawn pale for comparison.
    """
    figure, (ax,) = panels([title])
    for method, look in looks(runs.method).items():
        if before is not None and method in set(before.method):
            old = before[before.method == method].groupby("k").ari.mean()
            plots.pale(ax, old.index, old, look)
        scores = runs[runs.method == method].groupby("k").ari
        few = plots.thin_if_few(ax, scores.count().min())
        ax.plot(scores.mean(), label=label(method), **look | few)
        low, high = scores.quantile(0.25), scores.quantile(0.75)
        ax.fill_between(low.index, low, high, color=look["color"], alpha=0.15, lw=0)
    ax.set(xlabel="number of clusters k", ylabel="mean ARI", xticks=sorted(runs.k.unique()))
    legend(figure)
    return note(figure, runs, "Bands hold the middle half of the runs.", ARI)


def ari_by_objective(runs: pd.DataFrame) -> Figure:
    """Every trial's ARI against its objective, as a multiple of the lowest in its panel."""
    groups = dict(list(runs.groupby("problem", sort=False)))
    figure, axes = panels(list(groups))
    for ax, part in zip(axes, groups.values(), strict=True):
        for method, look in looks(runs.method).items():
            some = part[part.method == method]
            dots: Look = look | {"linestyle": "", "alpha": 0.7}
            ax.plot(some.fun / part.fun.min(), some.ari, label=label(method), **dots)
    label_axes(axes, "objective ÷ lowest found", "ARI")
    legend(figure)
    return note(figure, runs, "Each dot is a run.", ARI)


class _Projection:
    """Rows on a plane: as they are up to two features, or else on two principal components."""

    def __init__(self, rows: Array, names: Sequence[Any]) -> None:
        self.shown = sample_of(len(rows))
        self.rows = rows[self.shown]
        self.origin = np.zeros(len(names))
        self.axes = np.eye(len(names))
        self.names = [plain(str(name)[:40]) for name in [*names, "row"]]
        if len(names) > 2 and np.ptp(self.rows, axis=0).any():
            self.origin = self.rows.mean(axis=0)
            _, spread, directions = np.linalg.svd(self.rows - self.origin, full_matrices=False)
            self.axes = directions[:2].T
            shares = spread**2 / (spread**2).sum()
            self.names = [f"PC {i + 1} ({shares[i]:.1%} of variance)" for i in (0, 1)]

    def draw(
        self,
        ax: Axes,
        groups: Indices,
        centers: Array | None = None,
        names: Sequence[Any] = (),
        colors: Indices | None = None,
    ) -> None:
        points = (self.rows - self.origin) @ self.axes
        groups = groups[self.shown]
        flat = points.shape[1] == 1
        x = points[:, 0]
        y = self.shown + 1 if flat else points[:, 1]
        if not 0 < len(names) <= _MOST_IN_LEGEND:
            names = ()
        for group in np.unique(groups):
            look = group if colors is None else colors[group]
            ax.plot(
                x[groups == group],
                y[groups == group],
                _MARKERS[look % len(_MARKERS)],
                color=PALETTE[look % len(PALETTE)] if group >= 0 else "0.85",  # -1 has no class.
                markersize=pt(3.5),
                alpha=0.8,
                label=plain(names[group]) if len(names) and group >= 0 else None,
            )
        if centers is not None:
            at = (centers - self.origin) @ self.axes
            heights = np.full(len(at), y.mean()) if flat else at[:, 1]
            ax.plot(at[:, 0], heights, "kX", markersize=pt(9), mec="w", label="center")


def _matched(groups: Indices, others: Indices, count: int) -> Indices:
    """For each of `count` groups, the number of the other group that it overlaps, or a new one."""
    if max(count, others.max()) > _MOST_IN_LEGEND:
        return np.arange(count)
    both = (groups >= 0) & (others >= 0)
    overlap = np.zeros((count, max(count, others.max() + 1)))
    np.add.at(overlap, (groups[both], others[both]), 1)
    return linear_sum_assignment(overlap, maximize=True)[1]


def _share_limits(axes: Sequence[Axes]) -> None:
    x, y = np.ravel([ax.get_xlim() for ax in axes]), np.ravel([ax.get_ylim() for ax in axes])
    for ax in axes:
        ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
