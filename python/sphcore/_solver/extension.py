"""Loads the build of the Fortran core that suits this processor, and the BLAS that it borrows from SciPy."""

import ctypes
import importlib
import importlib.util
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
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
_module = importlib.import_module(f"sphcore._core_{BUILD}")
core: Any = _module.core
_openmp = ctypes.CDLL(_module.__file__)  # symbols are looked up in the libraries that it links, too
if hasattr(_openmp, "omp_pause_resource_all"):
    # A fork would wait for ever for its parent's idle threads. Dismissed, they come back on demand.
    os.register_at_fork(before=partial(_openmp.omp_pause_resource_all, 1))


def own_cpus() -> set[int]:
    """The CPUs that this process may use. With OMP_PROC_BIND its main thread is confined to fewer."""
    cpus: set[int] = set()
    for place in range(_openmp.omp_get_num_places()):
        numbers = (ctypes.c_int * _openmp.omp_get_place_num_procs(place))()
        _openmp.omp_get_place_proc_ids(place, numbers)
        cpus.update(numbers)
    return cpus or (os.sched_getaffinity(0) if sys.platform == "linux" else set(range(os.cpu_count() or 1)))


def _module_name(precision: str) -> str:
    return f"sphcore._core_{BUILD}" + ("_single" if precision == "single" else "")


def is_compiled(precision: str) -> bool:
    """Whether this installation has that precision."""
    return importlib.util.find_spec(_module_name(precision)) is not None


@cache
def binding(precision: str) -> Any:
    """The compiled module of one precision. Its attributes are the modules of fortran/binding."""
    if not is_compiled(precision):
        raise ValueError(
            f"precision: this installation of sphcore was compiled without {precision} precision; "
            "`make install` or `pip install .` compiles both"
        )
    return importlib.import_module(_module_name(precision))


@cache
def routine_addresses() -> tuple[int, int, int]:
    """Where SciPy keeps dgemm, dsyev and sgemm."""
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    open_capsule = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )

    def address(module: str, routine: str) -> int:
        capsule = importlib.import_module(f"scipy.linalg.{module}").__pyx_capi__[routine]
        if re.search(rb"int64|\blong\b", name_of(capsule)) or _blas_is_ilp64():
            raise ImportError(
                "this SciPy's BLAS takes 64-bit integers (ILP64), and sphcore passes 32-bit ones; "
                "install a SciPy that was built without that option"
            )
        return int(open_capsule(capsule, name_of(capsule)))

    return address("cython_blas", "dgemm"), address("cython_lapack", "dsyev"), address("cython_blas", "sgemm")


def _blas_is_ilp64() -> bool:
    configuration = importlib.import_module("scipy").show_config(mode="dicts")
    return configuration.get("Build Dependencies", {}).get("blas", {}).get("cython blas ilp64") is True


@cache
def _blas() -> Any:
    routine_addresses()
    return ThreadpoolController().select(user_api="blas")


def blas_libraries() -> list[Any]:
    """threadpoolctl's controllers for the BLAS libraries in use."""
    return list(_blas().lib_controllers)


_limiting = threading.RLock()  # or one thread might note another's limit as the value to go back to
os.register_at_fork(
    before=_limiting.acquire, after_in_parent=_limiting.release, after_in_child=_limiting.release
)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread: the core calls it from its own threads, and two pools fight."""
    with ExitStack() as stack:
        with _limiting:
            if any(library.get_num_threads() != 1 for library in _blas().lib_controllers):
                # As a context, so that threadpoolctl lets other threads set limits again afterward.
                stack.enter_context(_blas().limit(limits=1))
        yield
