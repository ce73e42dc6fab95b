"""Recorded runs on their way to the browser, to a still and to a GIF."""

import io
import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import gravlab
from gravlab.display import play, save_gif, save_html
from gravlab.display.player import camera, key, show
from gravlab.display.player.landscape import Landscape
from gravlab.display.player.packing import pack
from gravlab.display.player.widget import Player
from gravlab.methods.marks import Mark, why

BOWL = gravlab.problem("sphere", 2, bounds=[(-10, 30), (-5, 5)])


def recorded(method="gsa", problem=BOWL, max_iter=30, **options):
    sizes = {"population": 12, "max_iter": max_iter}
    return gravlab.minimize(problem, method=method, options=options, rng=0, record=True, **sizes)


def packed(result, problem=BOWL):
    return pack(show.as_show(result, problem, None))


def as_the_browser_reads(data):
    """Each frame's rows of (x, y, id, size, group), and its marks by label."""
    (scene,) = data["scenes"]
    places = np.frombuffer(scene["places"], "<f8").reshape(-1, 2)
    facts = np.frombuffer(scene["agents"], "<f4").reshape(-1, 3)
    frames = []
    for row, first, count, *_, marks in json.loads(scene["frames"], parse_constant=pytest.fail):
        agents, found = np.c_[places[row : row + count], facts[first : first + count]], {}
        row += count
        for layer, length, ends in marks:
            at, to = places[row : row + length], places[row + length : row + length * ends]
            found[data["layers"][layer]["label"]] = at, to
            row += length * ends
        frames.append((agents, found))
    return frames


def curve_of(data):
    low, high = data["axis"]["low"], data["axis"]["high"]
    return low + (high - low) * data["scenes"][0]["curves"][0].astype(float)


def in_the_box(fractions):
    return fractions[:, :2] * [40, 10] + [-10, -5]


def test_the_dots_are_the_points_that_were_evaluated_and_the_lowest_is_largest():
    batches = []
    watched = replace(BOWL, function=lambda x: batches.append(x.copy()) or (x**2).sum(axis=1))
    frames = as_the_browser_reads(packed(recorded(problem=watched)))
    assert len(frames) == 30
    for (agents, _), x in zip(frames, batches, strict=True):
        values = (x**2).sum(axis=1)
        np.testing.assert_allclose(in_the_box(agents), x, atol=1e-12)
        np.testing.assert_allclose(
            agents[:, 3], (values.max() - values) / np.ptp(values), atol=0.004
        )


def test_the_curve_is_the_logarithm_of_the_error():
    lifted = replace(BOWL, function=lambda x: (x**2).sum(axis=1) + 7, optimum=7)
    result = recorded(problem=lifted)
    curve = curve_of(packed(result, lifted))
    np.testing.assert_allclose(10**curve, result.history.fun - 7, rtol=1e-5)


def test_an_exact_zero_lies_on_a_marked_floor():
    steps = gravlab.problem("step", 2)
    data = packed(recorded("pso", steps, max_iter=60), steps)
    assert data["axis"]["ticks"][0] == (curve_of(data)[-1], "0")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options", "marks"),
    [
        ("gsa", {}, {"points: Kbest", "arrows: acceleration"}),
        ("async-gsa", {}, {"points: Kbest", "arrows: acceleration"}),
        ("hgslf", {"threshold": 5}, {"event: Lévy flight"}),
        ("mss-gsa", {}, {"links: springs"}),
        ("member-satellite", {}, {"points: satellites", "event: a satellite takes over"}),
        ("gfa", {"absorb_radius": 0.1}, {"circles: absorption radius", "event: absorbed"}),
        ("egfa", {}, {"box: subspace", "points: centers", "event: explosion"}),
        ("wam", {"closeness": 0.05}, {"points: center of mass", "event: explosion"}),
    ],
)
def test_each_method_draws_what_is_its_own(method, options, marks):
    result = recorded(method, **options)
    still = play(result, BOWL)
    data = still.widget.show
    assert still.caption == "A run on sphere"
    found = {f"{m['kind']}: {re.split('[:,]', m['label'])[0]}" for m in data["layers"]}
    assert marks <= found
    assert json.loads(data["scenes"][0]["frames"])[0][4] == (method == "async-gsa")
    pixels = np.array(Image.open(io.BytesIO(still.png)).convert("RGB"), int)[:, :600]
    assert (np.ptp(pixels, axis=2) > 60).sum() > 200, "the gray maps have no colored agents"


def test_agents_keep_their_identity_while_others_are_absorbed():
    result = recorded("gfa", groups=1, push=0, pace=0.1, absorb_radius=0.1)
    frames = as_the_browser_reads(packed(result))
    assert len(frames[-1][0]) < len(frames[0][0])
    for (agents, marks), (later, _) in zip(frames, frames[1:], strict=False):
        before = {agent[2]: agent[:2] for agent in agents}
        (center,), (corner,) = marks["absorption radius"]
        np.testing.assert_allclose(corner - center, 0.1)
        tips = dict(zip(before, marks["pull of the center"][1], strict=True))
        for agent in later:  # it has drifted a tenth of the way from where it was itself
            np.testing.assert_allclose(agent[:2], 0.9 * before[agent[2]] + 0.1 * center)
            np.testing.assert_allclose(agent[:2], tips[agent[2]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("gsa", {}),
        ("gsa", {"force_rand": "pair", "exponent": 0.8}),
        ("gsa", {"update": "one-by-one"}),
        ("async-gsa", {}),
        ("hgslf", {"threshold": 0}),
        ("mss-gsa", {"spring_start": 1}),
    ],
)
def test_the_terms_that_a_click_shows_add_up_to_the_step(method, options):
    result = recorded(method, max_iter=12, g0=2, **options)
    player = play(result, BOWL).widget
    assert player.show["scenes"][0]["why"] is None
    player.explain = True
    told, frames = player.show["scenes"][0]["why"], as_the_browser_reads(player.show)
    numbers = np.frombuffer(told["numbers"], "<f4")
    for t in range(4):
        unit, terms = json.loads(told["frames"])[str(t)]
        found = {
            label: numbers[start:][: [1, 12, 24, 288][depth]].reshape(12 if depth else 1, -1)
            for label, start, depth in terms
        }
        vectors = np.hstack([term for term in found.values() if term.shape[1] > 1])
        step = (frames[t + 1][0] - frames[t][0])[:, :2] / unit
        np.testing.assert_allclose(vectors.reshape(12, -1, 2).sum(axis=1), step, atol=0.01)
        decay = gravlab.methods.resolve(method).defaults["decay"]
        assert found["G"].item() == pytest.approx(2 * np.exp(-decay * t / 12), rel=1e-3)
    if options == {} and method == "gsa":  # 9 of 12 attract by now, and none pulls itself
        assert found["pulls"].reshape(12, 12, 2).any(axis=(0, 2)).sum() == 9


def test_the_camera_keeps_a_contracting_and_exploding_swarm_in_view():
    cloud = np.random.default_rng(0).uniform(-0.2, 0.2, (9, 2))
    swarms = [[0.3, 0.7] + cloud * 0.7 ** (t % 60) for t in range(120)]
    shots = camera.follow(swarms)
    for t, swarm in enumerate(swarms):
        shot = [shot for shot in shots if shot.start <= t][-1]
        assert shot.holds(swarm.min(axis=0), swarm.max(axis=0))
        assert t % 60 > 52 or np.ptp(swarm, axis=0).max() > shot.width / 30
    assert {shot.width for shot in shots} == {10.0**-k for k in range(10)}
    assert shots[0] == camera.Shot() and shots[1].start > 2


def test_a_race_has_one_view_which_holds_both_swarms_and_the_true_minimum():
    cloud = np.random.default_rng(0).uniform(-0.2, 0.2, (9, 2))
    quick, slow = ([0.5 + cloud * rate**t for t in range(40)] for rate in (0.5, 0.85))
    assert camera.follow(quick, slow) == camera.follow(slow) != camera.follow(quick)
    last = camera.follow(quick, landmark=np.array([0.53, 0.5]))[-1]
    assert last.width == 0.1 and last.holds((0.5, 0.5), (0.53, 0.5))


WITH_MARKS = [
    "gsa",
    "async-gsa",
    "hgslf",
    "mss-gsa",
    "member-satellite",
    "gfa",
    "egfa",
    "wam",
    "tidal",
]


def test_no_two_meanings_look_alike_in_any_race():
    eager = {"hgslf": {"threshold": 5}, "wam": {"closeness": 0.05}, "gfa": {"absorb_radius": 0.1}}
    runs = {name: recorded(name, **eager.get(name, {})) for name in WITH_MARKS}
    for pair in itertools.combinations(runs.values(), 2):
        layers = key.layers([result.history.frames for result in pair]).values()
        looks = {(k.shape, k.tone): k.name for k in layers if k.keyed}
        assert set(looks.values()) == {k.name for k in layers if k.keyed}


def test_darker_is_lower_in_both_themes():
    assert all(sum(theme["low"]) < sum(theme["high"]) for theme in key.THEMES.values())


def test_the_map_has_x_across_and_y_up_and_bars_what_is_forbidden():
    slope = gravlab.Problem(
        "slope",
        lambda x: np.nan if x[1] > 0.9 else x[0],
        [(0, 1)] * 2,
        constraints={"type": "ineq", "fun": lambda x: x[0] - 0.25},
    )
    ground = Landscape(slope).whole
    along = np.linspace(0, 1, len(ground.heights))
    np.testing.assert_allclose(ground.heights[0], along)
    np.testing.assert_array_equal(ground.barred, (along < 0.25) | (along[:, None] > 0.9))


def test_rounding_is_not_drawn_as_a_landscape():
    hills = Landscape("rastrigin")
    near, too_near = (hills.ground(camera.Shot(0, (0.5, 0.5), w)) for w in (1e-6, 1e-9))
    assert len(near.levels) > 5
    assert len(too_near.levels) == 0 and too_near.caption.endswith("flat")


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, 1e308])
def test_a_landscape_without_relief_still_plays(value):
    plain = gravlab.Problem("plain", lambda x: value, [(0, 1)] * 2)
    player = play(recorded(problem=plain, max_iter=3), plain).widget
    data = player.show
    assert player.whole["levels"] == []
    assert len(as_the_browser_reads(data)) == 3
    json.dumps(data["axis"], allow_nan=False)


def test_without_a_kernel_it_is_a_picture_and_titles_stay_text():
    bundle, _ = play({r"$\oops{$ <b>": recorded(max_iter=1)}, BOWL)._repr_mimebundle_()
    assert set(bundle) == {"text/plain", "image/png"}
    assert bundle["text/plain"] == r"$\oops{$ <b> on sphere"


def test_two_runs_of_one_method_differ_in_color():
    runs = [(title, "gfa", recorded("gfa", max_iter=2)) for title in "ab"]
    first, second = show.stage(Landscape(BOWL), runs).scenes
    assert first.color != second.color


def test_the_player_names_no_method_and_no_address():
    assert not re.search(r"https?:|\bimport\b|fetch\(|url\(", Player._esm + Player._css)
    assert not re.search(r"gsa|gfa|\bwam\b|kbest|satellite", Player._esm, re.IGNORECASE)


def test_a_gif_loops_moves_and_lasts_as_long_as_its_speed_says(tmp_path):
    race = {method: recorded(method, max_iter=5) for method in ("gsa", "wam")}
    gif = Image.open(save_gif(race, BOWL, tmp_path / "new" / "race.gif", speed=5, height=150))
    pictures, milliseconds = set(), []
    for number in range(gif.n_frames):
        gif.seek(number)
        pictures.add(gif.convert("RGB").crop((0, 0, 120, 150)).tobytes())
        milliseconds.append(gif.info["duration"])
    assert (gif.height, gif.info["loop"]) == (150, 0)
    assert len(pictures) == gif.n_frames > 5
    assert sum(milliseconds[:-1]) == 4 / 5 * 1000


def test_a_saved_page_holds_its_title_only_as_text(tmp_path):
    title = '</script></title><img src=x onerror="alert(1)">'
    text = save_html({title: recorded()}, BOWL, tmp_path / "new" / "run.html").read_text("utf-8")
    assert "<img" not in text and text.count("</script>") == text.count("</title>") == 1
    assert len(text) < 200_000


def showing(**arguments):
    def method(run):
        for _ in run.iterations():
            yield (x := run.box.sample(run.rng, 3))
            run.show(x, **arguments)

    return recorded(method, max_iter=2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gravlab.minimize(BOWL, max_iter=2), "record=True"),
        (lambda: recorded(problem=gravlab.problem("sphere", 3)), "this one has 3"),
        (lambda: dict.fromkeys("abc", recorded()), "1 to 2"),
        (lambda: showing(sizes=np.ones(2)), "sizes with one number for each of 3"),
        (lambda: showing(groups=np.ones(3)), "groups with one whole number"),
        (lambda: showing(marks=[Mark("stars", "mine", np.zeros((1, 2)))]), "kind of mark"),
        (lambda: showing(marks=[Mark("links", "mine", np.zeros((1, 2)))]), "'mine' needs a place"),
        (lambda: showing(marks=[why(np.zeros((3, 2)), push=np.ones(2))]), "why needs push"),
    ],
)
def test_a_run_that_cannot_be_drawn_says_why(make, cause):
    result = make()
    with pytest.raises(ValueError, match=cause):
        play(result, BOWL)


def test_limits_refuse_before_drawing(monkeypatch, tmp_path):
    with pytest.raises(ValueError, match="Raise the speed"):
        save_gif(recorded(), BOWL, tmp_path / "slow.gif", speed=0.01)
    assert not any(tmp_path.iterdir())
    monkeypatch.setattr(show, "MOST_PLACES", 359)
    with pytest.raises(ValueError, match="360 agents"):
        play(recorded(), BOWL)


def test_egfa_names_each_phase_and_its_three_terms_add_up_to_a_grains_step():
    bowl = gravlab.problem("sphere", 2)
    options = {"sampling_rounds": 1, "absorb_radius": 0.02}
    run = gravlab.minimize(
        bowl, method="egfa", options=options, population=20, max_iter=40, rng=0, record=True
    )
    frames = run.history.frames
    captions = [" ".join(m.label for m in frame.marks if m.kind == "event") for frame in frames]
    assert all(captions) and "explosion" in " ".join(captions[:-1])
    used = set()
    for t, (frame, later) in enumerate(zip(frames, frames[1:], strict=False)):
        assert ("explosion" in captions[t]) == ("new dust" in captions[t + 1])
        if "move" in captions[t]:
            (terms,) = (mark.terms for mark in frame.marks if mark.kind == "why")
            aim = (frame.positions + sum(terms.values()))[np.isin(frame.ids, later.ids)]
            inside = np.abs(aim) < 100
            np.testing.assert_allclose(aim[inside], later.positions[inside], atol=1e-9)
            used |= {name for name, term in terms.items() if term.any()}
    assert len(used) == 3
