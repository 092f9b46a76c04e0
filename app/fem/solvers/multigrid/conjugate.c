/* The steps of conjugate gradients on vectors, in as few passes over the memory as may be. Each
   load has factors and sums of its own. The cycle's vectors are in single precision. */
#include "lattice.h"

typedef float narrow __attribute__((vector_size(VECTOR_BYTES / 2), aligned(4), may_alias));
#define NARROW(vector, node) (*(narrow *)((vector) + (node) * WIDTH))
#define WIDENED(vector, node) __builtin_convertvector(NARROW(vector, node), vec)

INLINE vec by_load(const double *factors)
{
    vec result = {0};
    UNROLL for (int i = 0; i < LANES; i++) result[i] = factors[i % WIDTH];
    return result;
}

/* Go so far along the direction, whose `product` is left at zero. `load` gets a copy of the new
   residual, and `sums` its square. */
API void advance(int64_t count, const int32_t *chunks, int64_t size, const double *lengths,
                 const double *direction, double *product, double *x, double *residual, float *load,
                 double *sums)
{
    vec length = by_load(lengths), sum = {0};
    EACH(chunk, at) {
        vec left = FROM(residual, at) -= length * FROM(product, at);
        FROM(x, at) += length * FROM(direction, at);
        FROM(product, at) = (vec){0};
        NARROW(load, at) = __builtin_convertvector(left, narrow);
        sum += left * left;
    }
    add_by_load(sums, sum);
}

API void dot(int64_t count, const int32_t *chunks, int64_t size, const float *one,
             const float *other, double *sums)
{
    vec sum = {0};
    EACH(chunk, at) sum += WIDENED(one, at) * WIDENED(other, at);
    add_by_load(sums, sum);
}

/* direction = correction + share × direction */
API void turn(int64_t count, const int32_t *chunks, int64_t size, const double *shares,
              const float *correction, double *direction)
{
    vec share = by_load(shares);
    EACH(chunk, at) FROM(direction, at) = WIDENED(correction, at) + share * FROM(direction, at);
}
