"""A changed file's mtime is the time of the change, and is ahead only to save a backup."""
import os
import time

from families import LONG_AGO, on_every_family


@on_every_family(globals())
class Mtimes:
    def mtime(self, name="A"):
        return (self.disk / name).stat().st_mtime_ns

    def assert_dated_by(self, change, name="A"):
        start = time.time_ns()
        change()
        os.listdir(self.disk)
        self.assertTrue(start <= self.mtime(name) <= time.time_ns())

    def test_another_programs_change_is_dated_when_the_mount_sees_it(self):
        for content in (b"new" * 128, b"changed" * 128):
            self.assert_dated_by(lambda: self.put_files(self.image, {"A": content}))
        shown = self.mtime()
        self.remount()
        self.assertEqual(self.mtime(), shown)

    def test_a_change_between_mounts_takes_the_images_mtime(self):
        (self.disk / "A").write_bytes(b"a")
        os.utime(self.disk / "A", (LONG_AGO, LONG_AGO))
        self.unmount()
        self.put_files(self.image, {"A": b"changed" * 128})
        then = time.time_ns() - 3600_123456789
        os.utime(self.image, ns=(then, then))
        self.remount()
        self.assertEqual(self.mtime(), self.image.stat().st_mtime_ns)

    def test_appends_and_unread_rewrites_stay_with_the_clock(self):
        def append_and_read():
            with (self.disk / "LOG").open("ab") as log:
                log.write(b"line\n")
            (self.disk / "LOG").read_bytes()

        for number in range(10):
            self.assert_dated_by(append_and_read, "LOG")
            self.assert_dated_by(lambda: (self.disk / "A").write_bytes(b"%d" % number))

    def test_only_the_like_of_what_was_read_goes_ahead(self):
        seconds = set()
        for number in range(5):
            (self.disk / "A").write_bytes(b"%d" % number)
            (self.disk / "A").read_bytes()
            seconds.add(self.mtime() // 10**9)
        self.assertEqual(len(seconds), 5)
        self.assert_dated_by(lambda: (self.disk / "A").write_bytes(b"longer"))

    def test_two_mounts_agree_on_the_time_of_a_change(self):
        other = self.mount(self.image).folder
        for number in range(1, 4):
            self.put_files(self.image, {"A": bytes(128 * number)})
            os.listdir(self.disk), os.listdir(other)
            self.assertEqual(self.mtime(), (other / "A").stat().st_mtime_ns)
