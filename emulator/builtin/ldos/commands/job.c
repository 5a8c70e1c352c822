/* DO, and the running of a job: its lines stand in for those that would be typed. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { TENTHS = 10, NEXT_LINE = -1 };

static const char compiled_name[] = "SYSTEM/JCL";

void ls6_end_job(struct ls6 *ls6, const char *message)
{
    if (ls6_flag(ls6, FLAG_JOB)) {
        ls6_set_flag(ls6, FLAG_JOB, false);
        if (message) {
            ls6_say(ls6, "%s", message);
        }
    }
}

/* ---- DO ---- */

static int load_job(struct ls6 *ls6, struct spec spec, struct buffer *lines)
{
    struct entry entry;
    spec_default_extension(&spec, "JCL");
    return ls6_load(ls6, &spec, ACCESS_READ, &entry, lines);
}

/* "=" runs a file as it is, "$" only compiles one, and "*" runs the last job again. */
int ls6_do(struct ls6 *ls6, const char *tail)
{
    struct ls6_job *job = &ls6->job;
    struct buffer lines = {0};
    struct spec spec;
    struct spec compiled;
    char mode = *tail != '\0' && strchr("=$*", *tail) ? *tail++ : '\0';
    spec_parse(compiled_name, &compiled);
    int error = 0;
    if (mode == '*') {
        error = job->lines.size == 0 ? load_job(ls6, compiled, &lines) : 0;
    } else if (!spec_next(&tail, &spec)) {
        error = ls6_need_file(ls6);
    } else {
        error =
            mode == '=' ? load_job(ls6, spec, &lines) : ls6_compile_job(ls6, &spec, tail, &lines);
    }
    if (!error && mode == '$') {
        error = ls6_save(ls6, &compiled, &(struct saving){.content = &lines});
        job->lines.size = ls6_flag(ls6, FLAG_JOB) ? job->lines.size : 0;
    }
    if (error || mode == '$') {
        buffer_free(&lines);
        return error;
    }
    if (mode != '*' || job->lines.size == 0) {
        buffer_free(&job->lines);
        job->lines = lines;
    }
    job->next = 0;
    job->choice = '\0';
    ls6_set_flag(ls6, FLAG_JOB, true);
    return 0;
}

/* ---- Running ---- */

static bool take_line(struct ls6_job *job, struct line *line)
{
    const uint8_t *bytes = job->lines.bytes;
    if (job->next >= job->lines.size || bytes[job->next] == END_OF_TEXT) {
        return false;
    }
    line->length = 0;
    for (; job->next < job->lines.size && bytes[job->next] != '\r' && bytes[job->next] != '\n';
         job->next++) {
        if (line->length < LINE_MAX_BYTES) {
            line->text[line->length++] = (char)bytes[job->next];
        }
    }
    line->text[line->length] = '\0';
    job->next++;
    job->next +=
        job->next < job->lines.size && bytes[job->next - 1] == '\r' && bytes[job->next] == '\n';
    return true;
}

static bool starts_block(const char *text)
{
    return strncmp(text, "//", 2) == 0 && (text[2] == '/' || (isdigit((uint8_t)text[2])));
}

/* After //KEYIN, only the block of that digit runs, up to the next block or "///". */
static void skip_blocks(struct ls6_job *job, const char *text)
{
    struct line line = {.length = 0};
    while (text[2] != '/' && text[2] != job->choice) {
        do {
            if (!take_line(job, &line)) {
                return;
            }
        } while (!starts_block(line.text));
        text = line.text;
    }
}

/* The job ends the program that is reading it, too. */
static int finish(struct ls6 *ls6, bool failed)
{
    ls6_end_job(ls6, failed ? "Job aborted" : "Job done");
    if (failed) {
        console_command_failed(ls6->builtin.parts.console);
    }
    return ls6_end_program(ls6, 0);
}

static int ask(struct ls6 *ls6, const char *text, struct line *answer)
{
    bool broken = false;
    ls6_printf(ls6, DCB_DISPLAY, "%s ", text);
    int error = ls6_type_line(ls6, answer, &broken);
    return error || !broken ? error : finish(ls6, true);
}

static int delay(struct ls6 *ls6, unsigned long tenths)
{
    const struct clock *clock = ls6->builtin.parts.clock;
    enum { STEP_CYCLES = 10000 };
    uint64_t end = clock_now(clock) + min_size(tenths, UINT16_MAX) * clock->hz / TENTHS;
    int error = 0;
    while (!error && clock_now(clock) < end && !ls6_flag(ls6, FLAG_BREAK)) {
        error = ls6_spend(ls6, STEP_CYCLES);
    }
    return error;
}

/* NEXT_LINE unless the macro has given the line, or ended the job. */
static int run_macro(struct ls6 *ls6, const char *text, struct line *line)
{
    struct line answer = {.capacity = 1};
    const char *rest = NULL;
    int error = 0;
    if (starts_block(text)) {
        skip_blocks(&ls6->job, text);
    } else if (ls6_macro(text, "INPUT")) {
        return ask(ls6, text, line);
    } else if (ls6_macro(text, "PAUSE")) {
        error = ask(ls6, text, &answer);
    } else if (ls6_macro(text, "KEYIN")) {
        error = ask(ls6, text, &answer);
        ls6->job.choice = answer.text[0];
    } else if (ls6_macro(text, "STOP")) {
        ls6_end_job(ls6, NULL);
        return ERROR_NO_BYTE;
    } else if (ls6_macro(text, "EXIT") || ls6_macro(text, "ABORT")) {
        return finish(ls6, ls6_macro(text, "ABORT"));
    } else if ((rest = ls6_macro(text, "DELAY"))) {
        error = delay(ls6, strtoul(rest, NULL, DECIMAL));
    } else if (ls6_macro(text, "ALERT") || ls6_macro(text, "FLASH")) {
        error = ls6_say(ls6, "%s%c", text, CODE_BELL);
    } else {
        ls6_say(ls6, "This macro cannot be run: %s", text);
        return finish(ls6, true);
    }
    return error ? error : NEXT_LINE;
}

int ls6_job_line(struct ls6 *ls6, struct line *line)
{
    int error = NEXT_LINE;
    while (error == NEXT_LINE && ls6_flag(ls6, FLAG_JOB)) {
        struct line next = {.length = 0};
        bool broken = ls6_take_break(ls6);
        if (broken || !take_line(&ls6->job, &next)) {
            return finish(ls6, broken);
        }
        if (strncmp(next.text, "//", 2) == 0) {
            error = run_macro(ls6, next.text, line);
        } else if (next.text[0] == '.') {
            error = ls6_say(ls6, "%s", next.text) ? ERROR_LEAVING : NEXT_LINE;
        } else {
            line->length = min_size(next.length, line->capacity);
            snprintf(line->text, sizeof line->text, "%.*s", (int)line->length, next.text);
            return ls6_printf(ls6, DCB_DISPLAY, "%s\n", line->text);
        }
    }
    return error == NEXT_LINE ? ERROR_NO_BYTE : error;
}
