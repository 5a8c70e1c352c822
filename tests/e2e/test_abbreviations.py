"""A long option may be cut short, so a new one must not take an abbreviation from an old one."""
from harness import Case

TOOL = ["help", "version", "format=x", "diskdefs=x", "force"]
RELEASED = {
    "vintagefs": ["foreground", "options=ro", "help", "version"],
    "vintage-emu": ["machine=scp", "builtin", "read-only", "force", "speed=max", "timeout=1",
                    "printer=x", "ask-date", "format=x", "diskdefs=x", "help", "version"],
    "vintage-disk": [*TOOL, "json", "text", "user=1", "wait=1"],
    "mkfs.vintagefs": [*TOOL, "label=x"],
    "fsck.vintagefs": TOOL,
}


def abbreviations(option, options):
    """Each spelling that fits only this option."""
    name, equals, value = option.partition("=")
    for length in range(1, len(name) + 1):
        if sum(other.startswith(name[:length]) for other in options) == 1:
            yield f"--{name[:length]}{equals}{value}"


class Abbreviations(Case):
    def test_those_of_release_0_1_0_are_taken(self):
        for program, options in RELEASED.items():
            for option in options:
                for word in abbreviations(option, options):
                    self.run_program(program, word, "--version")

    def test_they_keep_their_meaning(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"A.TXT": b"a\n"}, "--t")
        self.assertTrue(self.get_files(image)["A.TXT"].startswith(b"a\r\n"))
        done = self.run_program("vintage-emu", "--timeout", 100, "--r", image,
                                stdin="ERASE A.TXT\n")
        self.assertIn("write-protected", done.stdout)
        self.assertIn("A.TXT", self.get_files(image))
