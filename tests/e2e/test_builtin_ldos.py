"""The built-in LS-DOS, on disks and with programs that the tests make."""
import errno
import random
import re

from emulator import EmulatorCase
from lsdos_probe import BLOCK, BUFFER, RECORD, TEXT, Probe, program

PROMPT = r"LS-DOS Ready\n$"
# Calls that would end a program, or wait.
NO_RETURN = {9, 20, 21, 22, 23, 24, 26, 27, 29, 36, 37, 38, 39, 84, 92, 102}
LONG_TEXT = b"".join(b"line %d\r" % number for number in range(400))


class LdosCase(EmulatorCase):
    def disk(self, files=None, name="disk.jv3", kind="ldos"):
        image = self.mkfs(kind, name)
        if files:
            self.put_files(image, files)
        return image

    def run_on(self, files, script):
        """Gives the output. The disk is then self.image, and what was printed self.printed."""
        self.image = self.disk(files)
        printer = self.folder / "printer"
        output = self.emulate("--timeout", "60", "--printer", printer, self.image, script=script)
        self.printed = printer.read_bytes()
        self.run_program("fsck.vintagefs", "-n", self.image)
        return output

    def answers(self, files, script):
        """What each command printed."""
        parts = self.run_on(files, script).split("\nLS-DOS Ready\n")[1:-1]
        self.assertEqual(len(parts), len(script), parts)
        return [part.partition("\n")[2].strip() for part in parts]

    def expect(self, files, *pairs):
        """Each pair is a command, and a pattern for all that it prints."""
        for answer, (command, pattern) in zip(self.answers(files, [p[0] for p in pairs]), pairs):
            self.assertTrue(re.fullmatch(pattern, answer, re.DOTALL), f"{command}:\n{answer}")

    def probe(self, probe, files=None):
        self.run_on({"PROBE.CMD": probe.module(), **(files or {})}, ["PROBE"])
        return probe.results(self.printed)


class Commands(LdosCase):
    def test_a_data_disk_starts_it_and_is_not_written_to(self):
        image = self.disk({"A.TXT": b"one\ttab\rtwo\r\n"})
        before = image.read_bytes()
        output = self.emulate(image, script=["dir", "free", "list a", "lib", "device (b)"])
        self.assertRegex(output, r"^vintagefs .* built-in LS-DOS 6: this is not the original")
        self.assertRegex(output, r"(?s)A/TXT +\+ +FULL +256 +1 +13 +1.50K.*Space = +172.50K.*"
                                 r"\none     tab\ntwo\n\n.*APPEND.*\*SO <=> \*DO")
        self.assertEqual(image.read_bytes(), before)

    def test_dir_chooses_files(self):
        files = {name: b"" for name in ("AB.TXT", "AC.BAS", "B.TXT")}
        self.expect(files, ("CAT A", r".*\nAB/TXT +AC/BAS"), ("CAT /T:0", r".*\nAB/TXT +B/TXT"),
                    ("CAT -$C", r".*\nAB/TXT +B/TXT"), ("ATTRIB B/TXT (INV)", ""),
                    ("CAT 0", r".*\nAB/TXT +AC/BAS"), ("CAT B (I)", r".*\nB/TXT"),
                    ("DATE 02/03/04", ""), ("COPY AB/TXT OLD (CLONE=N)", "Copying.*"),
                    ('DIR (DATE="-12/31/04")', r".*Date\nOLD/TXT [^\n]* 3-Feb-04 .*1 of 4 files.*"),
                    ("DIR :5", "Illegal drive number"), ("DIR (FOO)", "Parameter error"))

    def test_drives_are_searched_in_order(self):
        disks = [self.disk({"BOTH": b"%d\r" % n} if n else {}, f"{n}.jv3") for n in range(3)]
        disks.append(self.disk({"LAST.TXT": b"last\r\n"}, "3.img", "86dos"))
        output = self.emulate(*disks, script=["LIST BOTH", "LIST BOTH:2", "COPY LAST/TXT NEW",
                                              "APPEND BOTH:2 BOTH", "COPY BOTH:2 :3"])
        self.assertRegex(output, r"(?s)BOTH\n1\n.*BOTH:2\n2\n.*LAST/TXT:3 to NEW/TXT:0")
        self.assertEqual(self.get_files(disks[1]), {"BOTH": b"1\r2\r"})
        self.assertEqual(self.get_files(disks[3])["BOTH"], b"2\r")

    def test_it_has_eight_drives(self):
        disks = [self.disk({"LAST": b"seven\r"} if n == 7 else {}, f"{n}.jv3") for n in range(8)]
        output = self.emulate(*disks, script=["LIST LAST", "COPY LAST :4", "APPEND LAST:7 LAST",
                                              "RENAME LAST:7 OLD", "FREE", "DIR :8"])
        self.assertRegex(output, r"(?s)LAST\nseven\n.*Drive :6.*Drive :7.*Illegal drive number")
        self.assertEqual(self.get_files(disks[4]), {"LAST": b"seven\r" * 2})
        self.assertEqual(self.get_files(disks[7]), {"OLD": b"seven\r"})

    def test_the_menu_is_named_beside_eight_drives_and_reaches_the_last(self):
        disks = [self.disk({}, f"disk{n}.jv3") for n in range(8)]
        self.disk({"NOTE": b"swapped\r"}, "spare.jv3")
        terminal = self.terminal(*disks)
        terminal.expect(r"(?s)Ready.*^Ctrl-\] menu  0: disk0.jv3")
        terminal.press("C-]", "d")
        terminal.expect(r"7: disk7.jv3  Which drive\?")
        terminal.type("7spare.jv3\nLIST NOTE\n")
        terminal.expect("^swapped")

    def test_passwords_and_levels(self):
        denied = "Illegal access attempted to protected file"
        self.expect({"A": b"text\r", "P.CMD": program('say "runs"\nld hl,0\nret')},
                    ('ATTRIB A (OWNER="KEY",PROT=READ)', ""), ("LIST A", "text"),
                    ("REMOVE A", denied), ("RENAME A B", denied), ("APPEND A A", ".*" + denied),
                    ("ATTRIB A (PROT=FULL)", denied), ("APPEND A A.KEY", "Appending: A:0 to A:0"),
                    ("ATTRIB A.KEY (PROT=NO)", ""), ("LIST A", "File access denied"),
                    ("LIST A.key", "text\ntext"), ("REMOVE A.KEY", "Removing: A:0"),
                    ("ATTRIB P/CMD (O=KEY,P=EX)", ""), ("P", "runs"), ("LOAD P", denied),
                    ('ATTRIB :0 (UNLOCK,MPW="WRONG")', "Give the master password.*"),
                    ('ATTRIB :0 (UNLOCK,NAME="FRESH")', ""), ("LOAD P", ""),
                    ("FREE", "Drive :0  FRESH .*"))

    def test_mistakes_change_nothing(self):
        files = {"A": b"a", "B": b"b", "BIG": bytes(100000), "BAD.CMD": b"\1\5\0\x30ab"}
        self.expect(files, ("NONE", "Program not found"), ("BAD", "Load file format error"),
                    ("COPY BIG A", ".*Disk space full"), ("COPY A A", ".* onto itself"),
                    ("RENAME A B", ".*Duplicate file name"), ("REMOVE A*", "Illegal file name"),
                    ("REMOVE $", "Illegal file name"), ("COPY A 1X", "Illegal file name"),
                    ("APPEND A C", "File not in directory"),
                    ("COPY A DIR/SYS", ".*Illegal file name"),
                    ("CREATE C (SIZE=99)", "Disk space full"),
                    ("COPY A :2", "Illegal drive number"),
                    ("DATE 02/30/99", "Give the date.*"), ("SYSGEN", ".* has no SYSGEN.*"))
        self.assertEqual(self.get_files(self.image), files)

    def test_build_takes_lines_until_break(self):
        self.run_on({}, "BUILD A\none\n\3BUILD A\nBUILD A (APPEND)\ntwo\n\3"
                        "BUILD B (HEX)\n41 0d\n\3")
        self.assertEqual(self.get_files(self.image), {"A.JCL": b"one\rtwo\r", "B.JCL": b"A\r"})

    def test_a_protected_disk_is_refused(self):
        image = self.disk({"A": b"a"})
        output = self.emulate("--read-only", image, script=["COPY A B", "REMOVE A", "ROUTE *PR C"])
        self.assertEqual(output.count("Write protected disk"), 3)

    def test_memory_dump_and_the_clock(self):
        self.expect({"P.CMD": program('say "runs"\nld hl,0\nret')}, ("LOAD P", ""),
                    ("DUMP Q/CMD (START=X'3000',END=X'3200',TRA=X'3000')", "Dumping: Q/CMD:0"),
                    ("MEMORY (CLEAR,HIGH=X'EFFF')", "High = X'EFFF'  Low = X'2FFF'"),
                    ("MEMORY (ADD=X'3000',WORD=258)", r"X'3000' = 12288 \(X'0000' => X'0102'\).*"),
                    ("Q", "runs"), ("DATE 12/31/99", ""), ("TIME 10:20:30", ""),
                    ("DATE", "Fri, Dec 31, 1999"), ("TIME", "10:2.*"))

    def test_a_command_gives_its_result_to_the_host(self):
        image = self.disk({"GOOD.CMD": program('say "fine"\nld hl,0\nret'),
                           "BAD.CMD": program("ld hl,1\n@EXIT"), "J.JCL": b"GOOD\r//ABORT\r"})
        self.assertEqual(self.emulate("-c", "GOOD", image).strip(), "fine")
        for command in "BAD", "NONE", "LIST NONE", "DO J":
            self.emulate("-c", command, image, status=1)

    def test_a_terminal_gets_pages_and_an_editable_line(self):
        terminal = self.terminal("--speed", "max", self.disk({"A.TXT": LONG_TEXT}))
        terminal.expect("LS-DOS Ready")
        terminal.type("LISX")
        terminal.press("BSpace")
        terminal.type("T A\n")
        self.assertNotIn("line 23", terminal.expect("^line 22$"))
        terminal.type(" ")
        terminal.expect("^line 45$")
        terminal.press("C-c")
        self.assertNotIn("line 47", terminal.expect("LS-DOS Ready"))


class Jobs(LdosCase):
    ASK = program("""
            ld hl,0x4000
            ld bc,0x2000
            @KEYIN
            @PRINT
            ld hl,0
            ret""")

    def run_job(self, job, *script):
        return self.run_on({"J.JCL": job.replace("\n", "\r").encode(), "ASK.CMD": self.ASK}, script)

    def test_lines_reach_programs(self):
        output = self.run_job(". note\nASK\n#A#\n//IF B\nNONE\n//END\nASK\n//INPUT Name?\n",
                              "DO J (A=one)", "two", "DO *", "three")
        self.assertEqual(self.printed, b"ONE\rtwo\rONE\rthree\r")
        self.assertEqual((output.count("\n. note\n"), output.count("Job done")), (2, 2))

    def test_keyin_picks_a_block(self):
        self.run_job("//KEYIN Which?\n//1\nASK\none\n//2\nASK\ntwo\n///\nASK\n//STOP\n",
                     "DO J", "2", "a", "DO J", "1", "b", "DO J", "9", "c")
        self.assertEqual(self.printed, b"two\ra\rone\rb\rc\r")

    def test_a_failure_ends_the_job(self):
        output = self.run_job("//PAUSE Go on\n//DELAY 2\nLIST NONE\nASK\nx\n", "DO J", "")
        self.assertRegex(output, "File not in directory\nJob aborted\n")
        self.assertEqual(self.printed, b"")

    def test_faulty_jobs_are_not_run(self):
        files = {"A.JCL": b"LIB\r//INCLUDE A\r", "B.JCL": b"LIB\r//END\r", "C.JCL": b"x" * 999}
        self.expect(files, ("DO A", "Too many included files"), ("DO B", "There is no //IF.*"),
                    ("DO C", ".*too long"), ("DO B (@X)", "Procedure not found: X"))


class Calls(LdosCase):
    def test_a_program_gets_its_line_and_runs_commands(self):
        output = self.run_on({"A.TXT": b"abc\r", "P.CMD": program("""
                push hl
                @PRINT
                pop hl
                @CMNDR
                ld a,l
                out (0xF8),a
                ld hl,last
                @CMNDI
        last:   text b"LIST A\\r" """)}, ["P  list none"])
        self.assertEqual(self.printed, b"list none\r\x18")
        self.assertIn("File not in directory\nabc\n", output)

    def test_records_reach_the_file(self):
        probe = Probe()
        probe.open("INIT", "R/DAT", 100)
        for record in 0, 1, 2, 4, 1:
            probe.fill(RECORD, 65 + record + len(probe.calls), 100)
            probe.call("POSN", bc=record)
            probe.call("WRITE", hl=RECORD)
        probe.call("LOF")
        probe.call("CLOSE")
        results = self.probe(probe)
        self.assertEqual((results[0].carry, results[-2].bc, results[-1].block[:8]),
                         (True, 5, b"R/DAT:0\3"))
        content = self.get_files(self.image)["R.DAT"]
        self.assertEqual((content[:300], content[400:]), (b"B" * 100 + b"K" * 100 + b"H" * 100,
                                                          b"L" * 100))

    def test_a_full_disk_fails_the_write_and_keeps_the_rest(self):
        probe = Probe()
        probe.open("INIT", "OUT", 200)
        for _ in range(30):
            probe.call("WRITE", hl=RECORD)
        probe.call("CLOSE")
        results = self.probe(probe, {"BIG": bytes(113 * 1536)})
        self.assertEqual({result.error for result in results}, {None, 27})
        self.assertEqual(len(self.get_files(self.image)["OUT"]), 3072)

    def test_closing_a_block_that_only_read_keeps_anothers_writes(self):
        probe = Probe()
        probe.open("OPEN", "A")
        probe.poke(TEXT, b"A\3")
        probe.call("OPEN", de=TEXT, hl=RECORD)
        for call in "PEOF", "PUT", "CLOSE":
            probe.call(call, bc=66, de=TEXT)
        probe.call("CLOSE")
        self.probe(probe, {"A": b"A"})
        self.assertEqual(self.get_files(self.image)["A"], b"AB")

    def test_banks(self):
        probe = Probe()
        for bank in 0, 1, 2:
            probe.call("BANK", bc=bank)
            probe.poke(0x9000, bytes([bank + 1]))
        for bank in 1, 0:
            probe.call("BANK", bc=bank)
            probe.source += f"ld a,(0x9000)\nld ({TEXT + bank}),a\n"
        for function in 0x301, 0x201, 0x101, 0x201, 0x003:
            probe.call("BANK", bc=function)
        results = self.probe(probe)
        self.assertEqual([r.error for r in results[5:]], [None, 8, None, None, 43])
        self.assertEqual((results[3].bc, results[-1].text[:2]), (2, b"\1\2"))

    def test_a_directory_record_can_be_changed(self):
        probe = Probe()
        probe.open("OPEN", "A")
        probe.source += f"ld a,({BLOCK + 7})\nld b,a\nld c,0\n"
        probe.call("DIRRD", bc=None)
        probe.source += "inc hl\ninc hl\ninc hl\nld (hl),2\n"  # the bytes in its last sector
        probe.call("DIRWR", bc=None)
        self.assertEqual([r.error for r in self.probe(probe, {"A": b"abcd"})], [None] * 3)
        self.assertEqual(self.get_files(self.image)["A"], b"ab")

    def test_a_program_can_replace_a_call(self):
        self.run_on({"P.CMD": program("""
                ld hl,mine
                ld (0x100 + 2 * 124),hl
                ld a,124
                svc
                ld hl,0
                ret
        mine:   out (0xF8),a
                ret""")}, ["P"])
        self.assertEqual(self.printed, bytes([124]))

    def test_faulty_programs_are_ended(self):
        image = self.disk({"A.CMD": program("di\nhalt"), "B.CMD": program("ld a,23\nsvc"),
                           "C.CMD": program("ld hl,0x420\n@CMNDR")})
        done = self.run_program("vintage-emu", image, stdin="A\nB\nC\nLIB\n")
        self.assertRegex(done.stderr, r"(?s)halted the processor.*call 23 .*nests its calls")
        self.assertIn("APPEND", done.stdout)

    def test_programs_at_random_cannot_crash_it(self):
        for seed in range(12):
            chance = random.Random(seed)
            probe = Probe()
            probe.open("INIT", "A", chance.choice((9, 256)))
            for _ in range(200):
                pointers = [chance.choice((BLOCK, BLOCK, TEXT, BUFFER, 0xFFF0)) for _ in range(2)]
                number = chance.choice([n for n in range(2, 108) if n not in NO_RETURN])
                probe.poke(chance.randrange(BLOCK + 1, BLOCK + 64), chance.randbytes(1))
                probe.source += (f"ld bc,{chance.choice((0, 1, 0x100, chance.randrange(65536)))}\n"
                                 f"ld de,{pointers[0]}\nld hl,{pointers[1]}\nld a,{number}\nsvc\n")
            image = self.disk({"P.CMD": probe.module()}, f"{seed}.jv3")
            done = self.run_program("vintage-emu", "--timeout", "2", image, stdin="P\n",
                                    status=None)
            self.assertIn(done.returncode, (0, 124), f"seed {seed}: {done.stderr}")


class Sharing(LdosCase):
    # Obeys one call for each key, on the file that the command names, and shows its result.
    CALLS = program(f"""
            ld de,{BLOCK}
            @FSPEC
    next:   ld c,b'>'
            @DSP
            @KEY
            cp 13
            jr z,next
            cp b'!'         ; the next open is only for reading
            jr nz,obey
            ld hl,0x7C
            inc (hl)
            jr next
    obey:   ld hl,{BUFFER}
            ld de,{BLOCK}
            ld bc,0
            svc
            ld c,a
            ld hl,shown + 1
            @HEX8
            ld hl,shown
            @DSPLY
            jr next
    shown:  text b"=00\\r" """)
    INIT, OPEN, CLOSE, READ, WRITE, REMOVE, WEOF = map(chr, (58, 59, 60, 67, 75, 57, 74))

    def start(self, files):
        self.image = self.disk({"CALLS.CMD": self.CALLS, **files})
        self.host = self.mount(self.image, "wait=0").folder
        self.guest = self.session(self.image, prompt=PROMPT)

    def call(self, key):
        self.guest.type(key)
        return int(self.guest.expect(r"=\w\w\n>$")[-4:-2], 16)

    def test_the_host_sees_no_half_of_a_new_file(self):
        self.start({})
        self.guest.command("CALLS NEW", ">$")
        self.assertEqual([self.call(key) for key in self.INIT + self.WRITE * 2], [0] * 3)
        with self.assert_errno(errno.EBUSY):
            (self.host / "NEW").write_bytes(b"host")
        self.assertEqual(self.call(self.CLOSE), 0)
        self.assertEqual((self.host / "NEW").read_bytes(), bytes(512))

    def test_a_file_that_may_be_written_is_pinned_until_its_close(self):
        self.start({"A": b"old"})
        self.guest.command("CALLS A", ">$")
        for key in self.OPEN + self.WRITE + self.WEOF:
            self.assertEqual(self.call(key), 0)
            with self.assert_errno(errno.EBUSY):
                (self.host / "A").unlink()
        self.assertEqual(self.call(self.CLOSE), 0)
        (self.host / "A").unlink()

    def test_a_stale_block_touches_nothing(self):
        self.start({"A": bytes(999)})
        self.guest.command("CALLS A", ">$")
        self.guest.type("!")
        self.guest.expect(">$")
        self.assertEqual([self.call(key) for key in self.OPEN + self.READ], [0, 0])
        (self.host / "A").write_bytes(b"host")
        keys = self.READ + self.WRITE + self.REMOVE + self.CLOSE
        self.assertEqual([self.call(key) for key in keys], [5, 37, 14, 0])
        self.assertEqual((self.host / "A").read_bytes(), b"host")

    def test_a_routed_file_is_whole_and_free_at_each_prompt(self):
        self.start({"A": b"abc\r"})
        self.guest.command("ROUTE *PR OUT")
        for count in 1, 2:
            self.guest.command("LIST A (P)")
            self.assertEqual((self.host / "OUT").read_bytes(), b"abc\r" * count)
            (self.host / "OTHER").write_bytes(b"x" * count)
        (self.host / "OUT").write_bytes(b"the host's own text")
        self.guest.command("LIST A (P)")
        self.guest.command("RESET *PR")
        self.assertEqual((self.host / "OUT").read_bytes(), b"the host's own text")
        self.assertIn("OUT changed", self.guest.errors())
