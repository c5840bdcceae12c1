/* Every kernel, for the target that defines LANES, TARGET and TARGET_NAME. */
#include "dispatch.h"

#include "convolution.h"
#include "law.h"
#include "quantile.h"
#include "scan.h"
#include "schur.h"
#include "sticks.h"

const bbcm_kernels TARGET = {
    .name = TARGET_NAME,
    .cdf = {cdf_array, cdf_singles},
    .sf = {sf_array, sf_singles},
    .pdf = {pdf_array, pdf_singles},
    .logcdf = {logcdf_array, logcdf_singles},
    .logsf = {logsf_array, logsf_singles},
    .logpdf = {logpdf_array, logpdf_singles},
    .ppf = {ppf_array, ppf_singles},
    .isf = {isf_array, isf_singles},
    .excursion_factors = excursion_factors,
    .break_sticks = break_sticks,
    .multiply_factors = multiply_factors,
    .drop_finished = drop_finished,
    .correlate = correlate,
    .dot = dot,
    .partial_autocorrelations = partial_autocorrelations,
    .thresholds_reached = thresholds_reached,
};
