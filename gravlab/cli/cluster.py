"""Cluster the rows of a CSV, TSV, text, ARFF or xlsx table, beside k-means."""

import argparse
import re
from pathlib import Path

from gravlab.checks import require
from gravlab.clustering.search import account, beside_k_means, cluster
from gravlab.clustering.tables import read_source
from gravlab.clustering.tables.labelled import write_clustered
from gravlab.problems.clustering import OBJECTIVES
from gravlab.spreadsheets import check_destination

_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a CSV, TSV, text, ARFF or xlsx table")
    add("-k", required=True, help="how many clusters; or 2-8, or auto, to choose by silhouette")
    add("--label", metavar="COLUMN", help="known classes, for the ARI (a name, or a number from 1)")
    add("--method", default="egfa", metavar="NAME", help="any of gravlab's methods (default: egfa)")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--out", metavar="FILE", help="write the table with a cluster column (.csv, .tsv, .xlsx)")
    add("--plot", metavar="FILE", help="draw the clusters (.png, .svg, .pdf)")

    add = parser.add_argument_group("clustering").add_argument
    add(
        "--standardize",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="give every feature mean 0 and deviation 1, which is the default",
    )
    add("--columns", nargs="+", action="extend", metavar="COLUMN", help="use only these")
    add("--ignore", nargs="+", action="extend", default=[], metavar="COLUMN", help="leave out")
    add("--dropna", action="store_true", help="leave out the rows that lack a value")
    add(
        "--real-values",
        nargs="+",
        action="extend",
        type=float,
        default=[],
        metavar="NUMBER",
        help='these are data, though they look like codes for "missing"',
    )
    add("--objective", choices=OBJECTIVES, default="squares", help="what to add up")
    add("--no-polish", action="store_true", help="keep the centers as the method found them")
    add("--max-evals", type=int, metavar="N", help="the method's budget (default: 10000)")

    add = parser.add_argument_group("reading, where the file leaves it open").add_argument
    add("--header", action=argparse.BooleanOptionalAction, help="whether columns have names")
    add("--header-row", type=int, metavar="N", help="the row of names, numbered as in the file")
    add("--rows", metavar="ROWS", help="the rows of data, such as 10-33,35 or 10-")
    add("--separator", metavar="MARK", help="one character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--na-values", nargs="+", action="extend", metavar="TEXT", help='these mean "missing" too')
    add("--encoding", metavar="NAME", help="such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="which sheet of a workbook")


def run(arguments: argparse.Namespace) -> int:
    k = _parse_k(arguments.k)
    out = None if arguments.out is None else check_destination(arguments.out, arguments.file)
    plot = None if arguments.plot is None else Path(arguments.plot).expanduser()
    require(
        plot is None or plot.suffix.lower() in _PICTURES,
        f"Cannot draw {plot}: name a file that ends in {', '.join(_PICTURES)}.",
    )
    source = read_source(
        arguments.file,
        header=arguments.header,
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
        header_row=arguments.header_row,
        rows=arguments.rows,
        separator=arguments.separator,
        na_values=arguments.na_values,
    )
    table = source.table
    # Said at once, since the clustering may stop, and not said again.
    print(table.attrs.pop("summary"), *table.attrs.pop("notes"), sep="\n", flush=True)
    result = cluster(
        table,
        k,
        arguments.method,
        rng=arguments.seed,
        standardize=arguments.standardize,
        label=arguments.label,
        columns=arguments.columns,
        ignore=arguments.ignore,
        dropna=arguments.dropna,
        real_values=arguments.real_values,
        objective=arguments.objective,
        polish=not arguments.no_polish,
        max_evals=arguments.max_evals,
    )
    scores = beside_k_means(result, arguments.method, arguments.seed).rename_axis(None)
    print(*account(result), "", sep="\n")
    print(scores.to_string(float_format="{:.6g}".format, na_rep="none"), end="\n\n")
    if out:
        write_clustered(source, result.labels, out, result.kept)
        print(f"Wrote {out}")
    else:
        print("Add --out FILE to save the table with a cluster column.")
    if plot:
        import matplotlib

        from gravlab.display.figures.clusters import of_result

        matplotlib.use("agg")  # on a desktop, the default needs a working Tk for a window
        plot.parent.mkdir(parents=True, exist_ok=True)
        of_result(result).savefig(plot, dpi=150)
        print(f"Wrote {plot}")
    return 0


def _parse_k(text: str) -> int | str | range:
    if text == "auto":
        return text
    if text.isdecimal():
        return int(text)
    if (ends := re.fullmatch(r"(\d{1,3})-(\d{1,3})", text)) and int(ends[1]) <= int(ends[2]):
        return range(int(ends[1]), int(ends[2]) + 1)
    raise ValueError(f"-k must be a whole number, a range such as 2-8, or auto, not {text!r}.")
