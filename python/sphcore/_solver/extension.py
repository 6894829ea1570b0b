"""Loads the build of the Fortran core that suits this processor, and the BLAS that it borrows from SciPy."""

import ctypes
import importlib
import importlib.util
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# What each x86-64 level adds, in NumPy's names. NumPy also checks that the system saves the registers.
_NEEDS = {
    "v4": ("AVX2", "FMA3", "F16C", "AVX512F", "AVX512CD", "AVX512BW", "AVX512DQ", "AVX512VL"),
    "v3": ("AVX2", "FMA3", "F16C"),
    "baseline": (),
}


def usable_builds() -> list[str]:
    """The builds that are installed and that this processor can run, fastest first."""
    features = importlib.import_module("numpy._core._multiarray_umath").__cpu_features__
    return [
        build
        for build, needs in _NEEDS.items()
        if all(features.get(need) for need in needs) and importlib.util.find_spec(f"sphcore._core_{build}")
    ]


def _choose_build() -> str:
    usable = usable_builds()
    if not usable:
        raise ImportError(
            "sphcore's compiled core is missing: install the package, do not import it from its source"
        )
    build = os.environ.get("SPHCORE_BUILD") or usable[0]
    if build not in usable:
        raise ImportError(f"SPHCORE_BUILD is {build!r}, but the builds that run here are {', '.join(usable)}")
    return build


BUILD = _choose_build()
core: Any = importlib.import_module(f"sphcore._core_{BUILD}").core


@cache
def binding(precision: str) -> Any:
    """The compiled module of one precision. Its attributes are the modules of fortran/binding."""
    name = f"sphcore._core_{BUILD}" + ("_single" if precision == "single" else "")
    if importlib.util.find_spec(name) is None:
        raise ValueError(
            f"precision: this installation of sphcore was compiled without {precision} precision"
        )
    return importlib.import_module(name)


@cache
def routine_addresses() -> tuple[int, int, int]:
    """Where SciPy keeps dgemm, dsyev and sgemm."""
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    open_capsule = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )

    def address(module: str, routine: str) -> int:
        capsule = importlib.import_module(f"scipy.linalg.{module}").__pyx_capi__[routine]
        return int(open_capsule(capsule, name_of(capsule)))

    return address("cython_blas", "dgemm"), address("cython_lapack", "dsyev"), address("cython_blas", "sgemm")


@cache
def blas_libraries() -> list[Any]:
    """threadpoolctl's controllers for the BLAS libraries in use."""
    routine_addresses()
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread: the core calls it from its own threads, and two pools fight."""
    threaded = [(library, n) for library in blas_libraries() if (n := library.get_num_threads()) != 1]
    for library, _ in threaded:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, threads in threaded:
            library.set_num_threads(threads)
