"""What starts a disk, and that `vintage-disk info` says the same as the emulator does."""
import i8086
import z80
from emulator import EmulatorCase
from harness import CORPUS, needs_corpus

Z80_HELLO = bytes.fromhex("0e09" "110b01" "cd0500" "c30000") + b"from a Z80$"
CMD_HELLO = i8086.cmd_file((0, bytes(256) + i8086.assemble("""
        mov cl,9
        mov dx,hello
        int 0xE0
        mov cl,0
        int 0xE0
hello:  text b"from an 8086$"
""", 0x100)))
# Its CALL 0F013h reads as INT 13h on an 8086.
Z80_BOOT = z80.assemble("call 0xF013\ncall 0xF003\ncall 0xF00C", 0)
LACKING = "needs a machine that vintage-emu lacks"


class Starting(EmulatorCase):
    def disk(self, format_name, files):
        image = self.mkfs(format_name, "disk.imd", "--force")
        self.put_files(image, files)
        return image

    def test_a_system_that_we_cannot_boot_gives_way_to_the_one_for_its_programs(self):
        for name, files, builtin, greeting in (
                ("cpm86-ibm-320", {"HI.COM": Z80_HELLO}, "mos80", "from a Z80"),
                ("mos80", {"HI.COM": Z80_HELLO, "JOB.CMD": b"DIR\r\n"}, "mos80", "from a Z80"),
                ("rc759", {"HI.CMD": CMD_HELLO, "CCPM.SYS": b"?"}, "cpm86", "from an 8086")):
            with self.subTest(name):
                image = self.disk(name, files | {".boot": Z80_BOOT})
                done = self.run_program("vintage-emu", image, stdin="HI\n")
                self.assertIn(greeting, done.stdout)
                self.assertRegex(done.stderr, rf"\A.*disk.imd: .*{LACKING}.* {builtin}\n\Z")
                info = self.info(image)
                self.assertEqual((info["bootable"], info["machine"], info["builtin"]),
                                 (False, None, builtin))
                self.assertIn(LACKING, info["builtin_reason"])

    def test_a_data_disk_keeps_its_own_system_while_that_can_run_a_program(self):
        image = self.disk("cpm86", {"ONE.COM": Z80_HELLO, "TWO.COM": Z80_HELLO})
        done = self.run_program("vintage-emu", image, stdin="ONE\n")
        self.assertEqual(("from a Z80" in done.stdout, done.stderr), (True, ""))
        self.put_files(image, {"HI.CMD": CMD_HELLO})
        self.assertIn("from an 8086", self.emulate(image, script="HI"))
        self.assertIsNone(self.info(image)["builtin_reason"])

    def test_a_damaged_kernel_is_named(self):
        done = self.run_program("vintage-emu", self.disk("cpm86", {"PCPM.SYS": b"text" * 99}))
        self.assertIn("built-in CP/M-86", done.stdout)
        self.assertIn("PCPM.SYS cannot be booted", done.stderr)

    def test_a_rom_is_refused_where_none_is_used(self):
        done = self.run_program("vintage-emu", "--rom", "any", self.mkfs("86dos"), status=1)
        self.assertIn("leave out --rom", done.stderr)


@needs_corpus
class RealDisks(EmulatorCase):
    def test_a_system_that_lacks_one_of_its_files_gives_way(self):
        for source, name in (("mos80/mos80-301-tlake.dsk", "SYSTEM.COM"),
                             ("mos80/mos80-234-wordstar-vt52.dsk", "SYSTEM.COM"),
                             ("dos86/86dos-1.00.imd", "COMMAND.COM"),
                             ("dos86/pcdos-1.10-160k.img", "COMMAND.COM"),
                             ("dos86/pcdos-1.10-160k.img", "IBMDOS.COM")):
            with self.subTest(source=source, name=name):
                image = self.real_disk(source)
                self.run_program("vintage-disk", "rm", "--force", image, name)
                self.assertIsNone(self.info(image)["machine"])
                done = self.run_program("vintage-emu", "--timeout", "20", image)
                self.assertIn(f"{name}, which is missing; starting the built-in", done.stderr)

    def test_a_trs80_loader_with_no_kernel_gives_way(self):
        for source in ("ldos/lsdos631-m4-work.jv3", "ldos/ldos531-m3.jv3"):
            image = self.real_disk(source)
            self.run_program("vintage-disk", "rm", "--force", image, "SYS0.SYS")
            self.assertEqual(self.info(image)["builtin"], "ldos", source)
            self.assertIn("BASIC", self.emulate(image, script="DIR (I)"))

    def test_a_capture_that_stops_short_of_the_kernel_gives_way(self):
        image = self.case_disk("mos80-301-cyl0-3.gw.scp.xz")
        done = self.run_program("vintage-emu", "--timeout", "20", "-c", "DIR", image)
        self.assertIn("SYSTEM.COM, which cannot be read", done.stderr)
        self.assertIn("XDIR", done.stdout)

    def test_every_disk_that_opens_starts_what_info_says(self):
        started = 0
        for listing in sorted((CORPUS / "disks").glob("*/*.files")):
            with self.subTest(listing.stem):
                image = self.real_disk(f"{listing.parent.name}/{listing.stem}")
                if self.run_program("vintage-disk", "list", image, status=None).returncode:
                    continue
                info = self.info(image)
                done = self.run_program("vintage-emu", image)
                self.assertEqual("built-in" in done.stdout, info["builtin"] is not None)
                self.assertIn(info["builtin_reason"] or "", done.stderr)
                started += 1
        self.assertGreater(started, 15)

    def test_each_name_of_a_plus_kernel_boots(self):
        image = self.real_disk("cpm/compupro-dosplus12.imd")
        files = self.get_files(image)
        for name in ("CPMP.SYS", "PCPM.SYS", "DOSPLUS.SYS"):
            with self.subTest(name):
                image = self.mkfs("cpm86", "plus.imd", "--force")
                self.put_files(image, {name: files["CPM3.SYS"],
                                       "COMMAND.COM": files["COMMAND.COM"]})
                self.assertEqual(self.info(image)["machine"], "plus")
                output = self.emulate(image, script="DIR")
                self.assertIn("COMMAND", output)
                self.assertNotIn("built-in", output)

    def test_dosplus_for_the_trs80_is_not_called_ldos_5(self):
        done = self.run_program("vintage-emu", self.case_disk("dosplus34-trs80.jv3"))
        self.assertRegex(done.stderr, "DOSPLUS.*--rom")
        self.assertNotIn("LDOS 5", done.stderr)

    def test_compaq_dos_boots_also_when_restored_in_another_order(self):
        original = self.case_disk("compaq-msdos-1.11.img")
        restored = self.mkfs("pcdos-320")
        self.put_files(restored, dict(sorted(self.get_files(original).items(), reverse=True)))
        for image in (original, restored):
            output = self.emulate(image, script=["COPY COMMAND.COM SPARE"])
            self.assertIn("COMPAQ Personal", output)
            files = self.get_files(image)
            self.assertEqual(files["SPARE"], files["COMMAND.COM"])
