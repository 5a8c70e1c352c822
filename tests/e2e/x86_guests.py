"""The real 8086 systems, and programs of our own that make file calls on any of them."""
import dataclasses
import re

from emulator import EmulatorCase
from i8086 import assemble, cmd_file

RECORD = 128
FUNCTIONS = {"open": 15, "close": 16, "find": 17, "next": 18, "delete": 19, "read": 20,
             "write": 21, "create": 22}

# Each makes the call whose number is in CL.
INT_21 = "mov ah,cl\n int 0x21\n ret"
CALL_5 = "call 5\n ret"
INT_E0 = "int 0xE0\n ret"

SUBROUTINES = """
show:   aam 16              ; AL as two letters, from AA for 00 to PP for FF
        add ax,0x4141
        push ax
        mov dl,ah
        call print
        pop dx
        call print
        mov dl,32
print:  mov cl,2
        jmp system
say:    mov cl,9
system: push cs
        pop es
"""


def step_source(number, step):
    verb, name, *fill = step.split() + [""]
    block = "block_" + re.sub(r"\W", "_", name)
    call = f"mov dx,{block}\n mov cl,{FUNCTIONS.get(verb)}\n call system\n"
    if verb == "pause":
        return "mov dx,paused\n call say\n mov dx,line\n mov cl,10\n call system"
    if verb == "await":
        return (f"mov dx,paused\n call say\n again{number}: mov dx,{block}\n mov cl,17\n"
                f"call system\n cmp al,0xFF\n jz again{number}")
    if verb == "write":
        call = (f"push cs\n pop es\n cld\n mov di,0x80\n mov cx,{RECORD}\n"
                f"mov al,{ord(fill[0])}\n rep_stosb\n{call}")
    if verb == "delay":
        return "mov dx,50\n mov cl,141\n call system\n call show"
    if verb == "detach":
        return "mov cl,147\n call system"
    if verb == "chain":
        tail = "".join(f"mov al,{byte}\n mov [{0x80 + i}],al\n"
                       for i, byte in enumerate(name.encode() + b"\0"))
        return tail + "mov cl,47\n call system"
    if verb == "peek":
        return "mov al,[0x80]\n call show"
    return call + "call show"


def control_block(name):
    drive, _, rest = name.rpartition(":")
    stem, _, extension = rest.partition(".")
    code = ord(drive) - ord("A") + 1 if drive else 0
    return bytes([code]) + f"{stem:8}{extension:3}".encode() + bytes(25)


def results_in(output):
    """What each call of a program returned in AL."""
    return [(ord(high) - 65) * 16 + ord(low) - 65
            for high, low in re.findall(r"\b([A-P])([A-P])\b(?![:>])", output)]


@dataclasses.dataclass
class System:
    disk: str
    format: str  # of a blank disk that it reads
    prompt: str = r"\nA:$"
    gate: str = INT_21
    spare: str = ""  # a file to remove for room

    @property
    def is_dos(self):
        return self.gate != INT_E0

    def program(self, *steps, name="RUN"):
        """{file name: content} of a program that takes the steps in order.

        "open X", "read X", "write X c" (a record of that character) and the other FUNCTIONS show
        their result; "peek" shows the first byte read. "pause" shows "paused" and waits for a
        line; "await X" shows the same, and keeps looking until that file exists. "delay",
        "detach" (into the background) and "chain X" are the calls of CP/M-86 Plus.
        """
        names = {step.split()[1] for step in steps if " " in step}
        source = "\n".join([
            "push cs\n pop ss\n mov sp,stack\n mov dx,0x80\n mov cl,26\n call system",
            *(step_source(number, step) for number, step in enumerate(steps)),
            "mov dx,done\n call say\n mov cl,0\n mov dl,0\n call system",
            SUBROUTINES, self.gate,
            r"paused: text b'paused\r\n$'", r"done: text b'done\r\n$'",
            "line: text bytes([8] * 12)",
            *("block_" + re.sub(r"\W", "_", file) + f": text bytes({list(control_block(file))})"
              for file in sorted(names)),
            "text bytes(256)\n stack: dw 0"])
        code = assemble(source, 0x100)
        if self.is_dos:
            return {f"{name}.COM": code + bytes(-len(code) % RECORD)}
        return {f"{name}.CMD": cmd_file((0, bytes(0x100) + code))}


def rebuilt(source, **switches):
    """An assembler source of 86-DOS's, with these switches set."""
    for name, value in switches.items():
        source, count = re.subn(rf"(?m)^{name}:\s*EQU\s+\d".encode(),
                                f"{name}:EQU {value}".encode(), source)
        assert count == 1, name
    return source


DOS_011 = System("dos86/86dos-0.11.imd", "86dos0-8in-sssd")
DOS_034 = System("dos86/86dos-0.34.imd", "86dos0-8in-sssd")
DOS_100 = System("dos86/86dos-1.00.imd", "86dos")
DOS_110 = System("dos86/86dos-1.10.imd", "86dos")
MSDOS_125 = System("dos86/scp-msdos-1.25-msblank.imd", "msdos-8in-dsdd")
PCDOS_110 = System("dos86/pcdos-1.10-160k.img", "pcdos-320", r"\nA>$", spare="*.BAS")
CPM86 = System("cpm/ibm320-eagle-cpm86-11b-disk1.img", "cpm86-ibm-320", r"\nA>$", INT_E0,
               "W*.CMD")
DOS_PLUS = System("cpm/compupro-dosplus12.imd", "cpm86", r"\nA>$", INT_E0)


class SystemCase(EmulatorCase):
    """A subclass names its `system`. Each test gets a copy of that disk."""
    system = None

    def setUp(self):
        super().setUp()
        self.image = self.system_disk()

    def system_disk(self):
        image = self.real_disk(self.system.disk)
        if self.system.spare:
            self.emulate(image, script=[f"{self.erase} {self.system.spare}"])
        return image

    @property
    def erase(self):
        return "ERASE" if self.system.is_dos else "ERA"

    def boot(self, *more_disks, environment=None):
        return self.session(self.image, *more_disks, prompt=self.system.prompt,
                            environment=environment)

    def damage(self, image):
        """What fsck.vintagefs finds wrong, or nothing."""
        done = self.run_program("fsck.vintagefs", "-n", image, status=None)
        return done.stdout + done.stderr if done.returncode else ""
