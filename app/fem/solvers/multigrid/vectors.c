/* The steps of a cycle that take no product. sweep.h describes `weight`. */
#include "lattice.h"

/* One entry of a vector. */
#if WIDTH == 1
typedef real entry;
#else
typedef real entry __attribute__((vector_size(WIDTH * sizeof(real)), aligned(sizeof(real)), may_alias));
#endif
#define ENTRY(vector, at) ((entry *)(vector))[at]

INLINE entry where_free(real weight, entry value) { return (real)(weight != 0) * value; }

/* The first step of a smoother, from a solution of zero. */
API void first_step(int64_t count, const int32_t *chunks, int64_t size, const real *weight,
                    const real *load, real *x, real gain)
{
    EACH(chunk, at) {
        vec factor = for_all_loads(weight, chunk, at);
        FROM(x, at) = gain * (factor - 2 * where(factor < 0, factor)) * FROM(load, at);
    }
}

/* The step that a sweep has left undone on the shared entries, once `pending` has their sums. */
API void shared_step(int64_t count, const int64_t *shared, real *pending, real *x, real *out,
                     const real *weight, const real *load, const real *before, real keep, real gain)
{
    for (const int64_t *at = shared; at < shared + count; at++) {
        entry more = gain * weight[*at] * (ENTRY(pending, *at) - ENTRY(load, *at));
        if (keep != 0) more += keep * ENTRY(before, *at);
        ENTRY(x, *at) += more, ENTRY(out, *at) = more, ENTRY(pending, *at) = (entry){0};
    }
}

API void copy_entries(int64_t count, const int64_t *places, const real *from, real *to)
{
    for (const int64_t *at = places; at < places + count; at++) ENTRY(to, *at) = ENTRY(from, *at);
}

/* The steps before and after an exchange, as in sharing.py. */
API void take_entries(int64_t count, const int64_t *places, const real *vector, real *sent)
{
    for (int64_t k = 0; k < count; k++) ENTRY(sent, k) = ENTRY(vector, places[k]);
}

API void add_entries(int64_t count, const int64_t *places, int64_t cleared_count,
                     const int64_t *cleared, const real *received, real *vector)
{
    for (int64_t k = 0; k < cleared_count; k++) ENTRY(vector, cleared[k]) = (entry){0};
    for (int64_t k = 0; k < count; k++) ENTRY(vector, places[k]) += ENTRY(received, k);
}

/* Lanczos's next vector, in place of the one `before`. `scaled` gets it times the weight. */
API void lanczos_step(int64_t count, const int32_t *chunks, int64_t size, const real *weight,
                      const real *product, const real *now, real *before, real *scaled,
                      real of_product, real of_now, real of_before)
{
    EACH(chunk, at) {
        vec next = of_product * FROM(product, at) + of_now * FROM(now, at) + of_before * FROM(before, at);
        FROM(before, at) = next, FROM(scaled, at) = for_all_loads(weight, chunk, at) * next;
    }
}

/* The products of `scaled` with two vectors, with the `ghosts` left out. */
API void lanczos_sums(int64_t count, const int32_t *chunks, int64_t size, int64_t ghost_count,
                      const int64_t *ghosts, const real *scaled, const real *one, const real *other,
                      double *sums)
{
    vec first = {0}, second = {0};
    EACH(chunk, at) first += FROM(scaled, at) * FROM(one, at), second += FROM(scaled, at) * FROM(other, at);
    sums[0] = sums[1] = 0;
    UNROLL for (int i = 0; i < LANES; i++) sums[0] += first[i], sums[1] += second[i];
    for (const int64_t *at = ghosts; at < ghosts + ghost_count; at++)
        sums[0] -= scaled[*at] * one[*at], sums[1] -= scaled[*at] * other[*at];
}

/* A run of fine nodes along x, and the coarse runs whose mean it is. It starts on a coarse node. */
typedef struct {
    int64_t start, length, sources, coarse[CORNERS / 2];
} Row;

/* coarse += Pᵀ fine. `halved` says whether x is coarsened. */
API void restrict_to(int64_t count, const int64_t *table, int64_t halved, int64_t fine_size,
                     int64_t coarse_size, const real *fine, real *coarse, real *work)
{
    entry *restrict line = (entry *)work;
    for (int i = 0; i < DIM; i++)
        for (const Row *row = (const Row *)table; row < (const Row *)table + count; row++) {
            const entry *restrict in = (const entry *)fine + i * fine_size + row->start;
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

/* The reverse of `spread`. */
API void collect(int64_t count, const int64_t *runs, int64_t stride, double *restrict own,
                 const real *restrict lattice)
{
    for (const int64_t *run = runs; run < runs + 2 * count; own += run[1], run += 2)
        for (int64_t k = 0; k < run[1]; k++)
            UNROLL for (int r = 0; r < WIDTH; r++) own[r * stride + k] = lattice[(run[0] + k) * WIDTH + r];
}
