"""A folder of many images, against one image and against plain folders."""
import os
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path

from files import OURS
from measure import (ROUNDS, fresh, heading, make_disk, mounted, race, report_race, row, run,
                     small_files, unmount)

IMAGES = int(os.environ.get("BENCH_IMAGES", 1000))
FILES = 30
# For the memory row, whose 10,000 images would otherwise be 5 GB.
SMALL = (("ldos-35-sssd", "jv1"), ("86dos-cromemco", "img"))


def add_images(work, folder, count, kinds):
    files = small_files(work / "files", FILES)
    models = [make_disk(work / f"{name}.{extension}", name, files) for name, extension in kinds]
    for number in range(count):
        model = models[number % len(models)]
        shutil.copyfile(model, folder / f"{number}-{model.name}")


def mount_time(disks, folder):
    heading(f"Mount {IMAGES} images")

    def clear():
        if os.path.ismount(folder):
            unmount(folder)

    sources = {"one image": next(disks.iterdir()), "the collection": disks}
    report_race(race({name: (clear, partial(run, "vintagefs", source, folder))
                      for name, source in sources.items()}), ["one image"])
    clear()


def backup_time(work, disks, folder):
    heading(f"rsync -aX of {IMAGES} images of {FILES} files, newly mounted")
    backups = fresh(work / "backups")
    plain = backups / "0"  # the first backup, which has the same files and attributes

    def back_up(source):
        # A new folder each time: ext4 is slow to reuse inodes that were freed a moment ago.
        run("rsync", "-aX", f"{source}/", backups / str(len(os.listdir(backups))))

    def remount():
        unmount(folder)
        shutil.rmtree(Path(os.environ["XDG_STATE_HOME"], "vintagefs/collections"))
        run("vintagefs", disks, folder)
        os.sync()

    with mounted(folder, "vintagefs", disks, folder):
        report_race(race({"the collection": (remount, partial(back_up, folder)),
                          "plain folders": (os.sync, partial(back_up, plain))},
                         min(ROUNDS, 3)), ["plain folders"])
    run("rm", "-r", backups)


def peak_memory(work, disks, folder):
    heading(f"grep -r through {10 * IMAGES} images of {FILES} files")
    add_images(work, disks, 9 * IMAGES, SMALL)
    with mounted(folder, "vintagefs", disks, folder):
        found = run("grep", "-rl", "", folder, stdout=subprocess.PIPE).stdout.splitlines()
        assert len(found) == 10 * IMAGES * FILES, len(found)
        daemon = Path(f"/proc/self/task/{os.getpid()}/children").read_text().strip()
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{daemon}/status").read_text())
        row("the daemon's peak", int(peak[1]) * 1024 / 1e6, "MB")
    shutil.rmtree(disks)


def collection(work):
    disks, folder = fresh(work / "collection"), fresh(work / "mnt")
    add_images(work, disks, IMAGES, OURS)
    mount_time(disks, folder)
    backup_time(work, disks, folder)
    peak_memory(work, disks, folder)
