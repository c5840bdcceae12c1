"""Write src/bbcm/_kernels/tables/ from bbcm.certified: `make tables`, about three minutes."""

from __future__ import annotations

import argparse
import math
import re
import textwrap
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from flint import arb, ctx
from table_fit import LOW_BITS, PRECISION, Row, fit_rows
from table_specs import TABLES, Table

DIRECTORY = Path(__file__).resolve().parents[1] / "src" / "bbcm" / "_kernels" / "tables"
BANNER = "/* Written by tools/make_tables.py. Do not edit. */\n"
EXP_STEPS = 64


def hex_float(value: float) -> str:
    return re.sub(r"\.?0*p", "p", float(value).hex()) if value else "0"


def listed(values: Iterable[float]) -> str:
    return ", ".join(map(hex_float, values))


def row_line(row: Row) -> str:
    head = ", {{" + listed(row.head) + "}}" if row.head else ""
    return "    {{" + listed(row.coefficients) + "}" + head + "},\n"


def c_types(table: Table) -> tuple[str, str]:
    """Of the table, and of its rows."""
    return ("single_table", "single_row") if table.kind == "single" else ("table", "table_row")


def table_source(table: Table) -> str:
    parts = [fit_rows(table, function, table.intervals()) for function in table.functions]
    error = math.log2(max(row.error for rows in parts for row in rows))
    measure = "absolute" if table.kind in ("absolute", "exponent") else "relative"
    outside = "    OUTSIDE,\n" * (table.kind != "single")
    body = "".join(outside + "".join(map(row_line, rows)) + outside for rows in parts)
    return (
        f"{BANNER}/* {table.holds} on [{table.low:.10g}, {table.high:.10g}): "
        f"{sum(map(len, parts))} rows of degree {table.terms - 1}.\n"
        f"   Largest {measure} error at the rows' ends, in exact arithmetic: "
        f"2^{error:.1f} (measured). */\n"
        f"ALIGNED const {c_types(table)[1]} bbcm_{table.name}[] = {{\n{body}}};\n"
    )


def exp_source() -> str:
    with ctx.workprec(PRECISION):
        powers = [arb(2) ** (arb(j) / EXP_STEPS) for j in range(EXP_STEPS)]
        pairs = [(float(power), float(power - float(power))) for power in powers]
    body = "".join(f"    {{{listed(pair)}}},\n" for pair in pairs)
    return (
        f"{BANNER}/* 2^(j/{EXP_STEPS}) as a sum of two doubles. */\n"
        f"ALIGNED const double bbcm_exp2[][2] = {{\n{body}}};\n"
    )


def set_bits_source() -> str:
    places = [[bit for bit in range(8) if byte >> bit & 1] for byte in range(256)]
    rows = "".join(f"    {{{', '.join(map(str, each or [0]))}}},\n" for each in places)
    counts = textwrap.indent(textwrap.fill(", ".join(str(len(p)) for p in places), 96), "    ")
    return (
        f"{BANNER}/* For each byte, the places of its set bits, and their count. */\n"
        f"ALIGNED const uint16_t bbcm_set_bits[][8] = {{\n{rows}}};\n"
        f"const uint8_t bbcm_bit_counts[] = {{\n{counts}\n}};\n"
    )


def layout_source() -> str:
    with ctx.workprec(PRECISION):
        ln2 = arb(2).log()
        high = float((ln2 * 2**36).floor()) / 2**36
        constants = {"LN2_HIGH": high, "LN2_LOW": float(ln2 - high), "LOG2_E": float(1 / ln2)}
    text = (
        f"{BANNER}\n/* LN2_HIGH has 36 bits: its product with an integer under 2^17 is exact. */\n"
    )
    text += "".join(f"#define {name} {hex_float(value)}\n" for name, value in constants.items())
    text += f"#define LOW_BITS {LOW_BITS}\n"
    text += f"#define EXP_STEPS {EXP_STEPS}\nSHARED const double bbcm_exp2[][2];\n"
    text += "SHARED const uint16_t bbcm_set_bits[][8];\nSHARED const uint8_t bbcm_bit_counts[];\n"
    for table in TABLES:
        numbers = listed((table.low, table.high, table.shift))
        table_type, row_type = c_types(table)
        text += (
            f"\nSHARED const {row_type} bbcm_{table.name}[];\n"
            f"TABLE {table_type} {table.name} = {{\n"
            f"    bbcm_{table.name}, {numbers}, {table.split}, {len(table.intervals())}}};\n"
        )
    return text


def index_source() -> str:
    names = ["exp2", "set_bits", *(table.name for table in TABLES)]
    return BANNER + "".join(f'#include "{name}.h"\n' for name in names)


def small_sources() -> dict[str, str]:
    """The files that need no fitting."""
    return {
        "exp2.h": exp_source(),
        "set_bits.h": set_bits_source(),
        "layout.h": layout_source(),
        "index.h": index_source(),
    }


def _write_table(name: str) -> str:
    table = next(table for table in TABLES if table.name == name)
    (DIRECTORY / f"{name}.h").write_text(table_source(table))
    return name


def main() -> None:
    names = [table.name for table in TABLES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="TABLE")
    chosen = parser.parse_args().only
    for name, text in small_sources().items():
        (DIRECTORY / name).write_text(text)
    with ProcessPoolExecutor() as pool:
        for name in pool.map(_write_table, chosen):
            print("wrote", name, flush=True)


if __name__ == "__main__":
    main()
