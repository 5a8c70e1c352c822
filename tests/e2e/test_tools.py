"""mkfs.vintagefs, fsck.vintagefs and vintage-disk, as a user runs them."""
import json
import os
import re

from harness import (BUILD, CORPUS, FAMILIES, ROOT, Case, files_in, needs_corpus, patch,
                     random_bytes)

PROGRAMS = ("vintagefs", "vintage-disk", "vintage-emu", "mount.vintagefs", "mkfs.vintagefs",
            "fsck.vintagefs")
FILES = {"ONE.BIN": random_bytes(5120, 1), "TWO": random_bytes(128, 2)}
DOS_DIRECTORY = 0x2000


class Conventions(Case):
    def test_every_program_has_help_a_version_and_a_page_that_covers_its_options(self):
        for program in PROGRAMS:
            with self.subTest(program):
                self.assertRegex(self.run_program(program, "--version").stdout, r"\d+\.\d+\.\d+")
                usage = self.run_program(program, "--help").stdout
                page, = (ROOT / "mount-helpers/man").glob(f"{program}.[18]")
                shown = self.run_program("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rHY=0",
                                         page)
                self.assertEqual(shown.stderr, "")
                for option in re.findall(r"--[a-z-]+", usage):
                    self.assertIn(option, shown.stdout)

    def test_wrong_usage_is_one_line_that_names_the_word(self):
        statuses = {"mount.vintagefs": 1, "fsck.vintagefs": 16}
        for program in PROGRAMS:
            with self.subTest(program):
                said = self.run_program(program, "--typo", status=statuses.get(program, 2)).stderr
                self.assertRegex(said, r"\A[^\n]*--typo[^\n]*\n\Z")

    def test_completion_offers_commands_formats_and_options(self):
        for words, wanted in (("vintage-disk con", "convert"), ("mkfs.vintagefs -t 86d", "86dos"),
                              ("vintagefs -o ro,low", "ro,lower"),
                              ("vintage-emu --pri", "--printer")):
            script = (f". {ROOT}/mount-helpers/completion.bash; COMP_WORDS=({words}); "
                      'COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _vintagefs "${COMP_WORDS[0]}" '
                      '"${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"')
            self.assertIn(wanted, self.run_program("bash", "-c", script).stdout.split())


class Mkfs(Case):
    def test_it_overwrites_only_with_force_and_never_a_mounted_disk(self):
        image = self.mkfs("86dos")
        self.put_files(image, FILES)
        self.assertIn("--force", self.run_program("mkfs.vintagefs", "-t", "ldos", image,
                                                  status=1).stderr)
        with self.mount(image):
            self.run_program("mkfs.vintagefs", "--force", "-t", "ldos", image, status=1)
        self.assertEqual(self.get_files(image), FILES)
        self.mkfs("ldos", image.name, "--force")
        self.assertEqual(self.get_files(image), {})

    def test_a_refusal_leaves_no_file(self):
        for words in (("-t", "nosuch", "a.img"), ("-t", "ldos", "a.td0"), ("-t", "cpm86", "a.jv1"),
                      ("-t", "ldos", "-L", "MUCH TOO LONG", "a.img")):
            self.run_program("mkfs.vintagefs", *words, status=1)
        self.assertEqual(files_in(self.folder), {})


class Disk(Case):
    def test_info_and_list_describe_every_family(self):
        for family in FAMILIES:
            with self.subTest(family):
                label = () if family == "86dos" else ("-L", "WORK")
                image = self.mkfs(family, f'{family} "é\U0001F4BE".imd', *label)
                blank = self.info(image)
                self.put_files(image, FILES)
                info = self.info(image)
                self.assertEqual((info["image"], info["container"], info["label"], info["files"]),
                                 (str(image), "imd", "".join(label[1:]), 2))
                self.assertEqual((info["bootable"], info["read_only_reason"]), (False, None))
                self.assertEqual(info["map"].count("."), info["free_blocks"])
                self.assertEqual(info["map"].count("#"), blank["free_blocks"] - info["free_blocks"])
                listed = self.run_program("vintage-disk", "list", "--json", image).stdout
                self.assertEqual({file["name"]: file["size"] for file in json.loads(listed)},
                                 {name: len(data) for name, data in FILES.items()})

    def test_put_is_all_or_nothing(self):
        image = self.mkfs("86dos")
        before = image.read_bytes()
        for name, size in (("good", 10), ("GOOD", 10), ("big", 300000), ("name-too-long", 1)):
            (self.folder / name).write_bytes(bytes(size))
        for bad in ("big", "name-too-long", "missing", "GOOD"):
            said = self.run_program("vintage-disk", "put", image, "good", bad, status=1).stderr
            self.assertIn(bad.upper(), said.upper())
        self.assertEqual(image.read_bytes(), before)

    def test_dates_users_and_text_go_in_and_come_out(self):
        image = self.mkfs("cpm86")
        note = self.folder / "note.txt"
        note.write_bytes(b"one\ntwo\n")
        os.utime(note, (0, 487686600))
        self.run_program("vintage-disk", "put", "--text", "--user", "3", image, note)
        self.assertRegex(self.run_program("vintage-disk", "list", image).stdout,
                         r"^3/NOTE.TXT .* 1985-06-15 12:30\n$")
        self.assertTrue(self.get_files(image)["3/NOTE.TXT"].startswith(b"one\r\ntwo\r\n"))
        self.run_program("vintage-disk", "get", "--text", image, "out", "3/note.txt")
        self.assertEqual(files_in(self.folder / "out"), {"3/NOTE.TXT": b"one\ntwo\n"})
        self.assertEqual((self.folder / "out/3/NOTE.TXT").stat().st_mtime, 487686600)

    def test_dates_are_local_time_on_both_sides_of_summer_time(self):
        image = self.mkfs("86dos")
        note = self.folder / "note"
        note.touch()
        for zone, time, shown in (("EST5EDT,M3.2.0,M11.1.0", 1615705140, "2021-03-14 01:59"),
                                  ("EST5EDT,M3.2.0,M11.1.0", 1615705200, "2021-03-14 03:00"),
                                  ("EST5EDT,M3.2.0,M11.1.0", 1636268400, "2021-11-07 02:00"),
                                  ("NZST-12NZDT,M9.5.0,M4.1.0/3", 1632578340, "2021-09-26 01:59"),
                                  ("NZST-12NZDT,M9.5.0,M4.1.0/3", 1632578400, "2021-09-26 03:00")):
            self.environment["TZ"] = zone
            os.utime(note, (0, time))
            self.run_program("vintage-disk", "put", image, note)
            self.run_program("vintage-disk", "get", image, "out")
            self.assertEqual((self.folder / "out/NOTE").stat().st_mtime, time)
            self.environment["TZ"] = "UTC"
            self.assertIn(shown, self.run_program("vintage-disk", "list", image).stdout)

    def test_it_is_safe_beside_a_mount_and_names_the_holder(self):
        image = self.mkfs("ldos")
        mount = self.mount(image)
        self.put_files(image, FILES)
        self.assertEqual(files_in(mount.folder), FILES)
        with (mount.folder / "TWO").open("ab"):
            holder, = self.info(image)["holders"]
            self.assertEqual(holder, {"pid": mount.process.pid, "program": "vintagefs",
                                      "writing": True, "open_file": "TWO"})
            said = self.run_program("vintage-disk", "put", "--wait", "0", image, ROOT / "LICENSE",
                                    status=1).stderr
            self.assertIn(f"process {mount.process.pid}", said)

    def test_names_from_a_disk_stay_text_and_inside_the_folder(self):
        image = self.mkfs("86dos")
        self.put_files(image, {f"F{i}": bytes([i]) for i in range(8)})
        for slot, name in enumerate((b"../../X    ", b'A"\\\x1b[2J\x9b   ', b"F2         ",
                                     b"F2         ")):
            patch(image, DOS_DIRECTORY + 32 * slot, name)
        names = ["%2E%2E%2F%2E%2E%2FX", 'A"\\%1B[2J%9B', "F2", "F2.SLOT3"]
        flags = ("--format", "86dos")
        files = self.get_files(image, *flags)
        self.assertEqual([files[name] for name in names], [bytes([i]) for i in range(4)])
        listed = self.run_program("vintage-disk", "list", "--json", *flags, image).stdout
        self.assertEqual([file["name"] for file in json.loads(listed)][:4], names)
        for command in (("vintage-disk", "list"), ("fsck.vintagefs",)):
            said = self.run_program(*command, *flags, image, status=None).stdout
            self.assertRegex(said, r"\A[ -~\n]+\Z")

    def test_a_label_stays_text(self):
        image = self.mkfs("ldos", "disk.img", "-L", "LABELLED")
        image.write_bytes(image.read_bytes().replace(b"LABELLED", b"\x1b[2J\n\"\xff."))
        self.assertEqual(self.info(image)["label"], '%1B[2J%0A"%FF.')

    def test_get_never_writes_through_a_link_or_over_the_image(self):
        image = self.mkfs("86dos", "TWO.IMG")
        self.put_files(image, {"ONE": b"1", "TWO.IMG": b"2"})
        (self.folder / "victim").write_bytes(b"precious")
        (self.folder / "ONE").symlink_to("victim")
        self.run_program("vintage-disk", "get", image, ".", status=1)
        self.assertEqual((self.folder / "victim").read_bytes(), b"precious")
        self.assertEqual((self.folder / "ONE").read_bytes(), b"1")
        self.assertEqual(self.get_files(image)["TWO.IMG"], b"2")

    def test_every_listed_format_is_a_name_that_mkfs_takes(self):
        names = [line.split()[0]
                 for line in self.run_program("vintage-disk", "formats").stdout.splitlines()]
        self.assertLessEqual(set(FAMILIES), set(names))
        for name in names:
            self.mkfs(name, f"{name}.img").unlink()

    @needs_corpus
    def test_a_td0_becomes_writable_by_conversion(self):
        image = self.real_disk("cpm/osborne1-basic.td0")
        flags = ("--diskdefs", CORPUS / "disks/diskdefs", "--format", "osborne1-sd")
        said = self.run_program("vintage-disk", "put", *flags, image, ROOT / "LICENSE", status=1)
        self.assertIn("convert", said.stderr)
        self.run_program("vintage-disk", "convert", image, "new.imd")
        self.put_files("new.imd", FILES, *flags)
        self.assertEqual(self.get_files("new.imd", *flags), self.get_files(image, *flags) | FILES)


class Fsck(Case):
    def test_the_exit_status_tells_what_happened(self):
        image = self.mkfs("86dos")
        self.put_files(image, FILES)
        self.run_program("fsck.vintagefs", image)
        self.run_program("fsck.vintagefs", "-y", image)
        patch(image, DOS_DIRECTORY + 32 + 26, b"\x02\x00")  # TWO now starts in ONE.BIN
        damaged = image.read_bytes()
        files = self.get_files(image)
        said = self.run_program("fsck.vintagefs", "-n", image, status=4).stdout
        self.assertRegex(said, "ONE.BIN.*TWO|TWO.*ONE.BIN")
        self.assertEqual(image.read_bytes(), damaged)
        self.run_program("fsck.vintagefs", "-y", image, status=1)
        self.run_program("fsck.vintagefs", image)
        repaired = self.get_files(image)
        for name, content in files.items():
            self.assertEqual(repaired[name][:len(content)], content)
        self.run_program("fsck.vintagefs", BUILD / "vintage-disk", status=8)

    @needs_corpus
    def test_real_disks_show_their_known_flaws_and_no_others(self):
        known = {"86dos-1.00-lostclusters.img", "ldos531-m1.jv1", "ldos531-m1.hfe",
                 "ldos531-m1-min.dmk", "ldos531-m3.jv3", "ldos531-m3.hfe"}
        flawed = set()
        for listing in sorted(CORPUS.glob("disks/*/*.files")):
            image = listing.with_suffix("")
            status = self.run_program("fsck.vintagefs", "--diskdefs", CORPUS / "disks/diskdefs",
                                      image, status=None).returncode
            self.assertIn(status, (0, 4), image)
            flawed |= {image.name} if status else set()
        self.assertEqual(flawed, known)
