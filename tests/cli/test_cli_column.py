"""`--column`: tables as Excel, R and pandas save them."""

import csv
import gzip
import io
import math
import re
import shlex
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import bbcm
from bbcm.cli import _column, _input, main
from bbcm.cli._rows import Marks

nan = math.nan
# NumPy 1.24 warns as pandas turns a nan to text.
pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in cast::pandas")


def run(data, arguments, chunk=1000):
    """The exit status, the lines of output and the message."""
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch:
        raw = data.encode() if isinstance(data, str) else data
        patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(raw)))
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        patch.setattr(_input, "_CHUNK", chunk)
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue().splitlines(), err.getvalue()


def assert_reads(data, values, name="T", chunk=1000, options=()):
    # logsf tells any two of these values apart, where cdf would round to 1.
    expected = [repr(float(bbcm.logsf(value))) for value in values]
    assert run(data, ["logsf", "--column", name, *options], chunk) == (0, expected, "")


TABLES = {
    "write.csv": '"","id","T"\n"1","a",1.5\n"2","b",NA\n"3","c",2\n',
    "write.csv2": '"";"id";"T"\n"1";"a";1,5\n"2";"b";NA\n"3";"c";2\n',
    "write.csv2, one column": '"T"\n1,5\nNA\n2\n',
    "write.table": '"T" "id"\n"1" 1.5 "a b"\n"2" NA "c, d"\n"3" 2 "e"\n',
    "write.table, one column": '"T"\n"1" 1.5\n"2" NA\n"3" 2\n',
    "write.table, tabs": '"T"\t"n"\n"g1"\t1.5\t7\n"g2"\tNA\t8\n"g3"\t2\t9\n',
    "write.table, commas": '"T","id"\n"1",1.5,"a"\n"2",NA,"b"\n"3",2,"c"\n',
    "Excel's empty cell in one column": "T\r\n1.5\r\n\r\n2\r\n\r\n\r\n",
    "Excel's separator line": "sep=;\nid;T\na;1,5\nb;#N/A\nc;2\n",
    "an empty row": "id,T\na,1.5\n,\nc,2\n",
    "blank lines": "\nid,T\n\na,1.5\n  \nb,\nc,2\n\n",
    "aligned": "  id     T\n   a   1.5\n  bb     .\n   c     2  \n",
    "a pandas series, tabs": "\tT\n0\t1.5\n1\t\n2\t2\n",
    "pandas, spaces": " T n\n0 1.5 \n1  8\n2 2 9\n",
    "a pandas series, spaces": " T\n0 1.5\n1 \n2 2\n",
    "bars": "id|T\na|1.5\nb|\nc|2",
    "spaces and case": 'id , t \n"a, b", 1.5 \nb, \nc, 2\n',
    "a separator after each row": "id,T,\na,1.5,\nb,,\nc,2,\n",
    "a separator that the header lacks": "T,n\n1.5,7,\n,8,\n2,9,\n",
    "such separators, in some rows": "id;T\na;1,5;;\nb;\nc;2; \n",
    "such a tab": "T\n1.5\t\nNA\t\n2\t\n",
    "a column named #": "#,T\n1,1.5\n2,NA\n3,2\n",
    "such a separator, between numbers": "id,T,n\n1,1.5,7,\n2,,8,\n3,2,9,\n",
    "a name that starts with #": "# of rows,T\n7,1.5\n8,\n9,2\n",
    "a comment with the name in it": "# T values\nid,T\n1,1.5\n2,\n3,2\n",
    "a title": 'The "T study\nRun on,2024-01-31\n\nid,T\na,1.5\nb,\nc,2\n',
    "the longest title": "note\n" * 99 + "id,T\na,1.5\nb,\nc,2\n",
    "a title with an open quote": '"Draft\nid,T\na,1.5\nb,\nc,2\n',
    "a title with the name in it": "Values of T\nid,T\na b c,1.5\nd e f,\ng h i,2\n",
    "a title that is the name": "T\nid;T\n1;1,5\n2;\n3;2\n",
    "a padded title that is the name": "T,,\n2024,,\n,T,n\n0,1.5,7\n1,,8\n2,2,9\n",
    "details above": "Variable,T\nSource,trial\nT,n\n1.5,7\n,8\n2,9\n",
    "the name among the data": "flag,T\nT,1.5\nT,NA\nF,2\n",
    "a comma in a name": "T, adjusted;T\n7,5;1,5\n8,5;\n9,5;2\n",
    "a semicolon in a name": "T,note; misc\n1.5,a\n,b; c\n2,d\n",
    "other separators in a cell": "id,T\na\tb,1.5\n&nbsp;,\nc|\0,2\n",
    "line breaks in cells": '"the\nid",T\n"a\n\n9,9",1.5\n"""b""",\nc,2\n',
    "the exact name first": "t,T\n7,1.5\n8,\n9,2\n",
}


@pytest.mark.parametrize("table", TABLES)
def test_layouts(table):
    assert_reads(TABLES[table], [1.5, nan, 2])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["plain", "marked"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings_and_line_ends(encoding, mark, end):
    table = (mark + end.join(["Größe\tid", "1,5\tZoë", "\t表", "2\tc"])).encode(encoding)
    assert_reads(table, [1.5, nan, 2], "Größe")
    assert_reads(table, [1.5, nan, 2], "Größe", chunk=1, options=["--encoding", encoding])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Größe", "cp1252"), ("wartość", "cp1250"), ("Сумма", "cp1251"), ("統計量", "cp932")],
)
def test_a_name_in_a_code_page(name, encoding):
    assert_reads(f"id;{name}\n{name};1,5\nb;2\n".encode(encoding), [1.5, 2], name)


@pytest.mark.parametrize("encoding", ["mac-roman", "cp850"])
def test_a_misread_header_is_shown_and_other_names_are_still_found(encoding):
    table = "Größe;T\n1,5;1\n2;3\n".encode(encoding)
    status, lines, error = run(table, ["sf", "--column", "Größe"])
    assert (status, lines) == (2, [])
    assert re.search("line 1 has 'Gr.*', 'T'; .*--encoding", error)
    assert_reads(table, [1.5, 2], "Größe", options=["--encoding", encoding])
    assert_reads(table, [1, 3])


def test_utf8_may_follow_a_first_chunk_of_ascii():
    assert_reads("Results\nid;Größe\na;1,5\n", [1.5], "Größe", chunk=8)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ("p value\n1.5\n", "p value"),
        ("T, adjusted\n1,5\n", "T, adjusted"),
        ('id,"p\nvalue"\na,1.5\n', "p value"),
        ("id,Cafe\u0301\na,1.5\n", "Café"),
        ("id,Café\na,1.5\n", "Caf\udcc3\udca9"),  # as an ASCII locale passes it
        (",0\n0,1.5\n", "0"),
    ],
)
def test_names(table, name):
    assert_reads(table, [1.5], name)


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("id;T\na;1,234\n", [1.234]),
        ("id;T\na;1.234\n", [1.234]),
        ("id\tT\na\t1,234\nb\t0,567\n", [1.234, 0.567]),
        ("n\tT\n0,5\t1,234\n", [1.234]),
        ('id,T\na,"1,5e-01"\n', [0.15]),
        ("id,T\na,Inf\nb,-1\nc,3/4\n", [math.inf, -1, 0.75]),
        ("id,T\n", []),
        ("flag,T\nT,NA\n1,2\n", [nan, 2]),
        ('T,note; misc\n"1,5",a\n', [1.5]),
        ("T\n\n1\n", [nan, 1]),
        ("T,,\n,T,n\n0,,7\n", [nan]),
    ],
)
def test_numbers(table, values):
    assert_reads(table, values)


@given(
    rows=st.lists(
        st.tuples(st.text('a1 ,;|\t"\n', max_size=4), st.just(nan) | st.floats(0.2, 0.99)),
        min_size=1,
        max_size=15,
    ),
    columns=st.sampled_from([["T"], ["id", "T"], ["T", "id"]]),
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    index=st.booleans(),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_pandas_saves(rows, columns, sep, decimal, index, quoting):
    frame = pd.DataFrame(rows, columns=["id", "T"])
    table = frame[columns].to_csv(sep=sep, decimal=decimal, index=index, quoting=quoting)
    assert_reads(table, frame["T"])
    assert_reads(table, frame["T"], options=["--sep", sep, "--decimal", decimal])


@pytest.mark.parametrize(
    ("table", "good", "message"),
    [
        ("", 0, "the input has no header"),
        ("Title\nid,stat\na,1\n", 0, "named 'T' in the first 100 lines; line 2 has 'id', 'stat'"),
        ("note\n" * 100 + "T\n1\n", 0, "no column is named 'T' in the first 100 lines"),
        (("x" * 60_000 + "\n") * 2 + "T\n1\n", 0, "no column is named 'T'"),
        ("mean T\n1.5\n", 0, "no column is named 'T'"),
        ("id;mean, T\n1;1,5\n", 0, "no column is named 'T'"),
        ("T, adjusted;n\n1,5;7\n", 0, "no column is named 'T'"),
        (b"id,\xe9\na,1\n", 0, "give the file's encoding with --encoding"),
        (" T nn\n10  5\n11  6\n", 0, "line 1: the table is ambiguous"),
        ("T,T\n1,2\n", 0, "line 1: 2 columns are named 'T'"),
        ("id,T\na,1,5\nb,2,5\n", 0, "line 2: 'a,1,5' has 3 cells"),
        ('"id","T"\n"a",1,5\n"b",2,5\n', 0, "has 3 cells"),
        ("id,T,note\na,1,5,\n", 0, "has 4 cells"),
        ("date,T,note\n01.02.2020,1,5,\n02.02.2020,2,5,\n", 0, "has 4 cells"),
        ("name,n,T,note\nJones,1,2.0,ok\nSmith, J,2,1.5,\n", 1, "line 3: 'Smith,J,2,1.5,' has 5"),
        ("T;n\n1;7;\n2;8;3\n2;9;\n", 1, "line 3: '2;8;3' has 3 cells"),
        ("T;n\n1;7;3\n1;8;3\n", 0, "has 3 cells"),
        ("T n who\n1 7 A B\n2 8 C D\n", 0, "has 4 cells"),
        ("T,n\n1,7\nSource: trial\n", 1, "line 3: 'Source: trial' has 1 cell"),
        ("id,T\na,1\nid,T\nb,2\n", 1, "line 3: it repeats the header"),
        ("id,T\n,mm\na,1\n", 0, "line 2: 'mm' is not a number: if this row holds units"),
        ('id,T\n"a\nb",1\nc,#DIV/0!\n', 1, "line 4: '#DIV/0!' is not a number: it is a spread"),
        ("id,T\na,1_5\n", 0, "it has an underscore"),
        ("id;T\na;1.234,5\n", 0, "it has a thousands separator"),
        ('id,T\na,"1,234"\n', 0, "line 2: '1,234' is ambiguous"),
        ("id\tT\na\t1,234\n", 0, "'1,234' is ambiguous"),
        ("id;T\na;1.234\nb;0,5\n", 0, "'1.234' is ambiguous"),
        ("n;T\n0,5;1.234\n", 0, "'1.234' is ambiguous"),
        ("n;T\n0.5;1,234\n", 0, "'1,234' is ambiguous"),
        ("id;T\na;1.5\nb;2,5\n", 1, "line 3: '2,5' has a decimal comma, but other numbers"),
        ("T\n" + "1.234\n" * 300 + "2,5\n", 300, "line 302: '2,5' has a decimal comma"),
        ('id,T\na,1\n"b,2\nc,3\n', 1, "line 3: a quote is never closed"),
        ('id,T\na,"1"5\n', 0, "line 2: a quote is never closed, or text follows it"),
        ('id,T\n"' + "a,1\n" * 40_000, 0, "line 2: a quote is never closed, or a cell is over"),
        (b"PK\x03\x04\x14\x00", 0, "save the sheet as CSV"),
        (gzip.compress(b"id,T\na,1.5\nb,2\nc,3\n", mtime=0), 0, "looks like application/gzip"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_what_is_ambiguous_or_wrong_gets_its_cause(table, good, message):
    status, lines, error = run(table, ["sf", "--column", "T"])
    assert (status, len(lines), error.count("\n")) == (2, good, 1)
    assert message in error


@pytest.mark.parametrize("batch", [1, 2, 100])
@pytest.mark.parametrize("digits", [[], ["--digits", "5"]])
def test_a_bad_value_after_missing_ones(monkeypatch, batch, digits):
    monkeypatch.setattr(_column, "_ROWS_PER_BATCH", batch)
    table = "id;p\na;\nb;0,05\nc;NA\nd;1,5\ne;x\n"
    status, lines, error = run(table, ["isf", "-", "--column", "p", *digits])
    assert (status, [line[:5] for line in lines]) == (2, ["nan", "1.462", "nan"])
    assert "line 5: p must be between 0 and 1" in error


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(_column, "_ROWS_PER_BATCH", 100)
    monkeypatch.setattr(_input, "_CHUNK", 1000)

    def peak(rows):
        data = io.BytesIO(b"id,T\n" + b"a,1.5\n" * rows)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(data))
        tracemalloc.start()
        try:
            batches = _column.column_batches("T", marks=Marks(), encoding="utf-8")
            assert sum(len(batch.texts) for batch in batches) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) < peak(1000) + 50_000


def test_the_piped_examples_in_the_manual():
    page = (ROOT / "docs" / "cli.md").read_text("utf-8")
    examples = re.findall(r"^\$ printf '(.*)' \| bbcm (.*)\n((?:[^$`].*\n)*)", page, re.MULTILINE)
    assert len(examples) == page.count("| bbcm ") > 0
    for text, arguments, expected in examples:
        _, lines, error = run(text.replace("\\n", "\n"), shlex.split(arguments))
        assert [*lines, *error.splitlines()] == expected.splitlines()


def test_a_file_is_read_like_standard_input(tmp_path):
    table = "id;T\na;1,5\nb;\n".encode("utf-16")
    (path := tmp_path / "my results.csv").write_bytes(table)
    piped = run(table, ["sf", "--column", "T"])
    assert piped == (0, [repr(float(bbcm.sf(1.5))), "nan"], "")
    assert run("", ["sf", "--column", "T", str(path)]) == piped
    assert run("", ["sf", str(path), "--column", "T"]) == piped


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["absent.csv"], "cannot read the file 'absent.csv': No such file"),
        (["."], "cannot read the file '.'"),
        (["a.csv", "b.csv"], "--column reads one file, got 2 arguments"),
    ],
)
def test_a_file_that_cannot_be_read(files, message):
    status, lines, error = run("T\n1\n", ["sf", "--column", "T", *files])
    assert (status, lines) == (2, [])
    assert message in error


@pytest.mark.parametrize(
    ("table", "values", "note"),
    [
        (
            "id\tT\tse\n1\t1.25\t0.5\tok\n2\t2\t0.6\tok\n",
            [0.5, 0.6],
            "is taken for a row name",
        ),
        ("T\tnote\n1\t1.5\t\n2\t2.5\t\n3\t0.5\t\n", [1, 2, 3], "if its first is a row name"),
        ('"T"\t"se"\n"3"\t1.5\t\n"1"\t2\t\n', [3, 1], "if its first is a row name"),
        ("# T se\n1 0.5 7\n", [0.5], "if it marks a comment"),
        (",Results\nsite,T\nnorth,\nsouth,2\n", [nan, 2], "line 3 has no values"),
        ("stat,max\nname,T\nsite,\na,1.5\n", [nan, 1.5], "line 3 has no values, and gets nan"),
    ],
)
def test_a_guess_gets_a_note(table, values, note):
    status, lines, error = run(table, ["sf", "--column", "T"])
    assert (status, lines) == (0, [repr(float(bbcm.sf(value))) for value in values])
    assert (error[:12], error.count("\n")) == ("bbcm: note: ", 1)
    assert note in error


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("keys", [["site"], ["site", "year"]])
@pytest.mark.parametrize("summaries", [["max"], ["min", "max"]])
def test_pandas_names_its_index_in_a_row_of_its_own(sep, keys, summaries):
    frame = pd.DataFrame({"site": list("abbc"), "year": 2020, "T": [nan, 1, 1.5, 2]})
    grouped = frame.groupby(keys).agg({"T": summaries})
    for table in (grouped, grouped.reset_index(), grouped.reset_index(drop=True)):
        assert_reads(table.to_csv(sep=sep), [nan, 1.5, 2], "max")


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ", "])
@pytest.mark.parametrize("between", [" ", ",", ", ", "\t"])
@pytest.mark.parametrize("style", ["%.18e", "%8.2f"])
@pytest.mark.parametrize("names", [["T"], ["T", "se"], ["n", "T", "se"]])
def test_whatever_savetxt_saves(delimiter, between, style, names):
    columns, file = {"T": [1.5, nan, 2], "se": [0.5, 0.25, 0.75], "n": [7, 8, 9]}, io.StringIO()
    table, header = np.transpose([columns[name] for name in names]), between.join(names)
    np.savetxt(file, table, style, delimiter, header=f"The results\n{header}")
    for name in names:
        assert_reads(file.getvalue(), columns[name], name)
        sep = "spaces" if delimiter == " " else delimiter[0]
        assert_reads(file.getvalue(), columns[name], name, options=["--sep", sep])


@pytest.mark.parametrize("rows", ["n,200\nT,1.5\n", "T,1.5\nn,200\n", "T,high\n"])
def test_a_row_of_data_is_not_taken_for_the_header(rows):
    status, out, message = run(f"stat,value\n{rows}", ["sf", "--column", "T"])
    assert (status, out) == (2, [])
    assert "line 1 has 'stat', 'value'" in message


@pytest.mark.parametrize(
    ("table", "advice", "options", "values"),
    [
        ('id,T\na,"1,234"\n', "--decimal comma", "--decimal comma", [1.234]),
        ('id,T\na,"1,234"\n', "--decimal comma", "--sep , --decimal ,", [1.234]),
        ("id\tT\na\t1,234\n", "--decimal comma", r"--sep '\t' --decimal ,", [1.234]),
        ("n;T\n0,5;1.234\n", "--decimal point", "--decimal .", [1.234]),
        ("T,n\n1,7,\n2,8,\n", "--decimal point", "--decimal point", [1, 2]),
        ('"T","n"\n"a",1,7\n"b",2,8\n', "--decimal point", "--decimal Point", [1, 2]),
        (" T nn\n10  5\n11  6\n", "--sep spaces", "--sep spaces", [10, 11]),
        (" T nn\n10  5\n11  6\n", "--sep spaces", "--sep '   '", [10, 11]),
        (" T nn\n10  5\n11  6\n", "--sep space ", "--sep space", [nan, nan]),
        (" T nn\n10  5\n11  6\n", "--sep space ", "--sep ' '", [nan, nan]),
        ("a;b,T\n1;2,3\n", "--sep", "--sep comma", [3]),
        ("id:T\na:1,5\n", "--sep", "--sep :", [1.5]),
        ("# n:T\n7:1.5\n", "--sep", "--sep :", [1.5]),
        ("T;a,b\tc\n1;2\t3\n", "--sep", "--sep semicolon", [1]),
    ],
)
def test_an_ambiguous_table_is_told_the_option_that_reads_it(table, advice, options, values):
    status, lines, error = run(table, ["sf", "--column", "T"])
    assert (status, lines) == (2, [])
    assert advice in error
    assert_reads(table, values, options=shlex.split(options))


@pytest.mark.parametrize(
    ("table", "options", "good", "message"),
    [
        ("id;T\na;1,234\n", "--decimal .", 0, "line 2: '1,234' has a comma, but --decimal is po"),
        ("id;T\na;1.234\n", "--decimal ,", 0, "line 2: '1.234' has a point, but --decimal is co"),
        ("T\n2\n0,5\n", "--decimal .", 1, "line 3: '0,5' has a comma"),
        ("T\n1,234.5\n", "--decimal .", 0, "it has a thousands separator"),
        ("T\n1.234,5\n", "--decimal ,", 0, "it has a thousands separator"),
        ("T\n1,5\n", "--sep , --decimal ,", 0, "put quotes around any cell with ','"),
        ("T,note\n1,5,\n2.5,a\n", "--sep , --decimal ,", 0, "'1,5,' has 3 cells"),
        ('"T"\n"a",1,5\n', "--sep , --decimal ,", 0, "has 3 cells"),
        ("id;T\na;1\n", "--sep tab", 0, "line 1 has 'id;T'; if the table is split"),
        ("id  T  n\na   1 22\n", "--sep space", 0, "line 1: with --sep space, a spare space"),
        ("id T\na 1\nb c 2\n", "--sep space", 1, "line 3: 'b c 2' has 3 cells"),
        ("id  T\na   1\nb\n", "--sep spaces", 1, "line 3: 'b' has 1 cell"),
    ],
)
def test_a_table_that_belies_the_options(table, options, good, message):
    status, lines, error = run(table, ["sf", "--column", "T", *shlex.split(options)])
    assert (status, len(lines)) == (2, good)
    assert message in error


def test_a_short_row_may_have_been_split_wrongly():
    assert "give --sep" in run("T;n\n1,7\n", ["sf", "--column", "T"])[2]
    assert "--sep" not in run("T;n\n1,7\n", ["sf", "--column", "T", "--sep", ";"])[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *((["--sep", sep], "--sep: expected comma, ") for sep in ("", ";;", r"\s+", "t", "\n")),
        *((["--sep", sep], "cannot separate cells") for sep in '"+-./'),
        *((["--decimal", mark], "--decimal: expected point or") for mark in ("", ";", ".,", "3")),
        *((["--encoding", name], "--encoding: expected an") for name in ("", "utf-9", "hex")),
        (["--sep", ";", "-"], "--sep describes a table with a header, so it needs --column"),
        (["--decimal", ",", "1,234"], "--decimal describes a table"),
    ],
)
def test_bad_options(arguments, message):
    status, lines, error = run("1\n", ["sf", *arguments])
    assert (status, lines, error.count("\n")) == (2, [], 1)
    assert message in error


@pytest.mark.parametrize("digits", [["--di", "4"], ["--di=4"]])
def test_abbreviations(digits):
    assert run("T\n1,5\n", ["sf", "--c", "T", "--de", ",", *digits]) == (0, ["0.04029"], "")
