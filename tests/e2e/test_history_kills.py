"""An emulator is killed amid its writes, and the history must give only versions that existed."""
import itertools
import json
import os
import random
import shutil
import signal

from harness import Case, needs_corpus, random_bytes

KILLS = int(os.environ.get("VINTAGEFS_KILLS", "6"))
DOS_SCRIPT = "COPY A.DAT B.DAT\nERASE A.DAT\nRENAME B.DAT C.DAT\n"


class Kills(Case):
    """These disks keep no dates, so a guest makes the same commits in every run."""

    def sectors(self, image, *flags):
        return self.run_program("vintage-disk", "dump", *flags, image).stdout

    def run_killed(self, original, script, write, *flags):
        """Kills a guest on a fresh copy as it starts that write. None if it makes fewer."""
        image = self.folder / f"{len(flags)}-{write}{original.suffix}"
        shutil.copyfile(original, image)
        done = self.run_program("strace", "-o", os.devnull, "-e", "trace=pwrite64", "-e",
                                f"inject=pwrite64:signal=KILL:when={write}", "vintage-emu",
                                "--timeout", 100, *flags, image, stdin=script, status=None)
        self.assertIn(done.returncode, (0, -signal.SIGKILL), done.stderr)
        return image if done.returncode != 0 else None

    def find_moments(self, original, script):
        """Every state that the disk goes through, found with no history. Counts the writes too."""
        moments = [self.sectors(original)]
        for write in itertools.count(1):
            if (image := self.run_killed(original, script, write, "--no-history")) is None:
                return moments, write
            if (moment := self.sectors(image)) != moments[-1]:
                moments.append(moment)

    def check_kills(self, original, script):
        self.put_files(original, {"A.DAT": random_bytes(20000)}, "--no-history")
        moments, writes = self.find_moments(original, script)
        self.assertGreater(len(moments), 3)
        # With a history there is at least one more write for each commit.
        writes += len(moments) - 1
        reached = set()
        for write in random.Random(1).sample(range(1, writes), min(KILLS, writes - 1)):
            image = self.run_killed(original, script, write)
            present = self.sectors(image)
            reached.add(present)
            self.put_files(image, {"AFTER": b"x"})
            steps = json.loads(self.run_program("vintage-disk", "history", "--json", image).stdout)
            versions = [self.sectors(image, "--at", step["step"]) for step in steps[:-1]]
            later = iter(moments)
            self.assertTrue(all(version in later for version in versions), (write, steps))
            self.assertTrue(versions[-1] == present, (write, steps))
            self.run_program("vintage-disk", "undo", "--to", 0, image)
            self.assertTrue(image.read_bytes() == original.read_bytes(), write)
        self.assertGreater(len(reached), 1)

    def test_a_built_in_system(self):
        self.check_kills(self.mkfs("86dos0-cromemco", "disk.imd"), DOS_SCRIPT)

    @needs_corpus
    def test_real_86_dos(self):
        self.check_kills(self.real_disk("dos86/86dos-0.34.imd"), DOS_SCRIPT)

    @needs_corpus
    def test_real_cp_m_86(self):
        image = self.real_disk("cpm/ibm320-eagle-cpm86-11b-disk1.img")
        self.run_program("vintage-disk", "rm", "--force", image, "A*.CMD", "D*.CMD")
        self.check_kills(image, "PIP B.DAT=A.DAT\nERA A.DAT\n")
