"""The table that papers print: mean or median, the best in bold, and +/=/− against one method.

Its form follows the tables of jMetal's SAES.
"""

import html
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravlab.checks import require, unknown
from gravlab.evidence.comparison import Comparison, compare
from gravlab.evidence.latex import as_latex
from gravlab.evidence.run_tables import cases_of, checked
from gravlab.evidence.statistics import SOLVED
from gravlab.spreadsheets import defused

_RULES = [{"selector": rule, "props": ":hline;"} for rule in ("toprule", "midrule", "bottomrule")]


@dataclass(frozen=True, eq=False)
class ResultsTable:
    """What `results_table` returns. A notebook shows it as a table.

    cells: a row for each problem and method, with runs, mean, deviation, median, solved, best, p
        and sign.
    comparisons: of `ours` with each rival.
    """

    ours: str
    cells: pd.DataFrame
    statistic: str
    comparisons: list[Comparison]

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """A `tabular` that needs no package. It is also written to `path`, if there is one."""
        styled = self._styled(as_latex, r"\textbf{%s}").set_table_styles(_RULES)
        methods = self.cells.method.nunique()
        return _written(styled.to_latex(column_format="ll" + "l" * methods), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The cells, with all their digits. It is also written to `path`, if there is one."""
        labels = {name: self.cells[name].map(defused) for name in ("problem", "method")}
        return _written(self.cells.assign(**labels).to_csv(index=False, lineterminator="\n"), path)

    def _repr_html_(self) -> str:
        styled = self._styled(html.escape, "<b>%s</b>").set_uuid("results")
        return styled.to_html(table_attributes='class="tex2jax_ignore mathjax_ignore"')

    def _styled(self, escape: Callable[[str], str], bold: str) -> Any:
        """Two rows for each problem, and two that sum up the comparisons."""
        rows = []
        for problem, cells in self.cells.groupby("problem", sort=False):
            first = [escape(problem), self.statistic]
            second = ["", "SD" if self.statistic == "mean" else "solved"]
            for cell in cells.to_dict("records"):
                look = bold if cell["best"] else "%s"
                number = look % escape(_number(cell[self.statistic]))
                first.append(f"{number} {escape(cell['sign'])}".strip())
                if self.statistic == "mean":
                    second.append(look % escape(_number(cell["deviation"])))
                else:
                    second.append(f"{cell['solved']} of {cell['runs']}")
            rows += [first, second]
        counts = [one.counts_in_words.replace("–", "/") for one in self.comparisons]
        chances = [f"{one.chance:.0%}" for one in self.comparisons]
        rows += [list(map(escape, ["+/=/−", "", "", *counts]))]
        rows += [list(map(escape, ["Chance", "", "", *chances]))]
        headings = ["Problem", "Error", *self.cells.method.unique()]
        styled = pd.DataFrame(rows).style.hide(axis="index")
        return styled.format_index(lambda column: escape(headings[column]), axis="columns")


def results_table(runs: pd.DataFrame, ours: str, statistic: str = "mean") -> ResultsTable:
    """Compare one method with all others, from a table with a row for each run.

    >>> table = results_table(run_trials(["gsa", "pso"], suite("classic", 10)), "gsa")
    >>> latex = table.to_latex("results.tex")

    runs: needs the columns method, problem and error. With several values in a column dim, each
        has rows of its own. A run that failed has an infinite error.
    ours: the label of the method that the signs speak for.
    statistic: "mean", with the deviation, or "median", with the runs that end within 1e-8 of 0.

    Beside a rival's number, + says that `ours` is better, − that it is worse, and = that no
    difference is shown. These signs, and the chance in the last row, are those of `compare`, with
    the errors taken as they are.
    """
    if statistic not in ("mean", "median"):
        raise unknown("statistic", statistic, ("mean", "median"))
    runs = checked(runs)
    runs = runs[["method", "error"]].assign(problem=cases_of(runs))
    ours = str(ours)
    if ours not in set(runs.method):
        raise unknown("method", ours, runs.method.unique())
    methods = [ours, *(method for method in runs.method.unique() if method != ours)]
    errors = dict(list(runs.groupby(["problem", "method"]).error))
    wanted = [(problem, method) for problem in runs.problem.unique() for method in methods]
    missing = [f"{cell[1]} on {cell[0]}" for cell in wanted if cell not in errors]
    require(
        not missing,
        f"Every method needs runs on every problem. Missing ({len(missing)} in all): "
        f"{'; '.join(missing[:5])}.",
    )
    cells = pd.DataFrame(wanted, columns=["problem", "method"])
    cells["runs"] = [len(errors[cell]) for cell in wanted]
    cells[["mean", "deviation"]] = [_mean_and_deviation(errors[cell]) for cell in wanted]
    cells["median"] = [errors[cell].median() for cell in wanted]
    cells["solved"] = [(errors[cell].abs() <= SOLVED).sum() for cell in wanted]
    as_printed = cells[statistic].map("{:.2e}".format).astype(float)
    lowest = as_printed.groupby(cells.problem).transform("min")
    cells["best"] = (as_printed == lowest) & (lowest < np.inf)
    cells["p"], cells["sign"] = np.nan, ""
    comparisons = [compare(runs, ours, rival, tolerance=0) for rival in methods[1:]]
    for found in comparisons:
        rows = cells.method == found.rival
        cases = found.cases.set_index("case").loc[cells.problem[rows]]
        cells.loc[rows, "p"] = cases.p_holm.to_numpy()
        cells.loc[rows, "sign"] = cases.sign.to_numpy()
    return ResultsTable(ours, cells, statistic, comparisons)


def _mean_and_deviation(errors: pd.Series) -> tuple[float, float]:
    """In units of the largest error, since the square of 1e-200 would be 0."""
    if not np.isfinite(errors).all():
        return float(errors.abs().max()), np.nan
    unit = 2.0 ** (np.frexp(errors.abs().max())[1] - 1)
    ordered = errors.sort_values() / unit  # so that equal samples have equal means
    return ordered.mean() * unit, ordered.std() * unit


def _number(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.2e}"


def _written(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        encoding = "utf-8" if text.isascii() else "utf-8-sig"  # by which Excel knows it
        Path(path).expanduser().write_text(text, encoding=encoding)
    return text
