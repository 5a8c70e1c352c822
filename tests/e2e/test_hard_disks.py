"""LDOS hard disks: in a mount, in a backup, and under the real LS-DOS and LDOS 5."""
import errno
import lzma
import os
import re

import ldos5_guests
from emulator import EmulatorCase
from harness import CORPUS, files_in, needs_corpus, random_bytes
from test_trs80_rom import own_rom
from z80_guests import LSDOS_CALLS, Lsdos

CONTENT = random_bytes(70000)


class HardCase(EmulatorCase):
    def real_hard_disk(self, name):
        image = self.folder / name
        image.write_bytes(lzma.decompress((CORPUS / f"cases/disks/{name}.hdv.xz").read_bytes()))
        return image


class Mounted(HardCase):
    def test_partitions_are_folders_with_their_own_room_and_label(self):
        image = self.mkfs("ldos-hard-by-head", "hard")
        with self.mount(image) as top:
            self.assertEqual(sorted(os.listdir(top)), ["0", "1", "2", "3"])
            room = os.statvfs(top / "2")
            (top / "2/FULL").write_bytes(bytes(room.f_bavail * room.f_bsize))
            with self.assert_errno(errno.ENOSPC):
                (top / "2/MORE").write_bytes(b"x")
            (top / "0/more").write_bytes(CONTENT)
            (top / "0/MORE").rename(top / "3/MOVED")
            os.setxattr(top / "1", "user.vintagefs.label", b"SECOND")
            with self.assert_errno(errno.EINVAL):
                (top / "LOOSE").write_bytes(b"x")
            with self.assert_errno(errno.EBUSY):
                (top / "1").rmdir()
            with self.assert_errno(errno.EPERM):
                (top / "4").mkdir()
        self.assertEqual(self.get_files(image)["3/MOVED"], CONTENT)
        self.assertEqual([part["label"] for part in self.info(image)["partitions"]],
                         ["HARD0", "SECOND", "HARD2", "HARD3"])
        self.run_program("fsck.vintagefs", image)

    def test_a_large_image_follows_outside_changes(self):
        image = self.mkfs("ldos-hard", "hard")
        self.put_files(image, {"FIRST": CONTENT}, "--user", 5)
        with self.mount(image) as top, self.mount(image) as other:
            (top / "1/OURS").write_bytes(b"ours")
            self.put_files(image, {"THEIRS": CONTENT})
            self.assertEqual((top / "0/THEIRS").read_bytes(), CONTENT)
            (top / "1/OURS").write_bytes(b"again")
            with (other / "5/FIRST").open("ab") as file:
                file.write(b"more")
            self.assertEqual((top / "5/FIRST").read_bytes(), CONTENT + b"more")
        self.assertEqual(self.get_files(image),
                         {"0/THEIRS": CONTENT, "1/OURS": b"again", "5/FIRST": CONTENT + b"more"})
        self.assertIn("1/OURS", self.run_program("vintage-disk", "list", image).stdout)

    def test_undelete_and_undo(self):
        image = self.mkfs("ldos-hard-doubled", "hard")
        self.put_files(image, {"KEPT": CONTENT})
        self.run_program("vintage-disk", "rm", image, "0/KEPT")
        self.run_program("vintage-disk", "undelete", image, "KEPT")
        self.assertEqual(self.get_files(image), {"0/KEPT": CONTENT})
        self.run_program("vintage-disk", "undo", image)
        self.assertEqual(self.get_files(image), {})

    def test_a_system_that_has_no_hard_disks_refuses_one(self):
        done = self.run_program("vintage-emu", self.mkfs("ldos-hard-doubled", "hard"), status=1)
        self.assertIn("a hard disk needs LS-DOS 6 or LDOS 5", done.stderr)
        terminal = self.terminal(self.mkfs("ldos", "floppy.jv3"))
        terminal.expect("Ready")
        terminal.press("C-]", "d")
        terminal.type("1hard\n")
        terminal.expect("hard: a hard disk needs")

    @needs_corpus
    def test_the_menu_gives_no_disk_another_number(self):
        self.mkfs("ldos", "spare.jv3")
        disks = [self.mkfs("ldos-hard-doubled", "hard"), self.mkfs("ldos", "last.jv3")]
        terminal = self.terminal(self.real_disk("ldos/lsdos631-m4-work.jv3"), *disks)
        terminal.expect("Ready")
        for keys, status in (("1spare.jv3", "^the disks after it would"), ("2", "1: hard  Ctrl"),
                             ("1spare.jv3", "1: spare.jv3  Ctrl"), ("2hard", "2: hard  Ctrl")):
            terminal.press("C-]", "d")
            terminal.type(keys + "\n")
            terminal.expect(status)


class RealSystem:
    def setUp(self):
        super().setUp()
        self.image = self.real_hard_disk(self.IMAGE)

    def assert_free_agrees(self, output, image):
        shown = re.findall(r"Drive :\d .*Free[ A-Za-z]*= *([\d.]+)", output)
        self.assertEqual([float(size) * 1024 for size in shown],
                         [part["free_bytes"] for part in self.info(image)["partitions"]])

    def test_it_reads_what_we_wrote_and_agrees_on_the_room(self):
        self.put_files(self.image, {"OURS.DAT": CONTENT}, "--user", 2)
        room = self.info(self.image)["partitions"][0]["free_bytes"]
        self.put_files(self.image, {"FILLER": b"\xFF" * (room - 3072)})
        output = self.emulate(self.image, script=["COPY OURS/DAT :3", "FREE"])
        self.assert_free_agrees(output, self.image)
        self.assertEqual(self.get_files(self.image)["3/OURS.DAT"], CONTENT)
        self.run_program("fsck.vintagefs", self.image)

    def test_a_backup_restores_to_a_disk_that_boots(self):
        new = self.mkfs(self.info(self.image)["format"], "new")
        with self.mount(self.image) as old_top, self.mount(new) as new_top:
            self.run_program("rsync", "-aX", f"{old_top}/", "backup/")
            self.run_program("rsync", "-aX", "backup/", f"{new_top}/")
            self.assertEqual(files_in(new_top), files_in(old_top))
        self.assert_free_agrees(self.emulate(new, script=["FREE"]), new)

    def test_without_a_configuration_the_machine_serves_drive_0(self):
        self.run_program("vintage-disk", "rm", "--force", self.image, "0/CONFIG.SYS")
        self.put_files(self.image, {"OURS.DAT": CONTENT})
        self.emulate(self.image, script=["COPY OURS/DAT:0 TWIN/DAT:0"])
        self.assertEqual(self.get_files(self.image)["0/TWIN.DAT"], CONTENT)
        self.run_program("fsck.vintagefs", self.image)

    def test_a_floppy_after_it_is_the_first_floppy(self):
        floppy = self.mkfs("ldos", "floppy.jv3")
        self.put_files(floppy, {"OURS.DAT": CONTENT})
        self.emulate(self.image, floppy, script=["COPY OURS/DAT :1"])
        self.assertEqual(self.get_files(self.image)["1/OURS.DAT"], CONTENT)

    def test_an_open_file_is_pinned_in_its_own_partition(self):
        self.put_files(self.image, {"CALLS.CMD": self.CALLS})
        with self.mount(self.image) as top:
            guest = self.session(self.image, prompt=self.PROMPT)
            for drive in ("", ":2"):
                (top / "2/OLD.DAT").write_bytes(b"old")
                (top / "3/OLD.DAT").write_bytes(b"other")
                guest.command(f"CALLS OLD/DAT{drive}", ">$")
                guest.command(chr(Lsdos.CREATE), "(?s)=.*>$")
                with self.assert_errno(errno.EBUSY):
                    (top / "2/OLD.DAT").write_bytes(b"host")
                (top / "3/OLD.DAT").write_bytes(b"host")
                guest.command(chr(Lsdos.CLOSE), "(?s)=.*>$")
                guest.command(".")
            guest.command("COPY OLD/DAT:3 NEW/DAT:1")
            self.assertEqual((top / "1/NEW.DAT").read_bytes(), b"host")
            guest.finish()
        self.run_program("fsck.vintagefs", self.image)


@needs_corpus
class LsdosByHead(RealSystem, HardCase):
    IMAGE, PROMPT, CALLS = "lsdos631-by-head", Lsdos.PROMPT, LSDOS_CALLS


@needs_corpus
class LsdosByCylinder(RealSystem, HardCase):
    IMAGE, PROMPT, CALLS = "lsdos631-by-cylinder", Lsdos.PROMPT, LSDOS_CALLS


@needs_corpus
class Ldos5ByHead(RealSystem, HardCase):
    IMAGE, PROMPT, CALLS = "ldos531-m3-by-head", ldos5_guests.Ldos5.PROMPT, ldos5_guests.CALLS

    def test_with_a_rom_it_works_only_after_a_floppy(self):
        (self.folder / "rom").write_bytes(own_rom("model3"))
        done = self.run_program("vintage-emu", "--rom", "rom", self.image, status=1)
        self.assertIn("the ROM boots only floppies", done.stderr)
        floppy = self.real_disk(ldos5_guests.Model3.DISK)
        self.put_files(floppy, {"RSHARD5.DCT": self.get_files(self.image)["0/RSHARD5.DCT"]})
        self.put_files(self.image, {"OURS.DAT": CONTENT})
        geometry = ["1", "10", "203", "4", "1", "1", "203"]
        self.emulate("--rom", "rom", floppy, self.image,
                     script=['SYSTEM (DRIVE=2,DISABLE,DRIVER="RSHARD5")', *geometry,
                             "COPY OURS/DAT:2 TWIN/DAT:2"])
        self.assertEqual(self.get_files(self.image)["0/TWIN.DAT"], CONTENT)
