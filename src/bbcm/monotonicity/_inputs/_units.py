"""Puts an argument into the unit of the data, where both have one of astropy or pint."""

from __future__ import annotations

import sys
from typing import Any, Literal

import numpy as np

from bbcm._arguments import is_one_number, unwrapped
from bbcm.monotonicity._inputs._column import Column, has_unit
from bbcm.monotonicity._inputs._readers import numbers_column

# A width is a difference of the data, which on a scale such as Celsius's has no offset. A precision
# is the inverse square of one.
Meaning = Literal["value", "width", "precision"]


def in_unit_of(data: Column, argument: Any, name: str, meaning: Meaning) -> Any:
    """An argument's numbers in the data's unit. A column that was read is not read again."""
    if argument is None or (data.unit is None and type(argument) is np.ndarray):
        return argument
    if is_one := is_one_number(argument):
        argument = unwrapped(argument)
        if not hasattr(argument, "to"):
            return argument
        argument = np.atleast_1d(argument)
    column = numbers_column(argument, name)
    if data.unit is None and has_unit(column):
        raise TypeError(
            f"{name} is in {column.unit}, but the data have no unit; give them theirs, or "
            "pass plain numbers"
        )
    is_relative = meaning == "precision" and not has_unit(column)
    is_plain = data.unit is None or column.unit is None or is_relative
    if is_plain or str(column.unit) == str(data.unit):
        return column.values.item() if is_one else column
    try:
        values = _converted(column, data.unit, meaning)
    except (TypeError, ValueError, AttributeError):
        raise ValueError(
            f"{name} is in {column.unit}, which does not suit data in {data.unit}; "
            "pass plain numbers, in the unit of the data"
        ) from None
    converted = column._replace(values=values, unit=data.unit, precision=np.float64)
    return values.item() if is_one else converted


def _converted(column: Column, unit: Any, meaning: Meaning) -> Any:
    if meaning == "value":
        return _number(_quantity(column.values, column.unit).to(unit))
    if meaning == "width":
        ratio = _step(column.unit) / _step(unit)
    else:
        ratio = _quantity(1.0, column.unit) * _step(unit) ** 2
    return column.values * _number(ratio.to(""))


def _step(unit: Any) -> Any:
    if str(unit) == "deg_C":  # astropy does not know that its steps are kelvins
        unit = sys.modules["astropy.units"].K
    return _quantity(2.0, unit) - _quantity(1.0, unit)


def _quantity(values: Any, unit: Any) -> Any:
    return type(1 * unit)(values, unit)


def _number(quantity: Any) -> Any:
    return quantity.magnitude if hasattr(quantity, "magnitude") else quantity.value
