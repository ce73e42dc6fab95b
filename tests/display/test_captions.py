"""The sentences under figures, and how figures draw zeros and thin evidence."""

import numpy as np
import pandas as pd

from gravlab.display.figures import captions, clusters, plots, standings

LOW, HIGH = np.arange(1.0, 7), np.arange(11.0, 17)


def trials(**problems):
    """Each problem's errors, as a pair: ours, and the rival's."""
    tables = [
        pd.DataFrame({"method": method, "problem": name, "dim": 2, "fun": errors, "error": errors})
        for name, pair in problems.items()
        for method, errors in zip(("Mine", "random"), pair, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def test_a_caption_counts_two_solvers_as_a_tie():
    runs = trials(a=(LOW, HIGH), b=(LOW, HIGH), c=(LOW, LOW), d=(LOW * 0, LOW / 1e12))
    (row,) = captions.wins(runs, "Mine", ["random"]).to_numpy().tolist()
    assert row == ["Random search", "better", "75% (60% to 90%)", "2–2–0"]
    assert captions.medians(runs[runs.problem == "a"]) == (
        "Median errors: Mine 3.5, Random search 14."
    )


def test_too_few_runs_are_no_tie():
    found = captions.wins(trials(a=(LOW[:3], HIGH)), "Mine", ["random"])
    assert found.iloc[0, -1] == "too few runs to tell"


def test_all_tied_methods_lead_and_none_does_without_a_feasible_point():
    runs = pd.DataFrame({"method": list("abc") * 6, "fun": [1, 1 + 1e-12, 5] * 6, "maxcv": 0.0})
    runs = runs.assign(problem="p", dim=2, error=np.nan)
    assert standings.leaders(runs) == ["a", "b"]
    assert standings.leaders(runs.assign(fun=[0, 1e-20, 0.5] * 6)) == ["a", "b"]
    assert standings.leaders(runs.assign(fun=[0, 1e-12, 2e-12] * 6)) == ["a"]  # in tiny units
    assert standings.leaders(runs.assign(maxcv=1.0)) == []


def test_the_ari_from_before_a_move_stays_in_view():
    before = pd.DataFrame({"method": "egfa", "k": [2, 2, 3, 3], "ari": [0.1, 0.3, 0.6, 0.8]})
    (ax,) = clusters.ari_by_k(before.assign(ari=0.5), "Seeds", before).axes
    (pale,) = [line for line in ax.lines if line.get_label() == plots.BEFORE]
    assert np.allclose(pale.get_ydata(), [0.2, 0.7])


def test_a_point_from_few_runs_is_hollow_and_one_from_none_is_absent():
    dims = [2] * 30 + [3] * 2 + [5]
    runs = pd.DataFrame({"problem": "f", "dim": dims, "method": "gsa", "nfev": [9] * 32 + [np.nan]})
    table = runs.groupby(["problem", "dim", "method"]).dim.max()
    (ax,) = plots.by_dimension(runs, table, "mean").axes
    drawn = [line for line in ax.lines if len(line.get_xdata()) == 3]
    at = {line.get_markerfacecolor() == "white": np.isfinite(line.get_ydata()) for line in drawn}
    assert at[True].tolist() == [True, True, False] and at[False].tolist() == [True, False, False]
