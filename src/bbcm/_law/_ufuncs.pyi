import numpy as np

cdf: np.ufunc
sf: np.ufunc
pdf: np.ufunc
logcdf: np.ufunc
logsf: np.ufunc
logpdf: np.ufunc
ppf: np.ufunc
isf: np.ufunc
