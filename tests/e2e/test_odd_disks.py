"""Oddities of real disks, planted without the library: each is read exactly and stays writable."""
from harness import Case, files_in, needs_corpus, patch, random_bytes
from tracks import dump, encode, filler, read_tracks, with_second_side

STANDARD_SIZE, STANDARD_TRACK = 256256, 26 * 128
STANDARD_DIRECTORY = 2 * STANDARD_TRACK
DATA = random_bytes(256)


def replace_once(image, old, new):
    patch(image, image.read_bytes().index(old), new)


class OddDisks(Case):
    def image_of(self, content, name="odd.dsk"):
        (self.folder / name).write_bytes(content)
        return self.folder / name

    def convert(self, image, name):
        self.run_program("vintage-disk", "convert", image, name)
        return self.folder / name

    def assert_usable(self, image, files):
        """It has these files and no flaw, and takes another."""
        self.assertEqual(self.get_files(image), files)
        self.run_program("fsck.vintagefs", image)
        self.put_files(image, {"ADDED.DAT": DATA})
        self.assertEqual(self.get_files(image), files | {"ADDED.DAT": DATA})

    def test_a_disk_that_holds_only_its_label(self):
        layout = bytes([8, 0, 0, 16, 0, 1]).ljust(20, b"\0")
        for tail in (b"\0\0\0", b"\x01\x02\x53"):  # no password; a CDOS date
            with self.subTest(tail):
                image = self.image_of(filler(STANDARD_SIZE))
                patch(image, STANDARD_DIRECTORY, b"\x81WORK    " + tail + layout)
                self.assertEqual(self.info(image)["label"], "WORK")
                self.assert_usable(image, {})

    def test_a_blank_disk_that_ends_with_its_directory(self):
        for size, name in ((3 * STANDARD_TRACK, "mos80-ss"), (2 * 4096, "cpm86-ibm-160")):
            with self.subTest(name):
                image = self.image_of(filler(size))
                self.assertEqual(self.info(image)["format"], name)
                self.assert_usable(image, {})

    def test_an_entry_of_two_extents_is_not_read_as_a_hole(self):
        image = self.mkfs("compupro-ss-256")
        self.put_files(image, {"WIDE.DAT": DATA, "OTHER.DAT": DATA})
        name = b"WIDE    DAT"
        replace_once(image, name, name + bytes([1, 0, 0, 16, *range(10, 19)]))
        done = self.run_program("vintage-disk", "get", image, "out", status=1)
        self.assertIn("WIDE.DAT", done.stderr)
        self.assertEqual(files_in(self.folder / "out"), {"OTHER.DAT": DATA})

    def test_small_letters_are_listed_as_capitals(self):
        image = self.mkfs("mos80")
        self.put_files(image, {"GAME.BAS": DATA})
        replace_once(image, b"GAME    BAS", b"game    bas")
        with self.mount(image) as folder:
            self.assertEqual(files_in(folder), {"GAME.BAS": DATA})
            (folder / "game.bas").write_bytes(DATA * 2)
        self.assertIn(b"\0game    bas", image.read_bytes())
        self.assert_usable(image, {"GAME.BAS": DATA * 2})

    def test_small_letters_are_escaped_beside_their_capitals(self):
        image = self.mkfs("mos80")
        files = {"%61.B": DATA, "A.B": DATA * 2}
        self.put_files(image, files)
        self.assertIn(b"\0a       B  ", image.read_bytes())
        self.assert_usable(image, files)

    def test_a_file_that_is_named_like_a_user(self):
        image = self.mkfs("cpm86")
        self.put_files(image, {"3": DATA})
        self.put_files(image, {"A": DATA}, "--user", "3")
        self.assertEqual(self.get_files(image), {"%33": DATA, "3/A": DATA})

    def test_convert_does_not_guess_between_geometries(self):
        image = self.image_of(random_bytes(184320))  # 18 sectors of 256 bytes, or 36 of 128
        done = self.run_program("vintage-disk", "convert", image, "new.imd", status=1)
        self.assertIn("--format=", done.stderr)
        self.convert(self.image_of(random_bytes(STANDARD_SIZE)), "new.imd")

    def test_a_mount_keeps_its_reading_of_a_second_side(self):
        image = self.mkfs("pcdos-160")
        self.put_files(image, {"A.DAT": random_bytes(20000)})
        side = random_bytes(image.stat().st_size)
        patch(image, len(side), side)
        with self.mount(image) as folder:
            patch(image, 40000, side[40000:])  # the free clusters no longer tell
            (folder / "B.DAT").write_bytes(DATA)
            self.assertEqual(files_in(folder), {"A.DAT": random_bytes(20000), "B.DAT": DATA})

    def test_an_empty_ldos_disk_takes_the_directory_cylinder_of_its_boot_area(self):
        boot = (b"\x00\xfe\x28" + DATA[3:]) * 2
        for name, cylinder in (("disk.dmk", 40), ("disk.jv1", 17)):
            with self.subTest(name):
                image = self.mkfs("ldos-80-sssd", name)
                free = self.info(image)["free_blocks"]
                self.put_files(image, {".boot": boot})
                files = self.get_files(image)
                self.assertEqual(files[".boot"][2], cylinder)
                self.assertEqual(self.info(image)["free_blocks"], free)
                self.assert_usable(image, files)

    @needs_corpus
    def test_ldos_with_files_on_track_0_and_an_unused_second_side(self):
        image = self.real_disk("ldos/ldos531-m3.jv3")
        tracks = with_second_side(read_tracks(self.convert(image, "plain.imd")), filler)
        for container in (encode, dump):
            with self.subTest(container.__name__):
                odd = self.image_of(container(tracks))
                self.assertEqual(self.info(odd)["format"], "ldos-40-ssdd")
                self.assertEqual(self.get_files(odd), self.get_files(image))

    @needs_corpus
    def test_a_protected_two_sided_dmk_that_is_a_track_short(self):
        image = self.real_disk("ldos/lsdos631-m4-work.jv3")
        tracks = with_second_side(read_tracks(self.convert(image, "plain.imd")), filler)
        content = self.convert(self.image_of(encode(tracks)), "whole.dmk").read_bytes()
        odd = self.image_of(b"\xff" + content[1:-int.from_bytes(content[2:4], "little")])
        self.assertEqual(self.get_files(odd), self.get_files(image))
        self.assertIn("write-protect", self.info(odd)["read_only_reason"])
        self.run_program("fsck.vintagefs", odd)

    @needs_corpus
    def test_single_density_ldos_goes_through_every_container(self):
        first = image = self.real_disk("ldos/ldos531-m1.jv1")
        for extension in ("jv3", "hfe", "dmk", "imd", "jv1"):
            image = self.convert(image, f"next.{extension}")
        self.assertEqual(image.read_bytes(), first.read_bytes())

    @needs_corpus
    def test_trsdos_2_keeps_the_mark_that_it_needs(self):
        image = self.real_disk("ldos/ldos531-m1.jv1")
        patch(image, 17 * 2560 + 0xCB, b"\x21")  # the version in the GAT
        done = self.run_program("vintage-disk", "convert", self.convert(image, "marked.dmk"),
                                "new.imd", status=1)
        self.assertIn("FA", done.stderr)
