"""A transmitter's pacing against a radio, on a simulated clock. Times are in frame lengths."""

import heapq
from types import SimpleNamespace

import numpy as np
import pytest

from wcslp._link.pacing import Pacing, Report

PERIOD, TICK = 0.01, 0.125  # seconds; frames


def simulate(
    trip,
    frames=400,
    jitter=0.0,
    forward=0.0,
    forward_jitter=0.0,
    kind="timed",
    stated=1.0,
    start=100.0,
    buffer=27,  # an X310's, in frames of 48 symbols
    users=2,
    loss=0.0,
    silent=(0, 0),
    max_lead=4,
    events=False,
    counts=True,  # whether receivers report the frames that they miss
    seed=0,
):
    """Gives each frame's lateness, from 0 to 1, and the age of the newest report when it was made.

    `trip` may be a function of the frame. The share `forward` of it lies before the radio, and
    the rest after. `silent` is a range of frames that no user reports.
    """
    random, pacing = np.random.default_rng(seed), Pacing(max_lead, stated * PERIOD)
    coming, slots, late, ages, leads = [], [], [], [], []
    arrival, lost, newest, now, reached = [0.0] * users, 0, -1, 0.0, 0.0
    while (n := len(slots)) < frames:
        now += TICK
        while coming and coming[0][0] <= now:
            _, user, report = heapq.heappop(coming)
            if user < 0:
                pacing.late()
                continue
            pacing.heard(user, Report(*report), now * PERIOD)
            newest = max(newest, report[0])
        if (n >= buffer and slots[n - buffer] + 1 > now) or not pacing.allows(n, now * PERIOD):
            continue
        pacing.sent(n, now * PERIOD)
        whole = trip(n) if callable(trip) else trip
        reached = max(reached, now + forward * whole + random.uniform(0, forward_jitter))
        slot = slots[-1] + 1 if slots else max(start, reached + 0.5)
        late.append(min(max(reached - slot, 0), 1))
        if kind == "unpaced":  # a busy computer
            slot += random.exponential(0.5) + (random.random() < 0.05) * random.uniform(3, 15)
        slots.append(slot if kind == "timed" else max(slot, reached))
        ages.append(n - newest)
        leads.append(pacing.lead)
        if late[-1] and events:
            heapq.heappush(coming, (reached + 1, -1, ()))
        if late[-1] and kind == "timed":
            lost += 1
            continue
        for user in range(users):
            delay = (1 - forward) * whole + random.uniform(0, jitter)
            arrival[user] = max(arrival[user], slots[-1] + delay)
            if random.random() >= loss and n not in range(*silent):
                time = n if kind == "unpaced" else slots[-1]
                heapq.heappush(coming, (arrival[user], user, (n, time, lost if counts else None)))
    return SimpleNamespace(
        late=np.array(late), ages=np.array(ages), leads=np.array(leads), time=now
    )


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_any_round_trip_settles_with_fresh_estimates(jitter):
    for trip in [*range(1, 14), *range(14, 51, 3)]:
        spread = jitter and 1 + jitter * trip
        run = simulate(trip + 0.3, 500, jitter=spread, seed=100 + trip)
        assert run.late[100:].mean() < 0.01, trip
        assert run.ages[200:].mean() < 1.15 * trip + 2 * spread + 4, trip


@pytest.mark.parametrize("start", [0, 100])
@pytest.mark.parametrize("trip", [1, 5, 20, 50])
def test_a_steady_radio_is_never_starved_at_the_start(trip, start):
    assert not simulate(trip, 200, start=start).late.any()


@pytest.mark.parametrize("trip", [2, 9, 30])
@pytest.mark.parametrize(
    "trouble",
    [
        {"stated": 0.1},
        {"max_lead": 1},
        {"forward": 0.5},
        {"forward": 0.2, "forward_jitter": 2},
        {"loss": 0.5},
        {"kind": "waits"},
        {"kind": "waits", "stated": 0.1},
        {"silent": (0, 150)},
        {"silent": (130, 230)},
    ],
    ids=str,
)
def test_it_settles_despite(trouble, trip):
    run = simulate(trip, 600, **trouble)
    settled = 250 if trouble.get("silent") == (0, 150) else 100
    assert run.late[settled:].mean() < 0.01
    assert run.ages[400:].mean() < 1.3 * trip + 7


def test_it_follows_a_round_trip_that_grows_and_shrinks():
    run = simulate(lambda frame: 20 if 200 <= frame < 500 else 2, 2000, forward=0.9)
    assert run.late[:200].sum() == 0 and run.late[260:].mean() < 0.01
    assert run.leads[400] > 20 and run.leads[-1] == 4


def test_the_sinks_events_raise_the_lead_when_no_receiver_can_tell():
    def trip(frame):
        return 2 if frame < 150 else 5 if frame % 9 == 0 else 2

    run = {e: simulate(trip, forward=0.9, events=e, counts=False) for e in (False, True)}
    assert run[False].late[200:].any() and not run[True].late[200:330].any()


@pytest.mark.parametrize("stated", [0.3, 1.9])  # the second is about its own pace
def test_a_busy_computer_is_not_taken_for_a_late_radio(stated):
    for seed in range(10, 15):
        run = simulate(2, kind="unpaced", start=0, buffer=12, stated=stated, seed=seed)
        assert np.median(run.leads) == 4 and run.ages[50:].mean() < 4.6
