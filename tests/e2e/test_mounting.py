"""Starting and ending the daemon, its state folder, and real disks."""
import errno
import os
import shutil
import signal
import stat
import sys

from families import REAL_DISKS, MountCase
from harness import (BUILD, CORPUS, Case, files_in, is_mounted, needs_corpus, needs_root,
                     random_bytes)


class Starting(Case):
    def setUp(self):
        super().setUp()
        self.image = self.mkfs("mos80", "a, b\\ é.img")
        self.disk = self.folder / "the disk"
        self.disk.mkdir()
        self.unmount_at_end(self.disk)

    def refused(self, status, text, *words):
        said = self.run_program("vintagefs", *words, status=status).stderr
        self.assertIn(text, said)
        self.assertEqual(said.count("\n"), 1, said)
        self.assertFalse(is_mounted(self.disk))

    def test_it_returns_when_the_mount_is_usable(self):
        done = self.run_program("vintagefs", "-o", "rw,nosuid,nodev,noexec,noatime",
                                self.image.name, self.disk.name)
        self.assertEqual(done.stdout + done.stderr, "")
        (self.disk / "A").write_bytes(b"a")
        shown = self.run_program("findmnt", "-no", "FSTYPE,SOURCE", self.disk).stdout
        self.assertEqual(shown.split(maxsplit=1), ["fuse.vintagefs", f"{self.image}\n"])

    def test_later_lines_go_to_a_log_in_the_state_folder(self):
        self.run_program("vintagefs", "-o", "wait=0", self.image, self.disk)
        with self.mount(self.image) as other, (other / "A").open("wb"):
            with self.assert_errno(errno.EBUSY):
                (self.disk / "B").touch()
        [log] = self.folder.glob("state/vintagefs/*/log")
        self.assertIn("gave up waiting to change B", log.read_text())

    def test_a_missing_folder_is_made_and_takes_one_mount(self):
        self.disk.rmdir()
        self.run_program("vintagefs", self.image, self.disk)
        said = self.run_program("vintagefs", self.image, self.disk, status=1).stderr
        self.assertIn(f"{self.image} is already mounted on", said)
        self.run_program("vintagefs", "-u", self.disk)
        self.assertFalse(is_mounted(self.disk))

    @needs_root
    def test_the_helper_takes_what_mount_passes_on(self):
        self.run_program("mount.vintagefs", self.image, self.disk, "-N", "/proc/self/ns/mnt", "-o",
                         'noexec,nosymfollow,context="system_u:object_r:tmp_t:s0:c1,c2"')
        shown = self.run_program("findmnt", "-no", "VFS-OPTIONS", self.disk).stdout
        self.assertEqual(shown, "rw,nosuid,nodev,noexec,noatime,nosymfollow\n")
        self.run_program("umount.vintagefs", self.disk, "-N", "/proc/self/ns/mnt")
        self.assertFalse(is_mounted(self.disk))

    @needs_root
    def test_relative_paths_keep_their_meaning_in_a_namespace(self):
        image, disk = (path.relative_to(self.folder) for path in (self.image, self.disk))
        self.run_program("mount.vintagefs", image, disk, "-N", "/proc/self/ns/mnt")
        self.assertTrue(is_mounted(self.disk))
        self.run_program("umount.vintagefs", disk, "-N", "/proc/self/ns/mnt")
        self.assertFalse(is_mounted(self.disk))

    def test_help_and_version(self):
        self.assertIn("wait=SECONDS", self.run_program("vintagefs", "--help").stdout)
        self.assertRegex(self.run_program("vintagefs", "--version").stdout, r"^vintagefs \d")

    def test_wrong_usage(self):
        self.refused(2, "'txet'", "-o", "ro,txet", self.image, self.disk)
        self.refused(2, "'wait=soon'", "-o", "wait=soon", self.image, self.disk)
        self.refused(2, "'--fast'", "--fast", self.image, self.disk)
        self.refused(2, "IMAGE DIR", self.image)

    def test_failures(self):
        (self.folder / "junk").write_bytes(random_bytes(5000))
        self.refused(1, "junk: ", "junk", self.disk)
        self.refused(1, "missing: ", "missing", self.disk)
        self.refused(1, "cannot make the folder no/where", self.image, "no/where")
        self.refused(1, "not a folder", self.image, "junk")
        self.refused(1, "hide the image", self.image, self.folder)
        self.refused(1, "nonesuch", "-o", "format=nonesuch", self.image, self.disk)

    @needs_corpus
    def test_a_read_only_mount_says_why(self):
        options = f"diskdefs={CORPUS}/disks/diskdefs,format=osborne1-sd"
        done = self.run_program("vintagefs", "-o", options,
                                self.real_disk("cpm/osborne1-basic.td0"), self.disk)
        self.assertRegex(done.stderr, "read-only: .*TD0")
        with self.assert_errno(errno.EROFS):
            (self.disk / "A").touch()


class Running(MountCase):
    family = "mos80"

    def test_read_only(self):
        self.remount("ro")
        with self.assert_errno(errno.EROFS):
            (self.disk / "A").touch()

    def test_owner_and_mask(self):
        (self.disk / "A").touch()
        self.remount(f"uid={os.getuid()},gid=4321,umask=027")
        status = (self.disk / "A").stat()
        self.assertEqual((status.st_gid, stat.S_IMODE(status.st_mode)), (4321, 0o640))

    def test_a_signal_unmounts_and_drops_only_what_was_not_closed(self):
        (self.disk / "A").write_bytes(b"old")
        file = os.open(self.disk / "A", os.O_WRONLY | os.O_TRUNC)
        os.write(file, b"half")
        self.daemon.process.send_signal(signal.SIGTERM)
        self.assertEqual(self.daemon.process.wait(), 0)
        self.assertFalse(is_mounted(self.disk))
        self.assertIn("A was still being written", self.daemon.log())
        with self.assertRaises(OSError):
            os.close(file)
        self.assert_disk_holds({"A": b"old"})

    def test_state_files_are_private(self):
        (self.disk / "A").write_bytes(b"a")
        (self.disk / "A.TXT~").write_bytes(b"a")
        made = list((self.folder / "state").rglob("*"))
        self.assertLessEqual({"ledger", "A.TXT~"}, {path.name for path in made})
        self.assertEqual([path for path in made if path.stat().st_mode & 0o077], [])

    def test_a_corrupt_ledger_is_survived(self):
        (self.disk / "A").write_bytes(b"a")
        self.unmount()
        [ledger] = self.folder.glob("state/vintagefs/*/ledger")
        ledger.write_bytes(random_bytes(3000))
        self.remount()
        self.assertIn("ledger is damaged", self.daemon.log())
        (self.disk / "B").write_bytes(b"b")
        self.assert_disk_holds({"A": b"a".ljust(128, b"\x1a"), "B": b"b"})
        self.assertEqual(self.daemon.log(), "")

    def assert_works_without_state(self):
        self.remount()
        self.assertRegex(self.daemon.log(), "state folder .* until the unmount")
        self.shell("echo one > A && sed -i s/one/two/ A")
        self.assertEqual((self.disk / "A").read_bytes(), b"two\n")
        self.assert_disk_holds({"A": b"two\n".ljust(128, b"\x1a")})

    def test_no_state_folder(self):
        self.environment["XDG_STATE_HOME"] = str(self.image / "below a file")
        self.assert_works_without_state()

    def test_a_link_in_place_of_the_state_folder_is_not_followed(self):
        self.unmount()
        [folder] = self.folder.glob("state/vintagefs/*")
        shutil.rmtree(folder)
        (self.folder / "victim").mkdir()
        folder.symlink_to(self.folder / "victim")
        self.assert_works_without_state()
        self.assertEqual(os.listdir(self.folder / "victim"), [])

    def test_a_ruined_image_gives_errors_and_not_an_empty_folder(self):
        (self.disk / "A").write_bytes(b"a")
        self.shell("sync A")
        whole = self.image.read_bytes()
        self.image.write_bytes(b"")
        with self.assert_errno(errno.EIO):
            os.listdir(self.disk)
        self.image.write_bytes(whole)
        self.assertEqual(files_in(self.disk), {"A": b"a"})

    def test_a_refresh_that_fails_fails_the_call(self):
        (self.disk / "A").write_bytes(b"a")
        self.shell("sync A")
        size = self.image.stat().st_size
        os.truncate(self.image, 1 << 30)  # too large to be read
        for call in ((self.disk / "A").read_bytes, (self.disk / "A").stat, (self.disk / "B").stat,
                     (self.disk / "A").unlink, lambda: os.listdir(self.disk)):
            with self.assert_errno(errno.EIO):
                call()
        os.truncate(self.image, size)
        self.assertEqual(files_in(self.disk), {"A": b"a"})

    def test_an_unreadable_sector_fails_its_own_file_only(self):
        self.image = self.mkfs(self.family, "disk.dmk")
        self.put_files(self.image, {"BAD": b"marker" * 64, "GOOD": bytes(128)})
        raw = self.image.read_bytes()
        marker = b"marker" if b"marker" in raw else b"mmaarrkkeerr"
        self.image.write_bytes(raw.replace(marker, marker.upper(), 1))
        self.remount()
        with self.assert_errno(errno.EIO):
            (self.disk / "BAD").read_bytes()
        self.assertEqual((self.disk / "BAD").stat().st_size, 384)
        self.assertEqual((self.disk / "GOOD").read_bytes(), bytes(128))


@needs_corpus
class RealDisks(Case):
    def test_every_disk_matches_its_listing(self):
        self.run_program(sys.executable, CORPUS / "tools/check-disks", BUILD)

    def test_a_file_is_added_changed_and_removed(self):
        for name in REAL_DISKS.values():
            with self.subTest(name):
                image = self.real_disk(name)
                with self.mount(image) as disk:
                    others = files_in(disk)
                for content in (random_bytes(3001), random_bytes(9002), random_bytes(77)):
                    with self.mount(image) as disk:
                        (disk / "ADDED.BIN").write_bytes(content)
                    with self.mount(image) as disk:
                        self.assertEqual(files_in(disk), others | {"ADDED.BIN": content})
                with self.mount(image) as disk:
                    (disk / "ADDED.BIN").unlink()
                with self.mount(image) as disk:
                    self.assertEqual(files_in(disk), others)

    def test_the_boot_area_is_removed_and_written_back(self):
        for name in REAL_DISKS["mos80"], REAL_DISKS["86dos"]:
            with self.subTest(name):
                image = self.real_disk(name)
                with self.mount(image) as disk:
                    before = files_in(disk)
                    (disk / ".boot").unlink()
                with self.mount(image) as disk:
                    self.assertNotIn(".boot", os.listdir(disk))
                    (disk / ".boot").write_bytes(before[".boot"])
                with self.mount(image) as disk:
                    self.assertEqual(files_in(disk), before)
