"""What `make demo` runs."""
from harness import ROOT, Case

DEMO = ROOT / "tests" / "demo.sh"


class Demo(Case):
    def test_files_go_both_ways_and_reach_the_backup(self):
        self.environment["TMPDIR"] = str(self.folder)
        for family, title in {"": "86-DOS", "ldos": "LS-DOS", "mos80": "M/OS-80",
                              "cpm86": "CP/M-86"}.items():
            with self.subTest(title):
                self.environment["FAMILY"] = family
                done = self.run_program(DEMO)
                self.assertRegex(done.stdout,
                                 rf"(?s)built-in {title}.*\| Hello from 1981\n"
                                 r".*\| Hello from the host\n.*\nHello from the guest\n"
                                 r".*>f\+{9} REPLY\.TXT\n.*>f[^+ ]{9} HELLO\.TXT\n.*clean")
                self.assertEqual((done.stderr, list(self.folder.iterdir())), ("", []))

    def test_another_family_is_refused(self):
        self.environment["FAMILY"] = "zx81"
        self.assertIn("FAMILY=ldos", self.run_program(DEMO, status=2).stderr)
