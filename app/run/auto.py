"""The strategy `auto`: a layout on cells, then the part's own shape, each part checked anew."""

from dataclasses import replace

from app.arrays import State, nest, unnest
from app.case.model import Case
from app.errors import PartError
from app.fem.limit_entry import LimitEntry
from app.fem.regions import gather_regions
from app.layout.auto.bolts import can_choose_bolts, close_costly_bolts
from app.layout.auto.choices import auto_radius
from app.layout.auto.search import LayoutSearch
from app.mesh.domain import Domain
from app.part.field import DesignField
from app.part.result import CheckedPart
from app.part.rules import gather_cells
from app.part.true_space import true_space
from app.run.bolts import find_bolts
from app.run.optimization import Optimization
from app.run.outcome import Iteration, Outcome
from app.run.shaping import ShapeStage
from app.runtime import parallel


class AutoOptimization(Optimization):
    """Each round of the shape stage counts as an iteration. All of it is collective."""

    search: LayoutSearch

    def __init__(self, case: Case, comm: parallel.Comm, domain: Domain | None = None) -> None:
        self._stage: ShapeStage | None = None
        self._improved = False
        super().__init__(case, comm, domain)

    @property
    def iteration(self) -> int:
        return self.search.iteration + (self._stage.rounds if self._stage else 0)

    @property
    def status(self) -> str | None:
        if self._stage is not None and self._stage.status is not None:
            return self._stage.status
        return "iteration_limit" if self.iteration >= self.search.max_iterations else None

    @property
    def cells_changed(self) -> bool:
        return self._stage is None

    def step(self) -> Iteration | None:
        if not self.iteration and can_choose_bolts(self.problem):
            bolts = find_bolts(self.domain, self.case, self.problem.chain.radius)
            close_costly_bolts(self.problem, bolts)
        if not self.search.done:
            return super().step()
        self._stage = self._stage or self._new_stage()
        try:
            done = self._stage.round()
        except PartError:
            return None
        found, self._improved = done.findings, done.improved
        return Iteration(
            iteration=self.iteration,
            compliance=found.compliance,
            volume_fraction=found.volume_fraction,
            max_stress=found.max_stress,
            stress_ratio=found.stress_ratio,
            change=done.change,
            grayness=0.0,
            sharpness=self.search.sharpness,
            part_stress_ratio=found.stress_ratio,
            shape_round=self._stage.rounds,
            part_passed=int(done.improved),
        )

    def better_part(self) -> CheckedPart | None:
        return self._stage.result().part if self._stage and self._improved else None

    def finish(self) -> Outcome:
        """The layout as it is saved, with the limits of the best part."""
        stage = self._stage or self._new_stage()
        cells = self._describe(self.problem.as_built(self._solved_tightly(), always=True))
        assert cells.limits is not None
        try:
            return self._with_part(cells, stage, final=True)
        except PartError as error:
            unchecked = [
                LimitEntry(f"part_{one.name}", None, one.limit, met=False) for one in cells.limits
            ]
            warnings = [*cells.warnings, f"The part could not be checked. {error}"]
            return replace(cells, limits=unchecked + cells.limits, warnings=warnings)

    def interrupted(self) -> Outcome:
        """With the best part that has passed, if there is one."""
        cells = super().interrupted()
        return (
            self._with_part(cells, self._stage) if self._stage and self._stage.has_passed else cells
        )

    def state(self) -> State:
        own = nest("shape", self._stage.state()) if self._stage else {}
        return super().state() | own | {"shaping": self._stage is not None}

    def restore(self, state: State) -> None:
        """A state of format 1 has no shape. Its layout goes on, or is taken as it is."""
        super().restore(state)
        if state.get("shaping"):
            self._stage = self._new_stage(unnest("shape", state))

    def _usual_radius(self) -> float:
        return auto_radius(self.domain)

    def _new_search(self) -> LayoutSearch:
        return LayoutSearch(self.problem, self.case)

    def _new_stage(self, state: State | None = None) -> ShapeStage:
        domain, chain, layout = self.domain, self.problem.chain, None
        mesh, level = (
            gather_regions(domain, self.case),
            domain.gather_cells(self._evaluated.layout.level),
        )
        solid, void = domain.gather_cells(chain.kept.solid), domain.gather_cells(chain.kept.void)
        if mesh is not None and level is not None and solid is not None and void is not None:
            layout = DesignField(mesh, level, solid, void, chain.radius)
        space = true_space(self.case, layout, domain.comm)
        cells = (
            gather_cells(domain, self.case, self.fields()) if self.case.design.has_rules else None
        )
        return ShapeStage(self.case, domain.comm, layout, space, cells, state)

    def _with_part(self, cells: Outcome, stage: ShapeStage, *, final: bool = False) -> Outcome:
        shaped = stage.result(final=final)
        # A limit that the cells are measured for keeps its entry, with the part's value.
        named = {one.name for one in cells.limits or ()} - {"stress"}
        twins = [
            replace(one, name=one.name.removeprefix("part_"))
            for one in shaped.limits
            if one.name.startswith("part_")
        ]
        limits = shaped.limits + [one for one in twins if one.name in named]
        met = all(one.met for one in limits)
        return replace(
            cells,
            status="converged" if met and cells.status == "infeasible" else cells.status,
            limits=limits,
            warnings=list(dict.fromkeys(cells.warnings + shaped.warnings)),
            solves=cells.solves + stage.solves,
            part=shaped.part,
        )


def optimization_for(case: Case, comm: parallel.Comm, domain: Domain | None = None) -> Optimization:
    """The kind that the case's strategy calls for. Collective."""
    kind = AutoOptimization if case.optimizer.strategy == "auto" else Optimization
    return kind(case, comm, domain)
