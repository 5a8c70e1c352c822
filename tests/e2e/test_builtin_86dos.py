"""The built-in 86-DOS's calls and commands. What its manual describes runs on 0.11 as well."""
import struct

from harness import needs_corpus
from probes import BUFFER, FCB, OTHER_FCB, Dos86, ProbeCase, fcb, name11, records, word

CARRY, ZERO = 0x01, 0x40


class Manual:
    kind = Dos86

    def test_program_segment(self):
        page, first = self.probe.peek(0, 0x100), self.probe.registers()
        self.run_probe(tail=" t.bak b:test.a?")
        self.assertEqual((page.data[:2], page.data[5]), (b"\xcd\x20", 0x9A))
        memory_end, size = struct.unpack_from("<H2xH", page.data, 2)
        self.assertGreater(memory_end, first.cs + 0x1000)
        self.assertGreater(size, 0xFE00)
        self.assertEqual(page.data[0x5C:0x68], b"\0" + name11("T.BAK"))
        self.assertEqual(page.data[0x6C:0x78], b"\2" + name11("TEST.A?"))
        self.assertEqual(page.data[0x80:0x91].upper(), b"\x10 T.BAK B:TEST.A?")

    def test_type_shows_only_the_first_match(self):
        self.put_files(self.image, {"Q1.TXT": b"first\r\n\x1a", "Q2.TXT": b"second\r\n\x1a"})
        self.assertEqual(self.emulate("-c", "TYPE Q?.TXT", self.image).split(), ["first"])

    def test_stack_and_the_ways_to_end(self):
        show_stack = "89e2 b402 cd21"  # 3E is ">"
        for ending in ("c3", "cd20", "b400 cd21", "b100 e8f5fe", "e9f7fe"):
            self.put_files(self.image, {"E.COM": bytes.fromhex(show_stack + ending)})
            self.assertRegex(self.emulate(self.image, script=["E", "E"]), r"(\n>\n+A:E?){2}")

    def test_characters(self):
        probe = self.probe
        probe.poke(BUFFER, b"a\tb\1c\r\n$")
        probe.call(9, BUFFER)
        probe.load(cx=2, dx=ord("5"))
        probe.emit(f"e8{word(5 - probe.here() - 3)}")
        probe.call(6, ord("6"))
        probe.call(5, ord("L"))
        calls = [probe.call(11), probe.call(6, 0xFF), probe.call(1)]
        output = self.run_probe(keys="k", flags=("--printer", "paper")).stdout
        self.assertIn("a       b^Ac\n56k", output)
        self.assert_results(calls, 0, 0, ord("k"))
        self.assertEqual((self.folder / "paper").read_bytes(), b"L")

    def test_template_keys(self):
        edits = {"\x1bU": "one two three", "\x1bS\x1bSX\x1bU": "onX two three",
                 "\x1bTw!": "one t!", "\x1bTz": "", "\x1bV\x1bV\x1bU": "e two three",
                 "\x1bWh\x1bU": "hree", "\x1bPnew \x1bQO\x1bU": "new One two three",
                 "abc\x1bR\x1bSX\x1bU": "aXc", "junk\x18\x1bS": "o", "ab\bc\x7fd\x1bS": "ade"}
        lines = []
        for _ in edits:
            self.probe.poke(BUFFER, b"\x20\x0done two three\r")
            self.probe.call(10, BUFFER)
            lines.append(self.probe.peek(BUFFER + 1, 32))
        self.run_probe(keys="".join(f"{keys}\n" for keys in edits))
        self.assertEqual([line.data[1:2 + line.data[0]].decode() for line in lines],
                         [f"{text}\r" for text in edits.values()])

    def test_sequential_and_random_records(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.block("new.dat")
        calls = probe.calls([22])
        for filler in b"a", b"b", b"c":
            probe.poke(BUFFER, records(filler))
            calls += probe.calls([21])
        probe.call(36, FCB)
        position = probe.peek(FCB + 32, 3)
        probe.poke(FCB + 33, b"\1\0")
        calls += probe.calls([34, 16])
        probe.block("NEW.DAT")
        calls += probe.calls([35])
        calls += probe.calls([15, 20])
        first, block = probe.peek(BUFFER, 128), probe.peek(FCB, 14)
        probe.poke(FCB + 33, b"\4\0")
        calls += probe.calls([33])
        self.run_probe()
        self.assert_results(calls, *[0] * 9, 1)
        self.assertEqual(position.data, b"\3\3\0")
        self.assertEqual((first.data, block.data), (records(b"a"), fcb("NEW.DAT", 1)[:14]))
        self.assertEqual(self.file("NEW.DAT"), records(b"a", b"c", b"c"))

    def test_blocks_and_truncation(self):
        probe = self.probe
        probe.block("OLD.DAT")
        probe.call(15, FCB)
        probe.call(26, 0xFF00)
        wrapped = probe.call(39, FCB, cx=3)
        probe.call(26, BUFFER)
        short = probe.call(39, FCB, cx=5)
        position = probe.peek(FCB + 32, 3)
        probe.poke(FCB + 33, b"\0\0")
        written = probe.call(40, FCB, cx=2)
        probe.call(40, FCB, cx=0)
        probe.call(16, FCB)
        self.run_probe({"OLD.DAT": records(b"a", b"b", b"c", b"d")})
        self.assertEqual([(call.result, call.cx) for call in (wrapped, short, written)],
                         [(2, 2), (1, 2), (0, 2)])
        self.assertEqual(position.data, b"\4\4\0")
        self.assertEqual(self.file("OLD.DAT"), records(b"c", b"d"))

    def test_search_rename_and_delete(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.block("Q?.OLD", new_name="R?.NEW")
        calls = probe.calls([23, 17])
        probe.block("R?.???")
        calls += probe.calls([17])
        entry = probe.peek(BUFFER, 16)
        calls += probe.calls([18, 18])
        probe.block("R2.???")
        calls += probe.calls([19, 19, 15])
        self.run_probe({"Q1.OLD": records(b"1", b"1"), "Q2.OLD": records(b"2")})
        self.assert_results(calls, 0, 255, 0, 0, 255, 0, 255, 255)
        self.assertEqual((entry.data[:11], entry.data[13:]), (name11("R1.NEW"), b"\0\1\0"))
        self.assertEqual((self.file("R1.NEW"), self.file("R2.NEW")), (records(b"1", b"1"), None))

    def test_drives_and_sectors(self):
        probe = self.probe
        probe.call(14, 1)
        calls = [probe.call(25)]
        probe.call(13)
        calls.append(probe.call(25))
        table = probe.call(27)
        header = probe.peek_at(table, "ds", 3)
        outcomes = []
        for interrupt, sector in ("25", 52), ("26", 2001):
            probe.load(ax=0, cx=1, dx=sector, bx=BUFFER)
            probe.emit(f"cd{interrupt} 5a")
            outcomes.append(probe.registers())
        probe.load(ax=0, cx=1, dx=2001, bx=BUFFER + 128)
        probe.emit("cd25 5a")
        sector = probe.peek(BUFFER + 128, 3)
        self.run_probe()
        self.assert_results([*calls, table], 1, 0, 4)
        self.assertIn(table.dx, (480, 482))
        self.assertEqual([outcome.flags & CARRY for outcome in outcomes], [0, 0])
        self.assertEqual((header.data[1:], sector.data), (b"\xff\xff", header.data))

    def test_one_program_runs_another(self):
        probe = self.probe
        probe.call(37, probe.here() + 0x40, al=0x22)
        resume = probe.code.rindex(b"\xba")
        probe.emit("8cca 81c20010 b426 cd21 8ec2 26c7060001cd20 52 b80001 50 cb")
        probe.code = (probe.code[:resume + 1] + struct.pack("<H", probe.here())
                      + probe.code[resume + 3:])
        probe.emit(probe.START)
        back = probe.registers()
        self.run_probe()
        self.assertEqual(back.ds, back.cs)

    def test_ctrl_c_handler_may_resume(self):
        probe = self.probe
        probe.poke(BUFFER, bytes.fromhex(f"2efe06{word(OTHER_FCB)} cf"))
        probe.poke(OTHER_FCB, b"\0")
        probe.call(37, BUFFER, al=0x23)
        probe.poke(FCB, b"\x10\0\0")
        probe.call(10, FCB)
        count, line = probe.peek(OTHER_FCB, 1), probe.peek(FCB + 1, 3)
        self.run_probe(keys="\3k\n")
        self.assertEqual((count.data, line.data), (b"\1", b"\1k\r"))


@needs_corpus
class Original(Manual, ProbeCase):
    original = "dos86/86dos-0.11.imd"


class BuiltIn(Manual, ProbeCase):
    def test_ctrl_c_ends_a_program_and_ctrl_p_echoes(self):
        self.probe.calls([1, 1, 1])
        self.install()
        output = self.emulate("--printer", "paper", self.image, script="P\n\x10a\x0eb\3DIR\n")
        self.assertRegex(output, r"ab\^C\n+A:DIR\nP +COM")
        self.assertEqual((self.folder / "paper").read_bytes(), b"a")

    def test_a_full_line_takes_only_enter(self):
        self.probe.poke(BUFFER, b"\4\0")
        self.probe.call(10, BUFFER)
        line = self.probe.peek(BUFFER, 6)
        self.run_probe(keys="abcdef\n")
        self.assertEqual(line.data, b"\4\3abc\r")

    def test_a_partial_record_counts_as_a_whole_one(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.poke(FCB, fcb("ODD")[:35] + b"~")
        calls = probe.calls([35, 15, 20, 20, 20])
        size, last = probe.peek(FCB + 33, 3), probe.peek(BUFFER, 3)
        self.run_probe({"ODD": b"x" * 130})
        self.assert_results(calls, 0, 0, 0, 0, 1)
        self.assertEqual((size.data, last.data), (b"\2\0~", b"xx\x1a"))

    def test_parameters_auxiliary_port_and_bad_sector(self):
        probe = self.probe
        table = probe.peek_at(probe.call(31), "ds", 9)
        probe.call(4, 0x41)
        auxiliary = probe.call(3)
        probe.load(ax=0, cx=3, dx=2001, bx=BUFFER)
        probe.emit("cd25 5a")
        failed = probe.registers()
        self.assertEqual(self.run_probe().stderr, "")
        self.assertEqual(struct.unpack("<BBHBBBH", table.data), (1, 4, 52, 6, 2, 16, 480))
        self.assertEqual((auxiliary.result, failed.flags & CARRY, failed.cx), (0x1A, CARRY, 2))

    def test_later_functions(self):
        probe = self.probe
        calls = [probe.call(43, 0x021E, cx=1984), probe.call(43, 0x021D, cx=1984),
                 probe.call(45, 0, cx=0x0C22)]
        date, clock, no_key = probe.call(42), probe.call(44), probe.call(6, 0xFF)
        probe.poke(BUFFER, b" odd.*+")
        probe.emit(f"be{word(BUFFER)} bf{word(OTHER_FCB)}")
        calls += [probe.call(41, al=1), probe.call(8), probe.call(12, al=7)]
        parsed = probe.peek(OTHER_FCB, 12)
        probe.call(26, BUFFER)
        probe.block("ODD.DAT")
        probe.call(22, FCB)
        probe.poke(FCB + 14, b"\1\0")
        probe.call(40, FCB, cx=5)
        probe.call(16, FCB)
        probe.block("ODD.DAT")
        calls += probe.calls([15, 20])
        size, partial = probe.peek(FCB + 16, 4), probe.peek(BUFFER, 7)
        probe.call(17, FCB)
        found = probe.peek(BUFFER, 12)
        self.run_probe(keys="x\3")
        self.assert_results(calls, 255, 0, 0, 1, ord("x"), 3, 0, 3)
        self.assertEqual((date.cx, date.dx, date.result, clock.cx), (1984, 0x021D, 3, 0x0C22))
        self.assertEqual((no_key.flags & ZERO, parsed.data), (ZERO, fcb("ODD.???")[:12]))
        self.assertEqual((size.data, partial.data), (b"\5\0\0\0", b" odd.\0\0"))
        self.assertEqual(found.data, fcb("ODD.DAT", 1)[:12])
        self.assertRegex(self.emulate(self.image, script=["DIR ODD"]), r"ODD +DAT +5  02-29-84")

    def test_exe_file_is_fixed_up(self):
        code = bytes.fromhex("b80200 1e 8ed8 31d2 b409 cd21 31c0 50 cb").ljust(32) + b"relocated$"
        header = struct.pack("<2s12H2x2H", b"MZ", 74, 1, 1, 2, 0, 0, 4, 64, 0, 0, 0, 28, 1, 0)
        self.put_files(self.image, {"X.EXE": header + code})
        self.assertRegex(self.emulate(self.image, script=["X"]), r"\nrelocated\n+A:")

    def test_commands(self):
        other = self.mkfs("86dos", "other.img")
        self.put_files(self.image, {"ONE.TXT": b"a\tb\r\n\x1ajunk", "TWO.TXT": b"2"})
        self.put_files(other, {"OLD": b"x"})
        output = self.emulate(self.image, other, script=[
            "clear b:", "n", "dir b:", "CLEAR B:", "Y", "COPY *.TXT B:", "COPY ONE.TXT ONE.TXT",
            "COPY ONE.TXT,THREE", "RENAME ???.TXT ???.BAK", "RENAME ONE.BAK TWO.BAK", "ERASE T??.*",
            "B:", "TYPE ONE.TXT", "\x1bU", "COPY CON NOTE", "typed", "\x1a", "TYPE NONE", "E:"])
        self.assertRegex(output, r"OLD +1  \d\d-\d\d-\d\d")
        self.assertRegex(output, r"(?s)2 File\(s\) copied.*onto itself.*already exists")
        self.assertRegex(output, r"(?s)(B:TYPE ONE.TXT\na       b\n\n){2}.*not found.*No disk")
        self.assertEqual(sorted(self.get_files(self.image)), ["ONE.BAK", "THREE"])
        self.assertEqual(self.get_files(other), {"ONE.TXT": self.file("THREE"), "TWO.TXT": b"2",
                                                 "NOTE": b"typed\r\n\x1a"})

    def test_editing_keys_and_a_reset_on_a_terminal(self):
        self.probe.block("KEPT")
        self.probe.calls([22, 21, 16, 21])
        self.probe.wait()
        self.install()
        terminal = self.terminal(self.image)
        terminal.type("DIR Q.COM\n")
        terminal.press("F2", "Q", "P", "Up", "Enter")
        terminal.expect(r"^A:DIR P\.COM\nP +COM")
        terminal.type("P\n")
        terminal.expect(r"^\?")
        terminal.press("C-]", "r")
        terminal.wait_until(lambda screen: "DIR" not in screen and "\nA:" in screen, "new prompt")
        terminal.type("DIR KEPT\n")
        terminal.expect(r"^KEPT +128 ")

    def test_batch_file(self):
        self.put_files(self.image, {"GO.BAT": b"REM 100%%\r\nPAUSE\r\nCOPY %0.BAT %1\r\n\x1a"})
        output = self.emulate(self.image, script=["GO KEPT", ""])
        self.assertRegex(output, r"(?s)REM 100%\n.*Strike a key.*A:COPY GO.BAT KEPT\n")
        self.assertEqual(self.file("KEPT"), self.file("GO.BAT"))
