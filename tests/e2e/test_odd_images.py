"""Images as people really have them give the same files as a clean one, or name the cause."""
import dataclasses
import itertools

from harness import FAMILIES, Case, files_in, random_bytes
from tracks import (BAD_CRC, GOOD, Track, dump, encode, filler, find_sector, read_tracks,
                    with_second_side)

FILES = {"FIRST.DAT": random_bytes(128 * 150, 1), "SECOND.DAT": random_bytes(128 * 3, 2)}
FORTY_TRACK_FORMATS = ("ldos", "cpm86-ibm-160")
OTHER_ONE_SIDED_FORMATS = ("ldos-35-sssd", "ldos-m1-40-ssdd", "mos80", "compupro-ss-1024", "86dos",
                           "86dos-8in-ssdd", "pcdos-160")


class OddImages(Case):
    def filled(self, format_name, extension):
        image = self.mkfs(format_name, f"{format_name}.{extension}")
        self.put_files(image, FILES)
        return image

    def odd(self, content, name="odd.dsk"):
        (self.folder / name).write_bytes(content)
        return self.folder / name

    def assert_usable(self, content):
        """It gives the files, and takes another."""
        image = self.odd(content)
        self.assertEqual(self.get_files(image), FILES)
        added = {"THIRD.DAT": random_bytes(128 * 100, 3)}
        self.put_files(image, added)
        self.assertEqual(self.get_files(image), FILES | added)

    def assert_refused(self, content, cause):
        done = self.run_program("vintage-disk", "get", self.odd(content), self.folder, status=1)
        self.assertRegex(done.stderr, rf"\A.*odd\.dsk.*{cause}.*\n\Z")

    def assert_first_file_lost(self, content):
        out = self.folder / "out"
        out.mkdir(exist_ok=True)
        done = self.run_program("vintage-disk", "get", self.odd(content), out, status=1)
        self.assertIn("FIRST.DAT", done.stderr)
        self.assertEqual(files_in(out), {"SECOND.DAT": FILES["SECOND.DAT"]})

    def each(self, formats, extension):
        return [self.filled(name, extension) for name in formats]

    def test_the_name_does_not_matter(self):
        content = self.filled("ldos", "dmk").read_bytes()
        for name in ("disk.IMD", "no extension", "día 1, copy.jv1"):
            self.assertEqual(self.get_files(self.odd(content, name)), FILES)

    def test_a_raw_dump_short_of_its_unused_tracks(self):
        for image in self.each(FAMILIES, "img"):
            with self.subTest(image.name):
                content = image.read_bytes()
                self.assert_usable(content[:len(content) * 7 // 8 // 128 * 128])

    def test_a_raw_dump_grows_to_take_a_file(self):
        for image in self.each(("mos80", "cpm86", "86dos"), "img"):
            with self.subTest(image.name):
                content = image.read_bytes()
                end = max(content.find(data[-128:]) for data in FILES.values())
                self.assert_usable(content[:end + 8192])

    def test_growing_never_turns_a_lost_tail_into_data(self):
        long = random_bytes(128 * 800, 4)  # it reaches past a directory in mid-disk
        for image in self.each(FAMILIES, "img"):
            with self.subTest(image.name):
                self.put_files(image, {"LONG.DAT": long})
                content = image.read_bytes()
                last = max(content.find(long[at:at + 128]) for at in range(0, len(long), 128))
                odd = self.odd(content[:last])
                self.run_program("vintage-disk", "put", odd, self.odd(long[:50000], "NEW"),
                                 status=None)
                done = self.run_program("vintage-disk", "get", odd, self.folder, "LONG.DAT",
                                        status=1)
                self.assertIn("LONG.DAT", done.stderr)

    def test_a_padded_raw_dump(self):
        for image in self.each(FAMILIES, "img"):
            for padding in (b"\x1a" * 77, bytes(5888), b"\xe5" * 16384):
                with self.subTest(image.name, padding=len(padding)):
                    self.assert_usable(image.read_bytes() + padding)

    def test_a_dmk_one_track_short(self):
        for image in self.each(FAMILIES, "dmk"):
            with self.subTest(image.name):
                content = image.read_bytes()
                self.assert_usable(content[:-int.from_bytes(content[2:4], "little")])

    def test_forty_tracks_dumped_at_eighty(self):
        for image in self.each(FORTY_TRACK_FORMATS, "imd"):
            for between in ((0,), (0, 1)):
                with self.subTest(image.name, between=between):
                    self.assert_usable(encode(
                        dataclasses.replace(track, cylinder=2 * track.cylinder + extra,
                                            named_cylinder=track.cylinder)
                        for track in read_tracks(image) for extra in between))

    def test_a_raw_dump_with_every_track_twice(self):
        for image in self.each(FORTY_TRACK_FORMATS, "img"):
            with self.subTest(image.name):
                content = image.read_bytes()
                size = len(content) // 40
                self.assert_usable(b"".join(content[start:start + size] * 2
                                            for start in range(0, len(content), size)))

    def test_an_empty_blank_or_junk_second_side(self):
        for image in self.each((*FORTY_TRACK_FORMATS, *OTHER_ONE_SIDED_FORMATS), "imd"):
            tracks = read_tracks(image)
            with self.subTest(image.name, side="empty"):
                self.assert_usable(encode(
                    tracks + [dataclasses.replace(t, head=1, sectors=[]) for t in tracks]))
            for fill, container in itertools.product((filler, random_bytes), (encode, dump)):
                with self.subTest(image.name, side=fill.__name__, container=container.__name__):
                    self.assert_usable(container(with_second_side(tracks, fill)))

    def test_a_second_side_after_the_first(self):
        content = self.filled("pcdos-160", "img").read_bytes()
        self.assert_usable(content + random_bytes(len(content)))

    def test_a_second_side_that_could_lie_either_way_is_named(self):
        image = self.filled("pcdos-160", "imd")
        self.put_files(image, {"FULL.DAT": random_bytes(512 * 274)})
        content = dump(with_second_side(read_tracks(image), random_bytes))
        self.assert_refused(content, "second side")
        self.assertEqual(self.get_files(self.odd(content), "--format", "pcdos-160"),
                         self.get_files(image))

    def test_convert_does_not_drop_a_raw_second_side(self):
        tracks = with_second_side(read_tracks(self.filled("mos80", "imd")), random_bytes)
        done = self.run_program("vintage-disk", "convert", self.odd(dump(tracks)), "new.imd",
                                status=1)
        self.assertIn("would lose", done.stderr)

    def test_a_second_side_does_not_hand_a_disk_to_the_systems_diskdefs(self):
        image = self.mkfs("cpm86-ibm-160", "small.imd")
        self.put_files(image, {"SMALL.DAT": FILES["SECOND.DAT"]})
        content = encode(with_second_side(read_tracks(image), filler))
        done = self.run_program("vintage-disk", "get", self.odd(content), "out", status=None)
        self.assertEqual(files_in(self.folder / "out"),
                         {} if "fits both" in done.stderr else self.get_files(image))

    def test_extra_tracks(self):
        for image in self.each(FAMILIES, "imd"):
            tracks = read_tracks(image)
            last = tracks[-1]
            for sectors in ([], last.sectors):
                with self.subTest(image.name, formatted=bool(sectors)):
                    self.assert_usable(encode(tracks + [
                        dataclasses.replace(last, cylinder=last.cylinder + n, sectors=sectors)
                        for n in (1, 2, 3)]))

    def test_sectors_that_were_read_twice(self):
        for image in self.each(FAMILIES, "imd"):
            with self.subTest(image.name):
                tracks = read_tracks(image)
                for track in tracks:
                    number, _, data = track.sectors[1]
                    track.sectors += [track.sectors[0], (number, BAD_CRC, bytes(len(data)))]
                self.assert_usable(encode(tracks))

    def test_a_lost_sector_costs_only_its_file(self):
        for image in self.each(FAMILIES, "imd"):
            tracks = read_tracks(image)
            track, index = find_sector(tracks, FILES["FIRST.DAT"][5120:5248])
            number, _, data = sound = track.sectors.pop(index)
            others = track.sectors
            damages = {"missing": [], "no data": [(number, 0, b"")],
                       "bad CRC": [(number, BAD_CRC, data)],
                       "copies differ": [sound, (number, GOOD, data[::-1])]}
            for name, sectors in damages.items():
                with self.subTest(image.name, damage=name):
                    track.sectors = others + sectors
                    self.assert_first_file_lost(encode(tracks))

    def test_a_cut_image_is_read_but_not_written(self):
        for extension in ("imd", "jv3", "hfe", "edsk"):
            with self.subTest(extension):
                image = self.odd(self.filled("mos80", extension).read_bytes()[:-3000])
                self.assertEqual(self.get_files(image), FILES)
                done = self.run_program("vintage-disk", "put", image, self.odd(b"new", "NEW"),
                                        status=1)
                self.assertIn("cut short", done.stderr)

    def test_what_is_no_image_is_named(self):
        content = self.filled("mos80", "img").read_bytes()
        self.assert_refused(b"", "empty")
        self.assert_refused(b"HxC_Stream_Image" + content[16:], "HxC stream")
        self.assert_refused(self.filled("ldos", "imd").read_bytes()[:9000], "cut short")

    def test_a_huge_claim_is_refused(self):
        filled = [(number, 2, b"\xe5") for number in range(255)]
        self.assert_refused(encode(Track(3, n, 0, 6, filled) for n in range(255)), "claims more")
