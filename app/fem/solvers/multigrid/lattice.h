/* A vector holds one component after the other, each on the rank's whole box of nodes, flat,
   with x fastest. Each entry is WIDTH numbers side by side, one for each load of a block, while a
   matrix has one number for all of them. `steps` has the distances in nodes between neighbors
   along each axis, and then that between components. Work is done on the listed `chunks`, each
   one register long. */
#include "native.h"

#define CORNERS (1 << DIM)
#define SIZE (CORNERS * DIM)  /* the unknowns of a cell */
#define NODES (LANES / WIDTH) /* in a register */

/* The register of a vector that starts at this node. */
#define FROM(vector, node) AT((vector) + (node) * WIDTH)

/* Each register of a vector: its chunk, and its first node counted through all components. */
#define EACH(chunk, at)                                                                            \
    for (int64_t i_ = 0; i_ < DIM; i_++)                                                           \
        for (int64_t n_ = 0, chunk, at;                                                            \
             n_ < count && (chunk = chunks[n_], at = i_ * size + chunk * NODES, 1); n_++)

typedef __typeof__((vec){0} < (vec){0}) ivec;

INLINE vec where(ivec chosen, vec values) { return (vec)((ivec)values & chosen); }

/* Bit d of a corner's number says whether it lies at the far end along axis d. */
INLINE int64_t corner_offset(int corner, const int64_t *steps)
{
    int64_t offset = 0;
    UNROLL for (int d = 0; d < DIM; d++) offset += (corner >> d & 1) * steps[d];
    return offset;
}

/* From a register with one number for each node, that chunk's share, repeated for each load. */
INLINE vec repeated(vec whole, int64_t chunk)
{
    if (WIDTH == 1) return whole;
    ivec order;
    UNROLL for (int i = 0; i < LANES; i++) order[i] = i / WIDTH;
    order += (int)(chunk & (WIDTH - 1)) * NODES;
#ifdef __clang__
    vec result = {0};
    UNROLL for (int i = 0; i < LANES; i++) result[i] = whole[order[i]];
    return result;
#else
    return __builtin_shuffle(whole, order);
#endif
}

/* The same from an array with one number for each node. */
INLINE vec for_all_loads(const real *values, int64_t chunk, int64_t at)
{
    return repeated(AT(values + (at & -LANES)), chunk);
}

/* Add up the lanes that belong to each load. */
INLINE void add_by_load(real *sums, vec terms)
{
    UNROLL for (int i = 0; i < LANES; i++) sums[i % WIDTH] += terms[i];
}
