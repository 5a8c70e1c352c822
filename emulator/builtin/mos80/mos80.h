/* Our M/OS-80: what its files share. As on the original, a call changes only the registers that
 * hold its results. */
#ifndef EMULATOR_BUILTIN_MOS80_MOS80_H
#define EMULATOR_BUILTIN_MOS80_MOS80_H

#include "emulator/builtin/common/calls/records.h"
#include "emulator/builtin/common/machine/onz80.h"

/* The system's memory holds only what programs look at, and the entries that the host serves. */
enum mos_address {
    MOS_WARM_JUMP = 0x0000,
    MOS_IO_BYTE = 0x0003,
    MOS_DRIVE_BYTE = 0x0004,
    MOS_CALL_JUMP = 0x0005,
    MOS_TRAP_JUMP = 0x0038,

    MOS_BOTTOM = 0xF000,
    MOS_BIOS_TABLE = 0xF100,
    MOS_BIOS_ENTRIES = 0xF140,
    MOS_CALL_ENTRY = 0xF160,
    MOS_TRAP_ENTRY = 0xF161,
    MOS_USER_REGISTER = 0xF180,
    MOS_USER_BLOCK = 0xF190,
    MOS_GEOMETRIES = 0xF1A0,
    MOS_DISK_TABLE = 0xF1C0,
    MOS_DISK_HEADER = 0xF240,
    MOS_DISK_PARAMETERS = 0xF250,
    MOS_DIRECTORY_BUFFER = 0xF280,
    MOS_BLOCK_MAP = 0xF300,
    MOS_BLOCK_MAP_END = 0xF700,
};

enum {
    MOS_NO_DRIVE = 0xFF,
    MOS_ADD_ATTRIBUTES = 0x01, /* beside enum mos80_attribute's bits */
};

enum mos_option {
    MOS_ECHO_TO_PRINTER = 0x01,
    MOS_ESCAPE_ENDS_LINE = 0x04,
    MOS_SILENT_RETURN = 0x08,
    MOS_SILENT = 0x40,
    MOS_NO_PRINTER_CODES = 0x80,
};

/* Which system's results a program expects. */
enum mos_dialect { MOS_UNDECIDED, MOS_NATIVE, MOS_CPM };

#define MOS_SEPARATORS " \t,="
#define MOS_DELIMITERS ",=/"

struct mos {
    struct builtin builtin;
    struct directory search;
    unsigned command_drive, batch_drive;
    bool starting;    /* STARTUP is still to be looked for */
    bool locked_in;   /* it is running, and cannot be stopped */
    bool nonresident; /* OPINRES, which only SAVE heeds */
    bool submitted;   /* the command under way came from $$$.SUB */
    enum mos_dialect dialect;
    uint8_t options; /* enum mos_option bits */
    uint8_t return_code;
    uint16_t bottom;
    uint16_t break_address; /* 0 to end the program */
    unsigned bios_drive, bios_track, bios_sector;
    struct z80 cpu;
    uint8_t memory[Z80_MEMORY_SIZE];
};

static inline struct mos *mos_of(struct builtin *builtin)
{
    return (struct mos *)builtin;
}

static inline struct address mos_at(uint16_t address)
{
    return (struct address){0, address};
}

/* system.c */
void mos_lay_out(struct mos *mos);
void mos_start_at(struct mos *mos, uint16_t address);
/* True if only CP/M reads it, so that its programs were written for CP/M. */
bool mos_is_cpm_disk(struct mos *mos, unsigned drive);
/* Loads a COM file and starts it, leaving the first page's control blocks and tail alone. */
int mos_chain(struct mos *mos, const struct name *name);

/* calls.c, file_calls.c and disk.c. The results are as those of calls_serve(). */
int mos_call(struct mos *mos);
int mos_file_call(struct mos *mos);
int mos_disk_call(struct mos *mos);
int mos_bios_call(struct mos *mos, unsigned entry);

/* cpm80.c */
int mos_cpm_call(struct mos *mos);
/* Gives the result of a call as CP/M would too, if the program expects that. */
void mos_finish_call(struct mos *mos, uint8_t call, int result);
/* With no batch under way, moves the next command of A:$$$.SUB into it. */
void mos_queue_submitted(struct mos *mos);
/* Erases that file, if the command under way came from it. */
void mos_cancel_submitted(struct mos *mos);

/* attributes.c */
uint8_t mos_attributes_of(const struct files *files, unsigned drive, const struct vfs_file *file);
/* Only the attributes in `mask` change. */
int mos_set_attributes(struct mos *mos, const struct name *pattern, uint8_t attributes,
                       uint8_t mask);
/* Both pass over permanent files. */
int mos_erase(struct mos *mos, const struct name *pattern);
int mos_rename(struct mos *mos, const struct name *pattern, const uint8_t text[NAME_BYTES]);

/* commands.c */
/* Skips separators and reads a name, in which a colon after the drive's is a letter, as in CON:. */
struct typed_name mos_next_name(const char **text, const char *separators);
void mos_obey(struct builtin *builtin);
void mos_list(struct mos *mos, const struct name *pattern, bool system_files_too);

#endif
