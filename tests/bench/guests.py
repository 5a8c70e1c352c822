"""Booting, how soon each side sees the other's write, idling, and memory."""
import contextlib
import os
import random
import re
import shutil
import statistics
import subprocess
import time
from functools import partial
from pathlib import Path

from measure import DISKS, ROUNDS, fresh, heading, make_disk, milliseconds, mounted, row, run

IDLE_SECONDS = 3
EXCHANGES = 300

# name, disk, prompt, and the commands that copy A.TXT to B.TXT and that show A.TXT
SYSTEMS = (
    ("LS-DOS 6.3.1", "ldos/lsdos631-m4-work.jv3", r"Ready\s*", "COPY A/TXT B/TXT:0", "LIST A/TXT"),
    ("LDOS 5.3.1, Model III", "ldos/ldos531-m3.jv3", r"Ready\s*", "COPY A/TXT B/TXT:0",
     "LIST A/TXT"),
    ("LDOS 5.3.1, Model I", "ldos/ldos531-m1-lescript.dmk", r"Ready\s*", "COPY A/TXT B/TXT:0",
     "LIST A/TXT"),
    ("M/OS-80 03.01", "mos80/mos80-301-tlake.dsk", r"\nA\.", "XFER B.TXT=A.TXT", "TYPE A.TXT"),
    ("86-DOS 1.00", "dos86/86dos-1.00.imd", r"\nA:", "COPY A.TXT B.TXT", "TYPE A.TXT"),
    ("DOS Plus 1.2", "cpm/compupro-dosplus12.imd", r"\nA>", "COPY A.TXT B.TXT", "TYPE A.TXT"),
    ("CP/M-86 1.1", "cpm/ibm320-eagle-cpm86-11b-disk1.img", r"\nA>", "PIP B.TXT=A.TXT",
     "TYPE A.TXT"),
)


class Guest:
    def __init__(self, disk, prompt):
        self.prompt = re.compile(prompt.encode() + rb"\Z")
        self.process = subprocess.Popen(["vintage-emu", disk], stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE, bufsize=0)
        self.await_prompt()

    def await_prompt(self):
        output = b""
        while not self.prompt.search(output):
            more = self.process.stdout.read(65536)
            assert more, output
            output += more
        return output

    def command(self, line):
        self.process.stdin.write(line.encode() + b"\n")
        return self.await_prompt()

    def close(self):
        self.process.communicate()


def real_systems(work):
    if not DISKS.is_dir():
        print(f"  skipped: no corpus at {DISKS}")
        return
    for name, disk, *rest in SYSTEMS:
        yield name, shutil.copyfile(DISKS / disk, work / Path(disk).name), *rest


def boot(work):
    heading("Boot, DIR, exit")
    others = {listing.with_suffix("") for listing in DISKS.glob("ldos/ldos5*.files")}
    others -= {DISKS / disk for _, disk, *_ in SYSTEMS}
    copies = [(disk.name, shutil.copyfile(disk, work / disk.name)) for disk in sorted(others)]
    for name, disk, *_ in [*real_systems(work), *copies]:
        once = partial(run, "vintage-emu", disk, input=b"DIR\n")
        row(name, statistics.median(milliseconds(once) for _ in range(ROUNDS)), "ms")


def exchange(guest, folder, copy, show):
    """Times one round each way. The guest's share of the second is its whole TYPE command."""
    text = f"word{random.getrandbits(40):x}".encode()
    (folder / "A.TXT").write_bytes(text + b"\r\n\x1a")
    start = time.perf_counter()
    shown = guest.command(show)
    to_guest = time.perf_counter() - start
    guest.command(copy)
    start = time.perf_counter()
    copied = (folder / "B.TXT").read_bytes()
    to_host = time.perf_counter() - start
    assert text in shown and text in copied, (shown, copied)
    return to_host * 1000, to_guest * 1000


def latency(work):
    heading("One side's write to the other's read, 99th percentile")
    folder = fresh(work / "mnt")
    for name, disk, prompt, copy, show in real_systems(work):
        with mounted(folder, "vintagefs", disk, folder):
            with contextlib.closing(Guest(folder, prompt)) as guest:
                times = [exchange(guest, folder, copy, show) for _ in range(EXCHANGES)]
        for way, values in zip(("guest to host", "host to guest"), zip(*times)):
            row(f"{name}, {way}", statistics.quantiles(values, n=100)[-1], "ms",
                f"median {statistics.median(values):.2f}")


def activity(pid):
    """Nanoseconds on a CPU, and times scheduled, over all of a process's threads."""
    fields = [path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(row[0]) for row in fields), sum(int(row[2]) for row in fields)


def idle_cost(pid):
    time.sleep(1)
    before = activity(pid)
    time.sleep(IDLE_SECONDS)
    after = activity(pid)
    return (after[0] - before[0]) / 1e7 / IDLE_SECONDS, after[1] - before[1]


def only_child():
    pid, = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
    return int(pid)


def idle(work):
    heading(f"Idle for {IDLE_SECONDS} s")
    folder = fresh(work / "mnt")
    with mounted(folder, "vintagefs", make_disk(work / "idle.imd", "cpm86"), folder):
        (folder / "A.TXT").write_text("a")
        share, wakeups = idle_cost(only_child())
        row("vintagefs", share, "%", f"{wakeups} wake-ups")
    for name, disk, prompt, *_ in real_systems(work):
        with contextlib.closing(Guest(disk, prompt)) as guest:
            row(name, idle_cost(guest.process.pid)[0], "%")


def peak_of_running(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000


def peak_of(*command):
    said = run("/usr/bin/time", "-f", "%M", *command, input=b"DIR\n", stderr=subprocess.PIPE)
    return int(said.stderr.split()[-1]) / 1000


def memory(work):
    heading("Peak memory with a 1.2 MB disk and a 1 MB file")
    large = work / "LARGE.DAT"
    large.write_bytes(random.randbytes(1000000))
    folder = fresh(work / "mnt")
    for extension in ("imd", "hfe"):
        image = make_disk(work / f"memory.{extension}", "cpm86")
        with mounted(folder, "vintagefs", image, folder):
            run("cp", large, folder)
            run("cmp", large, folder / large.name)
            row(f"vintagefs, {extension}", peak_of_running(only_child()), "MB")
        make_disk(image, "cpm86")
        row(f"vintage-disk put, {extension}", peak_of("vintage-disk", "put", image, large), "MB")
        row(f"vintage-disk get, {extension}",
            peak_of("vintage-disk", "get", image, fresh(work / "out")), "MB")
        row(f"fsck.vintagefs, {extension}", peak_of("fsck.vintagefs", image), "MB")
    for name, disk, *_ in real_systems(work):
        row(f"vintage-emu, {name}", peak_of("vintage-emu", disk), "MB")
