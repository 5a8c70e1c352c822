/* The commands that write a file's content, each in one commit. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <string.h>

#include "fslib/base/bytes.h"

enum { LARGEST_FILE = 0xFFFF * SECTOR_BYTES };

static int add(struct buffer *buffer, const void *bytes, size_t size)
{
    if (buffer->size + size > LARGEST_FILE) {
        return ERROR_DISK_FULL;
    }
    return buffer_append(buffer, bytes, size) < 0 ? ERROR_MEMORY : 0;
}

/* ---- COPY and APPEND ---- */

struct copy {
    struct spec from, to;
    struct entry source;
    struct buffer content;
    bool echoes;
};

static int send(struct ls6 *ls6, const struct copy *copy, uint8_t byte)
{
    int error = copy->to.device ? ls6_put(ls6, ls6_find_device(ls6, copy->to.device), byte) : 0;
    return !error && copy->echoes ? ls6_put(ls6, DCB_DISPLAY, byte) : error;
}

/* Until Break, or the end of the file that the device is routed to. */
static int read_device(struct ls6 *ls6, struct copy *copy)
{
    uint16_t device = ls6_find_device(ls6, copy->from.device);
    uint8_t byte = 0;
    int error = 0;
    while (!error && !(error = ls6_wait_for_byte(ls6, device, &byte)) && !ls6_take_break(ls6) &&
           byte != END_OF_STRING) {
        error = send(ls6, copy, byte);
        error = error || copy->to.device ? error : add(&copy->content, &byte, 1);
    }
    return error == ERROR_END_OF_FILE ? 0 : error;
}

static int read_source(struct ls6 *ls6, struct copy *copy)
{
    if ((copy->from.device && !ls6_find_device(ls6, copy->from.device)) ||
        (copy->to.device && !ls6_find_device(ls6, copy->to.device))) {
        return ERROR_NO_DEVICE;
    }
    if (copy->from.device) {
        int error = copy->to.device ? 0 : spec_check(&copy->to);
        return error ? error : read_device(ls6, copy);
    }
    int error = ls6_load(ls6, &copy->from, ACCESS_READ, &copy->source, &copy->content);
    spec_fill_in(&copy->to, copy->from.name);
    for (size_t i = 0; copy->to.device && i < copy->content.size && !error; i++) {
        error = ls6_take_break(ls6) ? ERROR_SHOWN : send(ls6, copy, copy->content.bytes[i]);
    }
    return error;
}

static int write_target(struct ls6 *ls6, struct copy *copy, const struct saving *saving)
{
    struct entry target;
    bool is_new = false;
    int error = ls6_find_target(ls6, &copy->to, &target, &is_new);
    if (error || (is_new && saving->appends)) {
        return error ? error : ERROR_NO_FILE;
    }
    const struct name *source = &copy->source.name;
    if (!copy->from.device) {
        if (!saving->appends && name_is_same(source, &target.name)) {
            return ls6_refuse(ls6, "A file cannot be copied onto itself");
        }
        if (saving->appends &&
            target.attributes.record_length != copy->source.attributes.record_length) {
            return ls6_refuse(ls6, "The files have different record lengths");
        }
        ls6_say(ls6, "%s: %s to %s", saving->appends ? "Appending" : "Copying",
                spec_spell(source->text, (int)source->drive).text,
                spec_spell(target.name.text, (int)target.name.drive).text);
    }
    copy->to.drive = (int)target.name.drive;
    return ls6_save(ls6, &copy->to, saving);
}

static int read_both(struct ls6 *ls6, const char **tail, struct copy *copy)
{
    if (!spec_next(tail, &copy->from)) {
        return ls6_need_file(ls6);
    }
    return spec_next(tail, &copy->to) ? 0 : ls6_refuse(ls6, "Destination spec required");
}

int ls6_copy(struct ls6 *ls6, const char *tail)
{
    enum { RECORD_LENGTH, CLONE, ECHO_BYTES, COUNT };
    struct parameter given[COUNT] = {0};
    struct copy copy = {.source.attributes = ls6_plain_attributes()};
    int error = read_both(ls6, &tail, &copy);
    error = error ? error : parameters_read(tail, "LRL CLONE ECHO", given);
    if (error || given[RECORD_LENGTH].value > SECTOR_BYTES) {
        return error ? error : ERROR_BAD_PARAMETER;
    }
    copy.echoes = given[ECHO_BYTES].value;
    error = read_source(ls6, &copy);
    bool clones = parameter_is_on(given[CLONE], true);
    struct attributes attributes = clones ? copy.source.attributes : ls6_plain_attributes();
    attributes.record_length = given[RECORD_LENGTH].value ? given[RECORD_LENGTH].value
                                                          : copy.source.attributes.record_length;
    if (copy.to.password != BLANK_PASSWORD) {
        attributes.owner_password = copy.to.password;
        attributes.protection = attributes.protection ? attributes.protection : ACCESS_NONE;
    }
    if (!error && !copy.to.device) {
        error = write_target(ls6, &copy,
                             &(struct saving){.content = &copy.content,
                                              .attributes = copy.from.device ? NULL : &attributes,
                                              .mtime = clones ? copy.source.file.mtime : 0});
    }
    buffer_free(&copy.content);
    return error;
}

int ls6_append(struct ls6 *ls6, const char *tail)
{
    enum { STRIP, ECHO_BYTES, COUNT };
    struct parameter given[COUNT] = {0};
    struct copy copy = {0};
    int error = read_both(ls6, &tail, &copy);
    error = error ? error : parameters_read(tail, "STRIP ECHO", given);
    copy.echoes = given[ECHO_BYTES].value;
    error = error ? error : read_source(ls6, &copy);
    if (!error && !copy.to.device) {
        error = write_target(ls6, &copy,
                             &(struct saving){.content = &copy.content,
                                              .appends = true,
                                              .overlap = given[STRIP].value != 0});
    }
    buffer_free(&copy.content);
    return error;
}

/* ---- BUILD, DUMP and CREATE ---- */

static int read_target(struct ls6 *ls6, const char **tail, struct spec *spec, const char *names,
                       struct parameter *given)
{
    if (!spec_next(tail, spec) || spec->device) {
        return ls6_need_file(ls6);
    }
    return parameters_read(*tail, names, given);
}

static int add_hex(struct buffer *content, const char *text)
{
    int error = 0;
    for (text += strspn(text, " "); *text != '\0' && !error; text += 2 + strspn(text + 2, " ")) {
        int byte = text_hex_byte(text);
        if (byte < 0) {
            return ERROR_BAD_PARAMETER;
        }
        error = add(content, &(uint8_t){byte}, 1);
    }
    return error;
}

int ls6_build(struct ls6 *ls6, const char *tail)
{
    enum { AS_HEX, APPEND, COUNT };
    struct parameter given[COUNT] = {0};
    struct spec spec;
    struct entry entry;
    bool is_new = false;
    int error = read_target(ls6, &tail, &spec, "HEX APPEND", given);
    spec_default_extension(&spec, "JCL");
    error = error ? error : ls6_find_target(ls6, &spec, &entry, &is_new);
    if (!error && !is_new && !given[APPEND].value) {
        return ls6_refuse(ls6, "File already exists");
    }
    if (!error && !is_new) {
        error = ls6_hold(ls6, &entry, AT_COMMAND_FCB, true);
    }
    if (!error) {
        ls6_say(ls6, "Building: %s", spec_spell(spec.name, (int)entry.name.drive).text);
    }
    struct buffer content = {0};
    for (bool broken = false; !error && !broken;) {
        struct line line = {.capacity = LINE_MAX_BYTES - 1};
        error = ls6_type_line(ls6, &line, &broken);
        if (!error && given[AS_HEX].value) {
            error = add_hex(&content, line.text);
        } else if (!error) {
            line.text[line.length] = '\r';
            error = add(&content, line.text, line.length + !broken);
        }
    }
    if (!error) { /* appending also keeps a file that the host has made meanwhile */
        error = ls6_save(ls6, &spec, &(struct saving){.content = &content, .appends = true});
    }
    buffer_free(&content);
    return error;
}

static int save_and_say(struct ls6 *ls6, struct spec *spec, const char *doing,
                        const struct saving *saving)
{
    struct entry entry;
    bool is_new = false;
    int error = ls6_find_target(ls6, spec, &entry, &is_new);
    if (error) {
        return error;
    }
    spec->drive = (int)entry.name.drive;
    ls6_say(ls6, "%s: %s", doing, spec_spell(spec->name, spec->drive).text);
    return ls6_save(ls6, spec, saving);
}

static int make_module(struct ls6 *ls6, struct buffer *module, const uint8_t *name, unsigned start,
                       unsigned end, uint16_t entry)
{
    enum { RECORD_CODE = 1, RECORD_ENTRY = 2, RECORD_NAME = 5, NAME_LENGTH = 6, PART_BYTES = 254 };
    int error = add(module, (const uint8_t[]){RECORD_NAME, NAME_LENGTH}, 2);
    error = error ? error : add(module, name, NAME_LENGTH);
    for (; start <= end && !error; start += PART_BYTES) {
        size_t size = min_size(PART_BYTES, end - start + 1);
        uint8_t record[4 + PART_BYTES] = {RECORD_CODE, (uint8_t)(size + 2), (uint8_t)start,
                                          start >> 8};
        ls6_fetch(ls6, start, record + 4, size);
        error = add(module, record, 4 + size);
    }
    return error ? error
                 : add(module, (const uint8_t[]){RECORD_ENTRY, 2, (uint8_t)entry, entry >> 8}, 4);
}

int ls6_dump(struct ls6 *ls6, const char *tail)
{
    enum { START, END, ENTRY, ASCII, ENDING, COUNT };
    struct parameter given[COUNT] = {0};
    struct spec spec;
    int error = read_target(ls6, &tail, &spec, "START END TRA ASCII ETX", given);
    if (error || given[START].kind != PARAMETER_NUMBER || given[END].kind != PARAMETER_NUMBER ||
        given[END].value < given[START].value) {
        return error ? error : ls6_refuse(ls6, "Give START, and an END that is no lower");
    }
    struct buffer content = {0};
    spec_default_extension(&spec, given[ASCII].value ? "TXT" : "LMF");
    if (!given[ASCII].value) {
        error = make_module(ls6, &content, spec.name, given[START].value, given[END].value,
                            given[ENTRY].kind ? given[ENTRY].value : AT_ROUTINES + CALL_EXIT);
    }
    for (unsigned at = given[START].value; given[ASCII].value && at <= given[END].value && !error;
         at++) {
        error = add(&content, (const uint8_t[]){ls6_peek(ls6, at)}, 1);
    }
    if (!error && given[ASCII].value && given[ENDING].kind) {
        error = add(&content, (const uint8_t[]){(uint8_t)given[ENDING].value}, 1);
    }
    error =
        error ? error : save_and_say(ls6, &spec, "Dumping", &(struct saving){.content = &content});
    buffer_free(&content);
    return error;
}

/* The library gives a file no room beyond its length, so the room is only checked. */
int ls6_create(struct ls6 *ls6, const char *tail)
{
    enum { SIZE, RECORDS, RECORD_LENGTH, FILL, COUNT };
    struct parameter given[COUNT] = {0};
    struct spec spec;
    struct entry entry;
    struct vfs_info info;
    bool is_new = false;
    int error = read_target(ls6, &tail, &spec, "SIZE REC LRL FILL", given);
    if (error || !given[SIZE].kind == !given[RECORDS].kind ||
        given[RECORD_LENGTH].value > SECTOR_BYTES) {
        return error ? error : ERROR_BAD_PARAMETER;
    }
    error = ls6_find_target(ls6, &spec, &entry, &is_new);
    error = error ? error : ls6_check_drive(ls6, entry.name.drive, &info);
    if (error) {
        return error;
    }
    if (given[RECORD_LENGTH].value) {
        entry.attributes.record_length = given[RECORD_LENGTH].value;
    }
    entry.attributes.preallocated = true;
    size_t size =
        given[SIZE].value * KILOBYTE + given[RECORDS].value * entry.attributes.record_length;
    if (size > (size_t)(info.free_blocks + entry.file.blocks) * info.block_size) {
        return ERROR_DISK_FULL;
    }
    struct buffer filler = {0};
    size_t filled = given[FILL].kind ? divide_up(size, SECTOR_BYTES) * SECTOR_BYTES : 0;
    for (size_t at = entry.file.size; at < filled && !error; at++) {
        error = add(&filler, (const uint8_t[]){(uint8_t)given[FILL].value}, 1);
    }
    struct saving saving = {.content = &filler, .appends = true, .attributes = &entry.attributes};
    error = error ? error : save_and_say(ls6, &spec, "Creating", &saving);
    buffer_free(&filler);
    return error;
}
