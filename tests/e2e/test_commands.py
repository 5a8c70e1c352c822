"""The everyday commands of vintage-disk: cat, rm, mv, ls, attrib, dump, and wildcards."""
import json
import os
import pty
import subprocess

from harness import FAMILIES, Case, files_in, needs_corpus

FILES = {"A.TXT": b"a" * 128, "B.TXT": b"b" * 128, "C.BIN": b"c" * 128, "BARE": b"d" * 128}


class CommandsTest(Case):
    def setUp(self):
        super().setUp()
        self.image = self.filled("cpm86")

    def filled(self, family):
        image = self.mkfs(family, f"{family}.imd", "--force")
        self.put_files(image, FILES)
        return image

    def disk(self, *arguments, **details):
        return self.run_program("vintage-disk", *arguments, **details)

    def names(self, *arguments):
        return sorted(line.split()[0] for line in self.disk("ls", *arguments).stdout.splitlines())

    def test_cat_mv_and_rm_on_every_family(self):
        for family in FAMILIES:
            image = self.filled(family)
            self.assertEqual(self.disk("cat", image, "b.txt", "A.TXT", "b.*").stdout,
                             "b" * 128 + "a" * 128 + "b" * 128)
            self.disk("mv", image, "c.bin", "new.dat")
            self.disk("rm", image, "*.txt", "A.TXT")
            self.assertEqual(self.get_files(image), {"NEW.DAT": b"c" * 128, "BARE": b"d" * 128})

    def test_another_user_is_never_taken_for_user_0(self):
        before = self.image.read_bytes()
        for command, *words in (["rm"], ["cat"], ["mv", "Z"], ["attrib", "read_only=1"]):
            done = self.disk(command, "--user", 3, self.image, "A.TXT", *words, status=2)
            self.assertIn("3/NAME", done.stderr)
        self.assertEqual(self.image.read_bytes(), before)

    def test_ls_takes_a_name_that_the_host_has_too(self):
        self.disk("get", self.image, ".")
        self.assertEqual(self.names(self.image, "A.TXT", "BARE"), ["A.TXT", "BARE"])
        self.put_files(self.image, {"86DOS.IMD": b"x"})
        self.assertIn("86dos.imd:", self.disk("ls", self.image, self.filled("86dos").name).stdout)

    def test_wildcards(self):
        self.put_files(self.image, {"U.TXT": b"u"}, "--user", 2)
        self.assertEqual(self.names(self.image, "*.*"), sorted(FILES))
        self.assertEqual(self.names(self.image, "?.txt"), ["A.TXT", "B.TXT"])
        self.assertEqual(self.names(self.image, "*/*"), ["2/U.TXT"])
        self.disk("get", self.image, "out", "[bc].*")
        self.assertEqual(sorted(files_in(self.folder / "out")), ["B.TXT", "C.BIN"])
        self.assertIn("no such file", self.disk("cat", self.image, "*.BAS", status=1).stderr)

    @needs_corpus
    def test_a_star_spares_the_boot_area(self):
        image = self.real_disk("dos86/86dos-1.00.imd")
        self.disk("rm", image, "*")
        self.assertEqual(self.names(image), [".boot"])

    def test_rm_removes_all_or_none(self):
        self.disk("attrib", self.image, "B.TXT", "read_only=1")
        for names, cause in ((["A.TXT", "NONE"], "no such file"), (["*.TXT"], "write-protected")):
            self.assertIn(cause, self.disk("rm", self.image, *names, status=1).stderr)
            self.assertEqual(self.get_files(self.image), FILES)
        self.disk("rm", "--force", self.image, "*.TXT")
        self.assertEqual(self.names(self.image), ["BARE", "C.BIN"])

    def test_mv_replaces_only_by_force(self):
        self.assertIn("--force", self.disk("mv", self.image, "A.TXT", "b.txt", status=1).stderr)
        self.assertIn("too long", self.disk("mv", self.image, "A.TXT", "A.TEXT", status=1).stderr)
        self.assertEqual(self.get_files(self.image), FILES)
        self.disk("mv", "--force", self.image, "A.TXT", "b.txt")
        self.assertEqual(self.get_files(self.image)["B.TXT"], FILES["A.TXT"])

    def test_put_under_another_name(self):
        (self.folder / "a long name.text").write_text("long")
        self.disk("put", "--as", "short.txt", self.image, "a long name.text")
        self.disk("put", "--as", "piped", self.image, "-", stdin="pipe")
        self.assertEqual(self.disk("cat", self.image, "SHORT.TXT", "PIPED").stdout, "longpipe")
        self.disk("put", "--as", "X", self.image, "a long name.text", "other", status=2)

    def test_put_says_what_the_guest_may_not_show(self):
        (self.folder / "Q.TXT").write_text("it\u2019s\n")
        self.assertIn("may not show", self.disk("put", "--text", self.image, "Q.TXT").stderr)
        self.assertEqual(self.get_files(self.image)["Q.TXT"], "it\u2019s\r\n\x1a".encode())

    def test_attributes(self):
        self.disk("attrib", self.image, "*.TXT", "system=1", "read_only=1")
        lines = self.disk("attrib", self.image, "*").stdout.splitlines()
        marked = [line.split()[0] for line in lines if " system=1" in line and "only=1" in line]
        self.assertEqual(marked, ["A.TXT", "B.TXT"])
        self.disk("attrib", self.image, "label=WORK")
        self.assertIn("label=WORK\n", self.disk("attrib", self.image).stdout)
        disk = json.loads(self.disk("attrib", "--json", self.image).stdout)
        self.assertEqual(disk["label"], "WORK")
        file, = json.loads(self.disk("attrib", "--json", self.image, "A.TXT").stdout)
        self.assertEqual((file["read_only"], file["attributes"]["system"]), (True, "1"))
        before = self.image.read_bytes()
        self.disk("attrib", self.image, "C.BIN", "system=1", "nonsense=1", status=1)
        self.assertEqual(self.image.read_bytes(), before)
        self.disk("attrib", self.filled("86dos0-8in-sssd"), "BARE", "read_only=1", status=1)

    def test_attributes_of_a_partition(self):
        image = self.mkfs("ldos-hard-by-head", "hard.hdv")
        self.disk("attrib", image, "2", "label=GAMES")
        self.assertIn("label=GAMES\n", self.disk("attrib", image, "2/").stdout)
        other = json.loads(self.disk("attrib", "--json", image, "1").stdout)
        self.assertEqual(other["label"], "HARD1")
        before = image.read_bytes()
        for words in ([], ["label=X"]):
            self.assertIn("name a partition", self.disk("attrib", image, *words, status=1).stderr)
        self.disk("attrib", image, "4", "label=X", status=1)
        self.assertEqual(image.read_bytes(), before)

    def test_dump_shows_the_sectors(self):
        image = self.mkfs("mos80", "raw.img")
        self.put_files(image, FILES)
        lines = self.disk("dump", image).stdout.splitlines()
        shown = b"".join(bytes.fromhex(line[6:55]) for line in lines if "cylinder" not in line)
        self.assertEqual(shown, image.read_bytes())
        one = self.disk("dump", image, 2, 0, 1).stdout
        self.assertRegex(one, r"^cylinder 2, head 0, sector 1: 128 bytes.*\n0000 ")
        self.assertEqual(one.count("\n"), 9)
        self.disk("dump", image, 2, 1, status=1)
        self.disk("dump", image, "two", status=2)

    def test_several_images(self):
        other = self.filled("ldos")
        (self.folder / "junk").write_text("no disk")
        done = self.disk("list", self.image, "junk", other, "*.BIN", status=1)
        self.assertEqual([line.split()[0] for line in done.stdout.splitlines() if line],
                         [f"{self.image}:", "C.BIN", f"{other}:", "C.BIN"])
        self.assertIn("junk", done.stderr)
        rows = json.loads(self.disk("list", "--json", self.image, other).stdout)
        self.assertEqual([(row["image"], len(row["files"])) for row in rows],
                         [(str(self.image), 4), (str(other), 4)])
        rows = json.loads(self.disk("info", "--json", self.image, "junk", other, status=1).stdout)
        self.assertEqual([row["image"] for row in rows], [str(self.image), str(other)])
        done = self.run_program("fsck.vintagefs", self.image, "junk", other, status=8)
        self.assertEqual(done.stdout.count(": clean"), 2)

    def test_progress_is_shown_on_a_terminal_only(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        command = ["fsck.vintagefs", self.image, self.image]
        subprocess.run(command, env=self.environment, stdout=subprocess.DEVNULL, stderr=theirs,
                       check=True)
        os.close(theirs)
        self.assertIn(b"2 of 2", os.read(ours, 4096))
        self.assertEqual(self.run_program(*command).stderr, "")

    def test_get_into_a_folder_named_like_a_file_says_what_was_meant(self):
        for folder in ("A.TXT", "-"):
            self.assertIn("vintage-disk cat", self.disk("get", self.image, folder).stderr)
            self.assertEqual(files_in(self.folder / folder), FILES)
        self.assertEqual(self.disk("get", self.image, "out").stderr, "")

    @needs_corpus
    def test_cat_cleans_what_wordstar_wrote(self):
        image = self.real_disk("mos80/mos80-234-wordstar-vt52.dsk")
        stored = self.get_files(image)["WW13"].split(b"\x1a")[0]
        shown = self.disk("cat", "--text", image, "WW13").stdout
        self.assertGreater(max(stored), 0x7F)
        self.assertRegex(shown, r"^[ -~\t\f\n]+$")
        self.assertEqual([c for c in shown if c.isalnum()],
                         [chr(b & 0x7F) for b in stored if chr(b & 0x7F).isalnum()])
