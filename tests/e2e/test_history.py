"""The history as a user meets it: steps from real programs, undo, and old versions."""
import errno
import json

from harness import FAMILIES, Case, files_in


class History(Case):
    def summary(self, image):
        return [(step["program"], step["added"], step["changed"], step["removed"])
                for step in self.history(image)[1:]]

    def test_each_program_makes_one_step_and_undo_takes_it_back(self):
        (self.folder / "from").mkdir()
        for name in "ABC":
            (self.folder / "from" / name).write_text(f"{name}\n" * 64)
        for family in FAMILIES:
            with self.subTest(family):
                image = self.mkfs(family, f"{family}.imd")
                original = image.read_bytes()
                with self.mount(image) as disk:
                    self.run_program("cp", "from/A", disk / "OLD")
                    self.run_program("rsync", "-r", "--delete", "from/", disk)
                    self.run_program("sed", "-i", "s/B/b/", disk / "B")
                    before = files_in(disk)
                    self.run_program("sh", "-c", "rm *", cwd=disk)
                    self.run_program("vintage-disk", "undo", image)
                    with self.mount(image, "at=1") as old:
                        self.assertEqual(files_in(old), {"OLD": before["A"]})
                        with self.assert_errno(errno.EROFS):
                            (old / "NEW").write_text("refused")
                    self.assertEqual(files_in(disk), before)
                self.assertEqual(self.summary(image), [
                    ("cp", ["OLD"], [], []), ("rsync", ["A", "B", "C"], [], ["OLD"]),
                    ("sed", [], ["B"], []), ("rm", [], [], ["A", "B", "C"]),
                    ("vintage-disk", ["A", "B", "C"], [], [])])
                self.run_program("vintage-disk", "undo", image)
                self.assertEqual(self.get_files(image)["B"], b"B\n" * 64)
                self.run_program("vintage-disk", "undo", "--to", 0, image)
                self.assertEqual(image.read_bytes(), original)

    def test_the_listing_and_old_versions_without_a_mount(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"A": b"one", "B": b"two"})
        first = image.read_bytes()
        self.put_files(image, {"A": b"three", "C": b"four"})
        image = image.rename(self.folder / "renamed.img")
        when = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"
        self.assertRegex(self.run_program("vintage-disk", "history", image).stdout,
                         rf"^ +0  {when}  \(original\)\n +1  {when}  vintage-disk +added A B\n"
                         rf" +2  {when}  vintage-disk +added C; changed A\n$")
        self.assertEqual(self.get_files(image, "--at", 1), {"A": b"one", "B": b"two"})
        self.assertEqual(self.run_program("vintage-disk", "list", "--at=0", image).stdout, "")
        self.run_program("vintage-disk", "convert", "--at", 1, image, "old.img")
        self.assertEqual((self.folder / "old.img").read_bytes(), first)
        self.assertIn("has no step 3",
                      self.run_program("vintage-disk", "list", "--at=3", image, status=1).stderr)
        for wrong in ("undo --at=1", "list --to=1", "undo --to=-1", "undo --to=1.5", "list --at="):
            self.run_program("vintage-disk", *wrong.split(), image, status=2)

    def test_a_disk_that_was_formatted_or_written_over_comes_back(self):
        image = self.mkfs("ldos", "disk.jv3")
        self.put_files(image, {"A": b"precious"})
        precious = image.read_bytes()
        for ruin in (("mkfs.vintagefs", "--force", "-t", "ldos"), ("cp", "/etc/passwd"),
                     ("truncate", "-s", 0)):
            self.run_program(*ruin, image)
            self.run_program("vintage-disk", "undo", image)
            self.assertEqual(image.read_bytes(), precious)
        self.assertEqual([step["kind"] for step in self.history(image)],
                         "original write write undo outside undo outside undo".split())

    def test_a_file_that_takes_the_place_of_the_image_ends_its_history(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"A": b"one"})
        self.mkfs("mos80", "other.img").rename(image)
        done = self.run_program("vintage-disk", "history", image)
        self.assertEqual(done.stdout, "")
        self.assertIn("its history ends there", done.stderr)
        self.run_program("vintage-disk", "undo", image, status=1)

    def test_it_can_be_turned_off_and_erased(self):
        image = self.mkfs("86dos")
        self.run_program("mkfs.vintagefs", "--force", "--no-history", "-t", "mos80", image)
        self.put_files(image, {"A": b"one"}, "--no-history")
        self.run_program("fsck.vintagefs", "-y", "--no-history", image)
        self.run_program("vintage-disk", "convert", "--force", "--no-history",
                         self.mkfs("86dos", "other.img"), image)
        with self.mount(image, "nohistory") as disk:
            (disk / "B").write_text("two")
        self.assertEqual(self.history(image), [])
        self.put_files(image, {"C": b"three"})
        self.assertEqual(len(self.history(image)), 2)
        self.run_program("vintage-disk", "forget", image)
        self.assertEqual(self.history(image), [])
        self.assertEqual(list(self.folder.glob("state/vintagefs/*/history/*")), [])

    def test_a_write_goes_ahead_without_it(self):
        image = self.mkfs("86dos")
        self.environment["XDG_STATE_HOME"] = "/dev/null/none"
        done = self.run_program("vintage-disk", "put", image, "/etc/passwd")
        self.assertRegex(done.stderr, "^[^\n]*cannot keep the history[^\n]*\n$")
        self.assertIn("PASSWD", self.get_files(image))

    def test_damage_is_named(self):
        image = self.mkfs("86dos")
        for name in "ABCD":
            self.put_files(image, {name: name.encode() * 1000})
        [file] = self.folder.glob("state/vintagefs/*/history/steps")
        head, *entries = file.read_bytes().split(b"STEP")
        entries[1:4] = [bytes(len(entry)) for entry in entries[1:4]]
        file.write_bytes(b"STEP".join([head, *entries]))
        done = self.run_program("vintage-disk", "history", "--json", image)
        self.assertEqual([step["step"] for step in json.loads(done.stdout)], [0, 3, 4])
        self.assertIn("steps 1 to 2 are lost", done.stderr)
        self.run_program("vintage-disk", "undo", image)
        self.run_program("vintage-disk", "undo", image, status=1)
        self.assertEqual(sorted(self.get_files(image)), ["A", "B", "C"])
