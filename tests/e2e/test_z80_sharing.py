"""The real LS-DOS and M/OS-80 on a disk that the host changes.

Each corruption is played twice: to show that it is prevented, and, with the protection switched
off, that the same steps do cause it.
"""
import errno
import time

from emulator import UNPROTECTED
from harness import PATIENCE, needs_corpus
from z80 import assemble
from z80_guests import Lsdos, Mos80

HOST = b"H" * 3072
OLD = b"O" * 3072

# Changes a free entry on drive B through the PROM, between two opens. M/OS-80 then locks the drive,
# as it does if a sync in the middle of a call takes in another process's commit.
SURPRISE = assemble("""
        call open
        ld iy,0x1000
        ld a,1
        ld (0x1003),a           ; the drive
        ld hl,0x0201
        ld (0x101E),hl          ; the sector and the track
        ld a,0x11               ; read
        call prom
        ld a,0x55
        ld (0x1101),a
        ld a,0x12               ; write
        call prom
open:   ld c,15
        ld de,0x5C
        jp 5
prom:   ld (0x100F),a
        ld hl,0x1100
        ld (0x1019),hl
        jp 0xEC00
""", 0x100)


class Sharing:
    """What holds for both systems. The shared disk is in the second drive."""

    def start(self, files, environment=None):
        self.disk = self.data_disk()
        self.host = self.mount(self.disk, "wait=0").folder
        for name, content in files.items():
            (self.host / name).write_bytes(content)
        self.guest = self.boot(self.system_disk(), self.disk, environment=environment)

    def text(self, *lines):
        return b"".join(line.encode() + self.NEWLINE for line in lines)

    def test_next_command_sees_each_host_save(self):
        self.start({})
        for version in ("FIRST", "SECOND VERSION", "THIRD"):
            (self.host / "NOTE.TXT").write_bytes(self.text(version) + self.END_OF_TEXT)
            self.assertIn(version, self.guest.command(f"{self.TYPE} {self.second('NOTE.TXT')}"))
        (self.host / "NOTE.TXT").unlink()
        self.assertNotIn("THIRD", self.guest.command(f"{self.TYPE} {self.second('NOTE.TXT')}"))

    def test_running_basic_loads_host_saves_and_saves_beside_them(self):
        self.start({})
        self.guest.prompt = self.BASIC_PROMPT
        self.guest.command("BASIC")
        for number in range(3):
            program = self.text(f"10 PRINT {number}+700") + self.END_OF_TEXT
            (self.host / "PROG.BAS").write_bytes(program)
            (self.host / f"HOST{number}.DAT").write_bytes(HOST)
            self.guest.command(f'LOAD "{self.second("PROG.BAS")}"')
            self.assertIn(f" 70{number}", self.guest.command("RUN"))
            self.guest.command(f'SAVE "{self.second(f"COPY{number}.BAS")}",A')
        for number in range(3):
            self.assertEqual((self.host / f"HOST{number}.DAT").read_bytes(), HOST)
            self.assertIn(b"%d+700" % number, (self.host / f"COPY{number}.BAS").read_bytes())
        self.assert_sound(self.disk)

    def test_program_that_leaves_its_file_open_blocks_nobody_once_it_ends(self):
        self.start({})
        self.run_calls(self.second("LEFT.DAT"))
        self.calls_succeed(self.CREATE, self.WRITE)
        with self.assert_errno(errno.EBUSY):
            (self.host / "LEFT.DAT").unlink()
        self.guest.command(".")
        (self.host / "LEFT.DAT").unlink()
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.assert_sound(self.disk)

    def test_guest_waits_for_a_host_writer(self):
        self.start({})
        self.run_calls(self.second("GUEST.DAT"))
        with (self.host / "HOST.DAT").open("wb") as file:
            file.write(HOST)
            self.guest.send(self.key(self.CREATE))
            self.guest.expect_error("waiting for")
        self.guest.expect(">$")
        self.calls_succeed(self.WRITE, self.CLOSE)
        self.assertEqual(self.get_files(self.disk),
                         {"HOST.DAT": HOST, "GUEST.DAT": b"G" * self.RECORD})

    def test_killed_guest_leaves_no_lock(self):
        self.start({})
        self.run_calls(self.second("GUEST.DAT"))
        self.calls_succeed(self.CREATE, self.WRITE)
        self.guest.kill()
        (self.host / "GUEST.DAT").write_bytes(HOST)
        self.assert_sound(self.disk)

    def read_through_stale_block(self, environment):
        self.start({"OLD.DAT": OLD}, environment)
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(*self.OPEN_TO_READ)
        self.assertEqual(self.call(self.READ), (0, "O"))
        (self.host / "OLD.DAT").unlink()
        (self.host / "SECRET.DAT").write_bytes(HOST)
        return self.call(self.READ)

    def test_stale_block_gives_a_disk_error(self):
        code, data = self.read_through_stale_block(None)
        self.assertNotEqual(code, 0)
        self.assertNotEqual(data, "H")
        self.assertIn("OLD.DAT changed", self.guest.errors())

    def test_unprotected_stale_block_reads_another_file(self):
        self.assertEqual(self.read_through_stale_block(UNPROTECTED), (0, "H"))

    def test_basic_reads_nothing_from_a_stale_file_and_can_open_it_again(self):
        self.start({})
        self.guest.prompt = self.BASIC_PROMPT
        self.guest.command("BASIC")
        read = 'WHILE NOT EOF(1):INPUT#1,A$:PRINT "<";A$;">":WEND'
        (self.host / "IN.TXT").write_bytes(self.text(*["OLD"] * 500) + self.END_OF_TEXT)
        self.guest.command(f'OPEN "I",1,"{self.second("IN.TXT")}"')
        (self.host / "IN.TXT").write_bytes(self.text(*["NEW"] * 500) + self.END_OF_TEXT)
        output = self.guest.command(read)
        self.assertNotIn("NEW", output)
        self.assertRegex(output, "(?i)error")
        self.assertIn("IN.TXT changed", self.guest.errors())
        self.guest.command("CLOSE")
        self.guest.command(f'OPEN "I",1,"{self.second("IN.TXT")}"')
        self.assertEqual(self.guest.command(read).count("<NEW>"), 500)

    def test_block_stays_good_while_other_files_change(self):
        self.start({"OLD.DAT": OLD})
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(*self.OPEN_TO_READ)
        (self.host / "OTHER.DAT").write_bytes(HOST)
        self.assertEqual(self.call(self.READ), (0, "O"))

    def save_for_ever(self, environment):
        self.start({}, environment)
        self.guest.command("BASIC", self.BASIC_PROMPT)
        self.guest.send(f'10 N=N+1:OPEN "O",1,"{self.second("SAVE.TXT")}"')
        self.guest.send('20 FOR I=1 TO 80:PRINT#1,STRING$(120,65+N MOD 26):NEXT:CLOSE:GOTO 10')
        self.guest.send("RUN")

    def is_whole_save(self, content):
        lines = content.partition(b"\x1a")[0].split()
        return len(lines) == 80 and len(set(lines)) == 1

    def saves_are_whole(self, environment):
        """For each new content that the host reads, while a file is saved over and over."""
        self.save_for_ever(environment)
        last = None
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            content = self.get_files(self.disk).get("SAVE.TXT", last)
            if content != last:
                last = content
                yield self.is_whole_save(content)
        self.fail("the guest does not save")

    def test_host_never_reads_half_a_save(self):
        versions = self.saves_are_whole(None)
        self.assertEqual([next(versions) for _ in range(12)], [True] * 12)

    def test_unprotected_host_reads_half_a_save(self):
        self.assertIn(False, self.saves_are_whole(UNPROTECTED))

    def test_unrecognised_system_is_write_protected_after_a_host_write(self):
        self.disk = self.data_disk()
        system = self.system_disk()
        self.disguise(system)
        self.guest = self.boot(system, self.disk)
        self.put_files(self.disk, {"HOST.DAT": HOST})
        self.run_calls(self.second("GUEST.DAT"))
        self.guest.command(self.key(self.CREATE), self.WRITE_PROTECTED)
        self.assertEqual(self.get_files(self.disk), {"HOST.DAT": HOST})

    def test_unrecognised_system_keeps_the_claim_once_it_has_written(self):
        self.disk = self.data_disk()
        system = self.system_disk()
        self.disguise(system)
        self.guest = self.boot(system, self.disk)
        self.run_calls(self.second("GUEST.DAT"))
        self.calls_succeed(self.CREATE, self.WRITE, self.CLOSE)
        self.guest.command(".")
        with self.mount(self.disk, "wait=0") as host, self.assert_errno(errno.EBUSY):
            (host / "HOST.DAT").write_bytes(HOST)


@needs_corpus
class LsdosSharing(Sharing, Lsdos):
    OPEN_TO_READ = (Lsdos.WILL_NOT_CLOSE, Lsdos.OPEN)
    WRITE_PROTECTED = "=0F"

    def disguise(self, disk):
        """OR A becomes AND A in the routine that tells files from devices."""
        self.patch(disk, "dd7e00b7fa", "dd7e00a7fa")

    def open_and_write(self, environment):
        self.start({"OLD.DAT": OLD}, environment)
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(self.OPEN, self.WRITE)

    def test_open_file_is_pinned_until_closed(self):
        self.open_and_write(None)
        old = self.host / "OLD.DAT"
        for change in (old.unlink, lambda: old.write_bytes(HOST),
                       lambda: old.rename(self.host / "NEW.DAT")):
            with self.assert_errno(errno.EBUSY):
                change()
        self.calls_succeed(self.CLOSE)
        self.assertEqual(old.read_bytes()[:self.RECORD], b"G" * self.RECORD)
        old.unlink()

    def test_unprotected_close_lands_on_the_hosts_new_file(self):
        self.open_and_write(UNPROTECTED)
        (self.host / "OLD.DAT").unlink()
        (self.host / "NEW.DAT").write_bytes(HOST)
        self.calls_succeed(self.WRITE, self.CLOSE)
        self.assertIn(b"G" * self.RECORD, (self.host / "NEW.DAT").read_bytes())

    def test_host_adds_files_while_the_guest_is_writing_another(self):
        self.start({})
        self.run_calls(self.second("GUEST.DAT"))
        self.calls_succeed(self.CREATE)
        for number in range(3):
            self.calls_succeed(*[self.WRITE] * 7)
            (self.host / f"HOST{number}.DAT").write_bytes(HOST)
        self.calls_succeed(self.CLOSE)
        self.assertEqual(self.get_files(self.disk), {f"HOST{n}.DAT": HOST for n in range(3)} |
                         {"GUEST.DAT": b"G" * 21 * self.RECORD})
        self.assert_sound(self.disk)

    def test_removed_file_is_not_left_pinned(self):
        self.start({"OLD.DAT": OLD})
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(self.OPEN, self.REMOVE)
        self.assertEqual(self.get_files(self.disk), {})
        (self.host / "OLD.DAT").write_bytes(HOST)

    def rewrite_record_across_host_writes(self, environment):
        """With this many files, one shares the guest's directory sector."""
        files = {f"F{number}.DAT": b"H" for number in range(40)}
        self.start({"OLD.DAT": OLD}, environment)
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(self.OPEN, self.READ_RECORD)
        self.put_files(self.disk, files)
        self.calls_succeed(self.WRITE_RECORD)
        self.guest.command(".")
        self.assertRegex(self.guest.command("DIR OLD:1"), r"OLD/DAT .* 77 ")
        return set(files) - set(self.get_files(self.disk))

    def test_record_written_back_keeps_the_hosts_neighbours(self):
        self.assertEqual(self.rewrite_record_across_host_writes(None), set())
        self.assert_sound(self.disk)

    def test_unprotected_record_written_back_loses_them(self):
        self.assertNotEqual(self.rewrite_record_across_host_writes(UNPROTECTED), set())

    def test_record_that_the_host_changed_too_is_not_written_back(self):
        self.start({"OLD.DAT": OLD})
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(*self.OPEN_TO_READ, self.READ_RECORD)
        (self.host / "OLD.DAT").write_bytes(HOST * 2)
        self.assertNotEqual(self.call(self.WRITE_RECORD)[0], 0)
        self.assertEqual(self.get_files(self.disk), {"OLD.DAT": HOST * 2})

    def test_format_fails_if_the_host_wrote_while_it_asked(self):
        self.start({})
        self.guest.command('FORMAT :1 (NAME="FRESH",Q=N)', r"sure.*\? $")
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.assertNotIn("Formatting complete", self.guest.command("Y"))
        self.assertEqual(self.get_files(self.disk), {"HOST.DAT": HOST})

    def print_to_file_that_the_host_replaced(self, environment):
        self.start({}, environment)
        self.guest.command("ROUTE *PR TO PRINT/TXT:1")
        self.guest.command("DIR :0 (P)")
        (self.host / "PRINT.TXT").unlink()
        (self.host / "NEW.DAT").write_bytes(HOST)
        self.guest.command("DIR :0 (P)")
        self.guest.command("RESET *PR")
        return (self.host / "NEW.DAT").read_bytes()

    def test_routed_file_goes_stale_between_commands(self):
        self.assertEqual(self.print_to_file_that_the_host_replaced(None), HOST)
        self.assert_sound(self.disk)

    def test_unprotected_routed_file_overwrites_the_hosts(self):
        self.assertNotEqual(self.print_to_file_that_the_host_replaced(UNPROTECTED), HOST)


@needs_corpus
class Mos80Sharing(Sharing, Mos80):
    OPEN_TO_READ = (Mos80.OPEN,)
    WRITE_PROTECTED = "write protected"
    FIRST_SECTOR = {f"FILL{number}.DAT": OLD for number in range(4)}

    def disguise(self, disk):
        self.patch(disk, b"SYS     DIR".hex(), b"SYS     DIS".hex())

    def log_in(self, files, environment):
        self.start(files, environment)
        self.run_calls(self.second("GUEST.DAT"))
        self.assertEqual(self.call(self.OPEN)[0], 0xFF)

    def write_after_host(self, files, environment):
        self.log_in(files, environment)
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.calls_succeed(self.CREATE, self.WRITE, self.CLOSE)
        self.assertEqual((self.host / "GUEST.DAT").read_bytes(), b"G" * self.RECORD)
        return (self.host / "HOST.DAT").read_bytes()

    def test_host_file_in_a_far_slot_is_not_cross_linked(self):
        self.assertEqual(self.write_after_host(self.FIRST_SECTOR, None), HOST)
        self.assert_sound(self.disk)

    def test_unprotected_host_file_in_a_far_slot_is_cross_linked(self):
        self.assertNotEqual(self.write_after_host(self.FIRST_SECTOR, UNPROTECTED), HOST)
        self.run_program("fsck.vintagefs", "-n", self.disk, status=4)

    def test_host_file_in_the_first_sector_does_not_lock_the_drive(self):
        self.assertEqual(self.write_after_host({}, None), HOST)

    def test_unprotected_host_file_in_the_first_sector_locks_the_drive(self):
        self.log_in({}, UNPROTECTED)
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.guest.command(self.key(self.CREATE), "Disk error 89")

    def leave_file_open(self, environment):
        self.log_in(self.FIRST_SECTOR, environment)
        self.calls_succeed(self.CREATE, self.WRITE)

    def test_unclosed_file_keeps_host_writers_out_but_not_readers(self):
        self.leave_file_open(None)
        with self.assert_errno(errno.EBUSY):
            (self.host / "HOST.DAT").write_bytes(HOST)
        self.assertEqual((self.host / "FILL0.DAT").read_bytes(), OLD)
        self.calls_succeed(self.WRITE, self.CLOSE)
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.assertEqual((self.host / "GUEST.DAT").read_bytes(), b"G" * 2 * self.RECORD)
        self.assert_sound(self.disk)

    def test_unclosed_file_that_the_guest_removes_keeps_nobody_out(self):
        self.leave_file_open(None)
        self.calls_succeed(self.REMOVE)
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.assertNotEqual(self.call(self.WRITE)[0], 0)
        self.assertEqual((self.host / "HOST.DAT").read_bytes(), HOST)

    def test_unprotected_unclosed_file_shares_the_hosts_cluster(self):
        self.leave_file_open(UNPROTECTED)
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.calls_succeed(self.WRITE, self.CLOSE)
        self.assertIn(b"G", (self.host / "HOST.DAT").read_bytes())

    def test_refresh_lifts_a_lock_that_the_system_set_itself(self):
        self.disk = self.data_disk()
        system = self.system_disk()
        self.put_files(system, {"SURPRISE.COM": SURPRISE})
        self.guest = self.boot(system, self.disk)
        self.guest.command("SURPRISE B:NONE")
        self.put_files(self.disk, {"HOST.DAT": HOST})
        self.run_calls("B:GUEST.DAT")
        self.calls_succeed(self.CREATE, self.WRITE, self.CLOSE)
        self.assertEqual(self.get_files(self.disk),
                         {"HOST.DAT": HOST, "GUEST.DAT": b"G" * self.RECORD})

    def test_refresh_keeps_the_current_drive_and_a_programs_lock(self):
        self.start({})
        self.guest.command("B:")
        self.guest.command("A:CALLS GUEST.DAT", ">$")
        self.call(self.OPEN)
        self.call(self.LOCK)
        (self.host / "GUEST.DAT").write_bytes(HOST)
        self.calls_succeed(self.OPEN)
        self.guest.command(self.key(self.REMOVE), "write protected")


class OlderMos80Sharing(Mos80Sharing):
    """The same on version 02.34, with BASIC from the other disk."""

    def system_disk(self, name=None):
        basic = self.get_files(self.real_disk(self.DISK))["BASIC.COM"]
        disk = super().system_disk(name, "mos80/mos80-234-wordstar-vt52.dsk")
        self.put_files(disk, {"BASIC.COM": basic})
        return disk
