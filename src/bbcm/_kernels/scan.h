/* Which thresholds does a draw of a scan reach? Its windows' gaps are bounded, and seldom found.

   The gap of the points a..c is the most that one of them lies under their concave majorant. It is
   at most their range about the chord, and no more than that of any window that holds them. */
#ifndef BBCM_SCAN_H
#define BBCM_SCAN_H

#include "dispatch.h"
#include "vector.h"

/* Windows of one length overlap so much that one bound usually clears this many. */
#define WINDOWS_AT_ONCE 6

typedef struct {
    const double *x, *y;
    double x0, y0, slope;
} chord;

INLINE vec heights_over(chord line, ptrdiff_t i)
{
    return mul_add(splat(-line.slope), load(line.x + i) - line.x0, load(line.y + i) - line.y0);
}

/* The least and greatest heights over the chord of the points between a and c, and 0. If `top` is
   given, it gets a point with the greatest. */
INLINE void extremes(const double *x, const double *y, ptrdiff_t a, ptrdiff_t c, double *low,
                     double *high, ptrdiff_t *top)
{
    chord line = {x, y, x[a], y[a], (y[c] - y[a]) / (x[c] - x[a])};
    *low = *high = 0;
    if (c - a <= LANES || UNLIKELY(!(fabs(line.slope) < 1e300))) {
        for (ptrdiff_t i = a + 1; i < c; i++) {
            /* Where x is crowded, the slope overflows and this ratio does not. */
            double height = (y[i] - y[a]) - (y[c] - y[a]) * ((x[i] - x[a]) / (x[c] - x[a]));
            if (top && height > *high)
                *top = i;
            *low = height < *low ? height : *low;
            *high = height > *high ? height : *high;
        }
        return;
    }
    /* Two chains run side by side. The last two vectors may overlap the others. */
    vec last = heights_over(line, c - LANES);
    vec lows[2] = {last, splat(0)}, highs[2] = {last, splat(0)};
    ptrdiff_t i = a + 1;
    for (; i + 2 * LANES < c; i += 2 * LANES)
        for (int s = 0; s < 2; s++) {
            vec height = heights_over(line, i + s * LANES);
            lows[s] = minimum(lows[s], height);
            highs[s] = maximum(highs[s], height);
        }
    last = heights_over(line, i < c - LANES ? i : c - LANES);
    *low = lane_minimum(minimum(minimum(lows[0], lows[1]), last));
    *high = lane_maximum(maximum(maximum(highs[0], highs[1]), last));
    if (!top || !(*high > 0))
        return;
    for (i = a + 1; i < c; i += LANES) {
        ptrdiff_t start = i < c - LANES ? i : c - LANES;
        int flags = lane_flags(MASK(heights_over(line, start) >= *high));
        if (flags) {
            *top = start + lowest_bit((uint64_t)flags);
            return;
        }
    }
}

/* The gap of a..c, or `floor` if that is more. The highest point over a chord is a vertex of the
   majorant, so the window splits there (Quickhull). The shorter part recurses. */
static double gap_over(const double *x, const double *y, ptrdiff_t a, ptrdiff_t c, double floor)
{
    for (;;) {
        double low, high;
        ptrdiff_t top = a;
        extremes(x, y, a, c, &low, &high, &top);
        floor = -low > floor ? -low : floor;
        if (top == a || !(high - low > floor))
            return floor;
        if (top - a < c - top) {
            floor = gap_over(x, y, a, top, floor);
            a = top;
        } else {
            floor = gap_over(x, y, top, c, floor);
            c = top;
        }
    }
}

typedef struct {
    const bbcm_scan *scan;
    const double *x, *y, *variances;
    double unit;
    const double *values; /* what a window of this length needs, for each threshold */
    ptrdiff_t reached;
} search;

INLINE double variance_of(const search *s, ptrdiff_t k)
{
    return s->variances ? s->variances[k] : s->y[s->scan->last[k]] - s->y[s->scan->first[k]];
}

/* Raise s->reached to what the windows from k up to `end`, all of one length, reach. */
static void search_windows(search *s, ptrdiff_t k, ptrdiff_t end)
{
    const bbcm_scan *scan = s->scan;
    if (s->reached == scan->thresholds)
        return;
    double variance = variance_of(s, k), shift = scan->shifts[k];
    for (ptrdiff_t other = k + 1; other < end; other++) {
        variance = variance_of(s, other) < variance ? variance_of(s, other) : variance;
        shift = scan->shifts[other] > shift ? scan->shifts[other] : shift;
    }
    double scale = s->unit * sqrt(variance), needed = s->values[s->reached] - shift;
    double floor = needed > 0 && needed * scale >= 0 ? needed * scale - scan->step : -1;
    if (end - k > 1) {
        double low, high;
        extremes(s->x, s->y, scan->first[k], scan->last[end - 1], &low, &high, NULL);
        if (high - low <= floor)
            return;
        search_windows(s, k, (k + end) / 2);
        search_windows(s, (k + end) / 2, end);
        return;
    }
    double gap = gap_over(s->x, s->y, scan->first[k], scan->last[k], floor);
    if (gap <= floor)
        return;
    double value = (gap + scan->step > 0 ? (gap + scan->step) / scale : 0) + shift;
    /* A nan, from a degenerate draw, reaches all. That can only raise a p-value. */
    for (ptrdiff_t beyond = scan->thresholds; s->reached < beyond;) {
        ptrdiff_t middle = (s->reached + beyond) / 2;
        if (value < s->values[middle])
            beyond = middle;
        else
            s->reached = middle + 1;
    }
}

static ptrdiff_t thresholds_reached(const bbcm_scan *scan, const double *x, const double *y,
                                    const double *variances, double unit)
{
    search s = {scan, x, y, variances, unit, scan->values, 0};
    for (ptrdiff_t length = 0, k = 0; length < scan->lengths; length++) {
        for (ptrdiff_t end = k + scan->counts[length]; k < end;) {
            ptrdiff_t next = k + WINDOWS_AT_ONCE < end ? k + WINDOWS_AT_ONCE : end;
            search_windows(&s, k, next);
            k = next;
        }
        s.values += scan->thresholds;
    }
    return s.reached;
}

#endif
