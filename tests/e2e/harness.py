"""What the end-to-end tests share: a temporary folder, the programs, mounts and the corpus."""
import contextlib
import json
import os
import random
import select
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
CORPUS = Path(os.environ.get("VINTAGEFS_CORPUS", ROOT.parent / "shared")).resolve()
FAMILIES = ("ldos", "mos80", "cpm86", "86dos")
PATIENCE = 120  # seconds; only a hang takes this long

needs_corpus = unittest.skipUnless((CORPUS / "disks").is_dir(),
                                   f"no corpus at {CORPUS}; set VINTAGEFS_CORPUS")
needs_root = unittest.skipUnless(os.geteuid() == 0, "mount(8) and namespaces need root")


def random_bytes(size, seed=0):
    return random.Random(seed).randbytes(size)


def files_in(folder):
    """Every file below a folder, as {relative name: content}."""
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def patch(image, offset, content):
    with image.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def patiently(awaited, pause=0.01):
    """Turns of a loop that looks for something of which no event tells. Fails if they run out."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        yield
        time.sleep(pause)
    raise AssertionError(f"waited in vain for {awaited}")


def wait_until(condition, awaited, pause=0.01):
    for _ in patiently(awaited, pause):
        if condition():
            return


def is_mounted(folder):
    spelled = str(folder).replace("\\", "\\134").replace(" ", "\\040")
    return f" {spelled} " in Path("/proc/self/mountinfo").read_text()


class Mount:
    """A daemon in the foreground. As a context manager it gives the folder."""

    def __init__(self, case, image, options, under=()):
        self.folder = Path(tempfile.mkdtemp(prefix="mnt", dir=case.folder))
        self.log_path = self.folder.with_suffix(".log")
        command = [*under, BUILD / "vintagefs", "-f", *(["-o", options] if options else []),
                   image, self.folder]
        with open("/proc/self/mountinfo") as table, self.log_path.open("w") as log:
            self.process = subprocess.Popen(command, env=case.environment, stdout=log, stderr=log,
                                            stdin=subprocess.DEVNULL)
            case.addCleanup(self.unmount)
            self._await_mount(table)

    def _await_mount(self, table):
        ended = os.pidfd_open(self.process.pid)
        events = select.poll()
        events.register(table, select.POLLPRI)
        events.register(ended, select.POLLIN)
        deadline = time.monotonic() + PATIENCE
        try:
            while not is_mounted(self.folder):
                if self.process.poll() is not None or time.monotonic() > deadline:
                    raise AssertionError(f"not mounted: {self.log()}")
                events.poll(PATIENCE * 1000)
        finally:
            os.close(ended)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def unmount(self):
        """Returns the daemon's exit status once it has ended."""
        if is_mounted(self.folder):
            subprocess.run(["fusermount3", "-uz", self.folder], check=False)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.unmount()

    def __enter__(self):
        return self.folder

    def __exit__(self, kind, *_):
        status = self.unmount()
        assert kind or status == 0, f"the daemon ended with {status}: {self.log()}"


class Case(unittest.TestCase):
    """Gives each test an empty folder, its own state folder, and build/ first on its PATH."""

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="vintagefs-")).resolve()
        self.addCleanup(shutil.rmtree, self.folder, ignore_errors=True)
        self.environment = dict(os.environ, TZ="UTC", HOME=str(self.folder), LC_ALL="C.UTF-8",
                                XDG_STATE_HOME=str(self.folder / "state"),
                                PATH=f"{BUILD}:{os.environ['PATH']}")

    def run_program(self, *command, status=0, stdin="", cwd=None):
        """Runs a command to its end. Checks the exit status, unless status is None."""
        done = subprocess.run([str(word) for word in command], env=self.environment, input=stdin,
                              cwd=cwd or self.folder, capture_output=True, text=True,
                              errors="replace", timeout=PATIENCE)
        if status is not None:
            self.assertEqual(done.returncode, status, f"{command}\n{done.stdout}{done.stderr}")
        return done

    def mkfs(self, format_name, name="disk.img", *flags):
        self.run_program("mkfs.vintagefs", "-t", format_name, *flags, self.folder / name)
        return self.folder / name

    def real_disk(self, name, copy_name=None):
        """A writable copy of a corpus disk such as "cpm/rc759-sw1609.imd"."""
        copy = self.folder / (copy_name or Path(name).name)
        shutil.copyfile(CORPUS / "disks" / name, copy)
        return copy

    def case_disk(self, name):
        return shutil.copyfile(CORPUS / "cases/disks" / name, self.folder / name)

    def info(self, image):
        return json.loads(self.run_program("vintage-disk", "info", "--json", image).stdout)

    def history(self, image):
        return json.loads(self.run_program("vintage-disk", "history", "--json", image).stdout)

    def mount(self, image, options=""):
        return Mount(self, image, options)

    def unmount_at_end(self, folder):
        """For a daemon in the background, which must be done before its files are removed."""
        self.addCleanup(self.run_program, "fusermount3", "-uzq", folder, status=None)  # if busy
        self.addCleanup(self.run_program, "vintagefs", "-u", folder, status=None)

    def get_files(self, image, *flags):
        """Every file of an image, as {name: content}, without a mount."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            self.run_program("vintage-disk", "get", *flags, image, folder)
            return files_in(Path(folder))

    def put_files(self, image, files, *flags):
        """Writes {name: content} to an image, without a mount."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            self.run_program("vintage-disk", "put", *flags, image,
                             *(Path(folder, name) for name in files))

    @contextlib.contextmanager
    def assert_errno(self, *numbers):
        with self.assertRaises(OSError) as caught:
            yield
        self.assertIn(caught.exception.errno, numbers, caught.exception)
