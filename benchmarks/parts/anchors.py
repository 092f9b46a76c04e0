"""Find a problem's supports, pins and loads on a mesh, by their geometry alone."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from benchmarks.parts.problem import Array, Bore, Edge, Load, Problem, Site
from benchmarks.parts.quadratic import Body, UnsoundError, sides

_ALIGNED = np.cos(np.radians(25))


def lies_on(problem: Problem, place: Edge | Bore, corners: Array, normals: Array) -> Array:
    """Which facets lie on a place, given their corners [facet, corner, axis] and normals."""
    near = place.distance(corners).max(axis=1) < problem.tolerance(place)
    cosines = (place.normal(corners.mean(axis=1)) * normals).sum(axis=1)
    return near & (np.abs(cosines) > _ALIGNED * np.linalg.norm(normals, axis=1))


def rigid_motions(offsets: Array) -> Array:
    """The translations and then the rotations, as [point, axis, motion]."""
    count, dim = offsets.shape
    if dim == 2:
        turns = (offsets[:, ::-1] * [-1, 1])[:, :, None]
    else:
        turns = np.stack([np.cross(axis, offsets) for axis in np.eye(3)], axis=2)
    return np.concatenate([np.broadcast_to(np.eye(dim), (count, dim, dim)), turns], axis=2)


class Anchors:
    """The boundary conditions of a problem on one mesh."""

    def __init__(self, problem: Problem, body: Body) -> None:
        self._problem, self._body = problem, body
        corners = body.points[body.facets[:, : body.dim]]
        normals = body.areas(body.facets)[1].sum(axis=1)
        self._facets = {
            place: body.facets[lies_on(problem, place, corners, normals)]
            for place in problem.places
        }

    def covered(self, place: Edge | Bore) -> float:
        """The share of a place that the part reaches."""
        areas = self._body.areas(self._facets[place])[1]
        return float(np.linalg.norm(areas, axis=2).sum() / place.measure)

    def freedoms(self) -> sparse.csr_array:
        """The displacements that the supports and pins allow, as columns."""
        points = self._body.points
        free, columns = np.ones(points.shape, bool), []
        for support in self._problem.supports:
            axes = ["xyz".index(axis) for axis in support.fix or "xyz"[: self._body.dim]]
            free[np.ix_(np.unique(self._on(support)), axes)] = False
        held = rigid_motions((points - points.mean(axis=0)) / np.ptp(points))[~free]
        loose = not len(held) or np.linalg.matrix_rank(held, rtol=1e-6) < held.shape[1]
        if loose and not self._problem.is_jointed:
            raise UnsoundError("the supports that it reaches do not hold it")
        for pin in self._problem.pins:
            nodes = np.unique(self._on(pin))
            if len(nodes):
                motions = np.zeros((*points.shape, held.shape[1]))
                motions[nodes] = rigid_motions(points[nodes] - points[nodes].mean(axis=0))
                columns.append(sparse.csc_array(motions.reshape(points.size, -1)))
                free[nodes] = False
        single = sparse.eye_array(points.size, format="csc")[:, np.flatnonzero(free)]
        return sparse.hstack([single, *columns], format="csr")

    def sideways_freedoms(self) -> sparse.csr_array:
        """The same for a plate's motion (z a, z b, c + z² d) out of its plane.

        A support holds its whole face. One that slides only keeps the middle plane in its place,
        unless the plate would then fall over.
        """
        points = self._body.points
        free = np.ones((len(points), 4), bool)
        for support in self._problem.supports:
            free[np.unique(self._on(support)), 2 if support.fix else slice(None)] = False
        held = points[~free[:, 2]]
        if free[:, 0].all() and np.linalg.matrix_rank(held - held[0], rtol=1e-6) < 2:
            free[~free[:, 2]] = False
        return sparse.eye_array(free.size, format="csc")[:, np.flatnonzero(free)].tocsr()

    def forces(self) -> Array:
        """Nodal forces, as [load case, node, axis]."""
        body, cases = self._body, self._problem.cases
        forces = np.zeros((len(cases), *body.points.shape))
        for load in self._problem.own_loads:
            facets = self._on(load)
            if not len(facets):
                raise UnsoundError(f"it has no material under the load of case {load.case}")
            values, areas = body.areas(facets)
            at = np.einsum("fni,nq->fqi", body.points[facets], values)
            flat = (-1, body.dim)
            spread = _spread(load, at.reshape(flat), self._problem.thickness * areas.reshape(flat))
            nodal = np.einsum("fqi,nq->fni", spread.reshape(at.shape), values)
            np.add.at(forces[cases.index(load.case)], facets, nodal)
        return forces

    def clearance(self) -> Array:
        """Each node's distance from the nearest rim, in radii of the zone that is left out."""
        points = self._body.points
        clearance = np.full(len(points), 1e3)
        fastened = [one.bore for one in self._problem.bolts]
        if self._body.dim == 2:
            fastened += [place for pin in self._problem.real_pins for place in pin.bores]
        for bolt in self._problem.bolts:
            radii = np.linalg.norm(bolt.bore.split(points)[1], axis=1)
            seat = np.hypot((radii - bolt.head / 2).clip(0), points @ bolt.lift - bolt.seat_level)
            near = np.minimum(seat, bolt.bore.distance(points))
            clearance = np.minimum(clearance, near / (0.3 * bolt.size))
        for place, facets in self._facets.items():
            if place not in fastened and len(rim := self._rim(facets)):
                reach = self._problem.reach(place)
                distances = KDTree(rim).query(points, distance_upper_bound=10 * reach)[0]
                clearance = np.minimum(clearance, distances / reach)
        return clearance

    def _on(self, site: Site) -> Array:
        return np.vstack([self._facets[place] for place in site.places])

    def _rim(self, facets: Array) -> Array:
        """Points along the border of some facets."""
        points, plane = self._body.points, self._body.dim == 2
        joints = facets[:, :2] if plane else facets[:, 3:]
        nodes, first, counts = np.unique(joints, return_index=True, return_counts=True)
        middles = points[nodes[counts == 1]]
        if plane:
            return middles
        a, b = points[facets[:, sides(2)].reshape(-1, 2)[first[counts == 1]].T]
        t = np.linspace(-1, 1, 9)[:, None, None]
        return (middles + t * (b - a) / 2 + t**2 * ((a + b) / 2 - middles)).reshape(-1, 3)


def _spread(load: Load, points: Array, areas: Array) -> Array:
    """The force at each point of integration, given its outward area vector."""
    value, sizes = np.array(load.value), np.linalg.norm(areas, axis=1, keepdims=True)
    if load.kind == "pressure":
        return -value[0] * areas
    if load.kind == "force":
        return sizes * value / sizes.sum()
    if load.kind == "moment":
        offsets = points - np.average(points, axis=0, weights=sizes[:, 0])
        turns = rigid_motions(offsets)[:, :, points.shape[1] :]
        inertia = np.einsum("p,pik,pil->kl", sizes[:, 0], turns, turns)
        return sizes * (turns @ np.linalg.solve(inertia, value))
    cosine = -areas * np.maximum(-areas @ value, 0)[:, None] / sizes
    if not cosine.any():
        raise UnsoundError(f"it has no material where the pin of case {load.case} pushes")
    cosine *= (value @ value) / (cosine.sum(axis=0) @ value)
    return cosine + sizes * (value - cosine.sum(axis=0)) / sizes.sum()
