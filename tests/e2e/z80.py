"""The Z80 instructions that the tests' own guest programs use."""
import struct

from assembler import BYTE, JUMP, WORD, Assembler

REGISTERS = ("b", "c", "d", "e", "h", "l", "(hl)", "a")
CONDITIONS = ("nz", "z", "nc", "c")
ARITHMETIC = ("add a,", "adc a,", "sub ", "sbc a,", "and ", "xor ", "or ", "cp ")
NAMES = {*REGISTERS, *CONDITIONS, "bc", "de", "hl", "sp", "af", "iy", "(de)"}


def instruction_forms():
    forms = {"ret": ("c9", None), "di": ("f3", None), "ei": ("fb", None), "halt": ("76", None),
             "ldir": ("edb0", None), "inir": ("edb2", None), "otir": ("edb3", None),
             "rrca": ("0f", None), "daa": ("27", None), "ex de,hl": ("eb", None),
             "ld a,(de)": ("1a", None), "ld (de),a": ("12", None), "svc": ("ef", None),
             "jp #": ("c3", WORD), "call #": ("cd", WORD), "jr #": ("18", JUMP),
             "djnz #": ("10", JUMP), "in a,(#)": ("db", BYTE), "out (#),a": ("d3", BYTE),
             "ld a,(#)": ("3a", WORD), "ld (#),a": ("32", WORD), "ld hl,(#)": ("2a", WORD),
             "ld (#),hl": ("22", WORD), "ld iy,#": ("fd21", WORD), "push iy": ("fde5", None),
             "db #": ("", BYTE), "dw #": ("", WORD)}

    def add(form, opcode, operand=None):
        forms[form] = (f"{opcode:02x}", operand)

    for i, name in enumerate(REGISTERS):
        add(f"inc {name}", 0x04 + 8 * i)
        add(f"dec {name}", 0x05 + 8 * i)
        add(f"ld {name},#", 0x06 + 8 * i, BYTE)
        add(f"{ARITHMETIC[i]}#", 0xC6 + 8 * i, BYTE)
        for j, source in enumerate(REGISTERS):
            add(f"ld {name},{source}", 0x40 + 8 * i + j)
            add(f"{ARITHMETIC[i]}{source}", 0x80 + 8 * i + j)
    for i, pair in enumerate(("bc", "de", "hl", "sp")):
        add(f"ld {pair},#", 0x01 + 16 * i, WORD)
        add(f"inc {pair}", 0x03 + 16 * i)
        add(f"dec {pair}", 0x0B + 16 * i)
        add(f"add hl,{pair}", 0x09 + 16 * i)
        add(f"pop {pair.replace('sp', 'af')}", 0xC1 + 16 * i)
        add(f"push {pair.replace('sp', 'af')}", 0xC5 + 16 * i)
    for i, condition in enumerate(CONDITIONS):
        add(f"ret {condition}", 0xC0 + 8 * i)
        add(f"jr {condition},#", 0x20 + 8 * i, JUMP)
        add(f"call {condition},#", 0xC4 + 8 * i, WORD)
    return forms


def load_module(code, address):
    """An LDOS program file, which starts at its first byte."""
    records = b""
    for start in range(0, len(code), 256):
        part = code[start:start + 256]
        records += struct.pack("<BBH", 1, (len(part) + 2) % 256, address + start) + part
    return records + struct.pack("<BBH", 2, 2, address)


assemble = Assembler(instruction_forms(), NAMES, "(#)")
