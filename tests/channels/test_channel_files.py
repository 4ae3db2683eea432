import io
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from reference import TECHTILE, needs_techtile, rayleigh
from wcslp import load_channels

H = np.array([[1 + 2j, -0.5 - 0.25j, 3e-3j], [4, 1.5e2 + 1j, -2 - 7.125j]])
PLAIN = "1+2i,-0.5-0.25i,0+0.003i\n4,1.5e2+1i,-2-7.125i\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def saved_by_numpy(**options):
    text = io.StringIO()
    np.savetxt(text, H, **options)
    return text.getvalue()


TEXTS = {
    "matlab": PLAIN,
    "numpy": saved_by_numpy(header="a channel"),
    "numpy with commas": saved_by_numpy(delimiter=","),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "excel": "\ufeffsep=;\r\nMessung 3;;\r\n;;\r\nAnt 1;Ant 2;Ant 3\r\n"
    + GERMAN.replace("\n", ";\r\n;;\r\n"),
    "matlab's display": " 1.0 + 2.0i  -0.5 - 0.25i  0 + 0.003i\n 4 + 0i  150 + 1i  -2 - 7.125i\n",
    "pandas": ",0,1,2\n0,(1+2j),(-0.5-0.25j),0.003j\n1,(4+0j),(150+1j),(-2-7.125j)\n",
    "pandas without index": "0,1,2\n" + PLAIN,
    "row labels": "user,a,b,c\n" + "".join(f"UE{i},{row}\n" for i, row in enumerate(PLAIN.split())),
    "typeset minus": PLAIN.replace("-", "−"),
}


def load(path, *size, **options):
    return load_channels(path, *size, normalise=False, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("dialect", TEXTS)
def test_text_dialects(tmp_path, dialect, encoding):
    (tmp_path / "h.csv").write_bytes(TEXTS[dialect].encode(encoding))
    np.testing.assert_array_equal(load(tmp_path / "h.csv"), H[None])


def save_v73(path, **arrays):
    """As MATLAB lays it out: a 512-byte banner, reversed axes, and real and imag fields."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            stored = np.ascontiguousarray(array.T)
            if np.iscomplexobj(array):
                stored = stored.view([("real", "<f8"), ("imag", "<f8")])
            file.create_dataset(name, data=stored).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "h.npz": np.savez_compressed,
    "h.mat": lambda path, **arrays: savemat(path, arrays, do_compression=True),
    "h73.mat": save_v73,
}


@pytest.mark.parametrize("name", SAVERS)
def test_variables_and_axes(random, tmp_path, name):
    path, h = tmp_path / name, rayleigh(random, 50, 2, 3)
    SAVERS[name](path, H=h.transpose(1, 2, 0), xyz=np.ones((50, 3)))
    with pytest.raises(ValueError, match=r"\(2, 3, 50\).*--axes user,antenna,channel"):
        load(path, 2, 3)
    np.testing.assert_array_equal(load(path, 2, 3, axes="user,antenna,channel"), h)

    SAVERS[name](path, H=h, estimate=2 * h)
    with pytest.raises(ValueError, match=r"H \(50×2×3.*estimate \(50×2×3.*--variable"):
        load(path)
    with pytest.raises(ValueError, match=r"no numeric variable 'G'; it holds H"):
        load(path, variable="G")
    np.testing.assert_array_equal(load(path, variable="estimate"), 2 * h)

    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ValueError, match=name):
        load(path, variable="H")


@pytest.mark.parametrize(
    ("shape", "size"),
    [((3, 2), (2, 3)), ((3, 2), ()), ((4, 4, 4), (4, 4)), ((20, 10), (4, 4)), ((2, 3, 50), ())],
)
def test_a_transpose_is_never_guessed(random, tmp_path, shape, size):
    np.save(tmp_path / "h.npy", rayleigh(random, *shape))
    with pytest.raises(ValueError, match="--axes"):
        load(tmp_path / "h.npy", *size)


def test_stacked_and_flattened_matrices(random, tmp_path):
    h = rayleigh(random, 5, 2, 3)
    for axes, shape in ("channel*user,antenna", (10, 3)), ("channel,user*antenna", (5, 6)):
        np.savetxt(tmp_path / "h.txt", h.reshape(shape))
        np.testing.assert_array_equal(load(tmp_path / "h.txt", 2, 3, axes=axes), h)


def test_real_and_imaginary_parts_in_columns(tmp_path):
    for parts, array in ("pairs", H.view(float)), ("halves", np.hstack([H.real, H.imag])):
        np.savetxt(tmp_path / "h.csv", array, delimiter=",")
        with pytest.raises(ValueError, match="--parts"):
            load(tmp_path / "h.csv", 2, 3)
        np.testing.assert_array_equal(load(tmp_path / "h.csv", 2, 3, parts=parts), H[None])


def test_cuts_are_seeded_submatrices_and_gains_are_normalised(tmp_path, caplog):
    np.save(tmp_path / "h.npy", 1e-6 * (np.arange(300)[:, None] + 1j * np.arange(10)))
    cuts = load(tmp_path / "h.npy", 3, 4, cuts=20, seed=1)
    assert cuts.shape == (20, 3, 4)
    assert (np.diff(cuts.real, axis=1) > 0).all() and not np.diff(cuts.real, axis=2).any()
    assert (np.diff(cuts.imag, axis=2) > 0).all() and not np.diff(cuts.imag, axis=1).any()
    np.testing.assert_array_equal(cuts, load(tmp_path / "h.npy", 3, 4, cuts=20, seed=1))
    assert "normalised" not in caplog.text
    assert np.mean(np.abs(load_channels(tmp_path / "h.npy", 3, 4)) ** 2) == pytest.approx(
        1, rel=0.05
    )
    assert "normalised" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        ("1+2i,3i\n4i\n", "line 2 has 1 values, but line 1 has 2"),
        ("1+2i,3i,5\n4i,,6\n", "line 2, value 2: ''"),
        ("1+2i,3i\n4i,oops\n", "line 2, value 2: 'oops'"),
        ("1.5+2k,3.5+1k\n4i,5i\n", "line 1, value 1"),
        ("1+2i,NaN\n", "'NaN' is not a finite number"),
        ("1.5i;1,234\n", "thousands separators"),
        ("#DIV/0!,3i\n4i,5i\n", "line 1, value 1: '#DIV/0!'"),
        ("1,(0.5),3\n", "line 1, value 2"),
        ("0i,0i\n", "every value is zero"),
    ],
)
def test_bad_text_names_the_place(tmp_path, text, message):
    (tmp_path / "h.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "h.csv")


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.save(tmp_path / "a.npy", np.array([[Trap()] * 2]))
    np.savez(tmp_path / "b.npz", H=np.array([[Trap()] * 2]))
    (tmp_path / "c.npy").write_bytes(pickle.dumps(Trap()))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(ValueError, match="pickle"):
            load(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_oversized_files_are_refused_before_they_are_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.npz", "w") as archive, archive.open("H.npy", "w") as member:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**9, 8, 8)}
        np.lib.format.write_array_header_1_0(member, header)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", (10**9, 8, 8), complex, chunks=True)
    with open(tmp_path / "h.csv", "wb") as file:
        file.truncate(40 << 20)
    for name in ("h.npz", "h.h5", "h.csv"):
        with pytest.raises(ValueError, match="limit"):
            load(tmp_path / name)


@needs_techtile
def test_the_measured_table_needs_no_options():
    assert load_channels(TECHTILE, 8, 8).shape == (1000, 8, 8)
