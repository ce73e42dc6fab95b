"""The waits that a user of the notebooks meets, alone or beside those of another checkout.

python benchmarks/notebooks.py [--against DIR] [run-all] [move] [reproduce]

run-all: Run All of every notebook in JupyterLab, at paper scale.
move: from moving w₁ in notebook 08 until every point of its Fig. 5 has five trials.
reproduce: `gravlab reproduce`, as `make reproduce` runs it.

Run `gravlab reproduce` once in each checkout first, so that no compiling is timed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat

HERE = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(HERE / "tests"))
from live_lab import live_lab  # noqa: E402

WAIT_FOR_FIVE = """
import time

seen = live.runs
while True:
    if live.latest is not seen:
        seen = live.latest
        if seen.groupby(["problem", "dim", "method"]).fun.count().min() >= 5:
            break
    time.sleep(0.05)
"""


def notebook(checkout: Path, number: str) -> Path:
    return next((checkout / "notebooks").glob(f"{number}_*.ipynb"))


def run_all(checkout: Path) -> float:
    times = []
    with (
        tempfile.TemporaryDirectory() as folder,
        live_lab(Path(folder), 1280, 720, checkout) as lab,
    ):
        for path in sorted((checkout / "notebooks").glob("*.ipynb")):
            lab.open(path.stem, nbformat.read(path, 4))
            start = time.perf_counter()
            lab.run_all()
            times.append(time.perf_counter() - start)
            if lab.execute("import sys; assert not hasattr(sys, 'last_value')"):
                sys.exit(f"A cell of {path} failed.")
    print(f"  {checkout}: {', '.join(f'{seconds:.1f}' for seconds in times)} s", flush=True)
    return sum(times)


def move(checkout: Path) -> float:
    with (
        tempfile.TemporaryDirectory() as folder,
        live_lab(Path(folder), 1280, 720, checkout) as lab,
    ):
        path = notebook(checkout, "08")
        lab.open(path.stem, nbformat.read(path, 4))
        lab.run_all()
        slider = lab.page.locator('.field[data-name="center_weight"] input').first
        slider.scroll_into_view_if_needed()
        time.sleep(5)  # as a person reads
        start = time.perf_counter()
        slider.fill("10")  # w₁ = 1
        lab.page.locator(".call code", has_text="center_weight").first.wait_for()
        if error := lab.execute(WAIT_FOR_FIVE):
            sys.exit(error)
        return time.perf_counter() - start


def reproduce(checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gravlab", "reproduce"]
        env = os.environ | {"PYTHONPATH": str(checkout)}
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    parts = {"run-all": run_all, "move": move, "reproduce": reproduce}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--against", metavar="DIR", type=Path)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        ours = parts[name](HERE)
        print(f"{name}: {ours:.1f} s", flush=True)
        if arguments.against:
            theirs = parts[name](arguments.against.resolve())
            print(f"  against {theirs:.1f} s, or {ours / theirs:.2f}", flush=True)


if __name__ == "__main__":
    main()
