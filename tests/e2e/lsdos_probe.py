"""Runs a list of supervisor calls under an LS-DOS, and gives what each left behind.

The program reports through the printer's port, so it needs nothing of the system that it probes.
"""
import collections
import struct

from z80 import assemble, load_module

SVC = dict(KEY=1, DSP=2, GET=3, PUT=4, CTL=5, PRT=6, WHERE=7, KBD=8, KEYIN=9, DSPLY=10, LOGOT=12,
           MSG=13, PRINT=14, VDCTL=15, PAUSE=16, PARAM=17, DATE=18, TIME=19, CHNIO=20, ABORT=21,
           EXIT=22, CMNDI=24, CMNDR=25, ERROR=26, CKTSK=28, ADTSK=29, RMTSK=30, RPTSK=31, KLTSK=32,
           CKDRV=33, DODIR=34, RAMDIR=35, DCSTAT=40, RDSEC=49, VRSEC=50, WRSEC=53, WRSSC=54,
           RENAM=56, REMOV=57, INIT=58, OPEN=59, CLOSE=60, BKSP=61, CKEOF=62, LOC=63, LOF=64,
           PEOF=65, POSN=66, READ=67, REW=68, RREAD=69, RWRIT=70, SEEKSC=71, SKIP=72, VER=73,
           WEOF=74, WRITE=75, LOAD=76, RUN=77, FSPEC=78, FEXT=79, FNAME=80, GTDCT=81, GTDCB=82,
           GTMOD=83, RDSSC=85, DIRRD=87, DIRWR=88, MUL8=90, MUL16=91, DIV8=93, DIV16=94, HEXD=95,
           DECHEX=96, HEXDEC=97, HEX8=98, HEX16=99, HIGH=100, FLAGS=101, BANK=102, BREAK=103,
           CLS=105, CKBRKC=106)
ORIGIN = 0x3000
BLOCK, TEXT, BUFFER, RECORD = 0x7800, 0x7820, 0x7900, 0x7A00
TEXT_BYTES = 96
REPORT = struct.Struct(f"<BBHHH32s{TEXT_BYTES}s")
ZERO, CARRY = 0x40, 0x01

Result = collections.namedtuple("Result", "call error carry a bc de hl block text")

START = """
        ld hl,BLOCK
        ld de,BLOCK + 1
        ld bc,0x300
        ld (hl),0
        ldir
        jp steps
report: push hl
        push de
        push bc
        push af
        ld hl,0
        add hl,sp
        ld bc,8 * 256 + 0xF8
        otir
        ld hl,BLOCK
        ld b,32 + TEXT_BYTES
        otir
        pop af
        pop bc
        pop de
        pop hl
        ret
steps:
"""


def program(source, origin=ORIGIN, **constants):
    """In the source, `@NAME` makes that call, and `say "text"` shows a line."""
    lines = []
    for number, line in enumerate(source.splitlines()):
        label, mark, name = line.partition("@")
        if mark:
            line = f"{label} ld a,{name}\nsvc"
        label, mark, text = line.partition("say ")
        if mark:
            line = (f"{label} ld hl,said{number}\nld a,DSPLY\nsvc\njr after{number}\n"
                    f"said{number}: text b{text}\ndb 13\nafter{number}:")
        lines.append(line)
    return load_module(assemble("\n".join(lines), origin, **SVC, **constants), origin)


class Probe:
    def __init__(self):
        self.calls = []
        self.source = START

    def poke(self, address, data):
        after = f"data{len(self.source)}"
        self.source += (f"jp {after}\ntext bytes.fromhex('{data.hex()}')\n"
                        f"{after}: ld hl,{after} - {len(data)}\nld de,{address}\n"
                        f"ld bc,{len(data)}\nldir\n")

    def fill(self, address, byte, size):
        self.source += f"ld hl,{address}\nld de,{address + 1}\nld bc,{size - 1}\n"
        self.source += f"ld (hl),{byte}\nldir\n"

    def call(self, name, bc=0, de=BLOCK, hl=TEXT):
        """With None, a register stays as the last call left it."""
        self.calls.append(name)
        for register, value in ("bc", bc), ("de", de), ("hl", hl):
            self.source += "" if value is None else f"ld {register},{value}\n"
        self.source += f"ld a,{SVC[name]}\nsvc\ncall report\n"

    def open(self, name, spec, length=0):
        self.poke(BLOCK, spec.encode() + b"\3")
        self.call(name, bc=length % 256 << 8, hl=BUFFER)

    def module(self):
        code = assemble(self.source + "ld hl,0\nret", ORIGIN, BLOCK=BLOCK, TEXT_BYTES=TEXT_BYTES)
        assert ORIGIN + len(code) <= BLOCK
        return load_module(code, ORIGIN)

    def results(self, printed):
        """`error` is None where a call set the zero flag."""
        assert len(printed) == len(self.calls) * REPORT.size, f"{len(printed) / REPORT.size} calls"
        return [Result(call, None if f & ZERO else a, bool(f & CARRY), a, *rest)
                for call, (f, a, *rest) in zip(self.calls, REPORT.iter_unpack(printed))]
