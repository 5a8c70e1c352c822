#include "emulator/console/shell/commands.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "emulator/console/shell/shells.h"
#include "fslib/base/bytes.h"

void commands_start(struct commands *commands, const char *const *lines)
{
    *commands = (struct commands){.stage = COMMANDS_STARTING, .lines = lines};
}

/* ---- The output ---- */

/* A backspace may have taken back text that was ready. */
static struct buffer *unsent_text(struct commands *commands, struct transcript *transcript)
{
    commands->ready = min_size(commands->ready, transcript->unsent.size);
    return &transcript->unsent;
}

/* Where the line that ends at `end` starts, within the text that is not yet ready. */
static size_t line_start(const struct commands *commands, const struct buffer *text, size_t end)
{
    while (end > commands->ready && text->bytes[end - 1] != '\n') {
        end--;
    }
    return end;
}

/* The start of the line above `start` if that ends in `ending`, or is empty when `ending` is. */
static size_t with_line_above(const struct commands *commands, const struct buffer *text,
                              size_t start, const char *ending)
{
    if (start == commands->ready) {
        return start;
    }
    size_t end = start - 1;
    size_t above = line_start(commands, text, end);
    size_t length = strlen(ending);
    bool matches =
        length == 0 ? above == end
                    : end - above >= length && strncasecmp((const char *)text->bytes + end - length,
                                                           ending, length) == 0;
    return matches ? above : start;
}

/* Where a prompt would begin, with the empty line that shells leave above it. */
static size_t prompt_start(const struct commands *commands, const struct buffer *text)
{
    size_t start = line_start(commands, text, text->size);
    if (commands->heading) {
        start = with_line_above(commands, text, start, commands->heading);
    }
    return with_line_above(commands, text, start, "");
}

static void drop_echo_of_enter(struct commands *commands, struct buffer *text)
{
    if (!commands->after_enter || text->size == commands->ready) {
        return;
    }
    commands->after_enter = false;
    uint8_t *first = text->bytes + commands->ready;
    if (*first == '\n') {
        memmove(first, first + 1, --text->size - commands->ready);
    }
}

static void make_ready(struct commands *commands, const struct buffer *text, size_t end)
{
    size_t last = end;
    while (last > commands->ready && strchr(" \n", text->bytes[last - 1])) {
        last--;
    }
    if (last > commands->ready) {
        size_t start = line_start(commands, text, last);
        snprintf(commands->last_line, sizeof commands->last_line, "%.*s", (int)(last - start),
                 (const char *)text->bytes + start);
    }
    if (end > commands->ready) {
        commands->in_line = text->bytes[end - 1] != '\n';
    }
    commands->ready = end;
}

size_t commands_take_output(struct commands *commands, struct transcript *transcript, bool all)
{
    struct buffer *text = unsent_text(commands, transcript);
    if (commands->stage == COMMANDS_UNUSED) {
        return text->size;
    }
    if (commands->stage == COMMANDS_RUNNING) {
        drop_echo_of_enter(commands, text);
        make_ready(commands, text, all ? text->size : prompt_start(commands, text));
    } else if (commands->stage != COMMANDS_TYPING) {
        text->size = commands->ready;
    }
    size_t ready = commands->ready;
    commands->ready = 0;
    return ready;
}

/* ---- The keys ---- */

static bool is_at_prompt(struct commands *commands, const struct transcript *transcript)
{
    if (commands->reports_prompts) {
        return commands->at_prompt;
    }
    char mark = shells_prompt_mark(transcript->line);
    if (commands->prompt_mark == '\0') {
        commands->prompt_mark = mark;
    }
    return mark != '\0' && mark == commands->prompt_mark;
}

static void type_command(struct commands *commands, struct buffer *text, struct keyboard *keys)
{
    text->size = commands->ready;
    commands->stage = COMMANDS_TYPING;
    for (const char *next = *commands->lines; *next != '\0'; next++) {
        keyboard_add(keys, *next, KEY_SCRIPTED);
    }
}

/* A command that was cut short may mean something else. The echo shows what the shell took. */
static void enter_command(struct commands *commands, struct buffer *text, struct keyboard *keys)
{
    bool is_whole = text->size - commands->ready >= strlen(*commands->lines);
    text->size = commands->ready;
    commands->stage = is_whole ? COMMANDS_RUNNING : COMMANDS_TOO_LONG;
    commands->failed = false;
    commands->at_prompt = false;
    commands->after_enter = true;
    commands->last_line[0] = '\0';
    if (is_whole) {
        keyboard_add(keys, '\r', KEY_SCRIPTED);
    }
}

static void end_command(struct commands *commands, struct buffer *text, struct keyboard *keys)
{
    commands->wants_keys = false;
    drop_echo_of_enter(commands, text);
    make_ready(commands, text, prompt_start(commands, text));
    text->size = commands->ready;
    if (commands->in_line && buffer_append(text, "\n", 1) == 0) {
        make_ready(commands, text, text->size);
    }
    if (commands->failed ||
        (!commands->reports_prompts && shells_complain(commands->last_line, *commands->lines))) {
        commands->stage = COMMANDS_FAILED;
    } else if (*++commands->lines == NULL) {
        commands->stage = COMMANDS_DONE;
    } else {
        type_command(commands, text, keys);
    }
}

void commands_serve(struct commands *commands, struct transcript *transcript, struct keyboard *keys)
{
    struct buffer *text = unsent_text(commands, transcript);
    if (commands->stage == COMMANDS_STARTING && is_at_prompt(commands, transcript)) {
        type_command(commands, text, keys);
    } else if (commands->stage == COMMANDS_RUNNING && is_at_prompt(commands, transcript)) {
        end_command(commands, text, keys);
    } else if (commands->stage == COMMANDS_RUNNING) {
        commands->wants_keys = true;
        drop_echo_of_enter(commands, text);
        make_ready(commands, text, text->size);
    }
    if (commands->stage == COMMANDS_TYPING && keyboard_count(keys) == 0) {
        enter_command(commands, text, keys);
    }
}
