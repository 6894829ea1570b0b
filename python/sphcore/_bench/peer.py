"""Run another code's executable on one thread and read what it writes."""

import contextlib
import os
import resource
import subprocess
from dataclasses import dataclass
from pathlib import Path

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
_QUOTED_LINES = 12


@dataclass(frozen=True)
class Run:
    """What a finished run printed, and the CPU time that it took."""

    output: str
    cpu_seconds: float


def find(name: str, executable: Path) -> Path:
    """Return the absolute path of an executable, which holds in any working folder."""
    path = Path(executable).expanduser().absolute()
    if not (path.is_file() and os.access(path, os.X_OK)):
        raise ValueError(f"{executable} is not an executable file: give the path of the {name} program")
    return path


def failure(name: str, reason: str, output: str) -> ValueError:
    """Build the error for a failed run. It quotes the peer, whose folder will be gone."""
    lines = [f"  {line.strip()}" for line in output.splitlines() if line.strip()][-_QUOTED_LINES:]
    quote = "\n".join([" Its last output:", *lines]) if lines else ""
    return ValueError(f"{name} {reason}.{quote}")


def run(name: str, executable: Path, folder: Path, namelists: str, timeout: float) -> Run:
    """Write `input.nml` in `folder` and run the peer there, for at most `timeout` seconds."""
    (folder / "input.nml").write_text(namelists, encoding="ascii")
    cpu_start = _children_cpu_seconds()
    try:
        process = subprocess.run(
            [str(executable), "input.nml"],
            cwd=folder,
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=timeout,
            check=False,
            preexec_fn=_lift_stack_limit,
        )
    except subprocess.TimeoutExpired as error:
        raise ValueError(f"{name} did not finish within {timeout:g} s") from error
    except OSError as error:
        raise ValueError(f"cannot start {executable} as {name}: {error.strerror}") from error
    if process.returncode < 0:
        raise failure(name, f"was ended by signal {-process.returncode}", process.stdout)
    if process.returncode > 0:
        raise failure(name, f"failed with exit status {process.returncode}", process.stdout)
    return Run(process.stdout, _children_cpu_seconds() - cpu_start)


def _lift_stack_limit() -> None:
    """Optimised Fortran keeps whole fields on the stack, which overflows the usual 8 MB."""
    _, hard = resource.getrlimit(resource.RLIMIT_STACK)
    with contextlib.suppress(ValueError, OSError):  # macOS can refuse its own hard limit
        resource.setrlimit(resource.RLIMIT_STACK, (hard, hard))


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
