"""An archive that holds one image, or a pipe, opens as that image and is never written."""
import bz2
import errno
import gzip
import io
import json
import lzma
import struct
import zipfile

from harness import Case, files_in, random_bytes

FILES = {"BIG.DAT": random_bytes(128 * 200, 1), "SMALL.DAT": random_bytes(128, 2)}
README = b"This disk was imaged in 1999.\r\n" * 40
MIB = 1024 * 1024


def zip_of(members, method=zipfile.ZIP_DEFLATED):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", method) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return archive.getvalue()


def lha_of(members):
    """Stored members with level 0 headers."""
    archive = b""
    for name, content in members.items():
        crc = 0
        for byte in content:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ (crc & 1) * 0xA001
        header = (b"-lh0-" + struct.pack("<IIIBBB", len(content), len(content), 0x210000, 0x20, 0,
                                         len(name)) + name.encode() + struct.pack("<H", crc))
        archive += bytes([len(header), sum(header) & 0xFF]) + header + content
    return archive + b"\0"


class Archives(Case):
    def setUp(self):
        super().setUp()
        self.image = self.mkfs("pcdos-160")
        self.put_files(self.image, FILES)
        self.content = self.image.read_bytes()
        self.members = {"README.TXT": README, "disk.img": self.content, "scan.jpg":
                        random_bytes(70000)}

    def saved(self, content):
        path = self.folder / "packed"
        path.write_bytes(content)
        return path

    def bsdtar(self, *flags):
        for name, content in self.members.items():
            (self.folder / name).write_bytes(content)
        self.run_program("bsdtar", *flags, "-cf", "made", *self.members)
        return (self.folder / "made").read_bytes()

    def every_kind(self):
        half = len(self.content) // 2
        return {"gzip": gzip.compress(self.content), "xz": lzma.compress(self.content),
                "gzip in two parts": gzip.compress(self.content[:half]) +
                gzip.compress(self.content[half:]),
                "bzip2": bz2.compress(self.content), "zip": zip_of(self.members),
                "stored zip": zip_of({"disk.img": self.content}, zipfile.ZIP_STORED),
                "LHA": lha_of({"README": README, "DISK.IMG": self.content}),
                "7-Zip": self.bsdtar("--format", "7zip"), "tar": self.bsdtar(),
                "tar.gz": self.bsdtar("-z"), "tar.xz": self.bsdtar("-J"),
                "old tar": self.bsdtar("--format", "v7"),
                "old tar.gz": self.bsdtar("--format", "v7", "-z"),
                "tar.zst": self.bsdtar("--zstd"),
                "gzip in zip": zip_of({"a": README, "disk.gz": gzip.compress(self.content)})}

    def assert_refused(self, content, words):
        done = self.run_program("vintage-disk", "list", self.saved(content), status=1)
        self.assertIn(words, done.stderr)
        self.assertEqual(done.stderr.count("\n"), 1)

    def test_every_kind_opens(self):
        for kind, content in self.every_kind().items():
            with self.subTest(kind):
                self.assertEqual(self.get_files(self.saved(content)), FILES)

    def test_damage_is_never_read_as_files(self):
        for kind, content in self.every_kind().items():
            with self.subTest(kind):
                self.assert_refused(content[:len(content) // 2], "cannot be unpacked")
                if kind not in ("tar", "old tar", "tar.zst"):  # bsdtar gives these no checksum
                    spoilt = bytearray(content)
                    spoilt[len(content) // 8] ^= 4
                    self.assert_refused(spoilt, "cannot be unpacked")

    def test_every_program_takes_it_and_none_writes(self):
        content = zip_of(self.members)
        archive = self.saved(content)
        self.run_program("fsck.vintagefs", "-y", archive)
        done = self.run_program("vintage-disk", "put", "--force", "--format", "pcdos-160", archive,
                                self.image, status=1)
        self.assertIn("in an archive", done.stderr)
        done = self.run_program("vintage-emu", "--timeout", 60, archive,
                                stdin="DIR\nERASE SMALL.DAT\n")
        self.assertRegex(done.stdout, "(?s)SMALL +DAT.*write-protected")
        with self.mount(archive, "force") as folder:
            self.assertEqual(files_in(folder), FILES)
            with self.assert_errno(errno.EROFS):
                (folder / "NEW").write_bytes(b"x")
        self.assertEqual(archive.read_bytes(), content)

    def test_converting_gives_the_image_back(self):
        self.run_program("vintage-disk", "convert", self.image, "disk.imd")
        content = (self.folder / "disk.imd").read_bytes().replace(b"IMD 1.18", b"IMD 1.17")
        self.run_program("vintage-disk", "convert", self.saved(lzma.compress(content)), "out.imd")
        self.assertEqual((self.folder / "out.imd").read_bytes(), content)

    def test_there_must_be_just_one_image(self):
        self.assert_refused(zip_of(self.members | {"b.img": self.content}), "disk.img and b.img")
        self.assert_refused(zip_of({"a": README, "b": README}), "no disk image")
        self.assert_refused(zip_of({}), "no disk image")
        self.assert_refused(gzip.compress(b"HxC_Stream_Image" + README), "HxC stream")

    def test_bombs_are_refused(self):
        zeros = gzip.compress(bytes(16 * MIB))
        self.assert_refused(zeros * 1000, "unpacks to more than")
        self.assert_refused(self.bsdtar("-z") + zeros * 1000, "far more")
        claim = bytearray(zip_of({"disk.img": self.content}))
        for size_field in (22, claim.rindex(b"PK\1\2") + 24):
            struct.pack_into("<I", claim, size_field, 3000 * MIB)
        self.assert_refused(claim, "unpacks to more than")
        nested = self.content
        for _ in range(10):
            nested = gzip.compress(nested)
        self.assert_refused(nested, "unpack it")

    def test_libarchive_is_needed_only_for_archives(self):
        (self.folder / "libarchive.so.13").write_text("broken")
        self.environment["LD_LIBRARY_PATH"] = str(self.folder)
        self.assertEqual(self.get_files(self.image), FILES)
        self.assert_refused(gzip.compress(self.content), "install the package libarchive13")

    def test_info_does_not_complain_of_an_image_that_is_no_file(self):
        self.saved(gzip.compress(self.content))
        for command in ("cat disk.img | vintage-disk info -", "vintage-disk info --json packed"):
            with self.subTest(command):
                self.assertEqual(self.run_program("bash", "-c", command).stderr, "")

    def test_an_image_may_be_piped(self):
        self.saved(lzma.compress(self.content))
        for number, command in enumerate(("cat disk.img | vintage-disk get - $0",
                                          "vintage-disk get - $0 < disk.img",
                                          "cat packed | vintage-disk get /dev/stdin $0",
                                          "vintage-disk get <(cat disk.img) $0")):
            with self.subTest(command):
                self.run_program("bash", "-c", command, f"out{number}")
                self.assertEqual(files_in(self.folder / f"out{number}"), FILES)
        done = self.run_program("bash", "-c", "cat disk.img | vintage-disk info --json -")
        self.assertIn("pipe", json.loads(done.stdout)["read_only_reason"])
        done = self.run_program("bash", "-c", "cat disk.img | vintage-disk put - packed", status=1)
        self.assertIn("pipe", done.stderr)
        done = self.run_program("bash", "-c", "vintage-disk list - < /dev/zero", status=1)
        self.assertIn("larger than", done.stderr)
        done = self.run_program("bash", "-c", "cat disk.img | vintage-disk history -", status=1)
        self.assertIn("no history", done.stderr)
