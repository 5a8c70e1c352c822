"""The image on a host filesystem that cannot be watched, or whose clock is coarse."""
import os
import signal
import subprocess

from families import MountCase
from harness import BUILD, Case, files_in, is_mounted, needs_root, wait_until

FAILING_WATCH = """
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
int inotify_add_watch(int fd, const char *path, unsigned events)
{
    static int calls;
    int (*real)(int, const char *, unsigned) = dlsym(RTLD_NEXT, "inotify_add_watch");
    errno = ENOSPC;
    return calls++ < atoi(getenv("WATCHES")) ? real(fd, path, events) : -1;
}
"""


def with_failing_watches(case):
    """Environments in which a program gets no watch, one and two."""
    case.run_program("cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-xc", "-", "-o", "fail.so",
                     stdin=FAILING_WATCH)
    return [case.environment | {"LD_PRELOAD": str(case.folder / "fail.so"), "WATCHES": str(watches)}
            for watches in range(3)]


class Unwatched(MountCase):
    family = "86dos"

    def test_a_watch_that_fails_at_any_time_turns_caching_off(self):
        other = self.mount(self.image).folder
        for environment in with_failing_watches(self):
            self.environment = environment
            self.remount()
            (self.disk / "A").write_bytes(b"")
            for size in range(1, 20):
                (other / "A").write_bytes(bytes(size))
                self.assertEqual((self.disk / "A").stat().st_size, size)
            self.assertEqual(self.daemon.log().count("max_user_watches"), 1)

    def test_an_image_on_fuse_is_not_cached(self):
        host = self.mount(self.mkfs("cpm86", "host.img")).folder
        self.put_files(self.image, {"A": b"a"})
        (host / "DISK.IMG").write_bytes(self.image.read_bytes())
        inner = self.mount(host / "DISK.IMG", "ro")
        self.assertEqual(files_in(inner.folder), {"A": b"a"})
        self.assertIn("looks for changes at every request", inner.log())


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
        self.unmount_at_end(disk)
        wait_until(lambda: is_mounted(disk) or daemon.poll() is not None, "the mount")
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
