"""The built-in LS-DOS's drivers, filters, routes and tasks."""
from lsdos_probe import program
from test_builtin_ldos import PROMPT, LdosCase


def module(name, kind, body, place):
    """A driver or filter that SET installs at that address, as the manual describes."""
    return program(f"""
        push de
        @FLAGS
        push iy
        pop hl
        inc hl
        inc hl
        ld a,(hl)       ; bit 3 of flag C tells of SET
        pop de
        and 8
        jr nz,install
        say "Must install via SET"
        @ABORT
install: ex de,hl
        ld (own_dcb),hl
        ld (hl),{kind}
        inc hl
        ld (hl),entry % 256
        inc hl
        ld (hl),entry // 256
        ld hl,entry - 1
        ld b,0
        @HIGH
        ld hl,0
        ret
entry:  jr begin
        dw {place + 0xFFF}
        db {len(name)}
        text b"{name}"
own_dcb: dw 0
        dw 0
chain:  push hl
        ld hl,(own_dcb)
        push hl
        text bytes([0xDD, 0xE1]) ; pop ix
        pop hl
        @CHNIO
        ret
begin:  {body}""", place)


CAPITALS = module("CAPS", 0x47, """jr nz,chain
        ld a,c
        cp b'a'
        jr c,chain
        and 0xDF
        ld c,a
        jr chain""", 0xF000)
TWICE = module("TWICE", 0x47, "jr nz,chain\ncall chain\nret nz\njr chain", 0xE000)
# Gives its text once, and sends what it is given to the printer's port, plus one.
DEVICE = module("ECHO", 0x07, """jr c,give
        ret nz
        ld a,c
        inc a
        out (0xF8),a
        xor a
        ret
give:   ld hl,(next)
        ld a,(hl)
        or a
        jr z,none
        inc hl
        ld (next),hl
        cp a
        ret
none:   or 1
        ld a,0
        ret
next:   dw words
words:  text b"LIST A\\r\\0" """, 0xD000)


class Devices(LdosCase):
    FILES = {"CAPS.FLT": CAPITALS, "TWICE.FLT": TWICE, "ECHO.DVR": DEVICE, "A.TXT": b"abc\r"}

    def test_filters_stack_and_are_reset(self):
        self.expect(self.FILES, ("CAPS/FLT", "Must install via SET"), ("SET *CA TO CAPS", ""),
                    ("SET *TW TWICE", ""), ("FILTER *PR USING *CA", ""), ("LIST A (P)", ""),
                    ("FILTER *PR *TW", ""), ("LIST A (P)", ""),
                    ("FILTER *DO *CA", ".*not a filter"),
                    ("REMOVE *CA", "Device in use"), ("MEMORY", r".*\nTWICE .*"),
                    ("RESET *PR", ""), ("LIST A (P)", ""), ("REMOVE *TW", r"Removing: \*TW"),
                    ("FILTER *PR *CA", ""), ("LIST A (P)", ""))
        self.assertEqual(self.printed, b"ABC\rAABBCC\r\rabc\rABC\r")

    def test_the_system_prints_through_a_filter(self):
        output = self.run_on(self.FILES, ["SET *CA CAPS", "FILTER *DO *CA", "list a"])
        self.assertIn("LS-DOS READY\nLIST A\nABC\n", output)

    def test_a_filtered_route_to_a_file(self):
        self.run_on(self.FILES, ["ROUTE *PR OUT", "SET *CA CAPS", "FILTER *PR *CA", "LIST A (P)",
                                 "RESET *PR", "LIST A (P)"])
        self.assertEqual((self.get_files(self.image)["OUT"], self.printed), (b"ABC\r", b"abc\r"))

    def test_a_driver_takes_output_and_types_commands(self):
        output = self.run_on(self.FILES, ["SET *EC ECHO", "COPY A/TXT *EC", "LINK *KI *EC"])
        self.assertEqual(self.printed, b"bcd\x0e")
        self.assertIn("LIST A\nabc\n", output)

    def test_the_keyboard_returns_at_the_end_of_its_file(self):
        output = self.run_on({"KEYS": b"LIST A\r", **self.FILES},
                             ["ROUTE *KI KEYS (REWIND)", "LIB"])
        self.assertRegex(output, r"(?s)LIST A\nabc\n.*End of file.*APPEND")
        self.assertEqual(self.get_files(self.image)["KEYS"], b"LIST A\r")

    def test_loops_and_system_devices_are_refused(self):
        self.expect({}, ("ROUTE *DO *SO", "Device in use"), ("LINK *PR *PR", "Device in use"),
                    ("REMOVE *PR", "Protected system device"), ("LINK *PR *XX", ".*not available"),
                    ("SET *XX NONE", "Program not found"), ("RESET *XX", ".*not available"))

    def test_the_job_log(self):
        self.run_on({}, ["ROUTE *JL LOG", "NONE", "RESET *JL"])
        self.assertRegex(self.get_files(self.image)["LOG"],
                         rb"^[\d:]{8}  NONE\r[\d:]{8}  Program not found\r[\d:]{8}  RESET \*JL\r$")

    def test_tasks_run_at_their_rates(self):
        """The slow one resumes after @RPTSK, and then removes itself."""
        self.run_on({"T.CMD": program("""
                ld c,11
                ld de,fast
                @ADTSK
                ld c,8
                ld de,medium
                @ADTSK
                ld c,3
                ld de,slow
                @ADTSK
        wait:   ld c,3
                @CKTSK
                jr nz,wait
                ld c,11
                @RMTSK
                ld c,8
                @RMTSK
                ld hl,0
                ret
        fast:   dw fast + 2
                ld a,b'f'
                jr show
        medium: dw medium + 2
                ld a,b'm'
        show:   out (0xF8),a
                ret
        slow:   dw slow + 2
                ld a,b'1'
                call show
                @RPTSK
                ld a,b'2'
                call show
                @KLTSK""")}, ["T"])
        self.assertRegex(self.printed, rb"^[fm]*1(ffm){8}2f?$")

    def test_a_task_runs_while_the_prompt_waits(self):
        task = program("""
                ld c,0
                ld de,task
                @ADTSK
                ld hl,0
                ret
        task:   dw task + 2
                say "from a task"
                @KLTSK""")
        guest = self.session(self.disk({"T.CMD": task}), prompt=PROMPT)
        guest.command("T", "from a task")
