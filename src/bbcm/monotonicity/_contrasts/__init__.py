"""Blocks of rows: the scan that compares their means, and the band that bounds them."""

from bbcm.monotonicity._contrasts._band_limits import is_share, limits_of
from bbcm.monotonicity._contrasts._scan import BoundedClusterBootstrap, scan_by_contrasts
