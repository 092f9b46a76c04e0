/* Products of cell matrices, each ROWS x SIZE, with fields that have DIM numbers at each node. */
#include "native.h"

#define NODES (SIZE / DIM)

INLINE void gather(double *values, const int32_t *nodes, const double *field)
{
    UNROLL for (int a = 0; a < NODES; a++)
        memcpy(values + a * DIM, field + (int64_t)nodes[a] * DIM, DIM * sizeof *field);
}

INLINE double dot(const double *left, const double *right)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < SIZE; k++) sum += left[k] * right[k];
    return sum;
}

/* sum = Mᵀ weights */
INLINE void combine_rows(double *restrict sum, const double *matrix, const double *weights)
{
    memset(sum, 0, SIZE * sizeof *sum);
    UNROLL for (int row = 0; row < ROWS; row++) {
#pragma omp simd
        for (int k = 0; k < SIZE; k++) sum[k] += weights[row] * matrix[row * SIZE + k];
    }
}

API void apply(int64_t cells, const int32_t *cell_nodes, const int32_t *kind,
               const double *matrices, const double *field, double *restrict result)
{
    for (int64_t c = 0; c < cells; c++) {
        double values[SIZE];
        gather(values, cell_nodes + c * NODES, field);
        for (int row = 0; row < ROWS; row++)
            result[c * ROWS + row] = dot(matrices + ((int64_t)kind[c] * ROWS + row) * SIZE, values);
    }
}

API void add_transposed(int64_t cells, const int32_t *cell_nodes, const int32_t *kind,
                        const double *matrices, const double *values, double *restrict field)
{
    for (int64_t c = 0; c < cells; c++) {
        double forces[SIZE];
        combine_rows(forces, matrices + (int64_t)kind[c] * ROWS * SIZE, values + c * ROWS);
        UNROLL for (int a = 0; a < NODES; a++)
            UNROLL for (int i = 0; i < DIM; i++)
                field[(int64_t)cell_nodes[c * NODES + a] * DIM + i] += forces[a * DIM + i];
    }
}

#if ROWS == SIZE
API void product(int64_t cells, const int32_t *cell_nodes, const int32_t *kind,
                 const double *matrices, const double *left, const double *right,
                 double *restrict result)
{
    for (int64_t c = 0; c < cells; c++) {
        double values[SIZE], forces[SIZE];
        gather(values, cell_nodes + c * NODES, left);
        combine_rows(forces, matrices + (int64_t)kind[c] * SIZE * SIZE, values);
        gather(values, cell_nodes + c * NODES, right);
        result[c] = dot(forces, values);
    }
}
#endif
