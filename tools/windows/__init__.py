"""Cross-builds bbcm for Windows, and tests it under Wine: `make windows-check`."""
