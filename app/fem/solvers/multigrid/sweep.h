/* A product with a level's matrix, and what is done with it in the same pass over the memory.

   A cell or a stencil reaches only forward. So once a sweep is at a chunk, the product there is
   complete and x is not read there again: the smoother can step at once. The sums of the nodes
   ahead wait in a ring of `span` nodes, which stays in the cache and is left at zero.

   `weight` is the smoother's inverse diagonal. It is zero on unknowns that are fixed or absent,
   and negated on those that other ranks share. sweep.py has the rest. */
#include "lattice.h"

enum { PRODUCT, RESIDUAL, STEP, LAST_STEP }; /* the task */
enum { HAS_TERMS = 1, HAS_PENDING = 2 };     /* a chunk's marks */

typedef struct {
    int64_t size, span;
    real *ring, *pending;
    int64_t task;
    real *x, *out;
    const real *weight, *load, *before;
    real keep, gain;
} Sweep;

/* A register that starts near the ring's end runs on into a spare one. */
#define RING(s, axis, node) FROM((s).ring, (axis) * ((s).span + NODES) + ((node) & ((s).span - 1)))
#define SPARE(s, axis) FROM((s).ring, (axis) * ((s).span + NODES) + (s).span)

/* Thin members make runs that are too short for the processor to see them coming. So fetch what
   the chunk that is AHEAD needs, which starts at this node and reaches so far. */
#define AHEAD 6
INLINE void foresee(Sweep s, int64_t node, int64_t reach)
{
    UNROLL for (int64_t i = 0, at = node; i < DIM; i++, at += s.size) {
        __builtin_prefetch(&FROM(s.x, at + reach));
        if (s.task != LAST_STEP || s.before == s.out) __builtin_prefetch(&FROM(s.out, at));
        if (s.task != PRODUCT) __builtin_prefetch(&FROM(s.load, at)), __builtin_prefetch(s.weight + at);
    }
}

/* Add what waits for a chunk to the last term of its product, and do the task there. */
INLINE void finish(Sweep s, int axis, int64_t chunk, int marks, vec product)
{
    int64_t node = chunk * NODES, at = axis * s.size + node;
    product += RING(s, axis, node), RING(s, axis, node) = (vec){0};
    if (!(node & (s.span - 1))) product += SPARE(s, axis), SPARE(s, axis) = (vec){0};
    if (marks & HAS_PENDING) product += FROM(s.pending, at), FROM(s.pending, at) = (vec){0};
    if (s.task == PRODUCT) {
        FROM(s.out, at) = product;
        return;
    }
    vec weight = for_all_loads(s.weight, chunk, at), left = FROM(s.load, at) - product;
    if (s.task == RESIDUAL) {
        FROM(s.out, at) = where(weight != 0, left);
        return;
    }
    vec before = s.keep != 0 ? FROM(s.before, at) : (vec){0};
    vec more = s.gain * weight * left + s.keep * before, change = more;
    if (marks & HAS_PENDING) { /* Shared unknowns wait for the other ranks' terms. */
        FROM(s.pending, at) = where(weight < 0, product);
        more = where(~(weight < 0), more), change = more + where(weight < 0, before);
    }
    FROM(s.x, at) += more;
    if (s.task == STEP) FROM(s.out, at) = change;
}
