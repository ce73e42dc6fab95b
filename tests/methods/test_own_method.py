"""A method written in a notebook cell, wherever a built-in one can go."""

import json

import nbformat
import numpy as np
import pandas as pd
import pytest

from gravlab import Variant, minimize, problem, run_trials
from gravlab.cli import notebooks
from gravlab.display import play
from gravlab.display.player.packing import pack
from gravlab.display.player.show import as_show

NO_ARENA = "import sys\nsys.modules.update(ioh=None, minionpy=None)"


def read(number):
    return nbformat.read(notebooks.select([number])[0], as_version=4)


@pytest.fixture
def mine():
    (cell,) = (c for c in read("10").cells if "own-method" in c.metadata.get("tags", ()))
    scope = {"np": np, "__name__": "__main__"}
    exec(cell.source, scope)
    return scope["mine"]


def run(number, folder, first_cell="", **parameters):
    """The sentences that a small run of the notebook computes."""
    notebook, path = read(number), folder / f"{number}.ipynb"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(first_cell))
    nbformat.write(notebook, path)
    assert notebooks.execute(path, folder / "out", {"scale": "quick", "jobs": 1} | parameters) == ""
    cells = nbformat.read(folder / "out" / path.name, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    return "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)


def test_it_minimizes_within_an_exact_budget(mine):
    result = minimize(problem("sphere", 5, shift=0.3), method=mine, max_evals=5003, rng=0)
    assert result.nfev == 5003 and result.fun < 1e-6


@pytest.mark.slow
def test_its_trials_run_in_other_processes_with_options(mine):
    study = [mine, Variant("slow", mine, {"memory": 0.99})], problem("sphere", 3), 3
    serial, parallel = (run_trials(*study, max_evals=1000, jobs=n, store=None) for n in (1, 2))
    assert serial.fun.equals(parallel.fun)
    assert serial.fun[serial.method == "mine"].max() < serial.fun[serial.method == "slow"].min()


def test_the_player_gets_the_points_that_it_evaluated(mine):
    seen, hills = [], problem("rastrigin", 2)

    def noting(x):
        seen.append(x.copy())
        return hills(x)

    result = minimize(noting, hills.bounds, mine, batch=True, max_iter=9, record=True, rng=0)
    (scene,) = pack(as_show(result, hills, None))["scenes"]
    for (start, _, n, *_), points in zip(json.loads(scene["frames"]), seen, strict=True):
        shares = scene["places"][start : start + n]  # of the box, from 0 to 1
        assert -5.12 + 10.24 * shares == pytest.approx(points)
    assert "image/png" in play(result, hills)._repr_mimebundle_()[0]


@pytest.mark.slow
def test_it_enters_the_arena_without_the_arena_extra(tmp_path):
    small = {"methods": ["gsa", "pso"], "rivals": ["l-shade", "random"], "dims": [2], "budget": 30}
    said = run("10", tmp_path, NO_ARENA, **small)
    summary = pd.read_csv(tmp_path / "out/figures/10_summary.csv", index_col="method")
    assert set(summary.index) == {"GSA", "PSO", "Random search"}
    share = summary.loc["GSA", "targets reached (%)"]
    assert said.lstrip().startswith("On 8 functions of CEC2014")  # the answer comes first
    assert f"papers' methods reach at most {share:.0f}% of the targets** (GSA)" in said
    assert 'pip install ".[arena]"' in said
    assert len(list(tmp_path.glob("out/iohprofiler/mine/*.json"))) == 8


@pytest.mark.slow
def test_it_is_tested_for_center_bias_without_the_arena_extra(tmp_path):
    said = run("11", tmp_path, NO_ARENA, methods=["random", "l-shade"])
    assert said.lstrip().startswith("With d = 30") and "for 0 of 1 entrants" in said
    assert "L-SHADE needs minionpy" in said and 'pip install ".[arena]"' in said
    assert "Flagged: mine, cheating (" in said and "Not flagged: mine (" in said
