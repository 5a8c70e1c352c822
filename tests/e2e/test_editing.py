"""Everyday programs save files on a mounted disk."""
import mmap
import os
import select
import subprocess
import tarfile
import threading

from families import LONG_AGO, MountCase, attributes_of, on_every_family
from harness import PATIENCE, random_bytes, wait_until

OLD = b"one\ntwo\n"
NEW = b"one\nthree\n"


@on_every_family(globals())
class Editing:
    def setUp(self):
        super().setUp()
        self.file = self.disk / "NOTES.TXT"
        self.file.write_bytes(OLD)
        self.source = self.folder / "notes.txt"
        self.source.write_bytes(NEW)
        os.utime(self.source, (LONG_AGO, LONG_AGO))

    def assert_saved(self, content=NEW):
        self.assert_disk_holds({"NOTES.TXT": content})

    def assert_saved_with_its_date(self):
        self.assert_saved()
        self.assertEqual((self.disk / "NOTES.TXT").stat().st_mtime, LONG_AGO)

    def vim(self, name, *settings):
        # The default 'backupskip' would turn backups off in a temporary folder.
        commands = ["set backupskip=", *settings, "%s/two/three/", "wq"]
        done = self.run_program("vim", "-N", "--not-a-term", "-T", "dumb",
                                *(f"+{command}" for command in commands), self.disk / name)
        self.assertNotRegex(done.stdout + done.stderr, r"\b[EW]\d+:|WARNING")
        self.assertEqual(os.listdir(self.disk), ["NOTES.TXT"])

    def test_vim(self):
        self.vim("NOTES.TXT")
        self.assert_saved()

    def test_vim_saving_by_rename(self):
        self.vim("notes.txt", "set backupcopy=no")
        self.assert_saved()

    def test_nano(self):
        terminal, line = os.openpty()
        self.addCleanup(os.close, terminal)
        self.addCleanup(os.close, line)
        nano = subprocess.Popen(["nano", "-I", self.file], stdin=line, stdout=line, stderr=line,
                                env=self.environment | {"TERM": "vt100"}, start_new_session=True)
        self.addCleanup(nano.kill)
        # Down, type, cut the old line and write out; then leave.
        for prompt, keys in ((b"two", b"\x0ethree\r\x0b\x0f\r"), (b"Wrote 2", b"\x18")):
            screen = b""
            while prompt not in screen:
                self.assertTrue(select.select([terminal], [], [], PATIENCE)[0], screen)
                screen += os.read(terminal, 4096)
            os.write(terminal, keys)
        self.assertEqual(nano.wait(PATIENCE), 0)
        self.assert_saved()

    def test_emacs(self):
        edit = ('(let ((backup-enable-predicate #\'always) (make-backup-files t))'
                f'(find-file "{self.file}") (search-forward "two") (replace-match "three")'
                '(save-buffer))')
        done = self.run_program("emacs", "-Q", "--batch", "--eval", edit)
        self.assertNotRegex(done.stderr, "(?i)warning|error|cannot")
        self.assertEqual((self.disk / "NOTES.TXT~").read_bytes(), OLD)
        self.assert_saved()

    def test_sed(self):
        self.quietly("sed", "-i", "s/two/three/", self.file)
        self.assert_saved()

    def test_gio_copy(self):
        self.quietly("gio", "copy", self.source, self.file)
        self.assert_saved()

    def test_gio_save(self):
        self.quietly("gio", "save", self.file, stdin=NEW.decode())
        self.assert_saved()

    def test_cp(self):
        self.quietly("cp", self.source, self.disk)
        self.assert_saved()

    def test_cp_archive(self):
        self.quietly("cp", "-a", self.source, self.disk)
        self.assert_saved_with_its_date()

    def test_mv_out_and_in(self):
        self.quietly("mv", self.file, self.folder / "out")
        self.assertEqual((self.folder / "out").read_bytes(), OLD)
        self.assertEqual(os.listdir(self.disk), [])
        self.quietly("mv", self.source, self.disk)
        self.assert_saved_with_its_date()

    def test_tar(self):
        member = tarfile.TarInfo("./NOTES.TXT")
        member.size, member.mtime, member.uid = len(NEW), LONG_AGO, 1234
        with tarfile.open(self.folder / "a.tar", "w") as archive, self.source.open("rb") as data:
            archive.add(self.folder, ".", recursive=False)
            archive.addfile(member, data)
        self.quietly("tar", "xf", self.folder / "a.tar", "-C", self.disk)
        self.assert_saved_with_its_date()

    def test_patch(self):
        change = "--- NOTES.TXT\n+++ NOTES.TXT\n@@ -1,2 +1,2 @@\n one\n-two\n+three\n"
        self.quietly("patch", "-p0", stdin=change, cwd=self.disk)
        self.assertEqual(os.listdir(self.disk), ["NOTES.TXT"])
        self.assert_saved()

    def test_shell_redirection_touch_and_truncate(self):
        done = self.shell("echo more >> notes.txt && echo new > NEW && touch EMPTY NOTES.TXT && "
                          "cp NEW LONG && truncate -s 300 LONG && cp NEW CUT && truncate -s 2 CUT")
        self.assertEqual(done.stderr, "")
        self.assert_disk_holds({"NOTES.TXT": OLD + b"more\n", "NEW": b"new\n", "EMPTY": b"",
                                "LONG": b"new\n" + bytes(296), "CUT": b"ne"})

    def test_write_at_an_offset(self):
        with self.file.open("r+b", buffering=0) as file:
            os.pwrite(file.fileno(), b"ONE", 0)
            os.pwrite(file.fileno(), b"far", 5000)
        self.assert_saved(b"ONE\ntwo\n".ljust(5000, b"\0") + b"far")

    def test_mmap_after_the_file_is_closed(self):
        with self.file.open("r+b") as file:
            memory = mmap.mmap(file.fileno(), 0)
        memory[:3] = b"ONE"
        memory.close()
        self.assert_saved(b"ONE\ntwo\n")

    def test_a_removed_file_can_still_be_read(self):
        content = random_bytes(20000)
        self.file.write_bytes(content)
        with self.file.open("rb") as file:
            self.file.unlink()
            (self.disk / "OTHER").write_bytes(bytes(20000))
            self.assertEqual(file.read(), content)
        self.assert_disk_holds({"OTHER": bytes(20000)})

    def test_a_kill_in_mid_save_leaves_the_old_content(self):
        file = os.open(self.file, os.O_WRONLY | os.O_TRUNC)
        os.close(os.dup(file))  # as a shell does
        os.write(file, b"half")
        self.run_program("true")  # a child closes its copy
        self.kill_and_remount()
        with self.assertRaises(OSError):
            os.close(file)
        self.assert_saved(OLD)

    def test_a_kill_after_close_keeps_the_new_content(self):
        self.file.write_bytes(NEW)
        (self.disk / "EMPTY").write_bytes(b"")
        self.kill_and_remount()
        self.assert_disk_holds({"NOTES.TXT": NEW, "EMPTY": b""})

    def test_a_kill_between_the_steps_of_a_save_loses_neither_version(self):
        (self.disk / "NOTES.TXT.tmp.1").write_bytes(NEW)
        self.file.rename(self.disk / "NOTES.TXT~")
        self.assertFalse(self.file.exists())
        self.kill_and_remount()
        self.assertEqual((self.disk / "NOTES.TXT~").read_bytes(), OLD)
        (self.disk / "NOTES.TXT.tmp.1").rename(self.disk / "NOTES.TXT")
        self.assert_saved()


class Closing(MountCase):
    def test_a_close_saves_what_a_thread_that_has_ended_wrote(self):
        def write():
            files.append(os.open(self.disk / "A", os.O_WRONLY | os.O_CREAT))
            os.write(files[0], NEW)

        files = []
        thread = threading.Thread(target=write)
        thread.start()
        thread.join()
        wait_until(lambda: not os.path.exists(f"/proc/self/task/{thread.native_id}"), "its end")
        self.addCleanup(os.close, os.dup(files[0]))  # so that no release does the saving
        os.close(files[0])
        self.assertEqual(self.get_files(self.image), {"A": NEW})

    def test_what_could_not_be_committed_is_kept_in_the_state_folder(self):
        with self.assertRaises(OSError), (self.disk / "A").open("wb", buffering=0) as file:
            file.write(NEW)
            self.image.write_bytes(b"")
        [kept] = self.folder.glob("state/vintagefs/*/unsaved-A")
        self.assertEqual(kept.read_bytes(), NEW)
        self.assertIn(f"kept as {kept}", self.daemon.log())


class SavingByRename(MountCase):
    family = "ldos"

    def test_attributes_outlast_the_save(self):
        file = self.disk / "NOTES.TXT"
        file.write_bytes(OLD)
        plain = attributes_of(file)
        os.setxattr(file, "user.vintagefs.record_length", b"80")
        marked = attributes_of(file)
        self.assertNotEqual(marked, plain)
        file.rename(self.disk / "NOTES.TXT~")
        file.write_bytes(OLD)
        self.quietly("sed", "-i", "s/two/three/", file)
        self.assert_disk_holds({"NOTES.TXT": NEW})
        self.assertEqual(attributes_of(self.disk / "NOTES.TXT"), marked)

    def test_a_scratch_file_keeps_a_date_that_was_set_after_its_close(self):
        scratch = self.disk / ".notes"
        scratch.write_bytes(OLD)
        os.utime(scratch, (LONG_AGO, LONG_AGO))
        self.remount()
        scratch = self.disk / ".notes"
        self.assertEqual((scratch.stat().st_mtime, scratch.read_bytes()), (LONG_AGO, OLD))

    def test_a_file_renamed_to_a_scratch_name_leaves_the_disk_and_is_reported(self):
        (self.disk / "NOTES.TXT").write_bytes(OLD)
        (self.disk / "NOTES.TXT").rename(self.disk / "NOTES.TXT~")
        self.put_files(self.image, {"OTHER": bytes(128)})  # waits for the claim
        self.assertEqual(list(self.get_files(self.image)), ["OTHER"])
        daemon = self.daemon
        self.remount()
        self.assertRegex(daemon.log(), "scratch file NOTES.TXT~ .* kept in .*/state/vintagefs/")
        self.assertEqual((self.disk / "NOTES.TXT~").read_bytes(), OLD)
