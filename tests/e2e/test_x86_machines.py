"""The 8086 machines with boot programs of our own, so that no vendor's disk is needed."""
import datetime
import random
import struct

from emulator import EmulatorCase
from harness import patch, random_bytes
from i8086 import assemble, cmd_file

SCP_ORIGIN, PC_ORIGIN = 0x200, 0x7C00
SCP_SECTOR, PC_SECTOR = 128, 512
GREETING = b"Hello\r\n\0"

# Shows cylinder 1's third sector. The first key typed replaces its first byte, and the controller's
# verdict on the write is shown as a letter: @ for success.
SCP_BOOT = """
        mov al,SELECT
        out CHIP+4,al
        mov al,1
        out CHIP+3,al
        mov al,0x1C         ; seek
        out CHIP,al
        call status
        mov al,3
        out CHIP+2,al
        mov al,0x88         ; read sector
        out CHIP,al
        mov di,0x400
        mov cx,128
read:   in al,CHIP+3
        stosb
        loop read
        call status
        mov si,0x400
show:   lodsb
        out 0xF6,al
        cmp al,0
        jnz show
key:    in al,0xF7
        and al,2
        jz key
        in al,0xF6
        mov [0x400],al
        mov al,0xA8         ; write sector
        out CHIP,al
        mov si,0x400
        mov cx,128
write:  lodsb
        out CHIP+3,al
        loop write
        call status
        aam 64
        add ax,0x4000
        mov al,ah
        out 0xF6,al
idle:   in al,0xF7
        and al,2
        jz idle
        in al,0xF6
        jmp idle
status: in al,CHIP+4
        and al,DONE_MASK
        cmp al,DONE
        jnz status
        in al,CHIP
        ret
"""
SCP_TARGET = (26 + 2) * SCP_SECTOR
BOARDS = {  # the select bytes are those of the first drive and the second
    "Cromemco": ({"CHIP": 0x30, "DONE_MASK": 1, "DONE": 1}, (0xB1, 0xB2)),
    "Tarbell double density": ({"CHIP": 0x78, "DONE_MASK": 0x80, "DONE": 0}, (0x00, 0x10)),
    "Tarbell single density": ({"CHIP": 0x78, "DONE_MASK": 0x80, "DONE": 0}, (0xF2, 0xE2)),
    "SCP": ({"CHIP": 0xE0, "DONE_MASK": 1, "DONE": 1}, (0x00, 0x01)),
}

SCP_ECHO_BY_INTERRUPT = """
        mov ax,handler
        mov [0x19*4],ax
        sti
idle:   IDLE
        jmp idle
handler: mov al,0x20
        out 0xF2,al
        in al,0xF6
        out 0xF6,al
        iret
"""

# Gives the command LOAD, with 7 in the day counter's load register, and prints the clock's bytes.
SCP_CLOCK = """
        mov al,0x0B
        out 0xF5,al
        mov al,7
        out 0xF4,al
        mov al,0
        out 0xF4,al
        mov al,LOAD
        out 0xF5,al
        mov al,0xA7         ; save the counters
        out 0xF5,al
        mov al,0x19
        out 0xF5,al
        mov cx,6
next:   in al,0xF4
        out 0xFC,al
        loop next
wait:   in al,0xF7
        jmp wait
"""

# The same as SCP_BOOT, on the last sector of the disk, after it has seen a timer tick.
PC_BOOT = """
        mov ax,tick
        mov [0x1C*4],ax
        mov ax,0
        mov [0x1C*4+2],ax
sleep:  hlt
        mov al,[ticked]
        cmp al,0
        jz sleep
        mov ax,0x0201
        call disk
        mov si,0x600
show:   lodsb
        cmp al,0
        jz key
        call print
        jmp show
key:    mov ah,0
        int 0x16
        mov [0x600],ax      ; the character and its scan code
        mov ax,0x0301
        call disk
        add ax,0x4000
        mov al,ah
        call print
idle:   mov ah,0
        int 0x16
        jmp idle
disk:   mov bx,0x600
        mov cx,39*256+8
        mov dx,0
        int 0x13
        ret
print:  mov ah,0x0E
        int 0x10
        ret
tick:   push ax
        mov al,1
        mov [ticked],al
        pop ax
        iret
ticked: db 0
"""

# A kernel that waits for a tick, shows the name in an entry of drive B's directory, and writes
# that sector back with the name's first letter replaced by a key.
PLUS_KERNEL = """
        mov ax,set_flag
        mov [0x38],ax
        mov ax,dispatch
        mov [0x34],ax
        push cs
        pop ax
        mov [0x3A],ax
        mov [0x36],ax
        callf [0x2C]
        mov al,0xFF
        mov [0xF00],al      ; a process is delaying
        sti
delay:  mov al,[0xF00]
        cmp al,0
        jnz delay
        mov al,9            ; select
        mov cl,1
        mov dl,0
        callf [0x28]
        mov al,10
        call disk
        mov si,0x1101+32*SLOT
        mov cx,8
show:   push cx
        lodsb
        mov cl,al
        mov al,2
        callf [0x28]
        pop cx
        loop show
        mov al,1
        callf [0x28]
        mov [0x1101+32*SLOT],al
        mov al,11
        call disk
idle:   mov al,1
        callf [0x28]
        jmp idle
disk:   mov bx,0x0101       ; one sector of drive B
        push bx
        mov bx,TRACK
        push bx
        mov bx,0
        push bx
        push ds
        mov bx,0x1100
        push bx
        callf [0x28]
        pop bx
        pop bx
        pop bx
        pop bx
        pop bx
        ret
set_flag: mov al,0
        mov [0xF00],al
        retf
dispatch: pop ds
        iret
"""


def kernel_file(code):
    return cmd_file((0x100, code), (0x1000, bytes(0x1030)))


class MachineCase(EmulatorCase):
    def scp_disk(self, code, name="scp.img"):
        image = self.mkfs("86dos", name, "--force")
        self.assertLessEqual(len(code), SCP_SECTOR)
        patch(image, 0, code)
        patch(image, SCP_TARGET, GREETING)
        return image

    def pc_disk(self, code):
        image = self.mkfs("pcdos-160", "pc.img", "--force")
        patch(image, 0, code)
        patch(image, image.stat().st_size - PC_SECTOR, GREETING)
        return image

    def plus_disk(self, content):
        image = self.mkfs("cpm86", "plus.imd", "--force")
        self.put_files(image, {"CPMP.SYS": content})
        return image


class Scp(MachineCase):
    def board_disk(self, board="Cromemco", drive=0):
        constants, selects = BOARDS[board]
        return self.scp_disk(assemble(SCP_BOOT, SCP_ORIGIN, SELECT=selects[drive], **constants))

    def test_each_board_seeks_reads_and_writes_on_both_drives(self):
        for board in BOARDS:
            for drive in (0, 1):
                with self.subTest(board=board, drive=drive):
                    disks = [self.board_disk(board, drive), self.scp_disk(b"", "second.img")]
                    self.assertEqual(self.emulate(*disks, script="J").split(), ["Hello", "@"])
                    self.assertEqual([disk.read_bytes()[SCP_TARGET] for disk in disks],
                                     list(b"HJ" if drive else b"JH"))

    def test_a_read_only_disk_is_write_protected(self):
        image = self.board_disk()
        before = image.read_bytes()
        self.assertEqual(self.emulate("--read-only", image, script="J").split(), ["Hello", "A"])
        self.assertEqual(image.read_bytes(), before)

    def test_an_unknown_system_finds_a_changed_disk_write_protected(self):
        image = self.board_disk()
        guest = self.session(image, prompt="Hello")
        self.put_files(image, {"HOST": b"saved"})
        guest.type("J")
        self.assertEqual(guest.finish().split(), ["Hello", "A"])
        self.assertEqual(image.read_bytes()[SCP_TARGET], GREETING[0])

    def test_keys_arrive_by_interrupt(self):
        for idle in ("hlt", "sti", "in al,0x11"):
            with self.subTest(idle):
                code = assemble(SCP_ECHO_BY_INTERRUPT.replace("IDLE", idle), SCP_ORIGIN)
                output = self.emulate("--machine", "scp", self.scp_disk(code), script="typed")
                self.assertEqual(output.strip(), "typed")

    def clock_bytes(self, load):
        image = self.scp_disk(assemble(SCP_CLOCK, SCP_ORIGIN, LOAD=load))
        self.emulate("--machine", "scp", "--printer", "clock", image)
        return (self.folder / "clock").read_bytes()

    def test_the_clock_shows_the_time_of_the_host(self):
        before = datetime.datetime.utcnow().replace(microsecond=0)
        clock = self.clock_bytes(load=0x40)
        seconds, minutes, hours = (int(f"{byte:x}") for byte in clock[1:4])
        shown = datetime.datetime(1980, 1, 1, hours, minutes, seconds)
        shown += datetime.timedelta(*struct.unpack("<H", clock[4:]))
        self.assertTrue(before <= shown <= datetime.datetime.utcnow(), shown)

    def test_the_guest_can_set_the_date(self):
        self.assertEqual(self.clock_bytes(load=0x44)[4:], b"\7\0")


class Pc(MachineCase):
    def test_the_bios_serves_timer_screen_keyboard_and_disk(self):
        image = self.pc_disk(assemble(PC_BOOT, PC_ORIGIN))
        self.assertEqual(self.emulate(image, script="J").split(), ["Hello", "@"])
        self.assertEqual(image.read_bytes()[-PC_SECTOR:][:5], b"J\x24llo")

    def test_a_read_only_disk_is_write_protected(self):
        image = self.pc_disk(assemble(PC_BOOT, PC_ORIGIN))
        self.assertEqual(self.emulate("--read-only", image, script="J").split(), ["Hello", "C"])

    def test_a_terminal_shows_video_memory_and_sends_arrow_keys(self):
        image = self.pc_disk(assemble(PC_BOOT, PC_ORIGIN))
        terminal = self.terminal(image)
        terminal.expect("^Hello$")
        terminal.press("Up")
        terminal.expect("^Hello\n@$")
        terminal.press("C-]", "q")
        terminal.expect("exit 0")
        self.assertEqual(image.read_bytes()[-PC_SECTOR:][:2], b"\0\x48")

    def test_a_call_on_rom_basic_ends_with_the_reason(self):
        image = self.pc_disk(assemble("int 0x18", PC_ORIGIN))
        done = self.run_program("vintage-emu", "--machine", "pc", image, status=1)
        self.assertIn("ROM BASIC", done.stderr)


class Plus(MachineCase):
    def test_the_bios_serves_tick_console_and_any_format(self):
        for name, track, slot in (("compupro-ss-128", 2, 1), ("rc759", 4, 1),
                                  ("cpm86-ibm-320", 1, 0)):  # a label may come first
            with self.subTest(name):
                code = assemble(PLUS_KERNEL, 0, TRACK=track, SLOT=slot)
                image = self.plus_disk(kernel_file(code))
                second = self.mkfs(name, "second.imd", "--force")
                self.put_files(second, {"HELLO": GREETING * 16})
                self.assertEqual(self.emulate(image, second, script="J").strip(), "HELLO")
                self.assertEqual(self.get_files(second), {"JELLO": GREETING * 16})

    def test_a_file_that_is_no_kernel_is_refused(self):
        for content in (b"text" * 100, cmd_file((0, bytes(16))),
                        cmd_file((0x100, bytes(16)), (0xFF00, bytes(0x1030)))):
            done = self.run_program("vintage-emu", "--machine", "plus", self.plus_disk(content),
                                    status=1)
            self.assertIn("CPMP.SYS cannot be booted", done.stderr)


def random_requests(seed, size, requests):
    """Code that makes such requests with random registers; plain random bytes rarely make one."""
    choose = random.Random(seed)
    code = b""
    while len(code) < size - 24:
        values = [choose.randrange(choose.choice((3, 18, 256))) for _ in range(8)]
        code += assemble("mov ax,{}+256*{}\n mov bx,{}+256*{}\n mov cx,{}+256*{}\n"
                         "mov dx,{}+256*{}\n".format(*values) + choose.choice(requests), 0)
    return code


class WildGuests(MachineCase):
    SEEDS = range(6)

    def survives(self, machine, image):
        done = self.run_program("vintage-emu", "--machine", machine, "--timeout", "0.2", image,
                                stdin="keys\n", status=None)
        self.assertIn(done.returncode, (0, 1, 124), done.stderr)

    def test_scp(self):
        ports = [*range(0x30, 0x35), *range(0x78, 0x7D), *range(0xF0, 0xF8), 4, 0xE4]
        requests = [f"out {port},al\n in al,{port}" for port in ports]
        for seed in self.SEEDS:
            self.survives("scp", self.scp_disk(random_bytes(SCP_SECTOR, seed)))
            self.survives("scp", self.scp_disk(random_requests(seed, SCP_SECTOR, requests)))

    def test_pc(self):
        requests = [f"int {vector}" for vector in (0x10, 0x10, 0x13, 0x13, 0x14, 0x17, 0x1A, 0x21)]
        requests += [f"out {port},al\n in al,{port}" for port in (0x20, 0x21, 0x40, 0x43)]
        for seed in self.SEEDS:
            self.survives("pc", self.pc_disk(random_bytes(PC_SECTOR, seed)))
            self.survives("pc", self.pc_disk(random_requests(seed, PC_SECTOR, requests)))

    def test_plus(self):
        requests = ["push cx\n push dx\n push bx\n callf [0x28]", "int 0xE0"]
        for seed in self.SEEDS:
            for code in (random_bytes(4096, seed), random_requests(seed, 4096, requests)):
                self.survives("plus", self.plus_disk(kernel_file(code)))
