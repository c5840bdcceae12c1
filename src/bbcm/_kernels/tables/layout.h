/* Written by tools/make_tables.py. Do not edit. */

/* LN2_HIGH has 36 bits: its product with an integer under 2^17 is exact. */
#define LN2_HIGH 0x1.62e42fefap-1
#define LN2_LOW 0x1.cf79abc9e3b3ap-40
#define LOG2_E 0x1.71547652b82fep+0
#define LOW_BITS 12
#define EXP_STEPS 64
SHARED const double bbcm_exp2[][2];
SHARED const uint16_t bbcm_set_bits[][8];
SHARED const uint8_t bbcm_bit_counts[];

SHARED const table_row bbcm_cdf_centre[];
TABLE table cdf_centre = {
    bbcm_cdf_centre, 0x1.1p-2, 0x1.2p+2, 0x1p-2, 6, 516};

SHARED const table_row bbcm_sf_centre[];
TABLE table sf_centre = {
    bbcm_sf_centre, 0x1.1p-2, 0x1.1p+2, -0x1.fp+2, 9, 255};

SHARED const table_row bbcm_pdf_centre[];
TABLE table pdf_centre = {
    bbcm_pdf_centre, 0x1.1p-2, 0x1.6p+1, 0x1p-2, 6, 464};

SHARED const table_row bbcm_logcdf_centre[];
TABLE table logcdf_centre = {
    bbcm_logcdf_centre, 0x1.1p-2, 0x1.2p+2, -0x1.fp+2, 9, 271};

SHARED const table_row bbcm_logsf_centre[];
TABLE table logsf_centre = {
    bbcm_logsf_centre, 0x1.1p-2, 0x1.1p+2, 0x1p-2, 6, 512};

SHARED const table_row bbcm_logpdf_centre[];
TABLE table logpdf_centre = {
    bbcm_logpdf_centre, 0x1.1p-2, 0x1.1p+2, 0, 6, 256};

SHARED const table_row bbcm_cdf_left[];
TABLE table cdf_left = {
    bbcm_cdf_left, 0x1.2p-4, 0x1.1p-2, 0, 7, 248};

SHARED const table_row bbcm_pdf_left[];
TABLE table pdf_left = {
    bbcm_pdf_left, 0x1.2p-4, 0x1.1p-2, 0, 7, 248};

SHARED const table_row bbcm_sf_right[];
TABLE table sf_right = {
    bbcm_sf_right, 0x1p+2, 0x1.38p+4, 0, 6, 142};

SHARED const table_row bbcm_pdf_right[];
TABLE table pdf_right = {
    bbcm_pdf_right, 0x1.4p+1, 0x1.38p+4, 0, 6, 190};

SHARED const table_row bbcm_cdf_far_left[];
TABLE table cdf_far_left = {
    bbcm_cdf_far_left, 0x1p-72, 0x1.4p-4, 0, 2, 273};

SHARED const table_row bbcm_pdf_far_left[];
TABLE table pdf_far_left = {
    bbcm_pdf_far_left, 0x1p-72, 0x1.4p-4, 0, 2, 273};

SHARED const table_row bbcm_sf_far_right[];
TABLE table sf_far_right = {
    bbcm_sf_far_right, 0x1p+4, 0x1p+32, 0, 2, 112};

SHARED const table_row bbcm_pdf_far_right[];
TABLE table pdf_far_right = {
    bbcm_pdf_far_right, 0x1p+4, 0x1p+32, 0, 2, 112};

SHARED const single_row bbcm_cdf_single[];
TABLE single_table cdf_single = {
    bbcm_cdf_single, 0x1.1p-2, 0x1.9p+1, 0x1.cp-3, 8, 1524};

SHARED const single_row bbcm_sf_single[];
TABLE single_table sf_single = {
    bbcm_sf_single, 0x1.1p-2, 0x1.08p+2, -0x1.fp+2, 11, 988};

SHARED const single_row bbcm_pdf_single[];
TABLE single_table pdf_single = {
    bbcm_pdf_single, 0x1.1p-2, 0x1.5p+1, 0x1.cp-3, 8, 1460};

SHARED const table_row bbcm_quantile_centre[];
TABLE table quantile_centre = {
    bbcm_quantile_centre, 0x1p-54, 0x1p-1, 0, 3, 424};

SHARED const table_row bbcm_ppf_tail[];
TABLE table ppf_tail = {
    bbcm_ppf_tail, 0x1.2p+5, 0x1.8p+9, 0, 3, 35};

SHARED const table_row bbcm_isf_tail[];
TABLE table isf_tail = {
    bbcm_isf_tail, 0x1.2p+5, 0x1.8p+9, 0, 3, 35};

SHARED const table_row bbcm_log_mantissa[];
TABLE table log_mantissa = {
    bbcm_log_mantissa, 0x1p+0, 0x1p+1, 0, 4, 16};

SHARED const table_row bbcm_excursion_centre[];
TABLE table excursion_centre = {
    bbcm_excursion_centre, 0x1p-5, 0x1p+2, 0, 5, 224};

SHARED const table_row bbcm_excursion_left[];
TABLE table excursion_left = {
    bbcm_excursion_left, 0x1p+2, 0x1.4p+7, 0, 6, 336};
