"""The real Z80 systems, and a program for each that makes one file call for every line typed.

`CALLS NAME` prompts with ">". A line's first character picks the call, and the answer is "=", the
result in hex, and the first byte of the buffer. It writes records full of "G". "." ends it.
"""
from emulator import EmulatorCase
from z80 import assemble, load_module

PRINT_HEX = """
hex:    push af
        rrca
        rrca
        rrca
        rrca
        call digit
        pop af
digit:  and 0x0F
        add a,0x90
        daa
        adc a,0x40
        daa
        jr put
"""

PRINT_RESULT = PRINT_HEX + """
result: push af
        ld a,b'='
        call put
        pop af
        call hex
        ld a,(buffer)
        jr put

fill:   ld hl,buffer
        ld b,record_size % 256
more:   ld (hl),b'G'
        inc hl
        djnz more
        ret

prompt: ld a,b'>'               ; gives the line's first character
        call put
        call get
        push af
        call get
        pop af
        ret
"""

MOS80_CALLS = assemble("""
        pop hl                  ; in 02.34, a close overwrites the stack that a program is given
        ld sp,0x1000
        push hl
next:   call fill
        call prompt
        cp b'.'
        ret z                   ; not a jump to 0, which would make the system log in again
        sub b'@'
        ld c,a
        ld de,0x5C              ; the block that the system made from the command line
        call 5
        call result
        jr next
""" + PRINT_RESULT + """
put:    ld e,a
        ld c,2
        jp 5
get:    ld c,0x80
        jp 5
""", 0x100, buffer=0x80, record_size=128)

LSDOS_CALLS = load_module(assemble("""
        ld de,block
        ld a,78                 ; @FSPEC
        svc
next:   call fill
        call prompt
        ld hl,0
        cp b'.'
        ret z
        cp b'!'
        jr z,peek
        ld hl,(block+6)         ; the calls on a directory record want its drive and slot
        ld c,l
        ld b,h
        cp 87
        jr nc,record
        ld b,0
        ld de,block
        ld hl,buffer
        svc
        jr answer
record: push af
        svc
        pop bc
        jr nz,answer
        ld a,b
        cp 87
        jr nz,good
        inc hl                  ; after @DIRRD, changes the record length
        inc hl
        inc hl
        inc hl
        ld (hl),77
        jr good
peek:   ld a,101                ; @FLAGS: bit 0 of flag S says that the next file won't be closed
        svc
        push iy
        pop hl
        ld de,b'S'[0]-b'A'[0]
        add hl,de
        inc (hl)
good:   xor a
answer: jr nz,failed
        xor a
failed: call result
        jr next
""" + PRINT_RESULT + """
put:    ld c,a
        ld a,2                  ; @DSP
        svc
        ret
get:    ld a,1                  ; @KEY
        svc
        ret
""", 0x3000, block=0x3100, buffer=0x3200, record_size=256), 0x3000)


class Z80Case(EmulatorCase):
    """Subclasses describe a system. second() spells a host name for the second drive."""

    def boot(self, *disks, environment=None):
        return self.session(*disks, prompt=self.PROMPT, environment=environment)

    def run_calls(self, name):
        self.guest.command(f"CALLS {name}", ">$")

    def call(self, function):
        """Gives the result code, and the character that starts the buffer."""
        answer = self.guest.command(self.key(function), "(?s)=.*>$").rpartition("=")[2]
        return int(answer[:2], 16), answer[2:-1]

    def calls_succeed(self, *functions):
        for function in functions:
            self.assertLessEqual(self.call(function)[0], self.highest_success(function))

    def patch(self, image, old, new):
        """Replaces bytes, given in hex, wherever they stand in an image."""
        content = image.read_bytes()
        self.assertTrue(bytes.fromhex(old) in content, f"no {old} in {image}")
        image.write_bytes(content.replace(bytes.fromhex(old), bytes.fromhex(new)))

    def swap_files(self, disk, spare, files):
        """Removes those of the spare files that it has, and adds {name: content}."""
        with self.mount(disk) as folder:
            for name in spare:
                if (folder / name).exists():
                    (folder / name).chmod(0o644)
                    (folder / name).unlink()
            for name, content in files.items():
                (folder / name).write_bytes(content)
        return disk

    def assert_sound(self, image):
        self.run_program("fsck.vintagefs", "-n", image)


class Lsdos(Z80Case):
    DISK = "ldos/lsdos631-m4-work.jv3"
    PROMPT = r"LS-DOS Ready\n$"
    BASIC_PROMPT = r"\nReady\n$"
    NEWLINE = b"\r"
    END_OF_TEXT = b""
    TYPE = "LIST"
    RECORD = 256
    REMOVE, CREATE, OPEN, CLOSE, READ, WRITE, READ_RECORD, WRITE_RECORD = (57, 58, 59, 60, 67, 75,
                                                                           87, 88)
    WILL_NOT_CLOSE = ord("!")
    key = staticmethod(chr)

    def highest_success(self, function):
        return 0

    def system_disk(self, name=None):
        disk = self.real_disk(self.DISK, name)
        self.put_files(disk, {"CALLS.CMD": LSDOS_CALLS})
        return disk

    def data_disk(self):
        return self.mkfs("ldos", "data.jv3")

    def second(self, name):
        return name.replace(".", "/") + ":1"


class Mos80(Z80Case):
    DISK = "mos80/mos80-301-tlake.dsk"
    PROMPT = r"\n[A-D]\.$"
    BASIC_PROMPT = r"\nOk\n$"
    NEWLINE = b"\r\n"
    END_OF_TEXT = b"\x1a"
    TYPE = "TYPE"
    RECORD = 128
    OPEN, CLOSE, REMOVE, READ, WRITE, CREATE, LOCK = 15, 16, 19, 20, 21, 22, 28

    def key(self, function):
        return chr(ord("@") + function)

    def highest_success(self, function):
        return 0 if function in (self.READ, self.WRITE) else 3

    def system_disk(self, name=None, source=DISK):
        """Without its largest file, to make room."""
        return self.swap_files(self.real_disk(source, name), ("MKADVENT.COM", "SPELSTAR.DCT"),
                               {"CALLS.COM": MOS80_CALLS})

    def data_disk(self):
        return self.mkfs("mos80", "data.img")

    def second(self, name):
        return f"B:{name}"
