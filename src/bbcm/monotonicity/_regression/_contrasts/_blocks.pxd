cdef struct Estimate:
    double mean, variance, freedom  # of a block's mean
    double own_variance, own_freedom  # the same, from the block's rows alone
    double size  # in observations
    # Where all nearby y are equal, the variance lacks this times the square of an unknown event.
    double grain, blindness
