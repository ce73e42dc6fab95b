"""Programs and notebooks written against a release still import what they need."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

RELEASED = {  # all that its notebooks, docs, scripts and benchmarks import
    "": "METHODS Optimizer Problem Variant cluster minimize problem read_table run_trials",
    ".checks": "unknown whole_number",
    ".cli": "notebooks",
    ".clustering": "account ari assign beside_k_means cluster k_means sample_of silhouette",
    ".display": "Lab Slider arena clusters comparisons explore illustrations play plots save_gif",
    ".display.choosing": "best_run curves radiation ranking",
    ".display.figures": "at_a_glance choosing main_claims",
    ".display.figures.choosing": "best_run curves radiation ranking",
    ".display.landscape": "Landscape",
    ".display.player": "check_playback pack play",
    ".display.sliders": "Slider sliders",
    ".display.style": "label",
    ".display.upload": "upload",
    ".display.verdicts": "at_a_glance",
    ".methods": "resolve",
    ".methods.marks": "Mark",
    ".methods.tidal": "tidal",
    ".methods.wam": "attraction_function",
    ".problems": "bbob",
    ".problems.bbob": "bbob",
    ".problems.clustering": "clustering_problem dataset",
    ".resources": "CLAIMS DATA ROOT TRIALS",
    ".study": "bias claims iohprofiler ranking spirals",
    ".study.local_search": "slsqp_trials",
    ".study.reported": "reported",
    ".study.statistics": "impossible rank_sum summary",
    ".study.store": "Store",
    ".study.trials": "plan_study",
    ".tables.writing": "save_clustered",
}


@pytest.mark.slow
def test_every_released_import_works_in_a_new_process():
    imports = [f"from gravlab{m} import {', '.join(n.split())}" for m, n in RELEASED.items()]
    script = [
        "import gravlab",
        "gravlab.problems.clustering.dataset, gravlab.study.trials.plan_study",
        *imports,
        "print(gravlab.display.sliders is sliders, gravlab.display.style.label is label)",
    ]
    printed = subprocess.check_output([sys.executable, "-c", "\n".join(script)], text=True)
    assert printed.split() == ["True", "True"]


def test_every_module_of_a_release_can_be_imported():
    modules = (Path(__file__).parent / "fixtures" / "released_modules.txt").read_text().split()
    assert len(modules) > 100
    for module in modules:
        importlib.import_module(module)


def test_a_path_that_never_existed_is_refused():
    with pytest.raises(ImportError):
        from gravlab.study import nothing  # noqa: F401
