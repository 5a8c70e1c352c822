/* The front end for a script: lines in, plain text out. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "emulator/console/ascii.h"
#include "emulator/console/front.h"
#include "emulator/console/script/encoding.h"
#include "emulator/console/signals.h"
#include "fslib/base/host_time.h"

enum { READ_BYTES = 4096, PAUSE_WORTH_TELLING_MICROSECONDS = 1000000 };

struct script {
    struct front front;
    struct console *console;
    struct front_host host;
    struct encoding encoding;
    uint8_t last_byte; /* of those typed */
    bool told_of_other_characters;
    bool output_failed;
    bool told_of_pause;
    int64_t paused_since; /* 0 when the guest is not paused */
};

static void notice(struct front *front, const char *line)
{
    (void)front;
    fprintf(stderr, "vintage-emu: %s\n", line);
}

static void tell_of_pause(struct script *script, const char *pause)
{
    if (pause == NULL) {
        script->paused_since = 0;
        script->told_of_pause = false;
        return;
    }
    int64_t now = host_time_steady();
    if (script->paused_since == 0) {
        script->paused_since = now;
    }
    if (!script->told_of_pause && now - script->paused_since > PAUSE_WORTH_TELLING_MICROSECONDS) {
        script->told_of_pause = true;
        notice(&script->front, pause);
    }
}

static void send_text(struct script *script, bool all)
{
    struct console *console = script->console;
    struct buffer *text = &console->transcript.unsent;
    size_t size = commands_take_output(&console->commands, &console->transcript, all);
    if (size == 0) {
        return;
    }
    int result = script->output_failed ? 0 : signals_write(STDOUT_FILENO, text->bytes, size);
    text->size -= size;
    memmove(text->bytes, text->bytes + size, text->size);
    if (result < 0) {
        struct vfs_error error;
        snprintf(error.text, sizeof error.text, "standard output: %s", strerror(-result));
        script->output_failed = true;
        script->host.quit(script->host.context, &error);
    }
}

static int show(struct front *front, const char *pause)
{
    struct script *script = (struct script *)front;
    send_text(script, false);
    tell_of_pause(script, pause);
    return -1;
}

/* Reading no further ahead than the guest keeps an endless input from filling memory. */
static bool wants_input(struct front *front)
{
    const struct script *script = (struct script *)front;
    return !front->input_ended && console_takes_script(script->console) &&
           keyboard_count(&script->console->keyboard) == 0;
}

static void type_character(void *context, uint32_t character)
{
    struct script *script = context;
    if (character > ASCII_MASK) {
        if (!script->told_of_other_characters) {
            notice(&script->front, "the guest's keyboard has only ASCII; the rest is left out");
        }
        script->told_of_other_characters = true;
        return;
    }
    uint8_t byte = character;
    if (byte != '\n' || script->last_byte != '\r') {
        keyboard_add(&script->console->keyboard, byte == '\n' ? '\r' : byte, KEY_SCRIPTED);
    }
    script->last_byte = byte;
}

static void read_input(struct front *front)
{
    struct script *script = (struct script *)front;
    uint8_t bytes[READ_BYTES];
    ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    if (count < 0 && (errno == EINTR || errno == EAGAIN)) {
        return;
    }
    encoding_decode(&script->encoding, bytes, count > 0 ? count : 0, type_character, script);
    if (count <= 0) {
        front->input_ended = true;
        if (script->last_byte != '\n') {
            type_character(script, '\n');
        }
    }
}

static void close_script(struct front *front)
{
    struct transcript *transcript = &((struct script *)front)->console->transcript;
    if (transcript->column > 0) {
        transcript_put(transcript, '\n');
    }
    send_text((struct script *)front, true);
    free(front);
}

struct front *script_open(struct console *console, struct front_host host)
{
    struct script *script = malloc(sizeof *script);
    if (script == NULL) {
        return NULL;
    }
    *script = (struct script){
        .front = {.show = show,
                  .wants_input = wants_input,
                  .read = read_input,
                  .notice = notice,
                  .close = close_script},
        .console = console,
        .host = host,
        .last_byte = '\n',
    };
    return &script->front;
}
