"""Nastran decks: linear statics, or bulk data alone."""

import re
from itertools import chain
from pathlib import Path

from app.deck import advice
from app.deck.model import Model
from app.deck.nastran import couplings, design, materials, steps
from app.deck.nastran.cards import Card, Line, read_cards, read_lines
from app.deck.nastran.control import read_control
from app.deck.nastran.mesh import Mesh
from app.deck.nastran.parameters import read_parameters
from app.deck.source import Source
from app.errors import InputError, Note
from app.meshdata.labels import members

# Cards that a linear static solve never uses, or only if a command that is refused selects them.
# Any card that is neither here nor read is refused.
_HARMLESS = (
    *("PARAM", "MDLPRM", "ENDDATA", "PLOTEL", "SET", "SET1", "SET3", "SEQGP", "ECHOON", "ECHOOFF"),
    *("EIGR", "EIGRL", "EIGRA", "EIGB", "EIGC", "NLPARM", "NLPCI", "NLSTEP", "ITER", "SOLVTYP"),
    *("FREQ", "FREQ1", "FREQ2", "TSTEP", "DLOAD", "RLOAD1", "RLOAD2", "TLOAD1", "TLOAD2", "DEFORM"),
    *("TABDMP1", "NSM", "NSM1", "NSML", "NSML1", "NSMADD", "DEBUG", "DTI", "USET", "USET1"),
    *(
        "ASET",
        "ASET1",
        "OMIT",
        "OMIT1",
        "BAROR",
        "BEAMOR",
        "SPOINT",
        "SUPORT",
        "SUPORT1",
        "ABSNMVS",
    ),
)
_KNOWN = {*_HARMLESS, *materials.LINE_ELEMENTS, *couplings.NAMES, *steps.NAMES}
_KNOWN |= {*design.NAMES, *design.SIZING}
_ADVICE = {
    ("CBAR", "CBE", "CROD", "CONROD", "CTUBE", "CELAS", "CBUSH", "CWELD", "CFAST"): advice.BEAMS,
    ("BC", "BG", "BSURF", "CGAP", "CONTACT", "TIE"): advice.CONTACT,
    ("CTRIAX", "CQUADX", "CTRAX", "AXIC"): advice.AXISYMMETRY,
    ("BOLT", "PRETENS"): advice.PRELOAD,
}
"""By how a card's name starts."""
_BEGIN_BULK = re.compile(r"\s*BEGIN\s+BULK")
_FIRST_CARD = re.compile(r"GRID\*?[\s,]")


class Reader:
    """Reads the mesh when it is created, and the physics on demand."""

    def __init__(self, path: Path) -> None:
        self._source = source = Source(path)
        self._control: list[Line] = []
        lines, whole = read_lines(source, path), False
        for line in lines:
            whole = _BEGIN_BULK.match(line[1]) is not None
            self._control.append(line)
            if whole or _FIRST_CARD.match(line[1]):
                break
        if not whole:  # bulk data alone
            lines, self._control = chain(self._control, lines), []
        self._mesh, self._cards = Mesh(source), list[Card]()
        card = Card(source, self._control[-1][0] if whole else 1, "", [])
        for card in read_cards(source, lines):
            if not self._mesh.take(card):
                self._cards.append(card)
        if not self._mesh.has_elements:
            for one in self._cards:
                if one.name.startswith("C") and one.name != "CONM2":
                    raise _refusal(one)
        self._mesh.finish(card.place)
        self.raw = self._mesh.raw
        if whole and card.name != "ENDDATA":
            self.raw.notes.append("The deck has no ENDDATA. Check that it is not cut short.")
        if self.raw.dim == 2:
            self.raw.notes.append(Note("The flat shells are solved as a plane problem."))

    def model(self) -> Model:
        """Everything in the deck. Refuses what is not supported."""
        mesh, cards, notes = self._mesh, self._cards, self.raw.notes
        control = read_control(self._source, self._control)
        for card in cards:
            if card.name not in _KNOWN and not materials.is_definition(card.name):
                raise _refusal(card)
        notes += control.notes
        in_bulk = [(one.place, one.text(0), one.text(1)) for one in cards if one.name == "PARAM"]
        parameters = read_parameters(self._source, control.parameters + in_bulk, notes)
        # In a static solve, a SUPORT asks for inertia relief by itself.
        relief = parameters.relief or any(card.name == "SUPORT" for card in cards)
        sections, references = materials.read_sections(mesh, cards, parameters.mass_scale)
        model = Model(self._source, self.raw, sections, couplings.read_couplings(mesh, cards))
        model.steps = steps.read_steps(mesh, cards, control, references)
        for step in model.steps:
            step.relief = relief
        spins = any(load.kind == "spin" for step in model.steps for load in step.body_loads)
        model.mass_scale, model.element = parameters.mass_scale, materials.element_kind(mesh, cards)
        model.masses = couplings.read_masses(mesh, cards, model.mass_scale, turning=relief or spins)
        design.read_design(mesh, cards, control, model)
        for system, rows in members(mesh.grids[:, 2]).items():
            if system:
                frame = mesh.frame(system, mesh.grids[rows[0], 4])
                directions = frame.directions(self.raw.points[rows])
                model.frames |= zip(rows.tolist(), directions, strict=True)
        return model


def _refusal(card: Card) -> InputError:
    fixes = (fix for starts, fix in _ADVICE.items() if card.name.startswith(starts))
    return card.unsupported("", next(fixes, advice.RESTATE))
