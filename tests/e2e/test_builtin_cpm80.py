"""CP/M-80's programs and habits on the built-in M/OS-80."""
from emulator import EmulatorCase
from harness import needs_corpus, patch
from probes import BUFFER, FCB, Mos80, ProbeCase, records


def submitted(*commands):
    return b"".join((bytes([len(line)]) + line).ljust(128, b"\0") for line in reversed(commands))


class Calls(ProbeCase):
    kind = Mos80

    def test_results_reach_hl_only_for_a_cpm_program(self):
        probe = self.probe
        probe.block("NONE")
        opens = []
        for earlier in 25, 12, 0x8D, 12:
            probe.call(earlier)
            opens.append(probe.call(15, FCB, hl=0x1234, b=0x56))
        self.run_probe()
        kept = (0xFF, 0x1234, 0x56)
        self.assertEqual([(call.result, call.hl, call.bc >> 8) for call in opens],
                         [kept, (0xFF, 0xFF, 0), kept, kept])
        self.image = self.mkfs("cpm86", "cpm.img")
        self.run_probe(flags=("--builtin=mos80",))
        self.assertEqual([call.hl for call in opens], [0xFF, 0xFF, 0x1234, 0x1234])

    def test_a_slash_is_a_letter_only_for_a_cpm_program(self):
        block = self.probe.peek(0x6D, 4)
        for disk, expected in ("mos80", b"$R  "), ("cpm86", b"$R/O"):
            self.image = self.mkfs(disk, f"{disk}.img")
            self.run_probe(tail=" X $R/O", flags=("--builtin=mos80",))
            self.assertEqual(block.data, expected)

    def test_the_bios_refuses_sectors_that_its_tables_do_not_describe(self):
        for entry, value in (9, 0), (10, 30), (11, 1), (12, BUFFER):
            self.probe.bios(entry, value)
        calls = [self.probe.bios(13), self.probe.bios(14)]
        for disk, result in ("mos80", 0), ("cpm86", 1), ("86dos", 1):
            self.image = self.mkfs(disk, f"{disk}.img")
            self.run_probe(flags=("--builtin=mos80",))
            self.assert_results(calls, result, result)

    def test_later_calls(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.poke(BUFFER, records(b"z"))
        probe.call(28)
        calls = [probe.call(45, 0xFE), probe.call(37, 1), probe.call(29)]
        probe.block("NEW")
        probe.call(22, FCB)
        probe.poke(FCB + 33, b"\1\0\0")
        calls += probe.calls([40, 16, 102])
        self.assertEqual(self.run_probe().stderr, "")
        self.assert_results(calls, 0, 0, 0, 0, 0, 255)
        self.assertEqual(self.file("NEW"), records(b"\0", b"z"))

    def test_users(self):
        probe = self.probe
        probe.call(32, 3)
        probe.block("P.COM")
        calls = [probe.call(32, 0xFF), *probe.calls([17, 19])]
        probe.block("MINE")
        made = probe.calls([22, 17])
        for disk, has_users in ("mos80", False), ("cpm86", True):
            self.image = self.mkfs(disk, f"{disk}.img", "-L", "WORK")
            self.run_probe(flags=("--builtin=mos80",))
            self.assert_results(calls, 3, 255, 255)
            self.assertEqual([call.result < 4 for call in made], [has_users] * 2)
            self.assertEqual(set(self.get_files(self.image)) - {"P.COM"},
                             {"3/MINE"} if has_users else set())

    def test_submit_file(self):
        files = {"A": b"first", "$$$.SUB": submitted(b"TYPE A", b"", b"REN B=A", b"NONE", b"ERA B")}
        self.put_files(self.image, files)
        self.assertNotIn("first", self.emulate("--read-only", self.image, script=["DIR"]))
        self.assertRegex(self.emulate(self.image, script=["DIR"]),
                         r"A.TYPE A\nfirst\nA.REN B=A\nA.NONE\nProgram not found\nA.DIR")
        self.assertEqual(list(self.get_files(self.image)), ["B"])

    def test_a_program_leaves_a_submit_file(self):
        self.probe.call(26, BUFFER)
        self.probe.poke(BUFFER, submitted(b"TYPE A"))
        self.probe.block("$$$.SUB")
        self.probe.calls([22, 21, 16])
        self.install({"A": b"next"})
        self.assertRegex(self.emulate("-c", "P", self.image), r"A.TYPE A\nnext\n\Z")
        self.assertIsNone(self.file("$$$.SUB"))


class Renames(EmulatorCase):
    def test_a_wildcard_rename_is_whole_or_nothing(self):
        for system, command in (("mos80", "REN {1}={0}"), ("cpm86", "REN {1}={0}"),
                                ("86dos", "REN {0} {1}")):
            with self.subTest(system):
                image = self.mkfs(system, f"{system}.img")
                names = ["A.TXT", "B.OLD", "B.TXT"]
                self.put_files(image, dict.fromkeys(names, b"x"))
                for new in "*.OLD", "ONE.*":
                    self.emulate("-c", command.format("*.TXT", new), image, status=1)
                self.assertEqual(sorted(self.get_files(image)), names)

    def test_a_rename_is_taken_back_if_a_new_kernel_cannot_be_moved_into_place(self):
        image = self.mkfs("pcdos-160")
        for fat in 512, 1024:
            patch(image, fat + 3, b"\xf7\x0f")  # the first cluster is bad
        files = {"A.OLD": b"a", "B.OLD": b"b", "IBMBIO.OLD": b"kernel", "Z.OLD": b"z"}
        self.put_files(image, files)
        for system, command in ("86dos", "REN *.OLD *.COM"), ("mos80", "REN *.COM=*.OLD"):
            self.emulate(f"--builtin={system}", "-c", command, image, status=1)
            self.assertEqual(self.get_files(image), files)


@needs_corpus
class Programs(EmulatorCase):
    def setUp(self):
        super().setUp()
        self.image = self.case_disk("mos80-programs.imd")

    def test_hi_tech_c(self):
        done = self.run_program("vintage-emu", "-c", "C309 HI.C", "-c", "HI", self.image)
        self.assertRegex(done.stdout, r"\n1353\n\Z")
        self.assertEqual(done.stderr, "")

    def test_bbc_basic_saves_and_loads(self):
        self.emulate(self.image, script=["BBCBASIC", "10 PRINT 6*7", 'SAVE "X"', "*BYE"])
        self.assertRegex(self.emulate(self.image, script=["BBCBASIC", 'CHAIN "X"', "*BYE"]),
                         r" 42\n")

    def test_xfer_to_devices(self):
        for flags in (), ("--builtin",):
            image = self.real_disk("mos80/mos80-301-tlake.dsk")
            self.put_files(image, {"T.TXT": b"the text\r\n\x1a"})
            self.assertIn("the text\n", self.emulate(*flags, "-c", "XFER CON:=T.TXT", image))
