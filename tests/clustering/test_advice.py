"""Tables that need a stop or a note, and whose advice must work when it is followed."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from gravlab import cluster, read_table
from gravlab.cli import main

VALUES = np.round(np.random.default_rng(0).uniform(10, 30, (12, 3)), 2)


def lines(values=VALUES, prefix="A"):
    return "".join(f"{prefix}{i},{','.join(map(str, row))}\n" for i, row in enumerate(values))


def with_cells(cell, places=((2, 1), (7, 1), (7, 2))):
    values = VALUES.astype(object)
    for place in places:
        values[place] = cell
    return "name,a,b,c\n" + lines(values)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "table.csv"


@pytest.fixture
def run(file, capsys):
    """The command's status, and all that it says."""

    def run(content, *words):
        file.write_text(content, encoding="utf-8")
        status = main(["cluster", str(file), "-k", "2", "--max-evals", "50", *map(str, words)])
        return status, "".join(capsys.readouterr())

    return run


def advised(text):
    return shlex.split(re.findall(r"\((--na-values.*? --dropna)\)", text)[-1])


@pytest.mark.parametrize(
    ("first", "between", "second"),
    [
        ("Round,1,2,3", "\n", "Round,1,2,3"),
        ("Round,1,2,3", "", "Round,1,2,3"),
        ("Log,,,\n\nDensity,,,\nRound,1,2,3", ",,,\nGlow,,,\n", "Round,1,2,3"),
        ("Density,0,0.5,2", "\n", "Glow,0,0.5,2"),
        (",1,2,3", "\n", ",4,5,6"),
        ("Well,450,562,600", "\n", "Well,340,405,650"),
        ("well,a,b,c", "\n", "Round,1,2,3"),
    ],
)
def test_stacked_blocks_stop_and_each_can_be_read(first, between, second, run):
    content = f"{first}\n{lines()}{between}{second}\n{lines(100 * VALUES.round())}"
    row = content.splitlines().index(second, first.count("\n") + 1) + 1
    status, said = run(content)
    assert status == 2 and f"row {row} " in said and "second table" in said
    status, said = run(content, "--header-row", row, "--rows", f"{row + 1}-")
    assert status == 0 and "Clustered 12 rows" in said


@pytest.mark.parametrize(
    ("first", "second"),
    [("Time,0,130.1,260.2", "Time,0,130.2,260.1"), ("nm,600,450,560", "nm,600,450,560")],
)
def test_so_do_blocks_with_measured_times_or_wavelengths_in_any_order(first, second, run):
    status, said = run(f"{first}\n{lines()}\n{second}\n{lines(VALUES[::-1])}")
    assert status == 2 and "row 15 " in said and "second table" in said


def test_ratings_that_happen_to_count_up_are_data(run):
    ratings = [[1, 2, 3], *np.random.default_rng(0).integers(1, 4, (9, 3)), [1, 2, 3], [2, 2, 1]]
    content = "name,a,b,c\n" + lines(ratings).replace("A10", "\nA10")
    assert "Clustered 12 rows" in run(content)[1]


@pytest.mark.parametrize(
    "code", ["-999", "-999.0", "9999", "-32768", "99", "-3.4028234663852886e+38"]
)
def test_a_code_for_missing_stops_until_it_is_settled_either_way(code, run):
    for words in [], ["--dropna"]:
        status, said = run(with_cells(code), *words)
        assert status == 2 and "row 4, column 'b'" in said and "3 such cells, in 'b', 'c'" in said
    assert "Clustered 10 rows" in run(with_cells(code), *advised(said))[1]
    as_data = shlex.split(re.findall(r"\((--real-values.*?)\)", said)[0])
    assert "Clustered 12 rows" in run(with_cells(code), *as_data)[1]


def test_a_real_value_excuses_no_other_code():
    table = pd.DataFrame(VALUES)
    table.iloc[2, 0], table.iloc[5, 1] = -999, 9999
    with pytest.raises(ValueError, match="data row 6, column '1': 9999 .* with NaN"):
        cluster(table, 2, real_values=-999)
    with pytest.raises(ValueError, match="real_values must be numbers"):
        cluster(table, 2, real_values=["N"])


def test_neighboring_codes_do_not_hide_each_other(run):
    ratings = np.random.default_rng(0).integers(1, 6, (20, 3))
    ratings[[2, 5, 9, 11], 1] = 97, 98, 99, 97
    content = "name,a,b,c\n" + lines(ratings)
    status, said = run(content)
    assert status == 2 and "4 such cells" in said and "97 or 98 or 99" in said
    assert "Clustered 16 rows" in run(content, *advised(said))[1]


@pytest.mark.parametrize("codes", [[-1, -1, -1], [-9, -8, -7]])
def test_small_negative_codes_among_positive_values_stop_the_run(codes, run):
    ages = np.arange(30, 90).reshape(20, 3) // 2 + 10
    ages[[2, 5, 9], 1] = codes
    content = "name,a,b,c\n" + lines(ages + np.array([0.5, 0, 0.25]))
    status, said = run(content)
    assert status == 2 and "3 such cells, in 'b'" in said
    assert "Clustered 17 rows" in run(content, *advised(said))[1]


@pytest.mark.parametrize("scale", [[-1, 1], [-1, 0, 1], [-3, -2, -1, 1, 2, 3], range(-5, 30)])
def test_a_scale_through_zero_holds_no_codes(scale):
    ratings = np.random.default_rng(0).choice(scale, (100, 3))
    assert cluster(pd.DataFrame(ratings), 2, rng=0, max_evals=50).kept.all()


def test_a_masked_cell_is_missing():
    masked = np.ma.masked_equal([[1, 2], [2, 1], [-999, 2], [8, 9]], -999)
    assert cluster(masked, 2, dropna=True, max_evals=50).kept.tolist() == [True, True, False, True]
    with pytest.raises(ValueError, match="the value is missing"):
        cluster(masked, 2)


def test_ordinary_ties_and_a_lone_outlier_are_data(run):
    assert run(with_cells("31"))[0] == run(with_cells("500", [(2, 1)]))[0] == 0


def test_a_lone_minus_999_stops_the_run(run):
    status, said = run(with_cells("-999", [(2, 1)]))
    assert status == 2 and "row 4, column 'b': -999 lies far" in said


@pytest.mark.parametrize("word", ["N", "n", "no data", "---", "#DIV/0!", "x"])
def test_a_word_among_numbers_is_no_total(word, run):
    status, said = run(with_cells(word))
    assert status == 2 and f"row 4, column 'b': {word!r} is not a plain number" in said
    assert "Clustered 10 rows" in run(with_cells(word), *advised(said))[1]


def test_one_stop_counts_all_gaps_and_dropna_loses_no_row_of_the_output(run, tmp_path):
    status, said = run(with_cells(""))
    assert status == 2 and "3 such cells, in 2 of 12 rows: 2 in 'b', 1 in 'c'" in said
    assert "--dropna" in said
    status, said = run(with_cells(""), "--dropna", "--label", "name", "--out", tmp_path / "out.csv")
    assert status == 0 and "Left out 2 of 12 rows for a missing value: row 4,9." in said
    written = pd.read_csv(tmp_path / "out.csv")
    assert np.flatnonzero(written.cluster.isna()).tolist() == [2, 7] and len(written) == 12


def test_dropna_is_not_advised_where_no_row_would_be_left():
    for dropna in (False, True):
        with pytest.raises(ValueError, match="No row is complete"):
            cluster([[1, np.nan], [np.nan, 2]], 1, dropna=dropna)


@pytest.mark.parametrize(
    ("given", "gaps"),
    [(-999, [0, 1]), ("-999", [0, 1]), (["N", -999.0], [1, 1]), ({"N": ["N"]}, [1, 0])],
)
def test_na_values_has_the_forms_of_pandas(given, gaps, file):
    file.write_text("N;P\n1,5;2,5\nN;3,5\n2,5;-999,0\n4,5;1,5\n")
    table = read_table(file, na_values=given)
    assert list(table) == ["N", "P"] and table.isna().sum().tolist() == gaps


@pytest.mark.parametrize(("given", "match"), [({"Q": 1}, "names 'Q'"), ([[1]], "text or numbers")])
def test_bad_na_values_are_named(given, match, file):
    file.write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match=match):
        read_table(file, na_values=given)


@pytest.mark.parametrize(
    "questions", ["A1,How warm?,How quick?,How loud?", "Your name,Hot?,Hot?,2024"]
)
@pytest.mark.parametrize(
    "codes",
    [
        ",".join(f'"{{""ImportId"":""{name}""}}"' for name in ("who", "Q1", "Q2", "Q3")),
        ",".join(f"{{'ImportId': '{name}'}}" for name in ("who", "Q1", "Q2", "Q3")),
        "V0,V1,V2,V3",
        ",item_a,item_b,item_c",
    ],
)
def test_of_three_rows_of_text_the_first_is_the_header(questions, codes, run):
    status, said = run(f"Who,Q1,Q2,Q3\n{questions}\n{codes}\n{lines()}")
    assert status == 0 and "by 'Q1', 'Q2', 'Q3'" in said and "12 rows" in said
    assert "Row 2 was skipped" in said and "Row 3 was skipped" in said


@pytest.mark.parametrize("names", [["417", "lot_a"], ["417", "5", "lot_a"], ["417", "5", "93"]])
@pytest.mark.parametrize("separator", ";, ")
def test_the_row_names_of_r_are_left_out(names, separator, run):
    rows = [['"a"', '"b"', '"c"']]
    for i, row in enumerate(VALUES):
        rows.append([f'"{names[i % len(names)]}{i}"', *map(str, row)])
    status, said = run("".join(separator.join(row) + "\n" for row in rows))
    assert status == 0 and "12 rows by 'a', 'b', 'c'." in said


def test_a_header_that_lacks_a_name_gets_advice_that_works(run):
    content = "a,b\n" + "".join(f"{a},{b},{c}\n" for a, b, c in VALUES)
    status, said = run(content)
    assert status == 2 and "(--no-header)" in said and "(--rows 2-)" in said
    assert "Clustered 12 rows" in run(content, "--no-header", "--rows", "2-")[1]


@pytest.mark.parametrize("separator", ",;\t ")
def test_lines_that_are_wrapped_in_quotes_are_read(separator, run):
    content = ('name,"a",b,c\n' + lines()).replace(",", separator).replace('"', '""')
    status, said = run("".join(f'"{line}"\n' for line in content.splitlines()))
    assert status == 0 and "wrapped in quotes" in said and "12 rows by 'a', 'b', 'c'." in said
