"""Reads an Arrow array, chunked array or table."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from bbcm.monotonicity._inputs import _numpy
from bbcm.monotonicity._inputs._assembly import categorical, side_by_side
from bbcm.monotonicity._inputs._column import Column


def read(values: Any, name: str) -> Column:
    arrow = sys.modules["pyarrow"]
    if isinstance(values, (arrow.Table, arrow.RecordBatch)):
        return side_by_side([read(column, name) for column in values.columns])
    if isinstance(values, arrow.ChunkedArray):
        values = _in_one_piece(values, name)
    if not isinstance(values, arrow.Array):
        return _numpy.read(values, name)
    if arrow.types.is_dictionary(values.type):
        values = _with_distinct_levels(values)
        codes = values.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        levels = np.array(values.dictionary.to_pylist(), object) if values.type.ordered else None
        return categorical(read(values.dictionary, name), codes, levels, name)
    if arrow.types.is_integer(values.type):  # NumPy would turn them into floats, beside a null
        filled = Column(values.fill_null(0).to_numpy())
        return filled.also_missing(values.is_null().to_numpy(zero_copy_only=False))
    column = _numpy.read(values.to_numpy(zero_copy_only=False), name)
    return column._replace(zone=getattr(values.type, "tz", None) or "")


def _with_distinct_levels(array: Any) -> Any:
    """A dictionary may repeat a value, or hold a null. Here it does neither."""
    encoded, make = array.dictionary.dictionary_encode(), type(array).from_arrays
    return make(encoded.indices.take(array.indices), encoded.dictionary, ordered=array.type.ordered)


def _in_one_piece(chunked: Any, name: str) -> Any:
    """The chunks as one array.

    Each chunk has a dictionary of its own, and Arrow would merge them in order of appearance.
    """
    arrow = sys.modules["pyarrow"]
    if not arrow.types.is_dictionary(chunked.type) or not chunked.num_chunks:
        return chunked.combine_chunks()
    chunked = arrow.chunked_array(list(map(_with_distinct_levels, chunked.chunks)))
    if not chunked.type.ordered:
        return chunked.combine_chunks()
    longest = max((chunk.dictionary for chunk in chunked.chunks), key=len)
    ranks = {level: rank for rank, level in enumerate(longest.to_pylist())}
    codes = []
    for chunk in chunked.chunks:
        places = [ranks.get(level, -1) for level in chunk.dictionary.to_pylist()]
        if -1 in places or places != sorted(places):
            raise ValueError(f"{name} has chunks whose ordered levels differ; give them one order")
        codes.append(arrow.array(places, arrow.int64()).take(chunk.indices))
    return arrow.DictionaryArray.from_arrays(arrow.concat_arrays(codes), longest, ordered=True)
