/* The steps of conjugate gradients on vectors, in as few passes over the memory as may be. Each
   load has factors and sums of its own. The cycle's vectors are in single precision. */
#include "lattice.h"

typedef float narrow __attribute__((vector_size(VECTOR_BYTES / 2), aligned(4), may_alias));
#define NARROW(vector, node) (*(narrow *)((vector) + (node) * WIDTH))
#define WIDENED(vector, node) __builtin_convertvector(NARROW(vector, node), vec)

/* Set `sums` from `sum`, the product of two vectors by lane, less the terms of the `ghosts`. */
#define SUM_ONCE(one, other)                                                                       \
    memset(sums, 0, WIDTH * sizeof *sums), add_by_load(sums, sum);                                 \
    for (const int64_t *at = ghosts; at < ghosts + ghost_count; at++)                              \
        UNROLL for (int r = 0; r < WIDTH; r++) sums[r] -= (double)one[*at * WIDTH + r] * other[*at * WIDTH + r]

INLINE vec by_load(const double *factors)
{
    vec result = {0};
    UNROLL for (int i = 0; i < LANES; i++) result[i] = factors[i % WIDTH];
    return result;
}

/* Take so much of `product` off the residual. `load` gets a copy of the new one, and `sums` this
   rank's term of its square, which leaves out the `ghosts`. */
API void advance(int64_t count, const int32_t *chunks, int64_t size, int64_t ghost_count,
                 const int64_t *ghosts, const double *lengths, const double *product,
                 double *residual, float *load, double *sums)
{
    vec length = by_load(lengths), sum = {0};
    EACH(chunk, at) {
        vec left = FROM(residual, at) -= length * FROM(product, at);
        NARROW(load, at) = __builtin_convertvector(left, narrow);
        sum += left * left;
    }
    SUM_ONCE(residual, residual);
}

API void dot(int64_t count, const int32_t *chunks, int64_t size, int64_t ghost_count,
             const int64_t *ghosts, const float *one, const float *other, double *sums)
{
    vec sum = {0};
    EACH(chunk, at) sum += WIDENED(one, at) * WIDENED(other, at);
    SUM_ONCE(one, other);
}

/* x += length × direction, and then direction = correction + share × direction. */
API void turn(int64_t count, const int32_t *chunks, int64_t size, const double *lengths,
              const double *shares, const float *correction, double *direction, double *x)
{
    vec length = by_load(lengths), share = by_load(shares);
    EACH(chunk, at) {
        FROM(x, at) += length * FROM(direction, at);
        FROM(direction, at) = WIDENED(correction, at) + share * FROM(direction, at);
    }
}
