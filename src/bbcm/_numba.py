"""Teaches Numba the ufuncs. Numba finds this through its entry point; bbcm never imports it."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types

import bbcm
from bbcm.cython_special import _CALLERS, _FUNCTIONS

# Functions are called by name, not by address, so that `cache=True` works in another process.
_at = types.ExternalFunction("bbcm_at", types.float64(types.voidptr, types.float64))
_at_single = types.ExternalFunction("bbcm_at_single", types.float32(types.voidptr, types.float32))


def register() -> None:
    for name, address in {**_CALLERS, **_FUNCTIONS}.items():
        binding.add_symbol(f"bbcm_{name}", address)
    for name in _FUNCTIONS:
        _overload(name)


def _overload(name: str) -> None:
    def symbol(_: Any) -> Any:
        def generate(context: Any, builder: Any, *_: Any) -> Any:
            known = builder.module.globals.get(f"bbcm_{name}")
            return known or ir.GlobalVariable(builder.module, ir.IntType(8), f"bbcm_{name}")

        return types.voidptr(), generate

    function = extending.intrinsic(symbol)

    def choose(x: Any) -> Any:
        item = x.dtype if isinstance(x, types.Array) else x
        if not isinstance(item, (types.Float, types.Integer, types.Boolean)):
            return None
        is_single = item == types.float32
        number, at = (np.float32, _at_single) if is_single else (np.float64, _at)

        def on_number(x: Any) -> Any:
            return at(function(), number(x))

        def on_no_dimensions(x: Any) -> Any:
            return at(function(), number(x[()]))

        def on_array(x: Any) -> Any:
            values = np.empty(x.shape, number)
            for index in np.ndindex(x.shape):
                values[index] = at(function(), number(x[index]))
            return values

        return on_number if item is x else on_array if x.ndim else on_no_dimensions

    extending.overload(getattr(bbcm, name))(choose)
