/* A cubic B-spline on a lattice, whose outermost coefficients go on for ever. */
#include "native.h"

/* The four coefficients that count at a place along one axis, and their weights. */
INLINE void taps(double place, int64_t length, int64_t stride, int64_t offsets[4], double weights[4])
{
    place = place > -2 ? MIN(place, length + 1) : -2; /* this also takes care of NaN */
    double whole = floor(place), t = place - whole, s = 1 - t;
    weights[0] = s * s * s / 6, weights[1] = 2.0 / 3 - t * t * (1 - t / 2);
    weights[3] = t * t * t / 6, weights[2] = 2.0 / 3 - s * s * (1 - s / 2);
    UNROLL for (int k = 0; k < 4; k++)
        offsets[k] = stride * MAX(0, MIN((int64_t)whole - 1 + k, length - 1));
}

/* `places` holds DIM lattice coordinates for each point. */
API void evaluate(int64_t count, const double *places, const int64_t *shape,
                  const double *coefficients, double *restrict values)
{
    for (int64_t p = 0; p < count; p++) {
        int64_t offsets[3][4] = {0}, stride = 1;
        double weights[3][4] = {{1}}, sum = 0;
        for (int d = DIM - 1; d >= 0; stride *= shape[d--])
            taps(places[p * DIM + d], shape[d], stride, offsets[3 - DIM + d], weights[3 - DIM + d]);
        for (int i = 0; i < (DIM == 3 ? 4 : 1); i++)
            UNROLL for (int j = 0; j < 4; j++) {
                const double *line = coefficients + offsets[0][i] + offsets[1][j];
                double along = 0;
                UNROLL for (int k = 0; k < 4; k++) along += weights[2][k] * line[offsets[2][k]];
                sum += weights[0][i] * weights[1][j] * along;
            }
        values[p] = sum;
    }
}

/* Give each value the share `side` of both its neighbors along the middle one of three axes. */
API void average(int64_t before, int64_t length, int64_t after, double side, const double *values,
                 double *restrict result)
{
    double own = 1 - 2 * side;
    int64_t size = length * after, far = length > 1 ? after : 0;
    for (int64_t slab = 0; slab < before; slab++, values += size, result += size) {
        for (int64_t i = after; i < size - after; i++)
            result[i] = own * values[i] + side * (values[i - after] + values[i + after]);
        for (int64_t i = 0, last = size - after; i < after; i++, last++) {
            result[i] = own * values[i] + side * (values[i] + values[i + far]);
            result[last] = own * values[last] + side * (values[last - far] + values[last]);
        }
    }
}
