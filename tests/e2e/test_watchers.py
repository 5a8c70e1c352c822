"""Outside changes reach inotify and tail -F, and cost nothing while there are none."""
import contextlib
import ctypes
import os
import select
import signal
import struct
import subprocess
import time
from pathlib import Path

from families import MountCase
from harness import PATIENCE, Mount, files_in, patiently

MODIFY, ATTRIB, CLOSE_WRITE, CREATE, DELETE, DELETE_SELF = 0x2, 0x4, 0x8, 0x100, 0x200, 0x400
EVENT = struct.Struct("iIII")


def children_of(process):
    children = []
    for thread in os.listdir(f"/proc/{process.pid}/task"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            children += Path(f"/proc/{process.pid}/task/{thread}/children").read_text().split()
    return [int(word) for word in children]


class Watcher:
    def __init__(self, case, path):
        library = ctypes.CDLL(None)
        self.case, self.seen = case, []
        self.fd = library.inotify_init1(os.O_CLOEXEC)
        case.addCleanup(os.close, self.fd)
        kinds = MODIFY | ATTRIB | CLOSE_WRITE | CREATE | DELETE | DELETE_SELF
        case.assertGreaterEqual(library.inotify_add_watch(self.fd, bytes(path), kinds), 0)

    def until(self, kind, name=""):
        """Returns the events up to this one."""
        while (kind, name) not in self.seen:
            self.case.assertTrue(select.select([self.fd], [], [], PATIENCE)[0], self.seen)
            data = os.read(self.fd, 65536)
            while data:
                _, mask, _, size = EVENT.unpack_from(data)
                named = data[EVENT.size:EVENT.size + size].rstrip(b"\0").decode()
                self.seen.append((mask & 0xFFFF, named))
                data = data[EVENT.size + size:]
        end = self.seen.index((kind, name)) + 1
        events, self.seen = self.seen[:end], self.seen[end:]
        return events


class Watching(MountCase):
    def setUp(self):
        super().setUp()
        (self.disk / "OLD").write_bytes(b"old\n")
        self.other = self.mount(self.image).folder

    def test_each_kind_of_change_raises_its_events_and_changes_nothing(self):
        watcher = Watcher(self, self.disk)
        (self.other / "NEW").write_bytes(b"new")
        self.assertEqual((self.disk / "NEW").read_bytes(), b"new")  # the kernel now has the name
        self.assertEqual(watcher.until(CLOSE_WRITE, "NEW"),
                         [(CREATE, "NEW"), (MODIFY, "NEW"), (CLOSE_WRITE, "NEW")])
        (self.other / "OLD").write_bytes(b"changed")
        self.assertEqual(watcher.until(CLOSE_WRITE, "OLD"), [(MODIFY, "OLD"), (CLOSE_WRITE, "OLD")])
        (self.other / "OLD").chmod(0o444)
        self.assertEqual(watcher.until(ATTRIB, "OLD"), [(ATTRIB, "OLD")])
        (self.other / "NEW").rename(self.other / "MOVED")
        self.assertEqual(watcher.until(CREATE, "MOVED"), [(DELETE, "NEW"), (CREATE, "MOVED")])
        watcher.until(CLOSE_WRITE, "MOVED")
        for name in ("OLD", "MOVED"):
            self.assertEqual((self.disk / name).stat().st_mtime_ns,
                             (self.other / name).stat().st_mtime_ns)
        self.assert_disk_holds({"OLD": b"changed", "MOVED": b"new"})

    def test_a_users_folder_comes_and_goes(self):
        self.remount("lower")
        watcher = Watcher(self, self.disk)
        (self.other / "3").mkdir()
        (self.other / "3/A").write_bytes(b"a")
        watcher.until(CREATE, "3")
        inner = Watcher(self, self.disk / "3")
        (self.other / "3/A").unlink()
        inner.until(DELETE, "a")
        watcher.until(DELETE, "3")

    def test_a_look_at_a_folder_that_is_gone_does_not_end_its_watch_early(self):
        watcher = Watcher(self, self.disk)
        (self.other / "3").mkdir()
        (self.other / "3/A").write_bytes(b"a")
        (self.other / "LATER").write_bytes(b"its event follows those of the folder's file")
        watcher.until(CLOSE_WRITE, "LATER")
        inner = Watcher(self, self.disk / "3")
        folder = os.open(self.disk / "3", os.O_PATH)
        try:
            (self.other / "3/A").unlink()
            self.assertNotIn("3", os.listdir(self.disk))
            os.fstat(folder)
            self.assertFalse((self.disk / "3").exists())
        finally:
            os.close(folder)
        self.assertIn((DELETE, "A"), inner.until(DELETE_SELF))

    def test_a_watch_on_a_file_hears_of_it_even_while_it_is_open(self):
        watcher = Watcher(self, self.disk / "OLD")
        (self.other / "OLD").write_bytes(b"first")
        watcher.until(CLOSE_WRITE)
        with (self.disk / "OLD").open("rb") as file:
            (self.other / "OLD").write_bytes(b"second")
            watcher.until(MODIFY)
            self.assertEqual(file.read(), b"first")
        self.assertEqual((self.disk / "OLD").read_bytes(), b"second")

    def test_tail_follows_a_rewritten_file(self):
        command = ["tail", "-F", "-s", "0.02", self.disk / "OLD"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as tail:
            try:
                self.assertEqual(tail.stdout.readline(), b"old\n")
                (self.other / "OLD").write_bytes(b"quite new\n")
                self.assertTrue(select.select([tail.stdout], [], [], PATIENCE)[0])
                self.assertEqual(tail.stdout.readline(), b"quite new\n")
            finally:
                tail.kill()

    def test_a_daemon_under_valgrind_tells_of_changes_too(self):
        daemon = Mount(self, self.image, "", under=["valgrind", "-q", "--tool=none"])
        watcher = Watcher(self, daemon.folder)
        for name in ("FIRST", "SECOND"):
            (self.other / name).touch()
            watcher.until(CLOSE_WRITE, name)
        self.assertEqual(daemon.unmount(), 0)

    def await_rest(self):
        """Returns the daemon's status, once it no longer wakes."""
        status = Path(f"/proc/{self.daemon.process.pid}/status")
        last = None
        for _ in patiently("its rest", pause=1.2):  # longer than any of its timers
            if (switches := status.read_text().splitlines()[-2:]) == last:
                return status.read_text()
            last = switches

    def test_a_folder_that_was_uncovered_is_left_alone(self):
        top = os.open(self.disk, os.O_RDONLY)  # keeps the daemon going
        self.addCleanup(os.close, top)
        self.run_program("fusermount3", "-uz", self.disk)
        (self.disk / "OLD").write_bytes(b"the host's own")
        (self.other / "OLD").rename(self.other / "NEW")
        self.await_rest()
        self.assertEqual(files_in(self.disk), {"OLD": b"the host's own"})

    def stop_the_child(self):
        """Returns the child, stopped in the middle of a batch."""
        for _ in patiently("a child to stop", pause=0):
            content = b"%f" % time.monotonic()
            self.put_files(self.image, {f"F{number}": content for number in range(60)})
            pause = time.monotonic() + 1
            while time.monotonic() < pause:
                for child in children_of(self.daemon.process):
                    with contextlib.suppress(OSError):
                        os.kill(child, signal.SIGSTOP)
                        state = "R"
                        while state not in "TZ":
                            state = Path(f"/proc/{child}/stat").read_text().rsplit(") ")[1][0]
                        if state == "T" and len(os.listdir(f"/proc/{child}/fd")) in (1, 2):
                            return child
                        os.kill(child, signal.SIGCONT)

    def test_killing_the_child_stops_nothing(self):
        child = self.stop_the_child()
        (self.disk / "OLD").write_bytes(b"served")
        os.kill(child, signal.SIGKILL)
        watcher = Watcher(self, self.disk)
        (self.other / "LATER").touch()
        watcher.until(CREATE, "LATER")

    def test_the_child_keeps_nothing_of_a_killed_daemon(self):
        child = self.stop_the_child()
        ended = os.pidfd_open(child)
        self.addCleanup(os.close, ended)
        try:
            self.daemon.process.kill()
            self.daemon.process.wait()
            with self.assertRaises(OSError):
                os.listdir(self.disk)
            (self.other / "OLD").write_bytes(b"no lock is left")
        finally:
            os.kill(child, signal.SIGCONT)
        self.assertTrue(select.select([ended], [], [], PATIENCE)[0])

    def test_an_idle_mount_is_one_process_that_waits_for_ever(self):
        watcher = Watcher(self, self.disk)
        (self.other / "NEW").touch()
        watcher.until(CLOSE_WRITE, "NEW")
        status = self.await_rest()
        self.assertEqual(children_of(self.daemon.process), [])
        self.assertRegex(status, r"\nThreads:\s+1\n")
