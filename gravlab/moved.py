"""Import paths of earlier releases, which people's copies of the notebooks still use."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_CHOOSING = "gravlab.display.figures.standings", "gravlab.display.figures.antennas"
# An old module's new path, or the paths of the modules among which it was split.
MOVED: dict[str, str | tuple[str, ...]] = {
    "gravlab.study": (),  # a folder that is gone; its modules follow
    "gravlab.study.bias": "gravlab.evidence.bias",
    "gravlab.study.claims": "gravlab.evidence.claims",
    "gravlab.study.cluster": "gravlab.trials.on_dask",
    "gravlab.study.dispatch": "gravlab.trials.dispatch",
    "gravlab.study.fingerprint": "gravlab.trials.fingerprint",
    "gravlab.study.iohprofiler": "gravlab.evidence.iohprofiler",
    "gravlab.study.local_search": "gravlab.evidence.local_search",
    "gravlab.study.ranking": "gravlab.evidence.ranking",
    "gravlab.study.reported": "gravlab.evidence.reported",
    "gravlab.study.session": "gravlab.trials.session",
    "gravlab.study.shipped": "gravlab.trials.shipped",
    "gravlab.study.source": "gravlab.trials.source",
    "gravlab.study.spirals": "gravlab.evidence.spirals",
    "gravlab.study.statistics": "gravlab.evidence.statistics",
    "gravlab.study.store": "gravlab.trials.store",
    "gravlab.study.trial": "gravlab.trials.trial",
    "gravlab.study.trials": "gravlab.trials.running",
    "gravlab.study.verification": "gravlab.evidence.verification",
    "gravlab.display.arena": "gravlab.display.figures.arena",
    "gravlab.display.camera": "gravlab.display.player.camera",
    "gravlab.display.choosing": _CHOOSING,
    "gravlab.display.figures.choosing": _CHOOSING,
    "gravlab.display.clusters": "gravlab.display.figures.clusters",
    "gravlab.display.comparisons": "gravlab.display.figures.comparisons",
    "gravlab.display.explorer": "gravlab.display.player.explorer",
    "gravlab.display.gif": "gravlab.display.player.gif",
    "gravlab.display.illustrations": "gravlab.display.figures.illustrations",
    "gravlab.display.knobs": "gravlab.display.controls.knobs",
    "gravlab.display.landscape": "gravlab.display.player.landscape",
    "gravlab.display.panel": "gravlab.display.controls.panel",
    "gravlab.display.parameters": "gravlab.parameters",
    "gravlab.display.plots": "gravlab.display.figures.plots",
    "gravlab.display.png": "gravlab.display.figures.png",
    "gravlab.display.show": "gravlab.display.player.show",
    "gravlab.display.sliders": "gravlab.display.controls.sliders",
    "gravlab.display.stills": "gravlab.display.player.stills",
    "gravlab.display.style": "gravlab.display.figures.style",
    "gravlab.display.upload": "gravlab.display.controls.upload",
    "gravlab.display.verdicts": "gravlab.display.figures.verdicts",
    "gravlab.clustering.summaries": "gravlab.clustering.total_rows",
    "gravlab.driver.landing": "gravlab.driver.repair",
    "gravlab.methods.tidal_algebra": "gravlab.methods.tidal.algebra",
    "gravlab.methods.tidal_swarm": tuple(
        f"gravlab.methods.tidal.{name}"
        for name in ("swarm", "variation", "adaptation", "covariance")
    ),
    "gravlab.methods.tidal_well": "gravlab.methods.tidal.surrogate",
    "gravlab.polishing": "gravlab.clustering.polishing",
    "gravlab.problems.clustering": "gravlab.clustering.objectives",
    "gravlab.tables.features": "gravlab.clustering.features",
}


def old_modules(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` that finds the modules which a package once held."""

    def find(name: str) -> ModuleType:
        if f"{package}.{name}" not in MOVED:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    # Importing a module by its old path must not replace a function of that name, as `sliders`.
    for name in vars(sys.modules[package]):
        if isinstance(new := MOVED.get(f"{package}.{name}"), str):
            sys.modules[f"{package}.{name}"] = importlib.import_module(new)
    return find


class _Importer:
    """Answers an old path with the very module that took its place, or with what its parts hold."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=not MOVED[name]) if name in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__]
        if isinstance(new, str):
            sys.modules[module.__name__] = importlib.import_module(new)
            return
        for part in map(importlib.import_module, new):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("_")})
        vars(module)["__getattr__"] = old_modules(module.__name__)


# First in line, since a checkout may still hold the old folder with its caches.
sys.meta_path.insert(0, _Importer())
