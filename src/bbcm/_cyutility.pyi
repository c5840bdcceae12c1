"""Cython's support code, which all the compiled modules share."""
