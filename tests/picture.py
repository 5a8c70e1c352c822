"""Makes the README's picture from a real run: a shell and the emulator, each in a tmux terminal.

usage: python3 tests/picture.py docs/side-by-side.svg    (after make)
"""
import html
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BUILD = Path(__file__).resolve().parents[1] / "build"
ROWS, COLUMNS = 26, 80
CELL_WIDTH, CELL_HEIGHT, MARGIN = 8.4, 18, 14
PATIENCE = 60
HOST, GUEST = "host", "guest"
TITLES = {HOST: "Linux: the disk is a folder", GUEST: "The emulator: the same disk, running"}
COLOURS = {HOST: "#e6e6e6", GUEST: "#5af078"}

# Where to type, what, and the text that shows that it is done.
STEPS = [
    (HOST, "mkfs.vintagefs -t ldos work.dmk >/dev/null", ""),
    (HOST, "vintagefs -o text work.dmk disk", ""),
    (HOST, "echo 'Hello from Linux' > disk/hello.txt", ""),
    (GUEST, "clear; vintage-emu --timeout 120 disk", "Ready"),
    (GUEST, "LIST HELLO/TXT", "from Linux"),
    (GUEST, "COPY HELLO/TXT COPY/TXT", "Ready"),
    (HOST, "ls -1 disk", "COPY.TXT"),
    (HOST, "sed -i 's/Linux/1983/' disk/COPY.TXT", ""),
    (GUEST, "LIST COPY/TXT", "from 1983"),
    (HOST, "rm disk/HELLO.TXT", ""),
    (HOST, "vintage-disk undo work.dmk", "after step"),
    (HOST, "cat disk/HELLO.TXT", "Hello from Linux"),
]


class Terminals:
    def __init__(self, folder):
        self.folder = folder
        self.environment = dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}", PS1="$ ",
                                XDG_STATE_HOME=f"{folder}/state", HOME=folder, LC_ALL="C.UTF-8")

    def open(self):
        for name in TITLES:
            self.tmux("new-session", "-d", "-s", name, "-x", COLUMNS, "-y", ROWS,
                      "env PS1='$ ' bash --norc")
            self.await_prompt(name, "", "")

    def run(self, *command, check=True):
        return subprocess.run([str(word) for word in command], env=self.environment, check=check,
                              cwd=self.folder, capture_output=True, text=True).stdout

    def tmux(self, *words):
        return self.run("tmux", "-S", f"{self.folder}/tmux", "-f", "/dev/null", *words)

    def screen(self, name):
        """Without the last rows, where the emulator has its status line."""
        rows = self.tmux("capture-pane", "-p", "-t", name).splitlines()[:ROWS - 2]
        return "\n".join(rows).strip()

    def await_prompt(self, name, before, text):
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            now = self.screen(name)
            if now != before and now.endswith(("$", "Ready")) and text in now.removeprefix(before):
                return
            time.sleep(0.02)
        raise TimeoutError(f"no '{text}' and prompt in:\n{self.screen(name)}")

    def type(self, name, line, text):
        before = self.screen(name)
        self.tmux("send-keys", "-t", name, "-l", line + "\r")
        self.await_prompt(name, before, text)

    def close(self):
        self.tmux("kill-server")
        self.run("fusermount3", "-uz", "disk", check=False)


def draw(screens):
    height = (max(text.count("\n") for text in screens.values()) + 3) * CELL_HEIGHT + MARGIN
    parts, left = [], 0
    for name, text in screens.items():
        lines = [TITLES[name], "", *text.splitlines()]
        width = round(max(map(len, lines)) * CELL_WIDTH) + 2 * MARGIN
        parts.append(f'<rect x="{left}" width="{width}" height="{height}" rx="6" fill="#14181c"/>')
        for row, line in enumerate(lines):
            colour = COLOURS[name] if row else "#f0c05a"
            if line:
                parts.append(f'<text x="{left + MARGIN}" y="{(row + 1) * CELL_HEIGHT + 4}" '
                             f'fill="{colour}" xml:space="preserve">{html.escape(line)}</text>')
        left += width + MARGIN
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{left - MARGIN}" height="{height}" '
            'font-family="DejaVu Sans Mono, Menlo, monospace" font-size="14">\n'
            + "\n".join(parts) + "\n</svg>\n")


def main(target):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        terminals = Terminals(folder)
        try:
            terminals.open()
            for step in STEPS:
                terminals.type(*step)
            Path(target).write_text(draw({name: terminals.screen(name) for name in TITLES}))
        finally:
            terminals.close()


if __name__ == "__main__":
    main(sys.argv[1])
