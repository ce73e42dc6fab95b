"""The papers' live figures in Chromium: the time from releasing a control to the new picture.

python benchmarks/live.py [NUMBER ...] [--against DIR]

After Run All, each figure's first slider is moved to a new place. The figure is then reset, and the
slider is moved to the same place again.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

import nbformat

HERE = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(HERE / "tests"))
from live_lab import live_lab  # noqa: E402

# Resolves once the picture has been replaced and decoded.
TIMED = """async (box, place) => {
    const image = box.querySelector("img.gravlab-figure");
    const loaded = new Promise((done) => image.addEventListener("load", done, { once: true }));
    const slider = box.querySelector("input[type=range]");
    const start = performance.now();
    if (place === null) box.querySelector(".call > button:last-child").click();
    else Object.assign(slider, { value: place }).dispatchEvent(new Event("change"));
    await loaded;
    return (performance.now() - start) / 1000;
}"""


def measure(checkout: Path, numbers: list[str]) -> float:
    """Print all times, and return the median of those to new trials."""
    new, seen = [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        live_lab(Path(folder), 1280, 720, checkout) as lab,
    ):
        for number in numbers:
            (path,) = (checkout / "notebooks").glob(f"{number}_*.ipynb")
            lab.open(path.stem, nbformat.read(path, 4))
            start = time.perf_counter()
            lab.run_all()
            print(f"{path.stem}: Run All took {time.perf_counter() - start:.0f} s")
            for k, box in enumerate(lab.page.locator(".gravlab-live:has(input)").all()):
                box.scroll_into_view_if_needed()
                slider = box.locator("input[type=range]").first
                now, last = int(slider.input_value()), int(slider.get_attribute("max"))
                place = (now + k + 1) % (last + 1)  # a setting that no earlier figure has had
                new.append(box.evaluate(TIMED, place))
                back = [box.evaluate(TIMED, where) for where in (None, place, None)]
                seen += back
                print(f"  figure {k + 1}: new {new[-1]:.2f} s, seen {max(back):.2f} s", flush=True)
                time.sleep(1)  # as a person scrolls on
    for name, times in (("new trials", new), ("a setting already seen", seen)):
        print(f"To {name}: median {statistics.median(times):.2f} s, most {max(times):.2f} s")
    print(f"Seen over new: {statistics.median(seen) / statistics.median(new):.2f}")
    return statistics.median(new)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("numbers", nargs="*", default=[f"0{k}" for k in range(3, 10)])
    parser.add_argument("--against", metavar="DIR", type=Path)
    arguments = parser.parse_args()
    ours = measure(HERE, arguments.numbers)
    if arguments.against:
        theirs = measure(arguments.against.resolve(), arguments.numbers)
        print(f"To new trials, beside {arguments.against}: {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
