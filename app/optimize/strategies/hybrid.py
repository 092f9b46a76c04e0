"""`hybrid`: ADMM on Q1 finds a good start for MMA on Q0."""

from functools import partial

from app.optimize.phases import TwoPhases
from app.optimize.strategies.admm import Admm
from app.optimize.strategies.mma import Conventional

build = partial(TwoPhases, first=Admm, second=Conventional)
