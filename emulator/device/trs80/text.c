#include "emulator/device/trs80/text.h"

static unsigned columns_of(const struct trs80_text *text)
{
    return text->video->model == TRS80_MODEL_4 ? TRS80_COLUMNS : TRS80_SMALL_COLUMNS;
}

static void print_character(struct trs80_text *text, uint32_t character)
{
    console_text(text->video->console, character);
    if (++text->column < columns_of(text)) {
        return;
    }
    text->column = 0;
    text->lines++;
    if (text->breaks_at_margin) {
        console_text(text->video->console, '\n');
    }
}

static void print_control(struct trs80_text *text, uint8_t code)
{
    struct console *console = text->video->console;
    switch (code) {
    case TRS80_CODE_ENTER:
    case TRS80_CODE_LINE_FEED:
        console_text(console, '\n');
        text->column = 0;
        text->lines++;
        break;
    case TRS80_CODE_ERASE_BACK:
    case TRS80_CODE_LEFT:
        /* A counter that is written over shows each of its values. */
        if (text->erasing) {
            console_text(console, '\b');
        } else {
            console_text_jump(console, true);
        }
        break;
    case TRS80_CODE_RIGHT:
    case TRS80_CODE_DOWN:
    case TRS80_CODE_UP:
    case TRS80_CODE_HOME:
    case TRS80_CODE_LINE_START:
        console_text_jump(console, code == TRS80_CODE_RIGHT);
        break;
    default:
        break;
    }
}

void trs80_text_put(struct trs80_text *text, unsigned cursor, uint8_t code, unsigned modes)
{
    unsigned columns = columns_of(text);
    trs80_video_end_line(text->video);
    if (cursor != text->cursor) {
        console_text_jump(text->video->console, cursor / columns == text->cursor / columns);
    }
    text->column = cursor % columns;
    if (code < ' ' && !(modes & TRS80_TEXT_LITERAL)) {
        print_control(text, code);
    } else if (code >= TRS80_CODE_SPACES && !(modes & TRS80_TEXT_SYMBOLS)) {
        for (unsigned i = TRS80_CODE_SPACES; i < code; i++) {
            print_character(text, ' ');
        }
    } else {
        print_character(text, trs80_video_character(code));
    }
}

void trs80_text_end(struct trs80_text *text, unsigned cursor)
{
    text->cursor = cursor;
    trs80_video_mark_told(text->video);
}

void trs80_text_note_key(struct trs80_text *text, uint8_t code)
{
    trs80_video_note_key(text->video);
    text->lines = 0;
    text->erasing = code == TRS80_CODE_ERASE_BACK || code == TRS80_CODE_LEFT;
}
