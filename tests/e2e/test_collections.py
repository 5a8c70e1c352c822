"""A folder or an archive of images mounts as one read-only tree, which rsync backs up."""
import errno
import gzip
import mmap
import os
import shutil
import stat
import tarfile
from pathlib import Path

from emulator import EmulatorCase
from families import LONG_AGO, REAL_DISKS, attributes_of
from harness import FAMILIES, Case, files_in, is_mounted, needs_corpus, patch, random_bytes
from test_archives import zip_of
from test_hosts import with_failing_watches

FILES = {"ONE.DAT": random_bytes(1280, 1), "TWO.DAT": random_bytes(128 * 600, 2), "EMPTY": b""}
README = b"Imaged in 1999.\n" * 30


def described(folder):
    """All that a backup carries."""
    return attributes_of(folder), {
        name: (content, int((folder / name).stat().st_mtime), (folder / name).stat().st_mode,
               attributes_of(folder / name)) for name, content in files_in(folder).items()}


def below(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items()}


class Collecting:
    def setUp(self):
        super().setUp()
        self.disks = self.folder / "disks"
        self.disks.mkdir()
        self.backup = self.folder / "backup"
        self.backup.mkdir()
        self.daemon = None

    def add_disk(self, name, family="cpm86", files=FILES):
        (self.disks / name).parent.mkdir(parents=True, exist_ok=True)
        image = self.mkfs(family, f"disks/{name}")
        self.put_files(image, files)
        return image

    def remount(self, options="", source=None):
        if self.daemon:
            self.assertEqual(self.daemon.unmount(), 0, self.daemon.log())
        self.daemon = self.mount(source or self.disks, options)
        self.all = self.daemon.folder

    def rsync(self, status=0):
        """Returns the names that rsync found anything to do for."""
        done = self.run_program("rsync", "-aXi", "--delete", f"{self.all}/", self.backup,
                                status=status)
        return sorted(line.split(maxsplit=1)[1] for line in done.stdout.splitlines())

    def copied_files(self):
        return [name for name in self.rsync() if not name.endswith("/")]


class Showing(Collecting, Case):
    def test_each_image_is_a_folder_and_all_else_is_as_it_is(self):
        wanted = {"README": README, "nothing": b"", "sub/noise.img": random_bytes(256256)}
        for family in FAMILIES:
            self.add_disk(f"sub/{family}.imd", family)
        wanted["cut.imd"] = (self.disks / "sub/ldos.imd").read_bytes()[:90]
        for name, content in wanted.items():
            (self.disks / name).write_bytes(content)
        for family in FAMILIES:
            wanted |= below(f"sub/{family}.imd", FILES)
        os.setxattr(self.disks / "README", "user.note", b"kept")
        before = described(self.disks)
        self.remount()
        self.assertEqual(files_in(self.all), wanted)
        self.assertEqual(described(self.all)[1]["README"], before[1]["README"])
        self.assertEqual((self.all / "sub/ldos.imd/one.dat").read_bytes(), FILES["ONE.DAT"])
        with self.assert_errno(errno.EROFS):
            (self.all / "sub/ldos.imd/NEW").write_bytes(b"")
        self.assertEqual(described(self.disks), before)

    def test_links_and_pipes_are_not_opened(self):
        self.add_disk("a.img")
        (self.disks / "loop").symlink_to(".")
        (self.disks / "same.img").symlink_to("a.img")
        os.mkfifo(self.disks / "pipe")
        self.remount()
        self.rsync()
        self.assertEqual(os.readlink(self.backup / "loop"), ".")
        self.assertTrue(stat.S_ISFIFO((self.backup / "pipe").stat().st_mode))
        self.assertEqual(files_in(self.all / "same.img"), FILES)

    def test_a_folder_that_becomes_a_link_leads_nowhere(self):
        self.add_disk("sub/a.img")
        (self.folder / "outside").mkdir()
        (self.folder / "outside/other").write_bytes(README)
        self.remount()
        held = os.open(self.all / "sub", os.O_RDONLY)
        self.addCleanup(os.close, held)
        shutil.rmtree(self.disks / "sub")
        (self.disks / "sub").symlink_to(self.folder / "outside")
        with self.assert_errno(errno.ESTALE, errno.ENOENT):
            os.stat("other", dir_fd=held)

    def test_a_listing_opens_no_image(self):
        self.add_disk("a.img")
        self.add_disk("b.img")
        self.remount()
        ledgers = self.folder / "state/vintagefs/collections"
        self.assertEqual(sorted(os.listdir(self.all)), ["a.img", "b.img"])
        self.assertEqual(os.listdir(ledgers), [])
        self.assertTrue((self.all / "a.img").is_dir())
        self.assertEqual(len(os.listdir(ledgers)), 1)

    def test_more_images_than_are_kept_in_memory(self):
        files = {"BIG.DAT": random_bytes(128 * 1700)}
        image = self.add_disk("0.img", "mos80", files)
        for number in range(1, 130):
            os.link(image, self.disks / f"{number}.img")  # so each has to be asked for changes
        self.remount()
        for _ in range(2):
            for number in range(130):
                self.assertEqual(files_in(self.all / f"{number}.img"), files)
        self.assertLess(len(os.listdir(f"/proc/{self.daemon.process.pid}/fd")), 100)

    def test_sparse_and_unreadable_files(self):
        image = self.add_disk("a.img", "ibm-3740", {"HOLES": b"h" * 128, "LOST": b"l" * 128})
        content = bytearray(image.read_bytes())
        content[content.index(b"HOLES   ") + 11] = 20  # the extent
        content[content.index(b"LOST    ") + 15] = 250  # a block that the disk lacks
        image.write_bytes(content)
        self.remount("format=ibm-3740")
        self.assertEqual((self.all / "a.img/HOLES").read_bytes(), bytes(20 * 16384) + b"h" * 128)
        with self.assert_errno(errno.EIO):
            (self.all / "a.img/LOST").read_bytes()
        self.assertIn("a.img: cannot read LOST", self.daemon.log())

    def test_options(self):
        self.add_disk("A.img", "mos80", {"NOTE.TXT": b"one\r\ntwo\r\n\x1a"})
        (self.disks / "README").write_bytes(README)
        self.remount("text,basic,lower")
        self.assertEqual(files_in(self.all), {"A.img/note.txt": b"one\ntwo\n", "README": README})

    def test_a_named_format_serves_the_images_that_it_fits(self):
        (self.folder / "defs").write_text("diskdef odd\n seclen 512\n tracks 37\n sectrk 7\n"
                                          " blocksize 1024\n maxdir 64\n boottrk 3\n os 2.2\nend\n")
        self.put_files(self.mkfs("odd", "disks/odd.img", "--diskdefs", "defs"), FILES,
                       "--diskdefs", "defs", "--format", "odd")
        self.add_disk("ldos.img", "ldos")
        plain = {"README": README, "noise": random_bytes(512 * 37 * 7), "zeros": bytes(200000)}
        for name, content in plain.items():
            (self.disks / name).write_bytes(content)
        self.remount("diskdefs=" + str(self.folder / "defs") + ",format=odd")
        self.assertEqual(files_in(self.all),
                         below("odd.img", FILES) | below("ldos.img", FILES) | plain)

    def test_mounts_inside_the_collection_are_left_out(self):
        self.add_disk("a.img")
        folders = [self.disks / "one", self.disks / "two"]
        for folder in folders:
            self.run_program("vintagefs", self.disks, folder)
            self.unmount_at_end(folder)
        for folder in folders:
            found = self.run_program("find", ".", "-maxdepth", "1", cwd=folder).stdout
            self.assertEqual(found.split(), [".", "./a.img"])
            self.run_program("stat", folder / "one", status=1)
        for folder in folders:
            self.assertEqual(self.run_program("vintagefs", "-u", folder).stderr, "")
            self.assertFalse(is_mounted(folder))

    def test_a_mount_on_a_folder_that_was_shown_is_not_entered(self):
        self.add_disk("sub/a.img")
        self.remount()
        self.assertEqual(files_in(self.all), below("sub/a.img", FILES))
        self.run_program("vintagefs", self.add_disk("b.img"), self.disks / "sub")
        self.addCleanup(self.run_program, "vintagefs", "-u", self.disks / "sub")
        with self.assert_errno(errno.ENOENT):
            os.listdir(self.all / "sub")

    def test_refusals(self):
        for words, cause in ((("disks", "disks"), "would hide"), (("disks", "."), "would hide"),
                             (("disks", "state"), "would hide"),
                             (("-o", "at=1", "disks", "mnt"), "no history")):
            self.assertIn(cause, self.run_program("vintagefs", *words, status=1).stderr)

    def test_unmounting_after_a_kill(self):
        self.remount()
        self.daemon.process.kill()
        self.daemon.process.wait()
        self.run_program("vintagefs", "-u", self.all)
        self.assertFalse(is_mounted(self.all))


class Archives(Collecting, Case):
    def setUp(self):
        super().setUp()
        image = self.add_disk("a.img")
        self.content = image.read_bytes()
        image.unlink()
        self.members = {"set/a.img": self.content, "set/b.img.gz": gzip.compress(self.content),
                        "../../README": README}
        self.shown = below("set/a.img", FILES) | below("set/b.img.gz", FILES) | {"README": README}

    def test_in_a_folder(self):
        plain = {"texts.zip": zip_of({"a": README, "b": README}),
                 "cut.zip": zip_of(self.members)[:-200]}
        for name, content in (plain | {"many.zip": zip_of(self.members),
                                       "one.zip": zip_of({"a.img": self.content})}).items():
            (self.disks / name).write_bytes(content)
        self.remount()
        self.rsync()
        self.assertEqual(files_in(self.backup),
                         below("many.zip", self.shown) | below("one.zip", FILES) | plain)
        self.remount()
        self.assertEqual(self.rsync(), [])

    def test_as_the_collection_and_replaced(self):
        archive = self.disks / "many.zip"
        archive.write_bytes(zip_of(self.members))
        self.remount(source=archive)
        self.rsync()
        self.assertEqual(files_in(self.backup), self.shown)
        for seed in (7, 8):
            changed = FILES | {"ONE.DAT": random_bytes(1280, seed)}
            image = self.add_disk(f"{seed}.img", files=changed)
            (self.disks / "new").write_bytes(zip_of(self.members | {"set/a.img":
                                                                    image.read_bytes()}))
            (self.disks / "new").rename(archive)
            self.rsync()
            self.assertEqual(files_in(self.backup), self.shown | below("set/a.img", changed))

    def test_the_mount_helper_and_its_dry_run_agree(self):
        (self.disks / "many.zip").write_bytes(zip_of(self.members))
        (self.folder / "texts.zip").write_bytes(zip_of({"a": README, "b": README}))
        (self.folder / "mnt").mkdir()
        for source, shown in (("disks", below("many.zip", self.shown)),
                              ("disks/many.zip", self.shown)):
            self.run_program("mount.vintagefs", source, "mnt", "-f")
            self.assertFalse(is_mounted(self.folder / "mnt"))
            self.run_program("mount.vintagefs", source, "mnt")
            try:
                self.assertEqual(files_in(self.folder / "mnt"), shown)
            finally:
                self.run_program("umount.vintagefs", "mnt")
        for source, options in (("disks", "at=1"), ("disks/many.zip", "at=1"), ("texts.zip", "ro")):
            for flags in (["-f"], []):
                self.run_program("mount.vintagefs", source, "mnt", "-o", options, *flags, status=32)

    def test_a_compressed_tar(self):
        for name in ("z.img", "m.img", "a.img"):
            (self.disks / name).write_bytes(self.content)
        with tarfile.open(self.folder / "all.tgz", "w:gz") as archive:
            archive.add(self.disks, "d")
        self.remount(source=self.folder / "all.tgz")
        self.assertEqual([files_in(folder) for folder in (self.all / "d").iterdir()], [FILES] * 3)


class Backups(Collecting, Case):
    def test_a_second_run_copies_nothing(self):
        for family in FAMILIES:
            self.add_disk(f"{family}/disk.img", family)
        self.remount()
        self.assertEqual(len(self.copied_files()), len(FAMILIES) * len(FILES))
        self.assertEqual(self.rsync(), [])
        self.remount()
        self.assertEqual(self.rsync(), [])

    def test_changes_of_the_same_size_and_date_are_copied(self):
        images = [self.add_disk(f"{family}.img", family) for family in FAMILIES]
        self.remount()
        self.rsync()
        source = self.folder / "ONE.DAT"
        for number, remounts in enumerate([False, False, True, True, False]):
            source.write_bytes(random_bytes(1280, 10 + number % 2))
            os.utime(source, (LONG_AGO, LONG_AGO))
            for image in images:
                self.run_program("vintage-disk", "put", image, source)
            if remounts:
                self.remount()
            self.assertEqual(self.copied_files(), sorted(f"{i.name}/ONE.DAT" for i in images))
            for image in images:
                self.assertEqual((self.backup / image.name / "ONE.DAT").read_bytes(),
                                 source.read_bytes())

    def check_edits_in_place(self, image, shown):
        """As by a tool that knows no locks, and puts the mtime back."""
        self.remount()
        self.rsync()
        place, times = image.read_bytes().index(FILES["ONE.DAT"][:128]), image.stat()
        for byte in b"abc":
            patch(image, place, bytes([byte]))
            os.utime(image, ns=(times.st_atime_ns, times.st_mtime_ns))
            self.assertEqual(self.copied_files(), [f"{shown}/ONE.DAT"])
            self.assertEqual((self.backup / shown / "ONE.DAT").read_bytes()[0], byte)

    def test_edits_that_keep_the_images_mtime(self):
        self.check_edits_in_place(self.add_disk("a.img", "mos80"), "a.img")

    def test_edits_through_a_name_outside(self):
        os.link(self.add_disk("a.img", "mos80"), self.folder / "outside.img")
        self.check_edits_in_place(self.folder / "outside.img", "a.img")

    def test_opening_finds_a_write_that_raised_no_event(self):
        image = self.add_disk("a.img", "mos80")
        place = image.read_bytes().index(FILES["ONE.DAT"][:128])
        os.utime(image, (LONG_AGO, LONG_AGO))
        self.remount()
        with image.open("r+b") as file, mmap.mmap(file.fileno(), 0) as mapping:
            self.assertEqual(files_in(self.all / "a.img"), FILES)
            mapping[place:place + 3] = b"new"
            self.assertEqual((self.all / "a.img/ONE.DAT").read_bytes()[:3], b"new")

    def test_writes_through_a_single_mount_show_at_once(self):
        images = [self.add_disk("a.img", "mos80"), self.add_disk("linked.img", "mos80")]
        os.link(images[1], self.folder / "outside.img")
        self.remount()
        self.rsync()
        for image in images:
            with self.mount(image) as single:
                for content in (b"an odd size", b"AN ODD SIZE"):
                    (single / "NEW.TXT").write_bytes(content)
                    self.assertEqual(self.copied_files(), [f"{image.name}/NEW.TXT"])
                    self.assertEqual((self.backup / image.name / "NEW.TXT").read_bytes(), content)

    def test_a_watch_that_fails_turns_caching_off(self):
        single = self.mount(self.add_disk("sub/a.img", "86dos")).folder
        for environment in with_failing_watches(self):  # of the state folder, the top and sub
            self.environment = environment
            self.remount()
            for size in range(1, 10):
                (single / "A").write_bytes(bytes(size))
                self.assertEqual((self.all / "sub/a.img/A").stat().st_size, size)
            self.assertEqual(self.daemon.log().count("cannot be watched"), 1)

    def test_images_come_go_and_change_their_kind(self):
        first = self.add_disk("sub/a.img")
        self.remount()
        self.rsync()
        content = first.read_bytes()
        (self.disks / "sub").rename(self.disks / "moved")
        (self.disks / "b.img").write_bytes(b"half a download")
        self.rsync()
        self.assertEqual(files_in(self.backup),
                         below("moved/a.img", FILES) | {"b.img": b"half a download"})
        (self.disks / "b.img").write_bytes(content)
        (self.disks / "moved/a.img").write_bytes(README)
        self.rsync()
        self.assertEqual(files_in(self.backup), below("b.img", FILES) | {"moved/a.img": README})

    def test_an_open_file_keeps_its_version(self):
        image = self.add_disk("a.img")
        self.remount()
        with (self.all / "a.img/TWO.DAT").open("rb", buffering=0) as file:
            start = file.read(100)
            self.put_files(image, {"TWO.DAT": bytes(128)})
            self.assertEqual((self.all / "a.img/TWO.DAT").read_bytes(), bytes(128))
            self.assertEqual(start + file.read(), FILES["TWO.DAT"])

    def test_a_disks_folder_restores(self):
        image = self.mkfs("cpm86", "disks/a.img", "-L", "WORK")
        with self.mount(image) as single:
            (single / "3").mkdir()
            (single / "3/NOTE.TXT").write_bytes(b"one\r\ntwo\r\n\x1a")
            (single / "%33").write_bytes(random_bytes(77))
            os.utime(single / "%33", (LONG_AGO, LONG_AGO))
            (single / "%33").chmod(0o444)
            wanted = described(single)
        self.remount("text")
        self.rsync()
        with self.mount(self.mkfs("cpm86", "new.img")) as new:
            self.run_program("rsync", "-aX", f"{self.backup}/a.img/", new)
            self.assertEqual(described(new), wanted)

    def test_a_hard_disk_looks_as_in_a_single_mount(self):
        image = self.mkfs("ldos-hard-by-head", "disks/hard.hdv", "-L", "WORK")
        with self.mount(image) as single:
            (single / "0/NOTE.TXT").write_bytes(README)
            wanted = described(single), {path.name: attributes_of(path)
                                         for path in single.iterdir()}
        self.remount()
        shown = self.all / image.name
        self.assertEqual((described(shown), {path.name: attributes_of(path)
                                             for path in shown.iterdir()}), wanted)

    @needs_corpus
    def test_real_disks_look_as_in_a_single_mount(self):
        images = [self.real_disk(name, f"disks/{Path(name).name}") for name in REAL_DISKS.values()]
        for options in ("", "text,basic,lower"):
            self.remount(options)
            for image in images:
                shown = described(self.all / image.name)
                with self.mount(image, options) as single:
                    self.assertEqual(shown, described(single))


@needs_corpus
class Guests(Collecting, EmulatorCase):
    def test_a_backup_holds_no_half_of_a_file(self):
        ready, old = r"\nOk\n$", b"old record\r\n" * 320
        image = self.real_disk(REAL_DISKS["mos80"], "disks/a.dsk")
        self.put_files(image, {"T.DAT": old})
        self.remount()
        self.rsync()
        guest = self.session(image, prompt=r"\nA\.$")
        for line in ("BASIC", 'OPEN "O",1,"T.DAT":FOR I=1 TO 99:PRINT#1,"NEW RECORD":NEXT',
                     "PRINT"):
            guest.command(line, ready)
        self.rsync()
        self.assertEqual((self.backup / "a.dsk/T.DAT").read_bytes(), old)
        with self.assert_errno(errno.EBUSY):
            (self.all / "a.dsk/T.DAT").read_bytes()
        self.remount()
        self.rsync(status=23)
        self.assertEqual((self.backup / "a.dsk/T.DAT").read_bytes(), old)
        guest.command("CLOSE", ready)
        self.assertEqual(self.copied_files(), ["a.dsk/T.DAT"])
        closed = (self.backup / "a.dsk/T.DAT").read_bytes()
        self.assertEqual(closed.partition(b"\x1a")[0].count(b"NEW"), 99)
