"""Bytes that a write accepted are somewhere, and no name takes a file off the disk unnoticed."""
import errno
import os
import signal
import socket

from families import MountCase, free_bytes
from harness import PATIENCE, Case, files_in, needs_root, random_bytes, wait_until


class Accepted(MountCase):
    family = "86dos"

    def open_and_write(self, name, content):
        file = os.open(self.disk / name, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.write(file, content)
        return file

    def close_dead(self, file):
        with self.assertRaises(OSError):
            os.close(file)

    def unsaved(self):
        return {path.name: path.read_bytes()
                for path in self.folder.glob("state/vintagefs/*/unsaved-*")}

    def test_a_signal_keeps_open_files_and_never_over_an_earlier_one(self):
        (self.disk / "LOG").write_bytes(b"old ")
        wanted = {}
        for name, number in (("unsaved-LOG", signal.SIGTERM), ("unsaved-LOG-2", signal.SIGHUP),
                             ("unsaved-LOG-3", signal.SIGQUIT)):
            file = self.open_and_write("LOG", number.name.encode())
            self.daemon.process.send_signal(number)
            self.daemon.process.wait(PATIENCE)
            self.close_dead(file)
            wanted[name] = b"old " + number.name.encode()
            self.assertEqual(self.unsaved(), wanted)
            self.assertRegex(self.daemon.log(), f"written to LOG is kept as .*/{name}\n")
            self.assert_disk_holds({"LOG": b"old "})

    def test_a_file_that_stays_open_outlasts_a_kill(self):
        closed, file = self.open_and_write("A", b"a"), self.open_and_write("LOG", b"notes")
        wait_until(lambda: self.unsaved() == {"unsaved-A": b"a", "unsaved-LOG": b"notes"},
                   "the copies")
        os.close(closed)
        self.kill_and_remount()
        self.close_dead(file)
        self.assertEqual(self.unsaved(), {"unsaved-LOG": b"notes"})
        self.assertIn("unsaved-LOG", self.daemon.log())

    def test_a_full_disk_does_not_cost_the_earlier_writes(self):
        file = self.open_and_write("LOG", b"notes")
        with self.assert_errno(errno.ENOSPC):
            for _ in range(2):  # the first may be cut short
                os.write(file, bytes(free_bytes(self.disk) + 1))
        self.close_dead(file)
        self.assertEqual(self.unsaved()["unsaved-LOG"].rstrip(b"\0"), b"notes")

    def test_with_no_state_folder_they_go_beside_the_image(self):
        self.environment["XDG_STATE_HOME"] = "/dev/null/none"
        self.remount()
        (self.disk / ".draft").write_bytes(b"scratch")
        file = self.open_and_write("LOG", b"notes")
        self.daemon.process.terminate()
        self.daemon.process.wait(PATIENCE)
        self.close_dead(file)
        kept = {path.name: path.read_bytes() for path in self.folder.glob("disk.img.*")}
        self.assertEqual(kept, {"disk.img.unsaved-LOG": b"notes",
                                "disk.img.unsaved-.draft": b"scratch"})

    def test_no_size_wraps_around(self):
        (self.disk / "A").write_bytes(b"precious")
        with (self.disk / "A").open("r+b", buffering=0) as file:
            for change in (lambda: os.truncate(self.disk / "A", 1 << 32),
                           lambda: file.truncate((1 << 32) + 2),
                           lambda: os.pwrite(file.fileno(), b"x", 1 << 32),
                           lambda: os.posix_fallocate(file.fileno(), 1 << 31, 1 << 31)):
                with self.assert_errno(errno.ENOSPC):
                    change()
        self.assert_disk_holds({"A": b"precious"})


class EmptyFiles(MountCase):
    family = "86dos"

    def assert_the_close_commits(self):
        """A descriptor in flight puts the release off, so that only the close can commit."""
        sender, receiver = socket.socketpair()
        with sender, receiver:
            file = os.open(self.disk / "E", os.O_CREAT | os.O_WRONLY | os.O_TRUNC)
            socket.send_fds(sender, [b"x"], [file])
            os.close(file)
            self.assertEqual(self.get_files(self.image), {"E": b""})

    def test_another_mounts_file_of_the_same_number_is_no_obstacle(self):
        with self.mount(self.mkfs(self.family, "other.img")) as other:
            with (other / "E").open("wb") as twin:
                self.assert_the_close_commits()
                self.assertEqual(os.fstat(twin.fileno()).st_ino, (self.disk / "E").stat().st_ino)

    def test_nor_is_a_reader(self):
        (self.disk / "E").write_bytes(b"full")
        with (self.disk / "E").open("rb"):
            self.assert_the_close_commits()


class Names(MountCase):
    family = "86dos"

    def setUp(self):
        super().setUp()
        (self.disk / "NOTES.TXT").write_bytes(b"one\n")

    def test_a_file_is_not_renamed_off_the_disk(self):
        for name in ("NOTES.orig", "NOTES.TXT.orig", "NOTES.TXT.bak", "NOTES.TXT.save"):
            self.shell(f"mv NOTES.TXT {name}", status=1)
            self.assertRegex(self.daemon.log(), f"cannot store {name}: .+")
        self.assert_disk_holds({"NOTES.TXT": b"one\n"})

    def test_a_persons_file_is_refused_whatever_the_mover_is_called(self):
        self.shell("cp $(command -v mv) ../mover")
        for name in ("game.save", "draft.orig", "data.part", "prog.object1", "sediments"):
            (self.folder / name).write_bytes(b"precious")
            self.run_program(self.folder / "mover", name, self.disk, status=1)
            self.assertTrue((self.folder / name).exists())
        self.assertEqual(os.listdir(self.disk), ["NOTES.TXT"])

    def test_a_save_may_keep_a_backup_of_any_name(self):
        self.shell("sed -i.bak s/one/two/ NOTES.TXT && sed -i.bak s/two/three/ NOTES.TXT && "
                   "printf '@@ -1 +1 @@\\n-three\\n+four\\n' | patch -b NOTES.TXT")
        self.assert_disk_holds({"NOTES.TXT": b"four\n"})
        self.assertEqual(files_in(self.disk), {"NOTES.TXT": b"four\n", "NOTES.TXT.bak": b"two\n",
                                               "NOTES.TXT.orig": b"three\n"})

    def test_with_no_state_folder_no_file_leaves_the_disk(self):
        self.environment["XDG_STATE_HOME"] = "/dev/null/none"
        self.remount()
        self.shell("mv NOTES.TXT NOTES.TXT~", status=1)
        self.run_program("vim", "-N", "-es", "+set backupskip= backupcopy=auto", "+%s/one/two/",
                         "+wq", self.disk / "NOTES.TXT")
        self.assert_disk_holds({"NOTES.TXT": b"two\n"})


class NearlyFullHost(Case):
    @needs_root
    def test_a_mount_leaves_the_last_room_to_the_journal(self):
        made = self.mkfs("cpm86", "disk.hfe").read_bytes()
        host = self.folder / "host"
        host.mkdir()
        room = 2 * len(made) + 200000  # a copy of the image would fit, and then no journal
        self.run_program("mount", "-t", "tmpfs", "-o", f"size={room}", "host", host)
        self.addCleanup(self.run_program, "umount", "-l", host)
        self.environment["XDG_STATE_HOME"] = str(host)
        image = host / "disk.hfe"
        image.write_bytes(made)
        content = random_bytes(128 * 1024)
        with self.mount(image, "nohistory") as folder:
            (folder / "A").write_bytes(content)
        self.assertEqual(self.get_files(image), {"A": content})
