"""What `certified` and `stehfest` share: exact inputs, precision, and the transform."""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm._balls._inputs import (
        Many,
        Numbers,
        Scalar,
        Span,
        check_range,
        elementwise,
        read,
        shown,
    )
    from bbcm._balls._pickling import teach_pickle
    from bbcm._balls._precision import (
        LN2,
        MAX_DIGITS,
        bits_for,
        from_zero_to,
        log2,
        owns_precision,
        plus_minus,
        to_accuracy,
    )
    from bbcm._balls._transform import Transform

__all__ = [
    "LN2",
    "MAX_DIGITS",
    "Many",
    "Numbers",
    "Scalar",
    "Span",
    "Transform",
    "bits_for",
    "check_range",
    "elementwise",
    "from_zero_to",
    "log2",
    "owns_precision",
    "plus_minus",
    "read",
    "shown",
    "to_accuracy",
]

teach_pickle()
