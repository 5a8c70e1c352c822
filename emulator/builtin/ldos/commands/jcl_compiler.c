/* The first phase of DO: tokens, conditions, labels and included files. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    TOKEN_BYTES = 8,
    VALUE_BYTES = 32,
    MAX_TOKENS = 64,
    MAX_CONDITIONS = 32,
    MAX_INCLUDES = 10,
    MAX_FILES = 256,
};

struct token {
    char name[TOKEN_BYTES + 1];
    char value[VALUE_BYTES + 1];
    bool is_true, has_value;
};

struct compiler {
    struct ls6 *ls6;
    struct buffer *lines;
    struct token tokens[MAX_TOKENS];
    unsigned token_count;
    char label[TOKEN_BYTES + 1]; /* the procedure to be found, or empty */
    unsigned conditions;         /* that are open */
    unsigned false_from;         /* the outermost of them that is false, or 0 */
    unsigned includes, files;
    bool started, ended;
};

static int fail(struct compiler *compiler, const char *problem, const char *line)
{
    ls6_say(compiler->ls6, "%s: %.*s", problem, COMMAND_BYTES, line);
    return ERROR_SHOWN;
}

/* ---- Tokens ---- */

static bool read_name(const char **text, char name[TOKEN_BYTES + 1])
{
    size_t length = 0;
    for (; isalnum((uint8_t)(**text)); (*text)++) {
        if (length == TOKEN_BYTES) {
            return false;
        }
        name[length++] = (char)toupper((uint8_t)(**text));
    }
    name[length] = '\0';
    return length > 0;
}

static struct token *find_token(struct compiler *compiler, const char *name)
{
    for (unsigned i = 0; i < compiler->token_count; i++) {
        if (strcmp(compiler->tokens[i].name, name) == 0) {
            return &compiler->tokens[i];
        }
    }
    return NULL;
}

/* Reads NAME or NAME=value. */
static bool define(struct compiler *compiler, const char **text, bool is_true)
{
    char name[TOKEN_BYTES + 1];
    if (!read_name(text, name)) {
        return false;
    }
    struct token *token = find_token(compiler, name);
    if (token == NULL && compiler->token_count == MAX_TOKENS) {
        return false;
    }
    token = token ? token : &compiler->tokens[compiler->token_count++];
    memcpy(token->name, name, sizeof name);
    token->is_true = is_true;
    if (**text != '=') {
        return true;
    }
    bool quoted = (*text)[1] == '"';
    const char *value = *text + 1 + quoted;
    size_t length = strcspn(value, quoted ? "\"" : ",) ");
    *text = value + length + (quoted && value[length] == '"');
    token->has_value = true;
    snprintf(token->value, sizeof token->value, "%.*s", (int)length, value);
    for (char *letter = token->value; *letter != '\0' && !quoted; letter++) {
        *letter = (char)toupper((uint8_t)*letter);
    }
    return length <= VALUE_BYTES;
}

static int define_given(struct compiler *compiler, const char *list)
{
    const char *text = list + strspn(list, " ");
    bool valid = *text == '\0' || *text == '(';
    while (valid && (*text == '(' || *text == ',')) {
        text += 1 + strspn(text + 1, " ");
        bool is_label = *text == '@';
        text += is_label;
        valid = is_label ? read_name(&text, compiler->label) : define(compiler, &text, true);
    }
    return valid && text[strspn(text, ") ")] == '\0' ? 0 : ERROR_BAD_PARAMETER;
}

/* From left to right: - is not, & is and, + is or. -1 if it is malformed. */
static int evaluate(struct compiler *compiler, const char *text)
{
    bool result = false;
    for (char joint = '+'; joint == '+' || joint == '&'; joint = *text++) {
        char name[TOKEN_BYTES + 1];
        bool negates = *text == '-';
        text += negates;
        if (!read_name(&text, name)) {
            return -1;
        }
        const struct token *token = find_token(compiler, name);
        bool value = (token && token->is_true) != negates;
        result = joint == '+' ? result || value : result && value;
    }
    return text[-1] == '\0' || text[-1] == ' ' ? result : -1;
}

/* #NAME# is a token's value, ## is #, and %1F is a byte. False if the line gets too long. */
static bool substitute(struct compiler *compiler, const char *text, size_t size, struct line *line)
{
    line->length = 0;
    for (const char *end = text + size; text < end;) {
        char name[TOKEN_BYTES + 1];
        const char *after = text + 1;
        const struct token *token = *text == '#' && read_name(&after, name) && *after == '#'
                                        ? find_token(compiler, name)
                                        : NULL;
        char plain[2] = {*text++};
        if (token && token->has_value) {
            text = after + 1;
        } else if ((plain[0] == '#' || plain[0] == '%') && *text == plain[0]) {
            text++;
        } else if (plain[0] == '%' && text_hex_byte(text) >= 0) {
            plain[0] = (char)text_hex_byte(text);
            text += 2;
        }
        const char *part = token && token->has_value ? token->value : plain;
        if (line->length + strlen(part) >= COMMAND_BYTES) {
            return false;
        }
        memcpy(line->text + line->length, part, strlen(part));
        line->length += strlen(part);
    }
    line->text[line->length] = '\0';
    return true;
}

/* ---- Lines ---- */

const char *ls6_macro(const char *line, const char *name)
{
    size_t length = strlen(name);
    if (strncmp(line, "//", 2) != 0 || strncasecmp(line + 2, name, length) != 0 ||
        isalnum((uint8_t)line[2 + length])) {
        return NULL;
    }
    return line + 2 + length + strspn(line + 2 + length, " ");
}

static int compile_file(struct compiler *compiler, struct spec spec);

/* ERROR_NO_BYTE for any other line. */
static int compile_condition(struct compiler *compiler, const char *line)
{
    const char *expression = ls6_macro(line, "IF");
    if (expression) {
        int value = evaluate(compiler, expression);
        if (value < 0 || ++compiler->conditions > MAX_CONDITIONS) {
            return fail(compiler, "Invalid condition", line);
        }
        compiler->false_from =
            compiler->false_from || value ? compiler->false_from : compiler->conditions;
        return 0;
    }
    bool ends = ls6_macro(line, "END");
    if (!ends && !ls6_macro(line, "ELSE")) {
        return ERROR_NO_BYTE;
    }
    if (compiler->conditions == 0) {
        return fail(compiler, "There is no //IF for", line);
    }
    if (compiler->false_from == compiler->conditions) {
        compiler->false_from = 0;
    } else if (compiler->false_from == 0 && !ends) {
        compiler->false_from = compiler->conditions;
    }
    compiler->conditions -= ends;
    return 0;
}

static int compile_line(struct compiler *compiler, struct line *line)
{
    const char *text = line->text;
    const char *rest = NULL;
    int error = compile_condition(compiler, text);
    if (error != ERROR_NO_BYTE || compiler->false_from) {
        return error == ERROR_NO_BYTE ? 0 : error;
    }
    if ((rest = ls6_macro(text, "SET")) || (rest = ls6_macro(text, "ASSIGN")) ||
        (rest = ls6_macro(text, "RESET"))) {
        bool defined = define(compiler, &rest, !ls6_macro(text, "RESET"));
        return defined ? 0 : fail(compiler, "Invalid token", text);
    }
    if ((rest = ls6_macro(text, "INCLUDE"))) {
        struct spec spec;
        spec_next(&rest, &spec);
        return compile_file(compiler, spec);
    }
    if (ls6_macro(text, "QUIT")) {
        return fail(compiler, "The job is not run", text);
    }
    if (strncmp(text, "//.", strlen("//.")) == 0) {
        return ls6_say(compiler->ls6, "%s", text);
    }
    line->text[line->length] = '\r';
    return buffer_append(compiler->lines, text, line->length + 1) < 0 ? ERROR_MEMORY : 0;
}

/* A procedure runs from its label, or from the top, to the next label. */
static void pass_label(struct compiler *compiler, const char *text)
{
    char name[TOKEN_BYTES + 1];
    bool is_first_line = compiler->label[0] == '\0' && compiler->lines->size == 0;
    compiler->ended = compiler->started && !is_first_line;
    compiler->started |= read_name(&text, name) && strcmp(name, compiler->label) == 0;
}

static int compile_file(struct compiler *compiler, struct spec spec)
{
    struct entry entry;
    struct buffer content;
    if (compiler->includes > MAX_INCLUDES || ++compiler->files > MAX_FILES) {
        return ls6_refuse(compiler->ls6, "Too many included files");
    }
    spec_default_extension(&spec, "JCL");
    int error = ls6_load(compiler->ls6, &spec, ACCESS_READ, &entry, &content);
    compiler->includes++;
    for (const char *text = (const char *)content.bytes;
         !error && !compiler->ended && *text != '\0' && *text != END_OF_TEXT;) {
        struct line line = {.length = 0};
        size_t length = strcspn(text, "\r\n");
        if (*text == '@') {
            pass_label(compiler, text + 1);
        } else if (compiler->started) {
            error = substitute(compiler, text, length, &line)
                        ? compile_line(compiler, &line)
                        : ls6_refuse(compiler->ls6, "A line of the job is too long");
        }
        text += length + (strncmp(text + length, "\r\n", 2) == 0 ? 2 : text[length] != '\0');
    }
    compiler->includes--;
    buffer_free(&content);
    return error;
}

int ls6_compile_job(struct ls6 *ls6, const struct spec *spec, const char *tokens,
                    struct buffer *lines)
{
    struct compiler compiler = {.ls6 = ls6, .lines = lines};
    int error = define_given(&compiler, tokens);
    compiler.started = compiler.label[0] == '\0';
    error = error ? error : compile_file(&compiler, *spec);
    return error || compiler.started ? error
                                     : fail(&compiler, "Procedure not found", compiler.label);
}
