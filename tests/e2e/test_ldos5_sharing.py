"""The real LDOS 5 on a disk that the host changes: the tests of LS-DOS, and those of its own."""
import errno

import ldos5_guests
import test_z80_sharing as lsdos
from emulator import UNPROTECTED
from harness import needs_corpus
from ldos5_guests import program
from test_z80_sharing import HOST, OLD

# Saves SAVE/TXT:1 for ever, by bytes, with another letter each time.
SAVER = program("""
again:  ld hl,name
        ld de,0x5300
        ld bc,11
        ldir
        ld de,0x5300
        ld hl,0x5400
        call 0x4420             ; @INIT
        ld a,(letter)
        xor 3
        ld (letter),a
        ld bc,9000
more:   ld a,(letter)
        call 0x1B               ; @PUT
        dec bc
        ld a,b
        or c
        jr nz,more
        call 0x4428             ; @CLOSE
        jr again
letter: db b'A'
name:   text b"SAVE/TXT:1\\r"
""")

# As RENAME does, but it stops for a key before it changes OLD to NEW.
LATE = program("""
        ld de,0x5300
        call 0x441C             ; @FSPEC
        ld hl,0x5400
        call 0x4424             ; @OPEN
        ld a,b'>'
        call 0x33
        call 0x49
        ld hl,(0x5306)
        ld c,l
        ld b,h
        push bc
        call 0x4B10             ; @DIRRD
        ld de,5
        add hl,de
        ex de,hl
        ld hl,name
        ld bc,3
        ldir
        pop bc
        call 0x4B1F             ; @DIRWR
        call nz,0x4409          ; @ERROR
        jp EXIT
name:   text b"NEW"
""")


class Ldos5Sharing:
    def disguise(self, disk):
        """@CKDRV's entry, which these tests do not need, makes another request."""
        self.patch(disk, "3ec4ef", "3e02ef")

    def save_for_ever(self, environment):
        self.start({"SAVER.CMD": SAVER}, environment)
        self.guest.send("SAVER")

    def is_whole_save(self, content):
        return content in (b"A" * 9000, b"B" * 9000)

    def test_file_opened_by_a_create_is_pinned_before_it_is_written(self):
        self.start({"OLD.DAT": OLD})
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(self.CREATE)
        with self.assert_errno(errno.EBUSY):
            (self.host / "OLD.DAT").write_bytes(HOST)

    def close_after_host_replaced(self, environment):
        self.start({"OLD.DAT": b"short"}, environment)
        self.run_calls(self.second("OLD.DAT"))
        self.calls_succeed(self.OPEN)
        (self.host / "OLD.DAT").write_bytes(HOST)
        self.call(self.CLOSE)
        return self.get_files(self.disk)["OLD.DAT"]

    def test_close_leaves_a_file_that_the_host_replaced(self):
        self.assertEqual(self.close_after_host_replaced(None), HOST)

    def test_unprotected_close_cuts_it_to_the_old_length(self):
        self.assertEqual(self.close_after_host_replaced(UNPROTECTED), HOST[:5])

    def purge_after_host_replaced(self, environment):
        self.start({"OLD.DAT": OLD}, environment)
        self.guest.command("PURGE :1", r"OLD/DAT.*\? +$")
        (self.host / "OLD.DAT").unlink()
        (self.host / "NEW.DAT").write_bytes(HOST)
        self.guest.command("Y")
        return self.get_files(self.disk)

    def test_purge_spares_the_file_that_took_the_slot(self):
        self.assertEqual(self.purge_after_host_replaced(None), {"NEW.DAT": HOST})

    def test_unprotected_purge_removes_it(self):
        self.assertEqual(self.purge_after_host_replaced(UNPROTECTED), {})

    def test_purge_removes_a_file_that_the_host_replaced_after_a_listing(self):
        self.start({"OLD.TXT": b"old\r"})
        self.guest.command("LIST OLD")
        (self.host / "OLD.TXT").write_bytes(HOST)
        self.guest.command("PURGE :1 (Q=N)")
        self.assertEqual(self.get_files(self.disk), {})

    def test_rename_to_a_name_that_the_host_has_just_taken_fails(self):
        self.start({"OLD.DAT": OLD, "LATE.CMD": LATE})
        self.guest.command("LATE OLD/DAT", ">$")
        (self.host / "NEW.DAT").write_bytes(HOST)
        self.guest.type(" ")
        self.assertIn("write error", self.guest.expect())
        self.assertEqual(self.get_files(self.disk),
                         {"OLD.DAT": OLD, "NEW.DAT": HOST, "LATE.CMD": LATE})

    def test_rename_after_host_writes(self):
        self.start({"OLD.DAT": OLD})
        self.guest.command("DIR :1")
        (self.host / "HOST.DAT").write_bytes(HOST)
        self.guest.command("RENAME OLD/DAT:1 NEW/DAT")
        self.assertEqual(self.get_files(self.disk), {"NEW.DAT": OLD, "HOST.DAT": HOST})
        self.assert_sound(self.disk)


def sharing_tests(model):
    """LDOS 5 has no BASIC without a ROM, so the tests that need one are left out."""
    bases = (Ldos5Sharing, model, lsdos.LsdosSharing)
    return needs_corpus(type(f"{model.__name__}Sharing", bases, {"__module__": __name__} | {
        name: None for name in dir(lsdos.LsdosSharing) if "_basic" in name}))


Model1Sharing = sharing_tests(ldos5_guests.Model1)
Model3Sharing = sharing_tests(ldos5_guests.Model3)
