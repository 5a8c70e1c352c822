#include "emulator/console/shell/last_command.h"

#include <string.h>

#include "emulator/console/ascii.h"
#include "emulator/console/console.h"

void last_command_prompt(struct last_command *command)
{
    /* LS-DOS says so before each key of the line. */
    if (command->stage != LAST_COMMAND_TYPING) {
        command->stage = LAST_COMMAND_PROMPTED;
    }
}

void last_command_output(struct last_command *command)
{
    if (command->stage == LAST_COMMAND_PROMPTED) {
        command->stage = LAST_COMMAND_RUNNING;
    }
}

void last_command_key(struct last_command *command, int key)
{
    if (command->stage == LAST_COMMAND_RUNNING) {
        return;
    }
    size_t length = command->stage == LAST_COMMAND_TYPING ? strlen(command->text) : 0;
    command->stage = key == '\r' ? LAST_COMMAND_RUNNING : LAST_COMMAND_TYPING;
    if (key == '\b' || key == ASCII_DELETE || key == CONSOLE_BACKSPACE || key == CONSOLE_LEFT) {
        length -= length > 0;
    } else if (key >= ' ' && key < ASCII_DELETE) {
        command->text[length] = (char)key;
        length += length + 1 < sizeof command->text;
    } else if (key != '\r' && key != '\t') {
        length = 0; /* most other controls cancel the line */
    }
    command->text[length] = '\0';
}
