"""The place at the top of a notebook for its answer, or for the reason why there is none."""

import html
from typing import Any, ClassVar

from IPython.core.getipython import get_ipython
from IPython.display import HTML, Markdown, display

from gravlab.display.mistakes import brief_lines, briefly

WAITING = "*The answer appears here once all cells have run.*"


class Opening:
    """It remembers the first cell that fails, and shows that failure in place of the answer."""

    _watching: ClassVar["Opening | None"] = None  # one in each kernel, however often cells run

    def __init__(self) -> None:
        self.has_finished = False  # from then on, the answer stays in view
        self._answer = Markdown(WAITING)
        self._place = display(self._answer, display_id=True)
        self._failed: Any = None  # IPython's result of that cell, until it runs again
        self._shows_failure = False
        if shell := get_ipython():
            if earlier := Opening._watching:
                shell.events.unregister("pre_run_cell", earlier._before_cell)
                shell.events.unregister("post_run_cell", earlier._after_cell)
            shell.events.register("pre_run_cell", self._before_cell)
            shell.events.register("post_run_cell", self._after_cell)
            Opening._watching = self

    def show(self, answer: Markdown) -> None:
        self._answer = answer
        self._shows_failure = False
        if self._place:
            self._place.update(answer)

    def require_no_failure(self) -> None:
        """After a cell has failed, its variables may still hold the results of an earlier run."""
        if self._failed:
            with briefly():
                count = self._failed.execution_count
                raise ValueError(f"Cell [{count}] failed before this one. Run all cells again.")

    def _before_cell(self, cell: Any) -> None:
        if self._failed and _identity(cell) == _identity(self._failed.info):
            self._failed = None

    def _after_cell(self, result: Any) -> None:
        if not self._failed and result is not None and not result.success:
            self._failed = result
        if self._failed and not self.has_finished:
            self._show_failure(self._failed)
        elif self._shows_failure:
            self.show(self._answer)

    def _show_failure(self, result: Any) -> None:
        why = html.escape("\n".join(brief_lines(result.error_before_exec or result.error_in_exec)))
        page = (
            f"<p><b>Cell [{result.execution_count}] failed, so this run is not complete.</b> "
            "Mend the mistake, and run all cells again.</p>"
            f'<pre style="white-space: pre-wrap">{why}</pre>'
        )
        self._place.update(HTML(page))
        self._shows_failure = True


def _identity(cell: Any) -> str:
    return cell.cell_id or cell.raw_cell  # not every front end sends an id
