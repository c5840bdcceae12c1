from bbcm.monotonicity._gap._cells cimport Cells
