"""The built-in DAI DOS: its commands, its streams, its vectors and its 8080."""
import random
import struct

from emulator import EmulatorCase
from harness import FAMILIES, random_bytes
from z80 import assemble

ORIGIN = 0x2000
NAMES = dict(PRINT=0xDD60, STRING=0xDB32, KEY=0xD6BB, OUTPUT=0x131, CODE=0x9B7, TABLE=0x297)


def binary(data, first=ORIGIN, entry=0xFFFF):
    return struct.pack("<3H", first, first + len(data) - 1, entry) + data


def program(source, origin=ORIGIN, **texts):
    """Each text becomes a label, at its length and its bytes."""
    source += "".join(f"\n{name}: text bytes({list(bytes([len(text)]) + text)})"
                      for name, text in texts.items())
    return binary(assemble(source, origin, **NAMES), origin, origin)


def to_dos(label):
    return f"ld a,3\nld (OUTPUT),a\nld hl,{label}\ncall STRING\nld a,1\nld (OUTPUT),a\n"


class Dai(EmulatorCase):
    def setUp(self):
        super().setUp()
        self.image, self.other = self.mkfs("86dos"), self.mkfs("cpm86", "other.img")

    def obey(self, *commands, status=0, keys="", flags=()):
        words = [word for command in commands for word in ("-c", command)]
        return self.emulate("--builtin=dai", *flags, *words, self.image, self.other, script=keys,
                            status=status)

    def run_source(self, source, status=0, keys="", **texts):
        self.put_files(self.image, {"P.BIN": program(source, **texts)})
        return self.obey("R P", status=status, keys=keys)

    def memory_after(self, source, size, **texts):
        """What the program leaves from 3000h up."""
        self.put_files(self.image, {"P.BIN": program(source, **texts)})
        self.emulate("--builtin=dai", self.image, self.other,
                     script=["P", f"DSAVE M.BIN 3000 {0x2FFF + size:X}"])
        return self.get_files(self.image)["M.BIN"][6:]

    def test_files_on_every_family(self):
        data = random_bytes(512)
        for family in FAMILIES:
            with self.subTest(family):
                self.image = self.mkfs(family, f"{family}.imd")
                self.put_files(self.image, {"ONE.DAT": data})
                output = self.obey("COPY ONE.DAT TWO.DAT", "rename two.dat:0 new.dat", "CREATE E",
                                   "PROTECT NEW.DAT", "COPY NEW.DAT", "DELETE ONE.DAT E",
                                   "RECOVER ONE.DAT", "VERIFY DISKS", "VERIFY ONE.DAT", "RESETD",
                                   "TINYDOS", "ASSIGN TO DISK", "DIR 0")
                self.assertRegex(output, r"NEW +DAT +512 W\n")
                self.assertIn("ERROR 07", self.obey("DELETE NEW.DAT", status=1))
                self.obey("RECOVER NEW.DAT", "DELETE NEW.DAT")
                files = self.get_files(self.image)
                self.assertEqual((files["ONE.DAT"], "NEW.DAT" in files, "E" in files),
                                 (data, False, False))
                self.assertEqual(self.get_files(self.other), {"NEW.DAT": data})
                self.run_program("fsck.vintagefs", "-n", self.image)

    def test_error_codes(self):
        files = {"A": b"a", "B": b"b", "HIGH.BIN": binary(b"xy", 0xBFFF),
                 "CUT.BIN": binary(b"xy")[:-1]}
        self.put_files(self.image, files)
        cases = {"WHAT": "01", "DELETE A *.*": "02", "DSAVE X 2 1": "02", "DSAVE X 0 G": "02",
                 "DIR 2": "03", "COPY A:2": "03", "RENAME A X:1": "03", "CREATE A": "04",
                 "RENAME A B": "04", "RECOVER A": "04", "DLOAD CUT.BIN": "06", "COPY X": "08",
                 "RECOVER X": "08", "VERIFY X": "08", "ASSIGN INPUT FROM DISK": "09",
                 "PROTECT A B": "0B", "OPENI": "0C", "COPY A A": "0D", "DLOAD HIGH.BIN": "1F",
                 "ASSIGN TO CASSETTE 1": "22.*CASSETTE", "ASSIGN INPUT FROM RS232": "22.*RS232",
                 "IDISK 0": "01.*IDISK", "AUTO 10": "01.*AUTO", "LOCAL": "01.*cassette",
                 "REMOTE": "01.*cassette", "R X": "0 ", "R HIGH": "1 ", "R CUT": "2 "}
        output = self.emulate("--builtin=dai", self.image, self.other, script=cases)
        for (command, code), shown in zip(cases.items(), output.split("\n*")[1:]):
            self.assertRegex(shown, rf"\n(\+\+\+ DISK|LOADING) ERROR {code}", command)
        self.assertEqual(output.count("ERROR"), len(cases))
        self.assertEqual(self.get_files(self.image), files)
        self.assertIn("ERROR 07", self.obey("CREATE X", status=1, flags=["--read-only"]))

    def test_recover_refuses_to_guess_between_files(self):
        self.put_files(self.image, {"AX": b"a", "BX": b"b"})
        self.assertIn("Several", self.obey("DELETE AX BX", "RECOVER BX", status=1))
        self.assertEqual(self.get_files(self.image), {})

    def test_backup_needs_an_empty_disk(self):
        self.put_files(self.image, {"A": b"a", "B": b"b"})
        self.assertRegex(self.obey("PROTECT B", "BACKUP 0", "DIR 1"), r"A +1\nB +1 W\n")
        self.assertIn("ERROR 04", self.obey("COMPACT 1", status=1))

    def test_backup_leaves_out_no_user(self):
        self.put_files(self.other, {"MINE": b"m"}, "--user", "3")
        self.assertIn("outside user 0", self.obey("BACKUP 1", status=1))
        self.assertIn("must be empty", self.obey("BACKUP 0", status=1))

    def test_a_real_file_named_as_the_directory_is_read(self):
        self.put_files(self.image, {"$DKDIR": b"mine"})
        self.obey("BACKUP 0")
        self.assertEqual(self.get_files(self.other), {"$DKDIR": b"mine"})

    def test_binary_files(self):
        hello = program("ld hl,text\ncall STRING\ncall 0xDD5E\nld a,33\ndb 0xEF\ndb 3\nret",
                        text=b"HI")
        self.put_files(self.image, {"HI.BIN": hello, "DATA.BIN": binary(b"\x76")})
        last = ORIGIN + len(hello) - 7
        output = self.obey("R DATA", "DLOAD HI.BIN", f"DSAVE C.BIN:1 #2000 {last:X}H 2000",
                           "RUN C:1")
        self.assertEqual((output, self.get_files(self.other)), ("HI\n!\n", {"C.BIN": hello}))
        self.obey("ASSIGN OUTPUT TO PRINTER", "HI", flags=("--printer", "paper"))
        self.assertIn(b"HI\r\n", (self.folder / "paper").read_bytes())

    def test_keys_and_what_is_not_served(self):
        echo = "next: call KEY\nret c\ncall nz,PRINT\njp next"
        self.assertEqual(self.run_source(echo, keys="ab\3"), "ab\n")
        self.assertEqual(self.run_source("call 0xD6DA\njp PRINT", keys="x "), " \n")
        self.run_source("halt", status=1)
        self.put_files(self.image, {"P.BIN": program("call 0xCA34")})
        self.assertIn("CA34h", self.run_program("vintage-emu", "--builtin=dai", "-c", "P",
                                                self.image, status=1).stderr)

    def test_output_stream(self):
        long = bytes(range(4, 250))
        self.run_source(to_dos("one") + "ld hl,shown\ncall STRING\n" + to_dos("data")
                        + to_dos("two") + "ret", one=b"\1ONE\2a\1\2\r\3CREATE X\r", shown=b"seen",
                        data=b"\2" + long + b"\3", two=b"\1\3COPY ONE\r\1TWO:1\2left open")
        self.assertEqual(self.get_files(self.other),
                         {"ONE": b"a\1\2\r" + long, "TWO": b"left open"})
        self.assertIn("X", self.get_files(self.image))

    def test_the_open_output_file_is_refused_to_commands(self):
        commands = [b"COPY OUT", b"COPY P.BIN OUT", b"DSAVE OUT 0 1", b"OPENI OUT", b"DELETE OUT",
                    b"RENAME OUT NEW", b"PROTECT OUT"]
        output = self.run_source(to_dos("stream") + "ret", status=1,
                                 stream=b"\1OUT\2one\3" + b"\r".join(commands) + b"\r\2two\3")
        self.assertEqual(output.count("DISK ERROR 0D"), len(commands))
        self.assertEqual(self.get_files(self.image)["OUT"], b"onetwo")
        self.assertEqual(self.get_files(self.other), {})

    def test_a_program_reads_the_code_byte(self):
        texts = dict(a=b"DELETE X\r", b=b"RESETD\r", c=b"\2x\3", d=b"DIR" + b" " * 46 + b"\r")
        texts = {f"text_{name}": text for name, text in texts.items()}
        source = "".join(f"{to_dos(name)}ld a,(CODE)\nld ({0x3000 + i}),a\n"
                         for i, name in enumerate(texts))
        self.assertEqual(self.memory_after(source + "ret", 4, **texts), b"\x08\0\x09\x02")

    def test_input_from_a_file(self):
        self.put_files(self.image, {"JOB": b"CREATE A\r\nP\r\nkCREATE B",
                                    "P.BIN": program("call KEY\njp PRINT")})
        self.assertEqual(self.obey("OPENI JOB", "ASSIGN INPUT FROM DISK"), "k\n")
        self.assertEqual(sorted(self.get_files(self.image)), ["A", "B", "JOB", "P.BIN"])

    def test_the_directory_is_no_binary_file(self):
        self.assertIn("DISK ERROR 08", self.obey("DLOAD $DKDIR", status=1))

    def test_the_directory_as_a_file(self):
        names = [f"F{number}.TXT" for number in range(7)]
        self.put_files(self.other, dict.fromkeys(names, b"x"))
        memory = self.memory_after(to_dos("start") + """ld hl,0x3000
            next: call KEY
                  ld (hl),a
                  inc hl
                  ld a,(0x296)
                  or a
                  db 0xC2
                  dw next
                  ld a,(CODE)
                  ld (hl),a
                  ret""", 18 * 128 + 2, start=b"OPENI $DKDIR:1\rASSIGN INPUT FROM DISK\r")
        self.assertEqual((memory[21:42], memory[126:139], memory[-1]),
                         (b"F1      TXT" + bytes(10), b"\0\0F6      TXT", 0x0E))

    def test_user_bin_links_a_command(self):
        self.put_files(self.image, {"$USER.BIN": program("""
                  ld hl,(TABLE)
                  ld (link),hl
                  ld hl,table
                  ld (TABLE),hl
                  ret
            say:  call 0xDDD2
                  ld b,0
                  jp 0xD695
            table: text b"\\3SAY"
                  dw say
                  db 0
            link: dw 0""", 0x4000)})
        self.assertRegex(self.obey("say  x", "DIR"), r"\Ax\n\$USER +BIN")
        self.assertEqual(self.run_source(to_dos("lines") + "ret", lines=b"SAY y\rSAY z\r"), "yz\n")
        self.assertIn("ERROR 01", self.obey("R $USER", "DIR", status=1))  # now it is a circle

    def test_file_vectors_and_chaining(self):
        def read(name, limit, log):
            return (f"ld b,0x31\nld hl,{name}\ncall 0x2CE\nld hl,0x3000\nld de,0x3002\ncall 0x2D1\n"
                    f"ld de,{limit}\ncall 0x2D1\nadc a,a\nld ({log}),a\ncall 0x2D4\n")
        write = ("ld a,{}\nld hl,name\ncall 0x2C5\nld hl,place+1\nld de,2\ncall 0x2C8\n"
                 "ld hl,data+1\nld de,3\ncall 0x2C8\ncall 0x2CB\n")
        texts = dict(name=b"W:1", none=b"X", place=b"\0\x50", data=b"abc")
        memory = self.memory_after(write.format(0x31) + read("name", 0x3004, 0x3005)
                                   + read("name", 0x3005, 0x3006) + read("none", 0x3005, 0x3007)
                                   + "ret", 8, **texts)
        self.assertEqual(self.get_files(self.other), {"W.BIN": binary(b"abc", 0x5000)})
        self.assertEqual(memory, b"\0\x50abc\2\1\0")  # twice the error, and the carry
        self.assertIn("ERROR 06", self.run_source(write.format(0x30) + "ret", 1, **texts))
        self.put_files(self.image, {"X.BIN": program("ld a,33\njp PRINT")})
        self.assertEqual(self.run_source("ld hl,variable\njp 0x300\nvariable: dw name", name=b"X"),
                         "!\n")

    def test_wild_calls_leave_sound_disks(self):
        entries = [0x2C5, 0x2C8, 0x2CB, 0x2CE, 0x2D1, 0x2D4, 0x2DD, 0x2E0, 0x300, 0xDDD2,
                   *range(0xC200, 0xC218), 0xC2FF]
        chance = random.Random(1)
        for _ in range(4):
            source = "".join(f"ld a,{chance.choice([1, 2, 3, 13, 0x31, 65])}\nld b,a\n"
                             f"ld hl,{chance.choice(['name', 'name+1', 0xFFFF, 0])}\n"
                             f"ld de,{chance.choice([0, 2, 300])}\ncall {chance.choice(entries)}\n"
                             for _ in range(200))
            self.put_files(self.image, {"P.BIN": program(source + "ret", name=b"F\r")})
            self.emulate("--builtin=dai", "--timeout", "60", self.image, self.other, script=["P"])
            for image in self.image, self.other:
                self.run_program("fsck.vintagefs", "-n", image)

    def test_8080_flags_and_opcodes(self):
        # Each starts with A=0 and no flags, and gives A and F as Intel's manual has them.
        cases = {"3e7f c601": 0x8092, "3e05 fe02": 0x0516, "3e3e d63e": 0x0056, "3e02 d605": 0xFD83,
                 "3e08 e600": 0x0056, "3e01 e601": 0x0102, "3d": 0xFF86, "3e02 3c": 0x0306,
                 "3e10 d601 27": 0x1512, "3e9b 27": 0x0113, "2f 37": 0xFF03, "3e0f 3c 07": 0x2012,
                 "21ff0f 29": 0x0002, "08 10 18 3c": 0x0102}
        source = "".join(f"ld hl,0\npush hl\npop af\ntext bytes.fromhex('{code}')\n"
                         f"push af\npop hl\nld ({0x3000 + 2 * i}),hl\n"
                         for i, code in enumerate(cases))
        memory = self.memory_after(source + "db 0xD9", 2 * len(cases))
        self.assertEqual(dict(zip(cases, struct.unpack(f"<{len(cases)}H", memory))), cases)
