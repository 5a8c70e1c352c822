/* Program segments, and loading COM and EXE files into them. */
#include "emulator/builtin/dos86/dos86.h"

#include <errno.h>
#include <string.h>

#include "emulator/builtin/common/shell/shell.h"
#include "fslib/base/bytes.h"

enum segment_field {
    SEGMENT_MEMORY_END = 0x02,
    SEGMENT_CALL = 0x05,
    SEGMENT_SIZE = 0x06,
    SEGMENT_STACK_END = 0x40,
    SEGMENT_FAR_CALL = 0x50,
};

enum exe_field {
    EXE_PAGES = 0x04,
    EXE_FIXUP_COUNT = 0x06,
    EXE_HEADER_PARAGRAPHS = 0x08,
    EXE_STACK_SEGMENT = 0x0E,
    EXE_STACK_POINTER = 0x10,
    EXE_ENTRY_OFFSET = 0x14,
    EXE_ENTRY_SEGMENT = 0x16,
    EXE_FIXUPS = 0x18,
    EXE_LEAST_HEADER = 0x1C,
};

enum {
    EXE_PAGE_BYTES = 512,
    EXE_FIXUP_BYTES = 4,
    PAGE_PARAGRAPHS = PAGE_BYTES / PARAGRAPH_BYTES,
    LARGEST_SIZE_PARAGRAPHS = (SEGMENT_BYTES - PAGE_BYTES) / PARAGRAPH_BYTES - 1,
    CALL_5_PARAGRAPH = 0x0C, /* in the part of the vector table that belongs to the system */

    OPCODE_INT = 0xCD,
    OPCODE_FAR_CALL = 0x9A,
    OPCODE_FAR_JUMP = 0xEA,
    OPCODE_FAR_RETURN = 0xCB,
};

/* The far call at 5 has the segment's size as its offset, and a segment that makes up for that. */
void dos_make_segment(struct dos *dos, uint16_t segment)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct address page = {segment, 0};
    uint16_t paragraphs =
        min_size((uint16_t)(ON8086_MEMORY_END - segment), LARGEST_SIZE_PARAGRAPHS);
    uint8_t vectors[DOS_SAVED_VECTOR_BYTES];
    builtin_fetch(builtin, on8086_vector(DOS_TERMINATE_ADDRESS), vectors, sizeof vectors);
    builtin_store(builtin, address_plus(page, DOS_SAVED_VECTORS), vectors, sizeof vectors);
    builtin_store(builtin, page, (uint8_t[]){OPCODE_INT, DOS_TERMINATE}, 2);
    builtin_poke16(builtin, address_plus(page, SEGMENT_MEMORY_END), ON8086_MEMORY_END);
    builtin_poke(builtin, address_plus(page, SEGMENT_CALL), OPCODE_FAR_CALL);
    on8086_set_pointer(
        &dos->machine, address_plus(page, SEGMENT_SIZE),
        (struct address){CALL_5_PARAGRAPH - paragraphs, paragraphs * PARAGRAPH_BYTES});
}

static void make_first_page(struct dos *dos, const char *tail)
{
    struct builtin *builtin = &dos->machine.builtin;
    builtin_poke(builtin, (struct address){CALL_5_PARAGRAPH, 0}, OPCODE_FAR_JUMP);
    on8086_set_pointer(&dos->machine, (struct address){CALL_5_PARAGRAPH, 1},
                       (struct address){ON8086_ENTRY_SEGMENT, ON8086_FAR_ENTRY});
    builtin_store(builtin, (struct address){ON8086_PROGRAMS, 0}, (uint8_t[PAGE_BYTES]){0},
                  PAGE_BYTES);
    dos_make_segment(dos, ON8086_PROGRAMS);
    builtin_store(builtin, (struct address){ON8086_PROGRAMS, SEGMENT_FAR_CALL},
                  (uint8_t[]){OPCODE_INT, DOS_FUNCTION, OPCODE_FAR_RETURN}, 3);
    builtin_give_tail(builtin, ON8086_PROGRAMS, tail, '\r');

    /* AL and AH tell of a drive that does not exist. */
    static const uint16_t blocks[] = {PAGE_FIRST_FCB, PAGE_SECOND_FCB};
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        struct typed_name name = shell_next_name(&tail, DOS_SEPARATORS, DOS_DELIMITERS);
        shell_give_name(builtin, (struct address){ON8086_PROGRAMS, blocks[i]}, &name);
        dos->machine.cpu.bytes[i] = name.drive_code > DRIVE_COUNT ? CALL_FAILED : 0;
    }
}

static int place_image(struct i8086 *cpu, const uint8_t *image, size_t size)
{
    uint32_t start = i8086_linear(ON8086_PROGRAMS, PAGE_BYTES);
    if (size > i8086_linear(ON8086_MEMORY_END, 0) - start) {
        return -ENOMEM;
    }
    memcpy(cpu->memory + start, image, size);
    return 0;
}

static int load_com(struct dos *dos, const struct buffer *file)
{
    struct i8086 *cpu = &dos->machine.cpu;
    int result = file->size > SEGMENT_BYTES - PAGE_BYTES - sizeof cpu->ip
                     ? -ENOMEM
                     : place_image(cpu, file->bytes, file->size);
    cpu->ss = ON8086_PROGRAMS;
    cpu->sp = dos->later ? 0 : SEGMENT_STACK_END;
    i8086_push(cpu, 0);
    i8086_jump(cpu, ON8086_PROGRAMS, PAGE_BYTES);
    return file->size == 0 ? -ENOEXEC : result;
}

static int load_exe(struct dos *dos, const struct buffer *file)
{
    struct i8086 *cpu = &dos->machine.cpu;
    const uint8_t *header = file->bytes;
    if (file->size < EXE_LEAST_HEADER) {
        return -ENOEXEC;
    }
    size_t start = (size_t)get_le16(header + EXE_HEADER_PARAGRAPHS) * PARAGRAPH_BYTES;
    size_t end = min_size((size_t)get_le16(header + EXE_PAGES) * EXE_PAGE_BYTES, file->size);
    size_t fixups = get_le16(header + EXE_FIXUPS);
    size_t fixups_end = fixups + (size_t)get_le16(header + EXE_FIXUP_COUNT) * EXE_FIXUP_BYTES;
    int result = start >= end || fixups_end > file->size
                     ? -ENOEXEC
                     : place_image(cpu, file->bytes + start, end - start);
    uint16_t base = ON8086_PROGRAMS + PAGE_PARAGRAPHS;
    for (size_t at = fixups; at < fixups_end && result == 0; at += EXE_FIXUP_BYTES) {
        uint16_t offset = get_le16(header + at);
        uint16_t segment = base + get_le16(header + at + sizeof offset);
        i8086_write16(cpu, segment, offset, i8086_read16(cpu, segment, offset) + base);
    }
    cpu->ss = base + get_le16(header + EXE_STACK_SEGMENT);
    cpu->sp = get_le16(header + EXE_STACK_POINTER);
    i8086_jump(cpu, base + get_le16(header + EXE_ENTRY_SEGMENT),
               get_le16(header + EXE_ENTRY_OFFSET));
    dos->later = true;
    return result;
}

static bool holds_later_system(struct files *files, unsigned drive)
{
    struct vfs_info info;
    return files_info(files, drive, &info) == 0 && info.format.family == VFS_DOS86 &&
           info.bootable && info.date_kind != VFS_UNDATED;
}

int dos_run_program(struct dos *dos, const struct name *name, const char *tail)
{
    struct builtin *builtin = &dos->machine.builtin;
    struct buffer file;
    int result = files_load(&builtin->files, name, &file);
    if (result == 0) {
        dos->later = holds_later_system(&builtin->files, name->drive);
        dos->has_fat = false;
        dos->search.name.drive = DRIVE_SLOTS;
        dos->typed_next = dos->typed.length = 0;
        on8086_prepare(&dos->machine);
        make_first_page(dos, tail);
        dos->machine.cpu.ds = ON8086_PROGRAMS;
        dos->machine.cpu.es = ON8086_PROGRAMS;
        bool is_exe = memcmp(name->text + STEM_BYTES, "EXE", TYPE_BYTES) == 0;
        result = (is_exe ? load_exe : load_com)(dos, &file);
    }
    if (result == 0) {
        builtin_start_program(builtin, ON8086_PROGRAMS);
    }
    buffer_free(&file);
    return result;
}
