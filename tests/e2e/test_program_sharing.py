"""Real programs that keep files open while they wait for a key, and a host that gets in the way."""
import errno

from emulator import EmulatorCase
from harness import needs_corpus

LSDOS, MOS80 = "ldos/lsdos631-m4-work.jv3", "mos80/mos80-301-tlake.dsk"
MSDOS, CPM86 = "dos86/scp-msdos-1.25-msblank.imd", "cpm/ibm320-eagle-cpm86-11b-disk1.img"
OK = r"\n(Ok|Ready)\n$"
OLD = b"old record\r\n" * 320
TEXT = b"".join(b"old line %05d of the text, padded to some length.\r\n" % n for n in range(200))


class Shared(EmulatorCase):
    def start(self, disk, prompt, files, *more_disks, spare=()):
        self.image = self.real_disk(disk)
        self.host = self.mount(self.image, "wait=0").folder
        for name in spare:
            (self.host / name).chmod(0o644)
            (self.host / name).unlink()
        for name, content in files.items():
            (self.host / name).write_bytes(content)
        self.guest = self.session(self.image, *more_disks, prompt=prompt)

    def append_is_refused(self, name):
        with self.assert_errno(errno.EBUSY), (self.host / name).open("ab") as file:
            file.write(b"host\r\n")


class Basic:
    """A subclass gives the disk, its prompt, the command, and T.DAT as the guest spells it."""

    def back_up(self, status):
        self.run_program("rsync", "-a", "--delete", f"{self.host}/", "backup", status=status)
        return (self.folder / "backup/T.DAT").read_bytes()

    def check_whole_versions(self, lines, new):
        self.start(self.disk, self.prompt, {"T.DAT": OLD})
        self.back_up(0)
        self.guest.command(self.basic, OK)
        self.guest.command(lines.format(self.name), OK)
        self.guest.command("PRINT", OK)  # only a guest that has waited takes a line

        self.assertEqual(self.back_up(0), OLD)
        done = self.run_program("vintage-disk", "get", self.image, "got", "T.DAT", status=1)
        self.assertIn("is still writing T.DAT", done.stderr)
        done = self.run_program("vintage-disk", "convert", self.image, "copy.imd", status=1)
        self.assertIn("is still writing", done.stderr)
        with self.mount(self.image) as late, self.assert_errno(errno.EBUSY):
            (late / "T.DAT").read_bytes()

        self.guest.command("CLOSE", OK)
        closed = (self.host / "T.DAT").read_bytes()
        self.assertEqual(closed.partition(b"\x1a")[0].count(b"NEW"), new)
        self.assertEqual(self.back_up(0), closed)

    def test_a_backup_holds_no_half_of_a_sequential_file(self):
        self.check_whole_versions('OPEN "O",1,"{}":FOR I=1 TO 99:PRINT#1,"NEW RECORD":NEXT', 99)

    def test_a_backup_holds_no_half_of_a_random_file(self):
        self.check_whole_versions(
            'OPEN "R",1,"{}":FIELD 1,3 AS A$:FOR I=1 TO 9:LSET A$="NEW":PUT 1,I:NEXT', 9)


@needs_corpus
class LsdosBasic(Basic, Shared):
    disk, prompt, basic, name = LSDOS, r"LS-DOS Ready\n$", "BASIC", "T/DAT"


@needs_corpus
class Mos80Basic(Basic, Shared):
    disk, prompt, basic, name = MOS80, r"\nA\.$", "BASIC", "T.DAT"


@needs_corpus
class MsDosBasic(Basic, Shared):
    disk, prompt, basic, name = MSDOS, r"\nA:$", "BASIC86", "T.DAT"

    def test_a_refresh_that_moves_to_the_other_drive_works_anywhere_in_a_slice(self):
        """The driver starts a timer for the seek, in the middle of the emulator's own call."""
        second = self.mkfs("msdos-8in-dsdd", "second.imd")
        self.start(self.disk, self.prompt, {}, second)
        self.guest.prompt = OK
        for line in (self.basic, 'FILES "B:*.*"', 'OPEN "R",2,"A:MON.ASM",32'):
            self.guest.command(line)
        for turn in range(36):
            self.guest.command(f"GET 2,{1 + turn % 8 * 100}")
            self.put_files(second, {"DATA.DAT": OLD})
            said = self.guest.command(f'FOR I=1 TO {turn}:NEXT:OPEN "R",3,"B:DATA.DAT":CLOSE 3')
            self.assertEqual(self.get_files(second), {"DATA.DAT": OLD}, said)
            self.guest.command('KILL "B:DATA.DAT"')
        self.assertEqual(self.guest.errors(), "")


@needs_corpus
class Editors(Shared):
    def text(self):
        return (self.host / "T.TXT").read_bytes().partition(b"\x1a")[0]

    def check_line_editor(self, command, insert):
        self.guest.command(command, r"\*$")
        self.guest.command(f"{insert}\nTYPED\n\x1a", r"(?s)TYPED.*\*$")
        self.append_is_refused("T.TXT")
        self.assertEqual(self.text(), TEXT)
        self.guest.command("E")
        self.assertEqual(self.text(), b"TYPED\r\n" + TEXT)

    def test_edlin_keeps_its_text(self):
        self.start(MSDOS, r"\nA:$", {"T.TXT": TEXT + b"\x1a"})
        self.check_line_editor("EDLIN T.TXT", "1I")

    def test_ed_keeps_its_text(self):
        self.start(CPM86, r"\nA>$", {"T.TXT": TEXT + b"\x1a"}, spare=["ASM86.CMD"])
        self.check_line_editor("ED T.TXT", "I")

    def test_wordstar_keeps_its_text_though_it_has_no_work_file_yet(self):
        self.start("mos80/mos80-234-wordstar-vt52.dsk", r"\nA\.$", {"T.TXT": TEXT + b"\x1a"},
                   spare=["SPELSTAR.DCT"])
        self.guest.command("WS", "(?i)no file")
        self.guest.type("NT.TXT\n")
        self.guest.expect("old line 00003")
        self.guest.type("TYPED ")
        self.guest.expect("(?s)T.*Y.*P.*E.*D")
        self.append_is_refused("T.TXT")
        self.guest.type("\x0bd")
        self.guest.expect("(?i)no file")
        self.assertEqual(self.text(), b"TYPED " + TEXT[6:])  # it overtypes
        self.put_files(self.image, {"T.TXT": OLD})


@needs_corpus
class DiskCopies(Shared):
    def test_a_mirror_backup_writes_nothing_if_its_source_has_changed(self):
        target = self.mkfs("ldos", "target.jv3")
        self.put_files(target, {"KEPT.DAT": OLD})
        self.start(LSDOS, r"LS-DOS Ready\n$", {"D.BIN": OLD}, target)
        self.guest.command("BACKUP :0 :1", "<Y,N>")
        (self.host / "D.BIN").write_bytes(TEXT)
        self.assertNotIn("complete", self.guest.command("Y"))
        self.assertIn("run the program again", self.guest.errors())
        self.assertEqual(self.get_files(target), {"KEPT.DAT": OLD})

        self.guest.command("BACKUP :0 :1", "<Y,N>")
        self.assertIn("Backup complete", self.guest.command("Y"))
        self.assertEqual(self.get_files(target)["D.BIN"], TEXT)

    def test_diskcopy_holds_its_source_until_it_ends(self):
        target = self.mkfs("pcdos-160", "target.img")
        self.start("dos86/pcdos-1.10-160k.img", r"\nA>$", {"D.BIN": OLD}, target)
        self.guest.command("DISKCOPY A: B:", "(?i)strike any key")
        self.guest.command("", "(?i)another")
        self.append_is_refused("D.BIN")
        self.guest.command("N")
        self.put_files(self.image, {"D.BIN": b""})
        self.assertEqual(self.get_files(target)["D.BIN"], OLD)
