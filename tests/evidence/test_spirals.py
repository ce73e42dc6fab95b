import numpy as np
import pytest

from gravlab import minimize, problem
from gravlab.evidence.spirals import Episode, first_turns


def episodes(frames):
    """A recorded run of WAM, split at its explosions."""
    marks = [{mark.label: mark.at for mark in frame.marks} for frame in frames]
    cuts = [k + 1 for k, found in enumerate(marks) if "explosion" in found]
    paths = np.split(np.array([frame.positions for frame in frames]), cuts)
    centers = np.split(np.array([found["center of mass"][0] for found in marks]), cuts)
    return [Episode(*pair) for pair in zip(paths, centers, strict=True) if len(pair[0]) > 1]


def circling(turns, steps=200):
    """Particles that spiral in on a moving center, each by its own number of turns."""
    t = np.linspace(0, 1, steps)[:, None]
    offsets = np.exp(-10 * t + 2j * np.pi * t * np.array(turns))
    centers = np.hstack([5 * t, -t])
    return Episode(np.stack([offsets.real, offsets.imag], axis=-1) + centers[:, None], centers)


def at_angles(turns, distances):
    z = np.array(distances) * np.exp(2j * np.pi * np.array(turns))
    return Episode(np.stack([z.real, z.imag], axis=-1)[:, None], np.zeros((len(z), 2)))


@pytest.mark.parametrize(
    ("turns", "distances", "expected"),
    [
        ([0, -0.4, -0.8, -1.2], [4, 3, 2, 1], 1.2),
        ([0, 0.3, 0.2, 0.6, 0.9], [5, 4, 3, 2, 1], 0.7),  # turning back starts a new stretch
        ([0, 0.4, 0.8, 1.2], [1, 2, 3, 4], 0),  # outward
        ([0, 0.5, 1, 1.5], [4, 3, 2, 1], 0),  # to and fro on a line
    ],
)
def test_steady_turns_go_one_way_and_inward(turns, distances, expected):
    assert at_angles(turns, distances).steady_turns() == pytest.approx([expected])


def test_chance_makes_a_steady_turn_as_often_as_a_coin_falls_alike():
    swarm = circling([1.2] * 2000, steps=4)  # it needs all three steps to agree
    assert swarm.spiraling() == 1
    assert swarm.spiraling(np.random.default_rng(0)) == pytest.approx(1 / 4, abs=0.03)


@pytest.mark.parametrize("closeness", [0.0, 0.05])
def test_first_turns_circle_the_last_center_before_any_explosion(closeness):
    settings = {"max_iter": 40, "record": True, "options": {"closeness": closeness}}
    frames = minimize(problem("sphere", 2), method="wam", rng=0, **settings).history.frames
    whole, first = episodes(frames)[0], first_turns(frames)
    assert (len(whole.paths) < 21) == (closeness > 0)
    assert np.array_equal(first.paths, whole.paths[:21])
    assert (first.centers == whole.centers[-1]).all()


def test_each_episode_but_the_last_ends_gathered_and_the_next_starts_scattered():
    run = minimize(problem("sphere", 2), method="wam", max_iter=200, rng=0, record=True)
    found = episodes(run.history.frames)
    assert len(found) > 2
    assert all(episode.paths[0].std(axis=0).min() > 1 for episode in found)
    assert all(episode.paths[-1].std(axis=0).max() < 200e-6 for episode in found[:-1])
