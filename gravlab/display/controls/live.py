"""A paper's figures with sliders: a move runs the same protocol again, in the background."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from gravlab.checks import require
from gravlab.display.controls.idle import when_idle
from gravlab.display.controls.live_figure import LiveFigure, Picture
from gravlab.display.controls.panel import (
    Changes,
    Control,
    Interactive,
    Menu,
    Panel,
    Slider,
    as_input,
    settings,
    validate,
)
from gravlab.display.controls.rerun import Rerun
from gravlab.display.figures.files import as_files, quick_png
from gravlab.display.figures.layout import Page
from gravlab.evidence.run_tables import awaited
from gravlab.results import history
from gravlab.spreadsheets import write_table
from gravlab.trials import Study, background
from gravlab.trials.background import Work
from gravlab.trials.session import Session, duration
from gravlab.trials.trial import DETAILS, Series

REST = 8  # times as long as a picture took to draw, so that the cores are left to the trials
LONGEST_REST = 6.0  # seconds
OTHERS_EVERY = 4  # the figure whose slider moved is redrawn this often for each of the others
_GIVEN = ("runs", "before", "study")
_WAITING = "This picture is still from the last setting, until new trials are in."
_UNFINISHED = "# The picture has only some of the trials. This runs all, so its numbers can differ."
_OWNERS: dict[tuple[str, str], "Live"] = {}  # of the figures in this kernel, by notebook and name


@dataclass
class Live:
    """What `Lab.live` returns.

    `runs` holds the trials at the notebook's parameters, and `latest` those in the picture.
    """

    experiment: Callable[..., Study]
    controls: list[Control]
    session: Session
    save: Callable[[Figure, str], bytes]
    rerun: Rerun
    full_trials: bool
    context: str
    _views: list[LiveFigure] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._start = self._values = settings(self.controls, {})
        self.study = self.experiment(**self._start)
        require(isinstance(self.study, Study), "The experiment must return `lab.study(...)`.")
        (self.runs,) = self.session.run(self.study)
        self._seconds = (
            self.runs.groupby(["method", "problem", "dim"]).cpu_seconds.median().to_dict()
        )
        self.latest = self.runs
        self._work: Work | None = None
        self._lock = threading.RLock()
        self._checked: dict[str, tuple[Study, pd.DataFrame]] = {}
        self._mirroring = False

    def figure(
        self, name: str, draw: Callable[..., Figure], claim: Callable[..., Any] | None = None
    ) -> None:
        """Save and show a figure with the controls, and beneath it what `claim` returns.

        That is a sentence, a small table, a claim, or a list of these. Both functions get by name
        what they ask for: `runs`, `study`, a control's value, and `before`, which after a move
        holds the changed methods' trials at the notebook's parameters.
        """
        if earlier := _OWNERS.get((self.session.number, name)):  # its cell is being run again
            earlier._retire(name)
        _OWNERS[self.session.number, name] = self
        view = LiveFigure(name, draw, claim)
        given = self._start | {"runs": self.runs, "before": None, "study": self.study}
        png = self.save(view.draw(given), name)
        first = Picture(png, view.beneath(given, self.full_trials), given)
        view.remember(self._start, first)
        # The first figure tries every control; the others, those that they ask for and one more.
        turn = self.controls[len(self._views) % len(self.controls)]
        tried = [c for c in self.controls if not self._views or c is turn or view.asks_for(c.name)]
        validate(tried, partial(self._try, view))
        self._views.append(view)
        build = partial(self._build, view, first)
        display(Interactive(name.replace("_", " "), first.png, build, first.words))

    def _seen(self) -> list[LiveFigure]:
        return [view for view in self._views if view.panel]

    def _build(self, view: LiveFigure, first: Picture) -> ipywidgets.Widget:
        seen = self._seen()
        buttons: dict[str, Any] = {"Stop": self._stop, "Save": partial(self._save_shown, view)}
        command = self.rerun.command(self._values)
        panel = Panel(partial(self._move, view), buttons, controls=self.controls, code=command)
        panel.buttons = ["Save"]
        box = view.build(panel, first)
        if not seen:
            when_idle(partial(background.warm_up, self.session.jobs, self.study, self._cost))
        elif self._values != self._start:
            self._move(view, seen[0].panel.changes)
        return box

    def _retire(self, name: str) -> None:
        """End a figure's job, and put the figures that shared it back at their start."""
        if seen := self._seen():
            self._move(seen[0], {})
        self._views = [view for view in self._views if view.name != name]

    def _move(self, moved: LiveFigure, changes: Changes) -> None:
        """In a thread of the kernel, so it only plans. Other threads compute and draw."""
        with self._lock:
            if self._mirroring:
                return
            views = sorted(self._seen(), key=lambda view: view is not moved)
            self._mirroring = True
            for view in views:
                view.panel.changes = dict(changes)
                view.panel.message = ""
            self._mirroring = False
            if self._work:
                self._work.cancelled.set()
                self._work = None
            self._values = values = settings(self.controls, changes)
            stale: list[LiveFigure] = []
            for view in reversed(views):  # so that `latest` ends as the moved figure's
                view.panel.code = self.rerun.command(values)
                if known := view.pictures.get(repr(values)):
                    self._show(view, known)
                else:
                    view.status.value = _WAITING
                if not (known and known.final):
                    stale.insert(0, view)
            if stale:
                news = threading.Event()
                self._work = Work(self.session, self.experiment(**values), self._cost, news.set)
                for job in (self._work.run, partial(self._paint, self._work, values, stale, news)):
                    threading.Thread(target=job, daemon=True).start()
            self._offer_stop(bool(stale))

    def _stop(self) -> None:
        if work := self._work:
            for view in self._seen():
                view.status.value = "Stopping…"
            work.cancelled.set()

    def _offer_stop(self, running: bool) -> None:
        for view in self._seen():
            view.panel.buttons = ["Stop", "Save"] if running else ["Save"]

    def _paint(
        self, work: Work, values: dict[str, Any], views: list[LiveFigure], news: threading.Event
    ) -> None:
        """Redraw as trials finish, until they are all in, or a person stops or moves on."""
        before = self._before(work.study)
        turn = 0
        over = False
        while not over and news.wait() and work is self._work:
            news.clear()
            over = work.finished.is_set()
            stage = work.stage
            began = time.monotonic()
            if work.error:
                self._fail(work, views, work.error)
                break
            status = _status(work, over)
            given = values | {"runs": work.table(), "before": before, "study": work.study}
            self._redraw(work, views[0], given, status, over)
            rest_until = time.monotonic() + min(REST * (time.monotonic() - began), LONGEST_REST)
            # The other figures wait until this one has its rough whole picture.
            if over or (stage == background.ROUGH and turn % OTHERS_EVERY == 0):
                for view in views[1:]:
                    self._redraw(work, view, given, status, over)
            if stage == background.ROUGH:
                turn += 1
            while time.monotonic() < rest_until and work.stage == stage:
                if work.finished.wait(0.05):
                    break
        with self._lock:
            if work is self._work:
                self._offer_stop(False)

    def _redraw(
        self, work: Work, view: LiveFigure, given: dict[str, Any], status: str, over: bool
    ) -> None:
        if work is not self._work:
            return
        final = over and work.done == work.missing
        try:
            png = quick_png(view.draw(given))
            words = view.beneath(given, self.full_trials, final)
        except Exception as error:
            if final:  # until then, a figure may just lack the trials that it needs
                self._fail(work, [view], error)
            return
        with self._lock:
            if work is self._work:
                picture = Picture(png, words, given, status, final)
                view.remember(self._values, picture)
                self._show(view, picture)

    def _show(self, view: LiveFigure, picture: Picture) -> None:
        self.latest = picture.given["runs"]
        view.show(picture)

    def _fail(self, work: Work, views: list[LiveFigure], error: Exception) -> None:
        with self._lock:
            if work is self._work:
                for view in views:
                    view.status.value = "The picture is from the last setting that worked."
                    view.panel.message = f"{type(error).__name__}: {error}"

    def _save_shown(self, view: LiveFigure) -> None:
        """Write the picture as it stands, with its trials and the command that repeats it."""
        picture = view.shown
        given = picture.given
        values = {name: given[name] for name in self._start}
        name = f"{self.session.number}_{view.name}"
        figure = view.draw(given)
        drawn = (
            figure.runs if isinstance(figure, Page) and figure.runs is not None else given["runs"]
        )
        drawn = drawn[~awaited(drawn)]
        trials = drawn.drop(columns=list(DETAILS), errors="ignore")
        setting = self.rerun.values | {k: str(v) for k, v in values.items()}
        digest = history.digest(setting, history.contents({name: trials}, {}))
        folder = self.session.out / "saved" / f"{name}_{digest}"
        folder.mkdir(parents=True, exist_ok=True)
        for suffix, content in as_files(figure, self.context)[1].items():
            (folder / f"{name}.{suffix}").write_bytes(content)
        plt.close(figure)
        write_table(trials, folder / "trials.csv")
        if "curve" in drawn:
            write_table(_curves(drawn), folder / "curves.csv")
        command = self.rerun.command(values)
        if not picture.final:
            command = f"{_UNFINISHED}\n{command}"
        (folder / "command.txt").write_text(f"{command}\n", encoding="utf-8")
        view.panel.notice = f"Saved with its {len(trials):,} trials, in {folder}"

    def _before(self, study: Study) -> pd.DataFrame:
        kept = {(series.label, series.key) for series, _ in study.planned if series.key}
        changed = {s.label for s, _ in self.study.planned if (s.label, s.key) not in kept}
        return self.runs[self.runs.method.isin(changed)]

    def _cost(self, series: Series) -> float:
        cell = series.label, series.problem_label, series.problem.dim
        return self._seconds.get(cell) or max(self._seconds.values()) or 1e-3

    def _try(self, view: LiveFigure, changes: Changes) -> None:
        """What a move shows first: two trials of the changed methods in the cheapest cell."""
        values = settings(self.controls, changes)
        if repr(values) not in self._checked:
            study = self.experiment(**values)
            work = Work(self.session, study, self._cost)
            old = {series.key for series, _ in self.study.planned}
            new = [k for k, series in enumerate(work.series) if series.key not in old]
            cells = {k: (work.series[k].problem_label, work.series[k].problem.dim) for k in new}
            cheapest = cells.get(min(new, key=lambda k: self._cost(work.series[k]), default=-1))
            for k in (k for k in new if cells[k] == cheapest):
                work.records[k] = {t: work.series[k].run(t) for t in range(min(2, work.wanted[k]))}
            self._checked[repr(values)] = study, work.table()
        study, runs = self._checked[repr(values)]
        given = values | {"runs": runs, "before": self._before(study), "study": study}
        plt.close(view.draw(given))
        view.beneath(given, False)


def parameter_control(
    name: str, given: Slider | Menu | Sequence[Any], parameters: Mapping[str, Any]
) -> Control:
    """A control that starts at the notebook's parameter of its name, and is reset to it."""
    require(name not in _GIVEN, f"A control cannot be named {name}.")
    require(name in parameters, f"{name} is no parameter of this notebook, so add it to them.")
    made = as_input(name, given, parameters[name])
    return Control(name, made, default=made.value)


def _status(work: Work, over: bool) -> str:
    count = f"{work.done:,} of {work.missing:,} trials"
    if over:
        return "All trials are in." if work.done == work.missing else f"Stopped after {count}."
    if (seconds := work.seconds_left()) is None:
        return f"{count} so far. Each point gets its first few before any gets more."
    return f"{count} so far, and about {duration(seconds)} left."


def _curves(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each point of each trial's curve."""
    points = runs[["method", "problem", "dim", "trial", "curve"]].explode("curve").dropna()
    points[["nit", "nfev", "fun"]] = np.reshape(points.pop("curve").tolist(), (-1, 3))
    return points
