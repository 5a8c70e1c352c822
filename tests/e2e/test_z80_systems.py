"""The real LS-DOS 6.3.1 and M/OS-80, run from copies of their disks."""
import datetime
import re

from harness import CORPUS, needs_corpus, random_bytes
from z80 import assemble, load_module
from z80_guests import Lsdos, Mos80

EVERY_BYTE = random_bytes(40 * 1024, seed=1)


def listed_names(image):
    """From the corpus's own listing, so that our library is not its own witness."""
    lines = (CORPUS / "disks" / f"{image}.files").read_text().splitlines()[1:]
    return [line.split("\t")[0] for line in lines]


def utc_now():
    return datetime.datetime.now(datetime.timezone.utc).replace(microsecond=0, tzinfo=None)


def edit_in_ted(case, first_keys, line_end, below_text, system):
    disk = case.system_disk()
    case.put_files(disk, {"NOTE.TXT": b"alpha\rbravo\rcharlie\r"})
    terminal = case.terminal(disk)
    terminal.type(f"{first_keys}TED NOTE\n")
    terminal.expect(rf"\Aalpha{line_end}\nbravo{line_end}\ncharlie{line_end}{below_text}$")
    terminal.press("Down", "Down", "Up", "Right", "Right", "X", "Y", "Left", "Z")
    terminal.expect(rf"\Aalpha{line_end}\nbrXZo{line_end}\ncharlie{line_end}$")
    terminal.press("C-f")
    terminal.expect(r"^Filespec\?")
    terminal.press("N", "E", "X", "BSpace", "W", "Enter", "Escape", "=", "Enter")
    terminal.expect(f"^{system} Ready$")
    case.assertEqual(case.get_files(disk)["NEW.TXT"].rstrip(b"\0"), b"alpha\rbrXZo\rcharlie\r")


class System:
    OPTIONS = ((),)

    def test_an_endless_loop_in_basic_is_no_wait_but_a_loop_on_inkey_is(self):
        disk = self.system_disk()
        for options in self.OPTIONS:
            self.emulate(*options, "--timeout", 1.5, disk, script=["BASIC", "10 GOTO 10", "RUN"],
                         status=124)
            script = ["BASIC", '10 IF INKEY$="" THEN 10', "20 PRINT 6*7:GOTO 10", "RUN", ""]
            self.assertIn(" 42 ", self.emulate(*options, disk, script=script))

    def test_copies_between_host_and_guest_keep_every_byte(self):
        for format_name, image in self.FORMATS:
            with self.subTest(format_name):
                disk = self.mkfs(format_name, image)
                content = EVERY_BYTE[:self.ODD_SIZE]
                self.put_files(disk, {"HOST.BIN": content})
                self.emulate(self.system_disk(), disk, script=[self.COPY])
                self.assertEqual(self.get_files(disk), {"HOST.BIN": content, "GUEST.BIN": content})
                self.assert_sound(disk)

    def test_disk_restored_from_a_backup_boots(self):
        backup = self.folder / "backup"
        restored = self.data_disk()
        with self.mount(self.system_disk()) as folder:
            self.run_program("rsync", "-aX", f"{folder}/", backup)
        with self.mount(restored) as folder:
            self.run_program("rsync", "-aX", f"{backup}/", folder)
        self.assertIn(" 42 ", self.emulate(restored, script=["BASIC", "PRINT 6*7"]))

    def test_reading_leaves_the_image_alone(self):
        disk = self.real_disk(self.DISK)
        before = disk.read_bytes(), disk.stat().st_mtime_ns
        self.emulate(disk, script=["DIR", "BASIC", "SYSTEM"])
        self.assertEqual((disk.read_bytes(), disk.stat().st_mtime_ns), before)

    def test_basic_gets_a_line_only_when_it_asks(self):
        output = self.emulate(self.system_disk(), script=[
            "BASIC", '10 FOR I=1 TO 3000:NEXT:INPUT "WHO";A$',
            '20 K$=INKEY$:IF K$="" THEN 20', '30 PRINT A$;"-";K$',
            "RUN", "a[b]^c_{d|e}~", "z", "PRINT 6*7"])
        self.assertRegex(output, r"(?s)\na\[b\]\^c_\{d\|e\}~-z\n.* 42 \n")

    def test_random_programs_cannot_crash_the_emulator(self):
        """They start by making a disk call with whatever the registers hold."""
        disk = self.system_disk()
        for seed, function in enumerate((self.OPEN, self.CREATE, self.READ, self.WRITE, self.CLOSE,
                                         self.REMOVE) * 2):
            self.put_files(disk, self.program("WILD", function, random_bytes(200, seed)))
            done = self.run_program("vintage-emu", "--read-only", "--timeout", "0.2", disk,
                                    stdin="WILD\n", status=None)
            self.assertIn(done.returncode, (0, 1, 124), done.stderr)

    def test_printer(self):
        self.emulate("--printer", "paper", self.system_disk(), script=["BASIC", 'LPRINT "INK"'])
        self.assertEqual((self.folder / "paper").read_bytes().split(), [b"INK"])

    def test_break_stops_a_busy_basic(self):
        terminal = self.terminal("--speed", "max", self.system_disk())
        terminal.type('BASIC\n10 PRINT 6*7\n20 GOTO 20\nRUN\n')
        terminal.expect("^ 42$")
        terminal.press("C-c")
        terminal.expect("Break in 20")

    def assert_is_now(self, script, pattern, layout):
        before = utc_now()
        output = self.emulate(self.system_disk(), script=script)
        shown = " ".join(re.search(pattern, output).groups())
        self.assertTrue(before <= datetime.datetime.strptime(shown, layout) <= utc_now(), shown)


@needs_corpus
class LsdosSystem(System, Lsdos):
    FORMATS = (("ldos", "a.jv3"), ("ldos-80-dsdd", "b.dmk"), ("ldos-35-sssd", "c.jv1"),
               ("ldos51-40-ssdd", "d.hfe"), ("ldos-40-dssd", "e.imd"))
    COPY = "COPY HOST/BIN:1 GUEST/BIN:1"
    ODD_SIZE = 30001
    LINES = [f"Line {number} of the text" for number in range(100)]

    def program(self, name, function, code):
        return {f"{name}.CMD": load_module(assemble(f"ld a,{function}\nsvc", 0) + code, 0x3000)}

    def test_a_break_just_after_the_start_is_not_lost(self):
        output = self.emulate(self.system_disk(), script="first\x03second\x03")
        self.assertRegex(output, r"first\s+LS-DOS Ready\s+second")

    def disk_with_text(self):
        disk = self.system_disk()
        self.put_files(disk, {"LONG.TXT": "".join(f"{line}\r" for line in self.LINES).encode()})
        return disk

    def test_dir_copy_and_remove(self):
        disk = self.disk_with_text()
        output = self.emulate(disk, script=["COPY LONG/TXT TWIN/TXT", "REMOVE LONG/TXT", "DIR"])
        self.assertRegex(output, r"TWIN/TXT +\+ +FULL +256 +8 ")
        self.assertNotRegex(output, "LONG/TXT +[+F]")
        files = self.get_files(disk)
        self.assertNotIn("LONG.TXT", files)
        self.assertEqual(files["TWIN.TXT"].decode().split("\r")[:-1], self.LINES)

    def test_long_listings_are_whole_and_swallow_no_line(self):
        output = self.emulate(self.disk_with_text(),
                              script=["LIST LONG", "DIR (S,I)", "LIST LONG (HEX)", "FREE :0"])
        self.assertIn("\n".join(self.LINES), output)
        for name in listed_names(self.DISK):
            self.assertIn(name.replace(".", "/"), output)
        self.assertEqual(re.findall("Ready\n(.+)", output),
                         ["LIST LONG", "DIR (S,I)", "LIST LONG (HEX)", "FREE :0"])

    def test_listing_pauses_for_a_person(self):
        terminal = self.terminal("--speed", "max", self.disk_with_text())
        terminal.type("LIST LONG\n")
        self.assertNotIn("Line 30 ", terminal.expect("Line 22 "))
        terminal.press("Space")
        terminal.expect("Line 45 ")

    def test_format_of_drive_1(self):
        disk = self.data_disk()
        self.put_files(disk, {"OLD.TXT": b"old"})
        output = self.emulate(self.disk_with_text(), disk, script=[
            "FORMAT :1", "FRESH", "", "D", "2", "42", "Y", "COPY LONG/TXT:0 :1", "DIR :1"])
        self.assertIn("Formatting complete", output)
        self.assertRegex(output, r"Drive :1 +FRESH +42 Cyl, DDEN, .* 378\.00K")
        self.assertEqual(list(self.get_files(disk)), ["LONG.TXT"])
        self.assert_sound(disk)

    def test_backup_of_the_system_disk_boots(self):
        copy = self.data_disk()
        self.emulate(self.system_disk(), copy, script=["BACKUP :0 :1", "Y"])
        self.assertRegex(self.emulate(copy, script=["DIR"]), "CALLS/CMD")

    def test_ldos_5_disks_in_drive_1(self):
        system = self.system_disk()
        for image in sorted((CORPUS / "disks/ldos").glob("ldos5*.files")):
            with self.subTest(image.stem):
                name = f"ldos/{image.stem}"
                output = self.emulate(system, self.real_disk(name), script=["DIR :1 (S,I)"])
                for file in listed_names(name):
                    self.assertIn(f"\n{file.replace('.', '/')} ", output)

    def test_drives_2_and_3(self):
        disks = [self.mkfs("ldos", f"{name}.jv3", "-L", name) for name in ("ONE", "TWO", "THREE")]
        self.assertRegex(self.emulate(self.system_disk(), *disks, script=["DIR"]),
                         "(?s):1 +ONE.*:2 +TWO.*:3 +THREE")

    def test_disk_with_saved_configuration_and_auto_command(self):
        output = self.emulate(self.real_disk("ldos/lsdos631-m4-min.dmk"))
        self.assertRegex(output, r"(?s)\*\* SYSGEN \*\*.*M4ZVM Rel.*LS-DOS Ready")

    def test_do_file_and_boot_command(self):
        disk = self.system_disk()
        self.put_files(disk, {"JOB.JCL": b"COPY CALLS/CMD ONE/CMD\rRENAME ONE/CMD TWO/CMD\r"})
        output = self.emulate(disk, script=["DO JOB", "BOOT", "DIR"])
        self.assertRegex(output, r"(?s)Job done.*LS-DOS 06\.03\.01.*TWO/CMD")

    def test_clock_is_the_hosts_however_fast_the_guest_runs(self):
        self.assert_is_now(["BASIC", "FOR I=1 TO 30000:NEXT", 'PRINT "<";DATE$;"><";TIME$;">"'],
                           "<(../../..)><(..:..:..)>", "%m/%d/%y %H:%M:%S")

    def test_clock_on_the_screen_stays_out_of_the_plain_text(self):
        output = self.emulate(self.system_disk(),
                              script=["TIME (CLOCK)", "BASIC", "FOR I=1 TO 5000:NEXT"])
        self.assertNotRegex(output.partition("BASIC")[2], r"\d\d:\d\d:\d\d")

    def test_date_and_time_that_the_user_sets_hold(self):
        output = self.emulate(self.system_disk(), script=[
            "DATE 03/04/85", "TIME 05:06:07", "DIR", "DATE", "TIME"])
        self.assertRegex(output, r"(?s)Mon, Mar +4, 1985.*\n05:06:")

    def disk_that_asks_for_the_date(self):
        disk = self.system_disk()
        with self.mount(disk) as folder, (folder / ".boot").open("r+b") as boot:
            boot.seek(2 * 256 + 0xC2)
            boot.write(bytes(2))
        return disk

    def test_date_question_gets_the_nearest_date_that_the_system_takes(self):
        """The check of the answer is patched back to that of 6.2, 6.3.0 and 6.3.1."""
        for years, turn, expected in ((8, 0, "Thu, Dec 31, 1987"), (32, 0, "Fri, Dec 31, 1999"),
                                      (32, 100, "Sat, Dec 31, 2011")):
            disk = self.disk_that_asks_for_the_date()
            self.patch(disk, "c664124fd650fe6430", f"c6{turn:02x}124fd650fe{years:02x}30")
            self.assertRegex(self.emulate(disk, script=["DATE"]),
                             f"(?s)Date MM/DD/YY .*Time HH:MM:SS .*DATE\n+{expected}")

    def test_questions_that_show_no_form_are_answered(self):
        disk = self.disk_that_asks_for_the_date()
        for old, new in ((b"Date MM/D", b"Date ?"), (b"D/YY ? ", b""), (b"HH:MM:SS ? ", b"?")):
            self.patch(disk, old.hex(), new.ljust(len(old)).hex())
        self.assertRegex(self.emulate(disk, script=["DIR"]), r"(?s)Date \?.*Time \?.*CALLS/CMD")

    def test_questions_of_an_unknown_system_are_answered(self):
        """The version in its table of flags becomes 7.3."""
        disk = self.disk_that_asks_for_the_date()
        self.patch(disk, "ff000163c9", "ff000173c9")
        self.assertRegex(self.emulate(disk, script=["DATE"]), "Thu, Dec 31, 1987")

    def test_ask_date_leaves_the_questions_to_the_user(self):
        output = self.emulate("--ask-date", self.disk_that_asks_for_the_date(),
                              script=["03/04/85", "05:06:07", "DATE", "TIME"])
        self.assertRegex(output, r"(?s)DATE\n+Mon, Mar +4, 1985.*\n05:06:")

    def test_every_key_through_the_matrix_when_the_drivers_are_unknown(self):
        disk = self.system_disk()
        self.patch(disk, b"\3$KI".hex(), b"\3$KX".hex())
        characters = bytes(range(ord("!"), ord("~") + 1)).decode()
        lines = [f".{characters[:47]} x", f".{characters[47:]}"]
        output = self.emulate(disk, script=lines + ["DIR (S,I,N)"])
        for line in lines:
            self.assertIn(f"\n{line}\n", output)
        for name in listed_names(self.DISK):
            self.assertIn(name.replace(".", "/"), output)

    def test_program_that_scans_the_matrix_itself(self):
        program = assemble("""
                di
                ld a,0x86           ; the keyboard and the screen into memory
                out (0x84),a
        scan:   ld a,(0xF404)       ; the row from P to W
                cp 2
                jr nz,scan
                ld a,0x87
                out (0x84),a
                ei
                ld hl,message
                ld a,10             ; @DSPLY
                svc
                ld hl,0
                ret
        message: text b"Q is down\\r"
        """, 0x3000)
        disk = self.system_disk()
        self.put_files(disk, {"SCAN.CMD": load_module(program, 0x3000)})
        self.assertIn("Q is down", self.emulate(disk, script="SCAN\npq"))

    def test_block_graphics_and_inverse_video_on_a_terminal(self):
        terminal = self.terminal("--speed", "max", self.system_disk())
        terminal.type("BASIC\nCLS:PRINT CHR$(191);CHR$(149);CHR$(131)\n")
        terminal.expect("\\A█▌🬂$")
        terminal.type('CLS:PRINT CHR$(16);"LIT";CHR$(17)\n')
        terminal.expect("\\ALIT$")
        self.assertRegex(terminal.screen("-e"), "\x1b\\[7mLIT")

    def test_ted_in_a_script(self):
        disk = self.system_disk()
        output = self.emulate(disk, script="TED\nfirst\nsecond\n\x06NOTE\n\x1b=\nLIST NOTE\n")
        self.assertEqual(self.get_files(disk)["NOTE.TXT"].rstrip(b"\0"), b"first\rsecond\r")
        self.assertIn("\nfirst\nsecond\n", output.partition("LIST NOTE")[2])

    def test_ted_on_a_terminal(self):
        edit_in_ted(self, "", "🬃", r"\n{20}_{80}", "LS-DOS")


@needs_corpus
class Mos80System(System, Mos80):
    OPTIONS = ((), ("--builtin",))
    FORMATS = (("mos80", "a.img"), ("mos80-ds", "b.imd"))
    COPY = "XFER B:GUEST.BIN=B:HOST.BIN"
    ODD_SIZE = 35 * 1024 + 128
    VERSIONS = {"mos80/mos80-301-tlake.dsk": "03.01", "mos80/mos80-234-wordstar-vt52.dsk": "02.34",
                "mos80/mos80-234-wordstar-hazeltine.dsk": "02.34"}

    def program(self, name, function, code):
        return {f"{name}.COM": assemble(f"ld c,{function}\ncall 5", 0) + code}

    def test_dir_type_ren_and_era_on_every_disk(self):
        for source, version in self.VERSIONS.items():
            with self.subTest(source):
                disk = self.system_disk(source=source)
                self.put_files(disk, {"ONE.TXT": b"from the host\r\n\x1a", "GONE.TXT": b"x"})
                output = self.emulate(disk, script=["REN TWO.TXT=ONE.TXT", "ERA GONE.TXT",
                                                    "TYPE TWO.TXT", "DIR"])
                self.assertRegex(output, f"(?s)Version {version}.*\nfrom the host\n.*TWO +TXT")
                self.assertEqual([name for name in self.get_files(disk) if ".TXT" in name],
                                 ["TWO.TXT"])

    def test_xstat_finds_nothing_wrong_after_host_writes(self):
        disk = self.data_disk()
        with self.mount(disk) as folder:
            for number, size in enumerate((0, 1, 16384, 16385, 40000, 5000)):
                (folder / f"F{number}.BIN").write_bytes(EVERY_BYTE[:size])
            (folder / "F2.BIN").unlink()
            (folder / "F5.BIN").write_bytes(EVERY_BYTE[:20000])
        system = self.system_disk()
        report = self.emulate(system, disk, script=["XSTAT B:"])
        self.assertRegex(report, r"Disk Space Used : +80 kbytes")
        self.assertRegex(report, r"Entries Remaining.*\n\nDisk Status Completed")

        with disk.open("r+b") as image:  # to show that XSTAT would speak up
            image.seek(52 * 128 + 32 + 16)
            image.write(bytes([30]))
        self.assertIn("Linked Cluster", self.emulate(system, disk, script=["XSTAT B:"]))

    def test_xstat_counts_a_file_that_the_host_adds_after_login(self):
        disk = self.data_disk()
        guest = self.boot(self.system_disk(), disk)
        self.assertRegex(guest.command("XSTAT B:"), "Used : +2 kbytes")
        self.put_files(disk, {"NEW.BIN": bytes(10240)})
        self.assertRegex(guest.command("XSTAT B:"), "Used : +12 kbytes")

    def test_format_of_drive_b(self):
        disk = self.real_disk("mos80/mos80-234-wordstar-vt52.dsk")
        output = self.emulate(self.system_disk(), disk, script="FORMAT\nB\nSF\nW\n\3")
        self.assertIn("Diskette completed --", output)
        self.assertEqual(disk.read_bytes(), b"\xe5" * 256256)

    def test_clock_is_the_hosts_until_it_is_set(self):
        self.assert_is_now(["GTOD"], r"(../../..) +(..\...\...)", "%m/%d/%y %H.%M.%S")
        output = self.emulate(self.system_disk(), script=["GTOD 03/04/85 05.06.07", "", "GTOD"])
        self.assertRegex(output, r"A\.GTOD\n03/04/85 +05\.06\.07")

    def test_program_that_needs_the_monitor_is_ended(self):
        done = self.run_program("vintage-emu", self.system_disk(), stdin="EXEC E11D\nDIR\n")
        self.assertIn("DDT monitor", done.stderr)
        self.assertIn("Total Kbytes", done.stdout)

    def edit_in_wordstar(self, source):
        disk = self.system_disk(source=source)
        self.put_files(disk, {"NOTE.TXT": b"alpha\r\nbravo\r\ncharlie\r\n\x1a"})
        terminal = self.terminal("--speed", "max", disk)
        terminal.type("WS\n")
        terminal.expect("editing no file")
        terminal.type("NNOTE.TXT\n")
        terminal.expect(r"\A +A:NOTE\.TXT +FC=1 FL=1 COL 01(?s:.*)^alpha +<\nbravo +<\ncharlie +<$")
        terminal.press("Down", "Down", "Up", "Right", "Right", "X", "Y", "Left", "Z")
        terminal.expect(r"\A.*FL=2 COL 05(?s:.*)^alpha +<\nbrXZo +<\ncharlie +<$")
        terminal.press("C-k", "x")
        terminal.expect(r"^A\.")
        self.assertEqual(self.get_files(disk)["NOTE.TXT"].rstrip(b"\x1a"),
                         b"alpha\r\nbrXZo\r\ncharlie\r\n")

    def test_wordstar_for_a_vt52(self):
        self.edit_in_wordstar("mos80/mos80-234-wordstar-vt52.dsk")

    def test_wordstar_for_a_hazeltine(self):
        self.edit_in_wordstar("mos80/mos80-234-wordstar-hazeltine.dsk")

    def test_wordstar_in_a_script(self):
        disk = self.system_disk(source="mos80/mos80-234-wordstar-vt52.dsk")
        self.emulate(disk, script="WS\nNNOTE.TXT\nfirst\nsecond\n\x0bx")
        self.assertEqual(self.get_files(disk)["NOTE.TXT"].rstrip(b"\x1a"), b"first\r\nsecond\r\n")
