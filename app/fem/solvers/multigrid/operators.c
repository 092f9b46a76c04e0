/* Products with the stiffness matrix of each level, and the coarse levels' Galerkin matrices. */
#include "sweep.h"

/* Of a node's 3^DIM neighbors, itself and those that follow it; the others mirror them. */
#define CENTER (DIM == 2 ? 4 : 13)
#define NEIGHBORS (CENTER + 1)
/* Whether a sweep over cells also adds up xᵀ K x, which only conjugate gradients need. */
#define MEASURED (sizeof(real) == sizeof(double))

API int64_t lanes(void) { return LANES; }

/* The last node of `before`, then all but the last of `now`. */
INLINE vec shift_in(vec before, vec now)
{
#ifdef __clang__
    vec result = {0};
    UNROLL for (int i = 0; i < LANES; i++) result[i] = i < WIDTH ? before[LANES - WIDTH + i] : now[i - WIDTH];
    return result;
#else
    ivec order;
    UNROLL for (int i = 0; i < LANES; i++) order[i] = LANES - WIDTH + i;
    return __builtin_shuffle(before, now, order);
#endif
}

/* Sums and differences over so many corners: the Walsh-Hadamard transform. */
INLINE void transform(vec *v, int corners)
{
    UNROLL for (int bit = 1; bit < corners; bit *= 2)
        UNROLL for (int a = 0; a < corners; a++)
            if (!(a & bit)) {
                vec sum = v[a] + v[a | bit];
                v[a | bit] = v[a] - v[a | bit], v[a] = sum;
            }
}

/* A sweep over the cells of one kind, each stored at its first corner. A box cell is its own
   mirror image along each axis, so after the transform its matrix falls into CORNERS blocks of
   DIM x DIM. That takes a third of the arithmetic, and translations cancel exactly. */
API void sweep_cells(int64_t count, const int32_t *chunks, const int32_t *marks,
                     const int64_t *steps, const real *scale, const real *blocks, real *energies,
                     int64_t span, real *ring, real *pending, int64_t task, real *x, real *out,
                     const real *weight, const real *load, const real *before, real keep, real gain)
{
    vec carried[DIM][CORNERS / 2] = {{{0}}}, energy = {0};
    int64_t rows[CORNERS / 2], size = steps[DIM];
    Sweep sweep = {size, span, ring, pending, task, x, out, weight, load, before, keep, gain};
    UNROLL for (int r = 0; r < CORNERS / 2; r++) rows[r] = corner_offset(2 * r, steps);
    for (int64_t n = 0; n < count; n++) {
        int64_t chunk = chunks[n], at = chunk * NODES;
        foresee(sweep, (int64_t)chunks[MIN(n + AHEAD, count - 1)] * NODES, rows[CORNERS / 2 - 1]);
        if (!(marks[n] & HAS_TERMS)) {
            UNROLL for (int i = 0; i < DIM; i++) finish(sweep, i, chunk, marks[n], (vec){0});
            continue;
        }
        vec u[DIM][CORNERS], s = for_all_loads(scale, chunk, at), work[DIM] = {{0}};
        UNROLL for (int i = 0; i < DIM; i++) {
            UNROLL for (int a = 0; a < CORNERS; a++) u[i][a] = FROM(x, i * size + at + rows[a / 2] + a % 2);
            transform(u[i], CORNERS);
        }
        UNROLL for (int c = 0; c < CORNERS; c++) {
            vec force[DIM] = {{0}};
            UNROLL for (int i = 0; i < DIM; i++)
                UNROLL for (int j = 0; j < DIM; j++)
                    if (c != 1 << i && c != 1 << j)
                        force[i] += blocks[(c * DIM + i) * DIM + j] * u[j][c ^ 1 << j];
            UNROLL for (int i = 0; i < DIM; i++) {
                if (MEASURED && c != 1 << i) work[i] += force[i] * u[i][c ^ 1 << i];
                u[i][c ^ 1 << i] = force[i] * s;
            }
        }
        UNROLL for (int i = 0; i < DIM; i++) {
            if (MEASURED) energy += work[i] * s;
            /* Back along x first: two cells' terms at a node then share the other axes' work. */
            vec terms[CORNERS / 2];
            UNROLL for (int r = 0; r < CORNERS / 2; r++) {
                transform(u[i] + 2 * r, 2);
                terms[r] = u[i][2 * r] + shift_in(carried[i][r], u[i][2 * r + 1]);
                carried[i][r] = u[i][2 * r + 1];
            }
            transform(terms, CORNERS / 2);
            UNROLL for (int r = 1; r < CORNERS / 2; r++) RING(sweep, i, at + rows[r]) += terms[r];
            finish(sweep, i, chunk, marks[n], terms[0]);
        }
    }
    add_by_load(energies, energy);
}

INLINE int64_t neighbor_offset(int neighbor, const int64_t *steps)
{
    int64_t offset = 0;
    int digits = CENTER + neighbor;
    UNROLL for (int d = 0; d < DIM; d++) offset += (digits % 3 - 1) * steps[d], digits /= 3;
    return offset;
}

/* A sweep over a stencil. For each slot of LANES nodes, it has a register for each entry of each
   neighbor's block. */
API void sweep_stencil(int64_t count, const int32_t *chunks, const int32_t *marks,
                       const int64_t *steps, const int32_t *slots, const real *stencil,
                       real *energies, int64_t span, real *ring, real *pending, int64_t task,
                       real *x, real *out, const real *weight, const real *load,
                       const real *before, real keep, real gain)
{
    int64_t offsets[NEIGHBORS], size = steps[DIM];
    Sweep sweep = {size, span, ring, pending, task, x, out, weight, load, before, keep, gain};
    UNROLL for (int k = 0; k < NEIGHBORS; k++) offsets[k] = neighbor_offset(k, steps);
    for (int64_t n = 0; n < count; n++) {
        int64_t chunk = chunks[n], at = chunk * NODES;
        const vec *a = (const vec *)stencil + (int64_t)slots[chunk / WIDTH] * NEIGHBORS * DIM * DIM;
        vec here[DIM], sum[DIM] = {{0}};
        UNROLL for (int i = 0; i < DIM; i++) here[i] = FROM(x, i * size + at);
        for (int k = 0; k < NEIGHBORS; k++, a += DIM * DIM)
            UNROLL for (int j = 0; j < DIM; j++) {
                vec mirrored = {0}, there = FROM(x, j * size + at + offsets[k]);
                UNROLL for (int i = 0; i < DIM; i++) {
                    __builtin_prefetch(a + NEIGHBORS * DIM * DIM + i * DIM + j, 0, 2);
                    vec entry = repeated(a[i * DIM + j], chunk);
                    sum[i] += entry * there, mirrored += entry * here[i];
                }
                if (k > 0) RING(sweep, j, at + offsets[k]) += mirrored;
            }
        UNROLL for (int i = 0; i < DIM; i++) finish(sweep, i, chunk, marks[n], sum[i]);
    }
}

INLINE void add_to_stencil(real *stencil, const int32_t *slots, const int64_t *steps, int64_t cell,
                           double matrix[SIZE][SIZE])
{
    UNROLL for (int a = 0; a < CORNERS; a++) {
        uint64_t node = cell + corner_offset(a, steps);
        real *row = stencil + (int64_t)slots[node / LANES] * NEIGHBORS * DIM * DIM * LANES + node % LANES;
        UNROLL for (int b = a; b < CORNERS; b++) {
            int neighbor = 0;
            UNROLL for (int d = DIM - 1; d >= 0; d--) neighbor = 3 * neighbor + (b >> d & 1) - (a >> d & 1);
            UNROLL for (int i = 0; i < DIM; i++)
                UNROLL for (int j = 0; j < DIM; j++)
                    row[((neighbor * DIM + i) * DIM + j) * LANES] += matrix[a * DIM + i][b * DIM + j];
        }
    }
}

/* Cell matrices are summed in double precision on every level. */
typedef double wide __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
#define WIDE (VECTOR_BYTES / 8)

/* out (+)= Pᵀ in, where P holds the weight of each parent's corner at each child's corner. */
INLINE void restrict_rows(double *out, int add, const double *weights, const double *in)
{
    for (int k = 0; k < DIM * SIZE; k += WIDE) {
        wide sum[CORNERS];
        UNROLL for (int b = 0; b < CORNERS; b++) sum[b] = (wide){0};
        UNROLL for (int a = 0; a < CORNERS; a++)
            UNROLL for (int b = 0; b < CORNERS; b++)
                sum[b] += weights[a * CORNERS + b] * *(const wide *)(in + a * DIM * SIZE + k);
        UNROLL for (int b = 0; b < CORNERS; b++) {
            if (add) sum[b] += *(wide *)(out + b * DIM * SIZE + k);
            *(wide *)(out + b * DIM * SIZE + k) = sum[b];
        }
    }
}

INLINE void sum_terms(double *out, int64_t count, const int32_t *kind, const double *scale,
                      const double *matrices)
{
    for (int k = 0; k < SIZE * SIZE; k += 8 * WIDE) {
        wide sum[8];
        UNROLL for (int i = 0; i < 8; i++) sum[i] = (wide){0};
        for (int64_t t = 0; t < count; t++) {
            const wide *term = (const wide *)(matrices + (int64_t)kind[t] * SIZE * SIZE + k);
            UNROLL for (int i = 0; i < 8; i++) sum[i] += scale[t] * term[i];
        }
        UNROLL for (int i = 0; i < 8; i++) ((wide *)(out + k))[i] = sum[i];
    }
}

/* Each cell's matrix is the sum of the terms from start[cell]. Add it to the stencil, and add
   Pᵀ K P to its parent's. `slots` is the place of each chunk in the stencil. */
API void coarsen(int64_t count, const int64_t *cells, const int64_t *start, const int32_t *kind,
                 const double *scale, const double *matrices, const int64_t *steps,
                 const int32_t *slots, real *stencil, const int32_t *parent,
                 const int32_t *position, const double *weights, double *parents)
{
    double matrix[SIZE][SIZE] __attribute__((aligned(64)));
    double half[SIZE][SIZE] __attribute__((aligned(64)));
    for (int64_t c = 0; c < count; c++) {
        const double *p = weights + position[c] * CORNERS * CORNERS;
        sum_terms(*matrix, start[c + 1] - start[c], kind + start[c], scale + start[c], matrices);
        add_to_stencil(stencil, slots, steps, cells[c], matrix);
        restrict_rows(*half, 0, p, *matrix);
        for (int i = 0; i < SIZE; i++)
            UNROLL for (int j = 0; j < SIZE; j++) matrix[i][j] = half[j][i];
        restrict_rows(parents + (int64_t)parent[c] * SIZE * SIZE, 1, p, *matrix);
    }
}
