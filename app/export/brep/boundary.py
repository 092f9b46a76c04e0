"""The faces, edges and vertices of a part."""

import numpy as np

from app.arrays import Floats, Indices, distinct
from app.errors import PartError
from app.export.brep.edges import shape_edges
from app.export.brep.geometry import Boundary, Face, Patch
from app.export.brep.network import Network, trace
from app.export.brep.skin import Skin
from app.export.brep.subdivided import SubdividedSurface
from app.export.brep.surfaces.charts import members
from app.export.brep.surfaces.creases import Creases
from app.export.brep.surfaces.forms import Facet, Imported
from app.export.brep.surfaces.patches import Fit, Rim, fit_patch
from app.export.brep.surfaces.rims import Flawed, Rims
from app.geometry.fits import plane_through
from app.geometry.forms import Cylinder, Form, Plane, distances
from app.meshdata.geometry import area_vectors, components, frame_around, unit

_SHORTEST, _WIDEST_GAP, _FLAT = 0.4, 0.01, 1e-6
"""In lattice steps: the shortest edge that is worth having, the gap that is a flaw, and how far
the edges of a flat facet may be from its plane."""
_SAME = 1e-3
"""In lattice steps: two flaws that are nearer are one."""
_SHARPEST_KINK = np.radians(10)
_MENDINGS, _MOST_FACETS = 12, 2000
_FUTILE = 3
"""A flaw that so many mendings leave in its place is one that only another mesh can mend."""


class Draft:
    """The boundary of a surface mesh. Where its faces do not meet, the mesh's facets are kept.

    Args:
        mesh: The part's surface.
        creases: The design space's edges.
        step: That of the lattice on which the part's shape is given.
    """

    def __init__(self, mesh: SubdividedSurface, creases: Creases, step: float) -> None:
        self._mesh, self._creases, self._step = mesh.coarsened(step).untangled(step), creases, step
        while (astray := self._mesh.astray(step)).any():
            self._mesh = self._mesh.faceted(astray)
        self._charts = self._mesh.charted(step)
        self._fits: dict[tuple[bytes, float], Fit] = {}

    def boundary(self, tolerance: float) -> Boundary:
        """Fit the faces to a tolerance in lattice steps.

        Raises:
            PartError: If they cannot be made to meet.
        """
        seen = np.zeros((0, 3))
        for _ in range(_MENDINGS):
            try:
                return self._fitted(tolerance)
            except Flawed as flawed:
                near = self._mesh.around(flawed.places, self._step)
                again = np.linalg.norm(seen[:, None] - flawed.places, axis=2) < _SAME * self._step
                if not near.any() or again.sum(axis=0).max() >= _FUTILE:
                    raise
                seen = np.vstack([seen, np.unique(flawed.places, axis=0)])
                self._mesh = self._mesh.faceted(near)
        return self._fitted(tolerance)

    def _fitted(self, tolerance: float) -> Boundary:
        facets = sum(isinstance(form, Facet) for form in self._mesh.forms)
        if facets > _MOST_FACETS:
            raise PartError(
                f"The surface is too ragged for smooth patches in {facets:,} places. "
                "The strategy auto gives a smooth part."
            )
        skin, step = Skin.of(self._mesh, *self._charts), self._step
        network = trace(skin, _SHORTEST * step)
        vertices, edges = shape_edges(
            network, self._mesh.forms, skin.forms, self._creases, step, tolerance / 3
        )
        forms, corners = [self._mesh.forms[label] for label in skin.forms], members(skin.faces)
        beside = [(forms[chain.left], forms[chain.right]) for chain in network.chains]
        rims, fitted = Rims(vertices, edges, beside, step), dict[int, Plane | Patch]()
        frames = skin.frames | {
            face: frame_around(form.normal)
            for face, form in enumerate(forms)
            if isinstance(form, Facet)
        }
        for face, rim in rims.around(network.loops, frames).items():
            plane = plane_through(rim.points)
            if isinstance(forms[face], Facet) and distances(plane, rim.points).max() < _FLAT * step:
                fitted[face] = plane
                continue
            nodes = skin.points[distinct(skin.nodes[corners[face]])]
            fit = self._fit(forms[face], frames[face], nodes, rim, tolerance)
            rims.note(network.loops[face], fit)
            fitted[face] = fit.patch
        if len(flaws := rims.flaws(_WIDEST_GAP * step, _SHARPEST_KINK)):
            raise Flawed(flaws)
        faces = [
            Face(fitted.get(face) or _exact(form), network.loops[face], _probe(skin, corners[face]))
            for face, form in enumerate(forms)
        ]
        return Boundary(vertices, edges, faces, _solids(skin, network), facets, rims.gap, rims.kink)

    def _fit(self, form: Form, frame: Floats, nodes: Floats, rim: Rim, tolerance: float) -> Fit:
        """A patch is fitted again only if a mending has changed its edges."""
        if (key := (rim.points.tobytes(), tolerance)) not in self._fits:
            self._fits[key] = fit_patch(form, frame, nodes, rim, self._step, tolerance)
        return self._fits[key]


def _exact(form: Form) -> Plane | Cylinder | int:
    assert isinstance(form, Plane | Cylinder | Imported)
    return form.face if isinstance(form, Imported) else form


def _probe(skin: Skin, corners: Indices) -> Floats:
    """The middle and the normal of the largest triangle at those corners."""
    triangles = skin.nodes.reshape(-1, 3)[corners // 3]
    vectors = area_vectors(skin.points, triangles)
    widest = np.linalg.norm(vectors, axis=1).argmax()
    return np.array([skin.points[triangles[widest]].mean(axis=0), unit(vectors[widest])])


def _solids(skin: Skin, network: Network) -> list[list[list[int]]]:
    """The faces of each shell of each solid: the outer one, and then those of its cavities."""
    pairs = np.array([(one.left, one.right) for one in network.chains], dtype=int).reshape(-1, 2)
    shells = components(len(skin.forms), pairs)[1]
    corners = skin.points[skin.nodes].reshape(-1, 3, 3)
    surfaces = [corners[own] for own in members(shells[skin.faces[::3]])]
    volumes = np.array([np.linalg.det(own - own[0, 0]).sum() for own in surfaces])
    outer = [shell for shell in np.argsort(volumes) if volumes[shell] > 0]
    solids = {shell: [np.flatnonzero(shells == shell).tolist()] for shell in outer}
    for cavity in np.flatnonzero(volumes <= 0):
        around = [shell for shell in outer if _encloses(surfaces[shell], surfaces[cavity][0, 0])]
        if not around:
            raise PartError("The part has a piece that is too small for its surface mesh.")
        solids[around[0]].append(np.flatnonzero(shells == cavity).tolist())
    return list(solids.values())


def _encloses(triangles: Floats, place: Floats) -> bool:
    """By the solid angle of the triangles (Van Oosterom and Strackee)."""
    arms = unit(triangles - place)
    cosines = np.sum(arms * np.roll(arms, 1, axis=1), axis=(1, 2))
    return bool(np.arctan2(np.linalg.det(arms), 1 + cosines).sum() > np.pi)
