"""When the moves of the shape stage shrink."""

from app.optimize.auto_settings import preset
from app.part.space.design_space import DesignSpace
from app.shape.progress import Attempt, Progress
from app.shape.schedule import Schedule
from tests.part.designs import beam, design

FALLING = [(0.97**count, 0.0) for count in range(12)]

ROUNDS = preset(2).rounds


def move_after(rounds):
    """The move limit over the first one, after rounds with these objectives and excesses."""
    progress = Progress(1.0, Attempt(ROUNDS.first_move))
    schedule = Schedule(DesignSpace(*design(beam(problem={"stress_limit": 1.0}))), progress, ROUNDS)
    for objective, excess in rounds:
        schedule.end_round(objective, excess, finished=False)
    return progress.attempt.move / ROUNDS.first_move


def test_moves_shrink_once_nothing_is_gained():
    assert move_after(FALLING) == 1
    assert move_after(FALLING + FALLING[-1:] * 3) < 1


def test_rounds_that_overshoot_on_the_way_down_keep_their_moves():
    assert move_after(FALLING + [(0.97**count, 0.4) for count in range(12, 15)]) == 1


def test_repairs_widen_the_margin_of_a_frequency_only_while_it_is_missed():
    progress = Progress(1.0, Attempt(ROUNDS.last_move))
    schedule = Schedule(DesignSpace(*design(beam(problem={"stress_limit": 1.0}))), progress, ROUNDS)
    progress.attempt.rounds, progress.attempt.repairs = 20, 6
    met, missed = (schedule.goal(rules_met=True, others_met=one) for one in (True, False))
    assert missed.others < met.others == ROUNDS.others_aim
    assert met.stress == missed.stress < ROUNDS.aim


def attempt_after(excesses):
    progress = Progress(1.0, Attempt(ROUNDS.last_move))
    schedule = Schedule(DesignSpace(*design(beam(problem={"stress_limit": 1.0}))), progress, ROUNDS)
    for excess in excesses:
        schedule.end_round(1.0, excess, finished=False)
    return progress.attempt.number


def test_repairs_end_once_they_stay_level_but_not_after_a_setback():
    assert attempt_after([0.11, 0.13, 0.14, 0.13, 0.13]) == 0
    assert attempt_after([0.11, 0.13, 0.14, 0.13, 0.13, 0.13]) == 1
    assert attempt_after([0.06, 2.8, 2.4, 1.5, 0.6, 0.3, 0.18, 0.1]) == 0


def test_a_ruinous_cut_of_a_knob_is_taken_back_alone_and_remembered():
    attempt = Attempt(0.3, tops=[[1.0, 2.0]])
    progress = Progress(1.0, attempt, shape="cut", previous="before", uncut="stepped")
    Schedule(
        DesignSpace(*design(beam(problem={"stress_limit": 1.0}))), progress, ROUNDS
    ).take_back()
    assert (progress.shape, attempt.move, attempt.spared) == ("stepped", 0.3, [[1.0, 2.0]])
