"""The guide's Makefile, as printed, with Microsoft's M80 and L80 in a mounted folder."""
import re

from harness import ROOT, Case, needs_corpus

SOURCE = """\tLD DE,TEXT
\tLD C,9
\tJP {}
TEXT:\tDB '{}',13,10,'$'
\tEND
"""


@needs_corpus
class Makefile(Case):
    def setUp(self):
        super().setUp()
        page = (ROOT / "docs/guide/emulator.md").read_text()
        (self.folder / "Makefile").write_text(re.search(r"(?ms)^```make\n(.*?)^```", page)[1])
        self.environment.pop("MAKEFLAGS", None)
        self.disk = self.mount(self.case_disk("mos80-programs.imd"), "text=MAC").folder

    def make(self, text=None, target="5", status=0):
        if text:
            (self.disk / "HELLO.MAC").write_text("\t.Z80\n" + SOURCE.format(target, text))
        done = self.run_program("make", f"DISK={self.disk}", status=status)
        return done.stdout + done.stderr

    def test_an_edit_is_built_once_and_run(self):
        self.assertRegex(self.make("first"), "(?m)^first$")
        again = self.make()
        self.assertRegex(again, "(?m)^first$")
        self.assertNotIn("M80", again)
        self.assertRegex(self.make("second"), "(?m)^second$")

    def test_a_mistake_stops_it_every_time(self):
        self.make("good")
        for target, complaint in ("NOWHERE", "1 Fatal error"), ("NOWHERE##", "Undefined Global"):
            with self.subTest(target):
                self.assertIn(complaint, self.make("bad", target, status=2))
                self.assertIn(complaint, self.make(status=2))
        self.assertRegex(self.make("mended"), "(?m)^mended$")
