"""The five papers, and the notebooks that belong to each."""

from dataclasses import dataclass

from gravlab.parameters import cells_of
from gravlab.resources import NOTEBOOKS


@dataclass(frozen=True)
class Paper:
    title: str
    notebooks: tuple[str, ...]  # the numbers of those that redraw its figures
    verdict: str  # the name of the notebook that judges its main claims

    @property
    def summary(self) -> list[str]:
        """Its two sentences, from the list at the top of its verdict notebook."""
        cells = cells_of(NOTEBOOKS / f"{self.verdict}.ipynb")
        (text,) = (source for tags, source in cells if "summary" in tags)
        return [line.removeprefix("- ") for line in text.splitlines() if line.startswith("- ")]


PAPERS = {
    "sync-vs-async": Paper(
        "Synchronous against asynchronous GSA", ("03",), "16_verdict_sync_vs_async"
    ),
    "levy-flight": Paper("GSA with Lévy flights", ("04", "05"), "17_verdict_levy_flight"),
    "springs-and-satellites": Paper(
        "Springs and satellites", ("06",), "18_verdict_springs_and_satellites"
    ),
    "weighted-attraction": Paper("Weighted attraction", ("07",), "19_verdict_weighted_attraction"),
    "explosion": Paper("Explosion gravitation field", ("08", "09"), "20_verdict_explosion"),
}


def trial_files(paper: str) -> list[str]:
    """The names of all files of shipped trials that a notebook on this paper may read."""
    if paper not in PAPERS:
        return []
    return [*PAPERS[paper].notebooks, PAPERS[paper].verdict[:2]]
