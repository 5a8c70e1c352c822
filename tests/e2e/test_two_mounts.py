"""A mount follows other processes, and waits for them. A second mount plays the other process."""
import concurrent.futures
import contextlib
import errno
import os
import signal
import subprocess
import threading
import time
from pathlib import Path

from families import LONG_AGO, MountCase, on_every_family
from harness import PATIENCE, files_in, random_bytes, wait_until


def other_mount(case):
    other = case.mount(case.image, f"wait={PATIENCE}")
    return other, other.folder


@on_every_family(globals())
class Following:
    def test_each_change_is_seen_at_once(self):
        _, other = other_mount(self)
        for number in range(30):
            writer, reader = (other, self.disk) if number % 3 else (self.disk, other)
            content = random_bytes(1 + number % 4 * 3000, number)
            (writer / "A").write_bytes(content)
            self.assertEqual((reader / "A").read_bytes(), content)
            self.assertEqual((reader / "A").stat().st_mtime_ns, (writer / "A").stat().st_mtime_ns)
            if number % 5 == 0:
                (writer / "A").rename(writer / "B")
                with self.assert_errno(errno.ENOENT):
                    (reader / "A").read_bytes()
                self.assertEqual(files_in(reader), {"B": content})
                (reader / "B").unlink()
                self.assertEqual(os.listdir(writer), [])


class Reading(MountCase):
    family = "mos80"  # only the ledger knows its files' sizes

    def setUp(self):
        super().setUp()
        self.other_daemon, self.other = other_mount(self)

    def test_an_open_file_stays_one_version(self):
        old, new = random_bytes(200000, 1), random_bytes(200000, 2)
        (self.other / "A").write_bytes(old)
        with (self.disk / "A").open("rb", buffering=0) as file:
            start = file.read(10)
            (self.other / "A").write_bytes(new)
            self.assertEqual((self.disk / "A").read_bytes(), new)
            self.assertEqual(start + file.read(), old)

    def test_an_open_file_shows_what_is_appended(self):
        (self.other / "LOG").write_bytes(b"one\n")
        with (self.disk / "LOG").open("rb", buffering=0) as file:
            self.assertEqual(file.read(), b"one\n")
            with (self.other / "LOG").open("ab") as log:
                log.write(b"two\n")
            os.listdir(self.disk)
            self.assertEqual(file.read(), b"two\n")

    def test_readers_never_see_half_of_a_rewrite(self):
        def version(number):
            return bytes([number]) * (3000 + number % 7 * 2500)

        def read_until_last():
            number = 0
            while number < 200:
                content = (self.disk / "A").read_bytes()
                self.assertGreaterEqual(content[0], number)
                number = content[0]
                self.assertEqual(content, version(number))

        (self.other / "A").write_bytes(version(0))
        with concurrent.futures.ThreadPoolExecutor() as pool:
            readers = [pool.submit(read_until_last) for _ in range(3)]
            for number in range(1, 201):
                (self.other / "A").write_bytes(version(number))
            for reader in readers:
                reader.result(PATIENCE)

    def test_cached_attributes_follow_without_a_listing(self):
        (self.disk / "A").write_bytes(b"a")
        os.utime(self.other / "A", (LONG_AGO, LONG_AGO))
        (self.other / "A").chmod(0o444)
        wait_until(lambda: not (self.disk / "A").stat().st_mode & 0o200, "the new mode")
        self.assertEqual((self.disk / "A").stat().st_mtime, LONG_AGO)

    def test_an_undated_file_is_as_new_as_its_commit(self):
        os.utime(self.image, (LONG_AGO, LONG_AGO))
        self.environment["XDG_STATE_HOME"] += "-apart"
        self.remount()
        start = int(time.time())
        (self.other / "A").write_bytes(b"a")
        self.assertGreaterEqual((self.disk / "A").stat().st_mtime, start)

    def test_an_image_moved_over_ours_is_shown(self):
        (self.disk / "OURS").write_bytes(bytes(128))
        self.shell("sync OURS")
        theirs = self.mkfs(self.family, "theirs.img")
        self.put_files(theirs, {"THEIRS": bytes(128)})
        theirs.rename(self.image)
        self.assertEqual(files_in(self.disk), {"THEIRS": bytes(128)})

    def test_a_change_that_ignores_the_locks_is_not_overwritten_unseen(self):
        (self.disk / "A").write_bytes(b"first".ljust(128))
        self.shell("sync A")
        with (self.disk / "A").open("wb", buffering=0) as file:
            file.write(b"ours")
            with self.image.open("r+b", buffering=0) as image:
                os.pwrite(image.fileno(), b"other", image.read().index(b"first"))
        self.assertEqual(files_in(self.disk), {"A": b"ours", "A.theirs-1~": b"other".ljust(128)})
        self.assertIn("another program changed A", self.daemon.log())


class Killing(MountCase):
    options = f"wait={PATIENCE}"

    def test_a_daemon_dies_even_while_names_change_on_both_sides(self):
        def churn(folder, name, rounds):
            with contextlib.suppress(OSError):
                while not stop.is_set():
                    (folder / f"{name}1").write_bytes(b"x")
                    os.listdir(folder)
                    (folder / f"{name}1").rename(folder / f"{name}2")
                    (folder / f"{name}2").unlink()
                    rounds.release()

        for number in range(25):
            victim, folder = other_mount(self)
            stop, rounds = threading.Event(), threading.Semaphore(0)
            threads = [threading.Thread(target=churn, args=arguments, daemon=True)
                       for arguments in ((self.disk, "A", threading.Semaphore(0)),
                                         (folder, "b", rounds))]
            for thread in threads:
                thread.start()
            for _ in range(1 + number % 5):
                self.assertTrue(rounds.acquire(timeout=PATIENCE))
            victim.process.kill()
            stop.set()
            victim.process.wait(PATIENCE)
            for thread in threads:
                thread.join(PATIENCE)
                self.assertFalse(thread.is_alive())
            victim.unmount()
        self.run_program("fsck.vintagefs", "-n", self.image)


class Waiting(MountCase):
    options = f"wait={PATIENCE}"

    def setUp(self):
        super().setUp()
        (self.disk / "OLD").write_bytes(b"old\n")
        (self.disk / "KEPT").write_bytes(b"kept\n")
        self.other_daemon, other = other_mount(self)
        self.blocker = (other / "OLD").open("ab", buffering=0)
        self.addCleanup(self.blocker.close)

    def start_waiting(self, script):
        """Returns a shell that has been asleep in the kernel on the same request for a while."""
        process = subprocess.Popen(["bash", "-c", script], cwd=self.disk, env=self.environment)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        deadline = time.monotonic() + PATIENCE
        seen = []
        while len(seen) < 5 or len(set(seen[-5:])) > 1 or "running" in seen[-1]:
            self.assertIsNone(process.poll())
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)
            seen.append(Path(f"/proc/{process.pid}/syscall").read_text())
        return process

    def test_ebusy_comes_from_the_call_and_the_log_names_the_cause(self):
        self.remount("wait=0.05")
        for change in (lambda: os.open(self.disk / "KEPT", os.O_WRONLY),
                       lambda: os.open(self.disk / "NEW", os.O_WRONLY | os.O_CREAT | os.O_EXCL),
                       lambda: os.rename(self.disk / "KEPT", self.disk / "NEW"),
                       lambda: os.unlink(self.disk / "KEPT"),
                       lambda: os.chmod(self.disk / "KEPT", 0o444)):
            with self.assert_errno(errno.EBUSY):
                change()
        self.assertRegex(self.daemon.log(), rf"process {self.other_daemon.process.pid}\).* OLD ")
        (self.disk / ".scratch").write_bytes(b"needs no claim")
        self.assert_disk_holds({"OLD": b"old\n", "KEPT": b"kept\n"})

    def test_others_are_served_while_changes_wait(self):
        waiting = [self.start_waiting(script)
                   for script in ("echo host >> OLD", "echo new > NEW", "mv KEPT MOVED")]
        self.quietly("rsync", "-a", f"{self.disk}/", self.folder / "backup")
        self.assertEqual(files_in(self.folder / "backup"), {"OLD": b"old\n", "KEPT": b"kept\n"})
        self.assertEqual([process.poll() for process in waiting], [None] * 3)
        self.blocker.write(b"guest\n")
        self.blocker.close()
        self.assertEqual([process.wait(PATIENCE) for process in waiting], [0] * 3)
        self.assertEqual((self.disk / "OLD").read_bytes(), b"old\nguest\nhost\n")
        self.assert_disk_holds({"OLD": b"old\nguest\nhost\n", "NEW": b"new\n", "MOVED": b"kept\n"})

    def test_a_wait_can_be_interrupted(self):
        for script in ("echo host > OLD", "rm KEPT"):
            process = self.start_waiting(script)
            process.send_signal(signal.SIGTERM)
            self.assertEqual(process.wait(PATIENCE / 2), -signal.SIGTERM)
        self.assert_disk_holds({"OLD": b"old\n", "KEPT": b"kept\n"})

    def test_a_killed_holder_leaves_no_lock(self):
        process = self.start_waiting("echo host > OLD")
        self.other_daemon.kill()
        self.assertEqual(process.wait(PATIENCE), 0)
        with self.assertRaises(OSError):
            self.blocker.close()
        self.assert_disk_holds({"OLD": b"host\n", "KEPT": b"kept\n"})
