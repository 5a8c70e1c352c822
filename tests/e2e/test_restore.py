"""A restore gives back what the disk held, however the source and the target were mounted."""
import errno
import itertools
import os
import shutil

from families import LONG_AGO, MountCase, on_every_family
from harness import CORPUS, Case, needs_corpus, random_bytes

COPIERS = {
    "rsync": "rsync -aX {0}/ {1}/",
    "in place": "rsync -aX --inplace {0}/ {1}/",
    "cp": "cp -a {0}/. {1}/",
    "tar": "tar -C {0} --xattrs -c . | tar -C {1} --xattrs --warning=no-timestamp -x",
}


@on_every_family(globals())
class Restore:
    def setUp(self):
        super().setUp()
        line_end, end = (b"\r", b"") if self.family == "ldos" else (b"\r\n", b"\x1a")
        self.text = b"one" + line_end + b"caf\xe9 au lait" + line_end + end
        self.files = {
            "TEXT.TXT": self.text,
            "UNENDED.TXT": (b"fourteen bytes" + line_end).rjust(16, b"x") * 8,
            "UNIX.TXT": b"the disk itself has bare line feeds\n".rjust(128, b"x"),
            "OLDMAC.TXT": b"and this one returns\r".rjust(128, b"x"),
            "BINARY": random_bytes(256),
        }

    def listing(self, image):
        return sorted(self.quietly("vintage-disk", "list", image).splitlines()), \
            self.get_files(image)

    def restored(self, copier, source_options, target_options):
        backup = self.folder / "backup"
        shutil.rmtree(backup, ignore_errors=True)
        backup.mkdir()
        self.remount(source_options)
        self.quietly("bash", "-c", COPIERS[copier].format(self.disk, backup))
        fresh = self.mkfs(self.family, "fresh.imd", "--force")
        with self.mount(fresh, target_options) as target:
            self.quietly("bash", "-c", COPIERS[copier].format(backup, target))
        return fresh

    def test_text_comes_back_whichever_way_each_side_is_mounted(self):
        self.unmount()
        for name, content in self.files.items():
            (self.folder / name).write_bytes(content)
            os.utime(self.folder / name, (LONG_AGO, LONG_AGO))
        self.image = self.mkfs(self.family, "source.imd")
        self.quietly("vintage-disk", "put", self.image, *self.files)
        wanted = self.listing(self.image)
        for case in itertools.product(COPIERS, ("", "text"), ("", "text")):
            with self.subTest(case):
                self.assertEqual(self.listing(self.restored(*case)), wanted)

    def test_protected_files_come_back_and_stay_protected(self):
        (self.disk / "KEPT.TXT").write_bytes(self.files["UNENDED.TXT"])
        (self.disk / "KEPT.TXT").chmod(0o444)
        wanted = self.listing(self.image)
        for copier in COPIERS:
            with self.subTest(copier):
                self.assertEqual(self.listing(self.restored(copier, "text", "")), wanted)

    def test_a_protected_node_can_be_filled_only_once(self):
        os.mknod(self.disk / "A", 0o444)
        (self.disk / "A").write_bytes(b"")
        with self.assert_errno(errno.EACCES):
            (self.disk / "A").write_bytes(b"a")

    def test_a_restore_can_be_repeated(self):
        (self.disk / "NOLINES.TXT").write_bytes(b"abc")
        fresh = self.restored("rsync", "", "text")
        with self.mount(fresh, "text") as target:
            self.quietly("rsync", "-aX", "backup/", target)
        self.assertEqual(self.listing(fresh), self.listing(self.image))

    def test_unmarked_text_goes_by_the_target(self):
        (self.folder / "OLD.TXT").write_bytes(b"one\ncaf\xe9 au lait\n")
        self.remount("text")
        self.quietly("rsync", "-aX", "OLD.TXT", self.disk)
        self.assertTrue(self.get_files(self.image)["OLD.TXT"].startswith(self.text))

    def test_any_editors_text_reads_back_with_line_feeds(self):
        self.remount("text")
        text = "it\u2019s\nhere\n"
        for saved in (text.encode(), text.encode("utf-16"), text.replace("\n", "\r").encode()):
            (self.disk / "A.TXT").write_bytes(saved)
            self.assertEqual((self.disk / "A.TXT").read_bytes(), text.encode())
        self.assertIn("may not show", self.daemon.log())

    def test_marking_old_text_as_exact_is_refused(self):
        self.put_files(self.image, self.files)
        self.remount("text")
        with self.assert_errno(errno.EINVAL):
            os.setxattr(self.disk / "TEXT.TXT", "user.vintagefs.text", b"exact")
        self.assertTrue(self.get_files(self.image)["TEXT.TXT"].startswith(self.text))

    def test_no_date_and_small_letters_are_kept(self):
        self.image = self.mkfs(self.family, "source.imd")
        for name, date in (("%6Cow.BAS", LONG_AGO), ("NODATE", 0)):
            (self.folder / name).write_bytes(random_bytes(128))
            os.utime(self.folder / name, (date, date))
            self.quietly("vintage-disk", "put", self.image, name)
        wanted = self.listing(self.image)
        for copier in COPIERS:
            with self.subTest(copier):
                fresh = self.restored(copier, "", "")
                self.assertEqual(self.listing(fresh), wanted)
                self.quietly("vintage-disk", "get", fresh, "out", "%6COW.BAS")


class Dates(MountCase):
    family = "86dos"

    def test_an_undated_file_that_is_edited_in_the_backup_gets_its_date(self):
        (self.disk / "A").write_bytes(b"a")
        os.utime(self.disk / "A", (0, 0))
        self.quietly("rsync", "-aX", f"{self.disk}/", "backup")
        os.utime(self.folder / "backup/A", (LONG_AGO, LONG_AGO))
        self.quietly("rsync", "-aX", "backup/", self.disk)
        self.assertIn("1985-07-03", self.quietly("vintage-disk", "list", self.image))


class BootSectors(Case):
    CODE = b"\xf3\x31" + random_bytes(250)

    def patched(self, format_name, code):
        image = self.mkfs(format_name, "disk.img", "--force")
        content = bytearray(image.read_bytes())
        content[4:4 + len(code)] = code
        if format_name.startswith("pcdos"):
            for fat in (512, 1024):  # a PC's FORMAT clears the whole sector
                content[fat + 3:fat + 512] = bytes(509)
        image.write_bytes(content)
        return image

    def restore(self, image, format_name):
        with self.mount(image, "ro") as disk:
            self.run_program("rsync", "-aX", "--delete", f"{disk}/", "backup")
        fresh = self.mkfs(format_name, "fresh.img", "--force")
        with self.mount(fresh) as disk:
            self.run_program("rsync", "-aX", "backup/", disk)
        return fresh

    def test_a_disk_with_nothing_but_its_own_boot_sector_is_backed_up(self):
        for format_name in ("ldos-35-sssd", "pcdos-160"):
            fresh = self.restore(self.patched(format_name, self.CODE), format_name)
            self.assertEqual(fresh.read_bytes()[4:256], self.CODE, format_name)

    def test_the_loader_on_a_data_disk_is_left_out(self):
        for format_name, words in (("ldos-35-sssd", b"No system"), ("pcdos-160", b"Non-System")):
            self.assertEqual(self.get_files(self.patched(format_name, self.CODE[:99] + words)), {})

    @needs_corpus
    def test_compaqs_system_boots_from_a_restore(self):
        fresh = self.restore(CORPUS / "cases/disks/compaq-msdos-1.11.img", "pcdos-320")
        said = self.run_program("vintage-emu", fresh, stdin="DIR\n").stdout
        self.assertIn("COMPAQ Personal", said)
