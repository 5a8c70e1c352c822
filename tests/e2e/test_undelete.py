"""Erased files are listed truthfully, copied out and brought back."""
import json
import random

from harness import FAMILIES, Case, files_in, needs_corpus, random_bytes

# What each real system types to erase a file.
REAL_SYSTEMS = {
    "ldos/lsdos631-m4-work.jv3": "REMOVE {}/{}",
    "ldos/ldos531-m3.jv3": "KILL {}/{}",
    "mos80/mos80-301-tlake.dsk": "ERA {}.{}",
    "mos80/mos80-234-wordstar-vt52.dsk": "ERA {}.{}",
    "cpm/compupro-dosplus12.imd": "ERA {}.{}",
    "cpm/ibm320-eagle-cpm86-11b-disk1.img": "ERA {}.{}",
    "dos86/86dos-0.34.imd": "ERASE {}.{}",
    "dos86/86dos-1.00.imd": "ERASE {}.{}",
    "dos86/scp-msdos-1.25-msblank.imd": "DEL {}.{}",
    "dos86/pcdos-1.10-160k.img": "DEL {}.{}",
}


class UndeleteTest(Case):
    def disk(self, *arguments, status=0):
        return self.run_program("vintage-disk", *arguments, status=status)

    def erased(self, image):
        listing = json.loads(self.disk("undelete", "--json", image).stdout)
        return {row["name"]: row for row in listing}

    def copy_out(self, image, *names, status=0):
        folder = self.folder / f"out{len(list(self.folder.iterdir()))}"
        done = self.disk("get", "--erased", image, folder, *names, status=status)
        return files_in(folder), done.stderr

    @needs_corpus
    def test_what_a_real_system_erased_comes_back(self):
        for disk, erase in REAL_SYSTEMS.items():
            with self.subTest(disk):
                image = self.real_disk(disk)
                before = self.get_files(image)
                name = max((n for n in before if n[-4:] in (".COM", ".CMD", ".OVR", ".HLP") and
                            n != "COMMAND.COM"), key=lambda n: len(before[n]))
                self.disk("attrib", image, name, "read_only=0")
                if "ldos" in disk:
                    self.disk("attrib", image, name, "owner_password=", "protection=0")
                if "mos80" in disk:
                    self.disk("attrib", image, name, "permanent=0")
                self.run_program("vintage-emu", "--timeout", 60, image,
                                 stdin=erase.format(*name.split(".")) + "\n")
                self.assertNotIn(name, self.get_files(image))
                self.assertIn(name[1:], [listed[1:].split(".SLOT")[0]
                                         for listed in self.erased(image)])
                listed = next(row["name"] for row in self.erased(image).values()
                              if row["name"][1:].startswith(name[1:]) and
                              row["size"] == len(before[name]))
                chosen = name[0] + listed[1:]
                untouched = image.read_bytes()
                self.assertEqual(self.copy_out(image, chosen)[0], {chosen: before[name]})
                self.assertEqual(image.read_bytes(), untouched)
                flaws = self.run_program("fsck.vintagefs", image, status=None).returncode
                self.disk("undelete", image, chosen)
                self.assertEqual(self.get_files(image), before)
                self.run_program("fsck.vintagefs", image, status=flaws)

    def test_all_come_back_in_one_go(self):
        files = {"_SMALL.TXT": random_bytes(128), "_BIG.BIN": random_bytes(70016, 1), "_NONE": b""}
        for family in FAMILIES:
            with self.subTest(family):
                named = {name.replace("_", "A"): content for name, content in files.items()}
                image = self.mkfs(family, f"{family}.imd")
                self.put_files(image, named)
                self.disk("rm", image, "*")
                self.disk("undelete", image, "*")
                self.assertEqual(self.get_files(image), files if family == "86dos" else named)
                self.assertEqual(self.erased(image), {})
                self.run_program("fsck.vintagefs", image)

    def test_a_chain_is_called_a_guess(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"ONE": b"one cluster", "MANY": random_bytes(5000)})
        self.disk("rm", image, "*")
        states = {name: row["state"] for name, row in self.erased(image).items()}
        self.assertEqual(states, {"?NE": "free", "?ANY": "guess"})
        self.assertIn("only a guess", self.copy_out(image, "many")[1])
        self.assertIn("check it", self.disk("undelete", image, "many").stdout)

    def test_a_reused_file_is_not_restored_but_its_rest_is_copied_out(self):
        for family in FAMILIES:
            with self.subTest(family):
                image = self.mkfs(family, f"{family}.imd")
                content = random_bytes(12800)
                self.put_files(image, {"KEPT": b"k" * 128, "OLD": content})
                self.disk("rm", image, "OLD")
                self.put_files(image, {"KEPT": b"k" * 5120})
                (row,) = self.erased(image).values()
                self.assertEqual(row["state"], "reused")
                untouched = image.read_bytes()
                self.assertIn("get --erased", self.disk("undelete", image, "OLD", status=1).stderr)
                self.assertEqual(image.read_bytes(), untouched)
                files, said = self.copy_out(image, "OLD", status=1)
                self.assertIn("partly reused", said)
                lost = row["lost_bytes"]
                self.assertEqual(files, {"OLD": bytes(lost) + content[lost:]})

    def test_a_name_in_use_is_refused_until_another_is_given(self):
        image = self.mkfs("cpm86")
        self.put_files(image, {"A": b"first", "B": b"second"})
        self.disk("mv", "--force", image, "B", "A")
        self.assertIn("NAME=NEW", self.disk("undelete", image, "A", status=1).stderr)
        self.disk("undelete", "--user", 3, image, "A=OLD")
        self.assertEqual(self.get_files(image), {"A": b"second", "3/OLD": b"first"})

    def test_an_ldos_program_that_would_not_load_is_a_guess(self):
        program = b"\x01\x02\x00\x52" + b"\xc9" * 256 + b"\x02\x02\x00\x52"
        image = self.mkfs("ldos")
        self.put_files(image, {"GOOD.CMD": program, "BAD.CMD": program[:-4] + b"text",
                               "OTHER.TXT": b"text"})
        self.disk("rm", image, "*")
        self.assertEqual({name: row["state"] for name, row in self.erased(image).items()},
                         {"GOOD.CMD": "free", "BAD.CMD": "guess", "OTHER.TXT": "free"})

    @needs_corpus
    def test_programs_that_were_overwritten_long_ago_are_not_called_free(self):
        erased = self.erased(self.real_disk("ldos/lsdos631-m4-min.dmk"))
        self.assertEqual([erased[name]["state"] for name in ("TED.CMD", "BREF.CMD", "EHARD.DCT")],
                         ["guess", "guess", "free"])

    def test_namesakes_must_be_told_apart(self):
        image = self.mkfs("86dos")
        self.put_files(image, {"CAT": b"cat", "HAT": b"hat"})
        self.disk("rm", image, "?AT")
        self.assertIn("several", self.disk("undelete", image, "HAT", status=1).stderr)
        self.disk("undelete", image, "HAT.SLOT1")
        self.assertEqual(self.get_files(image), {"HAT": b"hat"})

    def test_restoring_never_harms_another_file(self):
        for family in FAMILIES:
            chance = random.Random(family)
            image = self.mkfs(family, f"{family}.imd")
            restored = 0
            for number in range(12):
                names = chance.sample(["AA", "BB", "CC", "DD", "EE", "FF"], 3)
                self.put_files(image, {name: random_bytes(128 * chance.randrange(1, 180), number)
                                       for name in names})
                self.disk("rm", image, *names[:2])
                if number % 3 == 2:
                    before = self.get_files(image)
                    self.disk("undelete", image, "*", status=None)
                    after = self.get_files(image)
                    self.assertLessEqual(before.items(), after.items(), family)
                    self.run_program("fsck.vintagefs", image)
                    for name in after.keys() - before.keys():
                        self.disk("rm", image, name)
                        restored += 1
            self.assertGreater(restored, 0, family)
