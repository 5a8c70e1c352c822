/* Names, and ASCII files: the one that OPENI reads, and the one that a program prints to. */
#include "emulator/builtin/dai/dai.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum { SOH = 1, STX = 2, ETX = 3, OUTPUT_BLOCK = 1 };

enum { DIRECTORY_SECTORS = 18, SECTOR_ENTRIES = 6, DIRECTORY_ENTRY_BYTES = 21 };

int dai_next_name(const char **text, struct name *name)
{
    const char *next = *text + strspn(*text, " ");
    *name = (struct name){0};
    if (*next == '\0') {
        return DAI_NO_PARAMETER;
    }
    bool too_long = name_parse_part(&next, ",", name->text, STEM_BYTES);
    next += *next == '.';
    too_long |= name_parse_part(&next, ",", name->text + STEM_BYTES, TYPE_BYTES);
    if (*next == ':' && isdigit((uint8_t)next[1])) {
        name->drive = next[1] - '0';
        next += 2;
    }
    *text = next;
    if (too_long || name->text[0] == ' ' || name_is_wild(name->text) ||
        (*next != ' ' && *next != '\0')) {
        return DAI_BAD_SYNTAX;
    }
    return name->drive < DAI_DRIVES ? 0 : DAI_BAD_DRIVE;
}

bool dai_is_over(const char *tail)
{
    return tail[strspn(tail, " ")] == '\0';
}

int dai_need_end(int result, const char *tail)
{
    return result != 0 || dai_is_over(tail) ? result : DAI_TOO_MANY_PARAMETERS;
}

int dai_only_name(const char *tail, struct name *name)
{
    int result = dai_next_name(&tail, name);
    return dai_need_end(result, tail);
}

int dai_need_closed(const struct dai *dai, const struct name *name)
{
    return dai->stream.is_open && name_is_same(&dai->stream.name, name) ? -EBUSY : 0;
}

int dai_save(struct dai *dai, const struct name *name, const struct buffer *content)
{
    int result = dai_need_closed(dai, name);
    return result < 0 ? result : files_save(&dai->builtin.files, name, content, 0);
}

/* ---- Input ---- */

/* Only an entry's name is known, so the rest is zeros. A disk with more files gets more sectors. */
static int make_up_directory(struct dai *dai, unsigned drive, struct buffer *content)
{
    struct listing listing;
    struct name every = name_of_all(drive, 0);
    int result = files_list(&dai->builtin.files, &every, &listing);
    size_t sectors = max_size(divide_up(listing.count, SECTOR_ENTRIES), DIRECTORY_SECTORS);
    result = result < 0 ? result : buffer_resize(content, sectors * RECORD_BYTES);
    for (size_t i = 0; i < listing.count && result == 0; i++) {
        memcpy(content->bytes + i / SECTOR_ENTRIES * RECORD_BYTES +
                   i % SECTOR_ENTRIES * DIRECTORY_ENTRY_BYTES,
               listing.files[i].disk_name, NAME_BYTES);
    }
    free(listing.files);
    return result;
}

int dai_load(struct dai *dai, const struct name *name, struct buffer *content)
{
    *content = (struct buffer){0};
    int result = dai_need_closed(dai, name);
    result = result < 0 ? result : files_load(&dai->builtin.files, name, content);
    return result == -ENOENT && memcmp(name->text, "$DKDIR     ", NAME_BYTES) == 0
               ? make_up_directory(dai, name->drive, content)
               : result;
}

int dai_open_input(struct dai *dai, const struct name *name)
{
    struct buffer *input = &dai->input;
    struct vfs_info info;
    buffer_free(input);
    dai->input_next = 0;
    int result = dai_load(dai, name, input);
    result = result < 0 ? result : files_info(&dai->builtin.files, name->drive, &info);
    dai->has_input = result == 0;
    /* A disk that stores whole records has padded the last. */
    for (size_t left = result < 0 ? 0 : info.size_step - 1;
         left > 0 && input->size > 0 && input->bytes[input->size - 1] == END_OF_TEXT; left--) {
        input->size--;
    }
    return result;
}

int dai_take_input(struct dai *dai)
{
    if (dai->has_input && dai->input_next < dai->input.size) {
        return dai->input.bytes[dai->input_next++];
    }
    dai->memory[DAI_INPUT_SWITCH] = 0;
    return -1;
}

/* ---- Output ---- */

/* After a failure the rest of the data is dropped, so that it is told once. */
static void flush(struct dai *dai)
{
    struct dai_stream *stream = &dai->stream;
    if (stream->filled > 0) {
        stream->is_open =
            dai_check(dai, files_write(&dai->builtin.files, &stream->name, OUTPUT_BLOCK,
                                       stream->offset, stream->record, stream->filled));
    }
    stream->offset += stream->filled;
    stream->filled = 0;
}

void dai_close_output(struct dai *dai)
{
    flush(dai);
    if (dai->stream.is_open) {
        dai_check(dai, files_close(&dai->builtin.files, &dai->stream.name, OUTPUT_BLOCK, 0));
    }
    dai->stream = (struct dai_stream){0};
}

static void open_output(struct dai *dai)
{
    struct dai_stream *stream = &dai->stream;
    dai->memory[DAI_ERROR_CODE] = 0;
    int result = dai_only_name(stream->text.text, &stream->name);
    result =
        result != 0 ? result : files_create(&dai->builtin.files, &stream->name, OUTPUT_BLOCK, true);
    stream->is_open = dai_check(dai, result);
}

static void put_data(struct dai *dai, uint8_t byte)
{
    struct dai_stream *stream = &dai->stream;
    if (byte == ETX) {
        stream->state = DAI_IN_COMMAND;
    } else if (stream->is_open) {
        stream->record[stream->filled++] = byte;
    }
    if (stream->filled == RECORD_BYTES) {
        flush(dai);
    }
}

bool dai_put_stream(struct dai *dai, uint8_t byte)
{
    struct dai_stream *stream = &dai->stream;
    struct line *text = &stream->text;
    size_t length = text->length;
    text->text[length] = '\0';
    text->length = 0;
    if (stream->state == DAI_IN_FILE) {
        put_data(dai, byte);
    } else if (byte == SOH) {
        dai_close_output(dai);
        stream->state = DAI_IN_NAME;
    } else if (byte == STX) {
        if (stream->state == DAI_IN_NAME) {
            open_output(dai);
        } else {
            dai_check(dai, stream->is_open ? 0 : DAI_NOT_OPEN);
        }
        stream->state = DAI_IN_FILE;
    } else if (byte == ETX) {
        stream->state = DAI_IN_COMMAND;
    } else if (byte == '\r' && stream->state == DAI_IN_COMMAND) {
        return dai_check(dai, length > DAI_PRINTED_MAX
                                  ? dai_refuse(dai, DAI_BAD_SYNTAX,
                                               "A printed command has 48 characters at most")
                                  : 0);
    } else {
        text->text[length] = (char)byte;
        text->length = length + (byte >= ' ' && length < LINE_MAX_BYTES);
    }
    return false;
}
