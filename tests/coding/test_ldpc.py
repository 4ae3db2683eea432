"""The code against py3gpp's encoder, and the decoder against belief propagation."""

import functools
import pickle
import runpy
import threading

import numpy as np
import pytest
from py3gpp import nrLDPCEncode, nrRateMatchLDPC
from py3gpp.nrDLSCHInfo import getBGNInfo, getCBSInfo, getZarray
from py3gpp.nrLDPCEncode import _encode_thangaraj, _load_basegraph

import wcslp
from reference import ROOT
from wcslp import Ldpc

STUDY = runpy.run_path(str(ROOT / "studies" / "coding.py"))
SETS = {size: index for index, sizes in enumerate(getZarray()) for size in sizes}
base_graph = functools.cache(_load_basegraph)


def noisy(random, code, snr_db, blocks):
    bits, snr = random.integers(0, 2, (blocks, code.k)), 10 ** (snr_db / 10)
    noise = random.normal(size=(blocks, code.n))
    return bits, 2 * snr * (2.0 * code.encode(bits) - 1) + 2 * snr**0.5 * noise


@functools.cache
def one_k_for_each_size(graph):
    sizes = {
        Ldpc(k, 9000, base_graph=graph).lifting_size: k
        for k in range(1, 8449 if graph == 1 else 3841, 5)
    }
    assert sizes.keys() == SETS.keys()
    return sizes


@pytest.mark.parametrize("graph", [1, 2])
def test_codewords_are_py3gpps_at_every_lifting_size(random, graph):
    """Its public encoder takes the wrong shifts for short blocks, so this calls what lies below."""
    for z, k in one_k_for_each_size(graph).items():
        info, bits = getCBSInfo(k, graph), random.integers(0, 2, k)
        assert info["Zc"] == z
        shifts = np.fmod(base_graph(SETS[z], graph), z)  # it would take a shift of z + 1 for none
        word = _encode_thangaraj(shifts, z, np.r_[bits, np.zeros(info["F"])])
        word[k : info["K"]] = -1
        for n in k + k // 9 + 9, 2 * k + 9, 150 * z + 1:
            theirs = nrRateMatchLDPC(word[2 * z :, None], n, 0, "BPSK", 1)
            np.testing.assert_array_equal(Ldpc(k, n, base_graph=graph).encode(bits), theirs)


@pytest.mark.parametrize(("k", "n"), [(8448, 9504), (1000, 5000)])
def test_codewords_are_those_of_py3gpps_public_encoder(random, k, n):
    code, bits = Ldpc(k, n), random.integers(0, 2, k)
    filled = np.r_[bits, [-1] * getCBSInfo(k, code.base_graph)["F"]].astype(int)[:, None]
    theirs = nrRateMatchLDPC(nrLDPCEncode(filled, code.base_graph), n, 0, "BPSK", 1)
    np.testing.assert_array_equal(code.encode(bits), theirs)


def test_the_base_graph_is_the_standards_choice():
    for k in 40, 292, 293, 2000, 3824, 3825, 3840:
        for n in round(1.1 * k), round(1.48 * k), round(1.5 * k), 4 * k - 1, 4 * k:
            assert Ldpc(k, n).base_graph == getBGNInfo(k, k / n)["BGN"]
    assert Ldpc(3841, 20_000).base_graph == 1


@pytest.mark.parametrize("graph", [1, 2])
def test_every_size_decodes_alike_on_every_path_and_in_any_company(random, monkeypatch, graph):
    for k in one_k_for_each_size(graph).values():
        code = Ldpc(k, int(k * random.uniform(2, 6)) + 20, base_graph=graph)
        bits, llrs = noisy(random, code, 7, 3)
        llrs[1] = 3 * random.normal(size=code.n)
        results = []
        for path in wcslp._simd.PATHS:
            monkeypatch.setenv("WCSLP_SIMD", path)
            results.append(code.decode(llrs, iterations=8))
        assert (results[0][::2] == bits[::2]).all() and not np.ptp(results, axis=0).any()
        np.testing.assert_array_equal(code.decode(llrs[1], iterations=8), results[0][1])


@pytest.mark.parametrize(("k", "snr_db", "share"), [(4224, 1.1, 0.1), (6336, 4.2, 0.02)])
def test_long_blocks_are_within_a_tenth_of_a_db_of_sionnas_decoder(k, snr_db, share):
    code = Ldpc(k, 8448)
    assert STUDY["lost"](code, code.decode, snr_db + 0.1, 300) <= share


@pytest.mark.parametrize(("k", "n", "snr_db"), [(200, 1000, -3.6), (256, 512, 1.3), (60, 900, -8)])
def test_short_blocks_and_low_rates_are_as_close_to_belief_propagation(k, n, snr_db):
    code = Ldpc(k, n)
    plain = STUDY["lost"](code, functools.partial(STUDY["propagate"], code), snr_db, 200)
    assert 0.05 < plain < 0.6 and STUDY["lost"](code, code.decode, snr_db + 0.15, 200) <= plain


def test_failed_blocks_are_told_from_the_others(random):
    code = Ldpc(1000, 2000)
    bits, llrs = noisy(random, code, 0.9, 300)
    decided, found = code.decode_checked(llrs.reshape(3, 100, -1))
    right = (decided.reshape(bits.shape) == bits).all(axis=1).reshape(3, 100)
    assert 0.2 < right.mean() < 0.8 and right[found].all() and found[right].mean() > 0.9


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize(("k", "n", "snr_db"), [(300, 2000, -2), (1000, 2000, 3), (4000, 4800, 7)])
def test_odd_llrs_do_no_harm(random, k, n, snr_db):
    code = Ldpc(k, n)
    bits, llrs = noisy(random, code, snr_db, 4)
    sure, some = np.where(code.encode(bits), np.inf, -np.inf), random.random(llrs.shape)
    cases = [llrs * scale for scale in (1e-30, 1e-3, 0.2, 3, 8, 30, 1e4, 1e25)]
    cases += [np.where(some < 0.02, lost, llrs) for lost in (0, np.nan, 1e-42)]
    cases += [np.where(some < share, sure, llrs) for share in (0.1, 0.9, 1)]
    cases += [np.sign(sure) * size for size in (1, 1e300)] + [np.where(some < 0.002, -sure, sure)]
    decided, found = code.decode_checked(cases)
    assert (decided == bits).all() and found.all()
    assert not code.decode_checked([np.zeros(n), np.full(n, np.nan)])[1].any()


def test_decoding_lets_other_threads_run(random):
    code, turns = Ldpc(8448, 25_000), 0
    llrs = random.normal(0, 3, (2, code.n)).astype(np.float32)
    worker = threading.Thread(target=code.decode, args=[llrs], kwargs={"iterations": 500})
    worker.start()
    while worker.is_alive():
        worker.join(1e-4)
        turns += 1
    assert turns > 5


def test_shapes_types_and_pickles():
    code = pickle.loads(pickle.dumps(Ldpc(20, 60, base_graph=1)))
    assert (code.k, code.n, code.base_graph, code.lifting_size) == (20, 60, 1, 2)
    assert code.decode(code.encode(np.zeros((3, 0, 20))) * 1.0).shape == (3, 0, 20)
    sent = code.encode([True, False] * 10)
    assert sent.dtype == np.uint8 and code.decode(8 * sent.astype(int) - 4).tolist() == [1, 0] * 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Ldpc(8449, 20_000), "k must be from 1 to 8448"),
        (lambda: Ldpc(100, 100), "n must be"),
        (lambda: Ldpc(1000, 1005), "too little parity"),
        (lambda: Ldpc(100, 200.0), "n must be an integer"),
        (lambda: Ldpc(4000, 8000, base_graph=2), "k on base graph 2 must be from 1 to 3840"),
        (lambda: Ldpc(4, 12).encode(np.uint8([0, 1, 2, 0])), "from 0 to 1, got 2"),
        (lambda: Ldpc(4, 12).encode([0, 1] * 4), r"length k = 4, got shape \(8,\)"),
        (lambda: Ldpc(4, 12).decode(1.0), "length n = 12"),
        (lambda: Ldpc(4, 12).decode(np.ones(12, complex)), "real numbers"),
        (lambda: Ldpc(4, 12).decode(np.ones(12, np.uint8)), "with a sign"),
        (lambda: Ldpc(4, 12).decode(np.ones(12), iterations=0), "iterations"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
