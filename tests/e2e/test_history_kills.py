"""An emulator is killed amid its writes, and the history must give only versions that existed."""
import itertools
import os
import random
import shutil
import signal

from harness import Case, needs_corpus, random_bytes

KILLS = int(os.environ.get("VINTAGEFS_KILLS", "6"))
DOS_SCRIPT = "COPY A.DAT B.DAT\nERASE A.DAT\nRENAME B.DAT C.DAT\n"


def spread(most, count):
    """Numbers from 1 to most: one from each of count equal parts, or all."""
    choose = random.Random(1).choice
    parts = (range(most * part // count, most * (part + 1) // count) for part in range(count))
    return [choose(part) + 1 for part in parts if part]


class Kills(Case):
    """These disks keep no dates, so a guest makes the same commits in every run."""

    def sectors(self, image, *flags):
        return self.run_program("vintage-disk", "dump", *flags, image).stdout

    def run_guest(self, original, script, kill_at=None, history=True):
        """Runs it on a fresh copy, which it gives, and the number of writes that it started.

        Without a history only the journal's writes count. Those of the image come at each sync,
        whose moment is the clock's choice.
        """
        image = self.folder / f"{history}-{kill_at}{original.suffix}"
        shutil.copyfile(original, image)
        trace = ["-o", self.folder / "trace", "-e", "trace=pwrite64"]
        trace += [] if history else ["-P", f"{image}.vfs-journal"]
        trace += ["-e", f"inject=pwrite64:signal=KILL:when={kill_at}"] if kill_at else []
        done = self.run_program("strace", *trace, "vintage-emu", "--timeout", 100,
                                *([] if history else ["--no-history"]), image, stdin=script,
                                status=None)
        self.assertIn(done.returncode, (0, -signal.SIGKILL), done.stderr)
        return image, (self.folder / "trace").read_text().count("pwrite64(")

    def find_moments(self, original, script):
        """Every state that the disk goes through, found with no history."""
        last, writes = self.run_guest(original, script, history=False)
        images = [self.run_guest(original, script, write, history=False)[0]
                  for write in range(2, writes + 1)]
        states = map(self.sectors, [original, *images, last])
        return [state for state, _ in itertools.groupby(states)]

    def check_kills(self, original, script):
        self.put_files(original, {"A.DAT": random_bytes(20000)}, "--no-history")
        moments = self.find_moments(original, script)
        self.assertGreater(len(moments), 3)
        _, writes = self.run_guest(original, script)
        reached = set()
        for write in spread(writes, KILLS):
            image, _ = self.run_guest(original, script, write)
            present = self.sectors(image)
            reached.add(present)
            self.put_files(image, {"AFTER": b"x"})
            steps = self.history(image)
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
