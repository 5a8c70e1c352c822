"""libdsk, which shares no code with us, reads our images, and we read its."""
from harness import Case, random_bytes

FILES = {"BIG.DAT": random_bytes(128 * 700, 1), "SMALL.DAT": random_bytes(128, 2),
         "SAME.DAT": b"x" * 2048}
# Our name and libdsk's for a geometry whose raw form both lay out alike.
FORMATS = (("cpm86-ibm-160", "ibm160"), ("cpm86-ibm-360", "ibm360"))


class Libdsk(Case):
    def filled(self, format_name, name):
        image = self.mkfs(format_name, name)
        self.put_files(image, FILES)
        return image

    def dsktrans(self, geometry, source, source_type, target_type):
        target = source.with_name(f"{source.name}.{target_type}")
        self.run_program("dsktrans", "-format", geometry, "-itype", source_type,
                         "-otype", target_type, source, target)
        return target

    def test_it_reads_what_we_write(self):
        for ours, theirs in FORMATS:
            for container in ("imd", "jv3", "edsk"):
                with self.subTest(format=ours, container=container):
                    image = self.filled(ours, f"{ours}.{container}")
                    expected = image.with_name(f"{image.name}.img")
                    self.run_program("vintage-disk", "convert", image, expected)
                    raw = self.dsktrans(theirs, image, container, "raw")
                    self.assertEqual(raw.read_bytes(), expected.read_bytes())
                    self.assertEqual(self.get_files(raw), FILES)

    def test_we_read_what_it_writes(self):
        for ours, theirs in FORMATS:
            raw = self.filled(ours, f"{ours}.img")
            for container in ("imd", "jv3", "tele", "dsk", "edsk", "copyqm"):
                with self.subTest(format=ours, container=container):
                    image = self.dsktrans(theirs, raw, "raw", container)
                    self.assertEqual(self.get_files(image), FILES)

    def test_it_reads_its_own_images_after_we_write_to_them(self):
        ours, theirs = FORMATS[0]
        raw = self.filled(ours, "disk.img")
        added = {"NEW.DAT": random_bytes(128 * 90, 3)}
        for container in ("imd", "jv3", "dsk", "edsk"):
            with self.subTest(container=container):
                image = self.dsktrans(theirs, raw, "raw", container)
                self.put_files(image, added)
                back = self.dsktrans(theirs, image, container, "raw")
                self.assertEqual(self.get_files(back), FILES | added)
