"""What the stress test types to real programs that keep files open while they wait for a key."""
import dataclasses

RECORD = 128


@dataclasses.dataclass
class Step:
    keys: str
    prompt: str = None  # None for the system's own
    holds: bool = False  # the program then waits with the operation's files open


@dataclasses.dataclass
class Basic:
    command: str
    prompt: str = r"\nOk\n$"
    leave: str = "SYSTEM"
    record: int = RECORD  # of a random file, unless OPEN says otherwise
    kinds: tuple = ("print", "put")
    copy_the_rest: str = "WHILE NOT EOF(1):LINE INPUT#1,A$:PRINT#2,A$:WEND"

    def run(self, lines):
        return [Step(f"{self.command}\n", self.prompt),
                *(Step(f"{line}\n", self.prompt, True) for line in lines),
                Step("CLOSE\n", self.prompt), Step(f"{self.leave}\n")]

    def print(self, source, target, also, line):
        """The target gets the line and then the source; `also`, if any, the line a few times."""
        lines = [f'OPEN "I",1,"{source}":OPEN "O",2,"{target}"',
                 f'PRINT#2,"{line}":LINE INPUT#1,A$:PRINT#2,A$', self.copy_the_rest]
        if also:
            lines[0] += f':OPEN "O",3,"{also}"'
            lines.insert(2, f'FOR I=1 TO {LINES_IN_ALSO}:PRINT#3,"{line}":NEXT')
        return self.run(lines)

    def put(self, target, numbers, letter):
        """Fills the records with these numbers, which count from 0."""
        half = self.record // 2
        field = f'OPEN "R",1,"{target}":FIELD 1,{half} AS A$,{half} AS B$'
        fill = f"LSET A$=STRING$({half},{ord(letter)}):LSET B$=A$"
        lines = [f"{fill}:PUT 1,{number + 1}" for number in numbers]
        return self.run([f"{field}:{lines[0]}", *lines[1:]])


@dataclasses.dataclass
class Editor:
    """In keys, {0} is the file and {1} the line to add."""
    steps: tuple
    adds_at_end: bool = False
    leaves_backup: bool = True

    def edit(self, target, line):
        return [dataclasses.replace(step, keys=step.keys.format(target, line))
                for step in self.steps]


LINES_IN_ALSO = 40

BASIC_80, BASIC_86 = Basic("BASIC"), Basic("BASIC86")
LSDOS_BASIC = Basic("BASIC", r"\nReady\n$", record=256)

STAR = r"[\n:] ?\*$"
EDLIN = Editor((Step("EDLIN {0}\n", r"\n\*$", True), Step("1I\n{1}\n\x1a\n", r"\n\*$", True),
                Step("E\n")))
ED = Editor((Step("ED {0}\n", STAR, True), Step("9A\n", STAR, True),
             Step("I\n{1}\n\x1a", STAR, True), Step("E\n")))
EDIT = Editor((Step("EDIT {0}\n", r"\n\*$", True), Step("T\n{1}\n\n", r"\n\*$", True), Step("Q\n")))
# LS-DOS's TED closes its file once it has read it.
BUILD = Editor((Step("BUILD {0} (APPEND)\n", r"ing: .*\n+$", True), Step("{1}\n", r"\n$", True),
                Step("\x03")), adds_at_end=True, leaves_backup=False)
