"""The five papers, and the notebooks that belong to each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    title: str
    notebooks: tuple[str, ...]  # the numbers of those that redraw its figures
    verdict: str  # the name of the notebook that judges its main claims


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
