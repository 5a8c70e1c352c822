"""--rom, with a ROM of our own: enough of one to boot LDOS 5, and a "BASIC" that says hello."""
import ldos5_guests
from emulator import EmulatorCase
from harness import needs_corpus, patch
from ldos5_guests import program
from z80 import assemble

SIZES = {"model1": 0x3000, "model3": 0x3800}
BASIC = 0x1A19

# Each model starts to read its boot sector in its own way.
BOOT = {
    "model1": """
        ld a,1
        ld (0x37E1),a
        ld a,0x88
        ld (0x37EC),a
        ld hl,0x4200
        push hl
byte:   ld a,(0x37EF)
""", "model3": """
        ld a,0xC3
        ld (0x4049),a
        ld hl,tick
        ld (0x4047),hl
        ld a,0xC3
        ld (0x4046),a
        ld a,0x81
        out (0xF4),a
        ld a,1
        out (0xF2),a
        ld a,0x80
        out (0xF0),a
        ld hl,0x4300
        push hl
byte:   in a,(0xF3)
"""}

ROUTINES = """
        ld (hl),a
        inc l
        jr nz,byte
        ret
tick:   in a,(0xEC)
        ret
device: push hl                 ; B is the request, and BC is on the stack
        text bytes.fromhex('dde5 d5 dde1')      ; PUSH IX; PUSH DE; POP IX
        push de
        ld hl,done
        push hl
        ld c,a
        ld a,(de)
        and b
        jr nz,direct
        jp 0x4033
direct: ex de,hl
        inc hl
        ld e,(hl)
        inc hl
        ld d,(hl)
        push de
        ld a,b
        cp 2
        ret
done:   pop de
        text bytes.fromhex('dde1')              ; POP IX
        pop hl
        pop bc
        ret
video:  ld hl,(0x4020)          ; it wraps rather than scrolls
        ld a,c
        cp 13
        jr z,enter
        cp 10
        jr z,enter
        cp 32
        ret c
        ld (hl),a
        jr move
enter:  ld a,l
        or 63
        ld l,a
move:   inc hl
        ld a,h
        or 0x3C
        and 0x3F
        ld h,a
        ld (0x4020),hl
        ld a,c
        ret
line:   push hl
        ld c,b
key:    call 0x49
        ld (hl),a
        push af
        call 0x33
        pop af
        inc hl
        dec b
        cp 13
        jr nz,key
        inc b
        ld a,c
        sub b
        ld b,a
        pop hl
        ret
basic:  ld hl,hello
        call 0x4467
        jp 0x402D
hello:  text b"our own BASIC\\r"
"""
BODY = 0x1000


def own_rom(machine):
    start = "ld sp,0x407D\nld hl,0x3C00\nld (0x4020),hl\nld hl,0x0707\nld (0x401D),hl\n" \
            "ld hl,0x0458\nld (0x401E),hl\n"
    entries = "jp start\njp device\njp video\njp line\njp basic\nstart: "
    rom = bytearray(b"\xff" * SIZES[machine])
    device, video, line, basic = (BODY + 3 * number for number in range(1, 5))
    pieces = {0: f"di\njp {BODY}", BODY: entries + start + BOOT[machine] + ROUTINES,
              0x13: f"push bc\nld b,1\njp {device}", 0x1B: f"push bc\nld b,2\njp {device}",
              0x23: "push bc\nld b,4\njr 0x1E", 0x28: "jp 0x400C", 0x2B: "ld de,0x4015\njr 0x13",
              0x33: "ld de,0x401D\njr 0x1B", 0x38: "jp 0x4012", 0x40: f"jp {line}",
              0x49: "call 0x2B\nor a\nret nz\njr 0x49", 0x60: "ret", 0x66: "jp 0x4049",
              0x3E3: "xor a\nret", BASIC: f"jp {basic}"}
    pieces |= {address: f"jp {video}" for address in (0x458, 0x474, 0x47D, 0x4A6, 0x506)}
    if machine == "model3":
        pieces |= {0x3024: "xor a\nret", 0x3529: "in a,(0xEC)\nret"}
        rom[0x125] = ord("I")  # by this a driver tells the model, and where to reserve its memory
    for address, source in pieces.items():
        code = assemble(source, address)
        rom[address:address + len(code)] = code
    return bytes(rom)


def as_load_module(rom):
    """With a name, and records of the full 256 bytes."""
    records = (b"\1\2" + address.to_bytes(2, "little") + rom[address:address + 256]
               for address in range(0, len(rom), 256))
    return b"\5\6MODELA" + b"".join(records) + b"\2\2\0\0"


class OwnRom:
    def test_ldos_runs_on_a_dump_or_a_load_module(self):
        disk = self.system_disk()
        self.put_files(disk, {"USE.CMD": program(f"jp {BASIC}")})
        rom = own_rom(self.MACHINE)
        for content in (rom, rom.ljust(0x4000, b"\xff"), as_load_module(rom)):
            (self.folder / "rom").write_bytes(content)
            output = self.emulate("--rom", "rom", disk, script=["USE", "DIR :0"])
            self.assertRegex(output, r"(?s)Date \?.*\nUSE\nour own BASIC\n.*\nUSE/CMD ")

    def test_sharing_and_reset(self):
        (self.folder / "rom").write_bytes(own_rom(self.MACHINE))
        disk = self.system_disk()
        self.put_files(disk, {"RESTART.CMD": program("jp 0")})
        guest = self.boot("--rom", "rom", disk)
        self.assertIn("Date ?", guest.command("RESTART"))
        self.put_files(disk, {"HOST.TXT": b"from the host\r"})
        guest.command("RENAME HOST/TXT GUEST/TXT")
        self.assertEqual(self.get_files(disk)["GUEST.TXT"], b"from the host\r")

    def test_what_is_no_rom_for_this_model_is_refused(self):
        disk = self.real_disk(self.DISK)
        other, = set(SIZES) - {self.MACHINE}
        module = as_load_module(own_rom(self.MACHINE))
        for content, cause in ((b"", "no ROM"), (b"words\n", "no ROM"), (bytes(70000), "no ROM"),
                               (module[:-100], "no ROM"), (program("ret"), "no ROM"),
                               (own_rom(other), "by its size"), (None, "No such file")):
            with self.subTest(cause):
                (self.folder / "rom").unlink(missing_ok=True)
                if content is not None:
                    (self.folder / "rom").write_bytes(content)
                done = self.run_program("vintage-emu", "--rom", "rom", disk, status=1)
                self.assertRegex(done.stderr, f"\\A[^\n]*--rom rom: [^\n]*{cause}[^\n]*\n\\Z")


@needs_corpus
class Model1Rom(OwnRom, ldos5_guests.Model1):
    pass


@needs_corpus
class Model3Rom(OwnRom, ldos5_guests.Model3):
    def test_code_where_the_model_1_has_its_keyboard_driver_gets_no_keys(self):
        (self.folder / "rom").write_bytes(own_rom(self.MACHINE))
        disk = self.system_disk()
        source = "ld bc,2000\nmore: call 0x3E3\ndec bc\nld a,b\nor c\njr nz,more\njp 0x402D"
        self.put_files(disk, {"USE.CMD": program(source)})
        output = self.emulate("--rom", "rom", disk, script=["USE", "DIR :0"])
        self.assertRegex(output, r"(?s)\nDIR :0\n.*\nUSE/CMD ")


class BootPrograms(EmulatorCase):
    """Disks of our own, which need no corpus."""

    def boot(self, source, **options):
        disk = self.mkfs("ldos-35-sssd", "boot.jv1", "--force")
        patch(disk, 0, assemble("db 0\ncp 17\n" + source, 0x4200))
        return self.run_program("vintage-emu", "--machine", "model1", disk, **options)

    def test_line_input_and_display(self):
        source = """
        again:  ld hl,0x5000
                ld b,5
                call 0x40
        show:   ld a,(hl)
                inc hl
                call 0x33
                cp 13
                jr nz,show
                jr again
        """
        self.assertEqual(self.boot(source, stdin="too long\n").stdout, "TOO L\nTOO L\n")

    def test_driver_that_scans_for_itself_gets_its_keys_decoded(self):
        """As TRSDOS 2.3's does. This one knows only the row of the digits."""
        source = """
        up:     ld a,(0x3810)
                or a
                jr nz,up
        down:   ld a,(0x3810)
                or a
                jr z,down
                ld d,4
                call 0x3FB
                call 0x33
                jr up
        """
        self.assertEqual(self.boot(source, stdin="17$").stdout, "17$\n")

    def test_call_into_basic_with_no_system_to_go_on(self):
        self.assertRegex(self.boot(f"call {BASIC}", status=1).stderr, "1A19h.*--rom")
