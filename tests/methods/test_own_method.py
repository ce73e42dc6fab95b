"""A person's own method, wherever a built-in one can go."""

import json
import runpy
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest

from gravlab import Variant, minimize, problem, run_trials
from gravlab.cli import notebooks
from gravlab.display import play
from gravlab.display.player.packing import pack
from gravlab.display.player.show import as_show
from gravlab.methods import Gravity, masses, move

NO_ARENA = "import sys\nsys.modules.update(ioh=None, minionpy=None)"


def read(number):
    return nbformat.read(notebooks.select([number])[0], as_version=4)


def mine(run, *, memory=0.6):
    """A Gaussian cloud that moves to its best points, and takes on their spread."""
    x = run.box.sample(run.rng, run.population)
    center, spread = x.mean(axis=0), run.box.span / 4
    for _ in run.iterations():
        fitness = yield x
        best = x[fitness.argsort()[: len(x) // 4]]
        spread = memory * spread + (1 - memory) * np.sqrt(((best - center) ** 2).mean(axis=0))
        center = best.mean(axis=0)
        x = run.box.clip(run.rng.normal(center, spread, x.shape))


def twin(run):
    gravity = Gravity()
    x = run.box.sample(run.rng, run.population)
    v = np.zeros_like(x)
    for progress in run.iterations():
        fitness = yield x
        own = {"g": gravity.constant(progress), "mass": masses(fitness)}
        own["kbest"] = gravity.kbest(fitness, progress).tolist()
        move(run, x, v, gravity.acceleration(run, x, fitness, progress, **own))


def run(number, folder, first_cell="", **parameters):
    """The sentences that a small run of the notebook computes."""
    notebook, path = read(number), folder / f"{number}.ipynb"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(first_cell))
    nbformat.write(notebook, path)
    assert notebooks.execute(path, folder / "out", {"scale": "quick", "jobs": 1} | parameters) == ""
    cells = nbformat.read(folder / "out" / path.name, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    return "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)


def test_it_minimizes_within_an_exact_budget():
    result = minimize(problem("sphere", 5, shift=0.3), method=mine, max_evals=5003, rng=0)
    assert result.nfev == 5003 and result.fun < 1e-6


@pytest.mark.slow
def test_its_trials_run_in_other_processes_with_options():
    study = [mine, Variant("slow", mine, {"memory": 0.99})], problem("sphere", 3), 3
    serial, parallel = (run_trials(*study, max_evals=1000, jobs=n, store=None) for n in (1, 2))
    assert serial.fun.equals(parallel.fun)
    assert serial.fun[serial.method == "mine"].max() < serial.fun[serial.method == "slow"].min()


def test_the_player_gets_the_points_that_it_evaluated():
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


def test_the_exported_parts_make_gsa():
    ours, theirs = (
        minimize(problem("ackley", 4), method=method, population=9, max_iter=30, rng=0)
        for method in ("gsa", twin)
    )
    assert ours.x.tolist() == theirs.x.tolist()


@pytest.mark.parametrize(
    ("own", "expected"),
    [({"g": 0}, [0, 0]), ({"mass": [0, 1]}, [1, 0]), ({"kbest": [1], "mass": [1, 1]}, [1, 0])],
)
def test_a_variants_own_terms_take_the_place_of_gsas(own, expected):
    run, x = SimpleNamespace(seed=lambda: 0, recording=False), np.array([[0.0], [1.0]])
    assert np.sign(Gravity().acceleration(run, x, x[:, 0], 0.0)).ravel().tolist() == [0, -1]
    assert np.sign(Gravity().acceleration(run, x, x[:, 0], 0.0, **own)).ravel().tolist() == expected


def study(*methods, **settings):
    return run_trials(methods, problem("sphere", 9), 1, jobs=1, store=None, **settings)


@pytest.mark.filterwarnings("error")
def test_a_variant_sets_its_population_or_takes_another_methods():
    own = [Variant("as gsa", twin, population="gsa"), Variant("seven", "pso", population=7)]
    runs = study(*own, "gsa", max_evals=4500)
    assert runs.population.tolist() == [10, 7, 10] and runs.nit.tolist() == [450, 643, 450]
    assert study(*own, twin, "gsa", max_iter=2, population=6).population.tolist() == [50, 7, 6, 6]


def test_an_unequal_default_population_is_refused():
    with pytest.raises(ValueError, match="twin .* of 45, and gsa .* of 10.*population='gsa'"):
        study(twin, mine, "gsa", "hgslf", max_evals=4500)


@pytest.mark.parametrize("population", [0, 2.5, True, "gas", twin])
def test_a_bad_population_is_refused(population):
    with pytest.raises(ValueError, match="population of mine"):
        Variant("mine", "gsa", population=population)


FAULTY = """
import numpy as np
from gravlab.methods import Gravity, move

def faulty(run):
    x = run.box.sample(run.rng, 5)
    for progress in run.iterations():
        {}
"""


@pytest.mark.parametrize(
    ("line", "message", "number"),
    [
        ("yield x * mas", "name 'mas' is not defined", 8),
        ("yield x[0]", "shape (n, 9), not (9,)", 8),
        ("yield [[1, 2], [3]]", "must yield numbers", 8),
        ("yield x * np.nan", "is NaN", 8),
        ("move(run, x, x[1:], x); yield x", "need the shape (5, 9)", 8),
        ("move(run, x, x * float('nan'), x); yield x", "velocity or an acceleration is NaN", 8),
        ("move(run, x, x.astype(int), x); yield x", "v must hold floats", 8),
        ("Gravity().acceleration(run, x, (yield x), 0, mass=[1])", "each of 5 agents", 8),
        ("Gravity().acceleration(run, x, (yield x), 0, kbest=[5])", "out of bounds", 8),
        ("x += 1", "never yields", 5),
        ("return; yield x", "never yielded", 5),
    ],
)
def test_a_faulty_method_gets_a_message_with_its_line(tmp_path, line, message, number):
    (file := tmp_path / "mine.py").write_text(FAULTY.format(line))
    with pytest.raises((ValueError, NameError, IndexError)) as caught:
        study(runpy.run_path(file)["faulty"], max_evals=50)
    said = " ".join([str(caught.value), *getattr(caught.value, "__notes__", ())])
    assert message in said and f"line {number} of mine.py, in faulty" in said


@pytest.mark.slow
def test_the_arena_runs_without_the_arena_extra(tmp_path):
    small = {"methods": ["gsa", "pso"], "rivals": ["l-shade", "random"], "dims": [2], "budget": 30}
    said = run("10", tmp_path, NO_ARENA, **small)
    summary = pd.read_csv(tmp_path / "out/figures/10_summary.csv", index_col="method")
    assert set(summary.index) == {"GSA", "PSO", "Random search"}
    share = summary.loc["GSA", "targets reached (%)"]
    assert said.lstrip().startswith("On 8 functions of CEC2014")  # the answer comes first
    assert f"papers' methods reach at most {share:.0f}% of the targets** (GSA)" in said
    assert 'pip install ".[arena]"' in said
    assert len(list(tmp_path.glob("out/iohprofiler/gsa/*.json"))) == 8


@pytest.mark.slow
def test_the_test_for_center_bias_runs_without_the_arena_extra(tmp_path):
    said = run("11", tmp_path, NO_ARENA, methods=["random", "l-shade"])
    assert said.lstrip().startswith("With d = 30") and "for 0 of 1 entrants" in said
    assert "L-SHADE needs minionpy" in said and 'pip install ".[arena]"' in said
