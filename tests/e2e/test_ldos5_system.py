"""The real LDOS 5.3.1 on the Models I and III, with the stand-in for their ROM."""
import datetime
import re

import ldos5_guests
from emulator import EmulatorCase
from harness import CORPUS, needs_corpus, random_bytes
from ldos5_guests import program
from test_z80_systems import edit_in_ted, listed_names, utc_now

LINES = [f"Line {number} of the text" for number in range(50)]
TEXT = "".join(f"{line}\r" for line in LINES).encode()


class System:
    def run_with_data(self, script, files=None):
        self.disk = self.data_disk()
        self.put_files(self.disk, {"LONG.TXT": TEXT} | (files or {}))
        return self.emulate(self.system_disk(), self.disk, script=script)

    def test_copy_rename_and_kill(self):
        content = random_bytes(30001, seed=1)
        output = self.run_with_data(["COPY HOST/BIN:1 COPY/BIN:1", "rename copy/bin guest/bin",
                                     "KILL LONG/TXT", "DIR :1"], {"HOST.BIN": content})
        self.assertRegex(output, r"\nGUEST/BIN +----\+ AL 256 +118 .*\nHOST/BIN ")
        self.assertEqual(self.get_files(self.disk), {"HOST.BIN": content, "GUEST.BIN": content})
        self.assert_sound(self.disk)

    def test_long_listings_are_whole_and_swallow_no_line(self):
        script = ["LIST LONG", "DIR :0 (S,I)", "LIST LONG (HEX)", "FREE :0", "LIB"]
        output = self.run_with_data(script)
        self.assertIn("\n".join(LINES), output)
        self.assertEqual(re.findall("Ready\n(.+)", output), script)

    def test_listing_pauses_for_a_person(self):
        terminal = self.terminal("--speed", "max", self.system_disk())
        terminal.type("DIR :0 (S,I)\n")
        self.assertNotIn("TED/CMD", terminal.expect("BACKUP/CMD"))
        for _ in range(3):
            terminal.press("Space")
        terminal.expect("TED/CMD")

    def test_do_compiles_a_job_and_feeds_it_to_a_program(self):
        job = b"COPY LONG/TXT:1 ONE/TXT:1\rASK\ran answer\rRENAME ONE/TXT TWO/TXT\r"
        files = {"JOB.JCL": job, "ASK.CMD": program(
            "ld hl,0x5300\nld b,20\ncall 0x40\ncall DISPLAY_LINE\njp EXIT")}
        output = self.run_with_data(["DO JOB", "BOOT", "DIR :1"], files)
        self.assertRegex(output, r"(?s)\nan answer\nan answer\n.*Job done.*L D O S.*TWO/TXT")
        self.assertEqual(self.get_files(self.disk), files | {"LONG.TXT": TEXT, "TWO.TXT": TEXT})

    def test_route_to_a_file(self):
        self.run_with_data(["ROUTE *PR PRINT/TXT:1", "LIST LONG (P)", "RESET *PR"])
        self.assertIn(TEXT, self.get_files(self.disk)["PRINT.TXT"])
        self.assert_sound(self.disk)

    def test_printer(self):
        disk = self.system_disk()
        self.put_files(disk, {"INK.TXT": b"ink\r"})
        self.emulate("--printer", "paper", disk, script=["LIST INK (P)"])
        self.assertEqual((self.folder / "paper").read_bytes().split(), [b"ink"])

    def test_format(self):
        output = self.run_with_data(['FORMAT :1 (NAME="FRESH",CYL=40,SIDES=2,Q=N)', "Y",
                                     "COPY CALLS/CMD:0 :1", "DIR :1"])
        self.assertRegex(output, r"(?s)Formatting complete.*Drive :1 FRESH .* 40[SD]2 ")
        self.assertEqual(self.get_files(self.disk), {"CALLS.CMD": ldos5_guests.CALLS})
        self.assert_sound(self.disk)

    def test_backup_of_the_system_disk_boots(self):
        self.run_with_data(['FORMAT :1 (NAME="X",Q=N,ABS)', "BACKUP :0 :1", "N"])
        self.assertIn("CALLS/CMD", self.emulate(self.disk, script=["DIR"]))

    def test_ted_in_a_script(self):
        self.run_with_data("SET *KI KI\nTED\nFirst [line]\nsecond\n\x06NOTE:1\n\x1b=\nDIR\n")
        self.assertEqual(self.get_files(self.disk)["NOTE.TXT"].rstrip(b"\0"),
                         b"First [line]\rsecond\r")

    def test_ted_on_a_terminal_with_type_ahead(self):
        edit_in_ted(self, "SET *KI KI (TYPE)\n", ".", "", "LDOS")

    def test_saved_configuration_with_type_ahead(self):
        self.run_with_data(["SET *KI KI (TYPE,JKL)", "SYSTEM (SYSGEN)", "BOOT",
                            "COPY LONG/TXT TWIN/TXT:1"])
        self.assertEqual(self.get_files(self.disk)["TWIN.TXT"], TEXT)

    def test_line_editing_and_break(self):
        for driver in ("", "SET *KI KI\n", "SET *KI KI (TYPE)\n"):
            with self.subTest(driver):
                self.run_with_data(f"{driver}BUILD NEW/TXT:1\nwrong\x18abx\bc\td\n\x03FREE\n")
                self.assertEqual(self.get_files(self.disk)["NEW.TXT"], b"abc     d\r")

    def test_every_key_through_the_matrix_when_the_driver_is_unknown(self):
        """Its first two instructions change places."""
        characters = bytes(range(ord("!"), ord("`"))).decode()
        lines = [f".{characters[:32]} X", f".{characters[32:]}"]
        for options in ("", "(TYPE)"):
            with self.subTest(options):
                disk = self.system_disk()
                self.patch(disk, "213640010138", "010138213640")
                output = self.emulate(disk, script=[f"SET *KI KI {options}", *lines, "DIR"])
                self.assertIn("\n".join(lines), output)
                self.assertIn("CALLS/CMD", output)

    def test_system_under_another_name(self):
        disk = self.system_disk()
        for word in (b"LDOS", b"LOGICAL" if self.MACHINE == "model1" else b"Logical"):
            self.patch(disk, word.hex(), (b"X" + word[1:]).hex())
        self.assertIn("XDOS Ready", self.emulate(disk))

    def test_reading_leaves_the_image_alone(self):
        disk = self.real_disk(self.DISK)
        before = disk.read_bytes(), disk.stat().st_mtime_ns
        self.emulate(disk, script=["DIR", "FREE", "BASIC"])
        self.assertEqual((disk.read_bytes(), disk.stat().st_mtime_ns), before)

    def test_basic_ends_with_a_line_and_the_system_goes_on(self):
        done = self.run_program("vintage-emu", self.system_disk(), stdin="BASIC\nDIR\n")
        self.assertRegex(done.stderr, r"\Avintage-emu: .*ROM's BASIC.*--rom\n\Z")
        self.assertRegex(done.stdout, r"(?s)\nBASIC\n.*LDOS Ready\nDIR\n.*CALLS/CMD")

    def test_commands_and_their_failures(self):
        disk = self.system_disk()
        self.put_files(disk, {"NOTE.TXT": b"words\r"})
        self.assertEqual(self.emulate("-c", "LIST NOTE", disk).strip(), "words")
        for command in ("LIST NONE", "NONE", "RENAME NOTE/TXT CALLS/CMD", "BASIC"):
            self.emulate("-c", command, disk, status=1)

    def test_date_is_the_last_that_it_takes_and_the_time_is_the_hosts(self):
        before = utc_now()
        output = self.emulate(self.system_disk(), script=["TIME (CLOCK)", "FREE", "DATE", "TIME"])
        self.assertIn("DATE\nSat, Dec 31, 2011\n", output)
        shown, = re.findall(r"\d\d:\d\d:\d\d", output.partition("(CLOCK)")[2])
        seconds = (utc_now() - before).seconds + 1
        self.assertIn(shown, [f"{before + datetime.timedelta(seconds=second):%T}"
                              for second in range(seconds)])

    def test_ask_date_leaves_the_questions_to_the_user(self):
        output = self.emulate("--ask-date", self.system_disk(),
                              script=["03/04/85", "05:06:07", "DATE", "TIME"])
        self.assertRegex(output, r"(?s)DATE\nMon, Mar +4, 1985.*\n05:06:")

    def test_program_that_scans_the_matrix_itself(self):
        scan = program("""
        scan:   ld a,(0x3804)       ; the row from P to W
                cp 2
                jr nz,scan
                ld hl,message
                jp DISPLAY_LINE
        message: text b"Q is down\\r"
        """)
        self.assertIn("Q is down", self.run_with_data("SCAN\npq", {"SCAN.CMD": scan}))

    def test_program_that_computes_is_no_wait(self):
        disk = self.system_disk()
        self.put_files(disk, {"SPIN.CMD": program("spin: jr spin")})
        self.emulate("--timeout", 0.5, disk, script=["SET *KI KI (TYPE)", "SPIN"], status=124)

    def test_screen_codes(self):
        disk = self.system_disk()
        self.put_files(disk, {"DRAW.CMD": program("""
                ld hl,codes
                call DISPLAY_LINE
                jp 0x49
        codes:  text b"\\x1c\\x1fgone\\x1d\\x1eA\\xc3B\\x1a\\x18\\xbf\\x1b\\x19C?\\x08\\x03"
        """)})
        terminal = self.terminal("--speed", "max", disk)
        terminal.type("DRAW\n")
        terminal.expect("\\AA   B C\n    █\n\n")

    def test_random_programs_cannot_crash_the_emulator(self):
        """They start with a call into the ROM, with whatever the registers hold."""
        disk = self.system_disk()
        for seed, entry in enumerate((0x13, 0x21B, 0x3DD, 0x3FB, 0x473, 0x506, 0x5E5, 0x3033)):
            wild = program(f"call {entry}\ntext bytes.fromhex('{random_bytes(200, seed).hex()}')")
            self.put_files(disk, {"WILD.CMD": wild})
            done = self.run_program("vintage-emu", "--read-only", "--timeout", "0.2", disk,
                                    stdin="WILD\n", status=None)
            self.assertIn(done.returncode, (0, 1, 124), done.stderr)


@needs_corpus
class Model1System(System, ldos5_guests.Model1):
    def test_date_question_of_older_releases(self):
        """The check of the answer is patched to eight years, and then hidden from us."""
        for check in ("c600d650fe08", "c600c6b0fe08"):
            disk = self.system_disk()
            self.patch(disk, "c664d650fe20", check)
            self.assertIn("DATE\nThu, Dec 31, 1987\n", self.emulate(disk, script=["DATE"]))

    def test_double_density_with_either_board(self):
        for driver in ("FDUBL (TANDY)", "FDUBL (PERCOM)"):
            with self.subTest(driver):
                disk = self.mkfs("ldos", "double.jv3", "--force")
                self.put_files(disk, {"LONG.TXT": TEXT})
                self.emulate(self.system_disk(), disk, script=[driver, "COPY LONG/TXT TWIN/TXT:1"])
                self.assertEqual(self.get_files(disk), {"LONG.TXT": TEXT, "TWIN.TXT": TEXT})

    def test_double_density_system_disk_boots(self):
        disk = self.mkfs("ldos", "double.jv3")
        system = self.real_disk(self.DISK)
        self.emulate(system, disk, script=[
            "KILL TED/CMD", "FDUBL", "SYSTEM (SYSGEN)",
            'FORMAT :1 (NAME="DOUBLE",DDEN,CYL=40,SYSTEM,Q=N,ABS)', "BACKUP :0 :1 (SYS,INV)",
            "SYSTEM (SYSGEN,DRIVE=1)", "SOLE :1"])
        self.assertRegex(self.emulate(disk, script=["DIR"]), r"Drive :0 DOUBLE .* 40D1 ")

    def test_directory_with_either_mark_in_each_container(self):
        """A JV1's directory has the mark FA, and the guest writes F8."""
        for extension in ("jv1", "jv3", "dmk", "hfe"):
            with self.subTest(extension):
                disk = self.folder / f"system.{extension}"
                self.run_program("vintage-disk", "convert", self.system_disk(), disk)
                self.emulate(disk, script=["RENAME CALLS/CMD NEW/CMD"])
                self.assertIn("\nNEW/CMD", self.emulate(disk, script=["DIR"]))

    def test_lescript_saves_what_is_typed(self):
        data = self.data_disk()
        self.emulate(self.real_disk("ldos/ldos531-m1-lescript.dmk"), data,
                     script="LESCRIPT\n Hello, World\nagain\x1b-NOTE/TXT:1\x1bf\x1bf")
        self.assertRegex(self.get_files(data)["NOTE.TXT"], b"Hello, World.*again")


@needs_corpus
class Model3System(System, ldos5_guests.Model3):
    def test_break_enters_debug(self):
        output = self.emulate(self.system_disk(), script="DEBUG\n\x03G402D\nFREE\n")
        self.assertRegex(output, r"(?s)PC = .*\nFREE\nDrive :0")

    def test_trsdos_13_which_leaves_interrupts_to_the_rom(self):
        disk = self.real_disk("foreign/trsdos13-m3-not-ldos.jv3")
        output = self.emulate("--machine", "model3", disk, script=["lib"])
        self.assertRegex(output, r"(?s)TRSDOS Ready.*APPEND")


@needs_corpus
class EveryDisk(EmulatorCase):
    def test_each_starts_with_no_flag_and_lists_its_files(self):
        listings = sorted((CORPUS / "disks/ldos").glob("ldos5*.files"))
        self.assertTrue(listings)
        for listing in listings:
            with self.subTest(listing.stem):
                name = f"ldos/{listing.stem}"
                output = self.emulate(self.real_disk(name), script=["DIR :0 (S,I)"])
                for file in listed_names(name):
                    self.assertIn(f"\n{file.replace('.', '/')} ", output)
