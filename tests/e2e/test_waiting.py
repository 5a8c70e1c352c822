"""Keys reach programs that poll slowly, and only a wait ends a script."""
import subprocess

from emulator import EmulatorCase
from harness import PATIENCE, needs_corpus
from z80 import assemble

# Polls slowly, always in the same state, and leaves at one key only.
WAITS_FOR = """
poll:   ld b,50
delay:  djnz delay
        ld c,6
        ld e,0xFF
        call 5
        cp KEY
        jr nz,poll
        ld c,22
        ld de,0x5C
        call 5
        ret
"""
COUNTING_INKEY = ['10 I=I+1:A$=INKEY$:IF A$="" THEN 10', "20 PRINT A$;I:I=0:GOTO 10", "RUN"]


class Builtin(EmulatorCase):
    def test_a_loop_is_a_wait_if_any_ordinary_key_ends_it_and_trying_them_writes_nothing(self):
        for key, status in ((ord("q"), 0), (0x1B, 0), (0x03, 124)):
            with self.subTest(key):
                image = self.mkfs("mos80", "disk.img", "--force")
                self.put_files(image, {"WAIT.COM": assemble(WAITS_FOR, 0x100, KEY=key)})
                before = image.read_bytes()
                self.emulate("--timeout", 1 if status else PATIENCE, image, script="WAIT MADE",
                             status=status)
                self.assertEqual(image.read_bytes(), before)
                self.emulate(image, script=f"WAIT MADE\n{key:c}")
                self.assertIn("MADE", self.get_files(image))

    def test_a_script_reads_the_same_in_each_encoding(self):
        image = self.mkfs("86dos")
        outputs = {subprocess.run(["vintage-emu", image], env=self.environment, check=True,
                                  input=f"{mark}REM one\r\nREM two".encode(encoding),
                                  capture_output=True, timeout=PATIENCE).stdout
                   for mark in ("", "\ufeff")
                   for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")}
        self.assertEqual(len(outputs), 1, outputs)
        self.assertIn(b"A:REM one\n\nA:REM two\n", outputs.pop())


@needs_corpus
class Real(EmulatorCase):
    def test_an_endless_loop_in_an_8086_basic_times_out(self):
        disk = self.real_disk("dos86/scp-msdos-1.25-msblank.imd")
        for flags in ((), ("--builtin",)):
            for lines in (["10 GOTO 10"], ['10 PRINT "X"', "20 GOTO 30", "30 GOTO 20"]):
                self.emulate(*flags, "--timeout", 1, disk, script=["BASIC86", *lines, "RUN"],
                             status=124)
            self.emulate(*flags, disk, script=["BASIC86", '10 IF INKEY$<>"Q" THEN 10', "RUN"])

    def test_a_basic_that_hides_its_cursor_gives_whole_lines(self):
        output = self.emulate(self.case_disk("compaq-msdos-1.11.img"),
                              script=["BASICA", "PRINT 6*7"])
        self.assertIn("\nPRINT 6*7\n 42 \n", output)

    def test_nevada_basic(self):
        output = self.emulate(self.case_disk("mos80-programs.imd"),
                              script=["NVBASIC", "N", "PRINT 123*11", "BYE"])
        self.assertIn("1353", output)

    def test_a_wait_that_counts_is_known_at_once_the_second_time(self):
        output = self.emulate(self.real_disk("mos80/mos80-301-tlake.dsk"),
                              script=["BASIC", *COUNTING_INKEY, "abc"])
        counts = dict(line.split() for line in output.splitlines()[-4:-1])
        self.assertGreater(int(counts["a"]), 10000)
        self.assertLess(max(int(counts["b"]), int(counts["c"])), 100)

    def test_a_paste_arrives_after_basic_and_in_a_program_that_prints_as_it_polls(self):
        terminal = self.terminal(self.real_disk("mos80/mos80-301-tlake.dsk"))
        terminal.expect(r"^A\.")
        terminal.type('BASIC\n10 PRINT CHR$(13);:I=I+1:A$=INKEY$:IF A$="" THEN 10\n'
                      '20 B$=B$+A$:IF A$<>CHR$(13) THEN 10\n30 PRINT "GOT ";B$\nRUN\n')
        terminal.expect("^RUN")
        terminal.type("abc\n")
        terminal.expect("^GOT abc")
        terminal.type("SYSTEM\nDIR XSTAT.*\n")
        terminal.expect("XSTAT +COM")
