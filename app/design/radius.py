"""Choose the filter radius, and check one that was given."""

from app import parallel
from app.case.sections.design import Design
from app.errors import InputError
from app.mesh.domain import Domain

CELLS_PER_RADIUS = 3.0
_FEWEST_CELLS = 1.3
"""Below this many cells the filter hardly reaches the neighbors, and checkerboards form."""
_PER_MEMBER = 1.0
"""With a much smaller radius, a member could pass for thick as a bundle of thin ones."""
_PRINTED = 2.0
"""Every hole's roof has a rounded tip, which overhangs, so a printed part needs few holes."""
_PER_PORE = 0.4
"""With a larger radius, a local volume limit would be met by gray, not by pores."""


def default_radius(domain: Domain, cells: float = CELLS_PER_RADIUS) -> float:
    """That many cells, but at most a quarter of the longest side where the cells allow it."""
    quarter = domain.longest_side / 4
    return max(min(cells * domain.cell_size, quarter), 1.5 * domain.cell_size)


def radius_for_rules(domain: Domain, design: Design, usual: float) -> float:
    """The radius that the case gives, or else the `usual` one as far as its rules allow."""
    radius = usual
    if design.overhang:
        radius *= _PRINTED
    if design.local_volume:
        radius = min(radius, _PER_PORE * design.local_volume.radius)
    if design.min_member_size:
        radius = max(radius, _PER_MEMBER * design.min_member_size)
    suited = usual if radius == usual else default_radius(domain, radius / domain.cell_size)
    return design.filter_radius or suited


def check_radius(domain: Domain, radius: float) -> list[str]:
    """Refuse a radius that cannot work, and return warnings about a poor one. Collective."""
    suitable = f"Set it to about {default_radius(domain):.3g}"
    longest = domain.longest_side
    if radius > max(longest / 2, 1.5 * domain.cell_size):
        raise InputError(
            f"design.filter_radius = {radius:g} is more than half of the part, which is "
            f"{longest:.4g} long, so no shape could form. {suitable}.",
            "design",
            "filter_radius",
        )
    coarse = domain.volumes[radius < _FEWEST_CELLS * domain.cell_sizes]
    if (share := parallel.total(domain.comm, coarse) / domain.volume) > 0.05:
        return [
            f"design.filter_radius = {radius:g} hardly reaches the next cell in {share:.0%} of the "
            f"domain, so expect checkerboards there. {suitable}, or refine the mesh."
        ]
    if radius > max(longest / 4, 1.5 * domain.cell_size):
        return [
            f"design.filter_radius = {radius:g} leaves room only for a blurred shape. {suitable}."
        ]
    return []
