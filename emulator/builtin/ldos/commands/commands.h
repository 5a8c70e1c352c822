/* The command interpreter and its library. A command takes what follows its name, and returns an
 * error for the interpreter to show. */
#ifndef EMULATOR_BUILTIN_LDOS_COMMANDS_COMMANDS_H
#define EMULATOR_BUILTIN_LDOS_COMMANDS_COMMANDS_H

#include "emulator/builtin/ldos/files/files.h"

typedef int ls6_command(struct ls6 *ls6, const char *tail);

/* ---- commands.c ---- */

/* The system's main loop. It returns when the emulator ends or resets. */
void ls6_take_commands(struct ls6 *ls6);
/* Says what is wrong, and returns ERROR_SHOWN. */
int ls6_refuse(struct ls6 *ls6, const char *text);
/* The same, for a command that names no file. */
int ls6_need_file(struct ls6 *ls6);
/* Loads a program and runs it to its end, with `argument` in DE. `tail` points into the command. */
int ls6_run_program(struct ls6 *ls6, const struct spec *spec, const char *tail, uint16_t argument);
ls6_call ls6_call_cmndi, ls6_call_cmndr;

/* ---- report.c ---- */

/* A listing, which stops at Break, and on a terminal waits for a key after each page. */
struct report {
    struct ls6 *ls6;
    uint16_t device;
    bool paged;
    unsigned lines;
    int error; /* after the first, nothing more is printed */
};

struct report report_start(struct ls6 *ls6, struct parameter printer, struct parameter nonstop);
void report_put(struct report *report, uint8_t byte);
void report_printf(struct report *report, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* ---- catalog.c ---- */

ls6_command ls6_dir, ls6_cat, ls6_free;
ls6_call ls6_call_dodir, ls6_call_ramdir;

/* ---- list.c and copying.c ---- */

ls6_command ls6_list, ls6_copy, ls6_append, ls6_build, ls6_dump, ls6_create;

/* ---- file_commands.c ---- */

ls6_command ls6_remove_command, ls6_rename_command, ls6_attrib;

/* ---- chains.c ---- */

ls6_command ls6_route, ls6_link, ls6_set, ls6_filter, ls6_reset, ls6_device;
int ls6_remove_device(struct ls6 *ls6, uint16_t name);
/* Puts what devices have sent to files on the disk, so that the host sees it. */
void ls6_settle_routes(struct ls6 *ls6);

/* ---- settings.c ---- */

ls6_command ls6_date, ls6_time, ls6_memory, ls6_verify;

/* ---- jcl_compiler.c and job.c ---- */

/* Gives the lines to be run, each ended by a carriage return. `tokens` is DO's parameter list. */
int ls6_compile_job(struct ls6 *ls6, const struct spec *spec, const char *tokens,
                    struct buffer *lines);
/* What follows //NAME, if the line is that macro; otherwise NULL. */
const char *ls6_macro(const char *line, const char *name);
ls6_command ls6_do;
/* Takes and shows the job's next line of input. ERROR_NO_BYTE if the keyboard must give it. */
int ls6_job_line(struct ls6 *ls6, struct line *line);
/* With NULL for `message`, in silence. */
void ls6_end_job(struct ls6 *ls6, const char *message);

#endif
