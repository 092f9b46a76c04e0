/* The steps of a cycle on vectors. `weight` is the smoother's inverse diagonal, and is zero on
   unknowns that are fixed or absent. `product` is left at zero for the next product to add to. */
#include "lattice.h"

#define EACH(at)                                                                                   \
    for (int64_t i_ = 0; i_ < DIM; i_++)                                                           \
        for (int64_t n_ = 0, at; n_ < count && (at = i_ * size + (int64_t)chunks[n_] * LANES, 1); n_++)

INLINE vec where_free(vec weight, vec value)
{
    return (vec)((__typeof__(value < value))value & (weight != 0));
}

/* The first step of a smoother, from a solution of zero. */
API void first_step(int64_t count, const int32_t *chunks, int64_t size, real gain,
                    const real *weight, const real *load, real *x)
{
    EACH(at) AT(x + at) = gain * AT(weight + at) * AT(load + at);
}

/* new = x + keep x - forget other + gain weight (load - product), stored over `other`. */
API void step(int64_t count, const int32_t *chunks, int64_t size, real keep, real forget, real gain,
              const real *weight, const real *load, real *product, const real *x, real *other)
{
    EACH(at) {
        vec change = gain * AT(weight + at) * (AT(load + at) - AT(product + at));
        if (keep != 0) change += forget != 0 ? keep * (AT(x + at) - AT(other + at)) : keep * AT(x + at);
        AT(other + at) = AT(x + at) + change;
        AT(product + at) = (vec){0};
    }
}

/* product = load - product, on free unknowns. */
API void residual(int64_t count, const int32_t *chunks, int64_t size, const real *weight,
                  const real *load, real *product)
{
    EACH(at) AT(product + at) = where_free(AT(weight + at), AT(load + at) - AT(product + at));
}

/* A row of fine nodes along x, and the coarse rows whose mean it is. It starts on a coarse node. */
typedef struct {
    int64_t start, length, sources, coarse[CORNERS / 2];
} Row;

/* coarse += Pᵀ fine, and fine = 0. `halved` says whether x is coarsened. */
API void restrict_to(int64_t count, const int64_t *table, int64_t halved, int64_t fine_size,
                     int64_t coarse_size, real *fine, real *coarse, real *restrict line)
{
    for (int i = 0; i < DIM; i++)
        for (const Row *row = (const Row *)table; row < (const Row *)table + count; row++) {
            real *restrict in = fine + i * fine_size + row->start, share = (real)1 / row->sources;
            int64_t last = halved ? row->length / 2 : row->length - 1;
            if (halved) {
                line[0] = in[0] + (last ? in[1] / 2 : 0);
                for (int64_t k = 1; k < last; k++) line[k] = in[2 * k] + (in[2 * k - 1] + in[2 * k + 1]) / 2;
                if (last) line[last] = in[2 * last] + in[2 * last - 1] / 2;
            }
            for (int s = 0; s < row->sources; s++) {
                real *restrict out = coarse + i * coarse_size + row->coarse[s];
                const real *sum = halved ? line : in;
                for (int64_t k = 0; k <= last; k++) out[k] += share * sum[k];
            }
            memset(in, 0, row->length * sizeof *in);
        }
}

/* fine += P coarse, on free unknowns. */
API void interpolate(int64_t count, const int64_t *table, int64_t halved, int64_t fine_size,
                     int64_t coarse_size, const real *weight, real *fine, const real *coarse,
                     real *restrict line)
{
    for (int i = 0; i < DIM; i++)
        for (const Row *row = (const Row *)table; row < (const Row *)table + count; row++) {
            real *restrict out = fine + i * fine_size + row->start;
            const real *free = weight + i * fine_size + row->start, *in = coarse + i * coarse_size;
            int64_t last = halved ? row->length / 2 : row->length - 1;
            /* The table repeats the rows of a mean of fewer, so that one loop serves all. */
            for (int64_t k = 0; k <= last; k++) {
                real sum = 0;
                UNROLL for (int s = 0; s < CORNERS / 2; s++) sum += in[row->coarse[s] + k];
                line[k] = sum / (CORNERS / 2);
            }
            if (!halved) {
                for (int64_t k = 0; k <= last; k++) out[k] += (free[k] != 0) * line[k];
                continue;
            }
            for (int64_t k = 0; k < last; k++) {
                real even = line[k], odd = (line[k] + line[k + 1]) / 2;
                out[2 * k] += free[2 * k] != 0 ? even : 0;
                out[2 * k + 1] += free[2 * k + 1] != 0 ? odd : 0;
            }
            out[2 * last] += free[2 * last] != 0 ? line[last] : 0;
        }
}

/* From KSP's vector of own, free unknowns to the lattice. They lie in runs: start, length. */
API void spread(int64_t count, const int64_t *runs, const double *restrict own, real *restrict lattice)
{
    for (const int64_t *run = runs; run < runs + 2 * count; own += run[1], run += 2)
        for (int64_t k = 0; k < run[1]; k++) lattice[run[0] + k] = own[k];
}

/* The reverse of `spread`. With `clear`, what was read is set to zero. */
API void collect(int64_t count, const int64_t *runs, double *restrict own, real *restrict lattice,
                 int64_t clear)
{
    for (const int64_t *run = runs; run < runs + 2 * count; own += run[1], run += 2) {
        for (int64_t k = 0; k < run[1]; k++) own[k] = lattice[run[0] + k];
        if (clear) memset(lattice + run[0], 0, run[1] * sizeof *lattice);
    }
}
