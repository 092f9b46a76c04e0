/* A vector holds one component after the other, each on the rank's whole box of nodes, flat,
   with x fastest. `steps` has the distances between neighbors along each axis, and then that
   between components. Work is done on the listed `chunks`, each one register long. */
#include "native.h"

#define CORNERS (1 << DIM)
#define SIZE (CORNERS * DIM) /* the unknowns of a cell */

/* Bit d of a corner's number says whether it lies at the far end along axis d. */
INLINE int64_t corner_offset(int corner, const int64_t *steps)
{
    int64_t offset = 0;
    UNROLL for (int d = 0; d < DIM; d++) offset += (corner >> d & 1) * steps[d];
    return offset;
}
