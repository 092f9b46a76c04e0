"""Every parameter of the strategy `auto`. docs/auto.md explains the method that they steer.

The defaults are those for 2D. `preset` gives the settings for either dimension.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class LayoutSettings:
    """The first stage, which finds the load paths on cells."""

    radii_per_side: float = 30.0
    """The filter radius is the side of a square or cube of the domain's volume over this."""
    cells_per_radius: tuple[float, float] = (3.0, 6.0)
    """Its bounds. Fewer cells cannot resolve a fillet, and more leave a wide gray rim."""
    sharpness_interval: int = 35
    """The iterations between two doublings of β."""
    last_iterations: int = 15
    """The iterations at the final β."""
    compliance_price: float = 0.3
    """Least volume: the share of the price at which compliance alone would size members to the
    limit. Under 1, the stress limit has more say in where they run."""
    keep_out: float = 0.6
    """In filter radii: how far from a sharp inner corner the design stays empty."""
    least_keep_out: float = 1.7
    """The same in cells, so that a coarse mesh loses more than the cells at the corner itself."""
    weakening: float = 2.0
    """An empty corner that multiplies the stress around it by this has cut into a thin wall."""
    pad: float = 0.4
    """In filter radii: the solid under a load, enough for the filtered field to pass 0.5."""
    most_padding: float = 0.4
    """The share of the free volume that those pads may take."""
    unsound: float = 2.0
    """The first layout knows nothing of buckling or sag. If its shape has this ratio to one of
    those limits, thicker members would be a heavy cure, and a second layout is made that does."""
    suspect: float = 0.8
    """From this share of the limit under a load or in a kept solid, on the cells of the full solid,
    the whole design space is checked first."""
    unavoidable: float = 1.2
    """Around a load, no design gets much under this multiple of the full solid's stress."""


@dataclass(frozen=True)
class BoltSettings:
    """The choice of the bolts that are worth their rings."""

    fewest: int = 2
    """So many stay open, since a real bolt cannot keep a part from turning about it."""
    sharpnesses: tuple[float, ...] = (1.0,) * 12 + (2.0,) * 6 + (4.0,) * 6 + (8.0,) * 6
    """β in each iteration of a trial layout."""
    move: float = 0.2
    touch: float = 0.02
    """The share of a bolt's wall from which a layout uses it."""
    rise: float = 1.05
    """The most that closing bolts may multiply the full solid's peak stress by."""
    calm: float = 0.7
    """But that peak may always reach this share of the limit."""


@dataclass(frozen=True)
class ResolutionSettings:
    """The lattice that holds the shape, and the smallest features. Lengths are in its steps."""

    steps_per_member: float = 10.0
    """Across the mean thickness that the part is expected to end with."""
    surface_steps: tuple[float, float] = (1800.0, 4500.0)
    """The fewest and the most steps, or square steps, on the part's surface. They set the cost."""
    least_step: float = 0.25
    """In the layout's cells, so that a coarse mesh makes for a quick run."""
    steps_per_side: float = 40.0
    """But a mesh of a few cells still gets so many along a square or cube of its volume."""
    faint: float = 0.47
    """The layout's level from which a cell belongs to a member, gray as it may be."""
    contour_margin: float = 0.04
    """The first shape is the contour this far under the smoothed level of those cells."""
    most_points: float = 6e6
    """In the whole lattice."""
    thickness: float = 3.0
    """Of the thinnest member, unless `design.min_member_size` asks for more."""
    member_margin: float = 1 / 0.9
    """Steps aim at this multiple of that size, since smoothing leaves some places thinner."""
    tolerances: float = 4.0
    """It is also at least so many times `design.tolerance`."""
    notch_radius: float = 3.0
    """Of the tightest notch, unless a rule asks for more."""
    radius_margin: float = 1.1
    """Steps aim at this multiple of such a radius."""
    gap: float = 3.0
    """A narrower slit or hole is filled."""
    hot_corner: float = 0.4
    """The share of the stress limit from which a sharp inner corner is relieved."""
    relief_radius: float = 3.5
    """Of the groove that takes the place of a sharp inner corner."""
    relief_depth: float = 0.4
    """How far that groove passes behind the corner at least."""
    bar_radius: float = 0.7
    """In least thicknesses: that of a bar which joins two pieces of the layout."""
    ring: float = 0.25
    """In diameters: the wall around a bore, within the bounds of `ring_bounds`."""
    loaded_ring: float = 0.25
    """The same where only loads act. Such a bore seats no bolt's head, and no support or rigid pin
    hides the stress in its wall, so the limit can size it. A plane zone can span that wall."""
    ring_bounds: tuple[float, float] = (1.0, 2.0)
    """The thinnest and the thickest wall around a bore, in least thicknesses."""


@dataclass(frozen=True)
class StepSettings:
    """One step of the shape. Lengths are in lattice steps, and the objective's mean slope is 1."""

    directions: int = 25
    """The search directions, each of which costs two solves per load case with the kept factor."""
    penalty: float = 200.0
    """μ of the limits that hold point by point. A small one sheds weight that is slow to return."""
    stiffening: float = 2.0
    """A point's penalty is μ + this × its multiplier, so that even a small hot spot is held."""
    local_volume_aim: float = 1 / 1.05
    """The share of `design.local_volume.fraction`, since only some of its balls are watched."""
    volume_penalty: float = 100.0
    whole_penalty: float = 100.0
    """μ of the limits on the part as a whole, such as buckling."""
    geometric_penalty: float = 500.0
    """μ of the bounds on the shape itself."""
    obstacle_stiffening: float = 10.0
    """The factor on that at an obstacle, against which a hot spot presses hard."""
    firmness: float = 3.0
    """The factor on the responses' penalties at every other check, and once more in a repair."""
    overshoot: float = 1.3
    """A repair asks for this many times the fall that is needed, as a penalty never gets all."""
    thrift: float = 0.1
    """The share of its usual price that volume has in a repair, so that it goes where it helps."""
    short_move: float = 0.5
    """Under this move limit, μ grows as the limit shrinks."""
    merit_penalty: float = 0.25
    """The share of each μ that the merit has. With all of it, only short steps would be kept."""
    boldness: float = 6.0
    """A slope of 1 asks for this many times the move limit."""
    smoothing: float = 2.5
    """The length over which a step is smooth."""
    fairing: float = 5.0
    """The price of curvature that differs from that of the surroundings."""
    tension: float = 1.0
    """The price of surface, as a thickness of material."""
    fairing_width: float = 0.6
    """In cells of the mesh: ripples up to a few times this long are ironed out."""
    watched: float = 0.4
    """Points under this share of their limit are left out of the step."""
    reach: float = 0.15
    """The relative fall of a response that one lattice step of motion is asked for at most."""
    point_reach: float = 0.35
    """The same for the limits that hold point by point. Most of those are small hot spots."""
    least_share: float = 0.3
    """But a step is always asked for this share of the excess."""
    multiplier_growth: float = 3.0
    """The most that a multiplier grows in a step."""
    idle: float = 0.2
    """Material under this share of the part's usual stress is cut away."""


@dataclass(frozen=True)
class RoundSettings:
    """The rounds of the shape stage, each of which takes some steps on a mesh of its own."""

    steps: int = 4
    checked_steps: int = 3
    """The most on one mesh, before the checks and then."""
    lag: float = 0.3
    worn: float = 0.025
    """A mesh is worn out once this share of its surface lags behind the shape by so many steps."""
    working_mesh: float = 2.4
    """The size of its cells over the check's, until the checks begin."""
    first_move: float = 1.5
    checked_move: float = 0.5
    last_move: float = 0.1
    """In lattice steps: the widest trust region before the checks and then, and the narrowest."""
    linear_move: float = 0.15
    """Where a member is at its limit, the most that it moves, as a share of its thickness."""
    long_move: float = 0.3
    """After a longer motion, the shape is made a signed distance again."""
    shrink: float = 0.6
    grow: float = 1.25
    """The factors on the trust region."""
    surprise: float = 0.08
    """It shrinks where a stress is so much higher than its forecast and its aim."""
    small_gain: float = 0.001
    """The merit's relative fall that counts as none."""
    level_rounds: int = 1
    """So many rounds in a row must gain none. A solid pauses while its multipliers catch up."""
    overshoot: float = 0.08
    """The excess that long moves leave anyway, so that it says nothing about progress."""
    most_rounds: int = 20
    worthwhile: float = 0.015
    """After so many rounds the checks begin, or up to thrice as many while each gains this much."""
    aim: float = 0.995
    repair_margin: float = 0.004
    """The share of the stress limit to aim at, since each new mesh finds a slightly other peak.
    Each repair aims lower by that margin."""
    held_aim: float = 0.0025
    """A repair aims higher by this where a new mesh has found no excess."""
    doubt: float = 0.0
    most_doubt: float = 0.12
    """Each node aims lower by this multiple of the stress's roughness there, up to that most. In a
    solid, 99 of 100 nodes rise by less than that and 2% on the next mesh."""
    others_aim: float = 0.995
    """The same for the limits on deflection and modes."""
    safe_aim: float = 0.9
    safe_rounds: int = 2
    """So many rounds of an attempt aim at that share, so that a part passes early."""
    volume_aim: float = 0.9995
    """The share of the volume limit."""
    first_price: float = 0.2
    price_growth: float = 2.0
    most_stalls: int = 4
    """The objective may rise by the price for a relative fall at one point. Were it high at once, a
    hot spot would bend the whole part to itself. So it grows each time that an excess stays."""
    local_repairs: int = 0
    """So many repairs aim lower only at the places that are over the limit."""
    patience: int = 4
    horizon: int = 30
    """An attempt ends if, at the pace of so many checks, a pass is more checks away than that."""
    hopeless: float = 0.3
    """If no check has come this near, the pace is that of one."""
    check_gain: float = 0.15
    check_under: float = 1.0
    """Before the checks begin, a part is checked if it gains so much, and is under that share."""
    setback: float = 2.5
    """A cut is taken back at once if it multiplies the peak stress by this."""
    near_ratio: float = 0.9
    """From this ratio on, a limit on the whole part is measured in every step, and acts in it."""
    ratio_growth: float = 0.05
    """Until then, its logarithm is taken to grow by this for each lattice step that is moved."""
    cut_move: float = 3.0
    """The move that a cut counts as in that."""
    far_ratio: float = 0.3
    """The ratio that a limit is taken to have if the part has no mode for it."""
    lift: float = 0.7
    """In lattice steps: how far the part is lifted off the walls after the safe rounds."""
    widenings: tuple[float, ...] = (0.0, 1.5, float("inf"))
    """In filter radii: what each attempt adds to the layout. Infinity is the whole design space."""


@dataclass(frozen=True)
class AutoSettings:
    """All the settings of `auto`. Change them with `dataclasses.replace`."""

    layout: LayoutSettings = LayoutSettings()
    bolts: BoltSettings = BoltSettings()
    resolution: ResolutionSettings = ResolutionSettings()
    step: StepSettings = StepSettings()
    rounds: RoundSettings = RoundSettings()


_SOLID = AutoSettings(
    layout=LayoutSettings(
        cells_per_radius=(2.5, 4.0), sharpness_interval=30, last_iterations=10, compliance_price=1.0
    ),
    resolution=ResolutionSettings(
        surface_steps=(5000.0, 14000.0),
        steps_per_side=24.0,
        thickness=2.4,
        notch_radius=2.0,
        gap=4.0,
        relief_radius=2.5,
        loaded_ring=0.0,
    ),
    step=StepSettings(directions=12, smoothing=3.5, fairing=15.0, tension=0.4, point_reach=0.6),
    rounds=RoundSettings(
        working_mesh=4.0,
        checked_steps=2,
        first_move=1.3,
        small_gain=0.01,
        level_rounds=3,
        most_rounds=9,
        first_price=0.8,
        aim=0.98,
        held_aim=0.0,
        doubt=2.5,
        repair_margin=0.015,
        local_repairs=2,
        patience=3,
        horizon=6,
        lift=0.0,
        check_gain=0.3,
        check_under=0.9,
        safe_rounds=1,
        widenings=(0.0, 0.5, float("inf")),
    ),
)


def preset(dim: int) -> AutoSettings:
    """The settings for a plate, or for a solid."""
    return AutoSettings() if dim == 2 else _SOLID
