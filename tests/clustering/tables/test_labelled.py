"""The labelled file is the input, with one more column."""

import datetime

import numpy as np
import openpyxl
import pytest

from gravlab.clustering.tables import read_source, read_table, save_clustered
from gravlab.clustering.tables.labelled import write_clustered

LINES = [
    "town;version;code;x;cost;x",
    "Łódź;1.10;007;-1,50;-$5.00;-999",
    '"Kraków; old";1.1;010;+2,0;$1,110.36;-',
    "Gdańsk;2.0;011;3,25;$7.25;4",
]


@pytest.fixture
def labelled(tmp_path):
    """The bytes that come back for these, with the three rows in clusters 0, 1 and 0."""

    def labelled(content, out="out.csv", **options):
        (tmp_path / "in.csv").write_bytes(content)
        write_clustered(read_source(tmp_path / "in.csv", **options), [0, 1, 0], tmp_path / out)
        return (tmp_path / out).read_bytes()

    return labelled


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1250"])
def test_cells_separator_and_encoding_are_kept(labelled, encoding, end):
    given = "".join(line + end for line in LINES)
    added = zip(LINES, ["cluster", 0, 1, 0], strict=True)
    expected = "".join(f"{line};{last}{end}" for line, last in added)
    assert labelled(given.encode(encoding), na_values=-999) == expected.encode(encoding)


def test_formulas_are_defused_in_names_and_cells(labelled):
    written = labelled(b"=name,x\n=1+1,-1.5\n-2+3,2.5\n@a,3.5\n")
    assert written == b"'=name,x,cluster\n'=1+1,-1.5,0\n'-2+3,2.5,1\n'@a,3.5,0\n"


def test_another_ending_gives_its_separator_and_a_taken_name_is_kept(labelled):
    written = labelled(b"cluster,x\na,1.50\nb,2.5\nc,3.5\n", "out.tsv")
    assert written == b"cluster\tx\tcluster 2\na\t1.50\t0\nb\t2.5\t1\nc\t3.5\t0\n"


def test_a_row_without_a_cluster_reads_back_between_spaces(tmp_path):
    (tmp_path / "in.txt").write_text("1.5 2\nNA 3\n4.5 1\n")
    kept = np.array([True, False, True])
    file = save_clustered(read_source(tmp_path / "in.txt"), [0, 1], tmp_path, kept)
    assert file.name == "in_clustered.txt"
    assert read_table(file).cluster.isna().tolist() == [False, True, False]


def test_a_workbook_keeps_its_cells(tmp_path):
    day = datetime.datetime(2024, 3, 1)
    rows = [("day", "version", 2020), (day, "1.10", 1.5), (day, "1.1", -999), (None, "2", 2.5)]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    source = read_source(tmp_path / "in.xlsx", header=True, na_values=-999)
    written = openpyxl.load_workbook(save_clustered(source, [0, 1, 0], tmp_path)).active.values
    assert [row[:-1] for row in written] == rows
