"""What test_run_processes.py starts, alone or under mpiexec: `run_script.py TASK FOLDER [ARGUMENT ...]`."""

import resource
import signal
import sys
from pathlib import Path

import numpy as np
import run_models
import sphcore as sc
from sphcore._solver.world import world


def busy(folder, until):
    """A run that spends most of its time writing, so that is where a kill will find it."""
    options = {"record_every": 0.01, "snapshot_every": 0.07, "checkpoint_every": 0.03}
    model, run = run_models.shell("ab2"), sc.run
    print("ready", flush=True)
    run(model, float(until), output=folder, progress=False, **options)


def endless(folder):
    say = sc.Every(0.5, lambda model: print("running", flush=True))
    result = sc.run(run_models.shell(), 1e6, output=folder, callbacks=[say], progress=False)
    print(result.reason)


def fill_up(folder, size):
    """From t = 0.5 on, no file can grow beyond `size` bytes."""

    def limit(model):
        if model.time == 0.5:
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), int(size)))

    options = {"record_every": 0.01, "checkpoint_every": 0.2, "callbacks": [sc.Every(0.1, limit)]}
    report(lambda: sc.run(run_models.shell(), 1, output=folder, progress=False, **options))


def legs(folder, *untils):
    """Each leg starts from a new model."""
    noise = np.random.default_rng(0).random((8, 8, 16))
    makers = {
        "shell": lambda: run_models.shell("ab2", forcing=sc.spherical(0, 0, noise)),
        "ball": run_models.ball,
        "jet": lambda: run_models.jet("ab2"),
    }
    for name, make in makers.items():
        for until in untils:
            sc.run(make(), float(until), output=folder / name, record_every=0.25, progress=name == "ball")


def refine(folder):
    model = run_models.ball(cells=(11, 12, 20))
    model.restore(folder / "ball" / "checkpoint.h5")
    model.save(folder / f"fine-{world().size}.h5")


def mishaps(folder):
    """Each befalls the last rank alone, or the first, and every rank reports what it saw."""

    def on_rank(rank, action):
        return [sc.Every(0.2, lambda model: model.time == 0.4 and world().rank == rank and action())]

    def go(name, callbacks):
        return sc.run(run_models.shell(), 1, output=folder / name, callbacks=callbacks, progress=False).reason

    last = world().size - 1
    report(lambda: go("signal", on_rank(last, lambda: signal.raise_signal(signal.SIGTERM))))
    report(lambda: go("error", on_rank(last, lambda: int("mine"))))
    report(lambda: go("gone", on_rank(0, lambda: (folder / "gone").rename(folder / "moved"))))
    report(lambda: run_models.ball().restore(folder / "absent.h5"))


def deserter(folder):
    """One rank fails while the others wait for it in a collective call."""
    from sphcore._run import watch

    watch._PATIENCE = 0.2
    fail = sc.Every(1, lambda model: int("mine") if world().rank == 1 else sc.kinetic_energy(model))
    report(lambda: sc.run(run_models.shell(), 1, output=folder, callbacks=[fail]))


def report(action):
    try:
        outcome = action()
    except (OSError, ValueError) as error:
        outcome = f"{type(error).__name__}: {error}"
    sys.stdout.write(f"{outcome}\n")
    sys.stdout.flush()


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
