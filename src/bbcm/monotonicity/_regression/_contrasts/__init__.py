"""Means of blocks of rows, with local variances: for the scan by contrasts, and for the band."""
