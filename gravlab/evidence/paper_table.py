"""The table that papers print: mean and deviation, the best in bold, and +/=/− against one method.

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
from gravlab.evidence.latex import as_latex
from gravlab.evidence.ranking import LEVEL, holm
from gravlab.evidence.statistics import rank_sum
from gravlab.tables.writing import defused

SIGNS = ("+", "=", "−")
_NEEDED = ("method", "problem", "error")
_RULES = [{"selector": rule, "props": ":hline;"} for rule in ("toprule", "midrule", "bottomrule")]


@dataclass(frozen=True, eq=False)
class ResultsTable:
    """What `results_table` returns. A notebook shows it as a table.

    cells: a row for each problem and method, with runs, mean, deviation, best, p and sign.
    """

    ours: str
    cells: pd.DataFrame

    def to_latex(self, path: str | os.PathLike[str] | None = None) -> str:
        """A `tabular` that needs no package. It is also written to `path`, if there is one."""
        styled = self._styled(as_latex, "textbf:--rwrap;").set_table_styles(_RULES)
        methods = self.cells.method.nunique()
        return _written(styled.to_latex(column_format="ll" + "l" * methods), path)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The cells, with all their digits. It is also written to `path`, if there is one."""
        labels = {name: self.cells[name].map(defused) for name in ("problem", "method")}
        return _written(self.cells.assign(**labels).to_csv(index=False, lineterminator="\n"), path)

    def _repr_html_(self) -> str:
        styled = self._styled(html.escape, "font-weight: bold;").set_uuid("results")
        return styled.to_html(table_attributes='class="tex2jax_ignore mathjax_ignore"')

    def _styled(self, escape: Callable[[str], str], bold: str) -> Any:
        """Two rows for each problem, and a last one that counts the signs."""
        rows, looks = [], []
        for problem, cells in self.cells.groupby("problem", sort=False):
            pairs = zip(cells["mean"], cells.sign, strict=True)
            rows.append([problem, "mean", *(f"{_number(mean)} {sign}" for mean, sign in pairs)])
            rows.append(["", "SD", *map(_number, cells.deviation)])
            look = ["", "", *(bold if best else "" for best in cells.best)]
            looks += [look, look]
        by_method = self.cells.groupby("method", sort=False).sign
        counts = ["" if method == self.ours else _counted(signs) for method, signs in by_method]
        rows.append(["/".join(SIGNS), "", *counts])
        looks.append([""] * len(rows[0]))
        headings = ["Problem", "Error", *self.cells.method.unique()]
        styled = pd.DataFrame(rows).style.hide(axis="index")
        styled.format(lambda text: escape(text.strip()))
        styled.format_index(lambda column: escape(headings[column]), axis="columns")
        return styled.apply(lambda _: np.array(looks), axis=None)


def results_table(runs: pd.DataFrame, ours: str) -> ResultsTable:
    """Compare one method with all others, from a table with a row for each run.

    >>> table = results_table(run_trials(["gsa", "pso"], suite("classic", 10)), "gsa")
    >>> latex = table.to_latex("results.tex")

    runs: needs the columns method, problem and error. With several values in a column dim, each
        has rows of its own. A run that failed has an infinite error.
    ours: the label of the method that the signs speak for.

    Beside a rival's mean, + says that `ours` is better, − that it is worse, and = that no
    difference is shown. Each is a two-sided rank-sum test at 5%, after Holm's correction for all
    the tests in the table.
    """
    runs = _checked(runs)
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
    lowest = cells.groupby("problem")["mean"].transform("min")
    cells["best"] = (cells["mean"] == lowest) & (lowest < np.inf)
    rivals = cells.index[cells.method != ours]
    tests = [rank_sum(errors[wanted[k][0], ours], errors[wanted[k]]) for k in rivals]
    cells["p"] = pd.Series(holm([test.p for test in tests]), rivals)
    signs = [_sign(p, test.effect) for p, test in zip(cells.p[rivals], tests, strict=True)]
    cells["sign"] = pd.Series(signs, rivals, dtype=object).reindex(cells.index, fill_value="")
    return ResultsTable(ours, cells)


def _checked(runs: Any) -> pd.DataFrame:
    """The three columns, with labels as text and errors as floats."""
    require(isinstance(runs, pd.DataFrame), f"runs must be a DataFrame, not {type(runs).__name__}.")
    for name in _NEEDED:
        count = list(runs.columns).count(name)
        require(
            count == 1,
            f"runs needs one column {name!r}, and has {count}. "
            f"Its columns are: {', '.join(map(str, runs.columns))}.",
        )
    require(len(runs) > 0, "runs has no rows.")
    runs = runs.reset_index(drop=True)
    for name in ("method", "problem"):
        blank = runs[name].isna()
        require(not blank.any(), f"Row {blank.argmax() + 1} of runs has no {name}.")
    table = runs[["method", "problem"]].astype(object).map(str)
    if "dim" in runs and runs["dim"].nunique() > 1:
        table["problem"] += ", d = " + runs["dim"].astype(object).map(str)
    errors = pd.to_numeric(runs["error"], errors="coerce")
    table["error"] = errors.to_numpy(dtype=float, na_value=np.nan)
    if table.error.isna().any():
        k = int(table.error.isna().argmax())
        raise ValueError(
            f"The error of {table.method[k]} on {table.problem[k]}, in row {k + 1} of runs, is no "
            f"number but {runs['error'][k]}. An error needs a known optimum. Give a failed run inf."
        )
    return table


def _mean_and_deviation(errors: pd.Series) -> tuple[float, float]:
    """In units of the largest error, since the square of 1e-200 would be 0."""
    if not np.isfinite(errors).all():
        return float(errors.abs().max()), np.nan
    unit = 2.0 ** (np.frexp(errors.abs().max())[1] - 1)
    ordered = errors.sort_values() / unit  # so that equal samples have equal means
    return ordered.mean() * unit, ordered.std() * unit


def _sign(p: float, effect: float) -> str:
    if p >= LEVEL:
        return "="
    return "+" if effect < 0 else "−"


def _counted(signs: pd.Series) -> str:
    return "/".join(str((signs == sign).sum()) for sign in SIGNS)


def _number(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.2e}"


def _written(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        encoding = "utf-8" if text.isascii() else "utf-8-sig"  # by which Excel knows it
        Path(path).expanduser().write_text(text, encoding=encoding)
    return text
