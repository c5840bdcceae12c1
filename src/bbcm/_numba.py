"""Teaches Numba the ufuncs. Numba finds this through its entry point; bbcm never imports it."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.np.numpy_support import as_dtype

import bbcm
from bbcm.cython_special import _AT, _FUNCTIONS

# By name, not by address, so that `cache=True` works in another process.
_at = types.ExternalFunction("bbcm_at", types.float64(types.voidptr, types.float64))


def register() -> None:
    for name, address in {"at": _AT, **_FUNCTIONS}.items():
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
        result = np.float32 if np.can_cast(as_dtype(item), np.float32) else np.float64

        def on_number(x: Any) -> Any:
            return result(_at(function(), np.float64(x)))

        def on_no_dimensions(x: Any) -> Any:
            return result(_at(function(), np.float64(x[()])))

        def on_array(x: Any) -> Any:
            values = np.empty(x.shape, result)
            for index in np.ndindex(x.shape):
                values[index] = _at(function(), np.float64(x[index]))
            return values

        return on_number if item is x else on_array if x.ndim else on_no_dimensions

    extending.overload(getattr(bbcm, name))(choose)
