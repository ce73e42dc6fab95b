"""Reading a table however it was saved, and choosing its features."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gravlab.clustering.features import choose_features
from gravlab.clustering.search import cluster
from gravlab.clustering.tables import delimited, read_table, rows, workbook
from gravlab.problems.clustering import dataset

BODY = "5.1,3.5,a\n4.9,3.0,b\n4.7,3.2,a\n6.1,2.2,b\n"
VALUES = [[5.1, 3.5], [4.9, 3.0], [4.7, 3.2], [6.1, 2.2]]


@pytest.fixture(scope="module")
def clean():
    """A table with an accent in a name, and its numbers. Equal numbers give equal clusters."""
    measurements, classes = dataset("seeds")
    table = measurements.rename(columns=lambda name: name.replace(" ", "_"))
    return table.assign(variété=classes), measurements.to_numpy()


def text(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def renamed(table, change):
    return text(table.rename(columns=change))


def some_tabs_doubled(table):
    lines = text(table, sep="\t").split("\n")
    return "\n".join(line.replace("\t", "\t\t", row % 3) for row, line in enumerate(lines))


FORMS = {
    "clean": text,
    "byte-order mark": lambda t: text(t).encode("utf-8-sig"),
    "UTF-16": lambda t: text(t, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: text(t).encode("utf-16-be"),
    "Windows-1252": lambda t: text(t).encode("cp1252"),
    "semicolons": lambda t: text(t, sep=";"),
    "decimal commas": lambda t: text(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: text(t, decimal=","),
    "tabs and decimal commas": lambda t: text(t, sep="\t", decimal=","),
    "declared separator": lambda t: "sep=;\n" + text(t, sep=";"),
    "tabs": lambda t: text(t, sep="\t"),
    "doubled tabs": lambda t: text(t, sep="\t").replace("\t", "\t\t"),
    "some tabs doubled": some_tabs_doubled,
    "spaces": lambda t: text(t, sep=" "),
    "aligned": lambda t: t.to_string(index=False),
    "CRLF": lambda t: text(t).replace("\n", "\r\n"),
    "CR": lambda t: text(t).replace("\n", "\r"),
    "no last line end": lambda t: text(t).rstrip(),
    "empty lines": lambda t: "\n" + text(t).replace("\n", "\n\n"),
    "empty rows": lambda t: text(t).replace("\n", "\n" + "," * (t.shape[1] - 1) + "\n", 9),
    "title": lambda t: "Measurements of 1936\n\n" + text(t),
    "title with commas": lambda t: (
        "Iris, seeds, and, many, more, in, a, long, old, row\n" + text(t)
    ),
    "title over spaces": lambda t: "The data that we measured\n" + text(t, sep=" "),
    "no header": lambda t: text(t, header=False),
    "title and no header": lambda t: "Measurements\n" + text(t, header=False),
    "padded names": lambda t: renamed(t, lambda name: f"  {name} "),
    "padded cells": lambda t: text(t).replace(",", " , "),
    "upper case": lambda t: renamed(t, str.upper),
    "all quoted": lambda t: text(t, quoting=1),
    "row numbers": lambda t: t.to_csv(),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_features(read, clean, form):
    table, expected = clean
    label = table.shape[1] if "no header" in form else "variété"
    result = choose_features(read(FORMS[form](table)), label=label)
    np.testing.assert_array_equal(result.values, expected)
    assert list(result.classes) == list(table["variété"])


@pytest.mark.parametrize("corner", [(0, 0), (3, 2)])
def test_a_workbook_gives_the_same_features(tmp_path, clean, corner):
    table, expected = clean
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Read me": ["The data are on the next sheet"]}).to_excel(book, index=False)
        table.to_excel(book, sheet_name="data", index=False, startrow=corner[0], startcol=corner[1])
    result = choose_features(read_table(tmp_path / "book.xlsx"))
    np.testing.assert_array_equal(result.values, expected)
    assert any("only 'data' was read" in note for note in result.notes)
    assert list(read_table(tmp_path / "book.xlsx", sheet="sheet1")) == ["Read me"]
    with pytest.raises(ValueError, match="no sheet 'other', only 'Sheet1', 'data'"):
        read_table(tmp_path / "book.xlsx", sheet="other")


@pytest.mark.parametrize(
    "top, row", [("Iris, Fisher, UCI\nx,y,c\n", 1), ("2024\nx,y,c\n", 1), ("x,y,c\ncm,,\n", 2)]
)
def test_a_skipped_row_is_named(read, top, row):
    table = read(top + BODY)
    assert table[["x", "y"]].to_numpy().tolist() == VALUES
    assert table.attrs["notes"][0].startswith(f"Row {row} was skipped")


def test_a_point_that_may_mark_thousands_is_noted(read):
    doubtful = "x\ty\n1.234\t1\n987\t2\n"
    assert read(doubtful).attrs["notes"] == ["In column 'x', 1.234 was read as 1.234."]
    assert read(doubtful, decimal=",").x.tolist() == [1234, 987]
    assert read(doubtful + "0.5\t3\n").attrs["notes"] == []


def test_an_encoding_other_than_unicode_is_noted(read):
    content = "длина,y\n1,2\n".encode("cp1251")
    assert "windows-1252. If letters look wrong" in read(content).attrs["notes"][0]
    with pytest.raises(ValueError, match="row 1 is not valid utf-8"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", ["m²", "ÄÖÜ", "€", "µg/m³"])
def test_a_short_name_keeps_its_letters(read, name, encoding):
    assert list(read(f"{name}\ta\r\n0\t1.5\r\n".encode(encoding))) == [name, "a"]


@pytest.mark.parametrize(
    "content",
    [
        'cost,rate\n"$1,110.36",0.3%\n-$5.00,12%\n$7.25,-1.5%\n',
        "cost;rate\n$1,110.36;0.3%\n($5.00);12%\n$ 7.25;-1.5%\n",
        "cost;rate\n1.110,36 €;0,3 %\n-5,00\xa0€;12 %\n7,25 €;-1,5 %\n",
    ],
)
def test_money_and_percentages_are_numbers(read, content):
    table = read(content)
    assert table.to_dict("list") == {"cost": [1110.36, -5, 7.25], "rate": [0.3, 12, -1.5]}
    assert "Column 'rate' was read as numbers, in %." in table.attrs["notes"]


def test_text_dates_and_ids_are_left_out_with_a_reason(read):
    lines = [f"{i + 1},{90210 + 7 * i},00{i},n{i},{45366 + 3 * i},,{i * i / 4}" for i in range(12)]
    features = choose_features(read("\n".join(["n,zip,code,name,date,blank,size", *lines])))
    assert features.names == ["size"]
    assert features.left_out == {
        "n": "an ID",
        "zip": "an ID",
        "code": "an ID",
        "name": "text",
        "date": "dates or times",
        "blank": "empty",
    }


def test_columns_can_be_chosen_by_name_or_number(read):
    table = read("ID,Sepal Length,w\n7,1.5,2\n9,2.5,4\n")
    assert choose_features(table, columns=["id", " sepal_length"]).names == ["ID", "Sepal Length"]
    assert choose_features(table, ignore=[3]).names == ["Sepal Length"]
    with pytest.raises(ValueError, match="no column 'length'.*'Sepal Length'"):
        choose_features(table, label="length")


@pytest.mark.parametrize(
    "content, message",
    [
        ("Title\n\nx,y,c\n" + BODY + "\n5.0,,a\n", "row 9, column 'y': the value is missing"),
        ("x,y,c\n" + BODY + "NA,1,a\n", "row 6, column 'x': the value is missing"),
        ("x,y,c\n,,a\n" + BODY, "row 2, column 'x': the value is missing"),
        (",,a\n" + BODY, "row 1, column 'column 1': the value is missing"),
        ("x\ty\tz\n1\t\t2\n3\t4\t5\n6\t7\t8\n", "row 2, column 'y': the value is missing"),
        ("x,y,c\n" + BODY + "5.O,1,a\n", "row 6, column 'x': '5.O' is not a plain number"),
        ("x;y\n1,5;2\n2,5;3\nhigh;4\n", "row 4, column 'x': 'high' is not a plain number"),
        ("x,y,c\n" + BODY + "inf,1,a\n", "row 6, column 'x': 'inf' is not a finite number"),
        ("x,y\n5 cm,2\n6 cm,3\n", "row 2, column 'x': '5 cm' is not a plain number"),
        ("x;y\n1,234;2\n3,456;4\n", "row 2, column 'x': '1,234' is an ambiguous number"),
        ("x;y\n1.234;2\n3.456;4\n", "row 2, column 'x': '1.234' is an ambiguous number"),
        ("x;y\n1,5;2\n3.5;4\n", "row 3, column 'x': '3.5' does not fit the decimal mark"),
        ("x\n5,1\n4,9\n4,7\n", "'5,1' under the single name 'x' is ambiguous"),
        ("5,1, 3,5\n4,9, 3,0\n", "'5,1, 3,5' is ambiguous: it may be two numbers or four"),
        ("2020,2021,2022\n5,1,4\n7,3,9\n", r"row 1 \(2020, 2021, 2022\) is ambiguous"),
        ("x,y,c\n" + BODY + "5,1,3,5,a\n", "row 6, .* has 5 cells where the table has 3"),
        ("x,y,c\n" + BODY + "5.1\n", "row 6, .* has 1 cell where the table has 3"),
        ("x,y,c\n" + BODY + '5,1,"a\n6,2,b\n', "row 6 has a stray quotation mark"),
        ("x,y,c\n" + BODY + "20.8,11.9,Total\n", "row 6 is named 'Total'"),
        ("a,b\nx,y\nz,w\n", "no column of numbers"),
        ("x,y\n", "a header, but no rows"),
        ("\n\n", "the file is empty"),
        ("x,y\n$5.5,2\n€6.5,3\n", "row 2, column 'x': '.5.5' is not a plain number"),
        ("x,y\n$5.5,2\n$6.5,3\nlost,4\n", "row 4, column 'x': 'lost' is not a plain number"),
        (bytes(range(256)) * 8, "Save the table as CSV"),
        (bytes(range(128)) * 8, "neither text nor an .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        choose_features(read(content))


@pytest.mark.parametrize(
    "content, options, first_row",
    [
        ("x;y\n1,234;2\n3,456;4\n", {"decimal": ","}, [1.234, 2]),
        ("x;y\n1,234;2\n3,456;4\n", {"decimal": "."}, [1234, 2]),
        ("x;y\n1.234,5;2\n3,5;4\n", {}, [1234.5, 2]),
        ("x\n5,1\n4,9\n4,7\n", {"decimal": ","}, [5.1]),
        ("5,1, 3,5\n4,9, 3,0\n", {"decimal": ","}, [5.1, 3.5]),
        ("5,1, 3,5\n4,9, 3,0\n", {"decimal": "."}, [5, 1, 3, 5]),
        ("2020,2021,2022\n5,1,4\n7,3,9\n", {"header": True}, [5, 1, 4]),
        ("2020,2021,2022\n5,1,4\n7,3,9\n", {"header": False}, [2020, 2021, 2022]),
        ("длина,y\n1,2\n".encode("cp1251"), {"encoding": "cp1251"}, [1, 2]),
    ],
)
def test_a_keyword_settles_what_is_ambiguous(read, content, options, first_row):
    assert read(content, **options).iloc[0].tolist() == first_row


def test_a_cut_table_does_not_cite_rows_of_the_file(read):
    table = read("x,y,c\n" + BODY + "5.0,,a\n")
    with pytest.raises(ValueError, match="^data row 3, column 'y'"):
        choose_features(table.iloc[2:])


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(rows.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="over the limit of 200 MB"):
        read_table(tmp_path / "huge.csv")


def test_too_many_cells_are_refused(read, monkeypatch):
    with pytest.raises(ValueError, match="limit of 10,000,000 cells"):
        cluster(np.broadcast_to(np.int8(0), (1_000_001, 10)), 2)
    monkeypatch.setattr(rows, "MAX_CELLS", 14)
    with pytest.raises(ValueError, match="limit of 14 cells"):
        read("x,y,c\n" + BODY)


def test_cells_are_counted_before_any_is_kept(read, tmp_path, monkeypatch):
    pd.DataFrame(np.ones((5, 3))).to_excel(tmp_path / "book.xlsx", index=False)
    for module in rows, delimited:
        monkeypatch.setattr(module, "MAX_CELLS", 14)
    assert read('x,y\n1,"' + "a," * 20 + '"\n').shape == (1, 2)  # Quoted commas do not count.
    for module in delimited, workbook:
        monkeypatch.delattr(module, "collect")
    for attempt in lambda: read("x,y,c\n" + BODY), lambda: read_table(tmp_path / "book.xlsx"):
        with pytest.raises(ValueError, match="limit of 14 cells"):
            attempt()


def test_a_workbook_is_measured_unpacked(tmp_path, monkeypatch):
    file = tmp_path / "book.xlsx"
    pd.DataFrame(VALUES, columns=["x", "y"]).to_excel(file, index=False)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2_000_000)
    assert len(read_table(file)) == 4
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3_000_000))
    assert file.stat().st_size < 20_000
    with pytest.raises(ValueError, match="unpacks to 3 MB, over the limit of 2 MB"):
        read_table(file)


def test_a_small_workbook_cannot_span_too_many_cells(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in range(1, 100):
        book.active.cell(row, 16_384, 1.5)
    book.save(tmp_path / "wide.xlsx")
    monkeypatch.setattr(rows, "MAX_CELLS", 100_000)
    with pytest.raises(ValueError, match="limit of 100,000 cells"):
        read_table(tmp_path / "wide.xlsx")
