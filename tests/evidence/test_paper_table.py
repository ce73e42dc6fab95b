"""The table for a paper, against SciPy and a LaTeX compiler."""

import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gravlab.evidence import results_table

AWKWARD = [
    *("a_b & 50% #1 {x} $y$", r"\\ \input{x} ~^", "[1]", "*", "<a|b>", '"q" `r` --'),
    *("Lévy–G₀ α ± ł", "中 🙂", "two\n\nlines", "=1+1"),
]


def runs_of(samples):
    """From {(method, problem): errors}."""
    rows = [(*cell, error) for cell, errors in samples.items() for error in errors]
    return pd.DataFrame(rows, columns=["method", "problem", "error"])


BASE = np.arange(10.0)
RUNS = runs_of(
    {
        ("rival", "easy"): BASE + 20,
        ("mine", "easy"): BASE,
        ("rival", "hard"): BASE,
        ("mine", "hard"): BASE + 20,
        ("rival", "near"): BASE + 3.5,  # p = 0.03, which Holm's correction doubles
        ("mine", "near"): BASE,
        ("rival", "same"): BASE,
        ("mine", "same"): BASE[::-1],
    }
)


def test_means_deviations_the_best_and_the_signs_after_holm():
    cells = results_table(RUNS, "mine").cells
    ours, theirs = cells[0::2], cells[1::2]
    assert set(ours.method) == {"mine"} and ours["mean"].tolist() == [4.5, 24.5, 4.5, 4.5]
    assert cells.deviation.tolist() == pytest.approx([BASE.std(ddof=1)] * 8)
    assert ours.best.tolist() == [True, False, True, True]
    assert theirs.best.tolist() == [False, True, False, True]
    assert theirs.sign.tolist() == ["+", "−", "=", "="]
    alone = stats.mannwhitneyu(BASE, BASE + 3.5, method="asymptotic").pvalue
    assert alone < 0.05 and theirs.p.iloc[2] == pytest.approx(2 * alone)


def test_the_latex_has_the_best_in_bold_and_counts_the_signs(tmp_path):
    latex = results_table(RUNS, "mine").to_latex(tmp_path / "table.tex")
    assert r"easy & mean & \textbf{4.50e+00} & 2.45e+01 + \\" in latex
    assert r"hard & mean & 2.45e+01 & \textbf{4.50e+00} $-$ \\" in latex
    assert "1/2/1" in latex and (tmp_path / "table.tex").read_text() == latex


def test_the_medians_come_with_the_solved_runs_and_the_chance_stands_last():
    latex = results_table(RUNS, "mine", "median").to_latex()
    assert r"easy & median & \textbf{4.50e+00} & 2.45e+01 + \\" in latex
    assert r" & solved & 1 of 10 & 0 of 10 \\" in latex
    assert r"Chance &  &  & 57\% \\" in latex  # the mean of 100%, 0%, 79% and 50%


def test_a_rivals_signs_do_not_depend_on_the_other_rivals():
    crowd = [RUNS[RUNS.method == "rival"].assign(method=f"rival {k}") for k in range(30)]
    alone, among = (results_table(r, "mine").cells for r in (RUNS, pd.concat([RUNS, *crowd])))
    assert among.p[among.method == "rival"].tolist() == alone.p[1::2].tolist()


def test_means_that_print_alike_are_both_bold():
    runs = runs_of({("a", "f"): [399.02], ("b", "f"): [399.06]})
    assert results_table(runs, "a").cells.best.all()


def test_tiny_and_infinite_errors_single_runs_and_several_dimensions():
    runs = runs_of({("a", "f"): [1e-238, 3e-238, 5.0], ("b", "f"): [np.inf, 1.0, 7.0]})
    cells = results_table(runs.assign(dim=[2, 2, 5] * 2), "a").cells
    assert cells.problem.tolist() == ["f, d = 2"] * 2 + ["f, d = 5"] * 2
    assert cells["mean"].tolist() == [2e-238, np.inf, 5, 7]
    assert cells.deviation[0] / 1e-238 == pytest.approx(2**0.5) and cells.deviation[1:].isna().all()


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (RUNS.drop(columns="error"), "one column 'error'.* method, problem"),
        (RUNS[10:], r"Missing \(1 in all\): rival on easy"),
        (RUNS.assign(error=RUNS.error.mask(RUNS.index == 3)), "rival on easy, in row 4"),
        (RUNS.assign(error="1,5"), "no number but 1,5"),
        (RUNS.assign(problem=None), "Row 1 of runs has no problem"),
        (RUNS.replace("mine", "mien"), "Did you mean 'mien'"),
        (RUNS[:0], "no rows"),
        (RUNS.to_dict(), "must be a DataFrame"),
    ],
)
def test_what_is_missing_is_named(runs, message):
    with pytest.raises(ValueError, match=message):
        results_table(runs, "mine")


@pytest.fixture
def awkward():
    return results_table(runs_of({(m, p): [1, 2] for m in AWKWARD for p in AWKWARD}), "*")


def test_labels_stay_text_in_a_spreadsheet_and_on_a_page(awkward):
    methods = set(pd.read_csv(io.StringIO(awkward.to_csv())).method)
    assert methods == {*AWKWARD[:-1], "'=1+1"}
    assert "&lt;a|b&gt;" in awkward._repr_html_() and "<a|b>" not in awkward._repr_html_()


@pytest.mark.slow
def test_it_compiles_without_a_package_whatever_the_labels(awkward, tmp_path):
    if not shutil.which("pdflatex") and os.environ.get("GRAVLAB_REQUIRE_LATEX") != "1":
        pytest.skip("needs pdflatex (Debian: apt install texlive-latex-base)")
    latex = awkward.to_latex(tmp_path / "table.tex")
    paper = r"\documentclass{article}\begin{document}\input{table}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert r"a\_b \& 50\% \#1 \{x\} \$y\$" in latex and r"L\'{e}vy" in latex
