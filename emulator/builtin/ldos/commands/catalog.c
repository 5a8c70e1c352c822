/* Listing a disk's files and its free space, for people and for programs. */
#include "emulator/builtin/ldos/commands/commands.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fslib/base/bytes.h"

enum {
    LABEL_BYTES = 8,
    NAMES_IN_ROW = 4,
    GRANULES_IN_ROW = 60,
};

/* A copy, since the disk may change while a page is read. */
struct catalog {
    struct vfs_info info;
    char date[VFS_VALUE_MAX];
    struct entry *entries;
    size_t count;
};

static int read_catalog(struct ls6 *ls6, unsigned drive, struct catalog *catalog)
{
    struct files *files = &ls6->builtin.files;
    struct name every = name_of_all(drive, 0);
    struct listing listing = {0};
    *catalog = (struct catalog){.date = ""};
    int error = ls6_check_drive(ls6, drive, &catalog->info);
    error = error ? error : ls6_read_error(files_list(files, &every, &listing));
    catalog->entries = error ? NULL : calloc(listing.count + 1, sizeof *catalog->entries);
    for (size_t i = 0; catalog->entries && i < listing.count; i++) {
        const struct vfs_file *file = &listing.files[i];
        catalog->entries[catalog->count++] = (struct entry){
            name_of_file(drive, file), *file, ls6_attributes_of(files_volume(files, drive), file)};
    }
    if (!error) {
        vfs_get_attribute(files_volume(files, drive), "", "date", catalog->date);
    }
    free(listing.files);
    return error || catalog->entries ? error : ERROR_MEMORY;
}

static double kilobytes(const struct catalog *catalog, size_t blocks)
{
    return (double)blocks * catalog->info.block_size / KILOBYTE;
}

static bool is_hidden(const struct entry *entry)
{
    return entry->attributes.invisible || entry->attributes.system;
}

/* ---- DIR and CAT ---- */

enum {
    ALLOCATION,
    INVISIBLE,
    SYSTEM,
    MODIFIED,
    DATE,
    NONSTOP,
    PRINTER,
    SORT,
    ORDER,
    DIR_PARAMETERS
};

struct choice {
    struct spec pattern;
    bool excludes;
    unsigned first_day, last_day;
    struct parameter given[DIR_PARAMETERS];
};

static unsigned day_number(int year, int month, int day)
{
    return (year * CENTURY + month) * CENTURY + day;
}

static bool read_day(const char **text, unsigned *day)
{
    struct tm date = {0};
    const char *end = strptime(*text, "%m/%d/%y", &date);
    if (end) {
        *text = end;
        *day = day_number(text_full_year(date.tm_year, FIRST_YEAR), date.tm_mon, date.tm_mday);
    }
    return end != NULL;
}

/* "from-to", where either may be left out, or one day. */
static bool read_days(struct choice *choice)
{
    struct parameter range = choice->given[DATE];
    const char *text = range.text;
    choice->last_day = UINT32_MAX;
    if (range.kind != PARAMETER_STRING) {
        return range.kind == PARAMETER_ABSENT;
    }
    read_day(&text, &choice->first_day);
    if (*text == '-') {
        text++;
        read_day(&text, &choice->last_day);
    } else {
        choice->last_day = choice->first_day;
    }
    return text == range.text + range.length;
}

/* A part of the pattern matches every part that begins with it. */
static bool matches(const struct spec *pattern, const uint8_t *name)
{
    uint8_t widened[NAME_BYTES];
    for (size_t i = 0; i < NAME_BYTES; i++) {
        widened[i] = pattern->name[i] == ' ' ? '?' : pattern->name[i];
    }
    return name_matches(widened, name);
}

static struct tm date_of(const struct entry *entry)
{
    struct tm date = {0};
    files_date(&entry->file, &date);
    return date;
}

static bool is_chosen(const struct choice *choice, const struct entry *entry)
{
    const struct attributes *attributes = &entry->attributes;
    struct tm date = date_of(entry);
    unsigned day = day_number(date.tm_year, date.tm_mon, date.tm_mday);
    bool shows = attributes->system ? parameter_is_on(choice->given[SYSTEM], false)
                                    : !attributes->invisible || choice->given[INVISIBLE].value;
    return shows && matches(&choice->pattern, entry->name.text) != choice->excludes &&
           (attributes->modified || !choice->given[MODIFIED].value) && day >= choice->first_day &&
           day <= choice->last_day;
}

static void show_entry(struct report *report, const struct catalog *catalog,
                       const struct entry *entry)
{
    const struct attributes *attributes = &entry->attributes;
    const struct vfs_file *file = &entry->file;
    char flags[sizeof "SIPC*"];
    char date[sizeof "  31-Dec-99  23:59"] = "";
    struct tm fields = date_of(entry);
    snprintf(flags, sizeof flags, "%s%s%s%s%s", attributes->system ? "S" : "",
             attributes->invisible ? "I" : "",
             attributes->owner_password != BLANK_PASSWORD ? "P" : "",
             attributes->preallocated ? "C" : "", attributes->partitioned ? "*" : "");
    if (file->date_kind != VFS_UNDATED) {
        const char *form = file->date_kind == VFS_DATE_DAY ? "  %e-%b-%y" : "  %e-%b-%y  %H:%M";
        strftime(date, sizeof date, form, &fields);
    }
    report_printf(report, "%-12s %c  %-5s  %-6s %3u %6zu %7u %8.2fK%s\n",
                  spec_spell(entry->name.text, ANY_DRIVE).text, attributes->modified ? '+' : ' ',
                  flags, ls6_access_names[attributes->protection], attributes->record_length,
                  divide_up(file->size, attributes->record_length), file->size,
                  kilobytes(catalog, file->blocks), date);
}

static void show_names(struct report *report, const struct entry *entries, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct name *name = &entries[i].name;
        bool ends_row = (i + 1) % NAMES_IN_ROW == 0 || i + 1 == count;
        report_printf(report, ends_row ? "%s\n" : "%-19s", spec_spell(name->text, ANY_DRIVE).text);
    }
}

static int by_name(const void *a, const void *b)
{
    return memcmp(((const struct entry *)a)->name.text, ((const struct entry *)b)->name.text,
                  NAME_BYTES);
}

static void show_catalog(struct report *report, struct catalog *catalog,
                         const struct choice *choice, bool in_full)
{
    size_t count = 0;
    size_t blocks = 0;
    for (size_t i = 0; i < catalog->count; i++) {
        if (is_chosen(choice, &catalog->entries[i])) {
            blocks += catalog->entries[i].file.blocks;
            catalog->entries[count++] = catalog->entries[i];
        }
    }
    if (parameter_is_on(choice->given[SORT], true) && parameter_is_on(choice->given[ORDER], true)) {
        qsort(catalog->entries, count, sizeof *catalog->entries, by_name);
    }
    if (!parameter_is_on(choice->given[ALLOCATION], in_full)) {
        show_names(report, catalog->entries, count);
        return;
    }
    if (count > 0) {
        report_printf(report, "Filespec    Mod Attr   Prot   LRL  #Recs   Bytes     Space  Date\n");
    }
    for (size_t i = 0; i < count; i++) {
        show_entry(report, catalog, &catalog->entries[i]);
    }
    report_printf(report, "%zu of %zu files, %.2fK\n", count, catalog->count,
                  kilobytes(catalog, blocks));
}

/* With no drive named, those that are empty are passed over. */
static bool is_listed(const struct ls6 *ls6, const struct spec *spec, unsigned drive)
{
    return spec->drive == ANY_DRIVE ? ls6_has_disk(ls6, drive) : spec->drive == (int)drive;
}

/* The colon before a lone drive number may be left out. */
static void read_pattern(const char **tail, struct spec *spec)
{
    spec_next(tail, spec);
    if (spec->name[0] >= '0' && spec->name[0] <= '9' && spec->name[1] == ' ') {
        spec->drive = (int)min_size(spec->name[0] - '0', LOGICAL_DRIVES);
        spec->name[0] = ' ';
    }
}

static int list_files(struct ls6 *ls6, const char *tail, bool in_full)
{
    struct choice choice = {.excludes = *tail == '-'};
    tail += choice.excludes;
    read_pattern(&tail, &choice.pattern);
    if (parameters_read(tail, "ALLOCATION INV SYS MOD DATE NONSTOP PRINT SORT O", choice.given) ||
        !read_days(&choice)) {
        return ERROR_BAD_PARAMETER;
    }
    struct report report = report_start(ls6, choice.given[PRINTER], choice.given[NONSTOP]);
    for (unsigned drive = 0; drive <= LOGICAL_DRIVES && !report.error; drive++) {
        struct catalog catalog;
        if (is_listed(ls6, &choice.pattern, drive) &&
            !(report.error = read_catalog(ls6, drive, &catalog))) {
            report_printf(&report, "\nDrive :%u  %-8s  %u Cyl, Free = %.2fK / %.2fK  %s\n", drive,
                          catalog.info.label, catalog.info.format.cylinders,
                          kilobytes(&catalog, catalog.info.free_blocks),
                          kilobytes(&catalog, catalog.info.blocks), catalog.date);
            show_catalog(&report, &catalog, &choice, in_full);
            free(catalog.entries);
        }
    }
    return report.error;
}

int ls6_dir(struct ls6 *ls6, const char *tail)
{
    return list_files(ls6, tail, true);
}

int ls6_cat(struct ls6 *ls6, const char *tail)
{
    return list_files(ls6, tail, false);
}

/* ---- FREE ---- */

static void show_space(struct report *report, unsigned drive, bool with_map)
{
    static const char marks[] = {[VFS_BLOCK_FREE] = '.',
                                 [VFS_BLOCK_FILE] = 'x',
                                 [VFS_BLOCK_SYSTEM] = 'S',
                                 [VFS_BLOCK_UNUSABLE] = '*'};
    struct catalog catalog;
    const struct vfs_info *info = &catalog.info;
    report->error = read_catalog(report->ls6, drive, &catalog);
    free(catalog.entries);
    if (report->error) {
        return;
    }
    uint8_t *uses = with_map ? malloc(info->blocks + 1) : NULL;
    struct vfs_volume *volume = files_volume(&report->ls6->builtin.files, drive);
    unsigned mapped = uses && vfs_block_map(volume, uses, info->blocks) >= 0 ? info->blocks : 0;
    report_printf(report, "Drive :%u  %-8s  %-8s   Free Space = %7.2fK/%8.2fK  Files = %3u/%u\n",
                  drive, info->label, catalog.date, kilobytes(&catalog, info->free_blocks),
                  kilobytes(&catalog, info->blocks), info->free_slots, info->slots);
    for (unsigned i = 0; i < mapped; i++) {
        if (i % GRANULES_IN_ROW == 0) {
            report_printf(report, "%5u  ", i);
        }
        bool ends_row = (i + 1) % GRANULES_IN_ROW == 0 || i + 1 == mapped;
        report_printf(report, ends_row ? "%c\n" : "%c", marks[uses[i]]);
    }
    free(uses);
}

int ls6_free(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    struct parameter printer = {0};
    read_pattern(&tail, &spec);
    if (parameters_read(tail, "PRINT", &printer) || spec.name[0] != ' ') {
        return ERROR_BAD_PARAMETER;
    }
    struct report report = report_start(ls6, printer, (struct parameter){0});
    for (unsigned drive = 0; drive <= LOGICAL_DRIVES && !report.error; drive++) {
        if (is_listed(ls6, &spec, drive)) {
            show_space(&report, drive, spec.drive != ANY_DRIVE);
        }
    }
    return report.error;
}

/* ---- The calls ---- */

enum { DODIR_STORES = 1, DODIR_BY_EXTENSION = 2, DODIR_SPACE = 4, RAMDIR_SPACE = 0xFF };

static void store_space(struct ls6 *ls6, uint16_t address, const struct catalog *catalog,
                        size_t first_blocks)
{
    ls6_poke16(ls6, address, (uint16_t)kilobytes(catalog, first_blocks));
    ls6_poke16(ls6, address + 2, (uint16_t)kilobytes(catalog, catalog->info.free_blocks));
}

/* The first 16 bytes of the file's record, and its count of sectors. */
static uint16_t store_record(struct ls6 *ls6, uint16_t address, const struct entry *entry)
{
    enum {
        IN_USE = 0x10,
        INVISIBLE_BIT = 0x08,
        SYSTEM_BIT = 0x40,
        MODIFIED_BIT = 0x40,
        DAY_SHIFT = 3,
        YEAR_BITS = 0x07
    };
    const struct attributes *attributes = &entry->attributes;
    struct tm date = date_of(entry);
    const uint8_t head[] = {
        IN_USE | attributes->invisible * INVISIBLE_BIT | attributes->system * SYSTEM_BIT |
            attributes->protection,
        attributes->modified * MODIFIED_BIT | (date.tm_mday ? date.tm_mon + 1 : 0),
        date.tm_mday << DAY_SHIFT | (date.tm_year & YEAR_BITS),
        (uint8_t)entry->file.size,
        (uint8_t)attributes->record_length,
    };
    ls6_store(ls6, address, head, sizeof head);
    ls6_store(ls6, address + sizeof head, entry->name.text, NAME_BYTES);
    ls6_poke16(ls6, address + sizeof head + NAME_BYTES, divide_up(entry->file.size, SECTOR_BYTES));
    return address + sizeof head + NAME_BYTES + 2;
}

static int give_files(struct ls6 *ls6, struct catalog *catalog)
{
    struct z80 *cpu = ls6->cpu;
    struct spec pattern;
    uint16_t address = cpu->hl;
    size_t count = 0;
    spec_parse("", &pattern);
    for (size_t i = 0; i < TYPE_BYTES && cpu->b & DODIR_BY_EXTENSION; i++) {
        uint8_t letter = ls6_peek(ls6, address + i);
        pattern.name[STEM_BYTES + i] = letter == '$' ? '?' : letter;
    }
    for (size_t i = 0; i < catalog->count; i++) {
        const struct entry *entry = &catalog->entries[i];
        if (matches(&pattern, entry->name.text) && cpu->b & DODIR_STORES) {
            address = store_record(ls6, address, entry);
        } else if (matches(&pattern, entry->name.text) && !is_hidden(entry)) {
            catalog->entries[count++] = *entry;
        }
    }
    if (cpu->b & DODIR_STORES) {
        ls6_poke(ls6, address, UINT8_MAX);
    }
    struct report report = {.ls6 = ls6, .device = DCB_DISPLAY};
    show_names(&report, catalog->entries, count);
    return report.error;
}

int ls6_call_dodir(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    struct catalog catalog;
    int error = read_catalog(ls6, cpu->c, &catalog);
    if (!error && cpu->b == DODIR_SPACE) {
        char text[2 * LABEL_BYTES + 1];
        snprintf(text, sizeof text, "%-8.8s%-8.8s", catalog.info.label, catalog.date);
        ls6_store(ls6, cpu->hl, text, strlen(text));
        store_space(ls6, cpu->hl + strlen(text), &catalog, catalog.info.blocks);
    } else if (!error) {
        error = cpu->b < DODIR_SPACE ? give_files(ls6, &catalog) : ERROR_BAD_CALL;
    }
    free(catalog.entries);
    return error;
}

static uint16_t store_summary(struct ls6 *ls6, uint16_t address, const struct entry *entry)
{
    enum { SPEC_WIDTH = 15, LEVEL = SPEC_WIDTH, LAST_BYTES, LENGTH, SECTORS, SIZE = SECTORS + 2 };
    uint8_t bytes[SIZE + 2];
    snprintf((char *)bytes, sizeof bytes, "%-*.*s", SPEC_WIDTH, SPEC_WIDTH,
             spec_spell(entry->name.text, (int)entry->name.drive).text);
    bytes[LEVEL] = entry->attributes.protection;
    bytes[LAST_BYTES] = (uint8_t)entry->file.size;
    bytes[LENGTH] = (uint8_t)entry->attributes.record_length;
    put_le16(bytes + SECTORS, divide_up(entry->file.size, SECTOR_BYTES));
    put_le16(bytes + SIZE, divide_up(entry->file.size, KILOBYTE));
    ls6_store(ls6, address, bytes, sizeof bytes);
    return address + sizeof bytes;
}

/* One file is asked for by its entry code, less one. */
int ls6_call_ramdir(struct ls6 *ls6)
{
    struct z80 *cpu = ls6->cpu;
    struct catalog catalog;
    uint16_t address = cpu->hl;
    int error = read_catalog(ls6, cpu->b, &catalog);
    for (size_t i = 0; !error && i < catalog.count && cpu->c != RAMDIR_SPACE; i++) {
        const struct entry *entry = &catalog.entries[i];
        if (!is_hidden(entry) && (cpu->c == 0 || ls6_entry_code(ls6, &entry->name) == cpu->c + 1)) {
            address = store_summary(ls6, address, entry);
        }
    }
    free(catalog.entries);
    if (!error && cpu->c == RAMDIR_SPACE) {
        store_space(ls6, address, &catalog, catalog.info.blocks - catalog.info.free_blocks);
    } else if (!error && cpu->c != 0 && address == cpu->hl) {
        error = ERROR_DENIED;
    } else if (!error) {
        ls6_poke(ls6, address, '+');
    }
    return error;
}
