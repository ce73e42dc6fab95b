"""What every notebook shares: its parameters, its trials, and the files that it leaves."""

import io
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, MutableMapping, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, DisplayHandle, Image, Markdown, display
from matplotlib.figure import Figure

from gravlab.checks import process_count, require, unknown, whole_number
from gravlab.display import published
from gravlab.display.controls.live import Live, parameter_control
from gravlab.display.controls.panel import Menu, Slider
from gravlab.display.figures import tables
from gravlab.display.figures.files import as_files, compact_png
from gravlab.display.figures.layout import note
from gravlab.display.figures.style import use_style
from gravlab.display.figures.verdicts import specification_curves
from gravlab.display.mistakes import briefly
from gravlab.display.opening import Opening
from gravlab.display.setting import Setting
from gravlab.drafts import require_writable
from gravlab.evidence import claims as rules
from gravlab.evidence import readings, records
from gravlab.evidence.papers import PAPERS, trial_files
from gravlab.evidence.readings import Choices, Effect, Finding
from gravlab.evidence.results import KEPT_IN, NOT_KEPT, Results
from gravlab.evidence.verification import write_report
from gravlab.parameters import convert_injected
from gravlab.tables.writing import as_csv, as_record
from gravlab.trials.running import Methods, Problems, check_details, run_trials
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
        self._session = Session(
            self.number,
            self.out,
            use_shipped=self.scale == "paper" and not given("fresh", False),
            jobs=self.jobs,
            scheduler=given("scheduler"),
            task=os.environ.get("GRAVLAB_TASK", ""),
            related=trial_files(paper),
        )
        self._verifying = self._session.task.startswith("verify")  # so no one sees the figures
        self._namespace = namespace
        self._setting = Setting.of(name, namespace)
        self._results = Results(self.out, name, self._setting.values)
        self._study_names: dict[tuple[Any, ...], str] = {}
        self._opening: Opening | None = None
        self._closing: DisplayHandle | None = None
        self.context = given("context", "notebook")
        use_style(self.context)
        if self._setting.has_cell:
            _show(tables.this_run(self.scale, self._setting.changed()))

    @property
    def read_only_shipped_trials(self) -> bool:
        counts = self._session.counts
        return counts["shipped"] == counts.total() > 0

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
            self._opening.show(_markdown(answer))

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
            (runs,) = self._session.run(study)
        self.keep(runs, name or self._numbered(study))
        return runs

    def run_each(self, *studies: Study) -> list[pd.DataFrame]:
        """`run` for several studies at once, which keeps all cores busy."""
        with briefly():
            found = self._session.run(*studies)
        for study, runs in zip(studies, found, strict=True):
            self.keep(runs, self._numbered(study))
        return found

    def run_trials(self, *arguments: Any, name: str = "", **keywords: Any) -> pd.DataFrame:
        """`study` and `run` in one step."""
        return self.run(self.study(*arguments, **keywords), name)

    def keep(self, runs: pd.DataFrame, name: str) -> None:
        """Keep this table as the run's study of that name, with any columns that were added."""
        if not self._verifying and not self._setting.reassigned():
            self._results.studies[name] = runs.copy()

    def preview(self, methods: Methods, problems: Problems, **settings: Any) -> pd.DataFrame:
        """Three trials with their curves, for a slider: computed here, and not kept."""
        # A progress bar would pile up under the slider.
        with briefly(), redirect_stderr(io.StringIO()):
            return run_trials(methods, problems, 3, seed=self.seed, jobs=1, store=None, **settings)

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
            rerun = self._setting.rerun()
            live = Live(
                experiment, controls, self._session, self._write, rerun, self._full, self.context
            )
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
        self.show_findings(found, name)
        return found

    def show_findings(self, found: Sequence[Finding], name: str) -> None:
        """Show each claim's effect under every reading, with three claims to a figure."""
        for k in range(0, len(found), 3):
            figure = specification_curves(found[k : k + 3])
            self.save(figure, f"{name}_{k // 3 + 1}" if k else name)
        _show(tables.open_choices(found[0].choices))

    def record_headlines(self) -> None:
        """At paper scale, leave this paper's rows in headlines.csv and contests.csv.

        They are the published ones. With `fresh`, the paper's verdict notebook runs anew.
        """
        if self.paper not in PAPERS:
            raise unknown("paper", self.paper, PAPERS)
        if self.scale == "quick" or self._session.task == "export":
            return
        records.record(self.out, self.name, None, "headlines")  # an earlier release wrote them here
        if self._session.use_shipped:
            published.record(self.paper, self.out)
            self.say(
                "*This paper's rows in `headlines.csv` are copied from gravlab's own verdicts. "
                "They do not follow this run's parameters.*"
            )
        else:
            rows = published.run_anew(self.paper, self._session, self.seed)
            verdict = PAPERS[self.paper].verdict
            self.say(f"*This paper's rows in `headlines.csv` are from a new run of `{verdict}`.*")
            _show(tables.answers(rows))

    def save(self, figure: Figure, name: str, *about: str | pd.DataFrame) -> None:
        """Show a figure, and write it to the folder `figures` as PNG and SVG.

        In the contexts "paper" and "talk" it is written as PDF too.
        about: sentences or trials, to add to the line under it that says what was run.
        """
        if about:
            note(figure, *about)
        display(Image(self._write(figure, name), alt=name.replace("_", " ")))

    def keep_figure(self, file: Path) -> None:
        """Count a file that the notebook wrote itself among this run's figures."""
        self._add({f"figures/{file.name}": file.read_bytes()})

    def export(self, write: Callable[[Path], T]) -> T:
        """Keep with this run what `write(folder)` writes, and have it write a copy into `out`."""
        if self._opening:
            self._opening.require_no_failure()
        with tempfile.TemporaryDirectory() as temporary:
            write(folder := Path(temporary))
            files = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
            self._add({f"exports/{f.as_posix()}": (folder / f).read_bytes() for f in files})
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
        self._add_figures(name, {"csv": as_csv(flat)})
        _show(tables.table(table, digits, marked, fold))

    def say(self, *parts: str | pd.DataFrame) -> None:
        """Show paragraphs in Markdown, and small tables among them."""
        display(_markdown(parts))

    def record(self, rows: pd.DataFrame, kind: str) -> None:
        """Write this run's rows of headlines.csv or contests.csv."""
        self._add({f"{kind}.csv": as_record(rows)})

    def finish(self, claims: Iterable[rules.Claim] = (), *, as_in_paper: bool = True) -> None:
        """Show the claims, keep the run under `out`, and say where its trials came from.

        as_in_paper: False when the parameters are not the paper's, which each row then says.
        """
        if self._opening:
            self._opening.require_no_failure()
        claims = claims if self._full else map(rules.unless_underpowered, claims)
        changed = self._setting.changed(but=("fresh",))
        table = rules.table(claims, self.paper, self.scale, changed)
        if not as_in_paper:
            table["measured"] += " (not the paper's settings)"
        if len(table):
            self._results.files["claims.csv"] = as_record(table)
            if changed:
                _show(tables.beneath(f"These are not at the default parameters: {changed}."))
            _show(tables.verdicts(table))
        if (counts := self._session.counts).total():
            self.say(
                f"*At {self.scale} scale, this notebook read {counts['shipped']:,} shipped and "
                f"{counts['stored']:,} stored trials, and computed {counts['computed']:,}.*"
            )
        self._closing = None
        self._keep_run()
        if self._session.task == "publish":
            self._session.publish()
        elif self._verifying:
            write_report(self._session, sample=int(self._session.task.removeprefix("verify:")))
        if self._opening:
            self._opening.has_finished = True

    def _keep_run(self) -> None:
        if names := self._setting.reassigned():
            why = (
                f"the value of {', '.join(names)} changed while it ran. "
                "Set parameters only in their own cell, and run all cells again."
            )
            display(Markdown(f"**This run is not kept**, since {why}"), metadata={NOT_KEPT: why})
            return
        with briefly():
            folder = self._results.finish().relative_to(self.out).as_posix()
        text = Markdown(f"*This run’s parameters and results are kept in `{folder}`, under `out`.*")
        if self._closing:
            self._closing.update(text, metadata={KEPT_IN: folder})
        else:
            self._closing = display(text, metadata={KEPT_IN: folder}, display_id=True)

    def _numbered(self, study: Study) -> str:
        """A name for a study that has none. It gets the same one if its cell runs again."""
        what = tuple((s.label, s.problem_label, s.key, count) for s, count in study.planned)
        return self._study_names.setdefault(what, f"study {len(self._study_names) + 1}")

    def _write(self, figure: Figure, name: str) -> bytes:
        if self._verifying:
            plt.close(figure)
            return b""
        if self._session.task == "export":  # which keeps only the page
            shown = compact_png(figure)
        else:
            shown, files = as_files(figure, self.context)
            self._add_figures(name, files)
        plt.close(figure)
        return shown

    def _add_figures(self, name: str, by_suffix: Mapping[str, bytes]) -> None:
        stem = f"figures/{self.number}_{name}"
        self._add({f"{stem}.{suffix}": content for suffix, content in by_suffix.items()})

    def _add(self, files: Mapping[str, bytes]) -> None:
        """Add files to this run. Once it has finished, it can gain results but not change them."""
        if self._setting.reassigned():  # or the run would mix two sets of parameters
            return
        self._results.add(files)
        if self._results.folder and self._results.has_only_grown():
            self._keep_run()
        elif self._results.folder:
            self._results.folder = None
            self.say(
                "*This differs from the finished run. To keep it too, run the last cell again.*"
            )


def _markdown(parts: Sequence[str | pd.DataFrame]) -> Markdown:
    blocks = [part if isinstance(part, str) else tables.beneath(part) for part in parts]
    return Markdown("\n\n".join(blocks))


def _show(page: str) -> None:
    display(HTML(page))
