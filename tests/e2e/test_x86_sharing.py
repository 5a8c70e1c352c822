"""The real 8086 systems, unmodified, on a disk that the host changes under them.

A scenario that can corrupt a disk runs twice: protected, and with the protection switched off,
where the corruption must appear. Each starts with a guest write, because 86-DOS rereads its FAT
until it has written once.
"""
import dataclasses
import os

import x86_guests
from emulator import UNPROTECTED
from harness import needs_corpus, patiently, random_bytes
from x86_guests import CALL_5, RECORD, SystemCase, rebuilt, results_in

HOST_DATA = random_bytes(32 * RECORD, 1)
OTHER_DATA = random_bytes(32 * RECORD, 2)
FIRST_WRITE = ("create FIRST", "write FIRST f", "close FIRST")
FAILED, END_OF_FILE = 0xFF, 1
ENTRY, UNUSED = 32, b"\xe5"


def writes(name, count=24):
    """Enough records to need a new block on any of the disks."""
    return [f"write {name} g"] * count


class Sharing:
    """What holds on every system."""
    second_letter = "B"
    close_can_fail = read_has_an_error_code = True

    def start(self, *steps, files=None, more_disks=(), environment=None):
        """Runs a program up to its first pause."""
        self.put_files(self.image, self.system.program(*FIRST_WRITE, *steps) | (files or {}))
        guest = self.boot(*more_disks, environment=environment)
        self.assertNotIn(FAILED, results_in(guest.command("RUN", "paused")))
        return guest

    def resume(self, guest):
        """Lets the program finish, and gives the results of its calls."""
        results = results_in(guest.command("", "done"))
        guest.expect()
        return results

    def refused(self, name, image=None):
        """The message if the host cannot write that file now. Otherwise it is written."""
        (self.folder / name).write_bytes(HOST_DATA)
        done = self.run_program("vintage-disk", "put", "--wait", "0", image or self.image, name,
                                status=None)
        return done.stderr if done.returncode else ""

    def intact(self, expected, image=None):
        image = image or self.image
        if self.damage(image):
            return False
        files = self.get_files(image)
        return all(files.get(name) == content for name, content in expected.items())

    def harm_without_protection(self, scenario, expected, image=None):
        guest = scenario(UNPROTECTED)
        guest.send("")
        guest.finish()
        self.assertFalse(self.intact(expected, image))

    # ---- The host adds a file while the guest has one open ----

    def open_then_host_adds(self, environment=None):
        guest = self.start("create GUEST", "pause", *writes("GUEST"), "close GUEST",
                           environment=environment)
        self.assertEqual(self.refused("HOST"), "")
        return guest

    def test_a_file_opened_before_a_host_save_gets_free_blocks(self):
        self.assertNotIn(FAILED, self.resume(self.open_then_host_adds()))
        self.assertTrue(self.intact({"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD}))

    def test_unprotected_a_file_opened_before_a_host_save_is_harmed(self):
        self.harm_without_protection(self.open_then_host_adds,
                                     {"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD})

    # ---- The guest holds blocks that the disk does not show ----

    def unclosed(self, environment=None):
        return self.start("create GUEST", *writes("GUEST"), "pause", "close GUEST", "pause",
                          environment=environment)

    def test_the_host_waits_for_an_unclosed_file(self):
        guest = self.unclosed()
        self.assertIn("vintage-emu", self.refused("HOST"))
        done = self.run_program("vintage-disk", "get", self.image, "got", status=1)
        self.assertIn("is still writing GUEST", done.stderr)
        self.assertFalse((self.folder / "got/GUEST").exists())
        self.assertEqual((self.folder / "got/FIRST").read_bytes(), b"f" * RECORD)
        guest.command("", "paused")
        self.put_files(self.image, {"HOST": HOST_DATA})
        self.resume(guest)
        self.assertTrue(self.intact({"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD}))

    def test_unprotected_an_unclosed_file_is_harmed(self):
        def scenario(environment):
            guest = self.unclosed(environment)
            self.assertEqual(self.refused("HOST"), "")
            return guest
        self.harm_without_protection(scenario, {"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD})

    def check_claim_ends(self, guest):
        self.put_files(self.image, {"HOST": HOST_DATA} |
                       self.system.program("create LAST", *writes("LAST"), "close LAST"))
        guest.command("RUN")
        files = self.get_files(self.image)
        self.assertEqual((files["HOST"], files["LAST"]), (HOST_DATA, b"g" * 24 * RECORD))
        self.assertEqual(guest.errors(), "")

    def test_a_program_that_ends_without_closing_blocks_nobody(self):
        guest = self.start("create GUEST", *writes("GUEST", 21), "pause")
        self.resume(guest)
        self.check_claim_ends(guest)

    def test_a_program_ended_by_control_c_blocks_nobody(self):
        guest = self.start("create GUEST", *writes("GUEST", 21), "pause")
        guest.type("\x03")
        guest.expect()
        self.check_claim_ends(guest)

    def test_a_file_deleted_unclosed_blocks_nobody(self):
        guest = self.start("create TEMP", *writes("TEMP", 21), "delete TEMP", "pause",
                           "create GUEST", *writes("GUEST"), "close GUEST")
        self.put_files(self.image, {"HOST": HOST_DATA})
        self.resume(guest)
        files = self.get_files(self.image)
        self.assertEqual((files["HOST"], files["GUEST"]), (HOST_DATA, b"g" * 24 * RECORD))

    # ---- Control blocks ----

    def replaced_under_a_block(self, environment=None):
        guest = self.start("open OLD", "read OLD", "pause", "read OLD", "write OLD g", "close OLD",
                           files={"OLD": OTHER_DATA}, environment=environment)
        self.put_files(self.image, {"OLD": b""})
        self.put_files(self.image, {"HOST": HOST_DATA})
        return guest

    def test_a_stale_control_block_fails(self):
        guest = self.replaced_under_a_block()
        self.assertEqual([bool(result) for result in self.resume(guest)],
                         [True, True, self.close_can_fail])
        self.assertIn("OLD changed", guest.errors())
        self.assertTrue(self.intact({"OLD": b"", "HOST": HOST_DATA}))

    def test_a_failed_read_is_a_disk_error_and_its_short_data_is_not_saved(self):
        guest = self.start("open OLD", "read OLD", "pause", "create COPY", "read OLD",
                           "write COPY g", "close COPY", "delete OLD", "pause", "create NEW",
                           files={"OLD": OTHER_DATA})
        self.put_files(self.image, {"OLD": HOST_DATA})
        output = guest.command("", "paused")
        self.assertIn("\nDisk error: OLD changed while it was open\n", output)
        self.assertNotEqual(results_in(output)[1], 0)
        if self.read_has_an_error_code:
            self.assertNotEqual(results_in(output)[1], END_OF_FILE)
        self.assertTrue(self.intact({"OLD": HOST_DATA, "COPY": b""}))
        self.assertNotIn(FAILED, self.resume(guest))

    def test_unprotected_a_stale_control_block_does_harm(self):
        self.harm_without_protection(self.replaced_under_a_block, {"OLD": b"", "HOST": HOST_DATA})

    def test_an_unchanged_file_stays_open_across_a_host_save(self):
        guest = self.start("open OLD", "read OLD", "pause", "read OLD", "peek", "write OLD g",
                           "close OLD", files={"OLD": OTHER_DATA})
        self.put_files(self.image, {"HOST": HOST_DATA})
        self.assertEqual(self.resume(guest)[:3], [0, OTHER_DATA[RECORD], 0])
        changed = OTHER_DATA[:2 * RECORD] + b"g" * RECORD + OTHER_DATA[3 * RECORD:]
        self.assertTrue(self.intact({"OLD": changed, "HOST": HOST_DATA}))

    def test_a_file_that_is_being_read_is_pinned(self):
        guest = self.start("open OLD", "read OLD", "await GO", files={"OLD": OTHER_DATA})
        self.assertIn("OLD", self.refused("OLD"))
        self.put_files(self.image, {"GO": b""})
        guest.expect()
        self.assertEqual(self.refused("OLD"), "")

    def test_a_program_with_a_work_file_keeps_the_pin_of_what_it_reads(self):
        guest = self.start("open OLD", "read OLD", "create WORK", "pause", "close WORK", "pause",
                           files={"OLD": OTHER_DATA})
        self.assertIn("OLD", self.refused("OLD"))
        self.assertEqual(self.refused("HOST"), "")
        guest.command("", "paused")
        self.put_files(self.image, {"OLD": HOST_DATA})

    # ---- What the guest sees ----

    def test_a_running_program_sees_a_file_rewritten_in_place(self):
        guest = self.start("open OLD", "read OLD", "close OLD", "pause", "open OLD", "read OLD",
                           "peek", files={"OLD": OTHER_DATA})
        self.put_files(self.image, {"OLD": HOST_DATA})
        self.assertEqual(self.resume(guest)[1:], [0, HOST_DATA[RECORD]])

    def test_the_next_command_sees_each_host_save(self):
        guest = self.start("pause")
        self.resume(guest)
        for word in ("first", "again"):
            self.put_files(self.image, {"NOTE.TXT": f"{word}\r\n\x1a".encode()})
            self.assertIn(word, guest.command("TYPE NOTE.TXT"))

    def test_a_search_goes_on_across_a_host_save(self):
        files = {f"S{number}": b"" for number in range(9)}
        guest = self.start("find S?", "pause", *["next S?"] * 9, "create GUEST", *writes("GUEST"),
                           "close GUEST", files=files)
        self.put_files(self.image, {"HOST": HOST_DATA, "S8": OTHER_DATA})
        self.assertEqual([result == FAILED for result in self.resume(guest)[:9]],
                         [False] * 8 + [True])
        self.assertTrue(self.intact({"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD}))

    def test_each_drive_has_a_claim_of_its_own(self):
        second = self.mkfs(self.system.format, "second.imd")
        name = f"{self.second_letter}:GUEST"
        guest = self.start(f"create {name}", *writes(name, 21), "pause", "create LAST",
                           *writes("LAST"), "close LAST", *writes(name, 3), f"close {name}",
                           more_disks=[second])
        self.assertIn("vintage-emu", self.refused("HOST", second))
        self.assertEqual(self.refused("HOST"), "")
        self.resume(guest)
        self.assertTrue(self.intact({"GUEST": b"g" * 24 * RECORD}, second))
        self.assertTrue(self.intact({"HOST": HOST_DATA, "LAST": b"g" * 24 * RECORD}))


class IdleCache(Sharing):
    """For systems that keep their map between commands."""

    def host_adds_between_files(self, environment=None):
        guest = self.start("pause", "create GUEST", *writes("GUEST"), "close GUEST",
                           environment=environment)
        self.assertEqual(self.refused("HOST"), "")
        return guest

    def test_a_file_made_after_a_host_save_gets_free_blocks(self):
        self.resume(self.host_adds_between_files())
        self.assertTrue(self.intact({"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD}))

    def test_unprotected_a_file_made_after_a_host_save_is_harmed(self):
        self.harm_without_protection(self.host_adds_between_files,
                                     {"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD})


class FarSlot(IdleCache):
    """CP/M's checksums cover the directory only as far as its highest entry in use."""

    def host_takes_a_far_slot(self, environment=None):
        guest = self.start("create B:NEAR", "close B:NEAR", "pause", "create B:GUEST",
                           *writes("B:GUEST"), "close B:GUEST", more_disks=[self.second],
                           environment=environment)
        self.put_files(self.second, {"HOST": HOST_DATA})
        with self.second.open("r+b") as image:
            entry = image.read().index(b"\0HOST       ")
            image.seek(entry)
            moved = image.read(ENTRY)
            image.seek(entry)
            image.write(UNUSED * ENTRY * 13 + moved)
        return guest

    def setUp(self):
        super().setUp()
        self.second = self.mkfs(self.system.format, "second.img")

    def test_a_host_file_in_a_far_slot_keeps_its_blocks(self):
        self.resume(self.host_takes_a_far_slot())
        self.assertTrue(self.intact({"HOST": HOST_DATA, "GUEST": b"g" * 24 * RECORD}, self.second))

    def test_unprotected_a_host_file_in_a_far_slot_is_harmed(self):
        self.harm_without_protection(self.host_takes_a_far_slot, {"HOST": HOST_DATA}, self.second)


@needs_corpus
class Dos011(Sharing, SystemCase):
    system = x86_guests.DOS_011


@needs_corpus
class Dos034ByCall5(Sharing, SystemCase):
    system = dataclasses.replace(x86_guests.DOS_034, gate=CALL_5)


@needs_corpus
class Dos100(IdleCache, SystemCase):
    system = x86_guests.DOS_100


@needs_corpus
class Dos110(IdleCache, SystemCase):
    system = x86_guests.DOS_110

    def test_a_file_opened_by_a_wildcard_holds_the_disk(self):
        guest = self.start("open O?D", "pause", files={"OLD": OTHER_DATA})
        self.assertIn("vintage-emu", self.refused("OLD"))
        self.resume(guest)
        self.assertEqual(self.refused("OLD"), "")

    def test_the_console_is_no_file(self):
        guest = self.start("create CON", "write CON c", "pause")
        self.assertEqual(self.refused("HOST"), "")
        self.resume(guest)


@needs_corpus
class Dos110OnTarbell(IdleCache, SystemCase):
    """The disk ships the source of its I/O system, and its own ASM builds that for the board."""
    system = x86_guests.DOS_110
    second_letter = "C"  # B is the back of the first drive

    def system_disk(self):
        image = self.folder / "tarbell.img"
        self.run_program("vintage-disk", "convert", super().system_disk(), image)
        files = self.get_files(image)
        boot = rebuilt(files["BOOT.ASM"], CROMEMCOLARGE=0, TARBELLDOUBLE=1)
        system = rebuilt(files["DOSIO.ASM"], CROMEMCO=0, COMBCRO=0, TARBELL=1, DOUB2SIDE=1)
        self.put_files(image, {"BOOT.ASM": boot, "DOSIO.ASM": system})
        self.emulate(image, script="ASM BOOT.AAZ\nHEX2BIN BOOT\nASM DOSIO.AAZ\nHEX2BIN DOSIO\n")
        files = self.get_files(image)
        with image.open("r+b") as file:
            file.write(files["BOOT.COM"][:RECORD].ljust(RECORD) + files["DOSIO.COM"])
        return image


@needs_corpus
class MsDos125(IdleCache, SystemCase):
    system = x86_guests.MSDOS_125


@needs_corpus
class PcDos110(Sharing, SystemCase):
    system = x86_guests.PCDOS_110


@needs_corpus
class Cpm86(FarSlot, SystemCase):
    system = x86_guests.CPM86


@needs_corpus
class DosPlus(FarSlot, SystemCase):
    system = x86_guests.DOS_PLUS

    def test_a_chain_loads_what_the_host_has_just_saved(self):
        guest = self.start("pause", "chain NEXT")
        self.put_files(self.image, self.system.program("open FIRST", "read FIRST", "peek",
                                                       name="NEXT"))
        self.assertEqual(self.resume(guest)[1:], [0, ord("f")])

    def test_an_open_that_stamps_the_file_waits_for_the_host(self):
        with self.mount(self.image) as folder:
            os.setxattr(folder, "user.vintagefs.label_flags", b"61")
            guest = self.start("pause", "open OLD", "read OLD", files={"OLD": OTHER_DATA})
            with (folder / "HOST").open("wb") as file:
                file.write(HOST_DATA)
                guest.send("")
                guest.expect_error("waiting for")
            self.assertEqual(results_in(guest.expect("done"))[1:], [0])
        self.assertTrue(self.intact({"HOST": HOST_DATA}))

    def start_in_background(self, *steps):
        self.put_files(self.image, self.system.program("detach", *steps, "create OVER",
                                                       "close OVER", name="BACK"))
        guest = self.boot()
        guest.command("BACK")
        return guest

    def await_background(self, meanwhile=lambda: None):
        for _ in patiently("the background program's last file"):
            if "OVER" in self.run_program("vintage-disk", "list", self.image).stdout:
                return
            meanwhile()

    def test_a_background_program_shares_the_clock_and_the_disk(self):
        guest = self.start_in_background("create GUEST", "delay", *writes("GUEST"), "close GUEST")
        self.await_background(lambda: guest.command("DIR"))
        self.put_files(self.image, {"OVER": b""})  # waits for its close
        self.assertTrue(self.intact({"GUEST": b"g" * 24 * RECORD}))

    def test_a_background_program_blocks_nobody_once_it_has_ended(self):
        guest = self.start_in_background("delay", "create LEFT", *writes("LEFT"))
        self.await_background()
        self.put_files(self.image, {"HOST": HOST_DATA, "LEFT": OTHER_DATA})
        guest.command("COPY HOST SAME")
        self.assertTrue(self.intact({"HOST": HOST_DATA, "SAME": HOST_DATA, "LEFT": OTHER_DATA}))

    def test_the_end_of_a_background_program_leaves_the_foregrounds_claim(self):
        self.put_files(self.image, self.system.program(
            "create GUEST", *writes("GUEST"), "create GO", "close GO", "pause", "close GUEST"))
        guest = self.start_in_background("await GO")
        guest.command("RUN", "paused")
        self.await_background()
        self.run_program("vintage-disk", "get", self.image, "got", "GUEST", status=1)
        self.assertIn("vintage-emu", self.refused("HOST"))
        self.resume(guest)
        self.put_files(self.image, {"HOST": HOST_DATA})
        self.assertTrue(self.intact({"GUEST": b"g" * 24 * RECORD, "HOST": HOST_DATA}))


@needs_corpus
class DosProgramOnDosPlus(IdleCache, SystemCase):
    system = dataclasses.replace(x86_guests.DOS_PLUS, gate=x86_guests.INT_21)
    close_can_fail = read_has_an_error_code = False  # its DOS emulator passes neither on
