/* Every kernel, for the target that defines LANES, TARGET and TARGET_NAME. */
#include "dispatch.h"

#include "convolution.h"
#include "law.h"
#include "quantile.h"
#include "sticks.h"

const bbcm_kernels TARGET = {
    .name = TARGET_NAME,
    .cdf = cdf_array,
    .sf = sf_array,
    .pdf = pdf_array,
    .logcdf = logcdf_array,
    .logsf = logsf_array,
    .logpdf = logpdf_array,
    .ppf = ppf_array,
    .isf = isf_array,
    .excursion_factors = excursion_factors,
    .break_sticks = break_sticks,
    .multiply_factors = multiply_factors,
    .drop_finished = drop_finished,
    .correlate = correlate,
    .dot = dot,
};
