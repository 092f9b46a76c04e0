/* The narrowest cut through a piece of a tetrahedral mesh, as a greatest flow across its faces.

   A plane leaves a jagged cut between tetrahedra, and a front costs the cube of its size. So the
   cells far to either side become sources and sinks, each face between the others carries one
   unit, and Dinic's method finds the fewest faces that part the two. */
#define FACES 4

enum { ELSEWHERE, SOURCE, BETWEEN, SINK };

typedef struct {
    const int32_t *neighbors; /* for each face of each cell, the cell behind it or -1 */
    int32_t *level, *queue;   /* a cell's distance from the sources, or -1 if they are cut off */
    int8_t *role, *flow;      /* for each cell, and out through each of its faces */
} Network;

INLINE int passable(const Network *n, int32_t cell, int face)
{
    int32_t next = n->neighbors[(int64_t)FACES * cell + face];
    return next >= 0 && n->role[next] > SOURCE && n->flow[(int64_t)FACES * cell + face] < 1;
}

/* Send one more unit from a cell to a sink, along rising levels. Dead ends lose their level. */
static int augment(Network *n, int32_t cell)
{
    if (n->role[cell] == SINK) return 1;
    for (int face = 0; face < FACES; face++) {
        int64_t next = n->neighbors[(int64_t)FACES * cell + face];
        if (!passable(n, cell, face) || n->level[next] != n->level[cell] + 1) continue;
        if (!augment(n, next)) continue;
        int back = 0;
        while (n->neighbors[FACES * next + back] != cell) back++;
        n->flow[(int64_t)FACES * cell + face]++, n->flow[FACES * next + back]--;
        return 1;
    }
    if (n->role[cell] == BETWEEN) n->level[cell] = -1;
    return 0;
}

/* Afterward the cells on the sources' side are those with a level. Their roles are cleared. */
static void narrowest_cut(Network *n, const int32_t *cells, int64_t count)
{
    int64_t sources = 0, reached = 0;
    for (int64_t c = 0; c < count; c++) {
        int32_t cell = cells[c];
        int open = 0;
        memset(n->flow + (int64_t)FACES * cell, 0, FACES);
        n->level[cell] = n->role[cell] == SOURCE ? 0 : -1;
        for (int face = 0; face < FACES; face++) open |= passable(n, cell, face);
        if (open && n->role[cell] == SOURCE) n->queue[sources++] = cell;
    }
    for (int sent = 1; sent;) {
        while (reached > sources) n->level[n->queue[--reached]] = -1;
        reached = sources;
        for (int64_t head = 0; head < reached; head++) {
            int32_t cell = n->queue[head];
            for (int face = 0; face < FACES && n->role[cell] != SINK; face++) {
                int32_t next = n->neighbors[(int64_t)FACES * cell + face];
                if (passable(n, cell, face) && n->level[next] < 0)
                    n->level[n->queue[reached++] = next] = n->level[cell] + 1;
            }
        }
        int sinks = 0;
        for (int64_t head = sources; head < reached; head++) sinks |= n->role[n->queue[head]] == SINK;
        sent = 0;
        for (int64_t s = 0; s < sources && sinks; s++)
            while (augment(n, n->queue[s])) sent = 1;
    }
    for (int64_t c = 0; c < count; c++) n->role[cells[c]] = ELSEWHERE;
}
