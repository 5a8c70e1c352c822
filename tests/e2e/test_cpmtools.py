"""cpmtools reads the CP/M disks that we write, and we read the ones that it writes."""
import calendar
import os
import tempfile
from pathlib import Path

from harness import Case, files_in, random_bytes

# Our formats in cpmtools' terms: seclen, tracks, sectrk, blocksize, maxdir, boottrk, the rest.
# It knows no first track of another shape, so those disks lose their boot tracks.
FORMATS = {
    "mos80-ss": (128, 77, 26, 1024, 64, 2, "skew 6"),
    "cpm86-8in": (128, 77, 26, 1024, 64, 2, "skew 6"),
    "compupro-ss-128": (128, 77, 26, 1024, 64, 2, "skew 6\nos 3"),
    "compupro-ds-128": (128, 154, 26, 2048, 128, 4, "skew 6\nos 3"),
    "compupro-ss-256": (256, 75, 26, 2048, 128, 0, "skew 9\nos 3\nlogicalextents 1"),
    "compupro-ds-256": (256, 150, 26, 2048, 256, 0, "skew 9\nos 3"),
    "compupro-ss-512": (512, 75, 15, 2048, 128, 0, "skew 4\nos 3"),
    "compupro-ds-512": (512, 150, 15, 2048, 256, 0, "skew 4\nos 3"),
    "compupro-ss-1024": (1024, 75, 8, 2048, 128, 0, "skew 3\nos 3"),
    "compupro-ds-1024": (1024, 150, 8, 2048, 256, 0, "skew 3\nos 3"),
    "rc759": (1024, 154, 8, 2048, 512, 4, "os 3"),
    "cpm86-ibm-160": (512, 40, 8, 1024, 64, 1, "libdsk:format ibm160"),
    "cpm86-ibm-360": (512, 80, 9, 2048, 64, 4, "os 3\nlibdsk:format ibm360"),
    "cpm86-ibm-720": (512, 160, 9, 2048, 256, 4, "os 3\nlibdsk:format pcw720"),
    "cpm86-feat-720": (512, 160, 9, 2048, 256, 2, "libdsk:format ibm720"),
    "cpm86-feat-1200": (512, 160, 15, 4096, 256, 2, "libdsk:format ibm1200"),
    "cpm86-feat-1440": (512, 160, 18, 4096, 256, 2, "libdsk:format ibm1440"),
}
KEYWORDS = ("seclen", "tracks", "sectrk", "blocksize", "maxdir", "boottrk")
FM_TRACK = 26 * 128
SIZES = {"EMPTY": 0, "SHORT.TXT": 5, "RECORD.DAT": 128, "EXTENT.DAT": 16384, "LONG.DAT": 40001}


def definition(name):
    *numbers, rest = FORMATS[name]
    return "\n".join([f"diskdef {name}", *(f"{k} {n}" for k, n in zip(KEYWORDS, numbers)),
                      rest, "end", ""])


def boot_bytes(name):
    """What must be cut from the front of our raw image for cpmtools to read it."""
    seclen, tracks, sectrk, _, _, boottrk, _ = FORMATS[name]
    return 0 if boottrk else FM_TRACK + (tracks // 75 * 2 - 1) * sectrk * seclen


def sample_files(seed, step=1):
    return {name: random_bytes(size - size % step, seed) for name, size in SIZES.items()}


class Cpmtools(Case):
    def cpm_get(self, name, image, *flags):
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            self.run_program("cpmcp", "-f", name, *flags, image, "0:*", folder)
            return {key.upper(): value for key, value in files_in(Path(folder)).items()}

    def cpm_put(self, name, image, files, *flags, user=0):
        for file_name, content in files.items():
            source = self.folder / "source"
            source.write_bytes(content)
            self.run_program("cpmcp", "-f", name, *flags, image, source, f"{user}:{file_name}")

    def exchange(self, name):
        (self.folder / "diskdefs").write_text(definition(name))  # cpmtools looks here first
        ours = sample_files(1, 128 if name == "mos80-ss" else 1)
        if "feat" in name:
            ours["BACK.DAT"] = random_bytes(FORMATS[name][2] * 512 * 80)  # reaches side 1
        image = self.mkfs(name, f"{name}.img")
        self.put_files(image, ours)
        whole = image.read_bytes()
        boot = whole[:boot_bytes(name)]
        image.write_bytes(whole[len(boot):])
        self.run_program("fsck.cpm", "-n", "-f", name, image)
        self.assertEqual(self.cpm_get(name, image), ours)

        theirs = {"THEIRS.DAT": random_bytes(33024 if name == "mos80-ss" else 33001, 2)}
        self.cpm_put(name, image, theirs)
        image.write_bytes(boot + image.read_bytes())
        self.assertEqual(self.get_files(image), ours | theirs)
        self.run_program("fsck.vintagefs", "-n", image)

    def test_each_format_in_both_directions(self):
        for name in FORMATS:
            with self.subTest(name):
                self.exchange(name)

    def test_disks_that_it_makes_need_no_option(self):
        for name in ("ibm-3740", "rc75x", "ibmpc-514ss"):
            with self.subTest(name):
                image = self.folder / f"{name}.img"
                self.run_program("mkfs.cpm", "-f", name, image)
                files = sample_files(3)
                self.cpm_put(name, image, files)
                self.cpm_put(name, image, {"MINE": b"user 5"}, user=5)
                self.assertEqual(self.get_files(image), files | {"5/MINE": b"user 5"})

    def test_formats_of_its_own_diskdefs(self):
        for name in ("kpiv", "apple-do", "nigdos", "osborne4", "pcw", "p112", "cpm86-144feat"):
            with self.subTest(name):
                image = self.mkfs(name, f"{name}.img")
                ours = sample_files(4)
                self.put_files(image, ours, "--format", name)
                self.run_program("fsck.cpm", "-n", "-f", name, image)
                self.assertEqual(self.cpm_get(name, image), ours)
                theirs = {"THEIRS": random_bytes(20001, 5)}
                self.cpm_put(name, image, theirs)
                self.assertEqual(self.get_files(image, "--format", name), ours | theirs)

    def test_its_whole_file_is_accepted_and_one_of_its_formats_is_detected(self):
        image = self.mkfs("apple-do", "apple.img", "--diskdefs", "/etc/cpmtools/diskdefs")
        files = sample_files(6)
        self.cpm_put("apple-do", image, files)
        self.assertEqual(self.get_files(image), files)

    def test_a_320k_disk_without_its_type_has_two_side_orders(self):
        image = self.folder / "disk.img"
        image.write_bytes(b"\xe5" * 327680)
        self.cpm_put("ibmpc-514ds", image, sample_files(7))
        said = self.run_program("vintage-disk", "list", image, status=1).stderr
        self.assertIn("format=ibmpc-514ds", said)
        self.assertIn("format=cpm86-ibm-320", said)

    def test_a_format_with_the_size_of_a_padded_dump_is_not_taken_for_one(self):
        image = self.mkfs("tdos-ds")
        self.put_files(image, {"A": random_bytes(5120)}, "--format", "tdos-ds")
        self.assertEqual(self.get_files(image), {"A": random_bytes(5120)})
        self.assertIn("tdos-ds", self.run_program("vintage-disk", "info", image).stdout)

    def test_dates_and_the_label_agree(self):
        when = calendar.timegm((1985, 6, 15, 12, 34, 0))
        image = self.mkfs("rc759", "disk.img", "-L", "WORK")
        source = self.folder / "OURS"
        source.write_bytes(b"dated")
        os.utime(source, (when, when))
        self.run_program("vintage-disk", "put", image, source)
        self.run_program("fsck.cpm", "-n", "-f", "rc75x", image)
        self.run_program("cpmcp", "-p", "-f", "rc75x", image, "0:OURS", "copy")
        self.assertEqual((self.folder / "copy").stat().st_mtime, when)

        self.run_program("cpmcp", "-p", "-f", "rc75x", image, source, "0:THEIRS")
        self.run_program("vintage-disk", "get", image, self.folder, "THEIRS")
        self.assertEqual((self.folder / "THEIRS").stat().st_mtime, when)
        info = self.info(image)
        self.assertEqual(info["label"], "WORK")
