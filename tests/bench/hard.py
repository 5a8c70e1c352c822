"""A 40 MB LDOS hard disk: listing it, saving on it, and the daemon's memory."""
import os
import random
import re
import statistics
from functools import partial
from pathlib import Path

from guests import only_child
from measure import (ROUNDS, fresh, heading, make_disk, milliseconds, mounted, race, report_race,
                     row, run, small_files)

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


def time_saves(work, image, name):
    """The median time of a save, and the daemon's status afterwards."""
    def save(content):
        with (folder / name).open("wb", buffering=0) as file:
            file.write(content)
            os.fsync(file.fileno())

    folder = fresh(work / "mnt")
    with mounted(folder, "vintagefs", image, folder):
        times = [milliseconds(partial(save, bytes([turn % 256]) * 2048))
                 for turn in range(5 * ROUNDS)]
        return statistics.median(times), Path(f"/proc/{only_child()}/status").read_text()


def hard(work):
    floppy = make_disk(work / "floppy.jv3", "ldos", small_files(work / "files"))
    on_floppy, _ = time_saves(work, floppy, "NEW.DAT")
    for large_files, content in (0, "360 small files"), (11, "those and 33 MB more"):
        image = make_hard_disk(work, large_files)
        heading(f"A 40 MB hard disk with {content} (targets: listing at most 1.0 x cksum, "
                "a save at most 1.5 x a floppy's, the daemon under 20 MB)")
        commands = {"cksum": ("cksum", image), "vintage-disk list": ("vintage-disk", "list", image)}
        report_race(race({name: (lambda: None, partial(run, *command))
                          for name, command in commands.items()}), ["cksum"])
        on_hard, status = time_saves(work, image, "1/NEW.DAT")
        row("write and fsync one file", on_hard, "ms", f"{on_hard / on_floppy:.2f} x a floppy")
        for name, key in ("after the saves", "VmRSS"), ("at its peak", "VmHWM"):
            row(f"the daemon {name}", int(re.search(rf"{key}:\s*(\d+)", status)[1]) / 1000, "MB")
