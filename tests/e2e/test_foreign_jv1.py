"""Converting a JV1 image of a system that we do not read, such as NEWDOS/80."""
from harness import Case, random_bytes

TRACK = 2560


class ForeignJv1(Case):
    def test_its_name_gives_the_geometry(self):
        for tracks in (35, 41, 80):
            with self.subTest(tracks):
                content = random_bytes(tracks * TRACK, tracks)
                (self.folder / "in.jv1").write_bytes(content)
                self.run_program("vintage-disk", "convert", "--force", "in.jv1", "out.dmk")
                self.run_program("vintage-disk", "convert", "--force", "out.dmk", "back.jv1")
                self.assertEqual((self.folder / "back.jv1").read_bytes(), content)

    def test_under_another_name_the_refusal_says_how_to_go_on(self):
        (self.folder / "in.dsk").write_bytes(random_bytes(80 * TRACK))
        done = self.run_program("vintage-disk", "convert", "in.dsk", "out.dmk", status=1)
        self.assertIn("ends in .jv1", done.stderr)
