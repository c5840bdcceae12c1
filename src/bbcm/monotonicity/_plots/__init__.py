"""What `plot()` draws. matplotlib is imported only then."""

from bbcm.monotonicity._plots._axis import axes_or_new, set_title
from bbcm.monotonicity._plots._bins import MOST_UNBINNED, bin_edges, sandwich_errors
from bbcm.monotonicity._plots._curve import contrast_title, draw_band
from bbcm.monotonicity._plots._data import draw_data
from bbcm.monotonicity._plots._diagram import draw_diagram
