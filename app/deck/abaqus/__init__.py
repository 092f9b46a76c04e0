"""Abaqus and CalculiX input decks."""

from collections import Counter
from pathlib import Path

from app.deck import advice
from app.deck.abaqus import couplings, materials, parts, relations, steps
from app.deck.abaqus.cards import Card, read_cards
from app.deck.abaqus.mesh import ElementType
from app.deck.abaqus.scopes import expand
from app.deck.model import Model
from app.deck.source import Source
from app.errors import Note
from app.meshdata.topology import DIMENSION

# Output requests, solver settings, and data that a linear static solve of an isotropic solid never
# uses. Any keyword that is neither here nor read is refused.
_HARMLESS = (
    *("HEADING", "PREPRINT", "RESTART", "MONITOR", "PRINT", "FILEFORMAT", "TIMEPOINTS"),
    *("OUTPUT", "NODEOUTPUT", "ELEMENTOUTPUT", "CONTACTOUTPUT", "ENERGYOUTPUT"),
    *("NODEFILE", "ELFILE", "CONTACTFILE", "ENERGYFILE", "SECTIONFILE"),
    *("NODEPRINT", "ELPRINT", "CONTACTPRINT", "ENERGYPRINT", "SECTIONPRINT", "FACEPRINT"),
    *("CONTROLS", "SOLVERCONTROLS", "SECTIONCONTROLS", "HOURGLASSSTIFFNESS", "PHYSICALCONSTANTS"),
    *(
        "ORIENTATION",
        "DISTRIBUTION",
        "DISTRIBUTIONTABLE",
        "END",
        "FILEOUTPUT",
        "USEROUTPUTVARIABLES",
    ),
    *("SURFACEINTERACTION", "SURFACEBEHAVIOR", "FRICTION", "GAPCONDUCTANCE", "CONTACTDAMPING"),
    *("MODALDAMPING", "SELECTEIGENMODES", "BASEMOTION", "MODALPRINT", "MODALFILE", "MODALOUTPUT"),
    *("INTEGRATEDOUTPUT", "INTEGRATEDOUTPUTSECTION", "ELEMENTMATRIXOUTPUT", "CONTOURINTEGRAL"),
    *("TRANSVERSESHEARSTIFFNESS", "DESIGNVARIABLES", "DESIGNRESPONSE", "OBJECTIVE", "FILTER"),
)
_READ = (parts, materials, couplings, relations, steps)
_KNOWN = {*_HARMLESS, *(keyword for module in _READ for keyword in module.KEYWORDS)}
_MAKE_MESH = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "PARAMETER", "IMPORT")
_ADVICE = {
    ("CONTACT", "GAP", "CLEARANCE"): advice.CONTACT,
    ("BEAM", "SPRING", "CONNECTOR", "DASHPOT", "FRAME"): advice.BEAMS,
    ("SHELL", "NODALTHICKNESS", "NORMAL"): advice.SHELLS,
    ("PRE-TENSION",): advice.PRELOAD,
    ("DYNAMIC", "HEATTRANSFER", "COUPLEDTEMP", "UNCOUPLEDTEMP", "VISCO", "CFD"): advice.STATICS,
}
"""By how a keyword starts."""


class Reader:
    """Reads the mesh when it is created, and the physics on demand."""

    def __init__(self, path: Path, dialect: str = "abaqus") -> None:
        self._source, self._dialect = Source(path), dialect
        cards, end = read_cards(self._source)
        for card in cards:
            if card.keyword in _MAKE_MESH:
                raise card.unsupported(
                    "", "Export the deck with its nodes and elements written out"
                )
        self._cards = expand(cards)
        self._parts = parts.Parts(self._source, self._cards, end)
        self.raw = self._parts.raw
        if self.raw.dim < 2:
            raise self._first(self._parts.types[0]).unsupported(
                f", TYPE={self._parts.types[0].name}", advice.BEAMS
            )
        self._cells = Counter[ElementType]()
        for kind, block in zip(self._parts.types, self.raw.blocks, strict=True):
            if DIMENSION[kind.shape] == self.raw.dim:
                self._cells[kind] += len(block.nodes)
        families = {kind.family for kind in self._cells}
        self.raw.plane = "strain" if families == {"strain"} else None
        if "shell" in families:
            self.raw.notes.append(Note("The flat shells are solved in plane stress."))
        wedges = sum(count for kind, count in self._cells.items() if kind.name.startswith("C3D6"))
        if 2 * wedges > self._cells.total():
            self.raw.notes.append(
                "C3D6 wedges are fully integrated here. Their own solver uses two points, and is "
                "softer where few lie across the part, most of all in torsion."
            )
        marks = (
            kind.family not in ("coupling", "mass") and kind not in self._cells
            for kind in self._parts.types
        )
        if count := sum(
            len(block.nodes) for block, mark in zip(self.raw.blocks, marks, strict=True) if mark
        ):
            self.raw.notes.append(
                f"{count:,} elements of lower dimension only mark groups: they carry nothing."
            )
        for card in cards:
            if card.keyword in ("NODE", "ELEMENT"):
                card.chunks.clear()  # most of the file's text

    def model(self) -> Model:
        """Everything in the deck. Refuses what is not supported."""
        for _, card in self._cards:
            if card.keyword not in _KNOWN:
                fixes = (fix for starts, fix in _ADVICE.items() if card.keyword.startswith(starts))
                raise card.unsupported("", next(fixes, advice.RESTATE))
        for kind in self._cells:
            if kind.family == "axisymmetric":
                raise self._first(kind).unsupported(f", TYPE={kind.name}", advice.AXISYMMETRY)
        if len({kind.family == "strain" for kind in self._cells}) > 1:
            kind = next(kind for kind in self._cells if kind.family == "strain")
            raise self._first(kind).unsupported(
                " of plane strain beside plane stress", "Use one kind"
            )
        own_steps = steps.read_steps(self._parts, self._cards, self._dialect)
        model = Model(
            self._source,
            self.raw,
            materials.read_sections(self._parts, self._cards, own_steps),
            couplings.read_couplings(self._parts, self._cards),
            own_steps,
            couplings.read_frames(self._parts, self._cards),
            forces_in_frames=True,
            element=self._element(),
            dialect=self._dialect,
        )
        couplings.orient_loads(model)
        relations.read_relations(self._parts, self._cards, model)
        return model

    def _first(self, kind: ElementType) -> Card:
        cards = (card for _, card in self._cards if card.keyword == "ELEMENT")
        return next(card for card in cards if card.need("TYPE").upper() == kind.name)

    def _element(self) -> str | None:
        """The `mesh.element` of most quadrilaterals or hexahedra, with a note where it differs."""
        bricks = [
            kind
            for kind, _ in self._cells.most_common()
            if kind.shape in ("quadrilateral", "hexahedron")
        ]
        if not bricks:
            return None
        if hourglass := [
            one.name for one in bricks if one.element == "incompatible" and "R" in one.name
        ]:
            self.raw.notes.append(
                f"{' and '.join(hourglass)} elements are solved with incompatible modes, which "
                "have no hourglassing. Their own solver is softer where few lie across a wall."
            )
        if others := [one.name for one in bricks if one.element != bricks[0].element]:
            self.raw.notes.append(
                f"{' and '.join(others)} elements are solved like {bricks[0].name}."
            )
        return bricks[0].element
