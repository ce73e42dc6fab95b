"""A notebook's results as they arrive, and what it tells the reader about keeping them."""

from collections.abc import Mapping
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import DisplayHandle, Markdown, display
from matplotlib.figure import Figure

from gravlab.display.figures.files import as_files
from gravlab.display.mistakes import briefly
from gravlab.display.text import as_code, say
from gravlab.notebook.run_parameters import RunParameters
from gravlab.results.run_folder import KEPT_IN, NOT_KEPT, RunFolder


class Output:
    """Once a parameter has been reassigned it takes nothing more, or two runs would be mixed."""

    def __init__(self, out: Path, parameters: RunParameters, context: str) -> None:
        self._parameters, self._context = parameters, context
        self._number = parameters.notebook.partition("_")[0]
        self._folder = RunFolder(out, parameters.notebook, parameters.values)
        self._closing: DisplayHandle | None = None  # the line that says where the run is kept

    def add_study(self, name: str, runs: pd.DataFrame) -> None:
        if not self._parameters.reassigned():
            self._folder.add_study(name, runs)

    def add_figure(self, figure: Figure, name: str) -> bytes:
        """Keep the figure's files, and return a PNG of it for the screen."""
        shown, files = as_files(figure, self._context)
        plt.close(figure)
        self.add_beside_figures(name, files)
        return shown

    def add_figure_file(self, file: Path) -> None:
        """Count a file that the notebook wrote itself among this run's figures."""
        self.add_files({f"figures/{file.name}": file.read_bytes()})

    def add_beside_figures(self, name: str, by_suffix: Mapping[str, bytes]) -> None:
        stem = f"figures/{self._number}_{name}"
        self.add_files({f"{stem}.{suffix}": content for suffix, content in by_suffix.items()})

    def add_files(self, files: Mapping[str, bytes]) -> None:
        """Once the run has finished, it can gain results but not change them."""
        if self._parameters.reassigned():
            return
        self._folder.add(files)
        if self._folder.path and self._folder.has_only_grown():
            self._keep_run()
        elif self._folder.path:
            self._folder.path = None
            say("*This differs from the finished run. To keep it too, run the last cell again.*")

    def finish(self, claims: bytes | None) -> None:
        if claims:
            self._folder.files["claims.csv"] = claims
        self._closing = None
        self._keep_run()

    def _keep_run(self) -> None:
        if names := self._parameters.reassigned():
            why = (
                f"the value of {', '.join(names)} changed while it ran. "
                "Set parameters only in their own cell, and run all cells again."
            )
            display(Markdown(f"**This run is not kept**, since {why}"), metadata={NOT_KEPT: why})
            return
        with briefly():
            folder = self._folder.finish().relative_to(self._folder.out).as_posix()
        place = (self._folder.out / folder).as_posix()
        text = Markdown(f"*This run’s parameters and results are kept in* {as_code(place)}.")
        if self._closing:
            self._closing.update(text, metadata={KEPT_IN: folder})
        else:
            self._closing = display(text, metadata={KEPT_IN: folder}, display_id=True)
