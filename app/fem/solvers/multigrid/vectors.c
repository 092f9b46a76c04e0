/* The steps of a cycle on vectors. `weight` is the smoother's inverse diagonal, and is zero on
   unknowns that are fixed or absent. `product` is left at zero for the next product to add to. */
#include "lattice.h"

/* One entry of a vector. */
#if WIDTH == 1
typedef real entry;
#else
typedef real entry __attribute__((vector_size(WIDTH * sizeof(real)), aligned(sizeof(real)), may_alias));
#endif

INLINE entry where_free(real weight, entry value) { return (real)(weight != 0) * value; }

/* The first step of a smoother, from a solution of zero. */
API void first_step(int64_t count, const int32_t *chunks, int64_t size, real gain,
                    const real *weight, const real *load, real *x)
{
    EACH(chunk, at) FROM(x, at) = gain * for_all_loads(weight, chunk, at) * FROM(load, at);
}

/* A further step, in place. `change` has the last step and gets this one, unless `last`. */
API void step(int64_t count, const int32_t *chunks, int64_t size, real keep, real gain, int64_t last,
              const real *weight, const real *load, real *product, real *x, const real *before,
              real *change)
{
    EACH(chunk, at) {
        vec more = gain * for_all_loads(weight, chunk, at) * (FROM(load, at) - FROM(product, at));
        if (keep != 0) more += keep * FROM(before, at);
        if (!last) FROM(change, at) = more;
        FROM(x, at) += more;
        FROM(product, at) = (vec){0};
    }
}

/* product = load - product, on free unknowns. */
API void residual(int64_t count, const int32_t *chunks, int64_t size, const real *weight,
                  const real *load, real *product)
{
    EACH(chunk, at) {
        ivec free = for_all_loads(weight, chunk, at) != 0;
        FROM(product, at) = (vec)((ivec)(FROM(load, at) - FROM(product, at)) & free);
    }
}

/* A run of fine nodes along x, and the coarse runs whose mean it is. It starts on a coarse node. */
typedef struct {
    int64_t start, length, sources, coarse[CORNERS / 2];
} Row;

/* coarse += Pᵀ fine, and fine = 0. `halved` says whether x is coarsened. */
API void restrict_to(int64_t count, const int64_t *table, int64_t halved, int64_t fine_size,
                     int64_t coarse_size, real *fine, real *coarse, real *work)
{
    entry *restrict line = (entry *)work;
    for (int i = 0; i < DIM; i++)
        for (const Row *row = (const Row *)table; row < (const Row *)table + count; row++) {
            entry *restrict in = (entry *)fine + i * fine_size + row->start;
            real share = (real)1 / row->sources;
            int64_t last = halved ? row->length / 2 : row->length - 1;
            if (halved) {
                line[0] = in[0];
                if (last) line[0] += in[1] / 2;
                for (int64_t k = 1; k < last; k++) line[k] = in[2 * k] + (in[2 * k - 1] + in[2 * k + 1]) / 2;
                if (last) line[last] = in[2 * last] + in[2 * last - 1] / 2;
            }
            for (int s = 0; s < row->sources; s++) {
                entry *restrict out = (entry *)coarse + i * coarse_size + row->coarse[s];
                const entry *sum = halved ? line : in;
                for (int64_t k = 0; k <= last; k++) out[k] += share * sum[k];
            }
            memset(in, 0, row->length * sizeof *in);
        }
}

/* fine += P coarse, on free unknowns. */
API void interpolate(int64_t count, const int64_t *table, int64_t halved, int64_t fine_size,
                     int64_t coarse_size, const real *weight, real *fine, const real *coarse,
                     real *work)
{
    entry *restrict line = (entry *)work;
    for (int i = 0; i < DIM; i++)
        for (const Row *row = (const Row *)table; row < (const Row *)table + count; row++) {
            entry *restrict out = (entry *)fine + i * fine_size + row->start;
            const entry *in = (const entry *)coarse + i * coarse_size;
            const real *free = weight + i * fine_size + row->start;
            int64_t last = halved ? row->length / 2 : row->length - 1;
            /* The table repeats the rows of a mean of fewer, so that one loop serves all. */
            for (int64_t k = 0; k <= last; k++) {
                entry sum = {0};
                UNROLL for (int s = 0; s < CORNERS / 2; s++) sum += in[row->coarse[s] + k];
                line[k] = sum / (CORNERS / 2);
            }
            if (!halved) {
                for (int64_t k = 0; k <= last; k++) out[k] += where_free(free[k], line[k]);
                continue;
            }
            for (int64_t k = 0; k < last; k++) {
                entry even = line[k], odd = (line[k] + line[k + 1]) / 2;
                out[2 * k] += where_free(free[2 * k], even);
                out[2 * k + 1] += where_free(free[2 * k + 1], odd);
            }
            out[2 * last] += where_free(free[2 * last], line[last]);
        }
}

/* From KSP's own, free unknowns to the lattice. They lie in runs: start, length. Each load has a
   row of `own`, and those are `stride` apart. */
API void spread(int64_t count, const int64_t *runs, int64_t stride, const double *restrict own,
                real *restrict lattice)
{
    for (const int64_t *run = runs; run < runs + 2 * count; own += run[1], run += 2)
        for (int64_t k = 0; k < run[1]; k++)
            UNROLL for (int r = 0; r < WIDTH; r++) lattice[(run[0] + k) * WIDTH + r] = own[r * stride + k];
}

/* The reverse of `spread`. What was read is set to zero. */
API void collect(int64_t count, const int64_t *runs, int64_t stride, double *restrict own,
                 real *restrict lattice)
{
    for (const int64_t *run = runs; run < runs + 2 * count; own += run[1], run += 2) {
        for (int64_t k = 0; k < run[1]; k++)
            UNROLL for (int r = 0; r < WIDTH; r++) own[r * stride + k] = lattice[(run[0] + k) * WIDTH + r];
        memset(lattice + run[0] * WIDTH, 0, run[1] * WIDTH * sizeof *lattice);
    }
}
