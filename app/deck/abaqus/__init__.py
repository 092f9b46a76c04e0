"""Abaqus and CalculiX input decks."""

from pathlib import Path

from app.deck.abaqus import couplings, materials, parts, steps
from app.deck.abaqus.cards import read_cards
from app.deck.abaqus.scopes import expand
from app.deck.model import Model
from app.deck.source import Source

# Output requests, solver settings, and data that a linear static solve of an isotropic solid never
# uses. Any keyword that is neither here nor read is refused.
_HARMLESS = (
    *("HEADING", "PREPRINT", "RESTART", "MONITOR", "PRINT", "FILEFORMAT", "TIMEPOINTS"),
    *("OUTPUT", "NODEOUTPUT", "ELEMENTOUTPUT", "CONTACTOUTPUT", "ENERGYOUTPUT"),
    *("NODEFILE", "ELFILE", "CONTACTFILE", "ENERGYFILE", "SECTIONFILE"),
    *("NODEPRINT", "ELPRINT", "CONTACTPRINT", "ENERGYPRINT", "SECTIONPRINT", "FACEPRINT"),
    *("CONTROLS", "SOLVERCONTROLS", "SECTIONCONTROLS", "HOURGLASSSTIFFNESS", "PHYSICALCONSTANTS"),
    *("AMPLITUDE", "ORIENTATION", "CONDUCTIVITY", "SPECIFICHEAT", "DAMPING"),
)
_KNOWN = {*_HARMLESS, *parts.KEYWORDS, *materials.KEYWORDS, *couplings.KEYWORDS, *steps.KEYWORDS}
_MAKE_MESH = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "PARAMETER", "IMPORT")


class Reader:
    """Reads the mesh when it is created, and the physics on demand."""

    def __init__(self, path: Path) -> None:
        self._source = Source(path)
        cards, end = read_cards(self._source)
        for card in cards:
            if card.keyword in _MAKE_MESH:
                raise card.unsupported()
        self._cards = expand(cards)
        self._parts = parts.Parts(self._source, self._cards, end)
        self.raw = self._parts.raw
        self.raw.notes += _notes(self._parts)
        for card in cards:
            if card.keyword in ("NODE", "ELEMENT"):
                card.chunks.clear()  # most of the file's text

    def model(self) -> Model:
        """Everything in the deck. Refuses what is not supported."""
        for _, card in self._cards:
            if card.keyword not in _KNOWN:
                raise card.unsupported()
        return Model(
            self._source,
            self.raw,
            materials.read_sections(self._parts, self._cards),
            couplings.read_couplings(self._parts, self._cards),
            steps.read_steps(self._parts, self._cards),
            couplings.read_frames(self._parts, self._cards),
            forces_in_frames=True,
        )


def _notes(mesh: parts.Parts) -> list[str]:
    notes = []
    types = sorted({kind for kind in mesh.types if kind.family not in ("line", "coupling")})
    if special := [kind.name for kind in types if not kind.name[-1].isdigit()]:
        notes.append(
            f"{' and '.join(special)} elements are solved as plain, fully integrated ones."
        )
    if mesh.raw.dim == 2 and any(kind.family == "shell" for kind in types):
        notes.append("The flat shells are solved in plane stress.")
    ties = [kind.family == "coupling" for kind in mesh.types]
    blocks = [block for block, tie in zip(mesh.raw.blocks, ties, strict=True) if not tie]
    if count := sum(len(block.nodes) for block in blocks) - mesh.raw.cell_mask().sum():
        notes.append(f"{count:,} elements of lower dimension only mark groups: they carry nothing.")
    return notes
