"""Works a compiled example's window as a user would. Run under Xvfb: drive.py FOLDER NAME."""

import importlib
import json
import sys
import time

import numpy as np
import pytest
from gnuradio.wcslp._runtime.block import Pacer
from PyQt5 import QtWidgets

from wcslp._cli.flowgraphs.live import with_coded_view
from wcslp._sweep.best_mode import BestMode

sys.path.insert(0, sys.argv[1])
name = sys.argv[2]
module = importlib.import_module(example := name.removesuffix("_hardware"))
app = QtWidgets.QApplication([])
top = getattr(module, example)()
if name == "live_demo":
    with_coded_view(top, BestMode((8, 8), None, 1, 0), False)
module.snippets_main_after_init(top)
pauses = []


def spin(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        began = time.monotonic()
        assert began < deadline, "timed out"
        app.processEvents()
        time.sleep(0.005)
        pauses.append(time.monotonic() - began)


def control(variable):
    return getattr(top, f"_{variable}_win")


def type_in(variable, value):
    control(variable).findChild(QtWidgets.QDoubleSpinBox).setValue(value)


def own(channels=20, **setting):
    """Waits for enough results under the precoder's own setting."""

    def find():
        return [
            result
            for result in top.error_rate.results()
            if not result["setting"]["overridden"]
            and result["channels"] >= channels
            and all(result["setting"].get(key) == value for key, value in setting.items())
        ]

    pacer = Pacer(1)  # the results take a while to work out
    spin(lambda: pacer.due() and find())
    return find()[-1]


def steps(panel):
    return np.diff(panel.curve.yData)


def coded_view(view):
    assert view._job is None  # nothing is measured while it is hidden
    top.tabs.setCurrentWidget(view)
    spin(lambda: "best" in view._legend.text())
    ours, mmse = (view._lines[place].yData for place in (0, 2))
    assert (ours[3:] > mmse[3:] + 0.8).all() and len(ours) == 7
    before, after = (np.abs(cloud.getData()).max() for cloud in view._clouds)
    assert after <= 4 / 10**0.5 + 1e-6 < before / 1.5  # half of 16QAM's period
    top.tabs.setCurrentIndex(0)


def live_demo():
    plot = top.ber_plot
    own(60, beta="auto")
    spin(lambda: all("–" not in label.text() for label in top.readout._values))
    ber, power, mmse, saving = (label.text() for label in top.readout._values[:4])
    assert float(mmse) > 3 * float(ber) and float(power[:-3]) == pytest.approx(18, abs=0.3)
    assert 4 < float(saving[:-3]) < 10 and len(plot._curves.lines["zf"].xData) >= 5
    assert control("power_db").isEnabled()
    assert not control("log_beta").isEnabled() and not control("snr_db").isEnabled()
    figures = {"seconds_to_60_channels": time.monotonic() - started}
    assert plot._ber.lines["wc-vp"].yData[0] < plot._ber.lines["rzf"].yData[0] - 1
    assert plot._curves.lines["wc-vp"].scatter.data["symbol"][-1] == "t"  # why the curve ends
    coded_view(top.tabs.widget(1))

    for box in top.findChildren(QtWidgets.QCheckBox):
        box.setChecked(False)
    results = [own(beta=10.0, snr_db=(10.0,) * 8)]
    spin(lambda: plot._widget.plots.getItem(0, 1) is plot._power)
    spin(lambda: len(plot._power.curve.scatter.data) == 7 and top.readout._values[3].text() == "–")
    # The points have seen slightly different channels, so their order takes a moment to settle.
    spin(lambda: (steps(plot._ber)[:4] < 0).all() and (steps(plot._power)[:5] > 0).all())
    assert all(len(plot._ber.lines[method].xData) for method in ("slp", "zf"))

    for place, log_beta in (0, 0), (2, 2):
        type_in("log_beta", log_beta)
        results.insert(place, own(beta=10.0**log_beta))
    assert results[0]["ber"] > results[1]["ber"] > results[2]["ber"]
    assert results[0]["median_power"] < results[1]["median_power"] < results[2]["median_power"]

    type_in("distortion_var", 0.2)
    assert own(3, distortion_size=0.2)["ber"] > 3 * results[2]["ber"]
    type_in("distortion_var", 0.0)
    type_in("snr_db", 20)
    assert control("log_beta").isEnabled() and not control("epsilon").isEnabled()
    for method in ("wc-slp-iterative", "guaranteed"):
        top._method_combo_box.setCurrentText(method)
        assert control("epsilon").isEnabled()
        own(1, method=method)
    assert "no effect" in control("log_beta").findChild(QtWidgets.QLabel).text()
    type_in("epsilon", 1)
    assert own(3, method="guaranteed", epsilon=1.0, snr_db=(20.0,) * 8)["bit_errors"] == 0
    spin(lambda: list(plot._ber.star.data["symbol"]) == ["t"])  # drawn as an upper bound
    assert len(top.region_plot._clouds[0].data) == 300
    return figures


def live_demo_hardware():
    """At another size, which is wide enough for one bit."""
    assert "2 users × 6 antennas, 8PSK" in top._system_label.text()
    assert top._method_combo_box.findText("wc-vp") < 0  # it needs square QAM
    type_in("power_db", 14)
    top._hardware_combo_box.setCurrentText("1-bit DAC, known to the precoder")
    aware = own(8, dac_bits=1, hardware_dac_bits=1)
    cloud = top.antenna_plot._clouds[0]
    spin(lambda: len(set(zip(*cloud.getData(), strict=True))) == 4)
    spin(lambda: "peak" in top.readout._cells[2][1].text())
    top._hardware_combo_box.setCurrentText("1-bit DAC, unknown: 4 dB back-off")
    assert own(8, dac_bits=None, hardware_dac_bits=1)["ber"] > 2 * aware["ber"]
    spin(lambda: np.hypot(*cloud.getData()).max() > top.peak)


def channel_message():
    spin(lambda: top.precoder.stats()["vectors"] > 5000)
    assert top.precoder.stats()["power"] > 100
    spin(lambda: top.channel_emulator.nitems_written(1) > 20_000)  # so the sink is taking them


def link_2x2():
    results = []
    for method in "wc-slp", "rzf":
        top.set_method(method)
        results.append(own(150, method=method))
    assert results[0]["ber"] < 0.01 and 1e-4 < results[1]["ber"] < 0.03
    spin(lambda: "e-0" in top.readout._values[0].text())
    assert len(top.region_plot._clouds[1].data) == 300


def channel_replay():
    for log_beta in (-1, 1):
        type_in("log_beta", log_beta)
        own(beta=10.0**log_beta)
    spin(lambda: len(top.ber_plot._ber.curve.scatter.data) == 2)
    low, high = top.ber_plot._ber.curve.yData
    assert low > high


def closed_loop():
    receivers = top.receiver_0, top.receiver_1, top.receiver_2
    spin(lambda: all(receiver.stats()["bits"] > 1e5 for receiver in receivers))
    assert all(receiver.stats()["ber"] < 1e-3 for receiver in receivers)
    spin(lambda: top.link_monitor._table.rowCount() == 3)
    type_in("radio_snr_db", 15)
    spin(lambda: top.frame_transmitter.stats()["backoff_db"] > 1)


def ofdm_live():
    def recent_ber(frames=35):
        start = top.receiver_0.stats()["frames"]
        spin(lambda: top.receiver_0.stats()["frames"] > start + frames)
        return top.receiver_0.stats()["recent_ber"]

    ours = recent_ber()
    assert top.receiver_2.stats()["goodput"] > 0.1 and top.link_monitor._table.rowCount() == 3
    assert np.ptp(top.channel_plot._curves[0].yData) > 3 and len(top.symbols_1._clouds[0].data)
    top._method_combo_box.setCurrentText("wc-vp")
    packets = top.receiver_0.stats()["packets"]
    spin(lambda: top.symbols_1._folds and top.receiver_0.stats()["packets"] > packets + 20)
    top._method_combo_box.setCurrentText("zf")
    assert recent_ber(45) > 3 * ours and not top.symbols_1._folds
    type_in("delay_spread", 0)
    type_in("power_db", -3)
    spin(lambda: np.ptp(top.channel_plot._curves[0].yData) < 2.5)
    spin(lambda: top.transmitter.stats()["power"] > 0.2)


def ofdm_adaptive():
    def shown(heading):
        table = top.link_monitor._table
        names = [table.horizontalHeaderItem(c).text() for c in range(table.columnCount())]
        columns = [column for column, name in enumerate(names) if name.startswith(heading)]
        return [float(table.item(r, c).text()) for c in columns for r in range(table.rowCount())]

    spin(lambda: min(shown("throughput"), default=0) > 1.5)
    assert len(shown("queueing")) == 4 and not top.link_monitor._table.verticalScrollBar().maximum()
    type_in("distance", 4)
    spin(lambda: (each := shown("throughput"))[0] < min(each[1:]) / 2)
    type_in("doppler_hz", 5)
    before = top.channel_plot._curves[1].yData.copy()
    spin(lambda: np.abs(top.channel_plot._curves[1].yData - before).max() > 5)


def ofdm_tones():
    spin(lambda: top.errors.results() and top.errors.results()[-1]["bits"] > 3e5)
    assert top.errors.results()[-1]["ber"] < 5e-3
    top.set_method("wc-vp")
    spin(lambda: (last := top.errors.results()[-1])["setting"].get("fold") and last["bits"] > 3e5)
    assert top.errors.results()[-1]["ber"] < 1e-3
    plot = top.symbols
    spin(plot._period.isVisible)
    assert not any(region.isVisible() for region in plot._regions)
    assert np.abs(plot._clouds[0].getData()).max() <= 2**0.5 + 1e-6


def coded_link():
    for method, low, high in ("wc-vp", 0, 2e-3), ("rzf-unit", 0.02, 0.5):
        top.set_method(method)
        assert low <= own(100, method=method)["ber"] < high


started = time.monotonic()
top.start()
top.show()
try:
    figures = globals()[name]() or {}
    assert top.frameGeometry().width() <= 1366 and top.frameGeometry().height() <= 700
    area = top.top_scroll
    assert not area.horizontalScrollBar().maximum() and not area.verticalScrollBar().maximum()
finally:
    top.close()
print(json.dumps({**figures, "pause_p99": np.percentile(pauses, 99), "pause_max": max(pauses)}))
