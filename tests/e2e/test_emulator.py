"""The emulator's frame: options, scripts, the terminal, and a system that nothing recognises.

The guest is a few instructions of our own on the mostek machine, so no real disk is needed.
"""
import os
import signal
import subprocess
from pathlib import Path

from emulator import UNPROTECTED, EmulatorCase, Terminal
from harness import PATIENCE, needs_corpus
from z80 import assemble
from z80_guests import PRINT_HEX

# Shows each key in hex. A few keys do more: "w" writes the disk's last sector and shows the result.
MONITOR = assemble(r"""
        ld sp,0x8000
        ld hl,banner
show:   ld a,(hl)
        inc hl
        out (0xDC),a
        or a
        jr nz,show
next:   in a,(0xDD)
        and 0x40
        jr z,next
        in a,(0xDC)
        ld hl,attack
        cp b'e'
        jr z,show
        cp b'l'
spin:   jr z,spin
        cp b'h'
        jr nz,alive
        halt
alive:  cp b'p'
        call z,print
        cp b'w'
        call z,write
        call hex
        ld a,0x20
        call put
        jr next
print:  out (0xD0),a
        xor a
        out (0xD2),a
        ret
write:  ld a,0x12
        ld (0x900F),a
        ld hl,0x4C1A
        ld (0x901E),hl
        ld iy,0x9000
        call 0xEC00
        ld a,(0xFF09)
        ret
put:    out (0xDC),a
        ret
banner: text b'ready\r\n\0'
attack: text b'\x1b]2\x3btitle\x07\x1b[?1049l\x9b5ndone\0'
""" + PRINT_HEX, 0x100)
SECTOR, SECTOR_DATA = 128, 124


class MonitorCase(EmulatorCase):
    def setUp(self):
        super().setUp()
        self.image = self.mkfs("mos80")
        entry = b"OS    BIN".ljust(14, b"\0") + b"\x02\0\0\0\0\x01"
        code = MONITOR.ljust(2 * SECTOR_DATA, b"\0")
        with self.image.open("r+b") as file:
            file.write(entry.ljust(SECTOR, b"\0") + code[:SECTOR_DATA] + b"\0\0\x03\0"
                       + code[SECTOR_DATA:] + b"\0\0\xff\xff")

    def refusal(self, *arguments, status=1, stdin=""):
        done = self.run_program("vintage-emu", *arguments, status=status, stdin=stdin)
        self.assertEqual(len(done.stderr.splitlines()), 1, done.stderr)
        return done.stderr


class OptionsTest(MonitorCase):
    def test_help_and_version(self):
        self.assertIn("--ask-date", self.emulate("--help"))
        self.assertRegex(self.emulate("--version"), r"^vintage-emu \d")

    def test_wrong_usage(self):
        for words in (["--nonsense"], ["--speed", "slow"], ["--timeout", "soon"], ["--timeout=-1"],
                      ["--machine", "zx81"], ["--builtin=zx81"], ["--printer"], ["a"] * 4,
                      ["a"] * 8, ["--machine=mostek", "--builtin"]):
            with self.subTest(words):
                self.assertIn("--help", self.refusal(self.image, *words, status=2))
        self.refusal(status=2)

    def test_disks_that_cannot_be_used(self):
        (self.folder / "junk").write_bytes(b"no disk" * 99)
        os.link(self.image, self.folder / "same")
        self.assertIn("missing.img", self.refusal("missing.img"))
        self.assertIn("junk", self.refusal("junk"))
        self.assertIn("no image is mounted", self.refusal(self.folder))
        self.assertIn("another drive", self.refusal(self.image, "same"))
        self.assertIn("this is a disk", self.refusal(self.image, "--printer", "same"))

    @needs_corpus
    def test_a_loader_alone_is_no_system(self):
        self.assertIn("A>", self.emulate(self.real_disk("cpm/rc759-sw1609.imd")))

    def test_a_mounted_folder_stands_for_its_image(self):
        image = self.image.rename(self.folder / "a disk, née.img")
        for options, result in (("ro", "02"), ("format=mos80", "00")):
            with self.mount(image, options) as folder:
                self.assertIn(f"{result} 0D", self.emulate(f"{folder}/", script="w"))

    def test_read_only(self):
        before = self.image.read_bytes()
        self.assertIn("02 0D", self.emulate("--read-only", self.image, script="w"))
        self.assertEqual(self.image.read_bytes(), before)

    def test_printer(self):
        for _ in range(2):
            self.emulate(self.image, "--printer", "paper", script="pp")
        self.assertEqual((self.folder / "paper").read_text(), "pppp")
        self.assertIn("--printer", self.refusal(self.image, status=0, stdin="pp"))
        self.assertIn("/dev/full", self.refusal(self.image, "--printer=/dev/full", stdin="p"))


class ScriptTest(MonitorCase):
    def test_every_spelling_of_a_line(self):
        for script in ("A\nB\n", "A\r\nB\r\n", "\ufeffA\rB"):
            self.assertEqual(self.emulate(self.image, script=script), "ready\n41 0D 42 0D \n")
        self.assertEqual(self.emulate(self.image), "ready\n")

    def test_a_long_script_loses_no_key(self):
        output = self.emulate(self.image, script=["AB"] * 3000)
        self.assertEqual(output.split()[1:], ["41", "42", "0D"] * 3000)

    def test_output_is_plain_text(self):
        self.assertRegex(self.emulate(self.image, script="e"), r"\A[ -~\n]*done0D \n\Z")

    def test_timeout(self):
        for speed in ("max", "real"):
            line = self.refusal(self.image, "--timeout=0.2", f"--speed={speed}", stdin="l",
                                status=124)
            self.assertIn("gave up", line)
        self.assertEqual(self.session(self.image, "--timeout=0.2").process.wait(PATIENCE), 124)

    def test_timeout_while_nobody_reads_the_output(self):
        with subprocess.Popen(["yes", "A"], stdout=subprocess.PIPE) as endless, \
                subprocess.Popen(["vintage-emu", "--timeout=1", self.image], env=self.environment,
                                 stdin=endless.stdout, stdout=subprocess.PIPE,
                                 stderr=subprocess.DEVNULL, pipesize=4096) as emulator:
            self.assertEqual(emulator.wait(PATIENCE), 124)

    def test_closed_standard_streams(self):
        before = self.image.read_bytes()
        self.run_program("sh", "-c", "vintage-emu disk.img <&- >&- 2>&-")
        self.assertEqual(self.image.read_bytes(), before)

    def test_a_dead_guest_is_a_failure(self):
        self.assertIn("halted", self.refusal(self.image, stdin="h"))

    def test_a_waiting_guest_sleeps(self):
        session = self.session(self.image, prompt="ready")
        status = Path(f"/proc/{session.process.pid}/status")
        previous = None
        for _ in range(PATIENCE * 5):
            switches = status.read_text().partition("voluntary_ctxt_switches")[2]
            if switches == previous and "(sleeping)" in status.read_text():
                break
            previous = switches
            session.read(0.2)
        else:
            self.fail("it keeps waking")
        session.command("A", "41 0D")

    def test_a_signal_leaves_the_image_whole(self):
        session = self.session(self.image, prompt="ready")
        session.command("w", "00 0D")
        session.process.terminate()
        self.assertEqual(session.process.wait(PATIENCE), -signal.SIGTERM)
        self.assertEqual([p.name for p in self.folder.glob("*disk.img*")], ["disk.img"])
        self.assertNotEqual(self.image.read_bytes()[-1], 0xE5)


class UnknownSystemTest(MonitorCase):
    def test_it_keeps_the_claim_from_its_first_write(self):
        session = self.session(self.image, prompt="ready")
        session.command("w", "00 0D")
        with self.mount(self.image, "wait=0") as folder:
            with self.assertRaisesRegex(OSError, "busy"):
                (folder / "NEW").write_bytes(b"new")
            session.kill()
            (folder / "NEW").write_bytes(b"new")

    def test_it_finds_the_disk_protected_if_the_host_wrote_first(self):
        for environment, result in ((None, "02"), (UNPROTECTED, "00")):
            session = self.session(self.image, prompt="ready", environment=environment)
            self.put_files(self.image, {f"NEW{result}": b"new"})
            self.assertIn(result, session.command("w", "0D"))
            self.assertEqual("until a reset" in session.errors(), environment is None)
            session.finish()

    def test_it_pauses_for_a_holder_and_says_why(self):
        holder, waiter = (self.session(self.image, prompt="ready") for _ in range(2))
        holder.command("w", "00 0D")
        waiter.send("w")
        waiter.expect_error(f"waiting for disk.img: vintage-emu (process {holder.process.pid})")
        holder.finish()
        waiter.expect("02 0D")


class TerminalTest(MonitorCase):
    def start(self, **size):
        terminal = self.terminal(self.image, **size)
        terminal.expect(r"\Aready\n+A: disk.img +Ctrl-\] menu$")
        return terminal

    def start_in_shell(self):
        """Gives the terminal and the emulator's process. The shell then compares the modes."""
        terminal = Terminal(self, "PS1='$ ' exec sh -i", 26, 80)
        terminal.type("ulimit -c 0; before=$(stty -g); echo on the main screen\n")
        terminal.type("sh -c 'echo $$ >pid; exec vintage-emu disk.img'\n")
        terminal.expect("Ctrl-] menu")
        return terminal, int((self.folder / "pid").read_text())

    def assert_restored(self, terminal):
        terminal.expect("^(\\$ )*on the main screen")
        terminal.type('[ "$before" = "$(stty -g)" ]; echo "same=$?"\n')
        self.assertIn("same=0", terminal.expect(r"same=\d"))
        modes = "#{alternate_on} #{cursor_flag} #{wrap_flag}"
        self.assertEqual(terminal.tmux("display", "-p", modes), "0 1 1\n")

    def test_keys(self):
        terminal = self.start()
        terminal.press("Up", "Down", "Left", "Right", "BSpace", "DC", "C-c", "C-z", "Enter")
        terminal.expect("^05 18 13 04 08 7F 03 1A 0D$")
        terminal.press("C-]", "b", "C-]", "C-]", "Escape")
        terminal.expect("0D 03 1D 1B$")

    def test_a_paste_loses_no_key(self):
        terminal = self.start()
        terminal.type("AB\n" * 190 + "Z")
        rows = terminal.expect("5A").splitlines()[1:-2]
        self.assertEqual("".join(rows).replace(" ", ""), "41420D" * 190 + "5A")

    def test_the_guest_cannot_command_the_terminal(self):
        terminal = self.start()
        terminal.press("e")
        terminal.expect("done")
        self.assertRegex(terminal.tmux("display", "-p", "#{alternate_on} #{pane_title}"),
                         "^1 (?!title)")

    def test_reset_and_quit_reach_a_guest_that_hangs(self):
        terminal = self.start(rows=24)
        terminal.press("A", "l")
        terminal.expect("^41$")
        terminal.press("C-]", "r")
        terminal.expect(r"\Aready\n\n")
        terminal.press("h")
        terminal.expect("has halted")
        terminal.press("C-]", "q")
        terminal.expect("^exit 0")

    def test_change_of_disk(self):
        self.mkfs("mos80", "other.imd")
        terminal = self.start()
        for path, status in (("none.img", "^none.img: "), ("~/other.imd", "B: other.imd"),
                             ("", r"A: disk.img +Ctrl")):
            terminal.press("C-]", "d", "b")
            terminal.expect("Image or folder")
            terminal.type(f"{path}\n")
            terminal.expect(status)

    def test_a_pause_shows_on_the_status_line_and_can_be_quit(self):
        self.session(self.image, prompt="ready").command("w", "00 0D")
        terminal = self.terminal(self.image)
        terminal.expect("ready")
        terminal.press("w")
        terminal.expect("^waiting for disk.img: vintage-emu")
        terminal.press("C-]", "q")
        terminal.expect("^exit 0")

    def test_resize(self):
        terminal = self.start()
        terminal.tmux("resize-window", "-x", 30, "-y", 5)
        terminal.expect(r"\Aready\n{4}A: disk.img")

    def test_it_is_restored_after_any_signal(self):
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGSEGV):
            with self.subTest(number):
                terminal, process = self.start_in_shell()
                os.kill(process, number)
                self.assert_restored(terminal)

    def test_suspend(self):
        terminal, _ = self.start_in_shell()
        terminal.press("C-]", "z")
        self.assert_restored(terminal)
        terminal.type("fg\n")
        terminal.expect(r"\Aready")
        terminal.press("A")
        terminal.expect("^41$")
        terminal.press("C-]", "q")
        self.assert_restored(terminal)
