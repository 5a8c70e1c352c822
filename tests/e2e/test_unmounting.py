"""vintagefs -u and the umount helper return when the image file is whole and closed."""
import os
import shutil
import signal
import subprocess
from pathlib import Path

from families import MountCase
from harness import PATIENCE, is_mounted, needs_root, patiently


class Unmounting(MountCase):
    family = "86dos"

    def assert_a_copy_holds(self, files):
        self.assertEqual(list(self.folder.glob("*.vfs-journal")), [])
        self.assertEqual(self.get_files(shutil.copy(self.image, self.folder / "copy.img")), files)

    def assert_closed(self):
        self.assertFalse(is_mounted(self.disk))
        try:
            held = [os.readlink(fd) for fd in Path(f"/proc/{self.daemon.process.pid}/fd").iterdir()]
        except OSError:
            held = []
        self.assertNotIn(str(self.image), held)

    def test_the_image_can_be_copied_at_once(self):
        for number, command in enumerate([("vintagefs", "-u"), ("umount.vintagefs",)] * 5):
            self.remount()
            (self.disk / "A").write_bytes(b"%d" % number)
            self.assertEqual(self.quietly(*command, f"{self.disk.name}/"), "")
            self.assert_closed()
            self.assert_a_copy_holds({"A": b"%d" % number})

    def test_it_waits_for_a_slow_daemon(self):
        (self.disk / "A").write_bytes(b"a")
        self.daemon.process.send_signal(signal.SIGSTOP)
        self.addCleanup(self.daemon.process.send_signal, signal.SIGCONT)
        with subprocess.Popen(["vintagefs", "-u", self.disk], env=self.environment) as waiter:
            try:
                with self.assertRaises(subprocess.TimeoutExpired):
                    waiter.wait(0.3)
            finally:
                self.daemon.process.send_signal(signal.SIGCONT)
            self.assertEqual(waiter.wait(PATIENCE), 0)
        self.assert_closed()

    def test_it_finishes_the_work_of_a_killed_daemon(self):
        for turn, _ in enumerate(patiently("a kill that leaves a journal")):
            self.kill_and_remount()
            content = b"%d" % turn
            (self.disk / "A").write_bytes(content)
            self.daemon.process.kill()
            self.daemon.process.wait()
            if list(self.folder.glob("*.vfs-journal")):
                break
        said = self.run_program("vintagefs", self.image, self.disk, status=1).stderr
        self.assertIn("run vintagefs -u", said)
        self.quietly("vintagefs", "-u", self.disk)
        self.assert_closed()
        self.assert_a_copy_holds({"A": content})

    def test_what_cannot_be_unmounted_is_an_error(self):
        with (self.disk / "A").open("wb"):
            said = self.run_program("vintagefs", "-u", self.disk, status=1).stderr
        self.assertRegex(said, "^[^\n]*busy\n$")
        self.assertTrue(is_mounted(self.disk))
        for folder in (self.folder, "missing"):
            self.assertIn("no disk is mounted",
                          self.run_program("vintagefs", "-u", folder, status=1).stderr)
        self.run_program("vintagefs", "-u", status=2)

    @needs_root
    def test_the_helper_passes_other_filesystems_on(self):
        other = self.folder / "other"
        other.mkdir()
        self.run_program("mount", "-t", "tmpfs", "other", other)
        self.addCleanup(self.run_program, "umount", "-l", other, status=None)
        self.quietly("umount.vintagefs", other)
        self.assertFalse(is_mounted(other))
        self.run_program("umount.vintagefs", other, status=32)

    @needs_root
    def test_a_mount_that_lives_on_elsewhere_is_not_waited_for(self):
        twin = self.folder / "twin"
        twin.mkdir()
        self.run_program("mount", "--bind", self.disk, twin)
        self.addCleanup(self.run_program, "umount", "-l", twin, status=None)
        (self.disk / "A").write_bytes(b"a")
        self.assertIn("stays open", self.run_program("vintagefs", "-u", self.disk).stderr)
        self.assert_a_copy_holds({"A": b"a"})
        self.quietly("vintagefs", "-u", twin)
        self.assert_closed()
