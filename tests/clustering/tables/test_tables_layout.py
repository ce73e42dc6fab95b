"""Finding the block of data and its header, among titles, units and remarks."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

VALUES = np.round(np.random.default_rng(0).uniform(1, 9, (12, 2)), 2).tolist()
BODY = "".join(f"n{i},{x},{y}\n" for i, (x, y) in enumerate(VALUES))
COUNTS = "".join(f"{name},{3 * i % 7},{5 * i % 11}\n" for i, name in enumerate(["Ann", "Bo"] * 6))
PLAIN = "name,x,y\n" + BODY


def saved(rows, separator=",", decimal="."):
    if separator != "xlsx":
        lines = (
            separator.join(
                str(c).replace(".", decimal) if type(c) is float else str(c) for c in row
            )
            for row in rows
        )
        return "\n".join(lines) + "\n"
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "top, bottom, names, header_row",
    [
        ("country,1990,2005\n", "", "country 1990 2005", 1),
        (",Yield,\nregion,2019,2020\n", "", "region 2019 2020", 2),
        (",2019,2019\nregion,yield,price\n", "", "region yield price", 2),
        (
            '"Source","Made up",\n\n"Updated","2020-01-01",\n\nland,2018,2019\n',
            "",
            "land 2018 2019",
            5,
        ),
        ("name,2019,2020\nunit,t,kg\n", "", "name 2019 2020", 1),
        ("sample,x,y\nunit,cm,mm\n", "", "sample x y", 1),
        ("sample,x,y\n-,mg/L,°C\n", "", "sample x y", 1),
        ("sample,x,y\ntext,float,float\n", "", "sample x y", 1),
        ("By,Ann,Lab\nOn,May,Site\n\nname,x,y\n", "", "name x y", 4),
        ("name,10%,90%\n", "", "name 10% 90%", 1),
        ("name,<18,>65\n", "", "name <18 >65", 1),
        ("Gain,2.5\nRuns,3\n\nname,x,y\n", "", "name x y", 4),
        ("name,x,y\n", "\nSource: own measurements\n", "name x y", 1),
        ("name,x,y\n", "\nSource: Office, 2020\n", "name x y", 1),
        ("name,x,y\n", "Note: provisional,,\n", "name x y", 1),
        ("name,x,y\n", "\nNotes\n" + "a remark\n" * 15, "name x y", 1),
    ],
)
def test_the_block_is_found_and_every_other_row_is_noted(read, top, bottom, names, header_row):
    table = read(top + BODY + bottom)
    assert list(table) == names.split() and table.iloc[:, 1:].to_numpy().tolist() == VALUES
    assert f"header is row {header_row}, and the data are 12 rows" in table.attrs["summary"]
    others = len([line for line in (top + bottom).split("\n") if line]) - 1
    assert len(table.attrs["notes"]) == min(others, 6)


def test_a_statistics_office_workbook(read):
    top = [["Extracted on 01/01/2020"], ["Dataset:", "Output"], [], ["Unit", "", "Million"], []]
    top += [["TIME", "2018", "", "2019", ""], ["GEO (Labels)"]]
    body = [[f"Land {i}", x, "", y, "p" * (i % 5 == 0)] for i, (x, y) in enumerate(VALUES)]
    body[3][1] = ":"
    table = read(saved([*top, *body, [], ["Special value"], [":", "not available"]], "xlsx"))
    assert table["2019"].tolist() == [y for _, y in VALUES] and table["2018"].isna().sum() == 1
    assert "header is row 6, and the data are 12 rows, from row 8" in table.attrs["summary"]


def test_a_sparse_table_under_years(read):
    body = "".join(f"n{i},,,{x},{y}\n" for i, (x, y) in enumerate(VALUES)) + "n12,1.5,,,\n"
    table = read("Source,Bank\n\nland,1960,1961,1962,1963\nn99,,,,\n" + body)
    assert table.shape == (14, 5) and table["1962"].count() == 12


@pytest.mark.parametrize(
    "row",
    ["n99,<0.1,<0.5", "n99,n.d.,BDL", "n99,,", "n99,NA,NA", "n99,lost,lost", "n99,lost,broken"],
)
def test_a_flawed_first_or_last_row_stays_in_the_data(read, row):
    for content, at in (f"name,x,y\n{row}\n{BODY}", 0), (f"{PLAIN}{row}\n", 12):
        table = read(content)
        assert list(table) == ["name", "x", "y"] and len(table) == 13 and table.name[at] == "n99"


@pytest.mark.parametrize(
    "content, row, options, shape",
    [
        ("dose,0.5,2.5\n" + BODY, 1, {"header_row": 1}, (12, 3)),
        ("dose,0.5,2.5\n" + BODY, 1, {"header": False}, (13, 3)),
        ("dose,0.5,2.5\n" + BODY, 1, {"rows": "2-"}, (12, 3)),
        ("dose,0.5,2.5\n" + BODY, 1, {"rows": "1-"}, (13, 3)),
        ("Cy,1990,2005\n" + COUNTS.replace("Bo", "Ed", 1), 1, {"header": True}, (12, 3)),
        ("name,Yield,Price\n,2019,2020\n" + BODY, 2, {"header_row": 1, "rows": "3-"}, (12, 3)),
        ("n99,<0.1,<0.5\n" + BODY, 1, {"header": False}, (13, 3)),
        ("5.1x,3.5\n4.9,3.0\n4.7,3.2\n", 1, {"header": False}, (3, 2)),
        ("2010,2011\n" + "1921,1837\n2061,1990\n" * 6, 1, {"header": True}, (12, 2)),
        (",A,A\nname,1,1\n" + BODY, 2, {"header_row": 2}, (12, 3)),
        (PLAIN + PLAIN, 14, {"rows": "2-13,15-"}, (24, 3)),
        (PLAIN + "\nland,2019,2020\n" + BODY, 15, {"rows": range(16, 20)}, (4, 3)),
        (PLAIN + "\nid,u,v\n" + BODY, 15, {"header_row": 15}, (12, 3)),
        ("u,v\n1,2\n3,4\n5,7\n6,1\n\na,b,c,d,e\n" + "1,5,2,8,3\n" * 9, 7, {"rows": "2-5"}, (4, 2)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_two_readings_stop_until_an_option_settles_them(read, content, row, options, shape):
    with pytest.raises(ValueError, match=rf"row {row} .*ambiguous.*header_row.*--header-row"):
        read(content)
    assert read(content, **options).shape == shape


def test_chosen_rows_keep_their_header_and_their_numbers(read):
    table = read("Title\n" + PLAIN + "n12,1,2000\n" + BODY, rows=[16, 17, 20])
    assert list(table) == ["name", "x", "y"] and table.name.tolist() == ["n0", "n1", "n4"]
    assert list(read(BODY, rows="5-9")) == ["column 1", "column 2", "column 3"]
    assert list(read('"an open quote\n' + "a;b\n" * 300 + PLAIN, header_row=302)) == [
        "name",
        "x",
        "y",
    ]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"rows": "1-12"}, "row 1 .* is the header"),
        ({"rows": "50-60"}, "past the end, row 13"),
        ({"rows": "9-2"}, "as in '9-32,35'"),
        ({"rows": "2:9"}, "as in '9-32,35'"),
        ({"rows": [0, 1]}, "whole number"),
        ({"header_row": 0}, "whole number"),
        ({"header_row": 99}, "blank or past the end"),
        ({"header_row": 13}, "no rows of data"),
        ({"header_row": 3, "rows": "2-5"}, "is the header|blank"),
        ({"header_row": 1, "header": False}, "there is none"),
        ({"separator": "::"}, "one character"),
    ],
)
def test_a_wrong_option_is_named(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(PLAIN, **options)


@pytest.mark.parametrize("quote, separator", [('"', " "), ("", " "), ('"', ","), ("", "\t")])
def test_row_names_of_r_may_have_gaps(read, quote, separator):
    body = [[f"{quote}{i + 1 + i // 4}{quote}", *row] for i, row in enumerate(VALUES)]
    table = read(saved([[f"{quote}{name}{quote}" for name in "xy"], *body], separator))
    assert list(table) == ["column 1", "x", "y"] and table[["x", "y"]].to_numpy().tolist() == VALUES


def test_arff(read):
    top = "% Plants\n@RELATION p\n\n@attribute 'leaf length' REAL\n@attribute\tnote string\n"
    top += "@ATTRIBUTE class{1,2}\n@DATA\n% A comment\n"
    table = read(top + "1.234,'tall, thin',1\n?, 'x' ,2\n")
    assert list(table) == ["leaf length", "note", "class"] and table["class"].dtype == "category"
    assert table.iloc[0].tolist() == [1.234, "tall, thin", 1] and np.isnan(table.iloc[1, 0])
    with pytest.raises(ValueError, match="row 10, .* has 4 cells"):
        read(top + "1,a,1\n2,b,2,2\n")
    with pytest.raises(ValueError, match="sparse"):
        read(top + "{0 1.5, 2 1}\n")


@st.composite
def layouts(draw):
    """The rows of a file, and the measurements and names in it."""
    n, d = draw(st.integers(6, 14)), draw(st.integers(2, 4))
    noise = np.random.default_rng(draw(st.integers(0, 999)))
    values = np.round(noise.normal(5, 3, (n, d)) * draw(st.sampled_from([1, 30])), 2).tolist()
    words, years = ["x", "mass", "pH", "größe"], [1990, 2000, 2005, 2020]
    names = draw(st.sampled_from([words, words, years, [0, 1, 2, 3], []]))[:d]
    label = draw(st.sampled_from([None, "n{}", "{}", "2024-03-{:02}"]))
    first = (lambda cell: [cell]) if label else (lambda cell: [])
    top = draw(st.sampled_from([[], [["Plants"]], [["Table 3: plants"], []], [["By", "Ann"], []]]))
    if names:
        top = [*top, [*first(draw(st.sampled_from(["name", "id"]))), *names]]
        top += draw(st.sampled_from([[], [[]], [[*first("unit"), *["cm", "kg", "%", "s"][:d]]]]))
    body = [[*first((label or "").format(i + 1)), *row] for i, row in enumerate(values)]
    body.insert(draw(st.integers(1, n)), [])
    bottom = draw(st.sampled_from([[], [["Note: provisional"]], [[], ["Source:", "our own"]]]))
    return top + body + bottom, values, names, len(top)


@pytest.mark.slow
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    layouts(),
    st.sampled_from([",", ";", "\t", "|", " ", ", ", "xlsx"]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_layout_gives_the_same_values_or_an_error(
    read, layout, separator, decimal, encoding, end
):
    rows, values, names, above = layout
    content = saved(rows, separator, "." if "," in separator else decimal)
    if isinstance(content, str):
        content = content.replace("\n", end).encode(encoding)
    try:
        table = read(content)
    except ValueError:  # Then the options must be able to read it.
        header = next(
            (at for at, row in enumerate(rows, 1) if names and row[-1:] == names[-1:]), None
        )
        data = range(above + 1, above + len(values) + 2)
        table = read(content, header=bool(names), header_row=header, rows=data)
    assert table.iloc[:, -len(values[0]) :].to_numpy().tolist() == values
    assert not names or list(table)[-len(names) :] == list(map(str, names))
