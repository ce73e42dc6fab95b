"""Writing a table back, and reading again what was written."""

import csv
import datetime
import os

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gravlab.clustering.features import choose_features
from gravlab.clustering.tables import read_table
from gravlab.drafts import draft_beside
from gravlab.spreadsheets import check_destination, write_table

FORMULAS = ["=1+1", "+49 30 1234", "-x", "@SUM(A1)"]
quick = settings(max_examples=20, derandomize=True, deadline=None, database=None)


@st.composite
def tables(draw):
    """Columns of floats and of whole numbers, and one of text with separators and quotes in it."""
    n = draw(st.integers(1, 12))

    def column(cells):
        return draw(st.lists(cells, min_size=n, max_size=n))

    floats = st.floats(-1e12, 1e12, allow_subnormal=False)
    words = st.text("abé ,;|\"'\t\n<$", max_size=6).map(lambda inside: f"x{inside}z")
    columns = {f"size {i}": column(floats) for i in range(draw(st.integers(1, 4)))}
    columns |= {"count": column(st.integers(-(10**9), 10**9)), "naïve, name": column(words)}
    return pd.DataFrame(columns)[draw(st.permutations(list(columns)))]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@quick
@given(tables())
def test_a_written_table_reads_back(tmp_path_factory, suffix, table):
    file = tmp_path_factory.getbasetemp() / f"round trip{suffix}"
    write_table(table, file)
    pd.testing.assert_frame_equal(read_table(file), table, check_dtype=False, rtol=1e-14, atol=0)


@pytest.mark.parametrize("text", ['x" \nz', 'x" ,z'])
def test_spaces_after_a_quotation_mark_inside_a_cell_stay(tmp_path, text):
    write_table(pd.DataFrame({"size": [1.5, 2.5], "name": text}), tmp_path / "table.csv")
    assert read_table(tmp_path / "table.csv").name.tolist() == [text] * 2


@quick
@given(
    tables(),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_dialect_is_read_right_or_called_ambiguous(
    tmp_path_factory, table, sep, decimal, encoding, line_end
):
    file = tmp_path_factory.getbasetemp() / "dialect.csv"
    table.to_csv(
        file, index=False, sep=sep, decimal=decimal, encoding=encoding, lineterminator=line_end
    )
    try:
        again = read_table(file)
    except ValueError as error:
        assert "ambiguous" in str(error)
        again = read_table(file, decimal=decimal)
    pd.testing.assert_frame_equal(again, table, check_dtype=False, check_exact=True)


def test_a_comma_in_a_quoted_name_does_not_make_the_header_a_title(read):
    table = read('a,b,c,"last, first"\n2,1,0,x\n' + "9,9,9,x\n" * 8)
    assert list(table) == ["a", "b", "c", "last, first"] and len(table) == 9


@pytest.mark.parametrize(
    ("header", "first"), [("x mass", [181.1, 223.95]), ("a,b,c", [181, 1223, 95])]
)
def test_the_header_settles_whether_commas_or_spaces_separate(read, header, first):
    table = read(f"{header}\n181,1 223,95\n101,6 202,3\n182,8 176,47\n152,5 199,2\n")
    assert len(table) == 4 and table.iloc[0].tolist() == first


def test_formulas_stay_text_in_csv_and_negative_numbers_stay_numbers(tmp_path):
    write_table(pd.DataFrame({"=name": FORMULAS, "x": -1.5}), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'=name", "x"], *([f"'{f}", "-1.5"] for f in FORMULAS)]


def test_formulas_stay_text_in_a_workbook(tmp_path):
    write_table(pd.DataFrame({"=name": FORMULAS}), tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        (text, "s") for text in ["=name", *FORMULAS]
    ]


def test_ids_and_gaps_come_back_as_they_were(tmp_path):
    text = "code,serial,count,x\n007,12345678901234567,3,0.1\n010,12345678901234568,,0.25\n"
    (tmp_path / "in.csv").write_text(text)
    write_table(read_table(tmp_path / "in.csv"), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == text


def test_a_workbook_keeps_its_dates_times_and_truth_values(tmp_path):
    cells = [("day", "when", "clock", "ok", "mixed", "x")]
    for i in range(1, 4):
        day = datetime.datetime(2024, 3, i)
        cells.append(
            (day, day.replace(hour=9), datetime.time(i), i > 1, day if i > 1 else "?", i + 0.5)
        )
    cells.append((None, None, None, None, True, 7.5))
    book = openpyxl.Workbook()
    for row in cells:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    table = read_table(tmp_path / "in.xlsx")
    assert choose_features(table).names == ["x"]
    write_table(table, tmp_path / "out.xlsx")
    assert repr(list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)) == repr(cells)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(self, file, **options):
        file.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    with pytest.raises(OSError, match="No space"):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / "out.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_input_is_no_destination_under_any_name(tmp_path):
    (tmp_path / "in.csv").write_text("x\n1\n")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "in.csv")
    with pytest.raises(ValueError, match="is the input"):
        check_destination(tmp_path / "link.csv", tmp_path / "in.csv")


@pytest.mark.skipif(os.name != "posix", reason="Windows keeps rights in other ways")
def test_a_draft_is_written_in_a_folder_with_the_usual_rights(tmp_path):
    (tmp_path / "usual").mkdir()
    with draft_beside(tmp_path / "table.csv") as draft:
        assert draft.parent.stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert not draft.parent.exists()
