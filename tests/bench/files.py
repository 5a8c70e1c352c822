"""Copying files, against libfuse's passthrough_ll, fusefat, cpmcp and mcopy."""
import os
import shutil
import statistics
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from measure import (BUILD, ROUNDS, fresh, heading, make_disk, milliseconds, mounted, race,
                     report_race, row, run, small_files)

OURS = (("cpm86", "imd"), ("ldos", "dmk"), ("mos80", "img"), ("86dos", "img"))
DEFINITION = """diskdef {name}
  seclen 1024
  tracks {tracks}
  sectrk 10
  blocksize 2048
  maxdir {entries}
  boottrk 1
  os 2.2
end
"""


def make_fat(image, files=()):
    image.unlink(missing_ok=True)
    run("mformat", "-C", "-f", "1440", "-i", image, "::")
    if files:
        run("mcopy", "-i", image, *files, "::")


def mount_and_copy(folder, command, sources, target):
    with mounted(folder, *command):
        run("cp", *sources, target)


def race_mounts(work, memory, inward):
    files = small_files(work / "files")
    folder, out = fresh(work / "mnt"), work / "out"
    sources, target = (files, folder) if inward else ([folder / f.name for f in files], out)
    contents = () if inward else files
    state = fresh(Path(os.environ["XDG_STATE_HOME"]))

    def entrant(prepare, *command):
        # Every round makes a new image, whose first use looks through all earlier state folders.
        return (lambda: (fresh(out), fresh(state / "vintagefs"), prepare(), os.sync()),
                partial(mount_and_copy, folder, command, sources, target))

    def fill_memory():
        fresh(memory)
        for file in contents:
            shutil.copy(file, memory)

    entrants = {
        "passthrough_ll": entrant(fill_memory, BUILD / "bench/passthrough_ll", "-o",
                                  f"source={memory}", folder),
        "fusefat": entrant(partial(make_fat, work / "fat.img", contents), "fusefat", "-o", "rw+",
                           work / "fat.img", folder),
    }
    for name, extension in OURS:
        image = work / f"{name}.{extension}"
        entrants[f"vintagefs, {image.name}"] = entrant(partial(make_disk, image, name, contents),
                                                       "vintagefs", image, folder)
        if inward:  # the row above starts a history each time, which is when it costs most
            entrants[f"vintagefs, {image.name}, nohistory"] = entrant(
                partial(make_disk, image, name), "vintagefs", "-o", "nohistory", image, folder)
    report_race(race(entrants), ["passthrough_ll"])


def mounts(work):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
        heading("Mount, copy 60 small files out, unmount")
        race_mounts(work, Path(memory) / "files", inward=False)
        heading("Mount, copy 60 small files in, unmount")
        race_mounts(work, Path(memory) / "files", inward=True)


def get(work):
    heading("Get 60 small files, detection included")
    files, out = small_files(work / "files"), work / "out"
    make_fat(work / "fat.img", files)
    (work / "peer.cpm").unlink(missing_ok=True)
    run("mkfs.cpm", "-f", "ibm-3740", work / "peer.cpm")
    run("cpmcp", "-f", "ibm-3740", work / "peer.cpm", *files, "0:")
    commands = {
        "cpmcp": ("cpmcp", "-f", "ibm-3740", work / "peer.cpm", "0:*", out),
        "mcopy": ("mcopy", "-i", work / "fat.img", "::*", out),
        "vintage-disk, cpmcp's image": ("vintage-disk", "get", work / "peer.cpm", out),
    }
    for name, extension in OURS:
        image = make_disk(work / f"{name}.{extension}", name, files)
        commands[f"vintage-disk, {image.name}"] = ("vintage-disk", "get", image, out)
    report_race(race({name: (partial(fresh, out), partial(run, *command))
                      for name, command in commands.items()}), ["cpmcp", "mcopy"])


def time_one_write(work, extension, scale):
    definitions = work / "diskdefs"
    definitions.write_text(DEFINITION.format(name="bench", tracks=25 * scale, entries=64 * scale))
    image = make_disk(work / f"scale.{extension}", "bench", small_files(work / "files", 50 * scale),
                      ("--diskdefs", definitions))

    def write(content):
        with (folder / "NEW.DAT").open("wb", buffering=0) as file:
            file.write(content)
            os.fsync(file.fileno())

    folder, times = fresh(work / "mnt"), []
    with mounted(folder, "vintagefs", "-o", f"diskdefs={definitions},format=bench", image, folder):
        for turn in range(5 * ROUNDS):
            times.append(milliseconds(partial(write, bytes([turn % 256]) * 2048)))
            (folder / "NEW.DAT").unlink()
    return statistics.median(times)


def scale(work):
    heading("Create, write and fsync one file: a CP/M disk of 2.5 MB and 500 files, "
            "against 250 KB and 50")
    for extension in ("img", "imd", "jv3", "dmk", "hfe", "edsk"):
        try:
            small, large = (time_one_write(work, extension, times) for times in (1, 10))
            row(extension, large, "ms", f"{large / small:.2f} x the small disk")
        except subprocess.CalledProcessError:
            print(f"  {extension} cannot hold so large a disk")
