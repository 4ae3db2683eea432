"""The block files, through GRC's own model of a flowgraph."""

import math
import types

import pytest
import yaml
from gnuradio import digital, gr, wcslp
from gnuradio.grc.core.platform import Platform
from PyQt5 import QtWidgets

from wcslp._cli.install import share

FILES = {f.name[6:-10]: yaml.safe_load(f.read_text()) for f in sorted(share("grc").glob("*.yml"))}


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRC_BLOCKS_PATH", str(share("grc")))
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        cache = tmp_path_factory.mktemp("grc")  # GRC's releases find it in one way or the other
        patch.setenv("XDG_CACHE_HOME", str(cache))
        patch.setattr(
            "gnuradio.grc.core.Constants.CACHE_FILE", str(cache / "c.json"), raising=False
        )
        made = Platform(version=gr.version(), version_parts=("3", "10", "0"), prefs=gr.prefs())
        made.build_library()
        made.application = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
        yield made


OWN = "def matched(channel, points):\n    return points @ channel.conj()\n"


def placed(platform, name, **values):
    graph = platform.make_flow_graph()
    module = graph.new_block("epy_module")
    module.params["id"].set_value("mine")
    module.params["source_code"].set_value(OWN)
    graph.options_block.params["id"].set_value("test")
    points = graph.new_block("variable_constellation")
    points.params["id"].set_value("points")
    points.params["type"].set_value("8psk")
    block = graph.new_block(f"wcslp_{name}")
    for key, value in {"id": "block", **values}.items():
        block.params[key].set_value(str(value))
    graph.rewrite()
    graph.validate()
    problems = [text for _, text in block.iter_error_messages() if "not connected" not in text]
    return block, problems


def built(block, **more):
    """Runs the block's own template, and its callbacks."""
    owner = type("Owner", (), {"top_layout": QtWidgets.QVBoxLayout()})()
    names = {
        "self": owner,
        "wcslp": wcslp,
        "inf": math.inf,
        "points": digital.constellation_8psk().base(),
        **more,
    }
    exec(
        block.templates.render("var_make") or "self.block = " + block.templates.render("make"),
        names,
    )
    for callback in block.get_callbacks():
        exec(callback, names)
    return owner.block


def test_every_block_has_a_file_in_one_category():
    assert set(FILES) == {*wcslp.__all__, *wcslp._QT_BLOCKS} - {"listen_address", "csi_message"}
    assert {file["category"] for file in FILES.values()} == {"[WC-SLP]"}


@pytest.mark.parametrize("name", FILES)
def test_defaults_work_and_everything_is_documented(platform, name):
    parameters = FILES[name].get("parameters", [])
    assert all(f"\n{p['label']}: " in FILES[name]["documentation"] for p in parameters)

    takes_points = any(p["id"] == "constellation" for p in parameters)
    for values in [{}, *[{"constellation": "points"}] * takes_points]:
        block, problems = placed(platform, name, **values)
        assert not problems
        kind = digital.constellation if name == "constellation_object" else getattr(wcslp, name)
        assert isinstance(built(block), kind)


@pytest.mark.parametrize(
    ("name", "values", "n_in", "n_out"),
    [
        ("precoder", {"n_users": 3, "n_antennas": 5, "input_type": "complex"}, 3, 5),
        ("channel_source", {"stream_type": "none"}, 0, 0),
        ("channel_emulator", {"n_antennas": 3, "distortion_model": "boundary"}, 5, 2),
        ("channel_emulator", {"power_output": True}, 2, 3),
        ("ml_detector", {"output": "llr"}, 1, 1),
        ("error_rate", {"n_users": 3, "power_input": True}, 7, 0),
        ("frame_transmitter", {"payload": "streams", "n_users": 3}, 3, 4),
        ("frame_transmitter", {}, 0, 4),
        ("ofdm_transmitter", {"payload": "streams", "code": "conv-1/2"}, 2, 4),
        ("ofdm_transmitter", {"payload": "packets", "n_users": 1}, 0, 4),
        ("tone_precoder", {"fft_len": 128}, 2, 4),
        ("pdu_aligner", {"n_users": 3}, 0, 3),
        ("radio_emulator", {"n_users": 1, "n_antennas": 6}, 6, 1),
    ],
)
def test_ports_follow_the_parameters(platform, name, values, n_in, n_out):
    block, problems = placed(platform, name, **values)
    real = built(block)
    sides = (
        (block.active_sinks, real.input_signature(), n_in),
        (block.active_sources, real.output_signature(), n_out),
    )
    for ports, signature, count in sides:
        streams = [port for port in ports if port.domain == "stream"]
        assert not problems and len(streams) == signature.max_streams() == count
        for index, port in enumerate(streams):
            assert (port.key, port.item_size) == (str(index), signature.sizeof_stream_item(index))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("precoder", {"n_users": 3}),
        ("precoder", {"beta": 0}),
        ("precoder", {"beta": '"best"'}),
        ("frame_transmitter", {"power": -1}),
        ("precoder", {"method": "mmse"}),
        ("precoder", {"dac_bits": 2}),
        ("precoder", {"peak": 1, "method": "guaranteed"}),
        ("precoder", {"snr_db": [1, 2, 3]}),
        ("precoder", {"distortion": [[1]]}),
        ("precoder", {"constellation": '"fsk"'}),
        ("channel_source", {"correlation": 2}),
        ("channel_emulator", {"channel": [[1, 2, 3]]}),
        ("beta_sweep", {"baselines": ["mmse"]}),
        ("frame_receiver", {"user": 2}),
        ("frame_transmitter", {"burst_period": 1e-4}),
        ("radio_emulator", {"dac_bits": 17}),
        ("radio_emulator", {"clock_ppm": [0, 5000]}),
        ("precoder", {"own_function": '"matched"'}),
        ("precoder", {"method": "squid", "peak": 1}),
        ("precoder", {"peak": 1, "dac_bits": 1.5}),
        ("tone_precoder", {"method": "squid"}),
        ("tone_precoder", {"snr_db": '"auto"'}),
        ("ofdm_receiver", {"n_symbols": 30}),
    ],
)
def test_asserts_catch_mistakes(platform, name, values):
    assert any("ssert" in problem for problem in placed(platform, name, **values)[1])


@pytest.mark.parametrize("name", ["precoder", "frame_transmitter"])
def test_a_budget_automatic_beta_and_a_constellation_for_each_user(platform, name):
    values = {"beta": '"auto"', "power": 0.5, "constellation": '["16qam", points]'}
    block, problems = placed(platform, name, **values)
    settings = built(block)._settings
    assert not problems and (settings.beta, settings.power) == ("auto", 0.5)
    assert list(settings.alphabets.orders) == [16, 8]


@pytest.mark.parametrize(
    "name", ["precoder", "frame_transmitter", "ofdm_transmitter", "tone_precoder"]
)
def test_beta_may_be_inf_and_constellations_come_as_a_list(platform, name):
    block, problems = placed(platform, name, beta="inf", constellation='"16qam"')
    assert not problems and built(block)._settings.beta == math.inf
    assert '"16qam"' in block.params["constellation"].options


@pytest.mark.parametrize(
    "name", ["precoder", "frame_transmitter", "ofdm_transmitter", "tone_precoder"]
)
def test_a_function_from_a_python_module_block_is_the_method(platform, name):
    block, problems = placed(platform, name, own_function="mine.matched")
    mine = types.ModuleType("mine")
    exec(OWN, vars(mine))
    assert not problems and built(block, mine=mine)._settings.method is mine.matched


def test_every_method_that_a_block_offers_is_taken():
    for name in "beta_sweep", "tone_precoder", "frame_transmitter", "ofdm_transmitter":
        (field,) = (p for p in FILES[name]["parameters"] if p["id"] == "method")
        block = getattr(wcslp, name)()
        for method in set(field["options"]) - {"auto"}:  # which needs adapt
            block.set_method(method)  # which raises while the flowgraph is stopped
        with pytest.raises(ValueError, match="method"):
            block.set_method("mmse")
