"""What to report beside a seed."""

import numpy as np

from bbcm._dispatch import BUILD_NUMPY, kernel
from bbcm._naming import public

__version__ = "0.5.0"


@public("bbcm")
def versions() -> dict[str, str]:
    """Return the versions that a seeded result depends on.

    Returns
    -------
    dict
        "bbcm", "numpy" and "kernel"; and "numpy at build", the NumPy whose samplers were compiled
        into bbcm.

    Examples
    --------
    >>> list(versions())
    ['bbcm', 'numpy', 'numpy at build', 'kernel']
    """
    return {
        "bbcm": __version__,
        "numpy": np.__version__,
        "numpy at build": BUILD_NUMPY,
        "kernel": kernel(),
    }
