"""The state folder as a user meets it: after a move, from 0.1.0, and in vintage-disk info."""
import os
import shutil
import tempfile
from pathlib import Path

from harness import Case

# A record that 0.1.0 wrote for A.TXT on an M/OS-80 disk: 6 bytes, and an mtime of 500000000.
RELEASED_LEDGER = bytes.fromhex(
    "5646534c45444731412e5458540000000000000000000000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000007138cb053551bcd100000000"
    "000000800065cd1d000000000000000006000000a48100007138cb053551bcd100000000000000802c6c"
    "276b000000002f21760f06000000a48100000065cd1d000000002c6c276b00000000ba692b4dbff36d0f")


def hash_bytes(data):
    """As in fslib/base/hash.c, with the seed 0."""
    def mix(state, word):
        state = (state ^ word) * 0x9E3779B97F4A7C15 % 2**64
        return state ^ state >> 32

    words = [int.from_bytes(data[at:at + 8], "little") for at in range(0, len(data) + 1, 8)]
    striped = len(data) // 32 * 4
    state = mix(mix(1, 0), len(data))
    lanes = [(state + lane) % 2**64 for lane in range(4 if striped else 0)]
    for index, word in enumerate(words[:striped]):
        lanes[index % 4] = mix(lanes[index % 4], word)
    for word in (*lanes, *words[striped:], 0):
        state = mix(state, word)
    return state


class State(Case):
    def host_files(self, image):
        facts = self.info(image)
        return {file["name"]: (file["kind"], Path(file["path"]).read_bytes())
                for file in facts["host_files"]}

    def test_a_state_folder_of_the_first_release_opens_and_then_follows_its_image(self):
        image = self.mkfs("mos80")
        self.put_files(image, {"A.TXT": b"exact\n"})
        shutil.rmtree(self.folder / "state", ignore_errors=True)
        old = self.folder / f"state/vintagefs/disk.img-{hash_bytes(bytes(image)):016x}"
        (old / "scratch").mkdir(parents=True)
        (old / "ledger").write_bytes(RELEASED_LEDGER)
        (old / "scratch/A.TXT~").write_bytes(b"draft")
        (old / "unsaved-3:B.TXT").write_bytes(b"unsaved")
        for _ in range(2):
            self.assertEqual(self.host_files(image), {"A.TXT~": ("scratch", b"draft"),
                                                      "3/B.TXT": ("unsaved", b"unsaved")})
            with self.mount(image) as disk:
                status = (disk / "A.TXT").stat()
                self.assertEqual((status.st_size, status.st_mtime), (6, 500000000))
                self.assertEqual((disk / "A.TXT~").read_bytes(), b"draft")
            image = image.rename(f"{image}.renamed")

    def test_scratch_files_follow_a_mounted_image_to_another_filesystem(self):
        image = self.mkfs("cpm86")
        with tempfile.TemporaryDirectory(dir="/dev/shm") as memory:
            with self.mount(image) as disk:
                (disk / "3").mkdir()
                (disk / "3/B.TXT~").write_bytes(b"draft")
                with (disk / "A.TXT").open("wb") as file:
                    os.fsync(file.fileno())
                self.run_program("cp", "-p", image, "copy.img")
                self.run_program("mv", image, memory)
            moved = Path(memory, image.name)
            text = self.run_program("vintage-disk", "info", moved).stdout
            self.assertRegex(text, r"host only: +3/B.TXT~ \(scratch, 5 bytes\) is /.*/3/B.TXT~\n")
            self.assertEqual(self.host_files(self.folder / "copy.img"), {})
            with self.mount(moved) as disk:
                self.assertEqual((disk / "3/B.TXT~").read_bytes(), b"draft")

    def test_looking_makes_no_state(self):
        self.assertEqual(self.host_files(self.mkfs("ldos")), {})
        self.assertFalse((self.folder / "state").exists())
