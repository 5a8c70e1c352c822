"""The built-in LS-DOS beside the real one: the same calls, commands and programs on both."""
import os
import random

from emulator import EmulatorCase
from harness import needs_corpus, random_bytes
from lsdos_probe import BLOCK, BUFFER, ORIGIN, RECORD, TEXT, Probe
from z80 import load_module

LONG_TEXT = b"".join(b"line %d of the text\r" % number for number in range(500))
FCB_FIELDS = 14  # the extents follow
SEEDS = int(os.environ.get("VINTAGEFS_LSDOS_SEEDS", "3"))


@needs_corpus
class OnBoth(EmulatorCase):
    maxDiff = 5000

    def run_on(self, flags, script, files, attributes):
        """The system disk is drive 0, and the disk with MRAS and ED drive 1."""
        system = self.real_disk("ldos/lsdos631-m4-work.jv3")
        data = self.case_disk("lsdos-programs.jv3")
        if files:
            self.put_files(data, files)
        before = self.get_files(data)
        printer = self.folder / "printer"
        printer.write_bytes(b"")
        output = self.emulate(*flags, "--timeout", "60", "--printer", printer, system, data,
                              script=script)
        self.assertEqual("built-in" in output, bool(flags))
        for image in system, data:
            self.run_program("fsck.vintagefs", "-n", image)
        after = self.get_files(data)
        changed = {name: after.get(name) for name in {*before, *after}
                   if after.get(name) != before.get(name)}
        return output, changed, printer.read_bytes(), attributes and self.attributes(data)

    def attributes(self, image):
        with self.mount(image) as folder:
            return self.run_program("getfattr", "-d", *sorted(p.name for p in folder.iterdir()),
                                    cwd=folder).stdout

    def on_both(self, script, files=None, attributes=False):
        return [self.run_on(flags, script, files, attributes) for flags in ((), ("--builtin",))]

    def compare(self, script, changed, shown="Ready", files=None, attributes=False):
        """`changed` names the files that are made, changed or removed. Gives their content."""
        real, ours = self.on_both(script, files, attributes)
        for output, *_ in real, ours:
            self.assertRegex(output, shown)
        self.assertEqual(set(real[1]), set(changed.split()), real[0])
        for name in real[1] | ours[1]:
            self.assertEqual(real[1].get(name), ours[1].get(name), name)
        self.assertEqual(real[2:], ours[2:])
        return ours[1]


class Programs(OnBoth):
    def test_basic(self):
        made = self.compare(
            ["BASIC",
             '10 OPEN "O",1,"LINES/TXT:1":FOR I=1 TO 999:PRINT #1,I;I*I:NEXT:CLOSE',
             '20 OPEN "E",1,"LINES/TXT:1":PRINT #1,1000;7:CLOSE',
             '30 OPEN "R",1,"SLOTS/DAT:1",100:FIELD 1,100 AS A$',
             '40 FOR I=1 TO 9:LSET A$=STR$(I):PUT 1,I:NEXT:LSET A$="X":PUT 1,4',
             '50 GET 1,8:PRINT "SLOT";VAL(A$);LOF(1):CLOSE',
             '60 OPEN "I",1,"LINES/TXT":WHILE NOT EOF(1):INPUT #1,A,B:WEND:PRINT "LAST";A;B',
             '70 INPUT N$:LPRINT "TO ";N$', "RUN", "PAPER", "RENUM 100", 'SAVE "PLAIN/BAS:1",A',
             'SAVE "PACKED/BAS:1"', 'SAVE "GONE:1"', 'KILL "GONE"', "NEW", 'LOAD "PACKED/BAS"',
             "DELETE 110-150", 'SAVE "SHORT/BAS:1",A', 'NAME "SHORT/BAS" AS "BRIEF/BAS"',
             'LOAD "NONE"', 'SYSTEM "LIST BRIEF/BAS"', "PRINT 6*7", "SYSTEM", "DATE"],
            "LINES.TXT SLOTS.DAT PLAIN.BAS PACKED.BAS BRIEF.BAS",
            r"(?s)SLOT 8  9 .*LAST 1000  7 .*File not found.*160 INPUT N.* 42 .*LS-DOS Ready",
            attributes=True)
        self.assertTrue(made["PLAIN.BAS"].startswith(b'100 OPEN "O"'))

    def test_break_stops_basic(self):
        output, *_ = self.run_on(["--builtin"], "BASIC\n10 INPUT A\nRUN\n\3PRINT 6*7\n", {}, False)
        self.assertRegex(output, r"(?s)Break in 10.* 42 ")

    def test_ted(self):
        made = self.compare("TED OLD/TXT\n\x01first\n\x06NEW/TXT:1\n", "NEW.TXT", "TED 1",
                            {"OLD.TXT": LONG_TEXT})
        self.assertTrue(made["NEW.TXT"].startswith(b"first\r" + LONG_TEXT))

    def test_mras_and_its_result(self):
        source = b"".join(b"L%d\tLD\tHL,L%d\r" % (n, 299 - n) for n in range(300))
        self.compare(["MRAS H +O=HI:1 -GC", "HI", "MRAS H +O=H:1 +L=H:1",
                      "MRAS BIG +O=BIG:1 -GC -NL"],
                     "HI.CMD H.REL H.PRN BIG.CMD", r"(?s)00000 Total errors.*\nHI THERE\n",
                     {"BIG.ASM": b"\tORG\t3000H\r" + source + b"\tEND\tL0\r\x1a"})

    def test_ed(self):
        made = self.compare("ED OLD/TXT\nfirst\n\x13\x1b9", "OLD.TXT", "Save complete",
                            {"OLD.TXT": LONG_TEXT})
        self.assertIn(b"first", made["OLD.TXT"][:30])

    def test_patch(self):
        made = self.compare(["PATCH OLD/DAT (D01,02=41 42:F01,02=00 00)"], "OLD.DAT",
                            files={"OLD.DAT": bytes(700)})
        self.assertEqual(made["OLD.DAT"], bytes(258) + b"AB" + bytes(440))


class Commands(OnBoth):
    def test_files(self):
        self.compare(
            ["COPY A/TXT B:1", "COPY A/TXT TO /BAK:1 (LRL=20)", "APPEND H/ASM B/TXT",
             "APPEND H/ASM A/BAK", "APPEND H/ASM B/TXT (STRIP)", "RENAME B/TXT C",
             "RENAME C/TXT H/ASM", "REMOVE ED/CMD",
             "COPY BASIC/OV2 :1", "COPY BASIC/OV1 V:1 (CLONE=N)",
             "COPY TED/CMD :1", "COPY H/ASM *PR",
             'ATTRIB C/TXT (OWNER="SECRET",PROT=READ,INV)', "REMOVE C/TXT", "COPY H/ASM C/TXT:1",
             "APPEND H/ASM C/TXT.SECRET", "CREATE D/DAT:1 (LRL=10,REC=100)", "LOAD CODE",
             "DUMP M:1 (START=X'3100',END=X'3400',TRA=X'3101')",
             "DUMP M:1 (START=X'3100',END=X'3110',ASCII,ETX=3)"],
            "A.BAK C.TXT ED.CMD BASIC.OV2 V.OV1 D.DAT M.LMF M.TXT", "protected file",
            {"A.TXT": LONG_TEXT, "CODE.CMD": load_module(random_bytes(2000), ORIGIN)},
            attributes=True)

    def test_routes_and_links(self):
        self.compare(["ROUTE *PR OUT/TXT:1", "COPY H/ASM *PR", "RESET *PR", "ROUTE *XX OUT/TXT",
                      "LINK *PR *XX", "COPY A/TXT *PR", "RESET *PR", "RESET *XX", "COPY H/ASM *PR",
                      "ROUTE *PR (NIL)", "COPY H/ASM *PR"], "OUT.TXT", files={"A.TXT": LONG_TEXT})

    def test_compiled_jobs(self):
        job = (b". for #WHO# ## #NOBODY#\r//IF A&-B\rone\r//IF C+WHO\rtwo\r//ELSE\rthree\r//END\r"
               b"//ELSE\rfour\r//END\r//ASSIGN X=ex\r//SET B\r//RESET A\r//IF A+B\r#X#%41\r//END\r"
               b"//INCLUDE MORE\rlast\r@NEXT\rother #WHO#\r@LAST\rnever\r")
        script = []
        for number, tokens in enumerate(("(A,WHO=me)", "(A)", "", "(@NEXT,WHO=you)")):
            script += [f"DO $ J {tokens}", f"COPY SYSTEM/JCL OUT{number}:1"]
        self.compare(script, "OUT0.JCL OUT1.JCL OUT2.JCL OUT3.JCL",
                     files={"J.JCL": job, "MORE.JCL": b"more #X#\r"})

    def test_a_job_types_into_basic_and_stops_at_an_error(self):
        job = b'BASIC\r10 PRINT 6*7\rRUN\rSAVE "A:1",A\rSYSTEM\rCOPY A B:1\rNONE\rCOPY A C:1\r'
        self.compare(["DO = J"], "A B", r"(?s) 42 .*Program not found.*Job aborted", {"J.JCL": job})


class Calls(OnBoth):
    def probe(self, probe, view, files=None):
        """`view` picks what must agree of each call's result."""
        real, ours = self.on_both(["PROBE"], {"PROBE.CMD": probe.module(), **(files or {})})
        pairs = zip(probe.results(real[2]), probe.results(ours[2]))
        for number, (expected, got) in enumerate(pairs):
            self.assertEqual(view(expected), view(got), f"after {probe.calls[:number + 1][-12:]}")
        self.assertEqual(real[1], ours[1])

    @staticmethod
    def file_view(result):
        """Without the entry code, since the original gives new files other slots."""
        kind, state = result.block[:2]
        block = result.block[:8].split(b"\3")[0]
        if kind & 0x80:  # nor with the bits that tell whether the buffer has been written yet
            block = bytes([kind & ~4, state & ~16]) + result.block[2:7] + result.block[8:FCB_FIELDS]
        return result.call, result.error, result.bc, block.hex(" "), result.text

    @staticmethod
    def use_at_random(probe, chance, name):
        """Gives the file's content. It stays within that, since the original fills a gap with
        whatever the disk held, and never steps back from the start."""
        length = chance.choice((1, 7, 64, 90, 256, 256))
        probe.fill(BUFFER, 0xE5, 256)
        probe.open("OPEN", f"{name}:1", length)
        steps = ["READ", "READ", "WRITE", "CKEOF", "LOC", "LOF", "REW", "WEOF", "WRITE BKSP"]
        steps += ["GET", "PUT", "PEOF"] if length < 256 else []
        if chance.random() < 0.7:
            steps += ["POSN", "POSN SKIP", "POSN READ BKSP"]
            probe.call("POSN")
        for call in " ".join(chance.choices(steps, k=10)).split():
            if call == "WRITE":
                probe.poke(TEXT, chance.randbytes(90))
            probe.call(call, bc=chance.randrange(2700 // length if call == "POSN" else 256))
        probe.call("CLOSE")
        return chance.randbytes(3072 if length == 256 else chance.randrange(2900, 3100))

    def test_records_at_random(self):
        for seed in range(SEEDS):
            chance = random.Random(seed)
            probe = Probe()
            files = {name: self.use_at_random(probe, chance, name) for name in "ABCDEFGI"}
            with self.subTest(seed):
                self.probe(probe, self.file_view, files)

    def test_opening_and_protection(self):
        probe = Probe()
        probe.fill(BUFFER, 7, 256)
        for call, spec, length, then in (
                ("INIT", "N:1", 256,
                 "CKEOF WRITE WRITE READ REW READ BKSP BKSP PEOF SKIP CLOSE CLOSE"),
                ("INIT", "N:1", 9, "WRITE WRITE WEOF LOF CLOSE READ"),
                ("INIT", "J.SECRET:1", 7, "WRITE RWRIT RREAD WRITE CLOSE"), ("OPEN", "J", 7, ""),
                ("OPEN", "J.WRONG", 7, ""), ("OPEN", "J.SECRET", 7, "READ REMOV"),
                ("OPEN", "TED/CMD", 256, "READ WRITE CLOSE"),
                ("OPEN", "BASIC/OV1", 256, "READ WRITE PUT REMOV CLOSE"), ("OPEN", "NONE", 1, ""),
                ("INIT", "NONE:3", 1, ""), ("OPEN", "1A", 1, ""), ("OPEN", "N:9", 1, ""),
                ("OPEN", "H/ASM:1!", 256, "READ READ RREAD READ RWRIT PEOF PUT CLOSE"),
                ("OPEN", "*PR", 1, "LOC CLOSE"), ("OPEN", "*ZZ", 1, "")):
            probe.open(call, spec, length)
            for name in then.split():
                probe.call(name, hl=RECORD)
        self.probe(probe, self.file_view)

    def test_specs_and_parameters(self):
        probe = Probe()
        for text in ("abc/de.pw:1 rest", "to x", "a,b", "*do x", "1ab", "", "(a)", ":1", "a:1!x",
                     "abcdefghijk/lmnop x", "a(b", "on using b", "a$b", " a", "a/.x", "a.b/c"):
            probe.fill(BLOCK, 3, 32)
            probe.poke(TEXT, text.encode() + b"\r")
            probe.call("FSPEC")
        new = b"\x80\x93ABC\0\0\x78\x21S\0\2\x78\x41F\0\4\x78\0"
        for table in new, b"ABC   \0\x78LONGER\2\x78S     \2\x78F     \4\x78\0":
            for text in ("(AB)", ' (ABC=12,S="hi",F=N) x', "(ABC=X'1F')", "", "(Q)", "(A,F=OFF",
                         "(S=1)", "(F=)", "(abc=y)", "(LONGERS=70000)", '(S="ab'):
                probe.fill(BLOCK, 3, 32)
                probe.poke(TEXT, table)
                probe.poke(RECORD, text.encode() + b"\r")
                probe.call("PARAM", de=TEXT, hl=RECORD)
        self.probe(probe, lambda r: (r.call, r.error is None, r.text,
                                     r.error or (r.hl, r.block[:6].rstrip(b"\3")[:6])
                                     if r.call == "PARAM" else (r.hl, r.block.split(b"\3")[0])))

    def test_arithmetic(self):
        probe = Probe()
        chance = random.Random(1)
        for _ in range(12):
            for call in "MUL8", "MUL16", "DIV8", "DIV16":
                probe.call(call, *chance.randbytes(2), chance.randrange(65536))
            probe.call("HEXDEC", de=TEXT, hl=chance.randrange(65536) >> chance.randrange(16))
            probe.call("HEXD", bc=chance.randrange(3, 8) << 8, de=TEXT + 8,
                       hl=chance.randrange(999))
            probe.call("DECHEX", hl=TEXT + 4)
            probe.call("HEX8", bc=chance.randrange(256), hl=TEXT + 20)
            probe.call("HEX16", de=chance.randrange(65536), hl=TEXT + 30)
        outputs = dict(MUL8="a", MUL16="a hl", DIV8="a de", DIV16="a hl", HEXDEC="de", HEXD="de",
                       DECHEX="bc hl", HEX8="hl", HEX16="hl")
        self.probe(probe, lambda r: (r.call, r.text,
                                     [getattr(r, n) for n in outputs[r.call].split()]))

    def test_the_directory(self):
        probe = Probe()
        for call, bc in (("RAMDIR", 0x128), ("RAMDIR", 0x101), ("DODIR", 0x401),
                         ("CKDRV", 1), ("FNAME", 0x2901)):
            probe.call(call, bc=bc)
        probe.call("DIRRD", bc=0x2901)
        probe.source += f"ld de,{TEXT}\nld bc,32\nldir\n"
        for call, de in ("RDSEC", 0x0203), ("RDSEC", 0x1401), ("RDSSC", 0x1402):
            probe.call(call, bc=1, de=de, hl=BUFFER)
            probe.source += f"ld hl,{BUFFER}\nld de,{TEXT + 32}\nld bc,16\nldir\n"
        probe.call("RDSEC", bc=1, de=0x0230, hl=BUFFER)
        self.probe(probe, lambda r: (r.call, r.error, r.text, r.block))

    def test_screen_codes_at_random(self):
        for seed in range(SEEDS):
            chance = random.Random(seed)
            probe = Probe()
            probe.call("CLS")
            probe.call("DSP", bc=15)
            codes = [*b"abcdefgh" * 4, 0, 8, 9, 10, 16, 17, 21, *range(24, 32), 0x8F, 0xC5, 0xFE]
            for _ in range(60):
                probe.call("VDCTL", bc=0x300, hl=chance.choice((0, 1, 22, 23)) << 8 |
                           chance.choice((0, 3, 70, 79)))
                probe.poke(RECORD, bytes(chance.choices(codes, k=8)) + b"z\3")
                probe.call("DSPLY", hl=RECORD)
                probe.call("VDCTL", bc=0x400)
                probe.call("VDCTL", bc=0x901, de=TEXT, hl=None)
            with self.subTest(seed):
                self.probe(probe, lambda r: (r.call, r.error, r.text,
                                             r.de == BLOCK and r.call == "VDCTL" and r.hl))
