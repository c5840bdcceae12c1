"""Measures false alarms and power, for docs/sizes.md: `make sizes`."""
