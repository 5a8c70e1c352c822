"""A guest's commands in the history."""
from harness import Case, needs_corpus


class Guests(Case):
    def steps(self, image):
        return [(step["program"], step["added"], step["removed"])
                for step in self.history(image)[1:]]

    def check_commands(self, image, rename, erase):
        self.put_files(image, {"A.TXT": b"a" * 128, "B.TXT": b"b" * 128}, "--no-history")
        original = image.read_bytes()
        self.run_program("vintage-emu", "--timeout", 100, image, stdin=f"{rename}\nDIR\n{erase}\n")
        self.assertEqual(self.steps(image), [(f"vintage-emu: {rename}", ["C.TXT"], ["A.TXT"]),
                                             (f"vintage-emu: {erase}", [], ["B.TXT"])])
        self.run_program("vintage-disk", "undo", image)
        self.run_program("vintage-disk", "undo", image)
        self.assertEqual(image.read_bytes(), original)

    def test_each_command_of_a_built_in_system_is_a_step(self):
        self.check_commands(self.mkfs("86dos"), "RENAME A.TXT C.TXT", "ERASE B.TXT")

    @needs_corpus
    def test_each_command_of_a_real_system_is_a_step(self):
        self.check_commands(self.real_disk("dos86/86dos-1.10.imd"), "RENAME A.TXT C.TXT",
                            "ERASE B.TXT")
        self.check_commands(self.real_disk("ldos/lsdos631-m4-work.jv3"), "RENAME A/TXT C/TXT",
                            "REMOVE B/TXT")

    def test_the_emulator_keeps_to_the_options_of_a_mount(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"A.TXT": b"old\r\n", "B.TXT": b"b"})
        self.put_files(image, {"A.TXT": b"new\r\n"})
        with self.mount(image, "at=1") as disk:
            self.assertIn("old", self.run_program("vintage-emu", "-c", "TYPE A.TXT", disk).stdout)
        with self.mount(image, "nohistory") as disk:
            self.run_program("vintage-emu", "-c", "ERASE A.TXT", disk)
        self.run_program("vintage-emu", "--no-history", "-c", "ERASE B.TXT", image)
        self.assertEqual(self.steps(image)[2:], [("(outside change)", [], ["A.TXT", "B.TXT"])])
