/* A symmetric matrix stored as one DIM x DIM block for each pair of nodes that share a cell. */
#include "native.h"

/* Sum the scaled cell matrices. `targets` holds the block of each pair of a cell's nodes, or -1
   where the mirror image is the one that is stored. */
API void assemble(int64_t cells, int64_t width, const int32_t *targets, const int32_t *kind,
                  const double *matrices, const double *scale, double *restrict blocks)
{
    int64_t size = width * DIM;
    for (int64_t c = 0; c < cells; c++)
        for (int64_t a = 0; a < width; a++)
            for (int64_t b = 0; b < width; b++) {
                int64_t target = *targets++;
                if (target < 0) continue;
                const double *in = matrices + (kind[c] * size + a * DIM) * size + b * DIM;
                UNROLL for (int i = 0; i < DIM; i++)
                    UNROLL for (int j = 0; j < DIM; j++)
                        blocks[(target * DIM + i) * DIM + j] += scale[c] * in[i * size + j];
            }
}

/* y += A x. The blocks of row n run from start[n], and end with the diagonal one. */
API void multiply(int64_t nodes, const int64_t *start, const int32_t *columns,
                  const double *blocks, const double *restrict x, double *restrict y)
{
    for (int64_t row = 0; row < nodes; row++) {
        double sum[DIM] = {0};
        for (int64_t k = start[row]; k < start[row + 1]; k++) {
            const double *block = blocks + k * DIM * DIM;
            int64_t column = columns[k];
            double mirrored[DIM] = {0};
            UNROLL for (int i = 0; i < DIM; i++)
                UNROLL for (int j = 0; j < DIM; j++) {
                    sum[i] += block[i * DIM + j] * x[column * DIM + j];
                    mirrored[j] += block[i * DIM + j] * x[row * DIM + i];
                }
            if (column != row) UNROLL for (int j = 0; j < DIM; j++) y[column * DIM + j] += mirrored[j];
        }
        UNROLL for (int i = 0; i < DIM; i++) y[row * DIM + i] += sum[i];
    }
}
