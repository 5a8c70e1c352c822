"""The real LDOS 5.3.1 on both models, and for it the CALLS program that z80_guests.py describes."""
from z80 import assemble, load_module
from z80_guests import PRINT_RESULT, Lsdos

USER_REGION = 0x5200
EXIT, DISPLAY_LINE = 0x402D, 0x4467

# It knows a call by LS-DOS's number for it, so that the same tests serve both systems.
CALLS = load_module(assemble("""
        ld de,block
        call 0x441C             ; @FSPEC
next:   call fill
        call prompt
        ld hl,0
        cp b'.'
        ret z
        ld hl,calls
find:   cp (hl)
        inc hl
        ld e,(hl)
        inc hl
        ld d,(hl)
        inc hl
        jr nz,find
        ld hl,answer
        push hl
        push de
        ld b,0
        ld de,block
        ld hl,buffer
        ret
answer: jr nz,failed
        xor a
failed: call result
        jr next
fetch:  call slot
        call 0x4B10             ; @DIRRD, and then a new record length
        ret nz
        inc hl
        inc hl
        inc hl
        inc hl
        ld (hl),77
        ret
store:  call slot
        jp 0x4B1F               ; @DIRWR
slot:   ld hl,(block+6)
        ld c,l
        ld b,h
        ret
calls:  text bytes.fromhex('392c44 3a2044 3b2444 3c2844 433644 4b3944')
        db 87
        dw fetch
        db 88
        dw store
""" + PRINT_RESULT + """
put:    jp 0x33
get:    jp 0x49
""", USER_REGION, block=0x5300, buffer=0x5400, record_size=256), USER_REGION)


def program(source):
    return load_module(assemble(source, USER_REGION, EXIT=EXIT, DISPLAY_LINE=DISPLAY_LINE),
                       USER_REGION)


class Ldos5(Lsdos):
    PROMPT = r"\nLDOS Ready\n$"
    WRITE_PROTECTED = "=1A"  # it looks for room on a drive that can be written
    OPEN_TO_READ = (Lsdos.OPEN,)

    def system_disk(self, name=None):
        """Without a few files, to make room."""
        spare = ("PATCH.CMD", "BASIC.OV3", "BASIC.OV4", "DOS.HLP")
        return self.swap_files(self.real_disk(self.DISK, name), spare, {"CALLS.CMD": CALLS})

    def data_disk(self):
        return self.mkfs(self.DATA_FORMAT, "data.jv3", "--force")


class Model1(Ldos5):
    DISK = "ldos/ldos531-m1.jv1"
    DATA_FORMAT = "ldos-35-sssd"
    MACHINE = "model1"


class Model3(Ldos5):
    DISK = "ldos/ldos531-m3.jv3"
    DATA_FORMAT = "ldos"
    MACHINE = "model3"
