"""The built-in CP/M-86 Plus's RSXs, SUB files and utilities."""
import struct

from emulator import EmulatorCase
from harness import needs_corpus, random_bytes
from i8086 import assemble, cmd_file
from probes import FCB, Cpm86, ProbeCase


def rsx(name, letter, stays=False):
    """Call 60 prints the letter through the chain, and gives a word of its data."""
    code = (b"\xe9\x1d\0" + bytes([0 if stays else 0xFF]) + bytes(4) + name.ljust(8) + bytes(16)
            + bytes.fromhex("80f93c 7405 2eff2e0400"  # any other call goes on
                            f"b102 b2{ord(letter):02x} 2eff1e0400"
                            "2e8e1e1000 8b1e0001 b85555 cb"))
    file = cmd_file((0, code), (0, bytes(256) + letter.encode() + b"!"))
    return file[:0x7F] + b"\x10" + file[0x80:]


def with_rsxs(program, rsxs):
    """An RSX whose content is None is a file of its own."""
    program += bytes(-len(program) % 128)
    index = b""
    for name, content in rsxs.items():
        index += struct.pack("<H8s6x", len(program) // 128 if content else 0, name.ljust(8))
        program += content or b""
    return (program[:0x7B] + struct.pack("<H", len(program) // 128) + program[0x7D:]
            + (index + b"\xff\xff").ljust(128, b"\0"))


class Rsxs:
    kind = Cpm86

    def setUp(self):
        super().setUp()
        self.call = self.probe.call(60, FCB)

    def run_with(self, rsxs, files=None, script=("R",)):
        self.install({"R.CMD": with_rsxs(self.probe.program(), rsxs), **(files or {})})
        output = self.emulate(self.image, script=script)
        self.probe.read(output[output.rindex("{"):])
        return output

    def test_the_last_one_attached_is_asked_first(self):
        output = self.run_with({b"ONE": rsx(b"ONE", "x"), b"TWO": rsx(b"TWO", "y")})
        self.assertIn("y{", output)
        self.assertEqual((self.call.ax, self.call.bx), (0x2179, 0x2179))

    def test_one_in_a_file_of_its_own(self):
        self.assertIn("x{", self.run_with({b"ONE": None}, {"ONE.RSX": rsx(b"ONE", "x")}))

    def test_only_one_that_asks_to_outlives_its_program(self):
        output = self.run_with({b"ONE": rsx(b"ONE", "x", stays=True), b"TWO": rsx(b"TWO", "y")},
                               script=["R", "P"])
        self.assertRegex(output, r"(?s)y\{.*x\{")


@needs_corpus
class OriginalRsxs(Rsxs, ProbeCase):
    original = "cpm/compupro-dosplus12.imd"


class BuiltInRsxs(Rsxs, ProbeCase):
    def test_a_missing_or_damaged_one_stops_the_load(self):
        program = self.probe.program()
        good = with_rsxs(program, {b"ONE": rsx(b"ONE", "x")})
        for content, reason in ((with_rsxs(program, {b"ONE": None}), "needs ONE.RSX"),
                                (with_rsxs(program, {b"ONE": bytes(128)}), "not valid"),
                                (good[:-128], "outside the file")):
            self.put_files(self.image, {"R.CMD": content})
            done = self.run_program("vintage-emu", "-c", "R", self.image, status=1)
            self.assertIn(reason, done.stderr)

    @needs_corpus
    def test_anyrsx_of_initdir_tells_whether_it_is_alone(self):
        initdir = self.get_files(self.real_disk(OriginalRsxs.original))["INITDIR.CMD"]
        anyrsx = initdir[initdir.index(b"ANYRSX  ") - 0x88:-128]
        self.probe.poke(FCB, b"\x96\0\x55")
        self.probe.call(60, FCB)
        answer = self.probe.peek(FCB + 2, 1)
        for others, expected in ({}, b"\0"), ({b"ONE": rsx(b"ONE", "x")}, b"\xff"):
            self.run_with(others | {b"ANYRSX": anyrsx})
            self.assertEqual(answer.data, expected)


class Commands(EmulatorCase):
    def setUp(self):
        super().setUp()
        self.image, self.other = self.mkfs("cpm86"), self.mkfs("cpm86", "other.img")
        self.files = {"A.TXT": b"one\r\n\x1ajunk", "B.TXT": b"two\r\n", "C.BIN": random_bytes(999)}
        self.put_files(self.image, self.files)

    def obey(self, *commands, status=0, keys=""):
        words = [word for command in commands for word in ("-c", command)]
        return self.emulate("--builtin=cpm86", "--printer", "paper", *words, self.image, self.other,
                            script=keys, status=status)

    def test_pip_copies_and_joins(self):
        self.obey("PIP B:=*.*[V]", "pip b:copy.bin = c.bin", "PIP B:ALL=A.TXT[U],B.TXT",
                  "PIP B:RAW=A.TXT[O],B.TXT", "PIP B:[G3]=B.TXT", "PIP B:BACK=B:B.TXT[G3]")
        self.assertEqual(self.get_files(self.other), self.files | {
            "COPY.BIN": self.files["C.BIN"], "ALL": b"ONE\r\ntwo\r\n\x1a", "3/B.TXT": b"two\r\n",
            "RAW": b"one\r\n\x1ajunktwo\r\n", "BACK": b"two\r\n"})

    def test_pip_devices_and_questions(self):
        self.assertEqual(self.obey("PIP CON:=A.TXT,B.TXT", "PIP LST:=A.TXT"), "one\ntwo\n")
        self.assertEqual((self.folder / "paper").read_bytes(), b"one\r\n")
        self.obey("PIP", keys="B:NEW=CON:\ntyped\n\x1aB:=*.TXT[C]\nN\nY\n\n")
        self.assertEqual(self.get_files(self.other), {"NEW": b"typed\r\n\x1a", "B.TXT": b"two\r\n"})

    def test_pip_refusals_change_nothing(self):
        self.obey("SET B.TXT [RO]")
        for tail in ("A.TXT=NONE", "A.TXT=C.BIN,NONE", "B.TXT=A.TXT", "X=*.TXT", "A:=*.*", "X",
                     "*.OLD=*.TXT", "X=A.TXT[Q]", "X[G16]=A.TXT", "C:=A.TXT", "B:=A.TXT,B.TXT",
                     "A.TXT=", "X=AUX:", "TOOLONGNAME=A.TXT"):
            with self.subTest(tail):
                self.obey(f"PIP {tail}", status=1)
        self.assertEqual((self.get_files(self.image), self.get_files(self.other)), (self.files, {}))
        self.obey("PIP B.TXT=C.BIN[W]")
        self.assertEqual(self.get_files(self.image)["B.TXT"], self.files["C.BIN"])

    def test_type_shows_every_match(self):
        self.assertEqual(self.obey("TYPE *.TXT"), "A: A.TXT\none\nA: B.TXT\ntwo\n")
        self.obey("TYPE *.DOC", status=1)

    def test_a_program_on_the_disk_comes_first(self):
        self.put_files(self.image, {"PIP.CMD": cmd_file((0, bytes.fromhex("b102 b221 cde0 cb")),
                                                        (0, bytes(256)))})
        self.assertEqual(self.obey("PIP X=A.TXT"), "!\n")

    def test_they_are_supplied_with_drive_a_empty(self):
        terminal = self.terminal("--builtin=cpm86", self.image, self.other)
        terminal.expect("^A>")
        terminal.type("B:\n")
        terminal.expect("^B>")
        terminal.press("C-]", "d", "a")
        terminal.expect("Image or folder")
        terminal.press("Enter")
        terminal.expect("^B: other.img")
        terminal.type("SHOW\n")
        terminal.expect("^B: RW, Space")

    def test_set_attributes(self):
        self.assertRegex(self.obey("SET *.TXT [RO, SYS]", "SET A.TXT [DIR,F1=ON,ARCHIVE=ON]"),
                         r"B +\.TXT set to system.*RO.*\nA:A +\.TXT set to directory.*RO")
        self.obey("PIP B:=*.TXT")
        self.assertEqual(list(self.get_files(self.other)), ["A.TXT"])
        for refused in "ERA B:A.TXT", "SET A.TXT [RO,RW]", "SET A.TXT [X]", "SET NONE [RO]", "SET":
            self.obey(refused, status=1)
        self.obey("SET B: [RO]", "PIP B:=C.BIN", status=1)
        self.obey("SET B: [RO]", "SET B: [RW]", "SET B:A.TXT [RW]", "ERA B:A.TXT")
        self.assertEqual(self.get_files(self.other), {})

    def test_set_label_and_passwords(self):
        self.assertIn("are off", self.obey("SET A.TXT [PASSWORD=PW]", status=1))
        self.obey("SET [NAME=WORK]", "SET [PROTECT=ON,ACCESS=ON]", "SET A.TXT [PASS=PW,PROT=READ]")
        self.assertRegex(self.obey("SHOW [LABEL]"), r"A: WORK\n +PROTECT=ON +CREATE=OFF +ACCESS=ON")
        for refused in "TYPE A.TXT", "PIP X=A.TXT", "PIP A.TXT=B.TXT", "SET A.TXT [PROTECT=NONE]":
            self.assertIn("Password error", self.obey(refused, status=1))
        self.assertEqual(self.obey("SET [DEFAULT=PW]", "TYPE A.TXT"), "one\n")
        self.assertEqual(self.obey("SET A.TXT;PW [PROTECT=NONE]", "TYPE A.TXT"), "one\n")

    def test_show(self):
        self.assertRegex(self.obey("SHOW"), r"\AA: RW, Space: +1,186k\nB: RW, Space: +1,192k\n\Z")
        self.assertRegex(self.obey("SHOW [USERS]", "SHOW B: [DIR,DRIVE]"),
                         r"(?s)user 0: 3\n.*entries: 188\nB: .*entries: 191\n.*1200: Kilobyte")
        for refused in "SHOW C:", "SHOW [X]", "SHOW A.TXT":
            self.obey(refused, status=1)

    def test_date(self):
        self.assertRegex(self.obey("DATE 02/29/84 12:34:00", "DATE"),
                         r"(Wed 02/29/84 12:3.:..\n){2}")
        self.assertIn("Tue 01/01/85 01:0", self.obey("DATE SET", keys="01/01/85\n01:02:03\n"))
        self.obey("DATE 02/30/84 12:34:00", status=1)

    def test_device(self):
        self.assertRegex(self.obey("DEVICE", "DEVICE CONSOLE [COLUMNS=40]"),
                         r"(?s)CRT.*LST: += LPT.*40 columns\n.*24 lines")
        self.obey("DEVICE CONOUT:=CRT,LPT", "TYPE B.TXT", "DEVICE CONOUT:=CRT", "TYPE A.TXT")
        self.assertRegex((self.folder / "paper").read_bytes(), rb"(?s)\A(?!.*one).*two")
        self.obey("DEVICE LST:=CRT", status=1)

    def test_sub_files(self):
        reader = assemble("mov cl,1\nint 224\nmov cl,1\nint 224\nretf", 0)
        self.put_files(self.image, {
            "KEYS.CMD": cmd_file((0, reader), (0, bytes(256))),
            "JOB.SUB": b"; a note\r\nPIP $2.$$$$$$=$1\r\n:INNER $2\r\nTYPE NONE\r\n:ERA B.TXT\r\n",
            "INNER.SUB": b"KEYS\n<hi\n<spare\nPIP\n<$1.2=CON:\n<text^Z\n"})
        self.assertRegex(self.obey("SUBMIT JOB B.TXT B:X", status=1), r"KEYS\nhi\n")
        self.assertEqual(self.get_files(self.other), {"X.$$$": b"two\r\n", "X.2": b"text\x1a"})
        self.assertIn("B.TXT", self.get_files(self.image))
        self.obey("SUBMIT NONE", status=1)

    def test_profile(self):
        self.put_files(self.image, {"PROFILE.SUB": b"TYPE B.TXT\r\n"})
        self.assertEqual(self.emulate(self.image, script=["DIR"]).count("two"), 1)
