"""What the benchmarks share: running programs, taking medians, printing rows."""
import contextlib
import ctypes
import os
import random
import shutil
import statistics
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
DISKS = Path(os.environ.get("VINTAGEFS_CORPUS", ROOT.parent / "shared")).resolve() / "disks"
ROUNDS = int(os.environ.get("BENCH_ROUNDS", 31))
PR_SET_CHILD_SUBREAPER = 36


def adopt_daemons():
    """Makes a daemon our child when its parent exits, so that we can wait for its end."""
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)


def run(*command, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    return subprocess.run([str(word) for word in command], check=True, **options)


def unmount(folder):
    """Returns when the daemon has ended, and so has finished with its image."""
    run("fusermount3", "-u", folder)
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()


@contextlib.contextmanager
def mounted(folder, *command):
    run(*command)
    try:
        yield folder
    finally:
        unmount(folder)


def fresh(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def small_files(folder, count=60):
    chance = random.Random(1)
    paths = [fresh(folder) / "FILE0.DAT"] + [folder / f"FILE{i}.DAT" for i in range(1, count)]
    for path in paths:
        path.write_bytes(chance.randbytes(128 * chance.randint(1, 16)))
    return paths


def make_disk(image, format_name, files=(), flags=()):
    image.unlink(missing_ok=True)
    run("mkfs.vintagefs", "-t", format_name, *flags, image)
    if files:
        run("vintage-disk", "put", "--format", format_name, *flags, image, *files)
    return image


def milliseconds(action):
    start = time.perf_counter()
    action()
    return (time.perf_counter() - start) * 1000


def race(entrants, rounds=ROUNDS):
    """Median times of {name: (prepare, action)}. They take turns, so that drift hits all alike."""
    times = {name: [] for name in entrants}
    for _ in range(rounds):
        for name, (prepare, action) in entrants.items():
            prepare()
            times[name].append(milliseconds(action))
    return {name: statistics.median(values) for name, values in times.items()}


def heading(text):
    print(f"\n{text}", flush=True)


def row(name, value, unit, note=""):
    print(f"  {name:44} {value:8.2f} {unit:4} {note}".rstrip(), flush=True)


def report_race(medians, peers):
    """Prints each of ours against the fastest of the peers."""
    best = min(peers, key=medians.get)
    for name, value in medians.items():
        row(name, value, "ms", "" if name == best else f"{value / medians[best]:.2f} x {best}")
