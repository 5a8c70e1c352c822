/* The built-in LS-DOS 6, on a Model 4's hardware.
 *
 * The system calls programs as much as they call it: DIR prints through a user's filter, a task
 * runs while the prompt waits, and @CMNDR obeys a command within a program. So it is written as
 * one plain program on a coroutine, which yields to the run loop when its turn is over. To end a
 * program or the emulator, `leaving` is set, and every function returns until one clears it. */
#ifndef EMULATOR_BUILTIN_LDOS_LDOS_H
#define EMULATOR_BUILTIN_LDOS_LDOS_H

#include "emulator/builtin/common/machine/builtin.h"
#include "emulator/builtin/ldos/errors.h"
#include "emulator/builtin/ldos/layout.h"
#include "emulator/device/trs80/keyboard.h"
#include "emulator/device/trs80/video.h"
#include "emulator/guest/calls/z80_code.h"

enum ls6_leaving {
    STAYING,
    LEAVING_PROGRAM,     /* with `result` */
    LEAVING_FOR_COMMAND, /* which is in the command buffer */
    LEAVING_SYSTEM,
};

struct ls6_job {
    struct buffer lines; /* each ends with a carriage return */
    size_t next;
    char choice; /* the answer to //KEYIN, while its blocks last */
};

struct ls6 {
    struct builtin builtin;
    struct z80 *cpu;
    struct trs80_keyboard *keyboard;
    struct trs80_video *video;

    enum ls6_leaving leaving;
    uint16_t result;
    bool reboots;
    uint64_t deadline; /* of this turn */
    unsigned depth;    /* of the routines that the host has called */

    unsigned ticks;
    uint16_t task_slot, task_stack; /* of the task that is running */
    uint8_t clock_shown[6];         /* the time and date as we last stored them */
    uint16_t break_handler;

    bool awaits_key; /* the next look at the keyboard is that of a call which waits */
    bool in_idle_hook, at_prompt;
    bool break_down;      /* on the matrix */
    int typed_ahead;      /* a key's code, or -1 */
    bool erasing;         /* the last key takes back what was typed */
    bool inverse;         /* what is printed */
    unsigned told_cursor; /* where the plain text ends */

    struct ls6_job job;
};

static inline uint8_t ls6_peek(const struct ls6 *ls6, uint16_t address)
{
    return z80_read(ls6->cpu, address);
}

static inline uint16_t ls6_peek16(const struct ls6 *ls6, uint16_t address)
{
    return z80_read16(ls6->cpu, address);
}

static inline void ls6_poke(struct ls6 *ls6, uint16_t address, uint8_t byte)
{
    z80_write(ls6->cpu, address, byte);
}

static inline void ls6_poke16(struct ls6 *ls6, uint16_t address, uint16_t word)
{
    z80_write16(ls6->cpu, address, word);
}

static inline void ls6_fetch(const struct ls6 *ls6, uint16_t from, void *data, size_t size)
{
    z80_read_bytes(ls6->cpu, from, data, size);
}

static inline void ls6_store(struct ls6 *ls6, uint16_t to, const void *data, size_t size)
{
    z80_write_bytes(ls6->cpu, to, data, size);
}

/* ---- Supervisor calls: each takes the CPU's registers, and returns an error or one of these ----
 */

enum {
    CALL_SET_FLAGS = -1, /* it has set A and the flags itself */
    CALL_JUMPED = -2,
};

typedef int ls6_call(struct ls6 *ls6);

/* Success with a value in A. */
static inline int ls6_answer(struct ls6 *ls6, uint8_t value)
{
    ls6->cpu->a = value;
    ls6->cpu->f = Z80_ZERO;
    return CALL_SET_FLAGS;
}

/* ---- calls.c ---- */

void ls6_set_status(struct ls6 *ls6, int error);
/* Serves the call of that number, and returns to its caller. */
void ls6_serve_call(struct ls6 *ls6, uint8_t number);
/* Shows an error on the display and in the job log. */
void ls6_show_error(struct ls6 *ls6, int error);

/* ---- system.c ---- */

/* Runs the CPU until the turn ends (false), or it arrives at one of our entries. */
bool ls6_run_cpu(struct ls6 *ls6);
/* Gives the run loop its turn. */
void ls6_yield(struct ls6 *ls6);

/* ---- running.c: the guest's code ---- */

/* What a driver or a task may change. */
struct ls6_registers {
    uint16_t af, bc, de, hl, ix, sp;
};

struct ls6_registers ls6_save_registers(const struct z80 *cpu);
void ls6_restore_registers(struct z80 *cpu, struct ls6_registers saved);
/* Calls a routine with the registers as they are, and serves its calls until it returns. */
int ls6_call_routine(struct ls6 *ls6, uint16_t address);
/* Lets the guest's time pass while the host works or waits. Tasks may run meanwhile. */
int ls6_spend(struct ls6 *ls6, unsigned cycles);
int ls6_end_program(struct ls6 *ls6, uint16_t result);

/* ---- memory.c ---- */

void ls6_lay_out(struct ls6 *ls6);
/* Copies a text up to the carriage return or other control character that ends it. */
void ls6_fetch_line(const struct ls6 *ls6, uint16_t from, char *text, size_t capacity);
void ls6_store_line(struct ls6 *ls6, uint16_t to, const char *text, uint8_t ending);
bool ls6_flag(const struct ls6 *ls6, enum ls6_flag flag);
void ls6_set_flag(struct ls6 *ls6, enum ls6_flag flag, bool set);

enum ls6_port { PORT_OPTIONS = 0x84, PORT_INTERRUPTS = 0xE0, PORT_MODES = 0xEC };
enum { INTERRUPT_CLOCK = 0x04 }; /* in PORT_INTERRUPTS */

/* Changes some bits of a port, and of its copy in the flag table. */
void ls6_set_port(struct ls6 *ls6, enum ls6_port port, uint8_t mask, uint8_t bits);
/* Returns the bank that was in. */
uint8_t ls6_select_bank(struct ls6 *ls6, uint8_t bank);
void ls6_make_module(struct ls6 *ls6, uint16_t address, uint16_t size, const char *name);
/* The resident module after that one (0 for the first), or 0. */
uint16_t ls6_next_module(const struct ls6 *ls6, uint16_t module);
void ls6_module_name(const struct ls6 *ls6, uint16_t module, char name[MODULE_NAME_BITS + 1]);
ls6_call ls6_call_high, ls6_call_bank, ls6_call_gtmod;

/* ---- tasks.c: the clock and its interrupt ---- */

/* Serves a tick, if one is due. It keeps the registers. */
void ls6_tick(struct ls6 *ls6);
/* Brings the date and time in memory up to the present. */
void ls6_show_clock(struct ls6 *ls6);
ls6_call ls6_call_cktsk, ls6_call_adtsk, ls6_call_rmtsk, ls6_call_rptsk, ls6_call_kltsk,
    ls6_call_date, ls6_call_time, ls6_call_pause;

/* ---- devices.c: bytes through a chain of DCBs, to a driver or a file ---- */

/* `direction` is TYPE_GET, TYPE_PUT or TYPE_CONTROL. */
int ls6_transfer(struct ls6 *ls6, uint16_t block, uint8_t direction, uint8_t *byte);
int ls6_put(struct ls6 *ls6, uint16_t block, uint8_t byte);
/* A newline becomes a carriage return. */
int ls6_printf(struct ls6 *ls6, uint16_t block, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Shows a line, and writes it to the job log. */
int ls6_say(struct ls6 *ls6, const char *format, ...) __attribute__((format(printf, 2, 3)));
int ls6_log(struct ls6 *ls6, const char *line);
/* The DCB of a name, which has its first letter in the low byte; with 0, a spare one. Or 0. */
uint16_t ls6_find_device(const struct ls6 *ls6, uint16_t name);
/* Serves a program that has called one of our drivers itself. */
void ls6_serve_driver(struct ls6 *ls6);
ls6_call ls6_call_get, ls6_call_put, ls6_call_ctl, ls6_call_chnio, ls6_call_dsp, ls6_call_prt,
    ls6_call_kbd, ls6_call_dsply, ls6_call_print, ls6_call_msg, ls6_call_loger, ls6_call_logot,
    ls6_call_gtdcb;

/* ---- keyboard.c ---- */

int ls6_keyboard_driver(struct ls6 *ls6, uint8_t direction, uint8_t *byte);
/* True if Break has just gone down. */
bool ls6_notice_break(struct ls6 *ls6);
/* Whether Break was pressed since this was last asked. */
bool ls6_take_break(struct ls6 *ls6);
/* A program has read the matrix. */
void ls6_keyboard_scanned(struct ls6 *ls6);
int ls6_wait_for_byte(struct ls6 *ls6, uint16_t block, uint8_t *byte);
/* Goes on from what the line holds, up to its capacity, and sets *broken if Break ended it. */
int ls6_type_line(struct ls6 *ls6, struct line *line, bool *broken);
/* With the line's start on the stack, its end so far in HL, and its limit in C. */
ls6_call ls6_resume_keyin;
ls6_call ls6_call_key, ls6_call_keyin, ls6_call_ckbrkc, ls6_call_break;

/* ---- video.c ---- */

enum ls6_screen_code {
    CODE_BELL = 0x07,
    CODE_RUB_OUT = 0x08,
    CODE_CURSOR_ON = 0x0E,
    CODE_CURSOR_OFF = 0x0F,
    CODE_INVERSE_ON = 0x10,
    CODE_INVERSE_OFF = 0x11,
    CODE_SYMBOLS = 0x15,
    CODE_OTHER_SYMBOLS = 0x16,
    CODE_WIDE = 0x17,
    CODE_LEFT = 0x18,
    CODE_RIGHT = 0x19,
    CODE_DOWN = 0x1A,
    CODE_UP = 0x1B,
    CODE_HOME = 0x1C,
    CODE_LINE_START = 0x1D,
    CODE_CLEAR_LINE = 0x1E,
    CODE_CLEAR_SCREEN = 0x1F,
};

void ls6_video_reset(struct ls6 *ls6);
int ls6_video_driver(struct ls6 *ls6, uint8_t direction, uint8_t *byte);
unsigned ls6_cursor(const struct ls6 *ls6);
/* Tells the video device where the cursor is. */
void ls6_place_cursor(struct ls6 *ls6);
/* Adds to the plain text what was drawn without the driver. */
void ls6_tell_screen(struct ls6 *ls6);
ls6_call ls6_call_vdctl, ls6_call_cls, ls6_call_prtscr;

#endif
