/* The change of K u when the nodes of quadratic simplices move; see moving_stiffness.py.

   A gradient is stored with the direction of the derivative first. Each cell has NODES nodes and
   four quadrature points, and there are `cases` displacements of `size` unknowns. */
#include "native.h"

#define SQUARE (DIM * DIM)
#define EACH(i, n) UNROLL for (int i = 0; i < (n); i++)

INLINE void gather(double own[DIM][NODES], const double *field, const int32_t *nodes)
{
    EACH(n, NODES) EACH(i, DIM) own[i][n] = field[(int64_t)nodes[n] * DIM + i];
}

INLINE void scatter(double own[DIM][NODES], double *field, const int32_t *nodes)
{
    EACH(n, NODES) EACH(i, DIM) field[(int64_t)nodes[n] * DIM + i] += own[i][n];
}

/* In the arrays below, the last axis is the quadrature point, which fills a register. */
typedef double points __attribute__((vector_size(32), aligned(8), may_alias));

INLINE void gradient(points out[DIM][DIM], const points *slopes, double own[DIM][NODES])
{
    EACH(d, DIM) EACH(i, DIM) {
        out[d][i] = (points){0};
        EACH(n, NODES) out[d][i] += slopes[d * NODES + n] * own[i][n];
    }
}

INLINE void integrate(double own[DIM][NODES], const points *slopes, points flux[DIM][DIM])
{
    EACH(n, NODES) EACH(i, DIM) {
        points sum = {0};
        EACH(d, DIM) sum += slopes[d * NODES + n] * flux[d][i];
        own[i][n] = sum[0] + sum[1] + sum[2] + sum[3];
    }
}

INLINE void stress_of(points out[DIM][DIM], const double *hooke, points slope[DIM][DIM])
{
    EACH(a, DIM) EACH(b, a + 1) {
        points sum = {0};
        EACH(k, SQUARE) sum += hooke[(a * DIM + b) * SQUARE + k] * slope[k / DIM][k % DIM];
        out[a][b] = out[b][a] = sum;
    }
}

/* forces[case] += the change of K u along `motion`. `states` holds the weighted ∇u and σ. */
API void times(int64_t cells, int64_t cases, int64_t size, const int32_t *nodes,
               const double *slopes, const double *hooke, const double *states,
               const double *motion, double *forces)
{
    const points(*state)[2][DIM][DIM] = (const void *)states;
    for (int64_t c = 0; c < cells; c++, nodes += NODES, hooke += SQUARE * SQUARE) {
        const points *shape = (const points *)slopes + c * DIM * NODES;
        double own[DIM][NODES];
        points v[DIM][DIM], divergence = {0};
        gather(own, motion, nodes);
        gradient(v, shape, own);
        EACH(d, DIM) divergence += v[d][d];
        for (int64_t r = 0; r < cases; r++, state++) {
            const points(*u)[DIM] = (*state)[0], (*stress)[DIM] = (*state)[1];
            points lost[DIM][DIM] = {0}, flux[DIM][DIM];
            EACH(d, DIM) EACH(i, DIM) EACH(k, DIM) lost[d][i] -= v[d][k] * u[k][i];
            stress_of(flux, hooke, lost);
            EACH(d, DIM) EACH(i, DIM) {
                flux[d][i] += stress[d][i] * divergence;
                EACH(k, DIM) flux[d][i] -= stress[k][i] * v[k][d];
            }
            integrate(own, shape, flux);
            scatter(own, forces + r * size, nodes);
        }
    }
}

/* result += the gradient by the motion of Σ adjoints[case] · forces[case]. */
API void transposed(int64_t cells, int64_t cases, int64_t size, const int32_t *nodes,
                    const double *slopes, const double *hooke, const double *states,
                    const double *adjoints, double *result)
{
    const points(*state)[2][DIM][DIM] = (const void *)states;
    for (int64_t c = 0; c < cells; c++, nodes += NODES, hooke += SQUARE * SQUARE) {
        const points *shape = (const points *)slopes + c * DIM * NODES;
        double own[DIM][NODES];
        points flux[DIM][DIM] = {0};
        for (int64_t r = 0; r < cases; r++, state++) {
            const points(*u)[DIM] = (*state)[0], (*stress)[DIM] = (*state)[1];
            points w[DIM][DIM], dual[DIM][DIM], work = {0};
            gather(own, adjoints + r * size, nodes);
            gradient(w, shape, own);
            stress_of(dual, hooke, w);
            EACH(d, DIM) EACH(i, DIM) work += stress[d][i] * w[d][i];
            EACH(d, DIM) {
                flux[d][d] += work;
                EACH(k, DIM) EACH(i, DIM) flux[d][k] -= dual[d][i] * u[k][i] + stress[d][i] * w[k][i];
            }
        }
        integrate(own, shape, flux);
        scatter(own, result, nodes);
    }
}
