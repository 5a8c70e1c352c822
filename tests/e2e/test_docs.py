"""The manual: its commands work as typed, its links lead somewhere, and its messages exist."""
import re
import sys

from harness import ROOT, Case

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page_named(name):
    return next(page for page in PAGES if page.name == name)


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def sources(*folders):
    return [path for folder in folders for path in (ROOT / folder).rglob("*.[ch]")]


class Docs(Case):
    def type_in(self, name):
        """Runs each line of a page's sh blocks. A comment "prints: TEXT" is checked."""
        self.unmount_at_end("disk")
        blocks = re.findall(r"(?ms)^```sh\n(.*?)^```", page_named(name).read_text())
        printed = ""
        for line in "".join(blocks).splitlines():
            done = self.run_program("bash", "-c", line)
            self.assertIn(line.partition("# prints: ")[2], done.stdout, line)
            printed += done.stdout
        return printed

    def test_the_readme_works_as_typed(self):
        self.assertIn("Hello from Linux", self.type_in("README.md"))
        self.assertEqual((self.folder / "backup/HELLO.TXT").read_text(), "Hello from Linux\n")
        self.assertEqual(self.get_files(self.folder / "work.hfe"),
                         {"HELLO.TXT": b"Hello from Linux\r"})

    def test_the_tutorial_works_as_typed(self):
        self.type_in("tutorial.md")
        self.assertEqual(set(self.get_files(self.folder / "work.hfe")), {"NOTES.TXT", "COPY.TXT"})

    def test_the_picture_can_be_made_again(self):
        self.run_program(sys.executable, ROOT / "tests/picture.py", "new.svg")
        self.assertIn(">Hello from 1983<", (self.folder / "new.svg").read_text())

    def test_every_link_and_anchor_resolves(self):
        broken, reached = [], {PAGES[0]}
        for page in PAGES:
            for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
                target = (page.parent / name).resolve() if name else page
                reached.add(target)
                if not target.exists() or (anchor and anchor not in anchors(target)):
                    broken.append(f"{page.name}: {name}#{anchor}")
        self.assertEqual(broken, [])
        self.assertEqual(set(PAGES) - reached, set(), "no link leads to these")

    def test_comments_name_pages_that_exist(self):
        named = {name for path in sources("fslib", "fuse", "emulator", "mount-helpers")
                 for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
        self.assertTrue(named)
        self.assertEqual([name for name in named if not (ROOT / name).exists()], [])

    def test_troubleshooting_quotes_real_messages(self):
        code = "".join(re.sub(r'"\s+"', "", path.read_text())
                       for path in sources("fslib", "fuse", "emulator", "mount-helpers"))
        quoted = re.findall(r"(?m)^\| `([^`]+)` \|", page_named("troubleshooting.md").read_text())
        self.assertTrue(quoted)
        self.assertEqual([message for message in quoted if message not in code], [])
