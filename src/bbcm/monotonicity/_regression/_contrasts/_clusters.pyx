"""The variance of a block's mean, where rows come in clusters (docs/methods.md)."""

from libc.math cimport sqrt

from bbcm.monotonicity._matrices cimport answer_ctrl_c, weight

import numpy as np


def cluster_sandwich(const double[::1] y, const double[::1] w, const Py_ssize_t[::1] clusters,
                     const Py_ssize_t[:, ::1] blocks, const double[:, ::1] pulls,
                     const double[:, ::1] levers):
    """Return each block's variance, and its effective number of clusters.

    A block is a range of rows. Cluster c moves its mean by its share of the block's residuals, with
    the correction HC2, less pulls[c] @ levers[block] through the covariates, of which there may be
    none. Only the block's own clusters are visited, so the squares of that last term are left out:
    the caller adds them for all clusters at once.
    """
    found = np.zeros((2, blocks.shape[0]))
    cdef double[::1] variances = found[0], counts = found[1]
    # For each cluster, its sums of w and of w (y - first). Both are 0 between blocks, and those of
    # the block in hand are listed in `present`.
    cdef double[:, ::1] sums = np.zeros((np.max(clusters) + 1, 2))
    cdef Py_ssize_t[::1] present = np.empty(sums.shape[0] + 1, np.intp)
    cdef const double* ws = NULL
    cdef Py_ssize_t block, i, j, c, count
    cdef double first, size, total, share, move, pull, squares
    if w is not None:
        ws = &w[0]
    with nogil:
        for block in range(blocks.shape[0]):
            answer_ctrl_c(block, (blocks[block, 1] - blocks[block, 0]) * (1 + pulls.shape[1]))
            first, count, size, total, squares = y[blocks[block, 0]], 0, 0, 0, 0
            for i in range(blocks[block, 0], blocks[block, 1]):
                c = present[count] = clusters[i]
                count += sums[c, 0] == 0
                sums[c, 0] += weight(ws, i)
                sums[c, 1] += weight(ws, i) * (y[i] - first)
            for c in present[:count]:
                size, total = size + sums[c, 0], total + sums[c, 1]
            for c in present[:count]:
                share, pull = sums[c, 0] / size, 0
                move = (sums[c, 1] - share * total) / size / sqrt(max(1 - share, 1e-9))
                for j in range(pulls.shape[1]):
                    pull += pulls[c, j] * levers[block, j]
                variances[block] += move * (move - 2 * pull)
                squares += share * share
                sums[c, 0] = sums[c, 1] = 0
            counts[block] = 1 / squares
    return found
