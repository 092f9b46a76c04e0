/* Nested dissection of a mesh by planes, and the rows that each front then has. */
#include "native.h"
#include "narrowest.h"

#define BINS 128
#define UNPLACED (-1)
#define NARROWED_FROM 60 /* cells; a smaller piece keeps its plane */
#define FAR 0.7          /* the share of each side of a plane that stays on that side */

static const double DIRECTIONS[][3] = {
    {1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {1, -1, 0},
#if DIM == 3
    {0, 0, 1}, {1, 0, 1}, {1, 0, -1}, {0, 1, 1}, {0, 1, -1},
#endif
};

typedef struct {
    int64_t width, leaf, fronts;
    const int32_t *cell_nodes;
    const double *centroids;
    int32_t *front_of, *children; /* results: by node, and by front */
    int32_t *nodes;               /* scratch: the unplaced nodes of the piece being cut */
    uint8_t *low, *high, *bin;    /* scratch: each node's range of bins, and each cell's bin */
    Network faces;                /* with no neighbors unless the cells are tetrahedra */
} Mesh;

/* Note the first and last bin at each node. */
static void find_ranges(Mesh *m, const int32_t *cells, int64_t count, int64_t nodes)
{
    for (int64_t n = 0; n < nodes; n++) m->low[m->nodes[n]] = BINS, m->high[m->nodes[n]] = 0;
    for (int64_t c = 0; c < count; c++) {
        uint8_t bin = m->bin[c];
        for (int k = 0; k < m->width; k++) {
            int32_t node = m->cell_nodes[cells[c] * m->width + k];
            m->low[node] = MIN(m->low[node], bin), m->high[node] = MAX(m->high[node], bin);
        }
    }
}

/* Sort the cells into slices across a direction. */
static void slice(Mesh *m, const int32_t *cells, int64_t count, int64_t nodes, const double *along)
{
    double least = INFINITY, most = -INFINITY;
    for (int64_t c = 0; c < count; c++) {
        double x = 0;
        for (int d = 0; d < DIM; d++) x += along[d] * m->centroids[(int64_t)cells[c] * DIM + d];
        least = MIN(least, x), most = MAX(most, x);
    }
    /* The odd offset keeps the rows of a lattice off the borders between slices. */
    double scale = most > least ? (MIN(count, BINS) - 1) / (most - least) : 0;
    for (int64_t c = 0; c < count; c++) {
        double x = -least;
        for (int d = 0; d < DIM; d++) x += along[d] * m->centroids[(int64_t)cells[c] * DIM + d];
        m->bin[c] = x * scale + 0.4321;
    }
    find_ranges(m, cells, count, nodes);
}

/* Replace the slices by the two sides of the narrowest cut near that after slice `where`. */
static void narrow(Mesh *m, const int32_t *cells, int64_t count, int64_t nodes, int where)
{
    int64_t upto[BINS + 1] = {0}; /* the cells before each slice */
    for (int64_t c = 0; c < count; c++) upto[m->bin[c] + 1]++;
    for (int bin = 0; bin < BINS; bin++) upto[bin + 1] += upto[bin];
    int64_t before = upto[where + 1];
    for (int64_t c = 0; c < count; c++) {
        int source = upto[m->bin[c]] < FAR * before;
        int sink = count - upto[m->bin[c] + 1] < FAR * (count - before);
        m->faces.role[cells[c]] = source ? SOURCE : sink ? SINK : BETWEEN;
    }
    narrowest_cut(&m->faces, cells, count);
    for (int64_t c = 0; c < count; c++) m->bin[c] = m->faces.level[cells[c]] < 0;
    find_ranges(m, cells, count, nodes);
}

/* The cut after slice `*where` has the fewest nodes for its balance. Returns that ratio. */
static double best_cut(const Mesh *m, int64_t count, int64_t nodes, int *where)
{
    int32_t cells[BINS] = {0}, change[BINS] = {0};
    for (int64_t c = 0; c < count; c++) cells[m->bin[c]]++;
    for (int64_t n = 0; n < nodes; n++) change[m->low[m->nodes[n]]]++, change[m->high[m->nodes[n]]]--;
    double best = INFINITY, before = 0, cut = 0;
    for (int bin = 0; (before += cells[bin]) < count; bin++) {
        cut += change[bin];
        double ratio = (cut + 0.5) / (before * (count - before));
        if (before > 0 && ratio < best) best = ratio, *where = bin;
    }
    return best;
}

static int64_t list_unplaced(Mesh *m, const int32_t *cells, int64_t count)
{
    int64_t nodes = 0;
    for (int64_t c = 0; c < count; c++)
        for (int k = 0; k < m->width; k++) {
            int32_t node = m->cell_nodes[cells[c] * m->width + k];
            if (m->front_of[node] == UNPLACED) m->front_of[m->nodes[nodes++] = node] = 0;
        }
    for (int64_t n = 0; n < nodes; n++) m->front_of[m->nodes[n]] = UNPLACED;
    return nodes;
}

/* Number the fronts of this piece, each parent before its two subtrees. */
static void split(Mesh *m, int32_t *cells, int64_t count)
{
    int32_t front = m->fronts++;
    int64_t nodes = list_unplaced(m, cells, count);
    int direction = -1, where = 0, here = 0;
    double best = INFINITY;
    for (int d = 0; d < (int)(sizeof DIRECTIONS / sizeof *DIRECTIONS) && nodes > m->leaf; d++) {
        slice(m, cells, count, nodes, DIRECTIONS[d]);
        double ratio = best_cut(m, count, nodes, &here);
        if (ratio < best) best = ratio, direction = d, where = here;
    }
    m->children[front] = direction < 0 ? 0 : 2;
    if (direction < 0) {
        for (int64_t n = 0; n < nodes; n++) m->front_of[m->nodes[n]] = front;
        return;
    }
    slice(m, cells, count, nodes, DIRECTIONS[direction]);
    if (m->faces.neighbors && count >= NARROWED_FROM) narrow(m, cells, count, nodes, where), where = 0;
    for (int64_t n = 0; n < nodes; n++) {
        int32_t node = m->nodes[n];
        if (m->low[node] <= where && where < m->high[node]) m->front_of[node] = front;
    }
    int64_t before = 0;
    for (int64_t c = 0; c < count; c++)
        if (m->bin[c] <= where) {
            int32_t cell = cells[c];
            cells[c] = cells[before], cells[before++] = cell;
        }
    split(m, cells, before);
    split(m, cells + before, count - before);
}

/* Give each node whose `front_of` is -1 a front. Pieces of at most `leaf` nodes stay whole.
   `neighbors` is read if there are `faces`. `scratch` holds 2 * nodes + 6 * count zeros.
   Returns the number of fronts. */
API int64_t dissect(int64_t nodes, int64_t count, int64_t width, const int32_t *cell_nodes,
                    const double *centroids, int64_t faces, const int32_t *neighbors, int64_t leaf,
                    int32_t *front_of, int32_t *children, int32_t *scratch)
{
    int32_t *levels = scratch + count + nodes;
    int8_t *roles = (int8_t *)(levels + 2 * count);
    uint8_t *bytes = (uint8_t *)roles + (1 + FACES) * count;
    Network network = {faces ? neighbors : NULL, levels, levels + count, roles, roles + count};
    Mesh mesh = {width, leaf, 0, cell_nodes, centroids, front_of, children, scratch + count,
                 bytes, bytes + nodes, bytes + 2 * nodes, network};
    for (int64_t c = 0; c < count; c++) scratch[c] = c;
    split(&mesh, scratch, count);
    return mesh.fronts;
}

static int rising(const void *a, const void *b)
{
    return *(const int32_t *)a - *(const int32_t *)b;
}

/* List the later nodes that each front touches, itself or through its children. Here nodes are
   numbered as they are eliminated, and children come before their parent. Front f eliminates
   the nodes from first[f], and holds the matrix blocks from entries[f], which lie in `rows`.
   `seen` starts at -1. Returns 0 if `border` is too short. */
API int64_t find_borders(int64_t fronts, const int64_t *first, const int32_t *children,
                         const int64_t *entries, const int32_t *rows, int64_t room,
                         int64_t *start, int32_t *border, int32_t *child, int32_t *depth,
                         int32_t *seen, int32_t *waiting)
{
    int64_t size = start[0] = 0, top = 0;
    for (int32_t f = 0; f < fronts; f++) {
        for (int k = -1; k < children[f]; k++) {
            int32_t c = k < 0 ? 0 : (child[2 * f + k] = waiting[--top]);
            const int32_t *node = k < 0 ? rows + entries[f] : border + start[c];
            const int32_t *end = k < 0 ? rows + entries[f + 1] : border + start[c + 1];
            for (; node < end; node++)
                if (*node >= first[f + 1] && seen[*node] != f) {
                    if (size == room) return 0;
                    seen[border[size++] = *node] = f;
                }
        }
        qsort(border + start[f], size - start[f], sizeof *border, rising);
        start[f + 1] = size;
        waiting[top++] = f;
    }
    depth[fronts - 1] = 0;
    for (int64_t f = fronts - 1; f >= 0; f--)
        for (int k = 0; k < children[f]; k++) depth[child[2 * f + k]] = depth[f] + 1;
    return 1;
}
