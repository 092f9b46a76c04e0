"""Material that stands on a wall and carries nothing."""

import numpy as np
from mpi4py import MPI

from app.part.assess import Reading
from app.part.solve import Analyst
from app.part.space import Space
from app.shape.pruning import knobs, tidied
from app.shape.setting import Setting
from app.shape.skin import Skin
from tests.part.designs import bars, beam, design


def test_a_knob_is_taken_off_the_wall_and_a_rib_stays():
    tables = beam(
        3,
        mesh={"box": [[0, 0, 0], [12, 8, 5]], "cells": [12, 8, 5]},
        load=[{"where": {"x": 12, "z": [0, 2]}, "force": [1, 0, 0]}],
        problem={"stress_limit": 1.0},
    )
    setting = Setting(Space(*design(tables, bars(((0, 4), (12, 4), 8)), radius=1.5)), 0.5, None)
    canvas, analyst = setting.canvas, Analyst(MPI.COMM_SELF)
    x, y, z = canvas.points(np.ones(canvas.size, bool)).T
    slab, post, rib = 3 - z, 0.9 - np.hypot(x - 6, y - 5.5), 1.5 - y
    shape = canvas.smoothed(np.max([slab, post, rib], axis=0).reshape(canvas.size))

    def find():
        solid = setting.carver.from_shape(shape)
        fitted = solid.fit(2)
        reading = Reading(solid, analyst.solve(solid, fitted))
        return knobs(reading, Skin(fitted, shape, canvas), setting)

    tops = np.array([[6, 5.5, 4.8], [6, 0.7, 4.8], [6, 5.5, 2.5]])
    trimmed = tidied(shape, analyst.lead(find), setting, fill=False)
    assert (shape(tops) > 0).all()
    assert (trimmed(tops) > 0).tolist() == [False, True, True]
