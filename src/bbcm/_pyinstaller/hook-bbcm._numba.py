"""Numba is large, so it goes into a frozen program only if something else imports it."""

excludedimports = ["llvmlite", "numba"]
