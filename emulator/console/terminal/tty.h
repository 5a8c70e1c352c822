/* Taking over the user's terminal, and giving it back: also when the program crashes. */
#ifndef EMULATOR_CONSOLE_TERMINAL_TTY_H
#define EMULATOR_CONSOLE_TERMINAL_TTY_H

/* Raw mode, on the alternate screen. */
int tty_take(void);
void tty_restore(void);
/* Stops the program, as Ctrl-Z does elsewhere, with the terminal restored meanwhile. */
void tty_suspend(void);
void tty_size(int *rows, int *columns);

#endif
