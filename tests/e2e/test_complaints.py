"""`-c` fails when a real shell, which has no result to give, says in words that it did."""
from emulator import EmulatorCase
from harness import needs_corpus

MOS80 = "mos80/mos80-301-tlake.dsk"
DOS_PLUS = "cpm/compupro-dosplus12.imd"


@needs_corpus
class Complaints(EmulatorCase):
    def test_a_complaint_fails_the_command(self):
        for source, command, words in ((MOS80, "DIR Q:", "Invalid Disk"),
                                       (MOS80, "REN XDIR.COM=BASIC.COM", "File already exists"),
                                       (MOS80, "SAVE", "???"),
                                       (MOS80, "XFER A.X=NONE.X", "*ERROR*"),
                                       (DOS_PLUS, "Q:NONE", "Invalid directory")):
            with self.subTest(command):
                done = self.run_program("vintage-emu", "--timeout", "20", "-c", command,
                                        self.real_disk(source), status=1)
                self.assertIn(words, done.stdout)
                self.assertIn(f'"{command}" failed', done.stderr)

    def test_a_last_line_that_only_resembles_one_does_not(self):
        image = self.real_disk(DOS_PLUS)
        for line in ("abc", "no ERRORS"):
            done = self.run_program("vintage-emu", "--timeout", "20", "-c", f"ECHO {line}", image)
            self.assertIn(line, done.stdout)
