/* The numbers of a multifrontal Cholesky factorization, and the solves with it.

   A front eliminates its pivots and leaves an update on its border for its parent. Its columns
   of L are stored in strips of W rows, column after column, so that every product runs on whole
   registers with no packing. The pivots' rows are padded to whole strips, and the diagonal holds
   its reciprocals. An update is the lower triangle in the same layout. */
#include "native.h"

#define W LANES
#define TALL 3 /* strips in one register tile */
#define STRIPS(rows) (((rows) + W - 1) / W)
#define TRIANGLE(strip) ((int64_t)(strip) * ((strip) + 1) / 2 * W * W)

/* In 2D the two rows of a node always share a strip, so they move together. */
#define GROUP (DIM == 2 ? 2 : 1)
typedef double group __attribute__((vector_size(8 * GROUP), aligned(8), may_alias));

/* One row of the table that tree.py makes. */
typedef struct {
    int64_t first, pivots, border_start, border, entry_start, entry_end, factor, update, child[2];
} Front;

API int64_t lanes(void) { return LANES; }

/* tile -= A Bᵀ over `depth` columns, for `tall` strips of A that lie `stride` apart. */
INLINE void subtract_product(vec tile[TALL][W], int tall, const double *a, int64_t stride,
                             const double *b, int64_t depth)
{
    for (int64_t k = 0; k < depth * W; k += W) {
        UNROLL for (int j = 0; j < W; j++)
            UNROLL for (int i = 0; i < tall; i++) tile[i][j] -= AT(a + i * stride + k) * b[k + j];
    }
}

/* Finish the columns from `done` in strips below the diagonal one. */
INLINE void solve_tile(int tall, double *a, const double *diagonal, int64_t pivots, int64_t done)
{
    vec tile[TALL][W];
    int64_t stride = pivots * W, columns = pivots - done;
    UNROLL for (int j = 0; j < W; j++)
        UNROLL for (int i = 0; i < tall; i++)
            tile[i][j] = j < columns ? AT(a + i * stride + (done + j) * W) : (vec){0};
    subtract_product(tile, tall, a, stride, diagonal, done);
    const double *l = diagonal + done * W;
    UNROLL for (int j = 0; j < W; j++) {
        if (j >= columns) break;
        UNROLL for (int i = 0; i < tall; i++) {
            UNROLL for (int k = 0; k < j; k++) tile[i][j] -= tile[i][k] * l[k * W + j];
            AT(a + i * stride + (done + j) * W) = tile[i][j] *= l[j * W + j];
        }
    }
}

/* A pivot that is not positive gives NaN, which the caller's check of the residual finds. */
static void factor_diagonal(double *strip, int64_t pivots, int64_t done)
{
    vec tile[TALL][W];
    double *l = strip + done * W;
    int64_t columns = pivots - done;
    UNROLL for (int j = 0; j < W; j++) tile[0][j] = j < columns ? AT(l + j * W) : (vec){0};
    subtract_product(tile, 1, strip, 0, strip, done);
    UNROLL for (int j = 0; j < W; j++) {
        if (j >= columns) break;
        double inverse = 1 / sqrt(tile[0][j][j]);
        vec column = tile[0][j] * inverse;
        UNROLL for (int k = j + 1; k < W; k++) tile[0][k] -= column * column[k];
        AT(l + j * W) = column;
        l[j * W + j] = inverse;
    }
}

/* Row by row, so that a few strips stay in the cache while those above stream past. */
static void factor_columns(double *l, int64_t pivots, int64_t strips)
{
    int64_t stride = pivots * W, square = STRIPS(pivots);
    for (int64_t top = 0; top < strips; top += TALL) {
        int64_t end = MIN(top + TALL, strips);
        for (int64_t j = 0; j < MIN(square, end); j++) {
            if (j >= top) factor_diagonal(l + j * stride, pivots, j * W);
            int64_t i = MAX(top, j + 1);
            if (end - i == 3) solve_tile(3, l + i * stride, l + j * stride, pivots, j * W);
            if (end - i == 2) solve_tile(2, l + i * stride, l + j * stride, pivots, j * W);
            if (end - i == 1) solve_tile(1, l + i * stride, l + j * stride, pivots, j * W);
        }
    }
}

INLINE void update_tile(int tall, double *update, const double *l, int64_t pivots, int64_t top,
                        int64_t left)
{
    vec tile[TALL][W];
    UNROLL for (int j = 0; j < W; j++) UNROLL for (int i = 0; i < tall; i++) tile[i][j] = (vec){0};
    subtract_product(tile, tall, l + top * pivots * W, pivots * W, l + left * pivots * W, pivots);
    UNROLL for (int i = 0; i < tall; i++)
        UNROLL for (int j = 0; j < W; j++)
            AT(update + TRIANGLE(top + i) + (left * W + j) * W) = tile[i][j];
}

/* update = -L Lᵀ for the border's strips of L. */
static void form_update(double *update, const double *l, int64_t pivots, int64_t strips)
{
    for (int64_t top = 0; top < strips; top += TALL) {
        int64_t end = MIN(top + TALL, strips);
        for (int64_t j = 0; j < end; j++) {
            int64_t i = MAX(top, j);
            if (end - i == 3) update_tile(3, update, l, pivots, i, j);
            if (end - i == 2) update_tile(2, update, l, pivots, i, j);
            if (end - i == 1) update_tile(1, update, l, pivots, i, j);
        }
    }
}

/* Add a child's update to its parent: the columns that are pivots there, or else the others.
   `place` is the parent's row for each of the child's. */
INLINE void extend_add(double *target, int to_pivots, int64_t pivots, const double *update,
                       const int32_t *place, int64_t rows)
{
    int64_t split = 0, shift = to_pivots ? 0 : STRIPS(pivots) * W;
    while (split < rows && place[split] < pivots) split++;
    int64_t from = to_pivots ? 0 : split, to = to_pivots ? split : rows;
    for (int64_t i = from; i < rows; i += GROUP) {
        int64_t row = place[i] - shift, end = MIN(to, i + GROUP);
        const double *in = update + TRIANGLE(i / W) + i % W;
        double *out = target + (to_pivots ? row / W * pivots * W : TRIANGLE(row / W)) + row % W;
        for (int64_t j = from; j < end; j += GROUP) {
            double *column = out + (place[j] - shift) * W;
            UNROLL for (int k = 0; k < GROUP; k++)
                *(group *)(column + k * W) += *(const group *)(in + (j + k) * W);
        }
    }
}

/* An entry is a block of the matrix: its number, its row and column in the front, and whether
   it is stored transposed. */
static void place_entries(double *l, const Front *f, const int32_t *entries, const double *blocks)
{
    for (const int32_t *e = entries + 4 * f->entry_start; e < entries + 4 * f->entry_end; e += 4) {
        const double *block = blocks + (int64_t)e[0] * DIM * DIM;
        int down = e[3] ? 1 : DIM, across = e[3] ? DIM : 1;
        UNROLL for (int i = 0; i < DIM; i++) {
            uint32_t row = e[1] + i;
            double *out = l + (row / W * f->pivots + e[2]) * W + row % W;
            UNROLL for (int j = 0; j < DIM; j++) out[j * W] = block[i * down + j * across];
        }
    }
}

API void factorize(int64_t count, const int64_t *table, const int32_t *entries,
                   const int32_t *places, const double *blocks, double *factor, double *stack)
{
    const Front *fronts = (const Front *)table;
    for (const Front *f = fronts; f < fronts + count; f++) {
        int64_t pivots = f->pivots, square = STRIPS(pivots), strips = square + STRIPS(f->border);
        double *l = factor + f->factor, *update = stack + f->update;
        memset(l, 0, strips * pivots * W * sizeof *l);
        place_entries(l, f, entries, blocks);
        for (int k = 0; k < 2 && f->child[k] >= 0; k++) {
            const Front *c = fronts + f->child[k];
            extend_add(l, 1, pivots, stack + c->update, places + c->border_start, c->border);
        }
        factor_columns(l, pivots, strips);
        form_update(update, l + square * pivots * W, pivots, strips - square);
        for (int k = 0; k < 2 && f->child[k] >= 0; k++) {
            const Front *c = fronts + f->child[k];
            extend_add(update, 0, pivots, stack + c->update, places + c->border_start, c->border);
        }
    }
}

/* The solves take up to this many loads through a strip together. That reads the factor once for
   all, and lets the processor overlap their chains of dependent steps. */
#define TOGETHER 4
#define EACH_LOAD UNROLL for (int r = 0; r < loads; r++)
#define AHEAD 384 /* numbers of the factor that are fetched before they are needed */

/* The loads are rows of `size` unknowns. */
INLINE void strip_times(int loads, vec sums[TOGETHER], const double *strip, const double *x,
                        int64_t size, int64_t columns)
{
    vec odd[TOGETHER];
    EACH_LOAD sums[r] = odd[r] = (vec){0};
    int64_t k = 0;
    for (; k + 1 < columns; k += 2) {
        __builtin_prefetch(strip + k * W + AHEAD), __builtin_prefetch(strip + k * W + W + AHEAD);
        EACH_LOAD sums[r] += AT(strip + k * W) * x[r * size + k];
        EACH_LOAD odd[r] += AT(strip + k * W + W) * x[r * size + k + 1];
    }
    if (k < columns) EACH_LOAD sums[r] += AT(strip + k * W) * x[r * size + k];
    EACH_LOAD sums[r] += odd[r];
}

INLINE void forward_front(int loads, const Front *f, const int32_t *border, const double *strip,
                          int64_t size, double *x)
{
    double *own = x + f->first;
    vec sums[TOGETHER];
    for (int64_t done = 0; done < f->pivots; done += W, strip += f->pivots * W) {
        strip_times(loads, sums, strip, own, size, done);
        UNROLL for (int j = 0; j < W; j++) {
            if (done + j >= f->pivots) break;
            const double *column = strip + (done + j) * W;
            double *value = own + done + j;
            __builtin_prefetch(column + AHEAD);
            EACH_LOAD
                sums[r] += AT(column) * (value[r * size] = (value[r * size] - sums[r][j]) * column[j]);
        }
    }
    for (int64_t done = 0; done < f->border; done += W, strip += f->pivots * W) {
        strip_times(loads, sums, strip, own, size, f->pivots);
        UNROLL for (int i = 0; i < W; i++) {
            if (done + i >= f->border) break;
            EACH_LOAD x[r * size + border[done + i]] -= sums[r][i];
        }
    }
}

/* x = L⁻¹ x on the pivots; the last front's border is left with its share of the load. There are
   `loads` rows of `size` unknowns. */
API void forward(int64_t count, const int64_t *table, const int32_t *borders, const double *factor,
                 int64_t loads, int64_t size, double *x)
{
    for (const Front *f = (const Front *)table; f < (const Front *)table + count; f++)
        for (int64_t done = 0; done < loads; done += TOGETHER)
            UNROLL for (int some = 1; some <= TOGETHER; some++)
                if (some == MIN(TOGETHER, loads - done))
                    forward_front(some, f, borders + f->border_start, factor + f->factor, size,
                                  x + done * size);
}

/* The sum of a register, by halves. */
INLINE double total(vec values)
{
    typedef double pair __attribute__((vector_size(16)));
    union { vec whole; pair pairs[W / 2]; } split = {values};
    UNROLL for (int half = W / 4; half > 0; half /= 2)
        UNROLL for (int i = 0; i < half; i++) split.pairs[i] += split.pairs[i + half];
    return split.pairs[0][0] + split.pairs[0][1];
}

/* Backward through memory throughout, which the prefetcher can follow. */
INLINE void add_strip(int loads, vec *sums, const double *strip, const vec known[TOGETHER],
                      int64_t columns)
{
    for (int64_t k = columns - 1; k >= 0; k--) {
        vec column = AT(strip + k * W);
        __builtin_prefetch(strip + k * W - AHEAD);
        EACH_LOAD sums[k * loads + r] += column * known[r];
    }
}

INLINE void backward_front(int loads, const Front *f, const int32_t *border, const double *l,
                           int64_t size, double *x, vec *sums)
{
    int64_t pivots = f->pivots, square = STRIPS(pivots);
    double *own = x + f->first;
    vec known[TOGETHER];
    memset(sums, 0, loads * pivots * sizeof *sums);
    for (int64_t s = STRIPS(f->border) - 1; s >= 0; s--) {
        UNROLL for (int i = 0; i < W; i++)
            EACH_LOAD known[r][i] = s * W + i < f->border ? x[r * size + border[s * W + i]] : 0;
        add_strip(loads, sums, l + (square + s) * pivots * W, known, pivots);
    }
    for (int64_t s = square - 1; s >= 0; s--) {
        const double *strip = l + s * pivots * W;
        double found[TOGETHER][W] = {{0}};
        UNROLL for (int j = W - 1; j >= 0; j--) {
            int64_t k = s * W + j;
            if (k >= pivots) continue;
            __builtin_prefetch(strip + k * W - AHEAD);
            EACH_LOAD {
                double value = own[r * size + k] - total(sums[k * loads + r]);
                UNROLL for (int i = W - 1; i > j; i--) value -= strip[k * W + i] * found[r][i];
                found[r][j] = own[r * size + k] = value * strip[k * W + j];
            }
        }
        EACH_LOAD known[r] = AT(found[r]);
        add_strip(loads, sums, strip, known, s * W);
    }
}

/* x = L⁻ᵀ x, given the solution on the last front's border. `work` holds a register for each
   pivot and load. */
API void backward(int64_t count, const int64_t *table, const int32_t *borders,
                  const double *factor, int64_t loads, int64_t size, double *x, double *work)
{
    for (int64_t n = count - 1; n >= 0; n--) {
        const Front *f = (const Front *)table + n;
        for (int64_t done = 0; done < loads; done += TOGETHER)
            UNROLL for (int some = 1; some <= TOGETHER; some++)
                if (some == MIN(TOGETHER, loads - done))
                    backward_front(some, f, borders + f->border_start, factor + f->factor, size,
                                   x + done * size, (vec *)work);
    }
}
