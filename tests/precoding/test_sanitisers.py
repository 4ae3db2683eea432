import os
import subprocess
import sys

import pytest

from reference import ROOT


@pytest.mark.timeout(900)
def test_the_kernel_under_the_address_and_undefined_behaviour_sanitisers(tmp_path):
    def run(*arguments, **options):
        done = subprocess.run(arguments, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
        return done.stdout.strip()

    build, packages = tmp_path / "build", tmp_path / "packages"
    settings = {
        "WCSLP_SANITIZE": "ON",
        "WCSLP_WERROR": "ON",
        "CMAKE_BUILD_TYPE": "None",
        "CMAKE_CXX_COMPILER": "g++",
        "CMAKE_INSTALL_PREFIX": tmp_path,
        "GR_PYTHON_DIR": packages,
        "Python_EXECUTABLE": sys.executable,
    }
    run("cmake", "-S", ROOT, "-B", build, *(f"-D{key}={value}" for key, value in settings.items()))
    run("make", "-C", build, "-j2", "install")
    # libstdc++ too, or the sanitiser cannot intercept exceptions in a module loaded later.
    libraries = [run("g++", f"-print-file-name={name}") for name in ("libasan.so", "libstdc++.so")]
    environment = {
        **os.environ,
        "PYTHONPATH": str(packages),
        "PYTHONMALLOC": "malloc",
        "LD_PRELOAD": " ".join(libraries),
        "ASAN_OPTIONS": "detect_leaks=0",  # the interpreter keeps memory at exit
    }
    where = run(
        sys.executable, "-c", "import wcslp; print(wcslp._kernel.__file__)", env=environment
    )
    assert where.startswith(str(packages))
    tests = [
        ROOT / "tests" / "precoding" / name
        for name in ("test_kernel.py", "test_accuracy.py", "test_stacks.py")
    ]
    tests += [f"{ROOT}/tests/link/test_ofdm.py::test_the_kernels_symbols_are_numpys"]
    tests += [
        f"{ROOT}/tests/precoding/test_limit_kernel.py",
        f"{ROOT}/tests/link/test_link_kernel.py",
    ]
    tests += [f"{ROOT}/tests/symbols/test_folding.py", f"{ROOT}/tests/channels/test_noise.py"]
    periodic, ldpc = ROOT / "tests/precoding/test_periodic.py", ROOT / "tests/coding/test_ldpc.py"
    tests += [
        f"{periodic}::test_each_width_keeps_the_best_paths",
        f"{periodic}::test_any_size_is_an_image_whatever_the_stack_the_cuts_and_the_threads",
        f"{periodic}::test_extreme_inputs_never_give_nan",
        f"{periodic}::test_a_bad_channel_is_named_or_costs_only_itself",
        f"{ldpc}::test_every_size_decodes_alike_on_every_path_and_in_any_company",
        f"{ldpc}::test_odd_llrs_do_no_harm",
    ]
    tests += [f"{ROOT}/tests/symbols/test_constellations.py::test_the_kernels_fit_to_the_regions"]
    run(sys.executable, "-m", "pytest", "-qs", "-p", "no:cacheprovider", *tests, env=environment)
