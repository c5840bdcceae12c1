import io
import os
import shutil
import subprocess
import sys
import sysconfig
from decimal import Context, Decimal

import pytest
from support import reference, run_python
from table_specs import PDF_IS_ONE

import bbcm
from bbcm.cli import _input, main


def lines(capsys, command):
    assert main(command.split()) == 0
    printed = capsys.readouterr()
    assert printed.err == ""
    return printed.out.splitlines()


def rounded(text, digits):
    return Context(prec=digits).create_decimal(text)


@pytest.mark.parametrize("name", ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"])
def test_doubles(capsys, name):
    assert list(map(float, lines(capsys, f"{name} 0.3 3/4"))) == list(
        getattr(bbcm, name)([0.3, 0.75])
    )


@pytest.mark.parametrize("name", ["cdf", "sf", "pdf"])
@pytest.mark.parametrize("digits", [1, 2, 9, 57])
def test_digits_are_correctly_rounded(capsys, name, digits):
    rows = reference("law_110_digits")
    texts = lines(capsys, f"{name} {' '.join(row['x'] for row in rows)} --digits {digits}")
    assert list(map(Decimal, texts)) == [rounded(row[name], digits) for row in rows]
    assert all(len(Decimal(text).as_tuple().digits) == digits for text in texts)


@pytest.mark.parametrize("name", ["ppf", "isf"])
@pytest.mark.parametrize(
    "p", ["0.9999999999999999", "0.99999", "0." + "9" * 40, "999999999999/1000000000000", "3e-324"]
)
def test_a_probability_is_an_exact_decimal(capsys, name, p):
    expected = float(getattr(bbcm.certified, name)(p))
    assert float(*lines(capsys, f"{name} {p}")) == pytest.approx(expected, rel=4e-16, abs=0)


def test_ends_and_far_tails(capsys):
    assert lines(capsys, "cdf -1e-3 -inf inf") == ["0.0", "0.0", "1.0"]
    assert lines(capsys, "cdf 0.01 0 --digits 3") == ["1.37e-20700", "0"]
    assert lines(capsys, "isf 0 1e-999999999 --digits 3") == ["inf", "3.39e+04"]


@pytest.mark.parametrize(
    ("command", "header", "name"),
    [("table", "x,cdf", "paper_cdf"), ("table --quantiles", "alpha,quantile", "paper_quantiles")],
)
def test_the_papers_tables(capsys, command, header, name):
    first, *rows = lines(capsys, command)
    assert first == header
    expected = [(row[header.split(",")[0]], rounded(row["true"], 12)) for row in reference(name)]
    assert [(x, Decimal(value)) for x, value in (row.split(",") for row in rows)] == expected


def test_a_chosen_grid(capsys):
    table = lines(capsys, "table --start 1 --stop 2.2 --step 0.5 --digits 3")
    assert table == ["x,cdf", "1.0,0.561", "1.5,0.960", "2.0,0.999"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("mean 1", "invalid choice"),
        ("cdf", "required"),
        ("cdf 1 x", "'x' is not a number"),
        ("cdf nan", "'nan' is not a number"),
        ("cdf 1 x --digits 5", "'x' is not a number"),
        ("cdf 1/0", "divides by zero"),
        ("cdf 0/0 --digits 5", "divides by zero"),
        ("cdf 1e99999999999999999999 --digits 5", "too many digits"),
        ("cdf 1 --digits 1_5", "expected a whole number"),
        ("table --start 1_5 --stop 16", "--start must be a decimal"),
        ("table --step 0.0_1", "--step must be a decimal"),
        ("cdf --column=", "needs the name of a column"),
        ("cdf 1 -", "the only VALUE"),
        ("ppf 2", "between 0 and 1"),
        ("isf 1e-400", "add --digits"),
        ("cdf 1 --digits 0", "--digits must be between 1 and 1,000"),
        ("table --step 0", "--step must be positive"),
        ("table --step 1e-30", "the limit is 1,000,000"),
        ("table --start 3", "--stop must be at least"),
        ("table --stop inf", "--stop must be a decimal"),
        ("table --quantiles --stop 2", "between 0 and 1"),
    ],
)
def test_bad_input_gets_one_line(capsys, command, message):
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out, printed.err.count("\n")) == (2, "", 1)
    assert message in printed.err


@pytest.mark.parametrize("command", ["sf", "isf", "sf --digits 5"])
@pytest.mark.parametrize("text", ["1_5", "0.1_5", "1e-1_0", "1/1_0", "_1", "1_"])
def test_an_underscore_is_not_part_of_a_number(capsys, command, text):
    with pytest.raises(SystemExit):
        main([*command.split(), "0.5", text])
    assert f"{text!r} is not a number: it has an underscore" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["", "sf", "isf", "table"])
def test_help(capsys, command):
    with pytest.raises(SystemExit) as stop:
        main([*command.split(), "--help"])
    assert stop.value.code == 0
    assert "--digits" in capsys.readouterr().out


def test_python_dash_m():
    assert run_python("-m", "bbcm", "--version").stdout == f"bbcm {bbcm.__version__}\n"


@pytest.mark.parametrize("count", [1, 10_000])
def test_a_closed_pipe_is_quiet(count):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "bbcm", "cdf", *["1"] * count]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is full")
def test_a_full_disk_gets_one_line():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "bbcm", "cdf", "1"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1)


def test_a_terminal_shows_progress():
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    if hasattr(termios, "tcsetwinsize"):
        termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "bbcm", "table", "--step", "0.0001", "--digits", "400"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal) as child:
        os.close(terminal)
        try:
            assert b"%" in os.read(screen, 1000)
        finally:
            child.kill()
            os.close(screen)


@pytest.mark.parametrize("name", ["logcdf", "logsf", "logpdf"])
def test_logarithms_to_many_digits(capsys, name):
    rows = reference("law")[::9]
    texts = lines(
        capsys, f"{name} {' '.join(str(Decimal(float(row['x']))) for row in rows)} --digits 18"
    )
    assert list(map(Decimal, texts)) == [rounded(row[name], 18) for row in rows]


def test_logarithms_at_the_ends_and_at_a_zero(capsys):
    assert lines(capsys, "logcdf 0 inf 30 --digits 3") == ["-inf", "0", "-7.45e-782"]
    assert lines(capsys, f"logpdf {Decimal(PDF_IS_ONE[0])} --digits 5") == ["-2.2053e-16"]


@pytest.mark.parametrize(
    "command", ["sf 1 30 40", "cdf 1e-400", "pdf 0.075", "logcdf 30", "logsf 1e200"]
)
def test_a_result_beyond_the_doubles_says_how_to_get_its_digits(capsys, command):
    assert main(command.split()) == 0
    printed = capsys.readouterr()
    assert printed.out.count("\n") == command.count(" ")
    assert printed.err.count("\n") == printed.err.count("--digits") == 1


def test_the_bare_command_shows_its_usage(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["bbcm"])
    monkeypatch.setenv("NO_COLOR", "1")
    with pytest.raises(SystemExit) as stop:
        main()
    usage = capsys.readouterr().err
    assert (stop.value.code, usage[:11], "logsf" in usage) == (2, "usage: bbcm", True)


@pytest.mark.parametrize("options", [["-m", "bbcm"], ["-mbbcm"], None])
def test_a_bad_kernel_gets_one_line(options):
    script = shutil.which("bbcm", path=sysconfig.get_path("scripts"))
    command = [*([sys.executable, *options] if options else [script]), "sf", "1"]
    environment = os.environ | {"BBCM_KERNEL": "gpu"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("bbcm: error: BBCM_KERNEL must be one of")


def feed(monkeypatch, data, chunk):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    monkeypatch.setattr(_input, "_CHUNK", chunk)


@pytest.mark.parametrize("command", ["sf", "isf", "logpdf --digits 20"])
@pytest.mark.parametrize("chunk", [12, 1000])
@pytest.mark.parametrize(
    "data",
    [
        b"0.3\n3/4\n0.99\n",
        b"\xef\xbb\xbf0.3\r\n\r\n \t3/4 \r\n\xef\xbb\xbf9.9E-1",
        b'"0.3"\n"3/4"\n0.99\n',
        b"0.3\r3/4\r0.99\r",
        "0.3\r\n3/4\r\n0.99\r\n".encode("utf-16"),
        "0.3\n3/4\n0.99\n".encode("utf-16-le"),
        "0.3\n3/4\n0.99\n".encode("utf-16-be"),
        "0.3\n3/4\xa0\n0.99".encode("utf-32"),
        "0.3\xa0\n3/4\n0.99".encode("cp1252"),
    ],
)
def test_standard_input_is_read_like_arguments(capsys, monkeypatch, command, chunk, data):
    feed(monkeypatch, data, chunk)
    assert lines(capsys, f"{command} -") == lines(capsys, f"{command} 0.3 3/4 0.99")


@pytest.mark.parametrize("digits", [[], ["--digits", "5"]])
@pytest.mark.parametrize("chunk", [3, 1000])
@pytest.mark.parametrize(
    ("data", "good", "message"),
    [
        (b"\np-value\n0.5\n", 0, "line 2: 'p-value' is not a number: it looks like a header"),
        (b"0.5\r\n\r\n0,5\r\n", 1, "line 3: '0,5' is not a number: it has a decimal comma"),
        (b"0.5\n0.5;7\n", 1, "line 2: '0.5;7' is not a number: it has more than one column"),
        (b"0.5\nnan\n", 1, "line 2: 'nan' is not a number: it is a missing value"),
        (b"'0.5'\n", 0, "in quotes"),
        (b'"0.5"\n""\n', 1, "line 2: '\"\"' is not a number: it is a missing value"),
        (b"0.5\n" * 300 + b"0.5\xa0\n", 300, "could not be read as text"),
        (b"0.5\n" * 300 + b"0.1\x005\n", 300, "could not be read as text"),
        (b"0.5\n0.1_5\n", 1, "line 2: '0.1_5' is not a number: it has an underscore"),
        (b"0.5\n1.5\nx\n", 1, "line 2: p must be between 0 and 1"),
        (b"0.5\n<0.01\n", 1, "line 2: "),
    ],
)
def test_a_bad_line_gets_its_number_and_cause(
    capsys, monkeypatch, digits, chunk, data, good, message
):
    feed(monkeypatch, data, chunk)
    with pytest.raises(SystemExit) as stop:
        main(["isf", "-", *digits])
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out.count("\n"), printed.err.count("\n")) == (2, good, 1)
    assert message in printed.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[
            (error, "a spreadsheet's error value")
            for error in ("#DIV/0!", "#VALUE!", "#NAME?", "#ZAHL!", "#NV", "####", "Err:502")
        ],
        *[(missing, "a missing value") for missing in ("NA", "#N/A", "NULL", "<NA>", ".")],
        *[(header, "a header") for header in ("T", "x1", '"","T"', "p value", "id;T")],
        ("p < 0.01", "a bound"),
        ("5%", "a percentage"),
        ("\u22121.5", "a typeset minus sign"),
        ("\uff11\uff0e\uff15", "full-width"),
        ("1,234.5", "a thousands separator"),
        ("2024-01-31", "a date"),
        ("Smith,1.5", "more than one column"),
        ("about 1.5", "expected one such as"),
        ("```csv", "expected one such as"),
        ("$1.5", "expected one such as"),
    ],
)
def test_only_a_header_is_called_a_header(capsys, monkeypatch, text, cause):
    feed(monkeypatch, text.encode(), 1000)
    with pytest.raises(SystemExit):
        main(["sf", "-"])
    assert cause in capsys.readouterr().err.partition("is not a number: ")[2]


def test_a_line_too_short_to_show_its_encoding(capsys, monkeypatch):
    feed(monkeypatch, b"1\0\n\0", 1000)
    with pytest.raises(SystemExit):
        main(["sf", "-"])
    assert "give --encoding" in capsys.readouterr().err
    feed(monkeypatch, b"1\0\n\0", 1000)
    assert lines(capsys, "sf - --encoding utf-16-le") == lines(capsys, "sf 1")


def test_chardet_is_loaded_only_to_read_text():
    program = "import sys, bbcm.cli; bbcm.cli.main(['cdf', '0']); print('chardet' in sys.modules)"
    assert run_python("-c", program).stdout.split() == ["0.0", "False"]


def test_input_that_is_empty_or_has_no_lines(capsys, monkeypatch):
    feed(monkeypatch, b"", 1000)
    assert lines(capsys, "sf -") == []
    feed(monkeypatch, b"1" * 10**7, 10**5)
    with pytest.raises(SystemExit):
        main(["sf", "-"])
    assert "line 1: it is over 1,000,000 characters" in capsys.readouterr().err


def test_a_line_is_answered_before_the_next_comes():
    command = [sys.executable, "-m", "bbcm", "cdf", "-"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        for x in (1, 2):
            print(x, file=child.stdin, flush=True)
            assert float(child.stdout.readline()) == bbcm.cdf(x)
    assert child.returncode == 0
