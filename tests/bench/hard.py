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


def report_memory(name, status, key="VmHWM"):
    row(f"the daemon {name}", int(re.search(rf"{key}:\s*(\d+)", status)[1]) / 1000, "MB")


def hard_memory(work):
    """Each row is one daemon's peak, with its image and history as the row before left them."""
    heading("The daemon's peak on a full 40 MB hard disk")
    image, top, turns = make_hard_disk(work, 11), fresh(work / "mnt"), itertools.count()
    original = image.read_bytes()

    def measure(name, action, *options):
        with mounted(top, "vintagefs", *options, image, top):
            daemon = only_child()
            action()
            report_memory(name, Path(f"/proc/{daemon}/status").read_text())

    def save_one():
        save(top / "1/NEW.DAT", turns)

    def steps():
        folders = Path(os.environ["XDG_STATE_HOME"]).glob("vintagefs/hard.hdv-*/history/steps")
        return max(folders, key=lambda path: path.stat().st_mtime)

    def change_outside():
        """Writes over every large file, in place, and takes no lock."""
        chance = random.Random(next(turns))
        content = bytearray(original)
        for at in range(0, len(content), 256):
            if original[at:at + 256] in sectors:
                content[at:at + 256] = chance.randbytes(256)
        with image.open("r+b") as file:
            file.write(content)
        save_one()

    def thin():
        longest = 0
        while steps().stat().st_size > longest:
            longest = steps().stat().st_size
            change_outside()

    def undo():
        run("vintage-disk", "undo", "--to", 0, image)
        save_one()

    large = b"".join(path.read_bytes()[:499_968] for path in (work / "files").glob("LARGE*"))
    sectors = {large[at:at + 256] for at in range(0, len(large), 256)}
    measure("starting a history", save_one)
    os.truncate(steps(), steps().stat().st_size // 2)
    measure("after a torn step 0", save_one)
    measure("after an outside change", change_outside)
    measure("thinning the history", thin)
    measure("beside an undo", undo)
    measure("at an old step", partial(run, "cat", top / "1/LARGE0.DAT"), "-o", "at=0")


def hard(work):
    for large_files, content in (0, "360 small files"), (11, "those and 33 MB more"):
        image = make_hard_disk(work, large_files)
        heading(f"A 40 MB hard disk with {content}")
        commands = {"cksum": ("cksum", image), "vintage-disk list": ("vintage-disk", "list", image)}
        report_race(race({name: (lambda: None, partial(run, *command))
                          for name, command in commands.items()}), ["cksum"])
        status = race_saves(work, image)
        for name, key in ("after the saves", "VmRSS"), ("at its peak", "VmHWM"):
            report_memory(name, status, key)
    hard_memory(work)
