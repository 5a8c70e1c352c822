"""The stress test's model of two disks, and its choice of operations.

A name is "DRIVE/FILE". F files hold whole records of letters, and T files hold lines of text.
"""
import dataclasses
import re

from stress_programs import LINES_IN_ALSO, RECORD

DRIVES = (0, 1)
EXTENT = 16384
LARGEST = {f"{drive}/{name}": size * 1024 for drive in DRIVES for name, size in
           {"F0": 18, "F1": 4, "F2": 4, "F3": 4, "T0.TXT": 3, "T1.TXT": 3}.items()}
LINE_LETTERS = 30
PROGRAM_KINDS = ("print", "put", "edit")
PROGRAM_CHANCE = 0.3


def stem_of(name):
    """Programs keep it in the names of their work files and backups."""
    return name.partition(".")[0]


def is_text(name):
    return re.match(r"\d/T\d\b", name) is not None


def visible(name, data):
    """Whatever follows the end of a text is padding."""
    return data.partition(b"\x1a")[0] if data and is_text(name) else data


@dataclasses.dataclass
class Operation:
    kind: str
    target: str
    source: str = None  # of a rename or a guest's copy
    data: bytes = b""  # what a host writes, or what a program makes of the target
    also: str = None  # a second file that BASIC prints to, on the other drive
    line: str = ""  # what a program is given to add
    also_data: bytes = b""
    records: tuple = ()

    def changes(self):
        """The names that it changes."""
        return [name for name in (self.target, self.also, self.kind == "rename" and self.source)
                if name]

    def apply(self, files, source_data=None):
        """The files that it changes, with None for one that goes."""
        if self.kind == "remove":
            return {self.target: None}
        if self.kind == "rename":
            return {self.source: None, self.target: files[self.source]}
        if self.also:
            return {self.target: self.data, self.also: self.also_data}
        before = files[self.target] if self.kind == "append" else b""
        return {self.target: before + (self.data or source_data or files[self.source])}


class Planner:
    """Chooses one round's operations, so that no two change the same file."""

    def __init__(self, system, random, files):
        self.system = system
        self.random = random
        self.files = files
        self.free_names = list(LARGEST)
        self.sources = dict.fromkeys(LARGEST, 0)  # with the size that each is about to have

    def letters(self, count):
        return self.random.randbytes(count // 2).hex().upper()

    def content(self, name, room):
        if not is_text(name):
            return self.letters(self.random.randint(1, room // RECORD) * RECORD).encode()
        return b"".join(self.letters(LINE_LETTERS).encode() + self.system.newline
                        for _ in range(self.random.randint(2, 64)))

    def choose_plain(self, side):
        names = [name for name in self.free_names if side == "host" or not is_text(name)]
        target = self.random.choice(names)
        kinds = ["create"] * 2 + ["rename"]
        if target in self.files:
            kinds = ["rewrite"] * 2 + ["append"] * 2 * (not is_text(target)) + ["remove"]
        kind = self.random.choice(kinds)
        if kind == "remove":
            return Operation(kind, target)
        kept = len(self.files[target]) if kind == "append" else 0
        room = LARGEST[target] - kept
        # A CP/M that has read to the end of a full extent cannot write on from there.
        if room < RECORD or (kept and kept % EXTENT == 0):
            return None
        if side == "host" and kind != "rename":
            return Operation(kind, target, data=self.content(target, room))
        others = self.sources if kind != "rename" else [n for n in names if n[0] == target[0]]
        fitting = [name for name in others
                   if name != target and name in self.files and is_text(name) == is_text(target)
                   and max(len(self.files[name]), self.sources[name]) <= room]
        return Operation(kind, target, self.random.choice(fitting)) if fitting else None

    def choose_put(self, target):
        size = self.system.basic.record
        data = bytearray(self.files[target])
        grows = len(data) % size == 0 and len(data) + size <= LARGEST[target]
        letter = self.random.choice("GHIJKLMNOP")
        records = [self.random.randrange(len(data) // size) for _ in range(2)]
        records += [len(data) // size] * grows
        for number in records:
            data[number * size:(number + 1) * size] = letter.encode() * size
        return Operation("put", target, data=bytes(data), line=letter, records=tuple(records))

    def choose_program(self, alone):
        """Only a guest that is alone may write on both drives: two could wait for each other."""
        basic, editor = self.system.basic, self.system.editor
        kind = self.random.choice((basic.kinds if basic else ()) + ("edit",) * bool(editor))
        least = basic.record if kind == "put" else 1
        usable = [name for name in self.free_names if is_text(name) == (kind != "put")
                  and least <= len(self.files.get(name, b"")) <= LARGEST[name] - 2 * RECORD]
        if not usable:
            return None
        name = self.random.choice(usable)
        if kind == "put":
            return self.choose_put(name)
        line = self.letters(LINE_LETTERS)
        added, old = line.encode() + self.system.newline, self.files[name]
        if kind == "edit":
            return Operation(kind, name, data=old + added if editor.adds_at_end else added + old,
                             line=line)
        targets = [other for other in self.free_names if is_text(other) and other != name]
        self.random.shuffle(targets)
        if not targets:
            return None
        also = next((other for other in targets if alone and other[0] != targets[0][0]), None)
        return Operation(kind, targets[0], name, added + old, also, line, added * LINES_IN_ALSO)

    def reserve(self, side, operation):
        names = (operation.target, operation.source, operation.also)
        self.free_names = [name for name in self.free_names if name not in names]
        if side == "host" and operation.kind == "rewrite":
            self.sources[operation.target] = len(operation.data)
            return
        for name in operation.changes():
            del self.sources[name]

    def plan(self, actors):
        """{actor: operation}. Hosts come first, so that a guest may copy what one rewrites."""
        plan = {}
        has_programs = self.system.basic or self.system.editor
        for actor in actors:
            if self.random.random() < 0.25 or any(other.also for other in plan.values()):
                continue
            if actor.side == "guest" and has_programs and self.random.random() < PROGRAM_CHANCE:
                operation = self.choose_program(all(other.side == "host" for other in plan))
            else:
                operation = self.choose_plain(actor.side)
            if operation:
                plan[actor] = operation
                self.reserve(actor.side, operation)
        return plan
