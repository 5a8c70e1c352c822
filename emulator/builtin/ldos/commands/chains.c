/* The commands that rearrange devices. All that they know is in the DCBs, as the manual draws it.
 */
#include "emulator/builtin/ldos/commands/commands.h"

#include <string.h>

#include "fslib/base/bytes.h"

/* A route to a file is a module in high memory: a header, the FCB and its buffer. */
enum {
    ROUTE_FCB = MODULE_HEADER_BYTES,
    ROUTE_BUFFER = ROUTE_FCB + FCB_BYTES,
    ROUTE_BYTES = ROUTE_BUFFER + SECTOR_BYTES,
    DCB_COUNT = (AT_DCBS_END - AT_DCBS) / DCB_BYTES,
    LINK_NAMES = 10,
};

static const char route_name[] = "$RT";

static uint8_t type_of(const struct ls6 *ls6, uint16_t block)
{
    return ls6_peek(ls6, block + DCB_TYPE);
}

static uint16_t vector_of(const struct ls6 *ls6, uint16_t block)
{
    return ls6_peek16(ls6, block + DCB_VECTOR);
}

static uint16_t other_leg(const struct ls6 *ls6, uint16_t link)
{
    return ls6_peek16(ls6, link + DCB_SAVED + DCB_VECTOR);
}

static void set_head(struct ls6 *ls6, uint16_t block, uint8_t type, uint16_t vector)
{
    ls6_poke(ls6, block + DCB_TYPE, type);
    ls6_poke16(ls6, block + DCB_VECTOR, vector);
}

static void copy_head(struct ls6 *ls6, uint16_t to, uint16_t from)
{
    set_head(ls6, to, type_of(ls6, from), vector_of(ls6, from));
}

static void swap_heads(struct ls6 *ls6, uint16_t a, uint16_t b)
{
    uint8_t type = type_of(ls6, a);
    uint16_t vector = vector_of(ls6, a);
    copy_head(ls6, a, b);
    set_head(ls6, b, type, vector);
}

static void clear(struct ls6 *ls6, uint16_t block)
{
    ls6_store(ls6, block, (const uint8_t[DCB_BYTES]){0}, DCB_BYTES);
}

static bool is_dcb(uint16_t address)
{
    return address >= AT_DCBS && address < AT_DCBS_END;
}

/* The DCB that a filter's module passes its bytes to. */
static uint16_t dcb_of_filter(const struct ls6 *ls6, uint16_t module)
{
    unsigned length = ls6_peek(ls6, module + MODULE_NAME_LENGTH) & MODULE_NAME_BITS;
    return ls6_peek16(ls6, module + MODULE_NAME + length);
}

/* Where a request goes from a DCB, along the first leg of a link. 0 at the end of the chain. */
static uint16_t next_in_chain(const struct ls6 *ls6, uint16_t block)
{
    uint8_t type = type_of(ls6, block);
    if (!is_dcb(block) || type & TYPE_NIL) {
        return 0;
    }
    if (type & (TYPE_ROUTED | TYPE_LINKED)) {
        return vector_of(ls6, block);
    }
    uint16_t next = type & TYPE_FILTER ? dcb_of_filter(ls6, vector_of(ls6, block)) : 0;
    return next != block && is_dcb(next) ? next : 0;
}

static bool is_linked(const struct ls6 *ls6, uint16_t block)
{
    return (type_of(ls6, block) & (TYPE_FILE | TYPE_NIL | TYPE_ROUTED | TYPE_LINKED)) ==
           TYPE_LINKED;
}

/* `seen` has a bit for each DCB, since a program may have made a loop. */
static bool leads_to(const struct ls6 *ls6, uint16_t block, uint16_t goal, uint32_t *seen)
{
    uint32_t bit = is_dcb(block) ? 1U << (block - AT_DCBS) / DCB_BYTES : 0;
    if (block == goal || bit == 0 || *seen & bit) {
        return block == goal;
    }
    *seen |= bit;
    return leads_to(ls6, next_in_chain(ls6, block), goal, seen) ||
           (is_linked(ls6, block) &&
            leads_to(ls6, other_leg(ls6, vector_of(ls6, block)), goal, seen));
}

static bool reaches(const struct ls6 *ls6, uint16_t block, uint16_t goal)
{
    return leads_to(ls6, block, goal, &(uint32_t){0});
}

static bool is_used_by_another(const struct ls6 *ls6, uint16_t block)
{
    for (unsigned other = AT_DCBS; other < AT_DCBS_END; other += DCB_BYTES) {
        if (other != block && reaches(ls6, other, block)) {
            return true;
        }
    }
    return false;
}

/* A filter in use has given its own DCB the head of the chain that it stands in. */
static bool is_inside_chain(const struct ls6 *ls6, uint16_t block)
{
    for (unsigned other = AT_DCBS; other < AT_DCBS_END; other += DCB_BYTES) {
        if (!(type_of(ls6, other) & TYPE_ROUTED) && next_in_chain(ls6, other) == block) {
            return true;
        }
    }
    return false;
}

static int find_or_make(struct ls6 *ls6, uint16_t name, uint16_t *block)
{
    *block = ls6_find_device(ls6, name);
    if (*block == 0 && (*block = ls6_find_device(ls6, 0)) != 0) {
        clear(ls6, *block);
        set_head(ls6, *block, TYPE_NIL, 0);
        ls6_poke16(ls6, *block + DCB_NAME, name);
    }
    return *block ? 0 : ERROR_NO_SPARE_DCB;
}

static int read_device(struct ls6 *ls6, const char **tail, uint16_t *name)
{
    struct spec spec;
    spec_next(tail, &spec);
    *name = spec.device;
    return (uint8_t)*name > ' ' ? 0 : ls6_refuse(ls6, "Device spec required");
}

static int read_existing(struct ls6 *ls6, const char **tail, uint16_t *block)
{
    uint16_t name = 0;
    int error = read_device(ls6, tail, &name);
    *block = error ? 0 : ls6_find_device(ls6, name);
    return error || *block ? error : ERROR_NO_DEVICE;
}

/* ---- Files at the end of routes ---- */

static bool is_route(const struct ls6 *ls6, uint16_t module)
{
    char name[MODULE_NAME_BITS + 1];
    ls6_module_name(ls6, module, name);
    return strcmp(name, route_name) == 0;
}

/* Gives an unused module, or makes one. */
static int find_route_module(struct ls6 *ls6, uint16_t *module)
{
    for (*module = 0; (*module = ls6_next_module(ls6, *module)) != 0;) {
        if (is_route(ls6, *module) && !(type_of(ls6, *module + ROUTE_FCB) & TYPE_FILE)) {
            return 0;
        }
    }
    unsigned high = ls6_peek16(ls6, AT_HIGH);
    if (ls6_flag(ls6, FLAG_HIGH_LOCKED) || high < AT_USER_REGION + ROUTE_BYTES) {
        return ls6_refuse(ls6, "No memory space available");
    }
    *module = high + 1 - ROUTE_BYTES;
    ls6_poke16(ls6, AT_HIGH, *module - 1);
    ls6_make_module(ls6, *module, ROUTE_BYTES, route_name);
    ls6_poke(ls6, *module + ROUTE_FCB, 0);
    return 0;
}

static int open_route(struct ls6 *ls6, const struct spec *spec, bool rewinds, uint16_t *address)
{
    uint16_t module = 0;
    int error = spec_check(spec);
    error = error ? error : find_route_module(ls6, &module);
    *address = module + ROUTE_FCB;
    struct opening opening = {*address, module + ROUTE_BUFFER, SECTOR_BYTES, .creates = true};
    error = error ? error : ls6_open(ls6, spec, &opening);
    struct open_file_block block;
    if ((!error || error == ERROR_RECORD_LENGTH) && !(error = block_fetch(ls6, *address, &block))) {
        block.by_bytes = true;
        block_seek(&block, rewinds ? 0 : block_size(&block));
        block_store(ls6, &block);
    }
    return error;
}

void ls6_settle_routes(struct ls6 *ls6)
{
    for (unsigned device = AT_DCBS; device < AT_DCBS_END; device += DCB_BYTES) {
        struct open_file_block block;
        if (!(type_of(ls6, device) & TYPE_ROUTED) ||
            block_fetch(ls6, vector_of(ls6, device), &block) || !(block.dirty || block.changed)) {
            continue;
        }
        int error = ls6_settle(ls6, &block);
        block.changed = false;
        block_store(ls6, &block);
        if (error) {
            console_notice(ls6->builtin.parts.console, "%s: %s",
                           spec_spell(block.name.text, (int)block.name.drive).text,
                           ls6_error_text(error));
        }
    }
}

/* ---- RESET ---- */

/* Undoes filters, links and a route, from the last one made to the first. */
static int reset_chain(struct ls6 *ls6, uint16_t block)
{
    int error = 0;
    for (unsigned step = 0; step < DCB_COUNT; step++) {
        uint8_t type = type_of(ls6, block);
        uint16_t next = next_in_chain(ls6, block);
        if (type & (TYPE_NIL | TYPE_ROUTED)) {
            if (next != 0 && type_of(ls6, next) & TYPE_FILE) {
                error = ls6_close(ls6, next);
            }
            bool has_saved = type_of(ls6, block + DCB_SAVED) != 0;
            set_head(ls6, block, has_saved ? type_of(ls6, block + DCB_SAVED) : TYPE_NIL,
                     vector_of(ls6, block + DCB_SAVED));
            set_head(ls6, block + DCB_SAVED, 0, 0);
        } else if (type & TYPE_LINKED) {
            copy_head(ls6, block, next);
            clear(ls6, next);
        } else if (next != 0) {
            swap_heads(ls6, block, next);
        }
    }
    if (block == DCB_INPUT || block == DCB_OUTPUT) {
        uint16_t usual = block == DCB_INPUT ? DCB_KEYBOARD : DCB_DISPLAY;
        set_head(ls6, block, TYPE_ROUTED | (type_of(ls6, usual) & TYPE_DIRECTIONS), usual);
    }
    return error;
}

int ls6_reset(struct ls6 *ls6, const char *tail)
{
    uint16_t block = 0;
    int error = read_existing(ls6, &tail, &block);
    if (error || is_inside_chain(ls6, block)) {
        return error ? error : ERROR_DEVICE_IN_USE;
    }
    return reset_chain(ls6, block);
}

int ls6_remove_device(struct ls6 *ls6, uint16_t name)
{
    uint16_t block = ls6_find_device(ls6, name);
    if (block < DCB_FIRST_SPARE) {
        return block ? ERROR_SYSTEM_DEVICE : ERROR_NO_DEVICE;
    }
    if (is_used_by_another(ls6, block) || next_in_chain(ls6, block) != 0) {
        return ERROR_DEVICE_IN_USE;
    }
    clear(ls6, block);
    return ls6_say(ls6, "Removing: %s", spec_spell_device(name).text);
}

/* ---- ROUTE, LINK, SET and FILTER ---- */

/* A DCB keeps one earlier head, so what stands in it is undone first, unless that can be kept. */
static int prepare_route(struct ls6 *ls6, uint16_t block)
{
    bool is_routed = type_of(ls6, block) & (TYPE_NIL | TYPE_ROUTED);
    uint16_t next = next_in_chain(ls6, block);
    if (is_routed) {
        return next != 0 && type_of(ls6, next) & TYPE_FILE ? ls6_close(ls6, next) : 0;
    }
    int error = type_of(ls6, block + DCB_SAVED) != 0 ? reset_chain(ls6, block) : 0;
    copy_head(ls6, block + DCB_SAVED, block);
    return error;
}

int ls6_route(struct ls6 *ls6, const char *tail)
{
    enum { NIL, REWIND, COUNT };
    struct parameter given[COUNT] = {0};
    struct spec to;
    uint16_t name = 0;
    uint16_t block = 0;
    int error = read_device(ls6, &tail, &name);
    bool has_target = spec_next(&tail, &to);
    error = error ? error : parameters_read(tail, "NIL REWIND", given);
    if (error || has_target == (given[NIL].value != 0)) {
        return error ? error : ls6_refuse(ls6, "Give a device or a file to route to, or (NIL)");
    }
    uint16_t target = to.device ? ls6_find_device(ls6, to.device) : 0;
    error = to.device && target == 0 ? ERROR_NO_DEVICE : find_or_make(ls6, name, &block);
    if (error || is_inside_chain(ls6, block) || (target && reaches(ls6, target, block))) {
        return error ? error : ERROR_DEVICE_IN_USE;
    }
    ls6_settle_routes(ls6);
    if (has_target && !to.device && (error = open_route(ls6, &to, given[REWIND].value, &target))) {
        return error;
    }
    error = prepare_route(ls6, block);
    uint8_t directions = type_of(ls6, to.device ? target : block) & TYPE_DIRECTIONS;
    set_head(ls6, block, (has_target ? TYPE_ROUTED : TYPE_NIL) | directions, target);
    return error;
}

int ls6_link(struct ls6 *ls6, const char *tail)
{
    uint16_t block = 0;
    uint16_t other = 0;
    uint16_t link = 0;
    int error = read_existing(ls6, &tail, &block);
    error = error ? error : read_existing(ls6, &tail, &other);
    if (error || is_inside_chain(ls6, block) || reaches(ls6, other, block)) {
        return error ? error : ERROR_DEVICE_IN_USE;
    }
    unsigned number = 0;
    while (number < LINK_NAMES && ls6_find_device(ls6, 'L' | ('0' + number) << 8)) {
        number++;
    }
    if (number == LINK_NAMES || find_or_make(ls6, 'L' | ('0' + number) << 8, &link)) {
        return ERROR_NO_SPARE_DCB;
    }
    copy_head(ls6, link, block);
    set_head(ls6, link + DCB_SAVED, 0, other);
    set_head(ls6, block, TYPE_LINKED | (type_of(ls6, block) & TYPE_DIRECTIONS), link);
    return 0;
}

int ls6_set(struct ls6 *ls6, const char *tail)
{
    struct spec spec;
    struct entry entry;
    uint16_t name = 0;
    int error = read_device(ls6, &tail, &name);
    if (error || !spec_next(&tail, &spec) || spec.device) {
        return error ? error : ls6_need_file(ls6);
    }
    struct spec filter = spec;
    spec_default_extension(&filter, "FLT");
    spec_default_extension(&spec, "DVR");
    if (ls6_find(ls6, &filter, ACCESS_EXECUTE, &entry) != ERROR_NO_FILE) {
        spec = filter;
    }
    bool is_new = ls6_find_device(ls6, name) == 0;
    uint16_t block = 0;
    error = find_or_make(ls6, name, &block);
    if (error || is_inside_chain(ls6, block) || next_in_chain(ls6, block) != 0) {
        return error ? error : ERROR_DEVICE_IN_USE;
    }
    ls6_set_flag(ls6, FLAG_INSTALLING, true);
    error = ls6_run_program(ls6, &spec, tail, block);
    if (is_new && type_of(ls6, block) == TYPE_NIL) {
        clear(ls6, block);
    }
    return error;
}

int ls6_filter(struct ls6 *ls6, const char *tail)
{
    uint16_t block = 0;
    uint16_t filter = 0;
    int error = read_existing(ls6, &tail, &block);
    error = error ? error : read_existing(ls6, &tail, &filter);
    if (error) {
        return error;
    }
    if (!(type_of(ls6, filter) & TYPE_FILTER)) {
        return ls6_refuse(ls6, "Device is not a filter");
    }
    if (block == filter || is_inside_chain(ls6, block) || is_used_by_another(ls6, filter) ||
        dcb_of_filter(ls6, vector_of(ls6, filter)) != filter) {
        return ERROR_DEVICE_IN_USE;
    }
    swap_heads(ls6, block, filter);
    return 0;
}

/* ---- DEVICE ---- */

static struct spec_text name_of(const struct ls6 *ls6, uint16_t block)
{
    struct open_file_block file;
    return block_fetch(ls6, block, &file) == 0
               ? spec_spell(file.name.text, (int)file.name.drive)
               : spec_spell_device(ls6_peek16(ls6, block + DCB_NAME));
}

static void show_device(struct report *report, uint16_t block)
{
    const struct ls6 *ls6 = report->ls6;
    uint8_t type = type_of(ls6, block);
    uint16_t vector = vector_of(ls6, block);
    uint16_t next = next_in_chain(ls6, block);
    report_printf(report, "%-3s %c=%c ", name_of(ls6, block).text, type & TYPE_GET ? '<' : ' ',
                  type & TYPE_PUT ? '>' : ' ');
    if (type & TYPE_NIL) {
        report_printf(report, "Nil\n");
    } else if (type & TYPE_ROUTED) {
        report_printf(report, "%s\n", name_of(ls6, vector).text);
    } else if (type & TYPE_LINKED) {
        report_printf(report, "%s & %s\n", name_of(ls6, vector).text,
                      name_of(ls6, other_leg(ls6, vector)).text);
    } else if (type & TYPE_FILTER) {
        report_printf(report, "X'%04X', a filter %s%s\n", vector, next ? "before " : "not in use",
                      next ? name_of(ls6, next).text : "");
    } else {
        report_printf(report, "X'%04X'\n", vector);
    }
}

int ls6_device(struct ls6 *ls6, const char *tail)
{
    enum { BYTE_DEVICES, DRIVES, STATUS, PRINTER, COUNT };
    struct parameter given[COUNT] = {0};
    if (parameters_read(tail, "BYTEIO DRIVES STATUS PRINT", given)) {
        return ERROR_BAD_PARAMETER;
    }
    struct report report = report_start(ls6, given[PRINTER], (struct parameter){0});
    for (unsigned drive = 0; drive < LOGICAL_DRIVES && parameter_is_on(given[DRIVES], true);
         drive++) {
        struct vfs_info info;
        if (ls6_check_drive(ls6, drive, &info) == 0) {
            bool is_protected = ls6_is_protected(ls6, drive, &info);
            report_printf(&report, ":%u %s [%-8s] %s, Cyls=%3u, Sides=%u\n", drive,
                          is_protected ? "WP" : "  ", info.label, info.format.name,
                          info.format.cylinders, info.format.heads);
        }
    }
    for (unsigned block = AT_DCBS; block < AT_DCBS_END && given[BYTE_DEVICES].value;
         block += DCB_BYTES) {
        if (ls6_peek16(ls6, block + DCB_NAME) != 0) {
            show_device(&report, block);
        }
    }
    if (parameter_is_on(given[STATUS], true)) {
        report_printf(&report, "Options: Type, Fast%s\n",
                      ls6_flag(ls6, FLAG_VERIFY) ? ", Verify" : "");
    }
    return report.error;
}
