"""The adaptive link on the emulated radio: what it carries, and how it follows change."""

import json

import numpy as np
import pytest

import wcslp
from wcslp._cli import main
from wcslp._link.adaptive.sender import AdaptiveSender
from wcslp._link.delivery import Delivery
from wcslp._link.loop import Loop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.ofdm.receiver import OfdmReceiver
from wcslp._link.pacing import Pacing, Report
from wcslp._link.packets import Assembler, Outbox
from wcslp._link.radio import RadioModel
from wcslp._link.sender import link_settings
from wcslp._link.sender_parameters import OfdmSenderParameters

SENDING = {"payload": "packets", "adapt": True, "queue_length": 40}
LINK = SENDING | {"waveform": "ofdm", "method": "auto", "power": 0.1, "radio_snr_db": 32}


class Link:
    """Keeps the queues of the `busy` users full of numbered packets, and notes what arrives."""

    def __init__(self, users=3, antennas=2, loss=0.0, retransmit=False, **radio):
        layout = OfdmFormat(users, antennas, n_symbols=48)
        settings = link_settings(layout, True, {"method": "auto", "power": 0.1, "beta": "auto"})
        self.sending = SENDING | {"retransmit": retransmit}
        model = RadioModel(**{"snr_db": 32, "delay_spread": 2} | radio)
        self.loop = Loop(Scenario(settings, model, 21, 3, loss, layout, sending=self.sending))
        self.busy, self.put, self.got = set(range(users)), [0] * users, [[] for _ in range(users)]
        for user in self.busy:
            self.start_receiver(user)

    def start_receiver(self, user):
        loop = self.loop
        loop.receivers[user] = OfdmReceiver(loop.layout, user, wcslp.constellation("qpsk"))
        delivery = loop.deliveries[user] = Delivery(loop.receivers[user])
        take = delivery.take
        delivery.take = lambda payload: self.got[user].extend(
            int.from_bytes(packet[:4], "big") for packet in take(payload)
        )

    def start_transmitter(self):
        loop = self.loop
        loop.sender = AdaptiveSender(
            loop.layout, loop.settings, OfdmSenderParameters(**self.sending), session=2
        )
        loop.transmitter = loop.sender.transmitter

    def run(self, frames):
        """Each user's delivered bits in a sample."""
        before, began = [len(each) for each in self.got], self.loop.transmitter.time
        for _ in range(frames):
            for user in self.busy:
                while (outbox := self.loop.sender.outboxes[user]).room:
                    outbox.put(self.put[user].to_bytes(4, "big") * 125)
                    self.put[user] += 1
            self.loop.step()
            assert self.loop.transmitter.power <= 0.1 * 1.0001 and self.loop.transmitter.peak <= 1
        packets = np.subtract([len(each) for each in self.got], before)
        return 4000 * packets / (self.loop.transmitter.time - began)

    def settles(self):
        """Whether frames 30 to 45 carry within 20 % of what the next 30 do. Returns the latter."""
        self.run(30)
        early, late = self.run(15), self.run(30)
        np.testing.assert_allclose(early, late, rtol=0.2)
        return late


def test_six_users_share_four_antennas_and_folding_beats_the_linear_baseline():
    room = LINK | {"delay_spread": 2, "frames": 24, "seed": 31}
    best, linear = (wcslp.run_link(6, 4, **room | {"method": m}) for m in ("auto", "rzf-unit"))
    assert (best["method"], linear["method"]) == ("wc-vp", "rzf-unit")
    assert sum(best["goodput"]) > max(8, 1.1 * sum(linear["goodput"]))
    assert min(best["goodput"]) > 1 and best["power"] == pytest.approx(0.1) and best["peak"] <= 1
    assert best["n_symbols"] == 120 and sum(best["power_share"]) == pytest.approx(1)
    np.testing.assert_allclose(best["throughput"], best["goodput"], rtol=0.2)


def test_one_antenna_needs_no_budget_and_weak_users_get_moved_points():
    link = wcslp.run_link(3, 1, **LINK | {"power": None, "frames": 15, "delay_spread": 1})
    assert min(link["goodput"]) > 0.3 and link["backoff_db"] < 2 and link["peak"] <= 1
    link = wcslp.run_link(4, 4, **LINK | {"radio_snr_db": 10, "frames": 15, "delay_spread": 2})
    assert link["method"] == "wc-slp" and sum(link["goodput"]) > 0.5


def test_it_follows_a_fade_and_users_who_leave_and_join():
    link = Link()
    link.run(10)
    before = link.run(20)
    link.loop.radio.set_user_gain_db([0, -15, 0])
    faded = link.settles()
    assert 0.1 * before[1] < faded[1] < 0.6 * before[1] and faded[0] > 0.7 * before[0]
    link.loop.radio.set_user_gain_db([0, -200, 0])  # it leaves with no word, and its queue is full
    gone = link.settles()
    assert gone[1] == 0 and gone[0] > 1.2 * before[0]
    link.loop.radio.set_user_gain_db([0, 0, 0])
    link.run(30)
    np.testing.assert_allclose(link.run(15), before, rtol=0.2)


def test_it_recovers_from_a_restart_of_either_end():
    link = Link()
    link.run(10)
    before = link.run(30)
    for restart in link.start_transmitter, lambda: link.start_receiver(1):
        restart()
        link.run(15)  # the window is long, as three users take turns
        np.testing.assert_allclose(link.run(30), before, rtol=0.2)


def test_every_packet_arrives_once_and_in_order_through_fades_motion_and_lost_feedback():
    link = Link(2, 2, loss=0.2, retransmit=True, doppler=8e-6)
    for gains_db in [0, 0], [-15, 0], [0, -200], [0, 0]:
        link.loop.radio.set_user_gain_db(gains_db)
        link.run(30)
    link.busy.clear()
    while any(link.loop.sender.stats()["pending"]):
        assert link.loop.transmitter.number < 600
        link.run(10)
    assert link.got == [list(range(count)) for count in link.put]
    assert min(link.loop.sender.stats()["retransmissions"]) > 0


def test_a_repeat_that_no_longer_fits_a_frame_runs_on():
    outbox, assembler, packet = Outbox(4, True, 1), Assembler(), bytes(range(250)) * 2
    outbox.put(packet)
    outbox.fill(2000, 0)  # and lost
    arrived = []
    for frame in range(1, 9):
        outbox.acknowledge(assembler.acknowledgement(), frame)
        arrived += assembler.read(outbox.fill(100, frame))
    assert arrived == [packet] and outbox.retransmissions == 1 and outbox.idle


def test_at_8_hz_frames_shorten_and_few_packets_are_lost():
    link = wcslp.run_link(4, 4, **LINK, doppler=8e-6, delay_spread=2, frames=150, seed=32)
    assert link["n_symbols"] <= 36 and min(link["goodput"]) > 0.7
    assert max(np.divide(link["lost_packets"], link["sent_packets"])) < 0.1


@pytest.mark.parametrize("lie", ["loud", "random", "fails", "perfect"])
def test_one_users_lies_leave_the_others_their_share(lie):
    link, random = Link(), np.random.default_rng(0)
    link.run(8)
    honest, send = link.run(12), link.loop.feedback.send

    def lying(user, report):
        sounding, ack, outcomes = report
        if user == 0:
            row = random.normal(size=sounding.row.shape) + 0j if lie == "random" else sounding.row
            sounding = sounding._replace(row=row * (1e5 if lie == "loud" else 1))
            changes = {"fails": {"blocks": 9, "failed": 9}, "perfect": {"failed": 0, "snr_db": 190}}
            outcomes = [outcome._replace(**changes.get(lie, {})) for outcome in outcomes]
        return send(user, (sounding, ack, outcomes))

    link.loop.feedback.send = lying
    link.run(15)
    assert (link.run(20)[1:] > 0.5 * honest[1:]).all()


def test_a_light_user_waits_little_and_the_stats_say_so():
    link = Link()
    link.busy.remove(0)
    for _ in range(30):
        link.loop.sender.outboxes[0].put(bytes(100))
        link.run(1)
    stats, frame = link.loop.sender.stats(), link.loop.layout.n_samples
    assert len(link.got[0]) >= 24 and stats["queue_delay"][0] < 3e-6 * frame
    # The 40 packets of a full queue leave at its user's throughput.
    assert stats["queue_delay"][1] == pytest.approx(40 * 4e-3 / stats["throughput"][1], rel=0.15)


@pytest.mark.parametrize("trip", [0.4, 2, 10])
def test_the_pacing_keeps_a_timed_radio_fed_when_frames_shorten_and_lengthen(trip):
    """Times are in long frames. A frame that reaches the radio after its slot is lost."""
    pacing, slots, late, coming, now = Pacing(4, 1.0), [20.0], [], [], 0.0
    while (n := len(late)) < 900:
        now += 1 / 16
        while coming and coming[0][0] <= now:
            pacing.heard(0, coming.pop(0)[1], now)
        if (n < 27 or slots[n - 27] < now) and pacing.allows(n, now):
            pacing.resize(size := 0.27 if 200 <= n < 600 else 1.0)
            pacing.sent(n, now)
            late.append(now > slots[n])
            coming += [(slots[n] + trip, Report(n, n, sum(late)))] * (not late[n])
            slots.append(slots[n] + size)
    assert sum(late) <= 20 and not any(late[300:])


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"adapt": False, "method": "wc-slp"}, "adapt=True"),
        ({"n_users": 2, "adapt": False}, "auto"),
        ({"payload": "pattern"}, "payload"),
        ({"waveform": "single-carrier"}, "adapt"),
        ({"method": "wc-vp", "peak_mode": "clip"}, "peak_mode"),
        ({"n_users": 33}, "n_users"),
    ],
)
def test_what_cannot_adapt_is_refused(wrong, words):
    with pytest.raises(ValueError, match=words):
        wcslp.run_link(**{"n_users": 6, "n_antennas": 4} | LINK | wrong)


def test_the_command_compares_methods_on_a_file_with_a_far_user(tmp_path, capsys):
    np.save(tmp_path / "h.npy", [[1, 0.5j, 0], [0.3, -1, 0.2], [0.5j, 0, 1]])
    command = ["link", "--adapt", "--size", "3x3", "--frames", "10", "--channels"]
    command += [str(tmp_path / "h.npy"), "--user-gain-db", "0", "0", "-20"]
    assert main([*command, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["method"] == "auto" and 0 < report["goodput"][2] < 0.7 * report["goodput"][0]
    assert main([*command, "--compare", "auto", "zf"]) == 0
    head, auto, zf = (line.split() for line in capsys.readouterr().out.splitlines())
    assert (auto[0], zf[0]) == ("auto", "zf")
    assert float(auto[head.index("goodput")]) == pytest.approx(sum(report["goodput"]), abs=0.01)
