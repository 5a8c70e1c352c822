"""Listings of tokenised BASIC, against the real interpreters' SAVE ,A."""
import dataclasses
import shutil
import subprocess

from harness import CORPUS, Case, needs_corpus


@dataclasses.dataclass
class Interpreter:
    disk: str
    command: str
    data_format: str
    name: str = "B:{}.BAS"
    line_end: bytes = b"\r\n"


BASIC80 = Interpreter("disks/mos80/mos80-301-tlake.dsk", "BASIC", "mos80")
MODEL4 = Interpreter("disks/ldos/lsdos631-m4-work.jv3", "BASIC", "ldos", "{}/BAS:1", b"\r")
BASIC86 = Interpreter("disks/dos86/scp-msdos-1.25-msblank.imd", "BASIC86", "msdos-8in-dsdd")
# Compaq's has IBM's tokens, and unlike IBM's own needs no ROM.
IBM = Interpreter("cases/disks/compaq-msdos-1.11.img", "BASICA", "pcdos-320")

TYPED = """10 REM every kind of thing: it's "here"
20 DEFINT I-N:DIM A$(20),B#(3):ON ERROR GOTO 90' remark
30 FOR I=1 TO 300 STEP 7:PRINT TAB(3);CHR$(65);USING "##";I\\2 MOD 3:NEXT
40 WHILE X<.0785398 AND NOT Y>=1E+20:X=X^2+SIN(.1)/3.141592653589793#:WEND
50 IF A$(1)="" THEN 20 ELSE GOSUB 70:SWAP X,Y
60 DATA 1,two,"th:ree":LINE INPUT B$:MID$(B$,2)=HEX$(&HFF OR &O17)
70 OPEN "R",1,"F":FIELD 1,4 AS F$:LSET F$=MKS$(40000!):PUT 1:X=CVS(F$)+LOF(1):CLOSE
80 DEF FNA(X)=VARPTR(X)+INSTR(B$,INKEY$):RETURN
90 PRINT 123*11:RESUME NEXT
"""


@needs_corpus
class ListingTest(Case):
    def prepare(self, basic):
        self.system = shutil.copyfile(CORPUS / basic.disk, self.folder / "system")
        self.data = self.mkfs(basic.data_format, "data.dmk", "--force")

    def type(self, basic, lines):
        return self.run_program("vintage-emu", "--timeout", 100, self.system, self.data,
                                stdin=f"{basic.command}\n{lines}").stdout

    def listing(self, name):
        return subprocess.run(["vintage-disk", "cat", "--text", self.data, name], check=True,
                              env=self.environment, capture_output=True).stdout

    def assert_listed_as_saved(self, basic, stems):
        self.type(basic, "".join(f'LOAD "{basic.name.format(stem)}"\n'
                                 f'SAVE "{basic.name.format("A" + stem)}",A\n' for stem in stems))
        files = self.get_files(self.data)
        for stem in stems:
            saved = files[f"A{stem}.BAS"].split(b"\x1a")[0].replace(basic.line_end, b"\n")
            self.assertEqual(files[f"{stem}.BAS"][0], 0xFF)
            self.assertEqual(self.listing(f"{stem}.BAS"), saved, stem)

    def test_every_program_of_the_corpus(self):
        for basic, disk in ((BASIC80, BASIC80.disk), (IBM, IBM.disk),
                            (IBM, "cases/disks/pcdos-1.00.img"),
                            (IBM, "disks/dos86/pcdos-1.10-160k.img")):
            with self.subTest(disk):
                programs = [content for name, content in self.get_files(CORPUS / disk).items()
                            if name.endswith(".BAS") and content[0] == 0xFF]
                self.assertGreater(len(programs), 5)
                self.prepare(basic)
                self.put_files(self.data, {f"P{i}.BAS": code for i, code in enumerate(programs)})
                self.assert_listed_as_saved(basic, [f"P{i}" for i in range(len(programs))])

    def test_a_program_typed_into_each_interpreter(self):
        for basic in (BASIC80, MODEL4, BASIC86, IBM):
            with self.subTest(basic.disk):
                self.prepare(basic)
                self.type(basic, f'{TYPED}SAVE "{basic.name.format("T")}"\n'
                                 f'SAVE "{basic.name.format("SECRET")}",P\n')
                self.assert_listed_as_saved(basic, ["T"])
                self.assertEqual(self.listing("T.BAS").count(b"\n"), TYPED.count("\n"))
                self.assertEqual(self.listing("SECRET.BAS"),
                                 self.get_files(self.data)["SECRET.BAS"])

    def test_level_2_programs_are_listed(self):
        self.data = CORPUS / "disks/ldos/ldos531-m3.jv3"
        self.assertIn(b"\n300 FOR I=1 TO N\n", self.listing("COPY23B.BAS"))

    def test_in_a_mount_they_are_read_edited_and_restored(self):
        for basic in (BASIC80, MODEL4, BASIC86, IBM):
            with self.subTest(basic.disk):
                self.prepare(basic)
                name = basic.name.format("T")
                self.type(basic, f'10 A=123*11:PRINT A\nSAVE "{name}"\n')
                tokenised = self.data.read_bytes()
                with self.mount(self.data, "text") as disk:
                    self.assertEqual((disk / "T.BAS").read_bytes()[0], 0xFF)
                with self.mount(self.data, "text,basic") as disk:
                    self.assertEqual((disk / "T.BAS").read_bytes(), b"10 A=123*11:PRINT A\n")
                    self.run_program("rsync", "-aX", "--delete", f"{disk}/", "backup")
                    self.assertEqual(self.data.read_bytes(), tokenised)
                    self.run_program("sed", "-i", "s/11/12/", disk / "T.BAS")
                    self.assertIn("1476", self.type(basic, f'RUN "{name}"\n'))
                self.prepare(basic)
                with self.mount(self.data) as disk:
                    self.run_program("rsync", "-aX", "backup/", disk)
                self.assertIn("1353", self.type(basic, f'RUN "{name}"\n'))
