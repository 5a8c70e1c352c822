"""A 40 MB LDOS hard disk: listing it, saving on it, and the daemon's memory."""
import itertools
import os
import random
import re
from functools import partial
from pathlib import Path

from guests import only_child
from measure import (ROUNDS, fresh, heading, make_disk, mounted, race, report_race, row,
                     run, small_files)

PARTITIONS = 6


def make_hard_disk(work, large_files):
    """60 small files in each partition, and so many of 500 KB."""
    image = make_disk(work / "hard.hdv", "ldos-hard")
    files = small_files(work / "files")
    for number in range(large_files):
        files.append(work / "files" / f"LARGE{number}.DAT")
        files[-1].write_bytes(random.Random(number).randbytes(500_000))
    for partition in range(PARTITIONS):
        run("vintage-disk", "put", "--no-history", "--user", partition, image, *files)
    return image


def save(path, turns):
    with path.open("wb", buffering=0) as file:
        file.write(bytes([next(turns) % 256]) * 2048)
        os.fsync(file.fileno())


def race_saves(work, image):
    """Gives the status of the hard disk's daemon afterwards."""
    floppy = make_disk(work / "floppy.jv3", "ldos", small_files(work / "files"))
    top, other = fresh(work / "mnt"), fresh(work / "floppy")
    paths = {"a save on a floppy": other / "NEW.DAT", "a save on the hard disk": top / "1/NEW.DAT"}
    with mounted(top, "vintagefs", image, top):
        daemon = only_child()
        run("vintagefs", floppy, other)
        try:
            report_race(race({name: (lambda: None, partial(save, path, itertools.count()))
                              for name, path in paths.items()}, 5 * ROUNDS), ["a save on a floppy"])
        finally:
            run("fusermount3", "-u", other)
        return Path(f"/proc/{daemon}/status").read_text()


def hard(work):
    for large_files, content in (0, "360 small files"), (11, "those and 33 MB more"):
        image = make_hard_disk(work, large_files)
        heading(f"A 40 MB hard disk with {content}")
        commands = {"cksum": ("cksum", image), "vintage-disk list": ("vintage-disk", "list", image)}
        report_race(race({name: (lambda: None, partial(run, *command))
                          for name, command in commands.items()}), ["cksum"])
        status = race_saves(work, image)
        for name, key in ("after the saves", "VmRSS"), ("at its peak", "VmHWM"):
            row(f"the daemon {name}", int(re.search(rf"{key}:\s*(\d+)", status)[1]) / 1000, "MB")
