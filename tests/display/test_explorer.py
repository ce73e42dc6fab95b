"""The explorer's controls, moved as the browser moves them: by name, to a number or an index."""

import re

import nbformat
import numpy as np
import pytest

import gravlab
from gravlab import Variant
from gravlab.display import explore
from gravlab.display.player import explorer
from gravlab.resources import NOTEBOOKS, ROOT

PAPERS_METHODS = [name for name, about in gravlab.METHODS.items() if not about.startswith("Rival")]


@pytest.fixture(autouse=True)
def not_validating(monkeypatch):
    monkeypatch.delenv("GRAVLAB_VALIDATE", raising=False)


class Screen:
    def __init__(self, *arguments, **keywords):
        small = {"population": 12, "max_iter": 12}
        self.player, self.panel = explore(*arguments, **small | keywords).widget.children

    @property
    def controls(self):
        return {control.name: control for control in self.panel.controls}

    @property
    def curves(self):
        """Of each run, without those of its other seeds."""
        low, high = (self.player.show["axis"][end] for end in ("low", "high"))
        shares = [
            np.frombuffer(scene["curves"], "<f4", scene["curveLength"]).astype(float)
            for scene in self.player.show["scenes"]
        ]
        return [(low + (high - low) * share).round(4).tolist() for share in shares]

    def move(self, name, value):
        if isinstance(value, str):
            value = self.controls[name].input.names.index(value)
        self.panel.changes = self.panel.changes | {name: value}

    def rerun(self, **names):
        imports, *calls = self.panel.code.splitlines()
        exec(imports, names)
        return [eval(call, names).history.fun for call in calls]


@pytest.mark.slow
@pytest.mark.parametrize("method", PAPERS_METHODS)
def test_every_control_of_a_method_works_at_both_ends(method):
    screen = Screen(method, "ackley")
    first = screen.panel.code
    for name, control in screen.controls.items():
        if name in ("method", "versus", "landscape", "max_iter"):
            continue
        for end in set(control.extremes()) - {control.input.value}:
            screen.panel.changes = {name: end}
            assert screen.panel.message == "", (name, end)
            assert screen.panel.code != first, (name, end)


def test_every_method_and_landscape_on_the_menus_plays():
    screen = Screen()
    for rival in screen.controls["versus"].input.names[1:]:
        screen.move("versus", rival)
        assert [scene["title"] for scene in screen.player.show["scenes"]] == ["GSA", rival]
    screen.move("versus", "nobody")
    for landscape in explorer.LANDSCAPES:
        screen.move("landscape", landscape)
        for shift in (-1, 1):  # past the ends, as after a change of landscape
            screen.move("shift", shift)
            assert (screen.panel.message, screen.player.show["landscape"]) == ("", landscape)
            assert all(0 <= place <= 1 for place in screen.player.show["argmin"])


def test_the_code_repeats_the_race_on_screen():
    screen = Screen("gsa", "ackley", bounds=(-4, 4), versus=Variant("Mine", "wam", {"power": 2}))
    screen.move("seed", 7)
    screen.move("shift", 0.25)
    screen.move("method.GSA.decay", 3.5)
    screen.move("versus.Mine.attraction", "repelling")
    assert "'decay': 3.5" in screen.panel.code and "'g0'" not in screen.panel.code
    assert screen.player.show["argmin"] == [0.75, 0.75]
    for curve, errors in zip(screen.curves, screen.rerun(), strict=True):
        np.testing.assert_allclose(curve, np.log10(errors), atol=1e-4)


def test_a_method_raced_against_itself_has_two_sets_of_controls():
    screen = Screen("gsa", versus="gsa")
    before, same = screen.curves
    screen.move("versus.GSA.g0", 1)
    assert before == same == pytest.approx(screen.curves[0], abs=2e-4) != screen.curves[1]


def test_controls_start_at_the_options_and_reset_to_the_papers_values():
    screen = Screen("gsa", options={"g0": 5000}, controls=["g0", "kbest_end"])
    gravity, kbest = screen.controls.values()
    assert (gravity.symbol, gravity.input.value, gravity.default) == ("G_0", 5000, 100)
    assert (gravity.note, kbest.note) == ("paper: 100", "assumed: 0.02")


def test_reset_keeps_what_a_variant_stands_for():
    newton = Variant("Newton", "gsa", {"exponent": 3})
    screen = Screen("gsa", versus=newton, controls=["g0", "versus.exponent"])
    defaults = {name: control.default for name, control in screen.controls.items()}
    assert defaults == {"method.GSA.g0": 100, "versus.Newton.g0": 100, "versus.Newton.exponent": 3}


def test_a_part_that_is_switched_off_has_no_controls():
    calm = Variant("Calm", "egfa", {"explosions": False})
    screen = Screen(calm, versus="egfa", controls=["explosions", "patience"])
    assert {"method.Calm.patience", "versus.EGFA.patience"} - set(screen.controls) == {
        "method.Calm.patience"
    }
    screen.move("method.Calm.explosions", "on")
    assert "method.Calm.patience" in screen.controls


def test_many_seeds_are_summed_up_and_follow_the_controls():
    screen, hills = Screen("pso", "rastrigin", seeds=9), gravlab.problem("rastrigin", 2)
    for iterations in (12, 40):
        screen.move("max_iter", iterations)
        sizes = {"method": "pso", "population": 12, "max_iter": iterations}
        results = [gravlab.minimize(hills, rng=seed, **sizes) for seed in range(9)]
        near = sum(np.abs(result.x).max() < 0.512 for result in results)
        (scene,) = screen.player.show["scenes"]
        count, median = re.fullmatch(r"(\d) of 9 seeds .* error (.+)", scene["tally"]).groups()
        assert int(count) == near
        assert float(median) == pytest.approx(np.median([r.fun for r in results]), rel=0.05)
        assert len(scene["curves"]) == 4 * 10 * iterations


def test_an_exported_figure_has_a_run_for_each_kept_value(monkeypatch):
    monkeypatch.setenv("GRAVLAB_EXPORT", "1")
    small = {"population": 6, "max_iter": 9, "controls": ["seed", "decay"]}
    page = explore("gsa", "sphere", keep={"decay": [40, 0]}, **small)
    assert (page.control["names"], page.control["value"]) == (["0", "20", "40"], 1)
    for show, decay in zip(page.shows, (0, 20, 40), strict=True):
        (alone,) = explore("gsa", "sphere", options={"decay": decay}, **small).shows
        np.testing.assert_array_equal(show.scenes[0].values, alone.scenes[0].values)
    assert set(page._repr_mimebundle_()) == {"text/plain", "text/html"}


def test_a_function_of_your_own_plays_and_its_failure_is_a_message():
    broken = []

    def valley(x):
        if broken:
            raise RuntimeError("the simulator is down")
        return abs(x[0]) + x[1] ** 2

    screen = Screen("wam", valley, bounds=[(-3, 3), (-2, 2)])
    assert "shift" not in screen.controls
    np.testing.assert_allclose(screen.curves, screen.rerun(valley=valley), atol=1e-4)
    before = screen.curves, screen.panel.code
    broken.append(True)
    screen.move("seed", 1)
    assert "RuntimeError: the simulator is down" in screen.panel.message
    assert (screen.curves, screen.panel.code) == before
    broken.clear()
    screen.move("seed", 2)
    assert screen.panel.message == "" and screen.curves != before[0]


def drunkards(run, *, stride=4.0, steps=2, homing=False, name="anyone"):
    x = run.box.sample(run.rng, run.population)
    for _ in run.iterations():
        yield x
        if steps > 5:
            raise OverflowError("too many steps")
        x = x * (1 - homing / 2) + stride * steps * run.rng.normal(size=x.shape)


def test_a_method_of_your_own_gets_controls_from_its_options():
    screen = Screen(drunkards, "sphere")
    mine = [name.rpartition(".")[2] for name in screen.controls if "drunkards" in name]
    assert mine == ["stride", "steps", "homing"]
    screen.move("method.drunkards.steps", 3)
    screen.move("method.drunkards.homing", "on")
    assert "options={'steps': 3, 'homing': True}" in screen.panel.code
    again = screen.rerun(drunkards=drunkards)
    np.testing.assert_allclose(screen.curves, np.log10(again), atol=1e-4)


def test_validation_fails_on_a_control_that_breaks_at_one_end(monkeypatch):
    monkeypatch.setenv("GRAVLAB_VALIDATE", "1")
    with pytest.raises(RuntimeError, match="steps = 6: OverflowError"):
        Screen(drunkards, controls=["stride", "steps"])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"method": "gas"}, "gsa"),
        ({"landscape": lambda x: 0}, "bounds"),
        ({"landscape": gravlab.problem("sphere", 3)}, "has 3"),
        ({"landscape": lambda x: 0, "bounds": [(0, 1)] * 2, "shift": 0.1}, "can be shifted"),
        ({"options": {"g": 1}}, "g0"),
        ({"controls": ["alpha"]}, "decay"),
        ({"controls": "seed"}, "a list of names"),
        ({"seed": -1}, "seed"),
        ({"speed": 0}, "speed"),
        ({"seeds": -1}, "seeds"),
        ({"keep": "g0", "controls": ["seed"]}, "control to keep"),
        ({"keep": {"decay": [99]}}, "from 0 to 40"),
        ({"keep": {"landscape": ["sfere"]}}, "sphere"),
    ],
)
def test_bad_input_names_its_cause(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        explore(**keywords)


@pytest.mark.slow
def test_the_examples_in_the_manual_run(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    manual, names = (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(example, names)
    assert (tmp_path / "wam.gif").read_bytes().startswith(b"GIF89a")
    layers = Screen(names["follow_the_leader"]).player.show["layers"]
    assert [layer["label"] for layer in layers] == ["leader", "step"]


@pytest.mark.parametrize("name", ["00_start_here", "01_agents_in_motion", "02_dust_in_motion"])
def test_a_reader_without_a_kernel_sees_a_picture_for_each_moving_figure(name):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    moving = [
        cell for cell in code if re.search(r"^(bowl|watch|explore)\(", cell.source, re.MULTILINE)
    ]
    assert {frozenset(cell.outputs[-1].data) for cell in moving} == {
        frozenset({"text/plain", "image/png"})
    }
    assert "widgets" not in notebook.metadata
