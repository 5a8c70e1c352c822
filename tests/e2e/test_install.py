"""make install and the Debian package, used with the checkout out of reach."""
import re

from harness import ROOT, Case, files_in, needs_root


class Install(Case):
    def use_in_sandbox(self, way):
        self.folder.chmod(0o755)
        work = self.folder / "work"
        work.mkdir()
        page = ROOT / "docs/guide/library.md"
        example = re.search(r"```c\n(.*?)```", page.read_text(), re.DOTALL)
        (work / "list.c").write_text(example.group(1))
        self.run_program(ROOT / "tests/e2e/sandbox.sh", work, way)

    @needs_root
    def test_make_install_serves_root_and_an_ordinary_user(self):
        self.use_in_sandbox("make")

    @needs_root
    def test_the_package_serves_root_and_an_ordinary_user(self):
        self.use_in_sandbox("deb")

    def test_destdir_and_prefix_are_honoured_and_uninstall_leaves_nothing(self):
        stage = self.folder / "stage"
        settings = ("-C", ROOT, f"DESTDIR={stage}", "PREFIX=/opt/old disks")
        self.run_program("make", *settings, "install")
        prefix = stage / "opt/old disks"
        self.assertEqual(set(stage.rglob("*")) - set(prefix.rglob("*")), {prefix, prefix.parent})
        self.assertIn("=/opt/old disks\n", (prefix / "lib/pkgconfig/vintagefs.pc").read_text())
        symbols = self.run_program("nm", "-gj", "--defined-only", prefix / "lib/libvintagefs.a")
        self.assertEqual({name[:4] for name in symbols.stdout.split() if ":" not in name}, {"vfs_"})
        self.run_program("make", *settings, "uninstall")
        self.assertEqual([path for path in stage.rglob("*") if not path.is_dir()], [])

    def test_a_file_manager_knows_an_image_and_can_open_it(self):
        desktop = ROOT / "mount-helpers/desktop"
        self.assertEqual(self.run_program("desktop-file-validate",
                                          desktop / "vintagefs.desktop").stdout, "")
        types = (desktop / "vintagefs.desktop").read_text().split("MimeType=")[1].split(";")
        self.assertIn("application/x-hfe-floppy-image", types)
        self.assertNotIn("application/x-raw-disk-image", types, "that is every .img and .iso")
        mime = self.folder / ".local/share/mime"
        (mime / "packages").mkdir(parents=True)
        (mime / "packages/vintagefs.xml").write_bytes((desktop / "vintagefs.xml").read_bytes())
        self.run_program("update-mime-database", mime)
        image = self.mkfs("86dos", "my disk.imd")
        self.put_files(image, {"A.TXT": b"a"})
        self.assertIn("application/x-vintage-disk",
                      self.run_program("gio", "info", "-a", "standard::content-type", image).stdout)

        stand_in = self.folder / "xdg-open"
        stand_in.write_text('#!/bin/sh\necho "showing $1"\n')
        stand_in.chmod(0o755)
        self.environment["PATH"] = f"{self.folder}:{self.environment['PATH']}"
        folder = self.folder / "Vintage Disks/my disk.imd"
        self.unmount_at_end(folder)
        for _ in range(2):
            self.assertIn(f"showing {folder}\n",
                          self.run_program(desktop / "vintagefs-open.sh", image).stdout)
        self.assertEqual(files_in(folder), {"A.TXT": b"a"})
