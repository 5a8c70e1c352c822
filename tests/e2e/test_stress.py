"""Two emulators and two hosts change two images at once, and now and then one is killed.

Each round gives some of the four an operation, on different files, and starts them together. A
guest may be copying the very file that a host rewrites, or may keep files open in BASIC or an
editor while the host reads them, backs them up and tries to replace them. After the round, the
images must hold exactly what was acknowledged. The seed fixes the plan; the interleaving is the
scheduler's.

VINTAGEFS_STRESS_OPERATIONS sets the length (and prints the counts), VINTAGEFS_STRESS_SEED the seed.
"""
import collections
import concurrent.futures
import dataclasses
import errno
import os
import random
import re
import tempfile
import threading
import time
from pathlib import Path

from emulator import UNPROTECTED, EmulatorCase
from harness import CORPUS, PATIENCE, needs_corpus
from stress_model import DRIVES, LARGEST, PROGRAM_KINDS, Planner, is_text, stem_of, visible
from stress_programs import Step
from stress_systems import SYSTEMS

LONG_RUN = os.environ.get("VINTAGEFS_STRESS_OPERATIONS")
OPERATIONS = int(LONG_RUN or 100)
SEED = os.environ.get("VINTAGEFS_STRESS_SEED", "1")
ROUNDS_BETWEEN_CHECKS = 20
KILL_CHANCE, RSYNC_CHANCE, RSYNC_CHANCE_IN_PROGRAM = 0.15, 0.06, 0.25
STEMS = {stem_of(name) for name in LARGEST}
UNFINISHED = "unfinished"  # what a host reads in place of a file that it may not


class Guest:
    side = "guest"

    def __init__(self, stress):
        self.stress = stress
        self.system = stress.system
        self.start()

    def start(self):
        self.session = self.stress.case.session(*self.stress.images, prompt=self.system.prompt,
                                                environment=self.stress.environment)

    def kill(self):
        self.session.process.kill()

    def restart(self):
        self.session.kill()
        self.start()

    def spell(self, name):
        return name and self.system.drives[int(name[0])].format(self.bare(name))

    def bare(self, name):
        return name[2:].replace(".", self.system.dot)

    def steps(self, operation, choice):
        system = self.system
        source, target = self.spell(operation.source), self.spell(operation.target)
        if operation.kind == "print":
            return system.basic.print(source, target, self.spell(operation.also), operation.line)
        if operation.kind == "put":
            return system.basic.put(target, operation.records, operation.line)
        if operation.kind == "edit":
            tidy = system.remove.format(self.spell(stem_of(operation.target) + ".BAK"))
            return (system.editor.edit(target, operation.line) +
                    [Step(f"{tidy}\n")] * system.editor.leaves_backup)
        copies = operation.kind in ("create", "rewrite")
        line = system.copy[choice % len(system.copy)] if copies else getattr(system, operation.kind)
        return [Step(line.format(source or target, target, self.bare(operation.target)) + "\n")]

    def perform(self, operation, choice):
        steps = self.steps(operation, choice)
        holding = [step for step in steps if step.holds]
        for step in steps:
            self.session.type(step.keys)
            self.session.expect(step.prompt)
            if step.holds:
                self.stress.meddle(operation, step is holding[choice % len(holding)])


class Host:
    side = "host"

    def __init__(self, stress):
        self.stress = stress
        self.view = Path(tempfile.mkdtemp(prefix="host", dir=stress.case.folder))
        self.start()

    def start(self):
        self.mounts = [self.stress.case.mount(image, f"wait={PATIENCE // 2}")
                       for image in self.stress.images]
        for drive, mount in zip(DRIVES, self.mounts):
            (self.view / str(drive)).unlink(missing_ok=True)
            (self.view / str(drive)).symlink_to(mount.folder)

    def kill(self):
        for mount in self.mounts:
            mount.process.kill()

    def restart(self):
        for mount in self.mounts:
            mount.kill()
        self.start()

    def read(self, name):
        try:
            return visible(name, (self.view / name).read_bytes())
        except OSError as error:
            self.stress.require(error.errno in (errno.ENOENT, errno.EBUSY), error)
            return UNFINISHED if error.errno == errno.EBUSY else None

    def perform(self, operation, choice):
        target = self.view / operation.target
        data = operation.data + self.stress.system.end_of_text * is_text(operation.target)
        if operation.kind == "remove":
            target.unlink()
        elif operation.kind == "rename":
            (self.view / operation.source).rename(target)
        elif operation.kind == "rewrite" and choice % 2:
            scratch = target.with_name(f".{target.name}.new")
            scratch.write_bytes(data)
            scratch.rename(target)
        else:
            with target.open("ab" if operation.kind == "append" else "wb") as file:
                file.write(data)


class Stress:
    seed = SEED
    environment = {}  # of the guests
    kill_chance = KILL_CHANCE
    at_once = 5  # two hosts, two guests and a backup

    def __init__(self, case, system):
        self.case = case
        self.system = system
        self.random = random.Random(self.seed)
        self.counts = collections.Counter()
        self.history = collections.deque(maxlen=16)
        make_first = case.real_disk if "/" in system.disk else case.mkfs
        self.images = [make_first(system.disk), case.mkfs(system.second, "second.imd")]
        if system.flawed:
            case.run_program("fsck.vintagefs", "-y", self.images[0], status=1)
        self.hosts = [Host(self), Host(self)]
        self.install_programs(self.hosts[0].view / "0")
        self.files = self.read_images()
        self.versions = collections.defaultdict(set)  # by stem: all that a backup may hold
        self.victim, self.backs_up = None, False  # in this round
        self.one_at_a_time = threading.Lock()
        self.guests = [Guest(self), Guest(self)]
        self.pool = concurrent.futures.ThreadPoolExecutor(self.at_once)
        case.addCleanup(self.pool.shutdown, wait=False)

    def install_programs(self, folder):
        for path in folder.iterdir():
            if re.fullmatch(self.system.spare, path.name):
                path.chmod(0o644)
                path.unlink()
        for name, code in self.system.programs.items():
            (folder / name).write_bytes(code)
        for name, disk in self.system.borrowed.items():
            if not (folder / name).exists():
                lender = self.case.real_disk(disk, "lender")
                (folder / name).write_bytes(self.case.get_files(lender)[name])

    def read_images(self):
        return {f"{drive}/{name}": visible(f"{drive}/{name}", data) for drive in DRIVES
                for name, data in self.case.get_files(self.images[drive]).items()}

    def require(self, condition, problem):
        if not condition:
            logs = [guest.session.output[-600:] + guest.session.errors() for guest in self.guests]
            logs += [mount.log()[-600:] for host in self.hosts for mount in host.mounts]
            self.case.fail("\n".join([f"{problem}, with seed {self.seed}", *self.history, *logs]))

    # ---- Running ----

    def plan_round(self):
        plan = Planner(self.system, self.random, self.files).plan(self.hosts + self.guests)
        self.victim = None
        if self.random.random() < self.kill_chance:
            self.victim = self.random.choice(self.hosts + self.guests)
        chance = RSYNC_CHANCE_IN_PROGRAM if self.is_meddled_with(plan) else RSYNC_CHANCE
        self.backs_up = self.random.random() < chance and self.victim is not self.hosts[0]
        if self.backs_up:
            plan.pop(self.hosts[0], None)  # a mount shows its own writers' files as they grow
        self.history.append("; ".join(
            f"{actor.side} {o.kind} {o.source or len(o.data)} {o.target} {o.also or ''}"
            + " KILLED" * (actor is self.victim) for actor, o in plan.items()))
        return plan

    def is_meddled_with(self, plan):
        return self.victim is None and any(o.kind in PROGRAM_KINDS for o in plan.values())

    def perform(self, actor, operation, choice):
        actor.perform(operation, choice)

    def run_round(self):
        plan = self.plan_round()
        self.note_versions(plan)
        victim = self.victim
        backup = self.backs_up and not self.is_meddled_with(plan) and self.pool.submit(
            self.back_up, plan[victim].changes() if victim in plan else [])
        jobs = {actor: self.pool.submit(self.perform, actor, operation, self.random.randrange(12))
                for actor, operation in plan.items()}
        if victim:
            longest = 0.15 if victim in plan and plan[victim].kind in PROGRAM_KINDS else 0.03
            delay = self.random.random() ** 3 * longest  # to land anywhere in the operation
            concurrent.futures.wait(jobs.values(), delay)
            victim.kill()
        errors = {actor: job.exception(2 * PATIENCE) for actor, job in jobs.items()}
        for actor, error in errors.items():
            self.require(error is None or actor is victim, f"a {actor.side} failed: {error}")
        if backup:
            backup.result(2 * PATIENCE)
        if victim:
            victim.restart()
            self.counts[f"kills of a {victim.side}"] += 1
            self.counts["kills in mid-operation"] += errors.get(victim) is not None

        self.settle(plan, {actor for actor, error in errors.items() if error})
        if victim:
            self.check_images()
        if self.backs_up:
            self.check_backup()

    def meddle(self, operation, thoroughly):
        """A program waits for a key with the operation's files open."""
        if self.victim:
            return
        with self.one_at_a_time:
            for name in operation.changes():
                self.require(self.hosts[0].read(name) in (self.files.get(name), UNFINISHED),
                             f"the host read a part of {name}")
                self.counts["reads of an open file"] += 1
            if thoroughly:
                self.try_to_replace(operation.source or operation.target)
            if thoroughly and self.backs_up:
                self.back_up([])
                self.counts["backups with files open"] += 1

    def try_to_replace(self, name):
        other = self.case.folder / name[2:]
        other.write_bytes(b"LOST")
        done = self.case.run_program("vintage-disk", "put", "--wait", "0",
                                     self.images[int(name[0])], other, status=None)
        self.require("try again" in done.stderr, f"the host replaced the open {name}")
        self.counts["writes refused"] += 1

    # ---- Backups ----

    def note_versions(self, plan):
        for operation in plan.values():
            for outcome in self.outcomes(operation, plan, False):
                for name, data in outcome.items():
                    self.versions[stem_of(name)] |= {self.files.get(name), data}

    def rsync(self, status):
        """Gives the backup's files that the operations or their programs have made."""
        self.case.run_program("rsync", "-ak", "--delete", f"{self.hosts[0].view}/", "backup",
                              status=status)
        paths = {f"{path.parent.name}/{path.name}": path
                 for path in self.case.folder.glob("backup/*/*")}
        return {name: visible(name, path.read_bytes()) for name, path in paths.items()
                if stem_of(name) in STEMS}

    def back_up(self, cut_short):
        """Files may vanish under it or be refused, but none may come out as a part or a mixture."""
        for name, data in self.rsync(None).items():
            self.require(data in self.versions[stem_of(name)]
                         or stem_of(name) in map(stem_of, cut_short),
                         f"the backup has {len(data)} bytes of {name} that are no whole version")

    def check_backup(self):
        for name in LARGEST:
            self.await_file(self.hosts[0], name)
        expected = {name: self.files[name] for name in LARGEST if name in self.files}
        found = self.rsync(0)
        wrong = [name for name in {*found, *expected} if found.get(name) != expected.get(name)]
        self.require(not wrong, f"the backup has a wrong {wrong}")
        self.versions.clear()
        for name, data in expected.items():
            self.versions[stem_of(name)].add(data)
        self.counts["backups"] += 1

    # ---- Checking ----

    def outcomes(self, operation, plan, cut_short):
        """What the operation may have done to its files."""
        outcomes = [operation.apply(self.files)]
        outcomes += [operation.apply(self.files, other.data) for other in plan.values()
                     if other.target == operation.source]
        if cut_short:
            outcomes.append({name: self.files.get(name) for name in outcomes[0]})
        if cut_short and operation.kind == "create":
            outcomes.append({operation.target: b""})
        return outcomes

    def look(self, plan, cut_short):
        """The files now. A mount is quickest, but only the images themselves settle a doubt."""
        certain = dict(self.files)
        for actor, operation in plan.items():
            outcomes = self.outcomes(operation, plan, actor in cut_short)
            if len(outcomes) > 1:
                return self.read_images()
            certain.update(outcomes[0])
        host = self.hosts[self.counts["operations"] % 2]
        if all(host.read(name) == certain.get(name) for name in LARGEST):
            return {name: data for name, data in certain.items() if data is not None}
        return self.read_images()

    def settle(self, plan, cut_short):
        found = self.look(plan, cut_short)
        expected = dict(self.files)
        for actor, operation in plan.items():
            self.counts["operations"] += 1
            self.counts[f"{actor.side} {operation.kind}s"] += 1
            outcomes = self.outcomes(operation, plan, actor in cut_short)
            actual = {name: found.get(name) for name in outcomes[0]}
            if actor in cut_short and actor.side == "guest" and operation.kind != "rename":
                self.remove_remains(operation.changes(), found)
                actual = dict.fromkeys(operation.changes())
            else:
                self.require(actual in outcomes, f"wrong result of {operation.kind} "
                             f"{operation.target}: {len(actual[operation.target] or '')} bytes")
            expected.update(actual)
        self.files = {name: data for name, data in expected.items() if data is not None}
        wrong = [n for n in {*found, *self.files} if found.get(n) != self.files.get(n)]
        self.require(not wrong, f"{wrong} changed though nobody wrote them")
        for operation in plan.values():
            self.await_file(self.random.choice(self.hosts), operation.target)
        for name in LARGEST:
            self.versions[stem_of(name)].add(self.files.get(name))

    def remove_remains(self, targets, found):
        """A guest's command is many calls, and may have ended after any of them."""
        for name in [name for name in found if stem_of(name) in map(stem_of, targets)]:
            self.await_file(self.hosts[0], name, found)
            (self.hosts[0].view / name).unlink()
            del found[name]

    def await_file(self, host, name, files=None):
        """A mount hears of another process's commit a moment after it."""
        deadline = time.monotonic() + PATIENCE
        while host.read(name) != (files or self.files).get(name):
            self.require(time.monotonic() < deadline, f"a mount shows an old {name}")
            time.sleep(0.001)

    def check_images(self):
        for image in self.images:
            done = self.case.run_program("fsck.vintagefs", "-n", image, status=None)
            self.require(done.returncode == 0, f"fsck: {done.stdout}{done.stderr}")
            self.counts["runs of fsck"] += 1
        self.require(self.read_images() == self.files, "an image differs")

    def ask_guests_checker(self):
        drive = self.random.choice(DRIVES)
        command = self.system.check.format(self.system.drives[drive].format(""))
        report = self.random.choice(self.guests).session.command(command)
        info = self.case.info(self.images[drive])
        figure = re.search(self.system.free, report)
        self.require(figure and not re.search(self.system.complaint, report), report)
        free = float(figure[1].replace(",", "")) * self.system.free_unit
        self.require(free == info["free_bytes"], f"{report}{info}")
        self.counts["runs of the guest's checker"] += 1

    def run(self, operations):
        while self.counts["operations"] < operations:
            for _ in range(ROUNDS_BETWEEN_CHECKS):
                self.run_round()
            self.check_images()
            if self.system.check:
                self.ask_guests_checker()
        self.check_backup()
        for guest in self.guests:
            guest.session.finish()
        self.check_images()


class UnprotectedStress(Stress):
    """An unprotected guest may stop at a question before it does harm: if the host has the claim,
    or if M/OS-80 notices a changed directory. So all take turns, and every run is the same."""
    seed = "1"
    environment = UNPROTECTED
    kill_chance = 0
    at_once = 1

    def is_claimed(self, image):
        return any(holder["writing"] for holder in self.case.info(image)["holders"])

    def perform(self, actor, operation, choice):
        deadline = time.monotonic() + PATIENCE
        while actor.side == "guest" and any(map(self.is_claimed, self.images)):
            self.require(time.monotonic() < deadline, "the claim is never given up")
        actor.perform(operation, choice)


class StressTest(EmulatorCase):
    def stress(self, name):
        started = time.monotonic()
        system = SYSTEMS[name]
        if not (CORPUS / "disks").is_dir():
            system = dataclasses.replace(system, basic=None, editor=None, borrowed={})
        stress = Stress(self, system)
        stress.run(OPERATIONS)
        if LONG_RUN:
            print(name, f"{time.monotonic() - started:.0f} s", dict(sorted(stress.counts.items())))

    def assert_harm(self, system, guests, harm):
        stress = UnprotectedStress(self, system)
        del stress.guests[guests:]
        with self.assertRaisesRegex(AssertionError, rf"\A.*({harm})"):
            stress.run(1000)

    @needs_corpus
    def test_it_fails_without_the_protection(self):
        system = dataclasses.replace(SYSTEMS["mos80_0301"], copy=("PUT {0} {1}",), basic=None,
                                     editor=None)
        self.assert_harm(system, 2, "wrong result|nobody wrote|fsck|no whole")

    @needs_corpus
    def test_its_programs_fail_without_the_protection(self):
        self.assert_harm(SYSTEMS["lsdos"], 1, "a part of|replaced the open|no whole")


def add_test(name):
    def test(self):
        self.stress(name)
    setattr(StressTest, f"test_{name}", needs_corpus(test) if "/" in SYSTEMS[name].disk else test)


for system_name in SYSTEMS:
    add_test(system_name)
