"""A built-in command that fails changes nothing, and says so."""
from emulator import EmulatorCase
from harness import patch


class Failures(EmulatorCase):
    def expect_no_change(self, image, system, command, message):
        before = image.read_bytes()
        output = self.emulate(f"--builtin={system}", "-c", command, image, status=1)
        self.assertTrue(image.read_bytes() == before, f"{command} changed the image")
        self.assertIn(message, output)

    def test_a_rename_that_fails_half_way_keeps_long_names(self):
        image = self.mkfs("pcdos-160")
        for fat in 512, 1024:
            patch(image, fat + 3, b"\xf7\x0f")  # a kernel cannot be moved into a bad first cluster
        (self.folder / "source").write_bytes(b"text")
        for name in "A long name.old", "IBMBIO.OLD":
            self.run_program("mcopy", "-i", image, "source", f"::{name}")
        for system, command in (("86dos", "REN *.OLD *.COM"), ("mos80", "REN *.COM=*.OLD"),
                                ("cpm86", "REN *.COM=*.OLD")):
            with self.subTest(system):
                self.expect_no_change(image, system, command, "full")

    def test_every_drive_past_the_last_is_refused(self):
        image = self.mkfs("ldos", "disk.jv3")
        for command in "DIR :8", "DIR :9", "CAT 9", "FREE :9":
            with self.subTest(command):
                self.expect_no_change(image, "ldos", command, "Illegal drive number")
