"""The image on a host filesystem that cannot be watched, or whose clock is coarse."""
import os
import signal
import subprocess
import unittest

from harness import BUILD, Case, is_mounted

needs_root = unittest.skipUnless(os.geteuid() == 0, "a loop mount needs root")


@needs_root
class CoarseClock(Case):
    """ext2 with small inodes counts in whole seconds, as exFAT through FUSE does."""

    def setUp(self):
        super().setUp()
        (self.folder / "stick").mkdir()
        self.run_program("mkfs.ext2", "-q", "-I", "128", "stick.ext2", "8M")
        self.run_program("mount", "-o", "loop", "stick.ext2", "stick")
        self.addCleanup(self.run_program, "umount", "-l", "stick", status=None)
        self.image = self.mkfs("86dos", "stick/disk.img")

    def save(self, folder, content):
        with (folder / "A").open("wb", buffering=0) as file:
            file.write(content)
            os.fsync(file.fileno())

    def test_a_sync_does_not_wait_for_the_clock_and_is_still_noticed(self):
        trace = self.folder / "trace"
        disk = self.folder / "disk"
        daemon = subprocess.Popen(["strace", "-o", trace, "-e", "trace=/nanosleep",
                                   BUILD / "vintagefs", "-f", self.image, disk],
                                  env=self.environment)
        self.addCleanup(daemon.wait)
        self.addCleanup(self.run_program, "fusermount3", "-uz", disk, status=None)
        while not is_mounted(disk):
            self.assertIsNone(daemon.poll())
        for number in range(5):
            self.save(disk, b"%d" % number)
        other = self.mount(self.image)
        for number in range(10):
            other.process.send_signal(signal.SIGSTOP)
            try:
                self.save(disk, b"%d" % number)
            finally:
                other.process.send_signal(signal.SIGCONT)
            self.assertEqual((other.folder / "A").read_bytes(), b"%d" % number)
        self.assertNotIn("sleep", trace.read_text())
