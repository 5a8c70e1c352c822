"""The corpus's own checker, on every row of its manifest."""
import sys

from harness import BUILD, CORPUS, Case, needs_corpus


@needs_corpus
class Cases(Case):
    def check(self, mode):
        done = self.run_program(sys.executable, CORPUS / "tools/check-cases", BUILD, mode)
        self.assertRegex(done.stdout, r"^[1-9]\d* passed, 0 failed")

    def test_every_disk_gives_its_files_or_is_refused(self):
        self.check("files")

    def test_every_system_starts(self):
        self.check("starts")
