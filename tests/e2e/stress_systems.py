"""The systems that the stress test runs: a row each, with its commands and its own checker."""
import dataclasses
import struct

from i8086 import cmd_file
from stress_programs import BASIC_80, BASIC_86, BUILD, ED, EDIT, EDLIN, LSDOS_BASIC, Basic, Editor

OPEN, CLOSE, DELETE, READ, WRITE, CREATE = 15, 16, 19, 20, 21, 22
SOURCE_BLOCK, TARGET_BLOCK = 0x5C, 0x180
PROGRAM_BYTES = 0x100


@dataclasses.dataclass
class Dialect:
    """The few instructions that the copiers need, in hex."""
    start: str  # moves the second name to TARGET_BLOCK, and rewinds SOURCE_BLOCK
    call: str  # with the function and the block's address
    end: str
    zero_if_done: str
    jump: str
    jump_if_zero: str
    jump_unless_zero: str


# With a stack of its own: M/OS-80 02.34 overwrites the one that it gives, at each close.
Z80 = Dialect("e1 310002 e5 216c00 118001 010c00 edb0 af 327c00", "0e{:02x} 11{} cd0500",
              "c9", "b7", "18", "28", "20")
DOS86 = Dialect("1e 07 fc be6c00 bf8001 b90c00 f3a4 c6067c0000", "b4{:02x} ba{} cd21", "cd20",
                "08c0", "eb", "74", "75")
CPM86 = dataclasses.replace(DOS86, call="b1{:02x} ba{} cde0", end="b100 b200 cde0")


def copier(dialect, replace):
    """`PROGRAM SOURCE TARGET` adds one file to the end of another, or replaces it.

    The systems' own copy commands log the disk in again, which would hide a stale free-space map,
    and the early ones cannot append.
    """
    def call(function, block, test=""):
        return bytes.fromhex(dialect.call.format(function, struct.pack("<H", block).hex()) + test)

    def repeat(code, jump):
        return code + bytes.fromhex(jump) + struct.pack("b", -len(code) - 2)

    code = bytes.fromhex(dialect.start) + call(OPEN, SOURCE_BLOCK)
    if replace:
        code += call(DELETE, TARGET_BLOCK) + call(CREATE, TARGET_BLOCK)
    else:
        code += call(OPEN, TARGET_BLOCK)
        code += repeat(call(READ, TARGET_BLOCK, dialect.zero_if_done), dialect.jump_if_zero)
    read = call(READ, SOURCE_BLOCK, dialect.zero_if_done)
    write = call(WRITE, TARGET_BLOCK)
    leave = bytes.fromhex(dialect.jump_unless_zero) + struct.pack("b", len(write) + 2)
    code += repeat(read + leave + write, dialect.jump)
    code += call(CLOSE, TARGET_BLOCK) + bytes.fromhex(dialect.end)
    return code.ljust(PROGRAM_BYTES, b"\0")


def with_base_page(code):
    return cmd_file((0, bytes(0x100) + code))


def copiers(dialect, extension="COM", wrap=bytes):
    return {f"{name}.{extension}": wrap(copier(dialect, name == "PUT")) for name in ("PUT", "ADD")}


@dataclasses.dataclass
class System:
    """In commands, {0} is the file that exists and {1} the one that is made or grows, both with
    their drives. {2} is the second without its drive. A checker's {0} is a drive alone."""
    disk: str  # in the corpus, or else a format for mkfs
    second: str  # the format of the disk in the second drive
    prompt: str
    spare: str  # files to remove, for room
    copy: tuple
    rename: str
    remove: str
    check: str  # the system's own checker, or None
    free: str  # finds the free space in what that prints
    free_unit: int = 1024
    complaint: str = r"(?i)error|linked|freed|bad|invalid"
    append: str = "ADD {0} {1}"
    programs: dict = dataclasses.field(default_factory=dict)
    basic: Basic = None
    editor: Editor = None
    borrowed: dict = dataclasses.field(default_factory=dict)  # {program: its disk in the corpus}
    drives: tuple = ("A:{}", "B:{}")  # how a name on each is spelled
    dot: str = "."
    newline: bytes = b"\r\n"
    end_of_text: bytes = b"\x1a"
    flawed: bool = False  # its disk came with a flaw, which fsck mends first


MSDOS, MOS80 = "dos86/scp-msdos-1.25-msblank.imd", "mos80/mos80-301-tlake.dsk"
EAGLE = "cpm/ibm320-eagle-cpm86-11b-disk1.img"


def lsdos(disk, **changes):
    row = System(disk, "ldos", r"Ready\s*$", r"(BACKUP|FORMAT|TED)\..*", ("COPY {0} {1}",),
                 "RENAME {0} {2}", "REMOVE {0}", "FREE {0}", r"Space = +([\d.]+)K",
                 append="APPEND {0} {1}", basic=LSDOS_BASIC, editor=BUILD, drives=("{}:0", "{}:1"),
                 dot="/", newline=b"\r", end_of_text=b"")
    return dataclasses.replace(row, **changes)


def ldos5(disk, **changes):
    """Its BASIC needs the ROM."""
    return lsdos(disk, spare=r"(?!SYS\d+\.SYS)\w+\..*", remove="KILL {0}", basic=None,
                 free=r"Free= *([\d.]+)/", **changes)


def dos86(disk, second="86dos", prompt=r"\nA:$", **changes):
    row = System(disk, second, prompt, r".*\.(ASM|EXE|BAS)", ("PUT {0} {1}", "COPY {0} {1}"),
                 "RENAME {0} {2}", "ERASE {0}", "CHKDSK {0}", r"(\d+) bytes (?:remain|avail)", 1,
                 programs=copiers(DOS86), basic=BASIC_86, editor=EDLIN,
                 borrowed={"BASIC86.COM": MSDOS, "EDLIN.COM": "dos86/86dos-1.00.imd"})
    return dataclasses.replace(row, **changes)


def mos80(disk, **changes):
    row = System(disk, "mos80", r"\nA\.$", r".*\.(BAS|OVR|DCT)|MKADVENT.COM",
                 ("PUT {0} {1}", "PUT {0} {1}", "XFER {1}={0}"), "REN {1}={0}", "ERA {0}",
                 "XSTAT {0}", r"Space Remaining : +(\d+)", programs=copiers(Z80), basic=BASIC_80,
                 editor=EDIT, borrowed={"BASIC.COM": MOS80, "EDIT.COM": MOS80})
    return dataclasses.replace(row, **changes)


def cpm86(disk, second="cpm86", **changes):
    row = System(disk, second, r"\nA>$", "", ("PUT {0} {1}", "PIP {1}={0}"), "REN {1}={0}",
                 "ERA {0}", "STAT {0}", r"Space: +([\d,]+)k",
                 programs=copiers(CPM86, "CMD", with_base_page), editor=ED,
                 borrowed={"ED.CMD": EAGLE})
    return dataclasses.replace(row, **changes)


SYSTEMS = {
    "lsdos": lsdos("ldos/lsdos631-m4-work.jv3"),
    "ldos5_model3": ldos5("ldos/ldos531-m3.jv3", flawed=True),
    # FREE rounds this one's granules of 1.25K.
    "ldos5_model1": ldos5("ldos/ldos531-m1-lescript.dmk", second="ldos-80-sssd", check=None),
    "mos80_0301": mos80(MOS80),
    "mos80_0234": mos80("mos80/mos80-234-wordstar-vt52.dsk", check=None),
    # With no host at all, this version loses clusters under the much later BASIC's random files.
    "dos86_011": dos86("dos86/86dos-0.11.imd", "86dos0-8in-sssd", check=None,
                       basic=dataclasses.replace(BASIC_86, kinds=("print",))),
    "dos86_034": dos86("dos86/86dos-0.34.imd", "86dos0-8in-sssd"),
    "dos86_100": dos86("dos86/86dos-1.00.imd"),
    "dos86_110": dos86("dos86/86dos-1.10.imd"),
    "msdos_125": dos86(MSDOS, "msdos-8in-dsdd", r"\nA[:>] ?$"),
    "pcdos_110": dos86("dos86/pcdos-1.10-160k.img", "pcdos-320", r"\nA>$",
                       spare=r".*\.(EXE|BAS)|BASIC.*"),
    "plus": cpm86("cpm/compupro-dosplus12.imd", spare="INITDIR.CMD", rename="REN {0} {2}",
                  copy=("PUT {0} {1}", "PIP {1}={0}", "COPY {0} {1}"), check="SHOW {0}",
                  basic=BASIC_86, borrowed={"BASIC86.COM": MSDOS}),
    "cpm86": cpm86(EAGLE, "cpm86-ibm-320", spare=r"(AS|D|H|T|W).*"),
    "builtin_ldos": lsdos("ldos", check=None, borrowed={
        f"BASIC.{part}": "ldos/lsdos631-m4-work.jv3" for part in ("CMD", "OV1", "OV2")}),
    "builtin_86dos": dos86("86dos", check=None),
    "builtin_mos80": mos80("mos80", check=None, copy=("PUT {0} {1}",)),
    "builtin_cpm86": cpm86("cpm86", check=None, copy=("PUT {0} {1}",), rename="RENAME {1}={0}",
                           remove="ERASE {0}"),
}
