"""The place at the top of a notebook for its answer, or for the reason why there is none."""

import html
from typing import Any, ClassVar

from IPython.core.getipython import get_ipython
from IPython.display import HTML, Markdown, display

from gravlab.display.mistakes import brief_lines

WAITING = "*The answer appears here once all cells have run.*"


class Opening:
    """Until `stop_watching`, it shows a cell's failure in place of the answer."""

    _watching: ClassVar["Opening | None"] = None  # one in each kernel, however often cells run

    def __init__(self) -> None:
        self._answer = Markdown(WAITING)
        self._place = display(self._answer, display_id=True)
        self._shows_failure = False
        self.stop_watching()
        if shell := get_ipython():
            shell.events.register("post_run_cell", self._after_cell)
            Opening._watching = self

    def show(self, answer: Markdown) -> None:
        self._answer = answer
        self._shows_failure = False
        if self._place:
            self._place.update(answer)

    @classmethod
    def stop_watching(cls) -> None:
        if cls._watching and (shell := get_ipython()):
            cls._watching._recover()
            shell.events.unregister("post_run_cell", cls._watching._after_cell)
            cls._watching = None

    def _after_cell(self, result: Any) -> None:
        if result is None or result.success:
            self._recover()
            return
        error = result.error_before_exec or result.error_in_exec
        why = html.escape("\n".join(brief_lines(error)))
        page = (
            f"<p><b>Cell [{result.execution_count}] failed, so this run is not complete.</b> "
            "Mend the mistake, and run all cells again.</p>"
            f'<pre style="white-space: pre-wrap">{why}</pre>'
        )
        self._place.update(HTML(page))
        self._shows_failure = True

    def _recover(self) -> None:
        if self._shows_failure:
            self.show(self._answer)
