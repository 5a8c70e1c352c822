"""The built-in M/OS-80's calls and commands. Most of the calls are tried on 03.01 as well."""
from harness import needs_corpus
from probes import BUFFER, FCB, OTHER_FCB, Mos80, ProbeCase, fcb, name11, records, word

LONG = records(*(bytes([number]) for number in range(130)))


def found(calls):
    """The number of a directory entry depends on the disk."""
    return tuple(call.result < 4 for call in calls)


class Calls:
    kind = Mos80

    def test_first_page(self):
        page = self.probe.peek(0, 0x100)
        self.run_probe(tail=" /v b:a*.c=two")
        self.assertEqual((page.data[0], page.data[5]), (0xC3, 0xC3))
        self.assertEqual(page.data[0x5C:0x69], fcb("A???????.C", 2)[:13])
        self.assertEqual(page.data[0x6C:0x78], fcb("TWO")[:12])
        self.assertEqual(page.data[0x80:0x90], b"\x0e /V B:A*.C=TWO\0")

    def test_type_shows_only_the_first_match(self):
        self.put_files(self.image, {"Q1.TXT": b"first\r\n\x1a", "Q2.TXT": b"second\r\n\x1a"})
        self.assertEqual(self.emulate("-c", "TYPE Q?.TXT", self.image).split(), ["first"])

    def test_console_and_bios(self):
        probe = self.probe
        probe.poke(BUFFER, b"a\tbcd$")
        kept = probe.call(9, BUFFER, b=0x56, hl=0x1234)
        probe.call(6, ord("6"))
        probe.bios(4, ord("B"))
        probe.call(5, ord("L"))
        probe.bios(5, ord("M"))
        probe.call(8, 0x95)
        calls = [probe.call(7), probe.call(11), probe.call(6, 0xFF), probe.bios(2), probe.bios(15),
                 probe.call(1), probe.call(0x80), probe.bios(3)]
        probe.call(8, 0)
        output = self.run_probe(keys="x\3z", flags=("--printer", "paper")).stdout
        self.assertIn("a       bcd6Bx{", output)
        self.assert_results(calls, 0x95, 0, 0, 0, 255, *b"x\3z")
        self.assertEqual((kept.bc, kept.de, kept.hl), (0x5609, BUFFER, 0x1234))
        self.assertEqual((self.folder / "paper").read_bytes(), b"LM")

    def test_line_editor(self):
        lines = []
        for room, options in (20, 0), (3, 0), (20, 0x04):
            self.probe.call(0x9D, options << 8 | 0x04)
            self.probe.poke(BUFFER, bytes([room]) + b"~" * 7)
            self.probe.call(10, BUFFER)
            lines.append(self.probe.peek(BUFFER + 1, 5))
        self.run_probe(keys="junk\x15ax\bby\x7f\x12cz\x18\nful!end\x1b")
        self.assertEqual([line.data for line in lines], [b"\3abc\0", b"\3ful~", b"\3end\0"])

    def test_ctrl_c_goes_to_the_programs_handler(self):
        probe = self.probe
        probe.poke(BUFFER, b"\x10")
        probe.emit(f"11{word(probe.here() + 19)} 0e82 cd0500 11{word(BUFFER)} 0e0a cd0500 c30000")
        self.assertIn("{", self.run_probe(keys="\3").stdout)

    def test_arithmetic_and_names(self):
        probe = self.probe
        product, quotient = probe.call(0x89, 300, hl=200), probe.call(0x8A, 7, hl=100)
        version, own_version = probe.call(12), probe.call(0x8D)
        probe.poke(BUFFER, b"b:ab*.c/x")
        probe.poke(FCB, b"~" * 33)
        parsed = probe.call(0x86, FCB, hl=BUFFER)
        block = probe.peek(FCB, 33)
        self.run_probe()
        self.assertEqual((product.de, quotient.hl, quotient.bc, quotient.de), (60000, 14, 14, 2))
        self.assertEqual((version.hl, own_version.bc, parsed.hl), (0x2F, 0x0301, BUFFER + 7))
        self.assertEqual(block.data, fcb("AB??????.C", 2)[:15] + b"~" * 17 + b"\0")

    def test_reading_keeps_the_blocks_fields_true(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.block("LO??.DAT")
        opened = probe.call(15, FCB)
        probe.poke(FCB + 32, b"\x7f")
        calls, states = [], []
        for function, record in (20, 0), (20, 0), (0x98, 0), (33, 5), (33, 131), (35, 0):
            probe.poke(FCB + 33, bytes([record, 0, 0]))
            calls.append(probe.call(function, FCB))
            states.append((probe.peek(FCB, 36), probe.peek(BUFFER, 1)))
        probe.poke(FCB + 33, b"\0\2\0")
        beyond = probe.call(33, FCB)
        self.run_probe({"LONG.DAT": LONG})
        self.assertEqual(found([opened]), (True,))
        self.assert_results([*calls[:5], beyond], 0, 0, 0, 0, 1, 4)
        self.assertEqual([(block.data[12], block.data[15], block.data[32], data.data[0])
                          for block, data in states[:4]],
                         [(0, 128, 128, 127), (1, 2, 1, 128), (1, 2, 1, 129), (0, 128, 5, 5)])
        self.assertEqual(states[5][0].data[1:12], name11("LONG.DAT"))
        self.assertEqual(states[5][0].data[33:], b"\x82\0\0")

    def test_writing(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.block("NEW.DAT")
        names = probe.calls([22])
        calls = []
        for function, filler in (21, b"a"), (0x99, b"x"), (21, b"b"), (21, b"c"), (34, b"A"):
            probe.poke(BUFFER, records(filler))
            calls.append(probe.call(function, FCB))
        calls.append(probe.call(0x9A, FCB))
        probe.poke(FCB + 32, b"\x70")
        calls.append(probe.call(0x9A, FCB))
        probe.call(36, FCB)
        block = probe.peek(FCB, 36)
        names += probe.calls([16])
        probe.block("NEW.DAT")
        names += probe.calls([22])
        self.run_probe()
        self.assert_results(calls, 0, 0, 0, 0, 0, 0, 255)
        self.assertEqual(found(names), (True, True, False))
        self.assertEqual((block.data[15], block.data[33:]), (3, b"\x70\0\0"))
        self.assertEqual(self.file("NEW.DAT"), records(b"A", b"b", b"c"))

    def test_attributes_search_rename_and_delete(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.block("Q1.OLD")
        probe.call(0x94, FCB, b=0x80)
        probe.call(0x94, FCB, b=0x41)
        search = probe.call(17, FCB)
        entry = probe.peek_at(search, "hl", 12)
        calls = [search, *probe.calls([18, 19, 15])]
        flags = probe.peek(FCB, 1)
        probe.block("Q2.OLD", new_name="R2.NEW")
        calls += probe.calls([23, 15])
        probe.block("Q3.???")
        calls += probe.calls([19, 19])
        self.run_probe({"Q1.OLD": b"1", "Q2.OLD": records(b"2"), "Q3.OLD": b"3"})
        self.assertEqual(found(calls), (True, False, False, True, True, False, True, False))
        self.assertEqual((entry.data, flags.data), (b"\xc0" + name11("Q1.OLD"), b"\x80"))
        self.assertEqual((self.file("R2.NEW"), self.file("Q3.OLD")), (records(b"2"), None))

    def test_three_ways_to_the_directory(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.block("SYS.DIR")
        probe.calls([15, 20, 20])
        views = [probe.peek(BUFFER, 128)]
        for interleaved, number in (0x80, 53), (0, 58):
            probe.poke(BUFFER, bytes(128))
            probe.call(0x83, number, b=interleaved)
            views.append(probe.peek(BUFFER, 128))
        for entry, value in (9, 0), (10, 2), (11, 7), (12, OTHER_FCB), (13, 0):
            probe.bios(entry, value)
        views.append(probe.peek(OTHER_FCB, 128))
        table = probe.call(27)
        bits = probe.peek_at(table, "hl", 31)
        self.run_probe({f"F{number}": b"x" for number in range(5)})
        self.assertEqual({view.data for view in views}, {self.image.read_bytes()[58 * 128:][:128]})
        self.assertEqual((table.result, table.de, table.bc), (8, 243, table.hl))
        info = self.info(self.image)
        self.assertEqual((243 - int.from_bytes(bits.data, "big").bit_count()) * 1024,
                         info["free_bytes"])

    def test_chain_passes_the_return_code(self):
        probe = self.probe
        probe.block("NEXT.COM")
        probe.call(0x93, a=ord("R"))
        probe.call(0x88, FCB)
        self.install({"NEXT.COM": bytes.fromhex("5f 0e02 cd0500 c30000")})
        self.assertRegex(self.emulate(self.image, script=["P"]), r"\nR\nA\.")


@needs_corpus
class Original(Calls, ProbeCase):
    original = "mos80/mos80-301-tlake.dsk"


class BuiltIn(Calls, ProbeCase):
    def test_printer_codes_and_silent_input(self):
        self.probe.poke(BUFFER, b"a\x14b\x17c$")
        self.probe.call(9, BUFFER)
        self.probe.call(0x9D, 0xC0C0)
        self.probe.call(9, BUFFER)
        self.probe.call(1)
        self.assertIn("abcabc{", self.run_probe(keys="k", flags=("--printer", "paper")).stdout)
        self.assertEqual((self.folder / "paper").read_bytes(), b"b")

    def test_drives_and_label(self):
        self.image = self.mkfs("mos80", "labelled.img", "-L", "WORK")
        probe = self.probe
        probe.block("")
        label = probe.call(0x95, FCB)
        name = probe.peek(FCB + 1, 8)
        probe.call(28)
        probe.block("NEW")
        calls = [label, probe.call(29), probe.call(22, FCB), probe.call(24), probe.call(0xA0, 0),
                 probe.call(0xA1, 0), probe.call(0xA0, 0), probe.call(0xA0, 2), probe.call(29)]
        probe.call(14, 1)
        probe.call(14, 9)
        calls += [probe.call(25), probe.call(13), probe.call(25), probe.call(0x9F),
                  probe.call(0x8B), probe.call(0x96), probe.call(3), probe.call(32, 0xFF)]
        parameters = probe.peek_at(probe.call(31), "hl", 15)
        probe.call(4)
        probe.call(0x8C, 1)
        done = self.run_probe(keys="\n")
        self.assert_results(calls, 8, 1, 255, 1, 255, 0, 0, 254, 0, 1, 0, 0, 0, 0, 0, 0x1A, 0)
        self.assertEqual((name.data, done.stderr), (b"WORK    ", ""))
        self.assertEqual(parameters.data.hex(), "1a00030700f2003f00c00010000200")
        self.assertRegex(done.stdout, "(?s)write-protected.*Remove the disk from drive A")

    def test_dismounting_a_drive_that_does_not_exist_lifts_no_protection(self):
        self.probe.call(28)
        for drive in 4, 0xFF:
            self.probe.call(0xA1, drive)
        protected = self.probe.call(29)
        self.run_probe()
        self.assertEqual(protected.result, 1)

    def test_clock_bottom_terminal_spooler_and_listing(self):
        probe = self.probe
        probe.call(0x8F, 0x0284, b=0x29)
        probe.call(0x91, 0x3412, b=0)
        date, clock = probe.call(0x90), probe.call(0x92)
        probe.call(0x97, 0x51)
        bottoms = [probe.peek(6, 2), probe.peek_at(probe.call(0x81), "bc", 9)]
        probe.call(0x97, 0xFF)
        bottoms.append(probe.peek(6, 2))
        probe.block("LIST.TXT")
        probe.calls([15, 0x85, 0x9C])
        probe.call(2, ord("x"))
        probe.call(0x8E, 0x050A)
        probe.call(2, ord("y"))
        output = self.run_probe({"LIST.TXT": b"spooled"}, flags=("--printer", "paper")).stdout
        self.assertEqual((date.result, date.bc, clock.bc), (0x29, 0x0284, 0x3412))
        self.assertEqual([bottom.data[-1] for bottom in bottoms], [0x51, 0x51, 0xF0])
        self.assertEqual((self.folder / "paper").read_bytes(), b"spooled")
        self.assertRegex(output, r"(?s)LIST +TXT +1/1.*x\s+y")

    def test_blocks_are_written_and_protected_files_are_not(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.poke(BUFFER, records(b"z"))
        calls = [probe.call(0x84, 2001), probe.call(0x84, 2002), probe.call(0x83, 0, b=3)]
        probe.poke(FCB, fcb("KEEP")[:9] + b"\xa0  ")
        probe.poke(FCB + 12, bytes(24))
        probe.calls([30, 15])
        calls += probe.calls([21, 20])
        probe.call(0x94, FCB, b=0x20)
        probe.block("KEEP")
        calls += probe.calls([15, 20])[1:]
        self.run_probe({"KEEP": records(b"k")})
        self.assert_results(calls, 0, 3, 2, 1, 0, 1)
        self.assertEqual(self.image.read_bytes()[-128:], records(b"z"))
        self.assertEqual(self.file("KEEP"), records(b"k"))

    def test_commands(self):
        other = self.mkfs("mos80", "other.img", "-L", "SECOND")
        hello = bytes.fromhex("1e21 0e02 cd0500 c9")
        self.put_files(self.image, {"HI.COM": hello, "A.TXT": b"one\rtwo\1", "B.TXT": b"b"})
        output = self.emulate(self.image, other, script=[
            "type a.txt", "ATRIB B.TXT PS", "ATTRIB B.TXT +R", "ATRIB B.TXT Q", "TYPE B.TXT",
            "DIR B.*", "DIR B.* S", "REN *.OLD=*.TXT", "ERA *.*", "N", "B:", "HI", "SAVE S.COM 1",
            "EXEC 100", "DCOM", "HI", "S", "DIR", "OPINRES", "SAVE T 1", "OPIRES", "OREV",
            "GTOD 03/04/85 05.06.07", "GTOD", "A:", "ERA *.*", "Y"])
        self.assertRegex(output, r"(?s)\none\ntwo\^A\n.*\?\?\?\n.*protected.*0\(0\).*B +TXT +1/1 "
                                 r"+PRS.*cancelled.*B.HI\n!\n.*100\n!\n.*not found\nB.S\n!\n"
                                 r".*label is SECOND.*\?\?\?\n.*built-in.*GTOD\n03/04/85  05.06")
        self.assertEqual(list(self.get_files(self.image)), ["B.TXT"])
        self.assertEqual(self.get_files(other)["S.COM"][:128], hello.ljust(128, b"\x1a"))

    def test_a_rename_changes_nothing_if_one_new_name_is_taken(self):
        names = ["A.TXT", "B.OLD", "B.TXT", "C.TXT"]
        self.put_files(self.image, dict.fromkeys(names, b"x"))
        self.assertIn("already exists", self.emulate(self.image, script=["REN *.OLD=*.TXT"]))
        self.assertEqual(sorted(self.get_files(self.image)), names)

    def test_batch_files(self):
        other = self.mkfs("mos80", "other.img")
        self.put_files(self.image, {"OUTER.CMD": b"@ INNER ^2\r\nPAUSE\r\nSAVE ^1\r\n",
                                    "BAD.CMD": b"SAVE NEVER 1\n^x", "LOOP.CMD": b"@ LOOP\nDCOM"})
        self.put_files(other, {"INNER.CMD": b"SAVE ^1^^.^3 1\r\n"})
        output = self.emulate(self.image, other, script=[
            "DBAT B:", "@ /B OUTER 'LAST 2' FIRST", "", "@ BAD", "@ NONE", "@ LOOP", "@",
            "SAVE TYPED 1", ""])
        self.assertRegex(output, "(?s)Strike any.*Parameter error.*Batch file error.*too many")
        self.assertEqual({name: len(data) for name, data in self.get_files(self.image).items()
                          if ".CMD" not in name}, {"FIRST^": 256, "LAST": 512, "TYPED": 256})

    def test_startup(self):
        self.put_files(self.image, {"STARTUP.CMD": b"OREV\r\n"})
        self.assertIn("A.OREV\n", self.emulate(self.image))
        self.probe.poke(BUFFER, b"\x10")
        self.probe.call(10, BUFFER)
        line = self.probe.peek(BUFFER + 1, 3)
        self.put_files(self.image, {"STARTUP.COM": self.probe.program()})
        output = self.emulate(self.image, script="o\3k")
        self.probe.read(output)
        self.assertEqual((line.data, "OREV" in output), (b"\2ok", False))
