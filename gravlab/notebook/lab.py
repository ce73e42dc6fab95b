"""`Lab`: a notebook's way to its trials, which a `Session` finds, and to its `Output`."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from IPython.display import Image, display
from matplotlib.figure import Figure

from gravlab.checks import process_count, require, unknown, whole_number
from gravlab.display.controls.live import Live, parameter_control
from gravlab.display.controls.panel import Menu, Slider
from gravlab.display.figures import tables
from gravlab.display.figures.layout import note
from gravlab.display.figures.style import use_style
from gravlab.display.mistakes import briefly
from gravlab.display.text import as_markdown, say, show_html
from gravlab.drafts import require_writable
from gravlab.evidence import claims as rules
from gravlab.evidence import readings
from gravlab.evidence.papers import trial_files
from gravlab.evidence.readings import Choices, Effect, Finding
from gravlab.garbage import collect_seldom
from gravlab.notebook.findings import show_findings
from gravlab.notebook.opening import Opening
from gravlab.notebook.output import Output
from gravlab.notebook.run_parameters import RunParameters
from gravlab.parameters import convert_injected
from gravlab.spreadsheets import as_csv, as_record
from gravlab.trials.running import Methods, Problems, check_details
from gravlab.trials.session import Session
from gravlab.trials.study import Part, Study

SCALES = ("quick", "paper")
T = TypeVar("T")


class Lab:
    """A notebook's bench. It reads scale, trials, seed, out, jobs, scheduler, fresh and context.

    >>> lab = Lab("03_sync_vs_async", globals(), paper="sync-vs-async", trials=(5, 50))

    trials: how many at quick and at paper scale, unless the parameter `trials` says otherwise.

    In a notebook, it first says what this run is: its scale, and the parameters that were changed.
    """

    def __init__(
        self,
        name: str,
        namespace: MutableMapping[str, Any],
        *,
        paper: str = "",
        trials: tuple[int, int] = (5, 30),
    ) -> None:
        with briefly():
            convert_injected(namespace)
        given = namespace.get
        self.name = name
        self.number = name.partition("_")[0]
        self.paper = paper
        self.scale = given("scale", "paper")
        if self.scale not in SCALES:
            raise unknown("scale", self.scale, SCALES)
        count = given("trials")
        self.trials = whole_number("trials", self.pick(*trials) if count is None else count)
        self._full = self.scale == "paper" and self.trials >= trials[1]
        self.seed = whole_number("seed", given("seed", 0), 0)
        jobs = given("jobs")
        self.jobs = jobs if jobs is None else process_count("jobs", jobs)
        self.out = Path(given("out", "runs")).expanduser()
        with briefly():
            require_writable(self.out)
        self.session = Session(
            self.number,
            self.out,
            use_shipped=self.scale == "paper" and not given("fresh", False),
            jobs=self.jobs,
            scheduler=given("scheduler"),
            related=trial_files(paper),
        )
        self.context = given("context", "notebook")
        use_style(self.context)
        collect_seldom()
        self._namespace = namespace
        self._parameters = RunParameters.of(name, namespace)
        self.output = Output(self.out, self._parameters, self.context)
        self._study_names: dict[tuple[Any, ...], str] = {}
        self._opening: Opening | None = None
        if self._parameters.has_cell:
            show_html(tables.this_run(self.scale, self._parameters.changed()))

    def open(self) -> None:
        """Keep a place here for this run's answer, which `conclude` fills.

        If a cell fails, the place says which one and why. Until that cell has run again, nothing is
        concluded, exported or finished.
        """
        self._opening = Opening()

    def conclude(self, *answer: str | pd.DataFrame) -> None:
        """Put this run's answer, as for `say`, into the place that `open` kept."""
        if self._opening:
            self._opening.require_no_failure()
            self._opening.show(as_markdown(answer))

    def pick(self, quick: T, paper: T) -> T:
        return quick if self.scale == "quick" else paper

    def study(
        self,
        methods: Methods,
        problems: Problems,
        trials: int | None = None,
        *,
        details: Sequence[str] = (),
        target_error: float | None = None,
        **settings: Any,
    ) -> Study:
        """Describe a study as for `gravlab.run_trials`, without running it."""
        check_details(details)
        trials = whole_number("trials", self.trials if trials is None else trials)
        part = Part(methods, problems, trials, target_error, settings)
        return Study((part,), tuple(details), self.seed)

    def run(self, study: Study, name: str = "") -> pd.DataFrame:
        """The study's trials: shipped ones, those in the store, and the rest computed.

        name: what the column `study` of `gravlab.collect` calls them.
        """
        with briefly():
            (runs,) = self.session.run(study)
        self.keep(runs, name or self._numbered(study))
        return runs

    def run_each(self, *studies: Study) -> list[pd.DataFrame]:
        """`run` for several studies at once, which keeps all cores busy."""
        with briefly():
            found = self.session.run(*studies)
        for study, runs in zip(studies, found, strict=True):
            self.keep(runs, self._numbered(study))
        return found

    def keep(self, runs: pd.DataFrame, name: str) -> None:
        """Keep this table as the run's study of that name, with any columns that were added."""
        self.output.add_study(name, runs)

    def live(
        self,
        experiment: Callable[..., Study],
        name: str = "",
        /,
        **inputs: Slider | Menu | Sequence[Any],
    ) -> Live:
        """Run a study, for figures whose sliders run it again with other parameters.

        >>> live = lab.live(lambda g0: lab.study(Variant("GSA", "gsa", {"g0": g0}), problems),
        ...                 g0=Slider("G₀", 10.0, 1000.0, log=True))
        >>> live.figure("boxes", plots.boxplots)

        Each keyword names a parameter of the notebook, and is a `Slider`, a `Menu` or a list of
        choices. The name is the study's, as in `run`.
        """
        require(len(inputs) > 0, "A live figure needs at least one control.")
        with briefly():
            controls = [
                parameter_control(key, given, self._namespace) for key, given in inputs.items()
            ]
            rerun = self._parameters.rerun()
            save = self.output.add_figure
            live = Live(experiment, controls, self.session, save, rerun, self._full, self.context)
        self.keep(live.runs, name or self._numbered(live.study))
        return live

    def readings(
        self,
        choices: Choices,
        protocol: Callable[..., Study],
        claims: Mapping[str, Callable[..., Effect]],
        *,
        name: str = "readings",
        count: int = 64,
    ) -> list[Finding]:
        """Judge main claims under every reading, and show their specification curves.

        choices: a `readings.OneOf` or `readings.Between` for each choice that the text leaves open.
        protocol: `protocol(full, **reading)` gives the study, which is small unless `full`.
        claims: for each, a function from the study's trials to a `readings.Effect`.
        """
        found = readings.judge(choices, protocol, claims, self.run_each, count)
        show_findings(found, name, self.save)
        return found

    def save(self, figure: Figure, name: str, *about: str | pd.DataFrame) -> None:
        """Show a figure, and write it to the folder `figures` as PNG and SVG.

        In the contexts "paper" and "talk" it is written as PDF too.
        about: sentences or trials, to add to the line under it that says what was run.
        """
        if about:
            note(figure, *about)
        display(Image(self.output.add_figure(figure, name), alt=name.replace("_", " ")))

    def export(self, write: Callable[[Path], T]) -> T:
        """Keep with this run what `write(folder)` writes, and have it write a copy into `out`."""
        if self._opening:
            self._opening.require_no_failure()
        with tempfile.TemporaryDirectory() as temporary:
            write(folder := Path(temporary))
            files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
            exports = {f"exports/{f.as_posix()}": (folder / f).read_bytes() for f in files}
        self.output.add_files(exports)
        return write(self.out)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        digits: int = 3,
        *,
        marked: Any = None,
        fold: bool = False,
    ) -> None:
        """Show a table, and write it as CSV beside the figures.

        marked: True for each cell to highlight. fold: show it only on a click.
        """
        flat = table.reset_index(drop=not any(table.index.names), allow_duplicates=True)
        flat.columns = [" ".join(map(str, c)).strip() if isinstance(c, tuple) else c for c in flat]
        self.output.add_beside_figures(name, {"csv": as_csv(flat)})
        show_html(tables.table(table, digits, marked, fold))

    def finish(self, claims: Iterable[rules.Claim] = (), *, as_in_paper: bool = True) -> None:
        """Show the claims, keep the run under `out`, and say where its trials came from.

        as_in_paper: False when the parameters are not the paper's, which each row then says.
        """
        if self._opening:
            self._opening.require_no_failure()
        claims = claims if self._full else map(rules.unless_underpowered, claims)
        changed = self._parameters.changed(but=("fresh",))
        table = rules.table(claims, self.paper, self.scale, changed)
        if not as_in_paper:
            table["measured"] += " (not the paper's settings)"
        if len(table):
            if changed:
                show_html(tables.beneath(f"These are not at the default parameters: {changed}."))
            show_html(tables.verdicts(table))
        if (counts := self.session.counts).total():
            say(
                f"*At {self.scale} scale, this notebook read {counts['shipped']:,} shipped and "
                f"{counts['stored']:,} stored trials, and computed {counts['computed']:,}.*"
            )
        self.output.finish(as_record(table) if len(table) else None)
        if self._opening:
            self._opening.has_finished = True

    def _numbered(self, study: Study) -> str:
        """A name for a study that has none. It gets the same one if its cell runs again."""
        what = tuple((s.label, s.problem_label, s.key, count) for s, count in study.planned)
        return self._study_names.setdefault(what, f"study {len(self._study_names) + 1}")
