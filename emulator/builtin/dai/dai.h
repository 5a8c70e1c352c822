/* Our DAI DOS: what its files share. It has no BASIC and no ROM: wherever a program enters the
 * ROM's addresses, the host takes over. */
#ifndef EMULATOR_BUILTIN_DAI_DAI_H
#define EMULATOR_BUILTIN_DAI_DAI_H

#include "emulator/builtin/common/machine/onz80.h"

enum dai_address {
    DAI_OUTPUT_SWITCH = 0x0131, /* an enum dai_output */
    DAI_INPUT_SWITCH = 0x0296,  /* 0 for the keyboard */
    DAI_TABLE_LINK = 0x0297,
    DAI_ERROR_CODE = 0x09B7,
    DAI_ROM = 0xC000,
    DAI_ROM_END = 0xF000,
    DAI_STACK_END = 0xF900,

    /* Of our own choosing. */
    DAI_FINISHED = 0xC100,        /* a program returns here */
    DAI_RESUME = 0xC101,          /* and a command that a program printed, here */
    DAI_COMMAND_ENTRIES = 0xC200, /* one for each of dai_commands */
    DAI_COMMAND_TABLE = 0xC300,
    DAI_LINE = 0xF000, /* the command under way, ended by CR */

    DAI_NO_ENTRY = 0xFFFF,
};

enum dai_output { DAI_TO_PRINTER_TOO = 0, DAI_TO_SCREEN = 1, DAI_TO_DOS = 3 };

/* A result is 0, one of these, or a negative errno, which stands for the nearest of them. */
enum dai_error {
    DAI_BAD_COMMAND = 0x01,
    DAI_BAD_SYNTAX = 0x02,
    DAI_BAD_DRIVE = 0x03,
    DAI_EXISTS = 0x04,
    DAI_FULL = 0x05,
    DAI_BAD_ACCESS = 0x06,
    DAI_PROTECTED = 0x07,
    DAI_NOT_FOUND = 0x08,
    DAI_NOT_OPEN = 0x09,
    DAI_DIRECTORY_FULL = 0x0A,
    DAI_TOO_MANY_PARAMETERS = 0x0B,
    DAI_NO_PARAMETER = 0x0C,
    DAI_ALREADY_OPEN = 0x0D,
    DAI_END_OF_FILE = 0x0E,
    DAI_NO_ROOM = 0x1F,
    DAI_BAD_ASSIGNMENT = 0x22,
    DAI_SELECT_FAULT = 0x83,
    DAI_DATA_ERROR = 0x87,
};

enum { DAI_DRIVES = 2, DAI_PRINTED_MAX = 48 };

/* What a program prints to the DOS. */
struct dai_stream {
    enum { DAI_IN_COMMAND, DAI_IN_NAME, DAI_IN_FILE } state;
    struct line text; /* the command or the name so far */
    bool is_open;
    struct name name;
    size_t offset; /* of the record */
    uint8_t record[RECORD_BYTES];
    size_t filled;
};

/* A BIN file on its way through the ROM's vectors. */
struct dai_blocks {
    enum { DAI_NO_BLOCKS, DAI_READS_BLOCKS, DAI_WRITES_BLOCKS } state;
    struct name name;
    struct buffer file;
    uint16_t first; /* the address that a writer gave */
    unsigned count; /* moved so far */
    int failure;
};

struct dai {
    struct builtin builtin;
    bool starting;      /* $USER.BIN is still to be looked for */
    const char *detail; /* replaces the next error's own words */
    struct dai_stream stream;
    struct dai_blocks blocks;
    bool has_input;
    struct buffer input; /* OPENI's file */
    size_t input_next;
    struct z80 cpu;
    uint8_t memory[Z80_MEMORY_SIZE];
};

static inline struct dai *dai_of(struct builtin *builtin)
{
    return (struct dai *)builtin;
}

static inline int dai_refuse(struct dai *dai, enum dai_error code, const char *detail)
{
    dai->detail = detail;
    return code;
}

/* ---- i8080.c ---- */

/* Runs one instruction as an 8080 would. */
void i8080_step(struct z80 *cpu);

/* ---- entries.c ---- */

void dai_lay_out(struct dai *dai);
/* The CPU stands in the ROM. */
void dai_serve(struct dai *dai);
/* Calls that address as a new program. */
void dai_start(struct dai *dai, uint16_t address);

/* ---- errors.c ---- */

/* Both store and show a failure, and the command has then failed. True if there was none. */
bool dai_check(struct dai *dai, int result);
bool dai_check_load(struct dai *dai, int result);
/* Stores a failure's code, and gives the number of its LOADING ERROR. */
uint8_t dai_loading_error(struct dai *dai, int result);
/* For what is no failure of the command. */
void dai_show_error(struct dai *dai, int result);

/* ---- binary.c ---- */

int dai_save_memory(struct dai *dai, const struct name *name, uint16_t first, uint16_t last,
                    uint16_t entry);
int dai_load_memory(struct dai *dai, const struct name *name, uint16_t *entry);
/* Loads a BIN file, and starts it if it has an entry. Shows any failure itself. */
void dai_run(struct dai *dai, const struct name *name);
/* `text` is a name that may leave out .BIN. */
int dai_binary_name(const char *text, struct name *name);
/* The ROM's file vectors, and the chain entry. They take and give the CPU's registers. */
void dai_open_blocks(struct dai *dai, bool writes);
void dai_write_block(struct dai *dai);
void dai_read_block(struct dai *dai);
void dai_close_blocks(struct dai *dai);
void dai_chain(struct dai *dai);

/* ---- text.c ---- */

/* Reads "name[.ext][:drive]". */
int dai_next_name(const char **text, struct name *name);
/* The same, for a name that must end the line. */
int dai_only_name(const char *tail, struct name *name);
bool dai_is_over(const char *tail);
/* Passes on an earlier failure. */
int dai_need_end(int result, const char *tail);
/* Refuses the file that a program is printing to: the disk has only a part of it. */
int dai_need_closed(const struct dai *dai, const struct name *name);
/* Both check that. As files_save(), and as files_load() with $DKDIR too. */
int dai_save(struct dai *dai, const struct name *name, const struct buffer *content);
int dai_load(struct dai *dai, const struct name *name, struct buffer *content);
int dai_open_input(struct dai *dai, const struct name *name);
/* The input file's next byte. At its end -1, and input is the keyboard's again. */
int dai_take_input(struct dai *dai);
/* Takes a character that a program prints to the DOS. True when stream.text holds a command. */
bool dai_put_stream(struct dai *dai, uint8_t byte);
void dai_close_output(struct dai *dai);

/* ---- shell.c and commands.c ---- */

/* The table ends with a zeroed row. One with no `run` is refused, for its `reason`. */
extern const struct dai_command {
    const char *name;
    int (*run)(struct dai *dai, const char *tail);
    const char *reason;
} dai_commands[];

void dai_obey(struct builtin *builtin);
/* Obeys a line. A user's command is only entered, and returns to DAI_RESUME if a program runs. */
void dai_obey_line(struct dai *dai, const char *text);
/* For a program that calls an address from the table, with HL at the parameters. */
void dai_call_command(struct dai *dai, unsigned number);

#endif
