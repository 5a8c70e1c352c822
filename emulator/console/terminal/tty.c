#include "emulator/console/terminal/tty.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "emulator/console/signals.h"
#include "fslib/base/bytes.h"

enum { USUAL_ROWS = 24, USUAL_COLUMNS = 80 };

/* The alternate screen and no wrapping; then plain text, a cursor, wrapping and the old screen. */
static const char enter_codes[] = "\033[?1049h\033[?7l";
static const char leave_codes[] = "\033[m\033[?25h\033[?7h\033[?1049l";

static struct termios original;
static volatile sig_atomic_t taken;

static void on_crash(int number)
{
    tty_restore();
    raise(number);
}

static void catch_crashes(void)
{
    static const int numbers[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS};
    struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_RESETHAND};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        sigaction(numbers[i], &action, NULL);
    }
}

int tty_take(void)
{
    if (!taken && tcgetattr(STDIN_FILENO, &original) < 0) {
        return -errno;
    }
    struct termios raw = original;
    cfmakeraw(&raw);
    catch_crashes();
    if (tcsetattr(STDIN_FILENO, TCSANOW, &raw) < 0) {
        return -errno;
    }
    taken = true;
    signals_write(STDOUT_FILENO, enter_codes, sizeof enter_codes - 1);
    return 0;
}

void tty_restore(void)
{
    if (taken) {
        signals_write(STDOUT_FILENO, leave_codes, sizeof leave_codes - 1);
        tcsetattr(STDIN_FILENO, TCSANOW, &original);
        taken = false;
    }
}

void tty_suspend(void)
{
    struct sigaction stop = {.sa_handler = SIG_DFL};
    struct sigaction ours;
    tty_restore();
    sigaction(SIGTSTP, &stop, &ours);
    raise(SIGTSTP);
    sigaction(SIGTSTP, &ours, NULL);
    tty_take();
}

void tty_size(int *rows, int *columns)
{
    struct winsize size = {0};
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
    *rows = size.ws_row > 0 ? size.ws_row : USUAL_ROWS;
    *columns = size.ws_col > 0 ? size.ws_col : USUAL_COLUMNS;
}
