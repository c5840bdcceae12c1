"""The committed tables, read from the C files that the kernels are built from."""

from __future__ import annotations

import functools
import math
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

KERNELS = Path(__file__).resolve().parents[2] / "src" / "bbcm" / "_kernels"
COEFFICIENTS = 12


class Row(NamedTuple):
    coefficients: list[float]
    head: list[float]  # of four numbers
    centre: float
    half: float


@dataclass(frozen=True)
class Table:
    name: str
    low: float
    high: float
    shift: float
    split: int
    parts: list[list[Row]]  # quantile_centre has two

    @property
    def last_inside(self) -> float:
        return self.high * (1 - 2.0**-53)

    @property
    def under_first(self) -> float:
        return self.low * (1 - 2.0**-40)

    @property
    def slack(self) -> float:
        """How far outside its row an x can be, where x - shift is rounded."""
        is_exact = 0 <= self.shift <= self.low and self.shift % math.ulp(self.high) == 0
        return 0 if is_exact else math.ulp(self.high - self.shift)

    def index(self, held: float) -> int:
        """As `locate_at` finds it. -1 and the count of rows are the OUTSIDE rows."""
        drop = 52 - self.split
        return (to_bits(held - self.shift) >> drop) - (to_bits(self.low - self.shift) >> drop)


def to_bits(x: float) -> int:
    return struct.unpack("<Q", struct.pack("<d", x))[0]


def from_bits(bits: int) -> float:
    return struct.unpack("<d", struct.pack("<Q", bits))[0]


def _text(name: str) -> str:
    return re.sub(r"/\*.*?\*/", "", (KERNELS / "tables" / f"{name}.h").read_text(), flags=re.S)


def _numbers(text: str) -> list[float]:
    return [float.fromhex(number) for number in text.split(",")]


@functools.cache
def constant(name: str) -> float:
    [text] = re.findall(rf"#define {name} (\S+)", _text("layout"))
    return float.fromhex(text) if text.startswith("0x") else int(text)


@functools.cache
def powers_of_two() -> list[list[float]]:
    return [_numbers(pair) for pair in re.findall(r"\{([^{}]+)\},", _text("exp2"))]


@functools.cache
def table(name: str) -> Table:
    [fields] = re.findall(rf"TABLE table {name} = \{{\s*bbcm_{name},([^}}]+)\}}", _text("layout"))
    *ends, split, count = fields.split(",")
    low, high, shift = map(float.fromhex, ends)
    drop = 52 - int(split)
    first = to_bits(low - shift) >> drop
    edges = [from_bits((first + i) << drop) + shift for i in range(int(count) + 1)]
    pieces = _text(name).split("OUTSIDE,")
    if any("{{" in piece for piece in pieces[::2]) or (edges[0], edges[-1]) != (low, high):
        raise ValueError(f"the rows of {name} do not fill its range between two OUTSIDE rows")
    parts = []
    for piece in pieces[1::2]:
        lines = re.findall(r"\{\{([^{}]+)\}, \{\{([^{}]+)\}\}\},", piece)
        parts.append(
            [
                Row(
                    _numbers(coefficients),
                    [*_numbers(head), 0.0, 0.0, 0.0][:4],
                    (a + b) / 2,
                    (b - a) / 2,
                )
                for (coefficients, head), a, b in zip(lines, edges[:-1], edges[1:], strict=True)
            ]
        )
    return Table(name, low, high, shift, int(split), parts)


def single_range(name: str) -> tuple[float, float]:
    [ends] = re.findall(rf"single_table {name} = \{{\s*bbcm_{name},([^,]+,[^,]+),", _text("layout"))
    low, high = _numbers(ends)
    return low, high
