"""What the tools do with a disk of another maker's skew, and with a format that does not fit."""
from harness import Case, files_in

NEC = "diskdef nec seclen 1024 tracks 154 sectrk 8 blocksize 2048 maxdir 256 boottrk 4 end"
FILES = {f"T{n}.TXT": b"".join(b"line %d of file %d\r\n" % (i * i, n) for i in range(300 * n))
         for n in range(1, 5)}


class Misfit(Case):
    def setUp(self):
        super().setUp()
        (self.folder / "nec.defs").write_text(NEC)
        self.image = self.mkfs("nec", "nec.imd", "--diskdefs", "nec.defs")
        self.put_files(self.image, FILES, "--diskdefs", "nec.defs", "--format", "nec")

    def test_the_refusal_gives_a_definition_that_opens_the_disk(self):
        said = self.run_program("vintage-disk", "list", self.image, status=1).stderr
        (self.folder / "found.defs").write_text(said[said.index("diskdef found"):])
        found = self.get_files(self.image, "--diskdefs", "found.defs", "--format", "found")
        self.assertEqual(found, FILES)

    def test_get_warns_and_fails_but_saves_the_files(self):
        command = ("vintage-disk", "get", "--format", "cpm86", self.image, "out")
        self.assertIn("does not fit", self.run_program(*command, status=1).stderr)
        self.assertEqual(files_in(self.folder / "out").keys(), FILES.keys())
        self.run_program(*command, "--force")
        self.run_program("vintage-disk", "cat", *command[2:5], "T1.TXT", status=1)

    def test_it_is_not_written_repaired_or_called_clean(self):
        before = self.image.read_bytes()
        (self.folder / "A.TXT").write_text("new")
        self.run_program("vintage-disk", "put", "--format", "cpm86", self.image, "A.TXT",
                         status=1)
        checked = self.run_program("fsck.vintagefs", "-y", "--format", "cpm86", self.image,
                                   status=8)
        self.assertNotIn("clean", checked.stdout)
        self.assertEqual(self.image.read_bytes(), before)
