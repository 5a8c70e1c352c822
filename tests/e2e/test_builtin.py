"""What holds for the built-in 86-DOS, M/OS-80 and CP/M-86: any disk, any program, and sharing."""
import errno
import random

from harness import FAMILIES, files_in, random_bytes
from probes import BUFFER, FCB, OTHER_FCB, Cpm86, Dos86, Mos80, ProbeCase, cmd_header, records

OPEN, CLOSE, SEARCH, DELETE, READ, WRITE, CREATE, SET_TRANSFER = 15, 16, 17, 19, 20, 21, 22, 26
OLD, NEW = records(b"1", b"2"), records(b"x", b"y", b"z")


class AnySystem:
    def start(self, files=None):
        """Runs the probe up to its first wait."""
        self.install(files)
        guest = self.session(self.image, prompt=self.kind.prompt)
        guest.command("P", r"\?$")
        return guest

    def finish(self, guest):
        self.probe.read(guest.command(""))

    def write_records(self, name, *fillers):
        self.probe.call(SET_TRANSFER, BUFFER)
        self.probe.block(name)
        self.probe.call(CREATE, FCB)
        for filler in fillers:
            self.probe.poke(BUFFER, records(filler))
            self.probe.call(WRITE, FCB)

    # ---- Disks ----

    def test_a_blank_disk_boots_and_stays_as_it_was(self):
        before = self.image.read_bytes(), self.image.stat().st_mtime_ns
        output = self.emulate(self.image, script=["DIR"])
        self.assertRegex(output, f"built-in {self.title}: this is not the original")
        self.assertEqual((self.image.read_bytes(), self.image.stat().st_mtime_ns), before)

    def test_it_works_on_every_familys_disk(self):
        self.write_records("MADE.DAT", b"x", b"y", b"z")
        self.probe.call(CLOSE, FCB)
        self.probe.block("NOTE.???")
        search = self.probe.call(SEARCH, FCB)
        entries = self.probe.peek(BUFFER, 128)
        for family in FAMILIES:
            with self.subTest(family):
                self.image = self.mkfs(family, f"{family}.imd")
                output = self.run_probe({"NOTE.TXT": b"a note\r"}, keys="DIR\nTYPE NOTE.TXT\n",
                                        flags=[f"--builtin={self.kind.system}"]).stdout
                self.assertRegex(output, r"(?s)MADE +DAT.*\na note\n")
                self.assertEqual(self.file("MADE.DAT"), NEW)
                self.assertLess(search.result, 4)
                self.assertIn(b"NOTE    TXT", entries.data)

    def leave_free(self, size):
        info = self.info(self.image)
        self.put_files(self.image, {"FILLER": b"f" * (info["free_bytes"] - size)})

    def test_a_full_disk_is_reported_at_the_write(self):
        self.write_records("MADE.DAT")
        writes = self.probe.calls([WRITE] * 40)
        closed = self.probe.call(CLOSE, FCB)
        self.install()
        self.leave_free(4096)
        self.probe.read(self.emulate(self.image, script=["P"]))
        self.assertEqual([write.result != 0 for write in writes], [False] * 32 + [True] * 8)
        self.assertLess(closed.result, 4)
        self.assertEqual(len(self.file("MADE.DAT")), 4096)

    def test_a_read_only_drive_is_left_alone(self):
        self.write_records("MADE.DAT", b"x")
        self.install()
        before = self.image.read_bytes()
        output = self.emulate("--read-only", self.image, script=["P", f"{self.erase} P.*"])
        self.assertRegex(output, "(?s)(write-protected|Read/Only).*write-protected")
        self.assertEqual(self.image.read_bytes(), before)

    # ---- Programs ----

    def test_blocks_may_be_moved_reused_and_left_open(self):
        probe = self.probe
        self.write_records("FIRST", b"x")
        probe.copy(FCB, OTHER_FCB, 36)
        self.write_records("SECOND", b"1", b"2")
        for filler in b"y", b"z":
            probe.poke(BUFFER, records(filler))
            probe.call(WRITE, OTHER_FCB)
        probe.call(CLOSE, OTHER_FCB)
        probe.poke(FCB + 32, b"\1")
        probe.call(READ, FCB)
        read_back = probe.peek(BUFFER, 1)
        self.run_probe()
        self.assertEqual((self.file("FIRST"), self.file("SECOND")), (NEW, OLD))
        self.assertEqual(read_back.data, b"2")

    def test_what_is_still_unclosed_when_the_script_ends_is_reported(self):
        self.write_records("OPEN", b"x")
        self.probe.wait()
        self.install()
        done = self.run_program("vintage-emu", self.image, stdin="P\n")
        self.assertRegex(done.stderr, r"\Avintage-emu: drive A: .* not close OPEN, .* lost\n\Z")
        self.assertEqual(self.file("OPEN"), b"")

    def test_a_call_that_is_not_served_is_reported_once(self):
        self.probe.calls([0x78, 0x78])
        self.assertRegex(self.run_probe().stderr,
                         rf"\Avintage-emu: the built-in {self.title} .* call 120 \(78h\)\n\Z")

    def test_a_program_that_halts_is_ended(self):
        self.probe.emit(self.halt)
        self.install()
        done = self.run_program("vintage-emu", self.image, stdin="P\nDIR\n")
        self.assertIn("halted", done.stderr)
        self.assertRegex(done.stdout, f"P +{self.probe.extension}")

    def wild_program(self, seed):
        """Even seeds give random bytes; odd ones give random calls on random blocks."""
        choose = random.Random(seed)
        if seed % 2 == 0:
            header = cmd_header((1, 0x100, 0, 0x1000, 0)) if self.kind is Cpm86 else b""
            return header + choose.randbytes(0x1000)
        probe = self.kind()
        if self.kind is Cpm86:
            probe.call(45, 0xFF)
        for _ in range(120):
            name = choose.choice([b"VICTIM     ", b"../../OUT  ", b"???????????",
                                  choose.randbytes(11)])
            if choose.random() < 0.3:
                probe.poke(FCB, b"\0" + name + choose.choice([bytes(25), choose.randbytes(25)]))
            probe.enter(choose.choice(self.wild_calls),
                        choose.choice([FCB] * 4 + [choose.randrange(0x8000, 0x10000)]), {})
        return probe.program()

    def test_wild_programs_reach_only_their_disk(self):
        blank = self.image.read_bytes()
        for seed in range(12):
            with self.subTest(seed):
                self.image.write_bytes(blank)
                self.put_files(self.image, {f"P.{self.probe.extension}": self.wild_program(seed),
                                            "VICTIM": random_bytes(1000)})
                done = self.run_program("vintage-emu", "--timeout", "1", "--printer", "paper",
                                        self.image, stdin="P\n" + "y\n" * 60, status=None)
                self.assertIn(done.returncode, (0, 124), done.stderr)
                made = [name for name in files_in(self.folder) if not name.startswith("state/")]
                self.assertEqual(sorted(made), [self.image.name, "paper"])
                self.assertEqual(self.image.stat().st_size, len(blank))

    # ---- Sharing ----

    def test_the_host_sees_no_half_of_a_save_and_waits_its_turn(self):
        self.write_records("SAVED", b"x", b"y")
        self.probe.wait()
        self.probe.poke(BUFFER, records(b"z"))
        self.probe.calls([WRITE, CLOSE])
        self.probe.wait()
        guest = self.start()
        with self.mount(self.image, "wait=0") as folder:
            with self.assert_errno(errno.EBUSY):
                (folder / "SAVED").read_bytes()
            with self.assert_errno(errno.EBUSY):
                (folder / "HOST").write_bytes(OLD)
            guest.command("", r"\?$")
            guest.kill()
            self.assertEqual((folder / "SAVED").read_bytes(), NEW)
            (folder / "HOST").write_bytes(OLD)

    def test_a_reader_that_waits_blocks_nobody_and_never_gets_a_mixture(self):
        probe = self.probe
        if self.kind is Cpm86:
            probe.call(45, 0xFF)
        probe.call(SET_TRANSFER, BUFFER)
        probe.block("DATA")
        probe.calls([OPEN, READ])
        probe.wait()
        stale = probe.call(READ, FCB)
        kept = probe.peek(BUFFER, 1)
        probe.block("DATA")
        fresh = probe.calls([OPEN, READ])[1]
        seen = probe.peek(BUFFER, 1)
        guest = self.start({"DATA": OLD})
        with self.mount(self.image, "wait=0") as folder:
            (folder / "DATA").write_bytes(NEW)
        self.finish(guest)
        self.assertEqual((stale.result != 0, kept.data), (True, b"1"))
        self.assertEqual((fresh.result, seen.data), (0, b"x"))
        self.assertIn("DATA changed", guest.errors())

    def test_a_read_that_failed_does_not_pass_for_the_end(self):
        probe = self.probe
        probe.block("DATA")
        probe.calls([OPEN, READ])
        probe.wait()
        probe.calls([READ, DELETE])
        guest = self.start({"DATA": OLD})
        self.put_files(self.image, {"DATA": NEW})
        self.assertRegex(guest.command(""), "Disk error|Disk I/O")
        self.assertEqual(self.file("DATA"), NEW)

    def test_an_erased_work_file_blocks_nobody(self):
        self.write_records("WORK", b"x")
        self.probe.call(DELETE, FCB)
        self.probe.wait()
        guest = self.start()
        with self.mount(self.image, "wait=0") as folder:
            (folder / "WORK").write_bytes(OLD)
        self.finish(guest)
        self.assertEqual(self.file("WORK"), OLD)

    def test_an_update_in_place_needs_no_close(self):
        self.probe.call(SET_TRANSFER, BUFFER)
        self.probe.poke(BUFFER, records(b"x"))
        self.probe.block("DATA")
        self.probe.calls([OPEN, WRITE])
        self.probe.wait()
        self.start({"DATA": OLD}).finish()
        self.assertEqual(self.file("DATA"), records(b"x", b"2"))

    def test_the_guest_waits_for_the_host(self):
        self.write_records("GUEST", b"x", b"y", b"z")
        self.install()
        guest = self.session(self.image, prompt=self.kind.prompt)
        with self.mount(self.image) as folder:
            with (folder / "HOST").open("wb", buffering=0) as file:
                file.write(OLD)
                guest.send("P")
                guest.expect_error("waiting for")
            guest.expect()
        self.assertEqual((self.file("HOST"), self.file("GUEST")), (OLD, NEW))


class Dos86Test(AnySystem, ProbeCase):
    kind, title, erase, halt = Dos86, "86-DOS", "ERASE", "f4"
    wild_calls = [call for call in range(1, 50) if call not in (37, 38)]

    def test_an_interrupt_that_is_not_served_is_reported(self):
        self.probe.emit("cd10")
        self.assertIn("interrupt 16 (10h)", self.run_probe().stderr)

    def test_room_that_a_truncation_freed_can_be_used_before_its_close(self):
        probe = self.probe
        probe.block("FILLER", OTHER_FCB)
        probe.call(OPEN, OTHER_FCB)
        probe.poke(OTHER_FCB + 33, b"\1\0")
        calls = [probe.call(40, OTHER_FCB, cx=0)]
        self.write_records("MADE.DAT")
        probe.poke(BUFFER, NEW)
        calls += [probe.call(40, FCB, cx=3), probe.call(CLOSE, FCB), probe.call(CLOSE, OTHER_FCB)]
        self.install()
        self.leave_free(0)
        probe.read(self.emulate(self.image, script=["P"]))
        self.assert_results(calls, 0, 0, 0, 0)
        self.assertEqual((self.file("MADE.DAT"), self.file("FILLER")), (NEW, records(b"f")))

    def test_the_timeout_ends_a_loop_of_heavy_calls(self):
        """It writes 1,900 sectors for ever, with other content each time."""
        self.put_files(self.image, {"P.COM": bytes.fromhex(
            "31c0 b96c07 ba6400 43 cd26 58 ebf2")})
        self.run_program("vintage-emu", "--timeout", "0.5", self.image, stdin="P\n", status=124)


class Mos80Test(AnySystem, ProbeCase):
    kind, title, erase, halt = Mos80, "M/OS-80", "ERA", "76"
    wild_calls = [*range(1, 38), *(call for call in range(0x80, 0xA3) if call != 0x97)]

    def test_it_serves_for_an_ldos_disk(self):
        image = self.mkfs("ldos", "ldos.jv3")
        self.put_files(image, {"A.TXT": b"some text\r"})
        self.assertIn("some text", self.emulate("--builtin=mos80", image, script=["TYPE A.TXT"]))


class Cpm86Test(AnySystem, ProbeCase):
    kind, title, erase, halt = Cpm86, "CP/M-86 Plus", "ERASE", "f4"
    wild_calls = [call for call in (*range(1, 61), *range(98, 117), 152, 154)
                  if call not in (45, 47, 50)]
