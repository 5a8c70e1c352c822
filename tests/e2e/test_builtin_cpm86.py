"""The built-in CP/M-86 Plus's loader, calls and commands. Most calls are tried on DOS Plus too."""
import struct

from harness import needs_corpus
from probes import (BUFFER, FCB, OTHER_FCB, Cpm86, ProbeCase, cmd_header, fcb, name11, records,
                    word)

RETURN_ERRORS = (45, 0xFF)


def flagged(name, *letters):
    block = bytearray(fcb(name))
    for letter in letters:
        block[letter] |= 0x80
    return bytes(block)


class Calls:
    kind = Cpm86

    def test_base_page(self):
        page, first = self.probe.peek(0, 0x100), self.probe.registers()
        self.run_probe(tail=" a b:c*.d;pw")
        self.assertEqual(page.data[:11], struct.pack("<HBHBHBH", 0x7FFF, 0, first.cs, 1,
                                                     0x7FFF, 0, first.cs))
        self.assertEqual(page.data[0x54:0x57], b"\x8b\0\2")
        self.assertEqual(page.data[0x5C:0x78], fcb("A")[:16] + fcb("C???????.D", 2)[:12])
        self.assertEqual(page.data[0x80:0x8E], b"\x0c A B:C*.D;PW\0")

    def test_memory_models_and_fixups(self):
        show = "b109 cde0"
        small = bytes.fromhex(f"ba0001 {show} cb").ljust(32)
        # It shows its extra group through ES, and its auxiliary group through a fix-up.
        large = bytes.fromhex(f"b80000 50 06 1f ba0000 {show} 1f ba0000 {show} cb").ljust(32)
        data = bytes(256) + b"data$".ljust(16)
        header = cmd_header((1, 2, 0, 2, 0), (2, 17, 0, 17, 0x1000), (3, 1, 0, 1, 0),
                            (4, 0, 0, 16, 0), (5, 1, 0, 1, 0))[:0x7D] + b"\4\0\x80"
        groups = large + data + b"extra $".ljust(16) + b"auxiliary$".ljust(16)
        self.put_files(self.image, {
            "SMALL.CMD": cmd_header((1, 2, 0, 2, 0), (2, 17, 0, 17, 0)) + small + data,
            "LARGE.CMD": (header + groups).ljust(512, b"\0") + b"\x15\0\0\1".ljust(128, b"\0")})
        output = self.emulate(self.image, script=["SMALL", "LARGE"])
        self.assertRegex(output, r"(?s)\ndata\n.*\nextra auxiliary\n")

    def test_console(self):
        probe = self.probe
        mode = probe.call(109, 0xFFFF)
        probe.poke(BUFFER, b"a\tb$c#")
        probe.call(9, BUFFER)
        probe.call(110, ord("#"))
        probe.call(9, BUFFER + 3)
        probe.poke(FCB, bytes.fromhex(f"{word(BUFFER + 2)} 0000 0300"))
        probe.emit(f"8c0e{word(FCB + 2)}")
        probe.call(111, FCB)
        probe.call(5, ord("L"))
        probe.call(6, ord("6"))
        probe.call(108, 0x1234)
        calls = [probe.call(110, 0xFFFF), probe.call(108, 0xFFFF), mode,
                 probe.call(11), probe.call(6, 0xFE), probe.call(1), probe.call(6, 0xFD)]
        probe.poke(BUFFER, b"\3")
        probe.call(10, BUFFER)
        line = probe.peek(BUFFER + 1, 4)
        output = self.run_probe(keys="xyjunk\x18az\bbcde\n", flags=("--printer", "paper")).stdout
        self.assertIn("a       b$cb$c6x", output)
        self.assert_results(calls, ord("#"), 0x34, 0, 0, 0, *b"xy")
        self.assertEqual((line.data, (self.folder / "paper").read_bytes()), (b"\3abc", b"L"))

    def test_records(self):
        probe = self.probe
        probe.call(26, BUFFER)
        probe.poke(BUFFER, records(b"a", b"b", b"c"))
        probe.block("NEW.DAT")
        probe.call(44, 3)
        calls = probe.calls([22, 21])
        probe.call(44, 1)
        probe.poke(FCB + 33, b"\5\0\0")
        calls += probe.calls([40, 16])
        probe.block("NEW.DAT")
        calls += probe.calls([15, 35])
        block = probe.peek(FCB, 36)
        probe.call(44, 8)
        calls += probe.calls([20])
        probe.call(44, 1)
        for record in 9, 200:
            probe.poke(FCB + 33, bytes([record, 0, 0]))
            calls += probe.calls([33])
        probe.block("NEW.DAT")
        probe.poke(FCB + 33, b"\1\0\0")
        calls += probe.calls([99])
        self.run_probe()
        self.assertEqual([call.ax for call in calls], [0, 0, 0, 0, 0, 0, 0x0601, 1, 4, 0])
        self.assertEqual((block.data[14:16], block.data[33:]), (b"\x80\6", b"\6\0\0"))
        self.assertEqual(self.file("NEW.DAT"), records(b"a", b"b"))

    def test_names_attributes_and_errors(self):
        probe = self.probe
        probe.call(*RETURN_ERRORS)
        probe.call(26, BUFFER)
        probe.block("A.OLD", new_name="B.OLD")
        calls = probe.calls([23, 22])
        probe.block("?.OLD")
        calls += probe.calls([22])
        probe.poke(FCB, flagged("A.OLD", 1, 9, 10))
        calls += probe.calls([30, 19])
        search = probe.call(17, FCB)
        directory = probe.peek(BUFFER, 128)
        probe.block("B.OLD", new_name="C.NEW")
        calls += probe.calls([23, 15, 19])
        probe.poke(FCB, flagged("C.NEW", 6)[:32] + b"\5")
        calls += probe.calls([30])
        probe.call(32, 3)
        probe.block("C.NEW")
        calls += probe.calls([15])
        probe.block("A.OLD")
        calls += probe.calls([15, 20])
        self.run_probe({"A.OLD": records(b"a"), "B.OLD": records(b"b")})
        self.assertEqual([call.ax for call in calls],
                         [0x8FF, 0x8FF, 0x9FF, 0, 0x3FF, 0, 0xFF, 0xFF, 0, 0xFF, 0, 0])
        self.assertEqual(directory.data[32 * search.result:][:12], flagged("A.OLD", 1, 9, 10)[:12])
        self.assertEqual(self.file("C.NEW"), b"bbbbb")

    def test_label_passwords_and_stamps(self):
        probe = self.probe
        probe.call(*RETURN_ERRORS)
        probe.call(26, BUFFER)
        probe.poke(BUFFER, b" " * 16)
        probe.poke(FCB, fcb("LABEL.NEW")[:12] + b"\xb0" + bytes(23))
        calls = [probe.call(100, FCB), probe.call(101, 0)]
        probe.poke(FCB, bytes.fromhex("a30a1234"))
        probe.call(104, FCB)
        probe.poke(BUFFER, b"SECRET  \x80")
        probe.poke(FCB, flagged("MINE", 6))
        calls += probe.calls([22, 21, 16, 102])
        stamps = probe.peek(FCB + 12, 20)
        probe.poke(BUFFER, b"WRONG   ")
        probe.block("MINE")
        calls += probe.calls([15])
        probe.block("MINE")
        calls += probe.calls([19])
        probe.poke(BUFFER, b"SECRET  OTHER   ")
        probe.poke(FCB + 12, b"\x21")
        calls += probe.calls([103])
        probe.block("MINE")
        calls += probe.calls([15, 19])
        probe.call(106, BUFFER + 8)
        probe.block("MINE")
        calls += probe.calls([19])
        self.run_probe()
        self.assertEqual([call.ax for call in calls],
                         [0, 0xB1, 0, 0, 0, 0, 0x7FF, 0x7FF, 0, 0, 0x7FF, 0])
        self.assertEqual(stamps.data[0], 0x80)
        self.assertEqual((stamps.data[12:15], stamps.data[16:19]), (b"\xa3\x0a\x12",) * 2)

    def test_disk(self):
        probe = self.probe
        probe.call(26, BUFFER)
        transfer = probe.call(52)
        parameters = probe.peek_at(probe.call(31), "es", 17)
        bits = probe.peek_at(probe.call(27), "es", 75)
        probe.call(46, 0)
        free = probe.peek(BUFFER, 3)
        probe.call(*RETURN_ERRORS)
        probe.call(28)
        probe.block("NEW")
        calls = [probe.call(29), probe.call(22, FCB), probe.call(37, 1), probe.call(29),
                 probe.call(25), probe.call(48), probe.call(98), probe.call(14, 7)]
        self.run_probe()
        self.assertEqual([call.ax & 0xFFF for call in calls], [1, 0x2FF, 0, 0, 0, 0, 0, 0x4FF])
        self.assertEqual((transfer.es, transfer.bx), (transfer.cs, BUFFER))
        self.assertEqual(parameters.data.hex(), "0800040f005702ff00f000408004000307")
        info = self.info(self.image)
        self.assertEqual(int.from_bytes(free.data, "little") * 128, info["free_bytes"])
        self.assertEqual((600 - int.from_bytes(bits.data, "big").bit_count()) * 2048,
                         info["free_bytes"])

    def test_parse_name(self):
        texts = {b" b:ab*.c;pw,x": BUFFER + 11, b"ab  ": 0, b"ab  cd": BUFFER + 2,
                 b"toolongname": 0xFFFF, b"a\1": 0xFFFF}
        calls = []
        for text in reversed(texts):
            self.probe.poke(BUFFER, text + b"\0")
            self.probe.poke(OTHER_FCB, struct.pack("<HH", BUFFER, FCB))
            calls.insert(0, self.probe.call(152, OTHER_FCB))
        block = self.probe.peek(FCB, 27)
        self.run_probe()
        self.assertEqual([call.ax for call in calls], list(texts.values()))
        self.assertEqual(block.data, b"\2" + name11("AB??????.C") + bytes(4) + b"PW      "
                         + struct.pack("<HB", BUFFER + 9, 2))


@needs_corpus
class Original(Calls, ProbeCase):
    original = "cpm/compupro-dosplus12.imd"


class BuiltIn(Calls, ProbeCase):
    def test_memory(self):
        steps = [(55, 0, 0x100, 0), (56, 0x5000, 0x100, 0), (56, 0x5080, 1, 0),
                 (54, 0x4F00, 0xFFFF, 0), (57, 0x5080, 0x80, 0), (56, 0x5080, 1, 0),
                 (55, 0, 0xF000, 0), (53, 0, 0xFFFF, 0), (58, 0, 0, 0), (53, 0, 0xFFFF, 0)]
        outcomes = []
        for function, *block in steps:
            self.probe.poke(FCB, struct.pack("<HHB", *block))
            outcomes.append((self.probe.call(function, FCB), self.probe.peek(FCB, 4)))
        self.run_probe()
        self.assert_results([call for call, _ in outcomes], 0, 0, 255, 0, 0, 0, 255, 0, 0, 0)
        blocks = [struct.unpack("<HH", block.data) for _, block in outcomes]
        end = outcomes[0][0].cs + 0x800
        self.assertEqual((blocks[0], blocks[3], blocks[7], blocks[9]),
                         ((end, 0x100), (0x4F00, 0x100), (0x5081, 0x4F7F), (end, 0xA000 - end)))

    def test_loading_and_chaining(self):
        probe = self.probe
        probe.block("P.CMD")
        loaded = probe.calls([15, 59])[1]
        probe.emit(f"8e06{word(probe.place_of(loaded, 'ax'))} bb0001")
        copy, own = probe.peek_at(probe.registers(), "es", 8), probe.peek(0x100, 8)
        self.run_probe()
        self.assertEqual((copy.data, loaded.ax), (own.data, loaded.cs + 0x800))

        self.probe = probe = Cpm86()
        probe.poke(0x80, b"TYPE NOTE\0")
        probe.call(47)
        self.install({"NOTE": b"chained", "BAD.CMD": bytes(128),
                      "HUGE.CMD": cmd_header((1, 1, 0, 0xF000, 0)) + bytes(16)})
        self.assertRegex(self.emulate(self.image, script=["P", "BAD", "HUGE"]),
                         r"(?s)A>P\nchained\n.*not a valid program.*not enough memory")

    def test_system_calls_and_what_is_out_of_scope(self):
        probe = self.probe
        probe.poke(FCB, b"\1\xff\x30")
        probe.call(49, FCB)
        probe.poke(FCB, b"\1\0\0")
        probe.call(49, FCB)
        height = probe.peek(FCB + 2, 1)
        probe.poke(FCB, b"\4Z")
        calls = [probe.call(12), probe.call(50, FCB), probe.call(141, 2), probe.call(142),
                 probe.call(107, BUFFER), probe.call(3), probe.call(4), probe.call(7),
                 probe.call(8), probe.call(13), probe.call(24), probe.call(39, 1)]
        refused = [probe.call(60, FCB), probe.call(147), probe.call(132)]
        probe.call(26, BUFFER)
        probe.poke(BUFFER, bytes.fromhex("a30a1234 a40a0506"))
        probe.block("P.CMD")
        probe.calls([116, 102])
        stamps = probe.peek(FCB + 24, 8)
        done = self.run_probe()
        self.assertEqual([call.ax for call in calls],
                         [0x1031, 0, 0, 0, 0, 0x1A, 0, 255, 255, 0, 1, 0])
        self.assertEqual({(call.ax, call.bx, call.cx) for call in refused}, {(0xFFFF, 0xFFFF, 2)})
        self.assertEqual((height.data, stamps.data.hex()), (b"\x30", "a30a1234a40a0506"))
        self.assertIn("Z{", done.stdout)
        self.assertRegex(done.stderr, r"\A.*call 147 .*\n.*call 132 .*\n\Z")

    def test_console_modes_a_prepared_line_and_the_printer(self):
        probe = self.probe
        probe.call(109, 0x0A)
        keys = probe.calls([1, 1])
        probe.call(26, BUFFER)
        probe.poke(BUFFER, b"\x10\0old\0")
        probe.call(10, 0xFFFF)
        probe.poke(FCB, bytes.fromhex(f"{word(BUFFER + 2)} 0000 0400"))
        probe.emit(f"8c0e{word(FCB + 2)}")
        probe.call(112, FCB)
        self.run_probe(keys="\3\x13\bmi\n", flags=("--printer", "paper"))
        self.assert_results(keys, 3, 0x13)
        self.assertEqual((self.folder / "paper").read_bytes(), b"olmi")

    def test_a_call_straight_to_the_bios_is_reported(self):
        self.probe.emit("b19a cde0 b009 26ff1e2800")
        self.install()
        self.assertIn("BIOS call 9 ", self.run_program("vintage-emu", self.image, stdin="P").stderr)

    def test_an_error_ends_the_program_unless_it_asks_otherwise(self):
        self.probe.block("P.CMD")
        self.probe.call(22, FCB)
        self.install()
        self.assertRegex(self.emulate(self.image, script=["P"]),
                         r"On A: File Exists\nBDOS Function = 22  File = P +\.CMD\n\nA>")

    def test_commands(self):
        self.probe.poke(FCB, flagged("SHARED.TXT", 10))
        self.probe.call(30, FCB)
        self.run_probe({"SHARED.TXT": b"for all", "A.TXT": b"mine", "B.TXT": b"b"})
        output = self.emulate(self.image, script=[
            "dir *.txt", "DIRS", "REN C.TXT=A.TXT ! ERA B.TXT", "RENAME P.CMD=C.TXT", "USER 3",
            "TYPE C.TXT", "TYPE SHARED.TXT", "\x17", "A0:", "USER 16", "ERASE *.* [C]", "ERASE *.*",
            "N", "NONE"])
        self.assertRegex(output, r"(?s)A: A +TXT : B +TXT\nSYSTEM FILE.*A: SHARED +TXT\nNON-SYSTEM"
                                 r".*exists.*No File\n(\n3A>TYPE SHARED.TXT\nfor all\n){2}"
                                 r".*0 to 15.*Invalid.*\nA>NONE\nNONE\?")
        self.assertEqual(sorted(self.get_files(self.image)), ["C.TXT", "P.CMD", "SHARED.TXT"])
        self.emulate(self.image, script=["ERASE *.*", "Y"])
        self.assertEqual(self.get_files(self.image), {})
