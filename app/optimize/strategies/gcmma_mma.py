"""`gcmma+mma`: GCMMA, then MMA, both on Q0."""

from functools import partial

from app.optimize.phases import TwoPhases
from app.optimize.strategies.gcmma import Conservative
from app.optimize.strategies.mma import Conventional

build = partial(TwoPhases, first=Conservative, second=Conventional)
