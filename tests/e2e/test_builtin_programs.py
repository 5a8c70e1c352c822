"""Real programs give the same files under a built-in system as under their own."""
from emulator import EmulatorCase
from harness import needs_corpus

SCP_SOURCE = (b"\tORG\t100H\r\n\tMOV\tDX,TEXT\r\n\tMOV\tAH,9\r\n\tINT\t21H\r\n\tINT\t20H\r\n"
              b"TEXT:\tDB\t'IT FAILS$'\r\n\x1a")
DRI_SOURCE = (b"\tCSEG\r\n\tMOV DX,OFFSET TEXT\r\n\tMOV CL,9\r\n\tINT 224\r\n\tMOV CL,0\r\n"
              b"\tMOV DL,0\r\n\tINT 224\r\n\tDSEG\r\n\tORG 100H\r\nTEXT\tDB 'IT RUNS$'\r\n"
              b"\tEND\r\n\x1a")
BASIC_PROGRAM = ['10 OPEN "O",1,"LINES.TXT":FOR I=1 TO 999:PRINT #1,I;I*I:NEXT:CLOSE',
                 '20 OPEN "R",1,"SLOTS.DAT":FIELD 1,128 AS A$',
                 '30 FOR I=1 TO 9:LSET A$=STR$(I):PUT 1,I:NEXT:LSET A$="X":PUT 1,4:CLOSE',
                 '40 OPEN "I",1,"LINES.TXT":WHILE NOT EOF(1):INPUT #1,A,B:WEND:PRINT "LAST";B']
LONG_TEXT = b"".join(b"line %d of the text\r\n" % number for number in range(1000)) + b"\x1a"


@needs_corpus
class SameAsTheOriginal(EmulatorCase):
    def compare(self, source, script, made, shown, files=None, spare=()):
        """`made` names the files that must be new or changed; `shown` is in both outputs."""
        results = []
        for flags in (), ("--builtin",):
            image = self.real_disk(source)
            if spare:
                with self.mount(image) as folder:
                    for name in spare:
                        (folder / name).chmod(0o644)
                        (folder / name).unlink()
            if files:
                self.put_files(image, files)
            before = self.get_files(image)
            output = self.emulate(*flags, image, script=script)
            self.assertEqual("built-in" in output, bool(flags))
            self.assertRegex(output, shown)
            self.run_program("fsck.vintagefs", "-n", image)
            after = self.get_files(image)
            self.assertEqual({name for name in after if after[name] != before.get(name)},
                             set(made.split()))
            results.append(after)
        self.assertEqual(*results)

    def test_edlin_asm_and_hex2bin(self):
        for version in "0.11", "0.34", "1.00", "1.10":
            with self.subTest(version):
                self.compare(f"dos86/86dos-{version}.imd",
                             ["EDLIN HI.ASM", "6", "\x1bTF\x1bPRUNS\x1bQ\x1bW$\x1bU", "E",
                              "ASM HI", "HEX2BIN HI", "HI"],
                             "HI.ASM HI.BAK HI.HEX HI.PRN HI.COM", "\nIT RUNS",
                             {"HI.ASM": SCP_SOURCE})

    def test_asm_on_a_long_source(self):
        self.compare("dos86/86dos-1.00.imd", ["ASM DOSIO", "HEX2BIN DOSIO", "CHKDSK"],
                     "DOSIO.HEX DOSIO.PRN DOSIO.COM", r"(?s)Error Count = +0.*245760 bytes total")

    def test_chkdsk_and_debug(self):
        self.compare("dos86/86dos-0.34.imd", ["CHKDSK", "DEBUG HEX2BIN.COM", "T", "Q"], "",
                     r"(?s)CHKDSK\s+18 disk files.* 166912 bytes remain.*IP=0103")

    def test_basic_80_and_xfer(self):
        self.compare("mos80/mos80-301-tlake.dsk",
                     ["BASIC", *BASIC_PROGRAM, "RUN", 'SAVE "PLAIN",A', 'SAVE "PACKED"', "SYSTEM",
                      "XFER BOTH.TXT=PLAIN.BAS,LINES.TXT", "XFER /V BIG.COM=BASIC.COM", "XSTAT"],
                     "LINES.TXT SLOTS.DAT PLAIN.BAS PACKED.BAS BOTH.TXT BIG.COM",
                     r"(?s)LAST 998001.*compared OK.*Total Disk Space : +243 .*Completed",
                     spare=["MKADVENT.COM", "FORMAT.COM"])

    def test_wordstar(self):
        self.compare("mos80/mos80-234-wordstar-vt52.dsk", "WS\nNNOTE.TXT\nfirst\n\x11clast\x0bx",
                     "NOTE.TXT NOTE.BAK", "editing no file", {"NOTE.TXT": LONG_TEXT},
                     spare=["SPELSTAR.DCT"])

    def test_asm86_gencmd_and_pip(self):
        self.compare("cpm/ibm320-eagle-cpm86-11b-disk1.img",
                     ["ASM86 HI", "GENCMD HI", "HI", "PIP BOTH.TXT=HI.A86,HI.LST[N]",
                      "PIP BIG.CMD=ASM86.CMD[V]", "STAT HI.*"],
                     "HI.H86 HI.LST HI.SYM HI.CMD BOTH.TXT BIG.CMD", r"(?s)\nIT RUNS.*HI +\.SYM",
                     {"HI.A86": DRI_SOURCE}, spare=["HELP.HLP", "WM.CMD"])

    def test_the_plus_utilities(self):
        self.compare("cpm/compupro-dosplus12.imd",
                     ["PIP COPY.TXT=NOTE.TXT[U]", "ED COPY.TXT", "#a", "500k", "e",
                      "FSET COPY.TXT [RO]", "SDIR COPY.TXT", "TYPE X.CMD;WRONG"],
                     "COPY.TXT COPY.BAK", r"(?is)COPY +TXT +\d+k +\d+ +Dir RO",
                     {"NOTE.TXT": LONG_TEXT})


@needs_corpus
class WithoutTheOriginal(EmulatorCase):
    def test_dr_c_compiles_and_links_its_sample(self):
        image = self.real_disk("cpm/rc759-sw1609.imd")
        done = self.run_program("vintage-emu", image, stdin="DRC SAMPLE\nLINK86 SAMPLE\nSAMPLE\n")
        self.assertIn("".join(f"{i} TESTING C\n" for i in range(4)) + "\nFINISHED!\n", done.stdout)
        self.assertEqual(done.stderr, "")
        self.run_program("fsck.vintagefs", "-n", image)

    def test_a_password_that_dos_plus_set_guards_its_file(self):
        image = self.real_disk("cpm/compupro-dosplus12.imd")
        output = self.emulate("--builtin", image, script=["ERASE X.CMD", "ERASE X.CMD;SECRET"])
        self.assertEqual(output.count("Password error"), 1)
        self.assertNotIn("X.CMD", self.get_files(image))

    def test_a_disk_with_a_system_that_we_cannot_boot_says_so(self):
        image = self.real_disk("cpm/rc759-ccpm31a-disk1.imd")
        self.assertIn("built-in cpm86", self.run_program("vintage-emu", image).stderr)
        self.assertRegex(self.emulate("--builtin", image, script=["SDIR CCPM.SYS"]),
                         r"CCPM +SYS +94k +741 .* 09/30/88 10:44 +10/26/87 11:02")
