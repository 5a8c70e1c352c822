"""The check of `make lint` that includes point down, on small trees that break each rule."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).resolve().parent.parent / "layers.py"


class Layers(unittest.TestCase):
    def check(self, *includes):
        """Each is a file and a header that it includes. Gives the lines of the complaint."""
        with tempfile.TemporaryDirectory() as root:
            for source, header in includes:
                for name, text in (source, f"#include {header}\n"), (header[1:-1], ""):
                    if not name.startswith("."):
                        path = Path(root, name)
                        path.parent.mkdir(parents=True, exist_ok=True)
                        with path.open("a") as file:
                            file.write(text)
            done = subprocess.run([sys.executable, CHECK, root], capture_output=True, text=True)
        self.assertEqual(done.returncode, 1 if done.stderr else 0)
        return done.stderr.splitlines()

    def test_includes_that_point_down_pass(self):
        self.assertEqual(self.check(("fslib/fs/new/a.c", '"fslib/container/new/b.h"'),
                                    ("fslib/fs/b.c", '"fslib/fs/new/a.h"'),
                                    ("fuse/new/a.c", '"fslib/vintagefs.h"'),
                                    ("tests/unit/a.c", '"fslib/store/io.h"')), [])

    def test_other_includes_are_refused(self):
        for layer, header in [("fslib/store", "fslib/container/a.h"),
                              ("fslib/mount", "fuse/a.h"),
                              ("mount-helpers", "fuse/a.h"),
                              ("mount-helpers", "fslib/fs/cpm/a.h"),
                              ("fuse", "fslib/store/a.h"),
                              ("emulator/machine", "fslib/container/a.h"),
                              ("emulator/console", "emulator/device/a.h"),
                              ("emulator/cpu", "emulator/a.h")]:
            for written in f'"{header}"', f"<{header}>":
                self.assertEqual(self.check((f"{layer}/new/a.c", written)),
                                 [f"{layer}/new/a.c:1: {layer} may not include {header}"])

    def test_a_relative_path_is_no_way_round(self):
        (line,) = self.check(("fuse/a.c", '"../fslib/store/a.h"'))
        self.assertIn("by its path from the top", line)

    def test_a_cycle_is_refused_though_each_step_is_allowed(self):
        (line,) = self.check(("fslib/vintagefs.h", '"fslib/base/a.h"'),
                             ("fslib/base/a.h", '"fslib/vintagefs.h"'))
        self.assertRegex(line, "include each other: .*fslib/base")

    def test_an_unknown_folder_is_refused(self):
        for path in "fslib/new/a.c", "emulator/new/deeper/a.h", "new/a.c":
            self.assertEqual(self.check((path, '"fslib/vintagefs.h"')),
                             [f"{path}: its folder has no row in the table of layers"])
