"""Tables and arrays as labs save them. Each must give the right values, or advice that does."""

import io
import re
import shlex
import struct
import tracemalloc
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from wcslp import load_channels
from wcslp._cli import main

S = np.round(np.random.default_rng(1).normal(size=(3, 5, 2, 4, 2)) @ [1, 1j], 3)  # with tones
H, DRAWS = S[0, 0], S[:, 0]


def load(path, *size, **options):
    return load_channels(path, *size, normalise=False, **options)


def table(heading, rows):
    def text(v):
        return f"{v.real:g}{v.imag:+g}i" if isinstance(v, complex) else str(v)

    return "\n".join([heading, *(",".join(map(text, row)) for row in rows)]).strip("\n")


def long(heading, row, array=H, shuffle=True):
    rows = [row(*place, array[place]) for place in np.ndindex(array.shape)]
    return table(heading, rows[1::2] + rows[::2] if shuffle else rows)


def wide(heading, row, rows=H):
    return table(heading, [row(index, values) for index, values in enumerate(rows)])


def db(z):
    return 20 * np.log10(abs(z))


ROWS = DRAWS.reshape(-1, 4)
TABLES = {
    "long": (long("user,antenna,re,im", lambda u, a, z: (u, a, z.real, z.imag)), H),
    "long, any order": (long("IMAG,Tx,Real,RX", lambda u, a, z: (z.imag, a + 1, z.real, u)), H),
    "long, complex": (long("ue_id,bsAnt,h,snr", lambda u, a, z: (f"ue{u + 9}", a, z, 3.5)), H),
    "long, uplink": (long("rx,UE,I,Q", lambda u, a, z: (a, u, z.real, z.imag)), H),
    "long, savetxt": (long("# user antenna re im", lambda u, a, z: (u, a, z.real, z.imag)), H),
    "long, dB": (
        long("rx,tx,Gain (dB),Phase (°)", lambda u, a, z: (u, a, db(z), np.angle(z, True))),
        H,
    ),
    "long, more columns": (
        long(
            "id,time,user,antenna,h_re,h_im,mag,distance_m",
            lambda c, u, a, z: (8 * c + 4 * u + a, c / 2, u, a, z.real, z.imag, abs(z), 2.5 + u),
            DRAWS,
        ),
        DRAWS,
    ),
    "long, tones": (
        long("subcarrier,snapshot,tx,rx,H", lambda c, t, u, a, z: (t - 2, c, a, u, z), S),
        S,
    ),
    "long, repeated": (long("user,ant,h", lambda c, u, a, z: (u, a, z), DRAWS, False), DRAWS),
    "long, i and j": (long("i,j,re,im", lambda u, a, z: (u, a, z.real, z.imag)), H),
    "long, one name": (long("m,user,h", lambda u, a, z: (a, u, z)), H),
    "long, unheaded": (long("", lambda u, a, z: (u, a, z)), H),
    "ids": (wide("user,a0,a1,a2,a3", lambda u, r: (3 + 4 * u, *r)), H),
    "ids, unheaded": (wide("", lambda u, r: (3 + 4 * u, *r)), H),
    "a distance": (wide("a0,a1,a2,a3,dist", lambda u, r: (*r, 1.5 + u)), H),
    "an unknown column": (wide("floor,a0,a1,a2,a3", lambda u, r: (0.5, *r)), H),
    "a date": (wide("", lambda u, r: (f"2026-01-0{u + 1} 10:00", *r)), H),
    "notes": (wide("a,b,c,d,note", lambda u, r: (*r, ["door open", ""][u])), H),
    "repeated ids": (wide("user,a0,a1,a2,a3", lambda i, r: (i % 2, *r), ROWS), DRAWS),
    "snapshots": (wide("snapshot,ant1,ant2,ant3,ant4", lambda i, r: (i // 2, *r), ROWS), DRAWS),
    "shuffled": (wide("ant10,ant2,ant1,ant9", lambda u, r: r[[3, 1, 0, 2]]), H),
    "transposed": (wide("antenna,UE 1,UE 2", lambda a, r: (a, *r), H.T), H),
    "numeric headings": (wide("101,102,105,107", lambda u, r: r), H),
    "one row": (wide(",0,1,2,3", lambda u, r: (u, *r), H[:1]), H[:1]),
    "R": (wide("V1,V2,V3,V4", lambda u, r: (u + 1, *r)), H),
    "halves": (wide("re0,re1,re2,re3,im0,im1,im2,im3", lambda u, r: (*r.real, *r.imag)), H),
    "pairs": (wide("re,im,re,im,re,im,re,im", lambda u, r: r.view(float)), H),
    "two rows of headings": (
        wide("A1,,A2,,A3,,A4,\nre,im,re,im,re,im,re,im", lambda u, r: r.view(float)),
        H,
    ),
    "a row of units": (
        long("rx,tx,gain,phase\n-,-,dB,rad", lambda u, a, z: (u, a, db(z), np.angle(z))),
        H,
    ),
    "polar": (
        wide(
            "phase1,phase2,phase3,phase4,mag1,mag2,mag3,mag4", lambda u, r: (*np.angle(r), *abs(r))
        ),
        H,
    ),
    "a matrix a row": (
        wide("t,h11,h21,h12,h22,h13,h23,h14,h24", lambda t, m: (t / 10, *m.T.flat), DRAWS),
        DRAWS,
    ),
    "named links": (
        wide(
            ",".join(f"tx{a}_rx{u}" for a in range(4) for u in (0, 1)), lambda t, m: m.T.flat, DRAWS
        ),
        DRAWS,
    ),
    "a mean": (wide("user,a,b,c,d", lambda u, r: (["x", "y", "Mean"][u], *r), [*H, H.mean(0)]), H),
    "an unlabelled sum": (wide("", lambda u, r: r, [*H, H.sum(0)]), H),
    "a column of sums": (wide("a0,a1,a2,a3,Total", lambda u, r: (*r, r.sum())), H),
}


@pytest.mark.parametrize("sized", [True, False])
@pytest.mark.parametrize("name", TABLES)
def test_tables(tmp_path, name, sized):
    text, right = TABLES[name]
    (tmp_path / "h.csv").write_text(text)
    found = load(tmp_path / "h.csv", *right.shape[-2:] * sized)
    np.testing.assert_allclose(found, right.reshape(-1, *right.shape[-2:]), atol=1e-9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLES["long"][0].rpartition("\n")[0], "0 rows for 'user' = 1, 'antenna' = 2"),
        (TABLES["long, more columns"][0].rpartition("\n")[0], "0 rows for 'time' = 1"),
        (long("user,antenna,re", lambda u, a, z: (u, a, z.real)), "real parts only"),
        ("ant0,ant1,ant2\n1i,2i,\n3i,4i,", "'ant2' has no values"),
        (long("user,antenna,gain_db", lambda u, a, z: (u, a, db(z))), "lacks its other part"),
        (long("rx,tx,mag,phase", lambda u, a, z: (u, a, db(z), 1.5)), "put dB"),
        (long("rx,tx,mag,phase", lambda u, a, z: (u, a, abs(z), 20.5)), "deg or rad"),
        (long("rx,tx,h_est,h_true", lambda u, a, z: (u, a, 2 * z, z)), "--variable"),
    ],
)
def test_tables_that_are_refused(tmp_path, text, message):
    (tmp_path / "h.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "h.csv")


def cells(*items):
    array = np.empty((1, len(items)), object)
    for place, item in enumerate(items):
        array[0, place] = item
    return array


def hdf5(path, arrays, matlab=False, labels=()):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, array in arrays.items():
            if isinstance(array, list):
                parts = [np.rec.fromarrays([h.T.real, h.T.imag], names="real,imag") for h in array]
                made = [file.create_dataset(f"#refs#/{i}", data=p) for i, p in enumerate(parts)]
                array = np.array([[part.ref] for part in made], h5py.ref_dtype)
            for axis, label in zip(
                file.create_dataset(name, data=array).dims, labels, strict=False
            ):
                axis.label = label
    if matlab:
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")


def octave(path, text):
    path.write_text("# Created by Octave 9.4.0\n" + text.replace("|", "\n"))


def listed(values):
    return "".join(f" ({z.real},{z.imag})" for z in values)


def saved(path, array):
    with open(path, "wb") as file:
        np.save(file, array)


def zipped(path, **arrays):
    with open(path, "wb") as file:
        np.savez(file, **arrays)


PILOTS = np.fft.fft(np.eye(4))[:2]
MATRIX = f"# type: complex matrix|# rows: 2|# columns: 4|{listed(H[0])}|{listed(H[1])}||"
STRUCTS = np.array([(row[None], 1.5) for row in H], [("h", object), ("distance", object)])
FILES = {
    "two variables": (lambda p: zipped(p, H_real=H.real, H_imag=H.imag, xyz=H.real.T), H),
    "Hr and Hi": (lambda p: savemat(p, {"Hi": H.imag, "Hr": H.real}), H),
    "polar": (lambda p: zipped(p, csi_db=db(H), csiPhaseDeg=np.angle(H, True)), H),
    "fields": (lambda p: saved(p, np.rec.fromarrays([H.imag, H.real], names="im,re")), H),
    "the real form": (lambda p: saved(p, np.block([[H.real, -H.imag], [H.imag, H.real]])), H),
    "seven axes": (lambda p: saved(p, S.transpose(0, 2, 3, 1)[:, :, None, None, :, None]), S),
    "a struct": (lambda p: savemat(p, {"run": {"meas": {"H": H, "fc": 2e9}}, "pilots": PILOTS}), H),
    "parts in a struct": (lambda p: savemat(p, {"H": {"re": H.real, "im": H.imag}}), H),
    "a struct beside H": (lambda p: savemat(p, {"H": H, "radio": {"taps": PILOTS}}), H),
    "cells": (lambda p: savemat(p, {"H": cells(*DRAWS)}, do_compression=True), DRAWS),
    "a struct array": (lambda p: savemat(p, {"ue": STRUCTS}), H),
    "version 4": (lambda p: savemat(p, {"fc": 2e9, "H": H}, format="4"), H),
    "version 7.3 cells": (lambda p: hdf5(p, {"ue/h": [H, H]}, True), np.array([H, H])),
    "labelled axes": (lambda p: hdf5(p, {"a/b": DRAWS.T}, labels=["tx", "rx", "time"]), DRAWS),
    "octave": (lambda p: octave(p, "# name: fc|# type: scalar|2e9||# name: H|" + MATRIX), H),
    "octave's struct": (
        lambda p: octave(
            p,
            "# name: m|# type: scalar struct|# ndims: 2| 1 1|# length: 1|# name: H|# type: cell|"
            "# rows: 1|# columns: 2|" + ("# name: <cell-element>|" + MATRIX) * 2,
        ),
        np.array([H, H]),
    ),
    "octave's three axes": (
        lambda p: octave(
            p, f"# name: H|# type: complex matrix|# ndims: 3| 3 2 4|{listed(DRAWS.ravel('F'))}"
        ),
        DRAWS,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_files_that_need_no_option(tmp_path, name):
    write, right = FILES[name]
    write(path := tmp_path / "h.mat")
    np.testing.assert_allclose(load(path, 2, 4), right.reshape(-1, 2, 4), atol=1e-9)


@pytest.mark.parametrize(
    ("array", "size", "right"),
    [
        (np.stack([H.real, H.imag], -1), "2x4", H),
        (np.stack([H.real, H.imag]), "2x4", H),
        (np.stack([DRAWS.real, DRAWS.imag], 1), "2x4", DRAWS),
        (np.stack([DRAWS.real, DRAWS.imag], -1).transpose(1, 2, 0, 3), "2x4", DRAWS),
        (np.stack([S.real, S.imag], -1), "2x4", S),
        (S.reshape(-1, 2, 4).transpose(1, 2, 0), "4x8", S),
        (S.reshape(-1, 2, 4), "3x3", S),
        (S.transpose(3, 2, 0, 1), "2x4", S),
        (S.ravel(), "2x4", S),
    ],
)
def test_following_the_advice_gives_the_right_values(tmp_path, array, size, right):
    np.save(path := tmp_path / "h.npy", array)
    options = {"size": size}
    for _ in range(3):
        given = {key: value for key, value in options.items() if key != "size"}
        try:
            found = load(path, *map(int, options["size"].split("x")), **given)
            break
        except ValueError as error:
            first = re.split(r" or |; if ", str(error))[0]
            options |= {
                k: shlex.split(v)[0].rstrip(",") for k, v in re.findall(r"--(\w+) (\S+)", first)
            }
    assert len(options) > 1 or options["size"] != size
    np.testing.assert_array_equal(found, right.reshape(-1, 2, 4))


def octave_array(path, array):
    shape = " ".join(map(str, array.shape))
    octave(path, f"# name: H|# type: complex matrix|# ndims: 3| {shape}|{listed(array.ravel('F'))}")


MATLAB_WRITERS = {
    "version 7": lambda p, h: savemat(p, {"H": h}),
    "in parts": lambda p, h: savemat(p, {"H": {"re": h.real, "im": h.imag}}),
    "version 7.3": lambda p, h: hdf5(p, {"H": np.ascontiguousarray(h.T)}, matlab=True),
    "octave": octave_array,
}


@pytest.mark.parametrize("writer", MATLAB_WRITERS)
@pytest.mark.parametrize("shape", [(8, 4, 100), (64, 8, 10), (8, 4, 2), (8, 1, 50), (40, 2, 50)])
def test_matlabs_antennas_first_is_offered_and_never_misread(random, tmp_path, writer, shape):
    antennas, users, draws = shape
    h = random.normal(size=(draws, users, antennas, 2)) @ [1, 1j]
    MATLAB_WRITERS[writer](path := tmp_path / "h.mat", h.T)
    offer = f"antenna,user,channel ({draws} channels of {users} users × {antennas} antennas)"
    with pytest.raises(ValueError, match=re.escape(offer) + " or --axes channel,"):
        load(path)
    np.testing.assert_array_equal(load(path, axes="antenna,user,channel"), h)


def test_other_orders_that_could_be_antennas_first(random, tmp_path, caplog):
    h = random.normal(size=(8, 4, 100, 2)) @ [1, 1j]
    for stack in h, np.asfortranarray(h):
        np.save(tmp_path / "h.npy", stack)
        np.testing.assert_array_equal(load(tmp_path / "h.npy"), h)
    assert "--axes antenna,user,channel" in caplog.text
    savemat(path := tmp_path / "h.mat", {"H": h})
    with pytest.raises(ValueError, match="--size 4x8 --axes antenna,user,channel"):
        load(path, 16, 16)
    savemat(path, {"H": h.T})
    np.testing.assert_array_equal(load(path), h.T)  # 100 is no likely number of antennas
    savemat(path, {"H": h[:1]})
    with pytest.raises(ValueError, match=r"user,antenna,channel \(100 channels of 1 users"):
        load(path)
    np.save(tmp_path / "h.npy", 1.5)
    with pytest.raises(ValueError, match="not a matrix"):
        load(tmp_path / "h.npy")


def element(kind, data):
    return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(family, *parts):
    return element(14, element(6, struct.pack("<2I", family, 0)) + b"".join(parts))


def shaped(family, shape, name, *parts):
    return matrix(family, element(5, struct.pack("<2i", *shape)), element(1, name), *parts)


def an_object(name, family):
    """As MATLAB saves one: three names, and a reference into the file's unnamed variable."""
    names = (element(1, text) for text in (name, b"MCOS", family))
    return matrix(17, *names, shaped(13, (6, 1), b"", element(6, bytes(24))))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("right", [H, H.real[:, :3]])
def test_objects_beside_the_channel(tmp_path, compressed, right):
    savemat(plain := io.BytesIO(), {"data": right})
    variables = [
        an_object(b"when", b"datetime"),
        plain.getvalue()[128:],
        shaped(1, (1, 2), b"notes", an_object(b"", b"string"), an_object(b"", b"table")),
        shaped(9, (1, 64), b"", element(2, bytes(64))),
    ]
    if compressed:
        variables = [struct.pack("<2I", 15, len(z)) + z for z in map(zlib.compress, variables)]
    (path := tmp_path / "h.mat").write_bytes(plain.getvalue()[:128] + b"".join(variables))
    np.testing.assert_array_equal(load(path)[0], right)
    with pytest.raises(ValueError, match=r"no numeric variable.* when \(scalar, datetime object"):
        load(path, variable="when")


def test_objects_in_version_7_3_and_octave(tmp_path):
    hdf5(path := tmp_path / "h.mat", {"data": H.real[:, :3].T}, matlab=True)
    with h5py.File(path, "a") as file:
        file.create_dataset("when", data=np.ones((1, 6), "u4")).attrs["MATLAB_class"] = "datetime"
        file["#subsystem#/MCOS"] = np.ones((3, 3))
    np.testing.assert_array_equal(load(path)[0], H.real[:, :3])
    handle = "# name: f|# type: function handle|@<anonymous>|@(x) G * x|# length: 1|# name: G|"
    octave(path, "# name: H|" + MATRIX + handle + MATRIX)
    np.testing.assert_array_equal(load(path)[0], H)


def test_names_and_paths(tmp_path):
    hdf5(path := tmp_path / "h.h5", {"run1/H": H, "run2/H": 2 * H, "run2/G": 3 * H})
    with pytest.raises(ValueError, match=r"run1/H \(2×4.*--variable"):
        load(path)
    for name, factor in ("run1/H", 1), ("/run2/H", 2), ("run2.H", 2), ("g", 3):
        np.testing.assert_array_equal(load(path, variable=name)[0], factor * H)
    savemat(path, {"H": cells(H, H[:1])})
    np.testing.assert_array_equal(load(path, variable="H{2}")[0], H[:1])
    zipped(path, H_real=H.real, H_imag=H.imag, G_real=H.imag, G_imag=H.real)
    for name in "H", "H_real":
        np.testing.assert_array_equal(load(path, variable=name)[0], H)
    np.testing.assert_array_equal(load(path, variable="H_real", parts="real")[0], H.real)


def test_tones(tmp_path):
    (tmp_path / "h.csv").write_text(TABLES["long, tones"][0])
    np.testing.assert_allclose(load(tmp_path / "h.csv", tones=True), S)
    np.save(path := tmp_path / "h.npy", S.transpose(1, 3, 0, 2))
    np.testing.assert_array_equal(load(path, axes="Subcarriers,TX,draw,UE", tones=True), S)
    assert load(path, 1, 3, axes="tone,tx,time,rx", tones=True, cuts=7).shape == (7, 5, 1, 3)
    with pytest.raises(ValueError, match="axis of subcarriers"):
        load(path, axes="channel,antenna,channel,user", tones=True)


@pytest.mark.parametrize(
    "shape", [(3, 2, 1, 1, 4, 1, 5), (1, 2, 2, 2, 3, 2, 5), (1, 1, 1, 1, 4, 1, 2)]
)
def test_sionnas_frequency_responses(random, tmp_path, shape):
    h = (random.normal(size=(*shape, 2)) @ [1, 1j]).astype(np.complex64)
    np.save(path := tmp_path / "h.npy", h)
    found = load(path, axes="sionna", tones=True)
    _, _, rx_ants, _, tx_ants, symbols, _ = shape
    for (b, rx, i, tx, j, t, f), value in np.ndenumerate(h):
        assert found[b * symbols + t, f, rx * rx_ants + i, tx * tx_ants + j] == value
    assert found.size == h.size
    np.save(path, h.transpose(0, 3, 4, 1, 2, 5, 6))
    uplink = "channel,antenna,antenna,user,user,channel,subcarrier"
    np.testing.assert_array_equal(load(path, axes=uplink, tones=True), found)
    np.save(path, h[0])
    traced = "user,user,antenna,antenna,channel,subcarrier"
    np.testing.assert_array_equal(load(path, axes=traced, tones=True), found[:symbols])


def test_nested_and_compressed_data_keep_the_limits(tmp_path):
    savemat(plain := io.BytesIO(), {"H": cells(H, H)})
    header, cell = plain.getvalue()[:128], plain.getvalue()[128:]
    bombs = [
        cell.replace(struct.pack("<2i", 1, 2), struct.pack("<2i", 40_000, 40_000), 1),
        cell.replace(struct.pack("<2i", 2, 4), struct.pack("<2i", 40_000, 40_000), 1),
    ]
    tracemalloc.start()
    for bomb in map(zlib.compress, bombs):
        (tmp_path / "h.mat").write_bytes(header + struct.pack("<2I", 15, len(bomb)) + bomb)
        with pytest.raises(ValueError, match="limit"):
            load(tmp_path / "h.mat")
    with h5py.File(tmp_path / "h.h5", "w") as file:
        large = file.create_dataset("#refs#/a", (4096, 4096), complex, chunks=True)
        file["H"] = np.array([large.ref] * 2, h5py.ref_dtype)
        loop = file.create_dataset("loop", (1,), h5py.ref_dtype)
        loop[0] = loop.ref
    for name in "H", "loop":
        with pytest.raises(ValueError, match="limit"):
            load(tmp_path / "h.h5", variable=name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_the_channels_command(tmp_path, capsys):
    zipped(path := tmp_path / "h.npz", H=0.01 * np.diag([1, 0.1j]), xyz=np.ones((2, 3)))
    assert main(["channels", str(path)]) == 0
    out = capsys.readouterr().out
    assert "xyz (2×3, real)" in out and "variable H" in out and "-46.0 dB" in out
    assert "condition number 20.0 dB" in out
    np.save(path := tmp_path / "h.npy", DRAWS.T)
    assert main(["channels", str(path), "--users", "2", "--antennas", "4"]) == 2
    said = capsys.readouterr()
    assert "4×2×3" in said.out and "--axes antenna,user,channel" in said.err


def test_two_values_with_one_number_are_not_taken_for_each_other(tmp_path):
    rows = [f"{k // 2},{k % 2},1+{k}j,2+{k}j" for k in range(4)]
    (file := tmp_path / "h.csv").write_text("\n".join(["user,antenna,h1_est,h1_true", *rows]))
    with pytest.raises(ValueError, match="several values"):
        load_channels(file)
    estimate = load_channels(file, variable="h1_est", normalise=False)
    np.testing.assert_array_equal(estimate.ravel(), 1 + 1j * np.arange(4))
