"""Three ways to drive vintage-emu: a whole script, a live session on pipes, and a terminal."""
import os
import re
import select
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

from harness import PATIENCE, Case

UNPROTECTED = {"VINTAGEFS_TEST_UNPROTECTED": "1"}


class Session:
    """An emulator whose input stays open, so that a test can act on the host between lines.

    `prompt` is a regular expression; "$" in one means the end of the output so far.
    """

    def __init__(self, case, arguments, prompt, environment):
        self.prompt = prompt
        self.output = ""
        self.seen = 0
        descriptor, self.log_path = tempfile.mkstemp(".log", "emulator", case.folder)
        self.process = subprocess.Popen(["vintage-emu", *map(str, arguments)], cwd=case.folder,
                                        env=case.environment | environment, bufsize=0,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        stderr=descriptor)
        os.close(descriptor)
        case.addCleanup(self.kill)

    def errors(self):
        """What it has written to standard error."""
        return Path(self.log_path).read_text(errors="replace")

    def type(self, keys):
        self.process.stdin.write(keys.encode())

    def send(self, line):
        self.type(line + "\n")

    def read(self, seconds):
        """Takes in more output. False if none comes in that time, or the emulator has ended."""
        if not select.select([self.process.stdout], [], [], max(seconds, 0))[0]:
            return False
        more = self.process.stdout.read(65536)
        self.output += more.decode(errors="replace")
        return bool(more)

    def expect(self, pattern=None):
        """Waits for the pattern or the prompt. Gives the output from the last match to this."""
        pattern = re.compile(re.sub(r"(?<!\\)\$$", r"\\Z", pattern or self.prompt))
        deadline = time.monotonic() + PATIENCE
        while not (found := pattern.search(self.output[self.seen:])):
            if not self.read(deadline - time.monotonic()):
                raise AssertionError(f"no {pattern.pattern!r} in:\n{self.output[-2000:]}\n"
                                     f"{self.errors()}")
        self.seen += found.end()
        return found.string[:found.end()]

    def command(self, line, pattern=None):
        """Types a line, and gives the output up to the pattern or the next prompt."""
        self.send(line)
        return self.expect(pattern)

    def expect_error(self, text):
        """Waits for a line on standard error, such as "waiting for" from a paused guest."""
        deadline = time.monotonic() + PATIENCE
        while text not in self.errors():
            assert self.process.poll() is None and time.monotonic() < deadline, self.errors()
            self.read(0.02)

    def finish(self, status=0):
        """Ends the input, and gives all the output once the emulator has ended."""
        self.process.stdin.close()
        while self.read(PATIENCE):
            pass
        ended = self.process.wait(PATIENCE)
        assert ended == status, f"exit {ended}:\n{self.output[-2000:]}\n{self.errors()}"
        return self.output

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        self.process.stdout.close()


class Terminal:
    """A shell command in a tmux of its own."""

    def __init__(self, case, command, rows, columns):
        self.case = case
        self.socket = Path(tempfile.mkdtemp(prefix="tmux", dir=case.folder)) / "socket"
        self.tmux("-f", "/dev/null", "-u", "start-server", ";", "set", "-g", "status", "off", ";",
                  "new-session", "-d", "-x", columns, "-y", rows, "sh", "-c", command)
        case.addCleanup(self.tmux, "kill-server", status=None)

    def tmux(self, *words, **options):
        return self.case.run_program("tmux", "-S", self.socket, *words, **options).stdout

    def press(self, *keys):
        """Keys by tmux's names: "Enter", "Up", "BSpace", "C-c", "C-]"."""
        self.tmux("send-keys", *keys)

    def type(self, text):
        """Pastes text; each newline is Enter."""
        self.tmux("load-buffer", "-", ";", "paste-buffer", "-d", stdin=text)

    def screen(self, *flags):
        """The rows, without trailing spaces. With "-e", styles show as escape codes."""
        return self.tmux("capture-pane", "-p", *flags)

    def wait_until(self, condition, what):
        """Gives the first screen for which the condition holds."""
        deadline = time.monotonic() + PATIENCE
        while not condition(screen := self.screen()):
            assert time.monotonic() < deadline, f"no {what} on:\n{screen}"
            time.sleep(0.02)  # tmux has no event for a change of its screen
        return screen

    def expect(self, pattern):
        """Waits for a regular expression, in which ^ and $ match at each row."""
        return self.wait_until(re.compile(pattern, re.MULTILINE).search, repr(pattern))


class EmulatorCase(Case):
    def emulate(self, *arguments, script="", status=0):
        """Runs a script (text, or a list of lines) to its end, and gives the guest's output."""
        if not isinstance(script, str):
            script = "".join(f"{line}\n" for line in script)
        return self.run_program("vintage-emu", *arguments, stdin=script, status=status).stdout

    def session(self, *arguments, prompt=None, environment=None):
        """With a prompt, returns once the guest has shown it. environment may be UNPROTECTED."""
        session = Session(self, arguments, prompt, environment or {})
        if prompt:
            session.expect()
        return session

    def terminal(self, *arguments, rows=26, columns=80):
        """When the emulator ends, the screen shows "exit" and its status."""
        command = shlex.join(["vintage-emu", *map(str, arguments)])
        return Terminal(self, f"{command}; echo exit $?; read -r line", rows, columns)
