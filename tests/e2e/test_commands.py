"""vintage-emu -c: only the command's output, its standard input, and its exit status."""
import re
import shutil

import i8086
from emulator import EmulatorCase
from harness import CORPUS, ROOT, needs_corpus

TEXT = b"one\r\n\r\ntwo\r\n\x1a"
SHOWN = "one\n\ntwo\n"


def returning(*codes):
    """A CP/M-86 Plus program that sets each of these return codes."""
    calls = "".join(f"mov cl,108\nmov dx,{code}\nint 0xE0\n" for code in codes)
    return i8086.cmd_file((0, bytes(256) + i8086.assemble(calls + "mov cl,0\nint 0xE0", 0x100)))


class CommandCase(EmulatorCase):
    def commands(self, image, *lines, **options):
        flags = [word for line in lines for word in ("-c", line)]
        return self.run_program("vintage-emu", *flags, image, **options)

    def check_system(self, image):
        self.put_files(image, {"T.TXT": TEXT})
        done = self.commands(image, *["TYPE T.TXT"] * 12, "", stdin="NOSUCH\n")
        self.assertEqual((done.stdout, done.stderr), (SHOWN * 12, ""))
        self.commands(image, "TYPE T.TXT", "NOSUCH X", "TYPE T.TXT", status=1)
        done = self.commands(image, "nosuch", "TYPE T.TXT", status=1)
        self.assertRegex(done.stdout, r"(?i)\A.*(not found|bad command|nosuch\?).*\n\Z")
        self.assertIn('"nosuch" failed', done.stderr)

    def check_return_codes(self, image):
        self.put_files(image, {"GOOD.CMD": returning(0xFF00, 1), "BAD.CMD": returning(0xFF01)})
        self.commands(image, "GOOD")
        self.commands(image, "BAD", "GOOD", status=1)


class Builtin(CommandCase):
    def test_each_system(self):
        for name in ("mos80", "cpm86", "86dos"):
            with self.subTest(name):
                image = self.mkfs(name, f"{name}.imd")
                self.check_system(image)
                self.commands(image, "TYPE NONE.TXT", status=1)

    def test_return_codes(self):
        self.check_return_codes(self.mkfs("cpm86", "disk.imd"))

    def test_a_program_that_is_aborted_has_failed(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"HALT.COM": i8086.assemble("hlt", 0x100),
                               "ASK.COM": i8086.assemble("mov ah,1\nint 0x21\nint 0x20", 0x100)})
        self.commands(image, "HALT", status=1)
        self.commands(image, "ASK", stdin="\x03", status=1)
        self.assertEqual(self.commands(image, "ASK", "ASK", stdin="yn").stdout, "y\nn\n")
        self.assertIn("standard input has ended", self.commands(image, "ASK", status=1).stderr)

    def test_a_batch_file_runs_to_its_end(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"JOB.BAT": b"COPY T.TXT U.TXT\r\nTYPE U.TXT\r\n", "T.TXT": TEXT})
        self.assertTrue(self.commands(image, "JOB").stdout.endswith(SHOWN))

    def test_words_that_only_look_like_a_prompt_or_a_complaint(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"T.TXT": b"A:\r\nFile not found\r\n"})
        self.assertEqual(self.commands(image, "TYPE T.TXT").stdout, "A:\nFile not found\n")

    def test_what_no_shell_can_take_is_wrong_usage(self):
        for line in ("DIR\nDIR", "TYPE É", "X" * 127):
            self.assertIn("printable ASCII", self.commands("any.img", line, status=2).stderr)

    def test_a_terminal_gets_plain_text(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"T.TXT": TEXT})
        self.terminal("-c", "TYPE T.TXT", image).expect(r"\Aone\n\ntwo\nexit 0")


@needs_corpus
class Real(CommandCase):
    def case_disk(self, name):
        return shutil.copyfile(CORPUS / "cases/disks" / name, self.folder / name)

    def test_each_system(self):
        for image in (*map(self.real_disk, (
                "dos86/86dos-0.11.imd", "dos86/scp-msdos-1.25-msblank.imd",
                "dos86/pcdos-1.10-160k.img", "cpm/ibm320-eagle-cpm86-11b-disk1.img",
                "cpm/compupro-dosplus12.imd", "mos80/mos80-301-tlake.dsk")),
                self.case_disk("ibm-cpm86-1.0.img")):
            with self.subTest(image.name):
                self.check_system(image)

    def test_return_codes(self):
        self.check_return_codes(self.real_disk("cpm/compupro-dosplus12.imd"))

    def test_standard_input_goes_to_the_program(self):
        done = self.commands(self.real_disk("mos80/mos80-301-tlake.dsk"), "BASIC", "DIR XFER.COM",
                             stdin="PRINT 6*7\nSYSTEM\n")
        self.assertRegex(done.stdout, r"(?s)\ABASIC-80.*\n 42 \n.*\nSYSTEM\nXFER ")

    def test_ls_dos(self):
        image = self.real_disk("ldos/lsdos631-m4-work.jv3")
        module = "01{:02x}0030{}02020030"  # at 3000h: LD HL,result and RET, or @ABORT
        self.put_files(image, {
            "T.TXT": b"one\rtwo\r", "JOB.JCL": b"LIST T/TXT\rGOOD\r",
            "GOOD.CMD": bytes.fromhex(module.format(6, "210000c9")),
            "BAD.CMD": bytes.fromhex(module.format(6, "210100c9")),
            "ABORT.CMD": bytes.fromhex(module.format(5, "3e15ef"))})
        self.assertEqual(self.commands(image, "LIST T/TXT", "GOOD").stdout.split(), ["one", "two"])
        self.assertIn("two", self.commands(image, "DO =JOB").stdout)
        for line in ("BAD", "ABORT", "NOSUCH", "COPY NO/X NO/Y"):
            self.assertIn("failed", self.commands(image, line, status=1).stderr)
        done = self.commands(image, "COPY T/TXT" + " " * 66 + "LONGNAME/TXT", status=1)
        self.assertIn("too long", done.stderr)
        self.assertFalse([name for name in self.get_files(image) if name.startswith("LON")])

    def test_a_missing_part_of_ls_dos_is_a_failure(self):
        done = self.commands(self.real_disk("ldos/lsdos631-m4-min.dmk"), "DIR", status=1)
        self.assertIn("Error 07H", done.stdout)

    def test_ldos_5(self):
        for name in ("ldos/ldos531-m1.jv1", "ldos/ldos531-m3.jv3"):
            image = self.real_disk(name)
            self.assertRegex(self.commands(image, "DATE").stdout, r"\A\w+, \w+ +\d+, \d+\n\Z")
            self.assertIn("failed", self.commands(image, "NOSUCH", status=1).stderr)

    def test_a_disk_that_starts_a_program_is_refused(self):
        image = self.real_disk("mos80/mos80-301-tlake.dsk")
        self.put_files(image, {"STARTUP.COM": self.get_files(image)["BASIC.COM"]})
        done = self.commands(image, "DIR", stdin="SYSTEM\n", status=1)
        self.assertEqual(done.stdout, "")
        self.assertIn("before any prompt", done.stderr)

    def test_the_makefile_of_the_docs_assembles_in_a_mounted_folder(self):
        page = (ROOT / "docs/emulator.md").read_text()
        (self.folder / "Makefile").write_text(re.search("(?s)```make\n(.*?)```", page)[1])
        source = ("\t.Z80\n\tLD DE,TEXT\n\tLD C,9\n\tJP 5\nTEXT:\tDB 'Hello from make$'\n\tEND\n")
        with self.mount(self.case_disk("mos80-programs.imd"), "text=MAC") as folder:
            def make(text, status):
                (folder / "HELLO.MAC").write_text(text)
                return self.run_program("make", f"DISK={folder}", status=status).stdout
            self.assertIn("Hello from make\n", make(source, 0))
            self.assertNotIn("Hello from make\n", make(source.replace("LD C,9", "LD C,NONE"), 2))
