"""How fast the explorer answers a slider, and how smoothly it plays, in JupyterLab and Chromium.

python benchmarks/player.py [--against CHECKOUT]

The targets are a median under 150 ms from releasing a slider to the new picture, and at least 50
frames a second with 200 agents. A plain matplotlib figure under `sliders` is timed for comparison.
With --against, the explorer of another checkout answers the same moves, in turn with this one.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from live_lab import LiveLab, chromium, live_lab  # noqa: E402

MOST_MS, LEAST_FPS = 150, 50
METHODS = ["GSA", "A-GSA", "HGSLF", "MSS-GSA", "Member-Satellite", "GFA", "EGFA", "WAM"]
SEEDS = range(1, 12)

EXPLORER = "from gravlab.display import explore\nexplore('gsa', 'rastrigin')"
MATPLOTLIB = """
import matplotlib.pyplot as plt
import gravlab
from gravlab.display import Slider, sliders
from gravlab.display.player.landscape import Landscape

hills = Landscape("rastrigin")

def draw(seed):
    settings = {"method": "gsa", "population": 20, "max_iter": 150, "record": True}
    run = gravlab.minimize(hills.problem, rng=seed, **settings)
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4))
    left.contourf(hills.whole.heights, extent=hills.problem.bounds.ravel())
    left.scatter(*run.history.frames[0].positions.T)
    right.semilogy(run.history.fun)
    return figure

sliders(draw, seed=Slider("seed", 0, 30, 0))
"""

# A new run is noted on the stage, and a new figure is loaded. The frame after that draws it,
# and the clock stops once that frame is done.
MOVE = """(input, value) => new Promise((resolve) => {
    const box = input.closest(".widget-vbox");
    const arrived = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
    box.querySelector("img")?.addEventListener("load", arrived, { once: true });
    const watcher = new MutationObserver(() => arrived(watcher.disconnect()));
    for (const stage of box.querySelectorAll(".stage")) watcher.observe(stage, { childList: true, attributes: true });
    input.value = value;
    const began = performance.now();
    input.dispatchEvent(new Event("change"));
})"""  # noqa: E501
# Each drawing of a map begins by setting its scale.
FRAMES_A_SECOND = """async (canvas) => {
    const pen = canvas.getContext("2d");
    let frames = 0;
    pen.setTransform = (...m) => (frames++, Object.getPrototypeOf(pen).setTransform.apply(pen, m));
    const began = performance.now();
    await new Promise((resolve) => setTimeout(resolve, 6000));
    return (1000 * frames) / (performance.now() - began);
}"""


def move(lab: LiveLab, name: str, value: int | str) -> float:
    """Milliseconds until the picture answers. A slider's value is the number of its stop."""
    control = lab.page.locator(f".field[data-name={name}]").locator("input, select")
    return control.evaluate(MOVE, value)


def answers(lab: LiveLab) -> list[float]:
    move(lab, "seed", SEEDS[-1] + 1)  # compiles or loads the method's kernels
    return [move(lab, "seed", seed) for seed in SEEDS]


def choose(lab: LiveLab, method: str) -> None:
    if lab.page.locator(".field[data-name=method] select").input_value() != method:
        move(lab, "method", method)


def report(case: str, figure: str, met: bool) -> None:
    print(f"  {case:<18}{figure}: {'met' if met else 'MISSED'}", flush=True)


def cases(labs: list[LiveLab]) -> dict[str, list[list[float]]]:
    """For each case, the times in each window. They take turns, and one that waits is paused."""
    for lab in labs:
        lab.page.get_by_label("Pause", exact=True).dispatch_event("click")
    times = {}
    for number, case in enumerate([*METHODS, "GSA against PSO"]):
        method, _, rival = case.partition(" against ")
        found = {}
        for lab in labs[:: -1 if number % 2 else 1]:
            lab.page.bring_to_front()  # a page behind another is drawn once a second
            lab.page.get_by_label("Play", exact=True).dispatch_event("click")
            choose(lab, method)
            if rival:
                move(lab, "versus", rival)
            found[lab] = answers(lab)
            lab.page.get_by_label("Pause", exact=True).dispatch_event("click")
        times[case] = [found[lab] for lab in labs]
    everything = [sum(samples, []) for samples in zip(*times.values(), strict=True)]
    return times | {"all of these": everything}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    other = parser.parse_args().against
    if other and not (other / "gravlab").is_dir():
        raise SystemExit(f"{other} is no checkout of gravlab.")
    if not chromium():
        raise SystemExit("This benchmark needs chromium on PATH.")
    with tempfile.TemporaryDirectory() as folder, live_lab(Path(folder)) as lab:
        lab.run_cells("plain", MATPLOTLIB)
        plain = statistics.median(answers(lab))
        print(f"A matplotlib figure of a GSA run answers in a median of {plain:.0f} ms.")

        lab.run_cells("explorer", EXPLORER)
        labs = [lab]
        if other:
            labs.append(lab.window("other"))
            elsewhere = f"import sys\nsys.path.insert(0, {str(other.resolve())!r})\n"
            labs[1].run_cells("other", elsewhere + EXPLORER)
        print(f"The explorer, playing 20 agents for 150 iterations (target: under {MOST_MS} ms)")
        for case, samples in cases(labs).items():
            ms, *theirs = map(statistics.median, samples)
            beside = "".join(f"; {ms / then:.2f} of the other's {then:.0f} ms" for then in theirs)
            report(case, f"{ms:4.0f} ms, {plain / ms:.1f} times as fast{beside}", ms < MOST_MS)

        lab.page.bring_to_front()
        lab.page.get_by_label("Play", exact=True).click()
        print(f"Playback of 200 agents with trails and marks (target: {LEAST_FPS} frames a second)")
        move(lab, "versus", "nobody")
        move(lab, "population", 10_000)  # past the last stop, which is 200
        for method in METHODS:
            choose(lab, method)
            lab.page.get_by_text("200 agents").wait_for()
            fps = lab.page.locator("canvas.map").evaluate(FRAMES_A_SECOND)
            report(method, f"{fps:4.0f} frames a second", fps >= LEAST_FPS)
        if lab.our_errors:
            raise SystemExit("\n".join(lab.our_errors))


if __name__ == "__main__":
    main()
