"""What the arena's figures print."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from gravlab.display.figures import arena
from gravlab.evidence import ranking


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def cells(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_the_legend_gives_final_shares_and_the_featured_method_is_bold():
    hits = [np.where(np.arange(51) < reached, 20.0, np.inf) for reached in (17, 51)]
    runs = pd.DataFrame({"method": ["mine", "de"], "hits": hits})
    figure = arena.ecdfs(runs.assign(dim=2, problem="p", fun=1.0, error=1.0), 100, featured="mine")
    assert [text.get_text() for text in figure.legends[0].texts] == ["DE 100%", "mine 33%"]
    de, mine = figure.axes[0].lines
    assert mine.get_linewidth() > de.get_linewidth() and mine.zorder > de.zorder


def test_a_pair_is_marked_only_where_it_differs():
    names = ["a", "b", "c"]
    p = pd.DataFrame([[1, 0.3, 1e-5], [0.3, 1, 0.02], [1e-5, 0.02, 1]], names, names)
    effect = pd.DataFrame([[0, -1, -1], [1, 0, -1], [1, 1, 0]], names, names)
    figure = arena.pairs(ranking.Ranking(pd.Series([1, 2, 3], names), 24, 0.0, p, effect))
    assert cells(figure) == ["–", "", "✔", "", "–", "✔", "✘", "✘", "–"]


def test_a_ratio_is_printed_only_beyond_tenfold():
    figure = arena.ratios(pd.DataFrame([[2e-7, 0.5, 9.9, 24, 9e8]], ["gsa"], list("abcde")))
    assert cells(figure) == ["10⁻⁷", "", "", "10¹", "10⁹"]
