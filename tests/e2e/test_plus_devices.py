"""The machine plus sends each logical port where the kernel's device lists say."""
import struct

from emulator import EmulatorCase
from harness import needs_corpus
from i8086 import assemble, cmd_file

TABLE, CONIN, CONOUT, AUXIN, AUXOUT, LST = 0xF28, 0xF48, 0xF4A, 0xF4C, 0xF4E, 0xF50
CRT, LPT, SIO = 0x1100, 0x1140, 0x1180
INTERRUPTS, CONOUT_LINK = 15, 18
READ, WRITE, PRINT, AUX_READ, AUX_WRITE = 1, 2, 4, 5, 6


def system_data():
    data = bytearray(0x1200)
    struct.pack_into("<3H", data, TABLE, CRT, LPT, SIO)
    struct.pack_into("<5H", data, CONIN, CRT, CRT, SIO, SIO, LPT)
    for block, kind in ((CRT, 0x03), (LPT, 0x02), (SIO, 0x0F)):
        data[block + 14:block + 16] = kind, 0xFF
    return bytes(data)


def store(offset, value):
    return f"mov ax,{value}\nmov [{offset}],ax\n"


def bios(function, letter=None):
    """With no letter, passes on the result of the call before."""
    return f"mov cl,{ord(letter) if letter else 'al'}\nmov al,{function}\ncallf [0x28]\n"


EACH_PORT = bios(WRITE, "c") + bios(AUX_WRITE, "a") + bios(PRINT, "l")


class Devices(EmulatorCase):
    def run_kernel(self, code, script=""):
        """What the screen, the printer and standard error got."""
        image = self.mkfs("cpm86", "plus.imd", "--force")
        kernel = assemble(f"{code}end: {bios(READ)}jmp end", 0)
        self.put_files(image, {"CPMP.SYS": cmd_file((0x100, kernel), (0x1000, system_data()))})
        printer = self.folder / "printer"
        printer.write_text("")
        done = self.run_program("vintage-emu", "--printer", printer, image, stdin=script)
        return done.stdout.strip(), printer.read_text(), done.stderr

    def test_output_follows_the_lists(self):
        for name, change, screen, paper in (
                ("as at the start", "", "c", "l"),
                ("list to the screen", store(LST, CRT), "cl", ""),
                ("auxiliary to the printer", store(AUXOUT, LPT), "c", "al"),
                ("console to both", store(CRT + CONOUT_LINK, LPT), "c", "cl"),
                ("console to a port", store(CONOUT, SIO), "", "l"),
                ("list to nothing", store(LST, 0), "c", ""),
                ("a loop", store(CRT + CONOUT_LINK, LPT) + store(LPT + CONOUT_LINK, CRT),
                 "c", "cl")):
            with self.subTest(name):
                self.assertEqual(self.run_kernel(change + EACH_PORT), (screen, paper, ""))

    def test_auxiliary_input_follows_its_root(self):
        for root, wanted in ((SIO, "\x1a"), (0, "\0"), (CRT, "k")):
            code = store(AUXIN, root) + bios(AUX_READ) + bios(PRINT)
            self.assertEqual(self.run_kernel(code, "k")[1], wanted)

    def test_the_keyboard_is_never_cut_off(self):
        screen, _, errors = self.run_kernel(store(CONIN, SIO) + bios(READ) + bios(WRITE), "k")
        self.assertEqual(screen, "k")
        self.assertIn("the keyboard stays", errors)

    def test_no_device_claims_to_interrupt(self):
        self.assertEqual(self.run_kernel(f"mov al,[{CRT + INTERRUPTS}]\n" + bios(PRINT))[1], "\0")

    @needs_corpus
    def test_a_real_kernel_prints_to_the_screen_once_its_list_is_linked_there(self):
        link = assemble(f"""
                mov cl,154          ; ES = SYSDAT
                int 0xE0
                push es
                pop ds
                mov al,[{CONOUT}]
                mov [{LST}],al
                mov al,[{CONOUT + 1}]
                mov [{LST + 1}],al
                mov cl,0
                int 0xE0""", 0x100)
        image = self.real_disk("cpm/compupro-dosplus12.imd")
        self.put_files(image, {"LINK.CMD": cmd_file((0, bytes(256) + link)), "T": b"words\r\n\x1a"})
        printer = self.folder / "printer"
        self.assertEqual(self.emulate("--printer", printer, "-c", "PIP LST:=T", "-c", "LINK",
                                      "-c", "PIP LST:=T", image).split(), ["words"])
        self.assertEqual(printer.read_text().split(), ["words"])
